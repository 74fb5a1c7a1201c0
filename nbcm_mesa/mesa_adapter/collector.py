"""Mesa's DataCollector, with one row per step even where only some steps are recorded."""

import bisect
import contextlib
import math
import operator
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np
import pandas as pd

from nbcm_mesa.errors import InputError, unknown
from nbcm_mesa.measures.catalog import ALL_MEASURES, measure_names
from nbcm_mesa.parameters import listed

if TYPE_CHECKING:
    from nbcm_mesa.mesa_adapter.internals import Internals
    from nbcm_mesa.model import NeighborhoodModel

_SIZE_PER_TICK = 4000  # agents plus tie ends that can be measured at every tick unnoticed


def default_record_every(agents: int, ties: int) -> int:
    """Choose 1, 2, 5, 10, ... ticks between records, so measuring takes seconds at any size."""
    least = max((agents + 2 * ties) / _SIZE_PER_TICK, 1)
    power = 10 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def reporters_by_name(reporters: object) -> dict[str, object]:
    """Reporters as a dictionary, also from the short form "opinion,epsilon"."""
    if isinstance(reporters, Mapping):
        return dict(reporters)
    return {name: name for name in listed(reporters or "")}


def _check_attribute(agent: object, name: str) -> None:
    if not hasattr(agent, name.partition(".")[0]):
        raise unknown("agent attribute", name, [key for key in dir(agent) if key[0] != "_"])


