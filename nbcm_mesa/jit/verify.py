"""Doing a task both compiled and in Python, from the same start, and comparing all that changes."""

import contextlib
import hashlib
import time
import warnings
from collections.abc import Iterator

from nbcm_mesa.compiler.executable import Executable, Fallback
from nbcm_mesa.compiler.guards import AccessPath
from nbcm_mesa.compiler.marshal import ArenaFull
from nbcm_mesa.compiler.types import Buffer
from nbcm_mesa.jit import tasks
from nbcm_mesa.jit.rollback import Rollback
from nbcm_mesa.jit.snapshot import Comparison, Snapshot
from nbcm_mesa.jit.tasks import Task
from nbcm_mesa.mesa_adapter.internals import Internals
from nbcm_mesa.state.run_state import RunState

_SECONDS_TO_SEARCH = 30  # for the parts of a long task that reach new code


class Mismatch(Exception):
    """Compiled code has not given what Python gives. The message says what differed first.

    Python has done the task, and has given `result`, or else raised this error's `__cause__`.
    """

    def __init__(self, difference: str, result: int | None = None) -> None:
        super().__init__(difference)
        self.result = result


def both_ways(internals: Internals, executable: Executable, task: Task) -> tuple[int, int] | None:
    """Do the task compiled, undo it, and do it in Python, whose outcome stands.

    The executable must have just been loaded, and is released. Gives Python's result and the new
    probes that were passed. Gives None, with nothing done, if the program exits. Raises Mismatch.
    """
    start, rollback = _snapshot(internals, executable), Rollback(internals.state)
    rollback.mark()
    try:
        result, arrays = executable.call(*task), _digests(internals.state)
        executable.release()
    except (Fallback, ArenaFull):
        return None
    finally:
        probes = executable.coverage.take_new()
        executable.discard()
        start.restore(values := start.again())
        rollback.restore()
    try:
        expected = tasks.perform(internals, *task)
    except Exception as error:
        raise Mismatch(f"Python alone raised {type(error).__name__}") from error
    expected_arrays = _digests(internals.state)
    differences = [
        Comparison(start, values, start.again()).first_difference(),
        *(
            f"the {name} differed"
            for name in expected_arrays
            if arrays.get(name) != expected_arrays[name]
        ),
        f"it counted {result} discordant ties, not {expected}" if result != expected else "",
    ]
    if difference := next(filter(None, differences), ""):
        raise Mismatch(difference, expected)
    return expected, probes


def in_parts(
    internals: Internals, executable: Executable, task: Task, parts: int, wanted: int
) -> int:
    """Check a long task's new code on small parts of it, in a trial run that leaves no trace.

    Each part runs compiled, and those that reach new code also run in Python. This ends once the
    `wanted` probes have been passed. Gives all that were. Raises Mismatch, without a result.
    """
    passed, too_long, deadline = 0, executable.seconds / 2, time.monotonic() + _SECONDS_TO_SEARCH
    rollback = Rollback(internals.state, executable)
    with _leaving_no_trace(internals, executable):
        for index in range(parts):
            with tasks.part_of(internals, task, index, parts) as part:
                executable.load()
                rollback.mark()
                try:
                    executable.call(*part)
                except (Fallback, ArenaFull):
                    rollback.restore()
                    continue
                if executable.seconds > too_long or time.monotonic() > deadline:
                    break  # a rule's own loops do not shrink with the part
                if executable.coverage.take_new():
                    rollback.restore()
                    executable.release()
                    executable.load()
                    began = time.monotonic()
                    passed |= (both_ways(internals, executable, part) or (0, 0))[1]
                    executable.coverage.ignore(passed)
                    deadline += time.monotonic() - began
            if not wanted & ~passed:
                break
    return passed


@contextlib.contextmanager
def _leaving_no_trace(internals: Internals, executable: Executable) -> Iterator[None]:
    """Undo all that happens inside, and silence its warnings."""
    start, rollback = _snapshot(internals, executable), Rollback(internals.state)
    edits = internals.edits
    rollback.mark()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Mismatch as mismatch:
        raise Mismatch(str(mismatch)) from None
    finally:
        executable.discard()
        start.restore(start.again())
        rollback.restore()
        internals.edits = edits


def _snapshot(internals: Internals, executable: Executable) -> Snapshot:
    """Copy the model, the scheduler, the agents, and all else that the program reads or writes."""
    owners, variables = [internals.model, internals.model.scheduler, *internals.all_agents()], []
    for slot in executable.program.slots:
        if isinstance(path := slot.source, AccessPath) and not isinstance(slot.type, Buffer):
            owner = executable.objects[path.start]
            variables.append(
                ((owner,), "item", 0) if path.how == "accessor" else (owner, *path[1:])
            )
    return Snapshot(owners, variables)


def _digests(state: RunState) -> dict[str, bytes]:
    """Hash each of the run's arrays.

    The list of movers is left out, since a fast path may put someone on it who stays put.
    """
    moves, state.counters.moves = state.counters.moves, 0
    digests = {
        name: hashlib.sha256(part.data).digest() for name, part in state.mutable_arrays().items()
    }
    state.counters.moves = moves
    return digests | {"movers": b""}
