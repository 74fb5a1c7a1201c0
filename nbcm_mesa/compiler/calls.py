"""Lowers calls, and the closures, cell variables and globals of functions."""

import builtins
import dataclasses
import functools
import inspect
from types import BuiltinMethodType, CellType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple, NoReturn

import numpy as np

from nbcm_mesa.authorship import is_extension, is_stock, module_of
from nbcm_mesa.compiler import heap, python_state, records
from nbcm_mesa.compiler.attributes import special_method
from nbcm_mesa.compiler.bytecode import NULL, first_free_variable, local
from nbcm_mesa.compiler.ffi import call_address
from nbcm_mesa.compiler.inlining import GeneratorCall, Inliner, Names, operation
from nbcm_mesa.compiler.numba_calls import (
    interface_of,
    is_numba_function,
    numba_address,
    numba_interface,
)
from nbcm_mesa.compiler.operators import begin_iteration
from nbcm_mesa.compiler.registry import OVERLOADS, accessor, intrinsic, is_compiler_code, lowers
from nbcm_mesa.compiler.remedies import is_plain_class, one, remedy_for, use_of
from nbcm_mesa.compiler.translation import Code, Translation, call_object
from nbcm_mesa.compiler.types import (
    MISSING,
    MODEL,
    NONE,
    UNSET,
    BoundMethod,
    Constant,
    Record,
    Union,
    Value,
    constant,
    record,
)
from nbcm_mesa.compiler.user_types import FactoryType, record_class

_COMPILED_MODULES = ("nbcm_mesa.", "mesa.agent", "random")  # libraries whose own code is compiled
_UNSET_VARIABLE = "it read a variable that was not set"
_FUNCTION_FIELDS = "cells", "defaults", "keyword defaults"  # of a record whose class is a Code
_PARTIAL_FIELDS = "func", "args", "keywords"


class Cell(NamedTuple):
    """A variable that inner functions share. Its value is in `IRBuilder.variables`."""

    site: int


@accessor
def keys_of(named: dict[str, object]) -> str:
    """Join a dictionary's keys into one text, which a guard can compare."""
    return " ".join(named)


@lowers(call_object)
def _call_object(t: Translation, function: Value, arguments: list[Value], keywords: Names) -> Value:
    """Lower a call of a function, method, closure, partial or callable object, or refuse it."""
    target = function.constant
    if function.cls is BoundMethod:
        method, owner = function.parts
        return t.call(method, [owner, *arguments], keywords)
    if isinstance(function.cls, Code):
        cells, defaults, named = (part.parts for part in function.parts)
        named_defaults = {pair.parts[0].constant: pair.parts[1] for pair in named}
        return _inline_call(t, function.cls, arguments, keywords, cells, defaults, named_defaults)
    if isinstance(function.cls, FactoryType):
        return _call_factory(t, function, arguments, keywords)
    if isinstance(target, type) and record_class(target):
        return _construct(t, target, arguments, keywords)
    if type(target) is FunctionType and is_extension(target) and _is_unguarded(t, target):
        t.refuse(
            f"{target.__name__} has taken the place of a library's function",
            "Call it by its own name.",
        )
    if type(target) is FunctionType and (
        is_extension(target) or module_of(target).startswith(_COMPILED_MODULES)
    ):
        return _inline_call(
            t, Code(target.__code__, target), arguments, keywords, *_parts_of(t, target)
        )
    if isinstance(target, MethodType | BuiltinMethodType) and not isinstance(
        target.__self__, ModuleType | type | None
    ):
        if record_class(type(target.__self__)):  # which may be data elsewhere
            owner = python_state.read(t, target, "attribute", "__self__")
        else:
            owner = constant(t.guards.find(target, "attribute", "__self__"))
        if isinstance(target, MethodType):
            method = constant(t.guards.find(target, "attribute", "__func__"))
            return t.call(method, [owner, *arguments], keywords)
        return t.call(t.apply(getattr, owner, constant(target.__name__)), arguments, keywords)
    if type(target) is functools.partial:
        inner, given, named = (t.guards.find(target, "attribute", x) for x in _PARTIAL_FIELDS)
        first = python_state.read_items(t, given).parts
        t.guards.find(named, "accessor", keys_of.__name__)
        preset = {name: python_state.read(t, named, "own", name) for name in named}
        return t.call(constant(inner), first + arguments, preset | keywords)
    if is_numba_function(target) and not keywords:
        return t.split_all(arguments, lambda *numbers: _call_numba(t, function, *numbers))
    if dataclasses.is_dataclass(target) and is_stock(target):
        return record(target, *arguments)
    is_readable = is_extension(function.cls) or is_stock(function.cls)
    if target is MISSING or (is_readable and not isinstance(target, type)):
        if own_call := special_method(t, function, "__call__"):
            return t.call(own_call, arguments, keywords)
    if not callable(target):
        t.fail("it called something that is not a function")
    _refuse_call(t, target, arguments)


