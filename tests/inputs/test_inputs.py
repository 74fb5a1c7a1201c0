import json
import math
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_run, finished, ties
from scipy import sparse, stats
from typer.testing import CliRunner

from nbcm_mesa import InputError, NeighborhoodDW, Notice, read_network
from nbcm_mesa.cli import app
from nbcm_mesa.network import from_graph
from nbcm_mesa.storage.graphml import graphml_lines

TRIO = nx.path_graph(["a", "b", "c"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sigma": 1.5}, "sigma must be a number between 0 and 1, not 1.5"),
        ({"epsilon": math.nan}, "epsilon .* not nan"),
        ({"zeta": None}, "zeta must be a number"),
        ({"rho": True}, "rho"),
        ({"weight": -1}, "weight must be a number at least 0"),
        ({"weight": math.inf}, "weight"),
        ({"activity": 0}, "activity .* above 0"),
        ({"max_steps": 2.5}, "whole number"),
        ({"max_steps": 10**30}, "at most"),
        ({"n_agents": 0}, "n_agents"),
        ({"record_every": 0}, "record_every"),
        ({"epsilom": 0.1}, "Did you mean 'epsilon'"),
        ({"rewiring": "homophillic"}, "Did you mean 'homophilic'"),
        ({"measures": "cluster"}, "Did you mean 'clusters'"),
        ({"include_self": True}, "NHK"),
        ({"include_self": "no"}, "True or False"),
        ({"network": "karatee"}, "Did you mean 'karate'"),
        ({"network": "er:degre=3"}, "Did you mean 'degree'"),
        ({"network": "er:p=2"}, "p must be between 0 and 1"),
        ({"network": "er:p"}, "Cannot read 'p'"),
        ({"network": "er:p=0.1,degree=3"}, "not both"),
        ({"network": "er:degree=80"}, "between 0 and 49"),
        ({"network": "nws:k=3"}, "even"),
        ({"network": "ba:m=50"}, "m must be"),
        ({"network": "er:p=0.3", "n_agents": 10**6}, "limit"),
        ({"network": "er:degree=1", "n_agents": 10**12}, "limit"),
        ({"network": "karate", "n_agents": 50}, "34 agents"),
        ({"network": "missing.gml"}, "missing.gml"),
        ({"network": nx.Graph()}, "no nodes"),
        ({"network": np.ones((2, 3))}, "square"),
        ({"network": [(0, 1)]}, "not list"),
        ({"opinions": [0.1, 0.2]}, "2 values, but the network has 50"),
        ({"opinions": np.zeros((50, 2))}, "shape"),
        ({"opinions": "gaussian"}, "Choose from: uniform"),
        ({"opinions": "normal:sd=-1"}, "sd must be"),
        ({"opinion_range": (1, 7)}, "column:NAME"),
        ({"network": TRIO, "opinions": [0, 7, 1]}, "'b' has 7.*--opinion-range"),
        ({"network": TRIO, "opinions": [0, None, 1]}, "'b' has no value"),
        (
            {"network": TRIO, "opinions": [1, 9, 1], "opinion_range": "1,7"},
            "1 and 7, but 'b' has 9",
        ),
        ({"network": TRIO, "opinions": [1, 1, 1], "opinion_range": "1,1"}, "two different"),
        ({"network": TRIO, "opinions": list("lxl"), "opinion_map": "l=0"}, "'x', held by 'b'"),
        ({"network": TRIO, "opinions": {"a": 0, "b": 0}}, "no value for 'c'"),
        ({"network": TRIO, "opinions": dict.fromkeys("abcd", 0)}, "'d', not in the network"),
        ({"network": TRIO, "epsilon": [0.1, math.nan, 0.1]}, "'b' has nan"),
        ({"network": "karate", "opinions": "column:clubs"}, "Did you mean 'club'"),
        ({"network": "karate", "edge_weight": "wieght"}, "Did you mean 'weight'"),
        ({"stubborn": 0.1, "stubborn_opinions": "0,2"}, "between 0 and 1"),
        ({"rng": -1}, "seed"),
        ({"rng": 1, "seed": 2}, "not both"),
        ({"agent_class": dict}, "subclass of OpinionAgent"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        NeighborhoodDW(**arguments)


@pytest.mark.parametrize(
    ("name", "nodes", "edges"),
    [
        ("karate", 34, 78),
        ("les_miserables", 77, 254),
        ("florentine", 15, 20),
        ("complete", 50, 1225),
        ("er:p=0", 50, 0),
        ("ba:m=2", 50, 96),
        ("holme_kim:m=2,p=0", 50, 96),
        ("nws:k=4,p=0", 50, 100),
        ("sbm:p_in=1,p_out=0", 50, 600),
        ("sbm:p_in=0,p_out=1", 50, 625),
    ],
)
def test_networks_by_name(name, nodes, edges):
    graph = NeighborhoodDW(name).to_networkx()
    assert (len(graph), graph.number_of_edges()) == (nodes, edges)


@pytest.mark.parametrize("name", ["er:p=0.25", "er:degree=1"])
def test_each_pair_of_an_erdos_renyi_graph_is_equally_likely(name):
    runs = 600
    graphs = (NeighborhoodDW(name, n_agents=5, measures="none", rng=s) for s in range(runs))
    shares = sum(nx.to_numpy_array(m.to_networkx()) for m in graphs) / runs
    assert abs(shares[np.triu_indices(5, 1)] - 0.25).max() < 4 * math.sqrt(0.25 * 0.75 / runs)


@pytest.mark.parametrize(
    ("name", "cdf"),
    [
        ("uniform:low=0.2,high=0.6", stats.uniform(0.2, 0.4).cdf),
        ("normal:mean=0.8,sd=0.2", stats.truncnorm(-4, 1, 0.8, 0.2).cdf),
        ("beta:a=2,b=5", stats.beta(2, 5).cdf),
        (
            "bimodal:sd=0.05,share=0.3",
            lambda x: 0.7 * stats.norm(0.25, 0.05).cdf(x) + 0.3 * stats.norm(0.75, 0.05).cdf(x),
        ),
    ],
)
def test_distributions(name, cdf):
    m = NeighborhoodDW("er:p=0", n_agents=5000, opinions=name, epsilon=name, measures="none", rng=1)
    assert stats.kstest(m.opinions, cdf).pvalue > 1e-4
    assert stats.kstest(m.epsilon, cdf).pvalue > 1e-4
    assert abs(np.corrcoef(m.opinions, m.epsilon)[0, 1]) < 4 / math.sqrt(5000)


@pytest.mark.parametrize(
    "arguments",
    [
        {"opinions": {"c": 1, "a": 0, "b": 0.5}},
        {"opinions": pd.Series({"c": 1, "a": 0, "b": 0.5})},
        {"opinions": [1, 4, 7], "opinion_range": (1, 7)},
        {"opinions": [3, 0, -3], "opinion_range": "3,-3"},
        {"opinions": ["l", "n", "c"], "opinion_map": "l=0, n=0.5, c=1"},
        {"opinions": [1.0, 2.0, 9.0], "opinion_map": {"1": 0, "2": 0.5, "9": 1}},
        {"nodes": pd.DataFrame({"id": list("cab"), "X": [1, 0, 0.5]}), "opinions": "column:x"},
    ],
)
def test_forms_of_opinions(arguments):
    assert NeighborhoodDW(TRIO, **arguments).opinions.tolist() == [0, 0.5, 1]


def test_any_labels_are_kept():
    labels = [(0, 1), "x", 7, frozenset([2]), 0.5]
    m = finished(NeighborhoodDW(nx.cycle_graph(labels), max_steps=5))
    assert list(m.labels) == list(m.history()) == list(m.grid.G) == labels
    assert [agent.pos for agent in m.agents] == labels


def test_graphs_are_made_simple_and_the_user_is_told():
    graph = nx.MultiDiGraph([(0, 1), (1, 0), (0, 1), (1, 2), (2, 2)])
    with pytest.warns(
        Notice, match=r"directions ignored \(--direction keeps them\); 2 repeated .*; 1 self-loop"
    ):
        assert ties(NeighborhoodDW(graph)) == {frozenset([0, 1]), frozenset([1, 2])}
    with pytest.warns(
        Notice, match=r"directions ignored \(--direction keeps them\); 1 negative tie"
    ):
        assert ties(NeighborhoodDW(sparse.csr_array([[0, 2], [-1, 0]]))) == {frozenset([0, 1])}


def test_every_form_of_one_network_gives_one_run(tmp_path):
    graph = nx.gnp_random_graph(20, 0.3, seed=1)
    shuffled = nx.empty_graph(20)
    shuffled.add_edges_from((j, i) for i, j in reversed(list(graph.edges)))
    expected = finished(NeighborhoodDW(graph, rng=1))
    for form in (shuffled, nx.to_scipy_sparse_array(graph), nx.to_numpy_array(graph)):
        assert_same_run(finished(NeighborhoodDW(form, rng=1)), expected)
    nx.write_edgelist(graph, file := tmp_path / "ties.txt", data=False)
    through_graph = finished(NeighborhoodDW(read_network(file), rng=1))
    assert_same_run(finished(NeighborhoodDW(file, rng=1)), through_graph)


def test_results_never_replace_an_input_attribute():
    graph = nx.Graph()
    graph.add_node(0, opinion=0.1, input_opinion=0.2)
    found = NeighborhoodDW(graph, opinions=0.3).to_networkx().nodes[0]
    assert found == {"opinion": 0.3, "input_opinion": 0.2, "input_input_opinion": 0.1, "cluster": 0}


def test_a_missing_opinion_is_an_error_unless_those_people_are_dropped():
    people = pd.DataFrame({"id": list("abde"), "x": [1, 9, 4, 7]})
    graph = nx.Graph([("a", "b"), ("b", "c"), ("a", "d", {"w": 2}), ("d", "e", {"w": 3})])
    given = {"nodes": people, "opinions": "column:x", "opinion_range": "1,7"}
    with pytest.raises(InputError, match=r"no row for 'c'.*--drop-missing"):
        NeighborhoodDW(graph, **given)
    with pytest.raises(InputError, match=r"'b' has 9.*--missing"):
        NeighborhoodDW(graph.subgraph("abde"), **given)
    with pytest.raises(InputError, match=r"'b' has no value.*--drop-missing"):
        NeighborhoodDW(graph.subgraph("abde"), **given, missing=9)
    with pytest.warns(Notice, match=r"2 agents with no opinion left out, with 2 ties \('b', 'c'\)"):
        m = NeighborhoodDW(graph, **given, missing=9, drop_missing=True, edge_weight="w")
    assert dict(zip(m.labels, m.opinions, strict=True)) == {"a": 0, "d": 0.5, "e": 1}
    assert list(m.to_networkx().edges(data="w")) == [("a", "d", 2), ("d", "e", 3)]


def test_truth_values_are_categories_however_they_are_spelled():
    graph = nx.Graph()
    graph.add_nodes_from([(0, {"member": True}), (1, {"member": False})])
    for mapping in ("true=0.9,false=0.1", {True: 0.9, False: 0.1}):
        m = NeighborhoodDW(graph, opinions="column:member", opinion_map=mapping)
        assert m.opinions.tolist() == [0.9, 0.1]


def test_infinity_is_written_as_graphml_spells_it():
    graph = nx.Graph()
    graph.add_nodes_from([(0, {"far": math.inf}), (1, {"far": np.float32("-inf")})])
    text = "".join(graphml_lines(from_graph(graph)))
    assert re.findall(r">([^<]+)</data>", text) == ["Infinity", "-Infinity"]
    assert dict(nx.parse_graphml(text).nodes(data="far")) == {"0": math.inf, "1": -math.inf}


def test_a_run_with_reading_flags_is_recorded_and_repeated(tmp_path):
    (file := tmp_path / "class.csv").write_text("who,x,pal1,pal2\na,1,b,c\nb,7,c,-9\nc,-9,-9,-9\n")
    flags = [
        "--missing",
        "-9",
        "--drop-missing",
        "--opinions",
        "column:x",
        "--opinion-range",
        "1,7",
        "--json",
    ]
    first = CliRunner().invoke(app, ["run", f"--network={file}", f"--out={tmp_path / 'o'}", *flags])
    again = CliRunner().invoke(app, ["run", f"--repeat={tmp_path / 'o'}", "--json"])
    assert json.loads(first.stdout)["n_agents"] == 2
    assert again.stdout == first.stdout
