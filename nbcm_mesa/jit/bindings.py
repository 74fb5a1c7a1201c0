"""How the model's objects look in compiled code: an agent is its index, and its lists are views.

Each overload here is compiled in place of the Python function that it names.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any

import mesa
import numpy as np

from nbcm_mesa.agents import OpinionAgent
from nbcm_mesa.compiler import heap
from nbcm_mesa.compiler.attributes import is_stock_function
from nbcm_mesa.compiler.coverage import has_reached_new_code
from nbcm_mesa.compiler.ffi import in_python
from nbcm_mesa.compiler.intrinsics import (
    agent_at,
    agent_number,
    at_compile_time,
    fall_back,
    innermost,
    is_prepared,
    is_within,
    note_effect,
    note_tie_edit,
    refuse,
    root,
    view_of_ties,
)
from nbcm_mesa.compiler.library.arrays import READ_ONLY, Matrix, array_of
from nbcm_mesa.compiler.library.sequences import ListBacked, SequenceMethods
from nbcm_mesa.compiler.python_state import instance_attribute, prepare, python_value
from nbcm_mesa.compiler.registry import accessor, attribute, overload, represents, unchecked
from nbcm_mesa.jit import tasks
from nbcm_mesa.mesa_adapter import array_agent, mesa_versions, settings, tick_ops, tie_editing
from nbcm_mesa.mesa_adapter.array_agent import ArrayAgent
from nbcm_mesa.mesa_adapter.internals import Internals, internals_of
from nbcm_mesa.scheduler import EdgeActivation
from nbcm_mesa.state.run_state import RunState
from nbcm_mesa.state.ties import EDGE_WIDTH, Ties
from nbcm_mesa.state.traits import COLUMNS, WEIGHT, Traits

overload(array_agent.index_of)(lambda agent: agent_number(agent))
overload(array_agent.agent_by_index)(lambda internals, index: agent_at(index))
overload(tick_ops.build_agents)(lambda model: None)
attribute(ArrayAgent, "model")(lambda agent: root().model)
attribute(ArrayAgent, "_index")(lambda agent: agent_number(agent))


@overload(internals_of)
def _internals_of(model: mesa.Model) -> Internals:
    if model is not root().model:
        refuse(
            "it reads another model",
            "In your own model's step, copy what the rules need of it to attributes.",
        )
    return root()


@overload(tasks.must_return)
def _must_return() -> bool:
    needs_room_for_ties = is_prepared("reserve_more_ties") and root().state.ties.is_crowded
    return has_reached_new_code() or heap.is_arena_half_full() or needs_room_for_ties


# Lists that need not be made


@represents(list)
@dataclass(eq=False)
class Neighbors(SequenceMethods):
    """An agent's `neighbors`, read in place from its adjacency row."""

    start: int
    size: int

    def __len__(self) -> int:
        return self.size

    @unchecked
    def at(self, index: int) -> OpinionAgent:
        return agent_at(root().state.ties.rows.members[self.start + index])


@represents(list)
@dataclass(eq=False)
class Others(SequenceMethods):
    """The neighbors in a mixed population."""

    own: int

    def __len__(self) -> int:
        return root().state.size - 1

    @unchecked
    def at(self, index: int) -> OpinionAgent:
        return agent_at(index + (index >= self.own))


@overload(array_agent.neighbors_of)
@unchecked
def _neighbors_of(agent: OpinionAgent, is_reversed: bool) -> SequenceMethods:
    ties = root().state.ties
    if ties.is_mixed:
        return view_of_ties(Others(agent_number(agent)))
    start, end = ties.rows.span(ties.row_of(agent_number(agent), is_reversed))
    return view_of_ties(Neighbors(start, end - start))


@represents(tuple)
@dataclass(eq=False)
class Participants(SequenceMethods):
    """A scheduler's `agents`: a range of indices."""

    first: int
    size: int

    def __len__(self) -> int:
        return self.size

    @unchecked
    def at(self, index: int) -> OpinionAgent:
        return agent_at(self.first + index)

    def rebuilt_from(self, items: list[OpinionAgent]) -> tuple[OpinionAgent, ...]:
        return tuple(items)


