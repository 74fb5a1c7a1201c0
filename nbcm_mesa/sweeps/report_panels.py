"""The panels that show one result of a sweep, each under the name of its kind."""

from collections.abc import Sequence
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from nbcm_mesa.errors import counted
from nbcm_mesa.measures.averages import final_rows, groups
from nbcm_mesa.plots.sheets import Panel
from nbcm_mesa.plots.style import PALETTE
from nbcm_mesa.plots.sweep_plots import column_label, differences, heat_map, is_numeric, lines_by
from nbcm_mesa.sweeps.sensitivity_plots import draw_indices

OF_WHOLE_RUNS = ("steps", "converged", "total_jumps")


def grid_panels(table: pd.DataFrame, shown: list[str], name: str) -> dict[str, Panel]:
    """A result over the one or two `shown` parameters of a grid, and over time."""
    runs, panels = final_rows(table), {}
    if shown and runs[name].notna().any():
        x, by = shown[0], shown[1] if shown[1:] else None
        note = _means(runs, shown, name, "bands" if is_numeric(runs[x]) else "bars")
        panels["lines"] = Panel(partial(lines_by, runs, x, name, shown[1:]), note)
        if by:
            note = _means(runs, shown, name)
            panels["heat_map"] = Panel(partial(heat_map, runs, x, by, name), note)
    if "step" in table and name not in OF_WHOLE_RUNS and table[name].notna().any():
        note = f"{_means(runs, shown, 'run', 'bands')} A run that has ended keeps its last state."
        panels["series"] = Panel(partial(lines_by, table, "step", name, shown), note)
    return panels


def _means(runs: pd.DataFrame, cells: list[str], name: str, errors: str = "") -> str:
    """A sentence on how many runs a mean is of, and on what its `errors` are."""
    counts = [count for _, rows in groups(runs, cells) if (count := rows[name].count())]
    least, most = min(counts), max(counts)
    if most == 1:
        return "Single runs."
    means = f"Means of {f'{least:,} to ' * int(least < most)}{counted(most, 'run')}"
    return f"{means}; {errors} are ±1 standard error." if errors else f"{means}."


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


def contrast_panel(contrast: pd.DataFrame) -> Panel:
    """A result's differences from the control."""
    note = "Mean differences between runs of the same seed; bars or bands are 95% intervals."
    return Panel(partial(differences, contrast, None), note)
