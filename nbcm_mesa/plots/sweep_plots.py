"""Pictures of a sweep's table: means over runs, against one parameter or two."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from nbcm_mesa.errors import InputError, unknown
from nbcm_mesa.measures.averages import (
    carry_forward,
    check_columns,
    final_rows,
    groups,
    means_and_errors,
)
from nbcm_mesa.measures.contrasts import RESULTS
from nbcm_mesa.parameters import PARAMETERS
from nbcm_mesa.plots.marks import draw_lines, ticks_of_interventions
from nbcm_mesa.plots.style import PALETTE, axes, axis_label, colorbar, distinct_colors, literal

Style = dict[str, Any]  # keywords of Matplotlib's `plot`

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
_DASHES = ("solid", "dashed", "dotted", "dashdot", (0, (5, 1, 1, 1, 1, 1)))
_LONE_COLOR = "0.35"  # of a line that stands for no value, beside panels whose colors do
MOST_DASHED = len(_DASHES)
_MARKERS = "os^Dv"  # so that points in one place all show, also in black and white
_NARROWEST_AXIS = 150  # points, in a journal's column
_MOST_MARKS = 25  # on a line with more points, markers would overlap
_MOST_TICKS = 9  # labels on an axis of evenly spaced values


def lines(
    table: pd.DataFrame, x: str, y: str, by: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot a result's mean over runs against a parameter, with a band of one standard error.

    Parameters that are neither `x` nor `by` are pooled.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from `sweep`.
    x : str
        The parameter on the horizontal axis. With "step", runs that have stopped keep their last
        state.
    y : str
        The result to average, such as a measure's name.
    by : str, optional
        A parameter that gets a line for each of its values.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Save the picture with `ax.figure.savefig(path)`.

    Examples
    --------
    >>> from nbcm_mesa import NeighborhoodDW, plots, sweep
    >>> grid = {"sigma": [0, 1], "epsilon": [0.1, 0.3], "max_steps": 20}
    >>> table = sweep(NeighborhoodDW, grid, runs=3, workers=1)
    >>> plots.lines(table, "epsilon", "variance", by="sigma").figure.savefig("lines.png")
    """
    if by is None:
        return lines_by(table, x, y, [], ax, color=PALETTE[0])
    return lines_by(table, x, y, [by], ax)


def lines_by(
    table: pd.DataFrame, x: str, y: str, keys: list[str], ax: Axes | None = None, **given: str
) -> Axes:
    """`lines`, with one for each combination of the `keys`, and with any `given` style."""
    table = _rows_to_draw(table, [x, *keys], y)
    ax, has_numbers = axes(ax), is_numeric(table[x])
    places = levels(table[x])
    parts = _styled_groups(ax, table, keys, has_numbers, {})
    for number, (rows, style) in enumerate(parts):
        mean, error = (part[y] for part in means_and_errors(rows, [y], places.get_indexer(rows[x])))
        style |= given
        if has_numbers:
            if len(mean) > _MOST_MARKS or x == "step":
                style["marker"] = ""
            _draw_band(ax, places[mean.index], mean, (mean - error, mean + error), style)
        else:
            _draw_points(ax, mean.index, mean, error, (number, len(parts), len(places)), style)
    if not has_numbers:
        ax.set_xticks(range(len(places)), map(_text, places), rotation=20, ha="right")
        ax.set_xlim(-0.5, len(places) - 0.5)
    if x == "step":
        draw_lines(ax, ticks_of_interventions(table))
    ax.set(xlabel=column_label(x), ylabel=column_label(y))
    _add_legend(ax, keys)
    return ax


def heat_map(table: pd.DataFrame, x: str, y: str, value: str, ax: Axes | None = None) -> Axes:
    """Plot a phase diagram: a result's mean over runs for each pair of two parameters' values.

    All tiles have the same size, however the values are spaced. Other parameters are pooled.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from `sweep`.
    x, y : str
        The parameters on the horizontal and the vertical axis.
    value : str
        The result to average, such as a measure's name.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Save the picture with `ax.figure.savefig(path)`.

    Examples
    --------
    >>> from nbcm_mesa import NeighborhoodDW, plots, sweep
    >>> grid = {"sigma": [0, 1], "epsilon": [0.1, 0.3], "max_steps": 20}
    >>> table = sweep(NeighborhoodDW, grid, runs=3, workers=1)
    >>> plots.heat_map(table, "epsilon", "sigma", "variance").figure.savefig("phases.png")
    """
    table, ax = _rows_to_draw(table, [x, y], value), axes(ax)
    columns, rows = levels(table[x]), levels(table[y])
    tiles = [rows.get_indexer(table[y]), columns.get_indexer(table[x])]
    means = table[value].astype(float).groupby(tiles).mean().unstack()
    mesh = ax.pcolormesh(range(len(columns)), range(len(rows)), means.to_numpy(), rasterized=True)
    colorbar(ax, mesh, column_label(value))
    _label_levels(ax.xaxis, columns)
    _label_levels(ax.yaxis, rows)
    ax.set(xlabel=column_label(x), ylabel=column_label(y))
    return ax


