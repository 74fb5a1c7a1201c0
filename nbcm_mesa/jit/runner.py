"""Running a model's ticks: compiled where there is an executable, and else in Python."""

import re
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from nbcm_mesa.compiler.executable import Executable, Fallback
from nbcm_mesa.compiler.marshal import ArenaFull
from nbcm_mesa.errors import RuleError
from nbcm_mesa.jit import drift, lookup, tasks
from nbcm_mesa.jit.policy import CompilePolicy
from nbcm_mesa.jit.rollback import Rollback
from nbcm_mesa.jit.tasks import Task
from nbcm_mesa.jit.verify import Mismatch
from nbcm_mesa.mesa_adapter.internals import Internals
from nbcm_mesa.state.buffers import index_buffer

_SECONDS_PER_TIE = 1e-5  # in Python, roughly
_SECONDS_PER_CALL = 0.2  # between two calls, Python sees Ctrl-C
_TIES_IN_FIRST_CALL = 100_000  # short enough for that, until the pace is known
_WHOLE_TICK = Task(tasks.TICKS, 1, tasks.BOOKKEEPING | tasks.MEETINGS)
_TICK_WITHOUT_MEETINGS = Task(tasks.TICKS, 1, tasks.BOOKKEEPING)
_TAKEN_FOR_A_NUMBER = re.compile("to Python scalars|truth value of an array")  # NumPy's words
_OPINIONS_ARE_ARRAYS = (
    "With several topics an opinion is an array. Use np.mean(..., axis=0), np.linalg.norm or "
    "np.clip on it, or take one topic: self.opinion[0]."
)


