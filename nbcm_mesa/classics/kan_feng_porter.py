"""Kan, Feng and Porter (2023), "An adaptive bounded-confidence model of opinion dynamics on
networks". Journal of Complex Networks 11, cnac055.
"""

import math
from typing import Any

from nbcm_mesa import EdgeActivation, InputError, NeighborhoodDW, OpinionAgent

Tie = tuple[OpinionAgent, OpinionAgent]


class Rounds(EdgeActivation):
    """Judging all ties in every round would be slow. So each discordant tie is kept on a list of
    suspects, where it has the value 1, and a tie is judged again only after a change near it.
    """

    def step(self) -> None:
        model, suspects = self.model, self.random_ties(self.model.n_agents**2)
        for first, second in suspects:
            first.set_tie_value(second, 1)
        for _ in range(math.ceil(model.n_agents / model.meetings_per_round)):
            changed = []
            for first, second in self.draw_discordant(suspects):
                self.rewire(first, second)
                changed += [first, second]
            heard: dict[OpinionAgent, list[OpinionAgent]] = {}
            for first, second in self.random_ties(model.meetings_per_round):
                for agent, other in [(first, second), (second, first)]:
                    if agent not in heard or agent.accepts(other):
                        heard[agent] = [other]  # only its last move counts
            before = [(agent, agent.opinion) for agent in heard]
            self.listen(heard)
            for agent in changed + [agent for agent, opinion in before if agent.opinion != opinion]:
                for near in [agent, *agent.neighbors] if agent.sigma < 1 else [agent]:
                    self.suspect_ties_of(near, suspects)

    def draw_discordant(self, suspects: list[Tie]) -> list[Tie]:
        drawn: list[Tie] = []
        while suspects and len(drawn) < self.model.rewirings_per_round:
            place = self.model.random.randrange(len(suspects))
            suspects[place], suspects[-1] = suspects[-1], suspects[place]
            first, second = suspects.pop()
            first.set_tie_value(second, 0)
            if self.is_discordant(first, second):
                drawn.append((first, second))
        return drawn

    def suspect_ties_of(self, agent: OpinionAgent, suspects: list[Tie]) -> None:
        for other in agent.neighbors:
            if self.is_discordant(agent, other) and not agent.tie_value(other):
                agent.set_tie_value(other, 1)
                suspects.append((agent, other))


DEFAULTS = {"network": "er:p=0.01", "n_agents": 1000, "scheduler_class": Rounds}
DEFAULTS |= {"sigma": 1.0, "epsilon": 0.3, "zeta": 0.2, "rho": 0.1, "activity": 1.0}


class KanFengPorter(NeighborhoodDW, defaults=DEFAULTS):
    """In each round, M of all discordant ties are rewired, and then the ends of K ties meet."""

    def __init__(
        self, *network: Any, rewirings_per_round: int = 1, meetings_per_round: int = 5, **rest: Any
    ) -> None:
        counts = rewirings_per_round, meetings_per_round
        if counts[0] < 0 or counts[1] < 1 or any(count % 1 for count in counts):
            raise InputError(
                "rewirings_per_round and meetings_per_round must be whole numbers, of at least 0 "
                f"and 1, not {counts[0]} and {counts[1]}."
            )
        self.rewirings_per_round, self.meetings_per_round = map(int, counts)
        super().__init__(*network, **rest)
        if self.direction != "none" or not isinstance(self.sigma, float):
            raise InputError("This model takes undirected ties, and one sigma for all agents.")
