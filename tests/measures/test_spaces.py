"""The measures with several topics and on other scales."""

import math

import networkx as nx
import numpy as np
import pytest
from measures import brute_force
from measures.brute_force import METRICS, partition

from nbcm_mesa import InputError, NeighborhoodDW, Notice, analysis
from nbcm_mesa.measures.camps import find_camps
from nbcm_mesa.measures.catalog import ALL_MEASURES, MEASURES
from nbcm_mesa.measures.clusters import cluster_labels
from nbcm_mesa.measures.linkage import is_narrower
from nbcm_mesa.state.space import Space

pytestmark = pytest.mark.filterwarnings("ignore:.* has no effect")


def clumps(rng, size, topics, width):
    return rng.uniform(0.1, 0.9, (4, topics))[rng.integers(4, size=size)] + rng.uniform(
        -width, width, (size, topics)
    )


def mixture(rng, size, topics):
    centers = rng.choice([0.2, 0.8], (4, topics))[rng.integers(4, size=size)]
    points = centers + rng.uniform(-0.02, 0.02, (size, topics))
    points[: size // 8] = rng.random((size // 8, topics))
    return points


SHAPES = {
    "uniform": lambda rng, size, topics: rng.random((size, topics)),
    "points": lambda rng, size, topics: clumps(rng, size, topics, 0),
    "clumps": lambda rng, size, topics: clumps(rng, size, topics, 0.04),
    "lattice": lambda rng, size, topics: rng.integers(9, size=(size, topics)) / 8,
    "skewed": lambda rng, size, topics: rng.random((size, topics)) ** 12,
    "mixture": mixture,
}


def model_at(opinions, **arguments):
    opinions = np.asarray(opinions, float)
    topics = 1 if opinions.ndim == 1 else opinions.shape[1]
    fixed = {"rewiring": "none", "compile": False, "rng": 1}
    return NeighborhoodDW(
        n_agents=len(opinions), opinions=opinions, topics=topics, **fixed | arguments
    )


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("shape", SHAPES)
def test_clusters_are_the_components_of_all_near_pairs(shape, metric):
    rng = np.random.default_rng(1)
    for size, topics in [(1, 2), (2, 2), (40, 2), (400, 2), (400, 3), (200, 7)]:
        points = SHAPES[shape](rng, size, topics)
        for gap in (0.001, 0.03, 0.06, 0.125, 0.25, 0.4, 1):
            labels = cluster_labels(points, gap, Space(topics, metric))
            assert partition(labels) == partition(brute_force.chains(points, gap, metric))


@pytest.mark.parametrize("metric", METRICS)
def test_two_clumps_join_by_their_nearest_pair_alone(metric):
    points = (
        np.random.default_rng(2).normal(0, 0.01, (600, 2)) + np.repeat([0.3, 0.6], 300)[:, None]
    )
    nearest = brute_force.distances(points, metric)[:300, 300:].min()
    assert cluster_labels(points, nearest * (1 + 1e-12), Space(2, metric)).max() == 0
    assert cluster_labels(points, nearest * (1 - 1e-12), Space(2, metric)).max() == 1


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("shape", SHAPES)
def test_a_clusters_width_is_its_longest_distance(shape, metric):
    points = SHAPES[shape](np.random.default_rng(3), 200, 3)
    longest = brute_force.distances(points, metric).max()
    assert is_narrower(points, longest * (1 + 1e-9), Space(3, metric))
    assert not is_narrower(points, longest * (1 - 1e-9), Space(3, metric))


@pytest.mark.parametrize(
    ("metric", "state"),
    [("euclidean", "consensus"), ("manhattan", "pseudo-consensus"), ("chebyshev", "consensus")],
)
def test_consensus_goes_by_the_metric(metric, state):
    assert model_at([[0, 0], [6e-7, 6e-7]], metric=metric).measure("state") == {"state": state}


@pytest.mark.parametrize("scale", [(0, 1), (1, 7), (-100, 100), "unbounded"])
@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("topics", [1, 2, 3])
@pytest.mark.parametrize("shape", ["uniform", "points", "mixture"])
def test_measures_equal_their_definitions(shape, topics, metric, scale):
    low, high = (-3, 40) if scale == "unbounded" else scale
    points = low + (high - low) * SHAPES[shape](np.random.default_rng(4), 120 + topics, topics)
    gap, opinions = 0.08 * (high - low), points.squeeze()
    model = model_at(opinions, metric=metric, scale=scale, epsilon=gap, zeta=gap, rewiring="random")
    graph = nx.Graph(model.grid.G.edges)
    expected = brute_force.measures(opinions, np.array(graph.edges), gap, metric, scale)
    assert model.measure(list(expected)) == pytest.approx(expected, rel=1e-9)
    camps = analysis.camps(model)
    groups = [np.flatnonzero(camps.members == camp) for camp in range(len(camps.sizes))]
    assert camps.sizes.tolist() == list(map(len, groups))
    assert camps.places.tolist() == [np.median(opinions[x], axis=0).tolist() for x in groups]
    if groups:
        parts = [*map(set, groups), *({x} for x in np.flatnonzero(camps.members < 0))]
        modularity = nx.community.modularity(graph, parts)
        assert model.measure("modularity")["modularity"] == pytest.approx(modularity)


@pytest.mark.parametrize("factor", [2.0**-30, 128, 2.0**24])
@pytest.mark.parametrize("topics", [1, 2])
@pytest.mark.parametrize("width", [1e-7, 1e-5, 0.3])
def test_stretching_changes_only_the_variance(factor, topics, width):
    opinions = 0.5 + width * mixture(np.random.default_rng(5), 60, topics).squeeze()
    plain, stretched = (
        model_at(
            opinions * x, scale=(0, x), epsilon=0.1 * x, zeta=0.2 * x, tolerance=0.001 * x
        ).measure()
        for x in (1, factor)
    )
    stretched["variance"] /= factor**2
    assert stretched.pop("state") == plain.pop("state")
    assert stretched == pytest.approx(plain, rel=1e-12, abs=0, nan_ok=True)


def test_a_topic_on_which_all_agree_changes_no_cluster_or_camp():
    first = mixture(np.random.default_rng(6), 200, 1)[:, 0]
    line = model_at(first, epsilon=0.03).measure()
    plane = model_at(np.column_stack([np.full(200, 0.3), first]), epsilon=0.03).measure()
    plane["polarization"] *= math.sqrt(2)
    undefined = dict.fromkeys(["bimodality", "opinion_assortativity"], math.nan)
    assert plane == pytest.approx(plane | line | undefined, nan_ok=True)


def test_camps_need_their_share_on_all_topics_together():
    opinions = [[0, 0]] * 48 + [[1, 1]] * 45 + [[0, 1]] * 5 + [[1, 0]] * 2
    camps = find_camps(opinions, space=Space(2))
    assert camps.places.tolist() == [[0, 0], [0, 1], [1, 1]]
    assert camps.members[[0, 48, 93, 98]].tolist() == [0, 2, 1, -1]


def test_there_can_be_hundreds_of_camps():
    corners = np.repeat(np.indices([2] * 8).reshape(8, -1).T, 2, axis=0)
    camps = find_camps(corners, 0.001, Space(8))
    assert camps.members.tolist() == np.repeat(range(256), 2).tolist()


@pytest.mark.parametrize("metric", METRICS)
def test_opposite_corners_are_fully_polarized(metric):
    model = model_at([[1, 7, 1]] * 10 + [[7, 1, 7]] * 10, metric=metric, scale=(1, 7), epsilon=1)
    expected = {"polarization": 1, "variance": 27, "bimodality": 1}
    assert model.measure(list(expected)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("groups", "size", "share", "error"),
    [(0, 0, 0.2, 0.003), (200, 200, 0.5, 0.003), (1, 2000, 0.2, 0.00005)],
)
def test_polarization_of_very_many_stragglers_is_within_its_stated_error(
    groups, size, share, error
):
    # Three standard errors. Beside a camp, one draw each gives 4·√5500·0.22 / 7500² of 0.074.
    rng = np.random.default_rng(7)
    points = np.concatenate([rng.random((5500, 2)), rng.random((groups, 2)).repeat(size, axis=0)])
    with pytest.warns(Notice, match="polarization is estimated from a sample"):
        camps = find_camps(points, share, Space(2))
    exact = brute_force.polarization(points, brute_force.camps(points, share), "euclidean")
    assert camps.polarization == pytest.approx(exact, rel=error)


def test_opinions_of_another_space_are_refused():
    with pytest.raises(InputError, match="a number between"):
        cluster_labels([[0.1, 0.2]], 0.1)
    with pytest.raises(InputError, match="2 numbers"):
        find_camps([0.1, 0.2], space=Space(2))


def test_alignment_is_a_column_only_with_several_topics():
    def columns(**arguments):
        return list(NeighborhoodDW(**arguments).datacollector.get_model_vars_dataframe())

    assert columns() == list(MEASURES)
    assert columns(topics=2) == list(ALL_MEASURES) == [*MEASURES, "alignment"]


def test_alignment_of_one_topic_is_nan_with_a_reason():
    with pytest.warns(Notice, match="compares topics"):
        assert math.isnan(NeighborhoodDW().measure("alignment")["alignment"])


@pytest.mark.parametrize("topics", [1, 2])
def test_a_reporter_called_alignment_wins(topics):
    model = NeighborhoodDW(topics=topics, model_reporters={"alignment": lambda model: 42})
    assert model.datacollector.get_model_vars_dataframe()["alignment"].tolist() == [42]
