"""Choose the reader for a file or an object, and take the steps that all readers share."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
from scipy import sparse

from nbcm_mesa.errors import InputError, Notice
from nbcm_mesa.network import Network
from nbcm_mesa.readers import groups, node_table, objects
from nbcm_mesa.readers.data_frames import frame_table, read_frame
from nbcm_mesa.readers.delimited import parse_table
from nbcm_mesa.readers.formats import FORMATS, pajek
from nbcm_mesa.readers.guesses import files
from nbcm_mesa.readers.guesses.codes import question_about_values
from nbcm_mesa.readers.guesses.layout import find_schema
from nbcm_mesa.readers.lists import read_list
from nbcm_mesa.readers.matrix import from_grid, read_matrix
from nbcm_mesa.readers.missing import MissingCodes
from nbcm_mesa.readers.node_table import NodeTable
from nbcm_mesa.readers.options import Options
from nbcm_mesa.readers.raw_ties import (
    RawTies,
    only_positive,
    to_network,
    with_tie_column,
    without_codes,
)
from nbcm_mesa.readers.schema import MatrixSchema
from nbcm_mesa.readers.source import decode, is_zip, open_zip, read_bytes, unzip, zipped_files
from nbcm_mesa.readers.table import Table
from nbcm_mesa.readers.workbook import is_workbook, read_sheets

if TYPE_CHECKING:
    import pandas as pd

START = 100_000  # characters from which the format is recognized
MAY_HOLD_CODES = ("edge list", "matrix", "UCINET DL")


@dataclass(frozen=True)
class Contents:
    """What a source holds. An archive or a workbook may bring its own table of people."""

    name: str
    ties: RawTies
    people: Table | None = None
    people_key: str | None = None
    is_array: bool = False


def read_network(
    path: str | PathLike[str],
    *,
    network_format: str | None = None,
    header: str | bool | None = None,
    ends: str | Sequence[str | int] | None = None,
    within: str | int | None = None,
    tie_column: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    directed: bool = False,
) -> nx.Graph:
    r"""Read a network file as a NetworkX graph, with its labels and attributes.

    The format is recognized from the content: an edge list, matrix or table of nominations (text,
    xlsx, Parquet, SPSS or Stata), GML, GraphML, GEXF, Pajek, UCINET DL, node-link JSON, LGL, Matrix
    Market or KONECT, gzipped or not. Most files need no option. One that can be read in two ways
    is refused, and the message names the option that settles it.

    Parameters
    ----------
    path : str or path
        The file.
    network_format : str, optional
        One of edgelist, matrix, nominations, adjlist, two-mode, gml, graphml, gexf, pajek, dl,
        json, lgl, mtx and konect.
    header : {"yes", "no"} or bool, optional
        Whether a table's first row names its columns.
    ends : str or sequence, optional
        The two columns that hold the people, by name or by number from 1, as in ``"2,3"``. For
        nominations, the column of those who answered and then those of whom they name.
    within : str or int, optional
        The column of classes, schools or egos in each of which the ids start again. Person 3 of
        class 5b gets the label ``"3@5b"``. Give ``"school,class"`` for several columns, or
        ``"none"`` if an id means the same person throughout.
    tie_column : str, optional
        The name or number of the column in which 0 or less means no tie, or the name of one
        relation. ``"none"`` keeps every listed tie.
    missing : str, number or sequence, optional
        The codes for no answer, as in ``"9,-9,NA"``. ``"none"`` says that such values are real.
    delimiter : str, optional
        The character between a table's cells, ``"tab"`` or ``"space"``.
    encoding : str, optional
        The file's code page, such as ``"cp1251"``.
    sheet : str, optional
        The name of a workbook's sheet, or of a network in a Pajek project.
    directed : bool, default False
        Whether to keep the ties' directions.

    Returns
    -------
    networkx.Graph or networkx.DiGraph
        The network, without self-loops or repeated ties. Its labels are text, as in ``"7"``.

    Raises
    ------
    InputError
        If the file is damaged, too large, or can be read in two ways.

    Warns
    -----
    Notice
        With one line on what was merged or left out, if anything was.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from nbcm_mesa import read_network
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "friends.csv")
    ...     _ = file.write_text("from,to,hours\nAnn,Bob,2\nBob,Cy,5\n")
    ...     graph = read_network(file)
    >>> list(graph.edges(data="hours"))
    [('Ann', 'Bob', 2), ('Bob', 'Cy', 5)]
    """
    network = load_network(
        path,
        network_format=network_format,
        header=header,
        ends=ends,
        within=within,
        tie_column=tie_column,
        missing=missing,
        delimiter=delimiter,
        encoding=encoding,
        sheet=sheet,
        keeps_direction=directed,
    )
    if network.notes:
        warnings.warn(network.describe(), Notice, stacklevel=2)
    return network.to_graph()


def load_network(source: object, nodes: "NodeTable | None" = None, **given: object) -> Network:
    """Read a file or an object as a `Network` in arrays, with a node table joined to it.

    Parameters
    ----------
    source : path, graph, data frame, matrix or Network
        The network.
    nodes : path or data frame, optional
        A table with a row for each person, whose columns become node attributes.
    **given
        The options of `read_network`, and `node_key`, `drop_missing`, `keeps_direction` and
        `refuses_people`.

    Returns
    -------
    Network
        Its `notes` say what was merged or left out. No warning is given.

    Examples
    --------
    >>> load_network(np.array([[0, 1], [1, 0]])).describe()
    'the matrix: 2 agents, 1 tie'
    """
    options = Options.checked(**given)
    if isinstance(source, Network):
        source = source.with_direction(options.keeps_direction)
        return source if nodes is None else node_table.join(source, nodes, options, "declared")
    try:
        network, added = _load(source, nodes, options)
    except MemoryError:
        raise InputError(
            "The network does not fit in this computer's memory. Use a smaller one."
        ) from None
    # A code that was taken out of the ties is a person after all, if a table of people lists it.
    ids = map(groups.id_of if options.within else str, map(str, added))
    if listed := tuple(person for person in ids if person in options.missing):
        network, _ = _load(source, nodes, replace(options, roster=MissingCodes(listed)))
    return network


def join_nodes(network: Network, nodes: NodeTable, **given: object) -> Network:
    """Add a node table's columns to a network as attributes.

    Parameters
    ----------
    network : Network
        The people and their ties.
    nodes : path or data frame
        A table with a row for each person. Those who are not in the network join it, with no ties.
    **given
        `node_key`, `within`, `missing`, `drop_missing` or `encoding`, as the models take them.

    Returns
    -------
    Network
        A new network. The given one stays as it is.

    Examples
    --------
    >>> import pandas as pd
    >>> pair = load_network(nx.Graph([("Ann", "Bob")]))
    >>> people = pd.DataFrame({"name": ["Bob", "Ann"], "age": [30, 40]})
    >>> join_nodes(pair, people).node_data["age"].tolist()
    [40, 30]
    """
    return load_network(network, nodes, keeps_direction=network.is_directed, **given)


def _load(
    source: object, nodes: "NodeTable | None", options: Options
) -> tuple[Network, Sequence[object]]:
    """Read the network and join its node tables. Also give those whom only such a table lists."""
    notes: list[str] = []
    contents = read_ties(source, options, notes)
    network = to_network(contents.ties, contents.name, notes, options.keeps_direction)
    order = contents.ties.order
    if options.within and contents.ties.kind:  # a file or a frame, and no graph object
        groups.check_grouped(network)
    if contents.people is not None:
        own = replace(options, node_key=contents.people_key, drop_missing=True)
        network = node_table.join(network, contents.people, own, order)
    if nodes is not None:
        network = node_table.join(network, nodes, options, order)
    return network, network.labels[len(contents.ties.labels) :]


def read_ties(source: object, options: Options, notes: list[str]) -> Contents:
    """Read a source's ties, without those whose value is 0 or less or a code for no answer."""
    contents = _contents(source, options, notes)
    name, ties = contents.name, without_codes(contents.ties, options.missing, notes)
    if ties.kind in MAY_HOLD_CODES and (
        doubt := question_about_values(ties, name, options.missing)
    ):
        raise doubt
    if contents.is_array and (doubt := question_about_values(ties, name, options.missing)):
        notes.append(str(doubt).removeprefix(f"{name}: ").rstrip("."))  # the caller built it
    return replace(contents, ties=only_positive(ties, name, notes))


