"""Fast paths: each is compiled in place of a readable original, and gives the same bits sooner.

They test what they rely on while translating, so they also serve a user's verbs where they can.
All of them step aside if a function that `originals` lists has changed. `get_scratch` and
`set_scratch` share local variables among the functions that are inlined into one program.
"""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from nbcm_mesa import rules, scheduler
from nbcm_mesa.agents import OpinionAgent
from nbcm_mesa.compiler import heap
from nbcm_mesa.compiler.attributes import is_stock_function
from nbcm_mesa.compiler.ffi import in_threads
from nbcm_mesa.compiler.intrinsics import (
    agent_at,
    agent_number,
    can_fail,
    class_of_result,
    get_scratch,
    has_effect,
    is_within,
    root,
    set_scratch,
)
from nbcm_mesa.compiler.literals import is_short
from nbcm_mesa.compiler.program import FastPaths
from nbcm_mesa.compiler.python_state import prefetch_columns, python_value
from nbcm_mesa.compiler.registry import Function, accessor, unchecked
from nbcm_mesa.jit import tasks
from nbcm_mesa.mesa_adapter import checked_calls, originals, tick_ops
from nbcm_mesa.mesa_adapter.array_agent import opinion_as_read
from nbcm_mesa.mesa_adapter.formulas import Formula
from nbcm_mesa.mesa_adapter.internals import Internals
from nbcm_mesa.parameters import as_number
from nbcm_mesa.scheduler import EdgeActivation
from nbcm_mesa.state.adjacency import HEAD_WIDTH, LANES
from nbcm_mesa.state.buffers import prefetch, rarely
from nbcm_mesa.state.run_state import RunState
from nbcm_mesa.state.space import LARGEST_OPINION
from nbcm_mesa.state.ties import CACHED_EDGES, Ties
from nbcm_mesa.state.traits import SIGMA
from nbcm_mesa.state.vectors import as_vector, numbers_in

if TYPE_CHECKING:
    from nbcm_mesa.model import NeighborhoodModel

_ROUNDING = 1e-9  # of the scale's ends: far above the error of any neighborhood opinion
_ENDS_PER_THREAD = 200_000  # with fewer, handing out the work costs what it saves
_CACHE_MEANS, _HEAR_ALL = tasks.DISCORD + 1, tasks.DISCORD + 2
_FAR_OFF = 100 * LARGEST_OPINION  # the opinion and mean of the padding: no stock rule accepts it
_AGENTS_AHEAD, _ROWS_AHEAD = 12, 6  # meetings; a row's address must have arrived before the row
_MOVES_MEANS = "move", "set_one", "cut", "tie"  # the functions that can change a mean
FAST_PATHS: dict[str, Callable[..., object]] = {}  # by their originals' names


def fast_path(original: str) -> Callable[[Function], Function]:
    """Compile this in place of one of `originals`, with the same result. It can still call that."""

    def note(replacement: Function) -> Function:
        FAST_PATHS[original] = replacement
        return replacement

    return note


def in_force() -> FastPaths:
    """The fast paths to compile a program with: all, or none if an original has changed."""
    replacements = {id(originals.function_named(name)): x for name, x in FAST_PATHS.items()}
    names = [originals.split(name) for name in originals.DIGESTS]
    return FastPaths(replacements if originals.are_unchanged() else None, names)


@fast_path("jit.tasks:perform")
def _perform(internals: Internals, task: int, first: int, second: int) -> int:
    """Start the shared variables, and add the two tasks that threads can be given."""
    for name in ("means", "moved", "updated", "dyadic"):
        set_scratch(name, False)
    _forget_means()
    if internals.model.synchronous and not has_effect(_judging):
        if task == _CACHE_MEANS:
            return _cache_means(first, second)
        if task == _HEAR_ALL:
            return _hear_all(first, second)
    return tasks.perform(internals, task, first, second)


# At σ = 1 the neighborhood does not count.


