import networkx as nx
import numpy as np

from nbcm_mesa.engine.ties import Ties


def star(size, weights=()):
    return Ties(size, np.array(nx.star_graph(size - 1).edges, np.uint32), np.array(weights, float))


def test_rows_survive_hubs_that_come_and_go():
    """All ties gather at one agent after another, so rows move and are packed anew many times."""
    n = 60
    ties, packings = star(n, range(1, n)), 0
    for hub in range(1, n):
        for edge in range(n - 1):
            ties.cut(edge)
        others = np.random.default_rng(hub).permutation(np.delete(np.arange(n), hub)).tolist()
        for edge, other in enumerate(others):
            before = ties.counts.free_slot
            ties.tie(edge, hub, other)
            packings += ties.counts.free_slot < before
        assert ties.neighbors_of(hub) == sorted(others)
        assert all(ties.neighbors_of(other) == [hub] for other in others)
        strengths = ties.strengths[slice(*ties.span(hub))].tolist()
        assert strengths == [others.index(other) + 1 for other in sorted(others)]
    assert packings > 3


def test_a_hub_costs_memory_in_proportion_to_its_ties():
    ties = star(20_000)
    assert sum(cells.nbytes for cells in (ties.edges, ties.rows, ties.neighbors)) < 100 * 20_000
