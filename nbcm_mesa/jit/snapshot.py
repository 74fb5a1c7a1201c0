"""Copies of the values that Python holds, to restore them or to compare two outcomes exactly.

This shares no code with the compiler's own copying, so that it can find that code's faults.
"""

import collections
import functools
import operator
import random
import reprlib
import types
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nbcm_mesa.authorship import is_extension
from nbcm_mesa.compiler.guards import Variable, assign, follow
from nbcm_mesa.compiler.types import MISSING

_ATOMS = {bool, int, float, str, type(None), np.bool_, np.int64, np.float64}
_VALUES = int, str, bytes, range, np.generic  # `==` says all about these
_SEQUENCES = list, collections.deque
_UNSHARED = tuple, frozenset  # whether two are one object is not promised
_CONTAINERS = *_SEQUENCES, tuple, dict, set, np.ndarray, random.Random, np.random.Generator


class Snapshot:
    """The content of every container and user's object that can be reached from some roots.

    The roots are `owners`, objects whose attributes all count, and `variables`, which are single
    globals or attributes. With `since`, it also covers all that the earlier snapshot did.
    """

    def __init__(
        self,
        owners: Sequence[object],
        variables: Sequence[Variable],
        since: "Snapshot | None" = None,
    ) -> None:
        self.owners, self.variables = owners, variables
        self.values = [follow(*variable) for variable in variables]
        # By id. An object that has not changed since the earlier snapshot shares its content.
        self.objects: dict[int, Any] = dict(since.objects) if since else {id(x): x for x in owners}
        self.contents: dict[int, Any] = {}
        earlier, waiting = since.contents if since else {}, list(self.values)
        for key, item in self.objects.items():
            self._note(item, earlier.get(key), waiting)
        while waiting:
            item = waiting.pop()
            if type(item) in _UNSHARED:
                waiting += item
            elif id(item) not in self.objects and _has_content(item):
                self.objects[id(item)] = item
                self._note(item, None, waiting)

    def _note(self, item: object, before: object, waiting: list[object]) -> None:
        """Copy an object's content, or share the earlier copy, and queue what it refers to."""
        if (type(before) is dict and _is_untouched(_attributes(item), before)) or _is_untouched(
            content := _content(item), before
        ):  # as most agents are
            content = before
        else:
            waiting += [part for part in _parts(item, content) if type(part) not in _ATOMS]
        self.contents[id(item)] = content

    def again(self) -> "Snapshot":
        """A snapshot of the same roots as they are now."""
        return Snapshot(self.owners, self.variables, self)

    def restore(self, now: "Snapshot") -> None:
        """Put all back in place that has changed between this snapshot and a later one."""
        for variable, old, new in zip(self.variables, self.values, now.values, strict=True):
            if old is not new:
                assign(*variable, old)
        for key, content in self.contents.items():
            if content is not now.contents[key]:
                _refill(self.objects[key], content)


def _has_content(item: object) -> bool:
    """Whether it is a container or a user's object, which a rule might change or make."""
    if isinstance(item, (*_CONTAINERS, types.SimpleNamespace)):
        return True
    has_dictionary = type(getattr(item, "__dict__", None)) is dict
    return is_extension(type(item)) and (has_dictionary or bool(_slots(item)))


def _slots(item: Any) -> dict[str, Any]:
    """The descriptors of the attributes that a user's object keeps in `__slots__`."""
    return _declared_slots(item.__class__)


@functools.lru_cache(maxsize=256)
def _declared_slots(cls: type) -> dict[str, Any]:
    members = (vars(base).items() for base in cls.__mro__ if is_extension(base))
    return {name: x for own in members for name, x in own if type(x) is types.MemberDescriptorType}


def _attributes(item: object) -> dict[str, object]:
    """An object's attributes. Without slots, this is its own dictionary."""
    own = getattr(item, "__dict__", {})
    if slots := _slots(item):
        return own | {name: follow(item, "attribute", name) for name in slots}
    return own


def _content(item: Any) -> Any:
    """A shallow copy: a list, a dictionary of attributes, or an array."""
    if not isinstance(item, _CONTAINERS):
        return _attributes(item).copy()
    if isinstance(item, dict):
        return [part for pair in item.items() for part in pair]
    if isinstance(item, (*_SEQUENCES, set, tuple)):
        return list(item)
    if isinstance(item, np.ndarray):
        return np.array(item)
    if isinstance(item, random.Random):
        return [random.Random.getstate(item)]
    return [item.bit_generator.state]


def _parts(item: object, content: Any) -> Iterable[object]:
    """The objects that this one refers to."""
    if isinstance(item, np.ndarray):
        return [item.base, *(content.flat if content.dtype.hasobject else ())]
    if isinstance(item, random.Random):
        return ()
    return content.values() if type(content) is dict else content


def _is_untouched(content: Any, before: Any) -> bool:
    """Whether two shallow copies hold the very same objects, or for arrays the same bytes."""
    if type(content) is not type(before):
        return False
    if type(content) is np.ndarray:
        return content.shape == before.shape and content.tobytes() == before.tobytes()
    if type(content) is dict:
        has_same_names = content.keys() == before.keys()
        return has_same_names and all(map(operator.is_, map(content.get, before), before.values()))
    return len(content) == len(before) and all(map(operator.is_, content, before))


