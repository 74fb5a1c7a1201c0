import gzip

import networkx as nx
import pandas as pd
import pytest

from nbcm_mesa.errors import InputError
from nbcm_mesa.network import from_graph
from nbcm_mesa.readers import join_nodes, load_network

NAMES = from_graph(nx.path_graph(["007", "7", "NA"]))
NUMBERS = from_graph(nx.path_graph([1, 2, 3]))


@pytest.mark.parametrize(
    "content",
    [
        "id,x\nNA,0.3\n7,0.2\n007,0.1\n",
        "x;Who\n0,3;NA\n0,2;7\n0,1;007\n",
        ",x\nNA,0.3\n7,0.2\n007,0.1\n",
        "# node x\nNA 0.3\n7 0.2\n007 0.1\n",
        "name x\nNA 0,3\n7 0,2\n007 0,1\n",
        '"","who","x"\n"1","NA",0.3\n"2","7",0.2\n"3","007",0.1\n',
        '"x"\n"NA" 0.3\n"7" 0.2\n"007" 0.1\n',
        "Survey,\nName,May\n,\n ID , x \nNA , 0.3\n\n7,0.2\n007,0.1\nTotal,0.6\n",
        "Survey,\n,\nwho,x\nNA,0.3\n7,0.2\n007,0.1\n",
        "id,x\n,share\nNA,0.3\n7,0.2\n007,0.1\n",
        gzip.compress("id\tx\r\nNA\t.3\r\n7\t.2\r\n007\t.1\r\n".encode("utf-16")),
    ],
)
def test_forms_of_one_table(write, content):
    network = join_nodes(NAMES, write(content))
    assert network.labels == ["007", "7", "NA"]
    assert network.node_data["x"].tolist() == [0.1, 0.2, 0.3]


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"id": [3.0, 2.0, 1.0], "x": [0.3, None, 0.1]}),
        pd.DataFrame({"x": [0.3, None, 0.1]}, index=[3, 2, 1]),
        pd.DataFrame({"who": ["3", "2", "1"], "x": pd.array([0.3, None, 0.1])}),
    ],
)
def test_data_frames(frame):
    assert join_nodes(NUMBERS, frame).node_data["x"].tolist() == [0.1, None, 0.3]


def test_a_table_without_a_header(write):
    assert join_nodes(NUMBERS, write("3 l\n2 c\n1 n\n")).node_data["column2"].tolist() == [*"ncl"]


def test_someone_with_no_ties_is_an_isolated_agent(write):
    graph = nx.Graph([(1, 2)])
    graph.nodes[1]["age"] = 30
    network = join_nodes(from_graph(graph), write("id,party\n9,l\n1,c\n2,\n", "people.csv"))
    assert dict(network.to_graph().nodes(data=True)) == {
        1: {"age": 30, "party": "c"},
        2: {},
        9: {"party": "l"},
    }
    assert network.notes == ("people.csv: 1 isolated agent added ('9')",)


@pytest.mark.parametrize("rows", ["who,x\nBob,2\nAnn,1\n", "id,x\n2,2\n1,1\n"])
def test_a_pajek_node_is_found_by_label_or_id(load, write, rows):
    network = load('*Vertices 2\n1 "Ann"\n2 "Bob"\n*Edges\n1 2\n')
    assert join_nodes(network, write(rows)).node_data["x"].tolist() == [1, 2]


def test_row_numbers_are_not_taken_for_labels(write):
    table = write(",id,x\n1,3,c\n2,1,a\n3,2,b\n")
    assert join_nodes(NUMBERS, table).node_data["x"].tolist() == [*"abc"]


def test_a_rating_does_not_stand_in_for_a_faulty_id(write):
    with pytest.raises(InputError, match="no row for '2', '3'"):
        join_nodes(NUMBERS, write("id,rating\n1,3\n8,2\n9,1\n"))


