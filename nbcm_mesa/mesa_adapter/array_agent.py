"""The base class of agents, whose opinion, traits and ties are stored in the run's arrays."""

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

from nbcm_mesa.errors import InputError, RuleError
from nbcm_mesa.mesa_adapter import mesa_versions, tie_editing
from nbcm_mesa.mesa_adapter.internals import Internals, internals_of
from nbcm_mesa.mesa_adapter.opinion_vector import opinion_of
from nbcm_mesa.mesa_adapter.patching import PatchDetector
from nbcm_mesa.mesa_adapter.settings import Attribute, Shadowable
from nbcm_mesa.parameters import LARGEST, PARAMETERS, as_number
from nbcm_mesa.state.buffers import Floats
from nbcm_mesa.state.traits import COLUMNS, STUBBORN

if TYPE_CHECKING:
    from nbcm_mesa.model import NeighborhoodModel

SLOTS = ("opinion", *COLUMNS)


def _trait(name: str) -> Attribute[float]:
    """Make the property that reads and sets one agent's value of a trait, such as epsilon."""
    parameter, column = PARAMETERS[name], COLUMNS.index(name)
    low, high, is_distance = parameter.low, parameter.high, parameter.is_distance

    def read(agent: "ArrayAgent") -> float:
        return internals_of(agent.model).state.traits.of(index_of(agent), column)

    def write(agent: "ArrayAgent", value: float) -> None:
        number, diameter = as_number(value), internals_of(agent.model).state.space.sizes.diameter
        if number is None or not low <= number <= (min(diameter, LARGEST) if is_distance else high):
            raise _out_of_range(agent, name, parameter.within(diameter).range, value)
        set_trait(agent, column, number)

    attribute = Attribute[float](read, write)
    attribute.__doc__ = f"This agent's own value, which can be set. {parameter.help}"
    return attribute


class ArrayAgent(PatchDetector, mesa_versions.Agent):
    """A Mesa agent that reads and writes its own row of the run's arrays."""

    sigma = _trait("sigma")
    epsilon = _trait("epsilon")
    zeta = _trait("zeta")
    rho = _trait("rho")
    weight = _trait("weight")

    def __init__(self, model: "NeighborhoodModel") -> None:
        internals = internals_of(model)
        self._index = len(internals.agents)
        super().__init__(model)
        self.pos: Hashable = internals.network.labels[self._index]

    @property
    def opinion(self) -> float:
        """This agent's opinion: a number, or an array with one for each topic. It can be set."""
        # Has a fast path: see `originals`.
        return opinion_as_read(self, internals_of(self.model).state.opinions[self._index])

    @opinion.setter
    def opinion(self, value: float) -> None:
        """This agent's opinion: a number, or an array with one for each topic. It can be set."""
        internals = internals_of(self.model)
        space = internals.state.space
        if (opinion := space.as_opinion(value)) is None:
            allowed = space.range if space.topics == 1 else space.description
            raise _out_of_range(self, "opinion", allowed, value)
        internals.set_opinions(self._index, opinion)

    @property
    def stubborn(self) -> bool:
        """Whether neither talk nor noise moves this agent. It can be set."""
        return internals_of(self.model).state.traits.of(self._index, STUBBORN) != 0

    @stubborn.setter
    def stubborn(self, value: bool) -> None:
        set_trait(self, STUBBORN, float(bool(value)))

    @property
    def neighbors(self) -> list[Self]:
        """The agents that this one is tied to now, in node order."""
        return neighbors_of(self, False)

    @Shadowable
    def followers(self) -> list[Self]:
        """Those who have this one as a neighbor. Without a `direction`, they are its neighbors."""
        return neighbors_of(self, True)

    def is_tied_to(self, other: "ArrayAgent") -> bool:
        """Whether another agent is one of this agent's `neighbors`.

        Parameters
        ----------
        other : OpinionAgent
            Any agent of the same model.
        """
        return internals_of(self.model).state.ties.are_tied(self._index, index_of(other))

    def within(self, steps: int) -> list[Self]:
        """List the other agents near this one in the network.

        Parameters
        ----------
        steps : int
            The longest path, in ties: 1 gives the neighbors, and 2 adds theirs.

        Returns
        -------
        list of OpinionAgent
            In node order.
        """
        reached, frontier = dict.fromkeys([self]), [self]
        for _ in range(steps):
            outer = []
            for agent in frontier:
                for neighbor in neighbors_of(agent, False):
                    if neighbor not in reached:
                        reached[neighbor] = None
                        outer.append(neighbor)
            frontier = outer
        return sorted(list(reached)[1:], key=index_of)

    def random_stranger(self) -> Self | None:
        """Draw any other agent who is not a neighbor, with equal odds. None if there is none."""
        stranger = self._draw_stranger(lambda other: 1.0)
        return None if stranger is self else stranger

    def tie_to(self, other: "ArrayAgent") -> None:
        """Make a new tie. With a `direction`, this agent follows the other.

        Parameters
        ----------
        other : OpinionAgent
            An agent who is not a neighbor yet.
        """
        tie_editing.make(*_ends(self, other))

    def cut_tie(self, other: "ArrayAgent") -> None:
        """Remove a tie, without making another.

        Parameters
        ----------
        other : OpinionAgent
            The neighbor at its other end.
        """
        tie_editing.cut(*_ends(self, other))

    def tie_value(self, other: "ArrayAgent", default: float = 0.0) -> float:
        """Read the number that `set_tie_value` has put on a tie.

        Parameters
        ----------
        other : OpinionAgent
            The neighbor at its other end.
        default : float, default 0.0
            What to return if no number has been set since the tie was made or rewired.
        """
        return tie_editing.value(*_ends(self, other), default)

    def set_tie_value(self, other: "ArrayAgent", value: float) -> None:
        """Put a number on a tie, such as trust. Both ends of an undirected tie share it.

        Parameters
        ----------
        other : OpinionAgent
            The neighbor at its other end.
        value : float
            Any finite number.
        """
        tie_editing.set_value(*_ends(self, other), value)

    def _mean_neighbor_opinion(self) -> float:
        return internals_of(self.model).state.neighborhood_opinion(self._index)

    def _draw_stranger(self, weight: Callable[[Self], float]) -> Self:
        """Draw a non-neighbor, with odds in proportion to `weight`, which is at most 1."""
        internals = internals_of(self.model)
        ties, stream = internals.state.ties, internals.state.stream
        drawn = ties.draw_stranger(
            self._index, lambda index: weight(agent_by_index(internals, index)), stream
        )
        return agent_by_index(internals, drawn)


