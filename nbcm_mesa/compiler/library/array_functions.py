"""Overloads of NumPy's everyday functions. Whatever rounds is left to NumPy's own loops."""

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from nbcm_mesa.compiler import heap
from nbcm_mesa.compiler.arithmetic import bits_of, float_intrinsic
from nbcm_mesa.compiler.ffi import c_dot, c_sum, c_ufunc
from nbcm_mesa.compiler.intrinsics import fall_back, refuse
from nbcm_mesa.compiler.library.arrays import (
    SEQUENCES,
    STRIDED,
    Operand,
    array_of,
    as_array,
    elementwise,
    flat,
    scalar_class,
    whole_number,
)
from nbcm_mesa.compiler.library.numbers import finite
from nbcm_mesa.compiler.registry import overload, specialized
from nbcm_mesa.compiler.types import NUMBERS

_BUFFER_SIZE = 8192  # NumPy may sum a longer array piece by piece
_COUNT_CLASS = type(np.count_nonzero([1]))  # NumPy's versions differ

# Making arrays


@overload(np.array)
def _array(given: Operand, dtype: Any = None) -> Any:
    if dtype is not None:
        return array_of(given if isinstance(given, SEQUENCES) else flat(given), scalar_class(dtype))
    return flat(given).copy() if isinstance(given, np.ndarray) else _dimensioned(given)


@overload(np.asarray)
def _asarray(given: Operand, dtype: Any = None) -> Any:
    if dtype is None:
        return _dimensioned(given).as_plain()
    is_fit = isinstance(given, np.ndarray) and flat(given).scalar is scalar_class(dtype)
    return given.as_plain() if is_fit else np.array(given, dtype)


def _dimensioned(given: Operand) -> Any:
    """Convert a sequence to an array, and refuse a single number."""
    if not hasattr(given, "__len__"):
        refuse("it makes an array without dimensions", "Use the number itself.")
    return as_array(given)


@specialized
def _at_least_1d(given: Operand) -> Any:
    """Convert to an array. A number counts as one item, so a rule serves one topic or several."""
    if isinstance(given, NUMBERS):
        return array_of((given,), scalar_class(type(given)))
    return as_array(given)


@overload(np.full)
@specialized
def _full(shape: int, fill_value: float, dtype: Any = None) -> Any:
    if isinstance(shape, tuple):
        (shape,) = shape if len(shape) == 1 else refuse("it makes an array of two dimensions")
    if whole_number(shape) < 0:
        raise ValueError
    return array_of(
        [fill_value] * shape, scalar_class(type(fill_value) if dtype is None else dtype)
    )


overload(np.zeros)(lambda shape, dtype=float: np.full(shape, 0, dtype))
overload(np.ones)(lambda shape, dtype=float: np.full(shape, 1, dtype))
overload(np.zeros_like)(lambda like: np.full(len(like), 0, as_array(like).scalar))
overload(np.arange)(lambda *bounds: array_of(list(range(*bounds)), np.int64))
overload(np.fromiter)(lambda items, dtype: np.array(list(items), dtype))
overload(np.append)(lambda row, values: np.concatenate((row, _at_least_1d(values))))
overload(np.cumsum)(lambda given: as_array(_running_sums(flat(given))))
overload(np.diff)(lambda given: flat(given)[1:] - flat(given)[:-1])


@overload(np.concatenate)
def _concatenate(rows: Iterable[Operand]) -> Any:
    """Join arrays. The widest of their dtypes is the result's, even if that array is empty."""
    items, widest = [], None
    for row in rows:
        array = flat(row)
        items.extend(array)
        widest = array.scalar(0) if widest is None else _common(widest, array.scalar(0))[0]
    return array_of(items, type(as_array(widest)))


@overload(np.sort)
def _sort(given: Operand) -> Any:
    row = flat(given)
    if row.scalar is np.float64 and any(bits_of(item) == bits_of(-0.0) for item in row):
        fall_back("it sorted zeros of two signs, which NumPy does in its own way")
    return array_of(sorted(row), row.scalar)


