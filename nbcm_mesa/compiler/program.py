"""The compiler's driver: it repeats the translation until types settle, and builds the program."""

import contextlib
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nbcm_mesa.compiler import coverage, heap, library, native  # noqa: F401 (the library registers itself)
from nbcm_mesa.compiler.guards import AccessPath, Guards
from nbcm_mesa.compiler.inference import Inference
from nbcm_mesa.compiler.ir_builder import DeadEnd
from nbcm_mesa.compiler.layouts import DATA_REMEDY, DEEPEST_NESTING
from nbcm_mesa.compiler.marshal import CONSTANTS, Population, layout_for
from nbcm_mesa.compiler.registry import PYTHON_CLASSES
from nbcm_mesa.compiler.remedies import (
    NESTING_REMEDY,
    REDEFINED_REMEDY,
    REPORT_REMEDY,
    SET_REMEDY,
    misfit_of,
    one,
)
from nbcm_mesa.compiler.translation import (
    TEXT_RANKS,
    Dependencies,
    Effect,
    ExitReason,
    Line,
    Translation,
    Unsupported,
)
from nbcm_mesa.compiler.types import (
    INT,
    Constant,
    ListOf,
    Record,
    ResolvedList,
    Type,
    Value,
    components,
    constant,
    members,
    union,
)
from nbcm_mesa.compiler.user_types import UserType

EntryPoint = Callable[..., int]  # of the root, a task's number, and two whole numbers
_MOST_PASSES = 60  # types that still widen after so many passes never settle
_RECURSION_LIMIT = 4000  # each inlined call takes a dozen of Python's frames


class Slot(NamedTuple):
    """The entry in a program's table for one of Python's values, or an attribute of all agents."""

    source: AccessPath | str
    type: Type
    offset: int
    is_written: bool
    is_plain: bool  # a single value without lists


@dataclass(frozen=True, eq=False)
class Program:
    """Machine code, with all that is needed to bind and run it. The cache pickles this."""

    code: bytes  # an object file
    paths: tuple[AccessPath, ...]  # with `expected`, its guards
    expected: tuple[str | int, ...]
    preparations: tuple[tuple[int, str], ...]  # an object's index, and a method to call first
    slots: tuple[Slot, ...]
    table_size: int
    texts: tuple[str, ...]
    text_ranks: int | None  # where the table has their order, if the program asks for that
    definitions: tuple[tuple[UserType, int], ...]  # each with the index of its class or globals
    requests: tuple[object, ...]  # the callbacks into Python, by number
    exits: tuple[ExitReason, ...]
    can_fail: bool
    effects: frozenset[Effect]
    probes: tuple[frozenset[Line], ...]  # the user's lines at each


class FastPaths(NamedTuple):
    """Quicker functions to compile in place of others."""

    replacements: Mapping[int, Callable[..., object]] | None  # by id; None if they are disabled
    originals: Iterable[tuple[str, str]] = ()  # the module and name of all that they rely on


def compile_program(
    entry: EntryPoint, root: object, population: Population, fast_paths: FastPaths
) -> Program:
    """Compile `entry` for the object `root`. Any failure is raised as Unsupported."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _RECURSION_LIMIT))
    try:
        return _assemble(*_translate(entry, root, population, fast_paths))
    except Unsupported:
        raise
    except Exception as error:
        cause = f"the compiler failed on it ({type(error).__name__}: {str(error)[:200]})"
        raise Unsupported(cause, REPORT_REMEDY) from error


def _translate(
    entry: EntryPoint, root: object, population: Population, fast_paths: FastPaths
) -> tuple[Translation, list[tuple[int, str]]]:
    """Translate until a pass infers nothing new. Return that pass and its preparations."""

    def fresh_start() -> tuple[Inference, Dependencies]:
        inference, guards = Inference(), Guards(root)
        for module, name in fast_paths.originals:
            guards.find_definition(module, name)
        if fast_paths.replacements is None:  # what has been edited may raise, as a user's code may
            inference.set_flag("can fail")
        return inference, Dependencies(
            guards, population, fast_paths.replacements, definitions=definitions
        )

    definitions: dict[UserType, object] = {}
    inference, dependencies = fresh_start()
    prepared: set[tuple[int, str]] = set()
    for _ in range(_MOST_PASSES):
        inference.has_changed, t = False, Translation(inference, dependencies)
        try:
            _lower_entry(t, entry)
        except Exception:
            if not _has_learned(t):  # else it may have come from a wrong assumption
                raise
        _has_learned(t)
        if dependencies.singletons & definitions.keys():  # it is one of many after all
            inference, dependencies = fresh_start()
            continue
        # A view of ties must be a copy if a tie changes while it is in use.
        for site, (start, end) in t.views.items():
            if any(start <= edit <= end for edit in t.tie_edits):
                inference.set_flag("materialized", site)
        # A preparation may replace arrays that this pass has seen, so inference starts over.
        objects = dependencies.guards.objects
        due = {(id(objects[at]), name): objects[at] for at, name in dependencies.preparations}
        if not prepared >= due.keys():
            for (_, name), owner in due.items():
                getattr(owner, name)()
            prepared |= due.keys()
            inference, dependencies = fresh_start()
            continue
        if not inference.has_changed:
            return t, list(dependencies.preparations)
    remedy = "Look for a tuple or list that is put inside itself, as in x = (x, y)."
    raise Unsupported("its values keep changing their types", remedy)


def _has_learned(t: Translation) -> bool:
    """Whether another pass must follow. Before the last, each record class gets a guard."""
    guards, is_settled = t.guards, not t.inference.has_changed
    for typ, cls in t.dependencies.definitions.items():
        if isinstance(cls, type) and is_settled and guards.number(cls) is None:
            # The rules meet its instances, and never name it.
            if guards.find(guards.objects[0], "class", typ.name) is not cls:
                cause = f"it holds {one(typ.__name__)}, whose class has been defined anew since"
                raise Unsupported(cause, REDEFINED_REMEDY)
        if guards.number(cls) is not None:
            t.inference.set_flag("guarded", typ)
    return t.inference.has_changed


def _guarded_definitions(dependencies: Dependencies) -> Iterator[tuple[UserType, int]]:
    """Yield users' types, each with the index of its class, or of the globals that it reads."""
    for typ, definition in dependencies.definitions.items():
        index = dependencies.guards.number(getattr(definition, "__globals__", definition))
        if index is not None:
            yield typ, index


