"""The time between two waves: where a simulation starts, and how its end is observed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nbcm_mesa.fitting.summaries import Pairs, Transition, renumbered
from nbcm_mesa.network import Floats, Network

Keys = NDArray[np.int64]  # a pair of positions as one number


@dataclass(frozen=True, eq=False)
class Period:
    """Two successive waves, for the people of the first.

    An answer is in [0, 1], or NaN where there is none. Whatever the survey could not see is hidden
    in each simulation too.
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
        """Whether ties have a direction."""
        return self.network.is_directed

    @cached_property
    def answered(self) -> NDArray[np.bool_]:
        """Who answered at both waves."""
        return ~np.isnan(self.after - self.before)

    def start(self, rng: np.random.Generator) -> Floats:
        """Draw starting opinions that would round to the first answers.

        A missing answer is replaced by that of a random other person.
        """
        opinions, is_missing = self.before.copy(), np.isnan(self.before)
        opinions[is_missing] = rng.choice(opinions[~is_missing], is_missing.sum())
        if self.levels is None:
            return opinions
        half = 0.5 / (self.levels - 1)
        return rng.uniform(np.maximum(opinions - half, 0), np.minimum(opinions + half, 1))

    def network_with(self, ties: Pairs) -> Network:
        """The first wave's network, with other ends for its ties. Each keeps its attributes."""
        is_turned = self.network.edges[0, 0] != self.ties_before[0, 0]  # by direction="influences"
        return replace(self.network, edges=(ties[:, ::-1] if is_turned else ties).astype(np.uint32))

    def answers(self, opinions: Floats) -> Floats:
        """What the survey would have recorded of these opinions."""
        if self.levels is not None:
            opinions = nearest_points(opinions, self.levels)
        return np.where(self.answered, opinions, np.nan)

    def seen(self, ties: Pairs) -> Keys:
        """Of these ties, those that both waves could have recorded."""
        keys = self._keys(ties)
        return keys[~np.isin(keys, self.unreported_keys)] if len(self.unreported) else keys

    @cached_property
    def unreported_keys(self) -> Keys:
        """The `unreported` pairs that could otherwise be compared, each once."""
        return np.unique(self._keys(self.unreported))

    @cached_property
    def first_ties(self) -> Keys:
        """The ties of the first wave that can be compared."""
        return self.seen(self.ties_before)

    @cached_property
    def last_ties(self) -> Keys:
        """The ties of the second wave that can be compared."""
        return self.seen(self.ties_after)

    def observed(self) -> Transition:
        """The transition in the data."""
        return self._transition(self.answers(self.after), self.last_ties)

    def simulated(self, opinions: Floats, ties: Pairs, rng: np.random.Generator) -> Transition:
        """The transition to a simulation's final opinions and ties, as the survey would see it.

        Ties are added or dropped at random until they are as many as in the data. The model has no
        say in how many there are, so it is not judged by that.
        """
        keys, wanted = self.seen(ties), len(self.last_ties)
        if len(keys) > wanted:
            keys = rng.choice(keys, wanted, replace=False)
        while len(keys) < wanted:
            pairs = rng.choice(np.flatnonzero(self.answered), (2 * (wanted - len(keys)) + 16, 2))
            fresh = np.setdiff1d(self.seen(pairs[pairs[:, 0] != pairs[:, 1]]), keys)
            keys = np.concatenate([keys, rng.permutation(fresh)[: wanted - len(keys)]])
        return self._transition(self.answers(opinions), np.sort(keys))

    def pairs(self, keys: Keys) -> Pairs:
        """Decode keys into pairs of positions."""
        return np.column_stack(np.divmod(keys, len(self.before)))

    def _transition(self, answers: Floats, last: Keys) -> Transition:
        """Sort the ties into kept, cut and made, given the `last` ones."""
        first = self.first_ties
        is_kept = np.isin(first, last, assume_unique=True)
        made = last[~np.isin(last, first, assume_unique=True)]
        kept, cut, new = map(self.pairs, (first[is_kept], first[~is_kept], made))
        return Transition(self.before, answers, self.ties_before, kept, cut, new, self.directed)

    def _keys(self, ties: Pairs) -> Keys:
        """Encode the pairs of people who answered as sorted keys, for set operations."""
        first, second = ties[self.answered[ties].all(axis=1)].T
        if not self.directed:
            first, second = np.minimum(first, second), np.maximum(first, second)
        return np.sort(first * len(self.before) + second)


def side_by_side(periods: Sequence[Period]) -> Period:
    """Several periods as one, with the people of each after those of the last."""
    sizes = [len(period.before) for period in periods]
    ties_before, ties_after, unreported = (
        renumbered([getattr(period, name) for period in periods], sizes)
        for name in ("ties_before", "ties_after", "unreported")
    )
    before = np.concatenate([period.before for period in periods])
    after = np.concatenate([period.after for period in periods])
    edges, first = ties_before.astype(np.uint32), periods[0]
    network = Network(range(len(before)), edges, is_directed=first.directed)
    return Period(network, before, after, ties_before, ties_after, unreported, first.levels)


def nearest_points(opinions: Floats, levels: int) -> Floats:
    """Round opinions to a scale of so many points, from 0 to 1."""
    return np.round(opinions * (levels - 1)) / (levels - 1)
