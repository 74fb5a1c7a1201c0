"""Sasahara, Chen, Peng, Ciampaglia, Flammini and Menczer (2021), "Social influence and unfollowing
accelerate the emergence of echo chambers". Journal of Computational Social Science 4, 381.

The authors' opinions span twice our range, so their ε is halved here.
"""

from statistics import fmean
from typing import Any

from nbcm_mesa import EdgeActivation, InputError, NeighborhoodDW, OpinionAgent

Message = tuple[OpinionAgent, OpinionAgent, float]  # poster, author, value
RULES = "random", "repost", "recommendation"


class Platform(EdgeActivation):
    def step(self) -> None:
        for _ in range(self.model.draws):
            self.visit(self.model.random.choice(self.agents))

    def visit(self, user: OpinionAgent) -> None:
        model, random = self.model, self.model.random
        shown = [x for x in reversed(model.log) if user.is_tied_to(x[0]) and x[1] is not user]
        liked: list[Message] = []
        disliked: list[Message] = []
        for poster, author, value in shown[: model.screen_size]:
            gap = model.distance(user.opinion, value, poster.neighborhood_opinion(), user.sigma)
            (liked if gap < user.epsilon else disliked).append((poster, author, value))
        if liked and not user.stubborn:
            user.opinion = model.compromise(user.opinion, fmean(x[2] for x in liked), user.rho)
        if disliked and random.random() < model.rewire_probability:
            offered = self.offers(user, liked)
            stranger = random.choice(offered) if offered else user.random_stranger()
            if stranger is not None:
                user.cut_tie(random.choice(disliked)[0])
                user.tie_to(stranger)
        is_repost = liked and random.random() < model.repost_probability
        _, author, value = random.choice(liked) if is_repost else (user, user, user.opinion)
        model.log.append((user, author, value))
        del model.log[: -model.n_agents]

    def offers(self, user: OpinionAgent, liked: list[Message]) -> list[OpinionAgent]:
        """The strangers among whom the rule draws."""
        log, authors = self.model.log, []
        if self.model.follow_rule == "repost":
            authors = list(dict.fromkeys(author for _, author, _ in liked))
        elif self.model.follow_rule == "recommendation":
            own = [value for _, author, value in log if author is user]
            authors = [x for _, x, value in log if own and abs(value - own[-1]) < user.epsilon]
        return [author for author in authors if author is not user and not user.is_tied_to(author)]


DEFAULTS = {"n_agents": 100, "direction": "follows", "rewiring": "none", "activity": 1.0}
DEFAULTS |= {"network": "follows", "sigma": 1.0, "epsilon": 0.2, "rho": 0.5}


class EchoChambers(NeighborhoodDW, defaults=DEFAULTS | {"scheduler_class": Platform}):
    """Users read the posts of those whom they follow, move toward some, and unfollow for others."""

    def __init__(
        self,
        network: Any = "follows",
        *,
        n_follows: int = 400,
        screen_size: int = 10,
        repost_probability: float = 0.5,
        rewire_probability: float = 0.5,
        follow_rule: str = "random",
        **rest: Any,
    ) -> None:
        if not (0 <= repost_probability <= 1 and 0 <= rewire_probability <= 1):
            chances = f"{repost_probability} and {rewire_probability}"
            raise InputError(f"The two probabilities must be between 0 and 1, not {chances}.")
        if follow_rule not in RULES:
            raise InputError(f"follow_rule must be one of {', '.join(RULES)}, not {follow_rule!r}.")
        if screen_size < 1 or screen_size % 1:
            raise InputError(f"screen_size must be a whole number from 1, not {screen_size}.")
        self.n_follows, self.screen_size, self.follow_rule = (
            n_follows,
            int(screen_size),
            follow_rule,
        )
        self.repost_probability, self.rewire_probability = repost_probability, rewire_probability
        self.log: list[Message] = []  # the last N messages
        is_drawn = isinstance(network, str) and network == "follows"
        super().__init__(f"follows:count={n_follows}" if is_drawn else network, **rest)
