"""Networks and node tables, read from the files that people have."""

from nbcm_mesa.readers.formats import load_network, read_network
from nbcm_mesa.readers.node_table import join_nodes

__all__ = ["join_nodes", "load_network", "read_network"]
