"""The predictive checks, on normal summaries."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from threadpoolctl import threadpool_limits

from nbcm_mesa.fitting.arguments import Range
from nbcm_mesa.fitting.checks import predictive_check
from nbcm_mesa.fitting.reference_table import ReferenceTable

TINY = np.full(10, 1e-6)


def test_the_p_value_is_that_of_the_largest_of_ten_normal_gaps():
    simulated = np.random.default_rng(1).normal(5, 2, (4000, 10))
    found = predictive_check(pd.Series([5.0] * 9 + [5 - 2 * 2.5]), simulated, TINY)
    assert found.p_value == pytest.approx(1 - (1 - 2 * norm.sf(2.5)) ** 10, abs=0.025)
    assert found.table.index[0] == 9
    assert found.table["z"].iloc[0] == pytest.approx(-2.5, abs=0.1)


def test_p_values_are_uniform_even_with_few_simulations():
    rows = np.random.default_rng(1).normal(size=(200, 20, 10))
    found = [predictive_check(pd.Series(x[0]), x[1:], TINY).p_value for x in rows]
    assert np.mean(np.array(found) <= 0.25) == pytest.approx(0.25, abs=0.08)


def test_a_tolerance_is_a_further_error():
    never_varying, tolerance = np.zeros((2000, 1)), np.array([0.1])
    found = predictive_check(pd.Series([0.1]), never_varying, tolerance)
    assert found.p_value == pytest.approx(2 * norm.sf(1), abs=0.03)
    assert found.table.iloc[0].to_dict() == {
        "observed": 0.1,
        "model": 0,
        "low": 0,
        "high": 0,
        "z": 1,
    }


def test_a_summary_that_the_estimates_ignore_is_missed_needlessly():
    """The regression sees only a blurred copy of the parameter, and the check a sharp one too."""
    rng = np.random.default_rng(0)
    truth = rng.random(2000)
    table = pd.DataFrame({"x": truth, "blurred": rng.normal(truth, 0.05), "sharp": 2 * truth})
    with threadpool_limits(1):
        reference = ReferenceTable({"x": Range(0, 1)}, ["blurred"], table)
    middle = np.array([0.5])
    assert reference.excess_errors(middle) == pytest.approx([0], abs=0.015)
    reference._summaries = table[["sharp"]].to_numpy()
    assert reference.excess_errors(middle) == pytest.approx([2 * 0.05], rel=0.25)
