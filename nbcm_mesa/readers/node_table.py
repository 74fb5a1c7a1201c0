"""Join a table of people's attributes to a network."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from nbcm_mesa.errors import InputError, counted, some
from nbcm_mesa.network import Column, Network, check_size
from nbcm_mesa.readers import groups
from nbcm_mesa.readers.cells import attribute, name_key, whole_labels
from nbcm_mesa.readers.data_frames import read_frame
from nbcm_mesa.readers.delimited import parse_table
from nbcm_mesa.readers.guesses import keys
from nbcm_mesa.readers.guesses.files import people_sheet
from nbcm_mesa.readers.guesses.headers import without_margins
from nbcm_mesa.readers.guesses.keys import Texts
from nbcm_mesa.readers.guesses.names import KEY_NAMES
from nbcm_mesa.readers.limits import check_padding
from nbcm_mesa.readers.memo import remembered
from nbcm_mesa.readers.options import Options
from nbcm_mesa.readers.raw_ties import NodeOrder, blanked
from nbcm_mesa.readers.source import decode, normalize_text, read_bytes
from nbcm_mesa.readers.table import Table, column_names
from nbcm_mesa.readers.workbook import is_workbook, read_sheets

if TYPE_CHECKING:
    import pandas as pd

NodeTable: TypeAlias = "str | PathLike[str] | pd.DataFrame | Table"
Data = dict[str, Column]


def join(network: Network, nodes: NodeTable, options: Options, order: NodeOrder) -> Network:
    """Add the columns of a table with one row for each person to the network, as attributes."""
    known = identifiers(network)
    everyone = set().union(*known.values()) - {""}
    if options.within:
        groups.check_grouped(network)
        everyone |= set(map(groups.id_of, everyone))
    name, node_key = "the node table", options.node_key
    is_file = isinstance(nodes, str | PathLike)
    notes: list[str] = []
    if isinstance(nodes, str | PathLike):
        name = Path(nodes).name
        nodes = open_table(Path(nodes).expanduser(), everyone, options.encoding, notes)
    if isinstance(nodes, Table):
        name = nodes.name
        table, names, node_key = keys.split_header(nodes, known[""], everyone, node_key, notes)
        table.check_columns(len(names))
        texts = {n: as_texts(table.columns(i).to_pylist()) for i, n in enumerate(names)}
    else:
        table, (texts, data) = None, frame_columns(nodes, is_file)

    columns = group_columns(texts, known[""], options, name)
    texts = with_groups(texts, columns)
    if node_key is None:  # a mixed population has no labels that a table could know
        is_by_order = network.is_mixed or keys.joins_by_order(texts, known, order)
    else:
        is_by_order = node_key.lower() == "none" and node_key not in texts
    if is_by_order:
        if network.is_mixed and (count := len(next(iter(texts.values())))) != len(everyone):
            raise InputError(f"{name} has {counted(count, 'row')}. Set n_agents to {count}.")
        key, by, people = None, "", in_order(texts, known[""], order, name, notes)
    else:
        key, by = keys.find_key(texts, known, node_key, order, name)
        people = texts[key]
    if table is not None:
        if key is not None:
            table = without_margins(table, (names.index(key),), notes)
            kept = {n: as_texts(table.columns(names.index(n)).to_pylist()) for n in (key, *columns)}
            texts = with_groups(kept, columns) if columns else texts
            people = texts[key] if columns else kept[key]
        data = {n: attribute(table.columns(i), table.decimal_comma) for i, n in enumerate(names)}
    if by:
        notes.append(f"joined on the network's {by!r}")

    data = blanked(
        {n: column for n, column in data.items() if n != key}, options.missing.for_people
    )
    advice = "" if key is None else keys.order_advice(texts, known)
    if key is not None and options.within is None:
        keys.ask_about_groups(texts, key, name)
    extra = check_people(people, known[by], key, name, advice, options.drop_missing)
    if clashes := sorted(set(extra).intersection(known[""])):
        raise InputError(f"{name} lists {some(clashes)} by label and by {by}. Use only one.")
    check_size(name, len(network.labels) + len(extra))
    check_padding(name, len(network.labels), len(data), len(people) * len(data))
    row_of = {person: row for row, person in enumerate(people)}
    rows = np.array([row_of.get(person, len(people)) for person in known[by] + extra])
    if absent := int(np.sum(rows == len(people))):
        notes.append(f"no row for {counted(absent, 'agent')}")
        data = {n: padded(column, 1) for n, column in data.items()}
    others = {
        n: values
        for n, values in network.node_data.items()
        if name_key(str(n)) not in map(name_key, columns)
    }
    network = replace(network, node_data=others)  # the table's groups are the network's
    network = with_columns(network, {n: column[rows] for n, column in data.items()}, extra, notes)
    return replace(network, notes=(*network.notes, *(f"{name}: {note}" for note in notes)))


def group_columns(texts: Texts, labels: list[str], options: Options, name: str) -> list[str]:
    """The table's columns that --within names. It needs none if it has labels such as 3@5b."""
    if not options.within or any(not set(labels).isdisjoint(cells) for cells in texts.values()):
        return []
    by_key = {name_key(column): column for column in texts}
    if absent := [column for column in options.within if name_key(column) not in by_key]:
        if (options.node_key or "").lower() == "none":
            return []
        raise InputError(
            f"{name} has no column {absent[0]!r}, which --within names. Give the groups' column "
            f"the same name in both tables, or write the labels as in {labels[0]!r}."
        )
    return [by_key[name_key(column)] for column in options.within]


