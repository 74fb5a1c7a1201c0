"""A simple network held in arrays: what readers and generators hand to a model."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike, NDArray

from nbcm_mesa.errors import InputError, counted

MAX_AGENTS = 20_000_000
MAX_TIES = 100_000_000
_UNDIRECTED = "directions ignored (--direction keeps them)"

Floats = NDArray[np.float64]
Column = NDArray[np.generic]  # an attribute: numbers, or else objects
Columns = Mapping[str, Column]


@dataclass(frozen=True, eq=False)
class Network:
    """Labelled nodes, their ties, and the attributes of both.

    It is simple: no tie is repeated, and none joins a node to itself. The constructor does not
    check that; `simple_network` sees to it.
    """

    labels: Sequence[Hashable]
    edges: NDArray[np.uint32]  # a row for each tie: the positions of its two nodes in `labels`
    name: str = "network"  # what messages call it, such as its file's name
    node_data: Columns = field(default_factory=dict)  # None marks a node that lacks an attribute
    edge_data: Columns = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # what was guessed, merged or left out in reading it
    is_directed: bool = False  # each edge is an arc from its first node to its second
    is_mixed: bool = False  # everyone is tied to everyone, and `edges` is empty

    def describe(self) -> str:
        """One line with its name, its numbers of agents and ties, and its notes."""
        ties = counted(len(self.edges), "directed tie" if self.is_directed else "tie")
        size = f"{counted(len(self.labels), 'agent')}, {'all in touch' if self.is_mixed else ties}"
        return "; ".join([f"{self.name}: {size}", *self.notes])

    def among(self, kept: NDArray[np.bool_]) -> "Network":
        """The subnetwork of the nodes that `kept` marks, in their order and with attributes."""
        ties = kept[self.edges].all(axis=1)
        return replace(
            self,
            labels=list(compress(self.labels, kept)),
            edges=(np.cumsum(kept) - 1)[self.edges[ties]].astype(np.uint32),
            node_data={name: values[kept] for name, values in self.node_data.items()},
            edge_data={name: values[ties] for name, values in self.edge_data.items()},
        )

    def with_direction(self, keeps_direction: bool) -> "Network":
        """The network with each tie as two arcs, or else with a pair's arcs merged into one tie.

        One that is mixed, or already as asked, is returned as it is.
        """
        if self.is_mixed or keeps_direction == self.is_directed:
            return self
        return simple_network(
            self.labels,
            *self.edges.T,
            name=self.name,
            directed=self.is_directed,
            keeps_direction=keeps_direction,
            node_data=self.node_data,
            edge_data=self.edge_data,
            notes=self.notes,
        )

    def to_graph(self) -> nx.Graph:
        """Copy the network into a NetworkX graph. That of a mixed population has no edges."""
        labels = self.labels
        graph = nx.DiGraph() if self.is_directed else nx.Graph()
        graph.add_nodes_from(zip(labels, records(self.node_data, len(labels)), strict=True))
        ties = zip(self.edges.tolist(), records(self.edge_data, len(self.edges)), strict=True)
        graph.add_edges_from((labels[i], labels[j], data) for (i, j), data in ties)
        return graph


def check_size(name: str, agents: float, ties: float = 0) -> None:
    """Refuse a network past the limits, before any memory is allocated for it."""
    for size, limit, noun in ((agents, MAX_AGENTS, "agents"), (ties, MAX_TIES, "ties")):
        if size > limit:
            raise InputError(
                f"{name} would have {int(size):,} {noun}, and the limit is {limit:,}. "
                "Use a smaller or sparser network."
            )


def simple_network(
    labels: Sequence[Hashable],
    sources: ArrayLike,
    targets: ArrayLike,
    *,
    name: str,
    directed: bool | NDArray[np.bool_] = False,
    keeps_direction: bool = False,
    node_data: Columns | None = None,
    edge_data: Columns | None = None,
    notes: Sequence[str] = (),
    summed: str | None = None,
) -> Network:
    """Make one tie of each pair's records, drop self-loops, and note what that changed.

    Ties come out sorted, so a run does not depend on the order in which they were listed. A pair
    keeps the attributes of its first record, but for the one that is `summed` over them all.
    With `keeps_direction` pairs are ordered, and a record that is not `directed` is two arcs.
    """
    size = len(labels)
    if size == 0:
        raise InputError(f"{name} has no nodes. Give a network with at least one.")
    first, second = np.asarray(sources, np.int64), np.asarray(targets, np.int64)
    check_size(name, size, len(first) / 2)
    ties, loops = np.flatnonzero(first != second), int(np.sum(first == second))
    if keeps_direction:
        back = ties[~np.broadcast_to(directed, len(first))[ties]]
        keys = np.append((first * size + second)[ties], (second * size + first)[back])
        ties = np.append(ties, back)
    else:
        keys = (np.minimum(first, second) * size + np.maximum(first, second))[ties]
    if edge_data:
        order = np.argsort(keys, kind="stable")
        keys, ties = keys[order], ties[order]
    else:
        keys.sort()
    is_first = np.diff(keys, prepend=-1) > 0
    keys = keys[is_first]
    check_size(name, size, len(keys))

    data = {key: values[ties[is_first]] for key, values in (edge_data or {}).items()}
    if edge_data and summed and len(keys):
        data[summed] = np.add.reduceat(edge_data[summed][ties], np.flatnonzero(is_first))

    all_notes = [_UNDIRECTED, *notes] if np.any(directed) and not keeps_direction else list(notes)
    if repeats := len(ties) - len(keys):
        kept = ", keeping the first one's values" if edge_data else ""
        kept = f", adding up their {summed}" if summed else kept
        noun = "repeated tie" if keeps_direction else "repeated or reciprocal tie"
        all_notes.append(f"{counted(repeats, noun)} merged{kept}")
    if loops:
        all_notes.append(f"{counted(loops, 'self-loop')} left out")
    return Network(
        labels,
        np.column_stack(np.divmod(keys, size)).astype(np.uint32),
        name,
        node_data or {},
        data,
        tuple(all_notes),
        keeps_direction,
    )


def from_graph(graph: nx.Graph, name: str = "the graph", keeps_direction: bool = False) -> Network:
    """Convert any NetworkX graph to a simple Network. The graph itself is left as it is."""
    position = {label: index for index, label in enumerate(graph)}
    ties = list(graph.edges(data=True))
    return simple_network(
        list(position),
        [position[tie[0]] for tie in ties],
        [position[tie[1]] for tie in ties],
        name=name,
        directed=graph.is_directed(),
        keeps_direction=keeps_direction,
        node_data=columns([data for _, data in graph.nodes(data=True)]),
        edge_data=columns([tie[2] for tie in ties]),
    )


def columns(rows: Sequence[Mapping[str, object]]) -> dict[str, Column]:
    """Transpose one mapping per node or tie into one array per attribute."""
    keys = dict.fromkeys(key for row in rows for key in row)
    return {key: np.fromiter((row.get(key) for row in rows), object, len(rows)) for key in keys}


def records(data: Columns, length: int) -> list[dict[str, object]]:
    """Transpose one array per attribute into one dictionary per node or tie."""
    rows: list[dict[str, object]] = [{} for _ in range(length)]
    for key, values in data.items():
        for row, value in zip(rows, values.tolist(), strict=True):
            if value is not None:
                row[key] = value
    return rows
