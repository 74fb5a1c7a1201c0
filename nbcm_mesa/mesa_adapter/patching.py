"""Detecting a method that is replaced on one object, which compiled code would not see."""

import inspect
from typing import TYPE_CHECKING

from nbcm_mesa.mesa_adapter.internals import internals_of

if TYPE_CHECKING:
    from nbcm_mesa.model import AnyModel

_PATCHED = "a method was replaced on a single agent or scheduler. Override it in a subclass."


class PatchDetector:
    """A base of agents and schedulers that sends the run to Python once a method is replaced."""

    model: "AnyModel"

    if not TYPE_CHECKING:  # or a type checker would take any misspelt attribute

        def __setattr__(self, name: str, value: object) -> None:
            is_method = name == "__class__" or inspect.isfunction(getattr(type(self), name, None))
            if is_method and callable(value):
                internals_of(self.model).obstacle = _PATCHED
            super().__setattr__(name, value)
