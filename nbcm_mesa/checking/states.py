"""A copy of a model's state in plain values, and the first difference between two copies.

These copies can be compared across models and processes, and hold no object's identity. Those of
`jit/snapshot.py` are of one model's very objects, so that they can be put back.
"""

import collections
import dataclasses
import enum
import itertools
import numbers
import reprlib
import types
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import mesa
import networkx as nx
import numpy as np
import pandas as pd

from nbcm_mesa.authorship import is_extension
from nbcm_mesa.mesa_adapter import inspection
from nbcm_mesa.mesa_adapter.array_agent import ArrayAgent
from nbcm_mesa.mesa_adapter.saving.own_code import is_installed
from nbcm_mesa.model import NeighborhoodModel

_ATOMS = {bool, int, float, str, bytes, type(None)}
_SHORT = reprlib.Repr()
_SHORT.maxother = _SHORT.maxstring = 60


class Text(str):
    """Stands for an object that is compared by this description, such as "agent 3"."""

    __repr__ = str.__str__


class Members(dict[Hashable, object]):
    """The attributes of an object, by name."""


_UNSET = Text("unset")


class State(NamedTuple):
    """All that a run consists of after one tick."""

    columns: dict[str, np.ndarray]
    ties: np.ndarray
    tie_values: np.ndarray
    agents: list[object]
    others: Members
    reported: dict[str, object]
    is_running: bool


class Difference(NamedTuple):
    """What differs, and its two values as they are shown."""

    what: str
    first: str
    second: str


def state_of(model: NeighborhoodModel) -> State:
    """Copy a model's state, without calling any of its rules."""
    of_model, of_scheduler, of_agents = inspection.own_attributes(model)
    copier = Copier(model)
    return State(
        {name: values.copy() for name, values in inspection.agent_columns(model).items()},
        *inspection.sorted_ties(model),
        [copier.members(x) for x in of_agents] if any(of_agents) else [],
        Members(model=copier.members(of_model), scheduler=copier.members(of_scheduler)),
        {name: copier.plain(x) for name, x in inspection.reported_now(model).items()},
        bool(model.running),
    )


class Copier:
    """Copies values into a form that is the same in every process, and that can be pickled."""

    def __init__(self, model: NeighborhoodModel | None = None) -> None:
        self._copies: dict[int, tuple[object, object]] = {}  # with the original, to keep its id
        for name in ("scheduler", "datacollector") if model else ():
            part = getattr(model, name)
            self._copies[id(part)] = part, Text(f"the {name}")

    def members(self, attributes: Mapping[str, object]) -> Members:
        """Copy an object's attributes."""
        return Members({name: self.plain(value) for name, value in attributes.items()})

    def plain(self, value: Any) -> object:
        """Copy a value. An object that is met again is not copied again."""
        if type(value) in _ATOMS:
            return value
        if id(value) not in self._copies:
            self._copies[id(value)] = value, Text("...")  # for one that holds itself
            self._copies[id(value)] = value, self._copy(value)
        return self._copies[id(value)][1]

    def _copy(self, value: Any) -> object:
        if isinstance(value, np.ndarray | np.generic):
            is_plain = value.ndim and value.dtype.kind in "biuf"
            return np.array(value) if is_plain else self.plain(value.tolist())
        if isinstance(value, ArrayAgent):
            return Text(f"agent {value.pos!r}")
        if isinstance(value, enum.Enum):
            return self.plain(value.value) if isinstance(value, int | str) else Text(value)
        if isinstance(value, Mapping):
            return {self._key(key): self.plain(x) for key, x in _entries(value)}
        if isinstance(value, set | frozenset):
            return frozenset(map(self._key, value))
        if isinstance(value, tuple) and hasattr(value, "_fields"):
            return self.members(value._asdict())  # type: ignore[attr-defined]
        if isinstance(value, list | tuple | collections.deque | mesa.agent.AgentSet):
            return [self.plain(item) for item in value]
        if isinstance(value, pd.DataFrame):
            return {self._key(name): self.plain(column) for name, column in value.items()}
        if isinstance(value, pd.Series):
            return self.members({"values": value.to_numpy(), "index": value.index.to_numpy()})
        if type(value) in (nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph):
            parts = {"graph": value.graph, "nodes": value.nodes, "adj": dict(value.adjacency())}
            return self.members(parts)
        if isinstance(value, numbers.Number | str | pd.Timestamp):
            return Text(value)
        return self._object(value)

    def _object(self, value: Any) -> object:
        """Copy the attributes of a user's object. Of any other, only the class counts."""
        cls = type(value)
        if dataclasses.is_dataclass(cls) and is_extension(cls):
            names = [x.name for x in dataclasses.fields(cls)]
            return self.members({name: getattr(value, name, _UNSET) for name in names})
        is_own = is_extension(cls) and not is_installed(cls.__module__)
        if (is_own or cls is types.SimpleNamespace) and not isinstance(value, mesa.Model | type):
            return self.members(getattr(value, "__dict__", {}))
        return Text(f"a {cls.__name__}")

    def _key(self, key: object) -> Hashable:
        """Copy a dictionary's key, or a set's member."""
        if isinstance(key, tuple):
            return tuple(map(self._key, key))
        copy = self.plain(key)
        return copy if isinstance(copy, Hashable) else Text(copy)


