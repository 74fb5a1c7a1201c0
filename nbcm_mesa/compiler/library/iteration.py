"""Overloads of the functions that iterate: `zip`, `min`, `sorted`, `itertools` and the like."""

import bisect
import collections
import functools
import heapq
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from nbcm_mesa.compiler import heap
from nbcm_mesa.compiler.intrinsics import fall_back, refuse
from nbcm_mesa.compiler.library.hashing import members_of
from nbcm_mesa.compiler.library.sequences import CHANGED_IN_LOOP, Item, SequenceMethods, map_tuple
from nbcm_mesa.compiler.operators import begin_iteration, has_method
from nbcm_mesa.compiler.registry import overload, unchecked

Key = Callable[[Item], Any] | None
_NOTHING = object()
_MOST_SORTED_BY_RANK = 32  # so few are sorted fastest by comparing all pairs, without branches


@overload(iter)
def _iter(items: Iterable[Item]) -> Iterator[Item]:
    return (item for item in items)


@overload(next)
def _next(items: Iterator[Item], default: Item = _NOTHING) -> Item:
    if hasattr(items, "__len__"):
        raise TypeError
    for item in items:
        return item
    if default is _NOTHING:
        raise StopIteration
    return default


@overload(enumerate)
def _enumerate(iterable: Iterable[Item], start: int = 0) -> Iterator[tuple[int, Item]]:
    return _numbered(begin_iteration(iterable), operator.index(start))


def _numbered(items: Iterable[Item], index: int) -> Iterator[tuple[int, Item]]:
    for item in items:
        yield index, item
        index += 1


@dataclass(eq=False)
class FixedSize(SequenceMethods):
    """A deque or a dictionary's view, for a loop that Python would end if its size changed."""

    row: Any
    size: int

    def __len__(self) -> int:
        return self.size if len(self.row) == self.size else fall_back(CHANGED_IN_LOOP)

    def at(self, index: int) -> Item:
        return self.row.at(index)


def _indexable(items: Any) -> Any:
    """Return something with a length and indices, for `zip` and `reversed`."""
    if isinstance(items, (dict, collections.deque, collections.abc.MappingView)):
        row: Any = items.keys() if isinstance(items, dict) else items
        return FixedSize(row, len(row)) if has_method(row, "at") else list(row)
    if not (isinstance(items, list) or has_method(items, "at")):
        # Using a generator up ahead of time could reorder its effects.
        remedy = "If going through it draws and changes nothing, make a list of it."
        refuse("it gives zip or reversed something without positions", remedy)
    return items


@overload(zip)
def _zip(first: Iterable[Item], *others: Any, strict: bool = False) -> Iterator[tuple[Item, ...]]:
    return _zipped(begin_iteration(first), map_tuple(_indexable, others), strict)


def _zipped(first: Iterable[Item], rows: tuple[Any, ...], strict: bool) -> Iterator[Any]:
    """Iterate over the first operand of `zip`, and index the others."""
    index = 0
    for item in first:
        for row in rows:
            if index >= len(row):
                if strict:
                    raise ValueError
                return
        yield (item,) + _items_at(rows, index)  # noqa: RUF005
        index += 1
    for row in rows:
        if strict and index != len(row):
            raise ValueError


def _items_at(rows: tuple[Any, ...], index: int) -> tuple[Item, ...]:
    return map_tuple(lambda row: row[index], rows)


@overload(map)
def _map(function: Callable[..., Item], *rows: Iterable[Item]) -> Iterator[Item]:
    return (function(*items) for items in zip(*rows, strict=False))


@overload(filter)
def _filter(function: Key, items: Iterable[Item]) -> Iterator[Item]:
    return (item for item in items if (item if function is None else function(item)))


@overload(reversed)
def _reversed(items: Sequence[Item]) -> Iterator[Item]:
    row = _indexable(items)
    return (row[index] for index in range(len(row) - 1, -1, -1))


@overload(any)
def _any(items: Iterable[Item]) -> bool:
    for item in items:  # noqa: SIM110
        if item:
            return True
    return False


overload(all)(lambda items: not any(not item for item in items))


def _extreme(beats: Callable[[Any, Any], bool]) -> Callable[..., Item]:
    """Make `min` or `max` from a comparison."""

    def extreme(*given: Any, key: Key = None, default: Item = _NOTHING) -> Item:
        if len(given) != 1 and default is not _NOTHING:
            raise TypeError
        if len(given) == 2 and key is None:
            return given[1] if beats(given[1], given[0]) else given[0]
        is_first = True
        for item in _in_any_order(given[0], key) if len(given) == 1 else given:
            score = item if key is None else key(item)
            if is_first or beats(score, record):  # type: ignore[has-type]  # noqa: F821
                best, record, is_first = item, score, False  # noqa: F841
        if not is_first:
            return best
        if default is _NOTHING:
            raise ValueError
        return default

    return extreme


overload(min)(_extreme(operator.lt))
overload(max)(_extreme(operator.gt))


def _in_any_order(items: Any, key: Key) -> Iterable[Item]:
    """Let a set be iterated if there is no key: its members never tie, so order is moot."""
    return members_of(items) if key is None else items