@overload(tick_ops.participants)
def _participants(model: mesa.Model) -> Participants:
    settings = internals_of(model).state.settings
    return Participants(settings.first_active, settings.active)


@represents(dict)
@dataclass(eq=False)
class NeighborsByAgent:
    """The dictionary from each agent to its neighbors, which is never built."""

    agents: Sequence[OpinionAgent]

    def items(self) -> Iterator[tuple[OpinionAgent, list[OpinionAgent]]]:
        return ((agent, agent.neighbors) for agent in self.agents)


overload(tick_ops.neighbors_by_agent)(
    lambda model: view_of_ties(NeighborsByAgent(tick_ops.participants(model)))
)


@overload(tick_ops.distinct_ties)
@unchecked
def _distinct_ties(model: object, draws: int) -> list[tick_ops.Pair]:
    state, edges = root().state, root().state.ties.edges
    state.ties.shuffle_to_front(draws, state.stream)
    pairs: list[tick_ops.Pair] = list()  # noqa: C408 (a real one from the start)
    heap.reserve(pairs, draws)
    for edge in range(draws):
        heap.put_at(
            pairs,
            edge,
            (agent_at(edges[EDGE_WIDTH * edge]), agent_at(edges[EDGE_WIDTH * edge + 1])),
        )
    heap.set_length(pairs, draws)
    return pairs


# The model


@attribute(mesa.Model, "steps")
def _steps(model: mesa.Model) -> int:
    """Mesa's count, plus the ticks of this call, which Python adds only afterwards."""
    return instance_attribute(model, "steps") + _ticks_run(internals_of(model))


@attribute(mesa.Model, "time")
def _time(model: mesa.Model) -> float:
    return instance_attribute(model, "time") + _ticks_run(internals_of(model))


def _ticks_run(internals: Internals) -> int:
    """The number of ticks that the current call has finished."""
    return internals.state.counters.tick - internals.clock.finished_ticks


@represents(mesa.agent.AgentSet)
@dataclass(eq=False)
class AgentSetView(ListBacked):
    """`model.agents`, in the order that it has been shuffled to, or a selection from it."""

    random: Random

    def do(self, method: Any, *args: object, **kwargs: object) -> "AgentSetView":
        for agent in self.store:
            if isinstance(method, str):
                getattr(agent, method)(*args, **kwargs)
            else:
                method(agent, *args, **kwargs)
        return self

    def shuffle_do(self, method: Any, *args: object, **kwargs: object) -> "AgentSetView":
        self.shuffle().do(method, *args, **kwargs)
        return self

    def shuffle(self, inplace: bool = False) -> "AgentSetView":
        if inplace:
            refuse("it shuffles model.agents in place")
        self.random.shuffle(order := list(self.store))
        return AgentSetView(order, self.random)

    def select(self, filter_func: Any = None) -> "AgentSetView":
        chosen = [agent for agent in self.store if filter_func is None or filter_func(agent)]
        return AgentSetView(chosen, self.random)

    def is_same_class(self, other: object) -> bool:
        return False

    def __eq__(self, other: object) -> Any:
        return refuse("it compares or repeats model.agents")

    __mul__ = __rmul__ = __eq__


@accessor
def agents_in_order(model: mesa.Model) -> list[OpinionAgent]:
    return list(model.agents)


@attribute(mesa.Model, "agents")
def _agents(model: mesa.Model) -> AgentSetView:
    agents = python_value(internals_of(model).model, agents_in_order)
    return AgentSetView(agents, mesa_versions.built_agents(model).random)


@attribute(mesa.Model, "opinions")
def _opinions(model: mesa.Model) -> Any:
    state = internals_of(model).state
    opinions: Iterator[Any] = (agent_at(index).opinion for index in range(state.size))
    if state.space.topics == 1:
        return array_of(opinions, np.float64, READ_ONLY)
    return Matrix([array_of(row, np.float64, READ_ONLY) for row in opinions], False)


