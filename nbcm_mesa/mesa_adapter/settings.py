"""A model's arguments as its attributes. Setting one takes effect at once, or raises."""

import functools
import inspect
import math
import numbers
import warnings
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import numpy as np

from nbcm_mesa import catalog
from nbcm_mesa.authorship import is_extension, is_shipped, is_stock
from nbcm_mesa.errors import InputError, Notice
from nbcm_mesa.inputs.agent_values import trait_values
from nbcm_mesa.inputs.seeds import stream
from nbcm_mesa.mesa_adapter.argument_notices import warn_of_unused
from nbcm_mesa.mesa_adapter.internals import ATTRIBUTE, Internals, internals_of
from nbcm_mesa.mesa_adapter.intervention_queue import check_reachable
from nbcm_mesa.mesa_adapter.signature import stock_parameters
from nbcm_mesa.mesa_adapter.unused import has_own_rules
from nbcm_mesa.network import MAX_TIES
from nbcm_mesa.parameters import GROUPS, OF_THE_SPACE, PARAMETERS, PER_AGENT, Parameter
from nbcm_mesa.state.buffers import Floats

if TYPE_CHECKING:
    from nbcm_mesa.model import NeighborhoodModel

_RULES = {parameter.name for parameter in GROUPS["Rules"]}
_STOPPING = ("max_steps", "patience")
NEEDS_A_SCALE = (
    "Homophilic rewiring weighs a distance against the largest one, and scale='unbounded' has "
    "none. Give rewiring='random' or 'none', or write a choose_partner of your own."
)
Read = TypeVar("Read")


class Attribute(property, Generic[Read]):
    """A property with a type, which a checker can see although a function has made it."""

    if TYPE_CHECKING:

        def __get__(self, owner: object, cls: type | None = None, /) -> Read: ...  # type: ignore[override]
        def __set__(self, owner: object, value: Read, /) -> None: ...


def attribute_for(parameter: Parameter) -> object:
    """Make the model's attribute that reads an argument, and sets it if it is `live`."""
    name = parameter.name

    def read(model: "NeighborhoodModel") -> object:
        return internals_of(model).arguments[name]

    def read_trait(model: "NeighborhoodModel") -> object:
        return shared_or_all(internals_of(model), name)

    def write(model: "NeighborhoodModel", value: object) -> None:
        change(model, name, value)

    attribute: object = (
        Shadowable(read)
        if parameter.is_shadowable
        else Attribute(read_trait if parameter.per_agent else read, write)
    )
    attribute.__doc__ = parameter.help + (" It can be set." if parameter.live else "")
    return attribute


class Shadowable(Generic[Read]):
    """A read-only property that gives way to an instance's own attribute of that name.

    Members that are newer than the first release use it, since a user may have had the name first.
    """

    def __init__(self, fget: Callable[[Any], Read]) -> None:
        self.fget, self.__doc__ = fget, fget.__doc__

    def __get__(self, owner: object, cls: type | None = None) -> Read:
        return cast(Read, self) if owner is None else self.fget(owner)


def read_only(values: Floats) -> Floats:
    """A copy that refuses edits, which would otherwise be lost without a word."""
    copy = np.array(values)
    copy.flags.writeable = False
    return copy


