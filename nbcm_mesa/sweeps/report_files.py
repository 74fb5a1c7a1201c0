"""The summaries and pictures that `nbcm sweep` adds to a sweep's folder."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from nbcm_mesa.errors import Notice
from nbcm_mesa.measures.averages import final_rows, groups, summarize, varied
from nbcm_mesa.measures.catalog import ALL_MEASURES
from nbcm_mesa.measures.contrasts import contrasts
from nbcm_mesa.plots.sheets import Panel, add_caption, add_letters, screen_figure
from nbcm_mesa.plots.style import axes, literal, save_figure
from nbcm_mesa.plots.sweep_plots import column_label
from nbcm_mesa.storage.atomic import together
from nbcm_mesa.storage.csv_files import write_csv
from nbcm_mesa.sweeps.designs import sensitivity
from nbcm_mesa.sweeps.print_figures import ResultFigure, print_files, write_print_figures
from nbcm_mesa.sweeps.report_panels import (
    OF_WHOLE_RUNS,
    contrast_panel,
    grid_panels,
    indices_panel,
    scatter_panels,
)

_DRAWN = (
    *("camps", "polarization", "opinion_assortativity", "alignment"),
    *("clusters", "largest_cluster", "second_cluster", "dispersion", "components"),
    *("assortativity", "spectral_gap", "steps", "converged"),
)
_MOST_SLICES = 12  # each takes seconds to draw
_SUMMARIES = ("summary", "series_summary", "sensitivity", "contrast", "series_contrast")
_PICTURE = re.compile(
    r"(lines|heat_map|series|scatter|sensitivity|contrast|series_contrast)(-\d+)?"
)


def report_files(folder: Path) -> list[Path]:
    """The summaries and pictures that an earlier `write_report` may have left."""
    pictures = [path for path in folder.glob("plots/*.png") if _PICTURE.fullmatch(path.stem)]
    return [*(folder / f"{name}.csv" for name in _SUMMARIES), *pictures, *print_files(folder)]


@together()
def write_report(
    table: pd.DataFrame,
    folder: Path,
    baseline: Mapping[str, object] | None,
    formats: Sequence[str] = (),
    sampled: Sequence[str] = (),
) -> None:
    """Write a sweep's summaries and pictures into its folder, all or nothing.

    With `formats`, such as pdf, each result also gets a figure for print. `sampled` names the
    parameters of any design.
    """
    runs, for_print = final_rows(table), []
    write_csv(summarize(runs), folder / "summary.csv")
    if "step" in table:
        write_csv(summarize(table), folder / "series_summary.csv")
    if baseline:
        kinds = [_write_contrasts(runs, baseline, folder, "contrast")]
        if "step" in table:
            kinds.append(_write_contrasts(table, baseline, folder, "series_contrast"))
        for name in _defined(runs, list(kinds[0])):
            panels = [kind[name] for kind in kinds if name in kind]
            for_print.append(ResultFigure(name, "-contrast", panels))
    indices = _indices(runs, _drawn(runs)) if sampled else pd.DataFrame()
    if len(indices):
        write_csv(indices, folder / "sensitivity.csv")
    of_design = (*sampled, "sample", "point") if sampled else ()
    grid = [name for name in varied(runs) if name not in of_design]
    grid.sort(key=lambda name: (-runs[name].nunique(), name == "sigma"))
    shown, sliced = ([], grid) if sampled else (grid[:2], grid[2:])
    slices = list(groups(table, sliced))
    if len(slices) > _MOST_SLICES:
        message = f"Only {_MOST_SLICES} of {len(slices):,} combinations of {', '.join(sliced)}"
        warnings.warn(f"{message} are drawn.", Notice, stacklevel=2)
    for number, (labels, rows) in enumerate(slices[:_MOST_SLICES], 1):
        title = ", ".join(f"{key} = {x}" for key, x in labels.items())
        suffix = f"-{number}" if labels else ""
        sheets = (
            _design_sheets(rows, sampled, title) if sampled else _grid_sheets(rows, shown, title)
        )
        for name, figure in sheets:
            save_figure(figure, folder / "plots" / f"{name}{suffix}.png")
        for name in _defined(rows, _results(rows)) if formats else ():
            if panels := _all_panels(rows, shown, sampled, name):
                for_print.append(ResultFigure(name, suffix, panels, title))
    if formats:
        write_print_figures(for_print, folder, formats)
        if not for_print:
            message = "There are no figures to draw. Vary a parameter, or set series = true."
            warnings.warn(message, Notice, stacklevel=2)


def _write_contrasts(
    table: pd.DataFrame, baseline: Mapping[str, object], folder: Path, name: str
) -> dict[str, Panel]:
    """Write every result's difference from the control, draw the usual ones, and return all."""
    skipped = OF_WHOLE_RUNS if "step" in table else ()
    tables = contrasts(table, [x for x in _results(table) if x not in skipped], baseline)
    if tables:
        write_csv(pd.concat(tables, names=["measure"]).reset_index(0), folder / f"{name}.csv")
    panels = {x: contrast_panel(differences, table) for x, differences in tables.items()}
    if shown := [panels[x] for x in (panels if "step" in table else _drawn(table)) if x in panels]:
        save_figure(screen_figure(shown, ""), folder / "plots" / f"{name}.png")
    return panels


