"""A digest of a value or of a user's code that is the same in every process.

A pickle would not do: it holds file names, line numbers and random identifiers.
"""

import copyreg
import dis
import functools
import hashlib
import inspect
import site
import sys
import types
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from nbcm_mesa.network import columns
from nbcm_mesa.storage.provenance import checksum

_KNOWN = {"nbcm_mesa", "mesa", "networkx", "numba", "numpy", "pandas", "scipy"}
_INSTALLED = (*site.getsitepackages(), site.getusersitepackages())
# What Python and Mesa write into a class, some of it only once the class has been used.
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__module__", "__doc__", "__firstlineno__", "__slotnames__"),
    *("__signature__", "__annotations__", "__annotate_func__", "__annotations_cache__"),
    "_abc_impl",
}


def fingerprint(value: object, own_modules: set[types.ModuleType]) -> str:
    """Covers all that a function or class reads. The user's modules are added to `own_modules`."""
    seen: dict[int, tuple[object, str]] = {}  # holds each item, so that no other takes its id

    def digest(item: object) -> str:
        if item is None or type(item) in (bool, int, float, complex, str, bytes):
            return repr(item)
        if id(item) in seen:
            return seen[id(item)][1]
        seen[id(item)] = item, f"cycle to {type(item).__name__}"
        if isinstance(item, set | frozenset):
            parts = sorted(map(digest, item))
        else:
            parts = [digest(part) for part in _parts(item, own_modules)]
        seen[id(item)] = item, hashlib.sha256(repr(parts).encode()).hexdigest()
        return seen[id(item)][1]

    return digest([value])[:32]


def _parts(item: Any, own_modules: set[types.ModuleType]) -> Iterable[object]:
    """The simpler values that make up this one."""
    if isinstance(item, list | tuple):
        return item
    if isinstance(item, np.ndarray | np.generic):
        if item.dtype.hasobject:
            return item.shape, item.tolist()
        return item.shape, item.dtype.str, hashlib.sha256(item.tobytes()).hexdigest()
    if isinstance(item, pd.Series | pd.DataFrame):
        return list(item.index), list(getattr(item, "columns", ())), item.to_numpy()
    if isinstance(item, nx.Graph):
        *ends, data = list(zip(*item.edges(data=True), strict=True)) or [()]
        return item.is_directed(), list(item), columns([*item.nodes.values()]), ends, columns(data)
    if sparse.issparse(item):
        cells = sparse.coo_array(item)
        return cells.shape, cells.coords, cells.data
    if isinstance(item, dict | types.MappingProxyType):
        return item.items()
    if isinstance(item, types.CodeType):
        return item.co_code, item.co_exceptiontable, item.co_consts, item.co_names, item.co_varnames
    if isinstance(item, types.ModuleType):
        return item.__name__, _library(item.__name__, own_modules)
    if isinstance(item, property):
        return item.fget, item.fset
    if isinstance(item, functools.cached_property):
        return [item.func]
    if isinstance(item, type | types.FunctionType):
        return _code_parts(item, own_modules)
    if hasattr(item, "__wrapped__"):  # a static or class method, or a cached or compiled function
        return [item.__wrapped__]
    try:
        reduce: Any = copyreg.dispatch_table.get(type(item))
        state = reduce(item) if reduce else item.__reduce_ex__(4)
    except (TypeError, ValueError):  # a lock or an open file
        return [type(item)]
    return [list(part) if isinstance(part, Iterator) else part for part in state]


def _code_parts(item: Any, own_modules: set[types.ModuleType]) -> Iterable[object]:
    is_class = isinstance(item, type)
    home = item.__module__ if is_class else item.__globals__.get("__name__")
    library = _library(home, own_modules)
    if is_class:
        members = {key: vars(item)[key] for key in sorted(vars(item).keys() - _BOOKKEEPING)}
        return (library, item.__qualname__) if library else (item.__bases__, members)
    enclosed = [cell.cell_contents for cell in item.__closure__ or () if cell != types.CellType()]
    if library:
        return library, item.__qualname__, enclosed
    steps = [step for step in _instructions(item.__code__) if step.opcode in dis.hasname]
    names = sorted({step.argval for step in steps})
    # Only true variables: `self.model` does not read a notebook's `model`.
    variables = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    scope = {name: item.__globals__[name] for name in variables & item.__globals__.keys()}
    read = _read(scope, names, own_modules)
    return item.__code__, item.__defaults__, item.__kwdefaults__, enclosed, read


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _instructions(inner)


def _read(
    scope: Mapping[str, object], names: list[str], own_modules: set[types.ModuleType]
) -> dict[str, object]:
    """The variables that these names may mean, here and in the user's modules that they name."""
    found = {name: scope[name] for name in names if name in scope}
    for name, value in list(found.items()):
        if inspect.ismodule(value) and not _library(value.__name__, own_modules):
            others = [other for other in names if other != name]
            found[name] = _read(vars(value), others, own_modules)
    return found


def _library(name: str | None, own_modules: set[types.ModuleType]) -> str:
    """What stands for all of an installed module's code. Empty for a user's own module."""
    module = sys.modules.get(name or "")
    if name is None or module is None or name == "__main__":
        return ""
    package, file = name.partition(".")[0], getattr(module, "__file__", None) or ""
    if package in _KNOWN or package in sys.stdlib_module_names:
        return package
    if file.startswith(_INSTALLED):
        return checksum(file)
    own_modules.add(module)
    return ""
