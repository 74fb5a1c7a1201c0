"""Lowers list, tuple, set and dictionary literals, comprehensions and unpacking.

A short container that is only read is never allocated: its items stay in registers (scalar
replacement). That is what makes `listen({first: [second], second: [first]})` free.
"""

import operator

from nbcm_mesa.authorship import module_of
from nbcm_mesa.compiler import heap
from nbcm_mesa.compiler.inlining import operation
from nbcm_mesa.compiler.records import as_tuple, is_named_tuple
from nbcm_mesa.compiler.registry import intrinsic
from nbcm_mesa.compiler.translation import Translation
from nbcm_mesa.compiler.types import Record, Value, constant, record
from nbcm_mesa.state.buffers import rarely

# The longest container that stays in registers, if it is filled item by item or written out.
_MOST_APPENDED, _MOST_WRITTEN = 4, 12
_MOST_IN_SMALLEST_SET = 4  # CPython makes its table anew for more


def short_container(t: Translation, cls: type, items: list[Value]) -> Value:
    """Make a list of items or a dictionary of pairs, in registers if that is possible."""
    site = t.site(cls)
    is_library = t.current and module_of(t.current.function.home).startswith("nbcm_mesa.compiler.")
    if (
        (is_library and cls is list and not items)
        or len(items) > _MOST_WRITTEN
        or t.inference.has_flag("materialized", site)
    ):
        return heap.heap_list(t, *items) if cls is list else t.apply(dict, record(tuple, *items))
    return record(cls, *items, sites=frozenset([site]))


def _is_short_container(value: Value) -> bool:
    return isinstance(value.type, Record) and value.cls in (list, dict)


def _grown(
    t: Translation, container: Value, items: list[Value], most: int = _MOST_APPENDED
) -> Value:
    """Return a short container with new items. Past `most`, the next pass puts it on the heap."""
    assert isinstance(container.type, Record)
    if len(items) > most:
        t.inference.materialize(container.type)
    return record(container.cls, *items, sites=container.type.sites)


def _call_method(t: Translation, container: Value, name: str, *arguments: Value) -> Value:
    t.call(t.apply(getattr, container, constant(name)), list(arguments), {})
    return container


operation("tuple")(lambda t, *items: record(tuple, *items))
operation("list")(lambda t, *items: short_container(t, list, list(items)))
operation("dict")(lambda t: short_container(t, dict, []))
operation("set")(lambda t, *items: t.apply(set, record(tuple, *items)))


@operation("set argument")
def _set_argument(t: Translation, first: Value, second: Value, *items: Value) -> Value:
    """Make a set literal for the function that is `first` or `second` on Python's stack."""
    is_frozen = first.constant is frozenset or second.constant is frozenset
    row = record(tuple, *items)
    # So few leave a frozenset in the order that a tuple of them would.
    return row if is_frozen and len(items) <= _MOST_IN_SMALLEST_SET else t.apply(set, row)


operation("add")(lambda t, items, item: _call_method(t, items, "add", item))


@operation("append")
def _append(t: Translation, container: Value, item: Value) -> Value:
    """Append to a list that a comprehension or literal is building."""

    def append(items: Value) -> Value:
        if _is_short_container(items):
            return _grown(t, items, [*items.parts, item])
        heap.fill(t, items, item)
        return items

    return t.split(container, append)


@operation("extend")
def _extend(t: Translation, container: Value, more: Value) -> Value:
    """Add a starred operand's items to a list literal."""
    more = as_tuple(t, more)
    if (
        _is_short_container(container)
        and isinstance(more.type, Record)
        and more.cls in (tuple, list)
    ):
        return _grown(t, container, [*container.parts, *more.parts], _MOST_WRITTEN)
    return _call_method(t, container, "extend", more)


@operation("update")
def _update(t: Translation, container: Value, more: Value) -> Value:
    """Add a starred operand's items to a dictionary or set literal."""
    if _is_short_container(container) and _is_short_container(more):
        for pair in more.parts:
            container = _insert(t, container, *pair.parts)
        return container
    if isinstance(more.constant, frozenset):
        more = constant(tuple(more.constant))
    return _call_method(t, container, "update", more)


@operation("insert")
def _insert(t: Translation, container: Value, key: Value, value: Value) -> Value:
    """Add a pair to a dictionary that is being built. An equal key gets the new value."""

    def insert(pairs: Value, at: int = 0) -> Value:
        if not _is_short_container(pairs):
            t.apply(operator.setitem, pairs, key, value)
            return pairs
        if at == len(parts := pairs.parts):
            return _grown(t, pairs, [*parts, record(tuple, key, value)])
        old = parts[at].parts[0]
        parts[at] = record(tuple, old, value)
        is_same = t.apply(rarely, t.apply(bool, t.apply(operator.eq, old, key)))
        return t.choose(is_same, lambda: _grown(t, pairs, parts), lambda: insert(pairs, at + 1))

    return t.split(container, insert)


@operation("unpack")
def _unpack(t: Translation, items: Value, count: Value) -> Value:
    """Return an iterable's items as a sequence, and exit unless there are `count` of them."""

    def unpack(one: Value) -> Value:
        one = as_tuple(t, one)
        is_short_sequence = isinstance(one.type, Record) and one.cls in (tuple, list)
        return _require_length(
            t, one if is_short_sequence else t.apply(list, one), operator.eq, count
        )

    return t.split(items, unpack)


@operation("unpack rest")
def _unpack_rest(t: Translation, items: Value, count: Value) -> Value:
    return _require_length(t, t.apply(list, items), operator.ge, count)


def _require_length(t: Translation, items: Value, comparison: object, count: Value) -> Value:
    fits = t.apply(comparison, t.apply(len, items), count)
    return t.choose(fits, lambda: items, lambda: t.fail("it unpacked the wrong number of values"))


@intrinsic
def parts_of(t: Translation, items: Value) -> Value:
    """Return the items of a short list, or the pairs of a short dictionary, as a tuple."""
    if isinstance(items.constant, frozenset):
        return constant(tuple(items.constant))
    if not isinstance(items.type, Record):
        t.refuse_misfits(items)
        t.refuse(f"it uses a {items.cls.__name__} that does not belong to the model")
    return record(tuple, *as_tuple(t, items).parts)


@intrinsic
def is_short(t: Translation, items: Value) -> Value:
    """Whether a value is a list or tuple whose length is known at compile time."""
    is_plain = isinstance(items.type, Record) and items.cls in (tuple, list)
    return constant(is_plain or is_named_tuple(items))