@overload(sorted)
def _sorted(items: Iterable[Item], /, *, key: Key = None, reverse: bool = False) -> list[Item]:
    """Sort stably. All stable sorts agree, as long as the keys have an order."""
    row = list(_in_any_order(items, key))
    keys = row if key is None else [key(item) for item in row]
    for one in keys:
        if one != one:
            fall_back("it sorted a NaN")
    operator.index(reverse)  # which earlier versions of Python ask for

    def before(first: Item, second: Item) -> bool:
        return second < first if reverse else first < second

    result = list(row)
    if len(row) <= _MOST_SORTED_BY_RANK:
        for index in range(len(row)):
            heap.put_at(result, _rank(keys, index, before), heap.item_at(row, index))
    else:
        for slot, index in enumerate(_merged_order(keys, before)):
            result[slot] = row[index]
    return result


@unchecked
def _rank(keys: list[Item], index: int, before: Callable[[Item, Item], bool]) -> int:
    """Count the keys that a stable sort puts before the one at `index`."""
    rank, own = 0, heap.item_at(keys, index)
    for earlier in range(index):
        rank += not before(own, heap.item_at(keys, earlier))
    for later in range(index + 1, len(keys)):
        rank += bool(before(heap.item_at(keys, later), own))
    return rank


def _merged_order(keys: list[Item], before: Callable[[Item, Item], bool]) -> list[int]:
    """Return the indices of the keys in sorted order, by a bottom-up merge sort."""
    size, width = len(keys), 1
    order, merged = list(range(size)), list(range(size))
    while width < size:
        for start in range(0, size, 2 * width):
            middle, end = min(start + width, size), min(start + 2 * width, size)
            left, right = start, middle
            for slot in range(start, end):
                if left == middle or (
                    right < end and before(keys[order[right]], keys[order[left]])
                ):
                    merged[slot], right = order[right], right + 1
                else:
                    merged[slot], left = order[left], left + 1
        order, merged, width = merged, order, 2 * width
    return order


@overload(heapq.nsmallest)
def _nsmallest(n: int, iterable: Iterable[Item], key: Key = None) -> list[Item]:
    return sorted(iterable, key=key)[:n] if operator.index(n) > 0 else []


@overload(heapq.nlargest)
def _nlargest(n: int, iterable: Iterable[Item], key: Key = None) -> list[Item]:
    return sorted(iterable, key=key, reverse=True)[:n] if operator.index(n) > 0 else []


overload(operator.itemgetter)(lambda key: lambda items: items[key])
overload(operator.attrgetter)(lambda name: lambda owner: getattr(owner, name))
overload(itertools.repeat)(lambda item, times: (item for _ in range(times)))
overload(itertools.chain)(lambda *rows: (item for row in rows for item in row))


@overload(bisect.bisect_right)
def _bisect(row: Sequence[Item], item: Item, lo: int = 0, hi: int | None = None) -> int:
    lo, end = operator.index(lo), len(row) if hi is None else operator.index(hi)
    if lo < 0 or end < 0:
        fall_back("it gave bisect a negative bound")
    while lo < end:
        middle = (lo + end) // 2
        lo, end = (lo, middle) if item < row[middle] else (middle + 1, end)
    return lo


overload(itertools.accumulate)(
    lambda items, func=operator.add: _totals(begin_iteration(items), func)
)


def _totals(items: Iterable[Item], func: Callable[..., Item]) -> Iterator[Item]:
    is_first = True
    for item in items:
        total = item if is_first else func(total, item)  # type: ignore[has-type]  # noqa: F821
        is_first = False
        yield total


@overload(functools.reduce)
def _reduce(function: Callable[..., Item], items: Iterable[Item], *first: Item) -> Item:
    return list(itertools.accumulate(itertools.chain(first, items), function))[-1]


@overload(itertools.combinations)
def _combinations(items: Iterable[Item], r: int) -> Iterator[tuple[Item, Item]]:
    if r != 2:
        refuse("it takes combinations of more or fewer than two", "Write the loops out.")
    row = list(items)
    return ((row[i], row[j]) for i in range(len(row)) for j in range(i + 1, len(row)))


overload(itertools.pairwise)(lambda items: _neighboring_pairs(begin_iteration(items)))


def _neighboring_pairs(items: Iterable[Item]) -> Iterator[tuple[Item, Item]]:
    is_first = True
    for item in items:
        if not is_first:
            yield previous, item  # type: ignore[has-type]  # noqa: F821
        previous, is_first = item, False  # noqa: F841


@overload(itertools.product)
def _product(first: Iterable[Item], second: Iterable[Item]) -> Iterator[tuple[Item, Item]]:
    rows, columns = list(first), list(second)
    return ((one, other) for one in rows for other in columns)


@overload(itertools.islice)
def _islice(items: Iterable[Item], stop: int) -> Iterator[Item]:
    if operator.index(stop) < 0:
        raise ValueError
    return _first(begin_iteration(items), stop)


def _first(items: Iterable[Item], stop: int) -> Iterator[Item]:
    if stop:
        for count, item in enumerate(items, 1):
            yield item
            if count == stop:
                return
