"""The models' signature, from the table of parameters."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec

from nbcm_mesa.errors import unknown
from nbcm_mesa.parameters import PARAMETERS, Parameter

_Arguments = ParamSpec("_Arguments")


def full_signature(cls: type) -> inspect.Signature:
    """A model class's own arguments, and those that its `**keywords` pass on.

    `mesa.batch_run` overwrites the `rng` argument of a class whose signature shows no `seed`, so
    a subclass's signature has to show it too.
    """
    found: dict[str, inspect.Parameter] = {}
    for base in cls.__mro__:
        if base.__module__.startswith("nbcm_mesa."):
            if "__init__" not in vars(base):
                continue
            for name, parameter in PARAMETERS.items():
                kind = inspect.Parameter.KEYWORD_ONLY
                found.setdefault(name, inspect.Parameter(name, kind, default=parameter.default))
            break
        if "__init__" in vars(base):
            own = list(inspect.signature(vars(base)["__init__"]).parameters.values())[1:]
            for item in own:
                if item.kind not in (item.VAR_POSITIONAL, item.VAR_KEYWORD):
                    found.setdefault(item.name, item.replace(kind=item.KEYWORD_ONLY))
            if not any(item.kind is item.VAR_KEYWORD for item in own):
                break
    return inspect.Signature(list(found.values()))


def stock_parameters(cls: type) -> dict[str, Parameter]:
    """The parameters that have our meaning for this class, whose own may share a late name."""
    own = {
        name
        for base in cls.__mro__
        if "__init__" in vars(base) and not base.__module__.startswith(("nbcm_mesa.", "mesa."))
        for name in inspect.signature(vars(base)["__init__"]).parameters
    }
    return {name: p for name, p in PARAMETERS.items() if not (p.late and name in own)}


def naming_misspelt_arguments(init: Callable[_Arguments, None]) -> Callable[_Arguments, None]:
    """In place of Python's TypeError, an InputError that gives the nearest name."""

    @functools.wraps(init)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> None:
        for name in keywords:
            if name not in PARAMETERS and name != "scenario":
                raise unknown("argument", name, PARAMETERS)
        init(*arguments, **keywords)

    return checked
