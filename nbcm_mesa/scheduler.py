"""One tick, as the paper's Algorithm 1 has it. This is the code that runs, compiled or not.

Some functions have a fast path, which gives the same result sooner. It is switched off as soon as
you edit the function, or one that it relies on: see `mesa_adapter/originals.py`.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, cast

from nbcm_mesa import rules
from nbcm_mesa.agents import OpinionAgent
from nbcm_mesa.mesa_adapter import checked_calls, tick_ops
from nbcm_mesa.mesa_adapter.patching import PatchDetector

if TYPE_CHECKING:
    from nbcm_mesa.model import AnyModel, NeighborhoodModel


class EdgeActivation(PatchDetector):
    """The scheduler, which decides who meets whom. What they do then is up to the agents.

    To change that, override some of its methods, and give your class to a model as
    `scheduler_class`.

    Parameters
    ----------
    model : NeighborhoodDW or NeighborhoodHK
        The model, which builds its scheduler itself.

    Examples
    --------
    >>> from nbcm_mesa import EdgeActivation, NeighborhoodDW
    >>> class FirstTwo(EdgeActivation):
    ...     def draw(self):
    ...         return [(self.agents[0], self.agents[1])]
    >>> start = {"n_agents": 3, "opinions": [0.0, 0.5, 1.0], "epsilon": 1, "rho": 0.5}
    >>> model = NeighborhoodDW("complete", scheduler_class=FirstTwo, **start)
    >>> model.step()
    >>> model.opinions.tolist()
    [0.25, 0.25, 1.0]
    """

    def __init__(self, model: "NeighborhoodModel") -> None:
        self.model = cast("AnyModel", model)

    @property
    def agents(self) -> tuple[OpinionAgent, ...]:
        """The agents in node order, however `model.agents` has been shuffled."""
        return tick_ops.participants(self.model)

    def step(self) -> None:
        """Run one tick. Each drawn tie acts on the state that the earlier ones left."""
        model, adaptive = self.model, tick_ops.is_adaptive(self.model)
        if model.synchronous and tick_ops.can_listen_by_sorting(self):
            tick_ops.listen_by_sorting(model)  # as below, but without N² pairs
        elif model.synchronous:  # NHK: everyone hears their neighbors at once
            self.listen(tick_ops.neighbors_by_agent(model))
        if adaptive or not model.synchronous:
            for first, second in tick_ops.take_turns(model, self.draw()):
                if not model.synchronous:  # NDW: the tie's two ends meet
                    self.meet(first, second)
                if adaptive and self.is_discordant(first, second):
                    self.rewire(first, second)
        for agent in self.agents:
            agent.step()

    def draw(self) -> Iterable[tuple[OpinionAgent, OpinionAgent]]:
        """Draw this tick's pairs: by default, the ends of `model.draws` distinct random ties."""
        return tick_ops.draw(self.model)

    def random_ties(self, count: int) -> list[tuple[OpinionAgent, OpinionAgent]]:
        """Draw distinct ties at random.

        Parameters
        ----------
        count : int
            How many. If the network has fewer, all are drawn.

        Returns
        -------
        list of (OpinionAgent, OpinionAgent)
            The two ends of each, in random order.
        """
        return tick_ops.random_ties(self.model, count)

    def meet(self, first: OpinionAgent, second: OpinionAgent) -> None:
        """Let two agents listen to each other.

        Parameters
        ----------
        first, second : OpinionAgent
            A drawn pair. On a directed tie, only the first listens: it is the follower.
        """
        # Has a fast path.
        if tick_ops.is_directed(self.model):
            self.listen({first: [second]})
        else:
            self.listen({first: [second], second: [first]})

    def listen(self, speakers: Mapping[OpinionAgent, Sequence[OpinionAgent]]) -> None:
        """Move agents all at once, each toward those of its speakers that it accepts.

        Parameters
        ----------
        speakers : dict
            For each listener, the list of the agents that it may hear.
        """
        # Has a fast path.
        compromises = [(agent, hear(agent, others)) for agent, others in speakers.items()]
        for agent, opinion in compromises:
            if opinion is not None:
                agent.adopt(opinion)

    def is_discordant(self, first: OpinionAgent, second: OpinionAgent) -> bool:
        """Whether a tie is to be cut: by default, if both ends reject each other.

        Parameters
        ----------
        first, second : OpinionAgent
            Its ends. On a directed tie, only the first is asked.
        """
        if tick_ops.is_directed(self.model):
            return checked_calls.rejects(first, second)
        verdicts = checked_calls.rejects(first, second), checked_calls.rejects(second, first)
        return rules.is_discordant(*verdicts, self.model.discordance == "either")

    def rewire(self, first: OpinionAgent, second: OpinionAgent) -> None:
        """Cut a tie, if it exists, and let one end choose a new partner.

        Parameters
        ----------
        first, second : OpinionAgent
            Its ends. A coin decides which chooses; on a directed tie, it is the first.
        """
        if not tick_ops.has_tie(first, second):
            return
        first_keeps = tick_ops.is_directed(self.model) or tick_ops.coin_flip(self.model)
        keeper, former = (first, second) if first_keeps else (second, first)
        edge, ends = tick_ops.cut(first, second), (first, second)
        try:
            ends = keeper, checked_calls.partner(keeper, former)
        finally:  # after an error, the tie is put back
            tick_ops.tie(edge, *ends)
        tick_ops.count_rewiring(self.model, edge, ends[1] is former)
        if ends[1] is not former:
            former.on_cut_off(keeper)


def hear(agent: OpinionAgent, speakers: Sequence[OpinionAgent]) -> float | None:
    """The agent's compromise with the speakers that it accepts. None if it will not move."""
    # Has a fast path.
    model = agent.model
    heard = accepted(agent, speakers)
    tick_ops.count_listener(model, bool(heard))
    if not heard or agent.stubborn:
        return None
    if model.synchronous and model.include_self:
        heard.append(agent)
    return checked_calls.compromise(agent, heard)


def accepted(agent: OpinionAgent, speakers: Sequence[OpinionAgent]) -> list[OpinionAgent]:
    """Those of the speakers whom the agent would listen to."""
    # Has a fast path.
    return [other for other in speakers if checked_calls.accepts(agent, other)]
