"""Following the order of the agents' opinions through a history, without a table of pairs."""

import numpy as np
from numpy.typing import NDArray

from nbcm_mesa.engine.arrays import Floats
from nbcm_mesa.measures.jit import allocating

Integers = NDArray[np.int64]


def levels(history: Floats, same: float) -> Integers:
    """Each agent's rank at each tick. Agents whom gaps below `same` chain together share one."""
    ranks = np.zeros(history.shape, np.int64)
    rows = max(1, 1_000_000 // history.shape[1])
    for start in range(0, len(history), rows):
        block = history[start : start + rows]
        order = np.argsort(block, axis=1)
        steps = np.diff(np.take_along_axis(block, order, 1), axis=1) >= same
        np.put_along_axis(ranks[start : start + rows], order[:, 1:], steps.cumsum(axis=1), 1)
    return ranks


@allocating
def _sorted_by(order: Integers, level: Integers) -> Integers:
    """A counting sort, which is stable: agents on one level stay in their order."""
    place, result = np.zeros(len(order) + 1, np.int64), np.empty_like(order)
    for agent in order:
        place[level[agent] + 1] += 1
    for index in range(len(order)):
        place[index + 1] += place[index]
    for agent in order:
        result[place[level[agent]]] = agent
        place[level[agent]] += 1
    return result


@allocating
def _inversions(order: Integers, level: Integers) -> int:
    """How many pairs `order` has the wrong way round, counted with a Fenwick tree."""
    tree, total = np.zeros(len(order) + 1, np.int64), 0
    for seen in range(len(order)):
        total += seen
        node = level[order[seen]] + 1
        while node:
            total -= tree[node]
            node -= node & -node
        node = level[order[seen]] + 1
        while node < len(tree):
            tree[node] += 1
            node += node & -node
    return total


@allocating
def find_crossings(levels: Integers, most: int) -> tuple[Integers, int]:
    """Rows of (tick, rising agent, falling agent), at most `most` of them, and the full count."""
    order = np.arange(levels.shape[1])
    for tick in range(len(levels) - 1, -1, -1):  # those who start level: as they will first part
        order = _sorted_by(order, levels[tick])
    found, listed, total = np.empty((max(most, 0), 3), np.int64), 0, 0
    for tick in range(1, len(levels)):
        level = levels[tick]
        total += _inversions(order, level)
        for index in range(len(order)):  # an insertion sort swaps exactly the crossing pairs
            place = index
            while listed < most and place and level[order[place - 1]] > level[order[place]]:
                rising, falling = order[place - 1], order[place]
                found[listed, 0], found[listed, 1], found[listed, 2] = tick, rising, falling
                order[place - 1], order[place] = falling, rising
                listed, place = listed + 1, place - 1
        order = _sorted_by(order, level)
    return found[:listed], total


@allocating
def _root(parent: Integers, agent: int) -> int:
    while parent[agent] != agent:
        parent[agent] = parent[parent[agent]]
        agent = parent[agent]
    return agent


@allocating
def find_partings(history: Floats, levels: Integers, apart: float) -> Integers:
    """Rows of (first tick, last tick, group, agent), for groups that agreed and then parted."""
    size, never = history.shape[1], len(history)
    parent, since = np.arange(size), np.full(size, never)
    found = [0][:0]
    for tick in range(len(history)):
        low, high = np.full(size, np.inf), np.full(size, -np.inf)
        for agent in range(size):
            group = parent[agent] = _root(parent, agent)
            low[group] = min(low[group], history[tick, agent])
            high[group] = max(high[group], history[tick, agent])
        started = since.copy()
        for agent in range(size):
            group = parent[agent]
            if high[group] - low[group] > apart:
                for value in (started[group], tick - 1, group, agent):
                    found.append(value)
                parent[agent], since[agent] = agent, never
        first_on_level = np.full(size, -1)
        for agent in range(size):
            other = first_on_level[levels[tick, agent]]
            if other < 0:
                first_on_level[levels[tick, agent]] = agent
            else:
                group, joining = _root(parent, other), _root(parent, agent)
                parent[joining], since[group] = group, min(since[group], since[joining], tick)
    return np.array(found).reshape(-1, 4)
