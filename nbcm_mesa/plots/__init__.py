"""Pictures of runs and sweeps. Each takes Matplotlib axes, or makes some, and returns them."""

from nbcm_mesa.plots.run_plots import network, trajectories
from nbcm_mesa.plots.sweep_plots import heat_map, lines

__all__ = ["heat_map", "lines", "network", "trajectories"]
