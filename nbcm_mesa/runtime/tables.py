"""A model's state as tables and networks that stand on their own."""

import dataclasses
from typing import Any

import pandas as pd

from nbcm_mesa.measures.clusters import cluster_labels
from nbcm_mesa.network import Network


def history(model: Any) -> pd.DataFrame:
    """`attrs` holds each agent's ε and the cluster gap, which plots and events take as defaults."""
    ticks, opinions = model._engine.history()
    nodes = pd.Index(model._network.labels, name="node", tupleize_cols=False)
    table = pd.DataFrame(opinions, pd.Index(ticks, name="step"), nodes, copy=False)
    epsilon = model.epsilon
    table.attrs["epsilon"] = epsilon if isinstance(epsilon, float) else _PerAgent(epsilon)
    table.attrs["cluster_gap"] = model._meter.cluster_gap()
    return table


class _PerAgent(tuple[float, ...]):
    """pandas deep-copies `attrs` at every operation, which this makes free."""

    def __deepcopy__(self, _: Any) -> "_PerAgent":
        return self


def network_with_opinions(model: Any) -> Network:
    """The current ties. An input attribute called `opinion` or `cluster` gains `input_`."""
    opinions = model.opinions
    results = {"opinion": opinions, "cluster": cluster_labels(opinions, model._meter.cluster_gap())}
    given = model._network.node_data
    kept = {f"input_{key}" if key in results else key: values for key, values in given.items()}
    edges = model._engine.edges_by_number()
    return dataclasses.replace(model._network, edges=edges, node_data=kept | results)
