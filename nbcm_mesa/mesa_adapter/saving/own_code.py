"""Finding the classes and functions that a saved run needs, among the code that a user has passed.

A file only picks from what that code refers to. Nothing is imported, and nothing is called here.
"""

import collections
import dataclasses
import enum
import functools
import hashlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from nbcm_mesa.authorship import is_extension, is_stock, module_of
from nbcm_mesa.errors import InputError
from nbcm_mesa.storage.fingerprint import instructions

_INSTALLED = {"site-packages", "dist-packages"}
_WRAPPED = ("__func__", "fget", "fset", "func", "args", "keywords")
_WRAPPERS = staticmethod, classmethod, property, MethodType, functools.partial
_ATOMS = {bool, int, float, str, type(None)}


class MissingCode(InputError):
    """A saved run needs a class or function that is not among the code that was passed."""


def is_record_class(cls: object) -> bool:
    """Whether it is a user's dataclass, named tuple or enumeration."""
    return (
        isinstance(cls, type)
        and is_extension(cls)
        and (
            issubclass(cls, enum.Enum)
            or (issubclass(cls, tuple) and hasattr(cls, "_fields"))
            or (dataclasses.is_dataclass(cls) and cls.__new__ is object.__new__)
        )
    )


def is_installed(module: str) -> bool:
    """Whether this module's file is among the installed packages."""
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return bool(_INSTALLED & set(Path(file).parts))


def name_of(item: Any) -> list[str]:
    """What a file calls a class or function: its qualified name, and its module's."""
    return [item.__qualname__, module_of(item)]


def code_name(code: CodeType) -> str:
    """What a file calls a nested function's code. A lambda has no name, so its digest is added."""
    if code.co_name != "<lambda>":
        return code.co_qualname
    parts = [
        (x.co_code, x.co_names, [_constant_text(value) for value in x.co_consts])
        for x in _nested(code)
    ]
    return f"{code.co_qualname} {hashlib.sha256(repr(parts).encode()).hexdigest()[:12]}"


def _constant_text(value: object) -> object:
    """A constant in a form that is the same in every process."""
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    return None if isinstance(value, CodeType) else repr(value)


