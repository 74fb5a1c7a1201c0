"""Marshalling: Python's values to machine words and back, a whole column of them at a time."""

import collections
import dataclasses
import enum
import functools
import itertools
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nbcm_mesa.compiler.layouts import (
    DEEPEST_NESTING,
    LAYOUTS,
    LIST_HEADER_WORDS,
    LONGEST_INLINE_TUPLE,
    Layout,
    Row,
    TypeMismatch,
    layout_of,
)
from nbcm_mesa.compiler.remedies import NESTING_REMEDY, NO_REMEDY, REDEFINED_REMEDY, misfit_of
from nbcm_mesa.compiler.types import (
    AGENT,
    MISSING,
    MODEL,
    NUMBERS,
    TEXTS,
    Constant,
    ListOf,
    Record,
    ResolvedList,
    Scalar,
    Type,
    Union,
    family,
    members,
    union,
)
from nbcm_mesa.compiler.user_types import FactoryType, UserType, user_type_of

Words = NDArray[np.int64]  # a row per value
_STORAGE_DTYPES: dict[type, type] = {float: np.float64, np.float64: np.float64}
# Objects that may be stored, in no words at all. The classes are dtypes and default factories.
CONSTANTS = (
    *(None, MISSING, MODEL, np.float64, np.int64, np.bool_, int, float, bool, list, dict, set),
    *(collections.deque, collections.Counter),
)
_FAMILIES: dict[type, Hashable] = {
    **{cls: Scalar(cls) for cls in (*NUMBERS, *TEXTS)},
    **{list: ListOf, type(None): Constant(None), type(MISSING): Constant(MISSING)},
}


class ArenaFull(Exception):
    """The values need a larger arena."""


class Population:
    """A model's agents, which are built only if something asks for them.

    They are all of the class `cls`. Those of any model are instances of `base`.
    """

    def __init__(
        self, cls: type, base: type, build: Callable[[], Sequence[object]], model: object = MODEL
    ) -> None:
        self.cls, self.base, self._build, self.model = cls, base, build, model

    @functools.cached_property
    def agents(self) -> Sequence[object]:
        return self._build()

    @functools.cached_property
    def numbers(self) -> dict[int, int]:
        return {id(agent): number for number, agent in enumerate(self.agents)}


class Labels:
    """Interns texts and members of enumerations: each gets a number that stands for it."""

    def __init__(self, texts: Sequence[str]) -> None:
        self.in_order: list[object] = list(texts)
        self._numbers: dict[object, int] = {text: number for number, text in enumerate(texts)}
        self._ranks: Words = np.zeros(0, np.int64)

    def number(self, label: object) -> int:
        if label not in self._numbers:
            self._numbers[label] = len(self.in_order)
            self.in_order.append(str(label) if isinstance(label, str) else label)
        return self._numbers[label]

    def ranks(self) -> Words:
        """Return each text's position in Python's order of texts, by its number."""
        if len(self._ranks) != len(self.in_order):
            texts = sorted((x, at) for at, x in enumerate(self.in_order) if type(x) is str)
            self._ranks = np.zeros(len(self.in_order), np.int64)
            self._ranks[[at for _, at in texts]] = range(len(texts))
        return self._ranks


def _family_of(value: Any, population: Population) -> Hashable:
    """Return the `types.family` of a Python value, or raise TypeMismatch."""
    cls = type(value)
    if cls in _FAMILIES:
        return _FAMILIES[cls]
    if cls is population.cls:
        return AGENT
    if cls is Row or (cls is tuple and len(value) <= LONGEST_INLINE_TUPLE):
        return tuple, len(value), None
    if layout := layout_of(value):
        return layout, len(dataclasses.fields(layout)), LAYOUTS[layout].variant(value)
    if described := user_type_of(value):
        return described, 1, None
    if any(value is one for one in CONSTANTS):
        return Constant(value)
    if isinstance(value, enum.Enum) and _is_plain_enumeration(cls):
        return Scalar(enum.Enum)
    raise misfit_of(value)


def layout_for(cls: Any, definition: object = None) -> Layout | None:
    """Return the layout of a record's class. A user's needs its `definition` to build one."""
    return cls.layout(definition) if isinstance(cls, UserType) else LAYOUTS.get(cls)


def _layout(cls: Any, definition: object = None) -> Layout:
    layout = layout_for(cls, definition)
    assert layout
    return layout


def _is_plain_enumeration(cls: type) -> bool:
    """Whether its members are true, and equal only to themselves, as their numbers would be."""
    operators = ("__eq__", "__ne__", "__bool__", "__len__")
    own = [base for base in cls.__mro__ if base not in (enum.Enum, object)]
    return not any(name in vars(base) for base in own for name in operators) and not issubclass(
        cls, enum.Flag
    )


