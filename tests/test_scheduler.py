"""Edge draws and rewiring targets have the stated distributions."""

import itertools
from collections import Counter

import literal
import networkx as nx
import pytest
from helpers import ties
from scipy.stats import chisquare

from nbcm_mesa import EdgeActivation, NeighborhoodDW, OpinionAgent, RuleError


def assert_drawn_with_odds(counts, odds):
    assert counts.keys() == odds.keys()
    scale = counts.total() / sum(odds.values())
    assert chisquare([counts[key] for key in odds], [scale * o for o in odds.values()])[1] > 1e-4


def test_draws_are_distinct_uniform_and_in_random_order():
    graph = nx.star_graph(4)
    scheduler = NeighborhoodDW(graph, activity=0.4, rng=1).scheduler
    counts = Counter(tuple((a.pos, b.pos) for a, b in scheduler.draw()) for _ in range(6000))
    assert_drawn_with_odds(counts, dict.fromkeys(itertools.permutations(graph.edges, 2), 1))


@pytest.mark.parametrize(("rewiring", "odds"), [("homophilic", (0.8, 0.85)), ("random", (1, 1))])
def test_worked_rewiring_weights(rewiring, odds):
    start = literal.worked_example()
    start["network"].remove_edge(1, 3)
    agents = list(NeighborhoodDW(**start, sigma=0, rewiring=rewiring, rng=1).agents)
    counts = Counter(agents[3].choose_partner(agents[1]).pos for _ in range(30_000))
    assert_drawn_with_odds(counts, dict(enumerate(odds)))


@pytest.mark.parametrize("rewiring", ["homophilic", "random"])
@pytest.mark.slow
def test_networks_after_one_rewiring(rewiring, path):
    graph, x, sigma = nx.path_graph(4), [0.05, 0.9, 0.35, 0.7], [0.3] * 4
    odds = Counter()
    for tie in graph.edges:
        rest = nx.restricted_view(graph, [], [tie])
        for z in tie:
            weights = {
                k: 1 - literal.distance(rest, x, z, k, sigma) * (rewiring == "homophilic")
                for k in nx.non_neighbors(rest, z)
            }
            for k, weight in weights.items():
                after = frozenset(map(frozenset, [*rest.edges, (z, k)]))
                odds[after] += weight / sum(weights.values())
    rule = {"sigma": sigma, "epsilon": 0, "zeta": 0, "activity": 0.25, "rewiring": rewiring}
    counts = Counter()
    for seed in range(1500):
        m = NeighborhoodDW(graph, opinions=x, **rule, measures="none", rng=seed, **path)
        m.step()
        counts[frozenset(ties(m))] += 1
    assert_drawn_with_odds(counts, odds)


@pytest.mark.parametrize(
    ("others", "odds"),
    [([1 - 1e-9, 1, 1 - 3e-9], {1: 1, 3: 3}), ([1, 1, 1], {1: 1, 2: 1, 3: 1})],
    ids=["tiny weights", "no weights"],
)
def test_the_full_scan_is_exact_too(others, odds):
    agents = list(NeighborhoodDW(nx.empty_graph(4), opinions=[0, *others], sigma=1, rng=1).agents)
    counts = Counter(agents[0].choose_partner(agents[1]).pos for _ in range(2000))
    assert_drawn_with_odds(counts, odds)


def test_a_bad_partner_is_an_error_and_the_tie_stays():
    class Narcissist(OpinionAgent):
        def choose_partner(self, former):
            return self

    m = NeighborhoodDW("karate", zeta=0, agent_class=Narcissist, rng=1)
    before = ties(m)
    with pytest.raises(RuleError, match=r"Narcissist\.choose_partner"):
        m.step()
    assert ties(m) == before


def test_the_dropped_end_is_told():
    told = []

    class Dropped(OpinionAgent):
        def on_cut_off(self, by):
            told.append((self.is_tied_to(by), len(self.neighbors), len(by.neighbors)))

    graph = nx.empty_graph(9)
    graph.add_edge(0, 1)
    NeighborhoodDW(graph, sigma=1, epsilon=0, zeta=0, agent_class=Dropped, rng=1).advance(20)
    assert set(told) == {(False, 0, 1)}


def test_own_draw_decides_who_meets():
    class FirstTwo(EdgeActivation):
        def draw(self):
            return [self.agents[:2]]

    start = {**literal.worked_example(), "sigma": 1, "epsilon": 1, "rho": 0.5}
    m = NeighborhoodDW(**start, scheduler_class=FirstTwo)
    m.step()
    assert m.opinions == pytest.approx([0.3, 0.3, 0.2, 0.3])
