"""The Notices for arguments that are valid, but unlikely to do what the user meant."""

import contextlib
import contextvars
import warnings
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from nbcm_mesa import catalog
from nbcm_mesa.errors import Notice
from nbcm_mesa.mesa_adapter import unused
from nbcm_mesa.mesa_adapter.signature import stock_parameters
from nbcm_mesa.parameters import PARAMETERS, as_number

if TYPE_CHECKING:
    from nbcm_mesa.mesa_adapter.internals import Internals

_WIDE = 4  # as from 1 to 5, where the default ε does not reach the next answer
_NARROW = 0.25  # here the default tolerance ends runs early. On a wide scale it is only stricter
_IS_SILENT = contextvars.ContextVar("is_silent", default=False)


@contextlib.contextmanager
def silence() -> Iterator[None]:
    """Give none of these Notices, while the package sets arguments of its own accord."""
    token = _IS_SILENT.set(True)
    try:
        yield
    finally:
        _IS_SILENT.reset(token)


def warn_of_unused(internals: "Internals", values: dict[str, object]) -> None:
    """Give a Notice for each of these arguments that is not at its default, and does nothing."""
    if _IS_SILENT.get():
        return
    for name, reason in unused.unused_by_our_rules(internals).items():
        if name in values and not _is_default(internals, name, values[name]):
            if unused.has_own_rules(internals):
                return
            warnings.warn(f"{name} has no effect on this run: {reason}.", Notice, stacklevel=4)


def warn_of_dropped_rules(internals: "Internals") -> None:
    """Give a Notice if a user's class replaces a published model's own, and does not extend it."""
    record = catalog.record_of(type(internals.model))
    if record.name not in catalog.PUBLISHED or _IS_SILENT.get():
        return
    for role in ("agent_class", "scheduler_class"):
        own, given = catalog.default_of(record.name, role), internals.arguments[role]
        if isinstance(own, type) and not issubclass(given, own):
            message = (
                f"{given.__name__} replaces the rules that {record.name} has in its own {role}. To "
                f"keep them, derive it from {own.__module__}.{own.__name__}."
            )
            warnings.warn(message, Notice, stacklevel=4)


def _is_default(internals: "Internals", name: str, value: object) -> bool:
    cls = type(internals.model)
    known = cls.__signature__.parameters
    if _is_same(value, (known if name in known else PARAMETERS)[name].default):
        return True
    # A class may have taken the name for an argument of its own, and left ours as it was.
    is_ours_at_default = name in PARAMETERS and _is_same(value, PARAMETERS[name].default)
    return is_ours_at_default and name not in stock_parameters(cls)  # last, since it is slow


def _is_same(value: object, default: object) -> bool:
    if value is default:
        return True
    return (isinstance(value, str) or as_number(value) is not None) and value == default


def warn_of_unscaled_defaults(internals: "Internals", given: Collection[str]) -> None:
    """Give a Notice for default distances, made for 0 to 1, that are far off for the scale."""
    if _IS_SILENT.get():  # a saved run gets its distances only after it is built
        return
    space = internals.state.space
    if not space.is_bounded or _NARROW < space.width < _WIDE or unused.has_own_rules(internals):
        return
    idle = unused.unused_arguments(internals)
    names = ("epsilon", "zeta") if space.width >= _WIDE else ("epsilon", "zeta", "tolerance")
    defaults = {x: PARAMETERS[x].default for x in names if x not in given and x not in idle}
    if defaults:
        now = ", ".join(f"{name}={value:g}" for name, value in defaults.items())
        fit = ", ".join(f"{name}={value * space.width:g}" for name, value in defaults.items())
        message = (
            f"The defaults are made for opinions from 0 to 1, and do not change with the scale: "
            f"{now}. From {space.low:g} to {space.high:g}, the same proportion is {fit}."
        )
        warnings.warn(message, Notice, stacklevel=4)
