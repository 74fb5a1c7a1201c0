"""NHK's update, in which all agents hear their neighbors at once."""

import itertools
import os
from concurrent.futures import Executor
from typing import Any

import numpy as np

from nbcm_mesa.engine.jit import compiled, inline, prefetch
from nbcm_mesa.engine.judging import accepts, compromise, distance, take_views, traits_of
from nbcm_mesa.engine.state import EPSILON, SIGMA, START, State
from nbcm_mesa.engine.ties import LANES, span

_ENDS_PER_THREAD = 200_000  # with fewer, handing out the work costs what it saves


@inline
def _hear(state: State, agent: Any, rule: int, lanes: int, traits: Any) -> tuple[float, float]:
    """The sum of the opinions that the agent accepts, and their number."""
    views, total, heard = state.views, 0.0, 0.0
    own = views[2 * agent]
    slot, end = span(state.rows, agent)
    while slot < end:
        for lane in range(lanes):
            other = 2 * state.neighbors[np.uint64(slot + lane)]
            how_far = distance(state, rule, own, views[other], views[other + 1], traits[SIGMA])
            share = 1.0 if accepts(how_far, traits[EPSILON]) else 0.0
            total += views[other] * share
            heard += share
        slot += lanes
    return total, heard


@compiled
def listen_to_neighbors(state: State, start: int, end: int) -> int:
    """Move these agents by the views of their neighbors, and return how many heard one."""
    far, move = state.settings["distance"], state.settings["compromise"]
    include_self, updated = state.settings["include_self"], 0
    for number in range(start, end):
        agent = np.uint32(number)
        if number + 4 < end:
            ahead = min(state.rows[agent + 4, START], len(state.neighbors) - 3 * LANES)
            for lane in range(3 * LANES):
                prefetch(state.views, 2 * state.neighbors[np.uint64(ahead + lane)])
        own, traits = state.views[2 * agent], traits_of(state, agent)
        if far:
            total, heard = _hear(state, agent, far, 1, traits)
        else:  # in whole blocks: the stock distance to nobody is NaN, which no one accepts
            total, heard = _hear(state, agent, 0, LANES, traits)
        target = (total + own * include_self) / max(heard + include_self, 1)
        state.opinions[agent] = compromise(state, move, own, target, traits, heard > 0)
        updated += heard > 0
    return updated


def useful_threads(state: State) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    allowed = os.environ.get("OMP_NUM_THREADS", "")  # 1 in the workers of a sweep
    most = int(allowed) if allowed.isdecimal() else 8
    return min(cores or 1, most, 2 * len(state.edges) // _ENDS_PER_THREAD)


def listen_in_parallel(state: State, helpers: Executor, threads: int) -> int:
    """Each agent is worked out by one thread alone, so the result is the same for any number."""
    own, *others = itertools.pairwise(len(state.rows) * k // threads for k in range(threads + 1))

    def everywhere(phase: Any) -> list[Any]:
        pending = [helpers.submit(phase, state, *part) for part in others]
        return [phase(state, *own), *(future.result() for future in pending)]

    everywhere(take_views)
    return sum(everywhere(listen_to_neighbors))
