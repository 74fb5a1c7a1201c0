"""The waves of a panel: their networks and answers, read as a model would read them."""

import contextlib
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbcm_mesa.errors import InputError, some, unknown
from nbcm_mesa.fitting.arguments import OWN_CODES, READING
from nbcm_mesa.fitting.periods import nearest_points
from nbcm_mesa.fitting.summaries import Pairs
from nbcm_mesa.inputs.agent_values import lacks_value, node_column, opinion_values
from nbcm_mesa.inputs.names import head
from nbcm_mesa.inputs.networks import build_network, is_generated
from nbcm_mesa.network import Column, Floats, Network
from nbcm_mesa.parameters import READING_OPTIONS, as_number, check_arguments, listed
from nbcm_mesa.readers.loading import read_ties
from nbcm_mesa.readers.missing import MissingCodes
from nbcm_mesa.readers.options import Options

# A network and opinions, or a mapping with these two and the wave's own ways of reading.
GivenWave: TypeAlias = Sequence[object] | Mapping[str, object]
_KEYS = ("network", "opinions", *READING, *OWN_CODES)
_OFF_SCALE = 0.006  # lets answers pass that were written with two decimals
# The readers' messages name flags of `nbcm run`. This is what a fit has in their place.
_FLAGS = {
    " --": " In a fit, a flag such as --node-key is the parameter node_key.",
    " --within": " To keep groups apart, give their column as group_by instead.",
    " --missing": " For a code in the ties alone, give missing_ties instead.",
}


@dataclass(frozen=True, eq=False)
class Wave:
    """One survey. `answers` are in [0, 1] or NaN, and `unreported` pairs had a missing code."""

    network: Network
    answers: Floats
    ties: Pairs
    unreported: Pairs
    number: int  # from 1

    @property
    def names(self) -> list[str]:
        """The labels as text, since 7 in a graph and "7" in a file are one person."""
        return [str(label) for label in self.network.labels]

    def among(self, kept: NDArray[np.bool_]) -> "Wave":
        """The survey of some people only, with the ties between them."""
        places = np.cumsum(kept) - 1
        ties, unreported = (places[x[kept[x].all(axis=1)]] for x in (self.ties, self.unreported))
        return Wave(self.network.among(kept), self.answers[kept], ties, unreported, self.number)


def read_waves(
    given: Mapping[str, Sequence[GivenWave]],
    shared: Mapping[str, object],
    levels: int | None,
    group_by: Sequence[str],
    codes_in_any_column: bool = False,
) -> dict[str, list[Wave]]:
    """Read each group's waves, all onto one scale. `shared` has their options for reading.

    Unless a scale is named, answers run from 0 to 1 in all waves, or else from 1 to `levels`.
    With `codes_in_any_column`, a code for no answer in any column hides a pair, as in version 1.
    """
    for group, waves in given.items():
        if not isinstance(waves, list | tuple) or len(waves) < 2:
            raise InputError(
                f"{f'Group {group!r}: ' * bool(group)}A panel is a list of two or more waves, each "
                "a network and opinions."
            )

    def on_scale(scale: tuple[int, int] | None) -> dict[str, list[Wave]]:
        found: dict[str, list[Wave]] = {group: [] for group in given}
        for group, waves in given.items():
            for number, wave in enumerate(waves, 1):
                with naming(in_group(f"Wave {number}", group)):
                    arguments = _checked({"opinion_range": scale, **shared, **_as_mapping(wave)})
                    found[group].append(
                        _read_wave(arguments, levels, number, group_by, codes_in_any_column)
                    )
        return found

    try:
        return on_scale(None)
    except _OutOfRange:
        if levels is None:
            raise
    return on_scale((1, levels))


class _OutOfRange(InputError):
    """Some answers could not be put between 0 and 1."""


def in_group(what: str, group: str) -> str:
    """A wave's or a period's name, with that of its group if it has one."""
    return f"{what} of {group!r}" if group else what


@contextlib.contextmanager
def naming(wave: str) -> Iterator[None]:
    """Put the wave's name in front of any InputError."""
    try:
        yield
    except InputError as error:
        raise type(error)(with_flags_explained(f"{wave}: {error}")) from None


def with_flags_explained(message: str) -> str:
    """A reader's message, followed by what a fit takes for any flags that it names."""
    return message + "".join(advice for flag, advice in _FLAGS.items() if flag in message)


def _checked(given: Mapping[str, object]) -> dict[str, Any]:
    """A wave's arguments, checked. The codes of `missing` now include those for ties alone."""
    arguments = check_arguments({key: x for key, x in given.items() if key not in OWN_CODES})
    both, ties, answers = (MissingCodes.parse(given.get(key)) for key in ("missing", *OWN_CODES))
    codes = MissingCodes(both.texts + ties.texts, of_people=both.texts)
    return arguments | {"missing": codes, "missing_answers": answers}


def _as_mapping(given: object) -> Mapping[str, object]:
    """A wave as a dictionary with at least `network` and `opinions`."""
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


def _read_wave(
    arguments: Mapping[str, Any],
    levels: int | None,
    number: int,
    group_by: Sequence[str],
    any_column: bool,
) -> Wave:
    if is_generated(arguments["network"]):
        raise InputError(f"{arguments['network']!r} is made up. Give the observed network.")
    if group_by and arguments["within"] is None:
        network, arguments = _network_of_groups(arguments, group_by)
    else:
        network = _network(arguments)
    order = -1 if arguments["direction"] == "influences" else 1  # the follower comes first
    ties, unreported = network.edges.astype(np.int64), _unreported(arguments, network, any_column)
    answers = _answers(arguments, network, levels)
    return Wave(network, answers, ties[:, ::order], unreported[:, ::order], number)


