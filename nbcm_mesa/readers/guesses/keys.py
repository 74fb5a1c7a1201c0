"""Guesses about a node table: its header, and how its rows are matched to people."""

import re

import numpy as np

from nbcm_mesa.errors import InputError, shell_word, some
from nbcm_mesa.readers.cells import is_number, is_word, name_key
from nbcm_mesa.readers.groups import id_of
from nbcm_mesa.readers.guesses.headers import title_rows, without_question_rows
from nbcm_mesa.readers.guesses.names import (
    GROUP,
    GROUP_OR_RELATION,
    KEY_NAMES,
    MEASURE,
    RANK,
    is_identifier,
)
from nbcm_mesa.readers.raw_ties import NodeOrder
from nbcm_mesa.readers.table import Table, column_names, named_column

Texts = dict[str, list[str]]

COUNTER_NAMES = ("index", "idx", "no", "nr", "number")
# Shares of the people. A column of ids may have slips, and must still not be joined by order.
NEARLY_UNIQUE, NEARLY_ALL = 0.75, 0.9


def is_one_column(text: str) -> bool:
    """Whether the commas under a header of one word are decimal ones, as in 0,9."""
    found = re.fullmatch(r"[^\s,;]+((?:\n-?\d+(?:,\d+)?)+)\s*", text[:100_000].rstrip(","))
    wholes = [line.partition(",")[0] for line in found[1].split()] if found else []
    return len(set(wholes)) < len(wholes)


def split_header(
    table: Table, labels: list[str], everyone: set[str], node_key: str | None, notes: list[str]
) -> tuple[Table, list[str], str | None]:
    """The rows under the header, the names of their columns, and the key if the layout has one."""
    table = without_question_rows(table, notes)
    if (names := table.commented_names()) and names[0].lower() == "index":  # Netzschleuder
        return table, column_names(names, table.width), node_key or "index"
    keys = {name_key(node_key)} if node_key and node_key != "none" else set(KEY_NAMES)
    named = 0 if table.has_header else named_row(table, keys, everyone)
    top = title_rows(table) if named is None else named
    # R and pandas put no name above the labels, so a header of one word looks like a title.
    one_word = named is None and top > 0 and table.row(top)[0] in {*everyone, "0"}
    if one_word and (table.delimiter in " \t" or not table.row(top - 1)[0]) and table.width == 2:
        top -= 1
    table = table.below(top, notes)
    header = table.row(0)
    is_data = header[0] in everyone or (header[0] and not any(map(is_word, header)))
    if named is None and (is_data or (is_number(header[0]) and len(table) == len(labels))):
        header = table.commented_names()
        if not keys.intersection(map(name_key, header)):
            header = []
            notes.append("no header, so the columns are called column1, column2 and so on")
    else:
        table = table[1:]
    if not len(table):
        raise InputError(f"{table.name} has a header but no people. Save or export it again.")
    if header and table.widths.min() == len(header) + 1 and table.delimiter != ",":
        header = ["", *header]
    if header and table.width > len(header):
        raise table.error(
            int(np.argmax(table.widths > len(header))),
            "there are more cells than the header names. Name every column, and put text that "
            "holds a space or a separator in double quotes.",
        )
    return table, column_names(header, table.width), node_key


def named_row(table: Table, keys: set[str], everyone: set[str]) -> int | None:
    """The last row above the people that names a column of labels."""
    named = None
    for index, row in enumerate(table.head()):
        if named is not None and everyone.intersection(row):
            break
        if keys.intersection(map(name_key, row)) and (len(row) > 1 or table.width == 1):
            prose = table.delimiter == " " and len(row) > table.widths[-1]
            named = named if prose or row[0] in everyone else index
    return named


def joins_by_order(texts: Texts, known: Texts, order: NodeOrder) -> bool:
    """Whether a table has a row for each person, and no column that is meant to name them."""
    labels = known[""]
    if any(len(cells) != len(labels) for cells in texts.values()):
        return False
    if order == "accidental" and counting_order(labels) is None:
        return False
    sets = [set(names) for names in known.values()]
    from_zero = [str(row) for row in range(len(labels))]
    for name, cells in texts.items():
        different = set(cells) - {""}
        shared = max((different & names for names in sets), key=len)
        if len(shared) < len(labels) and cells == from_zero and name in ("index", "column1"):
            continue  # the row numbers that pandas adds
        is_nearly_unique = len(different) >= NEARLY_UNIQUE * len(labels)
        are_names = len(different) == len(labels) > 3 and all(map(is_word, different))
        if name_key(name) in KEY_NAMES or (is_nearly_unique and is_identifier(name)) or are_names:
            return False
        is_answer = name in MEASURE and name not in RANK
        if any(map(is_word, shared)) or (len(shared) >= NEARLY_ALL * len(labels) and not is_answer):
            return False
    return True


