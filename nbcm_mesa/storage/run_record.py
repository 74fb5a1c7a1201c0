"""`run.json`: the record from which a run can be repeated exactly."""

import json
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from nbcm_mesa import catalog
from nbcm_mesa.errors import InputError, Notice, shell_word, unreadable
from nbcm_mesa.parameters import PARAMETERS, listed
from nbcm_mesa.storage.atomic import atomic
from nbcm_mesa.storage.provenance import checksum, versions
from nbcm_mesa.storage.versioning import blaming_file, parse_stamped, stamp

RECORD = "run.json"
_KIND, _VERSION = "nbcm-mesa run record", 1


def command_line(
    model: str, seed: int, arguments: Mapping[str, object], own_flags: Iterable[str] = ()
) -> str:
    """Spell the `nbcm run` command for these arguments, which must be numbers or text.

    `own_flags` are the words for the own arguments of a user's class.
    """
    words = ["nbcm", "run", "--model", model, "--seed", str(seed), *own_flags]
    is_code = catalog.names_code(model)  # which may have other defaults than it shows
    published = {x.name: x for x in catalog.FLAGS} if is_code else catalog.OWN.get(model, {})
    for name, parameter in (PARAMETERS | published).items():
        default = None if is_code else catalog.default_of(model, name)
        value = arguments.get(name, default)
        is_implied = value is None or (value == default and name != "network")
        if parameter.kind is None or is_implied or (parameter.kind is bool and not value):
            continue
        words.append(parameter.flag)
        if parameter.kind is not bool:
            words += map(str, listed(value) if name == "opinion_range" else [value])
    return " ".join(map(shell_word, words))


def make_record(
    model: str,
    seed: int,
    arguments: Mapping[str, object],
    command: str,
    files: Mapping[str, Any],
    code: Mapping[str, str],
) -> dict[str, Any]:
    """Make a run's record, with checksums of the input `files`, which are keyed by argument.

    `code` has the name and digest of a user's class, and is empty for ours.
    """
    return {
        **stamp(_KIND, _VERSION),
        "command": command,
        "model": model,
        **({"code": dict(code)} if code else {}),
        "seed": seed,
        "arguments": dict(arguments),
        "sha256": {name: checksum(path) for name, path in files.items()},
        "versions": versions(),
    }


def write_record(path: Path, record: Mapping[str, object]) -> None:
    with atomic(path) as draft:
        draft.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")


def read_record(path: Path) -> dict[str, Any]:
    """Read a run's record, and refuse one that is damaged or too new."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from error
    with blaming_file(path, "record of a run"):
        record = parse_stamped(path, data, _KIND, _VERSION)
        for key, kind in {"model": str, "seed": int, "arguments": dict, "sha256": dict}.items():
            if not isinstance(record[key], kind):
                raise ValueError(f"its {key} is {record[key]!r}")
        if catalog.names_code(record["model"]) and record["code"].keys() != {"class", "digest"}:
            raise ValueError(f"its code is {record['code']!r}")
    return record


def check_same_code(record: Mapping[str, Any], text: str, code: Mapping[str, str]) -> None:
    """Refuse a user's class, named by `text`, that is not the one of the recorded run."""
    if code["class"] != record["code"]["class"]:
        raise InputError(f"The recorded run was of {record['model']!r}, not of {text}. Name that.")
    if code["digest"] == record["code"]["digest"]:
        return
    then, now = record.get("versions", {}), versions()
    if all(then.get(name) == now[name] for name in ("python", "nbcm-mesa")):
        raise InputError(
            f"The code of {text}, or a variable that it reads, has changed since the recorded run. "
            "Put the original back, or start a new run."
        )
    message = f"Cannot tell whether {text} has changed: the run was recorded with other versions."
    warnings.warn(message, Notice, stacklevel=2)


def check_repeatable(record: Mapping[str, Any], fresh: Mapping[str, Any]) -> None:
    """Refuse changed input files, and warn of changed software."""
    for name, digest in record["sha256"].items():
        if fresh["sha256"].get(name) != digest:
            file = record["arguments"].get(name, f"The file of {name}")
            raise InputError(
                f"{file} has changed since the recorded run. "
                "Put the original back, or start a new run."
            )
    then, now = record.get("versions", {}), fresh["versions"]
    if changed := [
        f"{name} {then[name]}" for name in now if then.get(name, now[name]) != now[name]
    ]:
        message = f"The recorded run used other versions ({', '.join(changed)}), so it may differ."
        warnings.warn(message, Notice, stacklevel=2)
