"""Reading the measures off a running model."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from nbcm_mesa.engine.arrays import Indices
from nbcm_mesa.measures.clusters import cluster_measures
from nbcm_mesa.measures.spectrum import spectral_gap
from nbcm_mesa.measures.structure import assortativity, components

if TYPE_CHECKING:
    from nbcm_mesa.runtime.world import World

_STRUCTURAL: dict[str, Callable[[Indices, Indices], float]] = {
    "spectral_gap": spectral_gap,
    "assortativity": assortativity,
    "components": components,
}
_SHARES = {"rewired": "drawn", "updated": "listeners"}


class Meter:
    def __init__(self, world: "World") -> None:
        self._world, self._engine = world, world.engine
        self._structure: dict[str, tuple[int, float]] = {}  # these change only when a tie does

    def read(self, names: Sequence[str]) -> dict[str, float | str]:
        engine, tally, clusters = self._engine, self._engine.tally, None
        values: dict[str, float | str] = {}
        for name in names:
            if name in _STRUCTURAL:
                values[name] = self._structural(name)
            elif name in _SHARES:
                values[name] = getattr(tally, name) / max(getattr(tally, _SHARES[name]), 1)
            elif name == "jumps":
                values[name] = tally.jumps
            elif name == "discordant_edges":
                values[name] = self._world.runner.count_discord()
            else:
                clusters = clusters or cluster_measures(engine.all_opinions, self.cluster_gap())
                values[name] = clusters[name]
        return values

    def _structural(self, name: str) -> float:
        ties = self._engine.ties
        if name not in self._structure or self._structure[name][0] != ties.counts.edits:
            self._structure[name] = ties.counts.edits, _STRUCTURAL[name](*ties.adjacency)
        return self._structure[name][1]

    def cluster_gap(self) -> float:
        if (gap := self._world.model.cluster_gap) is not None:
            return gap
        epsilon = self._engine.traits.column("epsilon")
        return epsilon.item() if len(epsilon) == 1 else float(np.median(epsilon))

    @contextlib.contextmanager
    def leaving_no_trace(self) -> Iterator[None]:
        """A user's rule may draw random numbers, and asking it must not change the run."""
        random, bits = self._world.model.random, self._world.model.rng.bit_generator
        states = random.getstate(), bits.state
        try:
            yield
        finally:
            random.setstate(states[0])
            bits.state = states[1]
