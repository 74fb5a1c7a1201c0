"""Lowers reads and writes of Python's values: attributes, globals and the run state's buffers.

A *cell* is one such value, and a *column* is one attribute of all the agents. Both are read when
the program runs, not when it is compiled. `how` and `name` select a part of an object, as in
`guards.follow`.
"""

import ctypes
from collections.abc import Hashable
from types import ModuleType
from typing import Any

from nbcm_mesa.authorship import is_extension
from nbcm_mesa.compiler import heap
from nbcm_mesa.compiler.guards import AccessPath, follow
from nbcm_mesa.compiler.layouts import TypeMismatch
from nbcm_mesa.compiler.marshal import containers_in, infer_type
from nbcm_mesa.compiler.registry import accessor, intrinsic, is_state_code
from nbcm_mesa.compiler.translation import Translation
from nbcm_mesa.compiler.types import (
    FLOAT,
    INT,
    MISSING,
    NONE,
    Buffer,
    Constant,
    ListOf,
    Record,
    ResolvedList,
    Type,
    Value,
    constant,
    members,
    record,
    union,
)
from nbcm_mesa.compiler.user_types import Factory, UserType, record_class


def _is_fixed(t: Translation, owner: object) -> bool:
    """Whether the owner's plain values are compiled in."""
    if t.guards.number(owner) is None or is_state_code(type(owner)):
        return True
    return isinstance(owner, type) and not is_extension(owner)


def read(t: Translation, owner: object, how: str, name: str | int) -> Value:
    """Read a part of an object: data at run time, and anything else as a guarded constant."""
    value = follow(owner, how, name)
    if isinstance(value, memoryview):
        return _buffer(t, AccessPath(t.guards.number(owner) or 0, how, name), value)
    if _is_fixed(t, owner) or isinstance(owner, ModuleType):
        return constant(_constant(t, owner, how, name))
    if path := _cell(t, owner, how, name):
        typ = t.inference.type_of(path)
        if typ in (INT, FLOAT) and t.current and t.current.is_extension:
            typ = t.inference.widen(path, union([INT, FLOAT]))  # a sweep may go from 0 to 0.5
        assert typ
        return t.load(typ, t.slot(path, typ), path)
    found = t.guards.find(owner, how, name)
    return read_items(t, found) if type(found) is tuple else constant(found)


def _constant(t: Translation, owner: object, how: str, name: str | int) -> object:
    """Return a part of an object under a guard. A tuple's items and its length are guarded too."""
    found = t.guards.find(owner, how, name)
    for index in range(len(found) + 1 if type(found) is tuple else 0):
        _constant(t, found, "item", index)
    return found


def read_items(t: Translation, items: tuple[object, ...]) -> Value:
    """Read a tuple item by item, for one that holds more than data, such as a function."""
    t.guards.find(items, "item", len(items))  # there must be no more of them
    return record(tuple, *(read(t, items, "item", index) for index in range(len(items))))


def write(t: Translation, owner: object, how: str, name: str, value: Value) -> None:
    """Assign a part of an object, which must hold data."""
    old = follow(owner, how, name)
    if typ := record_class(type(old)):
        t.define(typ, type(old))
    path = None if _is_fixed(t, owner) else _cell(t, owner, how, name)
    if path is None:
        t.refuse_misfits(Value(Constant(old)))
        t.refuse(f"it replaces {name}, which holds a {type(old).__name__}")
    t.effect("other")
    if stored := _stored(t, path, value):
        t.store(stored, t.slot(path, stored.type), path)


def _cell(t: Translation, owner: object, how: str, name: str | int) -> AccessPath | None:
    """Register a part of an object as a cell, and return its path. None if it is not data."""
    path = AccessPath(t.guards.number(owner) or 0, how, name)
    if path not in t.dependencies.cells:
        if t.inference.has_flag("not data", path):
            return None
        value = follow(owner, how, name)
        if (typ := record_class(type(value))) and not (typ.is_tuple or typ.slots):
            # As one object, only the fields that the rules read are exchanged with Python.
            if typ not in t.dependencies.definitions:
                t.dependencies.singletons.add(typ)
                return None
        try:
            _infer_from_values(t, path, [value])
        except TypeMismatch as misfit:
            label = name if how == "own" else f"a {type(value).__name__}"
            t.dependencies.misfits.setdefault(id(value), (str(label), misfit))
            t.inference.set_flag("not data", path)
            return None
        t.dependencies.cells[path] = None
    return path


def _infer_from_values(t: Translation, key: Hashable, values: list[object]) -> None:
    """Infer the type of these values. A shared container must be laid out alike everywhere."""
    population, known_as = t.dependencies.population, t.dependencies.containers
    typ = t.inference.widen(key, _with_sites(t, infer_type(values, population), key))
    for container, part in containers_in(values, typ, t.inference.type_of, population):
        t.inference.join(known_as.setdefault(id(container), (container, part))[1], part)
        if isinstance(part, Record) and isinstance(part.cls, UserType):
            t.define(
                part.cls, container.function if type(container) is Factory else type(container)
            )


