"""The fitted model: those simulations whose estimates come closest to the data's."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbcm_mesa.fitting.arguments import Range, Values
from nbcm_mesa.fitting.inference import Learner
from nbcm_mesa.network import Floats

_NEAR_SHARE = 0.05
_LEAST_NEAR = 100
_LEAST_VARIANCE = 1e-3  # of a summary, as a share of its variance over all simulations


class Library:
    """Simulations to learn from, each with its parameters and its summaries."""

    def __init__(
        self, ranges: Mapping[str, Range], names: Sequence[str], simulations: pd.DataFrame
    ) -> None:
        self._ranges, self._summaries = ranges, simulations[list(names)].to_numpy(float)
        self._truths = simulations[list(ranges)].to_numpy(float)
        self.learners = {
            name: Learner(span, self._summaries, truths)
            for (name, span), truths in zip(ranges.items(), self._truths.T, strict=True)
        }
        self._estimates = self._columns(
            [x.unseen for x in self.learners.values()], len(simulations)
        )
        self._errors = (self._estimates - self._truths).std(axis=0) + 1e-12
        self._scales = np.maximum(self._summaries.std(axis=0), 1e-6)

    def estimates(self, summaries: Floats) -> Floats:
        """A row of parameters for each row of summaries."""
        guesses = [learner.guess(summaries).estimate for learner in self.learners.values()]
        return self._columns(guesses, len(summaries))

    def summaries_near(self, estimates: Floats) -> Floats:
        return self._summaries[self._nearest(estimates)]

    def draws(self, estimates: Floats, count: int) -> list[Values]:
        """Likely sets of values: the estimates, plus the errors that were made on similar data."""
        near = np.resize(self._nearest(estimates), count)
        rows = estimates + self._truths[near] - self._estimates[near]
        spans = self._ranges.items()
        return [
            {n: span.nearest(x) for (n, span), x in zip(spans, row, strict=True)} for row in rows
        ]

    def misfits(self, summaries: Floats) -> Floats:
        """For each row, its Mahalanobis distance from the simulations with similar estimates."""
        distances = []
        for row, estimates in zip(summaries, self.estimates(summaries), strict=True):
            near = (self.summaries_near(estimates) - row) / self._scales
            covariance = np.cov(near.T) + _LEAST_VARIANCE * np.eye(len(row))
            gap = near.mean(axis=0)
            distances.append(gap @ np.linalg.solve(covariance, gap))
        return np.sqrt(distances)

    def _nearest(self, estimates: Floats) -> NDArray[np.intp]:
        distances = (((self._estimates - estimates) / self._errors) ** 2).sum(axis=1)
        count = max(int(_NEAR_SHARE * len(distances)), _LEAST_NEAR)
        return np.argsort(distances, kind="stable")[:count]

    @staticmethod
    def _columns(columns: list[Floats], rows: int) -> Floats:
        """With σ alone to fit, the classic model has no columns."""
        return np.reshape(columns, (len(columns), rows)).T
