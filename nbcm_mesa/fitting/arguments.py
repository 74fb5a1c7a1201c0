"""The `parameters` of a fit, split into ranges, fixed values and options for reading the waves."""

import inspect
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nbcm_mesa import catalog
from nbcm_mesa.errors import InputError, unknown
from nbcm_mesa.fitting.nuisance import PREFIX, PROCESSES
from nbcm_mesa.inputs.user_models import origin_of
from nbcm_mesa.mesa_adapter.own_arguments import own_arguments
from nbcm_mesa.mesa_adapter.signature import stock_parameters
from nbcm_mesa.model import NeighborhoodModel
from nbcm_mesa.parallel.options import check_model, check_names
from nbcm_mesa.parameters import PARAMETERS, READING_OPTIONS, Parameter, as_number

TICKS = Parameter("ticks", None, int, "Ticks between waves", "The time between two waves.", low=1)
READING = ("nodes", "opinion_range", "opinion_map", *READING_OPTIONS)
OWN_CODES = ("missing_ties", "missing_answers")  # options for reading that only a fit has
_REFUSED = {
    **dict.fromkeys(["network", "opinions", "n_agents"], "the waves give it."),
    **dict.fromkeys(["max_steps", "patience"], "a simulation lasts from wave to wave. Give ticks."),
    **dict.fromkeys(["rng", "seed"], "fit seeds each simulation, from its own seed."),
}
Values = dict[str, float]


class Range(NamedTuple):
    """A uniform prior from `low` to `high`, over the whole numbers if `is_whole`."""

    low: float
    high: float
    is_whole: bool = False

    def draw(self, rng: np.random.Generator) -> float:
        """A random value from this prior."""
        if self.is_whole:
            return int(rng.integers(int(self.low), int(self.high), endpoint=True))
        return rng.uniform(self.low, self.high)

    def nearest(self, value: float) -> float:
        """The value in this range that is closest to `value`."""
        value = min(max(float(value), self.low), self.high)
        return round(value) if self.is_whole else value


@dataclass(frozen=True)
class Arguments:
    """A model class, the `ranges` to fit, its `fixed` values, and the options for `reading`.

    `nuisance` has a range or a fixed value for each nuisance process that takes part.
    """

    model_class: type[NeighborhoodModel]
    ranges: dict[str, Range]
    fixed: dict[str, object]
    reading: dict[str, object]
    nuisance: dict[str, Range | float] = field(default_factory=dict)

    @property
    def nuisance_ranges(self) -> dict[str, Range]:
        """The nuisance values to fit, under the names that they have in a simulation."""
        return {PREFIX + name: x for name, x in self.nuisance.items() if isinstance(x, Range)}

    @property
    def fixed_nuisance(self) -> Values:
        """The other nuisance values, under such names."""
        return {PREFIX + name: x for name, x in self.nuisance.items() if not isinstance(x, Range)}

    @property
    def unknowns(self) -> dict[str, Range]:
        """All that is estimated."""
        return self.ranges | self.nuisance_ranges

    @property
    def has_classic_rival(self) -> bool:
        """Whether the classic model, σ = 1, differs from the fitted one and can be compared."""
        sigma = inspect.signature(self.model_class).parameters.get("sigma")
        if sigma is None or "sigma" in self.ranges:
            return sigma is not None
        return as_number(self.fixed.get("sigma", sigma.default)) != 1


def known_parameters(model_class: type[NeighborhoodModel]) -> dict[str, Parameter]:
    """The records of the arguments whose type and limits we know. Others are a subclass's own."""
    return stock_parameters(model_class) | catalog.own_parameters(model_class) | {"ticks": TICKS}


def split_arguments(model_class: type[NeighborhoodModel], given: Mapping[str, object]) -> Arguments:
    """Check a fit's `parameters`, and split them by their role. A pair of numbers is a range."""
    _check_names(model_class, given)
    stock = known_parameters(model_class)
    known = inspect.signature(model_class).parameters
    own = own_arguments(model_class) if origin_of(model_class) else {}  # typed as their flags are
    found = Arguments(model_class, {}, {}, {})
    for name, value in given.items():
        parameter, mine = stock.get(name), own.get(name)
        if (parameter and name in READING) or (name in OWN_CODES and name not in known):
            found.reading[name] = value
        elif parameter and parameter.kind in (int, float) and _is_list(value):
            found.ranges[name] = _range(name, value, parameter.kind is int, parameter)
        elif parameter:
            found.fixed[name] = parameter.check(value)
        elif mine and mine.kind in (int, float) and not mine.container and _is_list(value):
            found.ranges[name] = _range(name, value, mine.kind is int)
        elif mine and (mine.container or mine.kind not in (object, None)):
            found.fixed[name] = mine.check(value)
        elif isinstance(value, list | tuple) and len(_numbers(value)) == 2:
            found.ranges[name] = _range(name, value, known[name].annotation in (int, "int"))
        else:
            found.fixed[name] = value
    if "direction" in stock and "direction" in known:  # the readers need it as well
        found.reading["direction"] = found.fixed.get("direction", known["direction"].default)
    if not found.ranges:
        raise InputError("There is nothing to fit. Give a range, such as sigma from 0 to 1.")
    return found


