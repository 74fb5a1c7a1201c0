import numpy as np
import pandas as pd
import pytest

from nbcm_mesa import InputError
from nbcm_mesa.sweeps import carry_forward, summarize

RUNS = pd.DataFrame(
    {
        "n_agents": 50,
        "network": ["b", "b", "b", None],
        "run": [0, 1, 2, 0],
        "seed": [7, 8, 9, 7],
        "converged": [True, True, False, True],
        "gap": [1, 3, np.nan, 5],
        "state": "consensus",
    }
)


def series(*runs):
    """From (sigma, run, converged, {step: clusters})."""
    return pd.DataFrame(
        {"sigma": sigma, "run": run, "converged": converged, "step": step, "clusters": clusters}
        | {"jumps": 2, "updated": 0.5}
        for sigma, run, converged, record in runs
        for step, clusters in record.items()
    )


def test_mean_error_and_share_converged_per_cell():
    summary = summarize(RUNS)
    assert list(summary) == ["network", "runs", "converged", "gap_mean", "gap_se"]
    np.testing.assert_allclose(summary.iloc[:, 1:], [[3, 2 / 3, 2, 1], [1, 1, 5, np.nan]])
    np.testing.assert_allclose(summarize(RUNS, by=[]), [[4, 0.75, 3, 2 / 3**0.5]])
    with pytest.raises(InputError, match="Did you mean 'network'"):
        summarize(RUNS, by="netwrk")


def test_a_run_that_stopped_keeps_its_last_state_but_jumps_no_more():
    table = series((0, 0, True, {0: 9, 10: 5, 13: 1}), (0, 1, False, {0: 7, 10: 7, 20: 5, 30: 3}))
    summary = summarize(table[::-1])
    assert summary["step"].tolist() == [0, 10, 20, 30]
    assert summary["runs"].tolist() == [2, 2, 2, 2]
    assert summary["clusters_mean"].tolist() == [8, 6, 3, 2]
    assert summary["jumps_mean"].tolist() == [2, 2, 1, 1]
    assert summary["updated_mean"].tolist() == [0.5] * 4


def test_only_a_cell_at_rest_goes_on_to_the_last_step():
    table = series(
        (0, 0, True, {0: 4, 1: 3}), (0.5, 0, False, {0: 4, 1: 3}), (1, 0, True, {0: 4, 1: 3, 2: 2})
    )
    filled = carry_forward(table).groupby("sigma")["clusters"].agg(list)
    assert filled.tolist() == [[4, 3, 3], [4, 3], [4, 3, 2]]


def test_a_step_that_a_run_passed_unrecorded_is_left_out():
    table = series((0, 0, False, {0: 4, 1: 3, 2: 2}), (1, 0, False, {0: 6, 2: 4}))
    assert summarize(table, by=[])[["step", "clusters_mean"]].to_numpy().tolist() == [
        [0, 5],
        [2, 3],
    ]
