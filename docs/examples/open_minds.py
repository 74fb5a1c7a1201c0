"""How many open minds does it take to unite a society, and do weighty hubs help?

Only the agents' traits change, so no verb is overridden.
"""

from nbcm_mesa import NeighborhoodDW, plots, sweep


class MixedMinds(NeighborhoodDW):
    def __init__(self, *, open_share=0.2, hub_power=1, **arguments):
        super().__init__(**arguments)
        for agent in self.agents:
            if self.random.random() < open_share:
                agent.epsilon = 0.4
            # In a neighborhood opinion, someone with many ties counts for more.
            agent.weight = len(agent.neighbors) ** hub_power


if __name__ == "__main__":
    parameters = {
        "network": "ba:m=4",
        "n_agents": 100,
        "cluster_gap": 0.1,  # one yardstick for every mix of bounds
        "open_share": [0, 0.2, 0.4, 0.6, 0.8, 1],
        "hub_power": [0, 2],
    }
    table = sweep(MixedMinds, parameters, runs=20)
    ax = plots.lines(table, "open_share", "largest_cluster", by="hub_power")
    ax.set(xlabel="Share of open minds (ε = 0.4, against 0.1)")
    ax.get_legend().set_title("Weight: degree to the power")
    ax.figure.savefig("open_minds.png")
