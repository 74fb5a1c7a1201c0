"""Overloads of `random.Random` and NumPy's Generator, with the same draws and the same end state.

`random.Random` is plain Python over two methods, so only those are here. NumPy's generator runs
NumPy's own C functions on its own state.
"""

import _random
import math
import operator
import random
from collections.abc import Callable
from typing import Any

import numpy as np

from nbcm_mesa.compiler import heap
from nbcm_mesa.compiler.ffi import bit_generator_address, c_draw
from nbcm_mesa.compiler.intrinsics import fall_back, refuse, refuse_object
from nbcm_mesa.compiler.library.arrays import READ_ONLY, array_of, as_array, flat, whole_number
from nbcm_mesa.compiler.library.numbers import finite
from nbcm_mesa.compiler.library.sequences import Item
from nbcm_mesa.compiler.python_state import python_value
from nbcm_mesa.compiler.registry import accessor, attribute, overload, unchecked

_WORDS, _SHIFT = 624, 397  # of the Mersenne Twister (Matsumoto and Nishimura 1998)
_FLOYD_POPULATION, _FLOYD_SHARE = 10_000, 50  # past both, NumPy samples in another way
Generator = np.random.Generator


@accessor
def twister_state(generator: random.Random, state: list[int] | None = None) -> list[int]:
    """Get the Mersenne Twister's words and its position among them, after setting any given."""
    if state is not None:
        _random.Random.setstate(generator, tuple(state))
    return list(_random.Random.getstate(generator))


@unchecked
def _next_word(generator: random.Random) -> int:
    """Draw the Mersenne Twister's next 32 bits. The constants are those of MT19937."""
    state = python_value(generator, twister_state, True)
    at = heap.item_at(state, _WORDS)
    if at >= _WORDS:
        at = 0
        for index in range(_WORDS):
            following = heap.item_at(state, index + 1 if index + 1 < _WORDS else 0)
            mixed = heap.item_at(state, index) & 0x80000000 | following & 0x7FFFFFFF
            far = heap.item_at(state, index + _SHIFT - _WORDS * (index + _SHIFT >= _WORDS))
            heap.put_at(state, index, far ^ mixed >> 1 ^ 0x9908B0DF * (mixed & 1))
    heap.put_at(state, _WORDS, at + 1)
    word = heap.item_at(state, at)
    word ^= word >> 11
    word ^= word << 7 & 0x9D2C5680
    word ^= word << 15 & 0xEFC60000
    return word ^ word >> 18


@overload(_random.Random.random)
@unchecked
def _uniform(generator: random.Random) -> float:
    bits = 0
    for dropped in range(5, 7):  # 27 bits of one word and 26 of the next, as in CPython
        bits = bits << 26 | _next_word(generator) >> dropped
    return bits * 2.0**-53


@overload(_random.Random.getrandbits)
def _bits(generator: random.Random, count: int) -> int:
    if not 0 < operator.index(count) <= 32:
        fall_back("it drew from more than four billion numbers")
    return _next_word(generator) >> 32 - operator.index(count)


# NumPy's generator


def _draw(generator: Generator, name: str, result: type, *arguments: float) -> Any:
    return c_draw(name, result, python_value(generator, bit_generator_address), *arguments)


def _generator_method(function: Callable[..., Any]) -> Callable[..., Any]:
    """Register a function as the Generator's method of the same name."""

    def bound(generator: Generator) -> Callable[..., Any]:
        return lambda *given, **named: function(generator, *given, **named)

    attribute(Generator, function.__name__.strip("_"))(bound)
    return function


def _one_or_many(size: int | None, draw: Callable[[], object], scalar: type = np.float64) -> Any:
    """Draw one number, or an array of `size` of them."""
    if size is not None and whole_number(size) < 0:
        raise ValueError
    return draw() if size is None else array_of([draw() for _ in range(size)], scalar)


def _floats(rng: Generator, name: str, size: int | None, *parameters: float) -> Any:
    return _one_or_many(size, lambda: _draw(rng, name, float, *parameters))


def _positive(number: float, may_be_zero: bool = True) -> float:
    """Check a distribution's parameter as NumPy does, which also rejects −0.0."""
    if math.copysign(1.0, finite(float(number))) < 0 or not (number or may_be_zero):
        raise ValueError
    return float(number)


@_generator_method
def _random_(rng: Generator, size: int | None = None) -> Any:
    return _floats(rng, "random_standard_uniform", size)


@_generator_method
def uniform(rng: Generator, low: float = 0.0, high: float = 1.0, size: int | None = None) -> Any:
    return _floats(rng, "random_uniform", size, float(low), _positive(float(high) - float(low)))


@_generator_method
def normal(rng: Generator, loc: float = 0.0, scale: float = 1.0, size: int | None = None) -> Any:
    return _floats(rng, "random_normal", size, float(loc), _positive(scale))


@_generator_method
def standard_normal(rng: Generator, size: int | None = None) -> Any:
    return _floats(rng, "random_standard_normal", size)


@_generator_method
def lognormal(
    rng: Generator, mean: float = 0.0, sigma: float = 1.0, size: int | None = None
) -> Any:
    return _floats(rng, "random_lognormal", size, float(mean), _positive(sigma))


@_generator_method
def laplace(rng: Generator, loc: float = 0.0, scale: float = 1.0, size: int | None = None) -> Any:
    return _floats(rng, "random_laplace", size, float(loc), _positive(scale))


@_generator_method
def exponential(rng: Generator, scale: float = 1.0, size: int | None = None) -> Any:
    return _floats(rng, "random_exponential", size, _positive(scale))


