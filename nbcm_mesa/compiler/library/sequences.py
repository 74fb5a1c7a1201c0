"""Lists, tuples, ranges and deques in compiled code."""

import collections
import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from nbcm_mesa.compiler import heap
from nbcm_mesa.compiler.intrinsics import fall_back
from nbcm_mesa.compiler.layouts import Layout, refill, register_layout
from nbcm_mesa.compiler.literals import is_short, parts_of
from nbcm_mesa.compiler.records import is_same_record
from nbcm_mesa.compiler.registry import methods_of, overload, represents, specialized, unchecked
from nbcm_mesa.compiler.types import ListOf

Item = Any  # whatever a user keeps in a container
CHANGED_IN_LOOP = "it changed a dictionary or deque while looping over it"


@unchecked
def position(index: int, size: int) -> int:
    """Resolve an index that may be negative, and fall back if it is out of range."""
    at = operator.index(index)
    at = at + size if at < 0 else at
    if not 0 <= at < size:
        fall_back("an index was out of range")
    return at


def positions(key: slice, size: int) -> range:
    """Return the indices that a slice selects, as `slice.indices` does."""
    step = 1 if key.step is None else operator.index(key.step)
    first, last = (0, size) if step > 0 else (size - 1, -1)

    def bound(given: int | None, default: int) -> int:
        if given is None:
            return default
        at = operator.index(given)
        return min(max(at + size if at < 0 else at, min(first, last)), max(first, last))

    return range(bound(key.start, first), bound(key.stop, last), step)


def map_tuple(function: Callable[[Item], Item], row: tuple[Item, ...]) -> tuple[Item, ...]:
    """Map a function over a tuple by recursion, so that each item keeps its own type."""
    return (function(row[0]),) + map_tuple(function, row[1:]) if row else ()  # noqa: RUF005


def is_same(first: Item, second: Item) -> bool:
    """Compare items as containers do. Fall back on a NaN, which they compare by identity."""
    if isinstance(first, float) and first != first:
        fall_back("it looked for a NaN")
    return is_same_record(first, second) or bool(first == second)


def _in_order(first: Item, second: Item, test: Callable[[Item, Item], bool]) -> bool:
    """Decide a comparison of sequences by their first items that differ."""
    if test is operator.eq:
        return False
    if isinstance(second, float) and second != second:
        fall_back("it ordered by a NaN")
    return test(first, second)


class SequenceMethods:
    """The methods that read a sequence, given its `__len__` and `at`."""

    __len__: Callable[[], int]
    at: Callable[[int], Item]  # the index is in range

    def rebuilt_from(self, items: list[Item]) -> Any:
        """Make a sequence of this class from a list."""
        return items

    def is_same_class(self, other: object) -> bool:
        return isinstance(other, tuple) if type(self) is tuple else type(other) is type(self)

    @unchecked
    def __iter__(self) -> Iterator[Item]:
        index = 0
        while index < len(self):
            yield self.at(index)
            index += 1

    def __getitem__(self, key: int | slice) -> Item:
        if isinstance(key, slice):
            return self.rebuilt_from([self.at(index) for index in positions(key, len(self))])
        return self.at(position(key, len(self)))

    def __contains__(self, wanted: Item) -> bool:
        for item in self:  # noqa: SIM110
            if is_same(item, wanted):
                return True
        return False

    def index(self, wanted: Item) -> int:
        for index, item in enumerate(self):
            if is_same(item, wanted):
                return index
        raise ValueError

    def count(self, wanted: Item) -> int:
        return sum(is_same(item, wanted) for item in self)

    def copy(self) -> Any:
        return self.rebuilt_from(list(self))

    def __add__(self, other: Any) -> Any:
        return self.rebuilt_from([*self, *other]) if self.is_same_class(other) else NotImplemented

    def __mul__(self, times: int) -> Any:
        if hasattr(times, "__len__"):
            return NotImplemented
        return self.rebuilt_from([item for _ in range(times) for item in self])

    __rmul__ = __mul__

    def compare(self, other: Any, test: Callable[[Item, Item], bool]) -> Any:
        """Compare two sequences lexicographically."""
        if not self.is_same_class(other):
            return NotImplemented
        if is_short(self) and is_short(other):
            return _compare_tuples(parts_of(self), parts_of(other), test)
        for mine, theirs in zip(self, other, strict=False):
            if not is_same(mine, theirs):
                return _in_order(mine, theirs, test)
        return test(len(self), len(other))

    def __eq__(self, other: object) -> Any:
        if self.is_same_class(other) or hasattr(other, "ndim"):
            return self.compare(other, operator.eq)
        return False

    def __lt__(self, other: object) -> Any:
        return self.compare(other, operator.lt)

    def __le__(self, other: object) -> Any:
        return self.compare(other, operator.le)

    def __gt__(self, other: object) -> Any:
        return self.compare(other, operator.gt)

    def __ge__(self, other: object) -> Any:
        return self.compare(other, operator.ge)


