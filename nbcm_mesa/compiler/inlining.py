"""Inlines one function's basic blocks, and lowers `for` loops, generators included."""

import contextlib
import functools
from collections.abc import Callable
from dataclasses import dataclass

from nbcm_mesa.compiler.bytecode import ITEM, Jump, Literal, Operand, slot, yields_inside_try
from nbcm_mesa.compiler.control_flow import control_flow_of
from nbcm_mesa.compiler.ir_builder import DeadEnd, OpenBranch
from nbcm_mesa.compiler.translation import Code, InlinedCall, Translation
from nbcm_mesa.compiler.types import FLOAT, NONE, UNSET, Constant, Record, Value, constant
from nbcm_mesa.compiler.user_types import RecordClass

Body = Callable[[Value], None]
Names = dict[str, Value]
OPERATIONS: dict[str, Callable[..., Value]] = {}  # for each operation of a bytecode Step
_TWICE_REMEDY = "If each loop is meant to get all its items, make a list of it first."
_MOST_UNROLLED = 6  # a loop over a longer tuple stays a loop, to keep the program small


def operation(name: str) -> Callable[[Callable[..., Value]], Callable[..., Value]]:
    """Register the lowering of the bytecode steps with this name."""
    return lambda handler: OPERATIONS.setdefault(name, handler)


@dataclass(frozen=True)
class GeneratorCall:
    """The class of a record for a generator: a cell for whether it has run, and its arguments."""

    function: Code
    names: tuple[str, ...]


class Inliner:
    """Lowers the body of one call, in the order of its blocks.

    Between two blocks a variable is in `IRBuilder.variables`, where it gets its phi nodes. Within a
    block it is in a plain dictionary. For a generator, `on_yield` lowers the consumer's loop body.
    """

    def __init__(self, t: Translation, function: Code, on_yield: Body | None = None) -> None:
        if any(call.function == function and call.is_extension for call in t.calls()):
            t.refuse("it calls itself", "Write it as a loop.")
        self.t, self.on_yield = t, on_yield
        self.call = InlinedCall(function, t.site(function.code), t.current)
        self.graph = control_flow_of(function.code)
        if on_yield and yields_inside_try(function.code):
            # Python runs the handler when the generator is left early.
            t.refuse(
                "it has a generator that yields inside `try`",
                "Move the yield out of the `try`, if it is not what that guards.",
            )
        self.incoming: dict[int, list[OpenBranch]] = {}
        self.returns: list[OpenBranch] = []
        if self.call.is_extension:
            t.inference.set_flag("can fail")

    def run(self, arguments: Names) -> Value:
        """Inline the function on these arguments, and return its result."""
        try:
            self.jump(Jump(0, ()), arguments)
            self.walk(list(self.graph.blocks))
        finally:
            self.t.current = self.call.caller
        return self.t.gather(self.returns)

    def walk(self, starts: list[int]) -> None:
        """Lower those of these blocks that some branch has reached."""
        for start in starts:
            if start in self.incoming:
                with contextlib.suppress(DeadEnd):
                    self.t.resume(self.incoming.pop(start))
                    self.t.current, self.call.step = self.call, start
                    self.call.line = self.graph.blocks[start].line
                    if start in self.graph.loops:
                        self.run_loop(start)
                    else:
                        self.run_block(start)

    def run_loop(self, start: int) -> None:
        """Lower the loop whose header is the block at `start`."""
        t, block = self.t, self.graph.blocks[start]

        def one_iteration(item: Value | None = None) -> None:
            t.current = self.call
            if self.call.is_extension:
                OPERATIONS["poll"](t)
            if item is None:
                with contextlib.suppress(DeadEnd):
                    self.run_block(start)
            else:
                self.jump(block.jumps[0], self.take(start), item)
            self.walk(self.graph.loops[start])
            t.resume(self.incoming.pop(start, []))

        if block.terminator == "for":
            lower_for_each(t, t.variables[self.call.site, block.subject], one_iteration)
            self.jump(block.jumps[1], self.take(start))
        else:
            t.loop(t.site("loop"), lambda: OPERATIONS["loop iteration"](t, one_iteration))

    def run_block(self, start: int) -> None:
        """Lower one block's steps and its terminator."""
        t, block, names = self.t, self.graph.blocks[start], self.take(start)
        if start in self.graph.always_raising:
            t.fail("it raised an exception")
        if t.is_covered:
            self.call.line = block.steps[0].line if block.steps else block.line
            t.probe()
        for number, (self.call.line, target, name, operands) in enumerate(block.steps):
            self.call.step = start, number
            values = [self.read(operand, names) for operand in operands]
            if name == "yield" and self.on_yield:
                self.on_yield(*values)
                t.current, names[target] = self.call, NONE
            else:
                names[target] = OPERATIONS[name](t, *values)
        subject = self.read(block.subject, names)
        if block.terminator == "return":
            self.returns.append(t.leave_with(subject))
        elif block.terminator == "jump" or isinstance(subject.type, Constant):
            self.jump(block.jumps[block.terminator == "branch" and not subject.constant], names)
        else:
            for path, jump in zip(t.fork(subject.words[0]), block.jumps, strict=True):
                t.resume([path])
                self.jump(jump, names)

    @staticmethod
    def read(operand: Operand, names: Names) -> Value:
        return operand.value if isinstance(operand, Literal) else names.get(operand, UNSET)

    def jump(self, jump: Jump, names: Names, item: Value = UNSET) -> None:
        """Leave the current block for the jump's target, and pass it its live variables."""
        path = self.t.leave()
        stack = {slot(depth): operand for depth, operand in enumerate(jump.stack)}
        for name in self.graph.live[jump.to]:
            source = stack.get(name, name)
            value = item if source is ITEM else self.read(source, names)
            path.variables[self.call.site, name] = value
        self.incoming.setdefault(jump.to, []).append(path)

    def take(self, start: int) -> Names:
        """Move a block's live variables out of the builder, into a dictionary."""
        variables, site = self.t.variables, self.call.site
        return {name: variables.pop((site, name)) for name in self.graph.live[start]}


