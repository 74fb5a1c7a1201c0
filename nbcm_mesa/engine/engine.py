"""The state of a run, and what begins and ends each of its ticks."""

import ctypes
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nbcm_mesa import rules
from nbcm_mesa.engine.arrays import Floats, HoldsCells, Indices, float_cells, index_cells, rarely
from nbcm_mesa.engine.history import History
from nbcm_mesa.engine.stream import Stream
from nbcm_mesa.engine.ties import Ties
from nbcm_mesa.engine.traits import EPSILON, STUBBORN, WEIGHT, Traits

COUNTS = ("tick", "calm_ticks", "jumps", "total_jumps", "drawn", "rewired", "listeners", "updated")


class Settings(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int64) for name in ("draws", "active", "patience")),
        *((name, ctypes.c_double) for name in ("tolerance", "noise")),
    )
    draws: int
    active: int  # how many agents take part: all, but for the check of newly compiled rules
    patience: int
    tolerance: float
    noise: float


class Tally(ctypes.Structure):
    _fields_ = tuple((name, ctypes.c_int64) for name in (*COUNTS, "moves"))
    tick: int
    calm_ticks: int
    jumps: int
    total_jumps: int
    drawn: int  # this and the rest start from 0 in each tick
    rewired: int
    listeners: int
    updated: int
    moves: int


class Scratch:
    """Arrays whose content matters only within one tick or measure."""

    def __init__(self, size: int) -> None:
        self.verdicts = index_cells(np.empty(0, np.uint32))  # one per edge, if they are wanted
        self.views = float_cells(np.empty(2 * size + 2))  # two numbers per agent, and nobody's
        self.compromises = float_cells(np.empty(size))

    def __reduce__(self) -> tuple[object, ...]:
        return Scratch, (len(self.compromises),)


class Engine(HoldsCells):
    def __init__(
        self, ends: Indices, opinions: Floats, strengths: Floats, stream: int, history_bytes: int
    ) -> None:
        size = len(opinions)
        self.ties = Ties(size, ends, strengths)
        self.traits = Traits(size, len(strengths) > 0)
        self.scratch = Scratch(size)
        self.history = History(size, history_bytes)
        self.stream, self.settings, self.tally = Stream(stream), Settings(active=size), Tally()
        self.opinions = float_cells(np.append(opinions, 0.0))  # the last is nobody's
        self.previous = float_cells(opinions.copy())  # as this tick began
        # Who has moved, so that a short tick need not look at everyone when it ends.
        self._movers = index_cells(np.zeros(size // 16 + 1, np.uint32))

    @property
    def size(self) -> int:
        return len(self.previous)

    @property
    def all_opinions(self) -> Floats:
        return np.asarray(self.opinions)[:-1]

    @property
    def has_converged(self) -> bool:
        return rules.has_converged(self.tally.calm_ticks, self.settings.patience)

    def state(self) -> list[NDArray[np.uint8]]:
        """All that a tick changes, in place. After setting it back, the rows must be built anew."""
        parts: Sequence[Any] = (
            self.opinions,
            self.previous,
            self._movers,
            self.ties.edges,
            self.tally,
            self.stream,
            *self.traits.state(),
        )
        return [np.frombuffer(part, np.uint8) for part in parts]

    def neighborhood_opinion(self, agent: int) -> float:
        ties, opinions = self.ties, self.opinions
        start, end = ties.span(agent)
        if not rarely(self.traits.is_weighted):
            total = ties.sum_around(agent, opinions)
            return rules.neighborhood_opinion(opinions[agent], total, float(end - start))
        total = total_weight = 0.0
        for slot in range(start, end):
            neighbor = ties.neighbors[slot]
            weight = self.traits.of(neighbor, WEIGHT)
            if len(ties.strengths):
                weight *= ties.strengths[slot]
            total += weight * opinions[neighbor]
            total_weight += weight
        return rules.neighborhood_opinion(opinions[agent], total, total_weight)

    def move(self, agent: int, opinion: float) -> None:
        """Change an opinion as part of a tick."""
        self.opinions[agent] = opinion
        if rarely(self.tally.moves < len(self._movers)):
            self._movers[self.tally.moves] = agent
            self.tally.moves += 1

    def move_some(self, who: int | slice, opinions: float | Floats) -> None:
        if isinstance(who, int):
            self.move(who, float(opinions))
        else:
            self.all_opinions[who] = opinions
            self.tally.moves = len(self._movers)

    def edit(self, who: int | slice, opinions: float | Floats) -> None:
        """Change opinions between two ticks. That is no jump, but it can end a calm spell."""
        if np.any(abs(self.all_opinions[who] - opinions) > self.settings.tolerance):
            self.tally.calm_ticks = 0
        self.all_opinions[who] = np.asarray(self.previous)[who] = opinions
        self.history.correct(self.tally.tick, who, opinions)

    def begin_tick(self) -> None:
        tally = self.tally
        tally.drawn = tally.rewired = tally.listeners = tally.updated = 0
        if tally.tick == 0:
            self.history.record(0, self.previous)

    def finish_tick(self) -> None:
        """Add noise, count who has moved, and keep the history."""
        tally = self.tally
        if self.settings.noise:
            self._add_noise()
        movers = jumps = 0
        if tally.moves < len(self._movers):
            for move in range(tally.moves):
                moved, jumped = self._settle(self._movers[move])
                movers, jumps = movers + moved, jumps + jumped
        else:
            for agent in range(self.size):
                moved, jumped = self._settle(agent)
                movers, jumps = movers + moved, jumps + jumped
        tally.tick += 1
        tally.calm_ticks = 0 if movers else tally.calm_ticks + 1
        tally.moves, tally.jumps = 0, jumps
        tally.total_jumps += jumps
        self.history.record(tally.tick, self.opinions)

    def _settle(self, agent: int) -> tuple[bool, bool]:
        """Whether the agent has moved in this tick, and whether it has jumped."""
        change = abs(self.opinions[agent] - self.previous[agent])
        self.previous[agent] = self.opinions[agent]
        return change > self.settings.tolerance, change > self.traits.of(agent, EPSILON)

    def _add_noise(self) -> None:
        """Skip from one agent who is hit to the next: the gaps are geometric."""
        noise = self.settings.noise
        rate, agent = math.log1p(-noise) if noise < 1 else -math.inf, -1
        while True:
            gap = math.log1p(-self.stream.uniform()) / rate
            if not gap < self.size - agent - 1:
                return
            agent += 1 + int(gap)
            if not self.traits.of(agent, STUBBORN):
                self.move(agent, self.stream.uniform())
