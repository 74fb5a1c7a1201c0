"""The `network` argument, in each of its forms."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from nbcm_mesa import readers
from nbcm_mesa.errors import InputError, counted, unknown
from nbcm_mesa.inputs.generators import GENERATORS, REAL_NETWORKS
from nbcm_mesa.inputs.names import call_named, head
from nbcm_mesa.network import Network, check_size, from_graph, simple_network
from nbcm_mesa.parameters import DEFAULT_AGENTS

_FILE_OPTIONS = ("network_format", "header", "tie_column", "delimiter", "encoding", "sheet")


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


def build_network(arguments: Mapping[str, Any], rng: np.random.Generator) -> Network:
    """The network that checked arguments describe, with the node table joined to it."""
    source, n_agents = arguments["network"], arguments["n_agents"]
    if is_generated(source):
        check_size(source, n_agents or DEFAULT_AGENTS)
        network = call_named("network", source, GENERATORS, n_agents or DEFAULT_AGENTS, rng)
        network = dataclasses.replace(network, name=source)
    elif is_file(source):
        options = {name: arguments[name] for name in _FILE_OPTIONS}
        network = readers.load_network(Path(source), **options)
    else:
        network = _given_network(source)
    if arguments["nodes"] is not None:
        options = {name: arguments[name] for name in ("node_key", "encoding")}
        network = readers.join_nodes(network, arguments["nodes"], **options)
    if not is_generated(source) and n_agents not in (None, len(network.labels)):
        raise InputError(
            f"n_agents is {n_agents:,}, but {network.name} has {len(network.labels):,} agents. "
            "Leave n_agents out: it only sets the size of a generated network."
        )
    return network


def _given_network(source: object) -> Network:
    if isinstance(source, Network):
        return source
    if isinstance(source, str):
        if head(source) not in REAL_NETWORKS:
            raise unknown("network", head(source), [*GENERATORS, *REAL_NETWORKS])
        return from_graph(call_named("network", source, REAL_NETWORKS), head(source))
    if isinstance(source, nx.Graph):
        network = from_graph(source)
        data = dict(network.node_data)
        seated = data.get("agent", [None])[0]
        if isinstance(seated, list) and all(hasattr(item, "unique_id") for item in seated):
            del data["agent"]  # a Mesa grid put another model's agents there
        return dataclasses.replace(network, node_data=data)
    if sparse.issparse(source) or isinstance(source, np.ndarray):
        return _from_matrix(source)
    raise InputError(
        "network must be a name such as 'karate', a file, a NetworkX graph or an adjacency "
        f"matrix, not {type(source).__name__}."
    )


def _from_matrix(matrix: "np.ndarray | sparse.sparray | sparse.spmatrix") -> Network:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise InputError(
            f"An adjacency matrix must be square and hold numbers, but this one has the shape "
            f"{matrix.shape} and the type {matrix.dtype}."
        )
    check_size("the matrix", matrix.shape[0])
    cells = sparse.coo_array(matrix, dtype=float, copy=True)
    cells.sum_duplicates()
    if not np.isfinite(cells.data).all():
        raise InputError("The adjacency matrix holds NaN or infinity. Write 0 for no tie.")
    directed = (cells.tocsr() != cells.T.tocsr()).nnz > 0
    if not directed:
        cells = sparse.triu(cells, format="coo")
    ties, negative = cells.data > 0, int(np.count_nonzero(cells.data < 0))
    return simple_network(
        range(matrix.shape[0]),
        cells.row[ties],
        cells.col[ties],
        name="the matrix",
        directed=directed,
        edge_data={"weight": cells.data[ties]},
        notes=[f"{counted(negative, 'negative tie')} left out"] if negative else [],
    )
