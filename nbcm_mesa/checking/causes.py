"""The likely cause of a run that does not repeat: what it has changed outside its model."""

import random

import numpy as np

from nbcm_mesa.checking.states import Comparison, Copier
from nbcm_mesa.checking.traces import Subject
from nbcm_mesa.mesa_adapter.saving.own_code import OwnCode


class Surroundings:
    """A copy of the global random generators, and of the variables of a user's code."""

    def __init__(self, subject: Subject) -> None:
        code = OwnCode([subject.model_class, *filter(callable, subject.arguments.values())])
        self._variables = Copier().members(code.variables())
        self._random, self._numpy = random.getstate(), Copier().plain(np.random.get_state(False))

    def changes(self, later: "Surroundings") -> str:
        """Say what has changed by the later copy, and what to do about it. Or give ""."""
        found = []
        if self._random != later._random:
            found.append(
                "The run drew from Python's module random, as random.random() and NetworkX without "
                "a seed do. The model's seed does not set that: use self.random, or in a scheduler "
                "self.model.random."
            )
        if any(Comparison().differences(self._numpy, later._numpy)):
            found.append(
                "The run drew from np.random, as SciPy and pandas do without a random_state. The "
                "model's seed does not set that: use self.rng, or in a scheduler self.model.rng."
            )
        if change := next(Comparison().differences(self._variables, later._variables), None):
            found.append(
                f"The run changed {change.what.removeprefix('.')} from {change.first} to "
                f"{change.second}, and that is no part of the model. Make it an attribute of the "
                "model or of an agent, and set it in __init__."
            )
        return " ".join(found)
