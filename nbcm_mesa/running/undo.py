"""Going back to where a tick began. Without a machine, only the engine goes back."""

import numpy as np
from numpy.typing import NDArray

from nbcm_mesa.compiler.machine import Machine
from nbcm_mesa.engine.engine import Engine


class Undo:
    def __init__(self, engine: Engine, machine: Machine | None) -> None:
        self._engine, self.machine = engine, machine
        self._copies: list[NDArray[np.uint8]] = []

    def mark(self) -> None:
        self._state = self._engine.state()
        if list(map(len, self._state)) != list(map(len, self._copies)):
            self._copies = [np.empty_like(part) for part in self._state]
        for part, copy in zip(self._state, self._copies, strict=True):
            copy[:] = part
        self._tie_edits = self._engine.ties.counts.edits
        self._snapshot = self.machine and self.machine.snapshot()

    def go_back(self) -> None:
        for part, copy in zip(self._state, self._copies, strict=True):
            part[:] = copy
        if self._tie_edits != (ties := self._engine.ties).counts.edits or len(ties.places):
            ties.build_rows()
        if self.machine and self._snapshot:
            self.machine.restore(self._snapshot)
