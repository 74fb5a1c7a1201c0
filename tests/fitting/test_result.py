"""What a fit says in words, for tables that are written out here."""

import dataclasses
import re

import pandas as pd
import pytest

from nbcm_mesa import NeighborhoodDW
from nbcm_mesa.fitting import Fit, pictures
from nbcm_mesa.fitting.arguments import Arguments, Range
from nbcm_mesa.fitting.panel import Panel
from nbcm_mesa.fitting.prediction import FITTED, UNCHANGED
from nbcm_mesa.fitting.result import AT_ESTIMATES, HELD_OUT, formatted

RANGES = {"sigma": Range(0, 1), "epsilon": Range(0.1, 0.5)}
PLAIN = Arguments(NeighborhoodDW, RANGES, {}, {})


def estimates(sigma=(0.2, 0.4), epsilon=(0.2, 0.3), coverage=(0.88, 0.91)):
    table = pd.DataFrame([sigma, epsilon], list(RANGES), ["low", "high"])
    narrowed = 1 - (table["high"] - table["low"]) / [1, 0.4]
    return table.assign(
        narrowed=narrowed, pinned=narrowed >= 1 / 3, coverage=coverage, model_fits=True
    )


def predictions(answer_gap=0.0, tie_gap=0.0, se=0.1):
    columns = {"answer_error": 1.0, "tie_error": 1.0, "answer_gap_se": se, "tie_gap_se": se}
    gaps = {"answer_gap": [0, answer_gap], "tie_gap": [0, tie_gap]}
    return pd.DataFrame(columns | gaps, [FITTED, UNCHANGED])


def summaries(**observed):
    table = pd.DataFrame({"observed": observed, "low": 0.25, "high": 0.5})
    return table.assign(z=(table["observed"] - 0.375) / 0.0625)


def result(periods=1, **changes):
    usual = Fit(
        arguments=dataclasses.replace(PLAIN, nuisance={"drift": 0.0}),
        panel=Panel([None] * periods, [], [""] * periods),
        simulations=1000,
        seed=0,
        p_value=0.5,
        estimates=estimates(),
        summaries=summaries(Moves=0.3),
        recovery=pd.DataFrame(index=range(200)),
        false_effects=0.04,
        predictions=predictions(),
    )
    return dataclasses.replace(usual, **changes)


@pytest.mark.parametrize(
    ("answer_gap", "tie_gap", "se", "words"),
    [
        (0.21, -0.21, 0.1, "better on answers and worse on ties"),
        (-5, 0.19, 0.1, "worse on answers and not clearly different on ties"),
        (-0.19, 5, 0.1, "not clearly different on answers and better on ties"),
        (0, 1e-15, 0, "not clearly different on answers and not clearly different on ties"),
    ],
)
def test_the_fitted_model_is_better_if_the_rival_errs_more(answer_gap, tie_gap, se, words):
    _, sentence = result(predictions=predictions(answer_gap, tie_gap, se)).on_predictions()
    assert sentence == f"Beside 'nothing changes', the fitted model is {words}."


@pytest.mark.parametrize(
    ("periods", "words"),
    [
        (1, "Wave 2 was predicted from wave 1. It was also fitted"),
        (3, "Wave 4 was kept from the fit, and predicted from wave 3."),
    ],
)
def test_it_says_which_wave_was_predicted(periods, words):
    assert result(periods).on_predictions()[0].startswith(words)


@pytest.mark.parametrize(("p_value", "fits"), [(0.002, False), (0.01, False), (0.011, True)])
def test_a_p_value_of_one_percent_is_a_misfit(p_value, fits):
    found = result(p_value=p_value)
    assert found.fits == found.neighborhood_effect == fits
    assert ("can produce data like these" in found.verdict) == fits
    assert ("does not fit" in found.verdict) != fits
    assert ("unlike those simulations" in found.on_estimates()[-1]) != fits


def test_a_misfit_names_the_first_three_summaries_that_are_outside():
    table = summaries(Aa=0.9, Bb=0.3, Cc=0.1, Dd=0.6, Ee=0.7)
    assert result(p_value=0.001, summaries=table).verdict.endswith(
        "Furthest off: aa is 0.90 in the data and 0.25 to 0.50 in the model; cc is 0.10 in the "
        "data and 0.25 to 0.50 in the model; dd is 0.60 in the data and 0.25 to 0.50 in the model."
    )
    assert result(p_value=0.001).verdict.endswith("No one summary is off, but their mix is.")


