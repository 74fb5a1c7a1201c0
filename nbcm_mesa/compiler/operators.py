"""Lowers Python's operators, each to arithmetic or to a special method of its operands."""

import enum
import operator
from itertools import takewhile
from typing import NoReturn

import numpy as np

from nbcm_mesa.authorship import module_of
from nbcm_mesa.compiler import arithmetic, heap, python_state
from nbcm_mesa.compiler.arithmetic import COMPARISONS, is_number
from nbcm_mesa.compiler.attributes import python_class, special_method
from nbcm_mesa.compiler.inlining import GeneratorCall
from nbcm_mesa.compiler.literals import short_container
from nbcm_mesa.compiler.records import as_tuple, is_named_tuple, is_record, is_same_record
from nbcm_mesa.compiler.registry import OVERLOADS, PYTHON_CLASSES, intrinsic, lowers
from nbcm_mesa.compiler.remedies import CONTAINERS, remedy_for, use_of
from nbcm_mesa.compiler.translation import TEXT_RANKS, Translation
from nbcm_mesa.compiler.types import (
    AGENT,
    BOOL,
    FLOAT,
    INT,
    NONE,
    TEXTS,
    Buffer,
    Constant,
    ListOf,
    Record,
    Scalar,
    Value,
    constant,
    generalize,
    record,
)
from nbcm_mesa.compiler.user_types import is_handwritten
from nbcm_mesa.state.buffers import prefetch, rarely

_ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul")
_BITWISE = ("and", "or", "xor", "lshift", "rshift")
_MIRRORED = {"lt": "gt", "le": "ge", "eq": "eq", "ne": "ne", "gt": "lt", "ge": "le"}
_ORDERINGS = "lt", "le", "gt", "ge"
_SMALL_INTEGERS = range(-5, 257)  # CPython keeps a single object for each
_IS_REMEDY = "If you mean that they are equal, use ==."
_DECLINED = constant(NotImplemented)


def _refuse_or_fall_back(t: Translation, name: str, value: Value) -> NoReturn:
    """Refuse what Python could do, and exit where Python would raise."""
    cls = python_class(t, value)
    if hasattr(cls, name):
        if isinstance(value.constant, CONTAINERS):
            t.refuse_misfits(value)
        t.refuse(use_of(name, cls), remedy_for(cls))
    t.fail(f"it used {name} of a {cls.__name__}")


def _call_special_method(t: Translation, name: str, value: Value, *arguments: Value) -> Value:
    return t.call(
        special_method(t, value, name) or _refuse_or_fall_back(t, name, value), list(arguments), {}
    )


def _binary(t: Translation, name: str, in_place: bool, first: Value, second: Value) -> Value:
    """Lower a binary operator, trying the in-place, plain and reflected methods as Python does."""
    if is_number(first) and is_number(second):
        if result := arithmetic.calculate(t, name, first, second):
            return result
    elif (
        name == "add"
        and not in_place
        and first.cls is second.cls is list
        and _are_short(first, second)
    ):
        return short_container(t, list, [*first.parts, *second.parts])
    elif name == "add" and all(x.cls is tuple or is_named_tuple(x) for x in (first, second)):
        return record(tuple, *as_tuple(t, first).parts, *as_tuple(t, second).parts)
    elif name in _ORDERINGS and first.cls in TEXTS and second.cls in TEXTS:
        return t.apply(getattr(operator, name), _text_rank(t, first), _text_rank(t, second))
    elif name == "or" and (_is_annotation(first) or _is_annotation(second)):
        return constant(first.constant | second.constant)
    elif name in ("eq", "ne") and (cls := _class_beside_numpy_scalar(t, first, second)):
        if cls in TEXTS:
            return constant(np.bool_(name == "ne"))
        if hasattr(cls, "__getitem__") and not issubclass(cls, np.ndarray):  # NumPy converts it
            t.refuse(f"it compares one of NumPy's numbers to a {cls.__name__}")
    if in_place and _lacks_overload(t, first, f"__i{name}__"):  # a new object would not do
        _refuse_or_fall_back(t, f"__i{name}__", first)
    tries = [(f"__i{name}__", first, second)] if in_place else []
    tries += [(f"__{name}__", first, second)]
    tries += [(f"__{_MIRRORED.get(name, 'r' + name)}__", second, first)]
    if is_record(second) and _has_priority(t, second, first, tries[-1][0]):
        tries[-2:] = tries[:-3:-1]
    for method_name, owner, other in tries:
        method = special_method(t, owner, method_name)
        if method and is_record(owner) and is_handwritten(method.parts[0].constant):
            _refuse_within_sort(t, owner, method_name)
        if method and (answer := t.call(method, [other], {})) != _DECLINED:
            return answer
    if name == "ne":
        return t.apply(operator.not_, t.apply(operator.eq, first, second))
    for value in (first, second):
        if _lacks_overload(t, value, f"__{name}__"):
            _refuse_or_fall_back(t, f"__{name}__", value)
    return _identical(t, first, second) if name == "eq" else t.fail("its operands did not fit")


