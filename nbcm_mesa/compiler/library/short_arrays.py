"""Arrays of floats whose length is known at compile time, and which stay in registers.

They have the arithmetic that the stock rules use. Any other use moves one to the heap, where it is
an `Array`: the site that made it is flagged, and the next pass allocates it there.
"""

import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from nbcm_mesa.compiler.arithmetic import is_number
from nbcm_mesa.compiler.library.arrays import Array, ArrayOperators, Operand, array_of, elementwise
from nbcm_mesa.compiler.registry import intrinsic, represents
from nbcm_mesa.compiler.translation import Translation
from nbcm_mesa.compiler.types import (
    AGENT,
    FLOAT,
    INT,
    NUMBERS,
    Value,
    constant,
    has_fixed_size,
    record,
)


@intrinsic
def unrolled(t: Translation, count: Value, item: Value) -> Value:
    """Return a tuple of `item(0)`, `item(1)` and so on, each compiled on its own."""
    return record(tuple, *(t.call(item, [constant(at)], {}) for at in range(count.constant)))


@intrinsic
def short_array(t: Translation, cls: Value, numbers: Value, *agent: Value) -> Value:
    """Make a ShortArray of a tuple's numbers, or its form on the heap if this site needs that."""
    floats = (t.convert(t.apply(float, number), FLOAT) for number in numbers.parts)
    site = t.site("array")
    made = record(cls.constant, *agent, *floats, sites=frozenset([site]))
    return (
        t.apply(cls.constant.on_heap, made) if t.inference.has_flag("materialized", site) else made
    )


@intrinsic
def floats_of(t: Translation, array: Value) -> Value:
    """Return a ShortArray's items as a tuple of floats."""
    return record(tuple, *(part for part in array.parts if part.type != AGENT))


@intrinsic
def materialized(t: Translation, array: Value) -> Value:
    """Put a ShortArray on the heap from the next pass on. This pass goes on with a copy."""
    t.inference.materialize(array.type)
    return t.apply(array.cls.on_heap, array)


@intrinsic
def _length(t: Translation, array: Value) -> Value:
    """Return the length as a variable. A loop up to a constant would take inference a pass more."""
    return t.convert(constant(len(floats_of(t, array).parts)), INT)


@intrinsic
def _calculate(t: Translation, function: Value, first: Value, second: Value) -> Value:
    """Apply an operator item by item. NotImplemented unless both operands are in registers."""
    columns: list[list[Value]] = [
        floats_of(t, x).parts if has_fixed_size(x.type) else [] for x in (first, second)
    ]
    size = max(map(len, columns))
    for column, operand in zip(columns, (first, second), strict=True):
        if is_number(operand):
            column += [t.apply(float, operand)] * size
    if len(columns[0]) != len(columns[1]):
        return constant(NotImplemented)
    results = (t.call(function, list(pair), {}) for pair in zip(*columns, strict=True))
    return short_array(t, constant(ShortArray), record(tuple, *results))


@represents(np.ndarray)
class ShortArray(ArrayOperators):
    """An array of one dimension, in registers. Its record's fields are its items."""

    has_fixed_size = True  # so a loop can carry it in registers
    ndim, scalar = 1, np.float64

    def on_heap(self) -> Any:
        """Copy it to the heap."""
        return array_of(floats_of(self), np.float64)

    def __len__(self) -> int:
        return _length(self)

    def at(self, index: int) -> Any:
        return np.float64(floats_of(self)[index])

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, NUMBERS) and not isinstance(key, (bool, np.bool_)):
            return self.at(key)
        return materialized(self)[key]

    def __iter__(self) -> Iterator[Any]:
        for number in floats_of(self):
            yield np.float64(number)

    def __neg__(self) -> Any:
        return _mapped(operator.neg, floats_of(self))

    def __abs__(self) -> Any:
        return _mapped(abs, floats_of(self))

    def copy(self) -> Any:
        return short_array(ShortArray, floats_of(self))

    def tolist(self) -> list[float]:
        return list(floats_of(self))

    @property
    def store(self) -> list[float]:
        return materialized(self).store

    @property
    def flags(self) -> int:
        return materialized(self).flags


def _mapped(function: Callable[[float], float], numbers: tuple[float, ...]) -> ShortArray:
    return short_array(ShortArray, unrolled(len(numbers), lambda at: function(numbers[at])))


def _add_arithmetic(name: str) -> None:
    """Give ShortArray an operator and its reflected form, which stay in registers if they can."""
    function = getattr(operator, name)

    def apply(first: Operand, second: Operand) -> Any:
        result = _calculate(function, first, second)
        return elementwise(function, first, second) if result is NotImplemented else result

    setattr(ShortArray, f"__{name}__", lambda self, other: apply(self, other))
    setattr(ShortArray, f"__r{name}__", lambda self, other: apply(other, self))


def _on_heap(name: str) -> Callable[..., object]:
    """Make a method that moves the array to the heap, and calls the same method there."""
    return lambda self, *given, **named: getattr(materialized(self), name)(*given, **named)


for _name in ("add", "sub", "mul", "truediv"):
    _add_arithmetic(_name)
for _name in dir(Array):
    if not hasattr(ShortArray, _name) and callable(getattr(Array, _name)):
        setattr(ShortArray, _name, _on_heap(_name))