def _has_stock_formula() -> bool:
    if root().state.space.topics == 1:
        return root().distance is rules.distance
    return not isinstance(root().distance, Formula)


def _has_stock_distance(agent: OpinionAgent) -> bool:
    return _has_stock_formula() and is_stock_function(agent.neighborhood_opinion)


def _is_stock_ndw() -> bool:
    """Whether this is NDW without any code of a user's."""
    return not (can_fail() or root().model.synchronous)


def _is_dyadic() -> bool:
    """Whether σ = 1 for everyone, so that only the two who meet count."""
    return not root().state.traits.may_differ(SIGMA) and agent_at(0).sigma == 1


@fast_path("agents:OpinionAgent.distance_to")
def _distance_to(agent: OpinionAgent, other: OpinionAgent) -> float:
    """Skip the neighborhood's mean where σ = 1."""
    is_cheap = _uses_cached_means() and root().state.space.topics == 1  # cheaper than a branch
    if _has_stock_distance(agent) and not is_cheap:
        if get_scratch("dyadic") or (not _is_stock_ndw() and agent.sigma == 1):
            return root().state.space.norm(agent.opinion - other.opinion)
    return OpinionAgent.distance_to(agent, other)


# Whether an agent listens is hard for the processor to guess, and a wrong guess costs more than
# working the compromise out anyway.


@fast_path("scheduler:EdgeActivation.meet")
def _meet(self: EdgeActivation, first: OpinionAgent, second: OpinionAgent) -> None:
    """Tell LLVM that a tie's two ends differ."""
    if (
        is_stock_function(self.step)
        and is_stock_function(self.draw)
        and is_stock_function(self.meet)
        and first is second
    ):
        raise ValueError  # no tie has such ends, and saying so spares the code for that case
    EdgeActivation.meet(self, first, second)


@fast_path("scheduler:hear")
@unchecked
def _hear(agent: OpinionAgent, speakers: Sequence[OpinionAgent]) -> float | None:
    """Work out the compromise without a list or a branch: whoever is not accepted weighs 0."""
    if not is_stock_function(agent.compromise) or has_effect(_judging, *_MOVES_MEANS):
        return scheduler.hear(agent, speakers)
    space = root().state.space
    model, own, total, count = agent.model, agent.opinion, space.origin, 0.0
    has_blocks = is_within(_hear_all) and not (can_fail() or root().state.ties.is_mixed)
    for other in _in_blocks(speakers) if has_blocks else speakers:
        share = float(accepts := checked_calls.accepts(agent, other))
        total, count = total + share * other.opinion, count + share
    is_alone = is_short(speakers) and len(speakers) == 1
    has_heard = accepts if is_alone else count > 0
    tick_ops.count_listener(model, has_heard)
    moves = has_heard & (not agent.stubborn)
    is_stock_move = is_stock_function(agent.adopt) and model.compromise is rules.compromise
    if not is_stock_move and not moves:
        return None
    if model.synchronous and model.include_self:
        total, count = total + own, count + 1
    elif is_alone and is_stock_move:
        total, count = speakers[0].opinion, 1.0
    opinion = model.compromise(own, total / max(count, 1.0), agent.rho)
    if can_fail() and not space.contains(opinion):
        raise ValueError
    if not is_stock_move:
        return opinion
    return (1 - moves) * own - -moves * opinion  # a sum would turn an own −0.0 into 0.0


@unchecked
def _in_blocks(neighbors: Any) -> Iterator[OpinionAgent]:
    """Yield neighbors four at a time, so that the loop vectorizes. Padding is never accepted."""
    for first in range(0, len(neighbors), LANES):
        for lane in (0, 1, 2, 3):
            yield neighbors.at(first + lane)


# The two means of a meeting are needed again right after it, to judge the tie.