def _refuse_call(t: Translation, target: Any, arguments: list[Value]) -> NoReturn:
    """Refuse a call of something that is not compiled, in the terms in which a user wrote it."""
    if is_plain_class(target):
        t.refuse(f"it makes {one(target.__name__)}, which is no dataclass", remedy_for(target))
    name = getattr(target, "__qualname__", type(target).__name__)
    owner = arguments[0].cls if arguments and "." in name else None
    if isinstance(owner, type) and hasattr(owner, member := name.rpartition(".")[2]):
        t.refuse(use_of(member, owner), remedy_for(owner))
    home = module_of(getattr(target, "__objclass__", target))
    t.refuse(f"it calls {home}.{name}".replace(" builtins.", " "), remedy_for(target))


def _construct(t: Translation, cls: type, arguments: list[Value], keywords: Names) -> Value:
    """Make a dataclass by its `__init__`, or a named tuple by its `__new__`."""
    if t.guards.find(cls, "attribute", "__abstractmethods__") not in (MISSING, frozenset()):
        t.fail(f"it made a {cls.__name__}, which is abstract")
    if issubclass(cls, tuple):
        new = t.apply(getattr, constant(cls), constant("__new__"))
        made = t.call(new, [constant(cls), *arguments], keywords)
    else:
        t.guards.find(cls, "member", "__new__")
        made = records.blank_record(t, cls)
    initialize = t.guards.find(cls, "member", "__init__")
    if isinstance(initialize, FunctionType):
        if t.call(constant(initialize), [made, *arguments], keywords) != NONE:
            t.fail("an __init__ returned something")
    elif not issubclass(cls, tuple) and (arguments or keywords):
        t.fail(f"it called {cls.__name__} with the wrong arguments")
    return made


def _call_factory(t: Translation, factory: Value, arguments: list[Value], keywords: Names) -> Value:
    """Call a defaultdict's factory. All of this type have one code, and their cells are data."""
    function: Any = t.dependencies.definitions[factory.cls]
    if isinstance(function, type):
        return t.call(constant(function), arguments, keywords)
    scope = function.__globals__
    for call in t.calls():  # in a worker, a script's globals are in no module
        if call.function.home.__globals__ is scope:
            t.guards.find(call.function.home, "attribute", "__globals__")
    if t.guards.number(scope) is None:
        if t.guards.find(t.guards.objects[0], "module", module_of(function)) is not scope:
            t.refuse("it uses a defaultdict whose factory is from a module that is not imported")
    values = heap.item_at(t, factory.parts[0], constant(0)).parts
    model = functools.partial(t.guards.find, t.guards.objects[0], "attribute", "model")
    cells = [record(CellType, constant(model()) if x.constant is MODEL else x) for x in values]
    if any(isinstance(x.type, Union) and Constant(MODEL) in x.type.members for x in values):
        t.refuse("its defaultdicts' factories have the model where others have something else")
    return _inline_call(t, Code(function.__code__, function), arguments, keywords, cells, [], {})


@intrinsic
def is_callable(t: Translation, value: Value) -> Value:
    """Whether a value is a function or a class."""
    is_function = isinstance(value.cls, Code | FactoryType) or value.cls is BoundMethod
    return constant(is_function or callable(value.constant))


