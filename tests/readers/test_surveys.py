"""End columns, codes for no answer, nominations and two-mode tables."""

import pytest

from nbcm_mesa.errors import InputError
from nbcm_mesa.readers import load_network


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("0 a b\n5 b c\n", "2,3"),
        ("0 a b\n5 b c\n", (2, 3)),
        ("Calls\n\nn;Who Rang;x;whom\n0;a;u;b\n1;b;v;c\n", "who rang, whom"),
        ("# sec i j\n0 a b\n5 b c\n", ["i", "j"]),
        ("source,target,a1,a2\nweb,x,a,b\napp,x,b,c\n", "3,4"),
        ('"","V1","V2"\n"1","a","b"\n"2","b","c"\n', "2,3"),
        ("t,i,j,weight\n0,a,b,1\n0,b,c,2\n1,a,c,0\n", "i,j"),
    ],
)
def test_ends_by_name_or_number(sketch, text, ends):
    assert sketch(text, ends=ends) == "a-b b-c"


def test_a_count_about_a_post_is_not_taken_for_the_tie_value(load):
    with pytest.raises(InputError, match="--tie-column none"):
        load("post,by,reply_to,like_count\n1,a,b,0\n2,b,c,4\n", ends="by,reply_to")


def test_row_numbers_are_no_end(load):
    with pytest.raises(InputError, match="seems to number the rows"):
        load(",V1,V2\n1,a,b\n2,b,c\n", ends="1,2")


@pytest.mark.parametrize(
    ("text", "missing", "expected"),
    [
        (",a,b,c\na,0,1,DK\nb,1,0,9.0\nc,DK,DK,DK\n", "DK,9", "a-b c"),
        (",1,9,3\n1,0,1,9\n9,1,0,0\n3,9,0,0\n", 9, "1-9 3"),
        ("from,to,weight\na,b,\nb,c,NA\nc,d,refused\n", ["NA", "refused"], "a-b c d"),
        ("from,to,friend\na,b,1\nb,c,9\n", "9", "a-b c"),
        ("a b {'weight': 2}\nb c {'weight': 99}\n", "99 -9", "a-b c"),
        ("0 1 . 0\n1 0 1 0\n. . . .\n0 0 1 0\n", ".", "1-2 2-3 3-4"),
        ("*Vertices 3\n*Arcs\n1 2 1\n2 3 9\n", "9", "1-2 3"),
        ("ego,alter,closeness\n1,2,3\n3,-9,-9\n", "-9", "1-2 3"),
        ("ego,alter\n7,8\n8,9\n6,9\n", "9", "7-8 6"),
        ("ego,alter\n7,8\n8,9\n9,7\n6,-9\n", "9,-9", "7-8 7-9 8-9 6"),
        ("ego,alter\n8,9\n10,8\n", "9", "10-8 8-9"),
        ("7 8 9\n8 9 1\n9 10 1\n", "9,10", "10-9 8-9 7"),
        ("ego,alter\n009,008\n008,9\n", "9", "008-009"),
        ("from,to\nNA,US\nUS,ZA\n", "NA", "NA-US US-ZA"),
    ],
)
def test_codes_are_no_ties_and_people_stay(sketch, text, missing, expected):
    assert sketch(text, missing=missing) == expected


def test_a_node_table_vouches_for_a_person_9(write):
    ties, people = write("7 8\n8 9\n"), write("id,trust\n7,9\n8,2\n9,3\n", "people.csv")
    graph = load_network(ties, people, missing="9").to_graph()
    assert list(graph.edges) == [("7", "8"), ("8", "9")]
    assert dict(graph.nodes(data="trust")) == {"7": None, "8": 2, "9": 3}


def test_what_codes_took_is_told(load):
    notes = load("ego,alter,tie\n1,2,1\n2,3,9\n3,-9,\n1,-9,\n", missing="9,-9").notes
    assert notes == ("'-9' read as no answer, 2 times", "1 pair with a code for no answer left out")


