"""Taking steps at either speed, so that Mesa's clock, the engine and the records stay together."""

from typing import Any

import mesa

from nbcm_mesa.engine.engine import Engine
from nbcm_mesa.runtime import mesa_versions
from nbcm_mesa.runtime.collector import Collector
from nbcm_mesa.runtime.grid import refuse_edit
from nbcm_mesa.runtime.interrupts import Interrupts
from nbcm_mesa.runtime.overrides import keeps_stock_methods


class SteppingModel(mesa.Model):
    running: bool
    step: Any
    _engine: Engine

    def __init__(self, seed: int) -> None:
        self._patched = False  # a method was replaced on a single agent or scheduler
        self._is_stepping = False  # the user's `step` has been called and has not returned
        self._is_torn = False  # a tick has begun and not ended
        self._finished_steps = self._finished_ticks = 0
        super().__init__(rng=seed)
        # Mesa's wrapper around `step` counts the steps. Ours go outside and inside of it.
        self.step, self._user_step = self._guarded_step, self._recorded_step

    @property
    def compiled(self) -> bool:
        """Whether ticks run in the kernel. They do unless a rule of yours needs Python."""
        return (
            self._arguments["compile"] is not False
            and not self._patched
            and keeps_stock_methods(self.agent_class)
            and keeps_stock_methods(type(self.scheduler))
            and all(rule.address for rule in self._engine.rules.values())
        )

    @property
    def _is_in_step(self) -> bool:
        return self.steps != self._finished_steps

    # One step at a time

    def _guarded_step(self) -> None:
        self._get_ready()
        try:
            with Interrupts() as interrupts:
                interrupts.whole(self._wrapped_step)
        except BaseException:
            self._mend_clock()
            raise

    def _recorded_step(self) -> None:
        collector = self.datacollector
        rows = None if isinstance(collector, Collector) else _rows(collector)
        tick, self._is_stepping = self._engine.tick, True
        try:
            type(self).step(self)
        finally:
            self._is_stepping = False
        if self._engine.tick == tick:  # the user's step has taken the place of the meetings
            self._engine.begin_tick()
            self._engine.finish_tick()
        self._finish_step()
        if rows is None or rows == _rows(collector):  # else the user's step has collected
            self._record_if_due()
        if mesa_versions.BATCH_RUN_READS_ONE_STEP_EARLY and rows is None:
            calm = self._engine.tally["calm_ticks"]
            if self.steps + 1 == self.max_steps or calm + 1 == self.patience:
                collector.collect_spare(self)
        self._update_graph()

    def _run_tick(self) -> None:
        self._begin_ticks()
        if self.compiled:
            self._engine.run(1)
        else:
            self._engine.begin_tick()
            self.scheduler.step()
            self._engine.finish_tick()

    # Many steps in one call of the kernel

    def _run_until(self, goal: int) -> None:
        self._get_ready()
        if self.compiled:
            self._engine.compile()
        try:
            with Interrupts() as interrupts:
                while self.running and self.steps < goal:
                    if self._can_skip_steps():
                        interrupts.whole(self._run_stretch, goal)
                        self._record_if_due()
                    else:
                        interrupts.whole(self.step)
        except BaseException:
            self._mend_clock()
            raise
        self._update_graph()

    def _can_skip_steps(self) -> bool:
        """Whether no code of the user's waits for each step."""
        return (
            keeps_stock_methods(type(self))
            and self.step == self._guarded_step
            and not mesa_versions.has_own_events(self)
            and self.compiled
        )

    def _run_stretch(self, goal: int) -> None:
        """Run toward `goal`, up to the next step that is to be recorded."""
        self._begin_ticks()
        ticks = min(goal, self.max_steps) - self.steps
        if not getattr(self.datacollector, "is_idle", False):
            ticks = min(ticks, self.record_every - self.steps % self.record_every)
        self._engine.run(max(ticks, 1))
        mesa_versions.skip_steps(self, self._engine.tick - self._finished_ticks)
        self._finish_step()

    # What both share

    def _get_ready(self) -> None:
        self._mend_clock()
        collector = self.datacollector
        if collector.is_behind if isinstance(collector, Collector) else not _rows(collector):
            self._record_if_due()

    def _begin_ticks(self) -> None:
        if len(self._all_agents) != len(self._agent_list):
            refuse_edit()
        self._is_torn = True

    def _finish_step(self) -> None:
        self._finished_steps, self._finished_ticks = self.steps, self._engine.tick
        self._is_torn = False
        if self._has_ended:
            self.running = False

    def _mend_clock(self) -> None:
        """After an exception, count the ticks that the engine did finish, and no others."""
        steps = self._finished_steps + self._engine.tick - self._finished_ticks
        mesa_versions.set_steps(self, steps)
        self._finished_steps, self._finished_ticks = steps, self._engine.tick

    def _record_if_due(self) -> None:
        if self.steps % self.record_every == 0 or not self.running:
            self.datacollector.collect(self)

    def _update_graph(self) -> None:
        """Views such as `G.edges` that a user holds cannot tell us when they are read."""
        if self._grid is not None:
            self._grid.catch_up()


def _rows(collector: Any) -> int:
    return sum(map(len, collector.model_vars.values())) + len(collector._agent_records)
