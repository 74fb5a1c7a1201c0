"""Guesses about which two columns of an edge list hold the people."""

from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from nbcm_mesa.errors import InputError, shell_word, some
from nbcm_mesa.readers.cells import (
    is_unique,
    is_word,
    name_key,
    numbers,
)
from nbcm_mesa.readers.guesses.columns import EndCandidates, Pair, free_columns
from nbcm_mesa.readers.guesses.names import (
    KEY_NAMES,
    MEASURE,
    QUESTION,
    RELATION,
    THING,
    is_contact,
    is_identifier,
    named_ends,
    named_people,
    series,
)
from nbcm_mesa.readers.options import Options
from nbcm_mesa.readers.schema import ListSchema
from nbcm_mesa.readers.table import HEAD, Table

SAMPLE = 1_500  # rows from which a guess starts
# Columns of answers share a few values by chance. Two with this many in common hold people.
MIN_SHARED_LABELS = 12
MIN_OVERLAP = 0.3
WIDE = 5  # columns, from which on a table of numbers is seldom an edge list
AFTER_ID = ("label", "name", "opinion")  # second columns that mark a table of people
ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")


def first_ends(table: Table, names: list[str], options: Options) -> Pair:
    """The first two columns that could hold people, for a table without the usual names."""
    free = free_columns(names)
    if len(free) < 2 and not options.network_format:
        raise InputError(
            f"{table.name} has the columns {some(names)}, and a tie needs two of labels. "
            "Name those source and target, or give them with --ends."
        )
    return (free[0], free[1]) if len(free) > 1 else (0, 1)


def ends_option(schema: ListSchema, ends: Sequence[int]) -> str:
    """The --ends flag for these columns, as it can be typed."""
    names = [schema.names[end] for end in ends]
    if not schema.is_named or any("," in name for name in names):
        names = [str(column_number(schema, end)) for end in ends]
    return f"--ends {shell_word(','.join(names))}"


def column_number(schema: ListSchema, index: int) -> int:
    """A column's number from 1 in the file, even if columns of groups have been set aside."""
    return index + 1 if schema.is_named else int(schema.names[index].removeprefix("column"))


def is_node_table(schema: ListSchema) -> bool:
    """Whether the first column names everyone once, and the second names none of them."""
    first, second = schema.rows.columns(0), schema.rows.columns(1)
    names = [name_key(name) for name in schema.names[:2]]
    if not schema.is_named or names[0] not in KEY_NAMES or not is_unique(first):
        return False
    return names[1] in AFTER_ID or not pc.any(pc.is_in(second, first)).as_py()


def ask_about_node_table(schema: ListSchema) -> None:
    """Refuse a table such as id, tutor, in which everyone may name someone who did not answer."""
    table, second = schema.rows, schema.names[1]
    is_known = name_key(second) in KEY_NAMES or second in MEASURE or second in THING
    kinds = {is_word(cell) for cell in table[:HEAD].columns(0, 1).to_pylist()}
    values = numbers(table.columns(1))
    is_alike = kinds == {True} or (kinds == {False} and values is not None and not any(values % 1))
    if is_alike and not is_known and len(free_columns(schema.names)) == 2:
        raise InputError(
            f"{table.name}: {second!r} could name people, or describe them. Give "
            "--network-format edgelist if each row is a tie. A table of people goes to --nodes."
        )


def ask_about_people(schema: ListSchema) -> None:
    """Refuse a table with a row for each person, or with answers where its ends would be."""
    remedy = "A table of people goes under --nodes, beside a file of their ties."
    if schema.layout == "nodes":
        raise InputError(f"{schema.rows.name} has a row for each person, and no ties. {remedy}")
    if schema.layout != "edge list" or not schema.is_named or named_ends(schema.names):
        return
    names = [schema.names[end] for end in schema.ends]
    if named_people(names) or all(is_identifier(x) or is_contact(x) for x in names):
        return
    first, second = map(schema.rows.columns, schema.ends)
    are_apart = names[1] not in THING and not pc.any(pc.is_in(second, first)).as_py()
    has_answers = any(name in MEASURE or QUESTION.fullmatch(name) for name in names)
    if has_answers or (max(map(len, names)) > 1 and (is_unique(first) or are_apart)):
        raise InputError(
            f"{schema.rows.name} looks like a table of people: its ties would run between "
            f"{names[0]!r} and {names[1]!r}. {remedy} If each row is a tie, name its two columns "
            "in --ends."
        )


