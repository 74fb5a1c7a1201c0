"""The time between two waves: where a simulation starts, and how its end is observed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nbcm_mesa.fitting.summaries import Change, Pairs
from nbcm_mesa.network import Floats, Network

Keys = NDArray[np.int64]  # a pair of positions as one number


@dataclass(frozen=True, eq=False)
class Period:
    """The people are those of the first wave. An answer is in [0, 1], or NaN where there is none.

    Whatever the survey could not see is hidden in each simulation too.
    """

    network: Network
    before: Floats
    after: Floats
    ties_before: Pairs
    ties_after: Pairs
    unreported: Pairs  # those with a code for no answer, at either wave
    levels: int | None

    @property
    def directed(self) -> bool:
        return self.network.is_directed

    @cached_property
    def answered(self) -> NDArray[np.bool_]:
        """Who answered at both waves."""
        return ~np.isnan(self.after - self.before)

    def start(self, rng: np.random.Generator) -> Floats:
        """Opinions that could lie behind the first answers. A missing one is someone else's."""
        opinions, is_missing = self.before.copy(), np.isnan(self.before)
        opinions[is_missing] = rng.choice(opinions[~is_missing], is_missing.sum())
        if self.levels is None:
            return opinions
        half = 0.5 / (self.levels - 1)
        return rng.uniform(np.maximum(opinions - half, 0), np.minimum(opinions + half, 1))

    def answers(self, opinions: Floats) -> Floats:
        """What the survey would have recorded of these opinions."""
        if self.levels is not None:
            opinions = nearest_points(opinions, self.levels)
        return np.where(self.answered, opinions, np.nan)

    def seen(self, ties: Pairs) -> Keys:
        """Of these ties, those that both waves could have recorded."""
        keys = self._keys(ties[self.answered[ties].all(axis=1)])
        return keys[~np.isin(keys, self._unreported)] if len(self.unreported) else keys

    @cached_property
    def first_ties(self) -> Keys:
        return self.seen(self.ties_before)

    @cached_property
    def last_ties(self) -> Keys:
        return self.seen(self.ties_after)

    def observed(self) -> Change:
        return self._change(self.answers(self.after), self.last_ties)

    def simulated(self, opinions: Floats, ties: Pairs, rng: np.random.Generator) -> Change:
        """A simulation's end, with ties added or dropped at random until they are as many as seen.

        The model has no say in how many ties there are, so it is not judged by that.
        """
        keys, wanted = self.seen(ties), len(self.last_ties)
        if len(keys) > wanted:
            keys = rng.choice(keys, wanted, replace=False)
        while len(keys) < wanted:
            pairs = rng.choice(np.flatnonzero(self.answered), (2 * (wanted - len(keys)) + 16, 2))
            fresh = np.setdiff1d(self.seen(pairs[pairs[:, 0] != pairs[:, 1]]), keys)
            keys = np.concatenate([keys, rng.permutation(fresh)[: wanted - len(keys)]])
        return self._change(self.answers(opinions), np.sort(keys))

    def pairs(self, keys: Keys) -> Pairs:
        return np.column_stack(np.divmod(keys, len(self.before)))

    def _change(self, answers: Floats, last: Keys) -> Change:
        first = self.first_ties
        is_kept = np.isin(first, last, assume_unique=True)
        made = last[~np.isin(last, first, assume_unique=True)]
        kept, cut, new = map(self.pairs, (first[is_kept], first[~is_kept], made))
        return Change(self.before, answers, self.ties_before, kept, cut, new, self.directed)

    @cached_property
    def _unreported(self) -> Keys:
        return self._keys(self.unreported)

    def _keys(self, ties: Pairs) -> Keys:
        first, second = ties.T
        if not self.directed:
            first, second = np.minimum(first, second), np.maximum(first, second)
        return np.sort(first * len(self.before) + second)


def nearest_points(opinions: Floats, levels: int) -> Floats:
    """Rounded to a scale of so many points, from 0 to 1."""
    return np.round(opinions * (levels - 1)) / (levels - 1)
