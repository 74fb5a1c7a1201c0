"""The scheduler's hands: drawing, cutting and counting in the engine's arrays."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from nbcm_mesa.engine import stream, ties
from nbcm_mesa.errors import RuleError
from nbcm_mesa.runtime.overrides import Watched


class ArrayScheduler(Watched):
    def __init__(self, model: Any) -> None:
        self.model = model
        self._last_edge = 0

    @property
    def agents(self) -> tuple[Any, ...]:
        """The agents in node order, however `model.agents` has been shuffled."""
        self.model._build_agents()
        return tuple(self.model._agent_list)

    def _draw_ties(self) -> list[tuple[Any, Any]]:
        state, agents = self.model._engine.state, self.agents
        self._last_edge = 0
        drawn = state.edges[: ties.draw_edges(state), :2].tolist()
        return [(agents[first], agents[second]) for first, second in drawn]

    def _uniform(self) -> float:
        return stream.uniform(self.model._engine.tally)

    def _counted(self, pairs: Iterable[Any]) -> Iterator[Any]:
        for pair in pairs:
            self.model._engine.tally["drawn"] += 1
            yield pair

    def _count_listener(self, updated: bool) -> None:
        tally = self.model._engine.tally
        tally["listeners"] += 1
        tally["updated"] += updated

    @contextlib.contextmanager
    def _cut(self, first: Any, second: Any) -> Iterator[Callable[[Any, Any], None]]:
        """Cut a tie, and give the function that ties it anew. After an error it is put back."""
        engine, ends = self.model._engine, (first._index, second._index)
        edge = self._last_edge = ties.find_edge(engine.state.edges, *ends, self._last_edge)
        strength = ties.cut(engine.state, edge)

        def tie(keeper: Any, partner: Any) -> None:
            nonlocal ends
            is_agent = getattr(partner, "model", None) is self.model
            if not is_agent or partner is keeper or keeper.is_tied_to(partner):
                raise RuleError(
                    f"{type(keeper).__name__}.choose_partner gave "
                    f"{getattr(partner, 'pos', partner)!r} for agent {keeper.pos!r}. Make it "
                    "return another agent of the model that is not already a neighbor."
                )
            ends = keeper._index, partner._index
            engine.tally["rewired"] += 1

        try:
            yield tie
        finally:
            ties.tie(engine.state, edge, *ends, strength)
