"""Pictures of a run's history: opinions over time, and in the plane of two topics."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from nbcm_mesa.errors import InputError, counted, unknown
from nbcm_mesa.measures import events
from nbcm_mesa.measures.camps import CAMP_SHARE, find_camps
from nbcm_mesa.measures.clusters import cluster_labels
from nbcm_mesa.measures.histories import TOPIC, check_history, has_topics, read_history
from nbcm_mesa.network import Floats
from nbcm_mesa.parameters import listed
from nbcm_mesa.plots.camp_marks import draw_dots, ring_camps
from nbcm_mesa.plots.projection import Projection, Topics, evenly_spaced, sample_agents
from nbcm_mesa.plots.style import axes
from nbcm_mesa.plots.topic_panels import size_in_inches, topic_panels

_MOST_LINES, _MOST_POINTS = 1000, 500  # more would draw slowly, and show nothing new
_MOST_TRAILS = 200  # in the plane, where more would hide the dots
_EVENTS = ("jumps", "crossings", "temporary_consensus", "pseudo_convergence")


def trajectories(
    history: pd.DataFrame,
    ax: Axes | None = None,
    *,
    gap: float | None = None,
    mark: str | Collection[str] = (),
    topic: Topics = None,
) -> Axes:
    """Plot each agent's opinion over time, in the color of its last one, with a panel per topic.

    Of more than 1,000 agents, or fewer with many topics, a sample is drawn that spans the starting
    opinions. Dashed lines mark the run's interventions.

    Parameters
    ----------
    history : pandas.DataFrame
        Opinions, with a row per tick and a column per agent, as from `model.history()`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    gap : float, optional
        If given, the final clusters that this gap parts each get one color: that of their mean.
    mark : str or list of str, optional
        Events to show, as `analysis` finds them: "jumps", "crossings", "temporary_consensus" or
        "pseudo_convergence".
    topic : int or list of int, optional
        Which topics to show. The default is all.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Save the picture with `ax.figure.savefig(path)`. The panels of several topics are
        its `child_axes`.

    Examples
    --------
    >>> from nbcm_mesa import NeighborhoodDW, plots
    >>> model = NeighborhoodDW("karate", max_steps=50, rng=1)
    >>> model.run_model()
    >>> plots.trajectories(model.history(), mark="jumps").figure.savefig("opinions.png")
    """
    values, shown = project(history, topic)
    for name in (names := listed(mark)):
        if name not in _EVENTS:
            raise unknown("event", name, _EVENTS)
    last = values[-1]
    if gap is not None:
        clusters = cluster_labels(last, gap, shown.space)
        last = pd.DataFrame(last).groupby(clusters).transform("mean").to_numpy().reshape(last.shape)
    count = len(shown.topics)
    ax = axes(ax, size_in_inches(count, (6.4, 4.8)) if shown.has_plane else None)
    panels = draw_paths(ax, history, values, shown, shown.colors(last), bool(names))
    if names:
        _mark_events(dict(zip(shown.topics, panels, strict=True)), history, names)
        row: Any = {"ncols": len(names), "frameon": False, "borderaxespad": 0, "borderpad": 0}
        handles = panels[0].get_legend_handles_labels()
        ax.legend(*handles, loc="upper right", fontsize="small", **(row if shown.has_plane else {}))
    return ax


def plane(history: pd.DataFrame, ax: Axes | None = None, *, topic: Topics = None) -> Axes:
    """Plot the last opinions in the plane of two topics, with trails from the start and the camps.

    Each camp has a ring, and its share of the agents. Camps are found on all topics.

    Parameters
    ----------
    history : pandas.DataFrame
        Opinions on several topics, as from `model.history()`. `history.loc[:100]` shows tick 100.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    topic : list of int, optional
        The topics on the horizontal and the vertical axis. The default is the two on which the last
        opinions vary most.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Save the picture with `ax.figure.savefig(path)`.

    Examples
    --------
    >>> from nbcm_mesa import NeighborhoodDW, plots
    >>> model = NeighborhoodDW(topics=2, epsilon=0.25, zeta=0.4, max_steps=300, rng=1)
    >>> model.run_model()
    >>> plots.plane(model.history()).figure.savefig("plane.png")
    """
    values, shown = project(history, topic)
    if not shown.has_plane:
        raise InputError(
            "A plane needs two topics. Give the history of a model with several, and choose as in "
            "topic=[0, 1]. For one topic, use plots.trajectories."
        )
    return draw_plane(ax, history, values, shown)


def project(history: pd.DataFrame, topic: Topics = None) -> tuple[Floats, Projection]:
    """A history's opinions, with any gaps in a user's own, and what a picture shows of them."""
    check_history(history)
    has_gaps = history.isna().any(axis=None)
    values, _, space = read_history(history.fillna(math.inf) if has_gaps else history)
    if has_gaps:
        values[np.isinf(values)] = np.nan
    return values, Projection(space, values[-1], [values], topic, _topic_names(history))


def _topic_names(history: pd.DataFrame) -> list[int | str]:
    """The topics' labels, in the order of `read_history`."""
    return history.columns.unique(TOPIC).sort_values().tolist() if has_topics(history) else [0]


