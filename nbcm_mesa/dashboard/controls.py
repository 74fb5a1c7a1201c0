"""What the page offers: its controls and menus. The same for every tab."""

import dataclasses
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from nbcm_mesa import catalog
from nbcm_mesa.dashboard import limits
from nbcm_mesa.errors import InputError
from nbcm_mesa.inputs.distributions import DISTRIBUTIONS
from nbcm_mesa.inputs.generators import GENERATORS
from nbcm_mesa.inputs.names import head
from nbcm_mesa.inputs.user_models import origin_of
from nbcm_mesa.measures.catalog import ALL_MEASURES
from nbcm_mesa.mesa_adapter.own_arguments import OwnArgument, own_arguments
from nbcm_mesa.parameters import (
    GROUPS,
    OF_THE_SPACE,
    PARAMETERS,
    READING_OPTIONS,
    Parameter,
    as_number,
    diameter_of,
)
from nbcm_mesa.plots.style import PALETTE, opinion_colors
from nbcm_mesa.state.space import UNIT_LINE, Space

if TYPE_CHECKING:
    from mesa.visualization import Slider

SLIDERS = ("sigma", "epsilon", "zeta", "rho", "activity")
_RULES = [x for group in ("Rules", "Stopping") for x in GROUPS[group]]
MORE_RULES = tuple(x.name for x in _RULES if x.live and x.name not in (*SLIDERS, "rewiring"))
CONVERSIONS = ("opinion_range", "opinion_map")
MORE_START = (
    *("direction", "stubborn", "stubborn_agents", "stubborn_opinions"),
    *(x.name for x in _RULES if not x.live),
    "camp_share",
)
SETTABLE = (
    *(*SLIDERS, "rewiring", *MORE_RULES),
    *("network", "n_agents", *OF_THE_SPACE, "opinions", *CONVERSIONS, *MORE_START),
)
READING = (*READING_OPTIONS, "edge_weight")
OWN = "own"  # stands in a menu for a network or opinions that came from a file or from Python

CHOICES = {
    "rewiring": {
        "homophilic": "To the like-minded",
        "random": "To anyone",
        "none": "None: ties stay",
    },
    "metric": {
        "euclidean": "Straight line",
        "manhattan": "Sum of differences",
        "chebyshev": "Largest difference",
    },
}
NETWORKS = {
    "er:p=0.3": "Random (tie chance p)",
    "er:degree=10": "Random (by degree)",
    "holme_kim:m=5,p=0.3": "Hubs and triangles",
    "ba:m=3": "Hubs (scale-free)",
    "nws:k=6,p=0.3": "Small world",
    "sbm:p_in=0.3,p_out=0.03": "Two communities",
    "complete": "All tied to all",
    "mixed": "Mixed, with no ties",
    "follows": "Random follows",
    "karate": "Zachary’s karate club",
    "les_miserables": "Les Misérables",
    "florentine": "Florentine families",
}
OPINIONS = {
    "uniform": "Spread evenly",
    "normal:mean=0.5,sd=0.2": "One peak",
    "bimodal:low=0.25,high=0.75": "Two peaks",
    "beta:a=2,b=5": "Skewed",
}
# The six measures of the paper's Fig. 3, and what each tells.
CHARTS = {
    "discordant_edges": "Ties at risk of being cut",
    "spectral_gap": "Falls as communities part",
    "assortativity": "Do hubs tie to hubs?",
    "rewired": "Meetings that end a tie",
    "updated": "Those met who listened",
    "components": "Groups with no tie between",
}
# A mixed population has no ties to measure.
MIXED_CHARTS = {
    "camps": "Groups that stand out",
    "polarization": "High for two far camps",
    "variance": "How far opinions spread",
    "clusters": "Groups parted by a gap of ε",
    "updated": CHARTS["updated"],
    "jumps": "Moves by more than ε",
}
# With several topics, this takes the place of the last of those.
TOPIC_CHARTS = {"alignment": "Does one topic tell another?"}
# What a batch keeps of each run's end.
OUTCOMES = (
    "camps",
    *(
        x.name
        for x in ALL_MEASURES.values()
        if x.kind is not str and not x.is_of_a_tick and x.name != "camps"
    ),
)
_DECIMAL_COMMA = re.compile(r"(?!-?[1-9]\d{0,2},\d{3}$)-?\d*,\d+")  # 1,000 could be either
_PLAIN = (bool, int, float, str, type(None))
_STEP = 0.01  # of a slider from 0 to 1
_PLANE_SHADES = 32  # along each topic
_SLIDER_ENDS = {"activity": 2, "bias": 2}  # these have no upper end of their own


@dataclass(frozen=True)
class OwnSlider(Parameter):
    """An argument of the user's subclass."""

    step: float = _STEP

    def check(self, value: object) -> object:
        """Check a number against the slider's range, even if a built-in argument has its name."""
        return Parameter.check(dataclasses.replace(self, name=f"“{self.label}”"), value)


