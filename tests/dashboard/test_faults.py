"""What a visitor may get wrong, and what must not depend on a tab's past."""

import gzip
import io
import runpy
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from dashboard.visitor import FOUR, Tab, upload

from nbcm_mesa import NeighborhoodDW, NeighborhoodHK
from nbcm_mesa.classics import Deffuant, EchoChambers, KozmaBarrat
from nbcm_mesa.dashboard import limits


def opened(*links, **arguments):
    tab = Tab(**arguments)
    for link in links:
        tab.catch_up("open_link", link=link)
    return tab


def test_calm_before_a_change_of_rule_does_not_count_as_settled():
    tab = opened("epsilon=0&patience=10&8.rho=0.5", compile=False)
    assert tab.go_to(99)["tick"] == 18


def test_a_link_reaches_its_tick_where_a_change_once_began_the_calm_anew():
    link = "epsilon=0&patience=4&4.tolerance=0.01&at.tick="
    tab = opened(link + "7", compile=False)
    (model := NeighborhoodDW(epsilon=0, patience=0, rng=1, compile=False)).advance(7)
    assert tab.state()[0][::2] == (7, sorted(model.to_networkx().edges))
    assert tab.model.patience == 4
    assert opened(link + "999", compile=False).model.steps == 8
    assert opened("epsilon=0&patience=4&at.tick=999", compile=False).model.steps == 4


@pytest.mark.parametrize("more", ["at.tick=7", "at.tick=999", "at.tick=999&max_steps=6"])
def test_the_script_of_such_a_link_reaches_that_tick_too(more, tmp_path):
    tab = opened(f"epsilon=0&patience=4&4.tolerance=0.01&{more}", compile=False)
    (tmp_path / "run.py").write_text(tab.ask()["setup"]["repeating"]["text"], "utf-8")
    model = runpy.run_path(tmp_path / "run.py")["model"]
    assert tab.state()[0][::2] == (model.steps, sorted(model.to_networkx().edges))


@pytest.mark.parametrize("model_class", [NeighborhoodDW, NeighborhoodHK])
def test_a_link_gives_the_same_run_whatever_the_tab_showed_before(model_class):
    start = {"model_class": model_class, "compile": False}
    tab = opened("model=echo_chambers&seed=9", "sigma=0", **start)
    assert (type(tab.model), tab.state()) == (model_class, opened("sigma=0", **start).state())


def test_own_in_a_link_is_the_pages_data_and_not_an_upload():
    tab = Tab(**FOUR)
    tab.ask("upload", **upload(text="a b\n"))
    assert tab.ask("open_link", link="network=own")["setup"]["own_names"]["network"] == "the graph"
    assert tab.model.n_agents == 4


@pytest.mark.parametrize(("agents", "follows"), [("500", 2000), ("3", 6), ("30", 400)])
def test_the_follows_of_echo_chambers_fit_its_agents(agents, follows):
    tab = Tab(EchoChambers, compile=False)
    reply = tab.ask("reset", form=tab.form(n_agents=agents))
    assert (
        reply["frame"]["runs"][0]["tie_count"]
        == int(reply["setup"]["form"]["n_follows"])
        == follows
    )
    assert "number of follows" in tab.refusal("reset", form=tab.form(n_follows="2"))


def test_the_command_of_a_paused_run_says_that_it_goes_on():
    tab = Tab(max_steps=5, compile=False)
    tab.go_to(3)
    assert "add --max-steps 3" in tab.ask()["setup"]["repeating"]["caveats"][-1]
    tab.go_to(5)
    assert not any("tick" in caveat for caveat in tab.ask()["setup"]["repeating"]["caveats"])