def _running_sums(row: Any) -> list[Any]:
    sums: list[Any] = []
    for item in row:
        sums.append(sums[-1] + item if sums else item * 1)
    return sums


@overload(np.roll)
def _roll(given: Operand, shift: int) -> Any:
    row = flat(given)
    return array_of([row.at((i - shift) % len(row)) for i in range(len(row))], row.scalar)


@overload(np.argsort)
def _argsort(given: Operand, *, kind: str | None = None) -> Any:
    row = flat(given)
    order = sorted(range(len(row)), key=row.at)
    if kind != "stable" and any(
        row.at(order[i - 1]) == row.at(order[i]) for i in range(1, len(row))
    ):
        fall_back("np.argsort met a tie, which it breaks in its own way")
    return array_of(order, np.int64)


# Element by element


def _overload_ufunc(ufunc: Any, function: Callable[..., Any]) -> None:
    """Overload a ufunc by a function of single numbers, with broadcasting."""
    if ufunc.nin == 1:  # a further argument would be its `out`
        overload(ufunc)(lambda x, /: elementwise(function, x))
    else:
        overload(ufunc)(lambda x, y, /: elementwise(function, x, y))


def _as_float(number: Any) -> float:
    if isinstance(number, np.bool_):
        refuse(
            "it gives NumPy a truth value for a float", "Apply float() to it, for full precision."
        )
    return float(number)


def _ufunc_loop(name: str) -> Callable[..., Any]:
    """Make a function of single numbers that runs NumPy's own loop for a ufunc."""
    return lambda x, *more: np.float64(finite(c_ufunc(name, 8, _as_float(x), *more)))


@overload(np.power)
def _power(base: Operand, exponent: Operand) -> Any:
    has_fast_paths = not hasattr(exponent, "__len__") or np.min(as_array(exponent).shape) == 1
    return elementwise(lambda x, y: _power_of_number(x, y, has_fast_paths), base, exponent)


def _power_of_number(base: Any, exponent: Any, has_fast_paths: bool) -> Any:
    """Raise one number to a power, and fall back where NumPy's versions disagree."""
    if not (isinstance(base, float) or isinstance(exponent, float)):
        return base**exponent
    result = finite(c_ufunc("power", 8, base, exponent))
    if has_fast_paths and (exponent == 2 or exponent == 0.5 or exponent == -1):
        # NumPy's versions differ on when they take these for a single exponent.
        short = base * base if exponent == 2 else np.sqrt(base) if exponent == 0.5 else 1 / base
        if bits_of(short) != bits_of(result):
            fall_back("a power was too close to call")
    return np.float64(result)


@specialized
def _common(first: Any, second: Any) -> tuple[Any, Any]:
    """Promote two numbers to the class that NumPy would give their product."""
    if type(first) is type(second):
        return first, second
    cls = type(first * second)
    return cls(first), cls(second)


def _extreme(beats: Callable[[Any, Any], bool]) -> Callable[[Any, Any], Any]:
    """Make `maximum` or `minimum` of two numbers from a comparison."""

    def extreme(first: Any, second: Any) -> Any:
        a, b = _common(first, second)
        return a if _compare(beats, a, b) else b

    return extreme


def _compare(beats: Callable[[Any, Any], bool], a: Any, b: Any) -> bool:
    """Return `beats(a, b)`. Fall back on a NaN, or on zeros of two signs."""
    if isinstance(a, float):
        if a != a or b != b or (a == b and math.copysign(1.0, a) != math.copysign(1.0, b)):
            fall_back("NumPy compared a NaN, or zeros of two signs")
    return beats(a, b)


def _rounding(name: str) -> Callable[[Any], Any]:
    """Make `floor`, `ceil` or `rint` for a single float."""

    def rounded(x: Any) -> Any:
        if not isinstance(x, float):
            refuse("it has NumPy round a whole number")
        return np.float64(float_intrinsic(name, x))

    return rounded


for _name in (
    *("exp", "expm1", "exp2", "log", "log2", "log10", "log1p", "hypot", "arctan2"),
    *("sin", "cos", "tan", "arcsin", "arccos", "arctan", "sinh", "cosh", "tanh", "arctanh"),
):
    _overload_ufunc(getattr(np, _name), _ufunc_loop(_name))