def _network(arguments: Mapping[str, object]) -> Network:
    """Read the network. People with no answer stay in it, since their friends have named them."""
    return build_network({**arguments, "opinions": None}, seed=0)


def _network_of_groups(
    arguments: Mapping[str, object], group_by: Sequence[str]
) -> tuple[Network, Mapping[str, object]]:
    """The network, and how it was read. If its ties name the groups, ids may start again."""
    try:
        return _network(grouped := {**arguments, "within": group_by}), grouped
    except InputError as error:
        cause = str(error).replace("--within", "group_by")
    try:
        return _network(arguments), arguments
    except InputError as error:
        if "--within" in str(error):  # the ids do start again, so the first error tells why
            raise InputError(cause) from None
        raise


def _unreported(arguments: Mapping[str, Any], network: Network, any_column: bool) -> Pairs:
    """The pairs whose tie has a code for no answer, so that it may or may not exist.

    The readers drop such ties, so the file is read again with the numeric codes kept.
    """
    codes = arguments["missing"]
    pairs: set[tuple[int, ...]] = set()
    if codes and network.edge_data:
        words = [code for code in codes.texts if as_number(code) is None]
        plain = {"missing": [*words, "none"], "tie_column": "none", "direction": "follows"}
        whole = _network({**arguments, **plain, "nodes": None})
        position = {label: index for index, label in enumerate(network.labels)}
        places = np.array([position.get(label, -1) for label in whole.labels])
        for values in whole.edge_data.values() if any_column else _tie_values(arguments, whole):
            # A code 0 is meant for the answers. Between two people, 0 says that there is no tie.
            is_coded = codes.in_column(values) & ~MissingCodes(("0",)).in_column(values)
            coded = places[whole.edges[is_coded]]
            pairs.update(map(tuple, (coded if network.is_directed else np.sort(coded)).tolist()))
        pairs -= set(map(tuple, network.edges.tolist()))
    return np.array(sorted(pair for pair in pairs if -1 not in pair), np.int64).reshape(-1, 2)


def _tie_values(arguments: Mapping[str, Any], whole: Network) -> list[Column]:
    """The column that says whether there is a tie, if any. A code in another one hides no pair."""
    source, columns = arguments["network"], whole.edge_data
    if len(columns) < 2 or isinstance(source, Network):
        return list(columns.values())
    options = Options.checked(**{name: arguments[name] for name in READING_OPTIONS})
    name = read_ties(source, options, notes=[]).ties.value
    return [values for key, values in columns.items() if key == name]


def _answers(arguments: Mapping[str, Any], network: Network, levels: int | None) -> Floats:
    """Each person's answer, from 0 to 1, or NaN for none."""
    given, answers = arguments["opinions"], np.full(len(network.labels), np.nan)
    codes = arguments["missing_answers"]
    if isinstance(given, str):
        if head(given) != "column":
            raise InputError(
                f"opinions must be data, such as 'column:NAME', not {given!r}. Give a file of "
                "answers as nodes."
            )
        if codes:
            column = codes.blanked(node_column(given.partition(":")[2].strip(), network))
            given, network = "column:answer", replace(network, node_data={"answer": column})
        has_answer = ~lacks_value(given, network)
    else:
        given = {k: x for k, x in _given_answers(given, network.labels).items() if x not in codes}
        has_answer = np.array([str(label) in given for label in network.labels])
    if has_answer.sum() < 2:
        raise InputError(
            f"Fewer than two of the network's people ({some(list(network.labels))}) have an "
            "answer. Give the opinions under the same labels."
        )
    answering = network.among(has_answer)
    conversion = arguments["opinion_range"], arguments["opinion_map"]
    remedy = (
        "For answers from 1 to 7, give levels = 7. Name another scale with opinion_range, "
        "categories with opinion_map, and a code for no answer with missing_answers."
    )
    try:
        rng = np.random.default_rng(0)
        values = opinion_values(given, answering, rng, *conversion, remedy=remedy)
    except InputError as error:
        raise _OutOfRange(str(error)) from None
    answers[has_answer] = _snapped_to_scale(values, levels, answering.labels) if levels else values
    return answers


def _given_answers(given: object, labels: Sequence[Hashable]) -> dict[str, object]:
    """A list or mapping of answers as a dictionary by label, without the missing ones."""
    if isinstance(given, Mapping | pd.Series):
        items = [(str(label), value) for label, value in given.items()]
    elif len(values := listed(given)) == len(labels):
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


def off_scale(answers: Floats, levels: int) -> NDArray[np.bool_]:
    """Which answers are not on a scale of so many points."""
    return abs(answers - nearest_points(answers, levels)) > _OFF_SCALE


def _snapped_to_scale(values: Floats, levels: int, labels: Sequence[Hashable]) -> Floats:
    """Round answers to the scale's exact points. Raise InputError if any is far from one."""
    if strays := list(compress(labels, off_scale(values, levels))):
        raise InputError(
            f"With levels={levels}, answers lie on {levels} evenly spaced points, but those of "
            f"{some(strays)} do not. Correct levels or opinion_range, or leave levels out."
        )
    return nearest_points(values, levels)
