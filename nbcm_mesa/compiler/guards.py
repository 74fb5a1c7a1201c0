"""Guards: the objects that a program was compiled for, each as a path from one root object.

Following the same paths from another root tells whether the program fits that one too. This covers
every function that went in, so no edit to a helper or a base class can leave a program stale.
"""

import functools
import hashlib
import sys
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from nbcm_mesa.authorship import is_extension, module_of
from nbcm_mesa.compiler.registry import ACCESSORS
from nbcm_mesa.compiler.types import MISSING

_PLAIN = {bool, int, float, str, type(None), type(MISSING)}
Variable = tuple[object, str, str | int]  # the arguments of `follow`


class AccessPath(NamedTuple):
    """One step, from the object with the index `start` to a part of it: see `follow`."""

    start: int
    how: str
    name: str | int


def follow(owner: Any, how: str, name: Any) -> Any:
    """Look up one part of an object, without running a user's code. MISSING if there is none.

    `how` says where to look:

    - "own": in a dictionary, or in the object's `__dict__`;
    - "attribute", "item": as `getattr` and `[]` do;
    - "member": in a class and its bases. "holder" gives the class that defines that member, and
      "member's class" its class if it is a descriptor;
    - "module": among the imported modules, which gives its globals;
    - "class": among all classes, by the name "module:qualified name";
    - "accessor": by the function that `registry.accessor` has under that name.
    """
    if how == "own":
        return (owner if type(owner) is dict else vars(owner)).get(name, MISSING)
    if how in ("member", "holder"):
        for base in owner.__mro__:
            if name in (members := base.__dict__):
                return members[name] if how == "member" else base
        return MISSING
    if how == "member's class":
        cls = type(follow(owner, "member", name))
        return cls if hasattr(cls, "__get__") or hasattr(cls, "__set__") else object
    if how == "accessor":
        return ACCESSORS[name](owner)
    if how == "module":
        return vars(sys.modules[name]) if name in sys.modules else MISSING
    if how == "class":
        return _class_named(name)
    try:
        return owner[name] if how == "item" else getattr(owner, name)
    except (AttributeError, LookupError, TypeError, ValueError):
        return MISSING


def _class_named(name: str) -> object:
    """Find a class in its module, or else the latest so named, as a worker has a script's."""
    module, _, path = name.partition(":")
    found: object = sys.modules.get(module)
    for part in path.split("."):
        found = getattr(found, "__dict__", {}).get(part)
    if isinstance(found, type):
        return found
    found, classes = MISSING, [object]
    for cls in classes:
        classes += (x for x in type.__subclasses__(cls) if x.__base__ is cls)
        if cls.__qualname__ == path and cls.__module__ == module:
            found = cls
    return found


def assign(owner: Any, how: str, name: Any, value: object) -> None:
    """Set what `follow` reads. With MISSING, delete it."""
    if how == "accessor":
        ACCESSORS[name](owner, value)
    elif how == "own" and not isinstance(owner, type):
        parts = owner if type(owner) is dict else vars(owner)
        if value is MISSING:
            parts.pop(name, None)
        else:
            parts[name] = value
    elif value is not MISSING:
        setattr(owner, name, value)
    elif follow(owner, how, name) is not MISSING:
        delattr(owner, name)


@functools.lru_cache(maxsize=4096)
def code_digest(code: CodeType) -> str:
    """A hash of a function's bytecode, which is the same wherever it stands in its file."""

    def spell(constant: object) -> object:
        if isinstance(constant, CodeType):
            return code_digest(constant), constant.co_firstlineno - code.co_firstlineno
        return sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant

    names = code.co_name, code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    layout = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags & 0xAC
    parts = code.co_code, code.co_linetable, list(map(spell, code.co_consts)), names, layout
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def signature(item: Any) -> str:
    """A text for all that a program relies on in an object, apart from its guarded parts."""
    cls: type = type(item)
    if cls in _PLAIN or isinstance(item, np.generic):
        return repr(item)
    if cls in (frozenset, slice):  # their contents are compiled in
        return repr(sorted(map(repr, item)) if cls is frozenset else item)
    if cls is FunctionType:
        return _function_signature(item, item.__code__)
    if isinstance(item, type):
        return "class " + _lineage(item)
    if cls in (BuiltinFunctionType, np.ufunc, ModuleType) or isinstance(item, _NUMPY_FUNCTION):
        return f"{module_of(item)}.{item.__name__}"
    return _lineage(cls) + (item.format if cls is memoryview else "")


_NUMPY_FUNCTION = type(np.mean)


@functools.lru_cache(maxsize=1024)
def _function_signature(function: FunctionType, code: CodeType) -> str:
    return code_digest(code) + ("" if is_extension(function) else module_of(function))


@functools.lru_cache(maxsize=256)
def _lineage(cls: type) -> str:
    """The names of a class and its bases, without a user's, whose members have guards."""
    bases = [base for base in cls.__mro__[:-1] if not is_extension(base)]
    return " ".join(f"{base.__module__}.{base.__qualname__}" for base in bases)


class Guards:
    """Collects the guards while a program is compiled.

    `paths[k]` leads to `objects[k + 1]`, and `expected[k]` is what `describe` said of that.
    """

    def __init__(self, root: object) -> None:
        self.objects: list[Any] = [root]
        self.paths: list[AccessPath] = []
        self.expected: list[str | int] = []
        self._numbers = {id(root): 0}
        self._followed: dict[AccessPath, Any] = {}

    def number(self, item: object) -> int | None:
        """The object's index in `objects`, or None if no path leads to it."""
        return self._numbers.get(id(item))

    def find(self, owner: object, how: str, name: str | int) -> Any:
        """Look up a part and guard it. The parts of an object without an index never change."""
        start = self.number(owner)
        if start is None:
            return follow(owner, how, name)
        path = AccessPath(start, how, name)
        if path not in self._followed:
            self._followed[path] = found = follow(owner, how, name)
            self.paths.append(path)
            self.expected.append(describe(found, len(self.objects), self._numbers))
            self.objects.append(found)
        return self._followed[path]

    def find_definition(self, module: str, name: str) -> Any:
        """A module's function, or a member of its class such as "Agent.step"."""
        found = self.find(self.objects[0], "module", module)
        for part in name.split("."):
            found = self.find(found, "own", part)
        return found


def describe(found: object, index: int, numbers: dict[int, int]) -> str | int:
    """An object's signature, or its earlier index if two paths lead to it. This notes its index."""
    if type(found) not in _PLAIN and (first := numbers.setdefault(id(found), index)) != index:
        return first
    return signature(found)


def is_same(first: object, second: object) -> bool:
    """Whether a program that was compiled for one is right for the other."""
    is_plain = type(first) is type(second) and type(first) in _PLAIN
    return first is second or (is_plain and repr(first) == repr(second))
