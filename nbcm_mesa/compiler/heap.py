"""Lists in the program's arena. Each has a header: the address of its items, length and capacity.

The arena is a bump allocator. A call or a loop iteration is a *region*: it frees what it allocated,
unless some of that has escaped into an older object.
"""

import operator
from collections.abc import Callable
from typing import Any

from nbcm_mesa.compiler.inlining import GeneratorCall, operation
from nbcm_mesa.compiler.layouts import LIST_HEADER_WORDS
from nbcm_mesa.compiler.registry import PYTHON_CLASSES, intrinsic, unsplit_intrinsic
from nbcm_mesa.compiler.translation import Code, Translation
from nbcm_mesa.compiler.types import (
    BOOL,
    INT,
    NONE,
    Constant,
    ListOf,
    Type,
    Value,
    components,
    constant,
    generalize,
    members,
)
from nbcm_mesa.compiler.user_types import record_class

ARENA_FULL = -1  # the status with which a program exits when it cannot allocate
ARENA_HEADER_WORDS = 5
TOP_FIELD, END_FIELD, MIDDLE_FIELD, RESULT_FIELD, COVERAGE_FIELD = range(ARENA_HEADER_WORDS)
_FIRST_CAPACITY = 16
_LONGEST_LIST = 2**40  # far beyond any memory, and small enough that no size in bytes overflows
_ITEMS, _LENGTH, _CAPACITY = range(LIST_HEADER_WORDS)
_CHANGING_METHODS = {"append", "extend", "pop", "clear", "insert", "__setitem__", "__delitem__"}


def prepare_arena(t: Translation) -> None:
    """Copy the arena's top into a local variable, which LLVM can keep in a register."""
    t.entry.lines.append("%top = alloca ptr")
    t.entry.lines.append(f"store ptr {t.hoist('load ptr, ptr %arena')}, ptr %top")


def arena_field(t: Translation, field: int) -> str:
    """Load an address from the arena's header, once, at the program's start."""
    return t.hoist(f"load ptr, ptr {t.hoist(f'getelementptr i64, ptr %arena, i64 {field}')}")


def _allocate(t: Translation, words: str) -> str:
    """Allocate so many words and return their address, or exit with ARENA_FULL."""
    start = t.emit("load ptr, ptr %top")
    top = t.emit(f"getelementptr i64, ptr {start}, i64 {words}")
    end = arena_field(t, END_FIELD)
    t.exit_unless(t.emit(f"icmp ule ptr {top}, {end}"), f"ret i64 {ARENA_FULL}")
    t.write(f"store ptr {top}, ptr %top")
    return start


def note_escape(t: Translation, holder: str = "null") -> None:
    """Note that an address is stored in the list `holder`, or else outside of the arena.

    This leaves a comment in the IR. Each enclosing region that allocates later inserts its test
    there.
    """
    t.write(f"; {t.new_word()} {holder}")
    t.escapes.append((t.block.lines, t.block.lines[-1]))


def _holds_code(typ: Type) -> bool:
    return any(
        isinstance(getattr(part, "cls", None), Code | GeneratorCall) for part in components(typ)
    )


def contains_lists(typ: Type) -> bool:
    """Whether a type may point into the arena. Closures and generators may, by their cells."""
    return _holds_code(typ) or any(isinstance(part, ListOf) for part in components(typ))


def in_region(t: Translation, call: Callable[[], Value]) -> Value:
    """Lower a call, and then free the lists that it has made, if none of them has escaped."""
    lines, at, before = t.block.lines, len(t.block.lines), dict(t.variables)
    allocations, escapes = t.allocations, len(t.escapes)
    result = call()
    if contains_lists(result.type):
        return result
    t.variables = {name: t.variables[name] for name in before if name in t.variables}
    changed = [value for name, value in t.variables.items() if value != before[name]]
    if t.allocations > allocations and not any(contains_lists(value.type) for value in changed):
        mark, has_escaped = t.new_word(), t.emit("alloca i1", t.entry)
        lines[at:at] = f"{mark} = load ptr, ptr %top", f"store i1 false, ptr {has_escaped}"
        for escape_lines, comment in t.escapes[escapes:]:
            was, is_older, now = (t.new_word() for _ in range(3))
            index = escape_lines.index(comment)
            escape_lines[index:index] = (
                f"{was} = load i1, ptr {has_escaped}",
                f"{is_older} = icmp ult ptr {comment.split()[-1]}, {mark}",
                f"{now} = or i1 {was}, {is_older}",
                f"store i1 {now}, ptr {has_escaped}",
            )
        keeps, top = t.emit(f"load i1, ptr {has_escaped}"), t.emit("load ptr, ptr %top")
        t.write(f"store ptr {t.emit(f'select i1 {keeps}, ptr {top}, ptr {mark}')}, ptr %top")
    return result