def ask_about_names(schema: ListSchema) -> None:
    """Refuse the first two columns if the header points to others, as who, relation, whom does."""
    (first, second), names = schema.ends, schema.names
    later = [index for index in free_columns(names) if index > second]
    twins = [group[1] for group in series(names) if len(group) == 2 and group[0] == first]
    pair = first, next(iter(twins or (later if names[second] in RELATION else [])), second)
    if (named := named_people(names)) and (named[0] == second or names[second] in MEASURE):
        pair = named
    if schema.is_named and pair != schema.ends:
        raise InputError(
            f"{schema.rows.name}: the people seem to be in the columns {names[pair[0]]!r} and "
            f"{names[pair[1]]!r}. Give {ends_option(schema, pair)} if so, or else name the end "
            "columns with --ends."
        )


def ask_about_spaces(schema: ListSchema) -> None:
    """Refuse a list whose names were cut at their spaces."""
    table = schema.rows
    if table.delimiter != " " or schema.is_named:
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
    """Whether the rows differ in length, apart from those with a single label."""
    return max(table.widths.min(), 2) < table.width  # a row with one label is a person alone


def ask_about_ends(schema: ListSchema, options: Options) -> None:
    """Refuse the first two columns if another pair looks more like people."""
    table = schema.rows
    if name_key(schema.names[1]) in AFTER_ID and is_node_table(schema):
        return
    names = [schema.names[end] for end in schema.ends]
    if schema.is_named and series(names) and all(map(is_identifier, names)):
        return  # as in person1, person2
    # The head of a sorted file can mislead, so a doubt is put to the whole table.
    doubt = EndCandidates(schema, table[:SAMPLE], options).doubt()
    if doubt and doubt[0] and len(table) > SAMPLE:
        doubt = EndCandidates(schema, table, options, doubt[0]).doubt()
    if doubt is None:
        return
    pair, cause = doubt
    if pair is None:
        raise InputError(f"{table.name}: {cause}. Name the two columns of people with --ends.")
    places = [column_number(schema, index) - 1 for index in pair]
    if schema.is_named or max(places) >= len(ORDINALS):
        where = f"columns {' and '.join(repr(schema.names[index]) for index in pair)}"
    else:
        where = f"{' and '.join(ORDINALS[place] for place in places)} columns"
    raise InputError(
        f"{table.name}: {cause and f'{cause}, and '}the people seem to be in the {where}. "
        f"Give {ends_option(schema, pair)} if so, or else name the end columns with --ends."
    )


def ask_about_wide_table(schema: ListSchema) -> None:
    """Refuse five or more columns of numbers, unless the first two are plainly people."""
    table = schema.rows
    inner = [cell for row in table.head() for cell in row[1:HEAD]]
    if table.width < WIDE or 4 * sum(map(is_word, inner)) > len(inner):
        return
    first, second = (set(table.columns(end).to_pylist()) for end in schema.ends)
    share_many = len(first & second) >= max(MIN_SHARED_LABELS, MIN_OVERLAP * len(first | second))
    if not share_many and could_be_a_row_per_person(schema, first, second):
        raise InputError(
            f"{table.name} could be a matrix, nominations or a list of ties. Give --network-format "
            "two-mode for people by events, or --network-format nominations. If each row is one "
            "tie, name its end columns with --ends."
        )


def could_be_a_row_per_person(schema: ListSchema, first: set[str], second: set[str]) -> bool:
    """Whether a wide table is built like a matrix or nominations, given its ends' labels."""
    table = schema.rows
    if pc.any(pc.equal(*map(table.columns, schema.ends))).as_py():  # a list has no self-loops
        return True
    if len(first) < len(table) or any(map(is_word, second)):
        return False
    rows = [list(filter(None, row)) for row in table.head()]
    are_nominations = all(len({*row}) == len(row) and {*row} <= first | second for row in rows)
    has_zeros = any("0" in row[2:] for row in rows)
    return are_nominations or has_zeros or (first.isdisjoint(second) and len(second) > 1)
