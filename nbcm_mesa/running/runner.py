"""Carrying out a model's ticks: compiled where a machine is at hand, and else in Python."""

import time

import numpy as np
from numpy.typing import NDArray

from nbcm_mesa.compiler.machine import Exit, Machine
from nbcm_mesa.compiler.packing import ArenaFull
from nbcm_mesa.engine.arrays import index_cells
from nbcm_mesa.errors import RuleError
from nbcm_mesa.running import finding, probe, tasks
from nbcm_mesa.running.choice import Choice
from nbcm_mesa.running.undo import Undo
from nbcm_mesa.runtime.world import World

_SECONDS_PER_TIE = 1e-5  # in Python, roughly
_SECONDS_PER_CALL = 0.2  # between two calls, Python sees Ctrl-C
_TIES_IN_FIRST_CALL = 100_000


class Runner:
    """Has the methods of `runtime.world.Runner`, which explains them."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._choice = Choice(world)
        self._undo: Undo | None = None
        self._ticks_per_call = 0

    def __reduce__(self) -> tuple[object, ...]:
        """A copy of the model finds a machine of its own."""
        return object.__new__, (Runner,), self._world

    __setstate__ = __init__

    @property
    def is_compiled(self) -> bool:
        was_held = self._choice.is_held
        machine = self._choice.machine(0)
        if not was_held:
            self.release()
        return machine is not None

    def get_ready(self, ticks: int) -> None:
        if ticks > 0 or self._world.arguments["compile"] is True:
            engine = self._world.engine
            if patience := engine.settings.patience:  # it may converge as soon as that
                ticks = min(ticks, patience - engine.tally.calm_ticks)
            self._choice.machine(ticks * self._ties_per_tick() * _SECONDS_PER_TIE)

    def release(self) -> None:
        self._choice.release()

    def _ties_per_tick(self) -> int:
        engine = self._world.engine
        ties = engine.size * min(engine.size, 100) if engine.ties.is_mixed else len(engine.ties)
        heard = ties if self._world.model.synchronous else 0
        return engine.draws + heard + engine.size // 50 + 1

    def run(self, ticks: int, with_meetings: bool = True) -> None:
        engine, ties = self._world.engine, self._ties_per_tick()
        parts = tasks.BOOKKEEPING | (tasks.MEETINGS if with_meetings else 0)
        start, most = engine.tally.tick, self._ticks_per_call or _TIES_IN_FIRST_CALL // ties + 1
        ticks = engine.history.make_room(start, min(ticks, most))  # before the machine looks at it
        machine, began = self._choice.machine(ties * _SECONDS_PER_TIE), time.perf_counter()
        if machine and self._call(machine, tasks.TICKS, ticks, parts) is not None:
            pace = (engine.tally.tick - start) / max(time.perf_counter() - began, 1e-6)
            self._ticks_per_call = int(pace * _SECONDS_PER_CALL) + 1
        else:
            self._in_python(tasks.TICKS, 1, parts)

    def count_discord(self) -> int:
        world, choice = self._world, self._choice
        edges, was_held = len(world.engine.ties), choice.is_held
        machine = choice.machine(edges * _SECONDS_PER_TIE)
        if machine and not choice.measuring_draws:
            count = self._call(machine, tasks.DISCORD, edges, 0)
            if not was_held:
                self.release()
            if count is not None:
                return count
        self.release()
        with world.meter.leaving_no_trace():
            machine = choice.machine(0) if choice.measuring_draws else None
            count = self._call(machine, tasks.DISCORD, edges, 0) if machine else None
            self.release()
            return self._in_python(tasks.DISCORD, edges, 0) if count is None else count

    def discordant(self) -> NDArray[np.bool_]:
        scratch = self._world.engine.scratch
        unwanted, verdicts = scratch.verdicts, np.zeros(len(self._world.engine.ties), np.uint32)
        scratch.verdicts = index_cells(verdicts)
        try:
            self.count_discord()
        finally:
            scratch.verdicts = unwanted
        return verdicts.astype(bool)

    def is_drifting(self) -> bool:
        world, engine = self._world, self._world.engine
        if not probe.may_be_drifting(engine, world.model.synchronous):
            return False
        machine = self._choice.machine(0)
        if not machine and (world.is_patched or finding.key_of(world) != finding.STOCK):
            return True  # what a user's verbs do in Python cannot be undone, so it cannot be tried
        undo = Undo(engine, machine)
        undo.mark()
        try:
            with world.clock.pretending(), probe.hastened(engine) as has_moved:
                if machine:
                    machine.call(tasks.TICKS, 1, tasks.MEETINGS)
                else:
                    self._in_python(tasks.TICKS, 1, tasks.MEETINGS)
                return has_moved()
        except (Exit, ArenaFull, RuleError):
            return True
        finally:
            undo.go_back()
            self.release()

    def _call(self, machine: Machine, task: int, size: int, parts: int) -> int | None:
        """None if nothing has been done, and Python must do it."""
        if not machine.program.can_fail:
            return machine.call(task, size, parts)
        if self._undo is None or self._undo.machine is not machine:
            self._undo = Undo(self._world.engine, machine)
        self._undo.mark()
        tally = self._world.engine.tally
        start = tally.tick
        try:
            result = machine.call(task, size, parts)
        except BaseException as error:
            finished = tally.tick - start
            self._undo.go_back()
            if not isinstance(error, Exit | ArenaFull):
                raise
            if finished:  # the next call begins with the tick that failed
                return self._call(machine, task, finished, parts)
            if isinstance(error, ArenaFull) and machine.make_room():
                return self._call(machine, task, size, parts)
            self._choice.note_exit(str(error) or "its lists took too much memory", task)
            return None
        self._choice.note_success(task)
        return result

    def _in_python(self, task: int, size: int, parts: int) -> int:
        self.release()
        if parts != tasks.BOOKKEEPING:
            self._world.everyone()
        began = time.perf_counter()
        result = tasks.perform(self._world, task, size, parts)
        self._choice.note_python(time.perf_counter() - began)
        return result