def test_a_decimal_comma_is_a_point_and_other_text_is_no_distribution():
    tab = Tab(compile=False)
    assert tab.ask("set", name="sigma", value="0,2")["frame"]["rules"]["sigma"] == 0.2
    assert tab.ask("reset", form=tab.form(stubborn="0,125"))["setup"]["form"]["stubborn"] == "0.125"
    assert "must be a number, such as 0.2, not 'half'" in tab.refusal(
        "set", name="rho", value="half"
    )
    assert "not '1,000'" in tab.refusal("set", name="activity", value="1,000")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("id,age,opinion", lambda i: f"{i},{18 + i * 7 % 50},0.{i}"),
        ("name,party,view", lambda i: f"P{i},{['left', 'right'][i % 2]},{i % 7}"),
        ("student,income", lambda i: f"S{i},{1000.5 * i}"),
        ("respondent,books", lambda i: f"{i},{1 + i % 9}"),
        ("region,income", lambda i: f"{['north', 'south'][i % 2]},{100 * (i % 9)}"),
        ("age,gender,q1", lambda i: f"{18 + i * 7 % 50},{'mf'[i % 2]},{1 + i % 5}"),
    ],
)
def test_a_survey_table_is_no_network(header, row):
    tab, text = Tab(), "\n".join([header, *map(row, range(1, 41))])
    assert "goes under “Node table”" in tab.refusal("upload", **upload("survey.csv", text))


def test_a_table_that_looks_like_one_of_people_is_read_once_its_ends_are_named():
    text = "student,tutor,hours\nAnn,Di,2\nAnn,Ed,3\nBo,Ed,1\n"
    assert "“End columns”" in Tab().refusal("upload", **upload("ties.csv", text))
    Tab().ask("upload", **upload("ties.csv", text, ends="student,tutor"))


@pytest.mark.parametrize("header", ["person1,person2", "who,whom", "id,friend"])
def test_a_short_list_of_ties_is_one(header):
    Tab().ask("upload", **upload("ties.csv", f"{header}\nAnn,Bo\nBo,Cy\nCy,Di\n"))


@pytest.mark.parametrize(
    ("model_class", "cuts", "has_friends"),
    [(NeighborhoodDW, True, True), (Deffuant, False, False), (KozmaBarrat, True, False)],
)
def test_the_opening_and_the_controls_are_of_the_model(model_class, cuts, has_friends):
    setup = Tab(model_class, n_agents=20, compile=False).ask()["setup"]
    assert ("cut ties" in setup["opening"], "friends" in setup["opening"]) == (cuts, has_friends)
    assert ("weight" in setup["settings"]) == has_friends


def zipped(content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("ties.txt", content)
    return file.getvalue()


def parquet(rows):
    return pd.DataFrame(np.zeros((rows, 2), int), columns=["source", "target"]).to_parquet()


def lines(pattern):
    return "".join(pattern.format(i) for i in range(limits.AGENTS + 1)).encode()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: gzip.compress(b"0 " * 17_000_000, 1), "32,000,000 bytes"),
        (lambda: zipped(b"0 " * 17_000_000), "32,000,000 bytes"),
        (lambda: parquet(2_100_000), "32,000,000 bytes"),
        (lambda: gzip.compress((b"0," * 2100 + b"\n") * 2100), "4,000,000 cells"),
        # These are cut off, which only a reader that went on would find.
        (lambda: b"graph [\n" + lines("node [ id {} ]\n"), "limit is 50,000"),
        (lambda: b"<graphml><graph>" + lines('<node id="{}"/>'), "limit is 50,000"),
        (lambda: b"dl n=9000000 format=edgelist1\ndata:\n1", "limit is 50,000"),
        (lambda: b"# a\n" + lines("{}\n") + b"x y z", "limit is 50,000"),
        (lambda: b'{"nodes": [' + lines("{},") + b"-1]}", "limit is 50,000"),
        (lambda: b"*Vertices 2\n*Arcslist\n1" + b" 2" * 1_020_000 + b" x", "1,000,000 entries"),
        (lambda: lines("a b{}\n"), "The file comes to 50,002 agents"),
    ],
)
def test_the_limits_apply_while_a_file_is_read(content, words):
    assert words in Tab().refusal("upload", **upload() | {"contents": [content()]})


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="ru_maxrss is in kB on Linux")
def test_an_upload_over_the_limit_is_refused_before_it_takes_the_memory():
    script = r"""
import resource
from nbcm_mesa import NeighborhoodDW
from nbcm_mesa.dashboard.recipe import Recipe
from nbcm_mesa.dashboard.session import Session
tab = Session(Recipe(NeighborhoodDW, {}, 1))
before = resource.getrusage(0).ru_maxrss
file = {"names": {"network": "a.net"}, "options": {}, "contents": [b"*Vertices 19000000"]}
assert "limit is 50,000" in tab.answer("upload", file)["error"]
print((resource.getrusage(0).ru_maxrss - before) // 1024)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert int(done.stdout) < 200  # MB
