"""NumPy's arrays in compiled code: of one dimension, and of two as a list of rows."""

import collections
import math
import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nbcm_mesa.compiler import heap
from nbcm_mesa.compiler.intrinsics import class_of_result, fall_back, refuse, refuse_object
from nbcm_mesa.compiler.layouts import Layout, TypeMismatch, register_layout
from nbcm_mesa.compiler.library.sequences import Item, ListBacked, map_tuple, position, positions
from nbcm_mesa.compiler.literals import is_short, parts_of
from nbcm_mesa.compiler.registry import represents, specialized
from nbcm_mesa.compiler.types import NUMBERS

Operand = Any  # a number, a list or tuple of numbers, or an array
SEQUENCES = list, tuple, range, collections.deque  # those that can be made arrays
# What NumPy knows of an array beside its items. A row of a table from pandas may be both.
STRIDED = 1  # its items do not lie side by side, so a dot product adds them in another order
READ_ONLY = 2
_COPY_REMEDY = "If neither it nor its source ever changes, keep its copy()."


@specialized
def scalar_class(given: Any) -> Any:
    """Return the class of an array's items, for a `dtype` or for a number's class."""
    if given is float or given is np.float64:
        return np.float64
    if given is int or given is np.int64:
        return np.int64
    if given is bool or given is np.bool_:
        return np.bool_
    return refuse("it makes an array of other things than floats, whole numbers or truth values")


@specialized
def array_of(items: Iterable[Item], scalar: Any, flags: int = 0) -> Any:
    """Make an array of these items, each converted to the class `scalar`."""
    return Array([scalar(item) for item in items], flags, scalar)


@specialized
def as_array(given: Operand) -> Any:
    """Convert a number to NumPy's, and a sequence to an array of the narrowest dtype."""
    if isinstance(given, np.ndarray):
        return given
    if isinstance(given, NUMBERS):
        return scalar_class(type(given))(given)
    if given is None:  # most often from `x or 0`, which never is
        return fall_back("it gave NumPy a None")
    if not isinstance(given, SEQUENCES):
        refuse_object(given, "it gives NumPy something else than a number, list or array")
    items = list(parts_of(given) if is_short(given) else given)
    if heap.may_hold(items, (list, tuple, np.ndarray)):
        return _stacked([flat(row).copy() for row in items], False)
    if heap.may_hold(items, float):
        if heap.may_hold(items, (int, np.int64, np.bool_)) and items:
            if not any(isinstance(item, float) for item in items):
                fall_back(
                    "it made an array of whole numbers where floats were expected, as 1 for 1.0"
                )
        return array_of(items, np.float64)
    if not items:
        return fall_back("it made an empty array")
    is_whole = any(not isinstance(item, (bool, np.bool_)) for item in items)
    if not heap.may_hold(items, (bool, np.bool_)):
        return array_of(items, np.int64)
    return fall_back("it mixed numbers and truth values") if is_whole else array_of(items, np.bool_)


def whole_number(given: Any) -> int:
    """Convert an axis or a size to an integer. NumPy takes no truth value for those."""
    if isinstance(given, bool):
        raise TypeError
    return operator.index(given)


def flat(given: Operand) -> Any:
    """Convert to an array of one dimension, and refuse any other shape."""
    made = as_array(given)
    if not hasattr(made, "scalar"):
        refuse("it gives NumPy a number or a table where only a row is compiled")
    return made


def _stacked(rows: list[Any], is_by_columns: bool) -> "Matrix":
    """Make a matrix of rows, which must agree in length and dtype."""
    if not rows or any(
        len(row) != len(rows[0]) or row.scalar is not rows[0].scalar for row in rows
    ):
        fall_back("it made a table of rows that differ")
    flags = STRIDED if is_by_columns else 0
    return Matrix([Array(row.store, flags, row.scalar) for row in rows], is_by_columns)


def _keeps_columns(operands: tuple[Any, ...]) -> bool:
    """Whether NumPy lays a result out by columns: if its operands agree on that."""
    has_columns = has_rows = False
    for operand in operands:
        if hasattr(operand, "rows") and min(operand.shape) > 1:
            has_columns |= operand.is_by_columns
            has_rows |= not operand.is_by_columns
    return has_columns and not has_rows