for _name in ("add", "subtract", "multiply"):
    _overload_ufunc(getattr(np, _name), getattr(operator, _name[:3]))
for _name in ("floor", "ceil", "rint"):
    _overload_ufunc(getattr(np, _name), _rounding(_name))
_overload_ufunc(np.divide, operator.truediv)
_overload_ufunc(np.abs, abs)
_overload_ufunc(np.fabs, lambda x: np.float64(abs(_as_float(x))))
_overload_ufunc(np.square, lambda x: x * x)
_overload_ufunc(np.sqrt, lambda x: np.float64(math.sqrt(_as_float(x))))
_overload_ufunc(np.sign, lambda x: type(x)(int(+x > 0) - int(x < 0)) if x == x else x)
_overload_ufunc(np.isnan, lambda x: x != x)
_overload_ufunc(np.isfinite, lambda x: np.bool_(math.isfinite(x)))
_overload_ufunc(np.logical_not, lambda x: np.bool_(not x))
_overload_ufunc(np.logical_and, lambda x, y: np.bool_(x) & np.bool_(y))
_overload_ufunc(np.logical_or, lambda x, y: np.bool_(x) | np.bool_(y))
_overload_ufunc(np.maximum, _extreme(operator.gt))
_overload_ufunc(np.minimum, _extreme(operator.lt))


overload(np.nonzero)(lambda given: (np.flatnonzero(given),))
overload(np.flatnonzero)(lambda row: array_of([i for i, x in enumerate(flat(row)) if x], np.int64))
overload(np.count_nonzero)(lambda given: _COUNT_CLASS(len(np.flatnonzero(given))))


@overload(np.where)
def _where(condition: Operand, yes: Operand = None, no: Operand = None) -> Any:
    if yes is None:
        return (np.flatnonzero(condition),)
    if not (hasattr(condition, "__len__") or hasattr(yes, "__len__") or hasattr(no, "__len__")):
        refuse(
            "it calls np.where on single numbers",
            "Compute a and b, and then write `a if condition else b`.",
        )
    return elementwise(lambda c, a, b: _common(a, b)[0 if c else 1], condition, yes, no)


@overload(np.clip)
def _clip(a: Operand, a_min: Operand = None, a_max: Operand = None) -> Any:
    if a_min is None and a_max is None:  # NumPy's versions raise, or make a copy
        fall_back("it gave np.clip no bounds")
    raised = as_array(a) if a_min is None else np.maximum(a, a_min)
    return raised if a_max is None else np.minimum(raised, a_max)


@overload(np.round)
def _round(a: Operand, decimals: int = 0) -> Any:
    return elementwise(lambda x: round(x, decimals), a)