def _results(table: pd.DataFrame) -> list[str]:
    """The columns of results that are numbers, a user's own among them."""
    results = table.loc[:, "run":].select_dtypes(["number", "bool"])
    return [name for name in results if name not in ("run", "seed", "step")]


def _defined(table: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """Those of these names that are results, and have any value."""
    results = _results(table)
    return [name for name in names if name in results and table[name].notna().any()]


def _drawn(runs: pd.DataFrame) -> list[str]:
    """The results that the sheets show."""
    return _defined(runs, _DRAWN)


def _indices(runs: pd.DataFrame, results: list[str]) -> pd.DataFrame:
    """Sobol's indices of each of these results that varies and is defined at every point."""
    if "point" not in varied(runs):  # another design
        return pd.DataFrame()
    means = summarize(runs).rename(columns=lambda name: name.removesuffix("_mean"))
    names = [x for x in results if means[x].notna().all() and means[x].nunique() > 1]
    tables = {name: sensitivity(runs, name) for name in names}
    return pd.concat(tables, names=["measure"]).reset_index(0) if tables else pd.DataFrame()


def _all_panels(
    table: pd.DataFrame, shown: list[str], sampled: Sequence[str], name: str
) -> list[Panel]:
    """Every panel that shows one result."""
    if not sampled:
        return list(grid_panels(table, shown, name).values())
    panels = scatter_panels(runs := final_rows(table), sampled, name)
    if len(indices := _indices(runs, [name])):
        panels.append(indices_panel(indices, ""))
    return panels


def _grid_sheets(table: pd.DataFrame, shown: list[str], title: str) -> Iterator[tuple[str, Figure]]:
    """Yield the named sheets of a grid, over the one or two `shown` parameters."""
    at_end = _drawn(final_rows(table))
    over_time = _defined(table, ALL_MEASURES) if "step" in table else []
    panels = {name: grid_panels(table, shown, name) for name in {*at_end, *over_time}}
    for kind, names in (("lines", at_end), ("heat_map", at_end), ("series", over_time)):
        if drawn := [panels[name][kind] for name in names if kind in panels[name]]:
            yield kind, screen_figure(drawn, title)


def _design_sheets(
    table: pd.DataFrame, sampled: Sequence[str], title: str
) -> Iterator[tuple[str, Figure]]:
    """Yield the named sheets of a design: scatter plots, and any Sobol indices."""
    runs = final_rows(table)
    names = _drawn(runs)
    panels = [panel for name in names for panel in scatter_panels(runs, sampled, name)]
    figure = Figure((1 + 2.6 * len(sampled), 2.3 * len(names)), layout="constrained")
    grid = figure.subplots(len(names), len(sampled), sharex="col", sharey="row", squeeze=False)
    for ax, panel in zip(grid.flat, panels, strict=True):
        panel.draw(axes(ax))
        ax.label_outer()
    add_letters(list(grid.flat))
    add_caption(figure, panels[0].note)
    figure.suptitle(literal(title), wrap=True)
    yield "scatter", figure
    if len(indices := _indices(runs, names)):
        parts = indices.groupby("measure", sort=False)
        bars = [indices_panel(rows, column_label(str(name))) for name, rows in parts]
        yield "sensitivity", screen_figure(bars, title)
