"""What the page offers: its controls, menus and presets. The same for every tab."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import matplotlib as mpl

from nbcm_mesa.dashboard import limits
from nbcm_mesa.inputs.generators import GENERATORS
from nbcm_mesa.parameters import GROUPS, MEASURES, PARAMETERS, Parameter
from nbcm_mesa.plots.style import OPINION_COLORS, PALETTE

if TYPE_CHECKING:
    from mesa.visualization import Slider

SLIDERS = ("sigma", "epsilon", "zeta", "rho", "activity")
RULES = (*SLIDERS, "rewiring")
MORE_RULES = ("discordance", "include_self", "noise", "max_steps", "patience")
LIVE = tuple(name for name in (*RULES, *MORE_RULES) if PARAMETERS[name].live)
CONVERSIONS = ("opinion_range", "opinion_map")
READING = (*(parameter.name for parameter in GROUPS["Reading files"]), "edge_weight")
OWN = "own"  # stands in a menu for a network or opinions that came from a file or from Python

NETWORKS = {
    "er:p=0.3": "Random (tie chance p)",
    "er:degree=10": "Random (by degree)",
    "holme_kim:m=5,p=0.3": "Hubs and triangles",
    "ba:m=3": "Hubs (scale-free)",
    "nws:k=6,p=0.3": "Small world",
    "sbm:p_in=0.3,p_out=0.03": "Two communities",
    "complete": "All tied to all",
    "karate": "Zachary’s karate club",
    "les_miserables": "Les Misérables",
    "florentine": "Florentine families",
}
OPINIONS = {
    "uniform": "Spread evenly",
    "normal:mean=0.5,sd=0.2": "One peak",
    "bimodal:low=0.25,high=0.75": "Two peaks",
    "beta:a=2,b=5": "Skewed",
}
# The six measures of the paper's Fig. 3, and what each tells.
CHARTS = {
    "discordant_edges": "Ties at risk of being cut",
    "spectral_gap": "Falls as communities part",
    "assortativity": "Do hubs tie to hubs?",
    "rewired": "Meetings that end a tie",
    "updated": "Those met who listened",
    "components": "Groups with no tie between",
}

_FIGURE_2 = {
    "network": "er:p=0.3",
    "n_agents": 100,
    "opinions": "uniform",
    "rho": 0.3,
    "activity": 0.2,
    "rewiring": "homophilic",
    "max_steps": 2000,
}
PRESETS = {
    panel: _FIGURE_2 | {"sigma": sigma, "epsilon": epsilon, "zeta": zeta}
    for panel, sigma, epsilon, zeta in (
        ("a", 0.0, 0.1, 0.4),
        ("b", 0.1, 0.2, 0.2),
        ("c", 0.0, 0.2, 0.4),
        ("d", 0.1, 0.1, 0.3),
    )
}


def catalog(own_sliders: Mapping[str, "Slider"]) -> dict[str, object]:
    """All that the browser needs to lay the page out."""
    colors = mpl.colormaps[OPINION_COLORS](range(256), bytes=True)
    return {
        "parameters": {name: _control(p) for name, p in PARAMETERS.items() if p.kind},
        "sliders": SLIDERS,
        "more_rules": MORE_RULES,
        "conversions": CONVERSIONS,
        "reading": READING,
        "own_sliders": [
            {"name": name, "label": s.label, "min": s.min, "max": s.max, "step": s.step}
            for name, s in own_sliders.items()
        ],
        "generators": list(GENERATORS),
        "networks": NETWORKS,
        "opinions": OPINIONS,
        "presets": PRESETS,
        "charts": [
            {"name": name, "label": MEASURES[name], "hint": hint} for name, hint in CHARTS.items()
        ],
        "opinion_colors": colors[:, :3].tolist(),
        "run_colors": PALETTE[:2],
        "limits": {name: value for name, value in vars(limits).items() if type(value) is int},
    }


def _control(parameter: Parameter) -> dict[str, object]:
    step = 0.01
    return {
        "label": parameter.label,
        "symbol": parameter.symbol,
        "help": parameter.help,
        "flag": parameter.flag,
        "choices": parameter.choices,
        "is_switch": parameter.kind is bool,
        # A slider needs an upper end. The box beside it takes any value in range.
        "slider": {
            "min": parameter.low + step if parameter.above_low else parameter.low,
            "max": min(parameter.high, 2),
            "step": step,
        },
    }
