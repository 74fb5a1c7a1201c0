"""A Mesa model whose state is in the engine. Agents and grid are built when first asked for."""

import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from nbcm_mesa import rules
from nbcm_mesa.engine.engine import Engine
from nbcm_mesa.engine.state import Floats
from nbcm_mesa.engine.user_rules import UserRule
from nbcm_mesa.errors import InputError, Notice
from nbcm_mesa.inputs.agent_values import edge_weights, opinion_values
from nbcm_mesa.inputs.networks import build_network
from nbcm_mesa.inputs.seeds import choose_seed, stream
from nbcm_mesa.inputs.stubborn import make_stubborn
from nbcm_mesa.parameters import (
    HISTORY_MB,
    LEAN_HISTORY_MB,
    PARAMETERS,
    PER_AGENT,
    check_arguments,
    measure_names,
)
from nbcm_mesa.runtime import mesa_versions, settings
from nbcm_mesa.runtime.array_agent import SLOTS
from nbcm_mesa.runtime.collector import Collector, default_record_every
from nbcm_mesa.runtime.grid import Grid, refuse_edit
from nbcm_mesa.runtime.meter import Meter
from nbcm_mesa.runtime.overrides import question_misspellings, refuse_overrides
from nbcm_mesa.runtime.signature import full_signature
from nbcm_mesa.runtime.stepping import SteppingModel


