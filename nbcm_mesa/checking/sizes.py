"""Smaller versions of a model, for one that is too large to be run several times in Python."""

import contextlib
import inspect
from collections.abc import Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from nbcm_mesa.checking.traces import Subject
from nbcm_mesa.inputs.networks import build_network, is_generated
from nbcm_mesa.mesa_adapter.signature import stock_parameters
from nbcm_mesa.network import Network
from nbcm_mesa.parameters import DEFAULT_AGENTS, READING_OPTIONS, check_arguments

_LARGE = 5000  # agents. More are not tried until smaller versions have failed
_SMALLER = 1000, 100


def versions(subject: Subject) -> Iterator[Subject]:
    """The subject and its smaller versions, in the order in which to try them."""
    known = inspect.signature(subject.model_class).parameters
    values = {name: x.default for name, x in known.items() if x.default is not x.empty}
    values |= subject.arguments
    network, size = None, values.get("n_agents") or DEFAULT_AGENTS
    if not is_generated(values.get("network", "er")):
        network = _network(subject, values)
        size = len(network.labels) if network else 0
    elif "n_agents" not in known or not isinstance(size, int | float | np.integer):
        size = 0  # the class alone knows
    if size <= _LARGE:
        yield subject
    for smaller in _SMALLER:
        if 2 * smaller <= size:
            yield _shrunk(subject, network, int(size), smaller)
    if size > _LARGE:
        yield subject


def _network(subject: Subject, values: Mapping[str, object]) -> Network | None:
    """The network that the arguments name, or None if only the class can make sense of them."""
    ours = stock_parameters(subject.model_class).keys() & values.keys()
    with contextlib.suppress(ValueError, TypeError):
        return build_network(check_arguments({name: values[name] for name in ours}), 0)
    return None


def _shrunk(subject: Subject, network: Network | None, size: int, smaller: int) -> Subject:
    """The subject with so many agents: drawn anew, or else a connected part of its network."""
    kept = _part(network, smaller) if network else np.arange(size) < smaller
    arguments = {name: _of_kept(value, kept) for name, value in subject.arguments.items()}
    if network is None or arguments.get("n_agents"):
        arguments["n_agents"] = smaller
    if network is not None:
        part, given = network.among(kept), subject.arguments.get("network")
        arguments = {
            name: x for name, x in arguments.items() if name not in (*READING_OPTIONS, "nodes")
        }
        arguments["network"] = part.to_graph() if isinstance(given, nx.Graph) else part
    note = f"To be quick, this was checked with {smaller:,} agents in place of {size:,}."
    return Subject(subject.model_class, arguments, note)


def _part(network: Network, size: int) -> np.ndarray:
    """Mark so many nodes: those nearest to the best connected one, and then any others."""
    nodes, edges = len(network.labels), network.edges
    matrix = sparse.csr_array((np.ones(len(edges)), tuple(edges.T)), (nodes, nodes))
    hub = np.bincount(edges.ravel(), minlength=1).argmax()
    near = breadth_first_order(matrix, hub, directed=False, return_predecessors=False)[:size]
    kept = np.zeros(nodes, bool)
    kept[near] = True
    kept[np.flatnonzero(~kept)[: size - len(near)]] = True
    return kept


def _of_kept(value: Any, kept: np.ndarray) -> object:
    """An argument with a value per agent, for the kept agents only. Any other is left alone."""
    if isinstance(value, list | tuple) and len(value) == len(kept):
        return [item for item, is_kept in zip(value, kept, strict=True) if is_kept]
    is_array = isinstance(value, np.ndarray | pd.Series) and value.shape[:1] == kept.shape
    return value[kept] if is_array else value
