"""Writes CSV files that spreadsheets open as they were meant."""

import os
import re
from typing import TypeVar

import pandas as pd

from nbcm_mesa.storage.atomic import atomic

_Cell = TypeVar("_Cell")
# Text that a spreadsheet takes for a formula. A negative number is none.
_FORMULA = re.compile(r"(?!-[0-9.]+$)(\s*[=+\-@]|[\t\r])")


def as_text(value: _Cell) -> _Cell | str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Encode a table without its index, in UTF-8, with the byte-order mark that Excel needs."""
    safe = table.rename(columns=as_text)
    for at, dtype in enumerate(safe.dtypes):  # by position, since names may repeat
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(at, safe.iloc[:, at].astype(object).map(as_text))
    text = safe.to_csv(index=False, lineterminator="\r\n")  # so a cell with \r or \n is quoted
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    with atomic(path) as draft:
        draft.write_bytes(csv_bytes(table))
