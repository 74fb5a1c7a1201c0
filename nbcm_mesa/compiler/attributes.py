"""Lowers attribute access as Python defines it: descriptors, the instance, then the bases."""

import dataclasses
import enum
from collections.abc import Callable
from types import (
    FunctionType,
    MemberDescriptorType,
    MethodDescriptorType,
    ModuleType,
    WrapperDescriptorType,
)
from typing import Any, NoReturn

from nbcm_mesa.authorship import is_extension, is_stock, module_of
from nbcm_mesa.compiler import python_state, records
from nbcm_mesa.compiler.guards import AccessPath, follow
from nbcm_mesa.compiler.inlining import GeneratorCall
from nbcm_mesa.compiler.records import is_named_tuple, is_record
from nbcm_mesa.compiler.registry import (
    ATTRIBUTES,
    METHODS,
    PYTHON_CLASSES,
    intrinsic,
    is_compiler_code,
    is_state_code,
    lowers,
)
from nbcm_mesa.compiler.remedies import one, remedy_for, use_of
from nbcm_mesa.compiler.translation import Code, Translation
from nbcm_mesa.compiler.types import (
    AGENT,
    MISSING,
    NONE,
    UNSET,
    BoundMethod,
    Constant,
    ListOf,
    Record,
    Value,
    constant,
    record,
)
from nbcm_mesa.compiler.user_types import FactoryType, is_generated, is_handwritten, record_class

_METHOD_TYPES = FunctionType, MethodDescriptorType, WrapperDescriptorType
_NAME_REMEDY = "Spell the name out, in one branch for each that it can be."
# The descriptors of a named tuple's fields, and of slots.
_FIELDS = type(vars(AccessPath)["start"]), MemberDescriptorType
NAMED_TUPLE_METHODS: dict[str, Callable[..., object]] = {}  # in place of `_replace` and so on


def python_class(t: Translation, value: Value) -> Any:
    """Return what `type` would give in Python, with a guard if that could change."""
    if value.type == AGENT:
        return t.guards.find(t.guards.objects[0], "attribute", "agent_class")
    if isinstance(value.cls, FactoryType):
        if t.current and t.current.is_extension:
            t.refuse("it looks at the factory of a defaultdict")
        return FunctionType
    if is_record(value):
        return t.dependencies.definitions[value.cls]
    if isinstance(value.type, Constant):
        is_open = is_extension(value.cls) or is_stock(value.cls)
        if is_open and not is_state_code(value.cls):  # its methods can be replaced
            return t.guards.find(value.constant, "attribute", "__class__")
        return value.cls
    if value.cls is BoundMethod or isinstance(value.cls, Code):
        return FunctionType
    if isinstance(value.cls, GeneratorCall):
        return type(_ for _ in ())
    return list if isinstance(value.type, ListOf) else PYTHON_CLASSES.get(value.cls, value.cls)


def bases(t: Translation, cls: type) -> list[type]:
    """Return a class's method resolution order, with a guard on each entry."""
    order = t.guards.find(cls, "attribute", "__mro__")
    return [t.guards.find(order, "item", index) for index in range(len(order))]


def _is_object(value: Value) -> bool:
    """Whether a value is an agent, record or Python object, and not of a class in `library/`."""
    return (
        value.type == AGENT
        or is_record(value)
        or (isinstance(value.type, Constant) and value.cls not in METHODS)
    )


def _bind(t: Translation, cls: type, name: str, owner: Value) -> Value:
    """Look a member up on the class and bind it to `owner`, which is UNSET for the class itself."""
    member = follow(cls, "member", name)
    if member is not MISSING and not hasattr(type(member), "__get__"):
        return python_state.read(t, t.guards.find(cls, "holder", name), "own", name)
    return _apply_descriptor(t, t.guards.find(cls, "member", name), name, owner, cls)


def _is_plain_property(cls: type[Any]) -> bool:
    return cls is property or is_stock(cls)


def _apply_descriptor(t: Translation, member: Any, name: str, owner: Value, cls: type) -> Value:
    """Bind a method or call a property's getter. Refuse other descriptors."""
    if member is MISSING:
        return UNSET
    if isinstance(member, staticmethod | classmethod):
        function = _compiled_as(t.guards.find(member, "attribute", "__func__"), name)
        return (
            function
            if isinstance(member, staticmethod)
            else record(BoundMethod, function, constant(cls))
        )
    if owner == UNSET:
        return constant(member)
    if isinstance(member, _METHOD_TYPES):
        return record(BoundMethod, _compiled_as(member, name), owner)
    if not _is_plain_property(type(member)):
        if record_class(cls):
            t.refuse_misfits(owner)
        _refuse_descriptor(t, f"it uses {name}", cls, type(member))
    return t.apply(t.guards.find(member, "attribute", "fget"), owner)


