"""What a fit found, as tables and in words."""

import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from nbcm_mesa.fitting import matching
from nbcm_mesa.fitting.arguments import Arguments, Range, known_parameters
from nbcm_mesa.fitting.checks import furthest_off
from nbcm_mesa.fitting.nuisance import PROCESSES
from nbcm_mesa.fitting.panel import Panel
from nbcm_mesa.fitting.prediction import FITTED
from nbcm_mesa.parameters import Parameter

SIGNIFICANCE = 0.01  # of each check: how often it says that a true model does not fit
MIN_NARROWING = 1 / 3  # the share of its range that an interval must rule out to be `pinned`
NEARBY, AT_ESTIMATES, HELD_OUT = "nearby simulations", "at the estimates", "held-out wave"  # checks
SIGMA_TO_DETECT = 0.5
_ENOUGH_POWER = 0.8  # the usual aim in planning a study
_WITHOUT_NOISE = (
    "With nuisance='none', the simulations had no noise. In real answers, noise can pass for an "
    "effect, and make intervals too narrow."
)
_CLEAR_GAP = 2  # standard errors between two forecasts; about a 5% test


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """What `fit` found. Print it for the findings in words.

    Look at `fits` first. If the model does not fit, its estimates describe nobody.

    Attributes
    ----------
    p_value : float
        The lowest of the `checks`' p-values. At 0.01 or less, the model does not fit.
    checks : pandas.DataFrame or None
        The `p_value` of each goodness-of-fit test: among "nearby simulations", "at the estimates",
        and on the "held-out wave" if there is one. None where there is a `caveat`.
    estimates : pandas.DataFrame
        A row per fitted parameter, with its `estimate` and the 90% interval from `low` to `high`.
        `narrowed` is the share of the range that this rules out. Three columns are measured on the
        simulations kept aside: `coverage`, how often the interval held the truth; the root mean
        square `error`; and the `guessing_error` of ignoring the data. `pinned` is whether
        `narrowed` is a third or more, `error` is below that, and the model fits (`model_fits`).
    nuisance : pandas.DataFrame
        The same columns, with a row for each nuisance process that was fitted.
    power : float or None
        The chance that such a panel would have shown a neighborhood effect, had σ been 0.5. None
        unless σ was fitted in a range that ends at 1.
    summaries : pandas.DataFrame
        Each summary statistic: its `observed` value, the fitted `model`'s mean and its middle 95%
        from `low` to `high`, and the gap `z` in standard deviations. The furthest off come first.
    held_out : pandas.DataFrame or None
        The same for the last of three or more waves, as a fit of the earlier ones foresaw it.
    predictions : pandas.DataFrame
        The `answer_error` and `tie_error` in predicting the last wave: for the fitted model, for
        σ = 1, and for "nothing changes". A `_gap` is an error minus the fitted model's, and a
        `_gap_se` its standard error.
    recovery : pandas.DataFrame
        The `estimate`, `low`, `high` and `truth` of each `parameter` in each simulation kept aside.
    false_effects : float or None
        How often simulations with σ = 1 were wrongly said to show a neighborhood effect. None
        unless σ was fitted in a range that ends at 1.
    matching_p_value : float or None
        The p-value of a permutation test of whether the answers have to do with the ties at all.
        Above 0.05, a neighborhood effect comes with a warning.
    caveat : str
        A warning if the fit went on from an old folder, by an earlier method. Otherwise empty.
    simulations : int
        How many were run.
    seed : int
        The seed that repeats this fit.
    arguments : object
        What was asked: the `model_class`, the `ranges` and the `fixed` values.
    panel : object
        The waves as they were read. `notes` describes them.
    """

    arguments: Arguments
    panel: Panel
    simulations: int
    seed: int
    p_value: float
    estimates: pd.DataFrame
    summaries: pd.DataFrame
    recovery: pd.DataFrame
    false_effects: float | None
    predictions: pd.DataFrame
    nuisance: pd.DataFrame = field(default_factory=pd.DataFrame)
    checks: pd.DataFrame | None = None
    held_out: pd.DataFrame | None = None
    power: float | None = None
    caveat: str = ""
    matching_p_value: float | None = None

    @property
    def fits(self) -> bool:
        """Whether the fitted model can produce summaries like the observed ones."""
        return self.p_value > SIGNIFICANCE

    @property
    def neighborhood_effect(self) -> bool:
        """Whether the model fits, and the interval of σ leaves out 1."""
        is_tested = self.false_effects is not None
        return self.fits and is_tested and bool(self.estimates["high"]["sigma"] < 1)

    @property
    def notes(self) -> list[str]:
        """Sentences on what was read, and on who is missing."""
        return self.panel.notes

    @property
    def verdict(self) -> str:
        """Whether the model fits, in words. If it does not, the summaries that are furthest off."""
        if self.fits:
            return (
                f"The fitted model can produce data like these (p = {self.p_value:.3f}, where "
                f"{SIGNIFICANCE} or less would be a misfit). Other models may do so as well."
            )
        table = failed_summaries(self)
        examples = "; ".join(
            f"{name[0].lower()}{name[1:]} is {row.observed:z.2f} in the data and "
            f"{row.low:z.2f} to {row.high:z.2f} in the model"
            for name, row in furthest_off(table).iterrows()
        )
        why = (
            f"Furthest off: {examples}." if examples else "No one summary is off, but their mix is."
        )
        what = "With values in the given ranges, it seldom or never produces what was seen"
        advice = ""
        if table is self.held_out:
            what = "Fitted to the earlier waves, it seldom or never produces the last one"
        elif NEARBY not in _failed_checks(self):
            what = "At its estimates, it seldom or never produces what was seen"
            advice = " More simulations or narrower ranges may find values that do better."
        return (
            "The model does not fit these data, so do not take its estimates as facts about these "
            f"people. {what} (p = {self.p_value:.2g}). {why}{advice}"
        )

    def on_estimates(self) -> list[str]:
        """Say, as a list of sentences, what the estimates do and do not show."""
        table, told = self.estimates, []
        if self.false_effects is not None:
            told.append(self._describe_sigma(self.false_effects))
        if not (self.arguments.nuisance or self.caveat):
            told.append(_WITHOUT_NOISE)
        if self.power is not None:
            told.append(self._describe_power(self.power))
        if not self.fits:
            told.append("No parameter counts as pinned down, however narrow its interval.")
        elif loose := table.index[~table["pinned"]].tolist():
            told.append(f"These data cannot pin down {', '.join(loose)}.")
        limits = known_parameters(self.arguments.model_class)
        cut_off = _cut_off_by_range(table, self.arguments.ranges, limits)
        of_noise = _cut_off_by_range(self.nuisance, self.arguments.nuisance, PROCESSES)
        if cut_off := cut_off + [f"the nuisance {name}" for name in of_noise]:
            told.append(
                f"The interval reaches an end of the given range for {', '.join(cut_off)}: "
                "a wider range may give another answer."
            )
        least, most = table["coverage"].min(), table["coverage"].max()
        shares = " to ".join(dict.fromkeys([f"{least:.0%}", f"{most:.0%}"]))
        count = len(self.recovery) // len(table)
        told.append(
            f"On {count:,} simulations kept aside, the 90% intervals held the truth {shares} of "
            f"the time{'' if self.fits else ', but these data are unlike those simulations'}."
        )
        return told

    def _describe_sigma(self, false_effects: float) -> str:
        """A sentence on whether the data show a neighborhood effect."""
        if not self.fits:
            return "Since the model does not fit, this says nothing about a neighborhood effect."
        if not self.neighborhood_effect:
            return "No neighborhood effect is shown: the data leave σ = 1 possible."
        return (
            "Within this model, the data show a neighborhood effect: they rule out σ = 1. Of "
            f"simulated panels without one, {false_effects:.0%} were wrongly said to show it."
            f" {doubt_of_matching(self)}".rstrip()
        )

    def _describe_power(self, power: float) -> str:
        """Two sentences at most on what such data could have shown."""
        told = f"Had σ been {SIGMA_TO_DETECT}, the chance of detecting it was {power:.0%}."
        if power >= _ENOUGH_POWER:
            return told
        if self.neighborhood_effect:
            return f"{told} That is low, so this finding may be chance, or overstate the effect."
        return (
            f"{told} That is too low to conclude anything from finding none: it takes more people."
        )

    def on_predictions(self) -> list[str]:
        """Say, as a list of sentences, how the fitted model's forecast compares with the others."""
        last = len(self.panel.periods) + 1
        if not self.panel.holds_out:
            how = (
                "Wave 2 was predicted from wave 1. It was also fitted, which flatters the models: "
                "a fair test takes a third wave."
            )
        elif len(set(self.panel.groups)) > 1:
            how = "A group's last wave, of three or more, was kept from the fit and predicted."
        else:
            how = f"Wave {last} was kept from the fit, and predicted from wave {last - 1}."
        told = [how + " The estimates then used all waves." * (self.held_out is not None)]
        for name, row in self.predictions.drop(index=FITTED).iterrows():
            answers, ties = (
                _compare(row[f"{x}_gap"], row[f"{x}_gap_se"]) for x in ("answer", "tie")
            )
            told.append(
                f"Beside '{name}', the fitted model is {answers} on answers and {ties} on ties."
            )
        return told

    def __repr__(self) -> str:
        errors = self.predictions[["answer_error", "tie_error"]].rename_axis(None)
        parts = [
            _paragraph([self.verdict]),
            _paragraph([self.caveat]),
            _printed(self.estimates, ""),
            _paragraph(self.on_estimates()),
            _printed(self.nuisance, "nuisance") if len(self.nuisance) else "",
            errors.rename(_without_greek).to_string(float_format="{:.4f}".format),
            _paragraph(self.on_predictions()),
        ]
        return "\n\n".join(filter(None, parts))