def differences(contrast: pd.DataFrame, x: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot each cell's difference from its control, with its 95% interval and a line at zero.

    Parameters
    ----------
    contrast : pandas.DataFrame
        A table from `sweeps.contrast`.
    x : str, optional
        The column on the horizontal axis. The default is "step" if there is one, and else the
        parameter with the most values. Each combination of the others gets a color. Over time, the
        parameter with the most values gets dashes instead, if it has up to five.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Save the picture with `ax.figure.savefig(path)`.

    Examples
    --------
    >>> from nbcm_mesa import NeighborhoodDW, plots, sweep, sweeps
    >>> grid = {"sigma": [0, 1], "epsilon": [0.1, 0.3], "max_steps": 20}
    >>> table = sweep(NeighborhoodDW, grid, runs=3, workers=1)
    >>> effects = sweeps.contrast(table, "variance", baseline={"sigma": 1})
    >>> plots.differences(effects).figure.savefig("effects.png")
    """
    names = contrast_parameters(contrast)
    if contrast.empty or not names or not set(RESULTS) <= set(contrast):
        raise InputError("There are no differences to draw. Give a table from sweeps.contrast.")
    x = x or names[0]
    if x not in names:
        raise unknown("parameter", x, names)
    ax, places, keys = axes(ax), levels(contrast[x]), [name for name in names if name != x]
    ax.axhline(0, color="0.5", linewidth=0.8)
    parts = _styled_groups(ax, contrast, keys, x == "step", contrast.attrs.get("levels", {}))
    for number, (rows, style) in enumerate(parts):
        mean, low, high = (rows[name] for name in RESULTS[1:])
        if x == "step":
            _draw_band(ax, rows[x], mean, (low, high), style | {"marker": ""})
        else:
            at, errors = places.get_indexer(rows[x]), (mean - low, high - mean)
            _draw_points(ax, at, mean, errors, (number, len(parts), len(places)), style)
    if x == "step":
        draw_lines(ax, ticks_of_interventions(contrast))
    else:
        _label_levels(ax.xaxis, places)
        ax.set_xlim(-0.5, len(places) - 0.5)
    value, baseline = contrast.attrs.get("value"), contrast.attrs.get("baseline")
    what = f"{column_label(value)}: difference" if value else "Difference"
    against = f"from {_describe(baseline)},\nwith" if baseline else "with"
    ax.set(xlabel=column_label(x), ylabel=f"{what}\n{against} 95% interval")
    _add_legend(ax, keys)
    return ax


def contrast_parameters(contrast: pd.DataFrame) -> list[str]:
    """A contrast's parameters: any "step", and then from the most values to the fewest."""
    names = list(contrast)[: list(contrast).index("runs")] if "runs" in contrast else []
    return sorted(names, key=lambda x: (x != "step", -contrast[x].nunique(), x == "sigma"))


def _draw_band(
    ax: Axes, at: ArrayLike, mean: pd.Series, ends: tuple[pd.Series, pd.Series], style: Style
) -> None:
    """Draw a line, and a band between two ends."""
    ax.plot(at, mean, linewidth=1.4, markersize=4.5, fillstyle="none", **style)
    alpha = 0.1 if "linestyle" in style else 0.2  # bands of one color add up
    ax.fill_between(at, *ends, color=style["color"], alpha=alpha, lw=0)


def _draw_points(
    ax: Axes,
    at: ArrayLike,
    mean: pd.Series,
    errors: ArrayLike,
    place: tuple[int, ...],
    style: Style,
) -> None:
    """Draw one group's points with bars, beside those of the other groups and small enough.

    `place` has the group's number, the number of groups, and that of the categories.
    """
    number, count, categories = place
    gap = 0.8 / (count + 1)
    size = min(rcParams["lines.markersize"], _NARROWEST_AXIS * gap / categories)
    beside = np.add(at, (number - (count - 1) / 2) * gap)
    ax.errorbar(beside, mean, errors, linestyle="", markersize=size, capsize=size / 2, **style)


def _styled_groups(
    ax: Axes,
    table: pd.DataFrame,
    keys: list[str],
    can_dash: bool,
    known: Mapping[str, Sequence[object]],
) -> list[tuple[pd.DataFrame, Style]]:
    """The rows of each combination of the keys' values, with its style.

    Of several keys, the first gets dashes if there are enough kinds. The others then have the
    colors that they have without it, and the legend has an entry for each color and each dash.
    `known` has all values of parameters of which the table has only some.
    """
    ranks = [levels(table[key]).get_indexer(table[key]) for key in reversed(keys)]
    table = table.iloc[np.lexsort(ranks)] if keys else table
    is_dashed = can_dash and len(keys) > 1 and len(levels(table[keys[0]])) <= MOST_DASHED
    parts = list(groups(table, keys[is_dashed:]))
    styles = _styles([values for values, _ in parts], known)
    if not is_dashed:
        return [(rows, style) for (_, rows), style in zip(parts, styles, strict=True)]
    dashed, found = levels(table[keys[0]]), []
    for (values, rows), style in zip(parts, styles, strict=True):
        color = style["color"]
        ax.plot([], [], color=color, label=_describe(values))
        for number, line in rows.groupby(dashed.get_indexer(rows[keys[0]])):
            found.append((line, {"color": color, "linestyle": _DASHES[number]}))
    for value, dashes in zip(dashed, _DASHES, strict=False):
        ax.plot([], [], color="0.55", linestyle=dashes, label=_describe({keys[0]: value}))
    return found


def _styles(cells: list[dict[str, Any]], known: Mapping[str, Sequence[object]]) -> list[Style]:
    """A color, a marker and a label for each of these combinations of parameters' values."""
    names, numbers, count = list(cells[0]), np.arange(len(cells)), len(cells)
    if len(names) == 1 and names[0] in known:
        every = levels(pd.Series(known[names[0]]))
        if (found := every.get_indexer(pd.Series([x[names[0]] for x in cells]))).min() >= 0:
            numbers, count = found, len(every)
    colors: list[ColorType]
    if not names:
        colors = [_LONE_COLOR]
    elif names == ["sigma"] and all(isinstance(x["sigma"], int | float | np.number) for x in cells):
        colors = [_SIGMA_COLORS(float(x["sigma"])) for x in cells]  # the same in all plots
    elif any(map(symbol, names)):  # so that the palette's colors mean σ wherever symbols are used
        colors = list(colormaps["plasma"](np.linspace(0, 0.85, count))[numbers])
    else:
        colors = list(distinct_colors(count)[numbers])
    return [
        {"color": color, "marker": _MARKERS[number % len(_MARKERS)], "label": _legend_entry(x)}
        for x, color, number in zip(cells, colors, numbers, strict=True)
    ]


def _add_legend(ax: Axes, keys: list[str]) -> None:
    """Explain the styles, if there are any. See `_legend_entry` for the title."""
    if keys:
        has_title = len(keys) == 1 and not symbol(keys[0])
        ax.legend(frameon=False, title=column_label(keys[0]) if has_title else None)


def _describe(values: dict[str, Any]) -> str:
    """Parameters with their values, as in "σ = 0, rewiring = none"."""
    parts = (
        _text(x)  # such a label speaks for itself, and is long
        if name == "interventions" and re.match(r"\d+:", str(x))
        else f"{symbol(name) or literal(name)} = {_text(x)}"
        for name, x in values.items()
    )
    return ", ".join(parts).lstrip("_")  # Matplotlib hides an entry that starts with one


def _rows_to_draw(table: pd.DataFrame, keys: list[str], value: str) -> pd.DataFrame:
    """Check the columns. Return all steps if the plot is over time, and else each run's last."""
    check_columns(table, *keys, numeric=[value])
    if table.empty:
        raise InputError("The table has no rows to draw. Check how it was filtered.")
    return carry_forward(table, keys) if "step" in keys and "run" in table else final_rows(table)


def is_numeric(values: pd.Series | pd.Index) -> bool:
    """Whether the values can stand on a numeric axis. If not, they are categories."""
    return values.dtype.kind in "iuf" and not values.hasnans


def levels(values: pd.Series) -> pd.Index:
    """The distinct values: sorted if numeric, and else in order of appearance."""
    found = pd.Index(values.unique())
    return found.sort_values() if is_numeric(values) else found


def _label_levels(axis: Axis, places: pd.Index) -> None:
    """Label evenly spaced values on an axis. Of many numbers, only some get a label."""
    stride = math.ceil(len(places) / _MOST_TICKS) if is_numeric(places) else 1
    texts = [re.sub(r";(?=\d+:)", "\n", _text(x)) for x in places[::stride]]  # a tick to a line
    axis.set_ticks(range(0, len(places), stride), texts)


def column_label(name: str) -> str:
    """An axis label for a column of a sweep's table."""
    return _LABELS.get(name) or axis_label(name)


def symbol(name: str) -> str:
    """A parameter's symbol, or "" if it has none."""
    return PARAMETERS[name].symbol if name in PARAMETERS else ""


def _text(value: object) -> str:
    """A parameter's value as a label."""
    if pd.isna(value):
        return "none"
    return f"{value:g}" if isinstance(value, float) else literal(value)


def _legend_entry(values: dict[str, Any]) -> str:
    """A line's label. That of one parameter without a symbol leaves its name to the title."""
    if len(values) != 1 or any(map(symbol, values)):
        return _describe(values)
    # The space keeps Matplotlib from hiding an entry that starts with an underscore.
    return f" {_text(*values.values())}"
