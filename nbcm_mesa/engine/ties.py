"""Ties that can be drawn, looked up, cut and made in O(degree), in memory linear in their number.

Each agent's neighbors lie sorted in one row of a common array. Sorted rows make every sum depend
on the network alone, not on how it came about. A full row moves to the array's unused end.
"""

from typing import Any

import numpy as np

from nbcm_mesa.engine.jit import allocating, compiled, inline, prefetch, shared
from nbcm_mesa.engine.state import DEGREE, ROOM, START, Floats, Indices, State
from nbcm_mesa.engine.stream import peek, scale, skip

LANES = 4  # rows come in whole blocks of this many slots, which are summed side by side
_CACHED_EDGES = 100_000  # more do not fit the processor's nearer caches


@inline
def _room_for(degree: int) -> int:
    return (degree + degree // 4 + 2 * LANES - 1) // LANES * LANES


@allocating
def build_rows(size: int, edges: Indices, weights: Floats) -> tuple[Indices, Indices, Floats, int]:
    """Rows, neighbors, strengths and the first free slot, from edges (i < j) in sorted order."""
    rows = np.zeros((size, 3), np.uint32)
    for edge in range(len(edges)):
        rows[edges[edge, 0], DEGREE] += 1
        rows[edges[edge, 1], DEGREE] += 1
    free_slot = 0
    for agent in range(size):
        rows[agent, START], rows[agent, ROOM] = free_slot, _room_for(rows[agent, DEGREE])
        rows[agent, DEGREE] = 0
        free_slot += rows[agent, ROOM]
    slots = 4 * len(edges) + 3 * LANES * size  # fits any packing of this many ties, with spare
    neighbors = np.full(slots, size, np.uint32)
    strengths = np.zeros(slots if len(weights) else 0)
    for edge in range(len(edges)):
        for end in range(2):
            agent = edges[edge, end]
            slot = rows[agent, START] + rows[agent, DEGREE]
            neighbors[slot] = edges[edge, 1 - end]
            if len(weights):
                strengths[slot] = weights[edge]
            rows[agent, DEGREE] += 1
    return rows, neighbors, strengths, free_slot


@inline
def span(rows: Indices, agent: Any) -> tuple[int, int]:
    """The first slot of an agent's neighbors, and the one after its last."""
    start = int(np.int64(rows[agent, START]))
    return start, start + rows[agent, DEGREE]


@inline
def row_sum(rows: Indices, neighbors: Indices, values: Floats, agent: Any) -> float:
    """The sum of `values` over an agent's neighbors. Nobody's value, the last, must be 0."""
    slot, end = span(rows, agent)
    a = b = c = d = 0.0  # four sums that do not wait for each other
    while slot < end:
        a += values[neighbors[np.uint64(slot)]]
        b += values[neighbors[np.uint64(slot + 1)]]
        c += values[neighbors[np.uint64(slot + 2)]]
        d += values[neighbors[np.uint64(slot + 3)]]
        slot += LANES
    return (a + b) + (c + d)


@inline
def _slot_for(state: State, agent: Any, other: Any) -> int:
    """Where `other` stands, or would stand, in the agent's row."""
    slot, end = span(state.rows, agent)
    length = end - slot
    while length > 1:
        half = length // 2
        slot += half * (state.neighbors[np.uint32(slot + half - 1)] < other)
        length -= half
    return slot + (state.neighbors[np.uint32(slot)] < other)


@shared
def are_tied(state: State, agent: Any, other: Any) -> bool:
    slot = _slot_for(state, agent, other)
    return slot < span(state.rows, agent)[1] and state.neighbors[slot] == other


@compiled
def draw_edges(state: State) -> int:
    """Shuffle this tick's edges to the front of `edges`, and return how many they are."""
    edges, position, total = state.edges, state.tally["random"], len(state.edges)
    count = min(state.settings["draws"], total)
    for edge in range(np.uint32(count)):
        if total > _CACHED_EDGES:
            later = edge + 24
            prefetch(edges, 3 * (later + scale(peek(position, later + 1), total - later)))
        pick = np.uint32(edge + scale(peek(position, edge + 1), total - edge))
        picked = edges[pick, 0], edges[pick, 1], edges[pick, 2]
        edges[pick, 0], edges[pick, 1], edges[pick, 2] = (
            edges[edge, 0],
            edges[edge, 1],
            edges[edge, 2],
        )
        edges[edge, 0], edges[edge, 1], edges[edge, 2] = picked
    skip(state.tally, count)
    return count


@compiled
def find_edge(edges: Indices, agent: int, other: int, start: int) -> int:
    """The row of `edges` that ties the two, looking from `start` on; −1 if there is none."""
    for offset in range(len(edges)):
        edge = (start + offset) % len(edges)
        first, second = edges[edge, 0], edges[edge, 1]
        if (first == agent and second == other) or (first == other and second == agent):
            return edge
    return -1


@inline
def _unlink(state: State, agent: Any, other: Any) -> float:
    neighbors, strengths, strength = state.neighbors, state.strengths, 1.0
    start, end = span(state.rows, agent)
    if len(strengths):
        place = _slot_for(state, agent, other)
        strength = strengths[place]
        for slot in range(place, end - 1):
            strengths[slot] = strengths[slot + 1]
    for slot in range(start, end - 1):  # the whole row, which spares a search and its branches
        here, following = neighbors[np.uint64(slot)], neighbors[np.uint64(slot + 1)]
        neighbors[np.uint64(slot)] = here if here < other else following
    neighbors[end - 1] = len(state.rows)
    state.rows[agent, DEGREE] -= 1
    return strength


@shared
def cut(state: State, edge: int) -> float:
    """Take a tie out of the network, and return its strength. `tie` puts it back in."""
    first, second = state.edges[edge, 0], state.edges[edge, 1]
    state.edges[edge, 0] = state.edges[edge, 1] = len(state.rows)
    state.tally["tie_edits"] += 1
    _unlink(state, first, second)
    return _unlink(state, second, first)


@inline
def _move_row(state: State, agent: int, neighbors: Indices, strengths: Floats) -> None:
    """Copy the agent's row from the given arrays to the unused end, with room to grow."""
    start, end = span(state.rows, agent)
    target = state.tally["free_slot"]
    for offset in range(end - start):
        state.neighbors[target + offset] = neighbors[start + offset]
        if len(strengths):
            state.strengths[target + offset] = strengths[start + offset]
    state.rows[agent, START], state.rows[agent, ROOM] = target, _room_for(end - start)
    state.tally["free_slot"] += state.rows[agent, ROOM]


@allocating
def _make_room(state: State, agent: int) -> None:
    if state.tally["free_slot"] + _room_for(state.rows[agent, DEGREE]) <= len(state.neighbors):
        _move_row(state, agent, state.neighbors, state.strengths)
        return
    neighbors, strengths = state.neighbors.copy(), state.strengths.copy()
    state.neighbors.fill(len(state.rows))
    state.tally["free_slot"] = 0
    for row in range(len(state.rows)):
        _move_row(state, row, neighbors, strengths)


@inline
def _link(state: State, agent: Any, other: Any, strength: float) -> None:
    if state.rows[agent, DEGREE] == state.rows[agent, ROOM]:
        _make_room(state, int(np.int64(agent)))
    neighbors, strengths = state.neighbors, state.strengths
    start, end = span(state.rows, agent)
    if len(strengths):
        place = _slot_for(state, agent, other)
        for slot in range(end, place, -1):
            strengths[slot] = strengths[slot - 1]
        strengths[place] = strength
    before = np.uint32(0)
    for slot in range(start, end + 1):
        here = neighbors[np.uint64(slot)]
        neighbors[np.uint64(slot)], before = min(here, max(before, np.uint32(other))), here
    state.rows[agent, DEGREE] += 1


@shared
def tie(state: State, edge: int, first: Any, second: Any, strength: float) -> None:
    """Put the tie that `cut` took out between two agents who have none."""
    state.edges[edge, 0], state.edges[edge, 1] = first, second
    state.tally["tie_edits"] += 1
    _link(state, first, second, strength)
    _link(state, second, first, strength)