class Collector(mesa.DataCollector):
    """A DataCollector that records the stock measures beside a user's reporters.

    Steps that were not recorded hold NaN. Reading it records the current step, if need be.
    """

    def __init__(self, internals: "Internals") -> None:
        self._internals, self._model = internals, internals.model
        measures = measure_names(internals.arguments["measures"], internals.state.space.topics)
        model_reporters = internals.arguments["model_reporters"]
        agent_reporters = reporters_by_name(internals.arguments["agent_reporters"])
        self._last_step: int | None = None
        self._edits = 0
        self._recorded: list[int] = []  # the steps
        self._is_unpadded = False
        self._steps: list[int] = []
        self._columns: dict[str, list[Any]] = {}
        self._padded: dict[str, list[Any]] = {}
        self._padded_rows = 0  # how many records are in those
        self.spare_steps: set[int] = set()
        if not isinstance(model_reporters, Mapping | None):
            raise InputError("model_reporters must be a dictionary from names to reporters.")
        own = {
            x for x in measures if x in (model_reporters or ()) and ALL_MEASURES[x].is_shadowable
        }
        self._measures = measures = tuple(name for name in measures if name not in own)
        if taken := set(measures) & set(model_reporters or ()):
            raise InputError(f"{min(taken)!r} is a measure already. Give your reporter a new name.")
        for attribute in agent_reporters.values():
            if isinstance(attribute, str):
                _check_attribute(internals.all_agents()[0], attribute)
        picklable = {
            name: operator.attrgetter(reporter) if isinstance(reporter, str) else reporter
            for name, reporter in agent_reporters.items()
        }
        super().__init__(model_reporters, picklable)
        self._columns = {name: [] for name in measures} | self._columns

    @property
    def has_reporters(self) -> bool:
        """Whether recording calls any code of the user's."""
        return bool(self.model_reporters or self.agent_reporters or self.agenttype_reporters)

    @property
    def is_idle(self) -> bool:
        """Whether there is nothing to record."""
        return not (self._columns or self.agent_reporters or self.agenttype_reporters)

    @property
    def is_behind(self) -> bool:
        """Whether the current step has no record, or the start was edited after its record."""
        step = self._model.steps
        return self._last_step != step or (not step and self._edits != self._internals.edits)

    def collect(self, model: "NeighborhoodModel") -> None:
        """Record the current step, in place of any earlier record of it."""
        step, values = model.steps, self._internals.meter.values(self._measures)
        recorded, columns = self._recorded, self._columns
        if recorded and recorded[-1] >= step:
            self.spare_steps.discard(step)
            del recorded[bisect.bisect_left(recorded, step) :]
            self._padded_rows = min(self._padded_rows, len(recorded))
        rows = len(recorded)
        recorded.append(step)
        for column in columns.values():
            if len(column) != rows:
                column[rows:] = [math.nan] * (rows - len(column))
        for name, value in zip(self._measures, values):  # noqa: B905 (`strict` is slow)
            columns[name].append(value)
        self._last_step, self._edits = step, self._internals.edits
        if self.has_reporters:
            with self._unpadded():
                super().collect(model)

    def _record_agents(self, model: "NeighborhoodModel") -> Iterator[tuple[object, ...]]:
        """Each agent's row. An opinion on several topics is copied, and so moves no agent."""
        rows = super()._record_agents(model)
        if self._internals.state.space.topics == 1:
            return rows
        return (tuple(x.copy() if isinstance(x, np.ndarray) else x for x in row) for row in rows)

    @contextlib.contextmanager
    def _unpadded(self) -> Iterator[None]:
        """Let `model_vars` give the bare columns, which Mesa's own methods append to."""
        self._is_unpadded = True
        try:
            yield
        finally:
            self._is_unpadded = False

    def collect_spare(self, model: "NeighborhoodModel") -> None:
        """Record a step that Mesa 3.3's `batch_run` will read. The tables leave it out."""
        if self.is_behind:
            self.collect(model)
            self.spare_steps.add(model.steps)

    def records(self, with_now: bool = True) -> tuple[list[int], dict[str, list[Any]]]:
        """The steps that were recorded, and each column's values at those alone."""
        if with_now:
            self._catch_up()
        return self._recorded, self._columns

    def _catch_up(self) -> None:
        """Record the current step if it has no record, unless it is still under way."""
        model = self._model
        if self._last_step is not None and not self._internals.clock.is_in_step:
            if self.is_behind:
                self.collect(model)
            self.spare_steps.discard(model.steps)

    @property
    def model_vars(self) -> dict[str, list[Any]]:
        """Each column with a value per step. The NaNs are filled in only when this is read."""
        if self._is_unpadded:
            return self._columns
        self._catch_up()
        return self._padded_columns()

    @model_vars.setter
    def model_vars(self, columns: dict[str, list[Any]]) -> None:
        """Each column with a value per step. The NaNs are filled in only when this is read."""
        self._columns, self._padded, self._padded_rows = columns, {}, 0

    def _padded_columns(self) -> dict[str, list[Any]]:
        """Extend the copies of the columns that have NaN at the steps without a record."""
        if not self._recorded or self._recorded[-1] == len(self._recorded) - 1:
            return self._columns
        for name, column in self._columns.items():
            done = self._padded_rows if name in self._padded else 0
            padded = self._padded.setdefault(name, [])
            del padded[self._recorded[done - 1] + 1 if done else 0 :]
            for step, value in zip(self._recorded[done:], column[done:], strict=False):
                padded += [math.nan] * (step - len(padded))
                padded.append(value)
        self._padded_rows = len(self._recorded)
        return self._padded

    @property
    def _collection_steps(self) -> list[int]:
        """The step of each row, by which Mesa 3.5's batch_run finds them."""
        self._catch_up()
        rows = (self._last_step or 0) + 1
        del self._steps[max(len(self._steps) - 1, 0) :]  # Mesa's collect appends one of its own
        self._steps.extend(range(len(self._steps), rows))
        del self._steps[rows:]
        return self._steps

    @_collection_steps.setter
    def _collection_steps(self, steps: list[int]) -> None:
        self._steps = steps

    def _new_model_reporter(self, name: str, reporter: object) -> None:
        """Add a reporter. It replaces a newer measure of the same name."""
        with self._unpadded():
            super()._new_model_reporter(name, reporter)
        self._measures = tuple(
            x for x in self._measures if x != name or not ALL_MEASURES[x].is_shadowable
        )
        self._padded.pop(name, None)
        if self._last_step is not None:
            self.collect(self._model)

    def export(self) -> dict[str, Any]:
        """What has been recorded, for a saved run."""
        if not self._model.steps:
            self._catch_up()
        return {
            "steps": self._recorded,
            "spare_steps": sorted(self.spare_steps),
            "model": self._columns,
            "agents": self._agent_records,
        }

    def restore(self, records: Mapping[str, Any]) -> None:
        """Take over what `export` gave."""
        self._recorded, self.spare_steps = records["steps"], set(records["spare_steps"])
        self._last_step = self._recorded[-1]
        self._agent_records = dict(records["agents"])
        unrecorded = [math.nan] * len(self._recorded)
        self._columns = {name: list(unrecorded) for name in self._columns} | records["model"]

    def get_model_vars_dataframe(self) -> pd.DataFrame:
        """One row per step from 0, and a column per measure and model reporter."""
        columns = self.model_vars
        if self.spare_steps:
            columns = {
                name: [math.nan if i in self.spare_steps else x for i, x in enumerate(column)]
                for name, column in columns.items()
            }
        return pd.DataFrame(columns, pd.RangeIndex((self._last_step or 0) + 1))

    def get_agent_vars_dataframe(self) -> pd.DataFrame:
        self._catch_up()
        table = super().get_agent_vars_dataframe()
        return table[~table.index.get_level_values("Step").isin(self.spare_steps)]
