"""The attributes that a user's classes have added, in the plain form that a saved run holds.

A value is itself if JSON has it, and else a list that begins with a tag. Each container, array and
record is written once, into a table, so that what was shared is shared again.
"""

import collections
import contextlib
import dataclasses
import enum
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import CellType, FunctionType, MemberDescriptorType, MethodType
from typing import Any

import networkx as nx
import numpy as np

from nbcm_mesa.errors import InputError, Notice
from nbcm_mesa.mesa_adapter.array_agent import ArrayAgent, index_of
from nbcm_mesa.mesa_adapter.saving import objects
from nbcm_mesa.mesa_adapter.saving.own_code import (
    MissingCode,
    OwnCode,
    code_name,
    is_record_class,
    name_of,
)

_SCALARS = bool, int, float, str, type(None), range
_COLLECTIONS = {cls.__name__: cls for cls in (list, tuple, set, frozenset)}
_MAPPINGS = dict, collections.Counter, collections.defaultdict
_FACTORIES = _COLLECTIONS | {
    cls.__name__: cls
    for cls in (bool, int, float, str, collections.deque, collections.OrderedDict, *_MAPPINGS)
}


class Writer:
    """Converts values to the plain form. `table` collects the containers.

    `parts` has those of the model that an attribute may refer to, such as its scheduler, by name.
    """

    def __init__(self, agents: Sequence[object], parts: Mapping[str, object], own: OwnCode) -> None:
        self.table: list[list[object]] = []
        self._agents, self._own = agents, own
        self._parts = {id(part): name for name, part in parts.items()}
        self._indices: dict[int, int | None] = {}  # by id; None while it is being written
        self._written: list[object] = []  # so that no other object gets one of their ids

    def attributes(self, owner: object, stock: Iterable[str], where: str) -> dict[str, object]:
        """Convert an object's attributes, but for the `stock` ones. Errors call it `where`."""
        own = vars(owner).keys() - stock
        return {x: self.value(item, f"{where}.{x}") for x, item in vars(owner).items() if x in own}

    def value(self, value: Any, where: str) -> object:
        """Convert one value. A container becomes a reference into `table`."""
        if type(value) in _SCALARS:
            return value
        if isinstance(value, np.generic) and value.dtype.kind not in "mM":
            if type(value.item()) in _SCALARS:
                return ["number", value.dtype.str, value.item()]
        if isinstance(value, ArrayAgent):
            at = index_of(value)
            if at < len(self._agents) and self._agents[at] is value:
                return ["agent", at]
        if id(value) in self._parts:
            return ["part", self._parts[id(value)]]
        if type(value) in (tuple, frozenset):
            return [type(value).__name__, [self.value(item, where) for item in value]]
        if isinstance(value, _SCALARS) and not self._is_found(type(value)):
            _warn_of_class(value, where)
            return value
        return self._shared(value, where)

    def code(self, value: Any, where: str) -> object:
        """Convert a class or function, which the model's code must refer to, or else any value."""
        if isinstance(value, type) and value in _FACTORIES.values():
            return ["builtin", value.__name__]
        if isinstance(value, MethodType):
            return ["method", self.code(value.__func__, where), self.value(value.__self__, where)]
        if not (callable(value) and hasattr(value, "__qualname__")):
            return self.value(value, where)
        is_function = isinstance(value, FunctionType)
        with contextlib.suppress(MissingCode):
            if not (is_function and "<" in value.__code__.co_qualname):  # made anew at each call
                if self._own.definition(*name_of(value)) is value:
                    return ["definition", *name_of(value)]
            elif self._has_code(value):
                cells = [self._shared(cell, where) for cell in value.__closure__ or ()]
                defaults = self.value((value.__defaults__, value.__kwdefaults__), where)
                return ["function", code_name(value.__code__), cells, defaults]
        raise InputError(
            f"Cannot save {where}, which holds {value.__qualname__}. A file holds no code, so use "
            "a function that your model's class defines or names."
        )

    def _has_code(self, function: FunctionType) -> bool:
        """Whether a reader will find this function's code and globals."""
        code, scope = self._own.code(code_name(function.__code__))
        return code.co_code == function.__code__.co_code and scope is function.__globals__

    def _is_found(self, cls: type) -> bool:
        """Whether a reader will find this record's class without being given it."""
        with contextlib.suppress(MissingCode):
            return is_record_class(cls) and self._own.record_class(*name_of(cls)) is cls
        return False

    def _shared(self, value: object, where: str) -> list[object]:
        """Refer to the value's entry in `table`, which is written the first time."""
        if id(value) not in self._indices:
            self._indices[id(value)] = None
            self._written.append(value)
            self.table.append(self._entry(value, where))
            self._indices[id(value)] = len(self.table) - 1
        if self._indices[id(value)] is None:
            raise InputError(f"Cannot save {where}, which holds itself. Keep a copy there instead.")
        return ["shared", self._indices[id(value)]]

    def _entry(self, value: Any, where: str) -> list[object]:
        """Convert a container to its entry in `table`."""
        cls = type(value)
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            base = value.base
            if not (type(base) is np.ndarray and base.flags.c_contiguous and value.size):
                return ["array", value]
            offset = value.ctypes.data - base.ctypes.data
            layout = value.dtype.str, offset, value.shape, value.strides
            return ["view", self.value(base, where), *layout]
        if cls in _MAPPINGS:
            pairs = [[self.value(x, where) for x in pair] for pair in value.items()]
            return [cls.__name__, pairs, self.code(getattr(value, "default_factory", None), where)]
        if is_record_class(cls):
            return self._record(value, where)
        if cls is CellType and value != CellType():
            return ["cell", self.code(value.cell_contents, where)]
        if isinstance(value, list) and cls is not list:
            _warn_of_class(value, where)
            cls = list
        if cls in (list, set, collections.deque) or (cls is np.ndarray and value.ndim == 1):
            items = [self.value(item, where) for item in value]
            return [cls.__name__, items, getattr(value, "maxlen", None)]
        if apart := objects.taken_apart(value):
            return ["object", apart[0], [self.value(part, where) for part in apart[1]]]
        if isinstance(value, nx.Graph):
            raise InputError(
                f"Cannot save {where}, which holds a view of a graph, or a graph of a class of its "
                "own. Keep a plain copy there, such as networkx.Graph(graph) makes."
            )
        raise InputError(
            f"Cannot save {where}, which holds a {cls.__name__}. Use numbers, text, agents, "
            "arrays, DataFrames, graphs, and dataclasses, lists, tuples, sets or dictionaries of "
            "them."
        )

    def _record(self, value: Any, where: str) -> list[object]:
        """Convert a dataclass's instance, a named tuple, or a member of an enumeration."""
        cls = type(value)
        if isinstance(value, enum.Enum):
            return [
                "member",
                name_of(cls),
                value.value if isinstance(value, enum.Flag) else value.name,
            ]
        items = [self.value(item, where) for item in value] if isinstance(value, tuple) else None
        slots = {name: getattr(value, name) for name in _slots(cls) if hasattr(value, name)}
        state = slots | getattr(value, "__dict__", {})
        members = {name: self.value(item, f"{where}.{name}") for name, item in state.items()}
        return ["record", name_of(cls), _fields(cls), items, members]


