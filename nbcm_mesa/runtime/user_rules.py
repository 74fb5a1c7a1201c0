"""A user's distance or compromise function, compiled by Numba so that a tick can call it."""

import inspect
import math
import warnings
from collections.abc import Callable, Hashable

import numba
from numba.core.ccallback import CFunc

from nbcm_mesa import rules
from nbcm_mesa.errors import InputError, Notice, RuleError
from nbcm_mesa.storage.fingerprint import fingerprint

_COMPILED: dict[Hashable, CFunc | str] = {}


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
        key = role, fingerprint(self.function, set())  # Numba freezes the variables that it reads
        if key not in _COMPILED:
            _COMPILED[key] = _compile(role, self.function)
        result = _COMPILED[key]
        self.obstacle = result if isinstance(result, str) else ""
        if isinstance(result, str):
            message = f"{self.name} runs in Python, which is much slower, because {result}."
            warnings.warn(message, Notice, stacklevel=2)
            self.address, self.call = 0, self.function
        else:
            self.address, self.call = result.address or 0, result.ctypes

    def __call__(self, *numbers: float) -> float:
        try:
            return self.call(*numbers)
        except Exception as error:
            raise RuleError(f"{self.name} raised {error!r} on {numbers}. Correct it.") from error

    def __deepcopy__(self, _: object) -> "UserRule":
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return UserRule, (self.role, self.function)


def _compile(role: str, function: Callable[..., float]) -> CFunc | str:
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

    callback: Callable[..., float] = distance if role == "distance" else compromise
    signature = numba.float64(*[numba.float64] * callback.__code__.co_argcount)
    try:
        compiled = numba.cfunc(signature)(callback)
    except Exception as error:  # Numba raises many kinds
        lines = [line.strip() for line in str(error).splitlines()]
        reasons = (line for line in lines if line and "mode pipeline" not in line)
        return f"Numba cannot compile it ({next(reasons, type(error).__name__).rstrip('.:')})"
    if "_random_state" in compiled.inspect_llvm():
        return "it draws random numbers, which compiled code would take from an unseeded stream"
    return compiled
