"""Overloads of Python's built-ins, parts of its standard library, and NumPy, in plain Python.

Python never runs these functions: the compiler inlines them. Each must give the bits that the real
one gives, and where it cannot, `fall_back` or `raise`: Python then does that tick. An overload
without a docstring behaves as the function that its decorator names.
"""

from nbcm_mesa.compiler import calls, operators  # noqa: F401 (each registers itself)
from nbcm_mesa.compiler.library import (  # noqa: F401
    array_functions,
    arrays,
    heaps,
    iteration,
    mappings,
    numbers,
    random,
    records,
    sequences,
    sets,
    short_arrays,
    sums,
)
