"""The dynamics' random stream: SplitMix64 (Steele, Lea and Flood 2014).

Its whole state is one number, so the kernel and the agents share it, and a saved run holds it.
"""

from typing import Any

import numpy as np

from nbcm_mesa.engine.jit import inline, shared

_STEP = np.uint64(0x9E3779B97F4A7C15)
_MULTIPLIERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@inline
def _scramble(bits: Any) -> float:
    bits = (bits ^ (bits >> 30)) * _MULTIPLIERS[0]
    bits = (bits ^ (bits >> 27)) * _MULTIPLIERS[1]
    return np.int64((bits ^ (bits >> 31)) >> 11) / 2.0**53


@shared
def uniform(tally: Any) -> float:
    """The next number in [0, 1)."""
    tally["random"] += _STEP
    return _scramble(tally["random"])


@shared
def below(tally: Any, bound: int) -> Any:
    """The next whole number in [0, bound)."""
    return np.uint32(np.int64(uniform(tally) * bound))


@inline
def peek_below(tally: Any, bound: int, ahead: int) -> Any:
    """What `below` would give as the `ahead`-th draw from now. Draws nothing."""
    return np.uint32(np.int64(_scramble(tally["random"] + np.uint64(ahead) * _STEP) * bound))