class ArrayModel(SteppingModel):
    synchronous: bool
    _short_name: str  # in flags and stored files

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.__signature__ = full_signature(cls)
        fixed = [name for name, parameter in PARAMETERS.items() if not parameter.late]
        refuse_overrides(cls, ArrayModel, fixed, "Pass {name}=... to super().__init__.")
        refuse_overrides(
            cls, ArrayModel, ["draws"], "Set activity, or override a scheduler's draw."
        )

    def __init__(self, given: dict[str, Any], stock_agent: type, stock_scheduler: type) -> None:
        own_attributes = set(vars(self))  # what a subclass set before it called this
        if "datacollector" in own_attributes:
            raise InputError("Set datacollector after super().__init__, which would replace it.")
        scenario = given.pop("scenario", None)  # SolaraViz passes one on Mesa 3.5
        self._arguments = arguments = check_arguments(given)
        self._seed_used = seed = choose_seed(arguments.pop("rng"), arguments.pop("seed"))
        measures = measure_names(arguments["measures"])
        self._check_classes(stock_agent, stock_scheduler)
        self._agent_list: list[Any] = []
        self._grid: Grid | None = None
        self._is_building_agents = False
        self._edits = 0  # grows whenever an opinion, trait or setting is set
        super().__init__(seed)
        if scenario is not None:
            self.scenario = scenario
        if arguments["history_mb"] is None:
            arguments["history_mb"] = HISTORY_MB if measures else LEAN_HISTORY_MB
        self._build_engine()
        if arguments["record_every"] is None:
            size = self.n_agents, len(self._network.edges)
            arguments["record_every"] = default_record_every(*size)
        self.scheduler = self.scheduler_class(self)
        if self.agent_class is not stock_agent:
            self._build_agents()  # their __init__ may set opinions and traits
        self.running = not self._has_ended
        self._meter = Meter(self)
        self.datacollector = Collector(self, measures, self.model_reporters, self.agent_reporters)
        self._stock_attributes = {*vars(self), "_stock_attributes"} - own_attributes
        self.datacollector.collect(self)

    def _check_classes(self, agent: type, scheduler: type) -> None:
        for name, stock in {"agent_class": agent, "scheduler_class": scheduler}.items():
            cls = self._arguments[name] = self._arguments[name] or stock
            if not (isinstance(cls, type) and issubclass(cls, stock)):
                raise InputError(f"{name} must be a subclass of {stock.__name__}, not {cls!r}.")
            question_misspellings(cls, stock)
        refuse_overrides(self.agent_class, agent, SLOTS, "Set self.{name} in its __init__ or step.")
        remedy = "Override the methods that use it."
        refuse_overrides(self.agent_class, agent, ["neighbors", "is_tied_to"], remedy)
        refuse_overrides(self.scheduler_class, scheduler, ["agents"], remedy)

    def _build_engine(self) -> None:
        arguments, seed = self._arguments, self.seed
        self._network = network = build_network(arguments, stream(seed, "network"))
        if network.notes and network is not arguments["network"]:
            warnings.warn(network.describe(), Notice, stacklevel=4)
        conversion = arguments["opinion_range"], arguments["opinion_map"]
        opinions = opinion_values(
            arguments["opinions"], network, stream(seed, "opinions"), *conversion
        )
        stubborn = None
        if self.stubborn or self.stubborn_opinions is not None:
            held = self.stubborn_opinions
            stubborn = make_stubborn(opinions, self.stubborn, held, stream(seed, "stubborn"))
        roles = [role for role in ("distance", "compromise") if arguments[role] is not None]
        self._engine = Engine(
            network.edges,
            opinions,
            edge_weights(self.edge_weight, network),
            {role: UserRule(role, arguments[role]) for role in roles},
            stream(seed, "dynamics").bit_generator.random_raw(),
            int(self.history_mb * 1e6),
        )
        settings.apply_settings(self, arguments)
        for name in PER_AGENT:
            settings.apply_trait(self, name, arguments[name])
        if stubborn is not None and stubborn.any():
            self._engine.set_trait("stubborn", stubborn)

    @property
    def seed(self) -> int:
        """The seed that repeats this run, also where none was given."""
        return self._seed_used

    @property
    def n_agents(self) -> int:
        return len(self._network.labels)

    @property
    def labels(self) -> Sequence[Hashable]:
        """The nodes' labels, in the order of `opinions`."""
        return tuple(self._network.labels)

    @property
    def draws(self) -> int:
        """How many ties a tick draws: ⌈nN⌉, or all of them if there are fewer."""
        return int(self._engine.settings["draws"])

    @property
    def total_jumps(self) -> int:
        """The sum of `jumps` over all ticks so far, recorded or not."""
        return int(self._engine.tally["total_jumps"])

    @property
    def distance(self) -> Callable[..., float]:
        return self._engine.rules.get("distance", rules.distance)

    @property
    def compromise(self) -> Callable[..., float]:
        return self._engine.rules.get("compromise", rules.compromise)

    @property
    def opinions(self) -> Floats:
        """A read-only copy of the opinions, in node order. Assign to it to change them."""
        return settings.read_only(self._engine.opinions)

    @opinions.setter
    def opinions(self, given: Any) -> None:
        self._set_opinions(opinion_values(given, self._network, self.rng), slice(None))

    def _set_opinions(self, values: Any, who: int | slice) -> None:
        if self._is_in_step:
            self._engine.opinions[who] = values
            return
        had_converged = self._engine.has_converged
        self._engine.set_opinions(values, who)
        self._edits += 1
        if had_converged:
            self.running = not self._has_ended

    def reset_rng(self, rng: Any = None) -> None:
        """Reseed Mesa's `rng` and the dynamics, so that a copy of a run can go another way."""
        super().reset_rng(rng)
        self._engine.tally["random"] = self.rng.bit_generator.random_raw()

    def reset_randomizer(self, seed: int | None = None) -> None:
        """Reseed Mesa's `random` and the dynamics."""
        super().reset_randomizer(seed)
        self._engine.tally["random"] = self.random.getrandbits(64)

    # Agents and grid

    def _build_agents(self) -> None:
        if self._agent_list:
            return
        self._is_building_agents = True
        try:
            for _ in range(self.n_agents):
                self.agent_class(self)
        finally:
            self._is_building_agents = False
            mesa_versions.allow_freeing(self)
        if len(self._agent_list) != self.n_agents:
            name = self.agent_class.__name__
            raise InputError(f"{name}.__init__ must begin with super().__init__(model).")

    @property
    def agents(self) -> Any:
        self._build_agents()
        return super().agents

    @property
    def agents_by_type(self) -> Mapping[type, Any]:
        self._build_agents()
        return super().agents_by_type

    @property
    def agent_types(self) -> list[type]:
        return list(self.agents_by_type)

    @property
    def grid(self) -> Grid:
        self._build_agents()
        self._grid = self._grid or Grid(self)
        return self._grid

    def register_agent(self, agent: Any) -> None:
        if not self._is_building_agents:
            mesa_versions.allow_freeing(self)
            refuse_edit()
        super().register_agent(agent)
        self._agent_list.append(agent)
        if self._grid is not None:
            self._grid.seat(agent)

    deregister_agent = remove_all_agents = refuse_edit


settings.add_settings(ArrayModel)
