"""What `checking` needs of a model beyond its public members: all of its state, and its code."""

from typing import TYPE_CHECKING

import numpy as np

from nbcm_mesa.mesa_adapter.collector import Collector
from nbcm_mesa.mesa_adapter.internals import internals_of
from nbcm_mesa.mesa_adapter.saving import layout, needed_code
from nbcm_mesa.state.ties import VALUE
from nbcm_mesa.state.traits import COLUMNS

if TYPE_CHECKING:
    from nbcm_mesa.model import NeighborhoodModel


def agent_columns(model: "NeighborhoodModel") -> dict[str, np.ndarray]:
    """Views of the opinions and traits, with a row per agent, or one row that all share."""
    state = internals_of(model).state
    return {"opinion": state.all_opinions} | {name: state.traits.column(name) for name in COLUMNS}


def sorted_ties(model: "NeighborhoodModel") -> tuple[np.ndarray, np.ndarray]:
    """The ends of the ties in sorted order, and the values on them."""
    internals = internals_of(model)
    ties = internals.state.ties
    ends = internals.oriented(ties.ends_table)
    ends = ends if ties.is_directed else np.sort(ends, axis=1)
    order = np.lexsort(ends.T[::-1])
    return ends[order], ties.attribute_of_edges(VALUE)[order]


def own_attributes(
    model: "NeighborhoodModel",
) -> tuple[dict[str, object], dict[str, object], list[dict[str, object]]]:
    """The attributes that a user has added to the model, to the scheduler, and to each agent."""
    internals = internals_of(model)

    def added(owner: object, stock: set[str]) -> dict[str, object]:
        return {name: value for name, value in vars(owner).items() if name not in stock}

    basics = set(layout.AGENT_BASICS)
    return (
        added(model, internals.stock_attributes),
        added(model.scheduler, {"model"}),
        [added(agent, basics) for agent in internals.agents],
    )


def reported_now(model: "NeighborhoodModel") -> dict[str, object]:
    """What the user's reporters have recorded for the current step, by name."""
    collector = model.datacollector
    if not (isinstance(collector, Collector) and collector.has_reporters) or collector.is_behind:
        return {}
    records = collector.export()
    found = {name: records["model"][name][-1] for name in collector.model_reporters}
    rows = records["agents"].get(model.steps, [])
    return found | {
        x: [row[at] for row in rows] for at, x in enumerate(collector.agent_reporters, 2)
    }


def set_compile(model: "NeighborhoodModel", is_compiled: bool) -> None:
    """Go on compiled or in Python, also where the model's class takes no `compile`."""
    internals = internals_of(model)
    internals.runner.release()
    internals.arguments["compile"] = is_compiled
    internals.runner = type(internals.runner)(internals)  # type: ignore[call-arg]


def code_of(model: "NeighborhoodModel") -> dict[str, object]:
    """All that `load` could ask to be passed again."""
    internals = internals_of(model)
    others = {name: internals.arguments[name] for name in (*needed_code.REPORTERS, "interventions")}
    return {"model_class": type(model), **needed_code.rules_in_use(internals), **others}
