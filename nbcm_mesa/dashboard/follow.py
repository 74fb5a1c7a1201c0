"""How one agent sees its neighbors, asked of the agents themselves so that own rules count."""

from typing import Any

from nbcm_mesa.agents import OpinionAgent
from nbcm_mesa.dashboard import limits
from nbcm_mesa.errors import InputError
from nbcm_mesa.model import NeighborhoodModel
from nbcm_mesa.runtime import ask
from nbcm_mesa.runtime.array_agent import index_of
from nbcm_mesa.runtime.world import world_of


def find_agent(model: NeighborhoodModel, label: str) -> int:
    """The position of the agent whose label reads so."""
    for position, known in enumerate(model.labels):
        if str(known) in (label, label.strip()):
            return position
    raise InputError(
        f"No agent is labelled {label!r}. Type a label such as {str(model.labels[0])!r}, "
        "or click an agent in the network."
    )


def viewpoint(model: NeighborhoodModel, position: int) -> dict[str, object]:
    """The agent, and its neighbors from the one that seems nearest to the farthest."""
    agent = model.scheduler.agents[position]
    with world_of(model).meter.leaving_no_trace():
        rows = [_neighbor(agent, other) for other in agent.neighbors]
    rows.sort(key=lambda row: row["distance"])
    return {
        "position": position,
        "label": str(agent.pos),
        **{name: getattr(agent, name) for name in ("opinion", "epsilon", "zeta", "stubborn")},
        "degree": len(rows),
        "listens_to": sum(row["listens"] for row in rows),
        "rejects": sum(row["rejects"] for row in rows),
        # As text, because a rule of one's own may give infinity, which JSON lacks.
        "neighbors": [
            row | {"distance": f"{row['distance']:.3f}"} for row in rows[: limits.LISTED_NEIGHBORS]
        ],
    }


def _neighbor(agent: OpinionAgent, other: OpinionAgent) -> dict[str, Any]:
    friends = float(other.neighborhood_opinion())
    return {
        "position": index_of(other),
        "label": str(other.pos),
        "opinion": other.opinion,
        "friends": friends,
        "direct": abs(agent.opinion - other.opinion),
        "neighborhood": abs(agent.opinion - friends),
        "distance": float(ask.distance(agent, other)),
        "listens": bool(agent.accepts(other)),
        "rejects": bool(agent.rejects(other)),
        "discordant": bool(agent.model.scheduler.is_discordant(agent, other)),
    }