@fast_path("state.run_state:RunState.neighborhood_opinion")
@unchecked
def _neighborhood_opinion(state: RunState, agent: int) -> float:
    """Reuse a mean that is cached or was just computed, and remember those of a meeting."""
    if _uses_cached_means():
        return state.scratch.views[2 * agent + 1]
    may_be_changed = can_fail() and state.space.topics > 1  # an array, by a user's verb
    if is_within(Ties.draw_stranger) or is_within(_cache_means) or may_be_changed:
        return RunState.neighborhood_opinion(state, agent)
    if not is_within(checked_calls.accepts) and can_fail():  # the stock rules have `_rejects`
        for known, mean in get_scratch("means"):
            if known == agent and get_scratch("moved") == 0:
                return mean
    mean = RunState.neighborhood_opinion(state, agent)
    if is_within(checked_calls.accepts):
        set_scratch("means", ((agent, mean), get_scratch("means")[0]))
    return mean


def _forget_means() -> None:
    """Discard the two remembered means."""
    nobody = -1, root().state.space.origin
    set_scratch("means", (nobody, nobody))  # two agents, each with its mean
    set_scratch("moved", 0.0)  # how far opinions have moved since, all together


@fast_path("state.run_state:RunState.move")
def _move(state: RunState, agent: int, opinion: float) -> None:
    """Add up how far opinions have moved, which bounds the error of the remembered means."""
    set_scratch("moved", get_scratch("moved") + state.space.norm(opinion - state.opinions[agent]))
    RunState.move(state, agent, opinion)


def _forgetting(name: str) -> None:
    """Make a function that can change any mean discard the remembered ones first."""
    change: Any = originals.function_named(name)

    @fast_path(name)
    def forgetting(*arguments: object) -> object:
        _forget_means()
        return change(*arguments)


_forgetting("state.traits:Traits.set_one")
_forgetting("state.ties:Ties.add")
_forgetting("state.ties:Ties.remove")
_forgetting("state.run_state:RunState.finish_tick")
_forgetting("mesa_adapter.tick_ops:cut")
_forgetting("mesa_adapter.tick_ops:tie")


@fast_path("agents:OpinionAgent.rejects")
@unchecked
def _rejects(agent: OpinionAgent, other: OpinionAgent) -> bool:
    """Judge a tie by the mean from before the meeting, unless the call is close.

    A mean has moved by no more than all opinions together, divided by the degree.
    """
    if (
        _has_stock_distance(agent)
        and is_stock_function(agent.distance_to)
        and not _uses_cached_means()
        and root().state.space.is_bounded
    ):
        state, (last, before) = root().state, get_scratch("means")
        known, mean = last if last[0] == agent_number(other) else before
        if known == agent_number(other):
            start, end = state.ties.rows.span(known)
            degree = 1 if state.traits.is_weighted or state.ties.is_mixed else end - start
            rough = root().distance(agent.opinion, other.opinion, mean, agent.sigma)
            margin = abs(rough - agent.zeta) - _ROUNDING * state.space.sizes.magnitude
            if not rarely(margin * degree <= get_scratch("moved")):
                return rules.rejects(rough, agent.zeta)
    return OpinionAgent.rejects(agent, other)


fast_path("rules:is_discordant")(lambda *verdicts: rarely(rules.is_discordant(*verdicts)))


# A tick's ties are known ahead, so their agents can be loaded from memory in good time.


@fast_path("mesa_adapter.tick_ops:take_turns")
@unchecked
def _take_turns(
    model: "NeighborhoodModel", pairs: Iterable[tick_ops.Pair]
) -> Iterator[tick_ops.Pair]:
    """Yield the pairs, and in a large network prefetch the agents of later ones."""
    state = root().state
    is_large = max(len(state.ties), state.size) > CACHED_EDGES
    # The stock rules get a lean copy of the tick's loop for σ = 1, and another for the rest.
    has_copies = isinstance(pairs, list) and _is_stock_ndw()
    for is_dyadic in (True, False) if has_copies else (False,):
        if has_copies and _is_dyadic() != is_dyadic:
            continue
        set_scratch("dyadic", is_dyadic)
        for index, pair in enumerate(tick_ops.take_turns(model, pairs)):
            _forget_means()
            if isinstance(pairs, list) and is_large and index + _AGENTS_AHEAD < len(pairs):
                far, near = pairs[index + _AGENTS_AHEAD], pairs[index + _ROWS_AHEAD]
                for later, soon in zip(far, near, strict=False):
                    _prefetch_agent(agent_number(later))
                    _prefetch_row(agent_number(soon))
            yield pair
    set_scratch("dyadic", False)
    _forget_means()


