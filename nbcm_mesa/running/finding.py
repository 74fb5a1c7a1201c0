"""Finding a program that fits a model, in the cache or by compiling one."""

import warnings
from typing import Any

from nbcm_mesa.agents import OpinionAgent
from nbcm_mesa.compiler import cache
from nbcm_mesa.compiler.machine import Machine
from nbcm_mesa.compiler.packing import Misfit, Population
from nbcm_mesa.compiler.places import code_digest
from nbcm_mesa.compiler.program import Program, compile_program
from nbcm_mesa.compiler.translation import Line, Unsupported, where
from nbcm_mesa.errors import Notice
from nbcm_mesa.running import bindings, shortcuts, tasks  # noqa: F401 (they register themselves)
from nbcm_mesa.running.trial import agrees_with_python
from nbcm_mesa.runtime.overrides import CLASSICS, is_stock
from nbcm_mesa.runtime.tie_editing import MAY_CHANGE_NOTHING
from nbcm_mesa.runtime.world import World
from nbcm_mesa.scheduler import EdgeActivation

STOCK = ""  # the key of a model whose verbs are all ours
_VERBS = [
    [name for name, member in vars(cls).items() if callable(member) and name[0] != "_"]
    for cls in (OpinionAgent, EdgeActivation)
]


def _own_verbs(world: World) -> list[Any]:
    classes = world.agent_class, type(world.model.scheduler)
    verbs = (getattr(cls, x) for cls, names in zip(classes, _VERBS, strict=True) for x in names)
    return [verb for verb in verbs if not is_stock(verb)]


def key_of(world: World) -> str:
    """Stands for the verbs that a user has overridden."""
    verbs = _own_verbs(world)
    return "".join(code_digest(x.__code__) if hasattr(x, "__code__") else "?" for x in verbs)


def is_shipped(world: World) -> bool:
    """Whether all its verbs come with the package. Those are compiled at once, and only once."""
    homes = (str(getattr(verb, "__module__", "")) for verb in _own_verbs(world))
    return all(home.startswith(CLASSICS) for home in homes)


def cached_machine(world: World, key: str) -> Machine | None:
    """Ready to run."""
    for program in cache.programs(key):
        if machine := _machine(world, program):
            return _questioned(machine)
    return None


def new_machine(world: World, key: str) -> Machine:
    """Ready to run. Raises Unsupported."""
    with cache.compiling(key):
        if machine := cached_machine(world, key):
            return machine
        program = compile_program(tasks.perform, world, _population(world))
        machine = _machine(world, program, is_new=True)
        assert machine
        if key != STOCK and not agrees_with_python(world, machine):
            cause = "its compiled form did not give what Python gives"
            raise Unsupported(cause, "Please report this.", "")
        cache.keep(key, program)
    machine.load()
    return _questioned(machine)


def arena_size(world: World) -> int:
    """Enough for the lists of the stock rules, which could not go back for more."""
    return 2**17 + 16 * world.engine.size + 10 * world.engine.draws


def _population(world: World) -> Population:
    return Population(world.agent_class, world.everyone)


def _machine(world: World, program: Program, is_new: bool = False) -> Machine | None:
    machine = Machine.bind(program, world, _population(world), arena_size(world))
    try:
        if machine is None:
            raise Misfit("cannot be told apart from another")
        machine.load()
    except Misfit as misfit:
        if is_new:
            raise Unsupported(
                f"one of its values {misfit}", "Give each its own copy.", ""
            ) from None
        return None
    return machine


def _questioned(machine: Machine) -> Machine:
    """Warn of each verb that may change nothing, and yet changes an agent."""
    lines: dict[str, Line] = {}
    for what, within, line in machine.program.effects:
        verb = next((name for name in within if name in MAY_CHANGE_NOTHING), None)
        if what == "agent" and verb and line:
            lines[verb] = min(line, lines.get(verb, line))
    for verb, line in sorted(lines.items()):
        message = (
            f"{where(machine.objects, line)}{verb} changes an agent. It is also called to count "
            "discordant_edges and by the dashboard, so the run may depend on what is measured. "
            "Make the change in adopt or step."
        )
        warnings.warn(message, Notice, stacklevel=2)
    return machine
