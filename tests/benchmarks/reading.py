"""How long a million-edge list takes to read, against `networkx.read_edgelist`.

The target is a third of its time or less. Run: python tests/benchmarks/reading.py
"""

import tempfile
import time
from pathlib import Path

import networkx as nx
import numpy as np

from nbcm_mesa.readers import load_network

# Each case's line, and what NetworkX needs to be told about it.
CASES = {
    "numbers, tabs": ("{}\t{}\n", {}),
    "names and weights, CSV": (
        "user{},user{},1.5\n",
        {"delimiter": ",", "data": [("weight", float)]},
    ),
}


def timed(read, path, **options):
    """The result, and the lesser CPU time of two reads."""
    times = []
    for _ in range(2):
        result = None  # freed before the clock starts
        start = time.process_time()
        result = read(path, **options)
        times.append(time.process_time() - start)
    return result, min(times)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ties.txt")
        for case, (line, options) in CASES.items():
            for ties in (250_000, 1_000_000):
                pairs = np.random.default_rng(1).integers(ties // 5, size=(ties, 2))
                path.write_text("".join(line.format(*pair) for pair in pairs.tolist()))
                network, ours = timed(load_network, path)
                graph, theirs = timed(nx.read_edgelist, path, **options)
                assert network.labels == list(graph)
                assert len(network.edges) == len(graph.edges) - nx.number_of_selfloops(graph)
                del graph
                print(
                    f"{case}, {ties:,} ties: load_network {ours:.2f} s, "
                    f"read_edgelist {theirs:.2f} s, ratio {ours / theirs:.2f}"
                )


if __name__ == "__main__":
    main()
