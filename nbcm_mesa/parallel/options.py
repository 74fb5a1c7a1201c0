"""What `sweep` and `fit` share in dealing with the user: checks of options, progress and Ctrl-C."""

import contextlib
import inspect
import math
import numbers
import signal
import threading
from collections.abc import Callable, Collection, Iterator, Mapping

from tqdm.auto import tqdm

from nbcm_mesa.authorship import module_of
from nbcm_mesa.errors import InputError, unknown
from nbcm_mesa.model import NeighborhoodModel

Progress = Callable[[int, int], None]

_LEAST_SECONDS, _MOST_SECONDS = 0.001, 2_000_000  # what Windows' timers can count


def whole_number(name: str, value: object, least: int) -> int:
    """The value as an int. Raise if it is not a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_model(model_class: object, parameters: object) -> None:
    """Raise unless these are a model's class that takes a seed, and a dictionary."""
    if not (isinstance(model_class, type) and issubclass(model_class, NeighborhoodModel)):
        raise InputError(f"Give a model's class, such as NeighborhoodDW, not {model_class!r}.")
    if not isinstance(parameters, Mapping):
        raise InputError(f"parameters must be a dictionary, by name, not {parameters!r:.60}.")
    if not inspect.signature(model_class).parameters.keys() & {"rng", "seed"}:
        raise InputError(
            f"{model_class.__name__} takes no seed. Give its __init__ **kwargs, and pass them on."
        )


def check_names(
    model_class: type,
    given: Collection[str],
    refused: Mapping[str, str],
    also: Collection[str] = (),
) -> None:
    """Raise for a name that is missing, `refused` with a reason, or unknown and not in `also`."""
    known = inspect.signature(model_class).parameters
    allowed = [name for name in dict.fromkeys([*known, *also]) if name not in refused]
    for name in given:
        if name in refused:
            raise InputError(f"Leave out {name}: {refused[name]}")
        if name not in allowed:
            raise unknown("argument", name, allowed)
    for name, argument in known.items():
        if argument.default is argument.empty and name not in (*given, *refused):
            raise InputError(f"{model_class.__name__} needs {name}. Add it to the parameters.")


def check_workers(workers: int | None, client: object) -> None:
    """Raise if `workers` is not a count, or is given together with a cluster."""
    if workers is None:
        return
    whole_number("workers", workers, 1)
    if client is not None:
        raise InputError("workers counts this machine's processes. With a cluster, leave it out.")


def checked_time_limit(seconds: object) -> float | None:
    """The time limit of a run as a number, or None if there is none."""
    if seconds is None or seconds == math.inf:
        return None
    if isinstance(seconds, bool) or not isinstance(seconds, numbers.Real):
        raise InputError(f"time_limit must be a number of seconds, such as 600, not {seconds!r}.")
    if not _LEAST_SECONDS <= float(seconds) <= _MOST_SECONDS:
        raise InputError(
            f"time_limit must be from {_LEAST_SECONDS} to {_MOST_SECONDS:,} seconds, not "
            f"{seconds!r}. For no limit, leave it out."
        )
    return float(seconds)


@contextlib.contextmanager
def progress_bar(progress: Progress | bool | None) -> Iterator[Progress]:
    """Turn the `progress` argument into a function of (done, total)."""
    if not progress or callable(progress):
        yield progress or (lambda done, total: None)
        return
    with contextlib.ExitStack() as stack:
        bars: list[tqdm] = []  # made at the first report, so that stored runs do not count as speed

        def report(done: int, total: int) -> None:
            if not bars:
                bars.append(stack.enter_context(tqdm(None, "Runs", total, initial=done, delay=2)))
            bars[0].update(done - bars[0].n)

        yield report


@contextlib.contextmanager
def usual_ctrl_c() -> Iterator[None]:
    """Have Ctrl-C raise KeyboardInterrupt. Importing dask-jobqueue makes it exit with status 0."""
    handler = signal.getsignal(signal.SIGINT)
    is_main_thread = threading.current_thread() is threading.main_thread()
    with contextlib.ExitStack() as stack:
        if is_main_thread and module_of(handler).startswith("dask_jobqueue"):
            signal.signal(signal.SIGINT, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGINT, handler)
        yield