def lower_for_each(t: Translation, iterable: Value, body: Body) -> None:
    """Lower `body` for each item. Short sequences are unrolled, and generators inlined."""
    t.split(iterable, functools.partial(_lower_for_each, t, body))


def _lower_for_each(t: Translation, body: Body, iterable: Value) -> Value:
    """Lower a loop over one member of a union: a generator, a short sequence or `__iter__`."""
    caller, typ = t.current, iterable.type
    if isinstance(iterable.cls, GeneratorCall):
        has_run, *arguments = iterable.parts
        if has_run != NONE:  # see `operators.begin_iteration`
            if t.apply(bool, OPERATIONS["read cell"](t, has_run)).constant is not False:
                t.refuse("it loops over a generator twice", _TWICE_REMEDY)
            OPERATIONS["write cell"](t, has_run, constant(True))
        frame = Inliner(t, iterable.cls.function, body)
        frame.run(dict(zip(iterable.cls.names, arguments, strict=True)))
    elif isinstance(typ, Record) and typ.cls in (tuple, list):
        # Our own loops over an opinion's topics have short bodies, and are worth unrolling.
        is_over_topics = set(typ.fields) == {FLOAT} and not (caller and caller.is_for_user)
        if len(typ.fields) > _MOST_UNROLLED and not is_over_topics:
            lower_for_each(t, OPERATIONS["heap list"](t, *iterable.parts), body)
        else:
            for item in iterable.parts:
                body(item)
    elif isinstance(iterable.cls, RecordClass) and iterable.cls.is_tuple:
        lower_for_each(t, t.apply(tuple, iterable), body)
    else:
        lower_for_each(t, t.call(t.apply(getattr, iterable, constant("__iter__")), [], {}), body)
    t.current = caller
    return NONE
