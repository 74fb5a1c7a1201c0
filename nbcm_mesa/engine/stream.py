"""The dynamics' random stream: SplitMix64 (Steele, Lea and Flood 2014).

Its whole state is one number, so the kernel and the agents share it, and a saved run holds it.
"""

from typing import Any

import numpy as np

from nbcm_mesa.engine.jit import inline, shared

_STEP = np.uint64(0x9E3779B97F4A7C15)
_MULTIPLIERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@inline
def peek(position: Any, ahead: int) -> float:
    """The `ahead`-th number in [0, 1) after a position in the stream. Draws nothing."""
    bits = position + np.uint64(ahead) * _STEP
    bits = (bits ^ (bits >> 30)) * _MULTIPLIERS[0]
    bits = (bits ^ (bits >> 27)) * _MULTIPLIERS[1]
    return np.int64((bits ^ (bits >> 31)) >> 11) / 2.0**53


@inline
def skip(tally: Any, count: int) -> None:
    tally["random"] += np.uint64(count) * _STEP


@shared
def uniform(tally: Any) -> float:
    """Draw the next number in [0, 1)."""
    skip(tally, 1)
    return peek(tally["random"], 0)


@inline
def scale(number: float, bound: int) -> Any:
    """The whole number in [0, bound) that a number of the stream stands for."""
    return np.uint32(np.int64(number * bound))


@shared
def below(tally: Any, bound: int) -> Any:
    """Draw the next whole number in [0, bound)."""
    return scale(uniform(tally), bound)
