"""Mesa's DataCollector, with one row per step even where only some steps are recorded."""

import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import mesa
import pandas as pd

from nbcm_mesa.errors import InputError, unknown
from nbcm_mesa.parameters import listed

_SIZE_PER_TICK = 4000  # agents plus tie ends that can be measured at every tick unnoticed


def default_record_every(agents: int, ties: int) -> int:
    """1, 2, 5, 10, ... ticks, so that measuring a run takes seconds at any size."""
    least = max((agents + 2 * ties) / _SIZE_PER_TICK, 1)
    power = 10 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def _check_attribute(agent: Any, name: str) -> None:
    if not hasattr(agent, name.partition(".")[0]):
        raise unknown("agent attribute", name, [key for key in dir(agent) if key[0] != "_"])


class Collector(mesa.DataCollector):
    """Steps that were not recorded hold NaN. Reading it records the current step, if need be."""

    def __init__(
        self, model: Any, measures: Sequence[str], model_reporters: Any, agent_reporters: Any
    ) -> None:
        self._model, self._measures = model, measures
        self._last_step: int | None = None
        self._edits = 0
        self._steps: list[int] = []
        self._columns: dict[str, list[Any]] = {}
        self._spare_steps: set[int] = set()
        if not isinstance(model_reporters, Mapping | None):
            raise InputError("model_reporters must be a dictionary from names to reporters.")
        if not isinstance(agent_reporters, Mapping):
            agent_reporters = {name: name for name in listed(agent_reporters or "")}
        if taken := set(measures) & set(model_reporters or ()):
            raise InputError(f"{min(taken)!r} is a measure already. Give your reporter a new name.")
        for attribute in agent_reporters.values():
            if isinstance(attribute, str):
                _check_attribute(model.scheduler.agents[0], attribute)
        picklable = {
            name: operator.attrgetter(reporter) if isinstance(reporter, str) else reporter
            for name, reporter in agent_reporters.items()
        }
        super().__init__(model_reporters, picklable)
        self._columns = {name: [] for name in measures} | self._columns

    @property
    def is_idle(self) -> bool:
        return not (self._columns or self.agent_reporters or self.agenttype_reporters)

    @property
    def is_behind(self) -> bool:
        """Whether the current step has no record, or the start was edited after its record."""
        model = self._model
        return self._last_step != model.steps or (not model.steps and self._edits != model._edits)

    def collect(self, model: Any) -> None:
        """Record the current step, in place of any earlier record of it."""
        step, measures = model.steps, model._meter.read(self._measures)
        self._spare_steps.discard(step)
        for column in self._columns.values():
            if len(column) != step:
                del column[step:]
                column.extend([math.nan] * (step - len(column)))
        for name, value in measures.items():
            self._columns[name].append(value)
        self._last_step, self._edits = step, model._edits
        if self.model_reporters or self.agent_reporters or self.agenttype_reporters:
            super().collect(model)

    def collect_spare(self, model: Any) -> None:
        """Record a step for `batch_run` alone: the tables leave it out."""
        if self.is_behind:
            self.collect(model)
            self._spare_steps.add(model.steps)

    def _catch_up(self) -> None:
        model = self._model
        if self._last_step is not None and not model._is_in_step:
            if self.is_behind:
                self.collect(model)
            self._spare_steps.discard(model.steps)

    @property
    def model_vars(self) -> dict[str, list[Any]]:
        self._catch_up()
        return self._columns

    @model_vars.setter
    def model_vars(self, columns: dict[str, list[Any]]) -> None:
        self._columns = columns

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

    def _new_model_reporter(self, name: str, reporter: Any) -> None:
        super()._new_model_reporter(name, reporter)
        if self._last_step is not None:
            self.collect(self._model)

    def export(self) -> dict[str, Any]:
        """What has been recorded, for a saved run."""
        if not self._model.steps:
            self._catch_up()
        return {
            "last_step": self._last_step,
            "spare_steps": sorted(self._spare_steps),
            "model": self._columns,
            "agents": self._agent_records,
        }

    def restore(self, records: Mapping[str, Any]) -> None:
        self._last_step, self._spare_steps = records["last_step"], set(records["spare_steps"])
        self._agent_records = dict(records["agents"])
        unrecorded = [math.nan] * (records["last_step"] + 1)
        self._columns = {name: list(unrecorded) for name in self._columns} | records["model"]

    def get_model_vars_dataframe(self) -> pd.DataFrame:
        """One row per step from 0, and a column per measure and model reporter."""
        columns = self.model_vars
        if self._spare_steps:
            columns = {
                name: [math.nan if i in self._spare_steps else x for i, x in enumerate(column)]
                for name, column in columns.items()
            }
        return pd.DataFrame(columns, pd.RangeIndex((self._last_step or 0) + 1))

    def get_agent_vars_dataframe(self) -> pd.DataFrame:
        self._catch_up()
        table = super().get_agent_vars_dataframe()
        return table[~table.index.get_level_values("Step").isin(self._spare_steps)]