def _compiled_as(method: object, name: str) -> Value:
    """Return a method, or the library's form of one that `namedtuple` has made for its class."""
    is_made = name in NAMED_TUPLE_METHODS and module_of(method) == "collections"
    return constant(NAMED_TUPLE_METHODS[name] if is_made else method)


def _refuse_descriptor(t: Translation, use: str, cls: type, descriptor: type) -> NoReturn:
    """Refuse a member that is neither a method nor a property, and blame whoever wrote it."""
    if is_extension(cls):
        t.refuse(f"{use}, which is a {descriptor.__name__}", "Write a property that does the same.")
    t.refuse(f"{use} of {one(cls.__name__)}", remedy_for(cls))


def _record_attribute(t: Translation, owner: Value, name: str) -> Value:
    """Read a field or member of a dataclass or named tuple, or give UNSET."""
    cls = python_class(t, owner)
    kind = t.guards.find(cls, "member's class", name)
    if kind in _FIELDS and name in owner.cls.fields:
        return records.read_field(t, owner, name)
    if t.guards.find(cls, "holder", name) is tuple:
        return t.apply(getattr, records.fields_of(t, owner), constant(name))
    if hasattr(kind, "__set__") or owner.cls.is_tuple:
        return _bind(t, cls, name, owner)
    own = records.read_field(t, owner, name)
    return t.split(own, lambda part: _bind(t, cls, name, owner) if part == UNSET else part)


def _object_attribute(t: Translation, owner: Value, name: str) -> Value:
    """Read an attribute of an agent, module, class or other Python object, or give UNSET."""
    cls, item = python_class(t, owner), owner.constant
    if isinstance(item, t.dependencies.population.base):
        remedy = "For one of this model's, keep the agent and call its method."
        t.refuse("it reaches an agent of another model, or through a stored method", remedy)
    _refuse_hook(t, cls, "__getattribute__", name)
    for base in cls.__mro__:
        if (base, name) in ATTRIBUTES:
            return t.apply(ATTRIBUTES[base, name], owner)
    if name == "__class__":
        return constant(cls)
    if is_record(owner):
        return _record_attribute(t, owner, name)
    if field := python_state.structure_field(t, item, name):
        return t.load(*field)
    if isinstance(item, ModuleType):
        if is_extension(item):
            return python_state.read(t, t.guards.find(item, "attribute", "__dict__"), "own", name)
        return python_state.read(t, item, "attribute", name)
    if isinstance(item, type):
        if isinstance(item, enum.EnumType) or name in ("__name__", "__qualname__"):
            return python_state.read(t, item, "attribute", name)
        return _bind(t, item, name, UNSET)
    member = type(follow(cls, "member", name))
    is_property = hasattr(member, "__get__") and hasattr(member, "__set__")
    # A method that is replaced on one agent keeps the model from compiling at all.
    is_method = member in _METHOD_TYPES and (owner.type == AGENT or is_state_code(cls))
    if is_method and t.current and t.current.is_extension and owner.type == AGENT:
        is_method = not any(name in vars(agent) for agent in t.dependencies.population.agents[:1])
    if is_property or is_method or not (owner.type == AGENT or hasattr(item, "__dict__")):
        return _bind(t, cls, name, owner)
    if not name.startswith("_") or (t.current and t.current.is_extension):
        t.guards.find(cls, "member's class", name)
    if owner.type == AGENT:
        own = python_state.read_column(t, owner, name)
    else:
        own = python_state.read(t, item, "own", name)
    return t.split(own, lambda part: _bind(t, cls, name, owner) if part == UNSET else part)


def _refuse_hook(t: Translation, cls: type, hook_name: str, name: str) -> None:
    """Refuse a class that has its own way to read or set attributes, as pandas' tables do."""
    hook = t.guards.find(cls, "member", hook_name)
    if is_generated(hook):
        t.fail(f"it set {name} of a frozen {cls.__name__}")
    if isinstance(hook, FunctionType) and not is_stock(hook):
        if is_extension(hook):
            t.refuse(f"{cls.__name__} defines {hook_name}", "Write a property that does the same.")
        is_ours = t.current and is_compiler_code(t.current.function.home)  # which only probes
        t.refuse(f"it uses {one(cls.__name__)}" if is_ours else use_of(name, cls), remedy_for(cls))


