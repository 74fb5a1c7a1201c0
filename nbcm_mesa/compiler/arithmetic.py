"""Lowers arithmetic on numbers. Where Python would raise or leave 64 bits, the program exits."""

import operator
from typing import Any

import numpy as np

from nbcm_mesa.compiler.registry import intrinsic, lowers
from nbcm_mesa.compiler.translation import Translation
from nbcm_mesa.compiler.types import (
    BOOL,
    FLOAT,
    INT,
    NUMBERS,
    Constant,
    Scalar,
    Value,
    constant,
    literal,
)

COMPARISONS = ("lt", "le", "eq", "ne", "gt", "ge")
_NUMPY = {bool: np.bool_, int: np.int64, float: np.float64}
_PLAIN = {numpy: plain for plain, numpy in _NUMPY.items()}
_ON_FLOATS = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}
_ON_BITS = {"and": "and", "or": "or", "xor": "xor"}
_TOO_LARGE = "a whole number grew too large"
_BY_ZERO = "it divided by zero"


def is_number(value: Value) -> bool:
    return value.cls in NUMBERS


def _plain_class(value: Value) -> type:
    """Return bool, int or float, also for a number of NumPy's."""
    return _PLAIN.get(value.cls, value.cls)


def _result(cls: type, word: str, *operands: Value) -> Value:
    """Wrap a register as a number of `cls`, or of NumPy's class if any operand is NumPy's."""
    is_numpy = any(operand.cls in _PLAIN for operand in operands)
    return Value(Scalar(_NUMPY[cls] if is_numpy else cls), (word,))


def word_as(t: Translation, value: Value, cls: type) -> str:
    """Return a number's register, converted to a class that is at least as wide."""
    if isinstance(value.type, Constant):
        return t.convert(constant(cls(value.constant)), Scalar(cls)).words[0]
    word, plain = value.words[0], _plain_class(value)
    if plain is bool and cls is not bool:
        word, plain = t.emit(f"zext i1 {word} to i64"), int
    return t.emit(f"sitofp i64 {word} to double") if plain is not cls else word


def _exactly_as_float(t: Translation, value: Value) -> str:
    """Convert a number to a float, and exit if that would round an integer.

    Python compares and divides integers exactly, and a float holds them only up to 2**53.
    """
    if _plain_class(value) is int:
        shifted = t.emit(f"add i64 {word_as(t, value, int)}, {2**53}")
        t.check(t.emit(f"icmp ule i64 {shifted}, {2**54}"), _TOO_LARGE)
    return word_as(t, value, float)


def fold(t: Translation, function: Any, *operands: Value) -> Value | None:
    """Compute the result at compile time if all operands are constants, or else return None."""
    if not all(isinstance(operand.type, Constant) for operand in operands):
        return None
    try:
        result = constant(function(*(operand.constant for operand in operands)))
    except (ArithmeticError, TypeError, ValueError) as error:
        t.fail(f"it raised {error!r}")
    return result if is_number(result) else t.fail("it made a complex number")


def calculate(t: Translation, name: str, first: Value, second: Value) -> Value | None:
    """Lower the operator `name` on two numbers. Return None if `library/numbers` has it."""
    if folded := fold(t, getattr(operator, f"__{name}__"), first, second):
        return folded
    classes = {_plain_class(first), _plain_class(second)}
    if name in COMPARISONS:
        return _result(bool, _compare(t, name, first, second), first, second)
    if classes == {bool} and name in _ON_BITS:
        words = ", ".join(word_as(t, operand, bool) for operand in (first, second))
        return _result(bool, t.emit(f"{name} i1 {words}"), first, second)
    if classes == {bool} and np.bool_ in (first.cls, second.cls):
        t.refuse(
            "it does arithmetic on two of NumPy's truth values",
            "Write & for their product, and | for their sum.",
        )
    if name in ("pow", "matmul") or (float in classes and name not in _ON_FLOATS):
        return None
    if float in classes or name == "truediv":
        convert = _exactly_as_float if float not in classes else lambda t, x: word_as(t, x, float)
        a, b = convert(t, first), convert(t, second)
        if name == "truediv":
            t.check(t.emit(f"fcmp une double {b}, 0.0"), _BY_ZERO)
        return _result(float, t.emit(f"{_ON_FLOATS[name]} double {a}, {b}"), first, second)
    a, b = word_as(t, first, int), word_as(t, second, int)
    return _result(int, _on_integers(t, name, a, b), first, second)


def _compare(t: Translation, name: str, first: Value, second: Value) -> str:
    """Emit a comparison of two numbers. Only `!=` is true of a NaN."""
    if float in (_plain_class(first), _plain_class(second)):
        a, b = _exactly_as_float(t, first), _exactly_as_float(t, second)
        return t.emit(f"fcmp {'une' if name == 'ne' else 'o' + name} double {a}, {b}")
    a, b = word_as(t, first, int), word_as(t, second, int)
    return t.emit(f"icmp {name if name in ('eq', 'ne') else 's' + name} i64 {a}, {b}")


