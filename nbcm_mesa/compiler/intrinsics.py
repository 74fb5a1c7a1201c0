"""Intrinsics by which overloads and fast paths query and direct the compiler."""

import contextlib

from nbcm_mesa.compiler.ir_builder import DeadEnd
from nbcm_mesa.compiler.registry import PYTHON_CLASSES, intrinsic, unsplit_intrinsic
from nbcm_mesa.compiler.translation import Translation
from nbcm_mesa.compiler.types import AGENT, INT, NONE, Constant, Value, constant, generalize, record


@intrinsic
def root(t: Translation) -> Value:
    """Return the object that the program is compiled for."""
    return constant(t.guards.objects[0])


@intrinsic
def is_within(t: Translation, function: Value) -> Value:
    """Whether the current point is inside a call of the function."""
    return constant(any(call.function.home is function.constant for call in t.calls()))


@intrinsic
def innermost(t: Translation, names: Value) -> Value:
    """Name the innermost enclosing function that has one of these names, or give ""."""
    wanted = {name.constant for name in names.parts}
    return constant(next((x for c in t.calls() if (x := c.function.code.co_name) in wanted), ""))


@intrinsic
def is_prepared(t: Translation, method: Value) -> Value:
    """Whether any part of the program has asked `python_state.prepare` for this method."""
    return constant(any(name == method.constant for _, name in t.dependencies.preparations))


@intrinsic
def refuse(t: Translation, cause: Value, remedy: Value = NONE) -> Value:
    """Stop compiling if the translation reaches this call, so that the model runs in Python."""
    t.refuse(cause.constant, remedy.constant or "")


@intrinsic
def refuse_object(t: Translation, value: Value, cause: Value) -> Value:
    """Refuse a value for what it holds, if it has no compiled form, and else for `cause`."""
    t.refuse_misfits(value)
    t.refuse(cause.constant, "If it stands for a row of numbers, make a list of it.")


@intrinsic
def fall_back(t: Translation, reason: Value) -> Value:
    """Exit if a run reaches this call, so that Python does the tick."""
    t.fail(reason.constant)


@intrinsic
def note_effect(t: Translation, what: Value) -> Value:
    """Record a side effect that the compiler cannot see for itself."""
    t.effect(what.constant)
    return NONE


def _dry_run(t: Translation, function: Value) -> Value | None:
    """Lower a call in a branch that never runs. Return its result, or None if it cannot return."""
    real, unreached = t.fork("true")
    result = None
    with contextlib.suppress(DeadEnd):
        t.resume([unreached])
        result = t.call(function, [], {})
        t.write("unreachable")
    t.resume([real])
    return result


@intrinsic
def has_effect(t: Translation, function: Value, *names: Value) -> Value:
    """Whether a call would have side effects (inside functions so named). It is not made."""
    if function not in t.dry_runs:
        before = len(t.effects)
        _dry_run(t, function)
        t.dry_runs[function] = t.effects[before:]
    wanted = {name.constant for name in names}
    return constant(any(not names or wanted & {*effect.within} for effect in t.dry_runs[function]))


@intrinsic
def can_fail(t: Translation) -> Value:
    """Whether the program has users' code, and so may exit to Python."""
    return constant(t.inference.has_flag("can fail"))


@intrinsic
def at_compile_time(t: Translation, function: Value) -> Value:
    """Call a function now, and compile its result in. Guards must cover all that it reads."""
    return constant(function.constant())


@intrinsic
def class_of_result(t: Translation, function: Value) -> Value:
    """Return the class that a call would give, without making it."""
    return constant((_dry_run(t, function) or t.fail("it computed with an empty array")).cls)


@unsplit_intrinsic
def set_scratch(t: Translation, name: Value, value: Value) -> Value:
    """Set a variable that the functions called from here share, at the cost of a local one."""
    t.variables["scratch", name.constant] = value
    return NONE


@intrinsic
def get_scratch(t: Translation, name: Value) -> Value:
    """Read a variable that `set_scratch` has set."""
    return t.variables["scratch", name.constant]


@intrinsic
def is_constant(t: Translation, value: Value) -> Value:
    return constant(isinstance(value.type, Constant))


@intrinsic
def view_of_ties(t: Translation, view: Value) -> Value:
    """Use a view of ties in place of a list, or copy it if a tie changes while it is in use."""
    if t.inference.has_flag("materialized", site := t.site("view")):
        return t.apply(PYTHON_CLASSES[view.cls], view)
    t.views[site] = [t.position, t.position]
    return record(view.cls, *view.parts, sites=frozenset([site]))


@intrinsic
def note_tie_edit(t: Translation) -> Value:
    """Record that a tie may change here, for `view_of_ties`."""
    t.tie_edits.append(t.position)
    return NONE


@intrinsic
def agent_number(t: Translation, agent: Value) -> Value:
    """Return an agent's index."""
    return Value(INT, agent.words) if agent.type == AGENT else t.fail("that was not an agent")


@intrinsic
def label_number(t: Translation, label: Value) -> Value:
    """Return the number that stands for a text or a member of an enumeration."""
    return Value(INT, t.convert(label, generalize(label.type)).words)


@intrinsic
def agent_at(t: Translation, number: Value) -> Value:
    """Return the agent with this index."""
    return Value(AGENT, t.convert(number, INT).words)


@intrinsic
def is_agent(t: Translation, value: Value) -> Value:
    return constant(value.type == AGENT)
