"""What a worker does: build, run and measure models, a batch at a time."""

import contextlib
import inspect
import math
import time
import traceback
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from nbcm_mesa.errors import InputError, unfit_reporter
from nbcm_mesa.inputs.seeds import child_sequence
from nbcm_mesa.inputs.tracebacks import user_line
from nbcm_mesa.inputs.user_models import origin_of
from nbcm_mesa.measures.catalog import MEASURES
from nbcm_mesa.mesa_adapter.collector import Collector
from nbcm_mesa.mesa_adapter.internals import dispose
from nbcm_mesa.mesa_adapter.own_arguments import check_seed_kept, seed_argument
from nbcm_mesa.model import NeighborhoodDW, NeighborhoodModel
from nbcm_mesa.network import Network
from nbcm_mesa.parallel.isolation import isolated, private_copies
from nbcm_mesa.parallel.outcome import Failure, Outcome
from nbcm_mesa.parameters import PARAMETERS
from nbcm_mesa.readers.memo import Memo, using

COLUMNS = ("cell", "run", "seed", "steps", "converged", "total_jumps", "step")
_NO_RECORDS = {"measures": "none", "record_every": 10**15}  # an interval that no run reaches
_LONGEST_BATCH = 1.0  # seconds; then the tasks that are left go back in the queue


# Gives, for a task's number, the context in which it runs.
Supervisor = Callable[[int], contextlib.AbstractContextManager[object]]


