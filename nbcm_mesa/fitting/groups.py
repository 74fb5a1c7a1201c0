"""Splitting waves that hold several groups, such as school classes, by a column of the people."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbcm_mesa.errors import InputError, counted, some
from nbcm_mesa.fitting.waves import Wave, naming
from nbcm_mesa.inputs.agent_values import node_column
from nbcm_mesa.readers.groups import MARK


def split_into_groups(
    waves: Sequence[Wave], columns: Sequence[str]
) -> tuple[dict[str, list[Wave]], list[str]]:
    """Each group's waves, by its name, and a sentence on each wave's ties that are left out."""
    groups, notes = defaultdict(list), []
    for wave in waves:
        with naming(f"Wave {wave.number}"):
            group_of = _groups_of(wave, columns)
        for name in filter(None, dict.fromkeys(group_of.tolist())):
            groups[name].append(wave.among(group_of == name))
        first, second = group_of[wave.ties.T]
        if lost := int(((first != second) | (first == "")).sum()):
            notes.append(f"Wave {wave.number}: {counted(lost, 'tie')} across groups left out.")
    for name, own in groups.items():
        numbers = [wave.number for wave in own]
        if len(own) < 2 or numbers[-1] - numbers[0] >= len(own):
            raise InputError(
                f"The group {name!r} is only in wave {', '.join(map(str, numbers))}. Each needs "
                "two or more waves in a row, under the same name. Rename it, or remove its rows."
            )
    return dict(sorted(groups.items())), notes


def _groups_of(wave: Wave, columns: Sequence[str]) -> NDArray[np.str_]:
    """The name of each person's group, or "" for one who has neither a group nor an answer."""
    try:
        cells = [node_column(column, wave.network).tolist() for column in columns]
    except InputError as error:
        raise InputError(f"{error} group_by names a column that describes people.") from None
    rows = [[_text(value) for value in row] for row in zip(*cells, strict=True)]
    group_of = np.array([MARK.join(row) if all(row) else "" for row in rows])
    if ungrouped := np.flatnonzero((group_of == "") & ~np.isnan(wave.answers)).tolist():
        people = some([wave.names[person] for person in ungrouped])
        raise InputError(f"{some(columns)} is blank for {people}. Give everyone a group.")
    return group_of


def _text(value: object) -> str:
    """A cell as a name. A blank in its column may have turned 5 into 5.0."""
    if pd.isna(value) is True:
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