def counting_order(labels: list[str]) -> list[str] | None:
    """The labels in rising order, if they count from 0 or 1 with no gap."""
    counts = ([str(start + step) for step in range(len(labels))] for start in (0, 1))
    return next((count for count in counts if set(count) == set(labels)), None)


def find_key(
    texts: Texts, known: Texts, node_key: str | None, order: NodeOrder, name: str
) -> tuple[str, str]:
    """The table's column of labels, and which of the network's names for people it holds."""
    columns = [named_column(node_key, list(texts), "--node-key")] if node_key else list(texts)
    sets = {by: set(labels) for by, labels in known.items()}
    shared = {(key, by): len(sets[by].intersection(texts[key])) for key in columns for by in known}
    if not any(shared.values()):
        raise InputError(
            f"{name} names nobody in the network, whose labels are {some(known[''])}. Its column "
            f"{columns[0]!r} has {some(texts[columns[0]])}. Spell the labels alike, or name their "
            f"column with --node-key.{order_advice(texts, known)}"
        )
    # Row numbers and ratings can match numbered people by chance, so names count first.
    named = {pair: n for pair, n in shared.items() if n and name_key(pair[0]) in KEY_NAMES}
    are_numbers = all(is_number(id_of(label)) for label in known[""][:100])
    is_named_best = max(named.values(), default=0) == max(shared.values())
    chosen = named if named and (is_named_best or (are_numbers and not node_key)) else shared
    best = [pair for pair, count in chosen.items() if count == max(chosen.values())]
    key, by = max(best, key=lambda pair: (name_key(pair[0]) == name_key(pair[1]), pair[1] == ""))
    is_label = name_key(key) in ("label", "name")
    rivals = best + [
        pair
        for pair, count in shared.items()
        if count == shared[key, by] and pair[0] not in MEASURE
        if name_key(pair[0]) in COUNTER_NAMES or (is_label and is_identifier(pair[0]))
    ]
    for other, other_by in rivals:
        if other != key and places(texts[other], known[other_by]) != places(texts[key], known[by]):
            raise InputError(
                f"{name}: the labels could be in {key!r} or in {other!r}. "
                "Name their column with --node-key."
            )
    may_be_data = key in MEASURE or (order == "unlabelled" and not is_identifier(key))
    is_shuffled = len(texts[key]) == len(known[by]) and texts[key] != known[by]
    if not node_key and are_numbers and may_be_data and is_shuffled and not named:
        raise InputError(
            f"{name}: {key!r} could hold the labels, or just happen to have the same numbers. "
            f"If it holds them, name it with --node-key.{order_advice(texts, known)}"
        )
    return key, by


def ask_about_groups(texts: Texts, key: str, name: str) -> None:
    """Point to --within if ids repeat, but not within a column that is named as a group."""
    people = texts[key]
    for column, cells in texts.items() if len(set(people)) < len(people) else ():
        is_group = column in GROUP or column in GROUP_OR_RELATION
        if is_group and len(set(zip(people, cells, strict=True))) == len(people):
            raise InputError(
                f"{name}: the ids in {key!r} start again in each {column!r}. Give --within "
                f"{shell_word(column)}, with that column in the network's table too. If an id "
                "means the same person throughout, keep one row for each."
            )


def order_advice(texts: Texts, known: Texts) -> str:
    """A sentence that offers --node-key none, if the table has a row for each person."""
    fits = all(len(cells) == len(known[""]) for cells in texts.values())
    order = counting_order(known[""]) or known[""]
    return f" If its rows are in the order {some(order, 3)}, give --node-key none." if fits else ""


def places(people: list[str], labels: list[str]) -> list[int | None]:
    """The position of each row's person among the labels, or None."""
    position = {label: index for index, label in enumerate(labels)}
    return [position.get(person) for person in people]