@unchecked
def _prefetch_agent(agent: int) -> None:
    """Start loading an agent's opinion, traits and row header into the processor's cache."""
    state = root().state
    prefetch(state.ties.rows.heads, HEAD_WIDTH * agent)
    prefetch(numbers_in(state.opinions), state.space.topics * agent)
    if state.traits.stride:
        prefetch(state.traits.table, state.traits.stride * agent)
    prefetch_columns(agent_at(agent))


@unchecked
def _prefetch_row(agent: int) -> None:
    """Start loading an agent's neighbors into the processor's cache."""
    rows = root().state.ties.rows
    start, _ = rows.span(agent)
    prefetch(rows.members, start)
    prefetch(rows.members, start + 3 * LANES)


@fast_path("mesa_adapter.tick_ops:count_rewiring")
@unchecked
def _count_rewiring(model: "NeighborhoodModel", edge: int, is_same_pair: bool) -> None:
    """Prefetch the agents that the next rewirings may propose, which the random stream tells."""
    tick_ops.count_rewiring(model, edge, is_same_pair)
    state = root().state
    if len(state.ties) > CACHED_EDGES:
        for ahead in range(2, 11):
            candidate = int(state.stream.peek(ahead) * state.size)
            (_prefetch_row if ahead < 5 else _prefetch_agent)(candidate)


# Where everyone is judged at once, each agent's opinion and mean are noted once, side by side.


def _uses_cached_means() -> bool:
    """Whether the code being compiled runs after `_cache_means`."""
    return is_within(_hear_all) or is_within(_count_with_cached_means)


@fast_path("mesa_adapter.array_agent:ArrayAgent.opinion")
@unchecked
def _opinion(agent: OpinionAgent) -> float:
    """Read the opinion from beside the cached mean, where that saves a cache miss."""
    state, index = root().state, agent_number(agent)
    stored = state.scratch.views[2 * index] if _uses_cached_means() else state.opinions[index]
    return opinion_as_read(agent, stored)


@unchecked
def _cache_means(start: int, end: int) -> int:
    """Store the opinion and neighborhood mean of a range of agents, side by side."""
    state, views = root().state, root().state.scratch.views
    is_unused = _is_dyadic() and _has_stock_formula() and not can_fail()
    views[2 * state.size] = views[2 * state.size + 1] = state.space.origin + _FAR_OFF
    for agent in range(start, end):
        views[2 * agent] = state.opinions[agent]
        views[2 * agent + 1] = (
            state.space.origin if is_unused else state.neighborhood_opinion(agent)
        )
    return 0


@fast_path("jit.tasks:count_discord")
def _count_discord(internals: Internals, start: int, stop: int) -> int:
    """Compute each agent's mean once, instead of once per tie."""
    anyone = agent_at(0)
    if has_effect(lambda: internals.model.scheduler.is_discordant(anyone, anyone), *_MOVES_MEANS):
        return tasks.count_discord(internals, start, stop)
    _cache_means(0, internals.state.size)
    return _count_with_cached_means(lambda: tasks.count_discord(internals, start, stop))


def _count_with_cached_means(count: Callable[[], int]) -> int:
    """Call `count` under a name that `_uses_cached_means` can look for."""
    return count()


def _judging() -> float:
    """Call the verbs of listening, to ask the compiler what they do. This never runs."""
    anyone = agent_at(0)
    checked_calls.accepts(anyone, anyone)
    return checked_calls.compromise(anyone, list((anyone,)))  # noqa: C410 (a real list, as in `hear`)