def _has_priority(t: Translation, right: Value, left: Value, reflected: str) -> bool:
    """Whether Python asks the right operand first, as an instance of a subclass of the left's."""
    cls, base = python_class(t, right), python_class(t, left)
    if cls is base or not issubclass(cls, base):
        return False
    is_comparison = reflected.strip("_") in _MIRRORED
    return is_comparison or getattr(cls, reflected, None) is not getattr(base, reflected, None)


def _refuse_within_sort(t: Translation, item: Value, method: str) -> None:
    """Refuse to sort by a user's comparison: if it is no strict order, each sort ends otherwise."""
    callers = takewhile(lambda call: not call.is_extension, t.calls())
    if any(call.function.home is OVERLOADS[id(sorted)] for call in callers):
        remedy = "Give the sort a key with what that method compares."
        t.refuse(f"it sorts by the {method} of {item.cls.__name__}", remedy)


def _text_rank(t: Translation, text: Value) -> Value:
    """Look up a text's position among all that the program knows, in Python's order."""
    ranks = t.hoist(f"load ptr, ptr {t.slot(TEXT_RANKS, INT)}")
    (number,) = t.convert(text, generalize(text.type)).words
    return t.load(INT, t.emit(f"getelementptr i64, ptr {ranks}, i64 {number}"), TEXT_RANKS)


def _class_beside_numpy_scalar(t: Translation, first: Value, second: Value) -> type | None:
    """Return the other operand's class if one is a NumPy scalar, or else None."""
    for one, other in ((first, second), (second, first)):
        if is_number(one) and issubclass(one.cls, np.generic):
            return python_class(t, other)
    return None


def _is_annotation(value: Value) -> bool:
    """Whether a value is a type hint. Python evaluates those of inner functions at run time."""
    is_class = isinstance(value.constant, type) and not isinstance(value.constant, enum.EnumType)
    return is_class or (
        isinstance(value.type, Constant) and module_of(value.cls) in ("types", "typing")
    )


def _are_short(*values: Value) -> bool:
    return all(isinstance(value.type, Record) for value in values)


def _lacks_overload(t: Translation, value: Value, name: str) -> bool:
    """Whether Python defines the operator for this value, and the library does not."""
    if is_number(value) or value == NONE or special_method(t, value, name):
        return False
    if name == "__eq__" and value.cls in (*TEXTS, enum.Enum):
        return False
    return getattr(python_class(t, value), name, None) is not getattr(object, name, None)


def _identical(t: Translation, first: Value, second: Value) -> Value:
    """Test whether the two are one object. Equal texts count as one."""
    if first.cls in TEXTS and second.cls in TEXTS:
        if isinstance(first.type, Constant) and isinstance(second.type, Constant):
            return constant(first.constant == second.constant)
    elif isinstance(first.type, Constant) and isinstance(second.type, Constant):
        return constant(first.type == second.type)
    elif isinstance(first.type, ListOf) and isinstance(second.type, ListOf):
        return Value(BOOL, (t.emit(f"icmp eq ptr {first.words[0]}, {second.words[0]}"),))
    elif python_class(t, first) is not python_class(t, second):
        if all(issubclass(python_class(t, value), enum.Enum) for value in (first, second)):
            t.refuse("it compares members of enumerations that are kept with other objects")
        return constant(False)
    elif is_record(first) and is_record(second):
        return is_same_record(t, first, second)
    elif generalize(first.type) not in (AGENT, BOOL, INT, Scalar(enum.Enum)):
        t.refuse_misfits(first, second)
        t.refuse(f"it asks whether one {python_class(t, first).__name__} is another", _IS_REMEDY)
    a, b = (t.convert(value, generalize(value.type)) for value in (first, second))
    return Value(BOOL, (t.emit(f"icmp eq {a.type.words[0]} {a.words[0]}, {b.words[0]}"),))


