"""The hash table of dictionaries and sets: keys in a list, indexed once there are many."""

import enum
from typing import Any

import numpy as np

from nbcm_mesa.compiler import heap
from nbcm_mesa.compiler.arithmetic import bits_of
from nbcm_mesa.compiler.intrinsics import (
    agent_number,
    fall_back,
    is_agent,
    is_constant,
    label_number,
)
from nbcm_mesa.compiler.library.sequences import Item, is_same
from nbcm_mesa.compiler.literals import parts_of
from nbcm_mesa.compiler.records import hashed_part, is_dataclass_instance
from nbcm_mesa.compiler.registry import specialized, unchecked
from nbcm_mesa.compiler.types import NUMBERS

_MOST_SEARCHED_LINEARLY = 16  # keys that are found fastest by looking at each
_FIBONACCI_HASH = 0x9E3779B97F4A7C15  # 2**64 over the golden ratio, which spreads nearby codes


@specialized
@unchecked
def hash_of(key: Item) -> int:
    """Hash a key, so that equal keys get equal codes. These are not Python's codes."""
    if is_agent(key):
        return agent_number(key)
    if isinstance(key, NUMBERS):
        bits = bits_of(float(key) + 0.0)
        return bits ^ (bits >> 32)
    if isinstance(key, tuple):
        code = 0
        for part in key:
            code = 1_000_003 * code + hash_of(part)
        return code
    if isinstance(key, frozenset):
        code = 0
        for part in members_of(key):  # scattered first, or all pairs with one sum would collide
            scattered = hash_of(part) * _FIBONACCI_HASH
            code += scattered ^ (scattered >> 29)
        return code
    if is_dataclass_instance(key):
        return hash_of(hashed_part(key))
    if type(key) is enum.Enum or type(key) is str or type(key) is np.str_:
        return label_number(key)
    if key is None:
        return 0
    return fall_back("it used a key that is no number, text, agent, tuple, frozenset or record")


def members_of(items: Any) -> Any:
    """Return the members of a set or frozenset in some order, and any other iterable as it is."""
    if not isinstance(items, (set, frozenset)):
        return items
    return parts_of(items) if is_constant(items) else items.store  # type: ignore[union-attr]


class HashTable:
    """Keys in the order of insertion, with an open-addressing index that is built on demand."""

    store: list[Item]
    lookup: list[int]  # the number of keys that it covers, then slots with their positions plus 1

    def __len__(self) -> int:
        return len(self.store)

    def __contains__(self, key: Item) -> bool:
        return self.find(key) >= 0

    @unchecked
    def find(self, key: Item) -> int:
        """Return the key's position, or −1."""
        code, store, lookup = hash_of(key), self.store, self.lookup
        if len(store) <= _MOST_SEARCHED_LINEARLY:
            for index, stored in enumerate(store):
                if is_same(stored, key):
                    return index
            return -1
        if len(lookup) < 2 * len(store):  # over half full, so the index is made anew
            heap.set_length(lookup, 0)  # not clear(), which would count as a change to the owner
            for _ in range((4 << len(store).bit_length()) + 1):
                heap.append(lookup, 0)
        while (covered := heap.item_at(lookup, 0)) < len(store):
            new = heap.item_at(store, covered)
            heap.put_at(lookup, self.slot_for(new, hash_of(new)), covered + 1)
            heap.put_at(lookup, 0, covered + 1)
        return heap.item_at(lookup, self.slot_for(key, code)) - 1

    @unchecked
    def slot_for(self, key: Item, code: int) -> int:
        """Find the slot of the index that has the key, or else a free one, by linear probing."""
        mask, slot = len(self.lookup) - 2, (code * _FIBONACCI_HASH) >> 32
        while entry := heap.item_at(self.lookup, 1 + (slot & mask)):
            if is_same(heap.item_at(self.store, entry - 1), key):
                break
            slot += 1
        return 1 + (slot & mask)

    def drop(self, index: int) -> None:
        """Remove the key at a position, and discard the index."""
        self.store.pop(index)
        self.lookup.clear()
