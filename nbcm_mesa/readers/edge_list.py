"""Tables with one tie a row."""

import re
from itertools import chain

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from nbcm_mesa.errors import InputError, counted, some
from nbcm_mesa.network import Column, check_size
from nbcm_mesa.readers.cells import (
    Cells,
    attribute,
    distinct,
    folded,
    is_word,
    look_alikes,
    mask,
    whole_labels,
)
from nbcm_mesa.readers.edge_columns import (
    commented_header,
    find_tie_column,
    has_header,
    is_time,
    name_third_column,
    named_ends,
    named_header,
)
from nbcm_mesa.readers.listed_ties import KEY_NAMES, Ties, usual_tie_column
from nbcm_mesa.readers.table import Table, column_names

MAX_COLUMNS = 1_000


def read_edge_list(
    table: Table, header: bool | None, tie_column: str | None, settled: bool, notes: list[str]
) -> Ties:
    """The ties of a table without a title. `settled`: the user said that it is an edge list."""
    if header is None:
        header = named_header(table) == 0 or has_header(table)
    table, given = under_header(table) if header else (table, commented_header(table))
    if table.width < 2:
        raise table.error(0, "a tie needs two labels. Add the other, or give the --delimiter.")
    if table.width > MAX_COLUMNS:
        raise InputError(f"{table.name} has over {MAX_COLUMNS:,} columns. Write one tie a row.")
    names = column_names(given, table.width)
    ends = named_ends(given)
    if ends is None:
        if given and not settled and is_node_table(table, given):
            return nodes_only(table, names, notes)
        free = [
            i for i, name in enumerate(names) if not (is_time(name) or usual_tie_column([name]))
        ]
        if len(free) < 2 and not settled:
            raise InputError(
                f"{table.name} has the columns {some(names)}, and a tie needs two of labels. "
                "Name those source and target."
            )
        ends = (free[0], free[1]) if len(free) > 1 else (0, 1)
        if given:
            notes.append(f"ties run between the columns {names[ends[0]]!r} and {names[ends[1]]!r}")
        if ends == (0, 1) and not settled and tie_column is None:
            check_columns(table, bool(given))

    table = table.without_margins(ends, notes)
    labels, pairs, tied = read_ends(table, ends, notes)
    data: dict[str, Column] = {}
    in_column = True
    for index, name in enumerate(names):
        if index not in ends and pc.any(pc.not_equal(cells := tied.columns(index), "")).as_py():
            if pc.all(pc.starts_with(cells, "{")).as_py() and not given:
                data, in_column = dictionary_attributes(cells), False
            else:
                data[name] = attribute(cells, table.decimal_comma)
    value = None
    if "column3" in data and not given and tie_column in (None, "3", "weight", "column3"):
        data, value = name_third_column(data, tie_column, table.name)
    elif tie_column is None:
        value = find_tie_column(data, len(labels), table.name)
    elif tie_column.isdecimal() and tie_column not in data and 0 < int(tie_column) <= len(names):
        value = names[int(tie_column) - 1]
    declared = re.search(r"Nodes: (\d{1,30})\s+Edges: (\d{1,30})", " ".join(table.comments))
    if declared and (int(declared[1]) > len(labels) or int(declared[2]) > len(pairs)):
        check_size(table.name, int(declared[1]))
        notes.append(f"its header says {declared[0]!r}, but fewer are listed: is it cut off?")
    directed = any(re.match(r"\W*directed", line, re.IGNORECASE) for line in table.comments) or any(
        folded(name) == "type" and "directed" in {str(kind).lower() for kind in set(kinds)}
        for name, kinds in data.items()
    )
    return Ties(labels, pairs[:, 0], pairs[:, 1], directed, {}, data, value, in_column)


def under_header(table: Table) -> tuple[Table, list[str]]:
    """The rows under the header and its names, both without R's or pandas' row names."""
    table, given = table[1:], table.row(0)
    if not len(table):
        raise InputError(f"{table.name} has a header but no ties. Save or export it again.")
    first = table.columns(0)
    one_short = table.widths.min() == len(given) + 1  # as R's write.table leaves it
    if (one_short or not given[0]) and table.width > 2 and is_unique(first):
        table, given = table.without_first_column(), given if one_short else given[1:]
    elif given[0] in ("", "Unnamed: 0") and not named_ends(given):
        raise table.error(0, "the first column has no name. Name the ends source and target.")
    if table.width > len(given):
        raise table.error(
            int(np.argmax(table.widths > len(given))),
            "there are more cells than the header names. Put names that hold a space or a "
            "separator in double quotes, or give the right --delimiter.",
        )
    return table, given


def is_unique(cells: Cells) -> bool:
    return len(pc.unique(cells)) == len(cells)


