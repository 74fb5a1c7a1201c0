"""Delimited text as rows of cells, whatever its separator, quoting, padding and comments."""

import csv
import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from nbcm_mesa.errors import InputError, counted
from nbcm_mesa.readers.cells import Cells, as_cells, is_number, is_word, mask
from nbcm_mesa.readers.source import at_line

HEAD = 30  # titles and headers are looked for in this many rows
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
HASH_CELL = r"^#([,;]|N/A|[A-Z/0]+[!?])"  # a column called #, or a spreadsheet's error value
TOTAL = re.compile(r"(grand )?totals?:?|sum", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of text. Row i is `cells[starts[i]:][:widths[i]]`, up to its last filled cell."""

    name: str
    cells: Cells
    starts: NDArray[np.int64]
    widths: NDArray[np.int64]
    lines: NDArray[np.int64]
    delimiter: str
    comments: list[str]  # those above the first row

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice | NDArray[np.bool_] | NDArray[np.integer]) -> "Table":
        return replace(
            self, starts=self.starts[rows], widths=self.widths[rows], lines=self.lines[rows]
        )

    @cached_property
    def width(self) -> int:
        return int(self.widths.max(initial=0))

    @cached_property
    def decimal_comma(self) -> bool:
        """Whether the table is in the style of much of Europe: 0,5;1.200."""
        commas = pc.match_substring_regex(self.cells[:10_000], r"^-?[\d. ]*\d,\d+$")
        return self.delimiter == ";" and pc.any(commas).as_py()

    def row(self, index: int) -> list[str]:
        return self.cells.slice(self.starts[index], self.widths[index]).to_pylist()

    def head(self) -> list[list[str]]:
        return [self.row(index) for index in range(min(HEAD, len(self)))]

    def commented_names(self) -> list[str]:
        """The words of the last comment above the data, if there is one for each column."""
        words = re.split(r"[\s,;]+", self.comments[-1].lstrip("#% \t")) if self.comments else []
        return words if len(words) == self.width else []

    def columns(self, *indices: int) -> Cells:
        """The cells of these columns, row after row."""
        wanted = np.array(indices, np.int64)
        absent = (wanted >= self.widths[:, None]).ravel()
        positions = pa.array((self.starts[:, None] + wanted).ravel(), mask=absent)
        return self.cells.take(positions).fill_null("")

    def without_first_column(self) -> "Table":
        return replace(self, starts=self.starts + 1, widths=self.widths - 1)[self.widths > 1]

    def below(self, row: int, notes: list[str]) -> "Table":
        """From `row` on, without the empty columns to its left."""
        if row:
            title = " ".join(self.row(0)).strip()[:40]
            notes.append(f"{counted(row, 'title line')} left out ({title!r})")
        table = self[row:]
        for _ in range(HEAD):
            if pc.any(pc.not_equal(table.columns(0), "")).as_py():
                break
            table = table.without_first_column()
        return table

    def without_margins(self, keys: tuple[int, ...], notes: list[str]) -> "Table":
        """Without a first row of units and a last one of totals. `keys` are the label columns."""
        table = self
        labels = table[:1].columns(*keys).to_pylist()
        if len(table) > 1 and set(labels) <= {"", "-"} and not any(map(is_number, table.row(0))):
            notes.append(f"line {table.lines[0]} left out, as it names nobody")
            table = table[1:]
        first, *labels = table[-1:].columns(0, *keys).to_pylist()
        named = any(is_word(label) for label in labels if label != first)
        totals = len(table) > 1 and TOTAL.fullmatch(first) and not named
        if totals and not pc.any(pc.equal(table[:-1].columns(*keys), first)).as_py():
            notes.append(f"the last row, {first!r}, left out")
            table = table[:-1]
        return table

    def error(self, row: int, problem: str) -> InputError:
        return at_line(self.name, int(self.lines[row]), problem)


def parse_table(
    text: str, name: str, delimiter: str | None, notes: list[str], hashtags: bool = False
) -> Table:
    """Split `text` into cells. With `hashtags`, a line that starts like #word is no comment."""
    lines = pc.split_pattern(as_cells([text]), "\n").flatten()
    trimmed = pc.ascii_trim_whitespace(lines)
    filled = mask(pc.not_equal(trimmed, ""))
    if told := re.match(r'"?sep=(.)"?\n', text):  # Excel's own hint
        delimiter, filled[0] = delimiter or told[1], False
    comment = np.zeros_like(filled)
    for mark in ("#", "%", "```"):
        if mark[0] in text:
            comment |= mask(pc.starts_with(trimmed, mark))
    marked = np.flatnonzero(comment)
    unspaced = marked[mask(pc.match_substring_regex(trimmed.take(marked), r"^[#%][\pL\pN]"))]
    if len(unspaced) and (hashtags or has_hashtag_targets(trimmed)):
        comment[unspaced] = False
    comment[marked[mask(pc.match_substring_regex(trimmed.take(marked), HASH_CELL))]] = False
    kept = np.flatnonzero(filled & ~comment)
    if not len(kept):
        raise InputError(f"{name} has only comments. Save or export it again.")
    if doubtful := np.count_nonzero(comment[unspaced] & (unspaced > kept[0])):
        left_out = counted(int(doubtful), "line")
        notes.append(f"{left_out} with a leading # or % left out (a label needs quotes there)")
    comments = trimmed.take(np.flatnonzero(comment[: kept[0]])).to_pylist()

    delimiter = DELIMITER_NAMES.get(delimiter or "", delimiter)
    delimiter = delimiter or find_delimiter(lines.take(kept[:200]).to_pylist())
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise InputError(f"--delimiter takes one character, tab or space, not {delimiter!r}.")
    lines = (trimmed if delimiter == " " else lines).take(kept)
    if delimiter in " \t" and text.count("#") > "".join(comments).count("#"):
        remark = r"(.)\s+#\s[^\"]*$" if delimiter == " " else r"(\d)\s+#\s[^\"]*$"
        lines = pc.replace_substring_regex(lines, remark, r"\1")
    # Tabbed lists that were edited by hand have the odd line with a space instead.
    if delimiter == "\t" and text.count(" ") > "".join(comments).count(" "):
        lines = pc.replace_substring_regex(lines, r"^(\d+) +(\d+)\s*$", "\\1\t\\2")
    cells, offsets, first_lines = split(lines, delimiter, '"' in text, name, kept + 1)

    last_filled = np.arange(1, len(cells) + 1)
    last_filled[mask(pc.equal(cells, ""))] = 0
    widths = np.maximum.reduceat(last_filled, offsets[:-1]) - offsets[:-1]
    table = Table(name, cells, offsets[:-1], widths, first_lines, delimiter, comments)[widths > 0]
    if not len(table):
        raise InputError(f"{name} has only empty cells. Save or export it again.")
    return table


def has_hashtag_targets(lines: Cells) -> bool:
    """Whether some line's second cell is a label like #word, and not a remark or a cell error."""
    second = r"^#?[^#%\s][^,;\t]*[,;\t] *#[\pL\pN]+ *([,;\t]|$)|^#?[^#%\s]\S* +#[\pL\pN]"
    return bool(pc.any(pc.match_substring_regex(lines, second)).as_py())


def find_delimiter(sample: list[str]) -> str:
    """The separator of these lines. A space stands for any run of white space."""
    sample = [re.sub(r'"[^"]*"|\{.*\}', "x", line[:2000]) for line in sample]
    text = "\n".join(sample)
    if re.fullmatch(r"[-+.\deE\s]*", text) and re.search(r"\d +\d", text):
        return " "
    marks = "\t;,|"
    only_decimal_commas = "," not in re.sub(r"(?m)(?<= )-?\d+,\d+(?= |$)", "", text)
    if only_decimal_commas and ("," not in sample[0] or len(sample[0].split()) > 2):
        marks = "\t;|"
    counts = {mark: [line.count(mark) for line in sample] for mark in marks}
    in_step = (mark for mark in marks if min(counts[mark]) == max(counts[mark]) > 0)
    common = (mark for mark in marks if 2 * np.count_nonzero(counts[mark]) >= len(sample))
    late = (mark for mark in marks if all(counts[mark][-2:]))  # under a long title
    return next(chain(in_step, common, late), " ")


def split(
    lines: Cells, delimiter: str, quoted: bool, name: str, numbers: NDArray[np.int64]
) -> tuple[Cells, NDArray[np.int64], NDArray[np.int64]]:
    """All the cells, where each row begins among them, and each row's line number."""
    # NetworkX ends each line with a dictionary, which has to stay in one piece.
    most = 2 if pc.match_substring_regex(lines[0], r"\{('.*)?\}\s*$").as_py() else None
    if delimiter == " ":
        rows = pc.ascii_split_whitespace(lines, max_splits=most)
    else:
        rows = pc.split_pattern(lines, delimiter, max_splits=most)
    cells = pc.ascii_trim_whitespace(rows.flatten())
    offsets = rows.offsets.to_numpy().astype(np.int64)
    if not quoted:
        return cells, offsets, numbers
    if pc.all(pc.match_substring_regex(cells, r'^("[^"]*"|[^"]*|\{.*\})$')).as_py():
        return pc.ascii_trim(cells, '" \t'), offsets, numbers

    # A quoted cell holds a separator, a quote or a line break, which takes the slower reader.
    texts = [line.replace("\t", " ") if delimiter == " " else line for line in lines.to_pylist()]
    reader = csv.reader(
        (line + "\n" for line in [*texts, "end"]), delimiter=delimiter, skipinitialspace=True
    )
    flat: list[str] = []
    ends, firsts = [0], [0]
    try:
        for row in reader:
            flat += row
            ends.append(len(flat))
            firsts.append(reader.line_num)
    except csv.Error:  # a cell grew past the reader's limit
        firsts.append(-1)
    if firsts[-2] != len(texts):
        raise at_line(name, numbers[firsts[-2]], 'a " is never closed. Close or remove it.')
    return pc.ascii_trim_whitespace(as_cells(flat[:-1])), np.array(ends[:-1]), numbers[firsts[:-2]]


def title_rows(table: Table) -> int:
    """How many rows stand above the table proper, judged by their shape alone."""
    head = table.head()
    sizes = [sum(map(bool, row)) for row in head]
    usual = int(np.median(table.widths[: 4 * HEAD][len(head) // 2 :]))
    titles = 0
    for index, row in enumerate(head[:-1]):
        later = set(chain.from_iterable(head[index + 1 :])) - {""}
        first = next(filter(None, row))
        if first in later and (sizes[index] > 1 or is_word(first)):
            break
        set_apart = table.lines[index + 1] > table.lines[index] + 1
        # Spaces cut a title into words, so it is known by its length.
        prose = table.delimiter == " " and len(row) > usual and all(map(is_word, row[:2]))
        if (sizes[index] == 1 and usual > 1) or (prose and later.isdisjoint(row[:2])):
            titles = index + 1 if titles == index or set_apart else titles
        elif set_apart and is_word(first) and all(map(is_word, filter(None, head[index + 1]))):
            fresh = set(chain.from_iterable(head[: index + 1])).isdisjoint(later)
            if fresh and (titles or sizes[index] != sizes[index + 1] or not row[-1].isalpha()):
                titles = index + 1
        elif not is_word(first):
            break
    return titles


def column_names(header: list[str], width: int) -> list[str]:
    """A different name for each column. One without a name is called by its number."""
    names: dict[str, None] = {}
    for index, name in enumerate(header + [""] * (width - len(header)), 1):
        name = name or f"column{index}"
        names[f"{name}_{index}" if name in names else name] = None
    return list(names)