def own_slider(name: str, given: "Slider") -> OwnSlider:
    """Convert a Mesa `Slider` to a parameter that the page can show."""
    is_whole = all(isinstance(number, int) for number in (given.value, given.min, given.step))
    ends = {"low": given.min, "high": given.max, "step": given.step}
    return OwnSlider(name, given.value, int if is_whole else float, given.label, "", **ends)


def own_controls(model_class: type, given: Mapping[str, object]) -> dict[str, Parameter]:
    """A control for each argument of a class that `--model` has named, if a box can hold it.

    An argument that names a file gets none, since a visitor must not choose what the server reads.
    """
    if not origin_of(model_class):
        return {}
    found = dict(catalog.own_parameters(model_class))
    for name, argument in own_arguments(model_class).items():
        value = given.get(name, argument.default)
        is_file = isinstance(value, str) and os.path.exists(value)  # noqa: PTH110 (never raises)
        is_plain = all(type(x) in _PLAIN for x in (value, *argument.options))
        if argument.kind in (*_PLAIN, object) and is_plain and not (is_file or argument.container):
            found[name] = argument
    found.pop("model", None)  # forms and links have that key for the class
    return found


def typed_value(parameter: Parameter, text: str) -> object:
    """Check the text of a box. It may have a decimal comma, as many phones offer no point."""
    if parameter.kind is float and _DECIMAL_COMMA.fullmatch(text.strip()):
        text = text.replace(",", ".")
    is_number = as_number(text) is not None
    if (
        parameter.per_agent
        and not is_number
        and ":" not in text
        and head(text) not in DISTRIBUTIONS
    ):
        raise InputError(
            f"{parameter.name} must be a number, such as 0.2, not {text!r}. For a value per "
            "agent, type column:NAME or uniform:low=0,high=0.3."
        )
    return parameter.check(text)


def slider(parameter: Parameter, space: Space) -> tuple[float, float, float] | None:
    """Return a parameter's slider as (low, high, step), or None if it has only a text box."""
    if isinstance(parameter, OwnSlider):
        return parameter.low, parameter.high, parameter.step
    if isinstance(parameter, OwnArgument):
        return _slider_around_default(parameter)
    if parameter.is_distance:  # up to the diameter or, where there is none, that of the start
        box = {"topics": space.topics, "metric": space.metric, "scale": (space.low, space.high)}
        step = 10.0 ** (math.floor(math.log10(diameter := diameter_of(box))) - 2)
        return step if parameter.above_low else 0, diameter, step
    high = _SLIDER_ENDS.get(parameter.name, parameter.high)
    if parameter.kind is not float or (high > 1 and parameter.name not in _SLIDER_ENDS):
        return None
    return parameter.low + (_STEP if parameter.above_low else 0), high, _STEP


def _slider_around_default(argument: OwnArgument) -> tuple[float, float, float] | None:
    """A signature gives no range, so a slider reaches the power of ten above the default."""
    default, is_whole = argument.default, argument.kind is int
    if argument.kind not in (int, float) or type(default) not in (int, float):
        return None
    if not abs(default) < math.inf:
        return None
    power = math.floor(math.log10(abs(default))) + 1 if default else int(is_whole)
    high, step = 10.0**power, max(10.0 ** (power - 2), float(is_whole))
    least = step if is_whole and default else 0  # a count of 0 seldom makes sense
    return -high if default < 0 else least, high, step


def control(parameter: Parameter, space: Space = UNIT_LINE) -> dict[str, object]:
    """Describe one parameter's control, for the browser."""
    ends = slider(parameter, space)
    return {
        "label": parameter.label,
        "symbol": parameter.symbol,
        "help": parameter.help,
        "choices": parameter.choices,
        "is_switch": parameter.kind is bool,
        "slider": ends and dict(zip(("min", "max", "step"), ends, strict=True)),
    }


def _color_table(topics: int, shades: int) -> list[list[int]]:
    """List the RGB colors of a grid of opinions, with the last topic varying fastest."""
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, shades)] * topics, indexing="ij"), axis=-1)
    return (255 * opinion_colors(grid).reshape(-1, 4)[:, :3]).round().astype(int).tolist()


def offer() -> dict[str, object]:
    """Collect the menus, labels, colors and limits from which the browser lays the page out."""
    return {
        "boxes": {name: control(PARAMETERS[name]) for name in ("nodes", *READING)},
        "sliders": SLIDERS,
        "more_rules": MORE_RULES,
        "more_start": MORE_START,
        "conversions": CONVERSIONS,
        "reading": READING,
        "generators": list(GENERATORS),
        "menus": {
            "model": {name: x.title for name, x in catalog.RECORDS.items()},
            "network": NETWORKS,
            "opinions": OPINIONS,
            **CHOICES,
        },
        "charts": {
            name: {"label": ALL_MEASURES[name].label, "hint": hint}
            for name, hint in (CHARTS | MIXED_CHARTS | TOPIC_CHARTS).items()
        },
        "outcomes": {name: ALL_MEASURES[name].label for name in OUTCOMES},
        "opinion_colors": {"line": _color_table(1, 256), "plane": _color_table(2, _PLANE_SHADES)},
        "run_colors": PALETTE[:2],
        "limits": {name: value for name, value in vars(limits).items() if type(value) is int},
    }
