"""Adjacency matrices in tables, and how to tell them from edge lists."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from nbcm_mesa.errors import InputError, counted, some
from nbcm_mesa.readers.cells import (
    TRUTH,
    as_cells,
    compact,
    is_number,
    is_word,
    numbers,
    tie_values,
    whole_labels,
)
from nbcm_mesa.readers.listed_ties import Ties, numbered
from nbcm_mesa.readers.table import HEAD, TOTAL, Table

MAX_MATRIX = 10_000
ZERO = re.compile(r"0?([.,]0+)?([eE]\+00)?")


def is_matrix(table: Table) -> bool:
    """Whether a table that names no source and target is meant as a matrix, even a faulty one."""
    head, rows, width = table.head(), len(table), table.width
    if rows < 2 or table.row(0)[-1].startswith("{"):
        return False
    inner = [cell for row in head[1:] for cell in row[1:HEAD]]
    if 4 * sum(map(is_label, inner)) > len(inner):
        return False
    top, side = head[0], table[1 : width + 2].columns(0).to_pylist()
    square = len(top) - 1 <= len(side) <= len(top) + 1
    labelled = len(set(side)) == len(side) > 1 and set(side) <= set(top)
    if labelled and (not top[0] or any(map(is_word, top)) or len(side) > 3):
        return True
    either = InputError(
        f"{table.name} could be a matrix or a short list of ties. "
        "Give --network-format matrix or --network-format edgelist."
    )
    if width > 4 and (square or mostly_zero(inner)):
        ends = table[1:HEAD].columns(0, 1).to_pylist()
        sparse = mostly_zero(inner) or has_empty_diagonal(head)
        if rows < 10 and not sparse and all(map(str.isdecimal, ends)) and len(set(ends)) > 2:
            raise either
        return True
    binary = {"0", "1"} <= set(inner) <= {"0", "1", ""}
    second = table[1:HEAD].columns(1).to_pylist()
    if width > 3 and rows > 2 and (binary or (mostly_zero(second) and mostly_zero(inner))):
        return True
    if not square:
        return False
    if top[-1] == f"V{len(side)}" and len(side) > 2:  # R's names for unnamed columns
        return True
    grid = numbers(table.columns(*range(width)), table.decimal_comma)
    if grid is None or rows != width:
        return width > 2 and has_empty_diagonal(head)
    grid = np.nan_to_num(grid.reshape(rows, width))
    pairs = {frozenset(pair) for pair in grid[:, :2].tolist()}
    as_list = len(pairs) == rows and min(map(len, pairs)) == 2 and np.all(grid[:, :2] % 1 == 0)
    as_matrix = not grid.diagonal().any() or (rows > 2 and np.array_equal(grid, grid.T))
    if as_list and as_matrix:
        raise either
    return bool(as_matrix or np.any(grid[:, :2] % 1))


def labels_row(table: Table) -> int | None:
    """The row near the top that repeats the labels which run down the side below it."""
    for index, row in enumerate(table.head()):
        labels = [cell for cell in row if cell]
        below = table[index + 1 : index + 4].head()
        side = [next(filter(None, other)) for other in below]
        if len(set(side)) == 3 and side in (labels[:3], labels[1:4]) and any(map(is_label, side)):
            return index
    return None


def mostly_zero(cells: list[str]) -> bool:
    """More zeros and blanks than an edge list would have."""
    return 3 * sum(bool(ZERO.fullmatch(cell)) for cell in cells) > len(cells)


def is_label(cell: str) -> bool:
    return is_word(cell) and cell.lower() not in TRUTH


def has_empty_diagonal(rows: list[list[str]]) -> bool:
    """Whether zeros run up from the last cell, as they do whichever sides have labels."""
    width = len(rows[-1])
    size = min(len(rows), width) - 1
    diagonal = [(rows[-i] + [""] * width)[width - i] for i in range(1, size + 1)]
    return all(map(ZERO.fullmatch, diagonal)) and size > 1


def read_matrix(table: Table, header: bool | None, notes: list[str]) -> Ties:
    """The ties of a square table with labels on top, on the left, on both sides or on neither."""
    top = table.row(0)
    if len(table) > 2 and TOTAL.fullmatch(table.row(len(table) - 1)[0]):
        table = table[:-1]
        notes.append("totals left out")
    totals = bool(TOTAL.fullmatch(top[-1]))
    top, width = top[: len(top) - totals], table.width - totals
    side = table.columns(0).to_pylist()
    while width > len(table) and set(side[1:]) <= set(top[:-1]) and top[-1] not in side:
        remarks = list(filter(None, table[1:].columns(width - 1).to_pylist()))
        if len(top) < width or not all(map(is_label, remarks)):
            break
        notes.append(f"the column {top[-1]!r} left out")
        top, width = top[:-1], width - 1
    if header is None:
        named = any(map(is_label, top[1:]))
        listed = len(set(side[1:])) == len(side) - 1 > 1 and set(side[1:]) == set(top[1:])
        counting = len(table) == width + 1 and len(set(top)) == width
        cornerless = len(top) == width - 1 and top == side[1:]
        header = (
            named or counting or cornerless or (listed and (not is_number(top[0]) or len(side) > 3))
        )
    body = table[1:] if header else table
    side, size = side[len(table) - len(body) :], len(body)
    if size > MAX_MATRIX:
        raise InputError(f"{table.name} has over {MAX_MATRIX:,} rows. Save it as an edge list.")
    has_side = width == size + 1 and len(set(side)) > min(2, size - 1)
    has_side |= any(map(is_label, side))
    has_side |= header and size > 0 and set(side) == set(top[-size:]) and len(top) > size
    blank_ends = table.delimiter != " " and body.widths.min(initial=width) < width
    triangle = size > 1 and np.all(np.diff(body.widths) == 1)
    start = 1 if has_side else 0
    spare = width - start - size
    too_few = (spare < 0 and not (blank_ends or triangle)) or (header and len(top) < size)
    if not size or spare > 0 or too_few:
        raise InputError(
            f"{table.name} looks like a matrix of {counted(size, 'row')} and "
            f"{counted(width - start, 'column')}, but an adjacency matrix is square, with any "
            "labels first. Complete it, or if each row is a tie, give --network-format edgelist."
        )
    if table.delimiter == " " and np.ptp(body.widths) and not triangle:
        raise body.error(int(np.argmin(body.widths)), "this row is too short. Complete it.")

    cells = body.columns(*range(start, start + size))
    values = tie_values(cells, table.decimal_comma)
    if values is None:
        texts = cells.to_pylist()
        texts[:: size + 1] = [text if is_number(text) else "" for text in texts[:: size + 1]]
        values = tie_values(as_cells(texts), table.decimal_comma)  # the diagonal may hold any mark
        if values is None:
            wrong = [i for i, text in enumerate(texts) if is_word(text)]
            index = (wrong or [i for i, text in enumerate(texts) if "," in text] or [0])[0]
            raise body.error(index // size, f"{texts[index]!r} is not a plain number. Correct it.")
    grid = values.reshape(size, size)
    if missing := int(np.isnan(grid).sum() - np.isnan(grid.diagonal()).sum()):
        notes.append(f"{counted(missing, 'blank or missing cell')} read as no tie")

    labels = whole_labels(side if has_side else top[-size:] if header else numbered(size))
    if header and has_side:
        labels, order = match_labels(labels, whole_labels(top[-size:]), table.name)
        grid = grid[:, order]
    elif not header and not has_side:
        notes.append("people numbered from 1")
    if wrong_labels := [label for label, n in Counter(labels).items() if n > 1 or not label]:
        raise InputError(
            f"{table.name} has repeated or blank labels: {some(wrong_labels)}. "
            "Give each row and column its own."
        )
    sources, targets = np.nonzero((grid != 0) & ~np.isnan(grid))
    return from_entries(labels, sources, targets, grid[sources, targets])


def match_labels(side: list[str], top: list[str], name: str) -> tuple[list[str], list[int]]:
    """The people's labels, and the column of each row's person."""
    size = len(side)
    if set(side) == set(top):
        position = {label: index for index, label in enumerate(top)}
        return side, [position[label] for label in side]
    counts = (numbered(size), [str(index) for index in range(size)])
    # R writes "Mary Ann" as Mary.Ann, 7 as X7, and unnamed columns as V1, V2, ...
    bare = [
        [re.sub(r"^[xv](?=\d)|\W", "", label.lower()) for label in labels] for labels in (side, top)
    ]
    if bare[0] == bare[1] or (bare[1] in counts and side not in counts):
        return side, list(range(size))
    if side in counts and not any(map(is_number, top)):
        return top, list(range(size))
    raise InputError(
        f"{name}: the rows and columns name different people: {some(sorted({*side} ^ {*top}))}. "
        "Spell them alike, or write a two-mode network as an edge list."
    )


def from_entries(
    labels: list[str],
    rows: NDArray[np.integer],
    columns: NDArray[np.integer],
    values: NDArray[np.float64],
) -> Ties:
    """Ties from a matrix's non-zero entries. Those of a symmetric matrix count once."""
    order, mirrored = np.lexsort((columns, rows)), np.lexsort((rows, columns))
    symmetric = all(
        np.array_equal(a[order], b[mirrored])
        for a, b in ((rows, columns), (columns, rows), (values, values))
    )
    if symmetric:
        upper = rows <= columns
        rows, columns, values = rows[upper], columns[upper], values[upper]
    directed = bool(np.any(rows < columns) and np.any(rows > columns))
    return Ties(labels, rows, columns, directed, {}, {"weight": compact(values)}, "weight")
