"""Figures of lettered panels, with a caption, and with their legends off the curves."""

import math
import re
import textwrap
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from string import ascii_lowercase
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from nbcm_mesa.plots.style import axes, literal

_MM = 1 / 25.4  # inches
ONE_COLUMN, TWO_COLUMNS = 85 * _MM, 175 * _MM
_PANEL_HEIGHT = 52 * _MM
_LONGEST_LABEL, _LONGEST_ENTRY = 28, 32  # characters on a line, in print
_MOST_STACKED = 3  # panels in one column
_PRINT_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 9,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "legend.title_fontsize": 7,
    "legend.handlelength": 2.2,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    "legend.labelspacing": 0.3,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
}


class Panel(NamedTuple):
    """One panel: what draws it, and sentences on what its marks mean."""

    draw: Callable[[Axes], object]
    note: str


def print_style() -> AbstractContextManager[None]:
    """The context in which to make and save a `print_figure`, for the sizes of its text."""
    return mpl.rc_context(_PRINT_STYLE)


def screen_figure(panels: Sequence[Panel], title: str) -> Figure:
    """Panels of one kind, three in a row, with the legend that they share on their right."""
    columns = min(len(panels), 3)
    figure = Figure(layout="constrained")
    width, height = 4.3 * columns, 3.4 * math.ceil(len(panels) / columns)
    grid = _draw(figure, panels, columns)
    if entries := max(map(_take_legend, grid), key=lambda x: len(x.get("labels", ()))):
        ncols = math.ceil(len(entries["labels"]) / (3.5 * height))  # entries to an inch
        legend = figure.legend(**entries, loc="outside right center", ncols=ncols)
        width += _inches(legend)[0]
    figure.set_size_inches(width, height)
    add_letters(grid)
    add_caption(figure, notes(panels))
    figure.suptitle(literal(title), wrap=True)
    return figure


def print_figure(panels: Sequence[Panel], caption: str) -> Figure:
    """Panels at the width of a journal's column, or of two if they are many. Legends go on top."""
    columns = min(math.ceil(len(panels) / _MOST_STACKED), 3)
    rows = math.ceil(len(panels) / columns)
    width = ONE_COLUMN if columns == 1 else TWO_COLUMNS
    figure = Figure((width, rows * _PANEL_HEIGHT), layout="constrained")
    grid, legends = _draw(figure, panels, columns), [0.0] * rows
    for ax in figure.axes:  # colorbars too
        ax.set_ylabel(_wrapped(ax.get_ylabel(), _LONGEST_LABEL))
    taken = [_take_legend(ax) for ax in grid]
    figure.draw_without_rendering()  # to know how wide the axes are
    for number, (ax, entries) in enumerate(zip(grid, taken, strict=True)):
        if entries:
            legends[number // columns] = max(legends[number // columns], _legend_above(ax, entries))
    figure.set_figheight(rows * _PANEL_HEIGHT + sum(legends))
    add_letters(grid)
    add_caption(figure, caption)
    return figure


def _draw(figure: Figure, panels: Sequence[Panel], columns: int) -> list[Axes]:
    """Draw the panels row by row."""
    spec = figure.add_gridspec(math.ceil(len(panels) / columns), columns)
    grid = [axes(figure.add_subplot(spec[number])) for number in range(len(panels))]
    for ax, panel in zip(grid, panels, strict=True):
        panel.draw(ax)
    return grid


def _take_legend(ax: Axes) -> dict[str, Any]:
    """Remove any legend of the axes, and return the arguments that make it again."""
    if (legend := ax.get_legend()) is None:
        return {}
    legend.remove()
    handles, labels = ax.get_legend_handles_labels()
    title = legend.get_title().get_text() or None
    return {"handles": handles, "labels": labels, "title": title, "frameon": False}


def _legend_above(ax: Axes, entries: dict[str, Any]) -> float:
    """Put a legend above the axes, in as many columns as fit. Return its height in inches."""
    labels = [_wrapped(label, _LONGEST_ENTRY) for label in entries["labels"]]
    entries = {**entries, "labels": labels}
    place: Any = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0.2}
    for ncols in range(min(len(labels), 6), 0, -1):
        width, height = _inches(ax.legend(**entries, ncols=ncols, **place))
        if width <= ax.bbox.width / ax.figure.dpi:
            break
    return height


def _inches(legend: Legend) -> tuple[float, float]:
    box = legend.get_window_extent()
    return box.width / legend.figure.dpi, box.height / legend.figure.dpi


def _wrapped(text: str, width: int) -> str:
    return "\n".join(textwrap.fill(line, width) for line in text.split("\n"))


def letter(number: int) -> str:
    """The label of the panel with this number, from "(a)" to "(z)", and on with "(aa)"."""
    rounds, place = divmod(number, len(ascii_lowercase))
    return f"({ascii_lowercase[place] * (rounds + 1)})"


def add_letters(grid: Sequence[Axes]) -> None:
    """Letter the panels, if there are several."""
    for number, ax in enumerate(grid if len(grid) > 1 else ()):
        ax.set_title(letter(number), loc="left", ha="right", x=-0.02, weight="bold")


def notes(panels: Sequence[Panel]) -> str:
    """Each sentence of the notes once: first those that hold for all, and then by their letters."""
    letters: dict[str, list[str]] = {}
    for number, panel in enumerate(panels):
        for sentence in re.split(r"(?<=\.) ", panel.note):
            letters.setdefault(sentence, []).append(letter(number))
    sentences: dict[str, list[str]] = {"": []}
    for sentence, found in letters.items():
        sentences.setdefault(", ".join(found) * (len(found) < len(panels)), []).append(sentence)
    return " ".join(" ".join([which, *said]) for which, said in sentences.items()).strip()


def add_caption(figure: Figure, caption: str) -> None:
    """Write a caption below the panels, and make the figure taller by as much."""
    size = mpl.rcParams["font.size"] - 1
    joined = re.sub(r"(\([a-z]+\)) ", "\\1\N{NO-BREAK SPACE}", caption)  # no letter ends a line
    text = textwrap.fill(joined, int(figure.get_figwidth() * 72 / (0.56 * size)))
    figure.supxlabel(literal(text), x=0.01, ha="left", size=size, color="0.25")
    figure.set_figheight(figure.get_figheight() + (text.count("\n") + 1) * 1.2 * size / 72)
