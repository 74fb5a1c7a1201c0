"""Pajek. NetworkX's reader misreads the list forms, and merges vertices that share a label."""

import re
from collections.abc import Iterator
from itertools import takewhile

from nbcm_mesa.errors import InputError
from nbcm_mesa.network import check_size
from nbcm_mesa.readers.cells import is_number
from nbcm_mesa.readers.listed_ties import (
    Record,
    Ties,
    attributes,
    name_by_label,
    numbered,
    two_modes,
)
from nbcm_mesa.readers.source import at_line

Line = tuple[int, list[str]]  # its number and its words

WORD = re.compile(r'"([^"]*)"|(\S+)')


def sections(text: str, name: str) -> Iterator[tuple[str, Line, list[Line]]]:
    """Each heading of the network, in lower case, with its own line and the lines under it."""
    found: list[tuple[str, Line, list[Line]]] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith("*"):
            heading, *words = line[1:].split() or [""]
            found.append((heading.lower(), (number, words), []))
        elif line and not line.startswith(("%", "#")):
            if not found:
                raise at_line(name, number, "a Pajek file begins with *Vertices. Add that line.")
            words = [quoted.strip() or bare for quoted, bare in WORD.findall(line)]
            found[-1][2].append((number, words))
    return iter(found)


def read_pajek(text: str, name: str, notes: list[str]) -> Ties:
    parts = (part for part in sections(text, name) if part[0] != "network")
    heading, (number, words), lines = next(parts, ("", (1, []), []))
    sizes = [int(word[:30]) for word in takewhile(str.isdecimal, words)]
    if heading != "vertices" or not sizes or max(sizes) > sizes[0]:
        raise at_line(name, number, "expected *Vertices and their number. Correct that line.")
    size, first_mode = sizes[0], (*sizes, 0)[1]
    check_size(name, size)

    def vertex(word: str, line: int) -> int:
        if not word.isdecimal() or not 1 <= int(word[:30]) <= size:
            raise at_line(name, line, f"{word!r} is not a vertex from 1 to {size}. Correct it.")
        return int(word[:30]) - 1

    nodes: list[Record] = [{}] * size
    for number, (word, *rest) in lines:
        if nodes[index := vertex(word, number)]:
            raise at_line(name, number, f"vertex {word} is listed twice. Remove one.")
        values = [*rest[:1], *takewhile(is_number, rest[1:])]
        nodes[index] = dict(zip(("label", "x", "y", "z"), values, strict=False))

    ties: list[tuple[int, int, str]] = []
    directed = False
    for heading, (start, _), lines in parts:
        before = len(ties)
        if heading in ("arcs", "edges"):
            for number, (source, *rest) in lines:
                target, value, *_ = [*rest, "", ""]
                if value[:1].isalpha() or value.startswith("["):  # a colour, a label or a time
                    value = ""
                elif value and not is_number(value):
                    raise at_line(name, number, f"{value!r} is not a tie value. Correct it.")
                ties.append((vertex(source, number), vertex(target, number), value))
        elif heading in ("arcslist", "edgeslist"):
            for number, (source, *rest) in lines:
                ties += [(vertex(source, number), vertex(word, number), "") for word in rest]
        elif heading == "matrix":
            cells = [word for _, words in lines for word in words]
            rows, columns = first_mode or size, size - first_mode
            if len(cells) != rows * columns or not all(map(is_number, set(cells))):
                raise at_line(name, start, f"*Matrix needs {rows} × {columns} numbers. Correct it.")
            zeros = {cell for cell in set(cells) if not cell.strip("0.,-")}
            for index, cell in enumerate(cells):
                if cell not in zeros:
                    ties.append((index // columns, first_mode + index % columns, cell))
        elif heading in ("partition", "vector", "permutation", "cluster", "hierarchy"):
            notes.append(f"the project's {heading} and all after it left out")
            break
        else:
            raise InputError(
                f"{name}, line {start}: *{heading} is no list of this network's ties. "
                "Give a file with one network, in *Arcs, *Edges, their lists or *Matrix."
            )
        directed |= len(ties) > before and not heading.startswith("edges")

    node_data = attributes(nodes)
    if first_mode:
        node_data |= two_modes(first_mode, size - first_mode, notes)
    edge_data = attributes([{"weight": value} if value else {} for *_, value in ties])
    sources, targets = [tie[0] for tie in ties], [tie[1] for tie in ties]
    weight = "weight" if edge_data else None
    return name_by_label(
        Ties(numbered(size), sources, targets, directed, node_data, edge_data, weight), notes
    )
