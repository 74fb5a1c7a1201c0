"""Drawing the opinions behind a wave's answers, with the friends' answers as evidence.

Friends tend to be alike, so a person's friends say something about where that person really
stands. A simulation that ignored this would lack a pattern that real data have even at σ = 1: that
a friend's friends predict what happens on a tie.

The wave is described by a latent space model. Opinions come from a smooth density, the chance of a
tie is a smooth function of the gap between two opinions, and an answer is an opinion plus normal
error, rounded. Both functions are fitted by stochastic EM, for each of several sizes of the error.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import toeplitz

from nbcm_mesa.fitting.periods import Period
from nbcm_mesa.fitting.summaries import Pairs, neighbor_lists
from nbcm_mesa.measures.numba_tools import allocating
from nbcm_mesa.network import Floats

_BINS = 40  # both functions are constant within so many equal parts of the scale
_GAPS = np.arange(_BINS) / _BINS
_GAP_BETWEEN = toeplitz(np.arange(_BINS))
_ERROR_STEP = 0.03  # between two sizes of error for which the model is fitted
_WARM_UP, _KEPT = 25, 25  # rounds of EM at each size of error
_SWEEPS_PER_ROUND, _SWEEPS_PER_DRAW = 3, 15
_MOST_LIKELY_TIE = 0.95  # keeps the odds finite in a complete network


class _Curve(NamedTuple):
    """A function whose logarithm is a sum of `terms`, with a normal prior on their coefficients."""

    terms: Floats  # a row per bin
    prior_sd: Floats

    def refitted(self, coefficients: Floats, counts: Floats, exposure: Floats | float) -> Floats:
        """Improve the coefficients of a Poisson regression by some damped steps of Newton's."""
        precision = np.diag(self.prior_sd**-2.0)
        for _ in range(3):
            expected = exposure * np.exp(self.terms @ coefficients)
            slope = self.terms.T @ (counts - expected) - precision @ coefficients
            step = np.linalg.solve(self.terms.T * expected @ self.terms + precision, slope)
            coefficients = coefficients + step / max(abs(self.terms @ step).max() / 2, 1)
        return coefficients


_FREQUENCIES = np.arange(7)
_COSINES = np.cos(np.pi * np.outer(_GAPS + 0.5 / _BINS, _FREQUENCIES))
_DENSITY = _Curve(_COSINES, 8 / _FREQUENCIES.clip(1) ** 1.5)
_TIE_CHANCE = _Curve(np.vander(_GAPS, 3, increasing=True), np.array([20.0, 10.0, 15.0]))


