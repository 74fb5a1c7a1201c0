"""One pass of lowering a program to LLVM IR: the inlined calls, their effects, and the exits.

Throughout the compiler, `t` is the Translation in progress.
"""

import collections
import functools
import inspect
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from types import CodeType, FunctionType
from typing import NamedTuple, NoReturn

from nbcm_mesa.authorship import is_extension, module_of
from nbcm_mesa.compiler.guards import AccessPath, Guards
from nbcm_mesa.compiler.inference import Inference
from nbcm_mesa.compiler.ir_builder import IRBuilder
from nbcm_mesa.compiler.layouts import TypeMismatch
from nbcm_mesa.compiler.marshal import Population
from nbcm_mesa.compiler.registry import LOWERINGS, OVERLOADS, SPECIALIZED, UNCHECKED, is_state_code
from nbcm_mesa.compiler.remedies import NO_REMEDY, REDEFINED_REMEDY
from nbcm_mesa.compiler.types import Type, Union, Value, constant, literal
from nbcm_mesa.compiler.user_types import UserType, is_generated

PROBES_PER_WORD = 64
TEXT_RANKS = "text ranks"  # the key in a program's table for the address of `Labels.ranks`
_HUGE_REMEDY = "If it only stands for no limit, write math.inf."
_MOST_INSTRUCTIONS = 400_000  # inlining can grow a program exponentially
_LIBRARY_MODULES = "random", "nbcm_mesa.compiler.library."  # in place of Python's and NumPy's
_RANDOM_MODULES = "random", "nbcm_mesa.compiler.library.random"


class Line(NamedTuple):
    """A line of a user's code: the function's index in `Guards.objects`, and an offset in it."""

    object_index: int
    offset: int


class ExitReason(NamedTuple):
    """Where and why a program hands its work back to Python."""

    line: Line | None
    text: str


class Effect(NamedTuple):
    """A side effect. `what` is "agent" (one changes), "chance" (a random draw) or "other"."""

    what: str
    within: tuple[str, ...]  # the functions' names
    line: Line | None


class Unsupported(Exception):
    """The code does something that has no compiled form."""

    def __init__(self, cause: str, remedy: str, where: str = "") -> None:
        super().__init__(f"{where}{cause}. {remedy}")


@dataclass(frozen=True)
class Code:
    """A code object, and the function whose globals it sees: its own, or one that encloses it."""

    code: CodeType
    home: FunctionType


@dataclass
class InlinedCall:
    """A function that is being inlined, and the line and step that lowering has reached."""

    function: Code
    site: int
    caller: "InlinedCall | None"
    line: int = 0
    step: Hashable = None

    def __post_init__(self) -> None:
        home = self.function.home
        self.is_extension = is_extension(home)
        self.is_unchecked = home in UNCHECKED or is_state_code(home)
        is_for_user = self.caller is not None and self.caller.is_for_user
        # A user's function, or a library function that one has called.
        self.is_for_user: bool = self.is_extension or (
            is_for_user and module_of(home).startswith(_LIBRARY_MODULES)
        )


@dataclass
class Dependencies:
    """The Python objects that the program uses, as found by all passes so far."""

    guards: Guards
    population: Population
    fast_paths: Mapping[int, Callable[..., object]] | None  # by id; None if they are disabled
    cells: dict[AccessPath, None] = field(default_factory=dict)
    columns: dict[str, None] = field(default_factory=dict)
    containers: dict[int, tuple[object, Type]] = field(default_factory=dict)  # by id
    preparations: dict[tuple[int, str], None] = field(default_factory=dict)
    definitions: dict[UserType, object] = field(default_factory=dict)  # a class, or a factory
    # Dataclasses with an instance that is guarded as one object, such as a model's settings.
    singletons: set[UserType] = field(default_factory=set)
    misfits: dict[int, tuple[str, TypeMismatch]] = field(default_factory=dict)  # by id: name, cause


