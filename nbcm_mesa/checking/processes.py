"""Runs in a new Python process, which has other hashes, and none of this one's state."""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
import types
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cloudpickle

from nbcm_mesa.checking.traces import Stopwatch, Subject, Trace
from nbcm_mesa.mesa_adapter import inspection
from nbcm_mesa.mesa_adapter.saving import needed_code
from nbcm_mesa.mesa_adapter.saving.own_code import MissingCode
from nbcm_mesa.model import load
from nbcm_mesa.parallel.by_value import by_value
from nbcm_mesa.parallel.isolation import isolated
from nbcm_mesa.parallel.job import warm_up
from nbcm_mesa.storage.fingerprint import fingerprint

IS_CHILD = "NBCM_CHECKING"  # a variable of the environment
_TOO_SLOW = 87  # an exit status
_START = f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as child; child.main()"
_LONGEST_WAIT = 600  # seconds, for a process that cannot end itself. The first fills caches


class Parcel(NamedTuple):
    """A subject, pickled before it has run here: to be imported anew, and else with its code."""

    to_import: bytes
    with_code: bytes


class Request(NamedTuple):
    """What a process is to do: go on from any `saved` run, and then run from the start."""

    parcel: Parcel
    ticks: int | None
    seconds: float
    saved: Path | None = None


class Reply(NamedTuple):
    """The runs of a process, or the `problem` that kept it from them."""

    fresh: Trace | None = None
    resumed: Trace | None = None
    problem: str = ""
    is_too_slow: bool = False
    seconds_to_measure: float = 0


def packed(subject: Subject) -> Parcel:
    """Pickle a subject. This raises whatever its objects raise."""
    modules: set[types.ModuleType] = set()
    fingerprint([subject.model_class, *filter(callable, subject.arguments.values())], modules)
    to_import = cloudpickle.dumps(subject)
    with contextlib.suppress(Exception), by_value(modules):  # its module may hold an open file
        return Parcel(to_import, cloudpickle.dumps(subject))
    return Parcel(to_import, to_import)


class OtherProcess:
    """A process that works on one request. Get one from `started`."""

    def __init__(self, process: "subprocess.Popen[bytes]", folder: Path) -> None:
        self._process, self._folder = process, folder

    def reply(self) -> Reply:
        """Wait for the process to end."""
        try:
            status = self._process.wait(_LONGEST_WAIT)
        except subprocess.TimeoutExpired:
            status = _TOO_SLOW
        if status == _TOO_SLOW:
            return Reply(problem="it took too long", is_too_slow=True)
        if status or not (file := self._folder / "reply").exists():
            lines = (self._folder / "errors").read_text("utf-8", "replace").splitlines()
            return Reply(problem=lines[-1] if lines else f"it ended with status {status}")
        return pickle.loads(file.read_bytes())


@contextlib.contextmanager
def started(request: Request, number: int) -> Iterator[OtherProcess]:
    """Start a process, whose hashes follow from `number`. It is ended on the way out."""
    own = os.environ.get("PYTHONHASHSEED")
    hashes = str(number if own != str(number) else number + 100)
    with tempfile.TemporaryDirectory(prefix="nbcm-check-", ignore_cleanup_errors=True) as name:
        (Path(name) / "request").write_bytes(pickle.dumps(request))
        with (Path(name) / "errors").open("wb") as errors:
            process = subprocess.Popen(
                [sys.executable, "-c", _START, name, *map(str, sys.path)],
                env=os.environ | {"PYTHONHASHSEED": hashes, IS_CHILD: "1", "MPLBACKEND": "agg"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=errors,
            )
        try:
            yield OtherProcess(process, Path(name))
        finally:
            process.kill()
            process.wait()


def main() -> None:
    """Do the request in the folder that the command line names. This runs in the new process."""
    folder = Path(sys.argv[1])
    request: Request = pickle.loads((folder / "request").read_bytes())
    del sys.argv[1:]  # which a user's module may read
    with isolated({}):
        warm_up()
        try:
            subject = pickle.loads(request.parcel.to_import)
        except (Exception, SystemExit):
            subject = pickle.loads(request.parcel.with_code)
        threading.Thread(target=_exit_after, args=[request.seconds], daemon=True).start()
        resumed = _resumed(subject, request.saved, request.ticks) if request.saved else None
        reply = _run(subject, request.ticks)._replace(resumed=resumed)
    (folder / "reply").write_bytes(pickle.dumps(reply))
    os._exit(0)  # without waiting for any thread of the user's


def _run(subject: Subject, ticks: int | None) -> Reply:
    """Run from the start. A pilot then measures, which can take far longer than a tick."""
    trace = Trace()
    try:
        trace.follow(model := subject.build(), ticks)
    except Exception as error:
        trace.fail(error)
        return Reply(trace)
    watch = Stopwatch()
    with contextlib.suppress(Exception):  # the check of measuring will tell
        model.measure("discordant_edges" if ticks is None else "none")
    return Reply(trace, seconds_to_measure=watch.seconds)


def _exit_after(seconds: float) -> None:
    watch = Stopwatch()
    while watch.seconds < seconds:
        time.sleep(0.1)
    os._exit(_TOO_SLOW)


def _resumed(subject: Subject, file: Path, ticks: int | None) -> Trace | None:
    """Go on from a saved run. None if that needs code which only a model that is built can give."""
    names = (*needed_code.RULES, *needed_code.REPORTERS, "interventions")
    trace = Trace()
    for code in ({}, {name: x for name, x in subject.arguments.items() if name in names}):
        try:
            model = load(file, model_class=subject.model_class, **code)
            inspection.set_compile(model, False)
            return trace.follow(model, ticks)
        except Exception as error:
            if not (isinstance(error, MissingCode) or "pass it again" in str(error)):
                trace.fail(error)
                return trace
    return None