def with_groups(texts: Texts, columns: list[str]) -> Texts:
    """The table's other columns, with each row's group added to its cells, as in 3@5b."""
    if not columns:
        return texts
    homes = list(map(groups.MARK.join, zip(*(texts[n] for n in columns), strict=True)))
    return {
        n: [cell and groups.label_in_group(cell, x) for cell, x in zip(cells, homes, strict=True)]
        for n, cells in texts.items()
        if n not in columns
    } or texts


def in_order(
    texts: Texts, labels: list[str], order: NodeOrder, name: str, notes: list[str]
) -> list[str]:
    """Match the rows of a table without labels to people by their order."""
    if (rows := len(next(iter(texts.values())))) != len(labels):
        raise InputError(
            f"{name} has {counted(rows, 'row')}, and the network {counted(len(labels), 'agent')}. "
            "Without a column of labels, it needs one row for each."
        )
    people = (keys.counting_order(labels) if order == "accidental" else None) or labels
    notes.append(f"rows taken in node order ({some(people, 3)})")
    return people


def check_people(
    people: list[str], labels: list[str], key: str | None, name: str, advice: str, may_lack: bool
) -> list[str]:
    """Refuse blank, repeated or absent people, and give those who are only in the table."""
    if "" in people:
        raise InputError(
            f"{name}: row {people.index('') + 1} under the header has no {key!r}. "
            "Fill it in or remove the row."
        )
    if repeated := [person for person, rows in Counter(people).items() if rows > 1]:
        raise InputError(
            f"{name} lists {some(repeated)} more than once in {key!r}. "
            f"Keep one row for each.{advice}"
        )
    in_network, in_table = set(labels), set(people)
    extra = [person for person in people if person not in in_network]
    if (missing := [label for label in labels if label not in in_table]) and not may_lack:
        unmatched = f" Its column {key!r} has {some(extra)}, not in the network." if extra else ""
        raise InputError(
            f"{name} has no row for {some(missing)}.{unmatched} Give everyone in the network a "
            f"row, with the label spelled alike, or leave them out with --drop-missing.{advice}"
        )
    return extra


def with_columns(network: Network, data: Data, extra: list[str], notes: list[str]) -> Network:
    """Add attributes and isolated people. `data` covers the network's people, then the `extra`."""
    if replaced := [column for column in data if column in network.node_data]:
        notes.append(f"replaces the network's {some(replaced)}")
    if extra:
        notes.append(f"{counted(len(extra), 'isolated agent')} added ({some(extra)})")
    node_data = {name: padded(values, len(extra)) for name, values in network.node_data.items()}
    integers = all(type(label) is int for label in network.labels)
    added = [int(p) if integers and p.isdecimal() and str(int(p)) == p else p for p in extra]
    return replace(network, labels=[*network.labels, *added], node_data=node_data | data)


def padded(values: Column, count: int) -> Column:
    """Append None so many times."""
    return np.concatenate([values, np.full(count, None, object)]) if count else values


def as_texts(values: Iterable[object]) -> list[str]:
    """Write values as labels for comparison: trimmed, with 7.0 as 7 and None as a blank."""
    texts = ["" if value is None else normalize_text(str(value)).strip() for value in values]
    return whole_labels(texts, always=True)


def identifiers(network: Network) -> Texts:
    """The ways to name the network's people: by label (under ""), or by an id or name."""
    known = {"": as_texts(network.labels)}
    if alike := [label for label, count in Counter(known[""]).items() if count > 1]:
        raise InputError(f"A table cannot tell apart the nodes {some(alike)}. Relabel them.")
    for column, values in network.node_data.items():
        if name_key(column) in KEY_NAMES:
            texts = as_texts(values)
            if len(set(texts) - {""}) == len(texts):
                known[column] = texts
    return known


def open_table(
    path: Path, everyone: set[str], encoding: str | None, notes: list[str]
) -> "Table | pd.DataFrame":
    """Read a node table's file. `everyone` holds the network's labels, to find its sheet by."""
    data = remembered([path], "bytes", lambda: read_bytes(path))
    if is_workbook(data, path.name):
        sheets = read_sheets(data, path.name)
        return sheets[people_sheet(sheets, path.name, everyone)]
    if (frame := read_frame(data, path.name)) is not None:
        return frame
    hashtags = any(label.startswith(("#", "%")) for label in everyone)
    text = decode(data, path.name, encoding, notes)
    return parse_table(text, path.name, ";" if keys.is_one_column(text) else None, notes, hashtags)


def frame_columns(frame: "pd.DataFrame", is_file: bool) -> tuple[Texts, Data]:
    """Each column of a data frame, and its index, both as labels and as an attribute."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"nodes takes a file or a DataFrame, not a {type(frame).__name__}.")
    series = [column for _, column in frame.items()]
    counting = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
    has_key = any(name_key(str(name)) in KEY_NAMES for name in frame.columns)
    if not (counting and (has_key or is_file)):
        series.append(pd.Series(frame.index.to_flat_index(), name=frame.index.name or "index"))
    names = column_names([str(column.name) for column in series], len(series))
    data = {
        name: np.where(column.isna(), np.array(None), column.to_numpy(object))
        if column.hasnans
        else column.to_numpy(copy=True)
        for name, column in zip(names, series, strict=True)
    }
    return {name: as_texts(values) for name, values in data.items()}, data
