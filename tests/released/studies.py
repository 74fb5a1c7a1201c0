"""What the released versions were given when they wrote the fixtures.

The sweep folders hold digests of the classes below, so their code must stay as it is.
"""

from pathlib import Path

import networkx as nx
import numpy as np

from nbcm_mesa import EdgeActivation, NeighborhoodDW, NeighborhoodHK, OpinionAgent, read_network

FIXTURES = Path(__file__).parents[1] / "fixtures"
TIES = FIXTURES / "ties.csv"


class Counting(OpinionAgent):
    def adopt(self, opinion):
        self.model.moves += 1
        super().adopt(opinion)


class Logging(NeighborhoodDW):
    """Compiled by 388e195, `moves` did not start from 0 again."""

    def __init__(self, **arguments):
        self.moves, self.logged = 0, 0
        super().__init__(agent_class=Counting, **arguments)

    def step(self):
        super().step()
        self.logged += self.moves
        self.moves = 0


class Remembering(OpinionAgent):
    def __init__(self, model):
        super().__init__(model)
        self.past, self.idol = [], None

    def adopt(self, opinion):
        self.past.append(self.opinion)
        self.model.counts[int(opinion > 0.5)] += 1
        super().adopt(opinion)


class Village(NeighborhoodDW):
    def __init__(self, **arguments):
        self.counts, self.motto = np.zeros(2), {"words": ("live", "let live")}
        super().__init__(agent_class=Remembering, **arguments)


def logged(model):
    return model.logged


def sweep_of(name):
    """The model's class, the parameters and the options of a sweep folder."""
    small = {"max_steps": 30, "epsilon": 0.3, "sigma": [0, 1]}
    counting = {"n_agents": 30, "max_steps": 60, "patience": 0, "epsilon": [0, 0.3]}
    counting |= {"network": "er:degree=5", "model_reporters": {"logged": logged}}
    if name == "graphs":
        networks = [nx.florentine_families_graph(), read_network(TIES)]
        return NeighborhoodDW, small | {"network": networks}, {}
    if name == "our_classes":
        from nbcm_mesa.readers import load_network

        classes = {"agent_class": OpinionAgent, "scheduler_class": EdgeActivation}
        given = {"network": load_network(TIES), "record_every": 10}
        return NeighborhoodHK, small | classes | given, {"series": True}
    if name == "published":
        from nbcm_mesa.classics import KozmaBarrat

        return KozmaBarrat, small | {"n_agents": 20, "rewire_probability": 0.4}, {}
    return {
        "own_class": (Logging, counting, {}),
        "own_class_series": (Logging, counting | {"record_every": 20}, {"series": True}),
    }[name]


def fit_of_two_waves():
    """The model's class, the waves and the parameters of the fit's folder."""
    before, after = nx.circulant_graph(24, [1, 2]), nx.circulant_graph(24, [1, 2])
    after.remove_edges_from([(0, 1), (5, 7)])
    after.add_edges_from([(0, 10), (5, 20)])
    answers = np.arange(24) * 2 % 5 / 4
    waves = [(before, answers), (after, np.where(np.arange(24) % 6, answers, 0.5))]
    return NeighborhoodDW, waves, {"sigma": (0, 1), "epsilon": 0.3, "zeta": 0.6, "ticks": 3}


def fit_of_coded_files():
    """The same, from files in the working folder, whose pairs without a tie have no closeness."""
    cls, waves, parameters = fit_of_two_waves()
    files = []
    for number, (graph, answers) in enumerate(waves):
        pairs = [(i, j, int(graph.has_edge(i, j))) for i in graph for j in range(i)]
        rows = "".join(f"{i},{j},{tie},{2 if tie else -9}\n" for i, j, tie in pairs)
        Path(f"{number}.csv").write_text(f"from,to,tie,closeness\n{rows}")
        files.append((f"{number}.csv", dict(enumerate(answers))))
    return cls, files, parameters | {"missing": -9}


def state_of(model):
    """As JSON can hold it."""
    graph, place = model.to_networkx(), {label: i for i, label in enumerate(model.labels)}
    agents = list(model.agents)
    ends = sorted([place[a], place[b]] for a, b in graph.edges)
    return {
        "steps": model.steps,
        "labels": list(model.labels),
        "is_directed": graph.is_directed(),
        "ties": [[a, b, agents[a].tie_value(agents[b], -1.0)] for a, b in ends],
        "epsilon": [agent.epsilon for agent in agents],
        "history": model.history().to_numpy().tolist(),
        "total_jumps": model.total_jumps,
        "records": model.datacollector.get_model_vars_dataframe().to_dict("list"),
    }


def attributes_of(village):
    return {
        "counts": village.counts.tolist(),
        "motto": repr(village.motto),
        "past": [agent.past for agent in village.agents],
        "idols": [agent.idol and agent.idol.unique_id for agent in village.agents],
    }
