"""Tables with one tie a row: which row is the header, and which columns mean what."""

import re
from itertools import chain
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from nbcm_mesa.errors import InputError, counted
from nbcm_mesa.readers.table import Table, column_names
from nbcm_mesa.readers.ties import KEY_NAMES, Ties, as_values, usual_tie_column
from nbcm_mesa.readers.values import (
    Cells,
    attribute,
    distinct,
    folded,
    is_number,
    is_word,
    mask,
    numbers,
    whole_labels,
)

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
OTHER_WORDS = re.compile(
    r"t|ts|id|key|index|type|layer|label|start|end|onset|terminus|.*(time|date|stamp).*"
    r"|(year|month|week|day|hour|minute|second|wave|period|round|step|tick)s?"
)


def words(name: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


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
    if not len(rest) or len(first) < 2:
        return False
    if not first[0]:  # R and pandas leave the column of row names unnamed
        return True
    if any(map(is_number, first)):
        return False
    for index, cell in enumerate(first):
        values = numbers(rest.columns(index), table.decimal_comma) if is_word(cell) else None
        if values is not None and not np.isnan(values).all():
            return True
    labels = rest.columns(0, 1)
    if any(pc.any(pc.equal(labels, cell)).as_py() for cell in first[:2]):
        return False
    twins = re.fullmatch(r"(\w+?)(1,\1[2]|a,\1b)", ",".join(map(folded, first[:2])))
    if twins:  # person1 and person2 are people if there is a person3
        return not any(folded(label).startswith(twins[1]) for label in labels[:4].to_pylist())
    if folded(first[0]) in KEY_NAMES or usual_tie_column(first[2:]):
        return True
    raise table.error(
        0,
        f"{first[0]!r} and {first[1]!r} could name the columns or be two people. "
        "Say which with --header yes or --header no.",
    )


def read_edge_list(
    table: Table, header: bool | None, tie_column: str | None, settled: bool, notes: list[str]
) -> Ties:
    """The ties of a table without a title. `settled`: the user said that it is an edge list."""
    if header is None:
        header = named_header(table) == 0 or has_header(table)
    given = table.row(0) if header else commented_header(table)
    if header:
        table = table[1:]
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
    if table.width < 2:
        raise table.error(0, "a tie needs two labels. Add the other, or give the --delimiter.")
    names = column_names(given, table.width)
    ends = named_ends(given)
    if ends is None:
        if given and not settled and is_node_table(table, given):
            return nodes_only(table, names, notes)
        if header:
            notes.append(f"header {given[0]!r}, ... taken for column names")
        ends = (0, 1)
        if not settled and tie_column is None:
            check_columns(table, bool(given))

    table = table.without_margins(ends, notes)
    labels, pairs, tied = read_ends(table, ends, notes)
    data: dict[str, NDArray[Any]] = {}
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
    elif tie_column.isdecimal() and tie_column not in data and int(tie_column) <= len(names):
        value = names[int(tie_column) - 1]
    directed = any(re.match(r"\W*directed", line, re.IGNORECASE) for line in table.comments) or any(
        folded(name) == "type" and "directed" in {str(kind).lower() for kind in set(kinds)}
        for name, kinds in data.items()
    )
    return Ties(labels, pairs[:, 0], pairs[:, 1], directed, {}, data, value, in_column)


def commented_header(table: Table) -> list[str]:
    """Column names from the last comment above the data, where SNAP puts them."""
    row = re.split(r"[\s,;]+", table.comments[-1].lstrip("#% \t")) if table.comments else []
    fits = named_ends(row) or any(OTHER_WORDS.fullmatch(name.lower()) for name in row[2:3])
    return row if fits and len(row) == table.width else []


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
    widths = table.widths[table.widths > 1]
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
) -> tuple[list[str], NDArray[Any], Table]:
    """The labels in order of appearance, each tie's two positions, and the rows that are ties."""
    labels, positions = distinct(table.columns(*ends))
    if (whole := whole_labels(labels)) is not labels:
        merged = {label: index for index, label in enumerate(dict.fromkeys(whole))}
        labels, positions = list(merged), np.array([merged[label] for label in whole])[positions]
        notes.append("labels such as 7.0 read as 7")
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
    for row in np.flatnonzero(lone):
        label = labels[pairs[row, 0]]
        if len(parts := re.split(r"[\s,;]+", label)) > 1 and everyone.intersection(parts[:2]):
            raise table.error(row, f"{label!r} looks like a tie. Separate it as in the other rows.")
    notes.append(f"{counted(int(lone.sum()), 'row')} with one label read as a person, not a tie")
    del labels[blank]
    return labels, (pairs - (pairs > blank))[~lone], table[~lone]


def dictionary_attributes(cells: Cells) -> dict[str, NDArray[Any]]:
    """The attributes that NetworkX writes as {'weight': 2}, found without evaluating them."""
    texts, _ = distinct(pc.replace_substring_regex(cells, r": [-+.\de]+", ": "))
    data = {}
    for key in dict.fromkeys(chain(*(re.findall(r"[{ ]'([\w -]+)': ", text) for text in texts))):
        entry = rf"""'{key}': (?:np\.\w+\()?(?P<value>'[^']*'|"[^"]*"|\[.*?\]|\(.*?\)|[^,)}}]*)"""
        found = pc.struct_field(pc.extract_regex(cells, entry), "value").fill_null("")
        data[key] = attribute(pc.ascii_trim(found, "'\""))
    return data


def name_third_column(
    data: dict[str, NDArray[Any]], tie_column: str | None, name: str
) -> tuple[dict[str, NDArray[Any]], str | None]:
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


def find_tie_column(data: dict[str, NDArray[Any]], people: int, name: str) -> str | None:
    """The named column that says which rows are ties. It is asked for only where it matters."""
    usual = usual_tie_column(list(data))
    if usual and (folded(usual) == "weight" or as_values(data[usual]) is not None):
        return usual
    candidates = {
        key: values
        for key in data
        if not any(map(OTHER_WORDS.fullmatch, words(key)))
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
