"""What the models' papers found, where we have that from, and the same statistics of our runs."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from nbcm_mesa.network import Floats
from nbcm_mesa.reproduce import classics_studies as studies
from nbcm_mesa.reproduce import evidence
from nbcm_mesa.reproduce.classics_figures import CLASSICS
from nbcm_mesa.reproduce.evidence import Estimate
from nbcm_mesa.reproduce.studies import SweepRunner

READ, SECOND_HAND, MEMORY = "read in the paper’s abstract", "second-hand", "from memory"
Statistic = Callable[[pd.DataFrame], Estimate]


class Finding(NamedTuple):
    """A published result, and how to estimate the same statistic from our runs."""

    what: str
    study: Callable[[SweepRunner, int], pd.DataFrame]
    where: Mapping[str, object]  # picks the study's rows
    statistic: Statistic
    published: str
    source: str
    independent: str  # what a separate, literal implementation of our reading gives at σ = 1
    disagrees: bool = False  # that, with the published value


def mean(column: str) -> Statistic:
    """Make the statistic for a column's mean."""
    return lambda rows: evidence.mean(rows[column])


def share(column: str, value: object = True) -> Statistic:
    """Make the statistic for the share of runs in which a column has this value."""
    return lambda rows: evidence.share(rows[column] == value)


def median(column: str) -> Statistic:
    """Make the statistic for a column's median, with an interval from its order statistics."""

    def estimate(rows: pd.DataFrame) -> Estimate:
        values = rows[column].dropna().to_numpy(float)
        if not len(values):
            return Estimate(math.nan, math.nan, math.nan, 0)
        interval = stats.quantile_test(values).confidence_interval()
        return Estimate(float(np.median(values)), interval.low, interval.high, len(values))

    return estimate


def threshold(rows: pd.DataFrame) -> Estimate:
    """Estimate the ε past which at least half of the runs agree; ±∞ if that is off the grid."""
    agreed = rows.pivot(index="run", columns="epsilon", values="agreed")
    epsilons = agreed.columns.to_numpy(float)

    def crossing(shares: Floats) -> float:
        if shares[-1] < 0.5 or shares.min() >= 0.5:
            return math.inf if shares[-1] < 0.5 else -math.inf
        last = np.flatnonzero(shares < 0.5)[-1]
        return float(np.interp(0.5, shares[last : last + 2], epsilons[last : last + 2]))

    return evidence.of_means(crossing, agreed)


