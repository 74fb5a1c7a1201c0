"""Ties that can be drawn, looked up, cut and made in O(degree), in memory linear in their number.

Each agent's neighbors lie sorted in one row of a common array. Sorted rows make every sum depend
on the network alone, not on how it came about. A full row moves to the array's unused end.
"""

import ctypes
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from nbcm_mesa.engine.arrays import (
    FloatCells,
    Floats,
    HoldsCells,
    IndexCells,
    Indices,
    float_cells,
    index_cells,
    prefetch,
)
from nbcm_mesa.engine.stream import Stream

START, DEGREE, ROOM = range(3)
LANES = 4  # rows come in whole blocks of this many slots, which are summed side by side
CACHED_EDGES = 100_000  # more do not fit the processor's nearer caches
_32_BITS = 0xFFFFFFFF  # lets compiled code treat eight neighbors at once, not four
_ARCS_AT_ONCE = 2**18  # keeps the memory for building rows small
_Degree = TypeVar("_Degree", int, NDArray[np.int64])


class _Counts(ctypes.Structure):
    _fields_ = tuple((name, ctypes.c_int64) for name in ("edits", "free_slot"))
    edits: int  # grows with every change to the ties
    free_slot: int  # where the unused end of `neighbors` begins


def _room_for(degree: _Degree) -> _Degree:
    return (degree + degree // 4 + 2 * LANES - 1) // LANES * LANES


class Ties(HoldsCells):
    """Agents are numbered 0 to N − 1. Number N is "nobody", who fills the unused slots."""

    edges: IndexCells  # per tie: its two ends, and the number that it keeps when rewired
    rows: IndexCells  # per agent: START, DEGREE and ROOM of its row in `neighbors`
    neighbors: IndexCells
    strengths: FloatCells  # edge weights, slot by slot as `neighbors`; empty if there are none

    def __init__(self, size: int, ends: Indices, weights: Floats) -> None:
        self.counts = _Counts()
        self._weights = float_cells(weights)
        self.edges = index_cells(np.column_stack([ends, np.arange(len(ends), dtype=np.uint32)]))
        self.rows = index_cells(np.zeros(3 * size, np.uint32))
        slots = 4 * len(ends) + 3 * LANES * size  # fits any packing of this many ties, with spare
        self.neighbors = index_cells(np.empty(slots, np.uint32))
        self.strengths = float_cells(np.zeros(slots if len(weights) else 0))
        self.build_rows()

    # Whole arrays, for Python alone

    @property
    def edge_table(self) -> Indices:
        return np.asarray(self.edges).reshape(-1, 3)

    @property
    def adjacency(self) -> tuple[Indices, Indices]:
        """`rows` and `neighbors`, as the measures take them."""
        return np.asarray(self.rows).reshape(-1, 3), np.asarray(self.neighbors)

    def ends_by_number(self) -> Indices:
        """Each tie's ends, in the order of the starting network's ties."""
        edges = self.edge_table
        ends = np.empty((len(edges), 2), np.uint32)
        ends[edges[:, 2]] = edges[:, :2]
        return ends

    def build_rows(self) -> None:
        """Lay all rows out anew, from `edges`."""
        (rows, neighbors), size, edges = self.adjacency, self.size, self.edge_table
        arcs = np.concatenate([edges[:, 1::-1], edges[:, :2]])  # (neighbor, agent)
        keys = np.ascontiguousarray(arcs, "<u4").view("<u8").reshape(-1)
        weights = np.asarray(self._weights)
        if len(weights):
            weights = np.tile(weights[edges[:, 2]], 2)[np.argsort(keys)]
        keys.sort()
        firsts = np.searchsorted(keys, np.arange(size + 1, dtype=np.uint64) << 32)
        degrees = np.diff(firsts)
        room = _room_for(degrees)
        starts = np.cumsum(room) - room
        rows[:, START], rows[:, DEGREE], rows[:, ROOM] = starts, degrees, room
        neighbors.fill(size)
        shifts = starts - firsts[:-1]
        for first in range(0, firsts[-1], _ARCS_AT_ONCE):
            part = np.arange(first, min(first + _ARCS_AT_ONCE, firsts[-1]))
            slots = part + shifts[keys[part] >> 32]
            neighbors[slots] = keys[part] & _32_BITS
            if len(weights):
                np.asarray(self.strengths)[slots] = weights[part]
        self.counts.free_slot = int(np.sum(room))
        self.counts.edits += 1

    # Reading

    @property
    def size(self) -> int:
        return len(self.rows) // 3

    def __len__(self) -> int:
        return len(self.edges) // 3

    def span(self, agent: int) -> tuple[int, int]:
        """The first slot of an agent's neighbors, and the one after its last."""
        start = self.rows[3 * agent + START]
        return start, start + self.rows[3 * agent + DEGREE]

    def neighbors_of(self, agent: int) -> list[int]:
        start, end = self.span(agent)
        return self.neighbors[start:end].tolist()

    def sum_around(self, agent: int, values: FloatCells) -> float:
        """The sum of `values` over an agent's neighbors. Nobody's value, the last, must be 0."""
        neighbors = self.neighbors
        slot, end = self.span(agent)
        a = b = c = d = 0.0  # four sums that do not wait for each other
        while slot < end:
            a += values[neighbors[slot]]
            b += values[neighbors[slot + 1]]
            c += values[neighbors[slot + 2]]
            d += values[neighbors[slot + 3]]
            slot += LANES
        return (a + b) + (c + d)

    def are_tied(self, agent: int, other: int) -> bool:
        slot = self._slot_for(agent, other)
        return slot < self.span(agent)[1] and self.neighbors[slot] == other

    def joins(self, edge: int, agent: int, other: int) -> bool:
        first, second = self.edges[3 * edge], self.edges[3 * edge + 1]
        return min(first, second) == min(agent, other) and first + second == agent + other

    def find(self, agent: int, other: int) -> int:
        """The edge that ties the two, who must be tied. This looks through all of them."""
        ends = self.edge_table[:, :2]
        return int(np.argmax(((ends == agent) | (ends == other)).all(axis=1)))

    def _slot_for(self, agent: int, other: int) -> int:
        """Where `other` stands, or would stand, in the agent's row."""
        slot, end = self.span(agent)
        length = end - slot
        while length > 1:
            half = length // 2
            slot += half * (self.neighbors[slot + half - 1] < other)  # no branch to guess at
            length -= half
        return slot + (self.neighbors[slot] < other)

    # Drawing

    def shuffle_to_front(self, count: int, stream: Stream) -> None:
        """Make the first `count` edges a uniform sample, in random order."""
        edges, total = self.edges, len(self)
        for edge in range(count):
            if total > CACHED_EDGES:
                later = edge + 24
                prefetch(edges, 3 * (later + int(stream.peek(25) * (total - later))))
            here, there = 3 * edge, 3 * (edge + stream.below(total - edge))
            picked = edges[there], edges[there + 1], edges[there + 2]
            displaced = edges[here], edges[here + 1], edges[here + 2]
            edges[there], edges[there + 1], edges[there + 2] = displaced
            edges[here], edges[here + 1], edges[here + 2] = picked

    def draw_stranger(self, agent: int, weight: Callable[[int], float], stream: Stream) -> int:
        """A non-neighbor, with odds in proportion to `weight`, which is at most 1."""
        size = self.size
        # Proposing uniformly and accepting with the weight as probability is exact.
        for _ in range(size // 2 + 8):
            candidate = stream.below(size)
            is_free = candidate != agent and not self.are_tied(agent, candidate)
            if is_free and stream.uniform() < weight(candidate):
                return candidate
        # Few candidates are left, or their weights are tiny: go through all of them.
        chosen, count, total = agent, 0, 0.0
        for candidate in range(size):
            if candidate != agent and not self.are_tied(agent, candidate):
                share = weight(candidate)
                count, total = count + 1, total + share
                if stream.uniform() < (share / total if total > 0 else 1 / count):
                    chosen = candidate
        return chosen

    # Changing

    def cut(self, edge: int) -> None:
        """Take a tie out of the network. `tie` puts it back in."""
        first, second = self.edges[3 * edge], self.edges[3 * edge + 1]
        self.edges[3 * edge] = self.edges[3 * edge + 1] = self.size
        self.counts.edits += 1
        self._unlink(first, second)
        self._unlink(second, first)

    def tie(self, edge: int, first: int, second: int) -> None:
        """Put the tie that `cut` took out between two agents who have none."""
        self.edges[3 * edge], self.edges[3 * edge + 1] = first, second
        self.counts.edits += 1
        if self._make_room(first) and self._make_room(second):
            self._link(first, second, edge)
            self._link(second, first, edge)
        else:
            self.build_rows()

    def _unlink(self, agent: int, other: int) -> None:
        neighbors, strengths = self.neighbors, self.strengths
        start, end = self.span(agent)
        if len(strengths):
            for slot in range(self._slot_for(agent, other), end - 1):
                strengths[slot] = strengths[slot + 1]
        for slot in range(start, end - 1):  # the whole row, which spares a search and its branches
            here, following = neighbors[slot], neighbors[slot + 1]
            neighbors[slot] = here + (following - here) * (here >= other & _32_BITS)
        neighbors[end - 1] = self.size
        self.rows[3 * agent + DEGREE] -= 1

    def _link(self, agent: int, other: int, edge: int) -> None:
        neighbors, strengths = self.neighbors, self.strengths
        start, end = self.span(agent)
        if len(strengths):
            place = self._slot_for(agent, other)
            for slot in range(end, place, -1):
                strengths[slot] = strengths[slot - 1]
            strengths[place] = self._weights[self.edges[3 * edge + 2]]
        before = 0
        for slot in range(start, end + 1):
            here = neighbors[slot]
            neighbors[slot], before = min(here, max(before, other & _32_BITS)), here
        self.rows[3 * agent + DEGREE] += 1

    def _make_room(self, agent: int) -> bool:
        """Move the agent's row if it is full. False if the unused end is too short for that."""
        start, end = self.span(agent)
        if end - start < self.rows[3 * agent + ROOM]:
            return True
        target, room = self.counts.free_slot, _room_for(end - start)
        if target + room > len(self.neighbors):
            return False
        for offset in range(end - start):
            self.neighbors[target + offset] = self.neighbors[start + offset]
            if len(self.strengths):
                self.strengths[target + offset] = self.strengths[start + offset]
        self.rows[3 * agent + START], self.rows[3 * agent + ROOM] = target, room
        self.counts.free_slot += room
        return True
