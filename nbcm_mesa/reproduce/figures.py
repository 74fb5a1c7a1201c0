"""The paper's figures. Each is drawn by a function that returns the plot and its data."""

from collections.abc import Callable, Mapping, Sequence
from string import ascii_lowercase
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from nbcm_mesa import plots
from nbcm_mesa.measures.catalog import MEASURES
from nbcm_mesa.model import NeighborhoodDW, NeighborhoodHK, NeighborhoodModel
from nbcm_mesa.reproduce import schematic, studies
from nbcm_mesa.reproduce.studies import (
    CLUSTER_MEASURES,
    OVER_TIME,
    SEED,
    SIGMAS,
    STRUCTURE,
    SweepRunner,
)
from nbcm_mesa.sweeps import summarize

Drawn = tuple[Figure, pd.DataFrame]


class Subplot(NamedTuple):
    """One panel of a figure: the mean of `y` against `x`, with a line per value of `by`."""

    table: pd.DataFrame
    x: str
    y: str
    by: str = "sigma"
    title: str = ""


def _grid(panels: Sequence[Subplot], columns: int, same_y: bool = False) -> Drawn:
    """Draw lettered panels in a grid with shared legends, and tabulate the plotted means."""
    rows, data, legends = len(panels) // columns, [], {}
    figure = Figure(figsize=(3.4 * columns, 2.7 * rows + 0.4), layout="constrained")
    grid = figure.subplots(rows, columns, sharey=same_y)
    for index, (ax, panel) in enumerate(zip(grid.flat, panels, strict=True)):
        table, x, y, by, title = panel
        if is_of_a_tick := MEASURES[y].is_of_a_tick:  # so it is noisy, and has no meaning at step 0
            table = table[table["step"] > 0]
        plots.lines(table, x, y, by, ax).margins(x=0.02)
        ax.set_title(f"({ascii_lowercase[index]}) {title}", loc="left", fontsize="medium")
        ax.get_legend().remove()
        legends[by] = ax.get_legend_handles_labels()
        for line in ax.lines:
            line.set_linewidth(0.7 if is_of_a_tick else 1.4)
        if y == "clusters":
            ax.set_yscale("log")
            ax.yaxis.set_major_formatter("{x:g}")
        means = summarize(table.filter([by, x, "run", "steps", "converged", y]), [by, x])
        means = means.rename(columns={f"{y}_mean": "mean", f"{y}_se": "se"})
        names = {"panel": ascii_lowercase[index], "title": title, "measure": y}
        data.append(means.assign(**names)[[*names, by, x, "runs", "mean", "se"]])
    locations: Any = ("outside upper center", "outside lower center")
    for location, (lines, labels) in zip(locations, legends.values(), strict=False):
        figure.legend(lines, labels, loc=location, ncols=len(labels), frameon=False)
    return figure, pd.concat(data, ignore_index=True)


def history_table(model: NeighborhoodModel, **labels: object) -> pd.DataFrame:
    """Tabulate a run's opinions over time, after a column for each label."""
    table = model.history().add_prefix("agent_").reset_index()
    return pd.concat([table[[]].assign(**labels), table], axis=1)


def _fig1(runner: SweepRunner, runs: int) -> Drawn:
    table = schematic.meetings()
    return schematic.draw(table), table


def _fig2(runner: SweepRunner, runs: int) -> Drawn:
    """Plot four single runs from one start."""
    figure, data = Figure(figsize=(10, 6.4), layout="constrained"), []
    grid = figure.subplots(2, 2)
    for ax, (letter, rule) in zip(grid.flat, studies.FIG2.items(), strict=True):
        model = NeighborhoodDW(
            n_agents=studies.FIG2_AGENTS, **rule, measures="none", history_mb=8, rng=SEED
        )
        model.run_model()
        title = f"({letter}) {studies.describe_rule(rule)}"
        plots.trajectories(model.history(), ax).set_title(title, loc="left", fontsize="medium")
        data.append(history_table(model, panel=letter, **rule))
    return figure, pd.concat(data, ignore_index=True)


def _fig3(runner: SweepRunner, runs: int) -> Drawn:
    table = runner.sweep("fig3", runs, {"sigma": SIGMAS, "measures": ",".join(OVER_TIME)})
    return _grid([Subplot(table, "step", y) for y in OVER_TIME], 3)


def _fig4(runner: SweepRunner, runs: int) -> Drawn:
    by_sigma = runner.sweep("fig4-sigma", runs, studies.BY_SIGMA)
    by_zeta = runner.sweep("fig4-zeta", runs, studies.BY_ZETA)
    rows = (by_sigma, "sigma"), (by_zeta, "zeta")
    return _grid(
        [Subplot(table, "epsilon", y, by) for table, by in rows for y in CLUSTER_MEASURES], 4
    )