def _contents(source: object, options: Options, notes: list[str]) -> Contents:
    """Read a source with the reader for its Python type."""
    if isinstance(source, str | PathLike):
        return _from_file(Path(source).expanduser(), options, notes)
    if isinstance(source, nx.Graph):
        return Contents("the graph", objects.from_networkx(source))
    if objects.is_igraph(source):
        return Contents("the graph", objects.from_igraph(source))
    if sparse.issparse(source) or isinstance(source, np.ndarray):
        return Contents("the matrix", objects.from_matrix(source), is_array=True)
    import pandas as pd

    if not isinstance(source, pd.DataFrame):
        raise InputError(
            "network must be a name such as 'karate', a file, a NetworkX or igraph graph, a "
            f"DataFrame or an adjacency matrix, not {type(source).__name__}."
        )
    name = "the data frame"
    ties = _from_frame(source, name, options, notes)
    return Contents(name, objects.with_integer_labels(ties, source))


def _from_file(path: Path, options: Options, notes: list[str]) -> Contents:
    """Read a workbook, a zip archive, a binary table or a text file."""
    name, data = path.name, read_bytes(path)
    if is_workbook(data, name):
        sheets = read_sheets(data, name, options.sheet)
        title = files.network_sheet(sheets, name, options.ends)
        if len(sheets) > 1:
            notes.append(f"sheet {title!r}")
        ties = _from_table(sheets[title], options, notes)
        return Contents(name, ties, files.nodexl_vertices(sheets), "Vertex")
    if is_zip(data):
        return _from_archive(data, name, options, notes)
    if (frame := read_frame(data, name)) is not None:
        ties = _from_frame(frame, name, options, notes)
        return Contents(name, replace(ties, labels=list(map(str, ties.labels))))
    return Contents(name, _from_text(data, name, options, notes))


