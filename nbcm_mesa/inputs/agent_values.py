"""One value per agent or tie: from a number, an array, a mapping, a column or a distribution."""

import dataclasses
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbcm_mesa.errors import InputError, some, unknown
from nbcm_mesa.inputs.distributions import DISTRIBUTIONS
from nbcm_mesa.inputs.labels import by_label
from nbcm_mesa.inputs.names import call_named, head, pairs
from nbcm_mesa.inputs.topics import by_topic, forms_by_topic, refuse_several_topics
from nbcm_mesa.network import Column, Columns, Floats, Network
from nbcm_mesa.parameters import PARAMETERS, Parameter, as_number, listed
from nbcm_mesa.state.space import UNIT_LINE, Space

_OPINION = dataclasses.replace(PARAMETERS["opinions"], kind=float, high=1)
_HUGE = 1e14  # a limit above this only guards against overflow, so ranges do not mention it
_MOST_SHOWN = 5  # bad values in one message
_CONVERT = (
    "Convert a scale with --opinion-range, or categories with --opinion-map. To run on your own "
    "scale, give --scale. "
)
_NAME_CODES = "Name a code for no answer with --missing."


def trait_values(
    parameter: Parameter, given: object, network: Network, rng: np.random.Generator
) -> Floats:
    """Return each agent's σ, ε, ζ, ρ or weight, checked against that argument's range."""
    values = _per_agent(parameter, given, network, rng)
    return _checked(parameter, values, network.labels.__getitem__)


def opinion_values(
    given: object,
    network: Network,
    rng: np.random.Generator,
    data_range: object = None,
    mapping: object = None,
    space: Space = UNIT_LINE,
    remedy: str = "",
) -> Floats:
    """Return each agent's opinion, with categories mapped to numbers and data onto the scale.

    `remedy` replaces the advice, in terms of flags, that ends the error for a value off the scale.
    """
    parts = by_topic(given, space.topics, network) if space.topics > 1 else [given]
    if all(map(_is_drawn, parts)) and (data_range is not None or mapping is not None):
        raise InputError(
            f"opinion_range and opinion_map convert your own data, but the opinions are {given!r}. "
            "Name the data with --opinions column:NAME."
        )
    remedy = remedy or _CONVERT * (space.is_bounded and data_range is None) + _NAME_CODES
    shared = network, rng, data_range, mapping, space, remedy
    if space.topics == 1:
        refuse_several_topics(given, network)
        return _on_one_topic(_OPINION, given, *shared)
    columns = []
    for topic, part in enumerate(parts):
        parameter = dataclasses.replace(_OPINION, name=f"Topic {topic} of opinions")
        columns.append(_on_one_topic(parameter, part, *shared))
    return np.column_stack(columns)


def _is_drawn(given: object) -> bool:
    return isinstance(given, str) and head(given) in DISTRIBUTIONS


def _on_one_topic(
    parameter: Parameter,
    given: object,
    network: Network,
    rng: np.random.Generator,
    data_range: object,
    mapping: object,
    space: Space,
    remedy: str,
) -> Floats:
    """Return each agent's value on one topic."""
    values, label = _per_agent(parameter, given, network, rng), network.labels.__getitem__
    if _is_drawn(given):
        return space.stretch(np.asarray(values, float))
    if mapping is not None:
        values = _mapped(values, mapping, label)
    if data_range is None:
        on_scale = dataclasses.replace(parameter, low=space.least, high=space.most)
        numbers = _checked(on_scale, values, label, remedy)
        return numbers if space.has_unit_scale else numbers + 0.0  # as `Space.clip` leaves a zero
    ends = [as_number(end) for end in listed(data_range)]
    first, last = ends if len(ends) == 2 else (None, None)
    if first is None or last is None or not 0 < abs(last - first) < _HUGE:
        raise InputError(
            f"opinion_range must be two different numbers, like 1 7, not {data_range!r}."
        )
    on_scale = dataclasses.replace(parameter, low=min(first, last), high=max(first, last))
    numbers = _checked(on_scale, values, label, remedy)
    if (first, last) == space.scale and not space.has_unit_scale:
        return numbers + 0.0  # there and back would round
    return space.stretch(abs(numbers - first) / abs(last - first))


def lacks_value(given: object, network: Network, topics: int = 1) -> NDArray[np.bool_]:
    """Mark the agents with no value in a column that `given` names, if it names any."""
    if topics > 1 and (forms := forms_by_topic(given, topics)):
        return np.any([lacks_value(form, network) for form in forms], axis=0)
    if not (isinstance(given, str) and head(given) == "column"):
        return np.zeros(len(network.labels), bool)
    values = _named_column(given, network)
    return pd.isna(values) | np.array([value == "" for value in values.tolist()], bool)


