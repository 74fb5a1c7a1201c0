"""`nbcm sweep`: from a study file to tables and pictures."""

import contextlib
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nbcm_mesa.cli.console import printable, progress, reporting_unfinished_runs
from nbcm_mesa.errors import InputError, counted

if TYPE_CHECKING:
    from distributed import Client

Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Processes to use. Default: all cores.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]


def sweep(
    study: Annotated[
        Path, typer.Argument(metavar="STUDY.toml", help="What to vary: see docs/sweeps.md.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for runs and results.")],
    workers: Workers = None,
    scheduler: Scheduler = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="Stop a run that takes longer, and count it as failed. Default: the study's "
            "time_limit, or none.",
        ),
    ] = None,
    figures: Annotated[
        str | None,
        typer.Option(
            metavar="FORMATS",
            help="Also draw each measure for print, as pdf, svg or png, or as in pdf,svg. "
            "Default: the study's figures, or none.",
        ),
    ] = None,
) -> None:
    """Run the model many times, over the values in a study file. Repeat the command to resume."""
    from nbcm_mesa.parallel.execution import execute
    from nbcm_mesa.parallel.options import check_workers, checked_time_limit
    from nbcm_mesa.storage.sweep_folder import claim
    from nbcm_mesa.sweeps.print_figures import FOLDER, print_files
    from nbcm_mesa.sweeps.report_files import report_files, write_report
    from nbcm_mesa.sweeps.study_file import figure_formats, read_study

    check_workers(workers, scheduler)
    checked_time_limit(time_limit)  # here, so that the error does not blame the study
    formats = None if figures is None else figure_formats(figures)
    with progress("Checking the study"):
        plan = read_study(study, workers, time_limit)
    advice = f"See {out / 'failures.csv'}. The others are in {out / 'runs.csv'}."
    with reporting_unfinished_runs(out, advice), dask_client(scheduler) as client, claim(out):
        with progress("Runs") as report:
            table = execute(plan, out, workers, client, report, report_files(out))
        with progress("Drawing"):
            formats = plan.figures if formats is None else formats
            write_report(table, out, plan.baseline, formats, plan.sampled)
    written = sorted(path.name for path in out.glob("*.csv"))
    if any(out.glob("plots/*.png")):
        written.append("plots")
    if print_files(out):
        written.append(FOLDER.as_posix())
    size = f"{counted(plan.total, 'run')} in {counted(len(plan.cells), 'cell')}"
    print(printable(f"{size}. Written to {out}: {', '.join(written)}"))


def dask_client(address: str | None) -> contextlib.AbstractContextManager["Client | None"]:
    """Connect to the scheduler that --scheduler names, if it names one."""
    if address is None:
        return contextlib.nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    logging.getLogger("distributed.client").disabled = True  # it logs a lost scheduler's traceback
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r} ({error}). Check the address."
        ) from error
    return client
