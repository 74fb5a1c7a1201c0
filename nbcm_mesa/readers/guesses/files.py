"""Guesses about a file as a whole: its format, and which of its sheets or members to read."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from nbcm_mesa.errors import InputError, some
from nbcm_mesa.readers.cells import is_number, matching
from nbcm_mesa.readers.formats import FORMATS
from nbcm_mesa.readers.guesses.headers import named_header
from nbcm_mesa.readers.guesses.names import words
from nbcm_mesa.readers.table import Table

# Extensions say little: .net, .txt and .csv are each used for several formats.
EXTENSIONS = (".graphml", ".gexf", ".mtx", ".gml", ".lgl")
NOT_READ = {
    "HTML or XML of another kind": r"(?i)\s*<(\?xml|!doctype|html)",
    "Graphviz DOT": r"\s*(strict\s+)?(di)?graph\b[^\n,]*\s*\{",
    "GDF or VNA": r"(?i)\s*(nodedef>|\*(node|tie) data)",
    "a Git LFS pointer": r"version https://git-lfs",
    "NetworkX's multiline adjacency list": r"#.*\n# GMT .*\n#.*\n(\S+ 0\n)*\S+ \d+\n\S+ \{",
}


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
    if (extension := Path(name.lower().removesuffix(".gz")).suffix) in EXTENSIONS:
        return extension[1:]
    return "lgl" if is_lgl(start, name) else None


def is_lgl(start: str, name: str) -> bool:
    """Whether lines like "# Ann" name people, and are no comments in an edge list."""
    if not re.match(r"\s*# \S+\s*\n", start):
        return False
    lines = [line.split() for line in start.split("\n")[:2000] if line.strip()]
    heads = [line[1] for line in lines if len(line) == 2 and line[0] == "#"]
    ties = [line for line in lines if line[0] != "#"]
    is_shaped = all(len(line) == 1 or (len(line) == 2 and is_number(line[1])) for line in ties)
    if not ties or not is_shaped or len(heads) + len(ties) < len(lines) - 1:
        return False
    if all(len(line) == 1 for line in ties):
        return not any(re.search("[,;|]", line[0]) for line in ties)
    if len({is_number(label) for label in heads + [line[0] for line in ties]}) > 1:
        return False
    # In an edge list, "# 1" may stand above the ties of person 1.
    own = [head for head, line in pairwise(lines) if head == ["#", line[0]]]
    if not own and not set(heads).isdisjoint(line[0] for line in ties):
        return True
    if len(heads) > 1 and not own:
        raise InputError(
            f"{name}: {some(heads, 3)} could be comments, or people as in LGL. "
            "Give --network-format edgelist or --network-format lgl."
        )
    return False


def network_sheet(sheets: dict[str, Table], name: str, ends: Sequence[str]) -> str:
    """The only sheet with a table, or the only one that names the two ends."""
    named = [title for title, table in sheets.items() if named_header(table, ends) is not None]
    titles = named or list(sheets)
    if len(titles) > 1:
        raise InputError(f"{name} has the sheets {some(titles)}. Choose one with --sheet.")
    return titles[0]


def people_sheet(sheets: dict[str, Table], name: str, everyone: set[str]) -> str:
    """The only sheet that lists the network's people and not its ties."""
    titles = [
        title
        for title, table in sheets.items()
        if named_header(table) is None and not everyone.isdisjoint(table.cells.to_pylist())
    ] or list(sheets)
    if len(titles) > 1:
        raise InputError(
            f"{name} has the sheets {some(titles)}. Save the node table as a file of its own."
        )
    return titles[0]


def nodexl_vertices(sheets: dict[str, Table]) -> Table | None:
    """NodeXL's sheet of people from its header on, if it lists any."""
    if not sheets.keys() >= {"Edges", "Vertices"}:
        return None
    table = sheets["Vertices"]
    table = table[matching(table.columns(0), ".")]  # the title row has no first cell
    return table if len(table) > 1 and table.row(0)[0] == "Vertex" else None


def archive_members(members: list[str], name: str) -> tuple[str, str | None]:
    """The file of ties and that of people, as Netzschleuder's edges.csv and nodes.csv."""
    ties, people = (
        [member for member in members if names.intersection(words(Path(member).name))]
        for names in ({"edges", "links", "ties"}, {"nodes", "vertices"})
    )
    ties = ties or [member for member in members if "readme" not in member.lower()]
    if len(ties) != 1 or len(people) > 1:
        raise InputError(
            f"{name} is a zip archive of {some(members) or 'no files'}. "
            "Unpack it and name the network's file, or save it as xlsx."
        )
    return ties[0], people[0] if people and people != ties else None