def _structure_rows(
    runner: SweepRunner, runs: int, figure: str, rows: Mapping[str, Mapping[str, object]]
) -> Drawn:
    """Plot the network's structure over time, with a row of panels per setting."""
    panels = []
    for number, (title, row) in enumerate(rows.items(), 1):
        parameters = {**row, "sigma": SIGMAS, "measures": ",".join(STRUCTURE)}
        table = runner.sweep(f"{figure}-row{number}", runs, parameters)
        panels += [Subplot(table, "step", y, title=title) for y in STRUCTURE]
    return _grid(panels, 3)


def _fig5(runner: SweepRunner, runs: int) -> Drawn:
    rows = {
        title: {"network": NeighborhoodDW(name, rng=SEED).to_networkx()}  # one graph for all runs
        for title, name in studies.NETWORKS.items()
    }
    return _structure_rows(runner, runs, "fig5", rows)


def _fig6(runner: SweepRunner, runs: int) -> Drawn:
    rows = {f"N = {n}": {"n_agents": n, "record_every": 10} for n in (100, 200, 400)}
    return _structure_rows(runner, runs, "fig6", rows)


def _fig7(runner: SweepRunner, runs: int) -> Drawn:
    table = runner.sweep("fig7", runs, studies.BY_SIZE)
    return _grid([Subplot(table, "epsilon", y, "n_agents") for y in CLUSTER_MEASURES], 2)


def _fig8(runner: SweepRunner, runs: int) -> Drawn:
    """Plot the dispersion of NDW and NHK under each kind of rewiring."""
    titles = {"none": "static", "random": "random rewiring", "homophilic": "homophilic rewiring"}
    parameters = {"rewiring": list(titles), "sigma": SIGMAS, "epsilon": studies.EPSILONS[::2]}
    panels = []
    for name, model in (("ndw", NeighborhoodDW), ("nhk", NeighborhoodHK)):
        table = runner.sweep(f"fig8-{name}", runs, parameters, model)
        for rewiring, title in titles.items():
            rows = table[table["rewiring"] == rewiring]
            panels.append(Subplot(rows, "epsilon", "dispersion", title=f"{name.upper()}, {title}"))
    return _grid(panels, 3, same_y=True)


class FigureSpec(NamedTuple):
    """How to draw a figure, its usual number of runs, and its caption."""

    draw: Callable[[SweepRunner, int], Drawn]
    runs: int  # as in the paper
    caption: str


MEANS_CAPTION = " Means of {runs} runs, with bands of one standard error."
_GRID = " The grid of ε, from 0 to 0.5 in steps of 0.025, is our choice"
FIGURES = {
    "fig1": FigureSpec(
        _fig1,
        1,
        f"One meeting of i and j, with ρ = 1. The opinions and ε = {schematic.EPSILON} are our "
        "choice. m is an agent's neighborhood opinion, d(i, j) is how far i finds j, and an arrow "
        "points at an agent who listens.",
    ),
    "fig2": FigureSpec(
        _fig2,
        1,
        "Four runs from one start on G(100, 0.3). A line has the color of its last opinion.",
    ),
    "fig3": FigureSpec(
        _fig3,
        20,
        "Six measures over time on G(50, 0.3). A run that has ended keeps its last values."
        + MEANS_CAPTION,
    ),
    "fig4": FigureSpec(
        _fig4,
        5,
        "Final clusters on G(50, 0.3): by σ at ζ = 0.2 (top), and by ζ at σ = 0.5 (bottom)."
        f"{MEANS_CAPTION}{_GRID}, as are the values of σ and ζ.",
    ),
    "fig5": FigureSpec(
        _fig5,
        5,
        "One Holme–Kim graph and one Newman–Watts–Strogatz graph of 50 agents, and Zachary's "
        "karate club." + MEANS_CAPTION,
    ),
    "fig6": FigureSpec(
        _fig6, 5, "G(N, 0.3) at three sizes, measured at every tenth tick." + MEANS_CAPTION
    ),
    "fig7": FigureSpec(
        _fig7,
        5,
        f"Final clusters on G(N, 0.3) at σ = 0.5.{MEANS_CAPTION}{_GRID}, as are the sizes.",
    ),
    "fig8": FigureSpec(
        _fig8,
        20,
        "Not in the paper: both models under each kind of rewiring, on G(50, 0.3). A dispersion "
        "index of 1 is one cluster, and 0.5 is two equal ones." + MEANS_CAPTION,
    ),
}
