"""The training simulations, as the reference table of approximate Bayesian computation.

Those whose estimates are nearest to the data's stand for the fitted model.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbcm_mesa.fitting.arguments import Range, Values
from nbcm_mesa.fitting.inference import Regressor
from nbcm_mesa.fitting.nuisance import PREFIX
from nbcm_mesa.network import Floats

_NEAREST_SHARE = 0.05  # of the simulations, which stand for the fitted model
_MIN_NEAREST = 100  # the covariance of the summaries needs more rows than there are summaries
_RIDGE = 1e-3  # added to each standardized variance, so that the covariance can be inverted


class ReferenceTable:
    """Simulations with their parameters and summaries, and a regressor for each parameter."""

    def __init__(
        self, ranges: Mapping[str, Range], names: Sequence[str], simulations: pd.DataFrame
    ) -> None:
        self._ranges, self._summaries = ranges, simulations[list(names)].to_numpy(float)
        self._truths = simulations[list(ranges)].to_numpy(float)
        self.regressors = {
            name: Regressor(span, self._summaries, truths, is_rough=name.startswith(PREFIX))
            for (name, span), truths in zip(ranges.items(), self._truths.T, strict=True)
        }
        self._estimates = self._columns(
            [x.out_of_fold for x in self.regressors.values()], len(simulations)
        )
        self._errors = (self._estimates - self._truths).std(axis=0) + 1e-12
        self._scales = np.maximum(self._summaries.std(axis=0), 1e-6)

    def estimates(self, summaries: Floats) -> Floats:
        """A row of parameters for each row of summaries."""
        columns = [regressor.estimate(summaries) for regressor in self.regressors.values()]
        return self._columns(columns, len(summaries))

    def summaries_near(self, estimates: Floats) -> Floats:
        """The summaries of the simulations whose estimates are nearest to these."""
        return self._summaries[self._nearest(estimates)]

    def draws(self, estimates: Floats, count: int, spread: float = 1) -> list[Values]:
        """Plausible sets of values: the estimates, corrected by the errors on similar runs.

        A `spread` below 1 applies only that share of each correction.
        """
        near = np.resize(self._nearest(estimates), count)
        rows = estimates + spread * self._truths[near] - spread * self._estimates[near]
        spans = self._ranges.items()
        return [
            {n: span.nearest(x) for (n, span), x in zip(spans, row, strict=True)} for row in rows
        ]

    def excess_errors(self, estimates: Floats) -> Floats:
        """How far each summary is missed at such estimates, beyond its own chance variation.

        Perfect estimates would give 0. Ours are only as fine as the simulations allow, which in a
        large panel is coarser than chance. This measures it on the nearest simulations, where the
        summaries are about linear in the parameters.
        """
        near = self._nearest(estimates)
        summaries, truths, found = (
            rows[near] - rows[near].mean(axis=0)
            for rows in (self._summaries, self._truths, self._estimates)
        )
        slopes = np.linalg.lstsq(truths, summaries)[0]
        at_truth, at_estimates = ((summaries - x @ slopes).var(axis=0) for x in (truths, found))
        return np.sqrt((at_estimates - at_truth).clip(0))

    def distances(self, summaries: Floats) -> Floats:
        """For each row, its Mahalanobis distance from the simulations with similar estimates."""
        distances = []
        for row, estimates in zip(summaries, self.estimates(summaries), strict=True):
            near = (self.summaries_near(estimates) - row) / self._scales
            covariance = np.cov(near.T) + _RIDGE * np.eye(len(row))
            gap = near.mean(axis=0)
            distances.append(gap @ np.linalg.solve(covariance, gap))
        return np.sqrt(distances)

    def _nearest(self, estimates: Floats) -> NDArray[np.intp]:
        """The rows with the nearest estimates, each parameter scaled by its usual error."""
        distances = (((self._estimates - estimates) / self._errors) ** 2).sum(axis=1)
        count = max(int(_NEAREST_SHARE * len(distances)), _MIN_NEAREST)
        return np.argsort(distances, kind="stable")[:count]

    @staticmethod
    def _columns(columns: list[Floats], rows: int) -> Floats:
        """Stack columns. There may be none: with σ alone to fit, the classic model has none."""
        return np.reshape(columns, (len(columns), rows)).T
