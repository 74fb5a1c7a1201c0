"""A digest of a value or of a user's code that is the same in every process.

A pickle would not do: it holds file names, line numbers and random identifiers. No reading of
code is complete (it may open a file, or import as it runs), so equal digests are not a proof.
"""

import copyreg
import dis
import functools
import hashlib
import inspect
import sys
import types
from collections.abc import Iterable, Iterator

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from nbcm_mesa.authorship import is_installed_file, is_library
from nbcm_mesa.network import columns
from nbcm_mesa.storage.provenance import checksum

READS_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME")  # `self.model` does not read a notebook's `model`
_READS_MEMBER = ("LOAD_ATTR", "LOAD_METHOD")
# What Python and Mesa write into a class, some of it only once the class has been used.
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__module__", "__doc__", "__firstlineno__", "__slotnames__"),
    *("__signature__", "__annotations__", "__annotate_func__", "__annotations_cache__"),
    *("_abc_impl", "__watched__"),
}


def fingerprint(value: object, own_modules: set[types.ModuleType]) -> str:
    """Hash a value, with all that its functions and classes refer to.

    The user's modules that this meets are added to `own_modules`.
    """
    return Digester(own_modules).fingerprint(value)


class Digester:
    """Hashes a value recursively, by splitting it into parts down to numbers and text."""

    def __init__(self, own_modules: set[types.ModuleType]) -> None:
        self._own_modules = own_modules
        self._seen: dict[int, tuple[object, str]] = {}  # holds each item, lest another take its id

    def fingerprint(self, value: object) -> str:
        return self._digest([value])[:32]

    def _digest(self, item: object) -> str:
        """Hash one object. Shared objects are hashed once, and cycles are cut."""
        if item is None or type(item) in (bool, int, float, complex, str, bytes):
            return repr(item)
        if id(item) not in self._seen:
            self._seen[id(item)] = item, f"cycle to {type(item).__name__}"
            if isinstance(item, set | frozenset):
                parts = sorted(map(self._digest, item))
            else:
                parts = [self._digest(part) for part in self.parts(item)]
            self._seen[id(item)] = item, hashlib.sha256(repr(parts).encode()).hexdigest()
        return self._seen[id(item)][1]

    def parts(self, item: object) -> Iterable[object]:
        """Split an object into the simpler values that determine it."""
        if (data := data_parts(item)) is not None:
            is_user_class = not self.library(type(item).__module__)
            return (type(item), _members(item), *data) if is_user_class else data
        if isinstance(item, types.CodeType):
            return _code_parts(item)
        if isinstance(item, types.ModuleType):  # passed on whole, so any of it may be read
            return item.__name__, self.library(item.__name__) or _definitions(item)
        if isinstance(item, property):
            return item.fget, item.fset
        if isinstance(item, functools.cached_property):
            return [item.func]
        if isinstance(item, type):
            library = self.library(item.__module__)
            return (library, item.__qualname__) if library else (item.__bases__, _members(item))
        if isinstance(item, types.FunctionType):
            if library := self.library(item.__globals__.get("__name__")):
                return library, item.__qualname__, enclosed(item)
            return self.own_function_parts(item)
        if isinstance(item, functools.partial):
            return item.func, item.args, item.keywords, _members(item)
        # A static or class method, or a cached or compiled function.
        is_wrapper = self.library(type(item).__module__) and not inspect.ismethod(item)
        if is_wrapper and hasattr(item, "__wrapped__"):
            return [item.__wrapped__]
        return pickled_parts(item)

    def own_function_parts(self, function: types.FunctionType) -> Iterable[object]:
        """Split a user's function into its code, defaults, closure and the globals it reads."""
        defaults = function.__defaults__, function.__kwdefaults__
        read = list(self._globals_read(function))
        return function.__code__, defaults, enclosed(function), _members(function), read

    def _globals_read(self, function: types.FunctionType) -> Iterator[object]:
        """Yield the globals that a function reads. Of a user's module, only the members read."""
        steps = [step for step in instructions(function.__code__) if step.opname != "EXTENDED_ARG"]
        for index, step in enumerate(steps):
            if step.opname in READS_GLOBAL and step.argval in function.__globals__:
                value = function.__globals__[step.argval]
                for after in steps[index + 1 :]:
                    is_own = inspect.ismodule(value) and not self.library(value.__name__)
                    if not (
                        is_own and after.opname in _READS_MEMBER and after.argval in vars(value)
                    ):
                        break
                    value = vars(value)[after.argval]
                yield value

    def library(self, name: str | None) -> str:
        """Return the text that stands for an installed module's code, or "" for a user's own."""
        module = sys.modules.get(name or "")
        if name is None or module is None or name == "__main__":
            return ""
        package, file = name.partition(".")[0], getattr(module, "__file__", None) or ""
        if is_library(package):
            return package
        if is_installed_file(file):
            return checksum(file)
        self._own_modules.add(module)
        return ""


def data_parts(item: object) -> Iterable[object] | None:
    """Return the content of a container, array, table or graph, or None for anything else."""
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
    return None


def enclosed(function: types.FunctionType) -> list[object]:
    """List the values of a function's closure variables."""
    return [cell.cell_contents for cell in function.__closure__ or () if cell != types.CellType()]


def instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    """Yield the instructions of a code object, and of the functions inside it."""
    yield from dis.get_instructions(code)
    for inner in filter(inspect.iscode, code.co_consts):
        yield from instructions(inner)


def _code_parts(code: types.CodeType) -> Iterable[object]:
    """List a code object's instructions with their constants, which leaves docstrings out."""
    steps: list[object] = []
    for step in dis.get_instructions(code):
        argument = code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.arg
        steps += step.opcode, argument
    return steps, code.co_exceptiontable, code.co_names, code.co_varnames


def _members(item: object) -> dict[str, object]:
    """Return an object's own attributes by name, without Python's and Mesa's bookkeeping."""
    members = getattr(item, "__dict__", {})
    return {name: members[name] for name in sorted(members.keys() - _BOOKKEEPING)}


def _definitions(module: types.ModuleType) -> dict[str, object]:
    """Return a module's members, without its paths and the submodules imported so far."""
    return {
        name: value
        for name, value in _members(module).items()
        if not (name.startswith("__") or inspect.ismodule(value))
    }


def pickled_parts(item: object) -> Iterable[object]:
    """Split an object as `pickle` would. One that cannot be pickled counts by its class."""
    try:
        reduce = copyreg.dispatch_table.get(type(item))
        state = reduce(item) if reduce else item.__reduce_ex__(4)  # a fixed protocol
    except (TypeError, ValueError):  # a lock or an open file
        return [type(item)]
    return [list(part) if isinstance(part, Iterator) else part for part in state]
