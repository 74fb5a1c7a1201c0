"""Runs a generated script, and notes all that its user could see, exactly."""

import collections
import dataclasses
import enum
import linecache
import random
import sys
import tempfile
import traceback
import types
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.array_utils import byte_bounds

from nbcm_mesa import EdgeActivation, NeighborhoodDW, NeighborhoodHK, Notice, OpinionAgent

MODULE, FILE = "generated", "generated.py"
SCALARS = bool, int, float, complex, str, type(None), np.generic, enum.Enum
AGENT_MEMBERS = ("opinion", "sigma", "epsilon", "zeta", "rho", "weight", "stubborn")
MODEL_MEMBERS = (
    *("steps", "running", "converged", "total_jumps", "draws", "opinions", "scheduler"),
    *("sigma", "epsilon", "zeta", "rho", "weight", "activity", "noise", "rewiring"),
)


@dataclasses.dataclass
class Run:
    """A snapshot at each `yield` of the script, and after its exception, if it raised one."""

    snapshots: list[dict[str, str]] = dataclasses.field(default_factory=list)
    error: str = ""  # the exception's class
    message: str = ""
    line: str = ""  # the last line of the script's module in the traceback


class Snapshot:
    """`facts` maps a path, such as `model.agents[3].memory[0]`, to the type and bits found there.

    A mutable object is described once. Its other paths name the first, so aliasing is a fact too.
    """

    def __init__(self, module):
        self.facts = {}
        self._paths = {}  # by id, with the object, which keeps that id from being used again
        self._arrays = []
        self._queue = collections.deque(public(module).items())
        while self._queue:
            path, value = self._queue.popleft()
            self.facts[path] = self._describe(path, value)

    def _describe(self, path, value):
        name = type(value).__name__
        if isinstance(value, SCALARS):
            return f"{name} {value!r}"
        if type(value) not in (tuple, frozenset):
            first, _ = self._paths.setdefault(id(value), (path, value))
            if first != path:
                return f"the same object as {first}"
        match value:
            case np.ndarray():
                return self._describe_array(path, value)
            case pd.DataFrame():
                self._visit(path, {f"[{x!r}]": value[x].to_numpy(copy=True) for x in value})
                return f"table with the rows {value.index.tolist()}"
            case dict():
                self._visit(path, {f".keys()[{at}]": x for at, x in enumerate(value)})
                self._visit(path, {f".values()[{at}]": x for at, x in enumerate(value.values())})
                factory = getattr(value, "default_factory", None)
                return f"{name} of {len(value)}, factory {getattr(factory, '__qualname__', None)}"
            case list() | tuple() | collections.deque():
                self._visit(path, {f"[{at}]": x for at, x in enumerate(value)})
                return f"{name} of {len(value)}, maxlen {getattr(value, 'maxlen', None)}"
            case set() | frozenset():
                if all(type(x) is int for x in value) and type(value) is frozenset:
                    return repr(value)  # only these have the same order in every run
                return f"{name} {sorted(repr(getattr(x, 'unique_id', [x])) for x in value)}"
            case random.Random():
                return repr(value.getstate())
            case np.random.Generator():
                return repr(value.bit_generator.state)
        self._visit(path, {f".{member}": x for member, x in members(value).items()})
        return name

    def _visit(self, path, parts):
        self._queue.extend((path + step, part) for step, part in parts.items())

    def _describe_array(self, path, array):
        owner = getattr(getattr(array, "agent", None), "pos", None)  # of an opinion on topics
        text = f"{array.dtype} {type(array).__name__} {array.shape} of {owner}"
        text += f", writeable {array.flags.writeable}"
        low, high = byte_bounds(array)
        for other_path, other, other_low, other_high in self._arrays:
            if low < other_high and other_low < high and np.shares_memory(array, other):
                text += f", {low - other_low} bytes into {other_path}, strides {array.strides}"
                break
        self._arrays.append((path, array, low, high))
        if array.dtype.hasobject:
            self._visit(path, {f"[{at}]": x for at, x in enumerate(array.flat)})
            return text
        return f"{text}: {array.tolist()}"


def public(owner):
    """By name, since the order in which attributes appear is not promised."""
    return {name: x for name, x in sorted(vars(owner).items()) if not name.startswith("_")}


def members(value):
    """What is inside an object of the script's. Other objects are told by their class alone."""
    if isinstance(value, NeighborhoodDW | NeighborhoodHK):
        return members_of_model(value)
    if isinstance(value, OpinionAgent):
        ties = {x.pos: tie_value(value, x) for x in value.neighbors}
        traits = {name: getattr(value, name) for name in AGENT_MEMBERS}
        return traits | {"ties": repr(ties)} | public(value)
    if isinstance(value, EdgeActivation | types.SimpleNamespace):
        return public(value)
    if getattr(value, "__module__", None) != MODULE:
        return {}
    if dataclasses.is_dataclass(value) and not hasattr(value, "__dict__"):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, types.FunctionType):
        cells = zip(value.__code__.co_freevars, value.__closure__ or (), strict=True)
        return {name: cell.cell_contents for name, cell in cells}
    return public(value)


def tie_value(agent, other):
    try:
        return agent.tie_value(other, None)
    except ValueError:  # a mixed population stores none
        return None


def members_of_model(model):
    collector = model.datacollector
    tables = {"history()": model.history()}
    if collector.model_reporters or model.measures != "none":
        tables["records"] = collector.get_model_vars_dataframe()
    if collector.agent_reporters:
        tables["agent_records"] = collector.get_agent_vars_dataframe()
    return (
        {name: getattr(model, name) for name in MODEL_MEMBERS}
        | {"agents": list(model.scheduler.agents), "order": repr(model.agents.get("pos"))}
        | {"random": model.random, "rng": model.rng}
        | public(model)
        | tables
    )


def observe(source, compiled):
    """Run the script in a new module, with `compile=compiled`."""
    module = sys.modules[MODULE] = types.ModuleType(MODULE)  # pickle looks for its classes there
    linecache.cache[FILE] = len(source), None, source.splitlines(keepends=True), FILE
    run = Run()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", RuntimeWarning)
        warnings.simplefilter("ignore", Notice)

        def look():
            facts = Snapshot(module).facts
            texts = {str(x.message) for x in warned if x.category is RuntimeWarning}
            run.snapshots.append(facts | {"warnings": repr(sorted(texts))})

        try:
            exec(compile(source, FILE, "exec"), vars(module))
            for _ in module.script(compiled, Path(folder, "run.nbcm")):
                look()
        except Exception as error:
            run.error, run.message = type(error).__name__, str(error)
            frames = traceback.extract_tb(error.__traceback__)
            run.line = next((x.line for x in reversed(frames) if x.filename == FILE), "")
            try:
                look()
            except Exception as again:  # reading the records calls the reporters
                run.snapshots.append({"looking": type(again).__name__})
    return run
