"""The choice of a new partner, written once for the kernel and the agents."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nbcm_mesa import rules
from nbcm_mesa.engine.jit import inline, prefetch
from nbcm_mesa.engine.judging import distance_between
from nbcm_mesa.engine.state import START, State
from nbcm_mesa.engine.stream import below, peek, scale, uniform
from nbcm_mesa.engine.ties import are_tied, cut, tie

_attraction = inline(rules.attraction)


def partner_chooser(weight: Callable[..., float], index: type) -> Callable[[State, Any], int]:
    """A function that picks a non-neighbor with odds `weight(state, agent, candidate)` ≤ 1.

    `index` is the type of an agent's number: with one type throughout, each helper compiles once.
    """

    def choose_partner(state: State, agent: Any) -> int:
        size, tally = len(state.rows), state.tally
        # Proposing uniformly and accepting with the weight as probability is exact.
        for _ in range(size // 2 + 8):
            candidate = below(tally, size)
            is_free = candidate != agent and not are_tied(state, agent, candidate)
            if is_free and uniform(tally) < weight(state, agent, candidate):
                return candidate
        # Few candidates are left, or their weights are tiny: go through all of them.
        chosen, count, total = agent, 0, 0.0
        for number in range(size):
            candidate = index(number)
            if candidate != agent and not are_tied(state, agent, candidate):
                share = weight(state, agent, candidate)
                count, total = count + 1, total + share
                if uniform(tally) < (share / total if total > 0 else 1 / count):
                    chosen = candidate
        return chosen

    return choose_partner


@inline
def _weight(state: State, agent: Any, candidate: Any) -> float:
    if not state.settings["homophilic"]:
        return 1.0
    return _attraction(distance_between(state, agent, candidate))


_choose_partner = inline(partner_chooser(_weight, np.uint32))


@inline
def rewire(state: State, edge: int) -> None:
    first, second = state.edges[edge, 0], state.edges[edge, 1]
    strength = cut(state, edge)
    keeper = first if uniform(state.tally) < 0.5 else second
    tie(state, edge, keeper, _choose_partner(state, keeper), strength)
    state.tally["rewired"] += 1


@inline
def prefetch_candidates(state: State) -> None:
    """Start loading the agents whom the next rewirings may propose."""
    size = len(state.rows)
    for ahead in range(2, 5):
        candidate = scale(peek(state.tally["random"], ahead), size)
        prefetch(state.neighbors, state.rows[candidate, START])
    for ahead in range(5, 11):
        candidate = scale(peek(state.tally["random"], ahead), size)
        prefetch(state.rows, 3 * candidate)
        prefetch(state.opinions, candidate)
