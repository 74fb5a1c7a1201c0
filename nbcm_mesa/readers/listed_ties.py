"""What every format ends in: a list of ties, of which those with a positive value are kept."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nbcm_mesa.errors import InputError, counted, some, unknown
from nbcm_mesa.network import Column, Network, simple_network
from nbcm_mesa.readers.cells import as_cells, attribute, folded, is_word, tie_values

Record = dict[str, str]

KEY_NAMES = ("id", "label", "name", "node", "nodeid", "agent", "person", "vertex", "actor")
TIE_NAMES = ("weight", "value", "tie", "strength", "sign")


@dataclass
class Ties:
    """A file's nodes and ties as it lists them. `value` names the tie value in `edge_data`."""

    labels: Sequence[str]
    sources: ArrayLike
    targets: ArrayLike
    directed: bool = False
    node_data: dict[str, Column] = field(default_factory=dict)
    edge_data: dict[str, Column] = field(default_factory=dict)
    value: str | None = None
    in_column: bool = False  # the values stand in a table's column, where a gap is worth a note


def named_column(wanted: str, names: Sequence[str], kind: str) -> str:
    """The column that the user means, in any letter case."""
    alike = [name for name in names if name.casefold() == wanted.strip().casefold()]
    if not alike:
        raise unknown(kind, wanted, names)
    return wanted if wanted in alike else alike[0]


def usual_tie_column(names: Sequence[str]) -> str | None:
    by_folded = {folded(name).removeprefix("edge").removesuffix("s"): name for name in names}
    return next((by_folded[name] for name in TIE_NAMES if name in by_folded), None)


def as_values(column: Column) -> NDArray[np.float64] | None:
    """An attribute as tie values, NaN where it is missing. None if it is other text."""
    if column.dtype != object:
        return column.astype(float)
    return tie_values(as_cells(["" if value is None else str(value) for value in column]))


def to_network(
    ties: Ties, name: str, kind: str, tie_column: str | None, notes: list[str]
) -> Network:
    """Leave out the ties whose value is 0 or less, and make the rest a simple network."""
    sources, targets = np.asarray(ties.sources, np.int64), np.asarray(ties.targets, np.int64)
    data, column = ties.edge_data, ties.value
    if tie_column is not None:
        wanted = tie_column.lower() != "none"
        column = named_column(tie_column, list(data), "--tie-column") if wanted else None
    if column is not None:
        values = as_values(data[column])
        if values is None:
            texts = [text for text in dict.fromkeys(data[column]) if text]
            raise InputError(
                f"{name}: {column!r} holds tie values that are not plain numbers: "
                f"{some([text for text in texts if is_word(text)] or texts)}. Correct them, "
                "or give --tie-column another column or none."
            )
        keep, blank = ~(values <= 0), np.isnan(values)
        if zeros := int(np.sum(values == 0)):
            notes.append(f"{counted(zeros, 'pair')} with {column} 0 left out")
        if negative := int(np.sum(values < 0)):
            notes.append(f"{counted(negative, 'negative tie')} left out")
        # In a table that marks absent ties with 0, being listed is no sign of a tie.
        if zeros and ties.in_column and blank.any():
            keep &= ~blank
            notes.append(f"{counted(int(blank.sum()), 'pair')} with no {column} left out")
        elif ties.in_column and blank.any():
            notes.append(f"{counted(int(blank.sum()), 'tie')} with no {column} kept")
        if not keep.all():
            sources, targets = sources[keep], targets[keep]
            data = {key: cells[keep] for key, cells in data.items()}
    return simple_network(
        ties.labels,
        sources,
        targets,
        name=f"{name} ({kind})",
        directed=ties.directed,
        node_data=ties.node_data,
        edge_data=data,
        notes=notes,
    )


def attributes(rows: Sequence[Record]) -> dict[str, Column]:
    """One array per attribute, from one record per node or tie. Names stay text."""
    data = {}
    for key in dict.fromkeys(key for row in rows for key in row):
        texts = [row.get(key, "") for row in rows]
        if key.lower() in ("label", "name"):
            data[key] = np.array([text or None for text in texts], object)
        else:
            data[key] = attribute(as_cells(texts))
    return data


def from_records(
    name: str,
    nodes: Sequence[tuple[str | None, Record]],
    edges: Sequence[tuple[str | None, str | None, Record]],
    directed: bool,
) -> Ties:
    """Ties from nodes that are declared with an id, and edges that refer to those ids."""
    position: dict[str, int] = {}
    for node, _ in nodes:
        if node is None or node in position:
            problem = "a node has no id" if node is None else f"two nodes have the id {node!r}"
            raise InputError(f"{name}: {problem}. Give each node its own.")
        position[node] = len(position)
    ends = [end or "" for edge in edges for end in edge[:2]]
    if strangers := [end for end in dict.fromkeys(ends) if end not in position]:
        raise InputError(
            f"{name} has ties to nodes that it does not declare: {some(strangers)}. "
            "Declare them, or remove those ties."
        )
    positions = [position[end] for end in ends]
    node_data = attributes([record for _, record in nodes])
    edge_data = attributes([edge[2] for edge in edges])
    value = usual_tie_column(list(edge_data))
    if value and folded(value) != "weight" and as_values(edge_data[value]) is None:
        value = None
    return Ties(
        list(position), positions[::2], positions[1::2], directed, node_data, edge_data, value
    )


def name_by_label(ties: Ties, notes: list[str]) -> Ties:
    """Call the nodes by their labels if those tell them apart, and keep the ids as `id`."""
    if "label" in ties.node_data:
        given = zip(ties.node_data["label"], ties.labels, strict=True)
        labels = [label or node for label, node in given]
        if len(set(labels)) < len(labels):
            notes.append("labels repeat, so nodes go by their ids")
        else:
            del ties.node_data["label"]
            ties.node_data = {"id": attribute(as_cells(ties.labels)), **ties.node_data}
            ties.labels = labels
    return ties


def numbered(size: int, prefix: str = "") -> list[str]:
    return [f"{prefix}{number}" for number in range(1, size + 1)]


def two_modes(first: int, second: int, notes: list[str]) -> dict[str, Column]:
    """The `mode` attribute of a network whose ties run between two kinds of node."""
    notes.append(f"two-mode, with {first:,} and {second:,} nodes, all taken as agents")
    return {"mode": np.repeat([1, 2], [first, second])}
