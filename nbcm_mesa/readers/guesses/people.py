"""Guesses about a list's labels: whether they are of two kinds, and whether each is one person."""

import numpy as np
import pyarrow.compute as pc

from nbcm_mesa.errors import InputError
from nbcm_mesa.readers.cells import Cells, mask
from nbcm_mesa.readers.guesses.names import ALTER, PERSON, THING, named_ends, stem
from nbcm_mesa.readers.mentions import Mentions
from nbcm_mesa.readers.options import Options
from nbcm_mesa.readers.schema import ListSchema

# In one network, both columns reach about as high. These are the most that the lower may be of the
# higher for two kinds of node. A row such as 1,1 is a sign of two kinds, so it allows more.
MAX_RATIO, MAX_RATIO_WITH_LOOPS = 0.6, 0.75


def ask_about_two_modes(schema: ListSchema, mentions: Mentions, options: Options) -> None:
    """Refuse a list in which person 1 and event 1 would become one agent."""
    if options.network_format or schema.layout != "edge list":
        return
    first, second = names = [schema.names[end] for end in schema.ends]
    if schema.is_named and (named_ends(names) or stem(first) == stem(second) or second in ALTER):
        return
    is_thing = [name in THING for name in names]
    by_name = sum(is_thing) == 1 and names[is_thing.index(False)] in PERSON
    if schema.is_named and first in PERSON and second in PERSON and not by_name:
        return
    if not np.any((mentions.as_ego > 0) & (mentions.as_alter > 0)):
        return
    are_numbers = not np.isnan(mentions.numbers).any()
    if are_numbers and (by_name or are_counted_apart(mentions, schema.is_named, any(is_thing))):
        columns = f"{first!r} and {second!r}" if schema.is_named else "the two columns"
        raise InputError(
            f"{schema.rows.name}: {columns} could be two kinds of node that are numbered apart, "
            "like people and events. Give --network-format two-mode if so, or "
            "--network-format edgelist if a number means the same person in both."
        )


def are_counted_apart(mentions: Mentions, is_named: bool, names_thing: bool) -> bool:
    """Whether each column counts from the same start with no gap, one much further."""
    sides = [mentions.numbers[counts > 0] for counts in (mentions.as_ego, mentions.as_alter)]
    starts = {side.min() for side in sides}
    if starts not in ({0}, {1}) or any(np.ptp(side) + 1 != len(side) for side in sides):
        return False
    fewer, more = sorted(map(len, sides))
    loops = int(np.sum(mentions.egos == mentions.alters))
    if is_named and loops:
        return fewer < more or names_thing
    if loops:
        return 1 < fewer <= MAX_RATIO_WITH_LOOPS * more
    return 1 < fewer <= MAX_RATIO * more and more > 4


def separator_in_cells(alters: Cells, egos: Cells) -> str | None:
    """The separator in cells such as "Bob; Cy", where Bob and Cy are people, or else None."""
    for mark in ";,|":
        joined = alters.filter(pc.match_substring(alters, mark))
        if len(joined) and not pc.any(pc.is_in(joined, egos)).as_py():
            parts = pc.utf8_trim_whitespace(pc.split_pattern(joined, mark).flatten())
            if mask(pc.is_in(parts, egos)).mean() > 0.5:
                return mark
    return None


def ask_about_lists_in_cells(schema: ListSchema, mentions: Mentions) -> None:
    """Refuse an edge list in which a cell seems to name several people."""
    if schema.layout != "edge list" or not any(map("".join(mentions.labels).count, ";,|")):
        return
    alters, egos = (mentions.cells.filter(n > 0) for n in (mentions.as_alter, mentions.as_ego))
    if mark := separator_in_cells(alters, egos):
        cell = alters.filter(pc.match_substring(alters, mark))[0].as_py()
        raise InputError(
            f"{schema.rows.name}: {cell!r} seems to name several people. "
            "Give --network-format nominations, or write one tie a row."
        )
