"""Summary statistics of the change between two waves: who moved, and which ties were cut or made.

Observed and simulated waves go through the same functions, so a summary need not be an unbiased
estimate of anything. It only has to vary with the parameters.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from nbcm_mesa.measures.numba_tools import allocating
from nbcm_mesa.network import Floats

Pairs = NDArray[np.int64]  # a row of two positions per tie; with arrows, (follower, followed)
Summaries = dict[str, float]

# The summaries' names and values are stored in a fit's folder, so none of these may change.
_SIGMAS = (0, 0.25, 0.5, 0.75, 1)  # at which distances are computed
_DETAILED_SIGMAS = (0, 0.5, 1)  # these also get summaries for each band of distance
# Trial confidence bounds, and the edges of the bands. They avoid the usual steps of rating scales,
# where rounding would decide.
_BOUNDS = np.arange(1, 21) / 40 + 1e-6
_BANDS = (0, 0.125, 0.26, 0.42, 1)
_LARGE_MOVE = 0.21  # just above 0.2, which is one step of a 6-point scale
_AGREEMENT = 0.05  # answers closer than this agree; on most scales, only equal ones are
# A smaller move counts as none. On a very fine scale, the least error would else move everyone.
_LEAST_MOVE = 0.035


@dataclass(frozen=True)
class Transition:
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
        """The ties as (judge, judged) pairs: an undirected one counts once from each end."""
        return ties if self.directed else np.concatenate([ties, ties[:, ::-1]])


def pooled(transitions: Sequence[Transition]) -> Transition:
    """Join several periods into one, as if each had people of its own."""
    sizes = [len(transition.before) for transition in transitions]
    ties, kept, cut, made = (
        renumbered([getattr(transition, name) for transition in transitions], sizes)
        for name in ("ties", "kept", "cut", "made")
    )
    before = np.concatenate([transition.before for transition in transitions])
    after = np.concatenate([transition.after for transition in transitions])
    return Transition(before, after, ties, kept, cut, made, transitions[0].directed)


def renumbered(ties: Sequence[Pairs], sizes: Sequence[int]) -> Pairs:
    """Join the ties of periods with so many people, each numbered after those of the last."""
    firsts = np.cumsum([0, *sizes[:-1]])
    return np.concatenate([pairs + first for pairs, first in zip(ties, firsts, strict=True)])


def summarize(transition: Transition) -> Summaries:
    """Compute all summary statistics, each under its name in the report."""
    return opinion_summaries(transition) | _later_gaps(transition) | _structure(transition)


def opinion_summaries(transition: Transition, least_move: float = _LEAST_MOVE) -> Summaries:
    """The summaries that tell of the model's own parameters. Version 1 of a fit had no others."""
    judged = _Distances(transition, transition.before)
    return (
        _moves(transition, judged, least_move)
        | _pulls(transition, judged)
        | _cuts(transition, judged)
        | _new_ties(transition, judged)
    )


class _Distances:
    """How far people find each other, going by their answers and the first wave's ties."""

    def __init__(self, transition: Transition, answers: Floats) -> None:
        arcs, size = transition.arcs(transition.ties), len(answers)
        self.answers, self._is_directed = answers, transition.directed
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


def _moves(transition: Transition, judged: _Distances, least_move: float) -> Summaries:
    """Summaries of how far people moved, and toward what."""
    known = ~np.isnan(transition.after - transition.before)
    before, after = transition.before[known], transition.after[known]
    moves = after - before
    lowest, highest = transition.before.copy(), transition.before.copy()
    np.fmin.at(lowest, judged.arcs[:, 0], transition.before[judged.arcs[:, 1]])
    np.fmax.at(highest, judged.arcs[:, 0], transition.before[judged.arcs[:, 1]])
    return {
        "Share who changed their answer": _mean(abs(moves) > least_move),
        "Share who moved by more than 0.2": _mean(abs(moves) > _LARGE_MOVE),
        "Mean size of a move": _mean(abs(moves)),
        "Root mean square of the moves": _mean(moves**2) ** 0.5,
        "Shift of the mean answer": _mean(moves),
        "Change in the spread of answers": float(after.std() - before.std()),
        "Share who moved to where no friend was": _mean(
            (after < lowest[known] - least_move) | (after > highest[known] + least_move)
        ),
        "Move toward the friends' mean": _slope(judged.neighborhoods[known] - before, moves),
        "Move toward everyone's mean": _slope(before.mean() - before, moves),
    }


