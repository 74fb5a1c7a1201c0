"""Estimates, intervals and a goodness-of-fit test for any panel, trained on a fit's simulations."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from nbcm_mesa.fitting.arguments import Arguments, Values
from nbcm_mesa.fitting.checks import comparison
from nbcm_mesa.fitting.inference import Intervals
from nbcm_mesa.fitting.nuisance import PREFIX
from nbcm_mesa.fitting.reference_table import ReferenceTable
from nbcm_mesa.fitting.result import MIN_NARROWING
from nbcm_mesa.fitting.simulating import roles
from nbcm_mesa.network import Floats

# Ruling out σ = 1 is a finding, so it gets only one tail's share of the intervals' 10%. That rate
# is a mean over the simulations. It is up to twice as high at some sizes of noise, so is halved.
_EFFECT_LEVEL, _EFFECT_LEVEL_WITH_NOISE = 0.05, 0.025
# Each parameter is estimated on its own, so together they may reproduce the data less well than
# values close by. With no spread at all, one true model in twenty would fail the check.
_SPREAD_IN_CHECK = 0.5
_MIN_SD = 1e-3  # keeps z finite for a summary that never varies in the model
_TOLERATED_SHARE = 0.1  # of a summary's standard deviation over all ranges


class Estimator:
    """Trains on some of the simulations, calibrates on others, and tests on the rest.

    `simulations` has a row per run, in order, and `names` are its columns of summaries.
    """

    def __init__(
        self, arguments: Arguments, names: Sequence[str], simulations: pd.DataFrame
    ) -> None:
        self._ranges, self._names = arguments.unknowns, list(names)
        self._has_noise = bool(arguments.nuisance_ranges)
        self._sets = dict(iter(simulations.groupby(roles(len(simulations), arguments))))
        self._reference = ReferenceTable(self._ranges, names, self._sets["train"])
        self.tests_sigma = "sigma" in self._ranges and self._ranges["sigma"].high == 1

    @cached_property
    def _intervals(self) -> dict[str, Intervals]:
        return {name: self._calibrated(name) for name in self._ranges}

    def _summaries(self, role: str) -> Floats:
        """The summaries of the simulations that have this role, with a row for each."""
        return self._sets[role][self._names].to_numpy(float)

    def _calibrated(self, name: str) -> Intervals:
        """Calibrate one parameter's intervals. For σ, the end at 1 is calibrated separately."""
        predict = self._reference.regressors[name].predict
        truths = self._sets["calibrate"][name].to_numpy(float)
        found = predict(self._summaries("calibrate"))
        intervals = Intervals(self._ranges[name], found, truths, name.startswith(PREFIX))
        if name == "sigma" and self.tests_sigma:
            level = _EFFECT_LEVEL_WITH_NOISE if self._has_noise else _EFFECT_LEVEL
            intervals.protect_high_end(predict(self._summaries("calibrate classic")), level)
        return intervals

    def estimate(self, summaries: Floats) -> pd.DataFrame:
        """Estimate each parameter, with its interval, from each row of summaries."""
        tables = []
        for name, regressor in self._reference.regressors.items():
            low, high = self._intervals[name].around(found := regressor.predict(summaries))
            columns = {"parameter": name, "estimate": found.estimate, "low": low, "high": high}
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def recovery(self) -> pd.DataFrame:
        """The estimates for the test simulations, beside the `truth` that they were made with."""
        truths = self._sets["test"][list(self._ranges)].to_numpy(float)
        return self.estimate(self._summaries("test")).assign(truth=truths.T.ravel())

    def tables(self, observed: Floats, fits: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
        """`Fit.estimates` and `Fit.nuisance`: each estimate, with its accuracy in the tests.

        Each row repeats whether the model `fits`, so that a row that is copied keeps that warning.
        """
        table = self.estimate(observed[np.newaxis]).set_index("parameter")
        widths = pd.Series({name: span.high - span.low for name, span in self._ranges.items()})
        table["narrowed"] = 1 - (table["high"] - table["low"]) / widths
        tests = self.recovery.set_index("parameter")
        truth = tests["truth"]
        error = ((tests["estimate"] - truth) ** 2).groupby(level=0).mean() ** 0.5
        guessing_error = truth.groupby(level=0).std()
        # Even estimates that tell nothing get a narrow interval now and then, by chance.
        table["pinned"] = fits & (table["narrowed"] >= MIN_NARROWING) & (error < guessing_error)
        table["coverage"] = truth.between(tests["low"], tests["high"]).groupby(level=0).mean()
        table["error"], table["guessing_error"] = error, guessing_error
        table["model_fits"], is_nuisance = fits, table.index.str.startswith(PREFIX)
        nuisance = table[is_nuisance].rename(lambda name: name.removeprefix(PREFIX))
        return table[~is_nuisance], nuisance.rename_axis("process")

    @property
    def false_effects(self) -> float | None:
        """The false positive rate: the share of test runs with σ = 1 whose interval omits 1."""
        return self.share_with_effect(self._sets["test classic"]) if self.tests_sigma else None

    def share_with_effect(self, simulations: pd.DataFrame) -> float:
        """The share of these simulations in which the interval of σ leaves out 1."""
        found = self._reference.regressors["sigma"].predict(
            simulations[self._names].to_numpy(float)
        )
        return float((self._intervals["sigma"].around(found)[1] < 1).mean())

    def p_values(self, summaries: Floats) -> Floats:
        """Monte Carlo p-values: for each row, the share of test runs that fit no better."""
        worse = self._test_distances >= self._reference.distances(summaries)[:, np.newaxis]
        return (1 + worse.sum(axis=1)) / (1 + worse.shape[1])

    @cached_property
    def _test_distances(self) -> Floats:
        """The null distribution of the goodness-of-fit statistic."""
        return self._reference.distances(self._summaries("test"))

    def comparison(self, observed: Floats) -> pd.DataFrame:
        """Each observed summary beside those of the simulations with similar estimates."""
        near = self._reference.summaries_near(self._reference.estimates(observed[np.newaxis])[0])
        return comparison(pd.Series(observed, self._names), near, near.std(axis=0).clip(_MIN_SD))

    @cached_property
    def tolerance(self) -> Floats:
        """For each summary, a gap that is too small to speak against the model.

        Without it, a rare event such as the cut of the one long tie would be so many standard
        deviations off that it hid every other gap. So it is at least half of the usual step between
        two of the summary's values, and a small share of its spread.
        """
        summaries = self._summaries("train")
        distinct = np.array([len(np.unique(column.round(9))) for column in summaries.T])
        steps = np.ptp(summaries, axis=0) / np.maximum(distinct - 1, 1)
        return np.maximum(steps / 2, _TOLERATED_SHARE * summaries.std(axis=0)).clip(_MIN_SD)

    def at_estimates(self, observed: Floats, count: int) -> tuple[list[Values], Floats]:
        """Values close around the estimates, and a `tolerance` that covers their imprecision."""
        estimates = self._reference.estimates(observed[np.newaxis])[0]
        tolerance = np.hypot(self.tolerance, self._reference.excess_errors(estimates))
        return self._reference.draws(estimates, count, _SPREAD_IN_CHECK), tolerance

    def draws(self, observed: Floats, count: int) -> list[Values]:
        """So many plausible sets of parameter values for the observed summaries."""
        return _draws(self._reference, observed, count)

    def classic_draws(self, observed: Floats, count: int) -> list[Values]:
        """Like `draws`, but with σ = 1 and the other parameters fitted anew under it."""
        ranges = {name: span for name, span in self._ranges.items() if name != "sigma"}
        simulations = pd.concat([self._sets["calibrate classic"], self._sets["test classic"]])
        reference = ReferenceTable(ranges, self._names, simulations)
        return [values | {"sigma": 1.0} for values in _draws(reference, observed, count)]


def _draws(reference: ReferenceTable, observed: Floats, count: int) -> list[Values]:
    return reference.draws(reference.estimates(observed[np.newaxis])[0], count)
