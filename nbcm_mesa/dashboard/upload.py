"""Files from the browser. They stay in memory, for as long as the tab needs them."""

import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

from nbcm_mesa.dashboard import limits
from nbcm_mesa.dashboard.controls import READING
from nbcm_mesa.errors import InputError
from nbcm_mesa.network import Network
from nbcm_mesa.parameters import READING_OPTIONS, check_arguments
from nbcm_mesa.readers import load_network
from nbcm_mesa.readers.limits import checking_sizes_with


class Upload:
    """`files` has a name and a content for "network", and perhaps for "nodes"."""

    def __init__(self, files: Mapping[str, tuple[str, bytes]], options: Mapping[str, str]) -> None:
        if (size := sum(len(content) for _, content in files.values())) > limits.UPLOAD_BYTES:
            raise InputError(
                f"The upload has {size:,} bytes, and the limit is {limits.UPLOAD_BYTES:,}. "
                "Compress it with gzip, or start nbcm serve --network FILE."
            )
        roles = ("network", "nodes") if "nodes" in files else ("network",)
        self.names = {role: _plain_name(files[role][0]) for role in roles}
        self.options = {name: str(options[name]) for name in READING if options.get(name)}
        self._contents = {role: files[role][1] for role in roles}
        self._networks: dict[str, Network] = {}

    @property
    def arguments(self) -> dict[str, object]:
        """Those that read the same in the folder that holds the files."""
        checked = check_arguments(self.options)
        paths = {role: f"./{name}" for role, name in self.names.items()}
        return {name: checked[name] for name in self.options} | paths

    def network(self, direction: str) -> Network:
        """Read once for each direction, since ties that were merged have lost theirs."""
        if direction not in self._networks:
            options = {name: x for name, x in self.arguments.items() if name in READING_OPTIONS}
            options |= {"keeps_direction": direction != "none", "refuses_people": True}
            with tempfile.TemporaryDirectory() as folder:
                paths = {role: Path(folder, role, name) for role, name in self.names.items()}
                for role, path in paths.items():
                    path.parent.mkdir()
                    path.write_bytes(self._contents[role])
                with checking_sizes_with(limits.check_reading):
                    network = load_network(paths["network"], paths.get("nodes"), **options)
            limits.check_size(network.name, len(network.labels), len(network.edges))
            self._networks[direction] = network
        return self._networks[direction]


def _plain_name(name: str) -> str:
    """A name that leads to no other folder or device, whatever the browser sent."""
    last = re.sub(r'[\x00-\x1f\ud800-\udfff:*?"<>|]', "_", re.split(r"[/\\]", name)[-1])
    return last[-60:].rstrip(". ") or "upload"
