"""A bare Numba loop of NDW's default rule: no Mesa, history, stopping rule or choice of verbs.

It may add up in any order, and draws from a cheap generator, which the product may not.
"""

import time

import numba
import numpy as np

EPSILON, ZETA, RHO = 0.1, 0.2, 0.3
inlined = numba.njit(inline="always")


@inlined
def chance(seed):
    """From 0 to 1, by Knuth's congruential generator."""
    seed[0] = seed[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(seed[0] >> np.uint64(11)) / 2.0**53


@inlined
def mean(x, friends, degree, i, sigma):
    if sigma == 1 or degree[i] == 0:
        return x[i]
    total = 0.0
    for slot in range(degree[i]):
        total += x[friends[i, slot]]
    return total / degree[i]


@inlined
def distance(own, other, neighborhood, sigma):
    return sigma * abs(own - other) + (1 - sigma) * abs(own - neighborhood)


@inlined
def slot_of(friends, degree, i, j):
    for slot in range(degree[i]):
        if friends[i, slot] == j:
            return slot
    return -1


@inlined
def link(friends, degree, i, j):
    for a, b in ((i, j), (j, i)):
        if degree[a] == friends.shape[1]:
            raise ValueError("a row is full")
        friends[a, degree[a]] = b
        degree[a] += 1


@numba.njit(fastmath={"reassoc"}, error_model="numpy")
def run(edges, x, friends, degree, sigma, ticks, seed):
    drawn = np.empty((len(x) // 5, 3), np.uint32)
    for _ in range(ticks):
        for row in range(len(drawn)):  # all at once, so that the cache misses overlap
            edge = np.uint32(chance(seed) * len(edges))
            drawn[row, 0], drawn[row, 1], drawn[row, 2] = edge, edges[edge, 0], edges[edge, 1]
        for row in range(len(drawn)):
            edge, i, j = drawn[row, 0], drawn[row, 1], drawn[row, 2]
            if edges[edge, 0] != i or edges[edge, 1] != j:  # drawn twice, and rewired since
                continue
            mi, mj = mean(x, friends, degree, i, sigma), mean(x, friends, degree, j, sigma)
            step = RHO * (x[j] - x[i])
            up = step * (distance(x[i], x[j], mj, sigma) < EPSILON)
            down = step * (distance(x[j], x[i], mi, sigma) < EPSILON)
            x[i], x[j] = x[i] + up, x[j] - down
            mi, mj = mi - down / degree[i], mj + up / degree[j]
            if min(distance(x[i], x[j], mj, sigma), distance(x[j], x[i], mi, sigma)) <= ZETA:
                continue
            for a, b in ((i, j), (j, i)):
                slot = slot_of(friends, degree, a, b)
                degree[a] -= 1
                friends[a, slot] = friends[a, degree[a]]
            keeper = i if chance(seed) < 0.5 else j
            while True:
                k = np.uint32(chance(seed) * len(x))
                if k != keeper and slot_of(friends, degree, keeper, k) < 0:
                    mk = mean(x, friends, degree, k, sigma)
                    if chance(seed) > distance(x[keeper], x[k], mk, sigma):
                        break
            link(friends, degree, keeper, k)
            edges[edge, 0], edges[edge, 1] = keeper, k


@numba.njit
def rows(edges, size, width):
    friends, degree = np.zeros((size, width), np.uint32), np.zeros(size, np.int32)
    for edge in range(len(edges)):
        link(friends, degree, edges[edge, 0], edges[edge, 1])
    return friends, degree


def seconds(edges, opinions, sigma, ticks):
    edges, size = edges.astype(np.uint32), len(opinions)
    friends, degree = rows(edges, size, min(size, 40 + 6 * len(edges) // size))
    state, seed = (edges, opinions.copy(), friends, degree, float(sigma)), np.ones(1, np.uint64)
    run(*state, 0, seed)
    start = time.perf_counter()
    run(*state, ticks, seed)
    return time.perf_counter() - start
