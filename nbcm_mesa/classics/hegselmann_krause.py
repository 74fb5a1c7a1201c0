"""Hegselmann and Krause (2002), "Opinion dynamics and bounded confidence". JASSS 5(3), 2."""

from nbcm_mesa import NeighborhoodHK

DEFAULTS = {
    "network": "mixed",
    "n_agents": 625,
    "sigma": 1.0,
    "epsilon": 0.15,
    "rho": 1.0,
    "bound": "inclusive",
    "include_self": True,
    "rewiring": "none",
}


class HegselmannKrause(NeighborhoodHK, defaults=DEFAULTS):
    """All at once, each agent takes the mean of the opinions at most ε away, its own included."""
