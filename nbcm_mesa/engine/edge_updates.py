"""The part of a tick that goes edge by edge: NDW's meetings, and both models' rewiring."""

import numpy as np

from nbcm_mesa.engine.jit import compiled, inline, prefetch
from nbcm_mesa.engine.judging import (
    accepts,
    compromise,
    discordance,
    distance,
    is_discordant,
    mean_opinion,
    neighborhood_opinion,
    rejects,
    stock_distance,
    traits_of,
)
from nbcm_mesa.engine.rewiring import prefetch_candidates, rewire
from nbcm_mesa.engine.state import DEGREE, EPSILON, SIGMA, START, ZETA, State
from nbcm_mesa.engine.ties import draw_edges

_ROUNDING = 1e-9  # far above the rounding error of any neighborhood opinion
_CACHED_SLOTS = 500_000  # larger networks do not fit the processor's nearer caches


@inline
def _meet_until_discord(state: State, start: int, is_plain: bool) -> tuple[int, bool]:
    """Let the ends of the drawn edges meet, from `start` on, until an edge may be discordant.

    Returns that edge, and whether it surely is. `is_plain` is a constant at each call, so the
    compiler makes a lean copy of this loop for like agents under the stock rules.
    """
    x, edges, settings, drawn = state.opinions, state.edges, state.settings, state.tally["drawn"]
    dyadic, adaptive, either = settings["dyadic"], settings["adaptive"], settings["either"]
    far, move = (0, 0) if is_plain else (settings["distance"], settings["compromise"])
    can_adjust = is_plain or not (settings["weighted"] or far)
    shared, is_large = traits_of(state, 0), len(state.neighbors) > _CACHED_SLOTS
    edge, updated, is_sure = start, 0, False
    while edge < drawn:
        if is_large and edge + 12 < drawn:
            _prefetch_ends(state, edge)
        i, j = edges[np.uint64(edge), 0], edges[np.uint64(edge), 1]
        ti, tj = (shared, shared) if is_plain else (traits_of(state, i), traits_of(state, j))
        xi, xj, mi, mj = x[i], x[j], 0.0, 0.0
        if is_plain and not dyadic:
            mi, mj = mean_opinion(state, i), mean_opinion(state, j)
        elif not dyadic:
            mi, mj = neighborhood_opinion(state, i), neighborhood_opinion(state, j)
        i_accepts = accepts(distance(state, far, xi, xj, mj, ti[SIGMA]), ti[EPSILON])
        j_accepts = accepts(distance(state, far, xj, xi, mi, tj[SIGMA]), tj[EPSILON])
        x[i] = new_i = compromise(state, move, xi, xj, ti, i_accepts)
        x[j] = new_j = compromise(state, move, xj, xi, tj, j_accepts)
        updated += i_accepts + j_accepts
        if adaptive:
            if not can_adjust:
                break
            # Adjusting the two means saves summing them again, and settles all but close calls.
            if not dyadic:
                mi += (new_j - xj) / state.rows[i, DEGREE]
                mj += (new_i - xi) / state.rows[j, DEGREE]
            dij = stock_distance(new_i, new_j, mj, ti[SIGMA])
            dji = stock_distance(new_j, new_i, mi, tj[SIGMA])
            if discordance(
                rejects(dij + _ROUNDING, ti[ZETA]), rejects(dji + _ROUNDING, tj[ZETA]), either
            ):
                is_sure = discordance(
                    rejects(dij - _ROUNDING, ti[ZETA]), rejects(dji - _ROUNDING, tj[ZETA]), either
                )
                break
        edge += 1
    state.tally["updated"] += updated
    return edge, is_sure


@inline
def _prefetch_ends(state: State, edge: int) -> None:
    """The tick's edges are known ahead: load their agents, and a little later their rows."""
    for end in range(2):
        agent = state.edges[edge + 12, end]
        prefetch(state.rows, 3 * agent)
        prefetch(state.opinions, agent)
        start = state.rows[state.edges[edge + 6, end], START]
        prefetch(state.neighbors, start)
        prefetch(state.neighbors, start + 12)


@compiled
def work_through_edges(state: State) -> int:
    """Draw the tick's edges; let their ends meet, unless all have moved at once; rewire.

    Returns how many ends are listed in `state.met`, or −1 if they are too many for that.
    """
    edges, settings = state.edges, state.settings
    state.tally["drawn"] = drawn = draw_edges(state)
    met = 2 * drawn if 2 * drawn <= len(state.met) else -1
    for end in range(met):
        state.met[end] = edges[end // 2, end % 2]
    is_plain = not (
        settings["trait_stride"]
        | settings["weighted"]
        | settings["distance"]
        | settings["compromise"]
    )
    edge = 0
    while edge < drawn:
        if settings["synchronous"]:
            is_sure = False
        elif is_plain:
            edge, is_sure = _meet_until_discord(state, edge, True)
        else:
            edge, is_sure = _meet_until_discord(state, edge, False)
        if edge < drawn and (is_sure or is_discordant(state, edges[edge, 0], edges[edge, 1])):
            rewire(state, edge)
            if len(state.neighbors) > _CACHED_SLOTS:
                prefetch_candidates(state)
        edge += 1
    return met