def edge_weights(attribute: str | None, network: Network) -> Floats:
    """Return each tie's weight, or an empty array if no attribute is named."""
    if attribute is None or not len(network.edges):
        return np.empty(0)
    parameter = dataclasses.replace(PARAMETERS["weight"], name=f"edge_weight {attribute!r}")
    values = _column("tie attribute", attribute, network.edge_data)
    return _checked(parameter, values, lambda tie: [network.labels[i] for i in network.edges[tie]])


def _per_agent(
    parameter: Parameter, given: object, network: Network, rng: np.random.Generator
) -> Column:
    """Expand any form of an argument to one value per agent, as yet unchecked."""
    size = len(network.labels)
    if (number := as_number(given)) is not None:
        return np.full(size, number)
    if isinstance(given, str):
        if head(given) == "column":
            return _named_column(given, network)
        if head(given) not in DISTRIBUTIONS:
            error = unknown(f"form of {parameter.name},", given, [*DISTRIBUTIONS, "column:NAME"])
            raise InputError(f"{error} One number, such as 0.5, will do too.")
        return call_named("distribution", given, DISTRIBUTIONS, rng, size, parameter.high)
    if isinstance(given, Mapping | pd.Series):
        return by_label(parameter.name, given, network.labels)
    values = given if isinstance(given, np.ndarray) else np.fromiter(listed(given), object)
    if values.shape != (size,):
        found = f"{len(values):,} values" if values.ndim == 1 else f"the shape {values.shape}"
        raise InputError(
            f"{parameter.name} has {found}, but the network has {size:,} agents. "
            "Give one value per agent, in node order."
        )
    return values


def _named_column(given: str, network: Network) -> Column:
    return node_column(given.partition(":")[2].strip(), network)


def node_column(name: str, network: Network) -> Column:
    """Return the node attribute with this name, in any letter case."""
    return _column("column", name, network.node_data)


def _column(kind: str, name: str, columns: Columns) -> Column:
    """Find a column by its name, or by a unique match that ignores case and outer spaces."""
    if name in columns:
        return columns[name]
    alike = [key for key in columns if str(key).strip().casefold() == str(name).casefold()]
    if len(alike) != 1:
        raise unknown(kind, name, map(str, columns))
    return columns[alike[0]]


def _mapped(values: Column, mapping: object, label: Callable[[int], object]) -> Column:
    """Replace categories by their numbers in `opinion_map`, and refuse any that it lacks."""

    def category(value: object) -> str | float | None:
        text = str(value).strip()
        if as_number(value) is not None:
            return as_number(value)
        return text.lower() if text in ("True", "False") else text  # GraphML writes true

    if not isinstance(mapping, Mapping):
        mapping = pairs(str(mapping), "opinion_map='l=0,n=0.5,c=1'")
    numbers = {category(key): number for key, number in mapping.items()}
    found = values.tolist()
    unmapped = {
        value: label(index)
        for index, value in reversed(list(enumerate(found)))
        if value is not None and category(value) not in numbers
    }
    if unmapped:
        raise InputError(
            f"opinion_map has no number for {some(list(unmapped))}, held by "
            f"{some(list(unmapped.values()))}. Add each category to --opinion-map."
        )
    return np.array([None if value is None else numbers[category(value)] for value in found])


def _checked(
    parameter: Parameter, values: Column, owner: Callable[[int], object], remedy: str = ""
) -> Floats:
    """Convert values to floats, or raise an error that names the owners of those out of range."""
    try:
        numbers = values.astype(float)
    except (TypeError, ValueError, OverflowError):
        numbers = np.array([as_number(value) for value in values.tolist()], float)
    bad = np.flatnonzero(~parameter.allows(numbers))
    if len(bad):
        shown = values[bad[:_MOST_SHOWN]].tolist()
        found = ", ".join(
            f"{owner(index)!r} has {'no value' if value is None else repr(value)}"
            for index, value in zip(bad.tolist(), shown, strict=False)
        )
        rest = len(bad) - _MOST_SHOWN
        more = f", and {rest:,} more are like them" if rest > 0 else ""
        if all(value is None or value != value for value in shown):
            remedy = "Fill in the missing values."
            if parameter.name.endswith(_OPINION.name):
                remedy += " For a column, --drop-missing leaves those people out."
        if (numbers[bad] > parameter.high).all() and parameter.high > _HUGE:
            remedy = f"Scale them to at most {parameter.high:g}."
        problem = f"{parameter.name} must be {parameter.range}, but {found}{more}."
        raise InputError(f"{problem} {remedy}".rstrip())
    return numbers
