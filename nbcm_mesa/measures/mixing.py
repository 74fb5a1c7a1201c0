"""Homophily: how ties sort by opinion. Each row of `edges` begins with a tie's two ends."""

import math

import numpy as np
from numpy.typing import NDArray

from nbcm_mesa.measures import camps, spread
from nbcm_mesa.measures.camps import STRAGGLER, Camps
from nbcm_mesa.measures.clusters import SAME
from nbcm_mesa.measures.numba_tools import allocating, compiled
from nbcm_mesa.measures.observation import Observation
from nbcm_mesa.state.buffers import Floats, Indices


def observe_assortativity(now: Observation) -> float:
    """A model's `opinion_assortativity`, as a mean over the topics."""
    if now.space.is_unit_line:
        return opinion_assortativity(now.edges, now.opinions, SAME)
    topics = now.once(spread.normalized)[0]
    return math.fsum(opinion_assortativity(now.edges, *topic) for topic in topics) / len(topics)


def observe_modularity(now: Observation) -> float:
    """A model's `modularity` by camp."""
    return modularity(now.edges, now.once(camps.observe))


@compiled
def opinion_assortativity(edges: Indices, opinions: Floats, same: float = SAME) -> float:
    """The Pearson correlation of the opinions at the two ends of a tie; NaN if they never vary."""
    ends = 2 * len(edges)
    mean = squares = products = 0.0
    for tie in range(len(edges)):
        mean += opinions[edges[tie, 0]] + opinions[edges[tie, 1]]
    mean /= ends
    for tie in range(len(edges)):
        first, second = opinions[edges[tie, 0]] - mean, opinions[edges[tie, 1]] - mean
        squares += first * first + second * second
        products += 2 * first * second
    return products / squares if squares > ends * same * same else math.nan


def modularity(edges: Indices, camps: Camps) -> float:
    """Newman's modularity of the partition into camps. NaN without camps or ties.

    Each straggler is a community of its own.
    """
    if not (len(edges) and len(camps.sizes)):
        return math.nan
    return _modularity(edges, camps.members, len(camps.sizes))


@allocating
def _modularity(edges: Indices, members: NDArray[np.signedinteger], count: int) -> float:
    """The share of the ties inside communities, minus the share that degrees would predict."""
    ends = np.zeros(len(members) + count, np.uint32)  # each straggler's degree, then each camp's
    inside = 0
    for tie in range(len(edges)):
        for side in range(2):
            agent = edges[tie, side]
            ends[agent if members[agent] == STRAGGLER else len(members) + members[agent]] += 1
        if members[edges[tie, 0]] == members[edges[tie, 1]] != STRAGGLER:
            inside += 1
    by_chance = 0.0
    for community in range(len(ends)):
        share = ends[community] / (2 * len(edges))
        by_chance += share * share
    return inside / len(edges) - by_chance
