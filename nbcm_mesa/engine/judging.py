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
def traits_of(state: State, agent: Any) -> tuple[float, ...]:
    """The agent's TRAITS."""
    traits, at = state.traits, np.uint32(agent * state.settings["trait_stride"])
    return traits[at], traits[at + 1], traits[at + 2], traits[at + 3], traits[at + 4]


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


@inline
def mean_opinion(state: State, agent: Any) -> float:
    """The neighborhood opinion where there are no weights."""
    total = row_sum(state.rows, state.neighbors, state.opinions, agent)
    return _mean(state.opinions[agent], total, float(state.rows[agent, DEGREE]))


@shared
def neighborhood_opinion(state: State, agent: Any) -> float:
    return (
        _weighted_mean(state, agent) if state.settings["weighted"] else mean_opinion(state, agent)
    )


@inline
def neighborhood_if_needed(state: State, agent: Any) -> float:
    """Where σ = 1 the neighborhood opinion is multiplied by 0, so any number will do."""
    return 0.0 if state.settings["dyadic"] else neighborhood_opinion(state, agent)


@inline
def _report(state: State, fault: int, value: float) -> None:
    if not state.tally["fault"]:
        state.tally["fault"], state.tally["fault_value"] = fault, value


@inline
def distance(
    state: State, rule: int, own: float, other: float, neighborhood: float, sigma: float
) -> float:
    """The stock distance, or the user's if `rule` is its address."""
    if not rule:
        return stock_distance(own, other, neighborhood, sigma)
    value = call(rule, (own, other, neighborhood, sigma))
    if not 0 <= value <= 1 and (state.settings["homophilic"] or np.isnan(value)):
        _report(state, BAD_DISTANCE, value)
    return value


@inline
def distance_between(state: State, agent: Any, other: Any) -> float:
    neighborhood = neighborhood_if_needed(state, other)
    rule, sigma = state.settings["distance"], traits_of(state, agent)[SIGMA]
    return distance(state, rule, state.opinions[agent], state.opinions[other], neighborhood, sigma)


@inline
def compromise(
    state: State, rule: int, own: float, other: float, traits: tuple[float, ...], has_heard: bool
) -> float:
    """The new opinion by the stock compromise, or by the user's if `rule` is its address."""
    rho, moves = traits[RHO], has_heard & (traits[STUBBORN] == 0)
    if not rule:
        return _compromise(own, other, rho * moves)  # no branch for the processor to guess at
    if not moves:
        return own
    value = call(rule, (own, other, rho))
    if 0 <= value <= 1:
        return value
    _report(state, BAD_OPINION, value)
    return own


@inline
def is_discordant(state: State, first: Any, second: Any) -> bool:
    either = state.settings["either"]
    verdict = rejects(distance_between(state, first, second), traits_of(state, first)[ZETA])
    if discordance(verdict, True, either) == discordance(verdict, False, either):
        return verdict  # the other end cannot change it
    return rejects(distance_between(state, second, first), traits_of(state, second)[ZETA])


@compiled
def take_views(state: State, start: int, end: int) -> None:
    """Note these agents' opinions and neighborhood opinions side by side, for one look-up."""
    for number in range(start, end):
        agent = np.uint32(number)
        state.views[2 * agent] = state.opinions[agent]
        state.views[2 * agent + 1] = neighborhood_if_needed(state, agent)


@inline
def _rejects_view(state: State, agent: Any, other: Any) -> bool:
    views, rule, traits = state.views, state.settings["distance"], traits_of(state, agent)
    how_far = distance(
        state, rule, views[2 * agent], views[2 * other], views[2 * other + 1], traits[SIGMA]
    )
    return rejects(how_far, traits[ZETA])


@allocating
def discordant_edges(state: State) -> Any:
    """For each row of `edges`, whether that tie is discordant by the current views."""
    flags = np.empty(len(state.edges), np.bool_)
    for edge in range(len(flags)):
        i, j = state.edges[edge, 0], state.edges[edge, 1]
        verdicts = _rejects_view(state, i, j), _rejects_view(state, j, i)
        flags[edge] = discordance(verdicts[0], verdicts[1], state.settings["either"])
    return flags
