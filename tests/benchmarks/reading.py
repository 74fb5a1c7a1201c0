"""How long a million ties take to read, against NetworkX's or pandas' plain readers.

The target for an edge list is a third of their time. Run: python tests/benchmarks/reading.py
"""

import tempfile
import time
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from timing import report

from nbcm_mesa.readers import load_network

TIES = 1_000_000


def as_lines(line):
    def write(pairs, path):
        path.write_text(
            "".join(line.format(*pair, 20 * n) for n, pair in enumerate(pairs.tolist()))
        )

    return write


def as_nominations(pairs, path):
    alters = pd.DataFrame(pairs[:, 1].reshape(-1, 5)).add_prefix("friend")
    alters.to_csv(path, index_label="ego")


def as_parquet(pairs, path):
    pd.DataFrame(pairs, columns=["source", "target"]).to_parquet(path)


def read_contacts(path):
    return nx.from_pandas_edgelist(pd.read_csv(path, sep=" ", header=None), 1, 2)


def read_nominations(path):
    return nx.parse_adjlist(path.read_text().splitlines()[1:], delimiter=",")


def read_parquet(path):
    return nx.from_pandas_edgelist(pd.read_parquet(path))


read_weighted = partial(nx.read_edgelist, delimiter=",", data=[("weight", float)])
# How each case is written, our options, the baseline, and the target.
CASES = {
    "numbers, tabs": (as_lines("{0}\t{1}\n"), {}, nx.read_edgelist, 0.33),
    "names and weights, CSV": (as_lines("user{0},user{1},1.5\n"), {}, read_weighted, 0.33),
    "contacts, time first": (as_lines("{2} {0} {1}\n"), {"ends": "2,3"}, read_contacts, None),
    "nominations": (as_nominations, {}, read_nominations, None),
    "Parquet": (as_parquet, {}, read_parquet, None),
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
    pairs = np.random.default_rng(1).integers(TIES // 5, size=(TIES, 2))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ties")
        for case, (write, options, baseline, target) in CASES.items():
            write(pairs, path)
            network, ours = timed(load_network, path, **options)
            graph, theirs = timed(baseline, path)
            assert set(network.labels) == set(map(str, graph))
            assert len(network.edges) == len(graph.edges) - nx.number_of_selfloops(graph)
            del graph
            report(f"{case}: seconds", ours)
            report(f"{case}: against the baseline", ours / theirs, most=target)


if __name__ == "__main__":
    main()
