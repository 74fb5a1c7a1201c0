"""Which values a parameter takes in a sweep, and what the table calls them."""

import numbers
import os
import warnings
from collections.abc import Iterator, KeysView, Sequence, Set, ValuesView
from typing import Any, TypeGuard

import networkx as nx
import numpy as np

from nbcm_mesa.errors import InputError, Notice, some
from nbcm_mesa.inputs.interventions import as_argument, as_text, read_interventions, value_text
from nbcm_mesa.measures.catalog import measure_names
from nbcm_mesa.network import Network
from nbcm_mesa.parallel.workload import Label
from nbcm_mesa.parameters import Parameter, as_number, listed

_LISTS_OF_NUMBERS = ("opinions", "opinion_range", "stubborn_opinions", "scale")
_SHORT_LIST = 12  # a longer list would make an unreadable label


class ExplicitValues(list[object]):
    """Values to sweep, even where a plain list of them would be taken for one value."""


def swept_values(name: str, given: object, stock: Parameter | None) -> dict[Label, object]:
    """Each checked value under its label. `stock` is None for an argument of the user's own."""
    found: dict[Label, object] = {}
    for position, item in enumerate(_listed(name, given, stock), 1):
        value = checked(stock, item)
        label = label_of(value, position, stock)
        if label in found:
            if _is_plain(value) or value is found[label] or _is_in_label(value, stock):
                raise InputError(f"{name} has the value {label!r} twice. Keep one of them.")
            label = f"{label} {position}"
        found[label] = value
    if not found:
        raise InputError(f"{name} has no values. Give at least one, or leave it out.")
    return found


def checked(stock: Parameter | None, value: object) -> Any:
    """The value as the model takes it. Raise if one of our own arguments cannot have it."""
    value = value.item() if isinstance(value, np.generic) else value
    if stock is None:
        return value
    if stock.name == "measures":
        measure_names(value)
    if stock.name == "interventions":  # in one form, so that a folder knows them however given
        return as_argument(read_interventions(value)) or None
    return stock.check(value)


def label_of(value: object, position: int, stock: Parameter | None) -> Label:
    """What the table calls a value: a number or text itself, or else its name or position."""
    if stock and stock.name == "interventions":  # never blank, or `groupby` would drop the control
        return as_text(read_interventions(value))
    if _is_plain(value):
        return value
    if stock and stock.name == "scale":
        return ",".join(map(value_text, listed(value)))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple) and len(value) <= _SHORT_LIST and all(map(_is_plain, value)):
        return ",".join(map(str, value))
    name = value.name if isinstance(value, nx.Graph | Network) else getattr(value, "__name__", "")
    return str(name) or f"{type(value).__name__.lower()} {position}"


def _is_in_label(value: object, stock: Parameter | None) -> bool:
    """Whether these are interventions that their label tells in full."""
    if not (stock and stock.name == "interventions"):
        return False
    return all(x.is_plain for x in read_interventions(value))


def _is_plain(value: object) -> TypeGuard[Label]:
    """Whether a value can stand in a table as it is."""
    return value is None or isinstance(value, str | int | float)


def _listed(name: str, given: object, stock: Parameter | None) -> list[object]:
    """The values to sweep: the items of a list or the like, or else `given` alone."""
    if isinstance(given, ExplicitValues):
        return given
    if isinstance(given, np.ndarray) and given.ndim == 1:
        _check_array(name, stock)
    if isinstance(given, Set) and not isinstance(given, KeysView):
        items = sorted(given, key=lambda value: (as_number(value) or 0, str(value)))
        return _warn_of_split_group(name, stock, items)
    if isinstance(given, str) or not isinstance(given, Sequence | Iterator | KeysView | ValuesView):
        return [given]
    items = list(given)
    is_ours = stock is not None or name not in ("ends", "missing", "scale")
    if is_ours and could_be_one_value(name, items):
        return [items]
    return _warn_of_split_group(name, stock, items)


def _warn_of_split_group(name: str, stock: Parameter | None, items: list[object]) -> list[object]:
    """Return the items, with a warning if they look like one group of stubborn agents."""
    is_flat = all(_is_plain(x) and x is not None and not {",", ":"} & set(str(x)) for x in items)
    if name == "stubborn_agents" and stock and len(items) > 1 and is_flat:
        message = (
            f"{name} is swept, so each of {some(items)} is stubborn alone, in runs of its own. "
            "For one group, put its list into a list."
        )
        warnings.warn(message, Notice, stacklevel=2)
    return items


def could_be_one_value(name: str, items: list[object]) -> bool:
    """Whether the model takes this whole list as one value of the argument."""
    if name in ("ends", "missing"):  # "2,3" is a whole value, and "2" a part of one
        return bool(items) and all(
            _is_plain(x) and x is not None and "," not in str(x) for x in items
        )
    item_kind = str if name == "measures" else numbers.Real if name in _LISTS_OF_NUMBERS else ()
    return bool(items) and all(isinstance(item, item_kind) for item in items)


def _check_array(name: str, parameter: Parameter | None) -> None:
    """Refuse, or warn of, an array that may have been meant as values to sweep.

    `np.linspace(0, 1)` has 50 numbers, and so would pass for the values of 50 agents.
    """
    if parameter and parameter.kind not in (int, float):
        return
    remedy = f"To sweep over its numbers, give {name} as array.tolist()."
    if parameter and not parameter.per_agent:
        raise InputError(f"{name} is an array, which is one value. {remedy}")
    meaning = "gives each agent a value" if parameter else "is passed whole"
    message = f"{name} is an array, so it {meaning} ([array] says so). {remedy}"
    warnings.warn(message, Notice, stacklevel=2)
