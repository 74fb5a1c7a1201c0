"""Do people settle sooner when they meet in groups, not pairs?"""

from nbcm_mesa import EdgeActivation, NeighborhoodDW, plots, sweep


class Gatherings(EdgeActivation):
    def meet(self, first, second):
        """The drawn pair brings some of their friends, and everyone may hear everyone."""
        friends = dict.fromkeys(first.neighbors + second.neighbors)  # a set has no fixed order
        friends = [agent for agent in friends if agent not in (first, second)]
        guests = self.model.random.sample(friends, min(self.model.group_size - 2, len(friends)))
        group = [first, second, *guests]
        self.listen({agent: [other for other in group if other is not agent] for agent in group})


class GroupMeetings(NeighborhoodDW):
    def __init__(self, *, group_size=3, **arguments):
        self.group_size = group_size
        super().__init__(scheduler_class=Gatherings, **arguments)


if __name__ == "__main__":
    parameters = {"n_agents": 30, "epsilon": 0.2, "patience": 20, "group_size": [2, 3, 4, 6]}
    table = sweep(GroupMeetings, parameters, runs=8)
    ax = plots.lines(table, "group_size", "steps")
    ax.set(xlabel="People per meeting", ylabel="Ticks until the opinions rest")
    ax.figure.savefig("group_meetings.png")
