"""A model's arguments as its attributes. Setting one takes effect at once, or raises."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from nbcm_mesa.errors import InputError
from nbcm_mesa.inputs.agent_values import trait_values
from nbcm_mesa.inputs.seeds import stream
from nbcm_mesa.parameters import GROUPS, PARAMETERS, Parameter

_RULES = {parameter.name for parameter in GROUPS["Rules"]}
_STOPPING = ("max_steps", "patience")


def read_only(values: Any) -> Any:
    """A copy that refuses edits, which would otherwise be lost without a word."""
    copy = np.array(values)
    copy.flags.writeable = False
    return copy


class _Traits(np.ndarray):
    """A read-only array on which `model.epsilon *= 0.9` works, as it does on a number."""

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **options: Any) -> Any:
        if "out" in options:
            options["out"] = tuple(
                np.asarray(out) if out.flags.writeable else None for out in options["out"]
            )
        return getattr(ufunc, method)(*map(np.asarray, inputs), **options)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


class Setting:
    def __init__(self, parameter: Parameter) -> None:
        self.parameter, self.name = parameter, parameter.name
        self.__doc__ = parameter.help

    def __get__(self, model: Any, _: type | None = None) -> Any:
        if model is None:
            return self
        if not self.parameter.per_agent:
            return model._arguments[self.name]
        values = model._engine.trait(self.name)
        return values.item(0) if (values == values[0]).all() else read_only(values).view(_Traits)

    def __set__(self, model: Any, value: Any) -> None:
        if not (self.parameter.live and hasattr(model, "_arguments")):
            raise AttributeError(
                f"{self.name} cannot be set here. Pass it as an argument when you build the model."
            )
        value = self.parameter.check(value)
        if self.parameter.per_agent:
            apply_trait(model, self.name, value)
        else:
            apply_settings(model, {**model._arguments, self.name: value})
        model._arguments[self.name] = value
        model._edits += 1
        wakes = self.name in _RULES and not model._is_stepping and model._engine.has_converged
        if wakes:
            model._engine.tally["calm_ticks"] = 0  # it came to rest under other rules
        if wakes or self.name in _STOPPING:
            model.running = not model._has_ended


def add_settings(cls: type) -> None:
    """Give the class an attribute for each argument that it has none for."""
    for name, parameter in PARAMETERS.items():
        if name not in vars(cls) and name not in ("rng", "seed") and not parameter.late:
            setattr(cls, name, Setting(parameter))


def apply_trait(model: Any, name: str, value: Any) -> None:
    if not isinstance(value, float):
        value = trait_values(name, value, model._network, stream(model.seed, name))
    model._engine.set_trait(name, value)


def apply_settings(model: Any, arguments: dict[str, Any]) -> None:
    """Hand the engine all arguments but the per-agent ones."""
    if arguments["include_self"] and not model.synchronous:
        raise InputError("include_self belongs to the NHK model. Leave it out for NDW.")
    settings = model._engine.settings
    for name in ("patience", "tolerance", "noise", "include_self"):
        settings[name] = arguments[name]
    # As the decimal that was typed: in floats, 0.07 × 100 is above 7.
    wanted = math.ceil(Fraction(str(arguments["activity"])) * model.n_agents)
    settings["draws"] = min(wanted, len(model._network.edges))
    settings["synchronous"] = model.synchronous
    settings["adaptive"] = arguments["rewiring"] != "none"
    settings["homophilic"] = arguments["rewiring"] == "homophilic"
    settings["either"] = arguments["discordance"] == "either"
