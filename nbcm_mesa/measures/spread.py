"""How far opinions spread: overall, and within groups."""

import math
import warnings
from numbers import Real

import numpy as np
import pandas as pd

from nbcm_mesa.errors import Notice
from nbcm_mesa.measures.clusters import SAME, resolution
from nbcm_mesa.measures.numba_tools import compiled
from nbcm_mesa.measures.observation import Observation, by_topic
from nbcm_mesa.measures.topic_columns import topic_columns
from nbcm_mesa.network import Column, Floats


def observe(now: Observation) -> tuple[float, float]:
    """A model's variance, summed over the topics, and its mean bimodality."""
    if now.space.is_unit_line:
        return variance_and_bimodality(now.opinions, SAME)
    topics, factors = now.once(normalized)
    variances, bimodalities = np.array([variance_and_bimodality(*topic) for topic in topics]).T
    return float((variances * factors**2).sum()), float(bimodalities.mean())


def normalized(now: Observation) -> tuple[list[tuple[Floats, float]], Floats]:
    """Each topic's opinions and the resolution, divided by a factor, and those factors.

    They are powers of 2, which round nothing, and keep fourth powers finite on any scale.
    """
    same, topics = resolution(now.space), by_topic(now.opinions)
    factors = np.ldexp(1.0, np.frexp(np.maximum(abs(topics).max(axis=1), same))[1])
    return [(x / by, same / by) for x, by in zip(topics, factors, strict=True)], factors


def observe_alignment(now: Observation) -> float:
    """The mean absolute correlation between two topics. NaN if all agree on one of them."""
    if now.space.topics == 1:
        message = "alignment is NaN, since it compares topics and this run has one. Set topics=2."
        warnings.warn(message, Notice, stacklevel=2)
        return math.nan
    if math.isnan(now.once(observe)[1]):  # the bimodality is NaN in just that case
        return math.nan
    return _mean_correlation(np.array([opinions for opinions, _ in now.once(normalized)[0]]))


@compiled
def _mean_correlation(topics: Floats) -> float:
    """The mean absolute correlation between two rows, which it standardizes in place."""
    count, total = topics.shape
    correlations = 0.0
    for topic in range(count):
        mean = squares = 0.0
        for agent in range(total):
            mean += topics[topic, agent]
        for agent in range(total):
            topics[topic, agent] -= mean / total
            squares += topics[topic, agent] * topics[topic, agent]
        for agent in range(total):
            topics[topic, agent] /= math.sqrt(squares)
        for other in range(topic):
            products = 0.0
            for agent in range(total):
                products += topics[topic, agent] * topics[other, agent]
            correlations += min(abs(products), 1.0)
    return correlations / (count * (count - 1) // 2)


@compiled
def variance_and_bimodality(opinions: Floats, same: float = SAME) -> tuple[float, float]:
    """The population's variance, and Sarle's (skewness² + 1) / kurtosis: NaN in a consensus."""
    total = len(opinions)
    mean = second = third = fourth = 0.0
    for agent in range(total):
        mean += opinions[agent] - opinions[0]  # so that equal opinions give exactly 0
    mean = opinions[0] + mean / total
    for agent in range(total):
        deviation = opinions[agent] - mean
        square = deviation * deviation
        second += square
        third += square * deviation
        fourth += square * square
    variance = second / total
    if variance < same * same:
        return variance, math.nan
    return variance, (third * third / second + second * variance) / fourth


def group_opinions(opinions: Floats, attribute: Column) -> pd.DataFrame:
    """A row for each value of a node attribute: its agents' `size`, `mean` and population `sd`.

    Agents who lack the attribute make the last row.
    """
    if attribute.dtype == object:  # anything else, such as a list, goes by its text
        labels = (x if isinstance(x, str | Real | None) else str(x) for x in attribute.tolist())
        attribute = np.fromiter(labels, object, len(attribute))
    groups = pd.DataFrame(opinions).groupby(attribute, dropna=False)
    means, deviations = (
        x.to_numpy().reshape(-1, *opinions.shape[1:]) for x in (groups.mean(), groups.std(ddof=0))
    )
    columns = topic_columns("mean", means) | topic_columns("sd", deviations)
    return pd.DataFrame({"size": groups.size(), **columns}).rename_axis("group")
