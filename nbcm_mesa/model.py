"""The neighborhood Deffuant–Weisbuch and Hegselmann–Krause models."""

import os
from collections.abc import Sequence
from typing import Any

import networkx as nx
import pandas as pd

from nbcm_mesa.agents import OpinionAgent
from nbcm_mesa.parameters import PARAMETERS, measure_names
from nbcm_mesa.runtime import saving, tables
from nbcm_mesa.runtime.array_model import ArrayModel
from nbcm_mesa.runtime.overrides import stock
from nbcm_mesa.scheduler import EdgeActivation


@stock("step", "converged")
class NeighborhoodModel(ArrayModel):
    """What the two models share. `docs/model.md` explains the arguments.

    >>> model = NeighborhoodDW(network="karate", sigma=0.0, max_steps=10, rng=1)
    >>> model.run_model()
    >>> model.steps, model.converged, len(model.agents)
    (10, False, 34)
    """

    def __init__(self, network: Any = PARAMETERS["network"].default, **arguments: Any) -> None:
        super().__init__({"network": network, **arguments}, OpinionAgent, EdgeActivation)

    def step(self) -> None:
        """One tick: the scheduler's, or the same tick in the kernel if no rule is overridden."""
        self._run_tick()
        self._finish_step()

    def run_model(self) -> None:
        """Run until the opinions have converged, or `max_steps` ticks have passed."""
        while self.running:
            self.advance(max(self.max_steps, 1))

    def advance(self, ticks: int) -> None:
        """Run `ticks` more ticks, or fewer if the run ends first."""
        self._run_until(self.steps + ticks)

    @property
    def converged(self) -> bool:
        """Whether no opinion has moved by more than `tolerance` for `patience` ticks in a row."""
        return self._engine.has_converged

    @property
    def _has_ended(self) -> bool:
        return self.converged or self.steps >= self.max_steps

    def measure(self, measures: str | Sequence[str] = "all") -> dict[str, Any]:
        """The measures, now: all of them, or those named. This never changes the run."""
        return self._meter.read(measure_names(measures))

    def history(self) -> pd.DataFrame:
        """The opinions, with a row per tick and a column per node.

        Past `history_mb`, only every 2nd, 4th, ... tick is kept, with the first and the last.
        """
        return tables.history(self)

    def to_networkx(self) -> nx.Graph:
        """A new graph of the current ties, whose nodes have an `opinion` and a `cluster`."""
        return tables.network_with_opinions(self).to_graph()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the run to a file from which `load` goes on, bit for bit."""
        saving.save(self, path)


class NeighborhoodDW(NeighborhoodModel):
    """NDW: in each tick, the two ends of each drawn tie meet, one pair after another."""

    synchronous = False
    _short_name = "ndw"


class NeighborhoodHK(NeighborhoodModel):
    """NHK: in each tick, all agents move at once toward the neighbors that they accept."""

    synchronous = True
    _short_name = "nhk"


MODELS = {model._short_name: model for model in (NeighborhoodDW, NeighborhoodHK)}


def load(path: str | os.PathLike[str], **own_code: Any) -> NeighborhoodModel:
    """The model that `save` wrote.

    A file holds no code. If the run used your own, pass it again under the same name:
    `model_class`, `agent_class`, `scheduler_class`, `distance`, `compromise`, `model_reporters`
    or `agent_reporters`.
    """
    return saving.load(path, MODELS, NeighborhoodModel.__init__, own_code)
