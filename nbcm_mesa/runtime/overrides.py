"""Noticing that a user has changed a rule, so that the kernel never runs in its place."""

import difflib
import inspect
import operator
import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from nbcm_mesa.errors import InputError, Notice

Class = TypeVar("Class", bound=type)


class Watched:
    """Tells its model when a method is replaced on one object, as in `agent.accepts = ...`."""

    model: Any

    def __setattr__(self, name: str, value: Any) -> None:
        if callable(value) and (
            name == "__class__" or inspect.isfunction(getattr(type(self), name, None))
        ):
            self.model._patched = True
        super().__setattr__(name, value)


def stock(*names: str) -> Callable[[Class], Class]:
    """Note the members whose work the kernel can do: those named, or all its public ones."""

    def note(cls: Any) -> Any:
        read = operator.attrgetter(*names or (key for key in vars(cls) if not key.startswith("_")))
        cls._stock_members = read, read(cls)
        return cls

    return note


def keeps_stock_methods(cls: Any) -> bool:
    """Whether `cls` leaves the members that `stock` noted as this package wrote them."""
    read, members = cls._stock_members
    return read(cls) == members


def question_misspellings(cls: type, base: type) -> None:
    """A method that is one slip away from a verb would never be called."""
    verbs = [name for name in vars(base) if not name.startswith("_")]
    for name in vars(cls).keys() - dir(base) if cls is not base else ():
        for verb in difflib.get_close_matches(name, verbs, n=1, cutoff=0.85):
            if verb not in vars(cls) and not name.startswith("_"):
                message = f"The model never calls {cls.__name__}.{name}. Did you mean {verb}?"
                warnings.warn(message, Notice, stacklevel=2)


def refuse_overrides(cls: type, base: type, names: Iterable[str], remedy: str) -> None:
    """For members that only show the engine's arrays. `remedy` may use {name}."""
    for name in names:
        if getattr(cls, name, None) is not getattr(base, name, None):
            raise InputError(
                f"{cls.__name__} defines {name}, which the engine would not see. "
                + remedy.format(name=name)
            )
