"""A sweep's folder: `sweep.json` says what was swept, and `parts/` holds the finished runs."""

import contextlib
import json
import secrets
import time
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import filelock
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from nbcm_mesa.errors import InputError, Notice, some, unfit_reporter
from nbcm_mesa.storage.atomic import atomic
from nbcm_mesa.storage.provenance import versions
from nbcm_mesa.storage.versioning import blaming_file, parse_stamped, stamp

_KIND, _VERSION = "nbcm-mesa sweep", 1
_RECORD = "sweep.json"
_TABLES = ("runs", "series", "failures", "summary", "series_summary", "sensitivity")
_WRITTEN = ("parts", "plots", *(f"{name}.csv" for name in _TABLES))


class Store:
    """Rows have a `cell` column: the cell's number here, and its parameters as JSON on disk."""

    def __init__(self, folder: Path | None, keys: Sequence[str], runs: int) -> None:
        self._folder, self._keys = folder, pa.array(keys)
        self._tables: list[pa.Table] = []
        if folder is not None:
            for path in sorted(folder.glob("parts/[!.]*.parquet")):
                self._read(path, runs)
        self._saved = len(self._tables)
        self._opened = self._last_save = time.monotonic()

    def _read(self, path: Path, runs: int) -> None:
        data = pa.BufferReader(path.read_bytes())
        try:
            rows = pq.ParquetFile(data, page_checksum_verification=True).read()
            cells = pc.index_in(rows["cell"], self._keys).cast(pa.int64())
            wanted = pc.and_(pc.is_valid(cells), pc.less(rows["run"], runs))
        except (pa.ArrowException, OSError, KeyError):
            path.replace(path.with_suffix(".damaged"))
            warnings.warn(f"{path} is damaged, so its runs are done again.", Notice, stacklevel=2)
            return
        if len(rows := rows.set_column(0, "cell", cells).filter(wanted)):
            self._tables.append(rows)

    def rows(self) -> pa.Table | None:
        return _joined(self._tables) if self._tables else None

    def add(self, rows: pa.Table | None) -> None:
        """Save every second at first, and every minute in the end, to keep the files few."""
        if rows is not None:
            self._tables.append(rows)
        now = time.monotonic()
        if now - self._last_save > min(max((now - self._opened) / 100, 1), 60):
            self.save()

    def save(self) -> None:
        # Marked first: a save that is cut short may lose runs, but never stores one twice.
        fresh, self._saved = self._tables[self._saved :], len(self._tables)
        if fresh and self._folder is not None:
            rows = _joined(fresh)
            rows = rows.set_column(0, "cell", self._keys.take(rows["cell"]))
            path = self._folder / "parts" / f"{secrets.token_hex(8)}.parquet"
            with atomic(path) as draft, draft.open("wb") as file:
                pq.write_table(rows, file, compression="zstd", write_page_checksum=True)
            self._last_save = time.monotonic()


def _joined(tables: list[pa.Table]) -> pa.Table:
    try:
        return pa.concat_tables(tables, promote_options="permissive")
    except pa.ArrowException as error:
        raise unfit_reporter(error) from None


@contextlib.contextmanager
def claim(folder: Path, identity: dict[str, Any]) -> Iterator[None]:
    """Hold the folder for this sweep. The system frees the lock however the process ends."""
    lock = filelock.FileLock(folder / ".lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(
            f"Another sweep is writing into {folder}. Wait for it, or choose another folder."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot write into {folder}: {error.strerror}. Choose another.") from None
    try:
        _update_record(folder, identity)
        for draft in folder.glob("parts/.draft-*"):
            draft.unlink()
        yield
    finally:
        lock.release()


def _update_record(folder: Path, identity: dict[str, Any]) -> None:
    path = folder / _RECORD
    record = {**stamp(_KIND, _VERSION), "versions": versions(), **identity}
    if path.exists():
        record = _extended(path, record)
    elif found := [name for name in _WRITTEN if (folder / name).exists()]:
        raise InputError(f"{folder} holds {some(found)}, but no {_RECORD}. Choose another folder.")
    with atomic(path) as draft:
        draft.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")


def _extended(path: Path, new: dict[str, Any]) -> dict[str, Any]:
    """The stored record with the new values added, if it is the same study."""
    data = path.read_bytes()
    with blaming_file(path, "record of a sweep", "Choose another folder."):
        old = parse_stamped(path, data, _KIND, _VERSION)
        changes = list(_changes(old, new))
        then = [
            f"{k} {x}" for k, x in old.get("versions", {}).items() if new["versions"].get(k) != x
        ]
    if changes:
        raise InputError(
            f"{path.parent} holds another study: {'; '.join(changes)}. Undo the change, or choose "
            "another folder."
        )
    if then:
        message = f"The stored runs used other versions ({', '.join(then)}), so they may differ."
        warnings.warn(message, Notice, stacklevel=2)
    return old | {"values": {name: x | new["values"][name] for name, x in old["values"].items()}}


def _changes(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    if old["model"][0] != new["model"][0]:
        yield f"the model was {old['model'][0]}"
    elif old["model"] != new["model"]:
        yield f"the code of {old['model'][0]}, or a variable that it reads, has changed"
    yield from (f"{name} was {old[name]}" for name in ("seed", "series") if old[name] != new[name])
    for name in old["values"] | new["values"]:
        then, now = old["values"].get(name, {}), new["values"].get(name, {})
        if not then.keys() & now.keys():
            yield f"{name} was {some([json.loads(label) for label in then]) or 'not given'}"
        for label in then:
            if now.get(label, then[label]) != then[label]:
                yield f"the content of {name} {json.loads(label)!r} has changed"