def _register_binary(name: str, in_place: bool) -> None:
    @lowers(getattr(operator, f"__{'i' if in_place else ''}{name}__"))
    def handler(t: Translation, first: Value, second: Value) -> Value:
        return _binary(t, name, in_place, first, second)


def _register_unary(name: str, function: object) -> None:
    @lowers(function)
    def handler(t: Translation, value: Value) -> Value:
        folded = is_number(value) and arithmetic.fold(t, function, value)
        return folded or _call_special_method(t, f"__{name}__", value)


for _name in (*_ARITHMETIC, *_BITWISE, *COMPARISONS):
    _register_binary(_name, in_place=False)
for _name in (*_ARITHMETIC, *_BITWISE):
    _register_binary(_name, in_place=True)
for _name in ("neg", "pos", "invert", "abs"):
    _register_unary(_name, abs if _name == "abs" else getattr(operator, _name))


@lowers(operator.is_)
def _is(t: Translation, first: Value, second: Value) -> Value:
    """Lower `is`. Refuse it for numbers and text, where it depends on Python's interning."""
    if first.cls is second.cls and first.cls in (int, float, *TEXTS):
        # Only small whole numbers are sure to be one object where they are equal.
        if not any(
            value.constant in _SMALL_INTEGERS for value in (first, second) if value.cls is int
        ):
            t.refuse(f"it compares one {first.cls.__name__} to another with `is`", _IS_REMEDY)
    return (
        constant(False) if {first.cls, second.cls} == set(TEXTS) else _identical(t, first, second)
    )


@lowers(bool)
def _truth(t: Translation, value: Value) -> Value:
    """Lower `bool`: by value for numbers and text, or else by `__bool__` or `__len__`."""
    if isinstance(value.type, Constant) and (is_number(value) or value.cls in (*TEXTS, type(None))):
        return constant(bool(value.constant))
    if is_number(value) or value.cls in TEXTS:
        return arithmetic.is_nonzero(t, value)
    if value.cls is enum.Enum:
        return constant(True)
    cls = python_class(t, value)
    if isinstance(value.type, Constant) or value.type == AGENT or is_record(value):
        for name in ("__bool__", "__len__"):
            t.guards.find(cls, "member", name)
    if hasattr(cls, "__bool__"):
        return t.apply(bool, _call_special_method(t, "__bool__", value))
    return t.apply(bool, t.apply(len, value)) if hasattr(cls, "__len__") else constant(True)


@lowers(operator.not_, split=False)
def _not(t: Translation, value: Value) -> Value:
    return t.apply(operator.xor, t.apply(bool, value), constant(True))


@lowers(len)
def _len(t: Translation, value: Value) -> Value:
    """Lower `len`: directly for buffers, lists and short containers, or else by `__len__`."""
    if isinstance(value.type, Buffer):
        return Value(INT, value.words[1:])
    if isinstance(value.type, ListOf):
        return heap.length(t, value)
    if isinstance(value.type, Record) and value.cls in (tuple, list, dict):
        return constant(len(value.type.fields))
    return _call_special_method(t, "__len__", value)


@lowers(operator.getitem)
def _getitem(t: Translation, items: Value, key: Value) -> Value:
    """Lower `items[key]`, at compile time where the item is known then."""
    if isinstance(items.type, Buffer):
        return _read_buffer(t, items, key)
    if _is_annotation(items):
        return items
    items = as_tuple(t, items)
    if type(items.constant) is dict and type(key.constant) is str:
        return t.require_set(
            python_state.read(t, items.constant, "own", key.constant), "a key was not there"
        )
    if isinstance(items.type, Record) and items.cls in (tuple, list):
        size = len(items.type.fields)
        if type(key.constant) is int:
            is_inside = -size <= key.constant < size
            return items.parts[key.constant] if is_inside else t.fail("an index was out of range")
        if items.cls is tuple and key.cls is slice and not key.words:
            return record(tuple, *items.parts[slice(*(part.constant for part in key.parts))])
    return _call_special_method(t, "__getitem__", items, key)


@lowers(operator.setitem, split=False)
def _setitem(t: Translation, items: Value, key: Value, value: Value) -> Value:
    if isinstance(items.type, Buffer):
        _write_buffer(t, items, key, value)
        return NONE
    return t.split(items, lambda one: _call_special_method(t, "__setitem__", one, key, value))


