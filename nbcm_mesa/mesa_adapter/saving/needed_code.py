"""Which of a user's classes, formulas and reporters a saved run needs, and who supplies them.

What the model's class refers to is found there again, and a reporter given as text is in the file.
The user passes the rest.
"""

import contextlib
import os
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from nbcm_mesa.authorship import is_shipped, is_stock
from nbcm_mesa.errors import InputError, Notice
from nbcm_mesa.mesa_adapter.collector import reporters_by_name
from nbcm_mesa.mesa_adapter.internals import Internals
from nbcm_mesa.mesa_adapter.saving.attributes import Reader, Writer
from nbcm_mesa.mesa_adapter.saving.own_code import MissingCode, OwnCode
from nbcm_mesa.mesa_adapter.signature import defaults_of

RULES = ("agent_class", "scheduler_class", "distance", "compromise")
REPORTERS = ("model_reporters", "agent_reporters")
FilePath = str | os.PathLike[str]


def rules_in_use(internals: Internals) -> dict[str, object]:
    """The classes and formulas that the model would not have by itself, by argument."""
    model, defaults = internals.model, defaults_of(type(internals.model))
    used = {**internals.arguments, "scheduler_class": type(model.scheduler)}

    def is_default(name: str) -> bool:
        if defaults.get(name) is None:
            return used[name] is None or is_stock(used[name])
        return is_shipped(used[name]) and used[name] is defaults[name]

    return {name: used[name] for name in RULES if not is_default(name)}


def code_names(internals: Internals) -> dict[str, str]:
    """Name the user's own classes, functions and reporters that the run needs."""
    model = internals.model
    used = {} if is_shipped(type(model)) else {"model_class": type(model)}
    names = {
        name: getattr(value, "__name__", repr(value))
        for name, value in (used | rules_in_use(internals)).items()
    }
    for name in REPORTERS:
        if reporters := getattr(model.datacollector, name):
            names[name] = ",".join(reporters)
    return names


def supplied(
    internals: Internals, writer: Writer, new_writer: Callable[[OwnCode], Writer]
) -> dict[str, object]:
    """The plain form of the code that need not be passed again, and None for the rest."""
    model = internals.model
    of_the_class = OwnCode([type(model)])

    def plain(value: object, is_formula: bool = False) -> object:
        if not (callable(value) or isinstance(value, str)):
            return None
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            (trial := new_writer(of_the_class)).code(value, "")
            # A formula is rebuilt before the attributes, so it could not share a list with one.
            if not is_formula or all(x[0] in ("cell", "array", "view") for x in trial.table):
                return writer.code(value, "")
        return None

    collector, queue = model.datacollector, internals.interventions
    of_agents = reporters_by_name(internals.arguments["agent_reporters"])
    return {
        **{name: plain(value, True) for name, value in rules_in_use(internals).items()},
        "model_reporters": [[name, plain(x)] for name, x in collector.model_reporters.items()],
        "agent_reporters": [[x, plain(of_agents.get(x))] for x in collector.agent_reporters],
        "interventions": [plain(x.value) if callable(x.value) else None for x in queue.pending],
    }


def check_passed(path: FilePath, saved: Mapping[str, Any], given: Mapping[str, object]) -> None:
    """Raise if the model's class is needed and not `given`, and warn of code of another name."""
    used, found = saved["code"], saved["supplied"]
    if "model_class" in used and given.get("model_class") is None:
        complete = {x for x in REPORTERS if x in found and all(y for _, y in found[x])}
        complete |= {name for name in RULES if found.get(name)}
        raise _pass_again(
            path, {x: used[x] for x in used if x not in complete and not given.get(x)}
        )
    for name in used.keys() & {"model_class", *RULES}:
        if (now := getattr(given.get(name), "__name__", used[name])) != used[name]:
            message = f"{path} was run with {name}={used[name]}, and goes on with {now}."
            warnings.warn(message, Notice, stacklevel=4)


def _pass_again(path: FilePath, missing: Mapping[str, str]) -> MissingCode:
    return MissingCode(
        f"{path} was run with your own code, which a file does not hold. In Python, pass it "
        f"again: load(path, {', '.join(f'{name}={text}' for name, text in missing.items())})."
    )


def _found(reader: Reader, plain: object) -> object:
    """The code or text that `supplied` gave, or None if the user's code no longer has it."""
    with contextlib.suppress(MissingCode):
        if callable(value := reader.code(plain)) or isinstance(value, str):
            return value
    return None


def rules(
    path: FilePath,
    saved: Mapping[str, Any],
    given: Mapping[str, object],
    reader: Reader,
    own: OwnCode,
) -> dict[str, object]:
    """The classes and formulas to build the model with. Raises if any code is lacking."""
    used = saved["code"]
    found = {name: given[name] for name in RULES if given.get(name) is not None}
    for name in (used.keys() & RULES) - found.keys():
        if saved["version"] > 2:
            found[name] = _found(reader, saved["supplied"][name])
        elif name.endswith("_class"):  # of which these files have only the name
            found[name] = own.class_named(used[name])
    missing = {name: used[name] for name in RULES if name in used and found.get(name) is None}
    for name in used.keys() & REPORTERS:
        known = reporters(saved, name, given.get(name), reader)
        if given.get(name) is None and ",".join(known) != used[name]:
            lacking = [x for x in used[name].split(",") if x not in known]
            missing[name] = f"{{{', '.join(f'{x!r}: ...' for x in lacking)}}}"
    if missing:
        raise _pass_again(path, missing)
    return found


def reporters(saved: Mapping[str, Any], kind: str, given: object, reader: Reader) -> Any:
    """The model's or the agents' reporters: those `given`, and the others that can be found."""
    if kind == "model_reporters" and not isinstance(given, Mapping | None):
        return given  # for the collector to refuse
    passed = reporters_by_name(given)
    found = {
        name: passed[name] if name in passed else _found(reader, plain)
        for name, plain in saved["supplied"].get(kind, ())
    }
    return {name: x for name, x in (found | passed).items() if x is not None}


def interventions(saved: Mapping[str, Any], reader: Reader) -> Any:
    """The saved interventions, with the pending functions that the model's class supplies."""
    if not (stored := saved.get("interventions")):
        return None
    functions = [_found(reader, plain) for plain in saved["supplied"]["interventions"]]
    pairs = zip(stored["pending"], functions, strict=True)
    return stored | {"pending": [(*x[:2], code, False) if code else x for x, code in pairs]}