def _call_numba(t: Translation, function: Value, *numbers: Value) -> Value:
    """Call the very machine code that Python would call for these floats."""
    t.guards.find(function.constant, "accessor", numba_interface.__name__)
    interface = interface_of(function.constant)
    classes = (float, int, np.int64) if interface and interface.takes_whole_numbers else float
    if not (
        interface
        and interface.arguments == len(numbers)
        and all(issubclass(x.cls, classes) for x in numbers)
    ):
        remedy = "Only floats can go in, and one number come out. Without the decorator, more can."
        t.refuse(f"it calls {function.constant.__name__}, which Numba has compiled", remedy)
    address = python_state.python_value(t, function, constant(numba_address))
    result = call_address(t, address, *(t.apply(float, number) for number in numbers))
    t.require(
        t.emit(f"fcmp ord double {result.words[0]}, 0.0"), "a function of Numba's gave no number"
    )
    return t.apply(interface.result, result)


def _is_unguarded(t: Translation, function: FunctionType) -> bool:
    """Whether a later process could use the program without having this function."""
    is_entry, is_overload = t.current is None, function in OVERLOADS.values()
    return t.guards.number(function) is None and not (is_entry or is_overload)


def _parts_of(t: Translation, function: FunctionType) -> tuple[list[Value], list[Value], Names]:
    """Read the cells, defaults and keyword defaults of a function that exists in Python."""
    if not is_extension(function):
        cells = [
            record(CellType, constant(cell.cell_contents)) for cell in function.__closure__ or ()
        ]
        fixed = {name: constant(value) for name, value in (function.__kwdefaults__ or {}).items()}
        return cells, [constant(value) for value in function.__defaults__ or ()], fixed
    closure, defaults, named = (
        t.guards.find(function, "attribute", name) or ()
        for name in ("__closure__", "__defaults__", "__kwdefaults__")
    )
    return (
        [constant(t.guards.find(closure, "item", index)) for index in range(len(closure))],
        python_state.read_items(t, defaults).parts if defaults else [],
        {name: python_state.read(t, named, "own", name) for name in named},
    )


def _inline_call(
    t: Translation,
    function: Code,
    arguments: list[Value],
    keywords: Names,
    cells: list[Value],
    defaults: list[Value],
    named_defaults: Names,
) -> Value:
    """Bind the arguments to the parameters, and inline the body.

    A generator's body is inlined later, by the loop that consumes it.
    """
    code, keywords = function.code, dict(keywords)
    count, names = code.co_argcount, code.co_varnames
    fallbacks = dict(zip(names[:count][::-1], defaults[::-1], strict=False)) | named_defaults
    values = arguments[:count]
    for name in names[len(values) : count + code.co_kwonlyargcount]:
        values.append(keywords.pop(name, fallbacks.get(name, UNSET)))
    extra = arguments[count:]
    if code.co_flags & inspect.CO_VARARGS:
        values, extra = [*values, record(tuple, *extra)], []
    if code.co_flags & inspect.CO_VARKEYWORDS:
        pairs = [record(tuple, constant(name), value) for name, value in keywords.items()]
        values, keywords = [*values, record(dict, *pairs)], {}
    if extra or keywords or UNSET in values[len(arguments) :]:
        if not is_extension(function.home):
            t.refuse(f"it calls {code.co_name.strip('_')} with these arguments")
        t.fail(f"it called {code.co_name} with the wrong arguments")
    bound = {local(index): value for index, value in enumerate(values)}
    bound |= {local(index): cell for index, cell in enumerate(cells, first_free_variable(code))}
    if code.co_flags & inspect.CO_GENERATOR:
        if code.co_name == "<genexpr>":
            bound[local(0)] = t.apply(begin_iteration, bound[local(0)])
        has_run = _new_cell(t, constant(False))
        return record(GeneratorCall(function, tuple(bound)), has_run, *bound.values())
    return heap.in_region(t, lambda: Inliner(t, function).run(bound))


@operation("call")
def _call(t: Translation, names: Value, *operands: Value) -> Value:
    """Lower a call. `names` are the keywords of the last operands."""
    function, *arguments = (value for value in operands if value.constant is not NULL)
    keywords = {name.constant: arguments.pop() for name in names.parts[::-1]}
    return t.call(function, arguments, dict(reversed(keywords.items())))


