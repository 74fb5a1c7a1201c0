"""The scheduler's hands: drawing, cutting and counting in the engine's arrays."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from nbcm_mesa.runtime.array_agent import index_of
from nbcm_mesa.runtime.world import world_of

if TYPE_CHECKING:
    from nbcm_mesa.agents import OpinionAgent
    from nbcm_mesa.model import NeighborhoodModel

Pair = tuple["OpinionAgent", "OpinionAgent"]


def draw_ties(model: "NeighborhoodModel") -> list[Pair]:
    world = world_of(model)
    engine, agents = world.engine, world.everyone()
    engine.ties.shuffle_to_front(engine.settings.draws, engine.stream)
    drawn = engine.ties.edge_table[: engine.settings.draws, :2].tolist()
    return [(agents[first], agents[second]) for first, second in drawn]


def participants(model: "NeighborhoodModel") -> "tuple[OpinionAgent, ...]":
    world = world_of(model)
    return tuple(world.everyone()[: world.engine.settings.active])


def everyones_neighbors(model: "NeighborhoodModel") -> "dict[OpinionAgent, list[OpinionAgent]]":
    return {agent: agent.neighbors for agent in participants(model)}


def toss(model: "NeighborhoodModel") -> bool:
    return world_of(model).engine.stream.uniform() < 0.5


def counted(model: "NeighborhoodModel", pairs: Iterable[Pair]) -> Iterator[Pair]:
    tally = world_of(model).engine.tally
    for pair in pairs:
        tally.drawn += 1
        yield pair


def count_listener(model: "NeighborhoodModel", has_heard: bool) -> None:
    tally = world_of(model).engine.tally
    tally.listeners += 1
    tally.updated += has_heard


def count_rewiring(model: "NeighborhoodModel") -> None:
    world_of(model).engine.tally.rewired += 1


def cut(first: "OpinionAgent", second: "OpinionAgent") -> int:
    """Take their tie out of the network, and return its place for `tie`."""
    engine, ends = world_of(first.model).engine, (index_of(first), index_of(second))
    edge = engine.tally.drawn - 1  # where it is if the stock `draw` gave it
    if not (0 <= edge < len(engine.ties) and engine.ties.joins(edge, *ends)):
        edge = engine.ties.find(*ends)
    engine.ties.cut(edge)
    return edge


def tie(edge: int, first: "OpinionAgent", second: "OpinionAgent") -> None:
    world_of(first.model).engine.ties.tie(edge, index_of(first), index_of(second))
