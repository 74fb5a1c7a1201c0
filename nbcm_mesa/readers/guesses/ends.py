"""Guesses about which two columns of an edge list hold the people."""

from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from nbcm_mesa.errors import InputError, shell_word, some
from nbcm_mesa.readers.cells import (
    folded,
    is_unique,
    is_word,
)
from nbcm_mesa.readers.guesses.columns import Columns, Pair, free_columns
from nbcm_mesa.readers.guesses.names import (
    KEY_NAMES,
    is_identifier,
    series,
)
from nbcm_mesa.readers.options import Options
from nbcm_mesa.readers.reading import ListReading
from nbcm_mesa.readers.table import HEAD, Table

SAMPLE = 1_500  # rows from which a guess starts
ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")


def first_ends(table: Table, names: list[str], options: Options) -> Pair:
    """Without the usual names, the ends are the first two columns that could be."""
    free = free_columns(names)
    if len(free) < 2 and not options.network_format:
        raise InputError(
            f"{table.name} has the columns {some(names)}, and a tie needs two of labels. "
            "Name those source and target, or give them with --ends."
        )
    return (free[0], free[1]) if len(free) > 1 else (0, 1)


def ends_option(reading: ListReading, ends: Sequence[int]) -> str:
    """The --ends flag for these columns, as it can be typed."""
    names = [reading.names[end] for end in ends]
    if not reading.is_named or any("," in name for name in names):
        names = [str(end + 1) for end in ends]
    return f"--ends {shell_word(','.join(names))}"


def is_node_table(reading: ListReading) -> bool:
    """Whether the first column names everyone once, and the second names none of them."""
    first, second = reading.rows.columns(0), reading.rows.columns(1)
    names = [folded(name) for name in reading.names[:2]]
    if not reading.is_named or names[0] not in KEY_NAMES or not is_unique(first):
        return False
    return names[1] in ("label", "name", "opinion") or not pc.any(pc.is_in(second, first)).as_py()


def ask_about_spaces(reading: ListReading) -> None:
    """Refuse a list whose names were cut at their spaces."""
    table = reading.rows
    if table.delimiter != " " or reading.is_named:
        return
    first, third = (set(table[:SAMPLE].columns(i).to_pylist()) - {""} for i in (0, 2))
    if any(map(is_word, third)) and (is_ragged(table) or third & first):
        raise table.error(
            int(np.argmax(table.widths)),
            "names seem to hold spaces. Put them in double quotes, or separate the columns with "
            "commas or tabs. If each word is a label, give --network-format nominations for a "
            "person and their friends in each row, or --ends 1,2 for one tie a row.",
        )


def is_ragged(table: Table) -> bool:
    return max(table.widths.min(), 2) < table.width  # a row with one label is a person alone


def ask_about_ends(reading: ListReading, options: Options) -> None:
    """Refuse the first two columns if another pair looks more like people."""
    table = reading.rows
    if folded(reading.names[1]) in ("label", "name", "opinion") and is_node_table(reading):
        return
    names = [reading.names[end] for end in reading.ends]
    if reading.is_named and series(names) and all(map(is_identifier, names)):
        return  # as in person1, person2
    # The head of a sorted file can mislead, so a doubt is put to the whole table.
    doubt = Columns(reading, table[:SAMPLE], options).doubt()
    if doubt and doubt[0] and len(table) > SAMPLE:
        doubt = Columns(reading, table, options, doubt[0]).doubt()
    if doubt is None:
        return
    pair, cause = doubt
    if pair is None:
        raise InputError(f"{table.name}: {cause}. Name the two columns of people with --ends.")
    if reading.is_named or max(pair) >= len(ORDINALS):
        where = f"columns {' and '.join(repr(reading.names[index]) for index in pair)}"
    else:
        where = f"{' and '.join(ORDINALS[index] for index in pair)} columns"
    raise InputError(
        f"{table.name}: {cause and f'{cause}, and '}the people seem to be in the {where}. "
        f"Give {ends_option(reading, pair)} if so, or else name the end columns with --ends."
    )


def ask_about_wide_table(reading: ListReading) -> None:
    """Refuse five or more columns of numbers, unless the first two are plainly people."""
    table = reading.rows
    inner = [cell for row in table.head() for cell in row[1:HEAD]]
    if table.width < 5 or 4 * sum(map(is_word, inner)) > len(inner):
        return
    first, second = (set(table.columns(end).to_pylist()) for end in reading.ends)
    if len(first & second) < max(12, 0.3 * len(first | second)):
        raise InputError(
            f"{table.name} could be a matrix, nominations or a list of ties. Give --network-format "
            "two-mode for people by events, or --network-format nominations. If each row is one "
            "tie, name its end columns with --ends."
        )
