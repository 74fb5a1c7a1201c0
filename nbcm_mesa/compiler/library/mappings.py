"""Dictionaries in compiled code, with `defaultdict` and `Counter`."""

import collections
import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from nbcm_mesa.compiler import heap
from nbcm_mesa.compiler.calls import is_callable
from nbcm_mesa.compiler.intrinsics import fall_back, refuse
from nbcm_mesa.compiler.layouts import Layout, refill, register_layout
from nbcm_mesa.compiler.library.hashing import HashTable
from nbcm_mesa.compiler.library.sequences import CHANGED_IN_LOOP, Item, is_same
from nbcm_mesa.compiler.literals import parts_of
from nbcm_mesa.compiler.marshal import CONSTANTS
from nbcm_mesa.compiler.registry import attribute, methods_of, overload, represents
from nbcm_mesa.compiler.user_types import Factory

_NOTHING = object()


@represents(type({}.keys()))
@dataclass(eq=False)
class DictionaryView:
    """A dictionary's keys, values or pairs."""

    owner: "Dictionary"
    part: str

    def __len__(self) -> int:
        return len(self.owner)

    def at(self, index: int) -> Item:
        key, value = heap.item_at(self.owner.store, index), heap.item_at(self.owner.entries, index)
        return key if self.part == "keys" else value if self.part == "values" else (key, value)

    def __iter__(self) -> Iterator[Item]:
        return self.first(len(self.owner))

    def first(self, size: int) -> Iterator[Item]:
        """Yield `size` items, and fall back if the keys change, as Python then raises."""
        keys = self.owner.store
        if len(keys) != size:
            fall_back(CHANGED_IN_LOOP)
        for index in range(size):
            key = heap.item_at(keys, index)
            yield self.at(index)
            if len(keys) != size or not is_same(heap.item_at(keys, index), key):
                fall_back(CHANGED_IN_LOOP)

    def __contains__(self, wanted: Item) -> bool:
        if self.part == "keys":
            return wanted in self.owner
        return any(is_same(item, wanted) for item in self)


@represents(dict)
@dataclass(eq=False)
class Dictionary(HashTable):
    """A `dict` on the heap. `entries` has the value for each key in `store`."""

    store: list[Item]
    entries: list[Item]
    lookup: list[int]

    def __iter__(self) -> Iterator[Item]:
        return iter(self.keys())

    def keys(self) -> DictionaryView:
        return DictionaryView(self, "keys")

    def values(self) -> DictionaryView:
        return DictionaryView(self, "values")

    def items(self) -> DictionaryView:
        return DictionaryView(self, "items")

    def __getitem__(self, key: Item) -> Item:
        index = self.find(key)
        return heap.item_at(self.entries, index) if index >= 0 else self.missing(key)

    def missing(self, key: Item) -> Item:
        return fall_back("a key was not there")

    def get(self, key: Item, default: Item = None) -> Item:
        index = self.find(key)
        return heap.item_at(self.entries, index) if index >= 0 else default

    def __setitem__(self, key: Item, value: Item) -> None:
        if (index := self.find(key)) >= 0:
            heap.put_at(self.entries, index, value)
        else:
            heap.append(self.store, key)
            heap.append(self.entries, value)

    def setdefault(self, key: Item, default: Item = None) -> Item:
        if key not in self:
            self[key] = default
        return self[key]

    def pop(self, key: Item, default: Item = _NOTHING) -> Item:
        if (index := self.find(key)) < 0:
            return fall_back("a key was not there") if default is _NOTHING else default
        self.drop(index)
        return self.entries.pop(index)

    def __delitem__(self, key: Item) -> None:
        self.pop(key)

    def update(self, more: Any) -> None:
        for key, value in more.items() if isinstance(more, dict) else more:
            self[key] = value

    def clear(self) -> None:
        for part in (self.store, self.entries, self.lookup):
            part.clear()

    def copy(self) -> Any:
        return dict(self) if type(self) is dict else refuse("it copies a Counter")


@overload(dict)
def _dict(pairs: Any = (), **named: Item) -> Dictionary:
    made = Dictionary([], [], [])
    made.update(pairs)
    made.update(named)
    return made