@operation("loop iteration")
def _loop_iteration(t: Translation, body: Callable[[], None]) -> Value:
    """Lower one iteration of a loop as a region."""

    def one_iteration() -> Value:
        body()
        return NONE

    before = dict(t.variables)
    in_region(t, one_iteration)
    for name, value in t.variables.items():
        # A cell is one variable per site in the code, so the next iteration would overwrite it.
        if value != before.get(name, value) and _holds_code(value.type):
            t.refuse("it keeps an inner function or generator for a loop's next round")
    return NONE


def to_storable(t: Translation, value: Value, key: object) -> Value | None:
    """Convert a value to the type that is stored under `key`. None if another pass must follow."""
    if _holds_code(value.type):
        remedy = "Store what it works with, and call it where that is used."
        t.refuse("it stores a function or generator", remedy)
    for part in components(value.type):
        if isinstance(part, Constant) and (typ := record_class(type(part.value))):
            t.define(typ, type(part.value))  # so that the next pass reads it as data
    if t.inference.materialize(value.type):
        return None
    return t.convert(value, t.inference.widen(key, generalize(value.type)))


def _field(t: Translation, items: Value, field: int) -> tuple[str, str]:
    """Return the LLVM type and the tagged address of a field in a list's header."""
    address = t.emit(f"getelementptr i64, ptr {items.words[0]}, i64 {field}")
    return "ptr" if field == _ITEMS else "i64", f"ptr {address}{t.alias_tag(('header', field))}"


def _get(t: Translation, items: Value, field: int) -> str:
    return t.emit("load {}, {}".format(*_field(t, items, field)))


def _set(t: Translation, items: Value, field: int, word: str) -> None:
    t.write("store {1} {0}, {2}".format(word, *_field(t, items, field)))


def _width(t: Translation, items: Value) -> int:
    """Return the number of words in one item."""
    typ = t.inference.type_of(items.type)
    return len(typ.words) if typ else 0


def _address(t: Translation, items: Value, index: Value) -> str:
    start, at = _get(t, items, _ITEMS), t.convert(t.apply(operator.index, index), INT).words[0]
    return t.emit(f"getelementptr [{_width(t, items)} x i64], ptr {start}, i64 {at}")


def _note_change(t: Translation, items: Value, is_box: bool = False) -> None:
    """Record the effect of mutating a list, if Python can reach it."""
    assert isinstance(items.type, ListOf)
    root, dependencies = t.inference.representative(items.type), t.dependencies
    if root in t.inference.lists_in(
        t.inference.type_of(("column", name)) for name in dependencies.columns
    ):
        # Filling a new list changes no agent, even one that may come to hold it.
        is_method = any(call.function.code.co_name in _CHANGING_METHODS for call in t.calls())
        t.effect("agent" if is_method or is_box else "other")
    elif root in t.inference.lists_in(map(t.inference.type_of, dependencies.cells)):
        t.effect("other")
    else:
        return
    t.inference.set_flag("changes", root)


def new_list(t: Translation, site: int, capacity: int = _FIRST_CAPACITY) -> Value:
    """Allocate an empty list."""
    items, t.allocations = Value(ListOf(site), ("",)), t.allocations + 1
    header = _allocate(t, str(LIST_HEADER_WORDS + capacity * _width(t, items)))
    items = Value(items.type, (header,))
    _set(t, items, _ITEMS, t.emit(f"getelementptr i64, ptr {header}, i64 {LIST_HEADER_WORDS}"))
    _set(t, items, _LENGTH, "0")
    _set(t, items, _CAPACITY, str(capacity))
    return items


def new_box(t: Translation, value: Value) -> Value:
    """Allocate a list of this one item, which is how an object of a user's is held."""
    to_storable(t, value, ListOf(site := t.site("box")))
    box = new_list(t, site, 1)
    _set(t, box, _LENGTH, "1")
    t.new_boxes.add(box.words[0])
    refill_box(t, box, value)
    return box


def refill_box(t: Translation, box: Value, value: Value) -> None:
    """Replace the item of a box. To one that was just made, that is no change for Python."""
    _put(t, box, constant(0), value)
    if box.words[0] not in t.new_boxes:
        _note_change(t, box, is_box=True)


@operation("heap list")
def heap_list(t: Translation, *values: Value) -> Value:
    """Allocate a list of these values."""
    items = new_list(t, t.site("list"))
    for value in values:
        fill(t, items, value)
    return items


@intrinsic
def length(t: Translation, items: Value) -> Value:
    return Value(INT, (_get(t, items, _LENGTH),))


@intrinsic
def item_at(t: Translation, items: Value, index: Value) -> Value:
    """Load an item. The index must be in range."""
    if (typ := t.inference.type_of(items.type)) is None:
        t.fail("an index was out of range")
    return t.load(typ, _address(t, items, index), "items")


@unsplit_intrinsic
def put_at(t: Translation, items: Value, index: Value, value: Value) -> Value:
    """Store an item. The index must be within the list's capacity."""
    _put(t, items, index, value)
    _note_change(t, items)
    return NONE


def _put(t: Translation, items: Value, index: Value, value: Value) -> None:
    if stored := to_storable(t, value, items.type):
        t.store(stored, _address(t, items, index), "items")
        if contains_lists(stored.type):
            note_escape(t, items.words[0])