def _entries(mapping: Mapping[object, object]) -> Iterator[tuple[object, object]]:
    """A mapping's items, without those that mere reading puts into a `defaultdict`."""
    factory = getattr(mapping, "default_factory", None)
    code = getattr(factory, "__code__", None)
    is_constant = code and not (code.co_names or code.co_argcount)
    if not (factory and (is_constant or factory in (int, float, bool, str, list, set, dict))):
        return iter(mapping.items())
    default = factory()
    if type(default) not in (*_ATOMS, list, set, dict):
        return iter(mapping.items())
    return ((k, x) for k, x in mapping.items() if not (type(x) is type(default) and x == default))


def first_difference(first: State, second: State, labels: Sequence[Hashable]) -> Difference | None:
    """Compare two states. A user's attributes come first, as they are nearest to a cause."""
    sizes = len(first.columns["opinion"]), len(second.columns["opinion"])
    if sizes[0] != sizes[1]:
        return Difference("the number of agents", *map(str, sizes))
    return next(_differences(first, second, labels), None)


def _differences(first: State, second: State, labels: Sequence[Hashable]) -> Iterator[Difference]:
    comparison = Comparison()
    for found in comparison.differences(first.others, second.others):
        yield found._replace(what=found.what.removeprefix("."))
    pairs = itertools.zip_longest(first.agents, second.agents, fillvalue=Members())
    for label, pair in zip(labels, pairs, strict=False):
        for found in comparison.differences(*pair):
            yield found._replace(what=f"{found.what.removeprefix('.')} of agent {label!r}")
    for name in first.columns:
        a, b = np.broadcast_arrays(first.columns[name], second.columns[name])
        for at, *_ in np.argwhere(_unequal(a, b))[:1]:
            yield _shown(f"{name} of agent {labels[at]!r}", a[at].tolist(), b[at].tolist())
    yield from _tie_differences(first, second, labels)
    for name in filter(second.reported.__contains__, first.reported):
        for found in comparison.differences(first.reported[name], second.reported[name]):
            yield found._replace(what=f"the reporter {name!r}{found.what}")
    if first.is_running != second.is_running:
        yield _shown("model.running", first.is_running, second.is_running)


def _tie_differences(a: State, b: State, labels: Sequence[Hashable]) -> Iterator[Difference]:
    def tie(ends: Sequence[int]) -> str:
        return f"the tie between agents {labels[ends[0]]!r} and {labels[ends[1]]!r}"

    if not np.array_equal(a.ties, b.ties):
        sets = [set(map(tuple, state.ties.tolist())) for state in (a, b)]
        ends = min(sets[0] ^ sets[1])
        yield Difference(tie(ends), *("present" if ends in x else "absent" for x in sets))
        return
    for at in np.flatnonzero(_unequal(a.tie_values, b.tie_values))[:1]:
        values = a.tie_values.item(at), b.tie_values.item(at)
        yield _shown(f"the value on {tie(a.ties[at])}", *values)


def _unequal(a: Any, b: Any) -> Any:
    """Where two values differ. NaN equals NaN."""
    return (a != b) & ((a == a) | (b == b))


def _shown(what: str, first: object, second: object) -> Difference:
    def text(value: object) -> str:
        return _SHORT.repr(value.tolist() if isinstance(value, np.ndarray) else value)

    return Difference(what, text(first), text(second))


class Comparison:
    """Compares what a `Copier` gave. A pair of objects that is met again is passed over."""

    def __init__(self) -> None:
        self._seen: set[tuple[int, int]] = set()

    def differences(self, a: Any, b: Any, path: str = "") -> Iterator[Difference]:
        """Yield the differences, each with a path such as `.trust[3]`."""
        if not (type(a) is type(b) and isinstance(a, dict | list | np.ndarray | frozenset)):
            if isinstance(a, np.ndarray) or isinstance(b, np.ndarray) or _unequal(a, b):
                yield _shown(path, a, b)
        elif (id(a), id(b)) not in self._seen:
            self._seen.add((id(a), id(b)))
            yield from self._in_containers(a, b, path)

    def _in_containers(self, a: Any, b: Any, path: str) -> Iterator[Difference]:
        if isinstance(a, dict):
            for key in a | b:
                step = f".{key}" if isinstance(a, Members) else f"[{key!r}]"
                yield from self.differences(a.get(key, _UNSET), b.get(key, _UNSET), path + step)
        elif isinstance(a, list):
            for at, (x, y) in enumerate(itertools.zip_longest(a, b, fillvalue=_UNSET)):
                yield from self.differences(x, y, f"{path}[{at}]")
        elif isinstance(a, frozenset):
            for item in sorted(a ^ b, key=repr):
                sides = (f"{'with' if item in x else 'without'} {item!r}" for x in (a, b))
                yield Difference(path, *sides)
        elif a.shape != b.shape:
            yield _shown(f"{path}.shape", a.shape, b.shape)
        else:
            for at in np.argwhere(_unequal(a, b))[:1].tolist():
                yield _shown(f"{path}{at}", a.item(*at), b.item(*at))