@pytest.mark.parametrize("network_format", [None, "nominations"])
@pytest.mark.parametrize(
    "text",
    [
        "ego,friend1,friend2\na,b,c\nb,c,\nc,,\nd,,\n",
        "Class 4b\n\nName;First choice;Second choice;Third choice\nd;;;\na;b;c;\nb;;c;\nc;;;\n",
        "day,trust,kid,Q5_1,Q5_2,Q6_1,Q6_2\n1,3,a,b,c,5,4\n1,4,b,c,,2,\n2,1,c,,,,\n2,1,d,,,,\n",
        "friend\tfriend\tme\nb\tc\ta\nc\t\tb\n\t\tc\n\t\td\n",
        "who,Best friend,Second friend\na,b,c\nb,c,\nc,,\nd,,\n",
        "ego friend1 friend2\na b c\nb c\nc\nd\n",
        "ego,alter,alter.1\na,b,c\nb,c,\nc,,\nd,,\n",
        "StartDate,Q1,Q2_1,Q2_2\nStart Date,You?,Friend?,Friend?\n"
        "x,a,b,c\nx,b,c,-99\nx,c,-99,-99\nx,d,,\n",
    ],
)
def test_forms_of_nominations(sketch, text, network_format):
    assert sketch(text, network_format=network_format) == "a-b a-c b-c d"


@pytest.mark.parametrize(
    "text",
    [
        "d\na b c\nb c\n",
        "a: b c\nb: c\nd:\n",
        "ego,friends\na,b,c\nb,c\nd\n",
        "ego,friends\na,b; c\nb,c\nc,\nd,\n",
        "ego,1,2\na,b,c\nb,c,\nd,,\n",
    ],
)
def test_forms_that_must_be_declared(sketch, text):
    assert sketch(text, network_format="nominations") == "a-b a-c b-c d"


def test_an_adjacency_list_is_known_by_its_name_or_its_shape(sketch):
    assert sketch("4\n1 2 3\n", "class.adjlist") == "1-2 1-3 4"
    assert sketch("5\n1 2 3 4\n2 3\n3\n4 1\n") == "1-2 1-3 1-4 2-3 5"


def test_egos_keep_their_order_and_their_other_answers(load):
    network = load("id,age,pick1,pick2,pick3\n3,12,1,4,\n1,13,2,,\n2,,3,,\n")
    assert network.labels == ["3", "1", "2", "4"]
    assert network.node_data["age"].tolist() == [12, 13, None, None]


def test_a_column_of_floats_and_a_row_of_totals_hide_no_nomination(sketch):
    text = "id,pick1,pick2,pick3\n1,2.00E+00,3.0,\n2,3.00E+00,,\n3,,,\n4,,,1\nTotal,5,3,1\n"
    assert sketch(text) == "1-2 1-3 1-4 2-3"


def test_two_sets_of_nominations_are_not_merged(sketch):
    text = "ego,like1,like2,foe1,foe2\na,b,,c,\nb,a,c,,\nc,,,a,\n"
    with pytest.raises(InputError, match="--ends ego,like1,like2"):
        sketch(text)
    assert sketch(text, network_format="nominations", ends="ego,like1,like2") == "a-b b-c"


@pytest.mark.parametrize(
    "text",
    [
        "person,event\na,x\nb,x\nb,y\nc,\n",
        "person,event,weight\na,x,1\nb,x,2\nb,y,1\nc,y,0\n",
        ",x,y\na,1,0\nb,1,1\nc,0,0\n",
        "who;x;y\na;2;\nb;1;3\nc;0;0\n",
        "name,club1,club2\na,x,\nb,x,y\nc,,\n",
    ],
)
def test_forms_of_two_modes(load, sketch, text):
    assert sketch(text, network_format="two-mode") == "a-x b-x b-y c"
    modes = dict(load(text, network_format="two-mode").to_graph().nodes(data="mode"))
    assert modes == {"a": 1, "b": 1, "c": 1, "x": 2, "y": 2}


def test_an_unlabelled_two_mode_matrix(sketch):
    assert sketch("1 0 0\n1 1 0\n", network_format="two-mode") == "a1-b1 a2-b1 a2-b2 b3"