@overload(np.isclose)
def _isclose(a: Operand, b: Operand, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    return elementwise(lambda x, y: abs(finite(x) - finite(y)) <= atol + rtol * abs(y), a, b)


# Over a whole array


@overload(np.sum)
@specialized
def _sum(given: Operand, axis: int | None = None) -> Any:
    made, axis = _at_least_1d(given), None if axis is None else whole_number(axis)
    if hasattr(made, "rows"):
        return _sum_of_table(made, axis)
    if axis is not None and axis != 0 and axis != -1:
        raise ValueError
    if flat(made).scalar is not np.float64:
        return np.int64(sum(int(item) for item in made))
    floats = _spaced(made, 1) if heap.has_tags(made.store) else made.store
    return np.float64(finite(c_sum(_checked_size(made), heap.address_of(floats))))


def _sum_of_table(table: Any, axis: int | None) -> Any:
    """Sum along an axis as NumPy does: pairwise along the memory, and in order across it."""
    if axis is None:
        refuse(
            "it sums a whole table", "Add up the sums of its rows, which differs only in rounding."
        )
    if axis not in (0, 1, -1):
        raise ValueError
    # A single row or column is laid out both ways, and NumPy then sums along the memory.
    lines, is_by_columns = list(table), table.is_by_columns if min(table.shape) > 1 else axis == 0
    if is_by_columns:
        lines = [as_array([row[index] for row in table]) for index in range(table.shape[1])]
    if (axis == 0) == is_by_columns:
        return as_array([np.sum(line) for line in lines])
    total = 0 + lines[0]
    for line in lines[1:]:
        total = total + line
    return total


def _checked_size(row: Any) -> int:
    if len(row) > _BUFFER_SIZE:
        fall_back("it summed a long array")
    return len(row)


def _floats(given: Operand) -> Any:
    return elementwise(np.float64, given)


@overload(np.mean)
def _mean(given: Operand, axis: int | None = None) -> Any:
    made = _floats(_at_least_1d(given) if axis is None else given)
    return np.sum(made, axis) / made.shape[0 if axis is None else axis]


@overload(np.average)
def _average(given: Operand, *, weights: Operand = None) -> Any:
    if weights is None:
        return np.mean(given)
    row, shares = _floats(flat(given)), _floats(flat(weights))
    if len(row) != len(shares):
        raise ValueError
    return np.sum(row * shares) / np.sum(shares)


@overload(np.var)
def _var(given: Operand, *, ddof: int = 0) -> Any:
    gaps = flat(given) - np.mean(given)
    return np.sum(gaps * gaps) / max(len(gaps) - ddof, 0)


overload(np.std)(lambda given, *, ddof=0: np.sqrt(np.var(given, ddof=ddof)))
overload(np.any)(lambda given: np.bool_(any(flat(_at_least_1d(given)))))
overload(np.all)(lambda given: np.bool_(all(flat(_at_least_1d(given)))))


@overload(np.linalg.norm)
def _norm(x: Operand, ord: float | None = None) -> Any:
    row = _floats(_at_least_1d(x) if ord is None else x)
    if ord is None or ord == 2:
        return np.sqrt(np.dot(row, row))
    if ord == 1:
        return np.sum(abs(flat(row)))
    if ord == math.inf:
        return np.max(abs(flat(row)))
    return fall_back("it asked for a norm of another order than 1, 2 or infinity")


@overload(np.median)
def _median(given: Operand) -> Any:
    items = sorted(flat(given))
    middle = len(items) // 2
    return np.mean(items[middle - 1 + len(items) % 2 : middle + 1])


def _index_of_extreme(beats: Callable[[Any, Any], bool]) -> Callable[[Operand], Any]:
    """Make `argmax` or `argmin` from a comparison."""

    def index_of_extreme(given: Operand) -> Any:
        row, best = flat(_at_least_1d(given)), 0
        for index in range(max(len(row), 1)):
            if _compare(beats, row[index], row[best]):
                best = index
        return np.int64(best)

    return index_of_extreme


overload(np.argmax)(_index_of_extreme(operator.gt))
overload(np.argmin)(_index_of_extreme(operator.lt))
overload(np.max, np.amax)(lambda given: _at_least_1d(given)[np.argmax(given)])
overload(np.min, np.amin)(lambda given: _at_least_1d(given)[np.argmin(given)])


@overload(np.dot)
def _dot(first: Operand, second: Operand) -> Any:
    a, b = flat(first), flat(second)
    if len(a) != len(b):
        raise ValueError
    if a.scalar is not np.float64 and b.scalar is not np.float64:
        return np.sum(a * b)
    if len(a) == 1:
        return np.float64(finite(float(a.at(0)) * float(b.at(0))))
    is_strided = _is_strided(a) or _is_strided(b)
    rows = [_spaced(row, 1 + is_strided) for row in (a, b)]
    addresses = heap.address_of(rows[0]), heap.address_of(rows[1])
    return np.float64(finite(c_dot(_checked_size(a), 8 + 8 * is_strided, *addresses)))


def _is_strided(row: Any) -> bool:
    """Whether NumPy would read the array with gaps. It first copies any that is not of floats."""
    return row.scalar is np.float64 and row.flags & STRIDED != 0


def _spaced(row: Any, times: int) -> list[float]:
    """Repeat each item as a float, so that a copy can be read with a stride."""
    return [float(item) for item in row for _ in range(times)]
