"""Redoing stored runs, which finds the changes that no reading of code can."""

import warnings
from collections import deque
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nbcm_mesa.errors import Notice, some
from nbcm_mesa.parameters import MEASURES
from nbcm_mesa.storage.sweep_folder import joined
from nbcm_mesa.storage.sweep_record import SweepRecord, another_study
from nbcm_mesa.sweeps.job import COLUMNS, tasks_of
from nbcm_mesa.sweeps.work import Work
from nbcm_mesa.sweeps.workers import Outcomes

_ROUNDING = 1e-6  # another processor's eigenvalues differ in their last digits


def recheck(
    plan: Work, stored: pa.Table, run: Callable[[deque[int]], Outcomes], record: SweepRecord
) -> list[str]:
    """Refuse the folder if its first or last run now ends otherwise, and the user can undo that.

    Gives the columns that those runs have now, and had not: the measures of a later release.
    """
    folder = record.folder
    tasks = tasks_of(stored, len(plan.cells))
    chosen = sorted({int(tasks.min()), int(tasks.max())})
    then = _in_order(stored.filter(np.isin(tasks, chosen)))

    def redone() -> pa.Table | None:
        outcomes = list(run(deque(chosen)))
        if any(outcome.failures for outcome in outcomes):
            return None
        tables = [outcome.rows for outcome in outcomes if outcome.rows is not None]
        return _in_order(joined(tables))

    if (now := redone()) is None:
        _tell(f"A run stored in {folder} fails when it is redone, so something has changed.")
        return []
    if changed := _differences(then, now):
        finding = f"a stored run, redone now, gives other {some(changed, 3)}"
        if set(changed).isdisjoint([*COLUMNS, *MEASURES]):  # a reporter may tell the time
            _tell(f"In {folder}, {finding}: a reporter has changed, or does not repeat.")
        elif (again := redone()) is None or set(_differences(now, again)) & {*COLUMNS, *MEASURES}:
            _tell("Runs of one seed differ. Draw random numbers from the model's rng or random.")
        elif record.has_other_versions:
            _tell(f"In {folder}, {finding}.")
        else:
            raise another_study(folder, f"{finding}, so code or data that it uses has changed")
    return [
        name
        for name in now.column_names
        if name not in then.column_names or then[name].null_count > now[name].null_count
    ]


def _tell(finding: str) -> None:
    message = f"{finding} The stored runs are kept. For new ones, choose another folder."
    warnings.warn(message, Notice, stacklevel=2)


def _in_order(rows: pa.Table) -> pa.Table:
    return rows.sort_by([(name, "ascending") for name in ("run", "cell")])


def _differences(then: pa.Table, now: pa.Table) -> list[str]:
    """The columns that differ. Stored runs may lack the newer measures."""
    return [
        name
        for name in then.column_names
        if name in now.column_names
        and then[name].null_count < len(then)
        and not _are_alike(then[name], now[name])
    ]


def _are_alike(then: pa.ChunkedArray, now: pa.ChunkedArray) -> bool:
    if len(then) != len(now):
        return False
    is_known = pc.is_valid(then)
    then, now = then.filter(is_known), now.filter(is_known)
    if pa.types.is_floating(then.type) and pa.types.is_floating(now.type):
        return np.allclose(then.to_numpy(), now.to_numpy(), _ROUNDING, _ROUNDING)
    return then.to_pylist() == now.to_pylist()
