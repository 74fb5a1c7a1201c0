"""Estimates with 95% intervals from paired runs, and the verdict that follows from one."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from nbcm_mesa.network import Floats

_RESAMPLES = 2000  # of the bootstrap, which leaves 50 in each tail


class Estimate(NamedTuple):
    """A statistic, with its 95% interval and the number of runs behind it."""

    value: float
    low: float
    high: float
    runs: int


class Region(NamedTuple):
    """Where a statistic lies if its claim is true."""

    text: str
    contains: Callable[[float], bool]
    inside: float  # any one such value


def above(bound: float) -> Region:
    return Region(f"> {bound:g}", lambda value: value > bound, math.inf)


def below(bound: float) -> Region:
    return Region(f"< {bound:g}", lambda value: value < bound, -math.inf)


def between(low: float, high: float) -> Region:
    text = f"exactly {low:g}" if low == high else f"in [{low:g}, {high:g}]"
    return Region(text, lambda value: low <= value <= high, low)


def verdict(estimate: Estimate, region: Region) -> str:
    """Judge a claim: it holds if all of its interval is in the region, and fails if none is."""
    ends = region.contains(estimate.low), region.contains(estimate.high)
    if all(ends):
        return "holds"
    is_outside = not any(ends) and (region.inside < estimate.low or region.inside > estimate.high)
    return "does not hold" if is_outside else "unclear"


def mean(values: ArrayLike) -> Estimate:
    """Estimate a mean of the defined values, with Student's interval if there are two or more."""
    sample = pd.Series(np.asarray(values, float)).dropna()
    margin = stats.t.ppf(0.975, len(sample) - 1) * sample.sem()
    return Estimate(sample.mean(), sample.mean() - margin, sample.mean() + margin, len(sample))


def share(outcomes: ArrayLike) -> Estimate:
    """Estimate a proportion, with Wilson's interval."""
    hits = np.asarray(outcomes, bool)
    interval = stats.binomtest(int(hits.sum()), len(hits)).proportion_ci(method="wilson")
    return Estimate(hits.mean(), interval.low, interval.high, len(hits))


def of_means(statistic: Callable[[Floats], float], runs: ArrayLike) -> Estimate:
    """Estimate a function of the means over runs (axis 0), by a paired percentile bootstrap."""
    sample = np.asarray(runs, float)
    picks = np.random.default_rng(0).integers(len(sample), size=(_RESAMPLES, len(sample)))
    values = [statistic(np.nanmean(sample[rows], axis=0)) for rows in picks]
    low, high = np.quantile(values, [0.025, 0.975], method="inverted_cdf")
    return Estimate(float(statistic(np.nanmean(sample, axis=0))), low, high, len(sample))
