"""Writing a file so that it is there whole, or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from nbcm_mesa.errors import InputError


@contextlib.contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a hidden path to write to. It takes the place of `path` once it is safely on disk."""
    target = Path(path)
    draft = target.with_name(f".draft-{secrets.token_hex(4)}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. Check the folder and its space."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
