"""What a fit found, as tables and in words."""

import textwrap
from dataclasses import dataclass

import pandas as pd

from nbcm_mesa.fitting.arguments import Arguments, described
from nbcm_mesa.fitting.panel import Panel
from nbcm_mesa.fitting.prediction import FITTED

MISFIT = 0.01  # the share of the model's own panels that are wrongly said not to fit
PINNED = 1 / 3  # the least share of a range that an interval must rule out
_CLEAR = 2  # standard errors


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """Print it for the findings in words. `docs/fitting.md` describes each table."""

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

    @property
    def fits(self) -> bool:
        """Whether the fitted model can produce summaries like the observed ones."""
        return self.p_value > MISFIT

    @property
    def neighborhood_effect(self) -> bool:
        """Whether the model fits, and the interval of σ leaves out 1."""
        is_tested = self.false_effects is not None
        return self.fits and is_tested and bool(self.estimates["high"]["sigma"] < 1)

    @property
    def notes(self) -> list[str]:
        return self.panel.notes

    @property
    def verdict(self) -> str:
        if self.fits:
            return (
                f"The fitted model can produce data like these (p = {self.p_value:.3f}, where "
                f"{MISFIT} or less would be a misfit). Other models may do so as well."
            )
        table = self.summaries
        outside = table[~table["observed"].between(table["low"], table["high"])]
        examples = "; ".join(
            f"{name[0].lower()}{name[1:]} is {row.observed:.2f} in the data and "
            f"{row.low:.2f} to {row.high:.2f} in the model"
            for name, row in outside.head(3).iterrows()
        )
        why = (
            f"Furthest off: {examples}." if examples else "No one summary is off, but their mix is."
        )
        return (
            "The model does not fit these data, so do not take its estimates as facts about these "
            f"people. With values in the given ranges, it seldom or never produces what was seen "
            f"(p = {self.p_value:.2g}). {why}"
        )

    def on_estimates(self) -> list[str]:
        """What the table of estimates does and does not say."""
        table, told = self.estimates, []
        if self.false_effects is not None:
            told.append(self._on_sigma(self.false_effects))
        if not self.fits:
            told.append("No parameter counts as pinned down, however narrow its interval.")
        elif loose := table.index[~table["pinned"]].tolist():
            told.append(f"These data cannot pin down {', '.join(loose)}.")
        if cramped := [name for name in table.index if self._is_cramped(name)]:
            told.append(
                f"The interval reaches an end of the given range for {', '.join(cramped)}: "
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

    def _on_sigma(self, false_effects: float) -> str:
        if not self.fits:
            return "Since the model does not fit, this says nothing about a neighborhood effect."
        if not self.neighborhood_effect:
            return "No neighborhood effect is shown: the data leave σ = 1 possible."
        return (
            "Within this model, the data show a neighborhood effect: they rule out σ = 1. "
            f"Of simulated panels without one, {false_effects:.0%} were wrongly said to show it."
        )

    def _is_cramped(self, name: str) -> bool:
        span, row = self.arguments.ranges[name], self.estimates.loc[name]
        stock = described(self.arguments.model_class).get(name)
        limits = (stock.low, stock.high) if stock else ()
        reached = [end for end in span[:2] if end in (row.low, row.high) and end not in limits]
        return bool(reached) and row.narrowed >= PINNED

    def on_predictions(self) -> list[str]:
        last = len(self.panel.periods) + 1
        told = [
            f"Wave {last} was kept from the fit, and predicted from wave {last - 1}."
            if self.panel.holds_out
            else "Wave 2 was predicted from wave 1. It was also fitted, which flatters the models: "
            "a fair test takes a third wave."
        ]
        for name, row in self.predictions.drop(index=FITTED).iterrows():
            answers, ties = (_rank(row[f"{x}_gap"], row[f"{x}_gap_se"]) for x in ("answer", "tie"))
            told.append(
                f"Beside '{name}', the fitted model is {answers} on answers and {ties} on ties."
            )
        return told

    def __repr__(self) -> str:
        estimates = self.estimates.drop(columns="model_fits").rename_axis(None)
        errors = self.predictions[["answer_error", "tie_error"]].rename_axis(None)
        parts = [
            _paragraph([self.verdict]),
            estimates.to_string(float_format="{:.2f}".format),
            _paragraph(self.on_estimates()),
            errors.rename(_spelled).to_string(float_format="{:.4f}".format),
            _paragraph(self.on_predictions()),
        ]
        return "\n\n".join(parts)


def _paragraph(sentences: list[str]) -> str:
    return textwrap.fill(_spelled(" ".join(sentences)), 100)


def _spelled(text: str) -> str:
    """On Windows, printing σ into a file is an error."""
    return text.replace("σ", "sigma")


def _rank(gap: float, standard_error: float) -> str:
    if abs(gap) <= _CLEAR * standard_error + 1e-12:
        return "not clearly different"
    return "better" if gap > 0 else "worse"
