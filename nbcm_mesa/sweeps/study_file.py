"""A study file: a sweep written in TOML."""

import contextlib
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from nbcm_mesa import catalog
from nbcm_mesa.errors import InputError, unknown, unreadable
from nbcm_mesa.inputs.tracebacks import naming_user_lines
from nbcm_mesa.inputs.user_models import find_model
from nbcm_mesa.measures.contrasts import check_baseline
from nbcm_mesa.mesa_adapter.own_arguments import all_arguments, not_passed_on, own_arguments
from nbcm_mesa.model import NeighborhoodModel
from nbcm_mesa.parameters import PARAMETERS, listed
from nbcm_mesa.sweeps.designs import latin_hypercube, sobol
from nbcm_mesa.sweeps.plan import Plan
from nbcm_mesa.sweeps.swept_values import ExplicitValues, could_be_one_value

_DESIGNS = {"sobol": sobol, "latin_hypercube": latin_hypercube}
_TABLES = ("model", "vary", "ranges")
_DEFAULTS = {"runs": 20, "seed": 0, "model_class": "ndw", "series": False}
_KEYS = (*_DEFAULTS, "design", "samples", "time_limit", "baseline", "figures")
_FIGURE_FORMATS = ("pdf", "svg", "png")
_ARGUMENTS = [name for name, parameter in PARAMETERS.items() if parameter.kind]
_BACKSLASH = (
    r"In double quotes, a backslash is a code, as in \n. "
    r"Write the path with slashes, or in single quotes: 'data\net.csv'."
)


class StudyPlan(Plan):
    """A study's sweep, with what its report needs to know."""

    baseline: Mapping[str, object] | None = None  # the values that make a cell a control
    figures: tuple[str, ...] = ()  # the formats of the figures for print
    sampled: tuple[str, ...] = ()  # the parameters of its design


def read_study(
    path: Path, workers: int | None = None, time_limit: float | None = None
) -> StudyPlan:
    """Read and check a study, with input files from beside it. `time_limit` overrides its own."""
    with opened_study(path) as study:
        _check_keys(study)
        override = {} if time_limit is None else {"time_limit": time_limit}
        study = _DEFAULTS | {name: {} for name in _TABLES} | study | override
        model_class = study_model(study["model_class"])
        _check_arguments(study, model_class)
        figures = figure_formats(study.get("figures", ()))
        plan = _plan(study, model_class, workers)
        plan.figures = figures
        return plan


def figure_formats(value: object) -> tuple[str, ...]:
    """The formats that "pdf", "pdf,svg" or a list of them names. "none" names none."""
    names = [str(name).lower().removeprefix(".") for name in listed(value)]
    if names == ["none"]:
        return ()
    if not set(names) <= set(_FIGURE_FORMATS):
        raise InputError(
            f'figures must be pdf, svg, png, several as in "pdf,svg", or none, not {value!r}.'
        )
    return tuple(dict.fromkeys(names))


def study_model(text: object) -> type[NeighborhoodModel]:
    """The class that a study's `model_class` names. If that is a user's, its code is run."""
    if not (catalog.names_code(str(text)) or str(text).lower() in catalog.NAMES):
        error = unknown("model_class", text, catalog.NAMES)
        raise InputError(f'{error} For a class of your own, write as in "mine.py:Drift".')
    check_path("model_class", text)
    return find_model(str(text))


@contextlib.contextmanager
def opened_study(path: Path) -> Iterator[dict[str, Any]]:
    """A TOML file's content. In the block, paths start from its folder and errors name it."""
    try:
        study = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise unreadable(path, error) from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not in UTF-8. Save it again with that encoding.") from error
    except (ValueError, RecursionError) as error:
        is_escape = re.search("Unescaped|hex value|Escaped character", str(error))
        remedy = _BACKSLASH if is_escape else "Write text in quotes, and .5 as 0.5."
        raise InputError(f"{path} is not TOML: {error}. {remedy}") from error
    try:
        with contextlib.chdir(path.parent), naming_user_lines():
            yield study
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _check_keys(study: dict[str, Any]) -> None:
    """Raise if a key above the first heading, or a heading, is unknown or of the wrong kind."""
    for key, value in study.items():
        if key in _ARGUMENTS:
            raise InputError(f"{key} is an argument of the model. Put it under [model] or [vary].")
        if key not in (*_KEYS, *_TABLES):
            error = unknown("key", key, [*_KEYS, *_TABLES])
            is_own = catalog.names_code(str(study.get("model_class")))
            raise InputError(f"{error}" + " Arguments go under [model] or [vary]." * is_own)
        if key in _TABLES and not isinstance(value, dict):
            hint = ' To choose the model, write model_class = "nhk".' if key == "model" else ""
            raise InputError(f"{key} must be a table, under the heading [{key}].{hint}")


