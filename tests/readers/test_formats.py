import gzip
import subprocess
import sys
import warnings

import networkx as nx
import pytest
import scipy.io

from nbcm_mesa.errors import InputError, Notice
from nbcm_mesa.readers import load_network, read_network

GML = """Creator "me"
graph [ directed 1 # a comment
  node [ id 1 label "Zoë" value "l" graphics [ x 1.5 ] ]
  node [ id 2 label "B &amp; [C]" age 30 ] node [ id 3 ] node [ id 4 label "007" ]
  edge [ source 1 target 2 ] edge [ source 1 target 2 ]
  edge [ source 2 target 3 value 0 ] edge [ source 3 target 4 value -1 ]
]"""
GRAPHML = """<graphml>
<key id="k" for="node" attr.name="opinion"><default>0.5</default></key>
<key id="w" for="edge" attr.name="Weight"/>
<graph edgedefault="undirected">
<node id="a"><data key="k">0.1</data></node><node id="b"/><node id="c"/>
<edge source="a" target="b" directed="true"/><edge source="b" target="a"/>
<edge source="b" target="c"><data key="w">0</data></edge>
</graph></graphml>"""
GEXF = """<gexf xmlns="http://gexf.net/1.3"><graph>
<attributes class="node"><attribute id="0" title="opinion"><default>0.5</default></attribute>
</attributes><nodes>
<node id="a" label="Ann"><attvalues><attvalue for="0" value="0.1"/></attvalues></node>
<node id="b"/><node id="c"/></nodes><edges>
<edge source="a" target="b" type="directed"/><edge source="b" target="c" weight="0"/>
</edges></graph></gexf>"""
MTX = "%%MatrixMarket matrix "


def test_gml(load):
    graph = load(GML).to_graph()
    assert dict(graph.nodes(data=True)) == {
        "Zoë": {"id": 1, "value": "l", "graphics.x": 1.5},
        "B & [C]": {"id": 2, "age": 30},
        "3": {"id": 3},
        "007": {"id": 4},
    }
    assert list(graph.edges) == [("Zoë", "B & [C]")]


@pytest.mark.parametrize("text", [GRAPHML, GEXF])
def test_xml_defaults_and_mixed_directions(load, sketch, text):
    network = load(text)
    assert sketch(text) == "a-b c"
    assert network.node_data["opinion"].tolist() == [0.1, 0.5, 0.5]
    assert network.notes[0] == "directions ignored"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('*Vertices 3\n1 "a b" 0.1 0.2 box\n2 c\n*Arcs\n1 2 1 c Red\n2 3 0\n', "a b-c 3"),
        (
            "% x\n*Network n\n*vertices 5\n*Arcslist\n1 2 3\n*Edgeslist\n4 1 2\n",
            "1-2 1-3 1-4 2-4 5",
        ),
        ('*Vertices 3\n1 "a"\n2 "a"\n3 "b"\n*Edges :1 "kin"\n1 2\n1 3 -1\n', "1-2 3"),
        ("*Vertices 3\n*Matrix\n0 1 0\n0 0 2\n0 0 0\n", "1-2 2-3"),
        ("*Vertices 5 2\n*Matrix\n1 0 0\n0 1 1\n", "1-3 2-4 2-5"),
        ("*Vertices 2\n*Edges\n1 2 [1-5]\n*Partition p\n*Vertices 2\n1\n1\n", "1-2"),
        (MTX + "coordinate pattern symmetric\n% x\n\n4 4 2\n2 1\n3 2\n", "1-2 2-3 4"),
        (MTX[1:] + "coordinate real general\n3 3 3\n1 2 .5\n2 3 0\n3 1 -1", "1-2 3"),
        (MTX + "array integer general\n2 2\n0\n1\n0\n0\n", "1-2"),
        (MTX + "coordinate pattern general\n2 3 2\n1 1\n2 3\n", "a1-b1 a2-b3 b2"),
        ("% sym unweighted\n% 2 4 4\n1 2\n2\t3\n", "1-2 2-3 4"),
        ("% asym signed\n1 2 1 0\n2 3 -1 5\n", "1-2 3"),
        ("% bip unweighted\n% 2 2 2\n1 1\n2 1\n", "a1-b1 a2-b1 b2"),
    ],
)
def test_numbered_formats(sketch, text, expected):
    assert sketch(text) == expected
    assert sketch(gzip.compress(text.encode())) == expected


@pytest.mark.parametrize(
    "save",
    [
        nx.write_gml,
        nx.write_graphml,
        nx.write_gexf,
        nx.write_pajek,
        lambda graph, file: scipy.io.mmwrite(file, nx.to_scipy_sparse_array(graph)),
    ],
)
def test_what_other_libraries_write(tmp_path, save):
    club = nx.relabel_nodes(nx.karate_club_graph(), lambda node: str(node + 1))
    with (tmp_path / "club").open("wb") as file:
        save(club, file)
    graph = read_network(tmp_path / "club")
    assert list(graph) == list(club)
    assert (nx.to_numpy_array(graph) == nx.to_numpy_array(club)).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GML[:-1], "cut off"),
        (GML.replace("age 30", "age"), "line 4: 'age"),
        (GML.replace("target 4", "target 9"), "does not declare: '9'"),
        (GML.replace("id 3", "id 2"), "two nodes have the id '2'"),
        (GRAPHML[:-9], "line 8: the XML is damaged or cut off"),
        ('<!DOCTYPE g [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>', "entities"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: '3' is not a vertex from 1 to 2"),
        ("*Vertices 2\n*Edges\n1 2 1x5\n", "line 3: '1x5'"),
        ("*Vertices 2\n*Matrix\n0 1\n1\n", "2 × 2"),
        (MTX + "coordinate pattern general\n3 3 2\n1 2\n", "not valid Matrix Market"),
        (MTX + "coordinate pattern general\n3 3 1\n1 4\n", "not valid Matrix Market"),
        (MTX + "coordinate pattern general\n3 3 99999999\n1 2\n", "cut off"),
        (f"*Vertices {10**12}\n", "the limit is"),
        (MTX + f"coordinate pattern general\n{10**12} {10**12} 1\n1 2\n", "the limit is"),
        (f"% sym unweighted\n% 1 {10**12} {10**12}\n1 2\n", "the limit is"),
        (f"% sym unweighted\n1 {10**12}\n", "the limit is"),
        ('{"nodes": [], "links": []}', "is JSON"),
        ("DL N=2\nDATA:\n0 1\n1 0\n", "is UCINET"),
        ("<!DOCTYPE html>\n<html></html>", "is HTML"),
    ],
)
def test_faults_are_named(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("network_format", "pajeck", "Did you mean 'pajek'"),
        ("header", "maybe", "yes or no"),
        ("tie_column", "wieght", "Did you mean 'weight'"),
        ("delimiter", "::", "one character"),
        ("encoding", "klingon", "Unknown encoding"),
        ("sheet", "Ties", "not an xlsx"),
    ],
)
def test_bad_options(load, option, value, message):
    with pytest.raises(InputError, match=message):
        load("from,to,weight\na,b,1\n", **{option: value})


def test_only_read_network_warns(write):
    path = write("a b\nb a\n")
    with pytest.warns(Notice, match="2 agents, 1 tie; 1 repeated"):
        assert list(read_network(path).edges) == [("a", "b")]
    with warnings.catch_warnings(action="error"):
        assert load_network(path).notes


def test_heavy_libraries_wait_until_they_are_needed():
    heavy = "{'mesa', 'numba', 'openpyxl', 'scipy.io'}"
    code = f"import sys, nbcm_mesa.readers; print({heavy} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