class Translation(IRBuilder):
    """An IR builder that also lowers calls, and tracks effects, probes and exits."""

    def __init__(self, inference: Inference, dependencies: Dependencies) -> None:
        super().__init__(inference)
        self.dependencies, self.guards = dependencies, dependencies.guards
        self.current: InlinedCall | None = None
        self.exits: dict[ExitReason, int] = {}
        self.effects: list[Effect] = []
        self.dry_runs: dict[Value, list[Effect]] = {}  # see `intrinsics.has_effect`
        self.probes: dict[str, set[Line]] = {}  # by the block that has one: the user's lines there
        self.requests: dict[object, int] = {}  # the callbacks into Python, each with its number
        self.table: dict[Hashable, int] = {}  # where each of Python's values begins
        self.table_size = 0
        self.allocations = 0
        self.new_boxes: set[str] = set()  # the registers of records that this program has made
        self.escapes: list[tuple[list[str], str]] = []  # see `heap.note_escape`
        self.tie_edits: list[int] = []  # the positions at which a tie may change
        self.views: dict[int, list[int]] = {}  # each site's positions of creation and of last use
        self._visits: collections.Counter[Hashable] = collections.Counter()
        self._hoisted: dict[str, str] = {}

    def calls(self) -> Iterator[InlinedCall]:
        """Yield the calls that are being inlined, from the innermost outward."""
        call = self.current
        while call:
            yield call
            call = call.caller

    @property
    def is_unchecked(self) -> bool:
        """Whether the current function is compiled without overflow and bounds checks."""
        return self.current is not None and self.current.is_unchecked

    def site(self, tag: Hashable) -> int:
        """Number the current point in the inlined code, the same in every pass."""
        key = (self.current.site, self.current.step, tag) if self.current else tag
        self._visits[key] += 1
        return self.inference.site((key, self._visits[key]))

    def hoist(self, instruction: str) -> str:
        """Emit an instruction once, in the entry block, and return its register."""
        if instruction not in self._hoisted:
            self._hoisted[instruction] = self.emit(instruction, self.entry)
        return self._hoisted[instruction]

    def slot(self, key: Hashable, typ: Type) -> str:
        """Return the address of one of Python's values in the program's table, adding it if new."""
        if key not in self.table:
            self.table[key] = self.table_size
            self.table_size += len(typ.words)
        return self.hoist(f"getelementptr i64, ptr %table, i64 {self.table[key]}")

    def convert(self, value: Value, typ: Type) -> Value:
        """Convert as `IRBuilder` does, but refuse an integer constant that would wrap."""
        if type(value.constant) is int and abs(value.constant) >= 2**63 and not self.is_unchecked:
            self.refuse("it has a whole number of more than 64 bits", _HUGE_REMEDY)
        return super().convert(value, typ)

    def loop(self, site: int, body: Callable[[], object]) -> None:
        """Emit a loop, and extend the life of the views of ties that its body uses."""
        start = self.position
        super().loop(site, body)
        for times in self.views.values():
            if times[0] <= start <= times[1]:  # the next iteration uses it again
                times[1] = self.position

    def define(self, typ: UserType, definition: object) -> None:
        """Note that the program has values of a user's class, or calls such a factory."""
        known = self.dependencies.definitions.setdefault(typ, definition)
        if known is not definition and isinstance(known, type):
            self.refuse(
                f"it meets two classes that are both called {typ.__name__}", REDEFINED_REMEDY
            )
        self.inference.set_flag("defined", typ)

    # Coverage

    @property
    def is_covered(self) -> bool:
        """Whether the code that is being translated is compared with Python when it first runs."""
        if self.current is None or self.current.is_unchecked:
            return False
        return self.current.is_for_user or self.dependencies.fast_paths is None

    def probe(self) -> None:
        """Emit a coverage probe for the current block. See `coverage`."""
        if self.block.name not in self.probes:
            word, bit = divmod(len(self.probes), PROBES_PER_WORD)
            self.probes[self.block.name], reached = set(), f"%reached{word}"
            if not bit:
                self.entry.lines.extend([f"{reached} = alloca i64", f"store i64 0, ptr {reached}"])
            bits = self.emit(
                f"or i64 {self.emit(f'load i64, ptr {reached}')}, {literal(1 << bit, 'i64')}"
            )
            self.write(f"store i64 {bits}, ptr {reached}")
        if self.current and self.current.is_extension and (line := self.user_line()):
            self.probes[self.block.name].add(line)

    def split(self, value: Value, use: Callable[[Value], Value]) -> Value:
        """Branch on a union's tag, with a coverage probe in each branch where code is covered."""

        def use_with_probe(part: Value) -> Value:
            self.probe()
            return use(part)

        has_branches = isinstance(value.type, Union) and self.is_covered
        return super().split(value, use_with_probe if has_branches else use)

    # Calls

    def apply(self, function: object, *arguments: Value) -> Value:
        """Lower a call of a Python object, such as `len`, on these values."""
        return self.call(constant(function), list(arguments), {})

    def call(self, function: Value, arguments: list[Value], keywords: dict[str, Value]) -> Value:
        """Lower a call, by the function's fast path, overload or lowering, or by inlining it."""
        if self.position > _MOST_INSTRUCTIONS:
            self.refuse(
                "it is too long once its helpers are put in",
                "Where a helper is called in many places, call it once in a loop.",
            )
        if isinstance(function.type, Union):
            return self.split(function, lambda one: self.call(one, arguments, keywords))
        fast_path = (self.dependencies.fast_paths or {}).get(id(function.constant))
        replacement = fast_path or OVERLOADS.get(id(function.constant))
        if replacement and not (self.current and self.current.function.home is replacement):
            function = constant(replacement)
        if id(function.constant) not in LOWERINGS:

            def enter(*values: Value) -> Value:
                return LOWERINGS[id(call_object)][0](self, function, list(values), keywords)

            is_split = id(function.constant) in SPECIALIZED
            return self.split_all(arguments, enter) if is_split else enter(*arguments)
        handler, is_split = LOWERINGS[id(function.constant)]
        code = handler.__code__
        least = code.co_argcount - len(handler.__defaults__ or ())
        most = len(arguments) + 1 if code.co_flags & inspect.CO_VARARGS else code.co_argcount
        if keywords or not least <= len(arguments) + 1 <= most:
            self.refuse(f"it calls {function.constant.__name__} with these arguments")
        action = functools.partial(handler, self)
        return self.split_all(arguments, action) if is_split else action(*arguments)

    def split_all(self, values: list[Value], action: Callable[..., Value]) -> Value:
        """Run `action` once for each combination of the members of the values' unions."""
        for index, value in enumerate(values):
            if isinstance(value.type, Union):
                before, after = values[:index], values[index + 1 :]
                return self.split(
                    value,
                    lambda part: self.split_all([*before, part, *after], action),  # noqa: B023
                )
        return action(*values)

    # Effects and errors

    def user_line(self) -> Line | None:
        """Return the innermost line of a user's code that is being inlined, if any."""
        for call in self.calls():
            object_index = self.guards.number(home := call.function.home)
            if call.is_extension and object_index is not None and not is_generated(home):
                return Line(object_index, call.line - home.__code__.co_firstlineno)
        return None

    def effect(self, what: str) -> None:
        """Record a side effect at the current point."""
        calls = list(self.calls())
        is_drawing = any(module_of(call.function.home) in _RANDOM_MODULES for call in calls)
        names = tuple(call.function.code.co_name for call in calls)
        self.effects.append(
            Effect("chance" if is_drawing and what == "other" else what, names, self.user_line())
        )

    def exit_for(self, reason: str) -> str:
        """Register a reason to exit, and return the instruction that exits with its number."""
        if not self.inference.has_flag("can fail"):  # without users' code, no exit is taken
            return "unreachable"
        number = self.exits.setdefault(ExitReason(self.user_line(), reason), len(self.exits))
        return f"ret i64 {number + 1}"

    def check(self, condition: str, reason: str) -> None:
        """Exit to Python unless the condition holds. Unchecked code skips the test."""
        if not self.is_unchecked:
            self.require(condition, reason)

    def refuse(self, cause: str, remedy: str = "") -> NoReturn:
        """Stop compiling, with a message that names the user's line."""
        raise Unsupported(cause, remedy or NO_REMEDY, where(self.guards.objects, self.user_line()))

    def refuse_misfits(self, *values: Value) -> None:
        """Refuse if one of these is an object without a compiled form, and say why it has none."""
        for value in values:
            if known := self.dependencies.misfits.get(id(value.constant)):
                name, misfit = known
                self.refuse(f"it uses {name}, which {misfit}", misfit.remedy)


def call_object() -> None:
    """Serve as the key in LOWERINGS for calls of anything without a lowering of its own."""


def where(objects: list[FunctionType], line: Line | None) -> str:
    """Format a line as the beginning of a message, such as "rules.py, line 7: "."""
    if line is None:
        return ""
    code = objects[line.object_index].__code__
    return f"{code.co_filename}, line {code.co_firstlineno + line.offset}: "
