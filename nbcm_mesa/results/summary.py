"""A run in a few numbers, in a few words, and in one picture."""

import math
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nbcm_mesa import analysis, catalog
from nbcm_mesa.authorship import is_by_user
from nbcm_mesa.errors import counted
from nbcm_mesa.measures import events
from nbcm_mesa.measures.camps import shown_scale
from nbcm_mesa.measures.catalog import MEASURES, measure_names, measures_for
from nbcm_mesa.measures.clusters import resolution
from nbcm_mesa.measures.histories import is_thinned
from nbcm_mesa.mesa_adapter.collector import Collector
from nbcm_mesa.mesa_adapter.own_arguments import own_arguments
from nbcm_mesa.mesa_adapter.view import ModelView
from nbcm_mesa.model import NeighborhoodModel
from nbcm_mesa.parameters import PARAMETERS
from nbcm_mesa.state.space import Space

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COUNTS = {name for name, measure in MEASURES.items() if measure.kind is int}
_MANY_TIES = 200_000  # from here on, the measures of ties take a noticeable time
_FEW_AGENTS = 200  # among more, crossings and near-equal opinions mostly come about by chance
_TICKS_TO_FREEZE = 50  # a running model is not called frozen sooner: a few calm ticks prove nothing
_WIDE = 1e9  # opinions on a wider scale are printed with an exponent
_ALL = 0.995  # a larger share is printed as 100%


def costly_measures(model: NeighborhoodModel) -> list[str]:
    """The measures that would be slow on this network, and that the model does not record."""
    asked, is_large = measure_names(model.measures), len(ModelView(model).ties) > _MANY_TIES
    return [name for name, x in MEASURES.items() if x.needs_ties and is_large and name not in asked]


def outcome(model: NeighborhoodModel, without: Collection[str] = ()) -> dict[str, Any]:
    """The measures, how the run ended, and any reporters' last values, as JSON can hold them."""
    names = measures_for(ModelView(model).space.topics)
    measures = model.measure([name for name in names if name not in without])
    camps, collector = analysis.camps(model), model.datacollector
    recorded = collector.model_vars if collector.model_reporters else {}
    own = {str(x): recorded[x][-1] for x in collector.model_reporters if recorded[x]}
    return {
        **{name: for_json(value) for name, value in measures.items()},
        "camp_places": camps.places.tolist(),
        "camp_sizes": camps.sizes.tolist(),
        "steps": model.steps,
        "converged": model.converged,
        "seed": model.seed,
        "n_agents": model.n_agents,
        "n_edges": len(ModelView(model).ties),
        **({"reporters": for_json(own)} if own else {}),
    }


def for_json(value: object) -> object:
    """The value in JSON's types. NaN becomes None, and whatever else JSON lacks becomes text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return list(map(for_json, value))
    if isinstance(value, dict):
        return {str(key): for_json(item) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if isinstance(value, int | float | str | None) else str(value)


def measures_over_time(model: NeighborhoodModel) -> pd.DataFrame:
    """The recorded measures, with a `step` column and without the steps that were skipped.

    A user's own collector does not tell the step of each row, so its rows are counted as `record`.
    """
    collector = model.datacollector
    if not isinstance(collector, Collector):
        table = pd.DataFrame(collector.model_vars)
        return table.reset_index(names="record", allow_duplicates=True)
    steps, columns = collector.records()
    table = pd.DataFrame(columns, steps).drop(list(collector.spare_steps))
    counts = _COUNTS.intersection(table).difference(collector.model_reporters)
    table = table.dropna(how="all").astype(dict.fromkeys(counts, "Int64"))
    return table.reset_index(names="step", allow_duplicates=True)


def describe_model(model: NeighborhoodModel) -> str:
    """For example "NDW, σ = 0.5, ε = 0.1, ζ = 0.2, ρ = 0.3, homophilic rewiring"."""
    view = ModelView(model)
    first = view.first_settings()  # interventions are told apart, as changes to these
    parts = [name.upper() if len(name := catalog.name_of(type(model))) == 3 else name]
    if is_by_user(cls := type(model)):
        values = {name: first.get(name) for name in own_arguments(cls)}
        plain = [f"{name} = {x}" for name, x in values.items() if isinstance(x, str | int | float)]
        parts = [f"{cls.__name__} (on {parts[0]})", *plain]
    for name in ("sigma", "epsilon", "zeta", "rho"):
        value = first[name]
        shown = f"= {value:g}" if isinstance(value, float) else "per agent"
        parts.append(f"{PARAMETERS[name].symbol} {shown}")
    own = catalog.own_parameters(type(model))
    parts += [f"{parameter.label.lower()} {first[x]}" for x, parameter in own.items()]
    is_static = first["rewiring"] == "none" or view.network.is_mixed
    rewiring = [] if own else [f"{'no' if is_static else first['rewiring']} rewiring"]
    until = "".join(f" (until tick {tick:,})" for tick, _ in view.marks()[:1])
    return ", ".join([*parts, *rewiring, *_space_in_words(view.space)]) + until


def _space_in_words(space: Space) -> list[str]:
    """What sets the opinion space apart from the paper's."""
    parts = [f"{space.topics} topics", f"{space.metric} metric"] if space.topics > 1 else []
    scale = f"scale {space.low:g} to {space.high:g}" if space.is_bounded else "unbounded scale"
    return parts if space.has_unit_scale else [*parts, scale]


