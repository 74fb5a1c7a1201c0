"""From the reading of a matrix to ties."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from nbcm_mesa.errors import InputError, counted, some
from nbcm_mesa.network import Floats
from nbcm_mesa.readers.cells import as_cells, compact, is_number, is_word, tie_values, whole_labels
from nbcm_mesa.readers.guesses.matrices import match_labels
from nbcm_mesa.readers.reading import MatrixReading
from nbcm_mesa.readers.ties import Ties, from_entries, numbered, two_mode


def read_matrix(reading: MatrixReading, is_two_mode: bool, notes: list[str]) -> Ties:
    name, grid = reading.rows.name, read_values(reading)
    side = whole_labels(reading.side or numbered(len(grid)))
    top = whole_labels(reading.top or numbered(len(reading.columns)))
    if is_two_mode:
        check_labels(side, name)
        check_labels(top, name)
        rows, columns = entries(grid, 0, notes)
        ties = two_mode(side, top, rows, columns, notes)
        ties.edge_data, ties.value = {"weight": compact(grid[rows, columns])}, "weight"
        ties.kind = "matrix"
        return ties
    if reading.side and reading.top:
        side, order = match_labels(side, top, name)
        grid = grid[:, order]
    elif reading.top:
        side = top
    if reading.side or reading.top:
        return from_grid(side, grid, name, notes)
    notes.append("people numbered from 1")
    return replace(from_grid(side, grid, name, notes), order="unlabelled")


def from_grid(labels: Sequence[Hashable], grid: Floats, name: str, notes: list[str]) -> Ties:
    check_labels(labels, name)
    rows, columns = entries(grid, int(np.isnan(grid.diagonal()).sum()), notes)
    ties = from_entries(labels, rows, columns, grid[rows, columns])
    ties.kind = "matrix"
    return ties


def entries(grid: Floats, expected_blanks: int, notes: list[str]) -> tuple[np.ndarray, ...]:
    if missing := int(np.isnan(grid).sum()) - expected_blanks:
        notes.append(f"{counted(missing, 'blank or missing cell')} read as no tie")
    return np.nonzero((grid != 0) & ~np.isnan(grid))


def read_values(reading: MatrixReading) -> Floats:
    body, size = reading.rows, len(reading.columns)
    cells = body.columns(*reading.columns)
    values = tie_values(cells, body.decimal_comma)
    if values is None:
        texts = cells.to_pylist()
        if size == len(body):  # the diagonal may hold any mark
            texts[:: size + 1] = [text if is_number(text) else "" for text in texts[:: size + 1]]
        values = tie_values(as_cells(texts), body.decimal_comma)
        if values is None:
            wrong = [i for i, text in enumerate(texts) if is_word(text)]
            index = (wrong or [i for i, text in enumerate(texts) if "," in text] or [0])[0]
            raise body.error(
                index // size,
                f"{texts[index]!r} is not a plain number. Correct it, or if it means no answer, "
                "give it to --missing.",
            )
    return values.reshape(len(body), size)


def check_labels(labels: Sequence[Hashable], name: str) -> None:
    if wrong := [label for label, n in Counter(labels).items() if n > 1 or label == ""]:
        raise InputError(
            f"{name} has repeated or blank labels: {some(wrong)}. Give each row and column its own."
        )