def test_two_possible_keys(write):
    table = write("pupil,rank\n1,3\n2,1\n3,2\n")
    with pytest.raises(InputError, match="--node-key"):
        join_nodes(NUMBERS, table)
    assert join_nodes(NUMBERS, table, node_key="Pupil").node_data["rank"].tolist() == [3, 1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x\n007,1\n7,1\nna,1\n", "no row for 'NA'. Its column 'id' has 'na'"),
        ("id,x\n007,1\n7,1\nNA,1\n7,2\n", "lists '7' more than once"),
        ("id,x\na,1\nb,1\n", "names nobody in the network"),
        ("id,x\n007,1\n,1\n", "row 2 under the header has no 'id'"),
        ("id,x\n007,0,1\n7,0,2\nNA,0,3\n", "line 2: there are more cells"),
        ("id,x\n", "a header but no people"),
    ],
)
def test_faults_are_named(write, text, message):
    with pytest.raises(InputError, match=message):
        join_nodes(NAMES, write(text))


@pytest.mark.parametrize(
    "text",
    [
        'Survey,,\nStartDate,id,x\nStart Date,Name,"Trust,\n1 to 7?"\n'
        '"{""ImportId"":""startDate""}","{""ImportId"":""QID1""}","{""ImportId"":""QID2""}"\n'
        "May,3,7\nMay,2,-99\nMay,1,4\n",
        "ResponseId\tid\tx\nResponse ID\tYour number\tTrust?\nR_a\t3\t7\nR_b\t2\t\nR_c\t1\t4\n",
        "id,x\n1,4\n2,DK\n3.0,7\n",
    ],
)
def test_what_survey_tools_write(write, text):
    network = join_nodes(NUMBERS, write(text), missing="DK")
    assert (network.labels, network.node_data["x"].tolist()) == ([1, 2, 3], [4, None, 7])


@pytest.mark.parametrize("ties", ["0 1 0\n1 0 1\n0 1 0\n", "3 2\n2 1\n"])
@pytest.mark.parametrize(
    ("rows", "column"),
    [("x\n2\n2\n3\n", "x"), ("2 1\n2 1\n3 2\n", "column1"), (",x\n0,2\n1,2\n2,3\n", "x")],
)
def test_rows_without_labels_go_by_the_nodes_numbers(write, ties, rows, column):
    network = load_network(write(ties), write(rows, "people.txt"))
    assert dict(network.to_graph().nodes(data=column)) == {"1": 2, "2": 2, "3": 3}
    assert "rows taken in node order" in network.describe()


@pytest.mark.parametrize(
    ("ties", "rows"),
    [
        ("a b\nb c\n", "x\n5\n6\n7\n"),
        ("0 1 0\n1 0 1\n0 1 0\n", "name,x\nAnn,5\nBo,6\nCy,7\n"),
        ("0 1 0\n1 0 1\n0 1 0\n", "rank,x\n3,5\n1,6\n2,7\n"),
    ],
)
def test_a_doubtful_order_is_asked_about(write, ties, rows):
    files = write(ties), write(rows, "people.txt")
    with pytest.raises(InputError, match="--node-key none"):
        load_network(*files)
    assert load_network(*files, node_key="none").node_data["x"].tolist() == [5, 6, 7]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [("trust\n3\n1\n2\n", [3, 1, 2]), ("trust\n0,5\n0,25\n1\n", [0.5, 0.25, 1])],
)
def test_one_column_of_answers(write, rows, expected):
    assert join_nodes(NUMBERS, write(rows)).node_data["trust"].tolist() == expected


def test_rows_in_order_must_be_as_many_as_the_nodes(write):
    with pytest.raises(InputError, match="2 rows, and the network 3 agents"):
        join_nodes(NUMBERS, write("x\n5\n6\n"), node_key="none")


def test_an_index_and_labels_that_disagree_are_asked_about(write):
    with pytest.raises(InputError, match="in 'label' or in 'index'"):
        join_nodes(NUMBERS, write("index,label,x\n1,3,a\n2,1,b\n3,2,c\n"))
