"""A model's state as tables and networks that stand on their own."""

import dataclasses
from typing import TYPE_CHECKING

import pandas as pd

from nbcm_mesa.measures.clusters import cluster_labels
from nbcm_mesa.network import Network
from nbcm_mesa.runtime.world import World, world_of

if TYPE_CHECKING:
    from nbcm_mesa.model import NeighborhoodModel


def history(world: World) -> pd.DataFrame:
    """`attrs` holds each agent's ε and the cluster gap, which plots and events take as defaults."""
    engine = world.engine
    ticks, opinions = engine.history.until(engine.tally.tick, engine.all_opinions)
    labels = world.network.labels
    is_mixed = not isinstance(labels, range) and len(set(map(type, labels))) > 1
    nodes = pd.Index(labels, object if is_mixed else None, name="node", tupleize_cols=False)
    table = pd.DataFrame(opinions, pd.Index(ticks, name="step"), nodes, copy=False)
    epsilon = world.model.epsilon
    table.attrs["epsilon"] = epsilon if isinstance(epsilon, float) else _PerAgent(epsilon)
    table.attrs["cluster_gap"] = world.meter.cluster_gap()
    return table


class _PerAgent(tuple[float, ...]):
    """pandas deep-copies `attrs` at every operation, which this makes free."""

    def __deepcopy__(self, _: object) -> "_PerAgent":
        return self


def starting_network(world: World) -> Network:
    """The ties that the run began with, and the attributes as they are now."""
    if world.grid is None:
        return world.network
    node_data, edge_data = world.grid.attributes()
    node_data = {**world.network.node_data, **node_data}
    return dataclasses.replace(world.network, node_data=node_data, edge_data=edge_data)


def network_with_opinions(model: "NeighborhoodModel") -> Network:
    """The current ties. An input attribute called `opinion` or `cluster` gains `input_`."""
    world, opinions = world_of(model), model.opinions
    results = {"opinion": opinions, "cluster": cluster_labels(opinions, world.meter.cluster_gap())}
    network = starting_network(world)
    kept = dict(network.node_data)
    for name in results.keys() & kept.keys():
        spare = name
        while spare in network.node_data:
            spare = f"input_{spare}"
        kept = {spare if key == name else key: values for key, values in kept.items()}
    edges = world.engine.ties.ends_by_number()
    return dataclasses.replace(network, edges=edges, node_data=kept | results)
