"""Limits on what a file may grow to. Each is checked before the memory is taken."""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextvars import ContextVar
from typing import TypeVar

from nbcm_mesa.errors import InputError
from nbcm_mesa.network import check_size

MAX_BYTES = 2_000_000_000
# Real networks shrink about tenfold. Only a matrix of zeros does much better, and those are small.
MAX_EXPANSION = 100
ALWAYS_UNPACKED = 100_000_000
ALWAYS_PARSED = 5_000_000  # bytes beside zeros, of which each can take a hundred to parse
SEPARATORS = b",;\t|"
# What a matrix is filled with where there is no tie: 0, "0.0", 0e+00, a blank, or one of the words.
ZERO_BYTES, ZERO_WORDS = SEPARATORS + b' "0.e+', (b"FALSE", b"Fals", b"fals", b"NA", b"nan")
MAX_ROW_CELLS = 1_000_000
MAX_COLUMNS = 1_000  # of an edge list, or of nominations with a header
# Short rows are padded to the longest, so one long row can cost as much as a full table.
MAX_PADDING = 50
ALWAYS_PADDED = 25_000_000

# Words and cells end at these bytes, in every text format.
_BREAKS = bytes(ord(" ") if byte in SEPARATORS + b' \n\r<[]{"' else ord("x") for byte in range(256))

_ENTRIES_PER_CHECK = 10_000

Entry = TypeVar("Entry")
SizeCheck = Callable[[str, Mapping[str, float]], None]  # of a file's name, and its counts by unit
_stricter: ContextVar[SizeCheck | None] = ContextVar("stricter", default=None)


@contextlib.contextmanager
def checking_sizes_with(check: SizeCheck) -> Iterator[None]:
    """Apply a stricter check in this thread, as the dashboard needs.

    It gets counts of "agents", "ties", "cells", "bytes" or "entries", which are ties as they are
    listed, with repeats. Each comes before the memory for it is taken.
    """
    token = _stricter.set(check)
    try:
        yield
    finally:
        _stricter.reset(token)


def check_stricter(name: str, **counts: float) -> None:
    """Put these counts to the check of `checking_sizes_with`, if there is one."""
    if check := _stricter.get():
        check(name, counts)


def check_declared_size(name: str, agents: float, ties: float = 0) -> None:
    """Refuse a file whose header declares more agents or ties than may be read."""
    check_stricter(name, agents=agents, ties=ties)
    check_size(name, agents, ties)


def check_text(name: str, data: bytes) -> None:
    """Count the cells or words of a text for a stricter check, before it is parsed."""
    if _stricter.get():
        words = data.translate(_BREAKS).count(b" x")
        check_stricter(name, cells=max(words, sum(map(data.count, SEPARATORS + b"\n[{"))))


def check_elements(name: str, text: str, node: str, tie: str) -> None:
    """Count nodes and ties by their patterns for a stricter check, before the text is parsed."""
    if _stricter.get():
        agents, entries = (sum(1 for _ in re.finditer(x, text)) for x in (node, tie))
        check_stricter(name, agents=agents, entries=entries)


def checked_entries(name: str, entries: Iterable[Entry]) -> Iterator[Entry]:
    """Pass on a file's ties as they are read, and count them for a stricter check."""
    for count, entry in enumerate(entries):
        if not count % _ENTRIES_PER_CHECK:
            check_stricter(name, entries=count)
        yield entry


def check_unpacked(name: str, packed: int, unpacked: int) -> None:
    """Refuse a file of `packed` bytes that expands to more bytes than a network would."""
    check_stricter(name, bytes=unpacked)
    if unpacked > (limit := _unpacked_limit(packed)):
        raise _too_repetitive(name, limit, "bytes")


def check_unpacked_text(name: str, packed: int, text: bytes) -> None:
    """Refuse text that has expanded very far, unless it is mostly a matrix's zeros."""
    most_cells = _unpacked_limit(packed) // 2  # a filled cell takes two bytes with its separator
    if len(text) > most_cells and sum(map(text.count, SEPARATORS)) > most_cells:
        raise _too_repetitive(name, most_cells, "cells")
    if len(text) > (limit := max(ALWAYS_PARSED, MAX_EXPANSION * packed)):
        in_words = sum(len(word) * text.count(word) for word in ZERO_WORDS)
        if len(text.translate(None, ZERO_BYTES)) - in_words > limit:
            raise _too_repetitive(name, limit, "bytes of repeated text")


def check_padding(name: str, rows: int, columns: int, filled: int) -> None:
    """Refuse a huge table in which only `filled` cells, a tiny share, come from the file."""
    check_stricter(name, cells=rows * columns)
    if rows * columns > max(ALWAYS_PADDED, MAX_PADDING * filled):
        raise InputError(
            f"{name} would make a table of {rows:,} rows and {columns:,} columns, nearly all "
            "blank. Remove the columns or attributes that few rows have, or save the ties as an "
            "edge list."
        )


def _unpacked_limit(packed: int) -> int:
    """The most bytes that a file of this size may unpack to."""
    return min(MAX_BYTES, max(ALWAYS_UNPACKED, MAX_EXPANSION * packed))


def _too_repetitive(name: str, limit: int, noun: str) -> InputError:
    """The refusal of a packed file that expands past a limit."""
    return InputError(
        f"{name} unpacks to more than {limit:,} {noun}, far more than a network would. "
        "If you trust it, unpack it yourself or save it as CSV."
    )
