"""Do cliques form when cut ties go to friends of friends?"""

import networkx as nx

from nbcm_mesa import NeighborhoodDW, OpinionAgent, plots, sweep


class Introduced(OpinionAgent):
    def choose_partner(self, former):
        friends = self.neighbors
        # Someone known through three friends is listed three times, and so is likelier.
        known = [k for friend in friends for k in friend.neighbors if k not in (self, *friends)]
        if known and self.random.random() < self.model.closure:
            return self.random.choice(known)
        return super().choose_partner(former)


class TriadicClosure(NeighborhoodDW):
    def __init__(self, *, closure=0.5, **arguments):
        self.closure = closure
        super().__init__(agent_class=Introduced, **arguments)


if __name__ == "__main__":
    parameters = {
        "network": "er:degree=6",
        "max_steps": 200,
        "model_reporters": {"clustering": lambda model: nx.transitivity(model.grid.G)},
        "closure": [0, 0.25, 0.5, 0.75, 1],
    }
    table = sweep(TriadicClosure, parameters, runs=6)
    ax = plots.lines(table, "closure", "clustering")
    ax.set(xlabel="Share of new ties made through a friend", ylabel="Transitivity at tick 200")
    ax.figure.savefig("friends_of_friends.png")