class _Traits(np.ndarray):
    """A read-only array on which `model.epsilon *= 0.9` works, as it does on a number."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: object, **options: Any) -> Any:
        if "out" in options:
            options["out"] = tuple(
                np.asarray(out) if out.flags.writeable else None for out in options["out"]
            )
        return getattr(ufunc, method)(*map(np.asarray, inputs), **options)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def shared_or_all(internals: Internals, name: str) -> float | Floats:
    """A trait as one number if all agents share it, and else as a read-only array."""
    values = internals.state.traits.column(name)
    return values.item(0) if (values == values[0]).all() else read_only(values).view(_Traits)


def change(model: "NeighborhoodModel", name: str, value: object) -> None:
    """Set an argument of a running model. Raises if it is not `live`, or the value is bad."""
    parameter = PARAMETERS[name]
    if not (parameter.live and hasattr(model, ATTRIBUTE)):
        raise AttributeError(
            f"{name} cannot be set here. Pass it as an argument when you build the model."
        )
    internals = internals_of(model)
    value = parameter.within(internals.state.space.diameter).check(value)
    before = (
        internals.state.traits.column(name).copy()
        if parameter.per_agent
        else internals.arguments[name]
    )
    if name == "max_steps":
        check_reachable(internals.interventions.pending, cast(int, value), model.steps)
    if parameter.per_agent:
        _apply_trait(internals, name, value)
    else:
        check_settings(internals, {**internals.arguments, name: value})
    internals.arguments[name] = value
    _apply_settings(internals)
    internals.edits += 1
    after = internals.state.traits.column(name) if parameter.per_agent else value
    if (differs := bool(np.any(after != before))) and not internals.clock.is_stepping:
        warn_of_unused(internals, {name: value})
    is_stricter = name == "tolerance" and after < before
    if is_stricter or (name in _RULES and (differs or internals.clock.is_at_rest)):
        internals.clock.note_new_rule()
    if name in _STOPPING:
        model.running = not internals.clock.has_ended


def set_attribute(model: "NeighborhoodModel", name: str, value: object) -> bool:
    """React to a plain attribute being set on a built model. False if it is still to be stored.

    If it is one of a subclass's own arguments, a rule may have changed. If it has the name of a
    newer argument of ours, and seems to mean that, the argument is set or else the user is told.
    """
    internals, own = internals_of(model), catalog.own_parameters(type(model)).get(name)
    is_argument = name in inspect.signature(type(model)).parameters
    is_own = is_argument and name not in stock_parameters(type(model))
    if name == "scheduler" or (is_own and (own is None or own.live)):
        before = vars(model).get(name)
        is_same = isinstance(value, str | numbers.Real) and np.all(before == value)
        if before is not value and not is_same:
            internals.clock.note_new_rule()
    elif own or _means_ours(internals, name, value):
        if not own and PARAMETERS[name].live:
            change(model, name, value)
            return True
        message = f"Setting {name} does not change this run. Pass it when you build the model."
        warnings.warn(message, Notice, stacklevel=3)
    return False


def _means_ours(internals: Internals, name: str, value: object) -> bool:
    """Whether setting this attribute is meant for our argument, and not for a user's own."""
    cls = type(internals.model)
    if any(name in vars(base) for base in cls.__mro__ if is_extension(base)):
        return False
    if PARAMETERS[name].choices and name not in OF_THE_SPACE:  # anyone's metric may be euclidean
        return isinstance(value, str) and value in PARAMETERS[name].choices
    return name not in vars(internals.model) and is_shipped(cls) and not has_own_rules(internals)


def apply_all(internals: Internals) -> None:
    """Copy a new model's arguments into its arrays."""
    check_settings(internals, internals.arguments)
    _apply_settings(internals)
    for name in PER_AGENT:
        _apply_trait(internals, name, internals.arguments[name])


def _apply_trait(internals: Internals, name: str, value: object) -> None:
    """Store a trait, given as one number or in any form for one value per agent."""
    if not isinstance(value, float):
        parameter = PARAMETERS[name].within(internals.state.space.diameter)
        value = trait_values(parameter, value, internals.network, stream(internals.seed, name))
    internals.state.traits.set_column(name, value)
    internals.state.recompute_totals()


@functools.lru_cache(maxsize=64)
def _draws(activity: float, size: int) -> int:
    """⌈nN⌉, with n as the decimal that was typed: in floats, 0.07 × 100 is above 7."""
    return math.ceil(Fraction(str(activity)) * size)


def check_settings(internals: Internals, arguments: Mapping[str, Any]) -> None:
    """Raise for arguments that are in range, but that this model cannot have."""
    if arguments["include_self"] and not internals.model.synchronous:
        raise InputError("include_self belongs to the NHK model. Leave it out for NDW.")
    state = internals.state
    if not state.space.is_bounded:
        _refuse_what_needs_a_scale(internals, arguments)
    draws = _draws(arguments["activity"], state.size)
    if draws > MAX_TIES and (state.ties.is_mixed or state.meetings != "ties"):
        raise InputError(
            f"activity would make {draws:,} meetings a tick, and the limit is {MAX_TIES:,}. Lower "
            "it, and run more ticks."
        )


def _apply_settings(internals: Internals) -> None:
    """Store the arguments that a tick reads from `state.settings`."""
    arguments, settings = internals.arguments, internals.state.settings
    settings.draws = min(_draws(arguments["activity"], internals.state.size), 2**62)
    settings.tolerance, settings.noise = arguments["tolerance"], arguments["noise"]
    internals.interventions.update_patience()


def _refuse_what_needs_a_scale(internals: Internals, arguments: Mapping[str, Any]) -> None:
    """Raise for noise, and for homophilic rewiring where the stock rules would do it."""
    if arguments["noise"]:
        raise InputError(
            "noise draws opinions from the whole scale, and scale='unbounded' has no ends. Give "
            "the scale ends, or add noise of your own in an agent's step."
        )
    scheduler = arguments["scheduler_class"]
    rewiring = internals.agent_class.choose_partner, scheduler.rewire, scheduler.step
    is_homophilic = arguments["rewiring"] == "homophilic" and not internals.state.ties.is_mixed
    if is_homophilic and all(map(is_stock, rewiring)):
        raise InputError(NEEDS_A_SCALE)
