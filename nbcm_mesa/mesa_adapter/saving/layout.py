"""What the writer and the reader of a saved run agree on."""

from collections.abc import Callable
from typing import Any

from nbcm_mesa.mesa_adapter import mesa_versions
from nbcm_mesa.mesa_adapter.internals import internals_of
from nbcm_mesa.parameters import OF_THE_RUN, PARAMETERS, PER_AGENT

KIND, VERSION = "nbcm-mesa saved run", 3
# Traits and measures are saved in forms of their own.
_PLAIN = [PARAMETERS[name] for name in OF_THE_RUN if name not in (*PER_AGENT, "measures")]
FIRST_ARGUMENTS = [x.name for x in _PLAIN if not x.is_shadowable]
NEWER_ARGUMENTS = [x.name for x in _PLAIN if x.is_shadowable]  # older files may lack these
AGENT_BASICS = ("model", "unique_id", "pos", "_index")
# The parts of a model that an attribute may refer to. The grid is None until it is asked for.
PARTS: dict[str, Callable[[Any], object]] = {
    "model": lambda model: model,
    "scheduler": lambda model: model.scheduler,
    "random": lambda model: model.random,
    "rng": lambda model: model.rng,
    "agents": mesa_versions.built_agents,
    "grid": lambda model: internals_of(model).grid,
    "graph": lambda model: (grid := internals_of(model).grid) and grid.G,
}