def _compare_tuples(first: Any, second: Any, test: Callable[[Item, Item], bool]) -> bool:
    """Compare two short tuples by recursion, so that each item keeps its own type."""
    if not (first and second):
        return test(len(first), len(second))
    if is_same(first[0], second[0]):
        return _compare_tuples(first[1:], second[1:], test)
    return _in_order(first[0], second[0], test)


@methods_of(list)
class ShortList(SequenceMethods):
    """A list in registers. Any change moves it to the heap."""

    def __len__(self) -> int:
        return len(parts_of(self))

    def at(self, index: int) -> Item:
        return _pick(parts_of(self), index)


def _pick(row: tuple[Item, ...], index: int) -> Item:
    """Index a short tuple at run time, by a binary search."""
    if len(row) < 2:
        return row[0]
    half = len(row) // 2
    return _pick(row[:half], index) if index < half else _pick(row[half:], index - half)


@methods_of(tuple)
class Tuple(ShortList):
    """A tuple in registers."""

    def rebuilt_from(self, items: list[Item]) -> Any:
        return LongTuple(items)


@methods_of(ListOf)
class List(SequenceMethods):
    """A list on the heap."""

    def at(self, index: int) -> Item:
        return heap.item_at(self, index)

    def append(self, item: Item) -> None:
        heap.append(self, item)

    def extend(self, items: Iterable[Item]) -> None:
        if isinstance(items, list):  # it may be this very list
            for index in range(len(items)):
                heap.append(self, items[index])
        else:
            for item in items:
                heap.append(self, item)

    def __iadd__(self, items: Any) -> Any:
        if isinstance(items, (np.ndarray, np.generic)):  # NumPy's addition comes first
            return NotImplemented
        self.extend(items)
        return self

    def __setitem__(self, key: int | slice, item: Item) -> None:
        if not isinstance(key, slice):
            heap.put_at(self, position(key, len(self)), item)
            return
        span = positions(key, len(self))
        if span.step != 1:
            fall_back("it assigned to a slice with a step")
        tail = [*item, *self[max(span.start, span.stop) :]]
        heap.set_length(self, span.start)
        self.extend(tail)

    def __delitem__(self, key: int | slice) -> None:
        if isinstance(key, slice):
            self[key] = ()
        else:
            self.pop(key)

    def pop(self, index: int = -1) -> Item:
        at, last = position(index, len(self)), len(self) - 1
        item = self.at(at)
        for slot in range(at, last):
            heap.put_at(self, slot, self.at(slot + 1))
        heap.set_length(self, last)
        return item

    def insert(self, index: int, item: Item) -> None:
        at = positions(slice(index, None), len(self)).start
        heap.append(self, item)
        for slot in range(len(self) - 1, at, -1):
            heap.put_at(self, slot, self.at(slot - 1))
        heap.put_at(self, at, item)

    def remove(self, item: Item) -> None:
        self.pop(self.index(item))

    def clear(self) -> None:
        heap.set_length(self, 0)

    def reverse(self) -> None:
        self[:] = self[::-1]

    def sort(self, *, key: Callable[[Item], Any] | None = None, reverse: bool = False) -> None:
        self[:] = sorted(self, key=key, reverse=reverse)


@overload(list)
def _list(items: Iterable[Item] = ()) -> list[Item]:
    made: list[Item] = []
    for item in items:
        heap.fill(made, item)
    return made


