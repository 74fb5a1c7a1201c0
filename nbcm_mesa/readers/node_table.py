"""Join a table of people's attributes to a network, by label."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from nbcm_mesa.errors import InputError, counted, some
from nbcm_mesa.network import Column, Network, check_size
from nbcm_mesa.readers.cells import attribute, folded, is_number, whole_labels
from nbcm_mesa.readers.edge_columns import named_header
from nbcm_mesa.readers.listed_ties import KEY_NAMES, named_column
from nbcm_mesa.readers.source import decode, read_bytes, tidy
from nbcm_mesa.readers.table import Table, column_names, parse_table, title_rows
from nbcm_mesa.readers.workbook import is_workbook, read_sheets

if TYPE_CHECKING:
    import pandas as pd

Texts = dict[str, list[str]]
Data = dict[str, Column]


def join_nodes(
    network: Network,
    nodes: "str | PathLike[str] | pd.DataFrame",
    *,
    node_key: str | None = None,
    encoding: str | None = None,
) -> Network:
    """The network with the columns of a table that has one row for each person.

    `node_key` names the column of labels. A person who is only in the table becomes an isolated
    agent. One who is only in the network, or is in the table twice, is an error.
    """
    known = known_as(network)
    notes: list[str] = []
    if isinstance(nodes, str | PathLike):
        path = Path(nodes).expanduser()
        name, everyone = path.name, set().union(*known.values()) - {""}
        table = open_table(path, everyone, encoding, notes)
        table, names = split_header(table, everyone, node_key, notes)
        texts = {name: whole_labels(table.columns(i).to_pylist()) for i, name in enumerate(names)}
        key, by = find_key(texts, known, node_key, name)
        table = table.without_margins((names.index(key),), notes)
        people = whole_labels(table.columns(names.index(key)).to_pylist())
        data = {n: attribute(table.columns(i), table.decimal_comma) for i, n in enumerate(names)}
    else:
        name, (texts, data) = "the node table", frame_columns(nodes)
        key, by = find_key(texts, known, node_key, name)
        people = texts[key]
    labels = known[by]
    if by:
        notes.append(f"joined on the network's {by!r}")

    if "" in people:
        raise InputError(
            f"{name}: row {people.index('') + 1} under the header has no {key!r}. "
            "Fill it in or remove the row."
        )
    if repeated := [person for person, rows in Counter(people).items() if rows > 1]:
        raise InputError(f"{name} lists {some(repeated)} more than once. Keep one row for each.")
    row_of = {person: row for row, person in enumerate(people)}
    in_network = set(labels)
    extra = [person for person in people if person not in in_network]
    if missing := [label for label in labels if label not in row_of]:
        unmatched = f" Its column {key!r} has {some(extra)}, not in the network." if extra else ""
        raise InputError(
            f"{name} has no row for {some(missing)}.{unmatched} "
            "Give everyone in the network a row, with the label spelled alike."
        )
    rows = np.array([row_of[person] for person in labels + extra])
    check_size(name, len(rows))
    padding = np.full(len(extra), None, object)
    node_data = {
        column: np.concatenate([values, padding]) if extra else values
        for column, values in network.node_data.items()
    }
    del data[key]
    if replaced := [column for column in data if column in node_data]:
        notes.append(f"replaces the network's {some(replaced)}")
    node_data |= {column: values[rows] for column, values in data.items()}
    if extra:
        notes.append(f"{counted(len(extra), 'isolated agent')} added ({some(extra)})")
        if clashes := sorted(set(extra).intersection(known[""])):
            raise InputError(f"{name} lists {some(clashes)} by label and by {by}. Use only one.")
    integers = all(type(label) is int for label in network.labels)
    added = [int(p) if integers and p.isdecimal() and str(int(p)) == p else p for p in extra]
    return replace(
        network,
        labels=[*network.labels, *added],
        node_data=node_data,
        notes=(*network.notes, *(f"{name}: {note}" for note in notes)),
    )


def as_texts(values: Iterable[object]) -> list[str]:
    return whole_labels(["" if value is None else tidy(str(value)).strip() for value in values])


def known_as(network: Network) -> Texts:
    """The ways to name the network's people: by label (under ""), or by an id or name."""
    known = {"": as_texts(network.labels)}
    if alike := [label for label, count in Counter(known[""]).items() if count > 1]:
        raise InputError(f"A table cannot tell apart the nodes {some(alike)}. Relabel them.")
    for column, values in network.node_data.items():
        if folded(column) in KEY_NAMES:
            texts = as_texts(values)
            if len(set(texts) - {""}) == len(texts):
                known[column] = texts
    return known


