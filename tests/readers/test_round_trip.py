"""A random graph, written in each format with random harmless variations, reads back equal."""

import csv
import gzip
import io
import json
import random
import zipfile

import networkx as nx
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import scipy.io

from nbcm_mesa.readers import load_network

NAMES = ["Ada", "Bo", "Zoë", "João", "Nan", "Li", "O’Neil", "Kai", "Ida", "Émile", "Uma", "Vic"]


def random_graph(rng, numbered):
    """Everyone has a tie, since not every format can list someone who has none."""
    size = rng.randint(6, len(NAMES))
    graph = nx.gnm_random_graph(size, rng.randint(2, size), seed=rng)
    graph.add_edges_from(nx.random_labeled_tree(size, seed=rng).edges)
    for _, _, data in graph.edges(data=True):
        data["weight"] = rng.choice([1, 2, 3, 0.5, 2.25])
    first = 1 if numbered else rng.choice([0, 1, 101, None])
    labels = rng.sample(NAMES, size) if first is None else range(first, first + size)
    return nx.relabel_nodes(graph, dict(enumerate(map(str, labels))))


def shuffled_ties(graph, rng):
    ties = [[*rng.sample(tie[:2], 2), tie[2]] for tie in graph.edges(data="weight")]
    return rng.sample(ties, len(ties))


def tie_rows(graph, rng):
    header = rng.choice([["source", "target"], ["From", "To"], ["Vertex 1", "Vertex 2"]])
    rows = [[*header, "weight", "kind"], *([*tie, "kin"] for tie in shuffled_ties(graph, rng))]
    order = rng.sample(range(4), 4)
    return [[row[index] for index in order] for row in rows]


def matrix_rows(graph, rng):
    top = rng.sample(list(graph), len(graph))
    rows = ([i, *(graph[i].get(j, {}).get("weight", 0) for j in top)] for i in graph)
    return [[rng.choice(["", "who"]), *top], *rows]


def nomination_rows(graph, rng):
    width, stem = max(3, *(len(graph[i]) for i in graph)), rng.choice(["friend", "Pick ", "Q7_"])
    rows = ([i, *graph[i], *[""] * (width - len(graph[i]))] for i in graph)
    return [["ego", *(f"{stem}{place + 1}" for place in range(width))], *rows]


def delimited(rows, rng):
    delimiter, quoting = rng.choice(",;\t|"), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    if delimiter == ";":
        rows = [[str(cell).replace(".", ",") for cell in row] for row in rows]
    csv.writer(text := io.StringIO(), delimiter=delimiter, quoting=quoting).writerows(rows)
    return rng.choice(["", "# Collected in May\n", "\n"]) + text.getvalue().replace("\r", "")


def workbook(rows, rng):
    book = openpyxl.Workbook()
    for row in rng.choice([[], [["Our class"], []]]) + rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def frame(graph, rng):
    header, *rows = tie_rows(graph, rng)
    return pd.DataFrame(rows, columns=[name.replace(" ", "_") for name in header])


def written(save):
    def write(graph, rng, path):
        save(graph, path)
        return path.read_text("utf-8")

    return write


def binary(save):
    def write(graph, rng, path):
        save(frame(graph, rng), path)
        return path.read_bytes()

    return write


def ucinet(graph, rng, _):
    layout, gap = rng.choice(["fullmatrix", "lowerhalf", "edgelist1"]), rng.choice([" ", ", "])
    grid = nx.to_numpy_array(graph).tolist()
    if layout == "edgelist1":
        labels, rows = "labels embedded", shuffled_ties(graph, rng)
    else:
        labels = f"labels:\n{gap.join(graph)}"
        rows = [row[: i + 1] if layout == "lowerhalf" else row for i, row in enumerate(grid)]
    head = rng.choice([str.upper, str.lower])(f"dl n={len(graph)}{gap}format = {layout}")
    return f"{head}\n{labels}\ndata:\n" + "\n".join(gap.join(map(str, row)) for row in rows)


def lgl(graph, rng, _):
    ties = shuffled_ties(graph, rng)
    return "".join(f"# {i}\n" + lines(tie[1:] for tie in ties if tie[0] == i) for i in graph)


def netzschleuder(graph, rng, _):
    ties = "".join(f"{i},{j},{weight}\n" for i, j, weight in shuffled_ties(graph, rng))
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("edges.csv", f"# source, target, weight\n{ties}")
        archive.writestr("nodes.csv", "# index, name\n" + "".join(f"{i},n{i}\n" for i in graph))
    return file.getvalue()


def matrix_market(graph, rng, _):
    scipy.io.mmwrite(file := io.BytesIO(), nx.to_scipy_sparse_array(graph), precision=5)
    banner, body = file.getvalue().decode().split("\n", 1)
    return f"{banner}\n{body.replace('e', rng.choice('eED'))}"


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


WRITERS = {
    "edge list": lambda graph, rng, _: delimited(tie_rows(graph, rng), rng),
    "bare edge list": lambda graph, rng, _: lines(shuffled_ties(graph, rng)),
    "matrix": lambda graph, rng, _: delimited(matrix_rows(graph, rng), rng),
    "bare matrix": lambda graph, rng, _: delimited(nx.to_numpy_array(graph).tolist(), rng),
    "nominations": lambda graph, rng, _: delimited(nomination_rows(graph, rng), rng),
    "xlsx": lambda graph, rng, _: workbook(rng.choice([tie_rows, matrix_rows])(graph, rng), rng),
    "edgelist": written(nx.write_edgelist),
    "adjlist": written(nx.write_adjlist),
    "gml": written(nx.write_gml),
    "graphml": written(nx.write_graphml),
    "gexf": written(nx.write_gexf),
    "pajek": written(nx.write_pajek),
    "json": lambda graph, rng, _: json.dumps(
        nx.node_link_data(graph, edges=rng.choice(["links", "edges"])), indent=rng.choice([None, 1])
    ),
    "dl": ucinet,
    "lgl": lgl,
    "mtx": matrix_market,
    "konect": lambda graph, rng, _: "% sym posweighted\n" + lines(shuffled_ties(graph, rng)),
    "zip": netzschleuder,
    "parquet": binary(pd.DataFrame.to_parquet),
    "spss": binary(pyreadstat.write_sav),
    "stata": binary(lambda table, path: table.to_stata(path, version=118, write_index=False)),
}
NUMBERED = ("bare matrix", "mtx", "konect", "zip")
UNWEIGHTED = ("nominations", "adjlist")


@pytest.mark.parametrize("kind", WRITERS)
def test_a_random_graph_reads_back_equal(tmp_path, kind):
    for seed in range(12):
        rng = random.Random(f"{kind} {seed}")
        graph = random_graph(rng, kind in NUMBERED)
        path = tmp_path / ("network.lgl" if kind == "lgl" else "network")
        content = WRITERS[kind](graph, rng, path)
        if isinstance(content, str):
            text = content.replace("\n", rng.choice(["\n", "\r\n", "\r"]))
            content = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
        path.write_bytes(gzip.compress(content) if rng.random() < 0.3 else content)

        found, weight = load_network(path).to_graph(), None if kind in UNWEIGHTED else "weight"
        assert set(found) == set(graph), seed
        matrices = [nx.to_numpy_array(each, list(graph), weight=weight) for each in (found, graph)]
        assert (matrices[0] == matrices[1]).all(), seed
