"""Find a network file's format, and read it."""

import re
import warnings
from os import PathLike
from pathlib import Path

import networkx as nx

from nbcm_mesa.errors import InputError, Notice, some, unknown
from nbcm_mesa.network import Network
from nbcm_mesa.readers.edge_columns import named_header
from nbcm_mesa.readers.edge_list import read_edge_list
from nbcm_mesa.readers.gml import read_gml
from nbcm_mesa.readers.listed_ties import to_network
from nbcm_mesa.readers.markup import read_gexf, read_graphml
from nbcm_mesa.readers.matrix import is_matrix, labels_row, read_matrix
from nbcm_mesa.readers.numbered import KONECT_HEADER, read_konect, read_matrix_market
from nbcm_mesa.readers.pajek import read_pajek
from nbcm_mesa.readers.source import decode, read_bytes
from nbcm_mesa.readers.table import Table, parse_table, title_rows
from nbcm_mesa.readers.workbook import is_workbook, read_sheets

COMMENTS = r"(?:\s*+[#%].*+)*+\s*+"
# Each format's name, its reader, and how its files begin. Extensions say little: .net, .txt and
# .csv are each used for several formats.
FORMATS = {
    "graphml": ("GraphML", read_graphml, r"(?s)\s*(?=<).*?<(\w+:)?graphml\b"),
    "gexf": ("GEXF", read_gexf, r"(?s)\s*(?=<).*?<(\w+:)?gexf\b"),
    "mtx": ("Matrix Market", read_matrix_market, r"(?i)\s*%+\s*MatrixMarket"),
    "konect": ("KONECT", read_konect, KONECT_HEADER.pattern),
    "pajek": ("Pajek", read_pajek, rf"(?i){COMMENTS}\*\s*(vertices|network)\b"),
    "gml": ("GML", read_gml, rf'(?i){COMMENTS}(\w++\s++("[^"]*"|[\w.]++)\s++){{0,9}}graph\s*\['),
}
EXTENSIONS = {".graphml": "graphml", ".gexf": "gexf", ".mtx": "mtx", ".gml": "gml"}
NOT_READ = {
    "HTML or XML of another kind": r"(?i)\s*<(\?xml|!doctype|html)",
    "JSON": r'\s*(\{\s*"|\[\s*[\[{])',
    "UCINET DL": r"(?i)\s*dl(\s*\n|[\s,]+n\w?\s*=)",
    "Graphviz DOT": r"\s*(strict\s+)?(di)?graph\b[^\n,]*\s*\{",
    "GDF or VNA": r"(?i)\s*(nodedef>|\*(node|tie) data)",
    "a Git LFS pointer": r"version https://git-lfs",
}
HEADER = {"yes": True, "true": True, "no": False, "false": False}


def load_network(
    path: str | PathLike[str],
    *,
    network_format: str | None = None,
    header: str | bool | None = None,
    tie_column: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Network:
    """Like `read_network`, but in arrays, and what was left out is in the result's `notes`."""
    path = Path(path).expanduser()
    name, kind = path.name, network_format and network_format.lower()
    if kind not in (None, "edgelist", "matrix", *FORMATS):
        raise unknown("--network-format", network_format, ["edgelist", "matrix", *FORMATS])
    if header is not None and str(header).lower() not in HEADER:
        raise InputError(f"--header takes yes or no, not {header!r}.")
    has_header = HEADER.get(str(header).lower())
    tie_column = None if tie_column is None else str(tie_column)
    notes: list[str] = []
    data = read_bytes(path)
    if is_workbook(data):
        if kind in FORMATS:
            raise InputError(f"{name} is a workbook. Its --network-format is edgelist or matrix.")
        table = network_sheet(read_sheets(data, name, sheet), name, notes)
    elif sheet is not None:
        raise InputError(f"{name} is not an xlsx workbook. Leave out --sheet.")
    else:
        text = decode(data, name, encoding, notes)
        kind = kind or find_format(text[:100_000], name)
        if kind in FORMATS:
            title, read, _ = FORMATS[kind]
            return to_network(read(text, name, notes), name, title, tie_column, notes)
        table = parse_table(text, name, delimiter, notes)

    named = None if has_header is False or kind == "matrix" else named_header(table)
    if named is not None:
        table = table.below(named, notes)
    else:
        table = table.below(0 if has_header is False else title_rows(table), notes)
        if kind != "edgelist" and has_header is not False:
            table = table.below(labels_row(table) or 0, notes)
    if kind == "matrix" or (kind is None and named is None and is_matrix(table)):
        return to_network(read_matrix(table, has_header, notes), name, "matrix", tie_column, notes)
    ties = read_edge_list(table, has_header, tie_column, kind is not None, notes)
    if tie_column is not None and ties.value is not None:
        tie_column = ties.value  # it may have been given by its number
    return to_network(ties, name, "edge list", tie_column, notes)


def read_network(
    path: str | PathLike[str],
    *,
    network_format: str | None = None,
    header: str | bool | None = None,
    tie_column: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> nx.Graph:
    """Read a file as a simple undirected graph, with its labels and attributes.

    Edge lists and adjacency matrices (text or xlsx), GML, GraphML, GEXF, Pajek, Matrix Market and
    KONECT are recognized by their content, gzipped or not. A `Notice` warning says what was merged
    or left out. A file that can be read two ways raises `InputError`, naming one of the options.

    Args:
        path: The file.
        network_format: edgelist, matrix, gml, graphml, gexf, pajek, mtx or konect.
        header: Whether a table's first row names its columns: "yes" or "no".
        tie_column: The name or number of the column in which 0 or less means no tie, or "none".
        delimiter: The character between a table's cells, "tab" or "space".
        encoding: The file's code page, such as "cp1251".
        sheet: The name of a workbook's sheet.
    """
    network = load_network(
        path,
        network_format=network_format,
        header=header,
        tie_column=tie_column,
        delimiter=delimiter,
        encoding=encoding,
        sheet=sheet,
    )
    if network.notes:
        warnings.warn(network.describe(), Notice, stacklevel=2)
    return network.to_graph()


def find_format(start: str, name: str) -> str | None:
    """The format of a file that begins with `start`. None for a table."""
    for kind, (_, _, opening) in FORMATS.items():
        if re.match(opening, start):
            return kind
    for other, opening in NOT_READ.items():
        if re.match(opening, start):
            raise InputError(
                f"{name} is {other}, which cannot be read. Export the network as an edge list, "
                "GraphML, GEXF, GML or Pajek."
            )
    return EXTENSIONS.get(Path(name.lower().removesuffix(".gz")).suffix)


def network_sheet(sheets: dict[str, Table], name: str, notes: list[str]) -> Table:
    """The only sheet with a table, or the only one that names a source and a target."""
    named = [title for title, table in sheets.items() if named_header(table) is not None]
    titles = named or list(sheets)
    if len(titles) > 1:
        raise InputError(f"{name} has the sheets {some(titles)}. Choose one with --sheet.")
    if len(sheets) > 1:
        notes.append(f"sheet {titles[0]!r}")
    return sheets[titles[0]]