@lowers(operator.delitem)
def _delitem(t: Translation, items: Value, key: Value) -> Value:
    return _call_special_method(t, "__delitem__", items, key)


@lowers(operator.contains, split=False)
def _contains(t: Translation, items: Value, item: Value) -> Value:
    return t.split(items, lambda one: _call_special_method(t, "__contains__", one, item))


@intrinsic
def has_method(t: Translation, value: Value, name: Value) -> Value:
    """Whether a value has this special method without first being moved to the heap."""
    if is_record(value):  # whose fields may have any name
        return constant(is_named_tuple(value))
    return constant(value.cls not in (list, dict) and bool(special_method(t, value, name.constant)))


@intrinsic
def begin_iteration(t: Translation, iterable: Value) -> Value:
    """Call `iter` on a container now, so that a later loop notices a change in its size.

    Only the generator that the result is given to may loop over it.
    """
    if not (isinstance(iterable.type, Record) and iterable.cls in PYTHON_CLASSES):
        return iterable
    items = _call_special_method(t, "__iter__", iterable)
    # Its cell would be lost where the branches for several classes of container merge.
    is_generator = isinstance(items.cls, GeneratorCall)
    return record(items.cls, NONE, *items.parts[1:]) if is_generator else items


@lowers(np.str_)
def _numpy_text(t: Translation, text: Value) -> Value:
    if text.cls not in TEXTS:
        t.fail("it made text of something else")
    return Value(Scalar(np.str_), t.convert(text, generalize(text.type)).words)


@lowers(slice)
def _slice(t: Translation, *bounds: Value) -> Value:
    return record(slice, *((NONE, *bounds, NONE) if len(bounds) == 1 else (*bounds, NONE)[:3]))


# Buffers are the run state's own, so their indices go unchecked.


def _element(t: Translation, buffer: Value, index: Value) -> tuple[str, str]:
    """Return the LLVM type and the address of a buffer's element."""
    assert isinstance(buffer.type, Buffer)
    word, at = "double" if buffer.type.format == "d" else "i32", arithmetic.word_as(t, index, int)
    return word, t.emit(f"getelementptr {word}, ptr {buffer.words[0]}, i64 {at}")


def _read_buffer(t: Translation, buffer: Value, key: Value) -> Value:
    """Load an element of a buffer, or make a slice that shares its memory."""
    if key.cls is slice:
        start, stop, _ = key.parts
        size = t.convert(t.apply(operator.sub, stop, start), INT)
        return Value(buffer.type, (_element(t, buffer, start)[1], *size.words))
    word, address = _element(t, buffer, key)
    loaded = t.emit(f"load {word}, ptr {address}{t.alias_tag(buffer.type)}")
    if word == "double":
        return Value(FLOAT, (loaded,))
    return Value(INT, (t.emit(f"zext i32 {loaded} to i64"),))


def _write_buffer(t: Translation, buffer: Value, key: Value, value: Value) -> None:
    """Store an element of a buffer, or copy another buffer into a slice."""
    t.effect("other")
    word, address = _element(t, buffer, key.parts[0] if key.cls is slice else key)
    if key.cls is slice:
        size = t.emit(f"mul i64 {value.words[1]}, {8 if word == 'double' else 4}")
        heap.copy(t, address, value.words[0], size)
        return
    if word == "double":
        stored = t.convert(t.apply(float, value), FLOAT).words[0]
    else:
        stored = t.emit(f"trunc i64 {arithmetic.word_as(t, value, int)} to i32")
    t.write(f"store {word} {stored}, ptr {address}{t.alias_tag(buffer.type)}")


@lowers(prefetch)
def _prefetch(t: Translation, buffer: Value, index: Value) -> Value:
    python_state.prefetch_address(t, _element(t, buffer, index)[1])
    return NONE


@lowers(rarely)
def _rarely(t: Translation, truth: Value) -> Value:
    """Branch on a condition, and tell LLVM that it is seldom true."""
    if isinstance(truth.type, Constant):
        return truth
    rest, rare = t.fork(t.apply(operator.not_, truth).words[0], is_likely=True)
    return t.gather(
        t.follow([rest], lambda: constant(False)) + t.follow([rare], lambda: constant(True))
    )
