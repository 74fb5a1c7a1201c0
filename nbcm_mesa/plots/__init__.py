"""Pictures of runs and sweeps. Each takes Matplotlib axes, or makes some, and returns them."""

from nbcm_mesa.plots.run import network, trajectories
from nbcm_mesa.plots.sweeps import heat_map, lines

__all__ = ["heat_map", "lines", "network", "trajectories"]