@operation("call starred")
def _call_starred(t: Translation, *operands: Value) -> Value:
    """Lower a call with `*` or `**`, whose number of arguments must be known at compile time."""
    function, arguments, *rest = (value for value in operands if value.constant is not NULL)

    def call(items: Value) -> Value:
        items = records.as_tuple(t, items)
        if not all(isinstance(value.type, Record) for value in (items, *rest)) or (
            items.cls not in (tuple, list) or any(value.cls is not dict for value in rest)
        ):
            t.refuse("it spreads a list into arguments with *", "Unpack it into variables first.")
        pairs = [pair.parts for value in rest for pair in value.parts]
        return t.call(function, items.parts, {name.constant: value for name, value in pairs})

    return t.split(arguments, call)


@operation("function")
def _function(t: Translation, code: Value) -> Value:
    """Make a closure, as yet without cells or defaults."""
    assert t.current
    return record(
        Code(code.constant, t.current.function.home), *[record(tuple)] * len(_FUNCTION_FIELDS)
    )


@operation("function part")
def _function_part(t: Translation, function: Value, name: Value, part: Value) -> Value:
    """Give a closure its cells, its defaults or its keyword defaults."""
    parts = zip(_FUNCTION_FIELDS, function.parts, strict=True)
    return record(function.cls, *(part if key == name.constant else old for key, old in parts))


operation("copy")(lambda t, value: value)
operation("clear")(lambda t: UNSET)
operation("load")(lambda t, value: t.require_set(value, _UNSET_VARIABLE))
operation("refuse")(lambda t, cause: t.refuse(cause.constant))


@operation("new cell")
def _new_cell(t: Translation, value: Value) -> Value:
    """Make a cell variable that holds `value`."""
    cell = Cell(t.site("cell"))
    t.variables[cell] = value
    return record(cell)


@operation("read cell")
def _read_cell(t: Translation, cell: Value) -> Value:
    """Read a cell: one of Python's, one that is compiled in, or one that the program has made."""
    if isinstance(cell.type, Constant):
        value = python_state.read(t, cell.constant, "attribute", "cell_contents")
    elif cell.cls is CellType:
        (value,) = cell.parts
    elif cell.cls in t.variables:
        value = t.variables[cell.cls]
    else:
        t.refuse("it keeps an inner function for later", "Make it a method.")
    return t.require_set(value, _UNSET_VARIABLE)


@operation("write cell")
def _write_cell(t: Translation, cell: Value, value: Value) -> Value:
    if isinstance(cell.type, Constant):
        python_state.write(t, cell.constant, "attribute", "cell_contents", value)
    else:
        t.variables[cell.cls] = value
    return NONE


@operation("read global")
def _read_global(t: Translation, name: Value) -> Value:
    """Read a global or built-in. Users' globals are read at run time, and ours compiled in."""
    assert t.current
    home = t.current.function.home
    built_in = constant(vars(builtins).get(name.constant, MISSING))
    if not t.current.is_extension:
        if _may_be_replaced(home, found := home.__globals__.get(name.constant, MISSING)):
            t.guards.find_definition(module_of(home), name.constant)
        return built_in if found is MISSING else constant(found)
    value = python_state.read(
        t, t.guards.find(home, "attribute", "__globals__"), "own", name.constant
    )
    return t.require_set(built_in if value == UNSET else value, _UNSET_VARIABLE)


def _may_be_replaced(function: FunctionType, found: object) -> bool:
    """Whether a function of the model's own reads a global that a user might patch."""
    is_models = is_stock(function) and not is_compiler_code(function)
    is_our_module = isinstance(found, ModuleType) and is_stock(found)
    return is_models and (is_our_module or isinstance(found, FunctionType))


@operation("write global")
def _write_global(t: Translation, name: Value, value: Value) -> Value:
    assert t.current
    scope = t.guards.find(t.current.function.home, "attribute", "__globals__")
    python_state.write(t, scope, "own", name.constant, value)
    return NONE
