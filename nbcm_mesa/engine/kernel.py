"""Whole ticks, compiled. `scheduler.py` spells out the same tick for agents."""

import math
from typing import Any

import numpy as np

from nbcm_mesa import rules
from nbcm_mesa.engine.jit import compiled, inline, prefetch
from nbcm_mesa.engine.judging import (
    accepts,
    compromise,
    discordance,
    distance,
    is_discordant,
    neighborhood_if_needed,
    rejects,
    stock_distance,
    take_views,
    trait,
)
from nbcm_mesa.engine.rewiring import prefetch_candidates, rewire
from nbcm_mesa.engine.state import DEGREE, EPSILON, SIGMA, START, STUBBORN, ZETA, State
from nbcm_mesa.engine.stream import uniform
from nbcm_mesa.engine.ties import draw_edges, span

_has_converged = inline(rules.has_converged)
_ROUNDING = 1e-9  # far above the rounding error of any neighborhood opinion
_CACHED_SLOTS = 500_000  # larger networks do not fit the processor's nearer caches


@inline
def _meet(state: State, i: Any, j: Any) -> bool:
    """Let two neighbors compromise, and return whether their tie is then to be rewired."""
    x, settings = state.opinions, state.settings
    xi, xj = x[i], x[j]
    mi, mj = neighborhood_if_needed(state, i), neighborhood_if_needed(state, j)
    sigma_i, sigma_j = trait(state, i, SIGMA), trait(state, j, SIGMA)
    i_accepts = accepts(distance(state, xi, xj, mj, sigma_i), trait(state, i, EPSILON))
    j_accepts = accepts(distance(state, xj, xi, mi, sigma_j), trait(state, j, EPSILON))
    x[i] = new_i = compromise(state, i, xi, xj) if i_accepts else xi
    x[j] = new_j = compromise(state, j, xj, xi) if j_accepts else xj
    state.tally["updated"] += i_accepts + j_accepts
    if not settings["adaptive"]:
        return False
    if not (settings["weighted"] or settings["distance"]):
        # Adjusting the two means saves summing them again, and settles all but the closest calls.
        mi += (new_j - xj) / state.rows[i, DEGREE]
        mj += (new_i - xi) / state.rows[j, DEGREE]
        dij, zeta_i = stock_distance(new_i, new_j, mj, sigma_i), trait(state, i, ZETA)
        dji, zeta_j = stock_distance(new_j, new_i, mi, sigma_j), trait(state, j, ZETA)
        if min(abs(dij - zeta_i), abs(dji - zeta_j)) > _ROUNDING:
            return discordance(rejects(dij, zeta_i), rejects(dji, zeta_j), settings["either"])
    return is_discordant(state, i, j)


@inline
def _prefetch_edges(state: State, edge: int) -> None:
    """The tick's edges are known ahead: load their agents, and a little later their rows."""
    for end in range(2):
        agent = state.edges[edge + 12, end]
        prefetch(state.rows, 3 * agent)
        prefetch(state.opinions, agent)
        start = state.rows[state.edges[edge + 6, end], START]
        prefetch(state.neighbors, start)
        prefetch(state.neighbors, start + 12)


@compiled
def _work_through_edges(state: State) -> int:
    """Draw the tick's edges; let their ends meet, unless all have moved at once; rewire."""
    edges, tally, synchronous = state.edges, state.tally, state.settings["synchronous"]
    tally["drawn"] = drawn = draw_edges(state)
    is_large, is_short = len(state.neighbors) > _CACHED_SLOTS, 2 * drawn <= len(state.met)
    for edge in range(drawn):
        if is_large and edge + 12 < drawn:
            _prefetch_edges(state, edge)
        i, j = edges[edge, 0], edges[edge, 1]
        if is_short:
            state.met[2 * edge], state.met[2 * edge + 1] = i, j
        if is_discordant(state, i, j) if synchronous else _meet(state, i, j):
            rewire(state, edge)
            if is_large:
                prefetch_candidates(state)
    return 2 * drawn if is_short else -1


@compiled
def listen_to_neighbors(state: State, start: int, end: int) -> int:
    """Move these agents by the views of their neighbors, and return how many heard one."""
    views, updated = state.views, 0
    for agent in range(np.uint32(start), np.uint32(end)):
        own, total, heard = views[agent, 0], 0.0, 0
        sigma, epsilon = trait(state, agent, SIGMA), trait(state, agent, EPSILON)
        first, last = span(state.rows, agent)
        for slot in range(first, last):
            other = state.neighbors[np.uint64(slot)]
            hears = accepts(distance(state, own, views[other, 0], views[other, 1], sigma), epsilon)
            total += views[other, 0] * hears
            heard += hears
        if heard:
            if state.settings["include_self"]:
                total, heard = total + own, heard + 1
            state.opinions[agent] = compromise(state, agent, own, total / heard)
            updated += 1
    return updated


@inline
def _add_noise(state: State) -> None:
    """Skip from one agent who is hit to the next: the gaps are geometric."""
    rate, position = math.log1p(-state.settings["noise"]), -1.0
    while True:
        position += 1 + np.floor(math.log1p(-uniform(state.tally)) / rate)
        if not position < len(state.rows):
            return
        if not trait(state, int(position), STUBBORN):
            state.opinions[int(position)] = uniform(state.tally)


@inline
def _settle(state: State, agent: Any, tolerance: float, epsilon: float) -> tuple[bool, bool]:
    change = abs(state.opinions[agent] - state.previous[agent])
    state.previous[agent] = state.opinions[agent]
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
        for agent in range(size):  # the common case, kept plain so that it vectorizes
            moved, jumped = _settle(state, agent, tolerance, epsilon)
            movers, jumps = movers + moved, jumps + jumped
    else:
        for index in range(size if met < 0 else met):
            agent = index if met < 0 else state.met[index]
            moved, jumped = _settle(state, agent, tolerance, trait(state, agent, EPSILON))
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
def run_ticks(state: State, ticks: int) -> None:
    """Run until `ticks` have passed, the run has converged, or a user's rule has failed."""
    settings, tally, size = state.settings, state.tally, len(state.rows)
    for tick in range(ticks):
        tally["drawn"] = tally["rewired"] = tally["updated"] = 0
        met = -1
        if settings["synchronous"]:
            take_views(state, 0, size)
            tally["listeners"], tally["updated"] = size, listen_to_neighbors(state, 0, size)
            if settings["adaptive"]:
                _work_through_edges(state)
        else:
            met = _work_through_edges(state)
            tally["listeners"] = 2 * tally["drawn"]
        finish_tick(state, met if tick else -1)  # the caller may have moved anyone
        if tally["fault"] or _has_converged(tally["calm_ticks"], settings["patience"]):
            return
