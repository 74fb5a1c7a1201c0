"""Turns the `network` argument, in each of its forms, into a Network."""

import dataclasses
import functools
import os
from collections.abc import Mapping
from itertools import compress
from typing import Any

from nbcm_mesa import readers
from nbcm_mesa.errors import InputError, counted, some, unknown
from nbcm_mesa.inputs.agent_values import lacks_value
from nbcm_mesa.inputs.generators import GENERATORS, REAL_NETWORKS
from nbcm_mesa.inputs.names import call_named, head
from nbcm_mesa.inputs.seeds import stream
from nbcm_mesa.network import Network, check_size, from_graph
from nbcm_mesa.parameters import DEFAULT_AGENTS, READING_OPTIONS
from nbcm_mesa.readers.memo import remembered

_SMALL = 300  # agents. Such a network takes little memory to keep, even if it is complete


def is_generated(source: object) -> bool:
    """Whether this is the name of a network that is drawn anew for each seed and size."""
    return isinstance(source, str) and head(source) in GENERATORS


def is_file(source: object) -> bool:
    """Whether this `network` argument means a file. A network's name wins over a file's."""
    if not isinstance(source, str):
        return isinstance(source, os.PathLike)
    if head(source) in GENERATORS or head(source) in REAL_NETWORKS:
        return False
    looks_like_a_path = "=" not in source and any(mark in source for mark in "./\\")
    return looks_like_a_path or os.path.isfile(source)  # noqa: PTH113 (never raises)


def build_network(arguments: Mapping[str, Any], seed: int) -> Network:
    """Build the network that checked arguments describe. One that is not random is cached."""
    if is_generated(arguments["network"]):
        return _build(arguments, seed)
    options = {name: arguments.get(name) for name in ("n_agents", "direction", *READING_OPTIONS)}
    if options["drop_missing"]:
        options["opinions"] = str(arguments["opinions"])[:200]  # only a column's name matters
    sources = arguments["network"], arguments["nodes"]
    return remembered(sources, repr(options), lambda: _build(arguments, seed))


def _build(arguments: Mapping[str, Any], seed: int) -> Network:
    """Generate or read the network, join the node table, and check it against the arguments."""
    source, n_agents = arguments["network"], arguments["n_agents"]
    is_drawn = is_generated(source)
    if is_drawn:
        size = n_agents or DEFAULT_AGENTS
        source = (_draw_or_reuse if size <= _SMALL else _draw)(source, size, seed)
    elif isinstance(source, str) and not is_file(source):
        if head(source) not in REAL_NETWORKS:
            raise unknown("network", head(source), [*GENERATORS, *REAL_NETWORKS])
        source = from_graph(call_named("network", source, REAL_NETWORKS), head(source))
    options = {name: arguments[name] for name in READING_OPTIONS if name in arguments}
    is_directed = arguments.get("direction", "none") != "none"
    network = readers.load_network(
        source, arguments["nodes"], keeps_direction=is_directed, **options
    )
    if is_directed and network.is_mixed:
        raise InputError("A mixed population has no ties to direct. Leave direction out.")
    if not is_drawn and n_agents not in (None, len(network.labels)):
        raise InputError(
            f"n_agents is {n_agents:,}, but {network.name} has {len(network.labels):,} agents. "
            "Leave n_agents out: it only sets the size of a generated network."
        )
    if options.get("drop_missing"):
        return _with_opinions_only(network, arguments["opinions"], arguments["topics"])
    return network


def _draw(name: str, size: int, seed: int) -> Network:
    """Generate the network that a name with options, such as "er:p=0.1", stands for."""
    check_size(name, size)
    network = call_named("network", name, GENERATORS, size, stream(seed, "network"))
    return dataclasses.replace(network, name=name)


_draw_or_reuse = functools.lru_cache(maxsize=1)(_draw)  # a sweep's cells share each seed


def _with_opinions_only(network: Network, opinions: object, topics: int) -> Network:
    """Drop the agents who have no opinion, and say so in the network's notes."""
    lacking = lacks_value(opinions, network, topics)
    if not lacking.any():
        return network
    if lacking.all():
        raise InputError(f"Nobody has a value for the opinions {opinions!r}. Name another column.")
    names = list(compress(network.labels, lacking))
    rest = network.among(~lacking)
    ties = counted(len(network.edges) - len(rest.edges), "tie")
    note = f"{counted(len(names), 'agent')} with no opinion left out, with {ties} ({some(names)})"
    return dataclasses.replace(rest, notes=(*rest.notes, note))
