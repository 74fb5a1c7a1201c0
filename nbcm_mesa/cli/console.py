"""Messages and progress. They go to standard error, which leaves standard output to results."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import typer

INTERRUPTED = 130  # the shells' exit status for Ctrl-C
_QUIET_SECONDS = 10  # between two lines of progress in a log
_SPELLINGS = {"σ": "sigma", "ε": "epsilon", "ζ": "zeta", "ρ": "rho", "−": "-", "×": "x", "–": "-"}


def tell(message: str) -> None:
    """Print a message to standard error."""
    print(printable(message), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Escape control characters, and spell out the symbols that the terminal lacks.

    A label from a user's file must not be able to send commands to the terminal.
    """
    for symbol, spelling in _SPELLINGS.items():
        if not all(
            symbol.encode(x.encoding or "utf-8", "ignore") for x in (sys.stdout, sys.stderr)
        ):
            text = text.replace(symbol, spelling)
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


@contextlib.contextmanager
def reporting_unfinished_runs(out: Path, advice: str = "") -> Iterator[None]:
    """End a command of many runs after Ctrl-C, or with `advice` if some runs have failed."""
    from nbcm_mesa.parallel.execution import SweepError

    try:
        yield
    except KeyboardInterrupt:
        tell(f"Stopped. The finished runs are in {out}, and the same command goes on from them.")
        raise typer.Exit(INTERRUPTED) from None
    except SweepError as error:
        tell(f"Error: {error}\n{advice}".rstrip())
        raise typer.Exit(1) from None


def announce_compiling() -> None:
    """Explain the wait, if Numba turns out to have nothing in its cache."""
    from numba.core import event

    class Announcer(event.Listener):
        has_told = False

        def on_start(self, _: event.Event) -> None:
            if not self.has_told:
                self.has_told = True
                tell("Compiling. This can take 10 seconds, and later runs reuse the result.")

        def on_end(self, _: event.Event) -> None:
            """Compiling ends function by function, so there is nothing to say."""

    event.register("numba:compile", Announcer())


@contextlib.contextmanager
def progress(what: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total) that shows a bar on a terminal, or lines in a log."""
    if not sys.stderr.isatty():
        last = time.monotonic()

        def log(done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() - last > _QUIET_SECONDS:
                last = time.monotonic()
                tell(f"{what}: {done:,} of {total:,}")

        yield log
        return

    from rich import progress as bars
    from rich.console import Console

    columns = bars.SpinnerColumn(), what, bars.BarColumn(), bars.MofNCompleteColumn()
    left = bars.TimeRemainingColumn(), "left"
    with bars.Progress(*columns, *left, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
