"""The arrays that hold a run. Compiled functions take them as one tuple."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]

TRAITS = ("sigma", "epsilon", "zeta", "rho", "stubborn")
SIGMA, EPSILON, ZETA, RHO, STUBBORN = range(len(TRAITS))
START, DEGREE, ROOM = range(3)
BAD_DISTANCE, BAD_OPINION = 1, 2

SETTINGS = np.dtype(
    [
        ("draws", np.int64),
        ("patience", np.int64),
        ("tolerance", np.float64),
        ("noise", np.float64),
        ("distance", np.int64),  # address of a user's compiled rule, or 0
        ("compromise", np.int64),
        ("history_stride", np.int64),
        ("trait_stride", np.int64),  # 0 while all agents share one row of traits
        ("synchronous", np.bool_),
        ("include_self", np.bool_),
        ("adaptive", np.bool_),
        ("homophilic", np.bool_),
        ("either", np.bool_),
        ("weighted", np.bool_),
        ("dyadic", np.bool_),  # σ = 1 for all, so no neighborhood is ever looked at
    ],
    align=True,
)

# Counts of the current tick, which start from 0 in each.
TICK_COUNTS = ("drawn", "rewired", "listeners", "updated")
TALLY = np.dtype(
    [
        ("random", np.uint64),  # the state of the dynamics' random stream
        ("tick", np.int64),
        ("calm_ticks", np.int64),
        ("jumps", np.int64),
        ("total_jumps", np.int64),
        *((name, np.int64) for name in TICK_COUNTS),
        ("tie_edits", np.int64),  # grows with every change to the ties
        ("free_slot", np.int64),  # where the unused end of `neighbors` begins
        ("fault", np.int64),
        ("fault_value", np.float64),
    ],
    align=True,
)


class State(NamedTuple):
    """Agents are numbered 0 to N − 1. Number N is "nobody", whose opinion is 0."""

    opinions: Floats  # N + 1
    previous: Floats  # the opinions when this tick began
    traits: Floats  # TRAITS, for all agents or agent after agent
    weights: Floats  # node weights; empty unless settings["weighted"]
    edges: Indices  # per tie: its two ends, and the number that it keeps when rewired
    rows: Indices  # per agent: START, DEGREE and ROOM of its row in `neighbors`
    neighbors: Indices  # rows in rising order, with nobody in their unused slots
    strengths: Floats  # edge weights, slot by slot as `neighbors`; empty if there are none
    views: Floats  # scratch: opinion and neighborhood opinion, agent after agent, then nobody
    met: Indices  # scratch: the agents of a short tick
    history: Floats  # the opinions at every settings["history_stride"]-th tick
    settings: Any  # one SETTINGS record
    tally: Any  # one TALLY record