def describe_opinion(model: NeighborhoodModel, opinion: ArrayLike, digits: int = 2) -> str:
    """For example "0.25" or "(1.50, 6.00)", as exact as so many decimals are from 0 to 1."""
    space = ModelView(model).space
    low, high = (space.low, space.high) if space.is_bounded else shown_scale(model.opinions, space)
    decimals = max(digits - math.floor(math.log10(high - low)), 0)
    form = f"z.{decimals}f" if high - low < _WIDE else f".{digits + 1}g"
    numbers = ", ".join(format(x, form) for x in np.ravel(opinion))
    return numbers if space.topics == 1 else f"({numbers})"


def describe_camps(model: NeighborhoodModel, most: int = 6) -> str:
    """For example "2 camps: 48% at 0.25, 47% at 0.74; 5% in none"."""
    places, sizes, *_ = analysis.camps(model)
    if not len(sizes):
        return "No camps: no group stands out"
    shares = sizes / model.n_agents
    if len(sizes) <= most and places.size <= 2 * most:
        pairs = zip(shares, places, strict=True)
        listed = ", ".join(f"{x:.0%} at {describe_opinion(model, at)}" for x, at in pairs)
    elif places.ndim == 1:
        listed = (
            f"from {describe_opinion(model, places[0])} to {describe_opinion(model, places[-1])}"
        )
    else:
        listed = f"the largest has {shares.max():.0%}"
    rest = f"; {1 - shares.sum():.0%} in none" if shares.sum() < _ALL else ""
    return f"{counted(len(sizes), 'camp')}: {listed}{rest}"


def describe_rest(model: NeighborhoodModel) -> str:
    """Say whether the run has converged, and when."""
    if is_frozen(model):
        return "frozen from the start: no opinion has moved"
    if model.converged:
        return f"settled at tick {model.measure('settled_at')['settled_at']:,}"
    if not model.patience:
        return "not checked for settling (patience is 0)"
    return "not settled yet" if model.running else "not settled"


def is_frozen(model: NeighborhoodModel) -> bool:
    """Whether no opinion has moved since the start, apart from rounding."""
    view = ModelView(model)
    if not model.steps or (model.running and model.steps < _TICKS_TO_FREEZE):
        return False
    if not view.is_calm_since_start and model.tolerance >= resolution(view.space):
        return False
    moved = view.space.lengths(model.opinions - view.opinions_at(0))
    return bool(moved.max() < resolution(view.space))


def describe_state(values: dict[str, Any]) -> str:
    """For example "polarization, with 2 clusters"."""
    return f"{values['state']}, with {counted(values['clusters'], 'cluster')}"


def describe_events(model: NeighborhoodModel) -> str:
    """Count the run's jumps in words and, among few agents, its other events."""
    jumps = counted(model.total_jumps, "jump")
    if model.n_agents > _FEW_AGENTS:
        return jumps
    if is_thinned(history := model.history()):
        return f"{jumps}; other events need every tick of the history (raise --history-mb)"
    counts = [jumps]
    if ModelView(model).space.topics == 1:  # crossings need an order
        counts.append(counted(events.crossings(history, most=0).attrs["total"], "crossing"))
    counts.append(counted(len(events.temporary_consensus(history)), "temporary consensus group"))
    counts.append(counted(len(events.pseudo_convergence(history)), "pseudo-convergence"))
    return ", ".join(counts)


def advice(model: NeighborhoodModel, values: dict[str, Any]) -> str:
    """A hint if the run is frozen, or if its clusters hide its camps. Both are often misread."""
    if is_frozen(model):
        return (
            "No opinion moved, since all other opinions seem farther off than ε. "
            "A larger --epsilon lets agents hear those who differ."
        )
    if values["camps"] > values["clusters"] or (not values["camps"] and values["clusters"] == 1):
        return (
            f"The paper's clusters part only at gaps of {ModelView(model).cluster_gap:g}, "
            "so agents in between chain distant opinions into one. Go by the camps."
        )
    return ""


def picture(model: NeighborhoodModel, history: pd.DataFrame | None = None) -> "Figure":
    """The run's figure, with its outcome and settings as the title."""
    from nbcm_mesa.plots.run_plots import run_figure  # Matplotlib takes long to import

    network, rest = ModelView(model).network, describe_rest(model)
    title = f"{describe_camps(model)}. {rest[0].upper()}{rest[1:]}"
    about = f"{network.name}: {describe_model(model)}, seed {model.seed}"
    history = model.history() if history is None else history
    return run_figure(history, network, ModelView(model).current_network(), f"{title}\n{about}")
