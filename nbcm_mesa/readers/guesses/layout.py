"""Infer a table's schema, making the guesses in order: structure first, and values last."""

from dataclasses import replace

import numpy as np

from nbcm_mesa.errors import InputError, some
from nbcm_mesa.readers.cells import is_unique
from nbcm_mesa.readers.groups import groups_of_rows
from nbcm_mesa.readers.guesses import ends, headers, matrices, nominations, restarts
from nbcm_mesa.readers.guesses.names import named_ends, named_people
from nbcm_mesa.readers.limits import MAX_COLUMNS
from nbcm_mesa.readers.options import Options
from nbcm_mesa.readers.schema import ListSchema, MatrixSchema
from nbcm_mesa.readers.table import Table, column_names, column_position


def find_schema(table: Table, options: Options, notes: list[str]) -> ListSchema | MatrixSchema:
    """Decide whether a table is a matrix or a list, and what its rows and columns mean."""
    table = headers.without_question_rows(table, notes)
    kind = options.network_format
    header = table.has_header if options.header is None else options.header
    is_open = kind is None and not options.columns
    if kind == "adjlist" or (is_open and not header and nominations.is_adjacency_list(table)):
        return list_schema(table, bool(header), replace(options, network_format="adjlist"), notes)

    table, is_named = headers.below_titles(table, header, options, notes)
    plain = table.replacing(options.missing.words, "NA") if options.missing.words else table
    if kind == "matrix" or (is_open and not is_named and is_matrix(plain)):
        return matrices.square_schema(plain, header, notes)
    if options.is_two_mode and not (is_named or options.columns) and matrices.is_incidence(plain):
        return matrices.incidence_schema(plain, header, notes)
    if header is None:
        header = is_named or headers.has_header(table, options.ends)
    return list_schema(table, header, options, notes)


def is_matrix(table: Table) -> bool:
    """Whether a table is a matrix, and no table of nominations that happens to be square."""
    return not nominations.has_counted_alters(table) and matrices.is_matrix(table)


def list_schema(table: Table, header: bool, options: Options, notes: list[str]) -> ListSchema:
    """Find the header, the groups and the columns of people of an edge list or of nominations."""
    if header:
        table, given = headers.under_header(table, options)
    else:
        given = headers.commented_header(table, options.columns)
    width = max(table.width, len(given))
    if table.width < 2 and options.network_format != "adjlist":
        raise table.error(0, "a tie needs two labels. Add the other, or give the --delimiter.")
    if width > MAX_COLUMNS and (given or not options.lists_alters):
        raise InputError(
            f"{table.name} has over {MAX_COLUMNS:,} columns. Write one tie a row, or give "
            "--network-format adjlist."
        )
    schema = ListSchema("edge list", table, column_names(given, width), bool(given), (0, 1))
    usual, groups = named_ends(given), group_columns(schema, options)
    if options.ends:
        schema = with_given_ends(schema, given, options)
    if set(groups).intersection(schema.ends if options.ends else usual or ()):
        raise InputError(
            f"{table.name}: --within names a column of people. Name that of their groups."
        )
    if options.within is None and not options.is_two_mode:
        restarts.ask_about_named_groups(schema, options)
    if not options.ends:
        find = with_ends_within if groups else with_ends
        schema = find(replace(schema, groups=groups), options)
    schema = replace(schema, groups=groups)
    if options.within is None and schema.layout == "nominations" and not options.is_two_mode:
        restarts.ask_about_repeated_egos(schema)

    if options.refuses_people and not (options.ends or options.network_format):
        ends.ask_about_people(schema)
    if schema.layout == "nodes":
        return schema
    first, *others = (schema.names[end] for end in schema.ends)
    if given and schema.layout == "nominations":
        notes.append(f"ties run from {first!r} to {some(others, 3)}")
    elif given and usual is None and not {first, *others} <= {*options.ends}:
        notes.append(f"ties run between the columns {first!r} and {others[0]!r}")
    if not given and schema.layout == "nominations":
        return schema
    return replace(schema, rows=headers.without_margins(table, schema.ends, notes))


def group_columns(schema: ListSchema, options: Options) -> tuple[int, ...]:
    """The positions of the columns that --within names."""
    return tuple(column_position(name, schema.names, "--within") for name in options.within or ())


def with_ends(schema: ListSchema, options: Options) -> ListSchema:
    """Find the columns of people, and whether a row is one tie or several."""
    if options.lists_alters:
        return nominations.nominations_schema(schema, options)
    usual = named_ends(schema.names)
    schema = replace(schema, ends=usual or ends.first_ends(schema.rows, schema.names, options))
    are_named = usual is not None or named_people(schema.names) == schema.ends
    return with_checked_ends(schema, are_named, options)


def with_ends_within(schema: ListSchema, options: Options) -> ListSchema:
    """Find the columns of people in one large group alone, where an id means one person."""
    table = schema.rows
    others = [index for index in range(len(schema.names)) if index not in schema.groups]
    if len(others) < 2:
        raise InputError(f"{table.name} needs two columns of people beside that of --within.")
    body = headers.without_margins(table, tuple(others), []).only_columns(others)
    _, groups = groups_of_rows(table[np.isin(table.lines, body.lines)], schema.groups)
    widest = np.unique(groups[body.widths == body.width])  # those that use the last column
    rows = body[groups == widest[np.argmax(np.bincount(groups)[widest])]]
    names = [schema.names[index] for index in others]
    found = with_ends(replace(schema, rows=rows, names=names, groups=()), options)
    if found.layout == "nodes":
        raise InputError(f"{table.name} looks like a table for --nodes. If not, give its --ends.")
    return replace(schema, layout=found.layout, ends=tuple(others[end] for end in found.ends))


def with_given_ends(schema: ListSchema, given: list[str], options: Options) -> ListSchema:
    """Take the columns of people from --ends."""
    table = schema.rows
    found = tuple(column_position(end, schema.names, "--ends") for end in options.ends)
    if len(set(found)) < len(found):
        raise InputError(f"--ends {','.join(options.ends)} names a column twice. Name two.")
    if 0 in found and given and not given[0] and table.width > 2 and is_unique(table.columns(0)):
        raise InputError(
            f"{table.name}: column 1 has no name and seems to number the rows. Count it too in "
            "--ends, or name it if it holds people."
        )
    is_wide = options.lists_alters or len(found) > 2
    return replace(schema, layout="nominations" if is_wide else "edge list", ends=found)


def with_checked_ends(schema: ListSchema, are_named: bool, options: Options) -> ListSchema:
    """Confirm the first ends of an edge list, find that the table has another layout, or ask."""
    table, is_open = schema.rows, options.network_format is None
    if table.width > 2 and not table.row(0)[-1].startswith("{"):
        if is_open and options.tie_column is None:
            ends.ask_about_spaces(schema)
        if options.is_two_mode:
            if wide := nominations.two_mode_columns(schema):
                return replace(schema, layout="nominations", ends=wide)
            return schema
        if is_open and nominations.are_nominations(schema, options):
            return nominations.nominations_schema(schema, options)
        if not are_named:
            ends.ask_about_names(schema)
            ends.ask_about_ends(schema, options)
            if is_open and not ends.is_node_table(schema):
                ends.ask_about_wide_table(schema)
    if is_open and not are_named and ends.is_node_table(schema):
        ends.ask_about_node_table(schema)
        return replace(schema, layout="nodes", ends=(0,))
    return schema
