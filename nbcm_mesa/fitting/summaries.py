"""What happened between two waves, in numbers: who moved toward whom, and which ties were cut.

Observed and simulated waves go through the same functions, so a summary need not be an unbiased
estimate of anything. It only has to vary with the parameters.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from nbcm_mesa.network import Floats

Pairs = NDArray[np.int64]  # a row of two positions per tie; with arrows, (follower, followed)
Summaries = dict[str, float]

_SIGMAS = (0, 0.25, 0.5, 0.75, 1)
_BOUNDS = np.arange(1, 21) / 40 + 1e-6  # off the points of a scale, where rounding would decide
_BANDS = (0, 0.125, 0.26, 0.42, 1)


@dataclass(frozen=True)
class Change:
    """Answers at two waves, NaN where there is none, and what became of the ties.

    `ties` are all those of the first wave. `kept`, `cut` and `made` are those whose fate is known.
    """

    before: Floats
    after: Floats
    ties: Pairs
    kept: Pairs
    cut: Pairs
    made: Pairs
    directed: bool

    def arcs(self, ties: Pairs) -> Pairs:
        """Who judges whom: an undirected tie counts once from each end."""
        return ties if self.directed else np.concatenate([ties, ties[:, ::-1]])


def pooled(changes: Sequence[Change]) -> Change:
    """Several periods side by side, as if each had people of its own."""
    firsts = np.cumsum([0, *(len(change.before) for change in changes)])
    ties, kept, cut, made = (
        np.concatenate(
            [getattr(c, name) + first for c, first in zip(changes, firsts, strict=False)]
        )
        for name in ("ties", "kept", "cut", "made")
    )
    before = np.concatenate([change.before for change in changes])
    after = np.concatenate([change.after for change in changes])
    return Change(before, after, ties, kept, cut, made, changes[0].directed)


def summarize(change: Change) -> Summaries:
    """Each summary under the words that a report has for it."""
    view = _View(change, change.before)
    return _moves(change, view) | _pulls(change, view) | _cuts(change, view) | _new(change, view)


class _View:
    """How far people find each other, going by their answers and the first wave's ties."""

    def __init__(self, change: Change, answers: Floats) -> None:
        arcs, size = change.arcs(change.ties), len(answers)
        self.answers, self._is_directed = answers, change.directed
        self.arcs = arcs[~np.isnan(answers[arcs[:, 1]])]
        friends = np.bincount(self.arcs[:, 0], minlength=size)
        totals = np.bincount(self.arcs[:, 0], answers[self.arcs[:, 1]], size)
        self.neighborhoods = np.where(friends, totals / np.maximum(friends, 1), answers)

    def distances(self, arcs: Pairs) -> dict[float, Floats]:
        """The model's d for each arc, at each of several σ."""
        own, other = self.answers[arcs[:, 0]], arcs[:, 1]
        direct, indirect = abs(own - self.answers[other]), abs(own - self.neighborhoods[other])
        return {sigma: sigma * direct + (1 - sigma) * indirect for sigma in _SIGMAS}

    def discord(self, ties: Pairs) -> dict[float, Floats]:
        """The distance that decides on a tie: the follower's, or the lesser of the two ends'."""
        there = self.distances(ties)
        if self._is_directed:
            return there
        back = self.distances(ties[:, ::-1])
        return {sigma: np.minimum(there[sigma], back[sigma]) for sigma in _SIGMAS}


def _moves(change: Change, view: _View) -> Summaries:
    known = ~np.isnan(change.after - change.before)
    before, after = change.before[known], change.after[known]
    moves = after - before
    lowest, highest = change.before.copy(), change.before.copy()
    np.fmin.at(lowest, view.arcs[:, 0], change.before[view.arcs[:, 1]])
    np.fmax.at(highest, view.arcs[:, 0], change.before[view.arcs[:, 1]])
    return {
        "Share who changed their answer": _mean(abs(moves) > 1e-9),
        "Share who moved by more than 0.2": _mean(abs(moves) > 0.21),
        "Mean size of a move": _mean(abs(moves)),
        "Root mean square of the moves": _mean(moves**2) ** 0.5,
        "Shift of the mean answer": _mean(moves),
        "Change in the spread of answers": float(after.std() - before.std()),
        "Share who moved to where no friend was": _mean(
            (after < lowest[known] - 1e-9) | (after > highest[known] + 1e-9)
        ),
        "Move toward the friends' mean": _slope(view.neighborhoods[known] - before, moves),
        "Move toward everyone's mean": _slope(before.mean() - before, moves),
    }


