"""Settings to start from: the paper's four, examples that each show one thing, and a tour."""

from typing import NamedTuple

from nbcm_mesa.dashboard.recipe import Recipe
from nbcm_mesa.errors import unknown


class Preset(NamedTuple):
    """Settings to start from. Without a `seed`, the present seed and any comparison stay."""

    settings: dict[str, float | str]
    sentence: str = ""
    seed: int | None = None
    followed: int | None = None
    difference: dict[str, str] | None = None  # of the compared run

    def applied_to(self, recipe: Recipe) -> Recipe:
        """Reset a recipe to the defaults, and then apply these settings."""
        texts = {"network": "er:p=0.3", "n_agents": "100", "opinions": "uniform"}
        texts |= {name: str(value) for name, value in self.settings.items()}
        texts |= {} if recipe.has_own_class else {"model": "ndw"}
        texts |= {} if self.seed is None else {"seed": str(self.seed)}
        return recipe.cleared().edited(texts)


# The panels of Fig. 2 share their start, so these keep the seed.
PANELS = {
    "a": Preset({"sigma": 0, "epsilon": 0.1, "zeta": 0.4}),
    "b": Preset({"sigma": 0.1, "epsilon": 0.2, "zeta": 0.2}),
    "c": Preset({"sigma": 0, "epsilon": 0.2, "zeta": 0.4}),
    "d": Preset({"sigma": 0.1, "epsilon": 0.1, "zeta": 0.3}),
}
_OPEN_MINDS: dict[str, float | str] = {"sigma": 1, "epsilon": 0.4, "zeta": 0.6}
_FRIENDS_MATTER = Preset(
    {"sigma": 0, "epsilon": 0.1, "zeta": 0.3},
    "The same people twice. Judging by friends (σ = 0), they end in two far camps. Judging by "
    "opinion alone (σ = 1), they end in five.",
    seed=4,
    difference={"sigma": "1"},
)
EXAMPLES = {
    "Friends matter": _FRIENDS_MATTER,
    "Consensus": Preset(
        _OPEN_MINDS,
        "People listen far and seldom cut a tie, so everyone meets in the middle.",
        seed=1,
    ),
    "Two camps": Preset(
        {"sigma": 1, "epsilon": 0.2, "zeta": 0.3, "patience": 0, "max_steps": 1000},
        "People listen only nearby, so two camps form, and then cut nearly all ties between them.",
        seed=2,
    ),
    "An opinion jump": Preset(
        {"n_agents": 20, "sigma": 0, "epsilon": 0.1, "zeta": 0.4, "max_steps": 150},
        "At tick 90, agent 1 leaps by three times ε, toward someone whose friends seem agreeable.",
        seed=1,
        followed=1,
    ),
    "Temporary consensus": Preset(
        {"n_agents": 20, "sigma": 0.1, "epsilon": 0.1, "zeta": 0.2, "rho": 0.5, "max_steps": 300},
        "Nine agents agree from tick 77 to 135, and then part again: agreement need not last.",
        seed=52,
    ),
    "A few stubborn agents": Preset(
        _OPEN_MINDS | {"stubborn": 0.05, "stubborn_opinions": "0.85"},
        "Five agents (the squares) never leave 0.85, and in the end pull nearly all others there.",
        seed=1,
    ),
}


class TourStep(NamedTuple):
    """One idea of the tour: how it sets the page, and what to look at."""

    preset: Preset
    text: str
    runs_many: bool = False


_FEW: dict[str, float | str] = {"sigma": 1, "rewiring": "none", "patience": 100}
TOUR = {
    "Two people": TourStep(
        Preset(
            _FEW | {"network": "complete", "n_agents": 2, "epsilon": 0.3, "rho": 0.05},
            seed=6,
        ),
        "One holds 0.67 and the other 0.40. Each listens to whoever is closer than ε = 0.3, and "
        "moves toward them. Press Play, and watch the two lines meet.",
    ),
    "The friend’s friends": TourStep(
        Preset(
            _FEW | {"network": "er:p=0.4", "n_agents": 8, "epsilon": 0.2},
            seed=244,
            followed=0,
        ),
        "See as agent 0 does. Neighbor 6 holds a far opinion (the dot), but the average of its "
        "friends is near (the ring). Slide σ to 0: the pin moves into the green, and “ignore” "
        "turns to “listen”. Neighbor 5 goes the other way.",
    ),
    "σ = 0 beside σ = 1": TourStep(
        _FRIENDS_MATTER._replace(sentence=""),
        "The same 100 people twice. At σ = 0 they judge each other only by their friends, and at "
        "σ = 1 only by their own opinions. Press Play, and count the camps.",
    ),
    "Is it luck?": TourStep(
        _FRIENDS_MATTER._replace(sentence=""),
        "Both now run from 100 starts, a dot for each run. Judging by friends mostly leaves two "
        "camps, and judging by opinion four or five. The interval of the difference leaves out 0, "
        "so luck is a poor explanation.",
        runs_many=True,
    ),
}


def named(name: str) -> Preset:
    if name not in (known := PANELS | EXAMPLES | {key: x.preset for key, x in TOUR.items()}):
        raise unknown("preset", name, known)
    return known[name]


def offer() -> dict[str, object]:
    """List the presets, for the browser's menus."""
    return {
        "panels": {name: preset.settings for name, preset in PANELS.items()},
        "examples": {name: preset.sentence for name, preset in EXAMPLES.items()},
        "tour": [
            {"name": key, "text": x.text, "runs_many": x.runs_many} for key, x in TOUR.items()
        ],
    }