@intrinsic
def set_length(t: Translation, items: Value, size: Value) -> Value:
    """Set a list's length, which must be within its capacity."""
    _note_change(t, items)
    _set(t, items, _LENGTH, t.convert(size, INT).words[0])
    return NONE


@intrinsic
def reserve(t: Translation, items: Value, size: Value) -> Value:
    """Grow a list's capacity to at least `size`, about doubling it."""
    (wanted,), width = t.convert(size, INT).words, _width(t, items)
    fits = t.emit(f"icmp sle i64 {wanted}, {_get(t, items, _CAPACITY)}")
    enough, short = t.fork(fits, is_likely=True)
    t.resume([short])
    t.require(t.emit(f"icmp slt i64 {wanted}, {_LONGEST_LIST}"), "it made a list that is too long")
    used = _get(t, items, _LENGTH)
    capacity = t.emit(f"add i64 {wanted}, {used}")
    moved, old = _allocate(t, t.emit(f"mul i64 {capacity}, {width}")), _get(t, items, _ITEMS)
    copy(t, moved, old, t.emit(f"mul i64 {used}, {8 * width}"))
    _set(t, items, _ITEMS, moved)
    _set(t, items, _CAPACITY, capacity)
    note_escape(t, items.words[0])
    t.resume([enough, t.leave()])
    return NONE


def copy(t: Translation, target: str, source: str, size: str) -> None:
    """Copy `size` bytes between two addresses, which may overlap."""
    t.call_external(
        "void", "llvm.memmove.p0.p0.i64", f"ptr {target}", f"ptr {source}", f"i64 {size}", "i1 0"
    )


@unsplit_intrinsic
def fill(t: Translation, items: Value, value: Value) -> Value:
    """Append to a list that is still being made, which changes nothing that Python holds."""
    to_storable(t, value, items.type)
    size = length(t, items)
    longer = t.emit(f"add i64 {size.words[0]}, 1")
    reserve(t, items, Value(INT, (longer,)))
    _put(t, items, size, value)
    _set(t, items, _LENGTH, longer)
    return NONE


@unsplit_intrinsic
def append(t: Translation, items: Value, value: Value) -> Value:
    """Append to a list, and record the mutation."""
    fill(t, items, value)
    _note_change(t, items)
    return NONE


@intrinsic
def slice_view(t: Translation, items: Value, start: Value, size: Value) -> Value:
    """Make a list that shares `size` items with this one. Neither may change its length.

    In place of a capacity it has the negated address of this one, so Python gets it as a view.
    """
    part = Value(items.type, (_allocate(t, str(LIST_HEADER_WORDS)),))
    t.allocations += 1
    _set(t, part, _ITEMS, _address(t, items, start))
    _set(t, part, _LENGTH, t.convert(size, INT).words[0])
    _set(
        t, part, _CAPACITY, t.emit(f"sub i64 0, {t.emit(f'ptrtoint ptr {items.words[0]} to i64')}")
    )
    return part


@intrinsic
def has_same_item(t: Translation, items: Value, copied: Value, index: Value) -> Value:
    """Whether a list and a copy of it still hold the same bits at an index, which is in range."""
    pair = [item_at(t, one, index) for one in (items, copied)]
    typ, is_same = t.inference.join(pair[0].type, pair[1].type), "true"
    for word, *words in zip(typ.words, *(t.convert(x, typ).words for x in pair), strict=True):
        if word == "double":
            word, words = "i64", [t.emit(f"bitcast double {x} to i64") for x in words]
        is_equal = t.emit(f"icmp eq {word} {words[0]}, {words[1]}")
        is_same = t.emit(f"and i1 {is_same}, {is_equal}")
    return Value(BOOL, (is_same,))


@intrinsic
def has_tags(t: Translation, items: Value) -> Value:
    """Whether the items' type is a union. It may be so for another list that shares the type."""
    return constant(len(members(t.inference.type_of(items.type))) > 1)


@intrinsic
def address_of(t: Translation, items: Value) -> Value:
    """Return the address of a list's items, for a C function, which reads them as bare numbers."""
    assert not has_tags(t, items).constant
    return Value(INT, (t.emit(f"ptrtoint ptr {_get(t, items, _ITEMS)} to i64"),))


@intrinsic
def is_arena_half_full(t: Translation) -> Value:
    """Whether half of the arena is taken."""
    half = arena_field(t, MIDDLE_FIELD)
    return Value(BOOL, (t.emit(f"icmp ugt ptr {t.emit('load ptr, ptr %top')}, {half}"),))


@intrinsic
def may_hold(t: Translation, items: Value, cls: Value) -> Value:
    """Whether, by the list's inferred type, any item could be an instance of `cls`."""
    types = members(t.inference.type_of(items.type))
    classes = tuple(one.constant for one in cls.parts) or cls.constant
    found: list[Any] = [list if isinstance(typ, ListOf) else Value(typ).cls for typ in types]
    found = [t.dependencies.definitions.get(one, PYTHON_CLASSES.get(one, one)) for one in found]
    return constant(any(issubclass(one, classes) for one in found))
