"""What a result depended on: its input files and the software."""

import hashlib
import os
import platform
from importlib import metadata
from pathlib import Path

from nbcm_mesa import __version__
from nbcm_mesa.errors import unreadable

_LIBRARIES = ("mesa", "networkx", "numba", "numpy", "pandas", "scipy")


def checksum(path: str | os.PathLike[str]) -> str:
    """Return a file's SHA-256, in hexadecimal."""
    try:
        with Path(path).expanduser().open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise unreadable(path, error) from error


def versions() -> dict[str, str]:
    """Return the versions of Python, this package and the libraries that affect results.

    Ours is that of the running code: an editable install's metadata does not follow it.
    """
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"python": platform.python_version(), "nbcm-mesa": __version__, **libraries}
