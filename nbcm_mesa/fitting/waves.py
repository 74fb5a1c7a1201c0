"""One wave of a panel: its network and its answers, read as a model would read them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from nbcm_mesa.errors import InputError, some, unknown
from nbcm_mesa.fitting.arguments import READING
from nbcm_mesa.fitting.summaries import Pairs
from nbcm_mesa.inputs.agent_values import lacks_value, opinion_values
from nbcm_mesa.inputs.names import head
from nbcm_mesa.inputs.networks import build_network, is_file, is_generated
from nbcm_mesa.network import Floats, Network
from nbcm_mesa.parameters import as_number, check_arguments, listed

# A network and opinions, or a mapping with these two and the wave's own ways of reading.
GivenWave: TypeAlias = Sequence[object] | Mapping[str, object]
_KEYS = ("network", "opinions", *READING)
_OFF_SCALE = 0.006  # lets answers pass that were written with two decimals


@dataclass(frozen=True, eq=False)
class Wave:
    """`answers` are in [0, 1], or NaN. `unreported` pairs had a code for no answer."""

    network: Network
    answers: Floats
    unreported: Pairs


def read_wave(given: GivenWave, shared: Mapping[str, object], levels: int | None) -> Wave:
    arguments = check_arguments({**shared, **_as_mapping(given)})
    if is_generated(arguments["network"]):
        raise InputError(f"{arguments['network']!r} is drawn at random. Give the observed network.")
    # Those with no answer stay: their friends may have named them.
    network = _network(arguments | {"opinions": None})
    answers = _answers(arguments, network, levels)
    return Wave(network, answers, _unreported(arguments, network))


def _as_mapping(given: object) -> Mapping[str, object]:
    if isinstance(given, list | tuple) and len(given) == 2:
        return {"network": given[0], "opinions": given[1]}
    if not isinstance(given, Mapping):
        raise InputError(f"It must be a pair of a network and opinions, not {given!r:.60}.")
    for key in given:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    if not {"network", "opinions"} <= given.keys():
        raise InputError("It needs both a network and opinions.")
    return given


def _network(arguments: Mapping[str, object]) -> Network:
    return build_network(arguments, np.random.default_rng(0))


def _unreported(arguments: Mapping[str, Any], network: Network) -> Pairs:
    """The pairs that would be ties if the codes for no answer were values like any other."""
    if arguments.get("missing") is None or not is_file(arguments["network"]):
        return np.empty((0, 2), np.int64)
    plain = {"missing": "none", "opinions": None, "nodes": None}
    with_codes = _network({**arguments, **plain})
    position = {label: index for index, label in enumerate(network.labels)}
    places = np.array([position.get(label, -1) for label in with_codes.labels])
    ties = set(map(tuple, network.edges.tolist()))
    pairs = places[with_codes.edges].tolist()
    return np.array([p for p in pairs if -1 not in p and tuple(p) not in ties], int).reshape(-1, 2)


def _answers(arguments: Mapping[str, Any], network: Network, levels: int | None) -> Floats:
    given, answers = arguments["opinions"], np.full(len(network.labels), np.nan)
    if isinstance(given, str):
        if head(given) != "column":
            raise InputError(f"opinions must be data, such as 'column:NAME', not {given!r}.")
        has_answer = ~lacks_value(given, network)
    else:
        given = _given_answers(given, network.labels)
        has_answer = np.array([str(label) in given for label in network.labels])
    if has_answer.sum() < 2:
        raise InputError("Fewer than two people have an answer. Check the opinions.")
    answering = network.among(has_answer)

    def on_scale(scale: object) -> Floats:
        rng = np.random.default_rng(0)
        return opinion_values(given, answering, rng, scale, arguments["opinion_map"])

    scale = arguments["opinion_range"]
    try:
        values = on_scale(scale)
    except InputError:
        if scale is not None or levels is None:
            raise
        values = on_scale((1, levels))
    answers[has_answer] = _on_points(values, levels, answering.labels) if levels else values
    return answers


def _given_answers(given: object, labels: Sequence[Hashable]) -> dict[str, object]:
    """By the text of each label, and without the missing ones."""
    if isinstance(given, Mapping | pd.Series):
        items = [(str(label), value) for label, value in given.items()]
    elif as_number(given) is None and len(values := listed(given)) == len(labels):
        items = list(zip(map(str, labels), values, strict=True))
    else:
        raise InputError(
            f"opinions must have a value for each of the {len(labels):,} people, in node order, "
            "with None or NaN for no answer. A mapping or 'column:NAME' will do too."
        )
    names = pd.Index([name for name, _ in items])
    if names.has_duplicates:
        repeated = some(names[names.duplicated()].tolist())
        raise InputError(f"opinions has several values for {repeated}. Keep one for each.")
    return {name: value for name, value in items if pd.isna(value) is not True}


def _on_points(values: Floats, levels: int, labels: Sequence[Hashable]) -> Floats:
    points = np.round(values * (levels - 1)) / (levels - 1)
    if strays := list(compress(labels, abs(values - points) > _OFF_SCALE)):
        raise InputError(
            f"With levels={levels}, answers lie on {levels} evenly spaced points, but those of "
            f"{some(strays)} do not. Correct levels or opinion_range, or leave levels out."
        )
    return points
