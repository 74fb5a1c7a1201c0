"""The models by the names that flags, studies and stored files use. It imports them when asked."""

import importlib
import inspect
from collections.abc import Iterable
from typing import TYPE_CHECKING

from nbcm_mesa.errors import InputError, unknown
from nbcm_mesa.parameters import Parameter

if TYPE_CHECKING:
    from nbcm_mesa.model import NeighborhoodModel

# The published models' own arguments, for flags and sliders. The defaults are in the classes.
# fmt: off
_REWIRE = Parameter(
    "rewire_probability", None, float, "Rewiring chance",
    "kozma_barrat, echo_chambers: the chance that a turn is used to rewire.", high=1)
_OWN = {
    "deffuant": (),
    "hegselmann_krause": (),
    "relative_agreement": (
        Parameter("extremists", None, float, "Extremist share",
                  "relative_agreement: the share of agents, at both ends, who are sure.", high=1),
        Parameter("extremist_epsilon", None, float, "Extremists' uncertainty",
                  "relative_agreement: the uncertainty with which the extremists start.", high=1),
    ),
    "kozma_barrat": (_REWIRE,),
    "kan_feng_porter": (
        Parameter("rewirings_per_round", None, int, "Rewirings per round",
                  "kan_feng_porter: how many discordant ties a round rewires.", "M"),
        Parameter("meetings_per_round", None, int, "Meetings per round",
                  "kan_feng_porter: on how many ties the ends meet in a round.", "K", low=1),
    ),
    "algorithmic_bias": (
        Parameter("bias", None, float, "Bias",
                  "algorithmic_bias: how strongly the like-minded are preferred as partners.", "γ"),
        Parameter("min_distance", None, float, "Least distance",
                  "algorithmic_bias: smaller distances count as this one.", high=1, above_low=True),
    ),
    "echo_chambers": (
        Parameter("n_follows", None, int, "Follows",
                  "echo_chambers: the number of directed ties.", low=1),
        Parameter("screen_size", None, int, "Screen size",
                  "echo_chambers: how many messages an agent reads.", low=1),
        Parameter("repost_probability", None, float, "Repost chance",
                  "echo_chambers: the chance of passing on a liked message.", high=1),
        _REWIRE,
        Parameter("follow_rule", None, str, "New follows",
                  "echo_chambers: whom an agent follows in place of one whom it drops.",
                  choices=("random", "repost", "recommendation")),
    ),
}
# fmt: on
OWN = {model: {parameter.name: parameter for parameter in own} for model, own in _OWN.items()}
FLAGS = tuple(dict.fromkeys(parameter for own in _OWN.values() for parameter in own))
NAMES = ("ndw", "nhk", *OWN)


def model_class(name: str) -> "type[NeighborhoodModel]":
    if name.lower() not in NAMES:
        raise unknown("model", name, NAMES)
    home = "nbcm_mesa.classics" if name.lower() in OWN else "nbcm_mesa.model"
    return importlib.import_module(home).MODELS[name.lower()]


def name_of(cls: type) -> str:
    """That of the class, or of its nearest base that has one."""
    bases = [base for base in cls.__mro__ if base.__module__.startswith("nbcm_mesa.")]
    names = NAMES if bases[0].__module__.startswith("nbcm_mesa.classics") else NAMES[:2]
    return next(name for base in bases for name in names if model_class(name) is base)


def own_parameters(cls: type) -> dict[str, Parameter]:
    return OWN.get(name_of(cls), {})


def default_of(model: str, argument: str) -> object:
    return inspect.signature(model_class(model)).parameters[argument].default


def check_own_values(model: "NeighborhoodModel") -> None:
    """Give a published model's own arguments, which it has set as attributes, their proper type."""
    for name, parameter in own_parameters(type(model)).items():
        value = parameter.check(getattr(model, name))
        setattr(model, name, default_of(name_of(type(model)), name) if value is None else value)


def check_own(model: str, given: Iterable[str]) -> None:
    """Refuse the arguments of another published model."""
    if model.lower() not in NAMES:
        raise unknown("model", model, NAMES)
    for parameter in FLAGS:
        if parameter.name in given and parameter.name not in OWN.get(model.lower(), {}):
            owners = " or ".join(name for name, own in OWN.items() if parameter.name in own)
            raise InputError(f"{parameter.flag} is not for {model}. Give --model {owners}.")