_Agent = TypeVar("_Agent", bound=ArrayAgent)


def index_of(agent: ArrayAgent) -> int:
    """An agent's index in node order, and so in every array."""
    return agent._index


def opinion_as_read(agent: ArrayAgent, stored: float) -> float:
    """An agent's stored opinion, in the form in which verbs get it."""
    if internals_of(agent.model).state.space.topics == 1:
        return stored
    return cast(float, opinion_of(agent, cast(Floats, stored)))


def _ends(agent: ArrayAgent, other: ArrayAgent) -> tuple[Internals, int, int]:
    """The arguments that `tie_editing` takes for the tie between two agents."""
    if getattr(other, "model", None) is not agent.model:
        raise RuleError(f"A tie's other end must be an agent of the same model, not {other!r}.")
    return internals_of(agent.model), index_of(agent), index_of(other)


def is_inclusive(agent: ArrayAgent) -> bool:
    """Whether a distance equal to the confidence bound is accepted."""
    return internals_of(agent.model).state.is_inclusive


def agent_by_index(internals: Internals, index: int) -> Any:
    """The agent with this index, of whichever class the model's are."""
    return internals.agents[index]


def neighbors_of(agent: _Agent, is_reversed: bool) -> list[_Agent]:
    """An agent's neighbors in node order or, if `is_reversed`, its followers."""
    internals = internals_of(agent.model)
    agents = cast(list[_Agent], internals.agents)
    if len(agents) < internals.state.size:
        raise InputError(
            "An agent's neighbors do not exist yet in its __init__. Use "
            "model.grid.G[self.pos] there for their labels."
        )
    ties, own = internals.state.ties, index_of(agent)
    if ties.is_mixed:
        return agents[:own] + agents[own + 1 :]
    return [agents[index] for index in ties.rows.members_of(ties.row_of(own, is_reversed))]


def set_trait(agent: ArrayAgent, column: int, value: float) -> None:
    """Set one agent's trait to a value that has been checked."""
    internals = internals_of(agent.model)
    differs = value != internals.state.traits.of(index_of(agent), column)
    internals.state.set_trait(index_of(agent), column, value)
    if differs:
        tie_editing.note_edit(internals)


def _out_of_range(agent: ArrayAgent, name: str, allowed: str, value: object) -> InputError:
    return InputError(
        f"The {name} of {type(agent).__name__} {agent.pos!r} must be {allowed}, not {value!r}."
    )
