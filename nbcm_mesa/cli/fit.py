"""`nbcm fit`: from a panel's files to estimates and a report."""

from pathlib import Path
from typing import Annotated

import typer

from nbcm_mesa.cli.console import printable, progress, reporting_unfinished_runs
from nbcm_mesa.cli.sweep import Scheduler, Workers, dask_client


def fit(
    study: Annotated[
        Path,
        typer.Argument(
            metavar="PANEL.toml",
            help="The waves, and the range of each unknown: see docs/fitting.md.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for runs and the report.")],
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit the model to panel data. Repeat the command to resume."""
    from nbcm_mesa.fitting.study_file import read_study
    from nbcm_mesa.parallel.options import check_workers

    check_workers(workers, scheduler)
    with progress("Reading the panel"):
        checked = read_study(study)
    with (
        reporting_unfinished_runs(out),
        dask_client(scheduler) as client,
        progress("Simulations") as report,
    ):
        result = checked.carry_out(out, workers, client, report)
    print(printable(f"{result}\n\nWritten to {out}: report.html, with its tables and plots."))
