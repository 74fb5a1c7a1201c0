"""Ids that start again in each class, school or ego."""

import networkx as nx
import pandas as pd
import pytest

from nbcm_mesa import NeighborhoodDW, Notice, load, read_network, sweep
from nbcm_mesa.errors import InputError
from nbcm_mesa.readers import load_network

TIES = "class,from,to\nA,1,2\nA,2,3\nB,1,2\nB,1,3\n"
PEOPLE = "id,Class,trust\n3,B,0.6\n1,A,0.1\n2,A,0.2\n3,A,0.3\n1,B,0.4\n2,B,0.5\n"
APART = "1@A-2@A 1@B-2@B 1@B-3@B 2@A-3@A"
NOMINATED = {"ends": "1,3,4", "network_format": "nominations"}
QUIET = {"runs": 1, "workers": 1, "progress": False}
TRUST = {"1@A": 0.1, "2@A": 0.2, "3@A": 0.3, "1@B": 0.4, "2@B": 0.5, "3@B": 0.6}


@pytest.mark.parametrize(
    ("text", "column", "options"),
    [
        (TIES, "class", {}),
        (TIES, "class", {"ends": "2,3"}),
        ("School,i,j\nB,1,3\nA,1,2\nB,1,2\nA,2,3\n", "School", {}),
        ("a,b,team\n1,2,A\n2,3,A\n1,2,B\n1,3,B\n", "team", {}),
        ("ego,alter1,alter2\nA,1,2\nA,2,3\nB,1,2\nB,1,3\n", "ego", {}),
        ("class,id,pal1,pal2\nA,1,2,\nA,2,3,\nA,3,,\nB,1,2,3\nB,2,,\nB,3,,\n", "class", {}),
        (
            "Klasse,id,pal1,pal2\nA,1,2,\nA,2,3,\nA,3,,\nB,1,2,3\nB,2,,\nB,3,,\n",
            "Klasse",
            {"network_format": "nominations"},
        ),
    ],
)
def test_a_column_of_groups_is_asked_about(sketch, text, column, options):
    with pytest.raises(InputError, match=f"--within {column} if so"):
        sketch(text, **options)
    assert sketch(text, within=column.upper(), **options) == APART


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (TIES, {"within": "none"}, "1-2 1-3 2-3"),
        ("A 1 2\nA 2 3\nB 1 2\nB 1 3\n", {"within": 1}, APART),
        ("A 1 2\nA 2 3\nB 1 2 3\n", {"within": 1, "network_format": "adjlist"}, APART),
        (TIES + "B,3,-9\n", {"within": "class", "missing": -9}, APART),
        (TIES + "B,4,\nTotal,,\n", {"within": "class"}, f"{APART} 4@B"),
        ("g,i,j\n7,1,2\n7.0,2,3\n", {"within": "g"}, "1@7-2@7 2@7-3@7"),
        ("s,c,i,j\nX,1,1,2\nY,1,1,2\n", {"within": "s,c"}, "1@X@1-2@X@1 1@Y@1-2@Y@1"),
        ("g,i,j,weight\n0,1,2,1\n0,2,3,0\n", {"within": "g"}, "1@0-2@0 3@0"),
    ],
)
def test_forms_of_groups(sketch, text, options, expected):
    assert sketch(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "agents"),
    [
        ("class,from,to\n1,1,2\n1,2,3\n2,4,5\n2,5,6\n2,4,1\n", 6),
        ("wave,from,to\n1,1,2\n1,2,3\n2,1,2\n2,1,3\n", 3),
        ("from,to,network\n1,2,advice\n2,3,advice\n1,2,trust\n1,3,trust\n", 3),
        ("class,from,to\nart,Ann,Bob\nart,Bob,Cy\nlaw,Ann,Bob\nlaw,Ann,Cy\n", 3),
    ],
)
def test_people_who_are_the_same_throughout_get_no_question(load, text, agents):
    assert len(load(text).labels) == agents