class LatentOpinions:
    """The distribution of a period's starting opinions, for errors from `least` to `most`."""

    def __init__(self, period: Period, least: float, most: float, rng: np.random.Generator) -> None:
        # A returned arrow is one friendship, and not two pieces of evidence.
        ties = np.unique(np.sort(period.ties_before), axis=0)
        self._answers = period.before
        self._half_step = 0.5 / (period.levels - 1) if period.levels else 0.0
        self._friends = neighbor_lists(np.vstack([ties, ties[:, ::-1]]), len(period.before))
        self._errors = np.linspace(least, most, math.ceil((most - least) / _ERROR_STEP) + 1)
        self._models = self._fit(ties, rng)

    def draw(self, error: float, rng: np.random.Generator) -> Floats:
        """Draw everyone's opinion, given that answers have errors of this standard deviation."""
        place = np.interp(error, self._errors, np.arange(len(self._errors)))
        models = self._models[min(int(place + rng.random()), len(self._errors) - 1)]
        unknown = np.full(len(self._answers), np.nan)
        return self._resampled(unknown, error, *models[rng.integers(_KEPT)], _SWEEPS_PER_DRAW, rng)

    def _fit(self, ties: Pairs, rng: np.random.Generator) -> list[list[tuple[Floats, Floats]]]:
        """For each size of error, some plausible coefficients of the density and the tie chance.

        Each round weights the counts at random, as the Bayesian bootstrap does. So the rounds
        differ about as much as the wave leaves open.
        """
        size, models = len(self._answers), []
        density, chance = np.zeros(len(_DENSITY.prior_sd)), np.zeros(len(_TIE_CHANCE.prior_sd))
        density[0], chance[0] = math.log(size / _BINS), math.log(2 * len(ties) / size**2)
        opinions = np.full(size, np.nan)
        for error in self._errors:
            rounds = []
            for _ in range(_WARM_UP + _KEPT):
                opinions = self._resampled(opinions, error, density, chance, _SWEEPS_PER_ROUND, rng)
                bins = np.minimum(opinions * _BINS, _BINS - 1).astype(int)
                people = np.bincount(bins, minlength=_BINS)
                tied = np.bincount(abs(bins[ties[:, 0]] - bins[ties[:, 1]]), minlength=_BINS)
                pairs = np.correlate(people, people, "full")[_BINS - 1 :]
                pairs[0] = (pairs[0] - size) // 2
                density = _DENSITY.refitted(density, rng.gamma(people), 1.0)
                chance = _TIE_CHANCE.refitted(chance, rng.gamma(tied), pairs.astype(float))
                rounds.append((density, chance))
            models.append(rounds[_WARM_UP:])
        return models

    def _resampled(
        self,
        opinions: Floats,
        error: float,
        density: Floats,
        chance: Floats,
        sweeps: int,
        rng: np.random.Generator,
    ) -> Floats:
        """The opinions after so many sweeps of the sampler, under these coefficients."""
        log_tie = np.minimum(_TIE_CHANCE.terms @ chance, math.log(_MOST_LIKELY_TIE))
        log_no_tie = np.log1p(-np.exp(log_tie))
        return _metropolis(
            opinions.copy(), self._answers, self._half_step, float(error), *self._friends,
            _DENSITY.terms @ density, log_tie - log_no_tie, log_no_tie[_GAP_BETWEEN], sweeps, rng,
        )  # fmt: skip


@allocating
def _metropolis(
    opinions: Floats,
    answers: Floats,
    half_step: float,
    error: float,
    starts: NDArray[np.int64],
    friends: NDArray[np.int64],
    log_density: Floats,
    tie_log_odds: Floats,
    log_no_tie: Floats,
    sweeps: int,
    rng: np.random.Generator,
) -> Floats:
    """Update each opinion in turn, by Metropolis–Hastings. NaN opinions are drawn first.

    A proposal is drawn from the person's own answer alone, so the ties decide on its acceptance.
    """
    bins = np.zeros(len(opinions), np.int64)
    if_friendless = log_density.copy()  # the log density of a newcomer who has no tie to anyone
    for sweep in range(sweeps + 1):
        for person, answer in enumerate(answers):
            low, high = answer - half_step, answer + half_step
            low = -4 * error if answer == 0 else low  # an end of the scale takes all beyond it
            high = 1 + 4 * error if answer == 1 else high
            proposal = opinions[person] if sweep == 0 else np.nan
            while not 0 <= proposal <= 1:
                proposal = rng.random()
                if not np.isnan(answer):
                    proposal = low + (high - low) * proposal + error * rng.standard_normal()
            old, new = bins[person], min(int(proposal * _BINS), _BINS - 1)
            if sweep == 0:
                for other in range(_BINS):
                    if_friendless[other] += log_no_tie[new, other]
            elif new != old:
                gain = if_friendless[new] - log_no_tie[old, new]
                gain -= if_friendless[old] - log_no_tie[old, old]
                for slot in range(starts[person], starts[person + 1]):
                    friend = bins[friends[slot]]
                    gain += tie_log_odds[abs(new - friend)] - tie_log_odds[abs(old - friend)]
                if gain < -rng.standard_exponential():
                    continue
                for other in range(_BINS):
                    if_friendless[other] += log_no_tie[new, other] - log_no_tie[old, other]
            opinions[person], bins[person] = proposal, new
    return opinions
