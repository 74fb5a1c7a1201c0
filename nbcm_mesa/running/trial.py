"""Checking a newly compiled program against Python, on the interactions that come next."""

import collections
import contextlib
import hashlib
import warnings
from collections.abc import Callable, Iterator

import numpy as np

from nbcm_mesa.compiler.kinds import NUMBERS, Listed, inside
from nbcm_mesa.compiler.machine import Exit, Machine
from nbcm_mesa.compiler.packing import ArenaFull
from nbcm_mesa.running import tasks
from nbcm_mesa.running.undo import Undo
from nbcm_mesa.runtime.world import World

_INTERACTIONS = 300


def agrees_with_python(world: World, machine: Machine) -> bool:
    """Leaves no trace. A program that hands this tick to Python cannot disagree with it."""
    world.everyone()
    undo = Undo(world.engine, machine)
    undo.mark()

    def outcome(perform: Callable[[int, int, int], int]) -> object:
        try:
            discord = perform(tasks.DISCORD, min(len(world.engine.ties), _INTERACTIONS), 0)
            perform(tasks.TICKS, 1, tasks.MEETINGS)
            if perform == machine.call:
                machine.give_back()
            return discord, _state(world, machine)
        finally:
            undo.go_back()
            machine.give_back()

    with world.clock.pretending(), _short_tick(world), warnings.catch_warnings(action="ignore"):
        try:
            compiled = outcome(machine.call)
        except (Exit, ArenaFull):
            return True
        else:
            with contextlib.suppress(Exception):
                return compiled == outcome(lambda *task: tasks.perform(world, *task))
            return False
        finally:
            machine.release()


@contextlib.contextmanager
def _short_tick(world: World) -> Iterator[None]:
    settings = world.engine.settings
    before = settings.draws, settings.active, world.edits
    settings.draws = min(settings.draws, _INTERACTIONS)
    settings.active = min(settings.active, _INTERACTIONS)
    try:
        yield
    finally:
        settings.draws, settings.active, world.edits = before


def _state(world: World, machine: Machine) -> list[object]:
    engine = world.engine
    arrays = engine.opinions, engine.ties.edges, engine.ties.facts, engine.traits.cells
    counts = engine.stream.position, engine.tally.updated, engine.tally.rewired
    changing = [
        slot
        for slot in machine.program.slots
        if slot.is_written or any(isinstance(part, Listed) for part in inside(slot.kind))
    ]
    return [
        [hashlib.sha256(array).digest() for array in arrays],
        counts,
        world.model.rng.bit_generator.state,
        [_spelled(machine.values_of(slot)) for slot in changing],
    ]


def _spelled(value: object) -> object:
    """Equal only for the same classes and bits."""
    if isinstance(value, NUMBERS):
        return repr(value)
    if isinstance(value, dict):
        return type(value), _spelled(list(value.items()))
    if isinstance(value, list | tuple | collections.deque | np.ndarray):
        return type(value), [_spelled(item) for item in value]
    return value
