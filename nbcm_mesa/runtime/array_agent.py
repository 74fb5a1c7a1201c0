"""A Mesa agent whose state is its slot in the engine's arrays."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import mesa

from nbcm_mesa.engine import judging, ties
from nbcm_mesa.engine.rewiring import partner_chooser
from nbcm_mesa.engine.user_rules import UserRule, bad_distance, bad_opinion
from nbcm_mesa.errors import InputError, RuleError
from nbcm_mesa.parameters import PARAMETERS, PER_AGENT, as_number
from nbcm_mesa.runtime.overrides import Watched

SLOTS = ("opinion", "stubborn", *PER_AGENT)


def _trait(name: str) -> Any:
    def read(agent: "ArrayAgent") -> Any:
        values = agent.model._engine.trait(name)
        value = values.item(agent._index if len(values) > 1 else 0)
        return bool(value) if name == "stubborn" else value

    def write(agent: "ArrayAgent", value: Any) -> None:
        number = float(bool(value)) if name == "stubborn" else as_number(value)
        if number is None or not PARAMETERS[name].allows(number):
            raise agent._out_of_range(name, PARAMETERS[name].range, value)
        agent.model._engine.set_trait(name, number, agent._index)
        agent.model._edits += 1

    return property(read, write)


class ArrayAgent(Watched, mesa.Agent):
    sigma: float = _trait("sigma")
    epsilon: float = _trait("epsilon")
    zeta: float = _trait("zeta")
    rho: float = _trait("rho")
    weight: float = _trait("weight")
    stubborn: bool = _trait("stubborn")

    def __init__(self, model: Any) -> None:
        self._index = len(model._agent_list)
        super().__init__(model)
        self.pos = model._network.labels[self._index]

    @property
    def opinion(self) -> float:
        return self.model._engine.state.opinions.item(self._index)

    @opinion.setter
    def opinion(self, value: float) -> None:
        number = as_number(value)
        if number is None or not 0 <= number <= 1:
            raise self._out_of_range("opinion", "between 0 and 1", value)
        self.model._set_opinions(number, self._index)

    @property
    def neighbors(self) -> list[Self]:
        """The agents that this one is tied to now, in node order."""
        agents = self.model._agent_list
        if len(agents) < self.model.n_agents:
            raise InputError(
                "An agent's neighbors do not exist yet in its __init__. Use "
                "model.grid.G[self.pos] there for their labels."
            )
        return [agents[index] for index in self.model._engine.neighbors(self._index).tolist()]

    def is_tied_to(self, other: "ArrayAgent") -> bool:
        return ties.are_tied(self.model._engine.state, self._index, other._index)

    def _mean_neighbor_opinion(self) -> float:
        return judging.neighborhood_opinion(self.model._engine.state, self._index)

    def _draw_stranger(self, weight: Callable[[Self], float]) -> Self:
        """A non-neighbor, with odds in proportion to `weight`, which is at most 1."""
        agents = self.model._agent_list
        choose = partner_chooser(lambda state, _, candidate: weight(agents[candidate]), int)
        return agents[choose(self.model._engine.state, self._index)]

    def _checked_distance(self, other: Self, at_most_one: bool = False) -> float:
        value = self.distance_to(other)
        if value is None or value != value or (at_most_one and not 0 <= value <= 1):
            raise bad_distance(self._rule_name("distance_to", self.model.distance), value)
        return value

    def _checked_accepts(self, other: Self) -> bool:
        return self._yes_or_no(self.accepts(other), "accepts")

    def _checked_rejects(self, other: Self) -> bool:
        return self._yes_or_no(self.rejects(other), "rejects")

    def _yes_or_no(self, verdict: Any, verb: str) -> bool:
        if verdict is None:
            raise RuleError(
                f"{type(self).__name__}.{verb} gave None. Make it return True or False."
            )
        return bool(verdict)

    def _checked_compromise(self, others: Sequence[Self]) -> float:
        value = self.compromise(others)
        if value is None or not 0 <= value <= 1:
            raise bad_opinion(self._rule_name("compromise", self.model.compromise), value)
        return value

    def _rule_name(self, verb: str, function: Any) -> str:
        return function.name if isinstance(function, UserRule) else f"{type(self).__name__}.{verb}"

    def _out_of_range(self, name: str, allowed: str, value: Any) -> InputError:
        return InputError(
            f"The {name} of {type(self).__name__} {self.pos!r} must be {allowed}, not {value!r}."
        )
