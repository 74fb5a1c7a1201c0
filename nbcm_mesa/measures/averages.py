"""Means over runs, from a table whose columns are the parameters, then `run`, then the results."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbcm_mesa.errors import InputError, unknown

Names = str | Sequence[str] | None

_SEED_COLUMNS = ("run", "seed", "rng")  # the last as in a table from mesa.batch_run


def summarize(table: pd.DataFrame, by: Names = None) -> pd.DataFrame:
    """A row per cell: `runs`, the share `converged`, and each result's `_mean` and `_se`.

    A cell is a combination of the `by` columns: all varied parameters, if none are named. A table
    of series gives a row per cell and step, after `carry_forward`. Undefined values are left out.
    """
    keys = _keys(table, by)
    if "step" in table:
        table, keys = carry_forward(table, keys), [*keys, "step"]
    skipped = {*_parameters(table), *keys, "run", "seed", "converged"}
    results = [name for name in table.select_dtypes(["number", "bool"]) if name not in skipped]
    cells = table.groupby(keys or np.zeros(len(table)), sort=False, dropna=False, observed=True)
    columns = {"runs": cells.size()}
    if "converged" in table and "converged" not in keys:
        columns["converged"] = cells["converged"].mean()
    means, errors = means_and_errors(table, results, cells.ngroup().to_numpy())
    for name in results:
        columns |= {f"{name}_mean": means[name].to_numpy(), f"{name}_se": errors[name].to_numpy()}
    return pd.DataFrame(columns).reset_index(drop=not keys)


def means_and_errors(
    table: pd.DataFrame, results: list[str], cells: NDArray[np.intp]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The results' means and standard errors, with a row for each number in `cells`.

    Rows that share a seed are not independent, so the errors are clustered by seed. Where no two
    of a cell's rows share one, that is the usual standard error.
    """
    values = table[results].astype(float)
    by_cell = values.groupby(cells)
    deviations = values - by_cell.transform("mean")
    by_seed = deviations.groupby([cells, _seeds(table)]).sum(min_count=1)
    squares = (by_seed**2).groupby(level=0)
    seeds = squares.count()
    variance = squares.sum() * seeds / (seeds - 1).where(seeds > 1)
    return by_cell.mean(), variance**0.5 / by_cell.count()


def _seeds(table: pd.DataFrame) -> NDArray[np.intp]:
    """A number for each seed. Where the table does not tell, each row has its own."""
    names = [name for name in _SEED_COLUMNS if name in table and table[name].notna().all()]
    return table.groupby(names).ngroup().to_numpy() if names else np.arange(len(table))


def carry_forward(table: pd.DataFrame, by: Names = None) -> pd.DataFrame:
    """A table of series in which all runs of a cell have the same steps.

    A run that has stopped keeps its last row, so that late means are not those of slow runs alone.
    Its `jumps` are then 0. Its `rewired` and `updated` stay, since meetings go on among opinions at
    rest. A cell whose runs all converged goes on to the table's last step. A step is left out if a
    run passed it with no record.
    """
    check_columns(table, numeric=["step", "run"])
    table, all_steps = table.reset_index(drop=True), np.unique(table["step"])
    identity = list(dict.fromkeys([*varied(table), *table.filter(_SEED_COLUMNS)]))
    sources, new_steps = [np.empty(0, int)], [all_steps[:0]]
    for _, cell in groups(table, _keys(table, by)):
        runs = [run["step"].sort_values() for _, run in groups(cell, identity)]
        is_at_rest = "converged" in cell and cell["converged"].all()
        steps = all_steps if is_at_rest else all_steps[all_steps <= cell["step"].max()]
        for run in runs:
            steps = steps[np.isin(steps, run) | (steps > run.iloc[-1])]
        sources += [run.index[np.searchsorted(run, steps, "right") - 1] for run in runs]
        new_steps += [steps] * len(runs)
    filled, steps = table.take(np.concatenate(sources)), np.concatenate(new_steps)
    if "jumps" in filled:
        filled = filled.assign(jumps=np.where(steps > filled["step"], 0, filled["jumps"]))
    return filled.assign(step=steps).reset_index(drop=True)


def final_rows(table: pd.DataFrame) -> pd.DataFrame:
    """A row per run, also from a table of series."""
    if "step" not in table or "steps" not in table:
        return table
    return table[table["step"] == table["steps"]].drop(columns="step").reset_index(drop=True)


def varied(table: pd.DataFrame) -> list[str]:
    """The parameters that take more than one value."""
    return [name for name in _parameters(table) if table[name].nunique(dropna=False) > 1]


def groups(table: pd.DataFrame, by: list[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Each combination of these columns' values with its rows, in the table's order."""
    if not by:
        yield {}, table
        return
    for values, rows in table.groupby(by, sort=False, dropna=False, observed=True):
        yield dict(zip(by, values, strict=True)), rows


def check_columns(table: pd.DataFrame, *names: str, numeric: Sequence[str] = ()) -> None:
    for name in (*names, *numeric):
        if name not in table:
            raise unknown("column", name, map(str, table))
    for name in numeric:
        if not pd.api.types.is_numeric_dtype(table[name]):
            raise InputError(f"{name} does not hold numbers. Choose a column that does.")


def _parameters(table: pd.DataFrame) -> list[str]:
    names = list(table)
    return (
        [name for name in names[: names.index("run")] if name != "step"] if "run" in names else []
    )


def _keys(table: pd.DataFrame, by: Names) -> list[str]:
    if by is None and "run" not in table:
        raise InputError("This table is not from sweep. Name its parameters, as in by=['sigma'].")
    names = varied(table) if by is None else [by] if isinstance(by, str) else by
    check_columns(table, *names)
    return [name for name in dict.fromkeys(names) if name != "step"]