@specialized
def elementwise(function: Callable[..., Any], *given: Operand) -> Any:
    """Apply a function of NumPy's numbers, with broadcasting."""
    operands = map_tuple(as_array, given)
    if _any_has(operands, "rows"):
        indices = _broadcast_range(operands, "rows")
        rows = [elementwise(function, *_picked(operands, "rows", i)) for i in indices]
        return _stacked(rows, _keeps_columns(operands))
    if not _any_has(operands, "scalar"):
        return function(*operands)
    scalar = scalar_class(class_of_result(lambda: function(*_picked(operands, "scalar", 0))))
    indices = _broadcast_range(operands, "scalar")
    return array_of([function(*_picked(operands, "scalar", i)) for i in indices], scalar)


def _any_has(row: tuple[Any, ...], field: str) -> bool:
    """Whether any operand has the field: "rows" marks a Matrix, and "scalar" an Array."""
    return bool(row) and (hasattr(row[0], field) or _any_has(row[1:], field))


def _broadcast_range(row: tuple[Any, ...], field: str) -> range:
    """Return the indices along which the operands that have this field broadcast."""
    size = 1
    for operand in row:
        if hasattr(operand, field) and len(operand) != 1:
            if size != 1 and size != len(operand):
                raise ValueError
            size = len(operand)
    return range(size)


def _picked(row: tuple[Any, ...], field: str, index: int) -> tuple[Any, ...]:
    """Index the operands that have this field, with broadcasting, and keep the others whole."""
    return map_tuple(lambda x: x.at(index if len(x) != 1 else 0) if hasattr(x, field) else x, row)


class ArrayOperators:
    """The operators and methods that all arrays have, given their `__len__` and `at`."""

    __len__: Callable[[], int]
    at: Callable[[int], Any]

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self),)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def as_plain(self) -> Any:
        """Return what `np.asarray` does: itself, unless it stands for a subclass."""
        return self

    def __bool__(self) -> bool:
        return fall_back("it asked whether an array is true")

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

    def __rpow__(self, base: Operand) -> Any:
        return np.power(base, self)  # type: ignore[call-overload]

    def __matmul__(self, other: Operand) -> Any:
        return 0 + np.dot(self, other)  # type: ignore[call-overload]  # which makes −0.0 a 0.0


def _add_operator(name: str) -> None:
    """Give all arrays an elementwise operator, and its reflected form."""
    function = getattr(operator, f"__{name}__")
    setattr(ArrayOperators, f"__{name}__", lambda self, other: elementwise(function, self, other))
    if hasattr(int, f"__r{name}__"):
        setattr(
            ArrayOperators, f"__r{name}__", lambda self, other: elementwise(function, other, self)
        )


def _add_operator_in_place(name: str) -> None:
    """Give Array an operator such as `+=`, which may change neither size nor dtype."""
    function = getattr(operator, f"__{name}__")

    def in_place(self: Any, other: Operand) -> Any:
        result = flat(function(self, other))
        is_wider = self.scalar is not np.float64 and result.scalar is not self.scalar
        if len(result) != len(self) or is_wider:
            raise TypeError
        self[:] = result
        return self

    setattr(Array, f"__i{name}__", in_place)


def _add_method(name: str) -> None:
    function = getattr(np, name)
    setattr(ArrayOperators, name, lambda self, *given, **named: function(self, *given, **named))


_OPERATORS = ("add", "sub", "mul", "truediv", "floordiv", "mod", "and", "or", "xor")
for _name in (*_OPERATORS, "lt", "le", "eq", "ne", "gt", "ge"):
    _add_operator(_name)
for _name in (
    *("sum", "mean", "std", "var", "min", "max", "argmin", "argmax", "any", "all", "dot"),
    *("clip", "cumsum", "argsort", "round"),
):
    _add_method(_name)


