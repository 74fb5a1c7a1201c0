"""Users' dataclasses, named tuples and default factories as data.

A program is pickled, and a user's class cannot be. So a type holds a description of the class, and
a guard leads to the class itself. An instance is a list of one item, the tuple of its fields: the
list's address is its identity.
"""

import abc
import dataclasses
import dis
import functools
import typing
from dataclasses import dataclass
from types import CodeType, FunctionType, MemberDescriptorType
from typing import Any

from nbcm_mesa.authorship import is_extension
from nbcm_mesa.compiler.guards import code_digest, follow
from nbcm_mesa.compiler.layouts import Layout, Row, TypeMismatch
from nbcm_mesa.compiler.types import MISSING, MODEL

_PLAIN_BASES = object, tuple, abc.ABC, typing.Generic
FIELD_REMEDY = "Declare it in the class, as a field(init=False, compare=False)."


@dataclass(frozen=True)
class UserType:
    """The class of a record that stands for an object of a user's."""

    name: str

    @property
    def __name__(self) -> str:
        return self.name.rpartition(".")[2].rpartition(":")[2]

    def layout(self, definition: Any) -> Layout:
        """Say how to convert these objects. Without a `definition`, none can be built."""
        raise NotImplementedError

    def definition_of(self, value: Any) -> object:
        """Return the class, or the globals, that a program for this value relies on."""
        raise NotImplementedError

    def fits(self, definition: Any) -> bool:
        """Whether this describes what a guard has found."""
        raise NotImplementedError


@dataclass(frozen=True)
class RecordClass(UserType):
    """A dataclass or a class of named tuples. Its name is "module:qualified name"."""

    fields: tuple[str, ...]
    is_tuple: bool
    slots: frozenset[str]

    def layout(self, definition: Any) -> Layout:
        def build(rows: list[tuple[object, ...]]) -> object:
            if self.is_tuple:
                return tuple.__new__(definition, *rows)
            self._update(made := object.__new__(definition), rows)
            return made

        return Layout(lambda instance: ([self._row(instance)],), build, self._update)

    def definition_of(self, value: Any) -> object:
        return type(value)

    def fits(self, definition: Any) -> bool:
        return record_class(definition) == self

    def _row(self, instance: Any) -> Row:
        """Read the fields, without running a user's code."""
        own = getattr(instance, "__dict__", {})
        for name in own:
            if self.is_tuple or name not in self.fields:
                raise TypeMismatch(
                    f"holds a {self.__name__} whose {name} is not a field", FIELD_REMEDY
                )
        if self.is_tuple:
            return Row(tuple.__iter__(instance))
        return Row(
            follow(instance, "attribute", name) if name in self.slots else own.get(name, MISSING)
            for name in self.fields
        )

    def _update(self, instance: Any, rows: list[tuple[object, ...]]) -> None:
        for name, value in () if self.is_tuple else zip(self.fields, *rows, strict=True):
            if value is MISSING:  # compiled code deletes no attribute
                continue
            if name in self.slots:
                object.__setattr__(instance, name, value)
            else:
                vars(instance)[name] = value


def record_class(cls: Any) -> RecordClass | None:
    """Describe a user's dataclass or class of named tuples. None for any other class."""
    is_candidate = hasattr(cls, "__dataclass_fields__") or hasattr(cls, "_fields")
    return _described(cls) if is_candidate else None


@functools.lru_cache(maxsize=256)
def _described(cls: Any) -> RecordClass | None:
    if type(cls) not in (type, abc.ABCMeta) or any(
        hasattr(cls, name) for name in ("__del__", "__getattr__")
    ):
        return None
    if not all(base in _PLAIN_BASES or is_extension(base) for base in cls.__mro__):
        return None
    name = f"{cls.__module__}:{cls.__qualname__}"
    if issubclass(cls, tuple):
        if not hasattr(cls, "_fields") or _overrides_tuple(cls):
            return None
        return RecordClass(name, tuple(cls._fields), True, frozenset())
    if not dataclasses.is_dataclass(cls) or follow(cls, "holder", "__new__") is not object:
        return None
    fields = tuple(field.name for field in dataclasses.fields(cls))
    slots = (x for x in fields if type(follow(cls, "member", x)) is MemberDescriptorType)
    return RecordClass(name, fields, False, frozenset(slots))


def _overrides_tuple(cls: type) -> bool:
    """Whether its instances may not act as the tuple of their fields, apart from their order."""
    names = ("__len__", "__iter__", "__getitem__", "__eq__", "__ne__", "__hash__", "__add__")
    return any(follow(cls, "holder", name) is not tuple for name in names)


def is_generated(function: object) -> bool:
    """Whether `dataclass` or `namedtuple` has written this method."""
    return type(function) is FunctionType and (
        function.__code__.co_qualname.startswith("__create_fn__.")
        or str(function.__globals__.get("__name__")).startswith("namedtuple_")
    )


def is_handwritten(function: object) -> bool:
    return type(function) is FunctionType and not is_generated(function)


@dataclass(frozen=True)
class Factory:
    """A defaultdict's `default_factory` that a user has written. No other function is data."""

    function: Any

    def cells(self, model: object = MODEL) -> Row:
        """Read the variables that it encloses. The running model is no data, so MODEL stands in."""
        closure = getattr(self.function, "__closure__", None) or ()
        values = (follow(cell, "attribute", "cell_contents") for cell in closure)
        return Row(MODEL if value is model else value for value in values)


@dataclass(frozen=True)
class FactoryType(UserType):
    """A Factory: a record class, or a function's code. The fields are that function's cells."""

    identity: RecordClass | str  # the class, or the code's digest

    def layout(self, definition: Any) -> Layout:
        # Compiled code never makes or changes one, so Python gets back the one that it gave.
        return Layout(lambda factory: ([factory.cells()],), lambda *_: None, lambda *_: None)

    def definition_of(self, value: Any) -> object:
        return getattr(value.function, "__globals__", value.function)

    def fits(self, definition: Any) -> bool:
        return isinstance(self.identity, str) or self.identity.fits(definition)


def user_type_of(value: object) -> UserType | None:
    """Describe a record or a Factory. None for any other value."""
    if type(value) is not Factory:
        return record_class(type(value))
    function = value.function
    if isinstance(function, type) and (cls := record_class(function)):
        return FactoryType(cls.name, cls)
    if (
        type(function) is FunctionType
        and is_extension(function)
        and not (function.__defaults__ or function.__kwdefaults__)
        and not _assigns_cells(function.__code__)
    ):
        return FactoryType(function.__name__, code_digest(function.__code__))
    raise TypeMismatch(
        f"holds a defaultdict whose factory is {getattr(function, '__name__', 'an object')}",
        "Give it a lambda without arguments that returns the same.",
    )


@functools.lru_cache(maxsize=256)
def _assigns_cells(code: CodeType) -> bool:
    return any(step.opname == "STORE_DEREF" for step in dis.get_instructions(code))
