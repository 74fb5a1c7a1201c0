"""A tab's requests to its session, without a browser."""

import json

import networkx as nx

from nbcm_mesa import NeighborhoodDW
from nbcm_mesa.dashboard.frames import pack
from nbcm_mesa.dashboard.recipe import Recipe
from nbcm_mesa.dashboard.session import Session

FOUR = {"network": nx.Graph([(0, 1), (1, 2), (2, 3), (1, 3)]), "opinions": [0.1, 0.5, 0.2, 0.3]}


class Tab:
    def __init__(self, model_class=NeighborhoodDW, **arguments):
        self.session = Session(Recipe(model_class, arguments, 1, own=arguments))

    @property
    def model(self):
        return self.session.model

    def refusal(self, action, **details):
        return self.session.answer(action, details)["error"]

    def ask(self, action="look", **details):
        reply = self.session.answer(action, details)
        assert "error" not in reply
        json.dumps(pack(reply, []), allow_nan=False)
        return reply

    def form(self, **changes):
        return self.ask()["setup"]["form"] | changes

    def go_to(self, tick):
        while self.model.running and self.model.steps < tick:
            self.ask("advance", ticks=tick - self.model.steps)
        return self.ask()["frame"]["runs"][0]

    def catch_up(self, action, **details):
        reply = self.ask(action, **details)
        while any(run["is_behind"] for run in reply["frame"]["runs"]):
            reply = self.ask("catch_up")
        return reply["frame"]

    def state(self):
        """All that tells one run from another."""
        return [
            (run.model.steps, run.model.opinions.tolist(), sorted(run.model.to_networkx().edges))
            for run in self.session.runs
        ]


def upload(name="ties.txt", text="a b\nb c\nc d\n", **options):
    return {"names": {"network": name}, "options": options, "contents": [text.encode()]}
