"""One seed gives one run, and no run breaks what must always hold."""

import copy
import json
import pickle

import networkx as nx
import numpy as np
import pytest
from helpers import assert_same_run, assert_same_state, finished, nbcm, records, ties
from hypothesis import given
from hypothesis import strategies as st

from nbcm_mesa import NeighborhoodDW, NeighborhoodHK

MODELS = [NeighborhoodDW, NeighborhoodHK]
# Round values put distances exactly on their bounds, where the two paths could part.
SHARES = st.sampled_from([0, 0.1, 0.2, 0.25, 0.5, 1]) | st.floats(0, 1)


@st.composite
def settings(draw):
    n = draw(st.integers(1, 14))
    graph = nx.gnp_random_graph(n, draw(SHARES), seed=draw(st.integers(0, 99)))
    nx.set_edge_attributes(graph, {(i, j): (i + j) % 3 for i, j in graph.edges}, "w")
    each = st.lists(SHARES, min_size=n, max_size=n).map(np.array)
    traits = SHARES | each if draw(st.booleans()) else SHARES
    return {
        "network": graph,
        "opinions": draw(each),
        **{name: draw(traits) for name in ("sigma", "epsilon", "zeta", "rho")},
        "weight": draw(st.just(1) | traits),
        "edge_weight": draw(st.sampled_from([None, None, "w"])),
        "noise": draw(st.sampled_from([0, 0, 0.1])),
        "stubborn": draw(st.sampled_from([0, 0, 0.3])),
        "activity": draw(st.sampled_from([0.01, 0.5, 5])),
        "rewiring": draw(st.sampled_from(["homophilic", "random", "none"])),
        "discordance": draw(st.sampled_from(["both", "either"])),
        "max_steps": 12,
        "patience": 4,
        "rng": draw(st.integers(0, 2**64)),
    }


@given(st.sampled_from(MODELS), settings())
def test_what_always_holds(cls, arguments):
    untouched = copy.deepcopy(arguments)
    m = finished(cls(**arguments))
    assert ((m.history() >= 0) & (m.history() <= 1)).all(axis=None)
    graph = m.grid.G
    assert graph.number_of_edges() == arguments["network"].number_of_edges()
    assert nx.number_of_selfloops(graph) == 0
    assert all([n.pos for n in agent.neighbors] == sorted(graph[agent.pos]) for agent in m.agents)
    assert nx.utils.graphs_equal(arguments.pop("network"), untouched.pop("network"))
    np.testing.assert_equal(arguments, untouched)


@given(st.sampled_from(MODELS), settings())
def test_compiled_code_and_python_agree_bit_for_bit(cls, arguments):
    compiled, agents = cls(**arguments), cls(**arguments, compile=False)
    assert (compiled.compiled, agents.compiled) == (True, False)
    assert_same_run(finished(compiled), finished(agents))


@pytest.mark.parametrize("sigma", [0, 0.5, 1])
def test_paths_agree_on_survey_answers_that_sit_on_the_bounds(sigma):
    answers = np.random.default_rng(0).integers(0, 11, 40) / 10
    start = {"network": "er:degree=3", "n_agents": 40, "opinions": answers, "sigma": sigma}
    start |= {"rho": 1, "epsilon": 0.2, "max_steps": 150, "record_every": 50, "rng": 1}
    by_agents = finished(NeighborhoodDW(**start, compile=False))
    assert_same_run(finished(NeighborhoodDW(**start)), by_agents)


@pytest.mark.parametrize("cls", MODELS)
@pytest.mark.parametrize(
    "extra", [{}, {"record_every": 7}, {"n_agents": 200, "activity": 0.01, "record_every": 300}]
)
def test_step_and_run_model_agree(cls, extra):
    stepped = cls(sigma=0.2, rng=3, **extra)
    while stepped.running:
        stepped.step()
    assert_same_run(stepped, finished(cls(sigma=0.2, rng=3, **extra)))


def test_looking_changes_nothing(tmp_path):
    watched = NeighborhoodDW(rng=4, agent_reporters="opinion", record_every=3, history_mb=0.001)
    while watched.running:
        watched.advance(37)
        watched.measure()
        watched.save(tmp_path / "run.nbcm")
        assert len(watched.grid.G) == len(watched.agents.shuffle(inplace=True))
    assert_same_state(watched, finished(NeighborhoodDW(seed=4, measures="none")))


def test_another_process_gives_the_same_run():
    there = json.loads(nbcm("run", "--network", "les_miserables", "--seed", 5, "--json").stdout)
    here = finished(NeighborhoodDW("les_miserables", rng=5))
    assert there.items() >= {**here.measure(), "steps": here.steps}.items()


def test_runs_of_one_seed_share_their_start():
    first, second = NeighborhoodDW(rng=1), NeighborhoodHK(rng=1, sigma="uniform", epsilon=0.4)
    assert ties(first) == ties(second) != ties(NeighborhoodDW(rng=2))
    assert (first.opinions == second.opinions).all()
    assert (first.opinions == NeighborhoodDW("ba", rng=1).opinions).all()


def test_a_fresh_seed_is_told():
    unseeded = finished(NeighborhoodDW())
    assert_same_run(unseeded, finished(NeighborhoodDW(rng=unseeded.seed)))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_goes_its_own_way_to_the_same_end(duplicate):
    original = NeighborhoodDW("karate", agent_reporters="opinion", rng=1)
    original.advance(10)
    assert len(original.grid.G) == 34
    twin = finished(duplicate(original))
    assert original.steps == 10
    assert_same_run(twin, finished(original))
    assert twin.grid.G.edges == original.grid.G.edges


@pytest.mark.parametrize("cls", MODELS)
@pytest.mark.parametrize(
    "graph",
    [nx.empty_graph(1), nx.empty_graph(5), nx.star_graph(8), nx.complete_graph(6)],
    ids=["one agent", "no ties", "star", "complete"],
)
def test_odd_networks_run_and_end(cls, graph, path):
    m = finished(cls(graph, zeta=0, max_steps=30, patience=10, rng=1, **path))
    assert 10 <= m.steps <= 30
    assert len(ties(m)) == graph.number_of_edges()
    assert records(m)["clusters"].notna().all()


def test_history_keeps_to_its_budget_and_is_true():
    start = {"n_agents": 50, "max_steps": 1001, "patience": 0, "rng": 1}
    full = finished(NeighborhoodDW(**start)).history()
    assert full.index.tolist() == list(range(1002))
    for rows in (0, 3, 10, 25):
        m = finished(NeighborhoodDW(**start, measures="none", history_mb=rows * 400e-6))
        thin = m.history()
        assert max(rows // 2, 1) < len(thin) <= max(rows, 2) + 1
        assert (thin.index[0], thin.index[-1]) == (0, 1001)
        assert thin.equals(full.loc[thin.index])
