"""Comparing a sweep's cells with a control, in pairs of runs that share a seed."""

import re
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy
from scipy.special import stdtrit

from nbcm_mesa.errors import InputError, Notice, some
from nbcm_mesa.measures.averages import SEED_COLUMNS, carry_forward, check_columns, groups, varied

RESULTS = ("runs", "difference", "low", "high")  # the columns of a contrast, after its parameters
_CONFIDENCE = 0.95
_OF_CLUSTERS = ("clusters", "largest_cluster", "second_cluster", "dispersion", "entropy")
_MOVING_GAP = (
    "Clusters are cut at gaps of epsilon, which an intervention changes. So they differ from the "
    "control's even where no opinion does. Give cluster_gap, to cut all alike."
)


def contrast(table: pd.DataFrame, value: str, baseline: Mapping[str, object]) -> pd.DataFrame:
    """Estimate how much a result differs from a control, as a paired t test does.

    Each run is paired with the control's run of the same seed, which had the same start. A cell's
    control has the `baseline` values, and the cell's own values of all other parameters.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from `sweep`, with a row per run, or per run and step.
    value : str
        The result to compare, such as a measure's name.
    baseline : mapping
        The parameter values that make a cell a control, such as `{"sigma": 1}`.

    Returns
    -------
    pandas.DataFrame
        A row for each other cell, and for each step if the table has steps. After the varied
        parameters come `runs`, the number of pairs in which both values are defined; their mean
        `difference`, the cell's minus the control's; and its 95% interval, from `low` to `high`.
        The interval is NaN with fewer than two pairs. A run that has converged keeps its last
        state, as in `carry_forward`.

    Examples
    --------
    >>> import pandas as pd
    >>> from nbcm_mesa.sweeps import contrast
    >>> runs = {"sigma": [0, 0, 0, 1, 1, 1], "run": [0, 1, 2] * 2, "camps": [2, 4, 6, 1, 2, 3]}
    >>> contrast(pd.DataFrame(runs), "camps", baseline={"sigma": 1}).round(2)
       sigma  runs  difference   low  high
    0      0     3         2.0 -0.48  4.48
    """
    return contrasts(table, [value], baseline)[value]


def contrasts(
    table: pd.DataFrame, values: Sequence[str], baseline: Mapping[str, object]
) -> dict[str, pd.DataFrame]:
    """The `contrast` of each of several results, for which the runs are paired only once."""
    if "run" not in table:
        raise InputError("This table is not from sweep: it has no column run to pair rows by.")
    check_columns(table, numeric=values)
    check_baseline(table, baseline)
    if set(values) & set(_OF_CLUSTERS) and _has_moving_gap(table):
        warnings.warn(_MOVING_GAP, Notice, stacklevel=2)
    parameters = list(dict.fromkeys([*varied(table), *baseline]))
    if taken := set(parameters) & set(RESULTS):
        raise InputError(f"The parameter {min(taken)!r} has the name of a result. Rename it.")
    others = [name for name in parameters if name not in baseline]
    parts: dict[str, list[pd.DataFrame]] = {value: [] for value in values}
    for shared, rows in groups(table, others):
        rows = _completed(rows) if "step" in rows else rows
        controls = _matches(rows, baseline)
        for own, cell in groups(rows[~controls], list(baseline)):
            labels = {name: (shared | own)[name] for name in parameters}
            for value, pairs in _differences(cell, rows[controls], values, labels).items():
                parts[value].append(_estimates(pairs, labels))
    results = {value: pd.concat(rows, ignore_index=True) for value, rows in parts.items()}
    levels = {name: table[name].unique().tolist() for name in parameters}
    for value, result in results.items():  # for the plot's labels and colors
        result.attrs = {"value": value, "baseline": dict(baseline), "levels": levels}
    return results