def _refill(item: Any, content: Any) -> None:
    """Give an object the content that `_content` copied, in place."""
    if isinstance(item, np.ndarray):
        if item.flags.writeable:  # else it has changed through its base
            item[...] = content
    elif isinstance(item, random.Random):
        random.Random.setstate(item, *content)
    elif isinstance(item, np.random.Generator):
        (item.bit_generator.state,) = content
    elif isinstance(item, dict):
        item.clear()
        for key, value in zip(content[::2], content[1::2], strict=True):
            item[key] = value
    elif isinstance(item, (*_SEQUENCES, set)):
        item.clear()
        (item.update if isinstance(item, set) else item.extend)(content)
    else:
        own, slots = getattr(item, "__dict__", {}), _slots(item)
        for name in own.keys() - content.keys():
            del own[name]
        for name, value in content.items():
            if name not in slots:
                own[name] = value
            elif value is not MISSING:
                slots[name].__set__(item, value)
            elif follow(item, "attribute", name) is not MISSING:
                slots[name].__delete__(item)


class Comparison:
    """Compares two outcomes of one start: their classes and bits, and which values are shared."""

    def __init__(self, start: Snapshot, found: Snapshot, expected: Snapshot) -> None:
        self._start, self._found, self._expected = start, found, expected
        self._partners: dict[int, object] = {}  # for each new object, the other outcome's, by id
        self._views: dict[int, tuple[NDArray[Any], NDArray[Any]]] = {}  # a pair, by either's base

    def first_difference(self) -> str:
        """Describe the first difference, or give "" if there is none."""
        found, expected = self._found, self._expected
        for (*_, name), a, b in zip(found.variables, found.values, expected.values, strict=True):
            if not self._are_same(a, b):
                return self._described(str(name), a, b)
        for key, item in self._start.objects.items():
            a, b = found.contents[key], expected.contents[key]
            if a is b:
                continue
            if type(a) is not dict:
                if not self._have_same_content(a, b):
                    return f"the content of a {type(item).__name__} differed"
                continue
            for name in a | b:
                pair = a.get(name, MISSING), b.get(name, MISSING)
                if not self._are_same(*pair):
                    return self._described(f"{type(item).__name__}.{name}", *pair)
        return ""

    def _described(self, name: str, *pair: object) -> str:
        if any(id(x) in self._found.objects or id(x) in self._expected.objects for x in pair):
            return f"{name} differed"
        found, expected = ("unset" if x is MISSING else reprlib.repr(x) for x in pair)
        return f"{name} was {found}, not {expected}"

    def _are_same(self, a: Any, b: Any) -> bool:
        """Whether a value of the found outcome matches one of the expected."""
        if a is b:  # its content is compared in its own turn
            return True
        if type(a) is not type(b):
            return False
        if type(a) in _UNSHARED:  # also a frozenset's order, which a user's code can see
            return self._have_same_content(a, b)
        if isinstance(a, float):
            return a.hex() == b.hex()
        if id(a) not in self._found.objects or id(b) not in self._expected.objects:
            return isinstance(a, _VALUES) and bool(a == b)
        if not (
            self._share_memory_alike(a, b) if isinstance(a, np.ndarray) else self._can_pair(a, b)
        ):
            return False
        if self._partners.get(id(a)) is b:
            return True
        self._partners[id(a)], self._partners[id(b)] = b, a
        return self._have_same_content(self._found.contents[id(a)], self._expected.contents[id(b)])

    def _can_pair(self, a: object, b: object) -> bool:
        """Two objects are alike only if both are new, and each is shared where the other is."""
        if id(a) in self._start.objects or id(b) in self._start.objects:
            return False
        options = ("maxlen", "default_factory")
        return (
            self._partners.get(id(a), b) is b
            and self._partners.get(id(b), a) is a
            and all(getattr(a, name, None) == getattr(b, name, None) for name in options)
        )

    def _share_memory_alike(self, a: NDArray[Any], b: NDArray[Any]) -> bool:
        """Whether two arrays share their memory with the same others."""
        bases = [
            id(array.base if isinstance(array.base, np.ndarray) else array) for array in (a, b)
        ]
        if a.flags.writeable != b.flags.writeable:
            return False
        if a.size and any(base in self._start.objects for base in bases):
            return a.ctypes.data == b.ctypes.data and (a.size == 1 or a.strides == b.strides)
        others = [self._views.setdefault(base, (a, b)) for base in bases]
        return all(np.shares_memory(a, x) == np.shares_memory(b, y) for x, y in others)

    def _have_same_content(self, a: Any, b: Any) -> bool:
        if isinstance(a, np.ndarray):
            if (a.shape, a.dtype) != (b.shape, b.dtype):
                return False
            if a.tobytes() == b.tobytes():
                return True
            a, b = list(a.flat), list(b.flat)  # NaNs may differ in their bits
        if type(a) is dict:
            return a.keys() == b.keys() and all(self._are_same(a[name], b[name]) for name in a)
        return len(a) == len(b) and all(map(self._are_same, a, b))
