"""Deffuant, Neau, Amblard and Weisbuch (2000), "Mixing beliefs among interacting agents".

Advances in Complex Systems 3, 87.
"""

from nbcm_mesa import NeighborhoodDW

DEFAULTS = {
    "network": "mixed",
    "n_agents": 1000,
    "sigma": 1.0,
    "epsilon": 0.2,
    "rho": 0.5,
    "activity": 1.0,
    "meetings": "independent",
    "rewiring": "none",
}


class Deffuant(NeighborhoodDW, defaults=DEFAULTS):
    """N times a tick, two random agents meet, and compromise if they are closer than ε."""
