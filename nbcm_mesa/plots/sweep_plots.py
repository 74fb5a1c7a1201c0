"""Pictures of a sweep's table: means over runs, against one parameter or two."""

import math

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from nbcm_mesa.errors import InputError
from nbcm_mesa.measures.averages import (
    carry_forward,
    check_columns,
    final_rows,
    groups,
    means_and_errors,
)
from nbcm_mesa.parameters import PARAMETERS
from nbcm_mesa.plots.style import PALETTE, axes, axis_label, colorbar, distinct_colors, literal

# Five of the palette's colors at σ = 0, 0.25, ... 1, and blends of them in between.
_SIGMA_COLORS = LinearSegmentedColormap.from_list(
    "sigma", [PALETTE[i] for i in (0, 3, 1, 2, 6)], N=1001
)
_LABELS = {
    "step": "Tick",
    "steps": "Ticks run",
    "converged": "Share of runs converged",
    "total_jumps": "Opinion jumps in all",
}
_MOST_MARKS = 25
_MOST_TICKS = 9


def lines(
    table: pd.DataFrame, x: str, y: str, by: str | None = None, ax: Axes | None = None
) -> Axes:
    """The mean of `y` against `x`, with a band of one standard error, and a line per value of `by`.

    With x="step", runs that have stopped keep their last state. Other parameters are pooled.
    """
    keys = [] if by is None else [by]
    table = _rows(table, [x, *keys], y)
    ax, is_scale = axes(ax), _is_scale(table[x])
    places = _levels(table[x])
    parts = list(groups(table.sort_values(keys) if by and _is_scale(table[by]) else table, keys))
    colors = distinct_colors(len(parts))
    if by and _symbol(by):  # so that the palette's colors mean σ wherever symbols label the lines
        colors = colormaps["plasma"](np.linspace(0, 0.85, len(parts)))
    for (labels, rows), color in zip(parts, colors, strict=True):
        if by == "sigma" and isinstance(labels[by], int | float | np.number):
            color = _SIGMA_COLORS(float(labels[by]))
        mean, error = (part[y] for part in means_and_errors(rows, [y], places.get_indexer(rows[x])))
        style = {"color": color, "label": _legend_entry(by, labels[by]) if by else None}
        if is_scale:
            marker = "o" if len(mean) <= _MOST_MARKS and x != "step" else ""
            ax.plot(places[mean.index], mean, marker=marker, markersize=3.5, linewidth=1.4, **style)
            ax.fill_between(
                places[mean.index], mean - error, mean + error, color=color, alpha=0.2, lw=0
            )
        else:
            ax.errorbar(mean.index, mean, error, fmt="o", capsize=3, **style)
    if not is_scale:
        ax.set_xticks(range(len(places)), map(_text, places), rotation=20, ha="right")
        ax.set_xlim(-0.5, len(places) - 0.5)
    ax.set(xlabel=column_label(x), ylabel=column_label(y))
    if by:
        ax.legend(frameon=False, title=None if _symbol(by) else column_label(by))
    return ax


def heat_map(table: pd.DataFrame, x: str, y: str, value: str, ax: Axes | None = None) -> Axes:
    """A phase diagram: the mean of `value` for each pair of `x` and `y`, in tiles of equal size."""
    table, ax = _rows(table, [x, y], value), axes(ax)
    columns, rows = _levels(table[x]), _levels(table[y])
    tiles = [rows.get_indexer(table[y]), columns.get_indexer(table[x])]
    means = table[value].astype(float).groupby(tiles).mean().unstack()
    mesh = ax.pcolormesh(range(len(columns)), range(len(rows)), means.to_numpy(), rasterized=True)
    colorbar(ax, mesh, column_label(value))
    for axis, levels in ((ax.xaxis, columns), (ax.yaxis, rows)):
        stride = math.ceil(len(levels) / _MOST_TICKS) if _is_scale(levels) else 1
        axis.set_ticks(range(0, len(levels), stride), map(_text, levels[::stride]))
    ax.set(xlabel=column_label(x), ylabel=column_label(y))
    return ax


def _rows(table: pd.DataFrame, keys: list[str], value: str) -> pd.DataFrame:
    check_columns(table, *keys, numeric=[value])
    if table.empty:
        raise InputError("The table has no rows to draw. Check how it was filtered.")
    return carry_forward(table, keys) if "step" in keys and "run" in table else final_rows(table)


def _is_scale(values: pd.Series | pd.Index) -> bool:
    return values.dtype.kind in "iuf" and not values.hasnans


def _levels(values: pd.Series) -> pd.Index:
    levels = pd.Index(values.unique())
    return levels.sort_values() if _is_scale(values) else levels


def column_label(name: str) -> str:
    return _LABELS.get(name) or axis_label(name)


def _symbol(name: str) -> str:
    return PARAMETERS[name].symbol if name in PARAMETERS else ""


def _text(value: object) -> str:
    if pd.isna(value):
        return "none"
    return f"{value:g}" if isinstance(value, float) else literal(value)


def _legend_entry(name: str, value: object) -> str:
    # The space keeps Matplotlib from hiding an entry that starts with an underscore.
    return f"{_symbol(name)} = {_text(value)}" if _symbol(name) else f" {_text(value)}"
