"""Deciding when a compiled task is checked against Python, and recording what was found."""

import math
import time
import warnings
import weakref

from nbcm_mesa.compiler.cache import Entry
from nbcm_mesa.compiler.executable import Executable
from nbcm_mesa.compiler.translation import where
from nbcm_mesa.errors import Notice
from nbcm_mesa.jit import tasks, verify
from nbcm_mesa.jit.tasks import Task
from nbcm_mesa.mesa_adapter.internals import Internals

# Python takes up to this many times as long as compiled code, and a check this long besides.
_SLOWDOWN, _SECONDS_PER_AGENT, _SECONDS_PER_CHECK = 800, 8e-6, 1e-3
# Seconds in Python. A task of more than _LONG is checked in parts of _PART, if those reach its new
# code. One of more than _TOO_LONG is never checked whole.
_LONG, _PART, _TOO_LONG = 10, 1, 300
_UNCHECKED = (
    "this line runs compiled without a check against Python, which would take too long for a tick "
    "of this size. Run the same rules once with fewer agents."
)


class Budget:
    """The time that a process may spend on repeated checks of one program."""

    SHARE = 0.05  # of the time that it has run compiled
    FREE_SECONDS = 0.04  # enough for all the checks of a small run

    def __init__(self) -> None:
        self.seconds, self.runs = self.FREE_SECONDS, 0


_BUDGETS: weakref.WeakKeyDictionary[Entry, Budget] = weakref.WeakKeyDictionary()


class Checks:
    """The schedule of one model's checks.

    Code that has never been checked is checked as soon as it runs, whatever that costs. Whole
    tasks are checked again at doubling intervals and at the last tick, as far as the budget allows.
    """

    def __init__(self, internals: Internals) -> None:
        self._internals = internals
        self._start = 0  # the tick at which the model first had an executable
        self._due: dict[int, int] = {}  # the tick of the next check, by the kind of task
        self._costs: dict[int, float] = {}  # the seconds that one takes, by the kind of task
        self._is_measured: set[int] = set()  # the kinds for which that is no mere estimate

    def use(self, executable: Executable, entry: Entry) -> None:
        """Check this executable from now on."""
        self._executable, self._entry = executable, entry
        self._budget = budget = _BUDGETS.setdefault(entry, Budget())
        executable.coverage.ignore(entry.passed_probes)
        if not self._due:
            budget.runs += 1
            # In a sweep, the budget allows a check only now and then. Those must not all be early.
            delay = 2 ** (budget.runs % 10) if budget.seconds < Budget.FREE_SECONDS / 2 else 1
            self._start = self._internals.state.counters.tick
            self._due = dict.fromkeys((tasks.TICKS, tasks.DISCORD), self._start + 2 * delay)

    def ticks_before_next(self) -> float:
        """How many ticks may run unchecked. With 0, the next is to be checked."""
        if not self._executable.program.can_fail:  # the stock rules are checked once
            return math.inf if self._entry.has_passed else 0
        if tasks.TICKS not in self._costs:
            return 1  # which tells what a check will cost
        if self._costs[tasks.TICKS] > self._budget.seconds:
            return math.inf
        tick, last = self._internals.state.counters.tick + 1, self._internals.model.max_steps
        due = self._due[tasks.TICKS]
        return max((min(due, last) if tick <= last else due) - tick, 0)

    def is_discord_due(self) -> bool:
        """Whether the next count of discordant ties is to be checked."""
        is_affordable = self._costs.get(tasks.DISCORD, math.inf) <= self._budget.seconds
        return is_affordable and self._internals.state.counters.tick >= self._due[tasks.DISCORD]

    def note_call(self, task: Task, ticks: int) -> None:
        """Credit the budget for an unchecked call of so many ticks, and estimate a check's cost."""
        seconds = self._executable.seconds
        self._budget.seconds += Budget.SHARE * seconds
        if task.kind not in self._is_measured:
            in_python = _SLOWDOWN * seconds / max(ticks, 1)
            overhead = _SECONDS_PER_CHECK + _SECONDS_PER_AGENT * self._internals.state.size
            self._costs[task.kind] = in_python + overhead if in_python < _TOO_LONG else math.inf

    def repeat(self, task: Task) -> int | None:
        """Do a task that is due both ways. None if the program exits. Raises Mismatch."""
        result = self._both_ways(task)
        self._budget.seconds -= self._costs[task.kind]
        self._due[task.kind] = 2 * self._internals.state.counters.tick - self._start
        return result

    def cover(self, task: Task, probes: int) -> int | None:
        """Check the new code that a call has just reached, before it was undone. Raises Mismatch.

        Gives the task's result. With None, nothing has been done, and the call can be made again.
        """
        executable, entry = self._executable, self._entry
        seconds = _SLOWDOWN * executable.seconds
        entry.refresh()
        is_done = not probes & ~entry.passed_probes  # by another process
        if seconds > _LONG and not is_done:
            parts = min(math.ceil(seconds / _PART), self._internals.state.size)
            entry.note_passed(verify.in_parts(self._internals, executable, task, parts, probes))
            executable.load()
            lines = self._unchecked_lines(probes)
            is_done = not lines or seconds > _TOO_LONG
            if lines and is_done:
                warnings.warn(lines[0] + _UNCHECKED, Notice, stacklevel=2)
        result = None if is_done else self._both_ways(task)
        if is_done or result is not None:
            executable.coverage.ignore(probes)
        return result

    def note_fault(self, difference: str) -> None:
        """Keep every later run from using the program."""
        self._entry.note_fault(difference)

    def _both_ways(self, task: Task) -> int | None:
        """Run one check, and record its cost and the code that it covered."""
        began = time.thread_time()
        outcome = verify.both_ways(self._internals, self._executable, task)
        self._costs[task.kind] = time.thread_time() - began
        self._is_measured.add(task.kind)
        if outcome is None:
            return None
        self._entry.note_passed(outcome[1])
        self._executable.coverage.ignore(outcome[1])
        return outcome[0]

    def _unchecked_lines(self, probes: int) -> list[str]:
        """The user's lines at these probes that have not been checked at any."""
        at = list(enumerate(self._executable.program.probes))
        reached, passed = (
            {line for bit, lines in at if bits >> bit & 1 for line in lines}
            for bits in (probes, self._entry.passed_probes)
        )
        return [where(self._executable.objects, line) for line in sorted(reached - passed)]
