import networkx as nx
import numpy as np

from nbcm_mesa import NeighborhoodDW
from nbcm_mesa.engine import ties


def test_rows_survive_hubs_that_come_and_go():
    """All ties gather at one agent after another, so rows move and are packed anew many times."""
    n = 60
    graph = nx.star_graph(n - 1)
    nx.set_edge_attributes(graph, {(0, k): k for k in range(1, n)}, "w")
    engine = NeighborhoodDW(graph, edge_weight="w")._engine
    state, packings = engine.state, 0
    for hub in range(1, n):
        strengths = [ties.cut(state, edge) for edge in range(n - 1)]
        assert strengths == list(range(1, n))
        others = np.random.default_rng(hub).permutation(np.delete(np.arange(n), hub)).tolist()
        for edge, other in enumerate(others):
            before = engine.tally["free_slot"]
            ties.tie(state, edge, hub, other, strengths[edge])
            packings += engine.tally["free_slot"] < before
        assert engine.neighbors(hub).tolist() == sorted(others)
        assert all(engine.neighbors(other).tolist() == [hub] for other in others)
    assert packings > 3


def test_a_hub_costs_memory_in_proportion_to_its_ties():
    state = NeighborhoodDW(nx.star_graph(20_000), measures="none")._engine.state
    assert sum(array.nbytes for array in state[:-2]) < 200 * 20_000
