"""Mesa's NetworkGrid over the engine's ties: always current, and never edited in vain."""

from typing import Any, NoReturn

import networkx as nx
import numpy as np
from mesa.space import NetworkGrid

from nbcm_mesa.errors import InputError
from nbcm_mesa.network import columns, records

_EDITS = (
    *("add_node", "add_nodes_from", "remove_node", "remove_nodes_from", "clear", "update"),
    *("add_edge", "add_edges_from", "add_weighted_edges_from"),
    *("remove_edge", "remove_edges_from", "clear_edges"),
)
_TIE_READERS = frozenset({"_adj", "adj", "edges", "degree"})


def refuse_edit(*_: Any, **__: Any) -> NoReturn:
    raise InputError(
        "A model's agents, their places and their ties cannot be edited from outside. Edit the "
        "graph from model.to_networkx(), and build a new model from it with "
        "opinions='column:opinion'."
    )


class _WeightedTie(dict[str, Any]):
    """The attributes of a tie whose weight the engine has copied."""

    __setitem__ = __delitem__ = update = pop = popitem = clear = __ior__ = refuse_edit

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class _LiveGraph(nx.Graph):
    """Catches up with the engine whenever its ties are read. Its copies are plain graphs."""

    def follow(self, model: Any) -> None:
        network = model._network
        nodes = records(network.node_data, len(network.labels))
        self.add_nodes_from(zip(network.labels, nodes, strict=True))
        self._tie_data: list[Any] = records(network.edge_data, len(network.edges))
        if model.edge_weight is not None:
            self._tie_data = [_WeightedTie(data) for data in self._tie_data]
        self._ends = np.full((len(network.edges), 2), len(network.labels), np.uint32)
        self._version, self._model = -1, model
        self.__networkx_cache__ = None
        self.frozen = True
        for edit in _EDITS:
            setattr(self, edit, refuse_edit)

    def __getattribute__(self, name: str) -> Any:
        if name in _TIE_READERS and "_model" in vars(self):
            self._catch_up()
        return super().__getattribute__(name)

    def _catch_up(self) -> None:
        engine, labels = self._model._engine, self._model._network.labels
        if self._version == engine.tally["tie_edits"]:
            return
        self._version = engine.tally["tie_edits"]
        ends, adjacency = engine.edges_by_number(), self._adj
        changed = np.flatnonzero((ends != self._ends).any(axis=1))
        for i, j in self._ends[changed].tolist():
            if i < len(labels):  # else the tie was cut, and waited for its new end
                del adjacency[labels[i]][labels[j]], adjacency[labels[j]][labels[i]]
        for tie, (i, j) in zip(changed.tolist(), ends[changed].tolist(), strict=True):
            if i < len(labels):
                adjacency[labels[i]][labels[j]] = self._tie_data[tie]
                adjacency[labels[j]][labels[i]] = self._tie_data[tie]
        # In node order, so that a rule that picks from G does not depend on when G was read.
        for i in np.unique(ends[changed]).tolist():
            if i < len(labels):
                row = adjacency[labels[i]]
                for j in engine.neighbors(i).tolist():
                    row[labels[j]] = row.pop(labels[j])
        self._ends = ends


class Grid(NetworkGrid):
    def __init__(self, model: Any) -> None:
        self._graph = _LiveGraph()
        self._graph.follow(model)
        super().__init__(self._graph)
        for agent in model._agent_list:
            self.seat(agent)

    @property
    def G(self) -> nx.Graph:  # Mesa's name
        self.catch_up()
        return self._graph

    @G.setter
    def G(self, graph: nx.Graph) -> None:
        if graph is not self._graph:
            refuse_edit()

    def catch_up(self) -> None:
        self._graph._catch_up()

    def attributes(self) -> dict[str, Any]:
        """A network's `node_data` and `edge_data`, with whatever the user has set on G."""
        nodes = columns(list(self._graph.nodes.values()))
        del nodes["agent"]
        return {"node_data": nodes, "edge_data": columns(self._graph._tie_data)}

    def seat(self, agent: Any) -> None:
        self._graph.nodes[agent.model._network.labels[agent._index]]["agent"].append(agent)

    place_agent = move_agent = remove_agent = refuse_edit
