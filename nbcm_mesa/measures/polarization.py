"""Esteban and Ray's polarization index: 4 Σ Σ π(g)² π(h) d(g, h), over groups with shares π."""

import warnings

import numpy as np

from nbcm_mesa.errors import Notice
from nbcm_mesa.measures.clusters import SAME
from nbcm_mesa.measures.linkage import (
    Integers,
    add_topic,
    as_distance,
    distance,
    linked_groups,
    metric_number,
)
from nbcm_mesa.measures.numba_tools import allocating, inline
from nbcm_mesa.state.buffers import Floats
from nbcm_mesa.state.space import Space

_MOST_EXACT = 5000  # among more groups, all pairs would take too long
_DRAWS_PER_GROUP = 64  # on average, in their place
_SAMPLED = (
    f"With several topics and over {_MOST_EXACT:,} distinct opinions outside camps, polarization "
    "is estimated from a sample of pairs. Its standard error is about 0.1% of the index, or less."
)


@inline
def on_a_line(ordered: Floats) -> float:
    """The index of sorted opinions from 0 to 1, in one pass. Equal opinions make a group."""
    total, start = len(ordered), 0
    index = squares = distances = distances_by_square = last = 0.0
    for stop in range(1, total + 1):
        place = ordered[start]
        if stop == total or ordered[stop] - place >= SAME:
            # Running sums of the distances to all lower groups, weighted by π and by π².
            distances += (place - last) * start / total
            distances_by_square += (place - last) * squares
            share = (stop - start) / total
            index += share * share * distances + share * distances_by_square
            squares, last, start = squares + share * share, place, stop
    return 4 * index


def of_several_topics(places: Floats, sizes: Integers, space: Space) -> float:
    """The index of so many agents at each of these places, whose topics run from 0 to 1."""
    groups, metric = linked_groups(places, SAME, space), metric_number(space)
    firsts = np.maximum.accumulate(groups).searchsorted(np.arange(groups.max() + 1))
    shares, distinct = np.bincount(groups, sizes) / sizes.sum(), places[firsts]
    if len(shares) <= _MOST_EXACT:
        topics = np.concatenate([distinct, distinct]).T.copy()
        index = _all_terms(topics, np.concatenate([shares, shares]), metric)
    else:
        warnings.warn(_SAMPLED, Notice, stacklevel=2)
        agents = np.random.default_rng(0).permutation(groups.repeat(sizes))
        draws = np.ceil(_DRAWS_PER_GROUP * len(shares) * shares**2 / (shares**2).sum())
        index = _sampled_terms(distinct, shares, distinct[agents], draws.astype(np.int64), metric)
    return 4 * index / float(space.lengths(np.ones(space.topics)))


@allocating
def _sampled_terms(
    places: Floats, shares: Floats, agents: Floats, draws: Integers, metric: int
) -> float:
    """The sum of all terms, with each group's mean distance taken to a sample of the agents.

    Each takes its `draws` from the shuffled `agents` in turn. With as many as there are groups, it
    is compared with those instead, which is exact.
    """
    index, agent = 0.0, 0
    for group in range(len(shares)):
        mean = 0.0
        if draws[group] >= len(shares):
            for other in range(len(shares)):
                mean += shares[other] * distance(places, group, places, other, metric)
        else:
            for _ in range(draws[group]):
                mean += distance(places, group, agents, agent, metric)
                agent = agent + 1 if agent + 1 < len(agents) else 0
            mean /= draws[group]
        index += shares[group] * shares[group] * mean
    return index


@allocating
def _all_terms(topics: Floats, shares: Floats, metric: int) -> float:
    """The sum of all terms, from each group's with those up to halfway round a circle.

    The arrays go round twice, with a row per topic, so that the loops use vector instructions.
    """
    count = len(shares) // 2
    sums, totals = np.zeros(count), np.empty(count)
    for offset in range(1, count // 2 + 1):
        for group in range(count):
            totals[group] = 0.0
        for topic in range(len(topics)):
            own, others = topics[topic], topics[topic, offset:]
            for group in range(count):
                totals[group] = add_topic(totals[group], own[group] - others[group], metric)
        sides = 1 if 2 * offset == count else 2  # opposite groups meet twice
        theirs = shares[offset:]
        for group in range(count):
            weight = sides * theirs[group] * (shares[group] + theirs[group])
            sums[group] += weight * as_distance(totals[group], metric)
    index = 0.0
    for group in range(count):
        index += shares[group] * sums[group]
    return index / 2
