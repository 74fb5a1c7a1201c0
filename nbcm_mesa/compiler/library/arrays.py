"""NumPy's arrays of one dimension, and of two as rows of those."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from nbcm_mesa.compiler import heap
from nbcm_mesa.compiler.context import class_of_result, give_up, refuse
from nbcm_mesa.compiler.displays import is_short, parts_of
from nbcm_mesa.compiler.forms import Form, holds
from nbcm_mesa.compiler.kinds import NUMBERS
from nbcm_mesa.compiler.library.sequences import Item, Stored, position, positions
from nbcm_mesa.compiler.registry import by_kind, stands_for

Operand = Any  # a number, a list or tuple of numbers, or an array


@by_kind
def scalar_class(given: Any) -> Any:
    """The class of an array's items, for a `dtype` or for a number's class."""
    if given is float or given is np.float64:
        return np.float64
    if given is int or given is np.int64:
        return np.int64
    if given is bool or given is np.bool_:
        return np.bool_
    return refuse("it makes an array of other things than floats, whole numbers or truth values")


@by_kind
def array_of(items: list[Item], scalar: Any) -> Any:
    return Array([scalar(item) for item in items], scalar)


@by_kind
def as_array(given: Operand) -> Any:
    """A number as NumPy's, and a sequence as an array of the narrowest class that holds it."""
    if isinstance(given, np.ndarray):
        return given
    if isinstance(given, NUMBERS):
        return scalar_class(type(given))(given)
    if not isinstance(given, (list, tuple, range)) and not hasattr(given, "maxlen"):
        refuse("it gives NumPy something else than a number, list or array", "Make a list of it.")
    items = list(parts_of(given) if is_short(given) else given)
    if heap.may_hold(items, (list, tuple, np.ndarray)):
        return _stacked([as_array(row).copy() for row in items])
    if heap.may_hold(items, float):
        if heap.may_hold(items, (int, np.int64, np.bool_)) and items:
            if not any(isinstance(item, float) for item in items):
                give_up("it made an array of whole numbers where floats were expected")
        return array_of(items, np.float64)
    if not items:
        return _empty()
    is_whole = any(not isinstance(item, (bool, np.bool_)) for item in items)
    if not heap.may_hold(items, (bool, np.bool_)):
        return array_of(items, np.int64)
    return give_up("it mixed numbers and truth values") if is_whole else array_of(items, np.bool_)


def _empty() -> Any:
    return give_up("it made an empty array")


def _stacked(rows: list[Any]) -> "Matrix":
    if not rows or any(
        len(row) != len(rows[0]) or row.scalar is not rows[0].scalar for row in rows
    ):
        give_up("it made a table of rows that differ")
    return Matrix(rows)


@by_kind
def elementwise(function: Callable[..., Any], *given: Operand) -> Any:
    """Apply a function of NumPy's numbers, with broadcasting."""
    operands = _arrays(given)
    if any_is(operands, "rows"):
        return _stacked(
            [elementwise(function, *_row(operands, i)) for i in _span(operands, "rows")]
        )
    if not any_is(operands, "scalar"):
        return function(*operands)
    scalar = scalar_class(class_of_result(lambda: function(*_item(operands, 0))))
    return array_of([function(*_item(operands, i)) for i in _span(operands, "scalar")], scalar)


def _arrays(row: tuple[Operand, ...]) -> tuple[Any, ...]:
    return (as_array(row[0]),) + _arrays(row[1:]) if row else ()  # noqa: RUF005


def any_is(row: tuple[Any, ...], field: str) -> bool:
    return bool(row) and (hasattr(row[0], field) or any_is(row[1:], field))


def _span(row: tuple[Any, ...], field: str) -> range:
    size = 1
    for operand in row:
        if hasattr(operand, field) and len(operand) != 1:
            if size != 1 and size != len(operand):
                raise ValueError
            size = len(operand)
    return range(size)


def _picked(row: tuple[Any, ...], field: str, index: int) -> tuple[Any, ...]:
    if not row:
        return ()
    first = row[0]
    if hasattr(first, field):
        first = first.at(index if len(first) != 1 else 0)
    return (first,) + _picked(row[1:], field, index)  # noqa: RUF005


def _row(row: tuple[Any, ...], index: int) -> tuple[Any, ...]:
    return _picked(row, "rows", index)


def _item(row: tuple[Any, ...], index: int) -> tuple[Any, ...]:
    return _picked(row, "scalar", index)