def _has_moving_gap(table: pd.DataFrame) -> bool:
    """Whether an intervention sets ε, and with it the gap at which clusters are cut."""
    has_own_gap = "cluster_gap" in table and table["cluster_gap"].notna().all()
    if has_own_gap or "interventions" not in table:
        return False
    return any(re.search(r"\bepsilon=", str(label)) for label in table["interventions"].unique())


def check_baseline(cells: pd.DataFrame, baseline: object) -> None:
    """Raise InputError unless some rows have the baseline's values, and some do not."""
    if not (isinstance(baseline, Mapping) and baseline):
        raise InputError(
            f"baseline must give the control's values, as sigma = 1, not {baseline!r}."
        )
    check_columns(cells, *baseline)
    for name, wanted in baseline.items():
        if "run" in cells and list(cells).index(name) >= list(cells).index("run"):
            raise InputError(f"{name} is a result. A baseline names parameters, such as sigma.")
        if not _matches(cells, {name: wanted}).any():
            swept = some(cells[name].unique().tolist())
            raise InputError(f"No cell has {name} = {wanted!r}. Choose a baseline from {swept}.")
    if _matches(cells, baseline).all():
        raise InputError(f"Every cell is a control. Vary {' or '.join(baseline)} to compare.")


def _matches(rows: pd.DataFrame, values: Mapping[str, object]) -> NDArray[np.bool_]:
    """Which rows have all these values. None stands for a blank."""
    found = np.ones(len(rows), bool)
    for name, wanted in values.items():
        if name == "interventions" and (rows[name] == "none").any():  # the label of these two
            wanted = "none" if wanted is None or wanted == {} else wanted
        if not (wanted is None or np.isscalar(wanted)):
            raise InputError(f"Give one value of {name}, as the table shows it, not {wanted!r}.")
        found &= (rows[name].isna() if wanted is None else rows[name] == wanted).to_numpy(bool)
    return found


def _completed(series: pd.DataFrame) -> pd.DataFrame:
    """Extend the runs that converged. One that was cut off says nothing about later steps."""
    filled = carry_forward(series, by=[])
    if {"steps", "converged"} <= set(filled):
        return filled[filled["converged"] | (filled["step"] <= filled["steps"])]
    return filled


def _differences(
    cell: pd.DataFrame, control: pd.DataFrame, values: Sequence[str], labels: Mapping[str, object]
) -> pd.DataFrame:
    """The cell's values minus the control's, indexed by their seeds and any steps."""
    keys = [name for name in (*SEED_COLUMNS, "step") if name in cell]
    own, theirs = (rows.set_index(keys)[list(values)].astype(float) for rows in (cell, control))
    name = ", ".join(f"{key} = {x}" for key, x in labels.items())
    if own.index.has_duplicates or theirs.index.has_duplicates:
        raise InputError(f"The cell {name} or its control has a run twice. Drop the repeated rows.")
    own, theirs = own.align(theirs, join="inner", axis=0)
    if own.index.empty:
        raise InputError(f"The cell {name} has no control with its seeds. Sweep both together.")
    return own - theirs


def _estimates(differences: pd.Series, labels: Mapping[str, object]) -> pd.DataFrame:
    """One cell's rows of the contrast."""
    has_steps = "step" in differences.index.names
    pairs = differences.groupby("step" if has_steps else np.zeros(len(differences)))
    result = pd.DataFrame(paired_estimates(pairs)).reset_index(drop=not has_steps)
    return pd.concat([pd.DataFrame([labels] * len(result)), result], axis="columns")


def paired_estimates(differences: SeriesGroupBy | DataFrameGroupBy) -> dict[str, pd.DataFrame]:
    """The RESULTS for each group of paired differences: their mean, with Student's interval."""
    runs, mean = differences.count(), differences.mean()
    margin = stdtrit(runs - 1.0, (1 + _CONFIDENCE) / 2) * differences.sem()
    return dict(zip(RESULTS, (runs, mean, mean - margin, mean + margin), strict=True))