def _nested(code: CodeType) -> Iterator[CodeType]:
    """This code, and that of the functions which are defined in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@dataclasses.dataclass
class _Index:
    """What a search has found. `scopes` has the globals of the modules that it went through."""

    definitions: list[Any] = dataclasses.field(default_factory=list)
    functions: list[FunctionType] = dataclasses.field(default_factory=list)
    scopes: dict[int, Mapping[str, object]] = dataclasses.field(default_factory=dict)


class OwnCode:
    """The user's classes and functions that `roots` are or refer to, directly or not."""

    def __init__(self, roots: Iterable[object]) -> None:
        self._roots = list(roots)
        owners = [x for root in self._roots for x in getattr(root, "__mro__", [root])]
        self._packages = {module_of(x).partition(".")[0] for x in owners}

    def definition(self, name: str, module: str) -> Any:
        """The class or function of this name. Raises MissingCode unless there is just one."""
        if (found := _only(self._index.definitions, name, module)) is not None:
            return found
        raise _missing(name)

    def class_named(self, name: str) -> type | None:
        """The one class with this plain name, if there is one."""
        found = [x for x in self._index.definitions if isinstance(x, type) and x.__name__ == name]
        return found[0] if len(found) == 1 else None

    def record_class(self, name: str, module: str) -> Any:
        """The class of a record. It is never called, so it may just stand beside the code."""
        index = self._index
        beside = (x for scope in index.scopes.values() for x in list(scope.values()))
        for candidates in (self._roots, index.definitions, beside):
            if found := _only(filter(is_record_class, candidates), name, module):
                return found
        short = name.rpartition(".")[2]
        raise MissingCode(
            f"The saved run holds a {short}, and a file does not hold its class. In Python, pass "
            f"that too: load(path, ..., classes=[{short}])."
        )

    def code(self, name: str) -> tuple[CodeType, dict[str, Any]]:
        """The code that has this `code_name`, and its globals. Raises unless there is just one."""
        found = self._codes.get(name, [])
        if len({(code.co_code, code.co_consts, id(scope)) for code, scope in found}) != 1:
            raise _missing(name.partition(" ")[0])
        return found[0]

    def variables(self) -> dict[str, object]:
        """The classes' attributes, and the functions' globals, closures and defaults."""
        found: dict[str, object] = {}
        for cls in self._index.definitions:
            if isinstance(cls, type) and not is_stock(cls):
                members = vars(cls).items()
                found |= {f"{cls.__name__}.{x}": value for x, value in members if x[:2] != "__"}
        for function in self._index.functions:
            code, scope = function.__code__, function.__globals__
            names = {x.argval for x in instructions(code) if x.opname.endswith("_GLOBAL")}
            found |= {name: scope[name] for name in sorted(names & scope.keys())}
            cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
            found |= {name: cell.cell_contents for name, cell in cells if cell != CellType()}
            defaults = function.__defaults__, function.__kwdefaults__
            found[f"the defaults of {function.__qualname__}"] = defaults
        return found

    @functools.cached_property
    def _codes(self) -> dict[str, list[tuple[CodeType, dict[str, Any]]]]:
        codes = collections.defaultdict(list)
        for function in self._index.functions:
            for code in _nested(function.__code__):
                codes[code_name(code)].append((code, function.__globals__))
        return codes

    @functools.cached_property
    def _index(self) -> _Index:
        """Search from the roots, once something is asked for."""
        index, waiting = _Index(), list(self._roots)
        seen: dict[int, object] = {}
        while waiting:
            item = waiting.pop()
            if type(item) not in _ATOMS and id(item) not in seen:
                seen[id(item)] = item
                waiting += self._visit(item, index)
        return index

    def _visit(self, item: Any, index: _Index) -> Iterable[object]:
        """Enter a definition in the index, and give all that the item refers to."""
        if isinstance(item, dict):
            return [*item, *item.values()]
        if isinstance(item, list | tuple | set | frozenset):
            return [type(item), *item]
        if isinstance(item, (*_WRAPPERS, functools.cached_property)):
            return [getattr(item, name, None) for name in _WRAPPED]
        if isinstance(item, dataclasses.Field):
            return [item.type, item.default, item.default_factory]
        if isinstance(item, type) and is_stock(item):  # which may stand in for a class's default
            index.definitions.append(item)
        if isinstance(item, ModuleType) or not self._is_own(item):
            return []
        if isinstance(item, type):
            index.definitions.append(item)
            if module := sys.modules.get(item.__module__):
                index.scopes[id(vars(module))] = vars(module)
            return [*item.__bases__, *vars(item).values()]
        if isinstance(item, FunctionType):
            index.definitions.append(item)
            index.functions.append(item)
            index.scopes[id(item.__globals__)] = item.__globals__
            return self._mentioned(item)
        if "__wrapped__" in getattr(item, "__dict__", ()):  # as by numba.njit or functools.cache
            index.definitions.append(item)
            return self._mentioned(item.__wrapped__)
        return [type(item), getattr(item, "__dict__", None)]

    def _mentioned(self, function: object) -> list[object]:
        """A function's defaults and outer variables, and what it reads of the user's modules."""
        if not isinstance(function, FunctionType):
            return []
        names = {name for code in _nested(function.__code__) for name in code.co_names}
        found = [function.__globals__.get(name, sys.modules.get(name)) for name in names]
        found += [x.cell_contents for x in function.__closure__ or () if x != CellType()]
        modules: set[ModuleType] = set()
        for value in found:  # which grows, for `package.module.Class`
            if isinstance(value, ModuleType) and value not in modules and self._is_own(value):
                modules.add(value)
                found += [vars(value).get(name) for name in names]
        return [*found, function.__defaults__, function.__kwdefaults__]

    def _is_own(self, item: object) -> bool:
        """Whether it is the user's, and not of a library that their code merely uses."""
        if not is_extension(item):
            return False
        module = module_of(item)
        return module.partition(".")[0] in self._packages or not is_installed(module)


def _only(candidates: Iterable[Any], name: str, module: str) -> Any:
    """The one candidate of this name, or None. Its module only breaks a tie: a file may move."""
    found = {id(x): x for x in candidates if getattr(x, "__qualname__", None) == name}
    best = [x for x in found.values() if len(found) == 1 or module_of(x) == module]
    return best[0] if len(best) == 1 else None


def _missing(name: str) -> MissingCode:
    return MissingCode(
        f"The saved run needs {name}, which the code that you passed does not have. Pass that "
        "code as it was when the run was saved."
    )
