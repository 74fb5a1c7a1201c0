"""The `nbcm` command. Its modules import the model only once a command runs."""

import atexit
import gc
import sys
import warnings
from typing import Annotated

import typer

from nbcm_mesa import __version__
from nbcm_mesa.cli.check import CheckCommand, check
from nbcm_mesa.cli.console import tell
from nbcm_mesa.cli.fit import fit
from nbcm_mesa.cli.flags import ModelCommand
from nbcm_mesa.cli.reproduce import reproduce
from nbcm_mesa.cli.run import run
from nbcm_mesa.cli.serve import serve
from nbcm_mesa.cli.sweep import sweep
from nbcm_mesa.errors import InputError, Notice, RuleError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="rich",
)
for command in (run, sweep, fit, reproduce, serve):
    app.command(cls=ModelCommand)(command)
app.command(cls=CheckCommand)(check)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"nbcm-mesa {__version__}")
        raise typer.Exit


@app.callback()
def _nbcm(
    version: Annotated[
        bool,
        typer.Option("--version", metavar="", callback=_show_version, help="Show the version."),
    ] = False,
) -> None:
    """Simulate opinions on changing social networks, where people judge others by their friends."""


def _show_warning(
    message: Warning | str, category: type[Warning], *_: object, **__: object
) -> None:
    """Print a warning as one line, without Python's file name and source."""
    tell(f"{'Note' if issubclass(category, Notice) else category.__name__}: {message}")


def main() -> None:
    """Run the command. Bad input ends it with a one-line error and status 2, not a traceback."""
    # The garbage collector would rescan the libraries' objects on the way in and out.
    if sys.argv[1:2] == ["run"]:  # the other commands leave many models to collect
        gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    warnings.showwarning = _show_warning
    for stream in (sys.stdout, sys.stderr):  # a console that lacks σ must not end the run
        getattr(stream, "reconfigure", lambda **_: None)(errors="replace")
    try:
        app(prog_name="nbcm")
    except (InputError, RuleError, OSError) as error:
        tell(f"Error: {error}")
        sys.exit(2)
    except MemoryError:
        tell("Error: Out of memory. Use a smaller network, or a lower --history-mb.")
        sys.exit(2)
