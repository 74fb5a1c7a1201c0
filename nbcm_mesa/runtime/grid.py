"""Mesa's NetworkGrid over the engine's ties: always current, and never edited in vain."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NoReturn

import networkx as nx
import numpy as np
from mesa.space import NetworkGrid

from nbcm_mesa.errors import InputError
from nbcm_mesa.network import Columns, columns, records

if TYPE_CHECKING:
    from nbcm_mesa.runtime.world import World

_EDITS = (
    *("add_node", "add_nodes_from", "remove_node", "remove_nodes_from", "clear", "update"),
    *("add_edge", "add_edges_from", "add_weighted_edges_from"),
    *("remove_edge", "remove_edges_from", "clear_edges"),
)
_TIE_READERS = frozenset({"_adj", "adj", "edges", "degree"})


def refuse_edit(*_: object, **__: object) -> NoReturn:
    raise InputError(
        "A model's agents, their places and their ties cannot be edited from outside. Edit the "
        "graph from model.to_networkx(), and build a new model from it with "
        "opinions='column:opinion'."
    )


class _WeightedTie(dict[str, object]):
    """The attributes of a tie whose weight the engine has copied."""

    __setitem__ = __delitem__ = update = pop = popitem = clear = __ior__ = refuse_edit

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (dict(self),)


class _LiveGraph(nx.Graph):
    """Catches up with the engine whenever its ties are read. Its copies are plain graphs."""

    def follow(self, world: "World") -> None:
        network = world.network
        nodes = records(network.node_data, len(network.labels))
        self.add_nodes_from(zip(network.labels, nodes, strict=True))
        self.tie_data = records(network.edge_data, len(network.edges))
        if world.arguments["edge_weight"] is not None:
            self.tie_data = [_WeightedTie(data) for data in self.tie_data]
        self._ends = np.full((len(network.edges), 2), len(network.labels), np.uint32)
        self._version, self._labels, self._ties = -1, network.labels, world.engine.ties
        self.__networkx_cache__ = None
        self.frozen = True
        for edit in _EDITS:
            setattr(self, edit, refuse_edit)

    def __getattribute__(self, name: str) -> Any:
        if name in _TIE_READERS and "_ties" in vars(self):
            self.catch_up()
        return super().__getattribute__(name)

    def catch_up(self) -> None:
        ties, labels = self._ties, self._labels
        if self._version == ties.counts.edits:
            return
        self._version = ties.counts.edits
        ends, adjacency = ties.ends_by_number(), self._adj
        changed = np.flatnonzero((ends != self._ends).any(axis=1))
        for i, j in self._ends[changed].tolist():
            if i < len(labels):  # else the tie was cut, and waited for its new end
                del adjacency[labels[i]][labels[j]], adjacency[labels[j]][labels[i]]
        for tie, (i, j) in zip(changed.tolist(), ends[changed].tolist(), strict=True):
            if i < len(labels):
                adjacency[labels[i]][labels[j]] = self.tie_data[tie]
                adjacency[labels[j]][labels[i]] = self.tie_data[tie]
        # In node order, so that a rule that picks from G does not depend on when G was read.
        for i in np.unique(ends[changed]).tolist():
            if i < len(labels):
                row = adjacency[labels[i]]
                for j in ties.neighbors_of(i):
                    row[labels[j]] = row.pop(labels[j])
        self._ends = ends


class Grid(NetworkGrid):
    def __init__(self, world: "World") -> None:
        self._graph = _LiveGraph()
        self._graph.follow(world)
        super().__init__(self._graph)
        for agent, label in zip(world.agents, world.network.labels, strict=False):
            self.seat(agent, label)

    @property
    def G(self) -> nx.Graph:  # Mesa's name
        self.catch_up()
        return self._graph

    @G.setter
    def G(self, graph: nx.Graph) -> None:
        if graph is not self._graph:
            refuse_edit()

    def catch_up(self) -> None:
        self._graph.catch_up()

    def attributes(self) -> tuple[Columns, Columns]:
        """A network's `node_data` and `edge_data`, with whatever the user has set on G."""
        nodes = columns(list(self._graph.nodes.values()))
        del nodes["agent"]
        return nodes, columns(self._graph.tie_data)

    def seat(self, agent: object, label: Hashable) -> None:
        self._graph.nodes[label]["agent"].append(agent)

    place_agent = move_agent = remove_agent = refuse_edit