class Runner:
    """One model's `TickRunner`. That protocol documents the public methods."""

    def __init__(self, internals: Internals) -> None:
        self._internals = internals
        self._policy = CompilePolicy(internals)
        self._rollback: Rollback | None = None
        self._ticks_per_call = 0
        self._unchecked: tuple[int, int] | None = None  # the first and last tick that ran compiled

    def __reduce__(self) -> tuple[object, ...]:
        """Copy nothing: a copy of the model finds an executable of its own."""
        return object.__new__, (Runner,), self._internals

    __setstate__ = __init__

    @property
    def is_compiled(self) -> bool:
        was_held = self._policy.is_held
        executable = self._policy.executable(0)
        if not was_held:
            self.release()
        return executable is not None

    def get_ready(self, ticks: int) -> None:
        internals = self._internals
        if ticks > 0 or internals.arguments["compile"] is True or internals.own_formulas:
            state = internals.state
            if patience := state.settings.patience:  # it may converge as soon as that
                ticks = min(ticks, patience - state.counters.calm_ticks)
            self._policy.executable(ticks * self._ties_per_tick() * _SECONDS_PER_TIE)

    def release(self) -> None:
        self._policy.release()

    def _ties_per_tick(self) -> int:
        """Estimate a tick's work, counted in meetings."""
        state = self._internals.state
        ties = state.size * min(state.size, 100) if state.ties.is_mixed else len(state.ties)
        heard = ties if self._internals.model.synchronous else 0
        return state.draws + heard + state.size // 50 + 1

    def run(self, ticks: int, with_meetings: bool = True) -> None:
        state, policy = self._internals.state, self._policy
        one_tick = task = _WHOLE_TICK if with_meetings else _TICK_WITHOUT_MEETINGS
        start = state.counters.tick
        if ticks > 1:
            most = self._ticks_per_call or _TIES_IN_FIRST_CALL // self._ties_per_tick() + 1
            task = Task(tasks.TICKS, min(ticks, most), task.second)
        state.history.make_room(start + task.first)  # before the executable takes its address
        executable = policy.loaded() or policy.executable(self._ties_per_tick() * _SECONDS_PER_TIE)
        began = time.perf_counter() if ticks > 1 else 0
        if not executable or self._compiled(executable, task) is None:
            self._in_python(one_tick)
        elif ticks > 1:
            pace = (state.counters.tick - start) / max(time.perf_counter() - began, 1e-6)
            self._ticks_per_call = int(pace * _SECONDS_PER_CALL) + 1

    def count_discord(self) -> int:
        internals, policy = self._internals, self._policy
        edges, was_held = len(internals.state.ties), policy.is_held
        executable = policy.executable(edges * _SECONDS_PER_TIE)
        task = Task(tasks.DISCORD, 0, edges)
        if executable and not policy.measuring_draws:
            count = self._compiled(executable, task)
            if not was_held:
                self.release()
            if count is not None:
                return count
        self.release()
        with internals.meter.preserving_random_state():
            executable = policy.executable(0) if policy.measuring_draws else None
            count = self._compiled(executable, task) if executable else None
            self.release()
            return self._in_python(task) if count is None else count

    def discordant(self) -> NDArray[np.bool_]:
        scratch = self._internals.state.scratch
        unwanted, verdicts = scratch.verdicts, np.zeros(len(self._internals.state.ties), np.uint32)
        scratch.verdicts = index_buffer(verdicts)
        try:
            self.count_discord()
        finally:
            scratch.verdicts = unwanted
        return verdicts.astype(bool)

    def is_drifting(self) -> bool:
        internals, state = self._internals, self._internals.state
        if not drift.may_be_drifting(state, internals.model.synchronous):
            return False
        executable = self._policy.executable(0)
        if not executable and (internals.obstacle or lookup.key_of(internals) != lookup.STOCK):
            return True  # what a user's verbs do in Python cannot be undone, so it cannot be tried
        rollback = Rollback(state, executable)
        rollback.mark()
        try:
            with internals.clock.trial_step(), drift.intensified(state) as has_moved:
                if executable:
                    executable.call(tasks.TICKS, 1, tasks.MEETINGS)
                else:
                    self._in_python(Task(tasks.TICKS, 1, tasks.MEETINGS))
                return has_moved()
        except (Fallback, ArenaFull, RuleError):
            return True
        finally:
            rollback.restore()
            self.release()

    def _compiled(self, executable: Executable, task: Task) -> int | None:
        """Do the task, or its first ticks, with any check that is due. None if Python must."""
        checks, is_ticks = self._policy.checks, task.kind == tasks.TICKS
        unchecked = checks.ticks_before_next() if is_ticks else not checks.is_discord_due()
        if not unchecked:
            return self._checked(executable, task, checks.repeat)
        if is_ticks and unchecked < task.first:
            task = task._replace(first=int(unchecked))
        return self._call(executable, task)

    def _call(self, executable: Executable, task: Task) -> int | None:
        """Call compiled code, and check it if it reaches new lines. None if Python must do it.

        A call that fails is undone. Its ticks before the one that failed are then run again.
        """
        if not executable.program.can_fail:
            return executable.call(*task)
        if self._rollback is None or self._rollback.executable is not executable:
            self._rollback = Rollback(self._internals.state, executable)
        self._rollback.mark()
        policy, counters = self._policy, self._internals.state.counters
        start = counters.tick
        try:
            result = executable.call(*task)
        except BaseException as error:
            finished = min(counters.tick - start, task.first - 1)  # it may fail after its last
            self._rollback.restore()
            if not isinstance(error, Fallback | ArenaFull):
                raise
            if finished > 0:  # the next call begins with the tick that failed
                return self._call(executable, task._replace(first=finished))
            if isinstance(error, ArenaFull) and executable.make_room(self._words_in_python()):
                return self._call(executable, task)
            policy.note_fallback(str(error) or "its lists took too much memory", task.kind)
            return None
        policy.note_success(task.kind)
        ticks = counters.tick - start
        if probes := executable.coverage.take_new():  # in the last of these ticks
            self._rollback.restore()
            if ticks > 1:
                return self._call(executable, task._replace(first=ticks - 1))
            return self._checked(executable, task, lambda one: policy.checks.cover(one, probes))
        policy.checks.note_call(task, ticks)
        self._unchecked = (self._unchecked or (min(start + 1, counters.tick),))[0], counters.tick
        return result

    def _checked(
        self, executable: Executable, task: Task, check: Callable[[Task], int | None]
    ) -> int | None:
        """Do one tick or count by way of `check`, from the values as Python has them."""
        task = task._replace(first=1) if task.kind == tasks.TICKS else task
        self.release()
        if (loaded := self._policy.executable(0)) is not executable:
            return self._compiled(loaded, task) if loaded else None
        try:
            result = check(task)
        except Mismatch as mismatch:
            self.release()
            self._report(mismatch)
            return mismatch.result
        finally:
            self.release()
        if result is None and (loaded := self._policy.executable(0)):
            return self._call(loaded, task)
        return result

    def _report(self, mismatch: Mismatch) -> None:
        """Tell the user of a failed check. An error that Python has raised comes before ours."""
        affected = "No result of this run is affected."
        if self._unchecked:
            first, last = self._unchecked
            affected = f"Ticks {first:,} to {last:,} ran compiled, and may be affected."
        affected += " Earlier runs of these rules may be. Redo what matters with compile=False."
        try:
            self._policy.note_mismatch(str(mismatch), affected)
        finally:
            if error := mismatch.__cause__:
                raise error from error.__cause__

    def _words_in_python(self) -> int:
        """Estimate the memory that the agents and a tick's lists would take in Python."""
        state = self._internals.state
        ends = state.size**2 if state.ties.is_mixed else 2 * len(state.ties)
        return lookup.arena_size(self._internals) + (
            ends if self._internals.model.synchronous else 0
        )

    def _in_python(self, task: Task) -> int:
        """Do a task in Python, and note the time that it took."""
        self.release()
        if task != _TICK_WITHOUT_MEETINGS:
            self._internals.all_agents()
        began = time.perf_counter()
        try:
            result = tasks.perform(self._internals, *task)
        except (TypeError, ValueError) as error:
            if self._internals.state.space.topics > 1 and _TAKEN_FOR_A_NUMBER.search(str(error)):
                error.add_note(_OPINIONS_ARE_ARRAYS)
            raise
        self._policy.note_python(time.perf_counter() - began)
        return result
