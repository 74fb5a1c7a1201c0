"""Collect the ties of an edge list or of nominations, given the table's schema."""

import re
from dataclasses import replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nbcm_mesa.errors import InputError, counted, some
from nbcm_mesa.network import Column, check_size
from nbcm_mesa.readers.cells import Cells, Flags, attribute, distinct, matching, name_key
from nbcm_mesa.readers.groups import split_by_group
from nbcm_mesa.readers.guesses import codes, people, restarts
from nbcm_mesa.readers.guesses.values import find_tie_value
from nbcm_mesa.readers.limits import check_padding
from nbcm_mesa.readers.mentions import NOBODY, Mentions, number_labels
from nbcm_mesa.readers.missing import blank
from nbcm_mesa.readers.options import Options
from nbcm_mesa.readers.raw_ties import (
    Positions,
    RawTies,
    two_mode,
    with_tie_column,
    without_unanswered,
)
from nbcm_mesa.readers.schema import ListSchema
from nbcm_mesa.readers.table import Table


def read_list(schema: ListSchema, options: Options, notes: list[str]) -> RawTies:
    """Read a table with the reader for its layout."""
    if schema.other_columns:
        schema.rows.check_columns(len(schema.other_columns))
    readers = {"edge list": read_edge_list, "nominations": read_nominations, "nodes": read_nodes}
    return readers[schema.layout](schema, options, notes)


def read_edge_list(schema: ListSchema, options: Options, notes: list[str]) -> RawTies:
    """Read one tie from each row. The other columns become the ties' attributes."""
    table = schema.rows
    labels, positions = number_labels(table.columns(*schema.ends), notes)
    mentions = Mentions(labels, positions[::2], positions[1::2])
    check_blanks(schema, mentions, notes)
    ties, mentions = between_people(schema, mentions, np.arange(len(table)), options, notes)
    are_ties = mentions.are_ties
    tied = table if are_ties.all() else table[are_ties]

    coded: dict[str, Flags] = {}
    ties.kind, ties.order, ties.in_column = "edge list", "accidental", True
    for name, index in schema.other_columns.items():
        if not pc.any(pc.not_equal(cells := tied.columns(index), "")).as_py():
            continue
        if not schema.is_named and pc.all(pc.starts_with(cells, "{")).as_py():
            ties.edge_data, ties.in_column = dictionary_attributes(cells, table.name), False
        else:
            coded[name] = options.missing.among(cells)
            ties.edge_data[name] = attribute(blank(cells, coded[name]), table.decimal_comma)
    column, called = find_tie_value(replace(schema, rows=tied), ties, coded, options)
    restarts.note_merged_groups(schema, mentions.egos, mentions.alters, column, options, notes)
    ties.edge_data = {called.get(key, key): cells for key, cells in ties.edge_data.items()}
    ties = with_tie_column(ties, called.get(column, column), notes)
    ties.directed = is_directed(table, ties.edge_data)
    compare_with_declared_size(table, ties, notes)
    return without_unanswered(ties, coded[column], notes) if column in coded else ties


def read_nominations(schema: ListSchema, options: Options, notes: list[str]) -> RawTies:
    """Read a person and all whom they name from each row. The other columns describe the person."""
    table, (ego, *alters) = schema.rows, schema.ends
    own = pc.replace_substring_regex(table.columns(ego), ":$", "")  # as in "Ann: Bob Cy"
    rows, named = table.filled(alters)
    if mark := people.separator_in_cells(named, own):
        lists = pc.split_pattern(named, mark)
        rows = rows[pc.list_parent_indices(lists).to_numpy()]
        named = pc.utf8_trim_whitespace(lists.flatten())
    labels, positions = number_labels(pa.concat_arrays([own, named]), notes)
    egos = positions[: len(table)]
    if NOBODY in egos:
        problem = f"{schema.names[ego]!r} is blank. Fill it in or remove the row."
        raise table.error(int(np.argmin(egos)), problem)
    nobody = np.full(len(table), NOBODY)  # so that those who name no one are egos too
    mentions = Mentions(labels, np.r_[egos, egos[rows]], np.r_[nobody, positions[len(table) :]])
    rows = np.r_[np.arange(len(table)), rows]
    ties, mentions = between_people(schema, mentions, rows, options, notes)
    ties.kind, ties.directed = "nominations", not options.is_two_mode
    if options.network_format == "adjlist" or not schema.is_named:
        ties.kind = "adjacency list"

    if schema.other_columns and not options.is_two_mode:
        egos = mentions.egos[: len(table)]
        restarts.note_merged_groups(schema, egos, nobody, None, options, notes)
        listed, first_rows = np.unique(egos, return_index=True)
        first_row = dict(zip(listed.tolist(), first_rows.tolist(), strict=True))
        own_rows = pa.array(map(first_row.get, range(len(ties.labels))), pa.int64())
        for name, index in schema.other_columns.items():
            cells = table.columns(index).take(own_rows).fill_null("")
            ties.node_data[name] = attribute(cells, table.decimal_comma)
    return with_tie_column(ties, options.tie_column, notes)


