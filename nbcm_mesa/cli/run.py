"""`nbcm run`: one run, from flags to a summary and files."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer
from typer.models import OptionInfo

from nbcm_mesa import catalog
from nbcm_mesa.cli.console import INTERRUPTED, announce_compiling, progress, tell
from nbcm_mesa.cli.flags import ModelName, Seed, switch, with_model_flags
from nbcm_mesa.errors import InputError, shell_word

if TYPE_CHECKING:
    from nbcm_mesa.model import NeighborhoodModel
    from nbcm_mesa.plots.animation import Film


_SECONDS_PER_UPDATE = 0.1  # stretches of ticks double until one takes so long
_LEAN = (
    "On a large network, skip the slow measures that --measures leaves out. Without this, --json "
    "and --out still take them once, at the end."
)


def _option(metavar: str, text: str) -> OptionInfo:
    return typer.Option(metavar=metavar, help=text)


@with_model_flags
def run(
    arguments: dict[str, Any],
    model_name: ModelName = None,
    seed: Seed = None,
    as_json: Annotated[bool, switch("--json", "Print the result as JSON.")] = False,
    plot: Annotated[Path | None, _option("FILE", "Draw the run into a PNG, PDF or SVG.")] = None,
    animate: Annotated[Path | None, _option("FILE", "Film the run: a GIF, MP4 or HTML.")] = None,
    out: Annotated[
        Path | None, _option("DIR", "Write tables, the network, a picture and the settings here.")
    ] = None,
    by: Annotated[
        str | None, _option("NAME", "Also report opinions by group, such as a column party.")
    ] = None,
    lean: Annotated[bool, switch("--lean", _LEAN)] = False,
    force: Annotated[bool, switch("--force", "Replace existing results.")] = False,
    resume: Annotated[Path | None, _option("DIR", "Finish a run that Ctrl-C stopped.")] = None,
    repeat: Annotated[Path | None, _option("DIR", "Redo the run that --out recorded.")] = None,
) -> None:
    """Run the model once, and say how it ended. With no flags, on Zachary's karate club.

    With --n-agents and no --network, the network is random: er:p=0.3.
    For your own people: --network friends.csv --nodes survey.csv --opinions column:trust
    """
    own_class = model_name if catalog.names_code(model_name or "") else None
    if (resume or repeat) and (arguments or model_name != own_class or seed is not None):
        raise InputError(
            "--resume and --repeat take the settings from the folder, so give no others. To change "
            "one, edit the command in its run.json and run that: with a larger --max-steps, the "
            "same run goes on for longer."
        )
    if resume and (repeat or out):
        raise InputError("--resume writes into the folder that it reads. Drop --out and --repeat.")
    _check_targets(plot, animate, out, force, own_class)
    announce_compiling()

    from nbcm_mesa.analysis import group_opinions
    from nbcm_mesa.cli import run_report, run_start
    from nbcm_mesa.results import summary

    if resume:
        model, record = run_start.resumed_run(resume, own_class)
        out = None if record.get("finished") else resume
    elif repeat:
        model, record = run_start.repeated_run(repeat, own_class)
    else:
        model, record = run_start.new_run(model_name or "ndw", arguments, seed, bool(out))
    if by:
        group_opinions(model, by)  # a wrong name is refused before the run
    left_out = summary.costly_measures(model) if lean or not (as_json or out) else []
    film = None
    if animate:
        from nbcm_mesa.plots.animation import Film

        film = Film(model)
    try:
        _run_to_end(model, out, film)
        outcome = summary.outcome(model, left_out)
        if by:
            outcome["groups"] = run_report.groups(model, by)
        if out:
            from nbcm_mesa.results.folder import write_results

            write_results(out, model, record, outcome)
    except KeyboardInterrupt:
        _stop_interrupted(model, record, out, own_class)
    if plot:
        from nbcm_mesa.plots.style import save_figure

        save_figure(summary.picture(model), plot)
    if animate and film:
        with progress("Frames") as report:
            film.save(animate, report)
    if as_json:
        run_report.print_json(model, outcome)
    else:
        written = [path for path in (out, plot, animate) if path]
        run_report.print_summary(model, record, outcome, written)


def _check_targets(
    plot: Path | None, animate: Path | None, out: Path | None, force: bool, own_class: str | None
) -> None:
    """Refuse unknown file formats, and files that exist, before any time goes into the run."""
    targets = []
    if plot:
        from nbcm_mesa.plots.style import check_format

        check_format(plot)
        targets.append(plot)
    if animate:
        from nbcm_mesa.plots.film_files import check_film_format

        check_film_format(animate)
        targets.append(animate)
    if out:
        from nbcm_mesa.results.folder import FILES
        from nbcm_mesa.storage.run_record import RECORD

        targets += [out / name for name in FILES]
    for target in targets:
        if target.exists() and not force:
            is_stopped = out and target.name == RECORD and not (out / "agents.csv").exists()
            resume = f" To finish that run, use {_resuming(out, own_class)}." if is_stopped else ""
            raise InputError(f"{target} exists. Choose another name, or use --force.{resume}")


def _resuming(out: Path | None, own_class: str | None) -> str:
    """The flags that finish a stopped run."""
    return f"--resume {shell_word(out)}" + f" --model {shell_word(own_class)}" * bool(own_class)


def _run_to_end(model: "NeighborhoodModel", out: Path | None, film: "Film | None") -> None:
    """Run the model in growing stretches of ticks, with a progress bar."""
    from nbcm_mesa.mesa_adapter.internals import advance_quietly

    if out:
        from nbcm_mesa.results.folder import check_writable

        check_writable(out)
    with progress("Ticks") as report:
        ticks = 1
        while model.running:
            report(model.steps, model.max_steps)
            started = time.monotonic()
            if film:
                film.advance(ticks)
            else:
                advance_quietly(model, ticks)
            ticks *= 2 if time.monotonic() - started < _SECONDS_PER_UPDATE else 1


def _stop_interrupted(
    model: "NeighborhoodModel", record: dict[str, Any], out: Path | None, own_class: str | None
) -> NoReturn:
    """Save the run after Ctrl-C if that is possible, say how to go on, and exit."""
    from nbcm_mesa.mesa_adapter.view import ModelView

    advice = "With --out DIR, a stopped run can be resumed."
    if out and not ModelView(model).is_mid_tick:
        from nbcm_mesa.results.folder import write_unfinished

        write_unfinished(out, model, record)
        advice = f"To finish it: nbcm run {_resuming(out, own_class)}"
    tell(f"Stopped at tick {model.steps:,}. {advice}")
    raise typer.Exit(INTERRUPTED)
