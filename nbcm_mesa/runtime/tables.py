"""A model's state as tables and networks that stand on their own."""

import dataclasses
from typing import Any

import pandas as pd

from nbcm_mesa.measures.clusters import cluster_labels
from nbcm_mesa.network import Network


def history(model: Any) -> pd.DataFrame:
    """`attrs` holds each agent's ε and the cluster gap, which plots and events take as defaults."""
    ticks, opinions = model._engine.history()
    labels = model._network.labels
    is_mixed = not isinstance(labels, range) and len(set(map(type, labels))) > 1
    nodes = pd.Index(labels, object if is_mixed else None, name="node", tupleize_cols=False)
    table = pd.DataFrame(opinions, pd.Index(ticks, name="step"), nodes, copy=False)
    epsilon = model.epsilon
    table.attrs["epsilon"] = epsilon if isinstance(epsilon, float) else _PerAgent(epsilon)
    table.attrs["cluster_gap"] = model._meter.cluster_gap()
    return table


class _PerAgent(tuple[float, ...]):
    """pandas deep-copies `attrs` at every operation, which this makes free."""

    def __deepcopy__(self, _: Any) -> "_PerAgent":
        return self


def starting_network(model: Any) -> Network:
    """The ties that the run began with, and the attributes as they are now."""
    if model._grid is None:
        return model._network
    attributes = model._grid.attributes()
    attributes["node_data"] = {**model._network.node_data, **attributes["node_data"]}
    return dataclasses.replace(model._network, **attributes)


def network_with_opinions(model: Any) -> Network:
    """The current ties. An input attribute called `opinion` or `cluster` gains `input_`."""
    opinions = model.opinions
    results = {"opinion": opinions, "cluster": cluster_labels(opinions, model._meter.cluster_gap())}
    network = starting_network(model)
    kept = dict(network.node_data)
    for name in results.keys() & kept.keys():
        spare = name
        while spare in network.node_data:
            spare = f"input_{spare}"
        kept = {spare if key == name else key: values for key, values in kept.items()}
    edges = model._engine.edges_by_number()
    return dataclasses.replace(network, edges=edges, node_data=kept | results)
