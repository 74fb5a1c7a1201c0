"""Files from and to the browser. The server keeps none of them."""

import io
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from nbcm_mesa.dashboard import limits
from nbcm_mesa.dashboard.controls import READING
from nbcm_mesa.errors import InputError, unknown
from nbcm_mesa.inputs.networks import build_network
from nbcm_mesa.model import NeighborhoodModel
from nbcm_mesa.network import Network
from nbcm_mesa.parameters import check_arguments
from nbcm_mesa.results import summary
from nbcm_mesa.runtime.tables import network_with_opinions
from nbcm_mesa.storage.csv_files import csv_bytes
from nbcm_mesa.storage.graphml import graphml_lines


def read_upload(
    files: Mapping[str, tuple[str, bytes]], options: Mapping[str, str]
) -> tuple[Network, dict[str, str]]:
    """The network, and the arguments by which `nbcm run` would read the same.

    `files` has a name and a content for "network", and perhaps for "nodes".
    """
    if (size := sum(len(content) for _, content in files.values())) > limits.UPLOAD_BYTES:
        raise InputError(
            f"The upload has {size:,} bytes, and the limit is {limits.UPLOAD_BYTES:,}. "
            "Compress it with gzip, or start nbcm serve with --network."
        )
    flags = {name: str(options[name]) for name in READING if options.get(name)}
    arguments = check_arguments(flags)
    with tempfile.TemporaryDirectory() as folder:
        for role in ("network", "nodes") if "nodes" in files else ("network",):
            name, content = files[role]
            path = arguments[role] = Path(folder, role, _plain_name(name))
            path.parent.mkdir()
            path.write_bytes(content)
            flags[role] = f"./{path.name}"
        network = build_network(arguments, np.random.default_rng())
    limits.check_size(network.name, len(network.labels), len(network.edges))
    return network, flags


def _plain_name(name: str) -> str:
    """A name that leads to no other folder or device, whatever the browser sent."""
    last = re.sub(r'[\x00-\x1f\ud800-\udfff:*?"<>|]', "_", re.split(r"[/\\]", name)[-1])
    return last[-60:].rstrip(". ") or "upload"


def download(model: NeighborhoodModel, name: str) -> dict[str, object]:
    if name not in _DOWNLOADS:
        raise unknown("download", name, _DOWNLOADS)
    return {"name": name, "content": np.frombuffer(_DOWNLOADS[name](model), np.uint8)}


def _picture(model: NeighborhoodModel) -> bytes:
    file = io.BytesIO()
    summary.picture(model).savefig(file, format="png", dpi=150)
    return file.getvalue()


_DOWNLOADS = {
    "measures.csv": lambda model: csv_bytes(summary.measures_over_time(model)),
    "network.graphml": lambda model: "".join(graphml_lines(network_with_opinions(model))).encode(),
    "run.png": _picture,
}
