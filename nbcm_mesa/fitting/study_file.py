"""Reading a fit's TOML study file."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from nbcm_mesa.errors import InputError, unknown
from nbcm_mesa.fitting.panel import GivenPanel
from nbcm_mesa.fitting.procedure import Study
from nbcm_mesa.mesa_adapter.own_arguments import own_arguments
from nbcm_mesa.sweeps.study_file import check_path, opened_study, study_model

_SETTINGS = ("levels", "simulations", "seed", "nuisance", "group_by")
_KEYS = ("model_class", *_SETTINGS, "model", "ranges", "wave")


def read_study(path: Path) -> Study:
    """Read and check a study file. The paths of its waves start from its own folder."""
    with opened_study(path) as study:
        study = {"model_class": "ndw", "model": {}, "ranges": {}, "wave": []} | study
        _check(study)
        model_class = study_model(study["model_class"])
        _check_places(study, own_arguments(model_class))
        settings = {key: study[key] for key in _SETTINGS if key in study}
        waves = _grouped(study["wave"])
        found = Study(model_class, waves, study["model"] | study["ranges"], **settings)
        for key in study["ranges"].keys() ^ found.arguments.ranges.keys():
            raise InputError(
                f"{key} is in the wrong place. A range such as [0, 1] goes under [ranges], and "
                "a fixed value under [model]."
            )
        return found


def _check(study: dict[str, Any]) -> None:
    """Raise InputError for an unknown key, or a heading of the wrong kind."""
    for key in study:
        if key not in _KEYS:
            error = unknown("key", key, _KEYS)
            raise InputError(f"{error} The model's arguments go under [model] or [ranges].")
    for key in ("model", "ranges"):
        if not isinstance(study[key], dict):
            raise InputError(f"{key} must be a table, under the heading [{key}].")
    waves = study["wave"]
    if not (isinstance(waves, list) and len(waves) > 1 and all(type(x) is dict for x in waves)):
        raise InputError("Give two or more waves, each under the heading [[wave]].")


def _check_places(study: dict[str, Any], own_names: Collection[str]) -> None:
    """Raise InputError for a key that is under the wrong heading, or a path that TOML misread."""
    for key in study["model"].keys() & study["ranges"].keys():
        raise InputError(f"{key} is under both [model] and [ranges]. Keep one.")
    on_top = {"model_class", *_SETTINGS} - set(own_names)
    for table in (study["model"], study["ranges"], *study["wave"]):
        for key, value in table.items():
            if key in on_top:
                raise InputError(f"{key} is under a heading. Move it above the first one.")
            check_path(key, value)


def _grouped(waves: list[dict[str, object]]) -> GivenPanel:
    """The waves, by their `group` if they have one."""
    if not any("group" in wave for wave in waves):
        return waves
    groups: dict[object, list[dict[str, object]]] = {}
    for number, wave in enumerate(waves, 1):
        if not isinstance(name := wave.get("group"), str | int):
            raise InputError(f'[[wave]] number {number} needs a group too, as in group = "5a".')
        groups.setdefault(str(name), []).append({k: x for k, x in wave.items() if k != "group"})
    return groups