def doubt_of_matching(result: Fit) -> str:
    """A warning if an effect is found in answers that show no link to the ties. Else empty."""
    p_value = result.matching_p_value
    if p_value is None or p_value <= matching.LEVEL or not result.neighborhood_effect:
        return ""
    return (
        "Do not rely on this neighborhood effect: the answers follow the ties no more than if they "
        f"were dealt out at random (p = {p_value:.2f}), and such answers often pass for one. Check "
        "that the ids of answers and ties match."
    )


def failed_summaries(result: Fit) -> pd.DataFrame:
    """The table that a misfit is told from: the held-out wave's, if no other check failed."""
    return result.held_out if _failed_checks(result) == [HELD_OUT] else result.summaries


def _failed_checks(result: Fit) -> list[str]:
    """The names of the checks that a misfit has failed. Version 1 had only the first."""
    checks = result.checks
    return [NEARBY] if checks is None else list(checks.index[checks["p_value"] <= SIGNIFICANCE])


def _cut_off_by_range(
    table: pd.DataFrame, spans: Mapping[str, Range | float], limits: Mapping[str, Parameter]
) -> list[str]:
    """The rows whose narrow interval touches an end of its range that could have been wider."""
    found = []
    for name, row in table.iterrows():
        span, known = spans[name], limits.get(name)
        ends = set(span[:2]) if isinstance(span, Range) else set()
        ends -= {known.low, known.high} if known else set()
        if ends & {row.low, row.high} and row.narrowed >= MIN_NARROWING:
            found.append(name)
    return found


def _printed(estimates: pd.DataFrame, title: str) -> str:
    table = estimates.drop(columns="model_fits").rename_axis(index=None, columns=title or None)
    return table.to_string(float_format=formatted)


def _paragraph(sentences: list[str]) -> str:
    return textwrap.fill(_without_greek(" ".join(sentences)), 100)


def _without_greek(text: str) -> str:
    """Spell out σ, since on Windows printing it into a file is an error."""
    return text.replace("σ", "sigma")


def _compare(gap: float, standard_error: float) -> str:
    """How the fitted model compares with a rival whose error is larger by `gap`."""
    if abs(gap) <= _CLEAR_GAP * standard_error + 1e-12:
        return "not clearly different"
    return "better" if gap > 0 else "worse"


def formatted(number: float, decimals: int = 2) -> str:
    """A number with so many decimals or, if it is small, with two significant digits."""
    is_small = 1e-9 < abs(number) < 10.0 ** (1 - decimals)
    return f"{number:z.{1 - math.floor(math.log10(abs(number))) if is_small else decimals}f}"
