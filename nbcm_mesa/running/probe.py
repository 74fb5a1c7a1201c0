"""Telling rest from a drift that is too slow, or too seldom tried, for the stopping rule."""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from nbcm_mesa.engine.engine import Engine

_VISIBLE = 0.005  # a move of opinion


def _pairs(engine: Engine) -> int:
    return engine.size * (engine.size - 1) // 2 if engine.ties.is_mixed else len(engine.ties)


def may_be_drifting(engine: Engine, is_synchronous: bool) -> bool:
    """Whether a calm spell proves little: its steps are small, or it has tried few ties."""
    rho, settings = engine.traits.column("rho"), engine.settings
    tried = _pairs(engine) * 3 if is_synchronous else settings.patience * engine.draws
    has_small_steps = bool(np.any((rho > 0) & (rho < min(100 * settings.tolerance, 0.1))))
    return has_small_steps or tried < min(3 * _pairs(engine), 20 * engine.size)


@contextlib.contextmanager
def hastened(engine: Engine) -> Iterator[Callable[[], bool]]:
    """Make the next tick a thorough one. Gives a function that tells if it has moved many."""
    settings, rho = engine.settings, engine.traits.column("rho")
    before, draws, steps = engine.all_opinions.copy(), settings.draws, rho.copy()
    settings.draws = min(_pairs(engine), max(engine.size, 10_000))
    rho[rho > 0] = np.maximum(rho[rho > 0], 0.5)
    engine.tally.drawn = 0
    least = max(_VISIBLE, settings.tolerance)
    try:
        yield lambda: bool(np.mean(abs(engine.all_opinions - before) > least) > 0.02)
    finally:
        settings.draws, rho[:] = draws, steps
