"""The owner of a run's arrays: it builds them, changes them safely and drives the kernel."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nbcm_mesa.engine import judging, kernel, ties
from nbcm_mesa.engine.neighbor_updates import listen_in_parallel, useful_threads
from nbcm_mesa.engine.state import (
    BAD_DISTANCE,
    DEGREE,
    SETTINGS,
    SIGMA,
    START,
    TALLY,
    TICK_COUNTS,
    TRAITS,
    Floats,
    Indices,
    State,
)
from nbcm_mesa.engine.user_rules import UserRule, bad_distance, bad_opinion
from nbcm_mesa.rules import has_converged

_WORK_PER_CALL = 20_000_000  # neighbors visited; between calls, Python sees Ctrl-C


class Engine:
    """`edges` must be sorted pairs i < j, as in a `Network`."""

    def __init__(
        self,
        edges: Indices,
        opinions: Floats,
        edge_weights: Floats,
        rules: Mapping[str, UserRule],
        stream: int,
        history_bytes: int,
    ) -> None:
        self.size = size = len(opinions)
        self.rules = rules
        self.history_rows = max(2, history_bytes // (8 * size))
        self._edge_weights = edge_weights
        rows, neighbors, strengths, free_slot = ties.build_rows(size, edges, edge_weights)
        self._visits_per_tie = (
            int(np.square(rows[:, DEGREE], dtype=float).sum()) // max(len(edges), 1) + 16
        )
        self._records = np.zeros(1, SETTINGS), np.zeros(1, TALLY)
        self.state = State(
            opinions=np.append(opinions, 0.0),
            previous=opinions.copy(),
            traits=np.zeros(len(TRAITS)),
            weights=np.ones(size if len(strengths) else 0),
            edges=np.column_stack([edges, np.arange(len(edges), dtype=np.uint32)]),
            rows=rows,
            neighbors=neighbors,
            strengths=strengths,
            views=np.append(np.empty(2 * size), [0.0, np.nan]),
            met=np.empty(size // 16, np.uint32),
            history=np.empty((0, size)),
            settings=None,
            tally=None,
        )
        self._attach()
        self.settings["history_stride"], self.settings["weighted"] = 1, len(strengths) > 0
        self.tally["random"], self.tally["free_slot"] = stream, free_slot

    def _attach(self) -> None:
        self.settings, self.tally = (record[0] for record in self._records)
        self.state = self.state._replace(settings=self.settings, tally=self.tally)
        for role, rule in self.rules.items():
            self.settings[role] = rule.address

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self._attach()  # a copy has records of its own, and another process other addresses

    @property
    def opinions(self) -> Floats:
        return self.state.opinions[: self.size]

    @property
    def tick(self) -> int:
        return int(self.tally["tick"])

    @property
    def has_converged(self) -> bool:
        return has_converged(int(self.tally["calm_ticks"]), int(self.settings["patience"]))

    def neighbors(self, agent: int) -> Indices:
        start = self.state.rows[agent, START]
        return self.state.neighbors[start : start + self.state.rows[agent, DEGREE]]

    def edges_by_number(self) -> Indices:
        """Each tie's ends, in the order of the starting network's ties."""
        ends = np.empty((len(self.state.edges), 2), np.uint32)
        ends[self.state.edges[:, 2]] = self.state.edges[:, :2]
        return ends

    def set_edges(self, edges: Indices) -> None:
        """Take over the rows of `State.edges` from a saved run."""
        ends = np.sort(edges[:, :2], axis=1)
        order = np.lexsort(ends.T[::-1])
        weights = self._edge_weights
        weights = weights[edges[order, 2]] if len(weights) else weights
        rows, neighbors, strengths, free_slot = ties.build_rows(self.size, ends[order], weights)
        self.state.edges[:] = edges
        self.state = self.state._replace(rows=rows, neighbors=neighbors, strengths=strengths)
        self.tally["free_slot"] = free_slot
        self.tally["tie_edits"] += 1

    def trait(self, name: str) -> Floats:
        """One value that all agents share, or one per agent."""
        if name == "weight":
            return self.state.weights if self.settings["weighted"] else np.ones(1)
        return self.state.traits[TRAITS.index(name) :: len(TRAITS)]

    def set_trait(self, name: str, values: float | Floats, who: int | slice = slice(None)) -> None:
        for_all = np.ndim(values) == 0 and who == slice(None)
        if name == "weight":
            if for_all and values == 1 and not len(self.state.strengths):
                self.settings["weighted"] = False
            elif self.settings["weighted"] or np.any(values != 1):
                self.use_weights()
                self.state.weights[who] = values
            return
        if not (for_all or self.settings["trait_stride"]):
            self.state = self.state._replace(traits=np.tile(self.state.traits, self.size))
            self.settings["trait_stride"] = len(TRAITS)
        self.trait(name)[who] = values
        if name == TRAITS[SIGMA]:
            all_ones = np.all(values == 1) and (who == slice(None) or self.settings["dyadic"])
            self.settings["dyadic"] = all_ones and "distance" not in self.rules

    def use_weights(self) -> None:
        if not self.settings["weighted"]:
            self.state = self.state._replace(weights=np.ones(self.size))
            self.settings["weighted"] = True

    def set_opinions(self, values: float | Floats, who: int | slice = slice(None)) -> None:
        """An edit between two ticks: it is no jump, but a large one ends a calm spell."""
        if np.any(abs(self.opinions[who] - values) > self.settings["tolerance"]):
            self.tally["calm_ticks"] = 0
        self.opinions[who] = self.state.previous[who] = values
        row, remainder = divmod(self.tick, int(self.settings["history_stride"]))
        if not remainder and row < len(self.state.history):
            self.state.history[row, who] = values

    def compile(self) -> None:
        """Have the kernel ready, so that no later call of it waits for the compiler."""
        kernel.run_ticks(self.state, 0, -1)

    def run(self, ticks: int) -> None:
        """Run at least one tick in the kernel, and at most `ticks`."""
        visits = int(self.settings["draws"]) * self._visits_per_tie + 1
        if self.settings["synchronous"] or self.settings["noise"]:
            visits += 2 * len(self.state.edges) + 8 * self.size
        ticks = min(ticks, _WORK_PER_CALL // visits + 1)
        ticks = self._make_history_room(ticks)
        threads = useful_threads(self.state) if self.settings["synchronous"] else 1
        if threads < 2:
            kernel.run_ticks(self.state, ticks, -1)
        else:
            with ThreadPoolExecutor(threads - 1) as helpers:
                for _ in range(ticks):
                    updated = listen_in_parallel(self.state, helpers, threads)
                    kernel.run_ticks(self.state, 1, updated)
                    if self.tally["fault"] or self.has_converged:
                        break
        self._raise_fault()

    def begin_tick(self) -> None:
        """Begin a tick that the agents run."""
        self._make_history_room(1)
        for name in TICK_COUNTS:
            self.tally[name] = 0

    def finish_tick(self) -> None:
        kernel.finish_tick(self.state, -1)

    def discordant_edges(self) -> NDArray[np.bool_]:
        judging.take_views(self.state, 0, self.size)
        flags = judging.discordant_edges(self.state)
        self._raise_fault()
        return flags

    def _raise_fault(self) -> None:
        if fault := self.tally["fault"]:
            self.tally["fault"] = 0
            if fault == BAD_DISTANCE:
                raise bad_distance(self.rules["distance"].name, self.tally["fault_value"])
            raise bad_opinion(self.rules["compromise"].name, self.tally["fault_value"])

    def history(self) -> tuple[NDArray[np.int64], Floats]:
        """The ticks that were kept, always with the first and the current, and their opinions."""
        tick = self.tick
        ticks = np.append(np.arange(0, tick, self.settings["history_stride"]), tick)
        return ticks, np.vstack([self.state.history[: len(ticks) - 1], self.opinions])

    def set_history(self, stride: int, past: Floats) -> None:
        """Take over what `history` gave, less its last row, from a saved run."""
        tick = self.tick
        if stride < 1 or tick < 0 or past.shape != (-(-tick // stride), self.size):
            raise ValueError("its history does not fit its ticks")
        kept = np.vstack([past, self.opinions], dtype=float)[: tick // stride + 1]
        if len(kept) > self.history_rows:
            raise ValueError("its history is past its budget")
        self.settings["history_stride"], self.state = stride, self.state._replace(history=kept)

    def _make_history_room(self, ticks: int) -> int:
        """Grow the history, or at its budget keep every other row. Return the ticks that fit."""
        history, tick = self.state.history, self.tick
        stride = int(self.settings["history_stride"])
        wanted = (tick + ticks) // stride + 1
        if len(history) < min(wanted, self.history_rows):
            grown = np.empty((min(max(4 * wanted, 2048), self.history_rows), self.size))
            grown[: len(history)] = history
            self.state = self.state._replace(history=(history := grown))
        elif tick + 1 >= len(history) * stride:
            for row in range(2, len(history), 2):
                history[row // 2] = history[row]
            self.settings["history_stride"] = stride = 2 * stride
        return min(ticks, len(history) * stride - 1 - tick)