def _groups(values: Sequence[Any], population: Population) -> dict[Hashable, Sequence[int]]:
    """Group the indices of the values by their family."""
    classes = set(map(type, values))
    if len(classes) == 1 and (cls := classes.pop()) in _FAMILIES:
        return {_FAMILIES[cls]: range(len(values))}
    groups: dict[Hashable, list[int]] = {}
    for index, value in enumerate(values):
        groups.setdefault(_family_of(value, population), []).append(index)
    return dict(groups)


def _pick(values: Sequence[Any], indices: Sequence[int]) -> Sequence[Any]:
    return values if len(indices) == len(values) else [values[index] for index in indices]


def _fields(cls: type, values: Sequence[Any], population: Population) -> list[Sequence[Any]]:
    """Transpose tuples or containers into one sequence per field."""
    if isinstance(cls, FactoryType):
        return [[[one.cells(population.model)] for one in values]]
    rows = values if cls is tuple else map(_layout(cls).fields, values)
    return list(zip(*rows, strict=True))


def infer_type(values: Sequence[Any], population: Population, depth: int = 0) -> Type | None:
    """Return the narrowest type that holds all these Python values, or None for no values."""
    if depth > DEEPEST_NESTING:
        raise TypeMismatch("is nested too deeply, or holds itself", NESTING_REMEDY)
    found: list[Any] = []
    for key, indices in _groups(values, population).items():
        group = _pick(values, indices)
        if key is ListOf:
            items = list(itertools.chain.from_iterable(group))
            found.append(ResolvedList(infer_type(items, population, depth + 1)))
        elif isinstance(key, tuple):
            fields: Any = [
                infer_type(x, population, depth + 1) for x in _fields(key[0], group, population)
            ]
            found.append(Record(key[0], tuple(fields)))
        else:
            if key == Scalar(int) and not -(2**63) <= min(group) <= max(group) < 2**63:
                raise TypeMismatch("holds a whole number of more than 64 bits", NO_REMEDY)
            found.append(key)
    return union(found) if found else None


def containers_in(
    values: Sequence[Any],
    typ: Type | None,
    items_of: Callable[[Type], Type | None],
    population: Population,
) -> Iterator[tuple[object, Type]]:
    """Yield each container within the values but short tuples, with its part of `typ`."""
    groups = _groups(values, population)
    for member in members(typ):
        group = _pick(values, groups.get(family(member), ()))
        if not (group and isinstance(member, ListOf | Record)):
            continue
        if isinstance(member, ListOf):
            parts = [(list(itertools.chain.from_iterable(group)), items_of(member))]
        else:
            parts = list(
                zip(map(list, _fields(member.cls, group, population)), member.fields, strict=True)
            )
        if not (isinstance(member, Record) and member.cls is tuple):
            yield from zip(group, itertools.repeat(member))
        for inner, inner_type in parts:
            yield from containers_in(inner, inner_type, items_of, population)


def _changes(typ: Type | None) -> bool:
    return isinstance(typ, ResolvedList) and typ.changes


