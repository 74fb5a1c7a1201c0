"""Noticing that a user has changed a rule, so that the kernel never runs in its place."""

import inspect
import operator
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)
_STOCK: dict[type, Any] = {}


class Watched:
    """Tells its model when a method is replaced on one object, as in `agent.accepts = ...`."""

    model: Any

    def __setattr__(self, name: str, value: Any) -> None:
        if callable(value) and inspect.isfunction(getattr(type(self), name, None)):
            self.model._patched = True
        super().__setattr__(name, value)


def stock(cls: Class) -> Class:
    """Note the public methods of a class whose work the kernel can do."""
    read = operator.attrgetter(*(name for name in vars(cls) if not name.startswith("_")))
    _STOCK[cls] = read, read(cls)
    return cls


def keeps_stock_methods(cls: type, base: type) -> bool:
    """Whether `cls` leaves every public method of a `stock` class as this package wrote it."""
    read, methods = _STOCK[base]
    return read(cls) == methods
