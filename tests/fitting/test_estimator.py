"""The estimator on a toy model with textbook answers: each parameter is seen with normal noise."""

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

from nbcm_mesa import NeighborhoodDW
from nbcm_mesa.fitting.arguments import Arguments, Range
from nbcm_mesa.fitting.estimator import Estimator
from nbcm_mesa.fitting.reference_table import ReferenceTable
from nbcm_mesa.fitting.simulating import roles

RANGES = {"sigma": Range(0, 1), "ticks": Range(20, 120, True)}
NAMES = ["sigma seen", "ticks seen", "noise"]
SIGMA_SD, TICKS_SD = 0.05, 10
TYPICAL = np.array([0.5, 70, 0])


@pytest.fixture(autouse=True, scope="module")
def _one_thread():
    with threadpool_limits(1):
        yield


def observe(sigma, ticks, rng):
    return rng.normal(np.column_stack([sigma, ticks, 0 * sigma]), [SIGMA_SD, TICKS_SD, 1])


@pytest.fixture(scope="module")
def estimator(_one_thread):
    arguments, rng = Arguments(NeighborhoodDW, RANGES, {}, {}), np.random.default_rng(0)
    is_classic = ["classic" in role for role in roles(6000, arguments)]
    sigma, ticks = np.where(is_classic, 1, rng.random(6000)), rng.integers(20, 121, 6000)
    table = pd.DataFrame(observe(sigma, ticks, rng), columns=NAMES)
    return Estimator(arguments, NAMES, table.assign(sigma=sigma, ticks=ticks))


def test_the_table_of_estimates(estimator):
    table, nuisance = estimator.tables(TYPICAL, fits=True)
    assert nuisance.empty
    sd, width = np.array([SIGMA_SD, TICKS_SD]), np.array([1, 100])
    assert (abs(table["estimate"] - TYPICAL[:2]) < sd).all()
    assert table["narrowed"].tolist() == pytest.approx(1 - 2 * 1.645 * sd / width, abs=0.1)
    assert table["coverage"].tolist() == pytest.approx([0.9, 0.9], abs=0.04)
    assert table["error"].tolist() == pytest.approx(sd, rel=0.15)
    assert table["guessing_error"].tolist() == pytest.approx(width / 12**0.5, rel=0.06)
    assert table["pinned"].all()
    assert not estimator.tables(TYPICAL, fits=False)[0][["pinned", "model_fits"]].any(axis=None)


def test_a_narrow_interval_pins_nothing_where_estimates_are_no_better_than_guessing(
    estimator, monkeypatch
):
    tests = estimator.recovery
    unrelated = tests.groupby("parameter")["truth"].transform(lambda x: x.to_numpy()[::-1])
    monkeypatch.setattr(estimator, "recovery", tests.assign(truth=unrelated))
    table = estimator.tables(TYPICAL, fits=True)[0]
    assert (table["narrowed"] > 1 / 3).all()
    assert not table["pinned"].any()


def test_one_classic_panel_in_twenty_shows_a_false_effect(estimator):
    assert estimator.false_effects == pytest.approx(0.05, abs=0.03)


def test_p_values_are_uniform_under_the_model_and_least_far_from_it(estimator):
    rng = np.random.default_rng(1)
    found = estimator.p_values(observe(rng.random(500), rng.integers(20, 121, 500), rng))
    assert np.quantile(found, [0.1, 0.5, 0.9]) == pytest.approx([0.1, 0.5, 0.9], abs=0.07)
    typical, far = estimator.p_values(np.array([TYPICAL, [0.5, 70, 10]]))
    assert typical > 0.9
    assert far == 1 / 601  # it ranks below all 600 test simulations


def test_a_summary_with_small_numbers_can_show_a_misfit_too():
    rng = np.random.default_rng(0)
    sigma = rng.random(500)
    table = pd.DataFrame({"sigma": sigma, "seen": sigma, "small": rng.normal(0, 0.001, 500)})
    reference = ReferenceTable({"sigma": RANGES["sigma"]}, ["seen", "small"], table)
    assert reference.distances(np.array([[0.5, 0.01]])) == pytest.approx([10], rel=0.2)


def test_the_summary_that_is_furthest_off_comes_first(estimator):
    table = estimator.comparison(np.array([0.5, 70, -4]))
    assert table.index[0] == "noise"
    assert table.iloc[0].to_dict() == pytest.approx(
        {"observed": -4, "model": 0, "low": -1.96, "high": 1.96, "z": -4}, abs=0.6
    )


def test_draws_spread_as_the_errors_do(estimator):
    draws = pd.DataFrame(estimator.draws(TYPICAL, 150))
    assert (abs(draws.mean() - TYPICAL[:2]) < [SIGMA_SD, TICKS_SD]).all()
    assert draws.std().tolist() == pytest.approx([SIGMA_SD, TICKS_SD], rel=0.25)
    assert draws["ticks"].dtype == int
    classic = pd.DataFrame(estimator.classic_draws(np.array([1, 40, 0]), 150))
    assert set(classic["sigma"]) == {1}
    assert classic["ticks"].mean() == pytest.approx(40, abs=TICKS_SD)
