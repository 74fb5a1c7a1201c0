"""The methods of numbers, and overloads of `round`, `pow` and the module `math`."""

import math
import operator
import platform
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from nbcm_mesa.compiler.arithmetic import float_intrinsic, leading_zeros, negated
from nbcm_mesa.compiler.ffi import c_math, in_python
from nbcm_mesa.compiler.intrinsics import fall_back, refuse
from nbcm_mesa.compiler.registry import methods_of, overload, specialized
from nbcm_mesa.compiler.types import NUMBERS
from nbcm_mesa.parameters import as_number

_IS_GLIBC = platform.libc_ver()[0] == "glibc"
_POWERS_OF_TEN = tuple(10.0**exponent for exponent in range(16))


def numpy_if_any(result: float, *operands: object) -> float:
    """Return a float as `np.float64` if any operand is NumPy's."""
    for operand in operands:
        if isinstance(operand, np.generic):
            return np.float64(result)
    return result


def finite(result: float) -> float:
    """Return a result, or fall back if it is not finite: there Python raises, or NumPy warns."""
    if not math.isfinite(result):
        fall_back("a result was infinite or not a number")
    return result


@methods_of(*NUMBERS)
class Number:
    """The operators and methods of numbers that `arithmetic` does not lower itself."""

    def __neg__(self: Any) -> float:
        if isinstance(self, np.bool_):
            refuse("it negates one of NumPy's truth values", "Use `not`.")
        return negated(self) if isinstance(self, float) else 0 - self

    def __pos__(self: Any) -> float:
        if isinstance(self, np.bool_):
            raise TypeError
        return self * 1

    def __invert__(self: Any) -> int | np.bool_:
        return self ^ True if isinstance(self, np.bool_) else -1 - (self | 0)

    def __abs__(self: Any) -> float | np.bool_:
        if isinstance(self, float):
            return numpy_if_any(float_intrinsic("fabs", self), self)
        return self if isinstance(self, np.bool_) else -self if self < 0 else +self

    def __pow__(self: Any, exponent: Any) -> float:
        return _power(self, exponent) if isinstance(exponent, NUMBERS) else NotImplemented

    def __floordiv__(self: Any, other: Any) -> float:
        return _divide(self, other)[0] if isinstance(other, NUMBERS) else NotImplemented

    def __mod__(self: Any, other: Any) -> float:
        return _divide(self, other)[1] if isinstance(other, NUMBERS) else NotImplemented

    def bit_length(self: Any) -> int:
        return 64 - leading_zeros(abs(self))

    def is_integer(self: Any) -> bool:
        return math.isfinite(self) and float_intrinsic("floor", self) == float(self)

    def item(self: Any) -> float:
        if isinstance(self, np.bool_):
            return bool(self)
        return float(self) if isinstance(self, float) else int(self)


def _power(base: Any, exponent: Any) -> float:
    """Compute `base ** exponent`, for integers by repeated squaring."""
    if isinstance(base, float) or isinstance(exponent, float):
        return numpy_if_any(_float_power(float(base), float(exponent)), base, exponent)
    if exponent < 0:
        if isinstance(base, np.generic) or isinstance(exponent, np.generic):
            raise ValueError
        return _float_power(float(base), float(exponent))
    result, left = 1 + 0 * base * exponent, int(exponent)
    while left:
        if left & 1:
            result *= base
        left >>= 1
        if left:
            base = int(base) * int(base)
    return result


def _float_power(base: float, exponent: float) -> float:
    """Call C's `pow`, or multiply where that is sure to give the same bits."""
    if exponent == 1:
        return base
    if _IS_GLIBC and exponent == 2:
        # glibc's pow is within 0.52 units in the last place, so it can differ only near a tie.
        square = base * base
        if (
            1e-200 < square < 1e200
            and square + 1.1 * float_intrinsic("fma", base, base, -square) == square
        ):
            return square
    return finite(c_math("pow", base, exponent))


def _divide(first: float, second: float) -> tuple[float, float]:
    """Compute `divmod` as CPython does, for two numbers of which one is a float."""
    a, b = finite(float(first)), finite(float(second))
    rest = c_math("fmod", a, b)
    quotient = finite((a - rest) / b)
    if not rest:
        rest = math.copysign(0.0, b)
    elif (b < 0) != (rest < 0):
        rest, quotient = rest + b, quotient - 1.0
    whole = float_intrinsic("floor", quotient) if quotient else math.copysign(0.0, a / b)
    whole = whole + 1.0 if quotient - whole > 0.5 else whole
    return numpy_if_any(whole, first, second), numpy_if_any(rest, first, second)


