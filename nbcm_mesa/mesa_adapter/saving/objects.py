"""Objects of Python and of libraries, taken apart into simpler values, and rebuilt from those."""

import collections
import fractions
import pathlib
import random
import types
from collections.abc import Callable
from typing import Any

import mesa
import networkx as nx
import numpy as np

from nbcm_mesa.mesa_adapter.saving import frames

_GRAPHS = {cls.__name__: cls for cls in (nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph)}
# NetworkX has no public way to set the order of each node's neighbors, on which a draw depends.
_GRAPH_PARTS = ("graph", "_node", "_adj", "_pred")
_BIT_GENERATORS = {
    name: getattr(np.random, name) for name in ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
}


def taken_apart(value: Any) -> tuple[str, tuple[object, ...]] | None:
    """The name of the value's entry in `BUILDERS`, and its arguments. None if it has none."""
    cls = type(value)
    if cls in _GRAPHS.values():
        parts = tuple(getattr(value, name) for name in _GRAPH_PARTS if hasattr(value, name))
        is_view = any(type(part) is not dict for part in parts)
        return None if is_view else ("Graph", (cls.__name__, nx.is_frozen(value), *parts))
    if cls is mesa.agent.AgentSet:
        return "AgentSet", (tuple(value), value.random)
    if cls is collections.OrderedDict:
        return "OrderedDict", (tuple(value.items()),)
    if cls is types.SimpleNamespace:
        return "SimpleNamespace", (vars(value),)
    if cls is random.Random:
        return "Random", (value.getstate(),)
    if cls is np.random.Generator and type(value.bit_generator) in _BIT_GENERATORS.values():
        seeds = value.bit_generator.seed_seq  # which `spawn` goes on from
        return "Generator", (value.bit_generator.state, seeds and seeds.state)
    if cls is fractions.Fraction:
        return "Fraction", value.as_integer_ratio()
    if isinstance(value, pathlib.Path):
        return "Path", (value.as_posix(),)
    if isinstance(value, np.datetime64 | np.timedelta64):
        return "scalar", (np.array([value]),)
    if cls is np.ndarray and value.dtype == object and value.ndim != 1:
        return "objects", (value.flatten(), value.shape)
    return frames.taken_apart(value)


def _graph(kind: str, is_frozen: bool, *parts: dict[Any, Any]) -> nx.Graph:
    graph = _GRAPHS[kind]()
    for name, part in zip(_GRAPH_PARTS, parts, strict=False):
        setattr(graph, name, part)
    return nx.freeze(graph) if is_frozen else graph


def _random(state: tuple[Any, ...]) -> random.Random:
    generator = random.Random()
    generator.setstate(state)
    return generator


def _generator(state: dict[str, Any], seeds: dict[str, Any] | None) -> np.random.Generator:
    bits = _BIT_GENERATORS[state["bit_generator"]](seeds and np.random.SeedSequence(**seeds))
    bits.state = state
    return np.random.Generator(bits)


BUILDERS: dict[str, Callable[..., object]] = {
    "Graph": _graph,
    "AgentSet": lambda agents, generator: mesa.agent.AgentSet(agents, random=generator),
    "OrderedDict": collections.OrderedDict,
    "SimpleNamespace": lambda members: types.SimpleNamespace(**members),
    "Random": _random,
    "Generator": _generator,
    "Fraction": fractions.Fraction,
    "Path": pathlib.Path,
    "scalar": lambda array: array[0],
    "objects": lambda flat, shape: flat.reshape(shape),
    **frames.BUILDERS,
}