def nuisance_settings(given: object, is_directed: bool) -> dict[str, Range | float]:
    """Check a fit's `nuisance`, and give each process that takes part its range or its value."""
    if isinstance(given, str) and given in ("all", "none"):
        return nuisance_settings({}, is_directed) if given == "all" else {}
    if not isinstance(given, Mapping):
        raise InputError(
            "nuisance must be 'all', 'none', or a dictionary such as {'answer_error': 0.05, "
            f"'turnover': (0, 1)}}, not {given!r:.60}."
        )
    settings: dict[str, Range | float] = {}
    defaults = {name: process.default for name, process in PROCESSES.items()}
    for name, value in (defaults | dict(given)).items():
        if name not in PROCESSES:
            raise unknown("nuisance process", name, PROCESSES)
        if name == "reciprocity" and not is_directed:
            if name in given:
                raise InputError("reciprocity needs ties with arrows. Set direction, or drop it.")
        elif _is_list(value):
            settings[name] = _range(name, value, False, PROCESSES[name])
        elif (number := as_number(value)) is None:
            raise InputError(f"{name} must be a number or a range, not {value!r:.60}.")
        else:
            settings[name] = PROCESSES[name].check(number)
    return settings


def other_space(model_class: type) -> InputError:
    """The error for a model whose opinions are not one number from 0 to 1."""
    return InputError(
        f"fit needs opinions with one topic, on the scale from 0 to 1, but {model_class.__name__} "
        "has other topics or another scale here. Leave those two out, and fit one topic at a time. "
        "Name the answers' scale with levels or opinion_range."
    )


def _check_names(model_class: type, given: Mapping[str, object]) -> None:
    """Raise InputError for a class that cannot be fitted, or a name that is wrong or missing."""
    check_model(model_class, given)
    known = inspect.signature(model_class).parameters
    stock = known.keys() & stock_parameters(model_class).keys()
    for name in given:
        if name in PROCESSES and name not in known:
            raise InputError(f"{name} is a nuisance process. Give it in nuisance, or [nuisance].")
    check_names(model_class, given, _REFUSED, also=(*READING, *OWN_CODES, "ticks"))
    for name in {"topics", "scale"} & stock:
        value = given.get(name, known[name].default)
        is_range = name == "topics" and _is_list(value)
        if is_range or PARAMETERS[name].check(value) != PARAMETERS[name].default:
            raise other_space(model_class)
    if "interventions" in stock and given.get("interventions", known["interventions"].default):
        raise InputError(
            "Leave out interventions: each period is simulated from tick 0, so they would "
            "happen again between every two waves. Fit the waves before and after apart."
        )
    if not {"network", "opinions"} <= known.keys():
        raise InputError(
            f"{model_class.__name__} must take a network and opinions. Give its __init__ **kwargs, "
            "and pass them on."
        )
    if given.get("ticks") is None:
        raise InputError("Give ticks, the time between two waves: a number, or a range to fit.")


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range | set | np.ndarray)


def _numbers(items: object) -> list[float]:
    """The items of a list or tuple of numbers. For anything else, an empty list."""
    numbers = [as_number(item) for item in items] if isinstance(items, list | tuple) else []
    return [] if None in numbers else [number for number in numbers if number is not None]


def _range(name: str, given: object, is_whole: bool, limits: Parameter | None = None) -> Range:
    """The `Range` for a pair of numbers within any `limits`, or an InputError."""
    ends = _numbers(given)
    if len(ends) != 2 or not -math.inf < ends[0] < ends[1] < math.inf:
        raise InputError(
            f"{name} must be one value, or a low and a higher number, not {given!r:.60}. "
            "For a value per person, name a column."
        )
    if is_whole and (ends[0] % 1 or ends[1] % 1):
        raise InputError(f"The range of {name} must have whole numbers as its ends, not {given!r}.")
    low, high = map(int, ends) if is_whole else ends
    if limits:
        limits.check(low)
        limits.check(high)
    return Range(low, high, is_whole)