def _pulls(change: Change, view: _View) -> Summaries:
    """How well the friends who seem close, at each σ, explain a person's move."""
    moves, size = change.after - change.before, len(change.before)
    known = ~np.isnan(moves)
    arcs = view.arcs[known[view.arcs[:, 0]]]
    gaps = change.before[arcs[:, 1]] - change.before[arcs[:, 0]]
    moves, found, fits = moves[known], {}, {}

    def pulls_by_band(distances: Floats, limits: Sequence[float] | Floats) -> Floats:
        """For each person and band, the sum of the gaps to the friends in that band."""
        count = len(limits) + 1
        cells = arcs[:, 0] * count + np.searchsorted(limits, distances)
        return np.bincount(cells, gaps, size * count).reshape(size, count)[known].astype(float)

    for sigma, distances in view.distances(arcs).items():
        pulls = pulls_by_band(distances, _BOUNDS).cumsum(axis=1)[:, :-1]
        cosines = moves @ pulls / np.sqrt((pulls**2).sum(axis=0) * (moves @ moves) + 1e-12)
        fits[sigma] = cosines.max()
        if sigma in (0, 0.5, 1):
            found[f"Bound that best explains moves, at σ = {sigma}"] = _BOUNDS[cosines.argmax()]
            pulls = pulls_by_band(distances, _BANDS[1:-1])
            ridge = 0.1 * np.eye(pulls.shape[1])  # a band may be empty
            slopes = np.linalg.solve(pulls.T @ pulls + ridge, pulls.T @ moves)
            for (low, high), slope in zip(pairwise(_BANDS), slopes, strict=True):
                found[f"Pull of friends {low} to {high} away, at σ = {sigma}"] = slope
    return found | _compared("moves", fits)


def _cuts(change: Change, view: _View) -> Summaries:
    """How well the distance, at each σ, tells the ties that were cut from those that were kept."""
    ties = np.concatenate([change.cut, change.kept])
    is_cut = np.arange(len(ties)) < len(change.cut)
    found, fits = {"Share of ties cut": _mean(is_cut)}, {}
    for sigma, discord in view.discord(ties).items():
        fits[sigma] = _slope(discord, is_cut) * float(discord.std()) if len(ties) else 0
        if sigma in (0, 0.5, 1):
            bands = np.searchsorted(_BANDS[1:-1], discord)
            for band, (low, high) in enumerate(pairwise(_BANDS)):
                name = f"Share cut of ties {low} to {high} long, at σ = {sigma}"
                found[name] = _mean(is_cut[bands == band])
            found[f"Length of the shorter cut ties, at σ = {sigma}"] = _lowest(discord[is_cut])
    scale = max(float(is_cut.std()), 1e-9) if len(ties) else 1
    return found | _compared("cuts", {sigma: fit / scale for sigma, fit in fits.items()})


def _new(change: Change, view: _View) -> Summaries:
    size, arcs, made = len(change.before), change.arcs(change.ties), change.made
    friends = sparse.csr_array((np.ones(len(arcs)), arcs.T), (size, size))
    paths = (friends @ friends)[made[:, 0], made[:, 1]] if len(made) else np.empty(0)
    lengths = view.distances(change.arcs(made))
    kept = abs(np.diff(change.after[change.kept], axis=1))
    return {
        "Length of new ties, at σ = 0": _mean(lengths[0]),
        "Length of new ties, at σ = 1": _mean(lengths[1]),
        "Share of new ties that go to a friend's friend": _mean(paths > 0),
        "Later gap between lasting friends": _mean(kept),
        "Share of lasting friends who come to agree": _mean(kept < 0.05),
    }


def _compared(what: str, fits: dict[float, float]) -> Summaries:
    """The differences are small beside what the fits share, so they get summaries of their own."""
    found = {f"How well σ = 0.5 explains {what}": fits[0.5]}
    for sigma in (0, 0.25, 0.75, 1):
        found[f"How much better σ = {sigma} explains {what} than 0.5"] = fits[sigma] - fits[0.5]
    return found


def _mean(values: NDArray[np.number | np.bool_]) -> float:
    return float(values.sum() / values.size) if values.size else 0.0


def _lowest(values: Floats) -> float:
    """The mean of the lowest quarter. With no values, 1: longer than any tie."""
    return _mean(np.sort(values)[: len(values) // 4 + 1]) if len(values) else 1.0


def _slope(x: Floats, y: NDArray[np.number | np.bool_]) -> float:
    x = x - _mean(x)
    return float(x @ y / (x @ x + 1e-12))
