"""Dashed lines at the ticks of interventions, in the plots whose horizontal axis is time."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from itertools import groupby

import pandas as pd
from matplotlib.axes import Axes

from nbcm_mesa.plots.style import LABEL_BOX, literal

_MOST_LABELS, _LONGEST_LABEL = 20, 50  # that fit side by side; characters


def mark_run(ax: Axes, marks: Sequence[tuple[int, str]]) -> None:
    """Mark and label a run's interventions, as far as they are in view."""
    first, last = ax.get_xlim()
    shown = [(tick, text) for tick, text in marks if first <= tick <= last]
    draw_lines(ax, (tick for tick, _ in shown))
    # Those too close to be read apart share a label, with the last value of each name.
    for _, group in groupby(shown, lambda mark: mark[0] * _MOST_LABELS // (last - first)):
        ticks, texts = zip(*group, strict=True)
        when = f"Tick {ticks[0]:,}" + (f" to {ticks[-1]:,}" if ticks[-1] > ticks[0] else "")
        what = ", ".join({text.partition(" = ")[0]: text for text in texts}.values())
        label = literal(textwrap.shorten(f"{when}: {what}", _LONGEST_LABEL, placeholder=" …"))
        is_at_start = (ticks[-1] - first) * _MOST_LABELS < last - first  # no room on its left
        ax.annotate(
            label,
            (ticks[-1], 0.98),
            (3 if is_at_start else -2, 0),
            xycoords=ax.get_xaxis_transform(),
            textcoords="offset points",
            rotation=90,
            ha="left" if is_at_start else "right",
            va="top",
            size="small",
            bbox=LABEL_BOX,
            in_layout=False,
        )


def ticks_of_interventions(table: pd.DataFrame) -> list[int]:
    """The ticks that the labels in a sweep's column `interventions` name, within its steps."""
    labels = table["interventions"].unique() if "interventions" in table else ()
    ticks = (int(x) for label in labels for x in re.findall(r"(?:^|;)(\d+):", str(label)))
    return [tick for tick in ticks if 0 < tick <= table["step"].max()]


def draw_lines(ax: Axes, ticks: Iterable[int]) -> None:
    """Draw a dashed line at each tick."""
    if places := sorted(set(ticks)):
        across = ax.get_xaxis_transform()
        ax.vlines(places, 0, 1, "0.15", "dashed", linewidths=0.8, transform=across)
