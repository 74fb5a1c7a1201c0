"""Contrasts, against SciPy's paired t test and cases worked by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from nbcm_mesa import InputError, plots
from nbcm_mesa.measures.contrasts import contrasts
from nbcm_mesa.sweeps import contrast

CONTROL = {"sigma": 1}


@pytest.fixture
def table():
    levels = {"sigma": [0, 0.5, 1], "rewiring": ["none", "random"], "run": range(6)}
    rows = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    noise = np.random.default_rng(0).normal(size=len(rows))
    return rows.assign(seed=rows["run"] + 100, y=noise + 5 * rows["run"])


def test_each_cell_is_paired_with_its_own_control_whatever_the_order_of_rows(table):
    result = contrast(table.sample(frac=1, random_state=0), "y", CONTROL)
    assert list(result) == ["sigma", "rewiring", "runs", "difference", "low", "high"]
    assert len(result) == 4
    cells = table.set_index(["sigma", "rewiring"])["y"]
    for row in result.itertuples():
        own, control = cells[row.sigma, row.rewiring], cells[1, row.rewiring]
        interval = stats.ttest_rel(own, control).confidence_interval(0.95)
        assert (row.runs, row.difference) == (6, pytest.approx(own.mean() - control.mean()))
        assert (row.low, row.high) == pytest.approx(tuple(interval))


def test_several_results_at_once_each_keep_their_own_pairs(table):
    table = table.assign(z=(2 * table["y"]).where(table["run"] > 0))
    found = contrasts(table, ["y", "z"], CONTROL)
    later = contrast(table[table["run"] > 0], "y", CONTROL)
    assert (set(found["y"]["runs"]), set(found["z"]["runs"])) == ({6}, {5})
    assert found["z"]["high"].tolist() == pytest.approx(2 * later["high"])


def test_a_baseline_of_two_parameters_is_one_control_for_all(table):
    assert len(contrast(table, "y", {"sigma": 1, "rewiring": "none"})) == 5


def test_undefined_and_missing_runs_leave_their_pairs_out():
    runs = {"gap": [None] * 3 + [0.1] * 2, "run": [0, 1, 2, 0, 1], "y": [1, np.nan, 9, 4, 7]}
    (row,) = contrast(pd.DataFrame(runs), "y", {"gap": None}).itertuples()
    assert (row.runs, row.difference, np.isnan(row.low)) == (1, 3, True)


@pytest.mark.parametrize(("has_converged", "expected"), [(True, [0, 1, 2]), (False, [0, 1])])
def test_only_a_run_that_has_converged_is_carried_forward(has_converged, expected):
    short = pd.DataFrame({"sigma": 1, "run": 0, "steps": 1, "step": [0, 1], "y": [5, 4]})
    long = pd.DataFrame({"sigma": 0, "run": 0, "steps": 2, "step": [0, 1, 2], "y": [5, 5, 6]})
    series = pd.concat([short.assign(converged=has_converged), long.assign(converged=False)])
    result = contrast(series, "y", CONTROL)
    assert result["step"].tolist() == result["difference"].tolist() == expected


@pytest.mark.parametrize(
    ("change", "baseline", "message"),
    [
        (lambda x: x, {"sigma": 0.9}, "No cell has sigma = 0.9. Choose a baseline from 0.0, 0.5"),
        (lambda x: x, {"sgima": 1}, "sigma"),
        (lambda x: x, {"sigma": [0, 1]}, "Give one value of sigma"),
        (lambda x: x, {"seed": 100}, "seed is a result"),
        (lambda x: x, 1, "baseline must give"),
        (lambda x: x[x["sigma"] == 1], CONTROL, "Every cell is a control"),
        (lambda x: x.iloc[:-6], CONTROL, "rewiring = random has no control"),
        (lambda x: x.assign(seed=range(len(x))), CONTROL, "has no control with its seeds"),
        (lambda x: pd.concat([x, x]), CONTROL, "has a run twice"),
        (lambda x: x.drop(columns="run"), CONTROL, "not from sweep"),
    ],
)
def test_what_cannot_be_compared_is_refused(table, change, baseline, message):
    with pytest.raises(InputError, match=message):
        contrast(change(table), "y", baseline)


def test_the_plot_shows_each_interval(table):
    result = contrast(table, "y", CONTROL)
    ax = plots.differences(result, "sigma")
    bars = [bar[:, 1] for each in ax.containers for bar in each.lines[2][0].get_segments()]
    np.testing.assert_allclose(bars, result[["low", "high"]])
    assert [x.get_text().strip() for x in ax.get_legend().texts] == ["none", "random"]
    assert "from σ = 1" in ax.get_ylabel()
