"""Whole ticks, compiled. `scheduler.py` spells out the same tick for agents."""

import math
from typing import Any

import numpy as np

from nbcm_mesa import rules
from nbcm_mesa.engine.edge_updates import work_through_edges
from nbcm_mesa.engine.jit import compiled, inline
from nbcm_mesa.engine.judging import take_views, traits_of
from nbcm_mesa.engine.neighbor_updates import listen_to_neighbors
from nbcm_mesa.engine.state import EPSILON, STUBBORN, State
from nbcm_mesa.engine.stream import uniform

_has_converged = inline(rules.has_converged)


@inline
def _add_noise(state: State) -> None:
    """Skip from one agent who is hit to the next: the gaps are geometric."""
    rate, position = math.log1p(-state.settings["noise"]), -1.0
    while True:
        position += 1 + np.floor(math.log1p(-uniform(state.tally)) / rate)
        if not position < len(state.rows):
            return
        if not traits_of(state, int(position))[STUBBORN]:
            state.opinions[int(position)] = uniform(state.tally)


@inline
def _settle(state: State, agent: Any, tolerance: float, epsilon: float) -> tuple[bool, bool]:
    opinion = state.opinions[np.uint64(agent)]
    change = abs(opinion - state.previous[np.uint64(agent)])
    state.previous[np.uint64(agent)] = opinion
    return change > tolerance, change > epsilon


@compiled
def finish_tick(state: State, met: int) -> None:
    """Add noise, count who moved, and keep the history. Unless `met` is −1, only they moved."""
    settings, tally, size = state.settings, state.tally, len(state.rows)
    if settings["noise"]:
        _add_noise(state)
        met = -1
    if tally["tick"] == 0:
        for agent in range(size):
            state.history[0, agent] = state.previous[agent]
    tolerance, movers, jumps = settings["tolerance"], 0, 0
    if met < 0 and not settings["trait_stride"]:
        epsilon = state.traits[EPSILON]
        for anyone in range(size):  # the common case, kept plain so that it vectorizes
            moved, jumped = _settle(state, anyone, tolerance, epsilon)
            movers, jumps = movers + moved, jumps + jumped
    else:
        for index in range(size if met < 0 else met):
            agent = index if met < 0 else state.met[index]
            moved, jumped = _settle(state, agent, tolerance, traits_of(state, agent)[EPSILON])
            movers, jumps = movers + moved, jumps + jumped
    tally["tick"] += 1
    tally["calm_ticks"] = 0 if movers else tally["calm_ticks"] + 1
    tally["jumps"] = jumps
    tally["total_jumps"] += jumps
    row, remainder = divmod(tally["tick"], settings["history_stride"])
    if not remainder:
        for agent in range(size):
            state.history[row, agent] = state.opinions[agent]


@compiled
def run_ticks(state: State, ticks: int, updated: int) -> None:
    """Run until `ticks` have passed, the run has converged, or a user's rule has failed.

    Unless `updated` is −1, threads have done one NHK tick's listening, and so many agents heard.
    """
    settings, tally, size = state.settings, state.tally, len(state.rows)
    first = size - size  # a literal 0 would compile the callees a second time
    for tick in range(ticks):
        tally["drawn"] = tally["rewired"] = tally["updated"] = 0
        met = -1
        if settings["synchronous"]:
            if updated < 0:
                take_views(state, first, size)
            heard = listen_to_neighbors(state, first, size) if updated < 0 else updated
            tally["listeners"], tally["updated"] = size, heard
            if settings["adaptive"]:
                work_through_edges(state)
        else:
            met = work_through_edges(state)
            tally["listeners"] = 2 * tally["drawn"]
        finish_tick(state, met if tick else -1)  # the caller may have moved anyone
        if tally["fault"] or _has_converged(tally["calm_ticks"], settings["patience"]):
            return
