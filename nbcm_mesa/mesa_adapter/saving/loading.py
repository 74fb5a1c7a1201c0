"""Rebuilding a model from a saved run, of this version or an older one."""

import collections
import contextlib
import functools
import os
import types
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from nbcm_mesa import catalog
from nbcm_mesa.errors import InputError, unknown
from nbcm_mesa.mesa_adapter import argument_notices, mesa_versions
from nbcm_mesa.mesa_adapter.array_agent import index_of
from nbcm_mesa.mesa_adapter.collector import Collector
from nbcm_mesa.mesa_adapter.internals import Internals, internals_of
from nbcm_mesa.mesa_adapter.saving import needed_code
from nbcm_mesa.mesa_adapter.saving.attributes import Reader, Writer
from nbcm_mesa.mesa_adapter.saving.layout import (
    AGENT_BASICS,
    KIND,
    NEWER_ARGUMENTS,
    PARTS,
    VERSION,
)
from nbcm_mesa.mesa_adapter.saving.needed_code import REPORTERS, RULES
from nbcm_mesa.mesa_adapter.saving.own_code import OwnCode, is_record_class
from nbcm_mesa.network import Network, check_size, simple_network
from nbcm_mesa.parameters import PARAMETERS, PER_AGENT
from nbcm_mesa.state.buffers import Indices
from nbcm_mesa.state.run_state import COUNTS, NEWER_COUNTS
from nbcm_mesa.state.ties import NEW, VALUE
from nbcm_mesa.storage.archive import read_archive, reporting_damage

_PASSED = ("model_class", *RULES, *REPORTERS, "interventions", "classes")


def load(
    path: str | os.PathLike[str],
    initialize: Callable[..., None],
    code: dict[str, Any],
) -> Any:
    """Rebuild a saved model, with the user's classes and functions in `code`.

    Like unpickling, this skips a subclass's `__init__` and sets the attributes that it had made.
    `initialize` is the base class's `__init__`.
    """
    for name in code:
        if name not in _PASSED:
            raise unknown("argument", name, _PASSED)
    classes = _checked_classes(code.pop("classes", None) or [])
    saved = read_archive(path, KIND, VERSION)
    with reporting_damage(path), argument_notices.silence():
        saved = _upgraded(saved)
        needed_code.check_passed(path, saved, code)
        stock = catalog.model_class(saved["model"])
        cls: Any = code.get("model_class") or stock
        if not (isinstance(cls, type) and issubclass(cls, stock)):
            raise InputError(f"model_class must be a subclass of {stock.__name__}, not {cls!r}.")
        network = _checked_network(saved["network"])
        model: Any = object.__new__(cls)
        own = OwnCode([cls, *code.values(), *classes])
        first_look = _first_look(model, saved, own)
        rules = needed_code.rules(path, saved, code, first_look, own)
        newer = {x: saved["late_arguments"].get(x, PARAMETERS[x].default) for x in NEWER_ARGUMENTS}
        arguments = {**saved["arguments"], **newer, "measures": "none", "rng": saved["seed"]}
        arguments["compile"] = False  # until its attributes are back
        arguments["interventions"] = {}  # and not its class's default
        initialize(model, network, **arguments, **rules)
        internals = internals_of(model)
        _restore_state(internals, saved)
        reader = Reader(saved["shared"], functools.partial(_part, internals), own)
        _restore_attributes(internals, saved, reader)
        internals.arguments["compile"] = PARAMETERS["compile"].check(newer["compile"])
        _restore_mesa(internals, saved)
        _restore_records(internals, saved, code, reader)
        stored = needed_code.interventions(saved, reader)
        internals.interventions.restore(stored, code.get("interventions"), path)
    return model


