"""`nbcm reproduce`: the paper's figures, and a report on its claims."""

from pathlib import Path
from typing import Annotated

import typer
from typer.models import OptionInfo

from nbcm_mesa import catalog
from nbcm_mesa.cli.console import printable, progress, reporting_unfinished_runs
from nbcm_mesa.cli.sweep import Workers
from nbcm_mesa.errors import InputError, unknown


def _runs(text: str) -> OptionInfo:
    return typer.Option(metavar="N", min=2, help=text)


def reproduce(
    figures: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="FIGURE",
            help="fig1 to fig8; a published model, such as deffuant; or classics, for all of those "
            "models and their report. Default: the eight figures, and the report on the paper.",
        ),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to fill.")] = Path("paper"),
    runs: Annotated[int | None, _runs("Runs per curve. Default: as in the paper.")] = None,
    claim_runs: Annotated[
        int | None, _runs("Runs per claim. Default: 100, or --runs if that is more.")
    ] = None,
    workers: Workers = None,
) -> None:
    """Redraw the paper's figures and test its claims. Repeat the command to resume."""
    from nbcm_mesa.parallel.options import check_workers
    from nbcm_mesa.plots.style import save_figure
    from nbcm_mesa.reproduce.claims import judge_claims
    from nbcm_mesa.reproduce.classics_figures import CLASSICS
    from nbcm_mesa.reproduce.classics_findings import compare_findings
    from nbcm_mesa.reproduce.classics_report import classics_html
    from nbcm_mesa.reproduce.figures import FIGURES
    from nbcm_mesa.reproduce.html_report import FULL_RUNS, report_html
    from nbcm_mesa.reproduce.studies import SweepRunner
    from nbcm_mesa.storage.atomic import atomic, together
    from nbcm_mesa.storage.csv_files import write_csv

    check_workers(workers, None)
    known = [*FIGURES, "classics", *CLASSICS]
    for name in figures or ():
        if name not in known:
            raise unknown("figure", name, known)
    names = [x for name in figures or FIGURES for x in (CLASSICS if name == "classics" else [name])]
    runner, drawn = SweepRunner(_folder_of_runs(out), workers, progress), {}
    advice = "The other runs are stored, and the same command tries these again."
    with reporting_unfinished_runs(out, advice):
        for name in dict.fromkeys(names):
            spec = (FIGURES | CLASSICS)[name]
            figure, data = spec.draw(runner, runs or spec.runs)
            with together():
                save_figure(figure, out / f"{name}.png", dpi=200)
                save_figure(figure, out / f"{name}.pdf")
                write_csv(data, out / f"{name}.csv")
            caption = spec.caption.format(runs=runs or spec.runs)
            drawn[name] = (out / f"{name}.png").read_bytes(), caption
            print(printable(f"{out / name}.png, .pdf, .csv: {caption}"), flush=True)
        if not figures:
            claims = judge_claims(runner, claim_runs or max(runs or 0, FULL_RUNS))
            with together(), atomic(out / "report.html") as draft:
                write_csv(claims, out / "claims.csv")
                draft.write_text(report_html(claims, drawn), encoding="utf-8")
            counts = claims["verdict"].value_counts().items()
            tally = ", ".join(f"{verdict}: {count}" for verdict, count in counts)
            print(printable(f"{out / 'report.html'}, claims.csv: {len(claims)} claims; {tally}."))
        if "classics" in (figures or ()):
            findings = compare_findings(runner, runs)
            with together(), atomic(out / "classics.html") as draft:
                write_csv(findings, out / "classics.csv")
                draft.write_text(classics_html(findings, drawn), encoding="utf-8")
            print(printable(f"{out / 'classics.html'}, classics.csv: published values and ours."))


def _folder_of_runs(out: Path) -> Path:
    """Make the folder for stored runs, unless `out` has a user's files that we would replace."""
    store = out / "reproduce-runs"
    patterns = ["fig?.*", "report.html", "claims.csv", "classics.html", "classics.csv"]
    patterns += [f"{name}.{kind}" for name in catalog.OWN for kind in ("png", "pdf", "csv")]
    ours = [path for pattern in patterns for path in out.glob(pattern)]
    if ours and not store.is_dir():
        raise InputError(f"{ours[0]} exists, and is not from this command. Choose another --out.")
    store.mkdir(parents=True, exist_ok=True)
    return store
