"""Checking a program of the stock rules against Python, on a small model that it also fits."""

from collections.abc import Callable
from typing import Any, cast

from nbcm_mesa import catalog
from nbcm_mesa.agents import OpinionAgent
from nbcm_mesa.compiler.executable import Executable
from nbcm_mesa.jit import tasks, verify
from nbcm_mesa.jit.tasks import Task
from nbcm_mesa.mesa_adapter import argument_notices
from nbcm_mesa.mesa_adapter.internals import Internals, internals_of
from nbcm_mesa.parameters import GROUPS, OF_THE_SPACE, PARAMETERS
from nbcm_mesa.scheduler import EdgeActivation
from nbcm_mesa.state.space import Space

_AGENTS, _TICKS = 24, 3
# In turn, these reach the branches that the stock rules take by their settings.
_SETTINGS: tuple[dict[str, object], ...] = (
    {},
    {"sigma": 1, "discordance": "either"},
    {"sigma": 0.2, "weight": 2, "rewiring": "random", "noise": 0.1},
    {"sigma": 0.7, "weight": 1, "rewiring": "none", "rho": 0.5},
    # Every number off its default, so that a fast path cannot overlook a new argument.
    {x.name: 0.35 for x in GROUPS["Rules"] if x.live and x.kind is float and x.allows(0.35)},
)


def agrees_on_small_model(
    internals: Internals, bind: Callable[[Internals], Executable | None]
) -> bool:
    """Run some ticks both ways. False if the program does not fit that model. Raises Mismatch."""
    with argument_notices.silence():
        small = _small_model_like(internals)
    if (executable := bind(small)) is None:
        return False
    with small.clock.trial_step(), argument_notices.silence():
        for settings in _SETTINGS:
            for name, value in settings.items():
                _set_if_possible(small, name, value)
            small.model.include_self = small.model.synchronous and not small.model.include_self
            tick = Task(tasks.TICKS, 1, tasks.MEETINGS | tasks.BOOKKEEPING)
            for task in [tick] * _TICKS + [Task(tasks.DISCORD, 0, len(small.state.ties))]:
                small.state.history.make_room(small.state.counters.tick + 1)
                executable.load()
                verify.both_ways(small, executable, task)
    return True


def _reach(space: Space) -> float:
    """The largest distance between two starting opinions."""
    return space.diameter if space.is_bounded else space.width


def _set_if_possible(small: Internals, name: str, value: object) -> None:
    """Set an argument, with a distance in proportion to the scale. Noise needs a scale."""
    space = small.state.space
    if PARAMETERS[name].is_distance:
        value = cast(float, value) * _reach(space)
    if space.is_bounded or name != "noise":
        setattr(small.model, name, value)


def _small_model_like(internals: Internals) -> Internals:
    """Build a small model that the same program fits: alike in network, meetings and traits."""
    state, model, space = internals.state, internals.model, internals.state.space
    reach = _reach(space)

    def like(own: type, stock: type) -> Any:
        """An empty subclass stands for a user's, whose code must not run here."""
        return stock if own is stock else type("Small", (stock,), {"__module__": "__main__"})

    stock = catalog.model_class("nhk" if model.synchronous else "ndw")
    network = f"follows:count={4 * _AGENTS}" if state.ties.is_directed else "er:degree=5"
    small = like(type(model), stock)(
        "mixed" if state.ties.is_mixed else network,
        n_agents=_AGENTS,
        **{
            name: internals.arguments[name]
            for name in ("direction", "meetings", "bound", *OF_THE_SPACE)
        },
        rewiring="homophilic" if space.is_bounded else "random",
        zeta=0.2 * reach,
        agent_class=like(internals.agent_class, OpinionAgent),
        scheduler_class=like(type(model.scheduler), EdgeActivation),
        **{"epsilon": f"uniform:high={0.5 * reach}", "stubborn": 0.1}
        if state.traits.stride
        else {"epsilon": 0.3 * reach},
        activity=1,
        patience=0,
        measures="none",
        compile=False,
        rng=0,
    )
    return internals_of(small)
