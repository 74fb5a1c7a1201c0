"""The picture of a whole run, which the command, the dashboard and notebooks give."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nbcm_mesa.network import Floats, Network
from nbcm_mesa.plots.camp_marks import label_camps
from nbcm_mesa.plots.history_plots import draw_paths, draw_plane, last_camps, project
from nbcm_mesa.plots.network_plots import draw_histogram, draw_key, draw_network
from nbcm_mesa.plots.projection import Projection
from nbcm_mesa.plots.sheets import add_letters
from nbcm_mesa.plots.style import axes, literal
from nbcm_mesa.plots.topic_panels import size_in_inches


def run_figure(history: pd.DataFrame, before: Network, after: Network, title: str) -> Figure:
    """The opinions over time, any plane of two topics, and the first and the last network."""
    values, shown = project(history)
    width, height = size_in_inches(len(shown.topics), (6 if shown.has_plane else 8, 5.7))
    columns = {"paths": width, "plane": 5.0} if shown.has_plane else {"paths": width}
    if not (shown.has_plane and after.is_mixed):  # the plane has all that there is to show
        columns["before"] = 4.0
    figure = Figure((sum(columns.values()), height + 0.8), layout="constrained")
    mosaic: Any = [list(columns), [name.replace("before", "after") for name in columns]]
    panels: Any = figure.subplot_mosaic(mosaic, width_ratios=list(columns.values()))
    figure.suptitle(literal(title), wrap=True)
    draw_paths(axes(panels["paths"]), history, values, shown, shown.colors(values[-1]))
    panels["paths"].set_title("Opinions, colored by where they end")
    if shown.has_plane:
        draw_plane(panels["plane"], history, values, shown)
    else:
        panels["paths"].set_title("Camps", loc="right", size="medium")
        label_camps(panels["paths"], *last_camps(history, values, shown))
    if "before" in panels:
        what = "Opinions" if after.is_mixed else "Network"
        for name, row in (("before", 0), ("after", -1)):
            axes(panels[name]).set_title(f"{what} {name} (tick {history.index[row]:,})")
        _draw_ends([panels["before"], panels["after"]], [before, after], values[[0, -1]], shown)
    add_letters(list(panels.values()))
    return figure


def _draw_ends(
    panels: list[Axes], networks: list[Network], ends: Floats, shown: Projection
) -> None:
    """Draw the first and the last state. They share a key if they are drawn alike."""
    keyed: dict[type, list[Any]] = {}
    for ax, ties, opinions in zip(panels, networks, ends, strict=True):
        if ties.is_mixed:
            draw_histogram(ax, opinions, shown)
        elif (drawn := draw_network(ax, ties, opinions, shown)) is not None:
            keyed.setdefault(type(drawn), []).append(drawn)
    for alike in keyed.values():
        beside = [drawn.axes for drawn in alike]
        if shown.has_plane:
            draw_key(beside, shown)
            continue
        for drawn in alike:
            drawn.set_clim(vmax=max(other.get_clim()[1] for other in alike))
        beside[0].figure.colorbar(alike[0], ax=beside, label=alike[0].get_label(), shrink=0.6)


def opinions_figure(history: pd.DataFrame) -> Figure:
    """A small picture of the opinions over time, and of the plane if there are several topics."""
    values, shown = project(history)
    width, height = size_in_inches(len(shown.topics), (6, 3.6)) if shown.has_plane else (7, 2.8)
    widths = [width, 4] if shown.has_plane else [width]
    figure = Figure((sum(widths), height), layout="constrained")
    paths, *planes = figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0]
    draw_paths(axes(paths), history, values, shown, shown.colors(values[-1]))
    for ax in planes:
        draw_plane(ax, history, values, shown)
    return figure
