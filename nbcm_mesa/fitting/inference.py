"""From summaries back to parameters: boosted trees learn the way, on simulations.

The intervals invert a test, which is Neyman's construction: a value is inside unless
simulations made with about that value seldom give an estimate so far from it. That keeps their
promise at the end of a range too, where σ = 1 lies and a posterior's middle 90% never reaches.
"""

from typing import NamedTuple

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import QuantileRegressor
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer

from nbcm_mesa.fitting.arguments import Range
from nbcm_mesa.network import Floats

LEVEL = 0.9
_KNOTS = np.array([0, 0.15, 0.5, 0.85, 1])  # as shares of a range: limits change near its ends
_GRID = 201


class Guess(NamedTuple):
    """For each row of summaries: an estimate, and the size of error to expect of it."""

    estimate: Floats
    spread: Floats

    def distance(self, value: Floats | float) -> Floats:
        return abs(self.estimate - value) / self.spread


class Learner:
    """Estimates one parameter. `unseen` has an estimate of each example by trees that lacked it."""

    def __init__(self, span: Range, summaries: Floats, truths: Floats) -> None:
        self._span = span
        self.unseen: Floats = cross_val_predict(_trees(150), summaries, truths, cv=3)
        self._trees = _trees(150).fit(summaries, truths)
        errors = abs(self.unseen - truths) + 1e-3 * (span.high - span.low)
        features = np.column_stack([summaries, self.unseen])
        self._error_trees = _trees(40, "gamma").fit(features, errors)

    def guess(self, summaries: Floats) -> Guess:
        estimate = self._trees.predict(summaries)
        spread = self._error_trees.predict(np.column_stack([summaries, estimate]))
        return Guess(estimate.clip(self._span.low, self._span.high), spread)


def _trees(count: int, loss: str = "squared_error") -> HistGradientBoostingRegressor:
    return HistGradientBoostingRegressor(
        loss=loss, max_iter=count, max_leaf_nodes=15, max_bins=63, early_stopping=False,
        random_state=0,
    )  # fmt: skip


class Intervals:
    """Set on simulations that the trees have not seen, whose `truths` are known.

    `at_top` are guesses for simulations made with the range's highest value, if there are any.
    """

    def __init__(self, span: Range, guess: Guess, truths: Floats, at_top: Guess | None) -> None:
        grid = np.linspace(span.low, span.high, _GRID)
        self._grid = np.unique(grid.round()) if span.is_whole else grid
        distances = guess.distance(truths)
        knots = span.low + _KNOTS[:, np.newaxis] * (span.high - span.low)
        curve = make_pipeline(
            SplineTransformer(degree=1, knots=knots),
            QuantileRegressor(quantile=LEVEL, alpha=0, fit_intercept=False, solver="highs-ipm"),
        ).fit(truths[:, np.newaxis], distances)
        # Without a floor, data that say nothing would now and then rule out half of the range.
        floor = np.quantile(distances, 0.8)
        self._limits = np.maximum(curve.predict(self._grid[:, np.newaxis]), floor)
        if at_top is not None:  # ruling it out is a finding, so it gets one tail's share only
            limit = np.quantile(at_top.distance(span.high), (1 + LEVEL) / 2, method="higher")
            self._limits[-1] = max(limit, self._limits[-1])

    def around(self, guess: Guess) -> tuple[Floats, Floats]:
        """The lowest and the highest value that each row leaves possible."""
        estimate, spread = guess.estimate[:, np.newaxis], guess.spread[:, np.newaxis]
        possible = np.where(
            abs(estimate - self._grid) <= self._limits * spread, self._grid, estimate
        )
        return possible.min(axis=1), possible.max(axis=1)
