"""Noticing that a user has changed a rule, so that the kernel never runs in its place."""

import inspect
from typing import Any


class Watched:
    """Tells its model when a method is replaced on one object, as in `agent.accepts = ...`."""

    model: Any

    def __setattr__(self, name: str, value: Any) -> None:
        if callable(value) and inspect.isfunction(getattr(type(self), name, None)):
            self.model._patched = True
        super().__setattr__(name, value)


def keeps_stock_methods(cls: type, stock: type) -> bool:
    """Whether `cls` leaves every public method of `stock` as this package wrote it."""
    return all(
        getattr(getattr(cls, name), "__globals__", {}).get("__name__") == stock.__module__
        for name in vars(stock)
        if not name.startswith("_") and callable(getattr(stock, name))
    )