def _fields(cls: Any) -> list[str]:
    """The names of a named tuple's or a dataclass's fields."""
    return (
        list(cls._fields) if issubclass(cls, tuple) else [x.name for x in dataclasses.fields(cls)]
    )


def _slots(cls: type) -> dict[str, MemberDescriptorType]:
    members = {name: x for base in cls.__mro__[::-1] for name, x in vars(base).items()}
    return {name: x for name, x in members.items() if isinstance(x, MemberDescriptorType)}


def _warn_of_class(value: object, where: str) -> None:
    message = f"{where} holds a {type(value).__name__}, which is saved as a plain value."
    warnings.warn(message, Notice, stacklevel=2)


class Reader:
    """Converts the plain form back. Two readers of one table share no objects.

    `part` gives an agent by its index, and another part of the model by its name.
    """

    def __init__(self, table: list[Any], part: Callable[[Any], object], own: OwnCode) -> None:
        self._table, self._part, self._own = table, part, own
        self._objects: dict[int, object] = {}
        self._classes: dict[tuple[str, ...], type] = {}

    def attributes(self, plain: Mapping[str, object]) -> dict[str, object]:
        """Rebuild what `Writer.attributes` gave."""
        return {name: self.value(value) for name, value in plain.items()}

    def value(self, plain: Any) -> Any:
        """Rebuild what `Writer.value` gave."""
        if not isinstance(plain, list):
            return plain
        tag, content, *more = plain
        if tag == "number":
            return np.dtype(content).type(*more)
        if tag in ("agent", "part"):
            return self._part(content)
        if tag == "shared":
            if content not in self._objects:
                self._objects[content] = self._entry(*self._table[content])
            return self._objects[content]
        return _COLLECTIONS[tag](map(self.value, content))

    def code(self, plain: Any) -> Any:
        """Rebuild what `Writer.code` gave. Raises MissingCode."""
        match plain:
            case ["builtin", name]:
                return _FACTORIES[name]
            case ["definition", name, module]:
                return self._own.definition(name, module)
            case ["method", function, owner]:
                return MethodType(self.code(function), self.value(owner))
            case ["function", name, cells, defaults]:
                code, scope = self._own.code(name)
                made = FunctionType(code, scope, closure=tuple(map(self.value, cells)))
                made.__defaults__, made.__kwdefaults__ = self.value(defaults)
                return made
        return self.value(plain)

    def _entry(self, tag: str, content: Any, *more: Any) -> object:
        """Rebuild an entry of the table."""
        if tag == "array":
            return content.copy(order="K")
        if tag == "view":
            dtype, offset, shape, strides = more
            if np.dtype(dtype).hasobject:
                raise ValueError("a view of an array holds objects")
            return np.ndarray(shape, dtype, self.value(content), offset, strides)
        if tag in ("dict", "Counter", "defaultdict"):
            pairs = {self.value(key): self.value(value) for key, value in content}
            if tag == "defaultdict":
                is_name = isinstance(more[0], str)  # as in version 2
                factory = _FACTORIES[more[0]] if is_name else self.code(more[0])
                return collections.defaultdict(factory, pairs)
            return pairs if tag == "dict" else collections.Counter(pairs)
        if tag == "cell":
            return CellType(self.code(content))
        if tag == "object":
            return objects.BUILDERS[content](*map(self.value, more[0]))
        if tag in ("member", "record"):
            if (key := tuple(content)) not in self._classes:
                self._classes[key] = self._own.record_class(*key)
            return (_member if tag == "member" else self._record)(self._classes[key], *more)
        items = [self.value(item) for item in content]
        if tag == "ndarray":
            return np.fromiter(items, object, len(items))
        return collections.deque(items, *more) if tag == "deque" else _COLLECTIONS[tag](items)

    def _record(
        self, cls: Any, fields: list[str], items: list[object] | None, members: dict[str, object]
    ) -> object:
        """Rebuild a record without calling its class, whose `__post_init__` has had its turn."""
        if _fields(cls) != fields or issubclass(cls, tuple) != (items is not None):
            raise InputError(
                f"{cls.__name__} has changed since the run was saved, when its fields were "
                f"{', '.join(fields)}. Pass your code as it was then."
            )
        record = (
            object.__new__(cls) if items is None else tuple.__new__(cls, map(self.value, items))
        )
        slots = _slots(cls)
        for name, value in self.attributes(members).items():
            if name in slots:
                slots[name].__set__(record, value)
            else:
                vars(record)[name] = value
        return record


def _member(cls: Any, key: str | int) -> enum.Enum:
    """An enumeration's member by its name, or a combination of flags by its value."""
    if issubclass(cls, enum.Flag):
        return cls(key)
    if key not in cls.__members__:
        raise InputError(
            f"{cls.__name__} has lost its member {key} since the run was saved. Pass your code as "
            "it was then."
        )
    return cls[key]
