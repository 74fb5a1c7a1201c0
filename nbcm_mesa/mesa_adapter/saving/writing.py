"""Writing a model to a saved run."""

import dataclasses
import functools
import os
import warnings

import numpy as np

from nbcm_mesa import __version__, catalog
from nbcm_mesa.errors import InputError, Notice
from nbcm_mesa.measures.catalog import measure_names
from nbcm_mesa.mesa_adapter import mesa_versions
from nbcm_mesa.mesa_adapter.array_agent import index_of
from nbcm_mesa.mesa_adapter.collector import Collector
from nbcm_mesa.mesa_adapter.internals import Internals
from nbcm_mesa.mesa_adapter.saving import needed_code
from nbcm_mesa.mesa_adapter.saving.attributes import Writer
from nbcm_mesa.mesa_adapter.saving.layout import (
    AGENT_BASICS,
    FIRST_ARGUMENTS,
    KIND,
    NEWER_ARGUMENTS,
    PARTS,
    VERSION,
)
from nbcm_mesa.mesa_adapter.saving.own_code import OwnCode
from nbcm_mesa.mesa_adapter.tables import starting_network
from nbcm_mesa.network import Network
from nbcm_mesa.state.run_state import COUNTS, NEWER_COUNTS
from nbcm_mesa.state.ties import ORIGIN, VALUE
from nbcm_mesa.state.traits import COLUMNS
from nbcm_mesa.storage.archive import write_archive


def save(internals: Internals, path: str | os.PathLike[str]) -> None:
    """Write all that a model needs to go on, bit for bit, to one file."""
    model, state, collector = internals.model, internals.state, internals.model.datacollector
    if internals.clock.is_mid_tick:
        raise InputError(
            "This model is in the middle of a step, and can be saved only between two."
        )
    if not isinstance(collector, Collector) or collector.tables or collector.agenttype_reporters:
        raise InputError(
            "Cannot save a data collector of your own, or its tables. Pass model_reporters and "
            "agent_reporters to the model instead."
        )
    _warn_of_losses(internals)
    parts = {name: part(model) for name, part in PARTS.items()}
    new_writer = functools.partial(Writer, internals.agents, parts)
    own = new_writer(OwnCode([type(model), *needed_code.rules_in_use(internals).values()]))
    network, ties = starting_network(internals), state.ties
    tree = {
        "written_by": __version__,
        "model": catalog.name_of(type(model)),
        "seed": model.seed,
        "code": needed_code.code_names(internals),
        "arguments": {name: getattr(model, name) for name in FIRST_ARGUMENTS},
        "late_arguments": {name: internals.arguments[name] for name in NEWER_ARGUMENTS},
        "measures": list(measure_names(model.measures, state.space.topics)),
        "network": {
            field.name: getattr(network, field.name) for field in dataclasses.fields(Network)
        },
        "interventions": internals.interventions.export(),
        "steps": model.steps,
        "running": model.running,
        "opinions": state.all_opinions,
        "traits": _traits(internals),
        "stubborn": [model.stubborn, model.stubborn_opinions],
        "edges": np.column_stack(
            [ties.edge_table[:, :2], ties.attribute_of_edges(ORIGIN).astype(np.uint32)]
        ),
        "tie_values": None if np.isnan(values := ties.attribute_of_edges(VALUE)).all() else values,
        "counts": {"random": state.stream.position}
        | {name: getattr(state.counters, name) for name in (*COUNTS, *NEWER_COUNTS)},
        "history": {
            "stride": state.history.stride,
            "opinions": state.history.before(state.counters.tick),
        },
        "records": _plain_records(collector, own),
        "random": [model.random.getstate(), model.rng.bit_generator.state],
        "model_attributes": own.attributes(model, internals.stock_attributes, "model"),
        "scheduler_attributes": own.attributes(model.scheduler, ["model"], "scheduler"),
        "agent_order": list(map(index_of, mesa_versions.built_agents(model))),
        "agent_attributes": [
            own.attributes(agent, AGENT_BASICS, "agent") for agent in internals.agents
        ],
        "supplied": needed_code.supplied(internals, own, new_writer),
        "shared": own.table,
    }
    write_archive(path, KIND, VERSION, tree)


def _plain_records(collector: Collector, own: Writer) -> dict[str, object]:
    """The collector's records. A reporter may give whatever an attribute may hold."""
    records = collector.export()
    reported = {
        name: own.value(records["model"][name], f"the reporter {name!r}")
        for name in collector.model_reporters
    }
    agents = own.value(records["agents"], "an agent reporter")
    return records | {"model": records["model"] | reported, "agents": agents}


def _warn_of_losses(internals: Internals) -> None:
    """Give a Notice for each part of the model that a file cannot hold."""
    model = internals.model
    for is_lost, what in (
        (mesa_versions.has_own_events(model), "scheduled events"),
        (mesa_versions.has_own_scenario(model), "scenario"),
        (internals.clock.has_own_step(), "replaced step method"),
    ):
        if is_lost:
            message = f"A saved run does not hold the model's {what}. Set that up again after load."
            warnings.warn(message, Notice, stacklevel=4)


def _traits(internals: Internals) -> dict[str, np.ndarray]:
    """Copy the traits for a file.

    Weighted sums round otherwise even if all weights are 1. One weight per agent marks their use.
    """
    traits = internals.state.traits
    weights = np.resize(traits.column("weight"), internals.state.size if traits.is_weighted else 1)
    return {name: traits.column(name).copy() for name in COLUMNS} | {"weight": weights}
