"""A model's arguments as its attributes. Setting one takes effect at once, or raises."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import numpy as np

from nbcm_mesa.engine.arrays import Floats
from nbcm_mesa.errors import InputError
from nbcm_mesa.inputs.agent_values import trait_values
from nbcm_mesa.inputs.seeds import stream
from nbcm_mesa.network import MAX_TIES
from nbcm_mesa.parameters import GROUPS, PARAMETERS, PER_AGENT
from nbcm_mesa.runtime.world import ATTRIBUTE, World, world_of

if TYPE_CHECKING:
    from nbcm_mesa.model import NeighborhoodModel

_RULES = {parameter.name for parameter in GROUPS["Rules"]}
_STOPPING = ("max_steps", "patience")
Read = TypeVar("Read")


class Attribute(property, Generic[Read]):
    """A property that is made by a function, and whose types a checker can still see."""

    if TYPE_CHECKING:

        def __get__(self, owner: object, cls: type | None = None, /) -> Read: ...  # type: ignore[override]
        def __set__(self, owner: object, value: Read, /) -> None: ...


class Setting(Attribute[Read]):
    """The argument of the same name."""

    def __set_name__(self, cls: type, name: str) -> None:
        def read(model: "NeighborhoodModel") -> object:
            return world_of(model).arguments[name]

        def read_trait(model: "NeighborhoodModel") -> object:
            return shared_or_all(world_of(model), name)

        def write(model: "NeighborhoodModel", value: object) -> None:
            change(model, name, value)

        super().__init__(read_trait if name in PER_AGENT else read, write)
        self.__doc__ = PARAMETERS[name].help


class Late(Generic[Read]):
    """A member that is newer than the first release. A user's own of that name takes its place."""

    def __init__(self, fget: Callable[[Any], Read]) -> None:
        self.fget, self.__doc__ = fget, fget.__doc__

    def __get__(self, owner: object, cls: type | None = None) -> Read:
        return cast(Read, self) if owner is None else self.fget(owner)


def late_argument(name: str) -> Late[Any]:
    return Late(lambda model: world_of(model).arguments[name])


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


def shared_or_all(world: World, name: str) -> float | Floats:
    values = world.engine.traits.column(name)
    return values.item(0) if (values == values[0]).all() else read_only(values).view(_Traits)


def change(model: "NeighborhoodModel", name: str, value: object) -> None:
    parameter = PARAMETERS[name]
    if not (parameter.live and hasattr(model, ATTRIBUTE)):
        raise AttributeError(
            f"{name} cannot be set here. Pass it as an argument when you build the model."
        )
    world, value = world_of(model), parameter.check(value)
    if parameter.per_agent:
        _apply_trait(world, name, value)
    else:
        _apply_settings(world, {**world.arguments, name: value})
    world.arguments[name] = value
    world.edits += 1
    wakes = name in _RULES and not world.clock.is_stepping and world.engine.has_converged
    if wakes:
        world.engine.tally.calm_ticks = 0  # it came to rest under other rules
    if wakes or name in _STOPPING:
        model.running = not world.clock.has_ended


def apply_all(world: World) -> None:
    _apply_settings(world, world.arguments)
    for name in PER_AGENT:
        _apply_trait(world, name, world.arguments[name])


def _apply_trait(world: World, name: str, value: object) -> None:
    if not isinstance(value, float):
        value = trait_values(name, value, world.network, stream(world.seed, name))
    world.engine.traits.set_column(name, value)
    world.engine.add_up()


def _apply_settings(world: World, arguments: Mapping[str, Any]) -> None:
    if arguments["include_self"] and not world.model.synchronous:
        raise InputError("include_self belongs to the NHK model. Leave it out for NDW.")
    engine = world.engine
    # As the decimal that was typed: in floats, 0.07 × 100 is above 7.
    draws = math.ceil(Fraction(str(arguments["activity"])) * engine.size)
    if draws > MAX_TIES and (engine.ties.is_mixed or engine.meetings != "ties"):
        raise InputError(
            f"activity would make {draws:,} meetings a tick, and the limit is {MAX_TIES:,}. Lower "
            "it, and run more ticks."
        )
    engine.settings.draws = min(draws, 2**62)
    for name in ("patience", "tolerance", "noise"):
        setattr(engine.settings, name, arguments[name])