_MAJOR = mean("major_clusters")
# fmt: off
FINDINGS = {
    "deffuant": [
        *(Finding(f"Major clusters at ε = {epsilon}", studies.deffuant, {"epsilon": epsilon},
                  _MAJOR, f"about {rule}", SECOND_HAND, other, epsilon == 0.1)
          for epsilon, rule, other in [(0.1, 5, "4.3"), (0.15, 3, "2.9"), (0.2, 2, "2.0"),
                                       (0.25, 2, "1.9"), (0.3, 1, "1.0")]),
        Finding("Share of runs in which every agent agrees, at ε = 0.52", studies.deffuant,
                {"epsilon": 0.52}, share("clusters", 1), "1 above ε = 0.5",
                "read in the abstract of Fortunato, cond-mat/0406054", "1"),
    ],
    "hegselmann_krause": [
        Finding("Opinions left at ε = 0.01", studies.hegselmann_krause, {"epsilon": 0.01},
                mean("clusters"), "38 in one run", SECOND_HAND, "37.4"),
        Finding("Share of runs with two opinions left, at ε = 0.15", studies.hegselmann_krause,
                {"epsilon": 0.15}, share("clusters", 2), "two in one run", SECOND_HAND,
                "0.38; three are left in 0.60", True),
        Finding("Share of runs with one opinion left, at ε = 0.25", studies.hegselmann_krause,
                {"epsilon": 0.25}, share("clusters", 1), "one in one run", SECOND_HAND, "0.97"),
        Finding("Clusters of 100 evenly spaced opinions, at ε = 0.05", studies.evenly_spaced,
                {"epsilon": 0.05}, mean("clusters"), "8 splits", SECOND_HAND, "9"),
        Finding("The same at ε = 0.25", studies.evenly_spaced,
                {"epsilon": 0.25}, mean("clusters"), "1", SECOND_HAND, "1"),
    ],
    "relative_agreement": [
        *(Finding(f"Major clusters without extremists, at ε = {epsilon}",
                  studies.without_extremists, {"epsilon": epsilon}, _MAJOR,
                  f"about {1 / (2 * epsilon):g}", SECOND_HAND, other)
          for epsilon, other in [(0.05, "9.5"), (0.1, "5.25"), (0.2, "2.7"), (0.25, "2.05")]),
        Finding("Share of runs that stay central, with 20% extremists and ε = 0.2",
                studies.with_extremists, {"case": "central"}, share("outcome", "central"),
                "central", SECOND_HAND, "0.98"),
        Finding("Share of their moderates who join an extreme",
                studies.with_extremists, {"case": "central"}, mean("radicalized"),
                "0.04", SECOND_HAND, "0.45", True),
        Finding("Share of runs that go to both extremes, with 25% and ε = 0.6",
                studies.with_extremists, {"case": "both"}, share("outcome", "both"),
                "both", SECOND_HAND, "1"),
        Finding("Share of runs that go to one extreme, with 10% and ε = 0.7",
                studies.with_extremists, {"case": "one"}, share("outcome", "one"),
                "one", SECOND_HAND, "0; all go to both", True),
        Finding("The same with 5%, ε = 0.7 and ρ = 0.2",
                studies.with_extremists, {"case": "one, slowly"}, share("outcome", "one"),
                "", "", "0.95"),
    ],
    "kozma_barrat": [
        Finding(f"The ε at which half of the runs have a cluster of over 80%, at w = {w}",
                studies.kozma_barrat, {"rewire_probability": w}, threshold, published,
                SECOND_HAND, other)
        for w, published, other in [(0, "0.256", "0.26"), (0.5, "rises with w", "0.28"),
                                    (0.9, "rises with w", "0.31")]
    ],
    "kan_feng_porter": [
        Finding("The ε at which half of the runs reach consensus, without rewiring",
                studies.kan_feng_porter, {"zeta": 1}, threshold, "about 0.26", SECOND_HAND,
                "0.10 of runs at 0.22, 0.65 at 0.24, 0.95 at 0.26"),
        Finding("The same with rewiring, at ζ = 0.2",
                studies.kan_feng_porter, {"zeta": 0.2}, threshold, "up to 0.34", SECOND_HAND,
                "0.15 of runs at 0.30, 0.45 at 0.32, 0.90 at 0.34"),
        Finding("Median span of the middle 90% of opinions, at ζ = 0.1 and ε = 0.36",
                studies.pseudo_consensus, {}, median("middle_span"),
                "subclusters that differ slightly, by 0.0003 in one run",
                f"{READ}; the number is {SECOND_HAND}", "0.00005 to 0.0007"),
    ],
    "algorithmic_bias": [
        Finding(f"Clusters, as 1 / dispersion, at γ = {bias}", studies.algorithmic_bias,
                {"bias": bias}, mean("effective_clusters"), published, published and SECOND_HAND,
                other)
        for bias, published, other in [(0, "1", "1.02"), (1, "", "1.1"), (1.6, "nearly 2", "1.7")]
    ],
    "echo_chambers": [
        Finding("Share of runs with two major clusters", studies.echo_chambers,
                {"follow_rule": "random"}, share("major_clusters", 2), "two camps", MEMORY,
                "0.62; there are three in 0.35", True),
        Finding("Share of runs in which no follow joins agents ε or more apart",
                studies.echo_chambers, {"follow_rule": "random"}, share("is_unlinked"),
                "the camps do not follow each other", MEMORY, "0.42", True),
        *(Finding(f"Major clusters under the rule {rule}", studies.echo_chambers,
                  {"follow_rule": rule}, _MAJOR, "similar under all three", SECOND_HAND, "2.4")
          for rule in ("random", "repost", "recommendation")),
        *(Finding(f"Median tick of the split into unlinked camps, under {rule}",
                  studies.echo_chambers, {"follow_rule": rule}, median("split_at"), published,
                  published and SECOND_HAND, other, bool(published))
          for rule, published, other in [("random", "", "70"), ("repost", "", "43"),
                                         ("recommendation", "over twice as fast", "43")]),
    ],
}
# fmt: on


def compare_findings(runner: SweepRunner, runs: int | None) -> pd.DataFrame:
    """Simulate all findings, and return a table with a row for each finding and σ."""
    rows = []
    for model, findings in FINDINGS.items():
        for what, study, where, statistic, *published in findings:
            table = study(runner, runs or CLASSICS[model].runs)
            for sigma in studies.SIGMAS:
                wanted = pd.Series({**where, "sigma": sigma}, dtype=object)
                estimate = statistic(table[(table[wanted.index] == wanted).all(axis=1)])
                rows.append((model, what, *published, sigma, *estimate))
    columns = ["model", "finding", *Finding._fields[4:], "sigma", "estimate", "low", "high", "runs"]
    return pd.DataFrame(rows, columns=columns)