def _library_attribute(t: Translation, owner: Value, name: str) -> Value:
    """Read a field or method of a number or container, or give UNSET."""
    cls, typ = METHODS.get(owner.cls, owner.cls), owner.type
    if isinstance(typ, Record):
        for site in typ.sites & t.views.keys():
            t.views[site][1] = t.position
        if isinstance(typ.cls, type) and dataclasses.is_dataclass(typ.cls):
            for field, part in zip(dataclasses.fields(typ.cls), owner.parts, strict=True):
                if field.name == name:
                    return part
        if typ.cls is slice and name in ("start", "stop", "step"):
            return owner.parts[("start", "stop", "step").index(name)]
    if (
        is_stock(cls)
        and isinstance(cls, type)
        and (member := follow(cls, "member", name)) is not MISSING
    ):
        return UNSET if isinstance(member, WrapperDescriptorType) else _bind(t, cls, name, owner)
    if isinstance(typ, Record) and typ.sites and hasattr(python_class(t, owner), name):
        t.inference.materialize(typ)
        return _library_attribute(t, t.apply(python_class(t, owner), owner), name)
    return UNSET


def _super_attribute(t: Translation, proxy: Value, name: str) -> Value:
    """Read an attribute through `super()`, or give UNSET."""
    after, owner = proxy.parts
    cls = python_class(t, owner)
    if after.constant not in cls.__mro__:  # in a class method, or in `__new__`
        cls, owner = owner.constant, UNSET
    order = bases(t, cls)
    for base in order[order.index(after.constant) + 1 :]:
        member = follow(base, "own", name)
        if member is not MISSING and not hasattr(type(member), "__get__"):
            return python_state.read(t, base, "own", name)
        if t.guards.find(base, "own", name) is not MISSING:
            return _apply_descriptor(t, member, name, owner, cls)
    return UNSET


def _look_up(t: Translation, owner: Value, name: Value) -> Value:
    """Read an attribute of any value that is no union. Give UNSET if Python would find none."""
    if not isinstance(name.constant, str):
        t.refuse("it computes the name of an attribute or method", _NAME_REMEDY)
    if owner.cls is super:
        return _super_attribute(t, owner, name.constant)
    if owner.cls is enum.Enum:
        t.refuse(
            f"it reads the {name.constant} of an enumeration's member",
            "Look it up in a dictionary by member.",
        )
    if name.constant == "__class__" and not _is_object(owner):
        return t.apply(type, owner)
    is_asked_by_user = t.current and t.current.is_extension
    if is_asked_by_user and not (
        _is_object(owner) or hasattr(python_class(t, owner), name.constant)
    ):
        return UNSET  # the library's classes have members that Python's lack
    found = (_object_attribute if _is_object(owner) else _library_attribute)(
        t, owner, name.constant
    )
    if found == UNSET:
        cls = python_class(t, owner)
        if _is_object(owner):
            _refuse_hook(t, cls, "__getattr__", name.constant)
        elif hasattr(cls, name.constant):
            t.refuse_misfits(owner)
            t.refuse(use_of(name.constant, cls))
    return found


def special_method(t: Translation, owner: Value, name: str) -> Value | None:
    """Look up a method such as `__len__`, if the user's class or the library defines it."""
    if not _is_object(owner):
        found = _library_attribute(t, owner, name)
        return None if found == UNSET else found
    member = t.guards.find(python_class(t, owner), "member", name)
    if name == "__eq__" and is_handwritten(member) and (owner.type == AGENT or is_record(owner)):
        # Lists and dictionaries would call it more or less often than Python's do.
        remedy = "Leave it out, and write its comparison wherever you rely on it."
        t.refuse(f"{python_class(t, owner).__name__} defines __eq__", remedy)
    if is_named_tuple(owner) and not isinstance(member, FunctionType):
        return special_method(t, records.fields_of(t, owner), name)
    return (
        record(BoundMethod, constant(member), owner) if isinstance(member, FunctionType) else None
    )


@lowers(getattr, split=False)
def _getattr(t: Translation, owner: Value, name: Value, default: Value = UNSET) -> Value:
    found = t.split(owner, lambda part: _look_up(t, part, name))
    if default == UNSET:
        return t.require_set(found, f"it read the attribute {name.constant}, which was not there")
    return t.split(found, lambda part: default if part == UNSET else part)


