"""What the simulations have taught: estimates for any summaries, and how far to trust them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from nbcm_mesa.fitting.arguments import Arguments, Values
from nbcm_mesa.fitting.inference import Intervals
from nbcm_mesa.fitting.library import Library
from nbcm_mesa.fitting.result import PINNED
from nbcm_mesa.fitting.simulating import uses
from nbcm_mesa.network import Floats


class Estimator:
    """`simulations` has a row per run, in order. `names` are its columns of summaries."""

    def __init__(
        self, arguments: Arguments, names: Sequence[str], simulations: pd.DataFrame
    ) -> None:
        self._ranges, self._names = arguments.ranges, list(names)
        self._sets = dict(iter(simulations.groupby(uses(len(simulations), arguments))))
        self._library = Library(self._ranges, names, self._sets["learn"])
        self.tests_sigma = "sigma" in self._ranges and self._ranges["sigma"].high == 1
        self._intervals = {name: self._calibrated(name) for name in self._ranges}

    def _summaries(self, use: str) -> Floats:
        return self._sets[use][self._names].to_numpy(float)

    def _calibrated(self, name: str) -> Intervals:
        guess = self._library.learners[name].guess
        has_top = name == "sigma" and self.tests_sigma
        at_top = guess(self._summaries("calibrate classic")) if has_top else None
        truths = self._sets["calibrate"][name].to_numpy(float)
        return Intervals(self._ranges[name], guess(self._summaries("calibrate")), truths, at_top)

    def estimate(self, summaries: Floats) -> pd.DataFrame:
        """A row for each parameter and row of summaries: an estimate and its interval."""
        tables = []
        for name, learner in self._library.learners.items():
            low, high = self._intervals[name].around(guess := learner.guess(summaries))
            columns = {"parameter": name, "estimate": guess.estimate, "low": low, "high": high}
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def recovery(self) -> pd.DataFrame:
        """`estimate` of the simulations that were kept aside, with the `truth`."""
        truths = self._sets["check"][list(self._ranges)].to_numpy(float)
        return self.estimate(self._summaries("check")).assign(truth=truths.T.ravel())

    def table(self, observed: Floats, fits: bool) -> pd.DataFrame:
        """A row per parameter: its estimate from one row of summaries, and its record.

        Each row carries the verdict on the model, wherever it is copied to.
        """
        table = self.estimate(observed[np.newaxis]).set_index("parameter")
        widths = pd.Series({name: span.high - span.low for name, span in self._ranges.items()})
        table["narrowed"] = 1 - (table["high"] - table["low"]) / widths
        table["pinned"] = fits & (table["narrowed"] >= PINNED)
        aside = self.recovery.set_index("parameter")
        truth = aside["truth"]
        table["coverage"] = truth.between(aside["low"], aside["high"]).groupby(level=0).mean()
        table["error"] = ((aside["estimate"] - truth) ** 2).groupby(level=0).mean() ** 0.5
        table["guessing_error"] = truth.groupby(level=0).std()
        return table.assign(model_fits=fits)

    @property
    def false_effects(self) -> float | None:
        """The share of the simulations kept aside with σ = 1 whose interval leaves out 1."""
        if not self.tests_sigma:
            return None
        found = self.estimate(self._summaries("check classic"))
        return float((found["high"][found["parameter"] == "sigma"] < 1).mean())

    def p_values(self, summaries: Floats) -> Floats:
        """For each row, the share of the model's own panels that it fits no better."""
        worse = self._own_misfits >= self._library.misfits(summaries)[:, np.newaxis]
        return (1 + worse.sum(axis=1)) / (1 + worse.shape[1])

    @cached_property
    def _own_misfits(self) -> Floats:
        return self._library.misfits(self._summaries("check"))

    def comparison(self, observed: Floats) -> pd.DataFrame:
        """Each observed summary beside the fitted model's, with the furthest off first."""
        near = self._library.summaries_near(self._library.estimates(observed[np.newaxis])[0])
        low, high = np.quantile(near, [0.025, 0.975], axis=0)
        table = pd.DataFrame(
            {"observed": observed, "model": near.mean(axis=0), "low": low, "high": high},
            pd.Index(self._names, name="summary"),
        )
        table["z"] = (observed - table["model"]) / np.maximum(near.std(axis=0), 1e-3)
        return table.sort_values("z", key=abs, ascending=False, kind="stable")

    def draws(self, observed: Floats, count: int) -> list[Values]:
        return _draws(self._library, observed, count)

    def classic_draws(self, observed: Floats, count: int) -> list[Values]:
        """With σ = 1 and the rest fitted anew, which is the classic model's best chance."""
        ranges = {name: span for name, span in self._ranges.items() if name != "sigma"}
        simulations = pd.concat([self._sets["calibrate classic"], self._sets["check classic"]])
        library = Library(ranges, self._names, simulations)
        return [values | {"sigma": 1.0} for values in _draws(library, observed, count)]


def _draws(library: Library, observed: Floats, count: int) -> list[Values]:
    return library.draws(library.estimates(observed[np.newaxis])[0], count)
