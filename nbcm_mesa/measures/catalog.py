"""Every measure, once: for the data collector, sweeps, plots, the command and the dashboard.

To add one, write a function of an `Observation`, and give it a record at the end of the list.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

from nbcm_mesa.errors import InputError, unknown
from nbcm_mesa.measures import activity, camps, clusters, mixing, spectrum, spread, structure
from nbcm_mesa.measures.observation import Observation
from nbcm_mesa.parameters import listed
from nbcm_mesa.state.buffers import Indices


@dataclass(frozen=True)
class Measure:
    """The record of one measure, which is a column of a model's table."""

    name: str
    label: str  # for axes and reports
    compute: Callable[[Observation], float | str]
    kind: type = float  # or int for a count, or str
    needs_ties: bool = False  # then it is NaN in a mixed population, and costly in a large network
    is_of_a_tick: bool = False  # it tells of the last tick alone, and so not of a run's outcome
    is_shadowable: bool = True  # a user's reporter may take its name. The first release's may not


def _of_clusters(name: str, label: str, kind: type = float) -> Measure:
    """The record of one of the results of `clusters.observe`."""
    return Measure(
        name, label, lambda now: now.once(clusters.observe)[name], kind, is_shadowable=False
    )


def _adjacency_rows(now: Observation) -> tuple[Indices, Indices]:
    return now.ties.rows.arrays


def _of_structure(
    name: str, label: str, function: Callable[..., float], kind: type = float
) -> Measure:
    """The record of a function of the network alone, which is cached until a tie changes."""

    def compute(now: Observation) -> float:
        return function(*now.until_ties_change(_adjacency_rows))

    return Measure(
        name,
        label,
        lambda now: now.until_ties_change(compute),
        kind,
        needs_ties=True,
        is_shadowable=False,
    )


def _of_a_tick(
    name: str, label: str, compute: Callable[[Observation], float], kind: type = float
) -> Measure:
    """The record of a measure that describes the last tick alone."""
    return Measure(name, label, compute, kind, is_of_a_tick=True, is_shadowable=False)


# fmt: off
_MEASURES = (
    # The paper's
    Measure("discordant_edges", "Discordant ties", lambda now: now.model.count_discord(), int,
            needs_ties=True, is_shadowable=False),
    _of_structure("spectral_gap", "Spectral gap", spectrum.spectral_gap),
    _of_structure("assortativity", "Degree assortativity", structure.assortativity),
    _of_structure("components", "Connected components", structure.components, int),
    _of_a_tick("rewired", "Share of drawn ties rewired", activity.rewired),
    _of_a_tick("updated", "Share who updated", activity.updated),
    _of_a_tick("jumps", "Opinion jumps", lambda now: now.state.counters.jumps, int),
    _of_clusters("clusters", "Opinion clusters", int),
    _of_clusters("largest_cluster", "Share in largest cluster"),
    _of_clusters("second_cluster", "Share in second cluster"),
    _of_clusters("dispersion", "Dispersion index"),
    _of_clusters("state", "State", str),
    # Others of the field
    Measure("camps", "Camps", lambda now: len(now.once(camps.observe).sizes), int),
    Measure("variance", "Variance", lambda now: now.once(spread.observe)[0]),
    Measure("bimodality", "Bimodality", lambda now: now.once(spread.observe)[1]),
    Measure("polarization", "Polarization index", lambda now: now.once(camps.observe).polarization),
    Measure("opinion_assortativity", "Opinion assortativity", mixing.observe_assortativity,
            needs_ties=True),
    Measure("modularity", "Modularity by camp", mixing.observe_modularity, needs_ties=True),
    Measure("settled_at", "Settled at tick", lambda now: now.model.settled_at, int),
    Measure("entropy", "Entropy of clusters", lambda now: now.once(clusters.observe)["entropy"]),
)
_OF_SEVERAL_TOPICS = (
    Measure("alignment", "Alignment of topics", spread.observe_alignment),
)
# fmt: on
MEASURES = {measure.name: measure for measure in _MEASURES}  # those that every run has
ALL_MEASURES = MEASURES | {measure.name: measure for measure in _OF_SEVERAL_TOPICS}


def measures_for(topics: int) -> dict[str, Measure]:
    """The measures of a run with so many topics."""
    return MEASURES if topics == 1 else ALL_MEASURES


def measure_names(measures: object, topics: int = 1) -> tuple[str, ...]:
    """The measures that "all", "none", "a,b" or a list of names stands for."""
    return _names_among(tuple(map(str, listed(measures))), topics)


@functools.lru_cache(maxsize=32)
def _names_among(names: tuple[str, ...], topics: int) -> tuple[str, ...]:
    known = [*ALL_MEASURES, "all", "none"]
    for name in names:
        if name not in known:
            error = unknown("measure", name, known)
            raise InputError(f"{error} A reporter of your own is recorded without being named.")
    implied = measures_for(topics) if "all" in names else ()
    return tuple(name for name in ALL_MEASURES if name in names or name in implied)
