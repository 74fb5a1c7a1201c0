"""How a refusal words its cause, and what it advises.

Advice must leave the model as it is. Where that holds only for some models, it says for which.
"""

import collections
import dataclasses
import enum
import types

import numpy as np

from nbcm_mesa.authorship import is_extension, module_of
from nbcm_mesa.compiler.layouts import DATA_REMEDY, TypeMismatch

CONTAINERS = list, dict, set, frozenset, collections.deque, np.ndarray
NO_REMEDY = "docs/extending.md lists what is compiled."
REPORT_REMEDY = "Please report this."
NESTING_REMEDY = "Keep them all in one list, and refer to each by its position there."
REDEFINED_REMEDY = "Build the model again, after the last definition of that class."
SET_REMEDY = "If its order plays no part in the model, keep the members as a dictionary's keys."
# By the beginning of the full name of a function or class.
_REMEDIES = {
    "builtins.print": "Keep the value in an attribute, and print it in the model's step.",
    "itertools.count": "Keep a whole number in an attribute, and raise it at each use.",
    "numpy.random.Generator": NO_REMEDY,
    "numpy.random": "Draw from self.rng, which has the same distributions and follows the seed.",
    "statistics.stdev": "np.std(values, ddof=1) differs only in rounding.",
    "statistics.pstdev": "np.std(values) differs only in rounding.",
    "statistics.variance": "np.var(values, ddof=1) differs only in rounding.",
    "statistics.pvariance": "np.var(values) differs only in rounding.",
    "pandas": (
        "pandas is not compiled. Keep each column that the rules use as its to_dict(), or as its "
        "to_numpy() if you go by position, and make any later change there."
    ),
    "networkx": (
        "NetworkX is not compiled. Keep a graph of your own as nx.to_dict_of_lists gives it, and "
        "its attributes in dictionaries, and make any later change there."
    ),
}
_USES = {
    "__getitem__": "it looks something up in",
    "__setitem__": "it sets an item of",
    "__contains__": "it looks for something in",
    "__iter__": "it goes through",
    "__len__": "it takes the length of",
}


def one(noun: str) -> str:
    """Put "a" or "an" before the name of a class."""
    return f"{'an' if noun[:1].lower() in 'aeio' else 'a'} {noun}"


def use_of(member: str, cls: type) -> str:
    """Say that the code uses a member of a class. A special method goes by what it does."""
    return f"{_USES.get(member, f'it uses {member} of')} {one(cls.__name__)}"


def is_plain_class(definition: object) -> bool:
    """Whether it is a user's class that is no dataclass, and could be made one."""
    return (
        isinstance(definition, type)
        and all(map(is_extension, definition.__mro__[:-1]))
        and not (definition is object or dataclasses.is_dataclass(definition))
    )


def remedy_for(definition: object, default: str = NO_REMEDY) -> str:
    """Advise on a function or class that is not compiled."""
    if is_plain_class(definition):
        return "If it only holds values, make it a @dataclass(eq=False) with those as its fields."
    home = module_of(getattr(definition, "__objclass__", definition))
    name = f"{home}.{getattr(definition, '__qualname__', '')}".replace("._generator.", ".")
    return next((text for start, text in _REMEDIES.items() if name.startswith(start)), default)


def misfit_of(value: object) -> TypeMismatch:
    """Say why a value has no compiled form."""
    if type(value) is np.ndarray:
        if value.dtype.kind in "OUS":
            return TypeMismatch("holds an array of text or objects", "Keep its tolist().")
        if value.ndim not in (1, 2):
            return TypeMismatch(f"holds an array of {value.ndim} dimensions", "Keep its tolist().")
    if isinstance(value, np.ndarray | np.number):
        remedy = "Only float64, int64 and bool are compiled, which may round or overflow otherwise."
        return TypeMismatch(f"holds NumPy's {value.dtype}", remedy)
    if isinstance(value, enum.Enum):
        cause = f"holds a member of {type(value).__name__}, which is no plain Enum"
        return TypeMismatch(cause, "Unless you calculate with its members, derive it from Enum.")
    if isinstance(value, types.FunctionType | types.BuiltinFunctionType | types.MethodType):
        return TypeMismatch("holds a function", "Keep a label instead, and choose the call by it.")
    return TypeMismatch(f"holds {one(type(value).__name__)}", remedy_for(type(value), DATA_REMEDY))
