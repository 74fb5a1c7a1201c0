"""A run in a few numbers, in a few words, and in one picture."""

import math
from typing import TYPE_CHECKING, Any

import pandas as pd

from nbcm_mesa.errors import counted
from nbcm_mesa.measures import events
from nbcm_mesa.model import NeighborhoodModel, short_name
from nbcm_mesa.parameters import PARAMETERS
from nbcm_mesa.runtime.tables import network_with_opinions
from nbcm_mesa.runtime.world import world_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COUNTS = {"discordant_edges", "components", "jumps", "clusters"}


def outcome(model: NeighborhoodModel) -> dict[str, Any]:
    """The measures and how the run ended, fit for JSON: what is undefined is None."""
    measures = {
        name: None if isinstance(value, float) and math.isnan(value) else value
        for name, value in model.measure().items()
    }
    return {
        **measures,
        "steps": model.steps,
        "converged": model.converged,
        "seed": model.seed,
        "n_agents": model.n_agents,
        "n_edges": len(world_of(model).network.edges),
    }


def measures_over_time(model: NeighborhoodModel) -> pd.DataFrame:
    """The steps that were recorded, with a `step` column."""
    table = model.datacollector.get_model_vars_dataframe().dropna(how="all")
    table = table.astype(dict.fromkeys(_COUNTS & set(table), "Int64"))
    return table.rename_axis("step").reset_index()


def describe_model(model: NeighborhoodModel) -> str:
    """For example "NDW, σ = 0.5, ε = 0.1, ζ = 0.2, ρ = 0.3, homophilic rewiring"."""
    parts = [short_name(type(model)).upper()]
    for name in ("sigma", "epsilon", "zeta", "rho"):
        value = getattr(model, name)
        shown = f"= {value:g}" if isinstance(value, float) else "per agent"
        parts.append(f"{PARAMETERS[name].symbol} {shown}")
    rewiring = "no" if model.rewiring == "none" else model.rewiring
    return ", ".join([*parts, f"{rewiring} rewiring"])


def describe_clusters(history: pd.DataFrame, most: int = 5) -> str:
    clusters = events.cluster_states(history)
    largest = clusters.nlargest(most, "size").sort_index()
    parts = [
        f"{size:,} at {mean:.2f}"
        if high - low < 0.005
        else f"{size:,} from {low:.2f} to {high:.2f}"
        for size, low, mean, high, _ in largest.itertuples(index=False)
    ]
    rest = [f"and {len(clusters) - most:,} smaller"] if len(clusters) > most else []
    return ", ".join(parts + rest)


def describe_events(model: NeighborhoodModel, history: pd.DataFrame) -> str:
    jumps = counted(model.total_jumps, "jump")
    if events.is_thinned(history):
        return f"{jumps}; other events need every tick of the history (raise --history-mb)"
    return (
        f"{jumps}, {counted(events.crossings(history, most=0).attrs['total'], 'crossing')}, "
        f"{counted(len(events.temporary_consensus(history)), 'temporary consensus group')}, "
        f"{counted(len(events.pseudo_convergence(history)), 'pseudo-convergence')}"
    )


def advice(history: pd.DataFrame) -> str:
    """For the two outcomes that are most often misread."""
    opinions, gap = history.to_numpy(), history.attrs["cluster_gap"]
    if len(opinions) > 1 and (opinions == opinions[0]).all():
        return "No opinion moved. A larger --epsilon lets agents hear those who differ."
    clusters = events.cluster_states(history)
    if (clusters["high"] - clusters["low"]).max() > max(4 * gap, 0.25):
        return (
            f"Gaps below {gap:g} chain distant opinions into one cluster. "
            "A smaller --cluster-gap may part them."
        )
    return ""


def picture(model: NeighborhoodModel) -> "Figure":
    from nbcm_mesa.plots.run_plots import run_figure  # Matplotlib takes long to import

    title = f"{world_of(model).network.name}: {describe_model(model)}, seed {model.seed}"
    return run_figure(model.history(), world_of(model).network, network_with_opinions(model), title)
