"""The neighborhood Deffuant–Weisbuch and Hegselmann–Krause models."""

import inspect
import os
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

import mesa
import networkx as nx
import numpy as np
import pandas as pd

from nbcm_mesa import catalog
from nbcm_mesa.agents import OpinionAgent
from nbcm_mesa.authorship import is_shipped
from nbcm_mesa.errors import InputError
from nbcm_mesa.inputs.agent_values import opinion_values
from nbcm_mesa.inputs.interventions import read_interventions
from nbcm_mesa.jit.runner import Runner
from nbcm_mesa.measures.catalog import measure_names
from nbcm_mesa.mesa_adapter import (
    argument_notices,
    mesa_versions,
    saving,
    settings,
    signature,
    tables,
)
from nbcm_mesa.mesa_adapter.array_agent import SLOTS
from nbcm_mesa.mesa_adapter.collector import Collector, default_record_every
from nbcm_mesa.mesa_adapter.grid import Grid, refuse_edit
from nbcm_mesa.mesa_adapter.internals import Internals, advance_quietly, is_built
from nbcm_mesa.mesa_adapter.intervention_checks import schedule
from nbcm_mesa.mesa_adapter.overrides import checked_class, refuse_overrides
from nbcm_mesa.parameters import HISTORY_MB, LEAN_HISTORY_MB, PARAMETERS, check_arguments
from nbcm_mesa.scheduler import EdgeActivation
from nbcm_mesa.state.buffers import Floats

if TYPE_CHECKING:
    from nbcm_mesa.argument_types import Attributes, Keywords, PerAgent

    class _Base(mesa_versions.Model, Attributes): ...

else:
    _Base = mesa_versions.Model