class Marshaller:
    """Copies values into an arena and back. Changes return to the very objects that went in."""

    def __init__(
        self,
        arena: Words,
        labels: Labels,
        population: Population,
        definitions: Mapping[UserType, object],
    ) -> None:
        self.arena, self.top, self.population = arena, 0, population
        self._definitions = definitions
        self._start = arena.ctypes.data
        self._labels = labels
        self._packed: dict[int, tuple[object, Type, Words]] = {}  # by id
        self._lists: dict[int, list[Any]] = {}  # by address, as are the next
        self._containers: dict[int, object] = {}
        self._changing_lists: list[tuple[ResolvedList, Sequence[list[Any]], Words]] = []
        self._changing_containers: list[tuple[Callable[..., None], Sequence[Any], Any]] = []

    def pack(self, values: Sequence[Any], typ: Type | None) -> Words:
        """Convert values to a row of words each. Raise TypeMismatch if one does not fit."""
        words = np.zeros((len(values), len(typ.words) if typ else 0), np.int64)
        groups, at = _groups(values, self.population), int(isinstance(typ, Union))
        for tag, member in enumerate(members(typ)):
            if indices := groups.pop(family(member), None):
                rows = slice(None) if len(indices) == len(values) else indices
                if isinstance(typ, Union):
                    words[rows, 0] = tag
                if member.words:
                    packed = self._pack_alike(_pick(values, indices), member)
                    words[rows, at : at + len(member.words)] = packed
                elif isinstance(member, Record):
                    self._pack_alike(_pick(values, indices), member)
            at += len(member.words)
        if groups:
            raise TypeMismatch("has changed its type")
        return words

    def _pack_alike(self, values: Sequence[Any], typ: Type) -> Words:
        """Pack values of one family. A container is packed once, however often it is shared."""
        if isinstance(typ, Scalar):
            return self._pack_scalars(values, typ.cls).view(np.int64).reshape(-1, 1)
        if isinstance(typ, Record) and typ.cls is tuple:
            return self._pack_fields(_fields(tuple, values, self.population), typ, len(values))
        new = list({id(value): value for value in values if id(value) not in self._packed}.values())
        if new:
            assert isinstance(typ, ResolvedList | Record)
            pack: Any = self._pack_lists if isinstance(typ, ResolvedList) else self._pack_containers
            words = pack(new, typ)
            self._packed.update(
                zip(map(id, new), zip(new, itertools.repeat(typ), words), strict=True)
            )
            if len(new) == len(values):
                return words
        _, types, rows = zip(*(self._packed[id(value)] for value in values), strict=True)
        if any(other is not typ and other != typ for other in types):
            cause = "is shared with another attribute, and used differently there"
            raise TypeMismatch(cause, "Reach it through one attribute only.")
        return np.array(rows)

    def _pack_scalars(self, values: Sequence[Any], cls: type) -> NDArray[Any]:
        """Convert numbers, labels or agents of one class to a word each."""
        try:
            if cls is AGENT.cls:
                values = [self.population.numbers[id(value)] for value in values]
            elif cls not in NUMBERS:
                values = [self._labels.number(label) for label in values]
            return np.array(values, _STORAGE_DTYPES.get(cls, np.int64))
        except (KeyError, OverflowError):
            cause = "holds a huge number, or an agent of another model"
            raise TypeMismatch(cause, NO_REMEDY) from None

    def _pack_fields(self, fields: list[Sequence[Any]], typ: Record, count: int) -> Words:
        return np.hstack([np.empty((count, 0), np.int64), *map(self.pack, fields, typ.fields)])

    def _pack_lists(self, lists: Sequence[list[Any]], typ: ResolvedList) -> Words:
        """Copy the lists' items and headers into the arena, and return the headers' addresses."""
        lengths = np.fromiter(map(len, lists), np.int64, len(lists))
        items = self.pack(list(itertools.chain.from_iterable(lists)), typ.items)
        starts = self._copy_in(items) + 8 * items.shape[1] * (np.cumsum(lengths) - lengths)
        addresses = self._copy_in(np.column_stack([starts, lengths, lengths]))
        addresses += 8 * LIST_HEADER_WORDS * np.arange(len(lists)).reshape(-1, 1)
        self._lists.update(zip(addresses[:, 0].tolist(), lists, strict=True))
        if typ.changes:
            self._changing_lists.append((typ, lists, addresses))
        return addresses

    def _pack_containers(self, containers: Sequence[Any], typ: Record) -> Words:
        """Pack dictionaries, arrays and the like by their layout's fields."""
        fields, update = _fields(typ.cls, containers, self.population), _layout(typ.cls).update
        if (definition := self._definitions.get(typ.cls)) is not None and any(
            typ.cls.definition_of(one) is not definition for one in containers
        ):
            raise TypeMismatch(
                f"holds a {typ.cls.__name__} of another definition", REDEFINED_REMEDY
            )
        words = self._pack_fields(fields, typ, len(containers))
        self._containers.update(zip(words[:, 0].tolist(), containers, strict=True))
        if update and any(map(_changes, typ.fields[:2])):
            self._changing_containers.append((update, containers, fields))
        return words

    def _copy_in(self, words: Words) -> Any:
        """Copy the words into the arena, and return their address."""
        start, self.top = self.top, self.top + words.size
        if self.top > len(self.arena) // 4:  # the rest is for the lists that the program makes
            raise ArenaFull
        self.arena[start : self.top] = words.reshape(-1)
        return self._start + 8 * start

    def check_arrays(self) -> None:
        """Raise TypeMismatch if a changing array overlaps another, as their copies would not."""
        changing = {id(x) for _, group, _ in self._changing_containers for x in group}
        packed = (item for item, *_ in self._packed.values())
        rows = [x for x in packed if type(x) is np.ndarray and x.ndim == 1] if changing else []
        if all(row.base is None for row in rows):
            return
        start, step, size = np.array([(row.ctypes.data, *row.strides, len(row)) for row in rows]).T
        changes = np.array([id(row) in changing and row.flags.writeable for row in rows])
        owners = np.repeat(np.arange(len(rows)), size)
        positions = np.arange(len(owners)) - (np.cumsum(size) - size)[owners]
        addresses = start[owners] + step[owners] * positions
        order = np.argsort(addresses)
        may_change = changes[owners[order]]
        if np.any((np.diff(addresses[order]) == 0) & (may_change[1:] | may_change[:-1])):
            raise TypeMismatch(
                "is an array that it changes, and that shares its memory with another",
                "Keep only the whole array, and take the part where it is needed.",
            )

    def update_containers(self) -> None:
        """Write the program's changes back into Python's lists and other containers."""
        for typ, lists, addresses in self._changing_lists:
            for old, items in zip(lists, self._contents(addresses, typ), strict=True):
                old[:] = items
        for update, containers, fields in self._changing_containers:
            for arguments in zip(containers, *fields, strict=True):
                update(*arguments)

    def unpack(self, words: Words, typ: Type | None) -> list[Any]:
        """Convert rows of words back to Python values."""
        if typ is None or isinstance(typ, Constant):
            return [typ and typ.value] * len(words)
        if isinstance(typ, Scalar):
            return self._unpack_scalars(words[:, 0].copy(), typ.cls)
        if isinstance(typ, Union):
            values, at = [None] * len(words), 1
            for tag, member in enumerate(typ.members):
                rows = np.flatnonzero(words[:, 0] == tag)
                part = words[rows, at : (at := at + len(member.words))]
                for row, value in zip(rows.tolist(), self.unpack(part, member), strict=True):
                    values[row] = value
            return values
        if isinstance(typ, Record) and typ.cls is tuple:
            return list(self._unpack_fields(words, typ)) or [()] * len(words)
        return self._unpack_containers(words, typ)

    def _unpack_containers(self, words: Words, typ: Any) -> list[Any]:
        """Return the container for each address, and build those that the program has made."""
        found: dict[int, Any] = self._lists if isinstance(typ, ResolvedList) else self._containers
        addresses = words[:, 0].tolist()
        new = {address: row for row, address in enumerate(addresses) if address not in found}
        if new and isinstance(typ, ResolvedList):
            found.update(zip(new, self._contents(words[list(new.values())], typ), strict=True))
        elif new:
            views = [at for at in new if self._header(at)[2] < 0]
            own = {at: new[at] for at in new.keys() - views}
            rows = self._unpack_fields(words[list(own.values())], typ)
            build: Any = _layout(typ.cls, self._definitions.get(typ.cls)).build
            found.update(zip(own, itertools.starmap(build, rows), strict=True))
            for address in views:
                found[address] = self._unpack_view(words[new[address]], typ)
        return [found[address] for address in addresses]

    def _header(self, address: int) -> list[int]:
        """Return a list's address of items, its length and its capacity."""
        at = (address - self._start) // 8
        return self.arena[at : at + LIST_HEADER_WORDS].tolist()

    def _unpack_view(self, words: Words, typ: Record) -> object:
        """Rebuild the slice of an array that `heap.slice_view` has made."""
        first, length, capacity = self._header(words[0])
        (base,) = self._unpack_containers(np.array([[-capacity, *words[1:]]]), typ)
        start = (first - self._header(-capacity)[0]) // 8
        return base[start : start + length]

    def _unpack_scalars(self, words: Words, cls: type) -> list[Any]:
        if cls in NUMBERS:
            numbers: NDArray[Any] = words.view(_STORAGE_DTYPES.get(cls, np.int64)).astype(cls)
            return list(numbers) if issubclass(cls, np.generic) else numbers.tolist()
        table = self.population.agents if cls is AGENT.cls else self._labels.in_order
        found = [table[number] for number in words.tolist()]
        return list(map(np.str_, found)) if cls is np.str_ else found

    def _unpack_fields(self, words: Words, typ: Record) -> "zip[tuple[Any, ...]]":
        ends = itertools.accumulate((len(field.words) for field in typ.fields), initial=0)
        parts = (words[:, start:end] for start, end in itertools.pairwise(ends))
        return zip(*map(self.unpack, parts, typ.fields), strict=True)

    def _contents(self, addresses: Words, typ: ResolvedList) -> list[list[Any]]:
        """Read the items of the lists at these addresses."""
        headers = (addresses[:, 0] - self._start) // 8
        starts, lengths = (self.arena[headers] - self._start) // 8, self.arena[headers + 1]
        ends, width = np.cumsum(lengths), len(typ.items.words) if typ.items else 0
        firsts = np.repeat(starts - width * (ends - lengths), lengths)
        firsts += width * np.arange(len(firsts))
        items = self.unpack(self.arena[firsts[:, None] + np.arange(width)], typ.items)
        return [items[start:end] for start, end in itertools.pairwise([0, *ends.tolist()])]