def _with_sites(t: Translation, typ: Type | None, key: Hashable) -> Type:
    """Replace each ResolvedList in a type by a ListOf, whose items inference can widen."""
    found: list[Type] = []
    for index, member in enumerate(members(typ)):
        if isinstance(member, ResolvedList):
            found.append(ListOf(t.inference.site((key, index))))
            if member.items:
                t.inference.widen(found[-1], _with_sites(t, member.items, found[-1]))
        elif isinstance(member, Record):
            fields = (_with_sites(t, x, (key, index, at)) for at, x in enumerate(member.fields))
            found.append(Record(member.cls, tuple(fields)))
        else:
            found.append(member)
    return union(found)


def _stored(t: Translation, key: Hashable, value: Value) -> Value | None:
    """Mark a cell or column as written, and convert a value to its type."""
    t.inference.set_flag("written", key)
    stored = heap.to_storable(t, value, key)
    if stored and heap.contains_lists(stored.type):
        heap.note_escape(t)
    return stored


def _column(t: Translation, agent: Value, name: str) -> tuple[Type, str]:
    """Return the type of an attribute of the agents, and its address for one agent."""
    key = "column", name
    if name not in t.dependencies.columns:
        values = [vars(one).get(name, MISSING) for one in t.dependencies.population.agents]
        try:
            _infer_from_values(t, key, values)
        except TypeMismatch as mismatch:
            t.refuse(f"the agents' {name} {mismatch}", mismatch.remedy)
        t.dependencies.columns[name] = None
    typ = t.inference.type_of(key)
    assert typ
    start = t.hoist(f"load ptr, ptr {t.slot(key, INT)}")
    row = f"[{len(typ.words)} x i64]"
    return typ, t.emit(f"getelementptr {row}, ptr {start}, i64 {agent.words[0]}")


def read_column(t: Translation, agent: Value, name: str) -> Value:
    return t.load(*_column(t, agent, name), ("column", name))


def write_column(t: Translation, agent: Value, name: str, value: Value) -> None:
    _, address = _column(t, agent, name)
    t.effect("agent")
    if stored := _stored(t, ("column", name), value):
        t.store(stored, address, ("column", name))


@intrinsic
def prefetch_columns(t: Translation, agent: Value) -> Value:
    """Prefetch all the attributes of an agent that the program uses."""
    for name in list(t.dependencies.columns):
        prefetch_address(t, _column(t, agent, name)[1])
    return NONE


def prefetch_address(t: Translation, address: str) -> None:
    # For reading, into every level of the cache, as data.
    t.call_external("void", "llvm.prefetch.p0", f"ptr {address}", "i32 0", "i32 3", "i32 1")


@intrinsic
def python_value(t: Translation, owner: Value, function: Value, changes: Value = NONE) -> Value:
    """Read what an `accessor` gives for the owner. If it `changes`, it is written back."""
    if t.guards.number(owner.constant) is None:
        t.refuse(f"it uses a {owner.cls.__name__} that does not belong to the model")
    name = function.constant.__name__
    path = _cell(t, owner.constant, "accessor", name)
    assert path
    if changes.constant:
        t.inference.set_flag("written", path)
        t.effect("other")
    typ = t.inference.type_of(path)
    assert typ
    return t.load(typ, t.slot(path, typ), path)


@intrinsic
def instance_attribute(t: Translation, owner: Value, name: Value) -> Value:
    """Read an attribute from the instance's dictionary, bypassing any overload."""
    return t.require_set(
        read(t, owner.constant, "own", name.constant), "it read an unset attribute"
    )


@intrinsic
def prepare(t: Translation, owner: Value, method: Value) -> Value:
    """Have Python call a method of a part of the run state before the program runs."""
    key = t.guards.number(owner.constant) or 0, method.constant
    if key not in t.dependencies.preparations:
        t.dependencies.preparations[key] = None
        t.inference.set_flag("prepared", key)
    return NONE


# The run state's buffers and structures are used in place, without a copy.


def _buffer(t: Translation, path: AccessPath, cells: memoryview) -> Value:
    """Return a memoryview's address and length, which are loaded once per run of the program."""
    typ = Buffer(cells.format, f"{path.start} {path.name}")
    t.dependencies.cells[path] = None
    t.inference.widen(path, typ)
    slot = t.slot(path, typ)
    size = t.hoist(f"load i64, ptr {t.hoist(f'getelementptr i64, ptr {slot}, i64 1')}")
    return Value(typ, (t.hoist(f"load ptr, ptr {slot}"), size))


@accessor
def structure_address(structure: ctypes.Structure) -> int:
    return ctypes.addressof(structure)


def structure_field(t: Translation, structure: Any, name: str) -> tuple[Type, str, Hashable] | None:
    """Return the type, address and alias class of an 8-byte ctypes field, if it is one."""
    fields = dict(getattr(type(structure), "_fields_", ()))
    if name not in fields or not isinstance(structure, ctypes.Structure):
        return None
    path = _cell(t, structure, "accessor", structure_address.__name__)
    # These promises let LLVM keep a field in a register throughout a loop.
    promises = f"!dereferenceable !{{i64 {ctypes.sizeof(structure)}}}, !align !{{i64 8}}"
    start = t.hoist(f"load ptr, ptr {t.slot(path, INT)}, {promises}, !noundef !{{}}")
    address = t.hoist(f"getelementptr i8, ptr {start}, i64 {getattr(type(structure), name).offset}")
    return FLOAT if fields[name] is ctypes.c_double else INT, address, (path, name)
