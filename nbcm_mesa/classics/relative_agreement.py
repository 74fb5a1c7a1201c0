"""Deffuant, Amblard, Weisbuch and Faure (2002), "How can extremism prevail?". JASSS 5(4), 1.

The paper's opinions span twice our range, so its uncertainties are halved here.
"""

from collections.abc import Sequence
from typing import Any, Self

from nbcm_mesa import InputError, NeighborhoodDW, OpinionAgent


class Uncertain(OpinionAgent):
    """Its `epsilon` is its uncertainty: it stands for the opinions within that of its own."""

    next_epsilon = 0.0

    def overlap(self, other: Self) -> float:
        mine, theirs = self.epsilon, other.epsilon
        return min(2 * mine, 2 * theirs, mine + theirs - self.distance_to(other))

    def accepts(self, other: Self) -> bool:
        return self.overlap(other) > other.epsilon

    def compromise(self, others: Sequence[Self]) -> float:
        (other,) = others
        pull = self.rho * (self.overlap(other) / other.epsilon - 1)
        self.next_epsilon = self.epsilon + pull * (other.epsilon - self.epsilon)
        return self.opinion + pull * (other.opinion - self.opinion)

    def adopt(self, opinion: float) -> None:
        self.opinion, self.epsilon = opinion, self.next_epsilon


DEFAULTS = {
    "network": "mixed",
    "n_agents": 200,
    "sigma": 1.0,
    "epsilon": 0.2,
    "rho": 0.5,
    "activity": 1.0,
    "meetings": "independent",
    "rewiring": "none",
    "agent_class": Uncertain,
}


class RelativeAgreement(NeighborhoodDW, defaults=DEFAULTS):
    """The sure sway the unsure, and make them surer. The most extreme may start out sure."""

    def __init__(
        self, *network: Any, extremists: float = 0, extremist_epsilon: float = 0.05, **rest: Any
    ) -> None:
        for name, value in {
            "extremists": extremists,
            "extremist_epsilon": extremist_epsilon,
        }.items():
            if not 0 <= value <= 1:
                raise InputError(f"{name} must be between 0 and 1, not {value}.")
        self.extremists, self.extremist_epsilon = extremists, extremist_epsilon
        super().__init__(*network, **rest)
        each_side = int(round(extremists * self.n_agents / 2, 9) + 0.5)
        ranked = sorted(self.agents, key=lambda agent: agent.opinion)
        for agent in ranked[:each_side] + ranked[::-1][:each_side]:
            agent.epsilon = extremist_epsilon
