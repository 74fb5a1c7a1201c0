"""The opinion space: how many topics there are, their scale, and how distance is measured."""

import ctypes
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np

from nbcm_mesa import rules
from nbcm_mesa.parameters import UNBOUNDED, UNIT_SCALE, as_number, diameter_of
from nbcm_mesa.state.buffers import Floats, c_struct
from nbcm_mesa.state.vectors import as_vector, tabulate

LARGEST_OPINION = 1e150  # where there is no scale. The squares of distances must stay finite
_ROUNDING = 1e-11  # of the scale's ends: a mean can pass an end other than 0 or 1 by less
_NORM_ORDERS = {"euclidean": 2, "manhattan": 1, "chebyshev": math.inf}


@c_struct
class _Sizes(ctypes.Structure):
    """A copy of a Space's numbers, for compiled code to read at run time."""

    low: float
    width: float
    least: float
    most: float
    magnitude: float
    rounding: float
    diameter: float
    farthest: float


class Space:
    """The set of all possible opinions. Each is a number, or with several topics an array.

    Attributes
    ----------
    topics, metric, scale
        The model's arguments.
    low, high, width : float
        Of the scale. Where there is none, they are those of the start, from −1 to 1.
    least, most : float
        The limits of a topic's value: the scale's ends, or else very large numbers.
    diameter : float
        The largest distance, which is infinite where there is no scale.
    magnitude, rounding, farthest : float
        The largest size of a value, how far rounding may take one off the scale, and the largest
        distance that this allows.
    """

    def __init__(
        self,
        topics: int = 1,
        metric: str = "euclidean",
        scale: tuple[float, float] | str = UNIT_SCALE,
    ) -> None:
        self.topics, self.metric, self.scale = topics, metric, scale
        self.is_bounded, self.has_unit_scale = scale != UNBOUNDED, scale == UNIT_SCALE
        self.low, self.high = (-1.0, 1.0) if isinstance(scale, str) else scale
        self.width = self.high - self.low
        self.diameter = diameter_of({"topics": topics, "metric": metric, "scale": scale})
        self.magnitude = max(-self.low, self.high) if self.is_bounded else LARGEST_OPINION
        self.rounding = 0.0 if self.has_unit_scale else _ROUNDING * self.magnitude
        self.farthest = (
            1.0 if self.is_unit_line else self.diameter + topics * _ROUNDING * self.magnitude
        )
        self.least, self.most = (
            (self.low, self.high) if self.is_bounded else (-LARGEST_OPINION, LARGEST_OPINION)
        )
        self._norm: Callable[[Floats], float] = getattr(rules, metric)
        self._sizes = _Sizes(*(getattr(self, name) for name in inspect.get_annotations(_Sizes)))

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Space":
        """The space that a model's checked arguments describe."""
        return cls(arguments["topics"], arguments["metric"], arguments["scale"])

    @property
    def is_unit_line(self) -> bool:
        """Whether this is the paper's space: one number from 0 to 1."""
        return self.topics == 1 and self.has_unit_scale

    @property
    def range(self) -> str:
        """What each topic's value must be, in words."""
        if not self.is_bounded:
            return f"finite (below {LARGEST_OPINION:g} in size)"
        return f"between {self.low:g} and {self.high:g}"

    @property
    def description(self) -> str:
        """What an opinion must be, in words."""
        if self.topics > 1:
            return f"{self.topics} numbers, each {self.range}"
        return f"a number {'' if self.is_bounded else 'that is '}{self.range}"

    # One opinion. These are compiled.

    @property
    def sizes(self) -> "Space | _Sizes":
        """Its numbers. Off the unit scale they are variables, so one program serves all scales."""
        return self if self.has_unit_scale else self._sizes

    def per_topic(self, value: Callable[[], float]) -> float:
        """Make an opinion from one call of `value` for each topic."""
        return (
            value() if self.topics == 1 else cast(float, tabulate(self.topics, lambda _: value()))
        )

    @property
    def origin(self) -> float:
        """The opinion that is 0 on every topic, from which sums begin."""
        return self.per_topic(lambda: 0.0)

    def norm(self, difference: float) -> float:
        """The length of a difference of two opinions, or of one of its topics."""
        if self.topics > 1 and isinstance(difference, np.ndarray):
            return self._norm(difference)
        return abs(difference)

    def is_number(self, opinion: float) -> bool:
        """Whether this is not the NaN that stands for no opinion."""
        first = opinion if self.topics == 1 else cast(Floats, opinion)[0]
        return bool(first == first)

    def distance(self, own: float, other: float, neighborhood: float, sigma: float) -> float:
        """`rules.distance` by this space's metric."""
        return rules.distance(own, other, neighborhood, sigma, self.norm)

    def contains(self, value: float | None) -> bool:
        """Whether a value is an opinion, but for rounding."""
        if self.topics == 1:
            return value is not None and self._is_on_scale(value)
        if (vector := as_vector(value, self.topics)) is None:
            return False
        is_inside = True
        for number in vector:
            is_inside = is_inside & self._is_on_scale(float(number))
        return is_inside

    def _is_on_scale(self, number: float) -> bool:
        sizes = self.sizes
        return sizes.least - sizes.rounding <= number <= sizes.most + sizes.rounding

    def as_opinion(self, value: object) -> float | None:
        """Convert a value to an opinion. None if it is not one."""
        found = as_number(value) if self.topics == 1 else cast(float, as_vector(value, self.topics))
        if found is None or not self.contains(found):
            return None
        return found if self.has_unit_scale else self.clip(found)

    def clip(self, opinion: float) -> float:
        """Put an opinion that rounding has taken off the scale back on it."""
        if self.topics == 1:
            return self._clip(opinion)
        vector = cast(Floats, opinion)
        return cast(float, tabulate(self.topics, lambda topic: self._clip(float(vector[topic]))))

    def _clip(self, number: float) -> float:
        clipped = min(max(number, self.sizes.least), self.sizes.most)
        return clipped if self.has_unit_scale else clipped + 0.0  # −0.0 becomes 0.0

    def at_share(self, share: float) -> float:
        """The value that lies this share of the way from the scale's low end to its high one."""
        sizes = self.sizes
        return share if self.has_unit_scale else self._clip(sizes.low + sizes.width * share)

    # Many opinions, with the topics along the last axis

    def shape(self, size: int) -> tuple[int, ...]:
        """The shape of an array of so many opinions."""
        return (size,) if self.topics == 1 else (size, self.topics)

    def lengths(self, differences: Floats) -> Floats:
        """The `norm` of each difference of opinions."""
        if self.topics == 1:
            return abs(differences)
        return np.linalg.norm(differences, _NORM_ORDERS[self.metric], axis=-1)

    def stretch(self, shares: Floats) -> Floats:
        """Map values from [0, 1] onto the scale, as `at_share` does."""
        if self.has_unit_scale:
            return shares
        return np.clip(self.low + self.width * shares, self.low, self.high)


UNIT_LINE = Space()