def _can_hear_all_first() -> bool:
    """Whether all compromises can be worked out first, and wait as floats for `adopt`."""
    anyone = agent_at(0)
    if has_effect(_judging, *_MOVES_MEANS):
        return False
    return is_stock_function(anyone.adopt) or class_of_result(_judging) is float


@fast_path("scheduler:EdgeActivation.listen")
@unchecked
def _listen(self: EdgeActivation, speakers: Mapping[OpinionAgent, list[OpinionAgent]]) -> None:
    """Work out all of NHK's compromises from cached means, in threads if the network is large."""
    if not (hasattr(speakers, "agents") and _can_hear_all_first()):
        EdgeActivation.listen(self, speakers)
        return
    state, listeners = root().state, len(speakers.agents)
    first = state.settings.first_active
    threads = 1 if has_effect(_judging) else python_value(state.ties, useful_threads)
    if threads > 1:  # each agent is worked out by one thread alone, so their number is no matter
        in_threads(_CACHE_MEANS, state.size, threads)
        state.counters.updated += int(in_threads(_HEAR_ALL, listeners, threads))
    else:
        _cache_means(0, state.size)
        state.counters.updated += _hear_all(0, listeners)
    state.counters.listeners += listeners
    for agent in range(first, first + listeners):
        if state.space.is_number(opinion := state.scratch.compromises[agent]):
            agent_at(agent).adopt(opinion)


@accessor
def useful_threads(ties: Ties) -> int:
    """The number of threads that pays for this network, within what the process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    allowed = os.environ.get("OMP_NUM_THREADS", "")  # 1 in the workers of a sweep
    most = int(allowed) if allowed.isdecimal() else 8
    return min(cores or 1, most, 2 * len(ties) // _ENDS_PER_THREAD)


@unchecked
def _hear_all(start: int, end: int) -> int:
    """Store the compromises of a range of participants, and return how many heard someone."""
    ties, scratch, space = root().state.ties, root().state.scratch, root().state.space
    first = root().state.settings.first_active
    start, end = start + first, end + first
    set_scratch("updated", 0)
    for index in range(start, end):
        if len(ties) > CACHED_EDGES and index + 4 < end:
            ahead = min(ties.rows.span(index + 4)[0], len(ties.rows.members) - 3 * LANES)
            for lane in range(3 * LANES):
                prefetch(
                    numbers_in(scratch.views), 2 * space.topics * ties.rows.members[ahead + lane]
                )
        opinion = scheduler.hear(agent_at(index), agent_at(index).neighbors)
        scratch.compromises[index] = (
            space.origin + math.nan if opinion is None else _as_opinion(opinion)
        )
    return get_scratch("updated")


def _as_opinion(compromise: float) -> Any:
    """Convert what a user's `compromise` has given to the plain number or array."""
    if not can_fail():
        return compromise
    topics = root().state.space.topics
    return as_number(compromise) if topics == 1 else as_vector(compromise, topics)


@fast_path("mesa_adapter.tick_ops:count_listener")
@unchecked
def _count_listener(model: "NeighborhoodModel", has_heard: bool) -> None:
    if is_within(_hear_all):  # threads must not share a count
        set_scratch("updated", get_scratch("updated") + has_heard)
    else:
        tick_ops.count_listener(model, has_heard)


@fast_path("scheduler:accepted")
@unchecked
def _accepted(agent: OpinionAgent, speakers: Sequence[OpinionAgent]) -> list[OpinionAgent]:
    """Fill the list without a branch: write each speaker, and move on only if it is accepted."""
    if not is_within(_hear_all):
        return scheduler.accepted(agent, speakers)
    heard: list[OpinionAgent] = list()  # noqa: C408 (a real one from the start)
    count = 0
    heap.reserve(heard, len(speakers) + 1)
    for other in speakers:
        heap.put_at(heard, count, other)
        count += checked_calls.accepts(agent, other)
    heap.set_length(heard, count)
    return heard