def open_table(path: Path, everyone: set[str], encoding: str | None, notes: list[str]) -> Table:
    """A text file's table, or the one sheet of a workbook that lists people and not ties."""
    data = read_bytes(path)
    if not is_workbook(data):
        hashtags = any(label.startswith(("#", "%")) for label in everyone)
        text = decode(data, path.name, encoding, notes)
        return parse_table(text, path.name, None, notes, hashtags)
    sheets = read_sheets(data, path.name)
    titles = [
        title
        for title, table in sheets.items()
        if named_header(table) is None and not everyone.isdisjoint(table.cells.to_pylist())
    ] or list(sheets)
    if len(titles) > 1:
        raise InputError(
            f"{path.name} has the sheets {some(titles)}. Save the node table as a file of its own."
        )
    return sheets[titles[0]]


def split_header(
    table: Table, everyone: set[str], node_key: str | None, notes: list[str]
) -> tuple[Table, list[str]]:
    """The rows under the header, and the names of their columns."""
    keys = {folded(node_key)} if node_key else set(KEY_NAMES)
    named = None
    for index, row in enumerate(table.head()):
        if named is not None and everyone.intersection(row):
            break
        if keys.intersection(map(folded, row)) and (len(row) > 1 or table.width == 1):
            prose = table.delimiter == " " and len(row) > table.widths[-1]
            named = named if prose or row[0] in everyone else index
    top = title_rows(table) if named is None else named
    # R and pandas put no name above the labels, so a header of one word looks like a title.
    one_word = named is None and top > 0 and table.row(top)[0] in everyone
    if one_word and (table.delimiter in " \t" or not table.row(top - 1)[0]) and table.width == 2:
        top -= 1
    table = table.below(top, notes)
    header = table.row(0)
    if named is None and (header[0] in everyone or (header[0] and all(map(is_number, header)))):
        header = table.commented_names()
        if not keys.intersection(map(folded, header)):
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
    return table, column_names(header, table.width)


def frame_columns(frame: "pd.DataFrame") -> tuple[Texts, Data]:
    """Each column of a data frame, and its index, as labels and as an attribute."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"nodes takes a file or a DataFrame, not a {type(frame).__name__}.")
    series = [column for _, column in frame.items()]
    counting = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
    has_key = any(folded(str(name)) in KEY_NAMES for name in frame.columns)
    if not (counting and has_key):
        series.append(pd.Series(frame.index.to_flat_index(), name=frame.index.name or "index"))
    names = column_names([str(column.name) for column in series], len(series))
    data = {
        name: np.where(column.isna(), np.array(None), column.to_numpy(object))
        if column.hasnans
        else column.to_numpy(copy=True)
        for name, column in zip(names, series, strict=True)
    }
    return {name: as_texts(values) for name, values in data.items()}, data


def find_key(texts: Texts, known: Texts, node_key: str | None, name: str) -> tuple[str, str]:
    """The table's column of labels, and which of the network's names for people it holds."""
    columns = [named_column(node_key, list(texts), "--node-key")] if node_key else list(texts)
    sets = {by: set(labels) for by, labels in known.items()}
    shared = {(key, by): len(sets[by].intersection(texts[key])) for key in columns for by in known}
    if not any(shared.values()):
        raise InputError(
            f"{name} names nobody in the network, whose labels are {some(known[''])}. Its column "
            f"{columns[0]!r} has {some(texts[columns[0]])}. Spell the labels alike, or name their "
            "column with --node-key."
        )
    # Row numbers and ratings can match numbered people by chance, so names count first.
    named = {pair: n for pair, n in shared.items() if n and folded(pair[0]) in KEY_NAMES}
    if not node_key and all(map(is_number, known[""][:100])):
        shared = named or shared
    elif max(named.values(), default=0) == max(shared.values()):
        shared = named
    best = [pair for pair, count in shared.items() if count == max(shared.values())]
    key, by = max(best, key=lambda pair: (folded(pair[0]) == folded(pair[1]), pair[1] == ""))
    for other, other_by in best:
        if other != key and order(texts[other], known[other_by]) != order(texts[key], known[by]):
            raise InputError(
                f"{name}: the labels could be in {key!r} or in {other!r}. "
                "Name their column with --node-key."
            )
    return key, by


def order(people: list[str], labels: list[str]) -> list[int | None]:
    position = {label: index for index, label in enumerate(labels)}
    return [position.get(person) for person in people]