@pytest.mark.parametrize(
    ("p_values", "named"), [((0.5, 0.002), ["Cc"]), ((0.002, 0.002), ["Aa"]), ((0.5, 0.5), [])]
)
def test_the_verdict_and_the_picture_name_the_same_summaries(p_values, named):
    found = result(
        p_value=min(p_values),
        checks=pd.DataFrame({"p_value": p_values}, [AT_ESTIMATES, HELD_OUT]),
        summaries=summaries(Aa=0.9, Bb=0.3),
        held_out=summaries(Cc=0.1, Dd=0.4),
    )
    labels = [x for ax in pictures.summaries(found).axes for x in ax.get_yticklabels()]
    assert [x.get_text() for x in labels if x.get_fontweight() == "bold"] == named
    assert re.findall(r"\b(\w\w) is 0", found.verdict) == [name.lower() for name in named]
    assert ("Fitted to the earlier waves" in found.verdict) == (named == ["Cc"])
    assert ("At its estimates" in found.verdict) == (named == ["Aa"])


@pytest.mark.parametrize(
    ("power", "high", "ending"),
    [
        (0.8, 1, "the chance of detecting it was 80%."),
        (0.79, 1, "too low to conclude anything from finding none: it takes more people."),
        (0.2, 0.9, "this finding may be chance, or overstate the effect."),
    ],
)
def test_it_says_what_the_data_could_have_shown(power, high, ending):
    found = result(power=power, estimates=estimates(sigma=(0.2, high)))
    assert found.on_estimates()[1].endswith(ending)


@pytest.mark.parametrize(
    ("changes", "has_effect", "words"),
    [
        ({}, True, "they rule out σ = 1. Of simulated panels without one, 4% were wrongly"),
        ({"estimates": estimates(sigma=(0.6, 0.995))}, True, "they rule out σ = 1"),
        ({"estimates": estimates(sigma=(0.6, 1))}, False, "leave σ = 1 possible"),
        ({"p_value": 0.001}, False, "says nothing about a neighborhood effect"),
        ({"false_effects": None}, False, "On 100 simulations"),
    ],
)
def test_an_effect_needs_a_fit_and_an_interval_below_1(changes, has_effect, words):
    found = result(**changes)
    assert found.neighborhood_effect == has_effect
    assert words in found.on_estimates()[0]


@pytest.mark.parametrize(
    ("intervals", "doubts"),
    [
        ({}, []),
        ({"sigma": (0, 0.2)}, []),  # σ cannot be lower
        ({"epsilon": (0.1, 0.2)}, ["The interval reaches an end of the given range for epsilon"]),
        ({"epsilon": (0.4, 0.5)}, ["The interval reaches an end of the given range for epsilon"]),
        ({"epsilon": (0.1, 0.45)}, ["These data cannot pin down epsilon."]),
    ],
)
def test_wide_intervals_and_narrow_ranges_are_pointed_out(intervals, doubts):
    sentences = result(estimates=estimates(**intervals)).on_estimates()
    assert [sentence.split(":")[0] for sentence in sentences[1:-1]] == doubts


@pytest.mark.parametrize(("coverage", "words"), [((0.91, 0.88), "88% to 91%"), (0.9, "90%")])
def test_coverage_is_given_from_least_to_most(coverage, words):
    assert result(estimates=estimates(coverage=coverage)).on_estimates()[-1] == (
        f"On 100 simulations kept aside, the 90% intervals held the truth {words} of the time."
    )


def test_it_prints_the_verdict_first_and_in_ascii():
    text = str(result())
    assert text.startswith("The fitted model can produce data like these (p = 0.500")
    assert text.isascii()


def test_an_effect_in_answers_that_are_unrelated_to_the_ties_is_doubted():
    def told(**changes):
        return " ".join(result(**changes).on_estimates())

    assert result().neighborhood_effect
    assert "Do not rely" in told(matching_p_value=0.4)
    assert "Do not rely" not in told(matching_p_value=0.01)
    assert "Do not rely" not in told(matching_p_value=0.4, estimates=estimates(sigma=(0.2, 1)))


def test_a_fit_without_noise_says_so_whatever_it_finds():
    told = result(arguments=PLAIN, estimates=estimates(sigma=(0.2, 1))).on_estimates()
    assert any("nuisance='none'" in sentence for sentence in told)


def test_small_numbers_keep_two_digits():
    numbers = 0.0039, -0.0456, 0.5, 12.345, 0, 1e-17
    assert list(map(formatted, numbers)) == ["0.0039", "-0.046", "0.50", "12.35", "0.00", "0.00"]
