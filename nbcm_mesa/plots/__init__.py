"""Pictures of runs and sweeps. Each takes Matplotlib axes, or makes some, and returns them."""

from nbcm_mesa.plots.run import network, trajectories

__all__ = ["network", "trajectories"]
