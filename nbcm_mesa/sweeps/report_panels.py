"""The panels that show one result of a sweep, each under the name of its kind."""

from collections.abc import Sequence
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from nbcm_mesa.errors import counted
from nbcm_mesa.measures.averages import final_rows, groups
from nbcm_mesa.measures.catalog import ALL_MEASURES
from nbcm_mesa.plots.marks import ticks_of_interventions
from nbcm_mesa.plots.projection import evenly_spaced
from nbcm_mesa.plots.sheets import Panel
from nbcm_mesa.plots.style import PALETTE
from nbcm_mesa.plots.sweep_plots import (
    MOST_DASHED,
    column_label,
    contrast_parameters,
    differences,
    heat_map,
    is_numeric,
    levels,
    lines_by,
    symbol,
)
from nbcm_mesa.sweeps.sensitivity_plots import draw_indices

OF_WHOLE_RUNS = ("steps", "converged", "total_jumps", "settled_at")
_FEW = 3  # the first, a middle and the last value


def grid_panels(table: pd.DataFrame, shown: list[str], name: str) -> dict[str, Panel]:
    """A result over the one or two `shown` parameters of a grid, and over time."""
    runs, panels = final_rows(table), {}
    if shown and runs[name].notna().any():
        x, by = shown[0], shown[1] if shown[1:] else None
        note = _means(runs, shown, name, "Bands" if is_numeric(runs[x]) else "Bars")
        note += (caveats := _caveats(runs, name, False))
        panels["lines"] = Panel(partial(lines_by, runs, x, name, shown[1:]), note)
        if by:
            note = _means(runs, shown, name) + caveats
            panels["heat_map"] = Panel(partial(heat_map, runs, x, by, name), note)
    if "step" in table and name not in OF_WHOLE_RUNS and table[name].notna().any():
        has_gaps = table[name].isna().any()  # the number of runs then changes from tick to tick
        note = _means(runs, shown, "run", "Bands", up_to=has_gaps)
        note += _caveats(table, name, True)
        table, part = _over_time(table, shown)
        panels["series"] = Panel(partial(lines_by, table, "step", name, shown), note + part)
    return panels


def _caveats(table: pd.DataFrame, name: str, is_over_time: bool) -> str:
    """Sentences on what a reader could mistake in a result's means, each after a space."""
    runs, is_of_a_tick = final_rows(table), name in ALL_MEASURES and ALL_MEASURES[name].is_of_a_tick
    text = ""
    if "converged" in runs and (unsettled := int((~runs["converged"].astype(bool)).sum())):
        text += f" Of all {counted(len(runs), 'run')}, {unsettled:,} ended without settling."
    if table[name].isna().any():
        which = "that did not settle, the slowest," if name == "settled_at" else "without a value"
        text += f" Runs {which} are left out."
    if not is_over_time:
        return text + " The value is of a run's last tick alone." * is_of_a_tick
    if name == "jumps":  # see `carry_forward`
        return f"{text} A run that has ended counts as 0."
    return f"{text} A run that has ended keeps the value of its last tick."


def _over_time(table: pd.DataFrame, keys: list[str]) -> tuple[pd.DataFrame, str]:
    """The rows to draw over time, and any sentences on them.

    If the first key has too many values for dashes, only a few are drawn, so that the colors can
    mean what they do in the other panels.
    """
    note = " Vertical lines mark interventions." * bool(ticks_of_interventions(table))
    if len(keys) < 2 or len(every := levels(table[keys[0]])) <= MOST_DASHED:
        return table, note
    rows = table[table[keys[0]].isin(every[evenly_spaced(len(every), _FEW)])]
    name = symbol(keys[0]) or keys[0]
    return rows, f"{note} Of the {len(every):,} values of {name}, {_FEW} are drawn."


def _means(
    runs: pd.DataFrame, cells: list[str], name: str, errors: str = "", up_to: bool = False
) -> str:
    """A sentence on how many runs a mean is of, or is of at most, and on its `errors`."""
    counts = [count for _, rows in groups(runs, cells) if (count := rows[name].count())]
    if max(counts) == 1:
        return "Single runs."
    number = f"up to {counted(max(counts), 'run')}" if up_to else _so_many(counts, "run")
    means = f"Means of {number}."
    return f"{means} {errors} are ±1 standard error." if errors else means


def _so_many(counts: list[int], noun: str) -> str:
    """For example "5 runs", or "2 to 5 runs"."""
    least, most = min(counts), max(counts)
    return (f"{least:,} to " if least < most else "") + counted(most, noun)


def scatter_panels(runs: pd.DataFrame, sampled: Sequence[str], name: str) -> list[Panel]:
    """A result against each parameter that a design sampled."""
    points = runs.groupby(list(sampled))[name].mean().reset_index()

    def draw(x: str, ax: Axes) -> None:
        ax.scatter(points[x], points[name], s=5, color=PALETTE[0], alpha=0.5, linewidths=0)
        ax.set(xlabel=column_label(x), ylabel=column_label(name))

    note = "A dot is the mean of the runs at one sampled point."
    return [Panel(partial(draw, x), note) for x in sampled]


def indices_panel(indices: pd.DataFrame, title: str) -> Panel:
    """A result's Sobol indices."""
    note = "Sobol indices; lines are 95% bootstrap intervals."
    return Panel(partial(draw_indices, indices=indices, title=title), note)


def contrast_panel(contrast: pd.DataFrame, table: pd.DataFrame) -> Panel:
    """A result's differences from the control, which were taken in this table of runs."""
    x, *others = contrast_parameters(contrast)
    pairs = _so_many([count for count in contrast["runs"].tolist() if count] or [0], "pair")
    note = f"Mean differences of {pairs} of runs, paired by seed."
    if contrast["runs"].max() > 1:
        note += f" {'Bands' if x == 'step' else 'Bars'} are 95% intervals of a paired t test."
    note += _caveats(table, contrast.attrs["value"], x == "step")
    if x == "step":
        contrast, part = _over_time(contrast, others)
        note += part
    return Panel(partial(differences, contrast, None), note)