def is_node_table(table: Table, header: list[str]) -> bool:
    first, second = table.columns(0), table.columns(1)
    names = [folded(name) for name in header[:2]]
    if names[0] not in KEY_NAMES or not is_unique(first):
        return False
    return names[1] in ("label", "name", "opinion") or not pc.any(pc.is_in(second, first)).as_py()


def nodes_only(table: Table, names: list[str], notes: list[str]) -> Ties:
    notes.append("this looks like a table for --nodes (--network-format edgelist reads it as ties)")
    data = {
        name: attribute(table.columns(index), table.decimal_comma)
        for index, name in enumerate(names[1:], 1)
    }
    return Ties(table.columns(0).to_pylist(), [], [], node_data=data)


def check_columns(table: Table, named: bool) -> None:
    """Refuse a table whose first two columns may not be the two ends of each tie."""
    if table.width == 2 or table.row(0)[-1].startswith("{"):
        return
    remedy = "If the first two columns are the ties, give --network-format edgelist."
    first, second, third = (set(table[:5000].columns(i).to_pylist()) - {""} for i in range(3))
    widths = np.maximum(table.widths, 2)  # a row with one label is a person with no ties
    ragged = widths.min() < table.width and not named
    longest = int(np.argmax(table.widths))
    spaced = table.delimiter == " " and not named and any(map(is_word, third))
    if spaced and (ragged or third & first):
        raise table.error(
            longest,
            "names seem to hold spaces. Put them in double quotes, or separate the columns with "
            f"commas or tabs. {remedy}",
        )
    if ragged and (third <= first | second or table.width > widths.min() + 1):
        raise table.error(
            longest,
            f"this row has {table.width} cells and another has {widths.min()}, as in an adjacency "
            f"list. Write one tie a row. {remedy}",
        )
    if first.isdisjoint(second | third) and 2 * len(second & third) >= max(len(second), 3):
        raise InputError(
            f"{table.name}: the people seem to be in the second and third columns. "
            f"Add a header that names them source and target. {remedy}"
        )


def read_ends(
    table: Table, ends: tuple[int, int], notes: list[str]
) -> tuple[list[str], NDArray[np.integer], Table]:
    """The labels in order of appearance, each tie's two positions, and the rows that are ties."""
    labels, positions = distinct(table.columns(*ends))
    if (whole := whole_labels(labels)) is not labels:
        merged = {label: index for index, label in enumerate(dict.fromkeys(whole))}
        labels, positions = list(merged), np.array([merged[label] for label in whole])[positions]
        notes.append("labels such as 7.0 read as 7")
    if twins := look_alikes(labels):
        notes.append(f"labels that look alike are different people: {some(twins, 4)}")
    pairs = positions.reshape(-1, 2)
    if "" not in labels:
        return labels, pairs, table
    blank = labels.index("")
    lone = pairs[:, 1] == blank
    wrong = (pairs[:, 0] == blank) | lone.all()
    if ends == (0, 1):  # a cell further right may be the target, pushed there by padding
        wrong |= lone & mask(pc.match_substring_regex(table.columns(2), "[^0]"))
    if wrong.any():
        raise table.error(
            int(np.argmax(wrong)),
            "the source or the target is blank. Fill it in or remove the row. "
            "If columns are lined up with several tabs, give --delimiter space.",
        )
    everyone = set(labels) - {""}
    for row in np.flatnonzero(lone).tolist():
        label = labels[pairs[row, 0]]
        if len(parts := re.split(r"[\s,;]+", label)) > 1 and everyone.intersection(parts[:2]):
            raise table.error(row, f"{label!r} looks like a tie. Separate it as in the other rows.")
    notes.append(f"{counted(int(lone.sum()), 'row')} with one label read as a person, not a tie")
    del labels[blank]
    pairs = np.where(pairs > blank, pairs - 1, pairs)  # the later labels have moved up
    return labels, pairs[~lone], table[~lone]


def dictionary_attributes(cells: Cells) -> dict[str, Column]:
    """The attributes that NetworkX writes as {'weight': 2}, found without evaluating them."""
    texts, _ = distinct(pc.replace_substring_regex(cells, r": [-+.\de]+", ": "))
    data = {}
    for key in dict.fromkeys(chain(*(re.findall(r"[{ ]'([\w -]+)': ", text) for text in texts))):
        entry = rf"""'{key}': (?:np\.\w+\()?(?P<value>'[^']*'|"[^"]*"|\[.*?\]|\(.*?\)|[^,)}}]*)"""
        found = pc.struct_field(pc.extract_regex(cells, entry), "value").fill_null("")
        data[key] = attribute(pc.ascii_trim(found, "'\""))
    return data
