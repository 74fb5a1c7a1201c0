"""If people pick whom to hear by two topics, do the topics come to divide them alike?"""

from statistics import fmean

import matplotlib.pyplot as plt

from nbcm_mesa import NeighborhoodDW, OpinionAgent


class TwoMinded(OpinionAgent):
    """`opinion` is the first topic, and `second` the other."""

    def __init__(self, model):
        super().__init__(model)
        self.second = self.next_second = self.random.random()

    def distance_to(self, other):
        around = fmean([friend.second for friend in other.neighbors] or [other.second])
        on_second = self.model.distance(self.second, other.second, around, self.sigma)
        salience = self.model.salience
        return (1 - salience) * super().distance_to(other) + salience * on_second

    def compromise(self, others):
        heard = fmean(other.second for other in others)
        self.next_second = self.model.compromise(self.second, heard, self.rho)
        return super().compromise(others)

    def adopt(self, opinion):
        self.second = self.next_second  # only now, so that both sides hear the old values
        super().adopt(opinion)


class TwoTopics(NeighborhoodDW):
    def __init__(self, *, salience=0.5, **arguments):
        self.salience = salience
        super().__init__(agent_class=TwoMinded, **arguments)


if __name__ == "__main__":
    figure, panels = plt.subplots(1, 3, figsize=(11, 3.9), layout="constrained")
    for salience, ax in zip([0, 0.25, 0.5], panels, strict=True):
        model = TwoTopics(salience=salience, epsilon=0.15, max_steps=400, measures="none", rng=1)
        ax.scatter(model.opinions, model.agents.get("second"), color="0.8", label="At the start")
        model.run_model()
        ax.scatter(model.opinions, model.agents.get("second"), alpha=0.4, label="In the end")
        ax.set(xlabel="First topic", ylabel="Second topic", title=f"Second counts {salience:.0%}")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.savefig("two_topics.png")