@attribute(type, "fromkeys")
def _fromkeys(cls: type) -> Callable[..., Any]:
    if cls is not dict:
        refuse("it calls fromkeys of a special dictionary")
    return lambda keys, value=None: dict((key, value) for key in keys)  # noqa: C402


@methods_of(dict)
class ShortDictionary:
    """A dictionary in registers. Any use but `len` and `items` moves it to the heap."""

    def __len__(self) -> int:
        return len(parts_of(self))

    def items(self) -> "Pairs":
        return Pairs(parts_of(self))


@represents(type({}.items()))
@dataclass(eq=False)
class Pairs:
    """The `items()` of a ShortDictionary."""

    row: tuple[tuple[Item, Item], ...]

    def __len__(self) -> int:
        return len(self.row)

    def __iter__(self) -> tuple[tuple[Item, Item], ...]:
        return self.row


@represents(collections.defaultdict)
@dataclass(eq=False)
class DefaultDictionary(Dictionary):
    """A `collections.defaultdict`."""

    default_factory: Callable[[], Item]

    def missing(self, key: Item) -> Item:
        factory: Any = self.default_factory
        self[key] = value = (
            factory(0) if factory is int or factory is float or factory is bool else factory()
        )
        return value

    def copy(self) -> Any:
        return collections.defaultdict(self.default_factory, self)


@overload(collections.defaultdict)
def _defaultdict(factory: Any = None, pairs: Any = (), /, **named: Item) -> DefaultDictionary:
    if factory is not None and not is_callable(factory):
        raise TypeError
    made = DefaultDictionary([], [], [], factory)
    made.update(pairs)
    made.update(named)
    return made


@represents(collections.Counter)
@dataclass(eq=False)
class Counter(Dictionary):
    """A `collections.Counter`."""

    def missing(self, key: Item) -> int:
        return 0

    def __delitem__(self, key: Item) -> None:
        self.pop(key, None)

    def update(self, more: Any) -> None:
        if isinstance(more, dict):
            refuse(
                "it adds a dictionary to a Counter",
                "Add each count in a loop: counter[key] += count.",
            )
        for key in more:
            self[key] += 1

    def total(self) -> int:
        return sum(self.values())

    def most_common(self, n: int | None = None) -> list[tuple[Item, int]]:
        ranked = sorted(self.items(), key=operator.itemgetter(1), reverse=True)
        return ranked if n is None else ranked[: max(operator.index(n), 0)]


@overload(collections.Counter)
def _counter(items: Iterable[Item] = ()) -> Counter:
    made = Counter([], [], [])
    made.update(items)
    return made


def _fields(held: dict[Item, Item]) -> tuple[list[Item], ...]:
    return list(held), list(held.values()), []


def _pairs(keys: list[Item], values: list[Item], *_: object) -> dict[Item, Item]:
    return dict(zip(keys, values, strict=True))


def _update(old: dict[Item, Item], *fields: Any) -> None:
    refill(old, _pairs(*fields))


def _built_in_factory(held: collections.defaultdict[Item, Item]) -> object:
    """Return the factory if it is a class such as `float`, and else None."""
    return next((cls for cls in CONSTANTS if cls is held.default_factory), None)


def _fields_with_factory(held: collections.defaultdict[Item, Item]) -> tuple[object, ...]:
    factory = held.default_factory
    return *_fields(held), factory if factory is _built_in_factory(held) else Factory(factory)


def _build_with_factory(*fields: Any) -> collections.defaultdict[Item, Item]:
    factory = fields[-1].function if type(fields[-1]) is Factory else fields[-1]
    return collections.defaultdict(factory, _pairs(*fields))


register_layout(dict, Dictionary, Layout(_fields, _pairs, _update))
register_layout(
    collections.Counter,
    Counter,
    Layout(_fields, lambda *x: collections.Counter(_pairs(*x)), _update),
)
register_layout(
    collections.defaultdict,
    DefaultDictionary,
    Layout(_fields_with_factory, _build_with_factory, _update, _built_in_factory),
)
