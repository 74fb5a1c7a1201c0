"""Sets and frozensets in compiled code. Only Python knows the order of their members."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from nbcm_mesa.compiler import heap
from nbcm_mesa.compiler.arithmetic import bits_of
from nbcm_mesa.compiler.intrinsics import fall_back, refuse
from nbcm_mesa.compiler.layouts import Layout, register_layout
from nbcm_mesa.compiler.library.hashing import HashTable, hash_of, members_of
from nbcm_mesa.compiler.library.sequences import Item, SequenceMethods
from nbcm_mesa.compiler.literals import parts_of
from nbcm_mesa.compiler.records import is_dataclass_instance
from nbcm_mesa.compiler.registry import methods_of, overload, represents, specialized
from nbcm_mesa.compiler.remedies import SET_REMEDY


@specialized
def _is_alike(first: Item, second: Item) -> bool:
    """Whether two equal keys also have the same classes and signs."""
    if type(first) is not type(second):
        return False
    if isinstance(first, tuple):
        return all(_is_alike(a, b) for a, b in zip(first, second, strict=True))
    return not isinstance(first, float) or bits_of(first) == bits_of(second)


class SetMethods(HashTable):
    """What sets and frozensets have in common."""

    def __iter__(self) -> Iterator[Item]:
        return refuse("it goes through a set, whose order only Python knows", SET_REMEDY)

    def __eq__(self, other: Any) -> Any:
        if not isinstance(other, (set, frozenset)):
            return NotImplemented
        theirs = members_of(other)
        return len(theirs) == len(self) and all(item in self for item in theirs)

    def isdisjoint(self, other: Iterable[Item]) -> bool:
        return not any(item in self for item in set(other).store)  # type: ignore[attr-defined]


@represents(set)
@dataclass(eq=False)
class Set(SetMethods):
    """A `set`."""

    store: list[Item]
    lookup: list[int]

    def add(self, item: Item) -> None:
        if item not in self:
            heap.append(self.store, item)

    def update(self, items: Any) -> None:
        for item in members_of(items):
            self.add(item)

    def discard(self, item: Item) -> None:
        if (index := self.find(item)) >= 0:
            self.drop(index)

    def remove(self, item: Item) -> None:
        if item not in self:
            raise KeyError
        self.discard(item)

    def union(self, other: Iterable[Item]) -> Any:
        (made := set(self)).update(other)
        return made

    def intersection(self, other: Iterable[Item]) -> Any:
        theirs: Any = set(other)
        shared = [item for item in self.store if item in theirs]
        if not all(_is_alike(item, theirs.store[theirs.find(item)]) for item in shared):
            fall_back("two sets held one number in two forms, of which Python picks either")
        return set(shared)

    def difference(self, other: Iterable[Item]) -> Any:
        theirs = set(other)
        return {item for item in self.store if item not in theirs}

    def __or__(self, other: Any) -> Any:
        return self.union(other) if isinstance(other, set) else NotImplemented

    def __and__(self, other: Any) -> Any:
        return self.intersection(other) if isinstance(other, set) else NotImplemented

    def __sub__(self, other: Any) -> Any:
        return self.difference(other) if isinstance(other, set) else NotImplemented

    def __ior__(self, other: Any) -> Any:
        self.update(other if isinstance(other, set) else fall_back("its operands did not fit"))
        return self

    def __isub__(self, other: Any) -> Any:
        return refuse("it shrinks a set in place", "Call discard for each member that is to go.")

    __iand__ = __isub__


@overload(set)
def _set(items: Iterable[Item] = ()) -> Set:
    made = Set([], [])
    made.update(items)
    return made


@represents(frozenset)
@dataclass(eq=False)
class FrozenSet(SetMethods):
    """A `frozenset`. Its members are in the order given, so Python can build the very same."""

    store: list[Item]
    lookup: list[int]


@overload(frozenset)
@specialized
def _frozenset(items: Iterable[Item] = ()) -> Any:
    if isinstance(items, frozenset):
        return items
    if isinstance(items, (set, dict)):  # Python sizes its table otherwise for these
        remedy = "If the order of its members plays no part, make it of a list or tuple."
        refuse("it makes a frozenset of a set or dictionary", remedy)
    made = FrozenSet([], [])
    for item in items:
        if is_dataclass_instance(item):  # whose order in it may depend on its address
            refuse("it makes a frozenset of dataclasses")
        if item not in made:
            heap.fill(made.store, item)
    return made


@methods_of(frozenset)
class ConstantSet:
    """The constant that Python makes of `in {"left", "right"}`."""

    def __contains__(self: Any, wanted: Item) -> bool:
        hash_of(wanted)
        return SequenceMethods.__contains__(parts_of(self), wanted)


register_layout(
    frozenset,
    FrozenSet,
    Layout(lambda items: (list(items), []), lambda items, _: frozenset(items), lambda *_: None),
)
# The order of a set depends on its past, so Python cannot be handed a changed one.
register_layout(set, Set, Layout(lambda items: (list(items), [])))