def _on_integers(t: Translation, name: str, a: str, b: str) -> str:
    """Emit an integer operation, with exits for overflow and for division by zero."""
    if name in _ON_BITS or t.is_unchecked:  # unchecked code divides no negative number
        renamed = {"floordiv": "udiv", "mod": "urem", "lshift": "shl", "rshift": "lshr"}
        return t.emit(f"{renamed.get(name, name)} i64 {a}, {b}")
    if name in ("add", "sub", "mul"):
        pair = t.call_external(
            "{i64, i1}", f"llvm.s{name}.with.overflow.i64", f"i64 {a}", f"i64 {b}"
        )
        has_wrapped = t.emit(f"extractvalue {{i64, i1}} {pair}, 1")
        t.require(t.emit(f"xor i1 {has_wrapped}, true"), _TOO_LARGE)
        return t.emit(f"extractvalue {{i64, i1}} {pair}, 0")
    if name in ("lshift", "rshift"):
        t.require(t.emit(f"icmp ult i64 {b}, 64"), _TOO_LARGE)
        shifted = t.emit(f"{'shl' if name == 'lshift' else 'ashr'} i64 {a}, {b}")
        if name == "lshift":
            t.require(t.emit(f"icmp eq i64 {a}, {t.emit(f'ashr i64 {shifted}, {b}')}"), _TOO_LARGE)
        return shifted
    t.require(t.emit(f"icmp ne i64 {b}, 0"), _BY_ZERO)
    t.require(t.emit(f"icmp ne i64 {a}, {-(2**63)}"), _TOO_LARGE)
    # The processor rounds toward zero, and Python downward.
    rest = t.emit(f"srem i64 {a}, {b}")
    differ = t.emit(f"icmp slt i64 {t.emit(f'xor i64 {rest}, {b}')}, 0")
    is_off = t.emit(f"and i1 {differ}, {t.emit(f'icmp ne i64 {rest}, 0')}")
    if name == "mod":
        return t.emit(f"add i64 {rest}, {t.emit(f'select i1 {is_off}, i64 {b}, i64 0')}")
    return t.emit(f"add i64 {t.emit(f'sdiv i64 {a}, {b}')}, {t.emit(f'sext i1 {is_off} to i64')}")


def is_nonzero(t: Translation, value: Value) -> Value:
    """Emit a number's truth value."""
    if _plain_class(value) is bool:
        return Value(BOOL, value.words)
    test = "fcmp une double {}, 0.0" if _plain_class(value) is float else "icmp ne i64 {}, 0"
    return Value(BOOL, (t.emit(test.format(*value.words)),))


def _require_number(t: Translation, value: Value) -> Value:
    if value.constant is None:
        t.fail("it used None as a number")
    if not is_number(value):
        t.refuse_misfits(value)
        t.refuse("it uses something else as a number")
    return value


@lowers(float)
def _float(t: Translation, value: Value) -> Value:
    if isinstance(value.constant, str):
        return fold(t, float, value) or value
    return fold(t, float, _require_number(t, value)) or Value(FLOAT, (word_as(t, value, float),))


@lowers(int)
def _int(t: Translation, value: Value) -> Value:
    """Lower `int`, which truncates a float, and exits if the result needs over 64 bits."""
    if folded := fold(t, int, _require_number(t, value)):
        return folded
    if _plain_class(value) is not float:
        return Value(INT, (word_as(t, value, int),))
    size = t.call_external("double", "llvm.fabs.f64", f"double {value.words[0]}")
    t.check(t.emit(f"fcmp olt double {size}, {literal(2.0**63, 'double')}"), _TOO_LARGE)
    return Value(INT, (t.emit(f"fptosi double {value.words[0]} to i64"),))


@lowers(operator.index)
def _index(t: Translation, value: Value) -> Value:
    if value.cls not in (bool, int, np.int64):
        t.fail("it used something else as a whole number")
    return _int(t, value)


@lowers(np.float64)
def _numpy_float(t: Translation, value: Value) -> Value:
    return Value(Scalar(np.float64), t.convert(_float(t, value), FLOAT).words)


@lowers(np.int64)
def _numpy_int(t: Translation, value: Value) -> Value:
    return Value(Scalar(np.int64), t.convert(_int(t, value), INT).words)


@lowers(np.bool_)
def _numpy_bool(t: Translation, value: Value) -> Value:
    return Value(Scalar(np.bool_), t.convert(t.apply(bool, value), BOOL).words)


@intrinsic
def negated(t: Translation, value: Value) -> Value:
    """Flip the sign of a float, even of zero."""
    word = t.emit(f"fneg double {word_as(t, value, float)}")
    return _result(float, word, value)


@intrinsic
def float_intrinsic(t: Translation, name: Value, *operands: Value) -> Value:
    """Call one of LLVM's functions of floats whose result IEEE 754 fixes, such as "sqrt"."""
    words = (f"double {word_as(t, _require_number(t, operand), float)}" for operand in operands)
    return Value(FLOAT, (t.call_external("double", f"llvm.{name.constant}.f64", *words),))


@intrinsic
def bits_of(t: Translation, value: Value) -> Value:
    """Reinterpret a float's 64 bits as an integer."""
    word = t.emit(f"bitcast double {word_as(t, value, float)} to i64")
    return Value(INT, (word,))


@intrinsic
def leading_zeros(t: Translation, value: Value) -> Value:
    return Value(
        INT, (t.call_external("i64", "llvm.ctlz.i64", f"i64 {word_as(t, value, int)}", "i1 0"),)
    )
