"""A user's distance or compromise function, compiled so that the kernel can call it."""

import inspect
import math
import warnings
from collections.abc import Callable, Hashable
from typing import Any

import numba
import numpy as np

from nbcm_mesa import rules
from nbcm_mesa.errors import InputError, Notice, RuleError

_COMPILED: dict[Hashable, Any] = {}


class UserRule:
    """Stands in for `rules.distance` or `rules.compromise`. `address` is 0 if it runs in Python."""

    def __init__(self, role: str, function: Callable[..., float]) -> None:
        self.role = role
        self.function = getattr(function, "py_func", function)
        self.name = f"The {role} rule {getattr(function, '__name__', repr(function))!r}"
        arguments = list(inspect.signature(getattr(rules, role)).parameters)
        try:
            inspect.signature(self.function).bind(*arguments)
        except (TypeError, ValueError):
            raise InputError(
                f"{self.name} must be a function of ({', '.join(arguments)})."
            ) from None
        key = role, _fingerprint(self.function)
        if key not in _COMPILED:
            _COMPILED[key] = _compile(role, self.function)
        result = _COMPILED[key]
        if isinstance(result, str):
            message = f"{self.name} runs in Python, which is much slower, because {result}."
            warnings.warn(message, Notice, stacklevel=2)
            self.address, self.call = 0, self.function
        else:
            self.address, self.call = result.address, result.ctypes

    def __call__(self, *numbers: float) -> float:
        return self.call(*numbers)

    def __reduce__(self) -> tuple[Any, ...]:
        return UserRule, (self.role, self.function)


def bad_opinion(rule: str, value: object) -> RuleError:
    return RuleError(
        f"{rule} gave the opinion {value}{_maybe_raised(value)}. "
        "Make it return a number between 0 and 1."
    )


def bad_distance(rule: str, value: object) -> RuleError:
    return RuleError(
        f"{rule} gave the distance {value}{_maybe_raised(value)}. Make it return a number: "
        "between 0 and 1 for homophilic rewiring, or any with rewiring='random' or 'none'."
    )


def _maybe_raised(value: object) -> str:
    return " (or raised an exception)" if value != value else ""


def _compile(role: str, function: Callable[..., float]) -> Any:
    """The function as a C callback, or the reason why there can be none."""
    if not inspect.isfunction(function):
        return "it is not a plain function"
    body = numba.njit(function, boundscheck=True)

    # A callback cannot raise: it would print the exception and return 0.
    def distance(own: float, other: float, neighborhood: float, sigma: float) -> float:
        try:
            return body(own, other, neighborhood, sigma)
        except Exception:
            return math.nan

    def compromise(own: float, other: float, rho: float) -> float:
        try:
            return body(own, other, rho)
        except Exception:
            return math.nan

    if "random" in function.__code__.co_names:
        return "it draws random numbers, which compiled code would take from an unseeded stream"
    callback: Any = distance if role == "distance" else compromise
    try:
        return numba.cfunc(numba.float64(*[numba.float64] * callback.__code__.co_argcount))(
            callback
        )
    except Exception as error:  # Numba raises many kinds
        lines = [line.strip() for line in str(error).splitlines()]
        reasons = (line for line in lines if line and "mode pipeline" not in line)
        return f"Numba cannot compile it ({next(reasons, type(error).__name__).rstrip('.:')})"


def _fingerprint(value: Any) -> Hashable:
    """Differs whenever the compiled code would: Numba freezes the variables that it reads."""
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if not inspect.isfunction(value):
        return repr(value)
    outer = inspect.getclosurevars(value)
    read = {**outer.globals, **outer.nonlocals}
    for name, module in list(read.items()):
        if inspect.ismodule(module):
            read |= {f"{name}.{key}": vars(module).get(key) for key in value.__code__.co_names}
    frozen = tuple(
        (name, id(item) if inspect.isfunction(item) else _fingerprint(item))
        for name, item in read.items()
    )
    return value.__code__, repr(value.__defaults__), frozen
