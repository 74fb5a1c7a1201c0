"""Guesses about whether a table holds several networks, as of classes whose ids start again."""

from collections.abc import Sequence

import numpy as np

from nbcm_mesa.errors import InputError, shell_word, some
from nbcm_mesa.readers.cells import as_cells, distinct, distinct_labels, integers, is_word, matching
from nbcm_mesa.readers.guesses.codes import LABEL_CODES
from nbcm_mesa.readers.guesses.columns import free_columns, looks_like_time
from nbcm_mesa.readers.guesses.ends import SAMPLE, column_number
from nbcm_mesa.readers.guesses.names import (
    EGO,
    GROUP,
    GROUP_OR_RELATION,
    RELATION,
    is_identifier,
    is_time,
    named_ends,
    named_people,
    series,
)
from nbcm_mesa.readers.options import Options
from nbcm_mesa.readers.raw_ties import Positions
from nbcm_mesa.readers.schema import ListSchema
from nbcm_mesa.readers.table import HEAD, Table

COUNTED_ID = r"^(\D*\d+|\pL)$"  # 3, P03 or c, but no name
# A group counts from the start if it has this share of the ids up to its own highest. Of two equal
# groups that count on from each other, the second has only half.
MIN_COVERAGE = 0.6
MIN_REPEATS_EXPLAINED = 0.9  # a few rows may be repeated by a slip
MAX_WAVES = 10  # with more times, the rows are a log of contacts
REPEATS_SAMPLE = 100_000  # rows


def ask_about_named_groups(schema: ListSchema, options: Options) -> None:
    """Ask for --within if ids start again with each value of a column that is named as a group."""
    names = schema.names
    for index, name in enumerate(names if schema.is_named else []):
        if not (name in GROUP or name in GROUP_OR_RELATION) or is_time(name) or name in RELATION:
            continue
        people = people_beside(schema, index, options)
        if not people or (name not in GROUP and holds_relations(schema.rows, index)):
            continue
        if ids_start_again(schema.rows, index, people):
            raise question(schema, name)


def ask_about_repeated_egos(schema: ListSchema) -> None:
    """Ask for --within if nominations list an ego twice, and one column tells those rows apart."""
    table, ego = schema.rows, schema.ends[0]
    egos, rows = distinct(table.columns(ego))
    for name, index in schema.other_columns.items() if len(egos) < len(table) else ():
        values, cells = distinct(table.columns(index))
        is_key = len(np.unique(rows.astype(np.int64) * len(values) + cells)) == len(table)
        if is_key and not is_time(name) and name not in RELATION:
            if ids_start_again(table, index, [ego]):
                raise question(schema, name if schema.is_named else str(index + 1))


def note_merged_groups(
    schema: ListSchema,
    egos: Positions,
    alters: Positions,
    tie_value: str | None,
    options: Options,
    notes: list[str],
) -> None:
    """Note a column, whatever its name, that divides the rows into networks with the same ids.

    They may be classes, waves or relations, which only the user can tell. `egos` and `alters` have
    each row's people.
    """
    table = schema.rows
    if options.within == ():
        return
    for name, index in schema.other_columns.items():
        head = table[:SAMPLE].columns(index)
        count = len(head.unique())
        if name == tie_value or 2 * count > len(head):
            continue
        if count > MAX_WAVES and looks_like_time(head):
            continue
        values, groups = distinct(table.columns(index))
        if len(values) > 1 and divides_rows(groups, egos, alters):
            column = name if schema.is_named else str(column_number(schema, index))
            option = shell_word(",".join([*(options.within or ()), column]))
            notes.append(
                f"rows with {name} {some(values, 3)} make one network (--within {option} keeps "
                "their people apart; for one wave or relation, give only its rows)"
            )
            return


def divides_rows(groups: Positions, egos: Positions, alters: Positions) -> bool:
    """Whether groups stand in blocks that share an ego, or tell a pair's repeated rows apart."""
    if np.count_nonzero(np.diff(groups)) == groups.max():
        homes = np.zeros(egos.max() + 2, groups.dtype)  # the last is that of NOBODY
        homes[egos] = groups
        return bool(np.any(homes[egos] != groups))
    groups, egos, alters = (x[:REPEATS_SAMPLE].astype(np.int64) for x in (groups, egos, alters))
    pairs, numbers = np.unique(egos * (alters.max() + 2) + alters, return_inverse=True)
    explained = len(np.unique(numbers * (groups.max() + 1) + groups)) - len(pairs)
    return explained > MIN_REPEATS_EXPLAINED * (len(egos) - len(pairs))


def people_beside(schema: ListSchema, group: int, options: Options) -> Sequence[int]:
    """The columns that would hold the people if this one held their groups. Empty if none do."""
    if options.ends:
        return () if group in schema.ends else schema.ends
    if usual := named_ends(schema.names):
        return () if group in usual else usual
    others = [index for index in free_columns(schema.names) if index != group]
    names = [schema.names[index] for index in others]
    if len(names) < 2:
        return ()
    counted = {position for columns in series(names) for position in columns}
    if named_people(names[:2]) or counted >= {0, 1}:
        return others[:2]
    if counted and is_identifier(names[0]) and schema.names[group] not in EGO:
        return others[0], others[min(counted)]
    return others[:2] if group > others[1] or schema.names[group] not in EGO else ()


def holds_relations(table: Table, index: int) -> bool:
    """Whether a column called group, say, has words such as kin and work, and not 1, 2 or A, B."""
    cells = table[:HEAD].columns(index)
    return any(map(is_word, cells.filter(~matching(cells, r"\d|^\pL$")).to_pylist()))


def ids_start_again(table: Table, group: int, people: Sequence[int]) -> bool:
    """Whether most groups count their people from the lowest id, and some ego is in several."""
    labels, cells = distinct_labels(table.columns(*people))
    texts = as_cells(labels)
    is_id = matching(texts, COUNTED_ID)
    is_other = matching(texts, LABEL_CODES) | matching(texts, "^$")
    if not np.all(is_id | is_other):
        return False
    numbers = integers(texts)
    is_id &= ~(numbers < 0)
    order = sorted(np.flatnonzero(is_id).tolist(), key=lambda i: (len(labels[i]), labels[i]))
    rank_of = np.zeros(len(labels), np.int64)  # from 1, and 0 for what is no id
    rank_of[order] = np.arange(1, len(order) + 1)
    ranks = rank_of[cells].reshape(len(table), -1)
    names, groups = distinct(table.columns(group))
    keys = groups[:, None].astype(np.int64) * (len(order) + 1) + ranks
    is_in_one_group_each = len(np.unique(keys[:, 0])) == len(np.unique(ranks[:, 0]))
    if is_in_one_group_each or len(names) == len(table):
        return False
    homes, members = np.divmod(np.unique(keys[ranks > 0]), len(order) + 1)
    sizes, highest = np.bincount(homes, minlength=len(names)), np.zeros(len(names), np.int64)
    np.maximum.at(highest, homes, members)
    count = np.sum((sizes > 1) & (sizes >= MIN_COVERAGE * highest))
    return bool(count > 1 and 2 * count >= len(names))


def question(schema: ListSchema, column: str) -> InputError:
    """The refusal that offers --within for this column."""
    return InputError(
        f"{schema.rows.name}: the ids seem to start again in each {column!r}, so different "
        f"people would be merged. Give --within {shell_word(column)} if so, or --within none if "
        "an id means the same person throughout."
    )