def _upgraded(saved: dict[str, Any]) -> dict[str, Any]:
    """Convert an older file. Version 1 recorded every step, and shared no attributes."""
    if saved["version"] < 3:
        saved["supplied"] = {}
    if saved["version"] > 1:
        return saved
    records, own = saved["records"], Writer([], {}, OwnCode([]))
    columns, last = records["model"], records["last_step"]
    steps = [at for at in range(last) if not all(_is_nan(x[at]) for x in columns.values())]
    records["steps"] = steps = [*steps, last]
    records["model"] = {name: [column[at] for at in steps] for name, column in columns.items()}

    def plain(attributes: dict[str, object]) -> dict[str, object]:
        return own.attributes(types.SimpleNamespace(**attributes), (), "")

    upgraded: dict[str, object] = {
        "model_attributes": plain(saved["model_attributes"]),
        "scheduler_attributes": plain(saved["scheduler_attributes"]),
        "agent_attributes": list(map(plain, saved["agent_attributes"])),
    }
    return saved | upgraded | {"shared": own.table, "late_arguments": {}}


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and value != value


def _checked_classes(given: Any) -> list[type]:
    """The argument `classes`, as a list."""
    classes = list(given) if isinstance(given, list | tuple | set) else [given]
    for cls in classes:
        if not is_record_class(cls):
            raise InputError(
                f"classes must list your dataclasses, named tuples or enumerations, not {cls!r}."
            )
    return classes


class _Placeholder:
    """Stands for an agent, or another part of a model, that is still to be built."""


def _first_look(model: object, saved: Mapping[str, Any], own: OwnCode) -> Reader:
    """Give an unbuilt model the attributes that its agents' `__init__` may need.

    What that does with them is set aside afterwards, when all are read again.
    """
    parts = collections.defaultdict[str, object](_Placeholder, model=model)
    reader = Reader(saved["shared"], parts.__getitem__, own)
    for name, plain in saved["model_attributes"].items():
        with contextlib.suppress(AttributeError):  # a record's hash may need a real agent
            vars(model)[name] = reader.value(plain)
    return reader


def _part(internals: Internals, key: int | str) -> object:
    """An agent by its index, or one of `PARTS`."""
    agents = internals.all_agents() if key == "agents" or isinstance(key, int) else []
    if key in ("grid", "graph"):
        internals.model.grid.catch_up()  # which builds it
    return agents[key] if isinstance(key, int) else PARTS[key](internals.model)


def _checked_network(fields: Mapping[str, Any]) -> Network:
    """Build a file's network, and check its indices, which compiled code will trust."""
    network = Network(**fields)
    check_size("The saved network", len(network.labels))
    edges = network.edges
    if not np.array_equal(edges, _sorted_edges(edges, network)):
        raise ValueError("its ties are out of order")
    if any(len(values) != len(edges) for values in network.edge_data.values()):
        raise ValueError("its ties and their attributes differ in number")
    return network


def _sorted_edges(edges: Indices, network: Network) -> Indices:
    """A file's ties in sorted order. Raises ValueError if one is repeated or leads nowhere."""
    size, arcs = len(network.labels), bool(network.is_directed)
    if edges.dtype != np.uint32 or edges[:, :2].max(initial=0) >= size:
        raise ValueError("a tie leads to no agent")
    simple = simple_network(
        range(size),
        edges[:, 0],
        edges[:, 1],
        name="The saved network",
        directed=arcs,
        keeps_direction=arcs,
    ).edges
    if len(simple) != len(edges):
        raise ValueError("it has repeated ties")
    return simple