@attribute(mesa.Model, "grid")
def _grid(model: mesa.Model) -> None:
    remedy = (
        "For the ties, use neighbors, is_tied_to and within. Copy what never changes in the "
        "agent's __init__."
    )
    refuse("it uses model.grid", remedy)


@overload(settings.shared_or_all)
def _shared(internals: Internals, name: str) -> float:
    """Read a trait of the model. Where agents differ it is an array, so Python takes over."""
    traits, column = internals.state.traits, COLUMNS.index(name)
    if traits.may_differ(column):
        fall_back("it read a trait of the model in which agents differ")
    return traits.of(0, column)


@overload(settings.change)
def _change(model: mesa.Model, name: str, value: object) -> None:
    remedy = "If it need not take effect within the tick, set it in the model's step."
    refuse("it sets one of the model's arguments", remedy)


# Changes


@overload(Internals.set_opinions)
def _set_opinions(internals: Internals, who: Any, opinion: float) -> None:
    if is_within(tasks.count_discord):
        fall_back("it changed an opinion while discord was being measured")
    note_effect("agent")
    internals.state.move(who, opinion)


@overload(array_agent.set_trait)
def _set_trait(agent: OpinionAgent, column: int, value: float) -> None:
    if is_within(tasks.count_discord):
        fall_back("it changed a trait while discord was being measured")
    note_effect("agent")
    root().state.set_trait(agent_number(agent), column, value)


overload(Traits.spread)(lambda traits: prepare(traits, "spread"))
overload(RunState.listen_by_sorting)(lambda state, own: in_python(state, "listen_by_sorting", own))
overload(Ties.build_rows)(lambda ties: in_python(ties, "build_rows"))


@overload(RunState.recompute_totals)
@unchecked
def _add_up(state: RunState) -> None:
    if state.ties.is_mixed:
        total, total_weight = state.space.origin, 0.0
        for agent in range(state.size):
            weight = state.traits.of(agent, WEIGHT)
            total, total_weight = total + weight * state.opinions[agent], total_weight + weight
        state.total[0], state.counters.total_weight = total, total_weight


@overload(tick_ops.has_stock_listening)
def _has_stock_listening(internals: Internals, scheduler: EdgeActivation) -> bool:
    anyone = agent_at(0)
    judges = is_stock_function(anyone.neighborhood_opinion) and is_stock_function(
        anyone.distance_to
    )
    moves = is_stock_function(anyone.accepts) and is_stock_function(anyone.compromise)
    is_stock = judges and moves and is_stock_function(scheduler.listen)
    return is_stock and at_compile_time(tick_ops.listens_as_written)


# Ties


def _noting_edits(change: Callable[..., None]) -> None:
    """Overload a change of ties, so that views of neighbors know that they are out of date."""

    @overload(change)
    def noting(*arguments: object) -> None:
        note_tie_edit()
        change(*arguments)


_noting_edits(Ties.cut)
_noting_edits(Ties.tie)
overload(tie_editing.note_edit)(lambda internals: None)  # compiled code edits only within a step
overload(Ties.enable_lookup)(lambda ties: prepare(ties, "enable_lookup"))
overload(tie_editing.verb_without_edits)(
    lambda internals: innermost(tie_editing.VERBS_WITHOUT_TIE_EDITS)
)
overload(tick_ops.may_have_cut)(
    lambda counters: is_prepared("enable_lookup") and tick_ops.may_have_cut(counters)
)


@overload(tie_editing.room_for_one)
def _room_for_one(ties: Ties) -> None:
    prepare(ties, "reserve_more_ties")
    if len(ties) >= len(ties.edge_of_number):
        fall_back("it made more ties in one tick than there was room for")


@overload(tie_editing.set_value)
def _set_value(internals: Internals, first: int, second: int, given: float) -> None:
    note_effect("agent")
    tie_editing.set_value(internals, first, second, given)


@overload(Ties.search)
@unchecked
def _search(ties: Ties, agent: int, other: int) -> int:
    edge = 0
    while not ties.joins(edge, agent, other):
        edge += 1
    return edge
