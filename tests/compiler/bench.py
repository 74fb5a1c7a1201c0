"""Runs one function both ways, without a model around it. Python's result is the expected one."""

import collections
import copy
import random
import types
import warnings

import numpy as np

from nbcm_mesa.compiler.machine import Exit, Machine
from nbcm_mesa.compiler.packing import Population
from nbcm_mesa.compiler.program import compile_program

HANDED_BACK = "handed back to Python"


class Root:
    def __init__(self, function, **values):
        self.function, self.result = function, None
        self.values = types.SimpleNamespace(**values)


def entry(root, task, first, second):
    root.result = root.function(root.values)
    return 0


def spelled(value):
    """Equal only for the same classes and the same bits."""
    if isinstance(value, dict):
        return type(value), spelled(list(value.items()))
    if isinstance(value, list | tuple | collections.deque | np.ndarray):
        return type(value), getattr(value, "dtype", None), [spelled(item) for item in value]
    if isinstance(value, random.Random):
        return value.getstate()
    if isinstance(value, np.random.Generator):
        return value.bit_generator.state
    return repr(value)


def outcome(root):
    return spelled(root.result), spelled(vars(root.values))


def in_python(function, values):
    root = Root(function, **copy.deepcopy(values))
    with warnings.catch_warnings(action="error"):
        try:
            entry(root, 0, 0, 0)
        except Exception:
            return HANDED_BACK
    return outcome(root)


class Compiled:
    """Compiled once, for values of the same classes as these."""

    def __init__(self, function, values):
        self.function, self.nobody = function, Population(Compiled, list)
        self.program = compile_program(entry, Root(function, **copy.deepcopy(values)), self.nobody)

    def __call__(self, values):
        root = Root(self.function, **copy.deepcopy(values))
        machine = Machine.bind(self.program, root, self.nobody, 2**18)
        machine.load()
        try:
            machine.call(0)
        except Exit as reason:
            self.reason = str(reason)
            return HANDED_BACK
        machine.release()
        return outcome(root)
