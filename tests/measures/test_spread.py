import math

import numpy as np
import pytest
from scipy import stats

from nbcm_mesa.measures.spread import group_opinions, variance_and_bimodality


def test_variance_and_bimodality_match_scipy():
    sample = np.random.default_rng(0).beta(2, 5, 50)
    sarle = (stats.skew(sample) ** 2 + 1) / stats.kurtosis(sample, fisher=False)
    assert variance_and_bimodality(sample) == pytest.approx((sample.var(), sarle))


@pytest.mark.parametrize(
    ("opinions", "expected"),
    [
        (np.linspace(0, 1, 100_001), (1 / 12, 5 / 9)),
        (np.repeat([0.0, 1.0], [1, 4]), (0.16, 1)),
        (np.full(7, 0.1), (0, math.nan)),
        (np.array([0.1, 0.1 + 2e-9]), (1e-18, math.nan)),
    ],
)
def test_closed_forms(opinions, expected):
    assert variance_and_bimodality(opinions) == pytest.approx(expected, 1e-4, 0, nan_ok=True)


def test_each_groups_mean_and_spread_with_the_unknown_last():
    party = np.array(["right", None, "left", "right"], object)
    table = group_opinions(np.array([0.6, 0.5, 0.1, 1]), party)
    assert table.index.fillna("?").tolist() == ["left", "right", "?"]
    np.testing.assert_allclose(
        table[["size", "mean", "sd"]], [[1, 0.1, 0], [2, 0.8, 0.2], [1, 0.5, 0]]
    )


def test_groups_of_numbers_text_and_lists():
    attribute = np.fromiter([2, "a", [1, 2], [1, 2], (3, 4)], object)
    table = group_opinions(np.linspace(0, 1, 5), attribute)
    assert table["size"].to_dict() == {2: 1, "a": 1, "[1, 2]": 2, "(3, 4)": 1}
