"""A Mesa model whose state is in the engine. Agents and grid are built when first asked for."""

import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import mesa

from nbcm_mesa import rules
from nbcm_mesa.engine.engine import Engine
from nbcm_mesa.engine.state import Floats
from nbcm_mesa.engine.user_rules import UserRule
from nbcm_mesa.errors import InputError, Notice
from nbcm_mesa.inputs.networks import build_network
from nbcm_mesa.inputs.seeds import choose_seed, stream
from nbcm_mesa.inputs.stubborn import make_stubborn
from nbcm_mesa.inputs.values import edge_weights, opinion_values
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
from nbcm_mesa.runtime.interrupts import Interrupts
from nbcm_mesa.runtime.meter import Meter
from nbcm_mesa.runtime.overrides import keeps_stock_methods
from nbcm_mesa.runtime.signature import full_signature


class ArrayModel(mesa.Model):
    synchronous: bool
    running: bool

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.__signature__ = full_signature(cls)
        for name in PARAMETERS.keys() & vars(cls).keys():
            raise InputError(
                f"{cls.__name__} defines {name}, which the engine would not see. "
                f"Pass {name}=... to super().__init__ instead."
            )

    def __init__(self, given: dict[str, Any], stock_agent: type, stock_scheduler: type) -> None:
        own_attributes = set(vars(self))  # what a subclass set before it called this
        scenario = given.pop("scenario", None)  # SolaraViz passes one on Mesa 3.5
        self._arguments = arguments = check_arguments(given)
        self._seed_used = seed = choose_seed(arguments.pop("rng"), arguments.pop("seed"))
        measures = measure_names(arguments["measures"])
        self._stock = {"agent_class": stock_agent, "scheduler_class": stock_scheduler}
        self._check_classes()
        self._agent_list: list[Any] = []
        self._grid: Grid | None = None
        self._patched = self._is_building_agents = False
        self._finished_steps = 0
        self._is_torn = False  # a tick has begun and not ended
        super().__init__(rng=seed)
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

    def _check_classes(self) -> None:
        for name, stock in self._stock.items():
            cls = self._arguments[name] = self._arguments[name] or stock
            if not (isinstance(cls, type) and issubclass(cls, stock)):
                raise InputError(f"{name} must be a subclass of {stock.__name__}, not {cls!r}.")
        for name in SLOTS:
            if getattr(self.agent_class, name) is not getattr(self._stock["agent_class"], name):
                raise InputError(
                    f"{self.agent_class.__name__} defines {name}, which the engine would not see. "
                    f"Set self.{name} in its __init__ or step instead."
                )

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
        else:
            self._engine.set_opinions(values, who)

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

    # The two speeds

    @property
    def compiled(self) -> bool:
        """Whether ticks run in the kernel. They do unless a rule of yours needs Python."""
        return (
            not self._patched
            and keeps_stock_methods(self.agent_class, self._stock["agent_class"])
            and keeps_stock_methods(type(self.scheduler), self._stock["scheduler_class"])
            and all(rule.address for rule in self._engine.rules.values())
        )

    @property
    def _is_in_step(self) -> bool:
        return self.steps != self._finished_steps

    def _check_agents(self) -> None:
        if len(self._all_agents) != len(self._agent_list):
            refuse_edit()

    def _run_tick(self) -> None:
        self._check_agents()
        self._is_torn = True
        if self.compiled:
            self._engine.run(1)
        else:
            self._engine.begin_tick()
            self.scheduler.step()
            self._engine.finish_tick()

    def _can_skip_steps(self, stock_step: Any) -> bool:
        """Whether nothing waits for each step, so that many can run in one call of the kernel."""
        return (
            type(self).step is stock_step
            and self.step == self._wrapped_step
            and not mesa_versions.has_own_events(self)
            and self.compiled
        )

    def _run_until(self, goal: int, stock_step: Any) -> None:
        if getattr(self.datacollector, "_last_step", self.steps) != self.steps:
            self._record_if_due()  # Ctrl-C came before the record
        if self.compiled:
            self._engine.compile()
        with Interrupts() as interrupts:
            while self.running and self.steps < goal:
                if self._can_skip_steps(stock_step):
                    interrupts.whole(self._run_stretch, goal)
                    self._record_if_due()
                else:
                    interrupts.whole(self.step)

    def _run_stretch(self, goal: int) -> None:
        """Run toward `goal`, up to the next step that is to be recorded."""
        self._check_agents()
        ticks, tally = min(goal, self.max_steps) - self.steps, self._engine.tally
        if not getattr(self.datacollector, "is_idle", False):
            ticks = min(ticks, self.record_every - self.steps % self.record_every)
        before, self._is_torn = int(tally["tick"]), True
        try:
            self._engine.run(max(ticks, 1))
        finally:
            mesa_versions.skip_steps(self, int(tally["tick"]) - before)
        self._finished_steps, self._is_torn = self.steps, False
        self.running = not self._has_ended

    def _finish_step(self) -> None:
        self._finished_steps, self._is_torn = self.steps, False
        if self._has_ended:
            self.running = False
        if not self._record_if_due() and mesa_versions.BATCH_RUN_READS_ONE_STEP_EARLY:
            calm = self._engine.tally["calm_ticks"]
            may_end_next = self.steps + 1 == self.max_steps or calm + 1 == self.patience
            if may_end_next and isinstance(self.datacollector, Collector):
                self.datacollector.collect_spare(self)

    def _record_if_due(self) -> bool:
        is_due = self.steps % self.record_every == 0 or not self.running
        if is_due:
            self.datacollector.collect(self)
        return is_due


settings.add_settings(ArrayModel)