def _restore_state(internals: Internals, saved: Mapping[str, Any]) -> None:
    """Restore the run's arrays: ties, opinions, traits, counts and history."""
    model, state, edges = internals.model, internals.state, saved["edges"]
    _sorted_edges(edges, internals.network)
    origins, first = edges[edges[:, 2] != NEW, 2], len(internals.network.edges)
    is_short = saved["version"] == 1 and len(origins) != first
    if is_short or len(np.unique(origins)) < len(origins) or np.any(origins >= first):
        raise ValueError("its ties are misnumbered")
    state.ties.replace_all(edges)
    if saved.get("tie_values") is not None:
        state.ties.set_attribute_of_edges(VALUE, saved["tie_values"])
    model.opinions = np.asarray(saved["opinions"])
    for name in PER_AGENT:
        values = saved["traits"][name]
        setattr(model, name, values.item() if len(values) == 1 else values)
    if len(saved["traits"]["weight"]) > 1:
        state.traits.use_weights(True)
    if saved["traits"]["stubborn"].any() or state.traits.column("stubborn").any():
        state.traits.set_column("stubborn", saved["traits"]["stubborn"])
    internals.arguments["stubborn"], internals.arguments["stubborn_opinions"] = saved["stubborn"]
    state.stream.position = saved["counts"]["random"]
    counts = dict.fromkeys(NEWER_COUNTS, 0) | saved["counts"]
    if "rewired_turns" not in saved["counts"]:
        counts["rewired_turns"] = min(counts["rewired"] + counts["cuts"], counts["drawn"])
    for name in (*COUNTS, *NEWER_COUNTS):
        setattr(state.counters, name, counts[name])
    stride, past = saved["history"]["stride"], saved["history"]["opinions"]
    state.history.restore(stride, past, state.counters.tick, state.all_opinions)


def _restore_attributes(internals: Internals, saved: Mapping[str, Any], own: Reader) -> None:
    """Restore what a user's classes had set on the model, the scheduler and the agents."""
    model = internals.model
    internals.stock_attributes -= saved["model_attributes"].keys()
    vars(model).update(own.attributes(saved["model_attributes"]))
    vars(model.scheduler).update(own.attributes(saved["scheduler_attributes"]))
    if internals.agents or any(saved["agent_attributes"]):
        for agent, plain in zip(internals.all_agents(), saved["agent_attributes"], strict=False):
            for name in vars(agent).keys() - AGENT_BASICS - plain.keys():
                delattr(agent, name)
            vars(agent).update(own.attributes(plain))


def _restore_mesa(internals: Internals, saved: Mapping[str, Any]) -> None:
    """Restore Mesa's parts: the step count, the order of agents, and the generators."""
    model = internals.model
    if not 0 <= saved["records"]["steps"][-1] <= saved["steps"]:
        raise ValueError("its records do not fit its steps")
    mesa_versions.skip_steps(model, int(saved["steps"]))
    internals.clock.finish_step()
    model.running = bool(saved["running"])
    if saved["agent_order"] != sorted(saved["agent_order"]):
        place = {index: place for place, index in enumerate(saved["agent_order"])}
        model.agents.sort(lambda agent: place[index_of(agent)], ascending=True, inplace=True)
    model.random.setstate(saved["random"][0])
    model.rng.bit_generator.state = saved["random"][1]


def _restore_records(
    internals: Internals, saved: Mapping[str, Any], code: Mapping[str, object], reader: Reader
) -> None:
    """Restore the data collector, with its reporters and all that it has recorded."""
    model, records = internals.model, saved["records"]
    internals.arguments["measures"] = ",".join(saved["measures"]) or "none"
    for name in REPORTERS:
        internals.arguments[name] = (
            needed_code.reporters(saved, name, code.get(name), reader) or None
        )
    model.datacollector = Collector(internals)
    for name in REPORTERS:
        if (given := ",".join(getattr(model.datacollector, name))) != saved["code"].get(name, ""):
            raise InputError(
                f"The run had the {name} {saved['code'].get(name)!r}, not {given!r}. Pass the same."
            )
    if saved["version"] > 2:
        records["agents"] = reader.value(records["agents"])
        for name in model.datacollector.model_reporters:
            records["model"][name] = reader.value(records["model"][name])
    model.datacollector.restore(records)
    mesa_versions.trust_reporters(model.datacollector)
