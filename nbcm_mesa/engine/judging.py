"""The rules, compiled and applied to the arrays."""

from typing import Any

import numpy as np

from nbcm_mesa import rules
from nbcm_mesa.engine.jit import allocating, call, compiled, inline, shared
from nbcm_mesa.engine.state import (
    BAD_DISTANCE,
    BAD_OPINION,
    DEGREE,
    RHO,
    SIGMA,
    STUBBORN,
    ZETA,
    State,
)
from nbcm_mesa.engine.ties import row_sum, span

accepts = inline(rules.accepts)
rejects = inline(rules.rejects)
discordance = inline(rules.is_discordant)
stock_distance = inline(rules.distance)
_compromise = inline(rules.compromise)
_mean = inline(rules.neighborhood_opinion)


@inline
def trait(state: State, agent: Any, column: int) -> float:
    return state.traits[np.uint64(agent * state.settings["trait_stride"] + column)]


@inline
def _weighted_mean(state: State, agent: Any) -> float:
    total = total_weight = 0.0
    start, end = span(state.rows, agent)
    for slot in range(start, end):
        neighbor = state.neighbors[slot]
        weight = state.weights[neighbor]
        if len(state.strengths):
            weight *= state.strengths[slot]
        total += weight * state.opinions[neighbor]
        total_weight += weight
    return _mean(state.opinions[agent], total, total_weight)


@shared
def neighborhood_opinion(state: State, agent: Any) -> float:
    if state.settings["weighted"]:
        return _weighted_mean(state, agent)
    total = row_sum(state.rows, state.neighbors, state.opinions, agent)
    return _mean(state.opinions[agent], total, float(state.rows[agent, DEGREE]))


@inline
def neighborhood_if_needed(state: State, agent: Any) -> float:
    """Where σ = 1 the neighborhood opinion is multiplied by 0, so any number will do."""
    return 0.0 if state.settings["dyadic"] else neighborhood_opinion(state, agent)


@inline
def _report(state: State, fault: int, value: float) -> None:
    if not state.tally["fault"]:
        state.tally["fault"], state.tally["fault_value"] = fault, value


@shared
def distance(state: State, own: float, other: float, neighborhood: float, sigma: float) -> float:
    """The stock distance, or the user's."""
    if not state.settings["distance"]:
        return stock_distance(own, other, neighborhood, sigma)
    value = call(state.settings["distance"], (own, other, neighborhood, sigma))
    if not 0 <= value <= 1 and (state.settings["homophilic"] or np.isnan(value)):
        _report(state, BAD_DISTANCE, value)
    return value


@inline
def distance_between(state: State, agent: Any, other: Any) -> float:
    neighborhood = neighborhood_if_needed(state, other)
    sigma = trait(state, agent, SIGMA)
    return distance(state, state.opinions[agent], state.opinions[other], neighborhood, sigma)


@inline
def compromise(state: State, agent: Any, own: float, other: float) -> float:
    """The stock compromise, or the user's."""
    if trait(state, agent, STUBBORN):
        return own
    rho = trait(state, agent, RHO)
    if not state.settings["compromise"]:
        return _compromise(own, other, rho)
    value = call(state.settings["compromise"], (own, other, rho))
    if 0 <= value <= 1:
        return value
    _report(state, BAD_OPINION, value)
    return own


@inline
def is_discordant(state: State, first: Any, second: Any) -> bool:
    either = state.settings["either"]
    verdict = rejects(distance_between(state, first, second), trait(state, first, ZETA))
    if discordance(verdict, True, either) == discordance(verdict, False, either):
        return verdict  # the other end cannot change it
    return rejects(distance_between(state, second, first), trait(state, second, ZETA))


@compiled
def take_views(state: State, start: int, end: int) -> None:
    """Note these agents' opinions and neighborhood opinions side by side, for one look-up."""
    for agent in range(np.uint32(start), np.uint32(end)):
        state.views[agent, 0] = state.opinions[agent]
        state.views[agent, 1] = neighborhood_if_needed(state, agent)


@inline
def _rejects_view(state: State, agent: Any, other: Any) -> bool:
    views, sigma = state.views, trait(state, agent, SIGMA)
    how_far = distance(state, views[agent, 0], views[other, 0], views[other, 1], sigma)
    return rejects(how_far, trait(state, agent, ZETA))


@allocating
def discordant_edges(state: State) -> Any:
    """For each row of `edges`, whether that tie is discordant now."""
    take_views(state, 0, len(state.rows))
    flags = np.empty(len(state.edges), np.bool_)
    for edge in range(len(flags)):
        i, j = state.edges[edge, 0], state.edges[edge, 1]
        verdicts = _rejects_view(state, i, j), _rejects_view(state, j, i)
        flags[edge] = discordance(verdicts[0], verdicts[1], state.settings["either"])
    return flags