@pytest.mark.parametrize(
    ("text", "options", "offered"),
    [
        (TIES.replace("class", "Klasse"), {}, "Klasse"),
        ("from,to,aula\n1,2,A\n2,3,A\n1,3,B\n3,4,B\n", {}, "aula"),
        ("from,to,wave\n1,2,1\n1,2,2\n2,3,1\n1,3,2\n", {}, "wave"),
        ("1 2 1 1\n2 3 1 1\n1 2 1 2\n1 3 1 2\n", {"ends": "1,2"}, "4"),
        ("id,wave,pal1,pal2\n1,1,2,3\n2,1,1,\n1,2,3,\n2,2,3,\n", NOMINATED, "wave"),
        ("g,from,to,wave\nA,1,2,1\nB,1,2,1\nA,1,2,2\nB,1,3,2\n", {"within": "g"}, "g,wave"),
    ],
)
def test_classes_or_waves_that_are_merged_are_noted(load, text, options, offered):
    assert f"make one network (--within {offered} keeps" in load(text, **options).describe()
    for within in (offered, "none"):
        assert "one network" not in load(text, **options | {"within": within}).describe()


@pytest.mark.parametrize(
    "text",
    [
        "from,to,aula\n1,2,A\n2,3,A\n4,5,B\n5,1,B\n",
        "from,to,closeness\n1,2,1\n1,3,2\n2,1,1\n2,3,2\n",
        "from,to,weight\n1,2,1\n2,3,1\n1,2,2\n1,3,2\n",
    ],
)
def test_a_column_that_describes_people_or_ties_is_not_noted(load, text):
    assert "one network" not in load(text).describe()


@pytest.mark.parametrize(
    ("text", "within", "message"),
    [
        (TIES, "klass", "class"),
        (TIES, "from", "names a column of people"),
        (TIES, "", "takes a column"),
        (TIES + ",1,2\n", "class", "line 6: the group"),
        ("g,from,to\nb@c,a,x\nc,a@b,y\n", "g", "same label"),
        ("*Vertices 2\n*Edges\n1 2\n", "class", "needs an edge list or nominations"),
    ],
)
def test_faults_are_named(load, text, within, message):
    with pytest.raises(InputError, match=message):
        load(text, within=within)


def test_each_ego_keeps_the_answers_of_their_own_row(load):
    text = "class,id,age,pal1,pal2\nA,1,11,2,\nA,2,12,1,3\nB,2,14,1,\nB,1,13,2,\n"
    graph = load(text, within="class", network_format="nominations").to_graph()
    assert dict(graph.nodes(data="age")) == {
        "1@A": 11,
        "2@A": 12,
        "2@B": 14,
        "1@B": 13,
        "3@A": None,
    }
    assert graph.nodes["3@A"] == {"class": "A"}


@pytest.mark.parametrize("form", ["file", "frame", "graph", "whole labels"])
def test_a_node_table_is_joined_by_group_and_id(write, form):
    ties, people = write(TIES), write(PEOPLE, "people.csv")
    if form == "frame":
        ties, people = pd.read_csv(ties), pd.read_csv(people)
    elif form == "graph":
        with pytest.warns(Notice, match="ids count within 2 groups"):
            ties = read_network(ties, within="class")
    elif form == "whole labels":
        people = pd.DataFrame(TRUST.items(), columns=["id", "trust"])
    graph = load_network(ties, people, within="class").to_graph()
    assert dict(graph.nodes(data="trust")) == TRUST


def test_a_node_table_with_groups_needs_them_in_the_network_too(write):
    people = write(PEOPLE, "people.csv")
    with pytest.raises(InputError, match="--within Class"):
        load_network(write("1 2\n2 3\n"), people)
    with pytest.raises(InputError, match="needs an edge list"):
        load_network(nx.path_graph([1, 2, 3]), people, within="class")
    with pytest.raises(InputError, match="has no column 'class'"):
        load_network(write(TIES), write("id,trust\n1,0\n2,0\n3,0\n", "few.csv"), within="class")


@pytest.mark.filterwarnings("ignore::nbcm_mesa.Notice")
def test_a_saved_run_keeps_the_groups(write, tmp_path):
    files = {"network": write(TIES), "nodes": write(PEOPLE, "people.csv")}
    model = NeighborhoodDW(**files, within="class", opinions="column:trust", compile=False)
    model.save(tmp_path / "run.nbcm")
    graph = load(tmp_path / "run.nbcm").to_networkx()
    assert dict(graph.nodes(data="opinion")) == TRUST
    assert graph.nodes["3@B"]["Class"] == "B"


@pytest.mark.filterwarnings("error::nbcm_mesa.Notice")
def test_a_users_own_within_wins():
    class Local(NeighborhoodDW):
        def __init__(self, within=1, **arguments):
            self.within = within
            super().__init__(**arguments)

    table = sweep(Local, {"within": [2, 3], "max_steps": 1, "compile": False}, **QUIET)
    assert table["within"].tolist() == [2, 3]
    assert Local(within=2, compile=False).within == 2