@dataclass(eq=False)
class ListBacked(SequenceMethods):
    """A sequence that keeps its items in a list."""

    store: list[Item]

    def __len__(self) -> int:
        return len(self.store)

    def at(self, index: int) -> Item:
        return heap.item_at(self.store, index)


@represents(tuple)
@dataclass(eq=False)
class LongTuple(ListBacked):
    """A tuple whose length is not known at compile time."""

    def rebuilt_from(self, items: list[Item]) -> Any:
        return LongTuple(items)


@overload(tuple)
@specialized
def _tuple(items: Iterable[Item] = ()) -> Any:
    return parts_of(items) if is_short(items) else LongTuple(list(items))


@represents(collections.deque)
@dataclass(eq=False)
class Deque(ListBacked):
    """A `collections.deque`."""

    maxlen: int | None

    def rebuilt_from(self, items: list[Item]) -> Any:
        return fall_back("it sliced, joined or repeated a deque")

    def copy(self) -> "Deque":
        return Deque(list(self.store), self.maxlen)

    def __iter__(self) -> Iterator[Item]:
        return self.unchanged_items(list(self.store))

    def unchanged_items(self, before: list[Item]) -> Iterator[Item]:
        """Yield the items, and fall back if they change meanwhile, as Python then raises."""
        store, size = self.store, len(before)
        for index in range(size):
            if len(store) != size or not heap.has_same_item(store, before, index):
                fall_back(CHANGED_IN_LOOP)
            yield self.at(index)
        if len(store) != size or not all(heap.has_same_item(store, before, i) for i in range(size)):
            fall_back(CHANGED_IN_LOOP)

    def append(self, item: Item) -> None:
        self.store.append(item)
        if self.maxlen is not None and len(self) > self.maxlen:
            self.store.pop(0)

    def appendleft(self, item: Item) -> None:
        self.store.insert(0, item)
        if self.maxlen is not None and len(self) > self.maxlen:
            self.store.pop()

    def extend(self, items: Iterable[Item]) -> None:
        for item in list(items):
            self.append(item)

    def __setitem__(self, index: int, item: Item) -> None:
        self.store[operator.index(index)] = item

    def pop(self) -> Item:
        return self.store.pop()

    def popleft(self) -> Item:
        return self.store.pop(0)

    def remove(self, item: Item) -> None:
        self.store.remove(item)

    def clear(self) -> None:
        self.store.clear()


@overload(collections.deque)
def _deque(iterable: Iterable[Item] = (), maxlen: int | None = None) -> Deque:
    if maxlen is not None and not (type(maxlen) is int and maxlen >= 0):
        raise ValueError
    made = Deque([], maxlen)
    made.extend(iterable)
    return made


@represents(range)
@dataclass(eq=False)
class IntegerRange(SequenceMethods):
    """A `range`."""

    start: int
    stop: int
    step: int

    def __len__(self) -> int:
        return max(0, -((self.start - self.stop) // self.step))

    @unchecked
    def at(self, index: int) -> int:
        return self.start + index * self.step

    def rebuilt_from(self, items: list[Item]) -> Any:
        return fall_back("it sliced, joined or repeated a range")

    def compare(self, other: Any, test: Callable[[Item, Item], bool]) -> Any:
        return SequenceMethods.compare(self, other, test) if test is operator.eq else NotImplemented

    def __iter__(self) -> Iterator[int]:
        number, stop, step = self.start, self.stop, self.step
        while number < stop if step > 0 else number > stop:
            yield number
            number += step


@overload(range)
def _range(start: int, stop: int | None = None, step: int = 1) -> IntegerRange:
    if stop is None:
        return IntegerRange(0, operator.index(start), 1)
    if not step:
        raise ValueError
    return IntegerRange(operator.index(start), operator.index(stop), operator.index(step))


register_layout(tuple, LongTuple, Layout(lambda items: (list(items),), tuple, lambda *_: None))
register_layout(
    collections.deque,
    Deque,
    Layout(
        lambda items: (list(items), items.maxlen),
        collections.deque,
        lambda old, items, _: refill(old, items),
    ),
)
