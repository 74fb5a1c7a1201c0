"""A reading of a table: which of its rows hold data, and what each column means."""

from dataclasses import dataclass
from typing import Literal

from nbcm_mesa.readers.table import Table


@dataclass(frozen=True)
class ListReading:
    """Each row has a person in the column `ends[0]`, and whom they name in the other `ends`."""

    layout: Literal["edge list", "nominations", "nodes"]
    rows: Table
    names: list[str]
    is_named: bool  # by the file, and not column1, column2 and so on
    ends: tuple[int, ...]

    @property
    def other_columns(self) -> dict[str, int]:
        ends = set(self.ends)
        return {name: index for index, name in enumerate(self.names) if index not in ends}


@dataclass(frozen=True)
class MatrixReading:
    """The values stand in `columns`. `side` and `top` are the labels, where the file has them."""

    rows: Table
    columns: range
    side: list[str] | None
    top: list[str] | None
