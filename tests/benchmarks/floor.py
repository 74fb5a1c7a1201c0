"""A bare Numba loop of NDW's default rule: no Mesa, history, stopping rule or choice of verbs."""

import time

import numba
import numpy as np


@numba.njit(inline="always")
def distance(x, friends, degree, i, j, sigma):
    if sigma == 1:
        return abs(x[i] - x[j])
    total = 0.0
    for slot in range(degree[j]):
        total += x[friends[j, slot]]
    mean = total / degree[j] if degree[j] else x[j]
    return sigma * abs(x[i] - x[j]) + (1 - sigma) * abs(x[i] - mean)


@numba.njit(inline="always")
def slot_of(friends, degree, i, j):
    for slot in range(degree[i]):
        if friends[i, slot] == j:
            return slot
    return -1


@numba.njit(inline="always")
def link(friends, degree, i, j):
    for a, b in ((i, j), (j, i)):
        if degree[a] == friends.shape[1]:
            raise ValueError("a row is full")
        friends[a, degree[a]] = b
        degree[a] += 1


@numba.njit
def run(edges, x, friends, degree, sigma, ticks):
    np.random.seed(1)
    for _ in range(ticks * len(x) // 5):
        edge = np.random.randint(len(edges))
        i, j = edges[edge, 0], edges[edge, 1]
        hears = distance(x, friends, degree, i, j, sigma) < 0.1
        is_heard = distance(x, friends, degree, j, i, sigma) < 0.1
        step = 0.3 * (x[j] - x[i])
        x[i] += step * hears
        x[j] -= step * is_heard
        if distance(x, friends, degree, i, j, sigma) <= 0.2:
            continue
        if distance(x, friends, degree, j, i, sigma) <= 0.2:
            continue
        for a, b in ((i, j), (j, i)):
            slot = slot_of(friends, degree, a, b)
            degree[a] -= 1
            friends[a, slot] = friends[a, degree[a]]
        keeper = i if np.random.random() < 0.5 else j
        while True:
            k = np.random.randint(len(x))
            is_free = k != keeper and slot_of(friends, degree, keeper, k) < 0
            if is_free and np.random.random() > distance(x, friends, degree, keeper, k, sigma):
                break
        link(friends, degree, keeper, k)
        edges[edge, 0], edges[edge, 1] = keeper, k


@numba.njit
def rows(edges, size, width):
    friends, degree = np.zeros((size, width), np.int32), np.zeros(size, np.int32)
    for edge in range(len(edges)):
        link(friends, degree, edges[edge, 0], edges[edge, 1])
    return friends, degree


def seconds(edges, opinions, sigma, ticks):
    edges, size = edges.astype(np.int64), len(opinions)
    friends, degree = rows(edges, size, min(size, 48 + 6 * len(edges) // size))
    run(edges, opinions.copy(), friends, degree, float(sigma), 0)
    start = time.perf_counter()
    run(edges, opinions.copy(), friends, degree, float(sigma), ticks)
    return time.perf_counter() - start
