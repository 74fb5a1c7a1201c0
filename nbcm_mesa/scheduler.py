"""One tick, as the paper's Algorithm 1 has it. `engine/kernel.py` is its compiled twin."""

from collections.abc import Mapping, Sequence

from nbcm_mesa import rules
from nbcm_mesa.agents import OpinionAgent
from nbcm_mesa.runtime.array_scheduler import ArrayScheduler
from nbcm_mesa.runtime.overrides import stock


@stock()
class EdgeActivation(ArrayScheduler):
    """Decides who meets whom. What they do then is up to the agents.

    An agent's `_checked_accepts` is its `accepts`, with a clear error for an unusable answer.
    """

    def step(self) -> None:
        """One tick. Each drawn tie acts on the state that the earlier ones left."""
        model = self.model
        adaptive = model.rewiring != "none"
        if model.synchronous:  # NHK: everyone hears their neighbors at once
            self.listen({agent: agent.neighbors for agent in self.agents})
        if adaptive or not model.synchronous:
            for first, second in self._counted(self.draw()):
                if not model.synchronous:  # NDW: the tie's two ends meet
                    self.meet(first, second)
                if adaptive and self.is_discordant(first, second):
                    self.rewire(first, second)
        for agent in self.agents:
            agent.step()

    def draw(self) -> Sequence[tuple[OpinionAgent, OpinionAgent]]:
        """The ends of this tick's `model.draws` ties: distinct, uniform, in random order."""
        return self._draw_ties()

    def meet(self, first: OpinionAgent, second: OpinionAgent) -> None:
        """Each of the two may hear the other."""
        self.listen({first: [second], second: [first]})

    def listen(self, speakers: Mapping[OpinionAgent, Sequence[OpinionAgent]]) -> None:
        """Each agent compromises with those of its speakers that it accepts, all at once."""
        compromises = {}
        for agent, others in speakers.items():
            heard = [other for other in others if agent._checked_accepts(other)]
            self._count_listener(updated=bool(heard))
            if heard and not agent.stubborn:
                heard += [agent] if self.model.include_self else []
                compromises[agent] = agent._checked_compromise(heard)
        for agent, opinion in compromises.items():
            agent.adopt(opinion)

    def is_discordant(self, first: OpinionAgent, second: OpinionAgent) -> bool:
        """Whether the tie between the two is one to cut."""
        either = self.model.discordance == "either"
        verdicts = first._checked_rejects(second), second._checked_rejects(first)
        return rules.is_discordant(*verdicts, either)

    def rewire(self, first: OpinionAgent, second: OpinionAgent) -> None:
        """Cut the tie, if there is one. One end, picked with equal odds, ties it anew."""
        if not first.is_tied_to(second):
            return
        keeper, former = (first, second) if self._uniform() < 0.5 else (second, first)
        with self._cut(first, second) as tie:
            partner = keeper.choose_partner(former)
            tie(keeper, partner)
        if partner is not former:
            former.on_cut_off(keeper)