def _lower_entry(t: Translation, entry: EntryPoint) -> None:
    """Emit the body of the LLVM function: call `entry`, and store its result in the arena."""
    heap.prepare_arena(t)
    with contextlib.suppress(DeadEnd):
        numbers = [Value(INT, (name,)) for name in ("%task", "%first", "%second")]
        (result,) = t.convert(t.apply(entry, constant(t.guards.objects[0]), *numbers), INT).words
        coverage.report(t)
        t.write(f"store ptr {t.emit('load ptr, ptr %top')}, ptr %arena")
        address = t.emit(f"getelementptr i64, ptr %arena, i64 {heap.RESULT_FIELD}")
        t.write(f"store i64 {result}, ptr {address}")
        t.write("ret i64 0")


def _assemble(t: Translation, preparations: list[tuple[int, str]]) -> Program:
    """Generate machine code for the last pass, and list the slots that it uses."""
    dependencies, slots = t.dependencies, []
    keys: dict[AccessPath | str, Hashable] = {path: path for path in dependencies.cells}
    for source, key in (keys | {name: ("column", name) for name in dependencies.columns}).items():
        if key in t.table and (typ := t.inference.type_of(key)):
            name = source if isinstance(source, str) else str(source.name)
            is_written = t.inference.has_flag("written", key)
            typ = _resolved_type(t.inference, typ, name, is_written)
            has_lists = any(isinstance(part, ResolvedList) for part in components(typ))
            is_plain = isinstance(source, AccessPath) and not has_lists
            slots.append(Slot(source, typ, t.table[key], is_written, is_plain))
    text = t.text(native.SIGNATURE.format(table_bytes=8 * t.table_size + 8))
    return Program(
        native.machine_code(text),
        tuple(t.guards.paths),
        tuple(t.guards.expected),
        tuple(preparations),
        tuple(slots),
        t.table_size + 1,
        tuple(t.inference.texts),
        t.table.get(TEXT_RANKS),
        tuple(_guarded_definitions(dependencies)),
        tuple(t.requests),
        tuple(t.exits),
        t.inference.has_flag("can fail"),
        frozenset(t.effects),
        tuple(map(frozenset, t.probes.values())),
    )


def _what_cannot_return(cls: object) -> tuple[str, str]:
    """Name a kind of record that Python cannot be given, and a remedy."""
    real = PYTHON_CLASSES.get(cls, cls)  # type: ignore[call-overload]
    if real is set:
        return "a set that it has made or moved", SET_REMEDY
    if real is np.ndarray:
        return "an array of two dimensions that it has made or moved", "Keep a list of its rows."
    return one(getattr(real, "__name__", "function")), DATA_REMEDY


def _resolved_type(
    inference: Inference, typ: Type, name: str, is_written: bool, depth: int = 0
) -> Type:
    """Spell out the item types of lists. Refuse what cannot be written back to Python."""

    def refuse(what: str, remedy: str = DATA_REMEDY) -> Unsupported:
        return Unsupported(f"it keeps {what} in {name}", remedy)

    if depth > DEEPEST_NESTING:
        raise refuse("values that hold others like them, to any depth", NESTING_REMEDY)
    found: list[Type] = []
    for member in members(typ):
        if isinstance(member, ListOf):
            items = inference.type_of(member)
            changes = inference.has_flag("changes", inference.representative(member))
            items = items and _resolved_type(
                inference, items, name, is_written or changes, depth + 1
            )
            found.append(ResolvedList(items, changes))
        elif isinstance(member, Record):
            layout = layout_for(member.cls)
            if member.cls is not tuple and not (layout and (layout.build or not is_written)):
                raise refuse(*_what_cannot_return(member.cls))
            fields = tuple(
                _resolved_type(inference, x, name, is_written, depth + 1) for x in member.fields
            )
            if layout and not layout.update and getattr(fields[0], "changes", False):
                raise refuse("a set that changes", SET_REMEDY)
            found.append(Record(member.cls, fields))
        elif isinstance(member, Constant) and not any(member.value is x for x in CONSTANTS):
            misfit = misfit_of(member.value)
            raise refuse(str(misfit).removeprefix("holds "), misfit.remedy)
        else:
            found.append(member)
    return union(found)