def _pulls(transition: Transition, judged: _Distances) -> Summaries:
    """Summaries of how well the friends who seem close, at each σ, explain a person's move."""
    moves, size = transition.after - transition.before, len(transition.before)
    known = ~np.isnan(moves)
    arcs = judged.arcs[known[judged.arcs[:, 0]]]
    gaps = transition.before[arcs[:, 1]] - transition.before[arcs[:, 0]]
    moves, found, fits = moves[known], {}, {}

    def pulls_by_band(distances: Floats, limits: Sequence[float] | Floats) -> Floats:
        """For each person and band, the sum of the gaps to the friends in that band."""
        count = len(limits) + 1
        cells = arcs[:, 0] * count + np.searchsorted(limits, distances)
        return np.bincount(cells, gaps, size * count).reshape(size, count)[known].astype(float)

    for sigma, distances in judged.distances(arcs).items():
        pulls = pulls_by_band(distances, _BOUNDS).cumsum(axis=1)[:, :-1]
        cosines = moves @ pulls / np.sqrt((pulls**2).sum(axis=0) * (moves @ moves) + 1e-12)
        fits[sigma] = cosines.max()
        if sigma in _DETAILED_SIGMAS:
            found[f"Bound that best explains moves, at σ = {sigma}"] = _BOUNDS[cosines.argmax()]
            pulls = pulls_by_band(distances, _BANDS[1:-1])
            ridge = 0.1 * np.eye(pulls.shape[1])  # a band may be empty
            slopes = np.linalg.solve(pulls.T @ pulls + ridge, pulls.T @ moves)
            for (low, high), slope in zip(pairwise(_BANDS), slopes, strict=True):
                found[f"Pull of friends {low} to {high} away, at σ = {sigma}"] = slope
    return found | _differences_by_sigma("moves", fits)


def _cuts(transition: Transition, judged: _Distances) -> Summaries:
    """Summaries of how well the distance, at each σ, tells cut ties from kept ones."""
    ties = np.concatenate([transition.cut, transition.kept])
    is_cut = np.arange(len(ties)) < len(transition.cut)
    found, fits = {"Share of ties cut": _mean(is_cut)}, {}
    for sigma, discord in judged.discord(ties).items():
        fits[sigma] = _slope(discord, is_cut) * float(discord.std()) if len(ties) else 0
        if sigma in _DETAILED_SIGMAS:
            bands = np.searchsorted(_BANDS[1:-1], discord)
            for band, (low, high) in enumerate(pairwise(_BANDS)):
                name = f"Share cut of ties {low} to {high} long, at σ = {sigma}"
                found[name] = _mean(is_cut[bands == band])
            shorter = _lower_quartile_mean(discord[is_cut])
            found[f"Length of the shorter cut ties, at σ = {sigma}"] = shorter
    scale = max(float(is_cut.std()), 1e-9) if len(ties) else 1
    correlations = {sigma: fit / scale for sigma, fit in fits.items()}
    return found | _differences_by_sigma("cuts", correlations)


def _new_ties(transition: Transition, judged: _Distances) -> Summaries:
    """Summaries of where new ties went, and of how far lasting friends agree."""
    size, arcs, made = len(transition.before), transition.arcs(transition.ties), transition.made
    _, is_indirect = _connections(made, *neighbor_lists(arcs, size))
    lengths = judged.distances(transition.arcs(made))
    kept = abs(np.diff(transition.after[transition.kept], axis=1))
    return {
        "Length of new ties, at σ = 0": _mean(lengths[0]),
        "Length of new ties, at σ = 1": _mean(lengths[1]),
        "Share of new ties that go to a friend's friend": _mean(is_indirect),
        "Later gap between lasting friends": _mean(kept),
        "Share of lasting friends who come to agree": _mean(kept < _AGREEMENT),
    }