@dataclass
class Job:
    """All that a worker needs to do a study's runs. It is pickled and sent to each.

    `cells` has the model's arguments for each combination of values. Task t is run t // len(cells)
    of cell t % len(cells).
    """

    model_class: type[NeighborhoodModel]
    cells: list[dict[str, Any]]
    seed: int
    series: bool
    label_columns: list[str]  # the columns that label a cell
    memo: Memo | None = None  # a cache of the study's files, so that they are read once

    def __post_init__(self) -> None:
        known = inspect.signature(self.model_class).parameters
        self._seed_name = seed_argument(self.model_class)
        origin = origin_of(self.model_class)
        self._folder = str(origin.folder) if origin else None  # as text, for any worker's system
        # Leave out the history and the records that the table has no use for.
        savings = {"history_mb": 0} | ({} if self.series else _NO_RECORDS)
        self._lean_arguments = {name: value for name, value in savings.items() if name in known}
        self.most_agents = 0  # of the models that `check_cell` has built
        self._has_stock_init = has_stock_init(self.model_class)

    def run_seed(self, run: int) -> int:
        """The seed of run number `run`, which is the same in every cell.

        It has 48 bits: too many for two runs to share, and few enough for a spreadsheet's digits.
        """
        return int(child_sequence(self.seed, run).generate_state(1, np.uint64)[0]) >> 16

    def build(self, cell: int, seed: int) -> NeighborhoodModel:
        """A new model with this cell's arguments."""
        return self._build_with(self.cells[cell], seed)

    def _build_with(self, given: dict[str, Any], seed: int) -> NeighborhoodModel:
        """A new model, with copies of those `given` arguments that it may change."""
        changeable = {name: x for name, x in given.items() if self._may_change(name, x)}
        lean = self._lean_arguments
        arguments: dict[str, Any] = lean | given | private_copies(changeable)
        arguments |= {name: lean[name] for name in _NO_RECORDS if name in lean}
        arguments[self._seed_name] = seed
        with using(self.memo), self._in_folder():
            return self.model_class(**arguments)

    def _in_folder(self) -> contextlib.AbstractContextManager[object]:
        """Have a study file's class look for files beside that file, on machines that have them."""
        if self._folder and Path(self._folder).is_dir():
            return contextlib.chdir(self._folder)
        return contextlib.nullcontext()

    def _may_change(self, name: str, value: object) -> bool:
        """Whether a run may change this argument. Our code leaves data alone, and needs no copy."""
        is_our_data = self._has_stock_init and PARAMETERS[name].kind is not None
        return name == "interventions" or not (is_our_data or isinstance(value, Network))

    def check_cell(self, cell: int) -> None:
        """Build a cell's model, and raise if the input is bad. Other errors are left to the run."""
        try:
            model = self.build(cell, self.run_seed(0))
        except InputError:
            raise
        except Exception as error:
            for name in self._lean_arguments:
                if f"multiple values for keyword argument '{name}'" in str(error):
                    del self._lean_arguments[name]  # a subclass sets it
                    return self.check_cell(cell)
            return None
        check_seed_kept(model, self.run_seed(0))
        self.most_agents = max(self.most_agents, model.n_agents)
        if self.series and not isinstance(model.datacollector, Collector):
            raise InputError(
                "series=True needs the model's own datacollector. Pass your columns as "
                "model_reporters instead of replacing it."
            )
        names = Counter([*self.label_columns, *COLUMNS, *model.datacollector.model_reporters])
        for name, count in names.items():
            if count > 1:
                raise InputError(f"{name!r} is a column already. Rename your reporter or argument.")
        return None

    def measures_in_row(self, cell: int) -> set[str]:
        """The stock measures that a run of this cell gives as columns."""
        model = self.build(cell, self.run_seed(0))
        columns = model.datacollector.model_vars if self.series else model.measure()
        return (MEASURES.keys() & columns) - set(self.label_columns)

    def is_from_reporter(self, column: str) -> bool:
        """Whether a user's reporter gives this column of a row."""
        return column not in (*COLUMNS, *MEASURES)

    def run(self, tasks: Sequence[int], supervised: Supervisor = contextlib.nullcontext) -> Outcome:
        """Do the first of these tasks, and as many more as fit in `_LONGEST_BATCH`."""
        outcome, runs, started = Outcome(), [], time.perf_counter()
        with isolated(outcome.notices), self._in_folder():
            for task in tasks:
                try:
                    with supervised(task):
                        runs.append(self._run_once(*divmod(task, len(self.cells))))
                except Exception as error:
                    message = f"{type(error).__name__}: {error}"
                    place = user_line(error, self.model_class.__module__)
                    outcome.failures[task] = Failure(message, traceback.format_exc(), place)
                outcome.done += 1
                if time.perf_counter() - started > _LONGEST_BATCH:
                    break
        outcome.rows = _table(runs) if runs else None
        outcome.seconds = time.perf_counter() - started
        return outcome

    def _run_once(self, run: int, cell: int) -> dict[str, list[object]]:
        """Build and run one model, and return its rows, as a list for each column."""
        model = self.build(cell, seed := self.run_seed(run))
        try:
            model.run_model()
            rows = self._rows(model, run, cell, seed)
            # A user's argument or reporter keeps its name, also where a measure has it too.
            return {name: values for name, values in rows.items() if name not in self.label_columns}
        finally:
            dispose(model)

    def _rows(
        self, model: NeighborhoodModel, run: int, cell: int, seed: int
    ) -> dict[str, list[object]]:
        """A finished model's one row or, for a series, a row for each recorded step."""
        ending = cell, run, seed, model.steps, bool(model.converged), model.total_jumps
        collector = model.datacollector
        is_ours = isinstance(collector, Collector)
        at, recorded = collector.records() if is_ours else ([], collector.model_vars)
        if self.series:
            row_of = {step: row for row, step in enumerate(at)}
            steps = [*range(0, model.steps, model.record_every), model.steps]
            columns: dict[str, list[Any]] = {
                name: [x] * len(steps) for name, x in zip(COLUMNS, ending, strict=False)
            }
            for name, values in ({"step": at} | recorded).items():
                columns[name] = [values[row_of[x]] if x in row_of else math.nan for x in steps]
            return columns | {"step": steps}
        last = {name: values[-1] for name, values in recorded.items() if values}
        row = dict(zip(COLUMNS, ending, strict=False)) | model.measure() | last
        return {name: [value] for name, value in row.items()}


def has_stock_init(model_class: type[NeighborhoodModel]) -> bool:
    """Whether the class uses our `__init__`, and so takes its arguments as we do."""
    return inspect.getattr_static(model_class, "__init__") is NeighborhoodModel.__init__


def tasks_of(rows: pa.Table, cells: int) -> NDArray[np.int64]:
    """The task that gave each row."""
    return rows["run"].to_numpy() * cells + rows["cell"].to_numpy()


def warm_up() -> None:
    """Do a tiny run, which fills the caches on disk and loads the compiled code."""
    model = NeighborhoodDW(max_steps=2, rng=0)
    model.run_model()
    model.measure()


def _table(runs: list[dict[str, list[object]]]) -> pa.Table:
    """Join the rows of several runs. A column that a run lacks is left blank."""
    columns: dict[str, Any] = defaultdict(list)
    for name in dict.fromkeys(name for run in runs for name in run):
        for run in runs:
            columns[name] += run.get(name) or [None] * len(run["run"])
        try:
            columns[name] = pa.array(columns[name], from_pandas=True)
        except (pa.ArrowException, OverflowError) as error:
            raise unfit_reporter(f"{name!r}: {error}") from None
    return pa.table({str(name): values for name, values in columns.items()})
