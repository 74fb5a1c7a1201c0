"""Atomic writes: a file, or a set of files, is there whole or not at all."""

import contextlib
import errno
import itertools
import os
import secrets
import time
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path

from nbcm_mesa.errors import InputError

_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)  # seconds between tries to move a file
# Within `together`: each target's finished draft.
_pending: ContextVar[dict[Path, Path] | None] = ContextVar("pending", default=None)


@contextlib.contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces `path` once it is safely on disk."""
    target = Path(path)
    draft = _hidden(target, "draft")
    try:
        with _reporting_failure(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if (drafts := _pending.get()) is None:
                _move(draft, target)
            else:
                _move(draft, drafts.setdefault(target, _hidden(target, "draft")))
    finally:
        _discard([draft])


@contextlib.contextmanager
def together(outdated: Iterable[Path] = ()) -> Iterator[None]:
    """Make the `atomic` writes in this block one transaction, which also deletes `outdated`.

    If any part of it fails, all files stay as they were.
    """
    drafts: dict[Path, Path] = {}
    token = _pending.set(drafts)
    try:
        with _reporting_failure("the results"):
            yield
        _swap(drafts, outdated)
    finally:
        _pending.reset(token)
        _discard(drafts.values())


def move_into(folder: Path, path: Path) -> None:
    """Move a file into a folder. If its name is taken there, it gets a number."""
    names = (f"{path.stem}-{number}{path.suffix}" for number in itertools.count(2))
    free = next(
        name for name in itertools.chain([path.name], names) if not (folder / name).exists()
    )
    with _reporting_failure(path):
        folder.mkdir(exist_ok=True)
        _move(path, folder / free)


def _swap(drafts: dict[Path, Path], outdated: Iterable[Path]) -> None:
    """Replace all files by their drafts, and roll back on failure.

    All old files leave before a new one comes, so that not even a power cut mixes them.
    """
    old = {path: _hidden(path, "old") for path in (*drafts, *outdated) if path.exists()}
    moves = [(path, path, aside) for path, aside in old.items()]
    moves += [(path, draft, path) for path, draft in drafts.items()]
    with contextlib.ExitStack() as undo:
        for path, source, destination in moves:
            with _reporting_failure(path):
                if source.is_dir():
                    raise IsADirectoryError(errno.EISDIR, "It is a folder")
                _move(source, destination)
            undo.callback(_move, destination, source)
        undo.pop_all()
    _discard(old.values())


def _move(source: Path, destination: Path) -> None:
    """Rename a file, with retries: Windows refuses while a virus scanner has it open."""
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            source.replace(destination)
            return
        time.sleep(pause)
    source.replace(destination)


def _hidden(target: Path, role: str) -> Path:
    return target.with_name(f".{role}-{secrets.token_hex(4)}{target.suffix}")


def _discard(paths: Iterable[Path]) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()


@contextlib.contextmanager
def _reporting_failure(target: Path | str) -> Iterator[None]:
    """Turn an OSError into an InputError that names the target and a remedy."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. Check the folder and its space, "
            "and close any program that has the file open."
        ) from error
