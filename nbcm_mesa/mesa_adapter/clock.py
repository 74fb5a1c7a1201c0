"""Running a model's steps, with Mesa's count of them and the records kept in agreement.

A step is one call of the model's `step`, which a user may override. A tick is one round of the
scheduler. A step normally holds one tick. Where no user's code waits for each step, `advance` runs
many ticks in one call, and moves Mesa's count on afterwards.
"""

import contextlib
import functools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from nbcm_mesa import rules
from nbcm_mesa.authorship import is_stock
from nbcm_mesa.mesa_adapter import mesa_versions, run_notices
from nbcm_mesa.mesa_adapter.collector import Collector
from nbcm_mesa.mesa_adapter.grid import refuse_edit
from nbcm_mesa.mesa_adapter.interrupts import Interrupts

if TYPE_CHECKING:
    from nbcm_mesa.mesa_adapter.internals import Internals


@functools.lru_cache(maxsize=8)
def _are_stock(*methods: object) -> bool:
    return all(map(is_stock, methods))


class Clock:
    """Runs one model's steps, records those that are due, and says when the run has ended."""

    def __init__(self, internals: "Internals") -> None:
        self._internals, self._model, self._state = internals, internals.model, internals.state
        self.is_stepping = False  # the model's `step` has been called and has not returned
        self.is_mid_tick = False  # a tick has begun and not ended, perhaps for an exception
        self.finished_steps = self.finished_ticks = 0
        self._has_warned_of_new_ties = False
        self.is_running_to_end = False  # so `advance` is expected to stop short

    def take_over_steps(self) -> None:
        """Route the model's `step` through this clock."""
        mesa_versions.wrap_step(self._model, self._guarded_step, self._recorded_step)

    @property
    def is_in_step(self) -> bool:
        """Whether Mesa has counted a step that has not finished."""
        return self._model.steps != self.finished_steps

    @property
    def has_ended(self) -> bool:
        """Whether the run has converged, or reached `max_steps`."""
        model, internals = self._model, self._internals
        has_converged = model.converged and not internals.interventions.pending  # if overridden
        return has_converged or model.steps >= internals.arguments["max_steps"]

    @property
    def is_at_rest(self) -> bool:
        """Whether the run has converged, or would have but for a pending intervention."""
        patience = self._internals.arguments["patience"]
        return rules.has_converged(self._state.counters.calm_ticks, patience)

    @property
    def settled_at(self) -> float:
        """The tick after which the final calm began. NaN unless the run has converged."""
        counters = self._state.counters
        return (
            self._model.steps - counters.calm_ticks - counters.lulls
            if self._model.converged
            else math.nan
        )

    @property
    def has_own_schedule(self) -> bool:
        """Whether a user's code, or a published model's, decides who meets in a tick."""
        model = self._model
        cls = type(model.scheduler)
        return not _are_stock(type(model).step, cls.step, cls.draw, cls.meet, cls.listen)

    def note_new_rule(self) -> None:
        """Restart the count of calm ticks, unless the rule was changed as part of a step."""
        if not self.is_stepping:
            had_converged = self._state.has_converged
            self._state.end_calm()
            if had_converged:
                self._model.running = not self.has_ended

    @contextlib.contextmanager
    def trial_step(self) -> Iterator[None]:
        """Let a step seem under way, for meetings that will be undone."""
        finished, self.finished_steps = self.finished_steps, -1
        try:
            yield
        finally:
            self.finished_steps = finished

    def intervene(self) -> None:
        """Make the interventions that are due, as a user would between two steps.

        A step's record is made before them. Only the first and the last are made again after them.
        """
        model, queue = self._model, self._internals.interventions
        if queue.next_tick > model.steps:
            return
        self._internals.runner.release()
        self._update_graph()
        while queue.next_tick <= model.steps:
            queue.make_next()
        self._state.settings.has_own_schedule = self.has_own_schedule
        if self.has_ended:
            model.running = False
        if isinstance(model.datacollector, Collector) and not (model.steps and model.running):
            model.datacollector.collect(model)

    # One step at a time

    def has_own_step(self) -> bool:
        """Whether `step` has been replaced on the model itself."""
        return self._model.step != self._guarded_step

    def _guarded_step(self) -> None:
        """What `model.step()` calls: one step, with Ctrl-C deferred until it ends."""
        self._get_ready()
        try:
            with Interrupts() as interrupts:
                if self._can_bypass_step():
                    interrupts.uninterrupted(self._plain_step)
                else:
                    interrupts.uninterrupted(mesa_versions.count_and_step, self._model)
        except BaseException:
            self._recover()
            raise

    def _plain_step(self) -> None:
        """A step without Mesa's event list and logging, which would take longer than the tick."""
        try:
            self._run_ticks(1)
        finally:
            self._internals.runner.release()
        self._after_step(has_collected=False)

    def _recorded_step(self) -> None:
        """What Mesa's step calls: the class's `step`, and then the record if one is due."""
        model, counters = self._model, self._state.counters
        if self._internals.interventions.next_tick < model.steps:  # Mesa's `run_for` came first
            mesa_versions.skip_steps(model, -1)
            self.intervene()
            mesa_versions.skip_steps(model, 1)
        collector = model.datacollector
        rows = None if isinstance(collector, Collector) else mesa_versions.rows_in(collector)
        tick, self.is_stepping = counters.tick, True
        try:
            type(model).step(model)
        finally:
            self.is_stepping = False
        if counters.tick == tick:  # the user's step has taken the place of the meetings
            self.tick(with_meetings=False)
        self.finish_step()
        self._after_step(rows is not None and rows != mesa_versions.rows_in(collector))

    def _after_step(self, has_collected: bool) -> None:
        """Record a single step, unless a user's `step` has, and give any Notice that is due."""
        model, arguments = self._model, self._internals.arguments
        if not has_collected:
            self._record_if_due()
        self.intervene()
        if mesa_versions.BATCH_RUN_READS_ONE_STEP_EARLY and (
            model.steps + 1 in (arguments["max_steps"], self._internals.interventions.next_tick)
            or self._state.counters.calm_ticks + 1 == arguments["patience"]
        ):
            if isinstance(model.datacollector, Collector):
                model.datacollector.collect_spare(model)
        self._update_graph()
        self._warn_of_misreading()

    def tick(self, with_meetings: bool = True) -> None:
        """Run one tick. Without meetings, it only adds noise and keeps the counts and history."""
        runner = self._internals.runner
        self._begin_ticks()
        try:
            runner.run(1, with_meetings)
        finally:
            runner.release()
        self.finish_step()

    # Many steps at once

    def advance(self, goal: int) -> None:
        """Run until step `goal`, or until the run ends."""
        model, runner = self._model, self._internals.runner
        self._get_ready()
        with Interrupts() as interrupts:
            try:
                runner.get_ready(min(goal, model.max_steps) - model.steps)
                while model.running and model.steps < goal:
                    if self._can_bypass_step():
                        interrupts.uninterrupted(self._run_stretch, goal)
                        self._record_if_due()
                        interrupts.uninterrupted(self.intervene)
                        self._warn_of_misreading()
                    else:
                        runner.release()
                        interrupts.uninterrupted(model.step)
            except BaseException:
                self._recover()
                raise
            finally:
                interrupts.uninterrupted(runner.release)
        self._update_graph()

    def explain_shortfall(self, goal: int) -> None:
        """Give a Notice if the run has ended before step `goal`."""
        if self._model.steps < goal and self.has_ended and not self.is_running_to_end:
            run_notices.warn_of_shortfall(self._internals, goal)

    def _can_bypass_step(self) -> bool:
        """Whether ticks can run without a call of `step` for each: no user's code is behind it."""
        model, cls = self._model, type(self._model)
        return (
            _are_stock(cls.step, cls.converged)
            and not self.has_own_step()
            and not mesa_versions.has_own_events(model)
        )

    def _run_stretch(self, goal: int) -> None:
        """Run toward `goal`, up to the next record or intervention."""
        model, arguments = self._model, self._internals.arguments
        goal = int(min(goal, self._internals.interventions.next_tick))
        ticks, every = min(goal, arguments["max_steps"]) - model.steps, arguments["record_every"]
        if not (isinstance(model.datacollector, Collector) and model.datacollector.is_idle):
            ticks = min(ticks, every - model.steps % every)
        self._run_ticks(max(ticks, 1))

    def _run_ticks(self, ticks: int) -> None:
        """Run up to so many ticks in one call, and count each as a step."""
        model = self._model
        self._begin_ticks()
        mesa_versions.skip_steps(model, 1)  # Mesa counts a step as it begins
        self.is_stepping = True
        try:
            self._internals.runner.run(ticks)
        finally:
            self.is_stepping = False
        if more := self._state.counters.tick - self.finished_ticks - 1:
            mesa_versions.skip_steps(model, more)
        self.finish_step()

    # What both share

    def _get_ready(self) -> None:
        """Catch up with what has happened since the last step: errors, edits, a new scheduler."""
        self._recover()
        self._state.settings.has_own_schedule = self.has_own_schedule
        collector = self._model.datacollector
        if isinstance(collector, Collector) and not collector.is_idle and collector.is_behind:
            self._record_if_due()
        self.intervene()
        if not (isinstance(collector, Collector) or mesa_versions.rows_in(collector)):
            self._record_if_due()

    def _begin_ticks(self) -> None:
        """Mark a tick as begun. Raises if agents have been removed from Mesa's set."""
        agents = self._internals.agents
        if agents and len(mesa_versions.built_agents(self._model)) != len(agents):
            refuse_edit()
        self.is_mid_tick = True

    def finish_step(self) -> None:
        """Mark the current step as finished, and stop the run if it has ended."""
        self.finished_steps, self.finished_ticks = self._model.steps, self._state.counters.tick
        self.is_mid_tick = False
        if self.has_ended:
            self._model.running = False

    def _recover(self) -> None:
        """After an exception, set Mesa's count to the ticks that did finish."""
        tick = self._state.counters.tick
        steps = self.finished_steps + tick - self.finished_ticks
        mesa_versions.set_steps(self._model, steps)
        self.finished_steps, self.finished_ticks = steps, tick

    def _record_if_due(self) -> None:
        """Collect the data every `record_every` steps, and at the last."""
        model, collector = self._model, self._model.datacollector
        if model.running and type(collector) is Collector and collector.is_idle:
            return
        if model.steps % self._internals.arguments["record_every"] == 0 or not model.running:
            if type(collector) is not Collector or collector.has_reporters:
                self._internals.runner.release()
            collector.collect(model)

    def _warn_of_misreading(self) -> None:
        """After a step, give a Notice wherever the run's results may be misread."""
        if self._state.counters.has_made_ties and not self._has_warned_of_new_ties:
            self._has_warned_of_new_ties = True
            if self._model.edge_weight:
                run_notices.warn_of_new_ties()
        run_notices.warn_of_early_end(self._internals)

    def _update_graph(self) -> None:
        """Update the grid's graph, since a user may hold a view of it such as `G.edges`."""
        if self._internals.grid is not None:
            self._internals.grid.catch_up()
