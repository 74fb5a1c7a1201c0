"""Going on with a fit's folder of version 1, by the method that made its simulations.

That method has no nuisance processes, fewer summaries and one check. It does not estimate from the
last of three or more waves, and gives one seed to both a run's values and its model.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from nbcm_mesa.fitting.arguments import Arguments
from nbcm_mesa.fitting.checks import Check
from nbcm_mesa.fitting.method import Method, Runner
from nbcm_mesa.fitting.panel import Panel
from nbcm_mesa.fitting.result import Fit
from nbcm_mesa.fitting.simulating import VERSION_KEY, ForecastJob, PanelJob, Parts, SummaryJob
from nbcm_mesa.fitting.summaries import Summaries, Transition, opinion_summaries, pooled

_CAVEAT = (
    "This fit's folder was begun by nbcm-mesa 0.1.0, so it goes on by that version's method, with "
    "no nuisance processes and a weaker check. That method can mistake noise in a survey for a "
    "neighborhood effect. For today's method, choose another folder."
)
_MISREAD = (
    " That version also misreads these data: it leaves out pairs whose tie was reported, since "
    "another of their columns has a code for no answer."
)


def is_version_1(store: Path) -> bool:
    """Whether the folder holds a fit's simulations of version 1."""
    try:
        values = json.loads((store / "sweep.json").read_bytes())["values"]
        return "the panel" in values and VERSION_KEY not in values
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return False  # it is new, or else its record's own reader will say what is wrong


class _OneSeed(PanelJob):
    def model_seed(self, run_seed: int, period: int, rng: np.random.Generator) -> int:
        return run_seed + period


class _ForecastJob(_OneSeed, ForecastJob):
    pass


class _SummaryJob(_OneSeed, SummaryJob):
    def summarize(self, transitions: Sequence[Transition]) -> Summaries:
        return opinion_summaries(pooled(transitions), least_move=1e-9)

    def identifying_parts(self) -> Parts:
        return {name: x for name, x in super().identifying_parts().items() if name != VERSION_KEY}


class FirstMethod(Method):
    """The method of version 1."""

    summary_job, forecast_job = _SummaryJob, _ForecastJob

    def __init__(
        self, arguments: Arguments, panel: Panel, seed: int, count: int, is_misread: bool
    ) -> None:
        super().__init__(replace(arguments, nuisance={}), panel, seed, count)
        self.caveat = _CAVEAT + _MISREAD * is_misread

    def findings(self, table: pd.DataFrame, run: Runner) -> Fit:
        return replace(super().findings(table, run), caveat=self.caveat, checks=None)

    def _job(self) -> SummaryJob:
        starts = list(compress(self._starts, self.panel.is_fitted))
        return self.summary_job(self.arguments, starts, self.seed)

    def _sharper_checks(self, *_: object) -> Mapping[str, Check]:
        return {}