class NeighborhoodModel(_Base):
    """The members that `NeighborhoodDW` and `NeighborhoodHK` share. Build one of those two."""

    synchronous: ClassVar[bool]
    __signature__: ClassVar[inspect.Signature]
    __watched__: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls, defaults: Mapping[str, object] | None = None) -> None:
        super().__init_subclass__()
        if defaults:
            check_arguments(defaults)
            setattr(cls, signature.DEFAULTS, dict(defaults))
        cls.__signature__ = signature.full_signature(cls)
        cls.__watched__ = signature.watched_attributes(cls)
        if is_shipped(cls):
            cls.__doc__ = signature.documented(cls)
        fixed = [name for name, parameter in PARAMETERS.items() if not parameter.is_shadowable]
        refuse_overrides(cls, NeighborhoodModel, fixed, "Pass {name}=... to super().__init__.")
        remedy = "Set activity, or override a scheduler's draw."
        refuse_overrides(cls, NeighborhoodModel, ["draws"], remedy)

    def __init__(
        self, network: object = signature.NOT_GIVEN, **keywords: "Unpack[Keywords]"
    ) -> None:
        scenario = keywords.pop("scenario", None)  # SolaraViz passes one on Mesa 3.5
        given = signature.given_arguments(type(self), network, dict(keywords))
        if given.get("rng") is None and given.get("seed") is None:
            given["rng"] = getattr(scenario, "rng", None)
        own_attributes = set(vars(self))  # what a subclass set before it called this
        if "datacollector" in own_attributes:
            raise InputError("Set datacollector after super().__init__, which would replace it.")
        catalog.check_own_values(self)
        self.__internals__ = internals = Internals(self, _completed(check_arguments(given)), Runner)
        settings.apply_all(internals)
        if self.record_every is None:
            size = self.n_agents, len(internals.network.edges)
            internals.arguments["record_every"] = default_record_every(*size)
        super().__init__(rng=internals.seed)
        if scenario is not None:
            self.scenario = scenario
        internals.clock.take_over_steps()
        self.scheduler = self.scheduler_class(self)
        if self.agent_class is not OpinionAgent:
            internals.all_agents()  # their __init__ may set opinions and traits
        self.running = not internals.clock.has_ended
        self.datacollector: mesa.DataCollector = Collector(internals)
        internals.stock_attributes = set(vars(self)) - own_attributes
        schedule(self, read_interventions(internals.arguments["interventions"]))
        own = {name: getattr(self, name) for name in catalog.own_parameters(type(self))}
        argument_notices.warn_of_unused(internals, internals.arguments | own)
        argument_notices.warn_of_dropped_rules(internals)
        argument_notices.warn_of_unscaled_defaults(internals, given)
        internals.runner.get_ready(0)
        internals.runner.release()
        self.datacollector.collect(self)
        if type(self).__init__ is NeighborhoodModel.__init__:  # else it is not fully built yet
            internals.clock.intervene()

    if not TYPE_CHECKING:  # or a type checker would take any misspelt attribute

        def __setattr__(self, name: str, value: object) -> None:
            is_watched = name in self.__watched__ and is_built(self)
            if not (is_watched and settings.set_attribute(self, name, value)):
                super().__setattr__(name, value)

    # Running

    def step(self) -> None:
        """Run one tick: the scheduler's `step`, then noise."""
        self.__internals__.clock.tick()

    def run_model(self) -> None:
        """Run until the opinions have converged, or `max_steps` ticks have passed."""
        self.__internals__.clock.intervene()
        while self.running:
            advance_quietly(self, max(self.max_steps, 1))

    def advance(self, ticks: int) -> None:
        """Run some more ticks. If the run ends first, a `Notice` says so.

        Parameters
        ----------
        ticks : int
            How many.
        """
        clock, goal = self.__internals__.clock, self.steps + ticks
        clock.advance(goal)
        clock.explain_shortfall(goal)

    @property
    def converged(self) -> bool:
        """Whether no opinion has moved by more than `tolerance` for `patience` ticks in a row."""
        return self.__internals__.state.has_converged

    @property
    def compiled(self) -> bool:
        """Whether ticks now run as machine code."""
        return self.__internals__.runner.is_compiled

    def reset_rng(self, rng: int | np.random.Generator | None = None) -> None:
        """Reseed `rng`, `random` and the dynamics, so that a copy of a run can go another way.

        Parameters
        ----------
        rng : int or numpy.random.Generator, optional
            The new seed, as `mesa.Model.reset_rng` takes it.
        """
        super().reset_rng(rng)
        self.__internals__.state.stream.position = seed = self.rng.bit_generator.random_raw()
        self.random.seed(seed)

    def reset_randomizer(self, seed: int | None = None) -> None:
        """Reseed `random`, `rng` and the dynamics. This is Mesa's older way to `reset_rng`.

        Parameters
        ----------
        seed : int, optional
            The new seed, as `mesa.Model.reset_randomizer` takes it.
        """
        super().reset_randomizer(seed)
        self.__internals__.state.stream.position = seed = self.random.getrandbits(64)
        self.rng.bit_generator.state = type(self.rng.bit_generator)(seed).state

    # Its state

    @property
    def seed(self) -> int:
        """The seed that repeats this run, also where none was given."""
        return self.__internals__.seed

    @property
    def n_agents(self) -> int:
        """The number of agents, which never changes during a run."""
        return self.__internals__.state.size

    @property
    def labels(self) -> Sequence[Hashable]:
        """The nodes' labels, in the order of `opinions`."""
        return tuple(self.__internals__.network.labels)

    @property
    def opinions(self) -> Floats:
        """A read-only copy of the opinions, in node order. Assign to it to change them.

        With several `topics`, it has a column for each.
        """
        return settings.read_only(self.__internals__.state.all_opinions)

    @opinions.setter
    def opinions(self, given: "PerAgent") -> None:
        internals = self.__internals__
        values = opinion_values(given, internals.network, self.rng, space=internals.state.space)
        internals.set_opinions(slice(None), values)

    @property
    def draws(self) -> int:
        """How many ties a tick draws: ⌈nN⌉, or all if they are distinct and there are fewer."""
        return self.__internals__.state.draws

    @property
    def total_jumps(self) -> int:
        """The sum of `jumps` over all ticks so far, recorded or not."""
        return self.__internals__.state.counters.total_jumps

    @property
    def distance(self) -> Callable[..., float]:
        """The distance formula in force: a function of (own, other, neighborhood, sigma)."""
        return self.__internals__.distance

    @property
    def compromise(self) -> Callable[..., float]:
        """The compromise formula in force: a function of (own, other, rho)."""
        return self.__internals__.compromise

    # Results

    def measure(self, measures: str | Sequence[str] = "all") -> dict[str, Any]:
        """Measure the model as it stands now. This never changes the run.

        Parameters
        ----------
        measures : str or list of str, default "all"
            Their names, as a list or as "camps,variance". `docs/model.md` defines each.

        Returns
        -------
        dict
            Each measure's value, by name. One that is undefined is NaN.

        Examples
        --------
        >>> from nbcm_mesa import NeighborhoodDW
        >>> NeighborhoodDW(n_agents=2, opinions=[0.0, 1.0]).measure("clusters,variance")
        {'clusters': 2, 'variance': 0.25}
        """
        return self.__internals__.meter.read(measures)

    def history(self) -> pd.DataFrame:
        """Get every agent's opinion over time, as `analysis` and `plots.trajectories` take it.

        Returns
        -------
        pandas.DataFrame
            A row per tick from 0, and a column per node. Past `history_mb`, only every 2nd, 4th,
            ... tick is kept, with the first and the last. With several `topics`, the columns have
            the levels `node` and `topic`.

        Examples
        --------
        >>> from nbcm_mesa import NeighborhoodDW
        >>> model = NeighborhoodDW("karate")
        >>> model.advance(5)
        >>> model.history().shape
        (6, 34)
        """
        return tables.history(self.__internals__)

    def to_networkx(self) -> nx.Graph:
        """Copy the current network. Editing the copy does not change the model.

        Returns
        -------
        networkx.Graph
            A graph whose nodes have an `opinion` and a `cluster`; a DiGraph with a `direction`.
            With several `topics`, they have `opinion_0`, `opinion_1` and so on.
        """
        return tables.graph(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the run to a file, from which `load` goes on as if it had never stopped.

        Parameters
        ----------
        path : str or Path
            The file, such as "run.nbcm". One that exists is replaced.
        """
        saving.save(self.__internals__, path)

    def _repr_html_(self) -> str:
        from nbcm_mesa.results.notebook import model_html  # the one import that points up

        return model_html(self)

    # Mesa's agents and grid, which are built when first asked for

    @property
    def agents(self) -> mesa.agent.AgentSet:
        """All agents, as Mesa's `AgentSet`."""
        self.__internals__.all_agents()
        return super().agents

    @property
    def agents_by_type(self) -> dict[type, mesa.agent.AgentSet]:
        """Mesa's `AgentSet` for each class of agent."""
        self.__internals__.all_agents()
        return super().agents_by_type

    @property
    def agent_types(self) -> list[type]:
        """The classes of the agents."""
        return list(self.agents_by_type)

    @property
    def grid(self) -> Grid:
        """Mesa's `NetworkGrid`. Its graph `G` is always current, and its ties are read-only."""
        internals = self.__internals__
        internals.all_agents()
        internals.grid = internals.grid or Grid(internals)
        return internals.grid

    def register_agent(self, agent: OpinionAgent) -> None:
        """Enter an agent as the model builds it. Mesa calls this; none can be added later.

        Parameters
        ----------
        agent : OpinionAgent
            The new agent.
        """
        self.__internals__.admit(agent)
        super().register_agent(agent)

    deregister_agent = remove_all_agents = refuse_edit


def _completed(arguments: dict[str, Any]) -> dict[str, Any]:
    """With the defaults that depend on other arguments, and with the classes checked."""
    is_measured = bool(measure_names(arguments["measures"]))
    if arguments["history_mb"] is None:
        arguments["history_mb"] = HISTORY_MB if is_measured else LEAN_HISTORY_MB
    for name, stock, fixed in (
        ("agent_class", OpinionAgent, ["neighbors", "is_tied_to"]),
        ("scheduler_class", EdgeActivation, ["agents"]),
    ):
        arguments[name] = checked_class(name, arguments[name], stock, fixed)
    remedy = "Set self.{name} in its __init__ or step."
    refuse_overrides(arguments["agent_class"], OpinionAgent, SLOTS, remedy)
    return arguments


for _parameter in PARAMETERS.values():
    if _parameter.is_attribute:
        setattr(NeighborhoodModel, _parameter.name, settings.attribute_for(_parameter))
NeighborhoodModel.__signature__ = signature.full_signature(NeighborhoodModel)
NeighborhoodModel.__init__.__signature__ = signature.of_init(NeighborhoodModel)  # type: ignore[attr-defined]


class NeighborhoodDW(NeighborhoodModel):
    """The neighborhood Deffuant–Weisbuch model (NDW), in which people meet in pairs.

    Each tick draws some ties at random. On each in turn, an end i moves toward the other end j if
    the distance d(i, j) is below `epsilon`. If both then find it above `zeta`, the tie is rewired.
    With opinions x, and m(j) the mean opinion of j's neighbors,
    `d(i, j) = sigma * abs(x(i) - x(j)) + (1 - sigma) * abs(x(i) - m(j))`.

    >>> from nbcm_mesa import NeighborhoodDW
    >>> model = NeighborhoodDW("karate", sigma=0.0, max_steps=10, rng=1)
    >>> model.run_model()
    >>> model.steps, model.converged, len(model.agents)
    (10, False, 34)

    It is a `mesa.Model`. Every argument is optional, and all but `network` are given by name.
    """

    synchronous = False


class NeighborhoodHK(NeighborhoodModel):
    """The neighborhood Hegselmann–Krause model (NHK), in which everyone moves at once.

    In each tick, every agent moves toward the mean of the neighbors whose distance is below
    `epsilon`. Then some ties are drawn, and the discordant ones rewired. The distance, the
    arguments and the members are those of `NeighborhoodDW`.

    >>> from nbcm_mesa import NeighborhoodHK
    >>> start = {"n_agents": 3, "opinions": [0.0, 0.25, 1.0]}
    >>> model = NeighborhoodHK("complete", sigma=1, epsilon=0.3, rho=0.5, **start)
    >>> model.step()
    >>> model.opinions.tolist()
    [0.125, 0.125, 1.0]
    """

    synchronous = True


if TYPE_CHECKING:

    class AnyModel(NeighborhoodModel):
        """The model as an agent sees it: of any subclass, with attributes of its own."""

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: object) -> None: ...


def load(path: str | os.PathLike[str], **own_code: object) -> NeighborhoodModel:
    """Open a run that `save` wrote, to read it or to go on with it.

    Parameters
    ----------
    path : str or Path
        The file.
    **own_code
        A file holds no code. If the run used a class of your own, pass it as `model_class`. What
        that class does not supply goes under the name of its argument: `agent_class`,
        `scheduler_class`, `distance`, `compromise`, `model_reporters`, `agent_reporters` or
        `interventions`. `classes` lists any dataclasses or named tuples from other files.

    Returns
    -------
    NeighborhoodDW or NeighborhoodHK
        The model, at the tick at which it was saved.

    Examples
    --------
    >>> from nbcm_mesa import NeighborhoodDW, load
    >>> model = NeighborhoodDW("karate", rng=1)
    >>> model.advance(5)
    >>> model.save("run.nbcm")
    >>> load("run.nbcm").steps
    5
    """
    return saving.load(path, NeighborhoodModel.__init__, own_code)
