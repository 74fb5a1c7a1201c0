"""Means over runs, from a table whose columns are the parameters, then `run`, then the results."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbcm_mesa.errors import InputError, unknown

Names = str | Sequence[str] | None

SEED_COLUMNS = ("run", "seed", "rng")  # the last as in a table from mesa.batch_run


def summarize(table: pd.DataFrame, by: Names = None) -> pd.DataFrame:
    """Average a sweep's results over its runs, with standard errors.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from `sweep`. One with a row per step is first completed by `carry_forward`.
    by : str or list of str, optional
        The columns to group by. The default is every parameter that varies. Parameters that are
        left out are pooled, and `by=[]` pools all rows.

    Returns
    -------
    pandas.DataFrame
        A row per combination of the `by` columns, and per step if the table has steps. It has the
        number of `runs`, the share `converged`, and `NAME_mean` and `NAME_se` for each numeric
        result. Undefined values are left out of a mean. Pooled rows that share a seed are not
        independent, so the standard errors are clustered by seed.

    Examples
    --------
    >>> import pandas as pd
    >>> from nbcm_mesa.sweeps import summarize
    >>> table = pd.DataFrame({"sigma": [0, 0, 1, 1], "run": [0, 1, 0, 1], "camps": [1, 3, 4, 4]})
    >>> summarize(table)
       sigma  runs  camps_mean  camps_se
    0      0     2         2.0       1.0
    1      1     2         4.0       0.0
    """
    keys = _grouping_columns(table, by)
    if "step" in table:
        table, keys = carry_forward(table, keys), [*keys, "step"]
    skipped = {*_parameter_columns(table), *keys, "run", "seed", "converged"}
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
    by_seed = deviations.groupby([cells, _seed_numbers(table)]).sum(min_count=1)
    squares = (by_seed**2).groupby(level=0)
    seeds = squares.count()
    variance = squares.sum() * seeds / (seeds - 1).where(seeds > 1)
    return by_cell.mean(), variance**0.5 / by_cell.count()


def _seed_numbers(table: pd.DataFrame) -> NDArray[np.intp]:
    """Number the rows by their seed. If the table names no seeds, each row gets its own number."""
    names = [name for name in SEED_COLUMNS if name in table and table[name].notna().all()]
    return table.groupby(names).ngroup().to_numpy() if names else np.arange(len(table))


def carry_forward(table: pd.DataFrame, by: Names = None) -> pd.DataFrame:
    """Extend the runs that stopped early, by repeating their last row.

    Without this, a mean at a late step would be that of the slow runs alone.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from `sweep` with a row per run and step.
    by : str or list of str, optional
        The columns whose combinations make the groups of runs. The default is every parameter that
        varies.

    Returns
    -------
    pandas.DataFrame
        The table, with the same steps for all runs of a group. A group ends with its longest run
        or, if all its runs converged, at the table's last step. A step is left out if a run passed
        it without a record. In the added rows `jumps` is 0. `rewired` and `updated` keep their
        values, since meetings go on among opinions at rest.

    Examples
    --------
    >>> import pandas as pd
    >>> from nbcm_mesa.sweeps import carry_forward
    >>> table = pd.DataFrame({"run": [0, 0, 0, 1], "step": [0, 1, 2, 0], "camps": [3, 2, 1, 4]})
    >>> carry_forward(table)["camps"].tolist()
    [3, 2, 1, 4, 4, 4]
    """
    check_columns(table, numeric=["step", "run"])
    table, all_steps = table.reset_index(drop=True), np.unique(table["step"])
    identity = list(dict.fromkeys([*varied(table), *table.filter(SEED_COLUMNS)]))
    sources, new_steps = [np.empty(0, int)], [all_steps[:0]]
    for _, cell in groups(table, _grouping_columns(table, by)):
        runs = [run["step"].sort_values() for _, run in groups(cell, identity)]
        have_converged = "converged" in cell and cell["converged"].all()
        steps = all_steps if have_converged else all_steps[all_steps <= cell["step"].max()]
        for run in runs:
            steps = steps[np.isin(steps, run) | (steps > run.iloc[-1])]
        sources += [run.index[np.searchsorted(run, steps, "right") - 1] for run in runs]
        new_steps += [steps] * len(runs)
    filled, steps = table.take(np.concatenate(sources)), np.concatenate(new_steps)
    if "jumps" in filled:
        filled = filled.assign(jumps=np.where(steps > filled["step"], 0, filled["jumps"]))
    return filled.assign(step=steps).reset_index(drop=True)


def final_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Each run's last row, if the table has a row per step. Any other table is left as it is."""
    if "step" not in table or "steps" not in table:
        return table
    return table[table["step"] == table["steps"]].drop(columns="step").reset_index(drop=True)


def varied(table: pd.DataFrame) -> list[str]:
    """The names of the parameters that take more than one value."""
    return [name for name in _parameter_columns(table) if table[name].nunique(dropna=False) > 1]


def groups(table: pd.DataFrame, by: list[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Yield each combination of these columns' values with its rows, in the table's order."""
    if not by:
        yield {}, table
        return
    for values, rows in table.groupby(by, sort=False, dropna=False, observed=True):
        yield dict(zip(by, values, strict=True)), rows


def check_columns(table: pd.DataFrame, *names: str, numeric: Sequence[str] = ()) -> None:
    """Raise InputError unless the table has all these columns, with numbers in the `numeric`."""
    for name in (*names, *numeric):
        if name not in table:
            raise unknown("column", name, map(str, table))
    for name in numeric:
        if not pd.api.types.is_numeric_dtype(table[name]):
            raise InputError(f"{name} does not hold numbers. Choose a column that does.")


def _parameter_columns(table: pd.DataFrame) -> list[str]:
    """The names of the columns before `run`, which hold a sweep's parameters."""
    names = list(table)
    end = names.index("run") if "run" in names else 0
    return [name for name in names[:end] if name != "step"]


def _grouping_columns(table: pd.DataFrame, by: Names) -> list[str]:
    """The columns that `by` names, or else the parameters that vary; never `step`."""
    if by is None and "run" not in table:
        raise InputError("This table is not from sweep. Name its parameters, as in by=['sigma'].")
    names = varied(table) if by is None else [by] if isinstance(by, str) else by
    check_columns(table, *names)
    return [name for name in dict.fromkeys(names) if name != "step"]