def _later_gaps(transition: Transition) -> Summaries:
    """Summaries of the later answers, which show what the earlier ones' errors hid."""
    cut, made = (abs(np.diff(transition.after[ties])) for ties in (transition.cut, transition.made))
    moves = transition.after - transition.before
    first, second = moves[transition.kept].T
    return {
        "Later gap between former friends": _mean(cut),
        "Later gap between new friends": _mean(made),
        "How alike lasting friends move": _mean(first * second)
        / (_mean(first**2 + second**2) / 2 + 1e-12),
    }


def _structure(transition: Transition) -> Summaries:
    """Summaries of transitivity and, if ties have a direction, of reciprocity."""
    size, kept, made = len(transition.before), transition.kept, transition.made
    earlier, later = np.concatenate([transition.cut, kept]), np.concatenate([made, kept])
    is_cut = np.arange(len(earlier)) < len(transition.cut)
    was_returned, was_shared = _connections(
        earlier, *neighbor_lists(transition.arcs(transition.ties), size)
    )
    is_returned, is_shared = _connections(later, *neighbor_lists(transition.arcs(later), size))
    found = {
        "Share cut of ties to a friend's friend": _mean(is_cut[was_shared]),
        "Share of later ties that go to a friend's friend": _mean(is_shared),
    }
    if transition.directed:
        found["Share cut of ties that were returned"] = _mean(is_cut[was_returned])
        found["Share of new ties that are returned"] = _mean(is_returned[: len(made)])
        found["Share of lasting ties that are returned"] = _mean(is_returned[len(made) :])
    return found


@allocating
def neighbor_lists(arcs: Pairs, size: int) -> tuple[Pairs, Pairs]:
    """Where each person's list starts, and the lists of whom they name, as in a CSR matrix."""
    starts, named = np.zeros(size + 2, np.int64), np.empty(len(arcs), np.int64)
    for arc in range(len(arcs)):
        starts[arcs[arc, 0] + 2] += 1
    for person in range(size):
        starts[person + 2] += starts[person + 1]
    for arc in range(len(arcs)):
        named[starts[arcs[arc, 0] + 1]] = arcs[arc, 1]
        starts[arcs[arc, 0] + 1] += 1
    return starts[:-1], named


@allocating
def _connections(pairs: Pairs, starts: Pairs, named: Pairs) -> NDArray[np.bool_]:
    """Two rows: for each pair (i, j), whether j names i, and whether a friend of i names j."""
    found = np.zeros((2, len(pairs)), np.bool_)
    for pair in range(len(pairs)):
        first, second = pairs[pair, 0], pairs[pair, 1]
        for slot in range(starts[second], starts[second + 1]):
            found[0, pair] |= named[slot] == first
        for slot in range(starts[first], starts[first + 1]):
            for onward in range(starts[named[slot]], starts[named[slot] + 1]):
                found[1, pair] |= named[onward] == second
    return found


def _differences_by_sigma(what: str, fits: dict[float, float]) -> Summaries:
    """How well σ = 0.5 explains `what`, and how much better each other σ does.

    The differences are small beside the fits themselves, so trees would hardly find them.
    """
    found = {f"How well σ = 0.5 explains {what}": fits[0.5]}
    for sigma in (0, 0.25, 0.75, 1):
        found[f"How much better σ = {sigma} explains {what} than 0.5"] = fits[sigma] - fits[0.5]
    return found


def _mean(values: NDArray[np.number | np.bool_]) -> float:
    """The mean, or 0 of no values."""
    return float(values.sum() / values.size) if values.size else 0.0


def _lower_quartile_mean(values: Floats) -> float:
    """The mean of the lowest quarter. With no values, 1: longer than any tie."""
    return _mean(np.sort(values)[: len(values) // 4 + 1]) if len(values) else 1.0


def _slope(x: Floats, y: NDArray[np.number | np.bool_]) -> float:
    """The least-squares slope of y on x; 0 if x never varies."""
    x = x - _mean(x)
    return float(x @ y / (x @ x + 1e-12))
