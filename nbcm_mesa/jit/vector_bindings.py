"""How opinions of several topics look in compiled code: as arrays, in registers where possible."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from nbcm_mesa.agents import OpinionAgent
from nbcm_mesa.compiler import heap
from nbcm_mesa.compiler.intrinsics import fall_back, innermost
from nbcm_mesa.compiler.layouts import Layout, TypeMismatch, register_layout
from nbcm_mesa.compiler.library.arrays import READ_ONLY, Array, array_of
from nbcm_mesa.compiler.library.short_arrays import (
    ShortArray,
    floats_of,
    materialized,
    short_array,
    unrolled,
)
from nbcm_mesa.compiler.literals import parts_of
from nbcm_mesa.compiler.registry import overload, represents, specialized
from nbcm_mesa.mesa_adapter import opinion_vector
from nbcm_mesa.mesa_adapter.opinion_vector import OpinionVector
from nbcm_mesa.parameters import as_number
from nbcm_mesa.state import vectors
from nbcm_mesa.state.buffers import Floats

overload(cast)(lambda typ, val: val)
overload(opinion_vector.verb_without_moves)(
    lambda agent: innermost(opinion_vector.VERBS_WITHOUT_MOVES)
)


@overload(vectors.tabulate)
def _tabulate(count: int, item: Callable[[int], float]) -> ShortArray:
    return short_array(ShortArray, unrolled(count, item))


@overload(vectors.as_vector)
@specialized
def _as_vector(value: Any, count: int) -> ShortArray:
    if not isinstance(value, (list, tuple, np.ndarray)) or len(value) != count:
        return fall_back("it gave something else for an opinion")
    return vectors.tabulate(count, lambda topic: as_number(value[topic]))  # type: ignore[arg-type,return-value]


@overload(opinion_vector.opinion_of)
def _opinion_of(agent: OpinionAgent, numbers: ShortArray) -> "ShortOpinion":
    return short_array(ShortOpinion, floats_of(numbers), agent)


@represents(OpinionVector)
class ShortOpinion(ShortArray):
    """An OpinionVector in registers. Its record begins with the agent."""

    def on_heap(self) -> "HeapOpinion":
        numbers = array_of(floats_of(self), np.float64).store
        return HeapOpinion(numbers, READ_ONLY, np.float64, parts_of(self)[0])

    def as_plain(self) -> Array:
        return materialized(self).as_plain()


@represents(OpinionVector)
@dataclass(eq=False)
class HeapOpinion(Array):
    """An OpinionVector on the heap."""

    agent: OpinionAgent

    def __setitem__(self, key: Any, values: Any) -> None:
        moved = opinion_vector.set_topics(self.agent, self, key, values)  # type: ignore[arg-type]
        for topic, number in enumerate(moved):
            self.store[topic] = number

    def fill(self, value: float) -> None:
        raise ValueError

    def as_plain(self) -> Array:
        return Array(heap.slice_view(self.store, 0, len(self)), READ_ONLY, np.float64)


for _name in opinion_vector.IN_PLACE_OPERATORS:
    for _class in (ShortOpinion, HeapOpinion):
        setattr(_class, f"__i{_name}__", opinion_vector.making_anew(_name))


def _fields(vector: OpinionVector) -> tuple[object, ...]:
    if vector.agent is None:
        raise TypeMismatch("holds a reshaped opinion")
    return list(vector), READ_ONLY, np.float64, vector.agent


def _build(items: list[float], flags: int, scalar: type, agent: OpinionAgent) -> Floats:
    return opinion_vector.opinion_of(agent, np.array(items))


def _update(vector: Any, items: list[float], *_: object) -> None:
    vector.base[:] = items


register_layout(OpinionVector, HeapOpinion, Layout(_fields, _build, _update))
