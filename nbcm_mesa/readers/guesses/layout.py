"""From a table to its reading: the order in which the guesses are made."""

from dataclasses import replace

from nbcm_mesa.errors import InputError, some
from nbcm_mesa.readers.cells import is_unique
from nbcm_mesa.readers.guesses import ends, headers, matrices, nominations
from nbcm_mesa.readers.guesses.names import named_ends
from nbcm_mesa.readers.options import Options
from nbcm_mesa.readers.reading import ListReading, MatrixReading
from nbcm_mesa.readers.table import Table, column_names, column_position

MAX_COLUMNS = 1_000


def find_reading(table: Table, options: Options, notes: list[str]) -> ListReading | MatrixReading:
    table = headers.without_question_rows(table, notes)
    kind = options.network_format
    header = table.has_header if options.header is None else options.header
    is_open = kind is None and not options.ends
    if kind == "adjlist" or (is_open and not header and nominations.is_adjacency_list(table)):
        return list_reading(table, bool(header), replace(options, network_format="adjlist"), notes)

    table, is_named = headers.below_titles(table, header, options, notes)
    plain = table.replacing(options.missing.words, "NA") if options.missing.words else table
    if kind == "matrix" or (is_open and not is_named and is_matrix(plain)):
        return matrices.square_reading(plain, header, notes)
    if options.is_two_mode and not (is_named or options.ends) and matrices.is_incidence(plain):
        return matrices.incidence_reading(plain, header, notes)
    if header is None:
        header = is_named or headers.has_header(table, options.ends)
    return list_reading(table, header, options, notes)


def is_matrix(table: Table) -> bool:
    return not nominations.has_counted_alters(table) and matrices.is_matrix(table)


def list_reading(table: Table, header: bool, options: Options, notes: list[str]) -> ListReading:
    if header:
        table, given = headers.under_header(table, options)
    else:
        given = headers.commented_header(table, options.ends)
    width = max(table.width, len(given))
    if table.width < 2 and options.network_format != "adjlist":
        raise table.error(0, "a tie needs two labels. Add the other, or give the --delimiter.")
    if width > MAX_COLUMNS and (given or not options.lists_alters):
        raise InputError(
            f"{table.name} has over {MAX_COLUMNS:,} columns. Write one tie a row, or give "
            "--network-format adjlist."
        )
    reading = ListReading("edge list", table, column_names(given, width), bool(given), (0, 1))
    usual = named_ends(given)
    if options.ends:
        reading = with_given_ends(reading, given, options)
    elif options.lists_alters:
        reading = nominations.nominations_reading(reading, options)
    else:
        reading = replace(reading, ends=usual or ends.first_ends(table, reading.names, options))
        reading = with_checked_ends(reading, usual is not None, options)

    if reading.layout == "nodes":
        return reading
    first, *others = (reading.names[end] for end in reading.ends)
    if given and reading.layout == "nominations":
        notes.append(f"ties run from {first!r} to {some(others, 3)}")
    elif given and usual is None and not {first, *others} <= {*options.ends}:
        notes.append(f"ties run between the columns {first!r} and {others[0]!r}")
    if not given and reading.layout == "nominations":
        return reading
    return replace(reading, rows=headers.without_margins(table, reading.ends, notes))


def with_given_ends(reading: ListReading, given: list[str], options: Options) -> ListReading:
    table = reading.rows
    found = tuple(column_position(end, reading.names, "--ends") for end in options.ends)
    if len(set(found)) < len(found):
        raise InputError(f"--ends {','.join(options.ends)} names a column twice. Name two.")
    if 0 in found and given and not given[0] and table.width > 2 and is_unique(table.columns(0)):
        raise InputError(
            f"{table.name}: column 1 has no name and seems to number the rows. Count it too in "
            "--ends, or name it if it holds people."
        )
    is_wide = options.lists_alters or len(found) > 2
    return replace(reading, layout="nominations" if is_wide else "edge list", ends=found)


def with_checked_ends(reading: ListReading, are_named: bool, options: Options) -> ListReading:
    """The edge list between its first ends, unless the table is of another layout or unclear."""
    table, is_open = reading.rows, options.network_format is None
    if table.width > 2 and not table.row(0)[-1].startswith("{"):
        if is_open and options.tie_column is None:
            ends.ask_about_spaces(reading)
        if options.is_two_mode:
            if wide := nominations.two_mode_columns(reading):
                return replace(reading, layout="nominations", ends=wide)
            return reading
        if is_open and nominations.are_nominations(reading, options):
            return nominations.nominations_reading(reading, options)
        if not are_named:
            ends.ask_about_ends(reading, options)
            if is_open and not ends.is_node_table(reading):
                ends.ask_about_wide_table(reading)
    if is_open and not are_named and ends.is_node_table(reading):
        return replace(reading, layout="nodes", ends=(0,))
    return reading