class Arithmetic:
    """The operators and methods that arrays of both shapes have."""

    at: Callable[[int], Any]

    def __bool__(self) -> bool:
        return give_up("it asked whether an array is true")

    def __contains__(self, wanted: float) -> bool:
        return bool(np.any(self == wanted))

    def __neg__(self) -> Any:
        return elementwise(operator.neg, self)

    def __abs__(self) -> Any:
        return elementwise(abs, self)

    def __invert__(self) -> Any:
        return elementwise(operator.invert, self)

    def __pow__(self, exponent: Operand) -> Any:
        if isinstance(exponent, int) and exponent == 2:
            return self * self  # type: ignore[operator]
        return np.power(self, exponent)  # type: ignore[call-overload]

    def __matmul__(self, other: Operand) -> Any:
        return np.dot(self, other)  # type: ignore[call-overload]


def _add_operator(name: str) -> None:
    function = getattr(operator, f"__{name}__")

    def in_place(self: Any, other: Operand) -> Any:
        result = getattr(self, "like")(function(self, other))  # noqa: B009
        self[:] = result
        return self

    setattr(Arithmetic, f"__{name}__", lambda self, other: elementwise(function, self, other))
    if hasattr(int, f"__r{name}__"):
        setattr(Arithmetic, f"__r{name}__", lambda self, other: elementwise(function, other, self))
        setattr(Arithmetic, f"__i{name}__", in_place)


def _add_method(name: str) -> None:
    function = getattr(np, name)
    setattr(Arithmetic, name, lambda self, *given, **named: function(self, *given, **named))


for _name in (
    *("add", "sub", "mul", "truediv", "floordiv", "mod", "and", "or", "xor"),
    *("lt", "le", "eq", "ne", "gt", "ge"),
):
    _add_operator(_name)
for _name in (
    *("sum", "mean", "std", "var", "min", "max", "argmin", "argmax", "any", "all", "dot"),
    *("clip", "cumsum", "argsort", "round"),
):
    _add_method(_name)


@stands_for(np.ndarray)
@dataclass(eq=False)
class Array(Arithmetic, Stored):
    scalar: Any  # the class of its items
    ndim = 1

    def at(self, index: int) -> Any:
        return self.scalar(heap.item_at(self.store, index))

    def like(self, result: Any) -> Any:
        """A result that is to be written into this array."""
        if len(result) != len(self) or type(result.scalar(1) * self.scalar(1) * 1) is not type(
            self.scalar(1) * 1
        ):
            raise TypeError
        return result

    @property
    def size(self) -> int:
        return len(self)

    @property
    def shape(self) -> tuple[int]:
        return (len(self),)

    def chosen(self, key: Any) -> Any:
        """The positions that a slice, a mask or a list of them stands for."""
        if isinstance(key, slice):
            return positions(key, len(self))
        key = as_array(key)
        if key.scalar is not np.bool_:
            return [position(index, len(self)) for index in key]
        return [index for index, wanted in zip(range(len(self)), key, strict=True) if wanted]

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, (bool, np.bool_, tuple)):
            refuse("it indexes an array by a truth value or a tuple")
        if isinstance(key, NUMBERS):
            return self.at(position(key, len(self)))
        span = self.chosen(key)
        if not isinstance(key, slice):
            return array_of([self.at(index) for index in span], self.scalar)
        if span.step != 1:
            refuse("it takes a slice of an array with a step", "Use a list.")
        return Array(heap.window(self.store, span.start, len(span)), self.scalar)

    def __setitem__(self, key: Any, values: Operand) -> None:
        if isinstance(key, NUMBERS):
            self.store[key] = self.scalar(values)
            return
        span = self.chosen(key)
        items = [values] * len(span) if isinstance(values, NUMBERS) else list(values)
        for index, item in zip(span, items, strict=True):
            self.store[index] = self.scalar(item)

    def fill(self, value: float) -> None:
        self[:] = value

    def copy(self) -> Any:
        return array_of(self.store, self.scalar)

    def astype(self, dtype: Any) -> Any:
        return array_of(self.store, scalar_class(dtype))

    def tolist(self) -> list[float]:
        return [item.item() for item in self]


@stands_for(np.ndarray)
@dataclass(eq=False)
class Matrix(Arithmetic):
    rows: list[Array]
    ndim = 2

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Array]:
        return iter(self.rows)

    def at(self, index: int) -> Array:
        return heap.item_at(self.rows, index)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self.rows[0])

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, tuple):
            return self.rows[operator.index(key)]
        row, column = key
        return self[row][column]

    def __setitem__(self, key: Any, values: Operand) -> None:
        row, column = key if isinstance(key, tuple) else (key, slice(None))
        if isinstance(row, slice):
            refuse("it sets several rows of an array at once", "Set them one by one.")
        self[row][column] = values


holds(
    1,
    Array,
    Form(
        lambda array: (list(array), array.dtype.type),
        np.array,
        lambda old, items, _: np.copyto(old, np.array(items, old.dtype)),
        lambda array: array.dtype.type,
    ),
)
holds(2, Matrix, Form(lambda matrix: (list(matrix),), None, lambda *_: None))