def read_nodes(schema: ListSchema, options: Options, notes: list[str]) -> RawTies:
    """Read a node table that was given as the network: people with attributes, and no ties."""
    notes.append("this looks like a table for --nodes (--network-format edgelist reads it as ties)")
    table, none = schema.rows, np.empty(0, np.int64)
    data = {
        name: attribute(table.columns(index), table.decimal_comma)
        for name, index in schema.other_columns.items()
    }
    labels = table.columns(*schema.ends).to_pylist()
    return RawTies(labels, none, none, node_data=data, kind="edge list")


def between_people(
    schema: ListSchema, mentions: Mentions, rows: Positions, options: Options, notes: list[str]
) -> tuple[RawTies, Mentions]:
    """The ties between people, and the mentions with NOBODY for each code for no answer.

    `rows` has the table's row of each mention.
    """
    name = schema.rows.name
    absent, present = codes.declared_among_people(schema, mentions, options)
    if present:
        notes.append(
            f"kept as people, though codes too: {some([mentions.labels[i] for i in present])}"
        )
    if absent:
        count = int(np.sum(mentions.as_ego[absent] + mentions.as_alter[absent]))
        found = some([mentions.labels[i] for i in absent])
        notes.append(f"{found} read as no answer, {counted(count, 'time')}")
    mentions = mentions.without(absent)
    if not mentions.labels:
        raise InputError(f"{name} has only codes for no answer. Check --missing.")
    codes.ask_about_people(schema, mentions, options)
    if not options.is_two_mode:
        people.ask_about_lists_in_cells(schema, mentions)
        people.ask_about_two_modes(schema, mentions, options)
    data: dict[str, Column] = {}
    if schema.groups:
        mentions, data = split_by_group(mentions, schema.rows, rows, schema.group_columns, notes)
    egos, alters = mentions.egos[mentions.are_ties], mentions.alters[mentions.are_ties]
    if not options.is_two_mode:
        return RawTies(mentions.labels, egos, alters, node_data=data, is_plain_list=True), mentions
    first, second = np.flatnonzero(mentions.as_ego), np.flatnonzero(mentions.as_alter)
    kinds = [[mentions.labels[position] for position in kind] for kind in (first, second)]
    ties = two_mode(
        kinds[0], kinds[1], first.searchsorted(egos), second.searchsorted(alters), notes
    )
    ties.node_data |= {key: values[np.r_[first, second]] for key, values in data.items()}
    return ties, mentions


def check_blanks(schema: ListSchema, mentions: Mentions, notes: list[str]) -> None:
    """Refuse rows with a blank end. One with only a source is a person, unless it seems a slip."""
    table, lone = schema.rows, mentions.alters == NOBODY
    wrong = (mentions.egos == NOBODY) | lone.all()
    may_be_padded = not schema.is_named or (table.delimiter == "\t" and table.has_header is None)
    if may_be_padded and schema.ends == (0, 1) and lone.any():
        wrong |= lone & matching(table.columns(2), "[^0]")  # the target, pushed to the right?
    if wrong.any():
        raise table.error(
            int(np.argmax(wrong)),
            "the source or the target is blank. Fill it in or remove the row. "
            "If columns are lined up with several tabs, give --delimiter space.",
        )
    if not lone.any():
        return
    everyone = set(mentions.labels)
    for row in np.flatnonzero(lone).tolist():
        label = mentions.labels[mentions.egos[row]]
        if len(parts := re.split(r"[\s,;]+", label)) > 1 and everyone.intersection(parts[:2]):
            raise table.error(row, f"{label!r} looks like a tie. Separate it as in the other rows.")
    notes.append(f"{counted(int(lone.sum()), 'row')} with one label read as a person, not a tie")


def compare_with_declared_size(table: Table, ties: RawTies, notes: list[str]) -> None:
    """Note if a file has fewer people or ties than a comment declares, as SNAP's comments do."""
    declared = re.search(r"Nodes: (\d{1,30})\s+Edges: (\d{1,30})", " ".join(table.comments))
    if declared and (int(declared[1]) > len(ties.labels) or int(declared[2]) > len(ties.sources)):
        check_size(table.name, int(declared[1]))
        notes.append(f"its header says {declared[0]!r}, but fewer are listed: is it cut off?")


def is_directed(table: Table, data: dict[str, Column]) -> bool:
    """Whether the file calls itself directed: in a comment as SNAP does, or under Type as Gephi."""
    return any(re.match(r"\W*directed", line, re.IGNORECASE) for line in table.comments) or any(
        name_key(name) == "type" and "directed" in {str(kind).lower() for kind in set(kinds)}
        for name, kinds in data.items()
    )


def dictionary_attributes(cells: Cells, name: str) -> dict[str, Column]:
    """The attributes that NetworkX writes as {'weight': 2}, found without evaluating them."""
    texts, _ = distinct(pc.replace_substring_regex(cells, r": [-+.\de]+", ": "))
    data = {}
    found_keys = list(chain(*(re.findall(r"[{ ]'([\w -]+)': ", text) for text in texts)))
    keys = dict.fromkeys(found_keys)
    check_padding(name, len(cells), len(keys), max(len(cells), len(found_keys)))
    for key in keys:
        entry = rf"""'{key}': (?:np\.\w+\()?(?P<value>'[^']*'|"[^"]*"|\[.*?\]|\(.*?\)|[^,)}}]*)"""
        found = pc.struct_field(pc.extract_regex(cells, entry), "value").fill_null("")
        data[key] = attribute(pc.ascii_trim(found, "'\""))
    return data
