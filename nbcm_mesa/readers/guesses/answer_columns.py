"""Evidence on whether the answers in a table's columns name the people of its rows."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pyarrow.compute as pc

from nbcm_mesa.readers.cells import (
    as_cells,
    distinct_labels,
    is_word,
    mask,
    matching,
)
from nbcm_mesa.readers.guesses.codes import LABEL_CODES
from nbcm_mesa.readers.guesses.ends import SAMPLE
from nbcm_mesa.readers.guesses.names import (
    ALTER,
    MEASURE,
    TIE_VALUE,
    is_identifier,
    is_time,
    series,
)
from nbcm_mesa.readers.limits import MAX_COLUMNS
from nbcm_mesa.readers.missing import MissingCodes
from nbcm_mesa.readers.schema import ListSchema
from nbcm_mesa.readers.table import HEAD

# Friends are mostly people who answered too, though some are outside the sample.
MIN_SHARE_OF_EGOS = 0.5
# Someone may name a friend twice by mistake. Where this share of rows do, those are ratings.
MAX_SHARE_OF_REPEATS = 0.2


class AnswerColumns:
    """The labels in each column of a table's head, without blanks and what may be codes."""

    def __init__(self, schema: ListSchema, codes: MissingCodes) -> None:
        self.names, self.size = schema.names, min(len(schema.rows), SAMPLE)
        self.table, self.is_named = schema.rows, schema.is_named
        width = min(len(self.names), MAX_COLUMNS if self.is_named else HEAD)
        cells = schema.rows[:SAMPLE].columns(*range(width))
        texts, positions = distinct_labels(cells)
        positions = positions.reshape(-1, width).T
        coded = matching(as_cells(texts), LABEL_CODES) | codes.among(as_cells(texts))
        self._counted = counted = {index for group in series(self.names) for index in group}
        for index, column in enumerate(positions):  # an ego may be the person 9
            may_be_ego = index == 0 or (index not in counted and is_identifier(self.names[index]))
            if may_be_ego and len(np.unique(column)) == self.size:
                coded[column[[texts[position].isdecimal() for position in column]]] = False
        labels = np.where(coded, "", np.array(texts, object))
        self.columns: list[list[str]] = labels[positions].tolist()
        self.labels = [set(column) - {""} for column in self.columns]

    def ego(self) -> int:
        """The egos' column: it tells rows apart, and others hold its labels most."""

        def merit(index: int) -> tuple[bool, bool, int, bool]:
            """A key that sorts the columns by how likely they are to hold the egos."""
            own, name = self.labels[index], self.names[index]
            others = set().union(*self.labels[:index], *self.labels[index + 1 :])
            is_alter = index > 0 and (index in self._counted or name in ALTER)
            is_full = 2 * len(own) > self.size and "" not in self.columns[index][:HEAD]
            is_key = is_full and not is_time(name) and name not in MEASURE
            return not is_alter, is_key, len(own & others), is_identifier(name)

        return max(range(len(self.columns)), key=merit) if self.is_named else 0

    def share_of_people(self, group: Sequence[int], ego: int) -> float:
        """The share of these columns' answers that are egos. Words count in full if any is."""
        answers = [cell for index in group for cell in self.columns[index] if cell]
        egos = self.labels[ego]
        if len(self.table) > self.size:
            found = pc.is_in(as_cells(answers), self.table.columns(ego))
            egos = egos.union(compress(answers, mask(found)))
        people = [cell for cell in answers if cell in egos]
        return 1 if any(map(is_word, people[:HEAD])) else len(people) / max(len(answers), 1)

    def name_egos(self, group: Sequence[int], ego: int) -> bool:
        """Whether most answers in these columns are people who answered."""
        return self.share_of_people(group, ego) >= MIN_SHARE_OF_EGOS

    def is_same_kind(self, group: Sequence[int], ego: int) -> bool:
        """Whether these columns hold words where the egos are words, and else whole numbers."""
        answers = [label for index in group for label in sorted(self.labels[index])[:HEAD]]
        if np.mean([is_word(label) for label in self.columns[ego][:HEAD]]) > 0.5:
            return not answers or any(map(is_word, answers))
        return 4 * sum(map(str.isdecimal, answers)) >= 3 * len(answers)

    def labels_of(self, group: Sequence[int]) -> set[str]:
        """All the labels in these columns."""
        return set().union(*(self.labels[index] for index in group))

    def repeat(self, group: Sequence[int], ego: int) -> bool:
        """Whether rows often hold a label twice in these columns and the ego's."""
        return self.clashes([ego, *group]) >= MAX_SHARE_OF_REPEATS

    def are_alters(self, group: Sequence[int], ego: int) -> bool:
        """Whether each ego has one row, in which these columns name other egos."""
        is_once_each = len(self.labels[ego]) == sum(map(bool, self.columns[ego]))
        are_egos = self.name_egos(group, ego)
        return is_once_each and are_egos and not self.repeat(group, ego)

    def clashes(self, columns: Sequence[int]) -> float:
        """The share of rows that hold a label twice, as ratings do and nominations do not."""
        rows = (
            [cell for cell in row if cell]
            for row in zip(*(self.columns[i] for i in columns), strict=True)
        )
        return sum(len(set(row)) < len(row) for row in rows) / self.size

    def counted_groups(self, ego: int) -> list[list[int]]:
        """The sets of columns such as friend1, friend2 that could name people."""
        groups = [[i for i in group if i < len(self.columns)] for group in series(self.names)]
        return [
            group
            for group in (groups if self.is_named else [])
            if len(group) > 1 and ego not in group and self.is_same_kind(group, ego)
            if not is_time(name := self.names[group[0]]) and name not in TIE_VALUE
        ]
