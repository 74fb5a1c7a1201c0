"""Matrix Market and KONECT: lists of ties between numbered nodes, under a header of sizes."""

import io
import re

import numpy as np

from nbcm_mesa.errors import InputError
from nbcm_mesa.network import check_size
from nbcm_mesa.readers.cells import attribute, compact, numbers
from nbcm_mesa.readers.listed_ties import Ties, numbered, two_modes
from nbcm_mesa.readers.matrix import from_entries
from nbcm_mesa.readers.table import parse_table

KONECT_HEADER = re.compile(r"\s*%[ \t]*(sym|asym|bip)[ \t]+(\w+)[ \t]*\n(?:%([ \t\d]+)\n)?")


def read_matrix_market(text: str, name: str, notes: list[str]) -> Ties:
    from scipy.io import mmread
    from scipy.sparse import coo_array

    banner, _, body = text.strip().partition("\n")
    body = re.sub(r"(?m)^[ \t]*(%.*)?(\n|\Z)", "", body + "\n")
    sizes = re.match(r"[ \t]*(\d{1,30})[ \t]+(\d{1,30})(?:[ \t]+(\d{1,30}))?[ \t]*\n", body)
    if not sizes or not re.match(r"%+\s*matrixmarket", banner.lower()) or "complex" in banner:
        raise InputError(
            f"{name} does not begin with a %%MatrixMarket line and the sizes of a real matrix. "
            "Add them, or give another --network-format."
        )
    rows, columns = int(sizes[1]), int(sizes[2])
    entries = int(sizes[3] or rows * columns)
    check_size(name, rows if rows == columns else rows + columns, entries / 2)
    if entries > 2 * len(body):  # SciPy would first set aside memory for them all
        raise InputError(f"{name} declares {entries:,} entries but is cut off. Get it again.")
    # Network Repository writes the banner with one %. SciPy reads 0.5 as 0 in an integer matrix.
    kind = " ".join(banner.lower().partition("market")[2].split()).replace("integer", "real")
    if "pattern" in kind and re.match(r"[ \t]*\d+[ \t]+\d+[ \t]+\S", body[sizes.end() :]):
        kind = kind.replace("pattern", "real")
    try:
        if re.search(r"[^-+.\deE\s]", body):
            raise ValueError("It holds more than plain numbers.")
        matrix = coo_array(
            mmread(io.BytesIO(f"%%MatrixMarket {kind}\n{body}".encode()), spmatrix=False)
        )
    except (ValueError, OverflowError) as error:
        problem = re.sub(r"^Line \d+: ", "", str(error)).rstrip(".")
        raise InputError(f"{name} is not valid Matrix Market: {problem}. Get it again.") from None
    values = matrix.data.astype(float)
    if rows == columns:
        ties = from_entries(numbered(rows), matrix.row, matrix.col, values)
    else:
        labels = numbered(rows, "a") + numbered(columns, "b")
        modes, weights = two_modes(rows, columns, notes), {"weight": compact(values)}
        ties = Ties(labels, matrix.row, matrix.col + rows, False, modes, weights, "weight")
    if "pattern" in kind:
        ties.edge_data, ties.value = {}, None
    return ties


def read_konect(text: str, name: str, notes: list[str]) -> Ties:
    header = KONECT_HEADER.match(text)
    if not header:
        raise InputError(
            f"{name} does not begin like '% sym unweighted', as a KONECT file does. "
            "Give another --network-format."
        )
    listed, *sizes = [float(size) for size in (header[3] or "").split()] or [0]
    check_size(name, max(sizes, default=0))
    table = parse_table(text, name, " ", notes)
    ends = numbers(table.columns(0, 1))
    if ends is None or not np.all((ends >= 1) & np.isfinite(ends) & (ends == np.round(ends))):
        raise InputError(
            f"{name}: each KONECT line begins with two node numbers from 1 up. "
            "Correct the file, or give --network-format edgelist."
        )
    if len(table) < listed:
        notes.append(f"{listed:,.0f} ties declared but {len(table):,} listed: is it cut off?")
    if header[2] == "dynamic":
        notes.append("every tie that was ever added is kept")
    pairs = ends.reshape(-1, 2)
    first, second = (int(max([pairs[:, side].max(), *sizes[side : side + 1]])) for side in (0, 1))
    two_mode = header[1] == "bip"  # each mode is numbered from 1
    check_size(name, first + second if two_mode else max(first, second))
    ties = Ties([], pairs[:, 0] - 1, pairs[:, 1] - 1 + first * two_mode, header[1] == "asym")
    if two_mode:
        ties.labels = numbered(first, "a") + numbered(second, "b")
        ties.node_data = two_modes(first, second, notes)
    else:
        ties.labels = numbered(max(first, second))
    for index, key in zip(range(2, table.width), ("weight", "time"), strict=False):
        ties.edge_data[key] = attribute(table.columns(index))
    ties.value = "weight" if ties.edge_data else None
    return ties
