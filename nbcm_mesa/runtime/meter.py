"""Reading the measures off a running model."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nbcm_mesa.measures.clusters import cluster_measures
from nbcm_mesa.measures.spectrum import spectral_gap
from nbcm_mesa.measures.structure import assortativity, components

_STRUCTURAL: dict[str, Any] = {
    "spectral_gap": spectral_gap,
    "assortativity": assortativity,
    "components": components,
}
_SHARES = {"rewired": "drawn", "updated": "listeners"}


class Meter:
    def __init__(self, model: Any) -> None:
        self.model = model
        self._structure: dict[str, tuple[int, Any]] = {}  # these change only when a tie does

    def read(self, names: Sequence[str]) -> dict[str, Any]:
        engine = self.model._engine
        tally, values, clusters = engine.tally, {}, None
        for name in names:
            if name in _STRUCTURAL:
                version, value = self._structure.get(name, (-1, None))
                if version != tally["tie_edits"]:
                    value = _STRUCTURAL[name](engine.state.rows, engine.state.neighbors)
                    self._structure[name] = tally["tie_edits"], value
            elif name in _SHARES:
                value = int(tally[name]) / max(int(tally[_SHARES[name]]), 1)
            elif name == "jumps":
                value = int(tally["jumps"])
            elif name == "discordant_edges":
                value = int(np.count_nonzero(self.discordant()))
            else:
                clusters = clusters or cluster_measures(engine.opinions, self.cluster_gap())
                value = clusters[name]
            values[name] = value
        return values

    def cluster_gap(self) -> float:
        if self.model.cluster_gap is not None:
            return self.model.cluster_gap
        epsilon = self.model._engine.trait("epsilon")
        return epsilon.item() if len(epsilon) == 1 else float(np.median(epsilon))

    def discordant(self) -> NDArray[np.bool_]:
        """For each row of the engine's edges, whether the rules in force would cut that tie."""
        model = self.model
        if model.compiled:
            return model._engine.discordant_edges()
        agents, is_discordant = model.scheduler.agents, model.scheduler.is_discordant
        with self.leaving_no_trace():
            ends = model._engine.state.edges[:, :2].tolist()
            return np.array([is_discordant(agents[i], agents[j]) for i, j in ends], bool)

    @contextlib.contextmanager
    def leaving_no_trace(self) -> Iterator[None]:
        """A user's rule may draw random numbers, and asking it must not change the run."""
        random, bits = self.model.random, self.model.rng.bit_generator
        states = random.getstate(), bits.state
        try:
            yield
        finally:
            random.setstate(states[0])
            bits.state = states[1]