def draw_paths(
    ax: Axes,
    history: pd.DataFrame,
    values: Floats,
    shown: Projection,
    colors: Floats,
    has_legend: bool = False,
) -> list[Axes]:
    """Draw a line per agent and topic, and return the topics' axes."""
    steps, total, load = history.index.to_numpy(), values.shape[1], math.ceil(len(shown.topics) / 4)
    agents = sample_agents(values[0], _MOST_LINES // load)
    is_sample = len(agents) < total
    rows = evenly_spaced(len(values), _MOST_POINTS if is_sample else 10 * _MOST_POINTS // load)
    panels = topic_panels(
        ax,
        shown,
        (steps[0], max(steps[-1], steps[0] + 1)),
        history.attrs.get("interventions", ()),
        f"{len(agents):,} of {total:,} agents" * is_sample,
        has_legend,
    )
    drawn, colors = values[np.ix_(rows, agents)], colors[agents]
    alpha = min(0.8, max(0.15, 60 / len(agents)))
    for panel, topic in zip(panels, shown.topics, strict=True):
        heights = shown.on(drawn, topic).T
        paths = list(np.stack(np.broadcast_arrays(steps[rows], heights), axis=-1))
        panel.add_collection(LineCollection(paths, colors=colors, lw=0.8, alpha=alpha, zorder=1))
        if len(steps) == 1:
            panel.scatter(np.full(len(agents), steps[0]), heights[:, 0], 8, colors, clip_on=False)
    return panels


def last_camps(history: pd.DataFrame, values: Floats, shown: Projection) -> tuple[Floats, Floats]:
    """The places of the camps in a history's last row, and their shares of the agents."""
    camps = find_camps(values[-1], history.attrs.get("camp_share", CAMP_SHARE), shown.space)
    return camps.places, camps.sizes / values.shape[1]


def draw_plane(ax: Axes | None, history: pd.DataFrame, values: Floats, shown: Projection) -> Axes:
    """Draw the trails, the last opinions and their camps."""
    places, shares = last_camps(history, values, shown)
    ax, agents = axes(ax), sample_agents(values[0], _MOST_TRAILS)
    rows = evenly_spaced(len(values), _MOST_POINTS)
    trails = shown.on(values[np.ix_(rows, agents)], shown.colored).swapaxes(0, 1)
    colors = shown.colors(values[-1, agents])
    ax.add_collection(LineCollection(list(trails), colors=colors, lw=0.6, alpha=0.35, zorder=1))
    ax.scatter(trails[:, 0, 0], trails[:, 0, 1], 6, color="0.7", linewidths=0, label="At the start")
    draw_dots(ax, values[-1], shown)
    ring_camps(ax, places, shares, shown)
    found = f"{counted(len(shares), 'camp')} (ringed)" if len(shares) else "No camp"
    part = f"; 2 of {shown.space.topics} topics" * (shown.space.topics > 2)
    ax.set_title(
        f"{found} at tick {history.index[-1]:,}\nTrails from tick {history.index[0]:,}{part}"
    )
    return ax


def _mark_events(panels: dict[int, Axes], history: pd.DataFrame, names: Collection[str]) -> None:
    """Find the named events in the history, and mark them on each topic's axes."""
    topics: list[Any] = _topic_names(history)
    found = {name: getattr(events, name)(history) for name in names if name != "crossings"}
    for topic, ax in panels.items():
        suffix = f"_{topic}" * (len(topics) > 1)
        if (rests := found.get("pseudo_convergence")) is not None:
            spans = list(zip(rests["start"], rests["end"] - rests["start"], strict=True))
            style: Any = {"color": "0.9", "zorder": 0, "transform": ax.get_xaxis_transform()}
            ax.broken_barh(spans, (0, 1), label="Pseudo-convergence", **style)
        if "crossings" in names:
            swaps = events.crossings(history, topic=topics[topic])
            points = swaps["step"], swaps["opinion"]
            ax.plot(*points, "x", color="0.3", ms=3, mew=0.5, label="Crossing")
        if (groups := found.get("temporary_consensus")) is not None:
            bars = groups[f"opinion{suffix}"], groups["start"], groups["end"]
            ax.hlines(*bars, color="black", lw=3, capstyle="round", label="Temporary consensus")
        if (jumps := found.get("jumps")) is not None:
            points = jumps["step"], jumps[f"after{suffix}"]
            ax.plot(*points, "o", color="k", mfc="none", ms=4, label="Jump")