@lowers(hasattr)
def _hasattr(t: Translation, owner: Value, name: Value) -> Value:
    has_real_class = owner.cls not in (super, enum.Enum) and not _is_object(owner)
    if has_real_class and hasattr(python_class(t, owner), str(name.constant)):
        return constant(True)
    if owner.cls is enum.Enum and not (t.current and t.current.is_extension):
        return constant(False)  # the library asks only for what containers have
    if is_record(owner) and t.current and is_compiler_code(t.current.function.home):
        if not str(name.constant).startswith("__"):  # a field may have the name of one of ours
            return constant(False)
    return t.split(_look_up(t, owner, name), lambda part: constant(part != UNSET))


@lowers(setattr, split=False)
def _setattr(t: Translation, owner: Value, name: Value, value: Value) -> Value:
    if not isinstance(name.constant, str):
        t.refuse("it computes the name of an attribute", _NAME_REMEDY)
    return t.split(owner, lambda part: _assign(t, part, name.constant, value))


def _assign(t: Translation, owner: Value, name: str, value: Value) -> Value:
    """Set an attribute of an agent, structure, class, module or other Python object."""
    if not _is_object(owner) or owner == NONE:
        t.fail(f"it set the attribute {name} where there can be none")
    _refuse_hook(t, python_class(t, owner), "__setattr__", name)
    return _store(t, owner, name, value)


@lowers(object.__setattr__, split=False)
def _object_setattr(t: Translation, owner: Value, name: Value, value: Value) -> Value:
    """Set a field as a frozen dataclass's `__init__` does."""
    if not (is_record(owner) and isinstance(name.constant, str)):
        t.refuse("it calls object.__setattr__ on something else than a dataclass")
    return _store(t, owner, name.constant, value)


def _store(t: Translation, owner: Value, name: str, value: Value) -> Value:
    """Set an attribute as `object.__setattr__` does."""
    cls, item = python_class(t, owner), owner.constant
    if field := python_state.structure_field(t, item, name):
        typ, address, memory = field
        t.effect("other")
        t.store(t.convert(t.apply(Value(typ).cls, value), typ), address, memory)
    elif isinstance(item, type):
        if t.guards.find(item, "holder", name) is not item:
            t.refuse(
                f"it gives the class {item.__name__} a new attribute",
                "Give it a first value there.",
            )
        python_state.write(t, item, "own", name, value)
    elif isinstance(item, ModuleType):
        python_state.write(t, t.guards.find(item, "attribute", "__dict__"), "own", name, value)
    elif is_record(owner) and t.guards.find(cls, "member's class", name) in (object, *_FIELDS):
        records.write_field(t, owner, name, value)
    elif hasattr(member_class := t.guards.find(cls, "member's class", name), "__set__"):
        if not _is_plain_property(member_class):
            _refuse_descriptor(t, f"it sets {name}", cls, member_class)
        setter = t.guards.find(t.guards.find(cls, "member", name), "attribute", "fset")
        t.apply(setter, owner, value)
    elif member_class is FunctionType or any((b, name) in ATTRIBUTES for b in cls.__mro__):
        t.refuse(f"it replaces the {name} of a {cls.__name__}")
    elif not (owner.type == AGENT or hasattr(item, "__dict__")):
        t.refuse(f"it sets an attribute of a {cls.__name__}")
    elif owner.type == AGENT:
        python_state.write_column(t, owner, name, value)
    else:
        python_state.write(t, item, "own", name, value)
    return NONE


@lowers(super)
def _super(t: Translation, cls: Value, owner: Value) -> Value:
    return record(super, cls, owner)


@lowers(type)
def _type(t: Translation, value: Value) -> Value:
    if value.cls is enum.Enum and t.current and t.current.is_extension:
        t.refuse("it asks for the class of an enumeration's member", "Compare it to the members.")
    return constant(python_class(t, value))


@lowers(isinstance)
def _isinstance(t: Translation, value: Value, classes: Value) -> Value:
    """Decide `isinstance` at compile time, from the value's type."""
    if classes.cls is tuple:
        return constant(any(_isinstance(t, value, cls).constant for cls in classes.parts))
    is_about_a_member = value.cls is enum.Enum and is_extension(classes.constant)
    if is_about_a_member or not isinstance(classes.type, Constant):
        t.refuse("it asks for a class that is not known before the run")
    cls = python_class(t, value)
    if t.guards.number(cls) is not None and t.current and t.current.is_extension:
        bases(t, cls)
    return constant(issubclass(cls, classes.constant))


@intrinsic
def is_stock_function(t: Translation, function: Value) -> Value:
    """Whether a function or method is this package's, as it was written."""
    target = (function.parts[0] if function.cls is BoundMethod else function).constant
    return constant(type(target) is FunctionType and is_stock(target))