def _check_arguments(study: dict[str, Any], model_class: type[NeighborhoodModel]) -> None:
    """Raise if an argument is unknown, repeated or under the wrong heading."""
    own = own_arguments(model_class)
    known = [name for name, x in all_arguments(model_class).items() if x.kind or name in own]
    homes: dict[str, str] = {}
    for table in _TABLES:
        for name, value in study[table].items():
            if name in _KEYS and name not in own:
                raise InputError(f"{name} is under [{table}]. Move it above the first heading.")
            if name in _ARGUMENTS and name not in known:
                raise not_passed_on(model_class, name)
            if name not in known:
                raise unknown(f"argument under [{table}],", name, known)
            if homes.setdefault(name, table) != table:
                raise InputError(f"{name} is under both [{homes[name]}] and [{table}]. Keep one.")
            if table == "vary" and not isinstance(value, list):
                raise InputError(f"{name} under [vary] must be a list, such as [{value!r}].")


def _plan(
    study: dict[str, Any], model_class: type[NeighborhoodModel], workers: int | None
) -> StudyPlan:
    """The sweep that a study describes, once its defaults are filled in."""
    own = own_arguments(model_class)
    if not isinstance(study["series"], bool):
        raise InputError(f"series must be true or false, not {study['series']!r}.")
    design = None
    if study["ranges"] or "design" in study or "samples" in study:
        if not (study["ranges"] and "design" in study and "samples" in study):
            raise InputError('A design needs all of design = "sobol", samples = 256 and [ranges].')
        if str(study["design"]) not in _DESIGNS:
            raise unknown("design", study["design"], _DESIGNS)
        design = _DESIGNS[study["design"]](study["ranges"], study["samples"], study["seed"])
        for name in own.keys() & design.columns:
            design[name] = [own[name].check(x) for x in design[name].tolist()]
    lists = {key: [value] for key, value in study["model"].items()} | study["vary"]
    parameters = {
        key: ExplicitValues(map(own[key].check, values)) if key in own else _swept(key, values)
        for key, values in lists.items()
    }
    plan = StudyPlan(
        model_class,
        parameters,
        study["runs"],
        study["seed"],
        study["series"],
        design,
        workers=workers,
        time_limit=study.get("time_limit"),
    )
    plan.sampled = tuple(study["ranges"])
    if "baseline" in study:
        if design is not None:
            raise InputError("baseline is for a grid under [vary], not for a design. Keep one.")
        check_baseline(plan.labels(), study["baseline"])
        plan.baseline = study["baseline"]
    return plan


def _swept(name: str, values: list[object]) -> list[object]:
    """The values that a study lists for an argument, marked so that each counts as one."""
    for value in values:
        check_path(name, value)
    if name == "scale":  # two numbers are one scale of ours, and two values of a user's own
        return values
    if name in ("opinions", "missing") or not could_be_one_value(name, values):
        return ExplicitValues(values)
    if name in ("opinion_range", "ends"):  # one item is no pair
        return ExplicitValues([values])
    return ExplicitValues(map(listed, values))  # the form in which sweep folders know them


def check_path(name: str, path: object) -> None:
    """Catch a Windows path whose backslashes TOML has taken for codes."""
    if (
        name in ("network", "nodes", "model_class")
        and isinstance(path, str)
        and re.search(r"[\b\t\n\f\r]", path)
    ):
        raise InputError(f"{name} has a line break or the like in {path!r}. {_BACKSLASH}")