@_generator_method
def gamma(rng: Generator, shape: float, scale: float = 1.0, size: int | None = None) -> Any:
    return _floats(rng, "random_gamma", size, _positive(shape), _positive(scale))


@_generator_method
def beta(rng: Generator, a: float, b: float, size: int | None = None) -> Any:
    return _floats(rng, "random_beta", size, _positive(a, False), _positive(b, False))


@_generator_method
def poisson(rng: Generator, lam: float = 1.0, size: int | None = None) -> Any:
    if _positive(lam) > 1e18:  # near NumPy's own limit, which Python then applies
        raise ValueError
    return _one_or_many(size, lambda: _draw(rng, "random_poisson", int, float(lam)), np.int64)


@_generator_method
def binomial(rng: Generator, n: int, p: float, size: int | None = None) -> Any:
    if operator.index(n) < 0 or _positive(p) > 1:
        raise ValueError
    setup = [0] * 32  # room for the C function's notes, which an empty first word marks as unset
    arguments = float(p), operator.index(n), heap.address_of(setup)
    return _one_or_many(size, lambda: _draw(rng, "random_binomial", int, *arguments), np.int64)


@_generator_method
def integers(
    rng: Generator,
    low: int,
    high: int | None = None,
    size: int | None = None,
    endpoint: bool = False,
) -> Any:
    first = 0 if high is None else operator.index(low)
    span = operator.index(low if high is None else high) - first - (not endpoint)
    if span < 0:
        raise ValueError
    draw = lambda: np.int64(_draw(rng, "random_bounded_uint64", int, first, span, 0, 0))  # noqa: E731
    return _one_or_many(size, draw, np.int64)


@_generator_method
def choice(
    rng: Generator, a: Any, size: int | None = None, replace: bool = True, p: Any = None
) -> Item:
    if not hasattr(a, "__len__"):
        places = _chosen_indices(rng, operator.index(a), size, replace, p)
        return places[0] if size is None else array_of(places, np.int64)
    if not isinstance(a, (list, tuple, range, np.ndarray)):
        refuse_object(a, "it gives self.rng.choice something else than a list")
    items = list(a)
    if not heap.may_hold(items, (float, int, np.generic)):
        if size is not None or heap.may_hold(items, (list, tuple, np.ndarray)):
            remedy = "Draw their positions in the same way, from len(items), and look those up."
            refuse("it has self.rng.choice make an array of agents, text or lists", remedy)
        chosen = items[_chosen_indices(rng, len(items), None, replace, p)[0]]
        is_text = isinstance(chosen, str) and all(isinstance(item, str) for item in items)
        return np.str_(chosen) if is_text else chosen
    row = as_array(items)
    places = _chosen_indices(rng, len(row), size, replace, p)
    return row[places[0]] if size is None else array_of([row[at] for at in places], row.scalar)


def _chosen_indices(
    rng: Generator, count: int, size: int | None, replace: bool, probabilities: Any
) -> list[int]:
    """Draw `size` indices below `count`, or else one, as `Generator.choice` does."""
    wanted = 1 if size is None else whole_number(size)
    if count <= 0 or wanted < 0 or (wanted > count and not replace):
        raise ValueError
    if probabilities is None:
        if replace:
            return [int(rng.integers(count)) for _ in range(wanted)]
        return _distinct_indices(rng, count, wanted)
    # This is stricter than NumPy, so Python decides the close cases.
    shares = np.array(probabilities, float)
    if len(shares) != count or np.min(shares) < 0 or not abs(np.sum(shares) - 1) < 1e-8:
        raise ValueError
    if not replace and sum(int(share > 0) for share in shares) < wanted:
        raise ValueError
    chosen: list[int] = []
    while len(chosen) < wanted:  # without replacement, each round makes up for the last's repeats
        bounds = np.cumsum(shares)
        for _ in range(wanted - len(chosen)):
            drawn = rng.random()
            index = sum(int(bound / bounds[-1] <= drawn) for bound in bounds)
            if replace or index not in chosen:
                chosen.append(index)
                shares[index] = 0.0
    return chosen


def _distinct_indices(rng: Generator, count: int, wanted: int) -> list[int]:
    """Draw a sample by Floyd's algorithm, and shuffle it."""
    if count > _FLOYD_POPULATION and wanted > count // _FLOYD_SHARE:
        fall_back("it drew a large sample without replacement from self.rng")
    taken: dict[int, None] = dict()  # noqa: C408 (a real one from the start)
    for last in range(count - wanted, count):
        index = int(rng.integers(last + 1))
        taken[last if index in taken else index] = None
    chosen = list(taken)
    for last in range(wanted - 1, 0, -1):
        index = int(rng.integers(last + 1))
        chosen[last], chosen[index] = chosen[index], chosen[last]
    return chosen


@_generator_method
def shuffle(rng: Generator, items: list[Item]) -> None:
    if not (isinstance(items, list) or hasattr(items, "scalar")):
        refuse("it shuffles something else than a list or a row of numbers")
    if getattr(items, "flags", 0) & READ_ONLY:  # also an opinion, whose items can be set
        raise ValueError
    for index in range(len(items) - 1, 0, -1):
        other = _draw(rng, "random_interval", int, index)
        items[index], items[other] = items[other], items[index]


@_generator_method
def permutation(rng: Generator, given: Any) -> Any:
    row = flat(given).copy() if hasattr(given, "__len__") else np.arange(given)
    rng.shuffle(row)
    return row
