"""Each published model's best-known figure, at σ = 1 as published, and at 0.5 and 0."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from nbcm_mesa import plots
from nbcm_mesa.classics import MODELS
from nbcm_mesa.model import NeighborhoodModel
from nbcm_mesa.reproduce import classics_studies as studies
from nbcm_mesa.reproduce.classics_studies import SIGMAS
from nbcm_mesa.reproduce.figures import MEANS_CAPTION, Drawn, FigureSpec, history_table
from nbcm_mesa.reproduce.studies import SEED, SweepRunner
from nbcm_mesa.sweeps import summarize


def _panels(rows: int, **sharing: Any) -> tuple[Figure, Any]:
    """Make an empty figure with a titled column for each σ."""
    figure = Figure(figsize=(11, 2.5 * rows + 0.9), layout="constrained")
    grid = figure.subplots(rows, len(SIGMAS), squeeze=False, **sharing)
    for ax, sigma in zip(grid[0], SIGMAS, strict=True):
        ax.set_title(f"σ = {sigma:g}{', as published' if sigma == 1 else ''}", fontweight="bold")
    return figure, grid


def _curves(table: pd.DataFrame, x: str, y: str, labels: Mapping[str, str], by: str = "") -> Drawn:
    """Plot the mean of `y` against `x` for each σ. `labels` are Matplotlib's, such as `ylabel`."""
    figure, grid = _panels(1, sharex=True, sharey=True)
    table, keys = table.astype({y: float}), ["sigma", *filter(None, [by]), x]
    for ax, sigma in zip(grid[0], SIGMAS, strict=True):
        plots.lines(table[table["sigma"] == sigma], x, y, by or None, ax).set(**labels)
        ax.label_outer()
    means = summarize(table.filter([*keys, "run", "steps", "converged", y]), keys)
    return figure, means[[*keys, "runs", f"{y}_mean", f"{y}_se"]]


def _one_run(name: str, sigma: float, rule: Mapping[str, Any]) -> NeighborhoodModel:
    model = MODELS[name](sigma=sigma, **rule, measures="none", patience=0, history_mb=8, rng=SEED)
    model.run_model()
    return model


def _single_runs(name: str, rules: Sequence[Mapping[str, Any]], label: str) -> Drawn:
    """Plot one run per rule (a row) and σ (a column). Each rule's values fill in `label`."""
    figure, grid = _panels(len(rules), sharey=True)
    data = []
    for row, rule in zip(grid, rules, strict=True):
        for ax, sigma in zip(row, SIGMAS, strict=True):
            model = _one_run(name, sigma, rule)
            plots.trajectories(model.history(), ax).set_ylabel("")
            data.append(history_table(model, sigma=sigma, **rule))
        row[0].set_ylabel(f"{label.format(**rule)}\nOpinion")
    return figure, pd.concat(data, ignore_index=True)


def _deffuant(runner: SweepRunner, runs: int) -> Drawn:
    """Plot the major clusters against ε, beside the published rule of 1/(2ε)."""
    table = studies.deffuant(runner, runs)
    figure, data = _curves(table, "epsilon", "major_clusters", {"ylabel": "Major clusters"})
    epsilons = np.linspace(0.05, 0.5, 901)
    rule = np.floor(1 / (2 * epsilons) + 1e-9)  # so that a whole number is not rounded down
    figure.axes[0].plot(epsilons, rule, color="0.6", lw=1, zorder=0, label="Whole part of 1/(2ε)")
    figure.axes[0].legend(frameon=False)
    return figure, data


def _hegselmann_krause(runner: SweepRunner, runs: int) -> Drawn:
    rules = [{"epsilon": epsilon, "max_steps": 15} for epsilon in studies.HK_EPSILONS]
    return _single_runs("hegselmann_krause", rules, "ε = {epsilon}")


def _relative_agreement(runner: SweepRunner, runs: int) -> Drawn:
    rules = [{"rho": 0.5, **rule, "max_steps": 200} for rule in studies.EXTREMISM.values()]
    return _single_runs(
        "relative_agreement", rules, "{extremists:.0%} extremists\nε = {epsilon}, ρ = {rho}"
    )


def _kozma_barrat(runner: SweepRunner, runs: int) -> Drawn:
    table = studies.kozma_barrat(runner, runs).rename(columns={"rewire_probability": "w"})
    return _curves(table, "epsilon", "largest_component", {"ylabel": "Largest cluster"}, "w")


def _kan_feng_porter(runner: SweepRunner, runs: int) -> Drawn:
    labels = {"ylabel": "Share of runs in consensus"}
    return _curves(studies.kan_feng_porter(runner, runs), "epsilon", "agreed", labels, "zeta")


def _algorithmic_bias(runner: SweepRunner, runs: int) -> Drawn:
    labels = {"xlabel": "Bias γ", "ylabel": "Clusters, as 1 / dispersion"}
    return _curves(studies.algorithmic_bias(runner, runs), "bias", "effective_clusters", labels)


def _echo_chambers(runner: SweepRunner, runs: int) -> Drawn:
    """Plot one run for each σ, above its final network."""
    (figure, grid), data = _panels(2), []
    for above, below, sigma in zip(*grid, SIGMAS, strict=True):
        model = _one_run("echo_chambers", sigma, {"max_steps": 300})
        plots.trajectories(model.history(), above)
        plots.network(model.to_networkx(), below)
        data.append(history_table(model, sigma=sigma))
    return figure, pd.concat(data, ignore_index=True)


# `runs` also serves the model's findings, so it is given where the figure has single runs.
CLASSICS = {
    "deffuant": FigureSpec(_deffuant, 100, "Major clusters among 1,000 agents." + MEANS_CAPTION),
    "hegselmann_krause": FigureSpec(
        _hegselmann_krause, 100, "The first 15 ticks of 625 agents, from one start."
    ),
    "relative_agreement": FigureSpec(
        _relative_agreement,
        100,
        "The first 200 ticks of 200 agents, from one start. In the paper, the first three rows "
        "end in the center, at both extremes, and at one.",
    ),
    "kozma_barrat": FigureSpec(
        _kozma_barrat,
        20,
        "The share of 1,000 agents in the largest component of the pruned network, by the chance "
        "w of rewiring." + MEANS_CAPTION,
    ),
    "kan_feng_porter": FigureSpec(
        _kan_feng_porter,
        10,
        "Consensus among 1,000 agents within 600 ticks, with rewiring (ζ = 0.2) and without "
        "(ζ = 1)." + MEANS_CAPTION,
    ),
    "algorithmic_bias": FigureSpec(
        _algorithmic_bias, 10, "500 agents at ε = 0.32, within 10,000 ticks." + MEANS_CAPTION
    ),
    "echo_chambers": FigureSpec(
        _echo_chambers, 60, "One run of 100 agents, and who follows whom after its 300 ticks."
    ),
}
