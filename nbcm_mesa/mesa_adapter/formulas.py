"""A user's `distance` or `compromise` function, with its outer variables read once."""

import dis
import inspect
from collections.abc import Callable, Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from nbcm_mesa import rules
from nbcm_mesa.authorship import is_extension
from nbcm_mesa.compiler.numba_calls import is_numba_function, try_numba
from nbcm_mesa.errors import InputError, RuleError
from nbcm_mesa.storage.fingerprint import instructions

# Earlier releases gave every such function to Numba, which rounds these otherwise than Python does.
# A function that uses one still goes there, so that its seeds keep their runs.
_ROUNDED_OTHERWISE = {"**", "**=", "pow", "round", "sum", "hypot", "gamma", "lgamma", "log2"}


class Formula:
    """Wraps a user's replacement for `rules.distance` or `rules.compromise`, its `role`."""

    def __init__(self, role: str, function: Callable[..., float], topics: int = 1) -> None:
        self.role, self.given, self.topics = role, function, topics
        self.name = f"The {role} rule {getattr(function, '__name__', repr(function))!r}"
        source = function.py_func if is_numba_function(function) else function  # type: ignore[attr-defined]
        parameters = inspect.signature(getattr(rules, role)).parameters.values()
        arguments = [x.name for x in parameters if x.default is x.empty]
        try:
            inspect.signature(source).bind(*arguments)
        except (TypeError, ValueError):
            raise InputError(
                f"{self.name} must be a function of ({', '.join(arguments)})."
            ) from None
        self.function = _with_fixed_globals(source, {})
        if topics == 1 and (is_numba_function(function) or _rounds_otherwise_in_numba(source)):
            self.function = try_numba(source, len(arguments)) or self.function

    def __call__(self, *numbers: float) -> float:
        try:
            return self.evaluate(*numbers)
        except Exception as error:
            raise RuleError(f"{self.name} raised {error!r} on {numbers}. Correct it.") from error

    def evaluate(self, *numbers: float) -> Any:
        """Call the function, and make its result a float. The caller reports a None."""
        result = self.function(*numbers)
        return result if result is None else float(result)

    def __deepcopy__(self, _: object) -> "Formula":
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.role, self.given, self.topics)


class ArrayFormula(Formula):
    """Wraps a user's `compromise` for several topics."""

    def evaluate(self, *numbers: float) -> Any:
        """Call the function. The caller checks that it has given an opinion."""
        return self.function(*numbers)


def _rounds_otherwise_in_numba(function: object) -> bool:
    """Whether the function uses something for which Numba's last bit may differ from Python's."""
    if not isinstance(function, FunctionType):
        return False
    words = {
        word
        for step in instructions(function.__code__)
        for word in (step.argrepr, step.argval)
        if isinstance(word, str)
    }
    homes = (
        getattr(value, "__module__", None) or getattr(value, "__name__", "")
        for _, value in _outer_variables(function)
    )
    return bool(words & _ROUNDED_OTHERWISE) or any(str(home).startswith("numpy") for home in homes)


def _outer_variables(function: FunctionType) -> Iterator[tuple[str, object]]:
    """The globals and enclosed variables that a function reads, with their values."""
    for name in _names(function.__code__, "LOAD_GLOBAL") & function.__globals__.keys():
        yield name, function.__globals__[name]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        if cell != CellType():
            yield name, cell.cell_contents


def _names(code: CodeType, *operations: str) -> set[str]:
    """The names that these bytecode operations use, in a function and those nested in it."""
    steps: Iterator[dis.Instruction] = instructions(code)
    return {step.argval for step in steps if step.opname in operations}


def _with_fixed_globals(value: Any, copies: dict[int, Any]) -> Any:
    """Copy a user's function and its helpers, with their outer variables as they are now."""
    if isinstance(value, np.ndarray):
        return value.copy(order="K")
    if not (isinstance(value, FunctionType) and is_extension(value)):
        return value
    code = value.__code__
    if _names(code, "STORE_GLOBAL") or _names(code, "STORE_DEREF") & set(code.co_freevars):
        return value  # it changes them itself
    if id(value) not in copies:
        scope = {name: value.__globals__.get(name) for name in ("__name__", "__builtins__")}
        cells = {name: CellType() for name in code.co_freevars}
        copy = FunctionType(code, scope, value.__name__, value.__defaults__, tuple(cells.values()))
        copies[id(value)], copy.__kwdefaults__ = copy, value.__kwdefaults__
        vars(copy).update(vars(value))
        for name, outer in _outer_variables(value):
            if isinstance(outer, ModuleType) and is_extension(outer):
                outer = _module_with_fixed_globals(
                    outer, _names(code, "LOAD_ATTR", "LOAD_METHOD"), copies
                )
            if name in cells:
                cells[name].cell_contents = _with_fixed_globals(outer, copies)
            else:
                scope[name] = _with_fixed_globals(outer, copies)
    return copies[id(value)]


def _module_with_fixed_globals(
    module: ModuleType, read: set[str], copies: dict[int, Any]
) -> ModuleType:
    """Copy a user's module likewise, as far as its members are `read`."""
    copy, members = ModuleType(module.__name__), vars(module)
    vars(copy).update(
        members,
        **{name: _with_fixed_globals(members[name], copies) for name in read & members.keys()},
    )
    return copy