@represents(np.ndarray)
@dataclass(eq=False)
class Array(ArrayOperators, ListBacked):
    """An array of one dimension."""

    flags: int
    scalar: Any  # the class of its items
    ndim = 1

    def at(self, index: int) -> Any:
        return self.scalar(heap.item_at(self.store, index))

    def chosen(self, key: Any) -> Any:
        """Return the positions that a slice, a mask or a list of indices selects."""
        if isinstance(key, slice):
            return positions(key, len(self))
        key = flat(key)
        if key.scalar is np.float64:
            raise IndexError
        if key.scalar is not np.bool_:
            return [position(index, len(self)) for index in key]
        return [index for index, wanted in zip(range(len(self)), key, strict=True) if wanted]

    def __getitem__(self, key: Any) -> Any:
        if isinstance(_plain_index(key), NUMBERS):
            return self.at(position(key, len(self)))
        span = self.chosen(key)
        if not isinstance(key, slice):
            return array_of([self.at(index) for index in span], self.scalar)
        if span.step != 1:
            refuse(
                "it takes a slice of an array with a step",
                "Index the array itself at those positions.",
            )
        return Array(heap.slice_view(self.store, span.start, len(span)), self.flags, self.scalar)

    def __setitem__(self, key: Any, values: Operand) -> None:
        if self.flags & READ_ONLY:
            raise ValueError
        if isinstance(_plain_index(key), NUMBERS):
            self.store[key] = self.scalar(_number(values))
            return
        span = self.chosen(key)
        items = [values] * len(span) if isinstance(values, NUMBERS) else list(flat(values))
        for index, item in zip(span, items, strict=True):
            self.store[index] = self.scalar(item)

    def fill(self, value: float) -> None:
        self[:] = _number(value)

    def copy(self) -> Any:
        return array_of(self.store, self.scalar)

    def astype(self, dtype: Any) -> Any:
        return array_of(self.store, scalar_class(dtype))

    def tolist(self) -> list[float]:
        return [item.item() for item in self]


for _name in (*_OPERATORS, "pow"):
    _add_operator_in_place(_name)


def _plain_index(key: Any) -> Any:
    if isinstance(key, (bool, np.bool_, tuple)):
        refuse("it indexes an array by a truth value or a tuple")
    return key


def _number(value: Any) -> float:
    if not isinstance(value, NUMBERS):
        refuse("it puts something else than a number into an array")
    return value


@represents(np.ndarray)
@dataclass(eq=False)
class Matrix(ArrayOperators):
    """An array of two dimensions."""

    rows: list[Array]
    is_by_columns: bool  # in memory, which sets the order of its sums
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

    def row(self, key: Any) -> Array:
        if not isinstance(_plain_index(key), NUMBERS):
            refuse("it takes several rows of an array at once", "Loop over them.")
        return self.rows[key]

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, tuple):
            return self.row(key)
        row, column = key
        return self.row(row)[column]

    def __setitem__(self, key: Any, values: Operand) -> None:
        row, column = key if isinstance(key, tuple) else (key, slice(None))
        self.row(row)[column] = values


def _fields_of_array(array: NDArray[Any]) -> tuple[list[Any], int, type]:
    """Split a NumPy array into the fields of an Array."""
    (step,) = array.strides
    if step <= 0 and len(array) > 1 and array.dtype == float:  # NumPy has other loops for these
        raise TypeMismatch("holds an array that is broadcast or reversed", _COPY_REMEDY)
    flags = STRIDED * (step > array.itemsize) | READ_ONLY * (not array.flags.writeable)
    return list(array), flags, array.dtype.type


def _build_array(items: list[Any], flags: int, scalar: type) -> NDArray[Any]:
    """Make a NumPy array from the fields of an Array, strided and read-only as they say."""
    array: NDArray[Any] = np.array(items, scalar)
    array = np.repeat(array, 2)[::2] if flags & STRIDED else array
    array.flags.writeable = not flags & READ_ONLY
    return array


def _update_array(array: NDArray[Any], items: list[Any], flags: int, scalar: type) -> None:
    if not flags & READ_ONLY:
        array[:] = items


def _fields_of_matrix(matrix: NDArray[Any]) -> tuple[list[Any], bool]:
    """Split a NumPy array into the fields of a Matrix."""
    if min(matrix.strides) <= 0 and min(matrix.shape) > 1:
        raise TypeMismatch("holds a table that is broadcast or reversed", _COPY_REMEDY)
    return list(matrix), matrix.strides[0] < matrix.strides[1]


register_layout(
    1, Array, Layout(_fields_of_array, _build_array, _update_array, lambda array: array.dtype.type)
)
register_layout(2, Matrix, Layout(_fields_of_matrix, None, lambda *_: None))
