"""Sîrbu, Pedreschi, Giannotti and Kertész (2019), "Algorithmic bias amplifies opinion fragmentation
and polarization". PLoS ONE 14, e0213246.
"""

from collections.abc import Iterator
from typing import Any

from nbcm_mesa import EdgeActivation, InputError, NeighborhoodDW, OpinionAgent

PROPOSALS = 20


class Recommender(EdgeActivation):
    def draw(self) -> Iterator[tuple[OpinionAgent, OpinionAgent]]:
        """Each pair is drawn from the opinions that the last meeting left."""
        agents = self.agents
        for _ in range(self.model.draws):
            agent = self.model.random.choice(agents)
            if agent.neighbors:
                yield agent, self.recommend(agent)

    def recommend(self, agent: OpinionAgent) -> OpinionAgent:
        random, others = self.model.random, agent.neighbors
        # Proposing anyone and accepting by the odds is exact, and quick once clusters are tight.
        for _ in range(PROPOSALS):
            other = random.choice(others)
            if random.random() < self.odds(agent, other):
                return other
        return random.choices(others, [self.odds(agent, other) for other in others])[0]

    def odds(self, agent: OpinionAgent, other: OpinionAgent) -> float:
        """The paper's max(d, `min_distance`)^−γ, scaled to at most 1."""
        least = self.model.min_distance
        return (least / max(agent.distance_to(other), least)) ** self.model.bias


DEFAULTS = {
    "network": "mixed",
    "n_agents": 500,
    "sigma": 1.0,
    "epsilon": 0.32,
    "rho": 0.5,
    "activity": 1.0,
    "meetings": "agents",
    "rewiring": "none",
    "scheduler_class": Recommender,
}


class AlgorithmicBias(NeighborhoodDW, defaults=DEFAULTS):
    """Deffuant's model, where a platform is likelier to bring the like-minded together."""

    def __init__(
        self, *network: Any, bias: float = 1.0, min_distance: float = 1e-4, **rest: Any
    ) -> None:
        if not (bias >= 0 and min_distance > 0 and min_distance**bias > 1e-300):
            raise InputError(
                "bias must be at least 0 and min_distance above 0, with min_distance ** bias above "
                f"1e-300, not {bias} and {min_distance}."
            )
        self.bias, self.min_distance = bias, min_distance
        super().__init__(*network, **rest)