overload(divmod)(lambda first, second: (first // second, first % second))
overload(pow)(lambda base, exponent: base**exponent)
overload(operator.truth)(lambda value: bool(value))


@overload(round)
@specialized
def _round(number: float, ndigits: int | None = None) -> float:
    if not isinstance(number, float):
        if isinstance(number, np.bool_) or (ndigits is not None and operator.index(ndigits) < 0):
            fall_back("it rounded a whole number")
        return int(number) if ndigits is None else +number
    if ndigits is None:
        return int(float_intrinsic("rint", number))
    if not 0 <= operator.index(ndigits) < len(_POWERS_OF_TEN):
        fall_back("it rounded to tens, or to more than 15 places")
    scale = _POWERS_OF_TEN[ndigits]
    scaled = float(number) * scale
    if not abs(scaled) < 2.0**51:  # beyond this, floats are too coarse to tell a tie
        fall_back("it rounded a huge number")
    whole = float_intrinsic("rint", scaled)
    if isinstance(number, np.float64):
        return np.float64(whole / scale)
    # Python rounds the exact product, which only seems to be a tie if multiplying was inexact.
    error = float_intrinsic("fma", number, scale, -scaled)
    if abs(scaled - whole) == 0.5 and error:
        whole = math.copysign(scaled + math.copysign(0.5, error), number)
    return whole / scale


@overload(as_number)
@specialized
def _as_number(value: Any) -> float | None:
    if isinstance(value, (int, float, np.int64)) and not isinstance(value, bool):
        return float(value)
    return fall_back("it gave something else for a number")


def _c_function(name: str) -> Callable[..., float]:
    if name in ("pow", "fmod", "atan2"):
        return lambda x, y, /: finite(c_math(name, x, y))
    return lambda x, /: finite(c_math(name, x))


def _python_function(name: str) -> Callable[..., float]:
    return lambda *numbers: in_python("math", name, *numbers)


for _name in (
    *("exp", "expm1", "log2", "log10", "log1p", "pow", "fmod", "erf", "erfc", "cbrt", "exp2"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
):
    overload(getattr(math, _name))(_c_function(_name))
for _name in ("hypot", "gamma", "lgamma"):
    overload(getattr(math, _name))(_python_function(_name))

overload(math.sqrt)(lambda x: finite(float_intrinsic("sqrt", x)))
overload(math.fabs)(lambda x: float_intrinsic("fabs", x))
overload(math.copysign)(lambda x, y: float_intrinsic("copysign", x, y))
overload(math.isfinite)(lambda x: float_intrinsic("fabs", x) < math.inf)
overload(math.isinf)(lambda x: float_intrinsic("fabs", x) == math.inf)
overload(math.isnan)(lambda x: float(x) != float(x))
overload(math.degrees)(lambda x: float(x) * (180 / math.pi))
overload(math.radians)(lambda x: float(x) * (math.pi / 180))
overload(math.trunc)(
    lambda x: (
        fall_back("NumPy's whole numbers have no trunc")
        if isinstance(x, (np.int64, np.bool_))
        else int(x)
    )
)
overload(math.floor)(lambda x: int(float_intrinsic("floor", x) if isinstance(x, float) else x))
overload(math.ceil)(lambda x: int(float_intrinsic("ceil", x) if isinstance(x, float) else x))


@overload(math.log)
def _log(x: float, base: float | None = None) -> float:
    result = finite(c_math("log", x))
    return result if base is None else result / finite(c_math("log", base))


@overload(math.isclose)
def _isclose(a: float, b: float, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    if rel_tol < 0 or abs_tol < 0:
        raise ValueError
    a, b = finite(float(a)), finite(float(b))
    return abs(a - b) <= max(float(rel_tol) * max(abs(a), abs(b)), float(abs_tol))


@overload(math.dist)
def _dist(p: Sequence[float], q: Sequence[float]) -> float:
    gaps = [float(a) - float(b) for a, b in zip(p, q, strict=True)]
    if len(gaps) > 8:
        fall_back("it gave math.dist more than 8 dimensions")
    a, b, c, d, e, f, g, h = gaps + [0.0] * (8 - len(gaps))
    return math.hypot(a, b, c, d, e, f, g, h)
