"""Who is stubborn, and at which opinion."""

import math
import warnings
from fractions import Fraction

import numpy as np

from nbcm_mesa.errors import InputError, Notice
from nbcm_mesa.network import Floats
from nbcm_mesa.parameters import as_number, listed


def make_stubborn(opinions: Floats, share: float, held: object, rng: np.random.Generator) -> Floats:
    """Pick the nearest whole number of agents, deal `held` out to them, and mark them with 1.

    A larger share picks the same agents and more, so shares can be compared from one start.
    """
    count = math.floor(Fraction(str(share)) * len(opinions) + Fraction(1, 2))
    chosen = rng.permutation(len(opinions))[:count]
    if held is not None:
        values = [as_number(value) for value in listed(held)]
        if not values or not all(value is not None and 0 <= value <= 1 for value in values):
            raise InputError(
                f"stubborn_opinions must be numbers between 0 and 1, such as '0,1', not {held!r}."
            )
        if not share:
            message = "stubborn_opinions has no effect without a share, such as stubborn=0.1."
            warnings.warn(message, Notice, stacklevel=2)
        opinions[chosen] = np.resize(np.array(values), count)
    marks = np.zeros(len(opinions))
    marks[chosen] = 1
    return marks