def _from_archive(data: bytes, name: str, options: Options, notes: list[str]) -> Contents:
    """Read a zip archive's file of ties, and its file of people if it has one."""
    archive = open_zip(data, name)
    of_ties, of_people = files.archive_members(zipped_files(archive), name)
    ties = _from_text(unzip(archive, of_ties, name), of_ties, options, notes)
    if of_people is None:
        return Contents(name, ties)
    text = decode(unzip(archive, of_people, name), of_people, options.encoding, notes)
    return Contents(name, ties, parse_table(text, of_people, None, notes))


def _from_text(data: bytes, name: str, options: Options, notes: list[str]) -> RawTies:
    """Read text in one of `FORMATS`, or else as a table."""
    text = decode(data, name, options.encoding, notes)
    kind = options.network_format or files.find_format(text[:START], name)
    if kind == "pajek":
        text = pajek.one_network(text, name, options.sheet, notes)
    elif options.sheet is not None:
        raise InputError(f"{name} is not an xlsx workbook or a Pajek project. Leave out --sheet.")
    if kind not in FORMATS:
        return _from_table(parse_table(text, name, options.delimiter, notes), options, notes)
    title, read, _ = FORMATS[kind]
    if options.ends:
        raise InputError(f"{name} is {title}, which has no end columns. Leave out --ends.")
    ties = replace(read(text, name, notes), kind=title)
    return with_tie_column(ties, options.tie_column, notes)


def _from_frame(frame: "pd.DataFrame", name: str, options: Options, notes: list[str]) -> RawTies:
    """Read a data frame as a matrix if both axes name the same people, else as a table."""
    may_be_matrix = options.network_format in (None, "matrix") and not options.ends
    if may_be_matrix and (grid := objects.adjacency_grid(frame)) is not None:
        ties = from_grid(frame.index.tolist(), grid, name, notes)
        return with_tie_column(ties, options.tie_column, notes)
    return _from_table(frame_table(frame, name), options, notes)


def _from_table(table: Table, options: Options, notes: list[str]) -> RawTies:
    """Infer a table's schema, and read it as a matrix or a list."""
    if options.network_format in FORMATS:
        raise InputError(f"{table.name} is a table, not {options.network_format}. Leave that out.")
    schema = find_schema(table, options, notes)
    if isinstance(schema, MatrixSchema):
        ties = read_matrix(schema, options.is_two_mode, notes)
        return with_tie_column(ties, options.tie_column, notes)
    return read_list(schema, options, notes)
