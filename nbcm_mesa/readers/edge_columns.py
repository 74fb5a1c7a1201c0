"""Which row of an edge list is its header, and which columns hold the ends and the value."""

import re

import numpy as np
import pyarrow.compute as pc

from nbcm_mesa.errors import InputError
from nbcm_mesa.network import Column
from nbcm_mesa.readers.cells import (
    folded,
    is_number,
    is_word,
    numbers,
)
from nbcm_mesa.readers.listed_ties import KEY_NAMES, as_values, usual_tie_column
from nbcm_mesa.readers.table import HEAD, Table

END_NAMES = [
    pair.split("/")
    for pair in (
        "source/target",
        "from/to",
        "ego/alter",
        "sender/receiver",
        "sender/recipient",
        "src/dst",
        "src/tgt",
        "src/dest",
        "source/destination",
        "origin/destination",
        "nominator/nominee",
        "follower/followee",
        "tail/head",
    )
]
# Words of a column's name that show it to be, or not to be, a tie value.
TIE_WORDS = {"weight", "tie", "ties", "strength", "count", "freq", "frequency", "rating"}
TIME_WORDS = re.compile(
    r"t|ts|(unix|date)?time(stamp|step)?|date|year|month|week|day|hour|minute|second|wave|period"
    r"|round|step|tick"
)
OTHER_WORDS = {"id", "key", "index", "type", "layer", "label", "start", "end", "onset", "terminus"}


def words(name: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def is_time(name: str) -> bool:
    return any(map(TIME_WORDS.fullmatch, words(name)))


def named_ends(row: list[str]) -> tuple[int, int] | None:
    """Where a row names the source and the target, as Source or from_id do."""
    names = [re.sub("^(node|id)|(node)?(id|name)?$", "", folded(cell)) for cell in row]
    for source, target in END_NAMES:
        if source in names and target in names:
            return names.index(source), names.index(target)
    return None


def named_header(table: Table) -> int | None:
    """The row near the top that names the source and the target, if there is one."""
    head = table.head()
    for index, row in enumerate(head):
        ends = named_ends(row)
        if ends and not any(row[ends[0]] in other for other in head if not named_ends(other)):
            return index
    return None


def has_header(table: Table) -> bool:
    """Whether the first row names the columns, although its names are not the usual ones."""
    first, rest = table.row(0), table[1:]
    if len(first) < 2 or (len(first) == 2 and not len(rest)):
        return False
    if not first[0]:  # R and pandas leave the column of row names unnamed
        return True
    if could_be_sizes(first, rest):
        raise table.error(
            0,
            f"{first[0]} and {first[1]} could count the nodes and the ties, or be two people. "
            "Skip the line with --header yes, or keep it with --header no.",
        )
    if any(map(is_number, first)):
        return False
    if usual_tie_column(first[2:]):
        return True
    labels = rest.columns(0, 1)
    recurs = any(pc.any(pc.equal(labels, cell)).as_py() for cell in first[:2])
    below = (numbers(rest.columns(i)) for i, cell in enumerate(first[:HEAD]) if is_word(cell))
    above_numbers = any(values is not None and not np.isnan(values).all() for values in below)
    if recurs != above_numbers:
        return above_numbers
    if not recurs:
        twins = re.fullmatch(r"(\w{1,30}?)(1,\1[2]|a,\1b)", ",".join(map(folded, first[:2])))
        if twins:  # person1 and person2 are people if there is a person3
            return not any(folded(label).startswith(twins[1]) for label in labels[:4].to_pylist())
        if folded(first[0]) in KEY_NAMES:
            return True
    raise table.error(
        0,
        f"{first[0]!r} and {first[1]!r} could name the columns or be two people. "
        "Say which with --header yes or --header no.",
    )


def could_be_sizes(first: list[str], rest: Table) -> bool:
    """Whether a row gives the highest node number and then the number of rows below it."""
    if len(first) != 2 or first[1] != str(len(rest)) or not first[0].isdecimal():
        return False
    ends = numbers(rest.columns(0, 1))
    return ends is not None and len(rest) > 1 and int(first[0]) - np.nanmax(ends) in (0, 1)


def commented_header(table: Table) -> list[str]:
    """The names in a comment above the data, if they are those of an edge list's columns."""
    row = table.commented_names()
    return row if named_ends(row) or any(map(is_time, row[2:3])) else []


def name_third_column(
    data: dict[str, Column], tie_column: str | None, name: str
) -> tuple[dict[str, Column], str | None]:
    """An unnamed third column of numbers is the weight, unless it looks like a time."""
    values, called = as_values(data["column3"]), "weight"
    if tie_column is None:
        if values is None:
            texts = [text for text in set(data["column3"][:1000]) if text]
            if 2 * sum(map(is_number, texts)) < len(texts):
                return data, None
        elif np.all(values > 1e8):  # seconds since 1970
            called = "time"
        elif values[0] == 0 and np.all(np.diff(values) >= 0) and len(np.unique(values)) > 2:
            raise InputError(
                f"{name}: the third column rises from 0, so it could be a time or a tie value, "
                "where 0 is no tie. Give --tie-column none for a time, or --tie-column 3."
            )
    renamed = {called if key == "column3" else key: cells for key, cells in data.items()}
    return renamed, "weight" if called == "weight" else None


def find_tie_column(data: dict[str, Column], people: int, name: str) -> str | None:
    """The named column that says which rows are ties. It is asked for only where it matters."""
    usual = usual_tie_column(list(data))
    if usual and (folded(usual) == "weight" or as_values(data[usual]) is not None):
        return usual
    candidates = {
        key: values
        for key in data
        if not is_time(key)
        and OTHER_WORDS.isdisjoint(words(key))
        and (values := as_values(data[key])) is not None
    }
    if not any(np.any(values <= 0) for values in candidates.values()):
        return None
    likely = [key for key in candidates if TIE_WORDS.intersection(words(key))]
    pairs = people * (people - 1)
    if len(likely) == 1:
        return likely[0]
    if len(candidates) == 1 and len(*candidates.values()) in (pairs // 2, pairs, pairs + people):
        return next(iter(candidates))
    raise InputError(
        f"{name}: {' or '.join(map(repr, candidates))} could be a tie value, where 0 or less is "
        "no tie. Name it with --tie-column, or give --tie-column none to keep every row."
    )
