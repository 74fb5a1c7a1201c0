"""Compiled programs, kept for this process and on disk for later ones.

A key only narrows the search: each program itself knows which code it fits.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path

import filelock
import numpy as np

from nbcm_mesa.compiler import native
from nbcm_mesa.compiler.program import Program
from nbcm_mesa.storage.atomic import atomic

_MOST_FILES = 500
_COMPILED_IN = "*.py", "compiler/**/*.py", "engine/*.py", "running/*.py", "runtime/*.py"
_PROGRAMS: dict[str, dict[str, Program]] = {}  # by key, and by the digest of their file


@functools.cache
def _build() -> bytes:
    """Stands for all that programs depend on, apart from a user's code."""
    package = Path(__file__).parents[1]
    sources = [file.read_bytes() for part in _COMPILED_IN for file in sorted(package.glob(part))]
    versions = sys.version, np.__version__, sys.modules["mesa"].__version__, native.host()
    return hashlib.sha256(b"".join(sources) + repr(versions).encode()).digest()


def _folder() -> Path:
    """One of the user's own, so that no one else's files are read as programs."""
    if chosen := os.environ.get("NBCM_CACHE_DIR"):
        return Path(chosen)
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(home or os.path.expanduser("~/.cache"), "nbcm-mesa")  # noqa: PTH111 (never raises)


def _stem(key: str) -> str:
    return hashlib.sha256(_build() + key.encode()).hexdigest()[:24]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def programs(key: str) -> Iterator[Program]:
    """Those in memory come first, so the disk is read only if none of them will do."""
    found = _PROGRAMS.setdefault(key, {})
    yield from list(found.values())
    with contextlib.suppress(OSError):
        for file in _folder().glob(f"{_stem(key)}-*.program"):
            digest = file.stem.partition("-")[2]
            if digest not in found and _digest(content := file.read_bytes()) == digest:
                found[digest] = pickle.loads(content)
                yield found[digest]


def keep(key: str, program: Program) -> None:
    content = pickle.dumps(program)
    _PROGRAMS.setdefault(key, {})[_digest(content)] = program
    with contextlib.suppress(OSError, ValueError):  # without a disk, the next process compiles too
        with atomic(_folder() / f"{_stem(key)}-{_digest(content)}.program") as draft:
            draft.write_bytes(content)
        files = sorted(_folder().iterdir(), key=lambda file: file.stat().st_mtime)
        for file in [file for file in files if file.suffix in (".program", ".lock")][:-_MOST_FILES]:
            file.unlink()


@contextlib.contextmanager
def compiling(key: str) -> Iterator[None]:
    """Lets one worker of a sweep compile, while the others wait for its result."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, NotImplementedError):
            _folder().mkdir(0o700, parents=True, exist_ok=True)
            stack.enter_context(filelock.FileLock(_folder() / f"{_stem(key)}.lock", timeout=120))
        yield
