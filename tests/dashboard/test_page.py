"""The page of `nbcm serve` in Chromium, against models that are run here."""

import io
import json
import shlex

import networkx as nx
import pandas as pd
import pytest
from dashboard import harness
from typer.testing import CliRunner

from nbcm_mesa import NeighborhoodDW, NeighborhoodHK
from nbcm_mesa.cli import app
from nbcm_mesa.parameters import MEASURES, PARAMETERS

SIGMA, EPSILON, ZETA = (PARAMETERS[name].label for name in ("sigma", "epsilon", "zeta"))
PAINTED = """canvas => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height)
    .data.some((alpha, i, all) => i % 4 === 3 && alpha && Math.abs(all[i - 1] - all[i - 3]) > 60)"""

HAS_AGENT_IN_THE_MIDDLE = """canvas => canvas.getContext("2d")
    .getImageData(canvas.width / 2, canvas.height / 2, 1, 1).data[3] === 255"""


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    command = [*harness.NBCM_SERVE, "--seed", "1"]
    with harness.Server(command, tmp_path_factory.mktemp("serve")) as started:
        yield started


@pytest.fixture
def tab(server, open_tab):
    return open_tab(server)


def run(ticks=10**6, model_class=NeighborhoodDW, **arguments):
    model = model_class(**{"rng": 1, **arguments})
    model.advance(ticks)
    return model


def assert_shows(tab, *models):
    assert tab.ticks() == [model.steps for model in models]
    for name in ("discordant_edges", "spectral_gap"):
        shown = tab.texts(f'output[aria-label="{MEASURES[name]}"]')
        expected = [model.measure()[name] for model in models]
        assert [float(text.replace(",", "")) for text in shown] == pytest.approx(
            expected, abs=0.051
        )
    for text, model in zip(tab.texts(".state"), models, strict=True):
        assert text.startswith("{state}, {clusters} cluster".format(**model.measure()))


def assert_painted(tab, count):
    """Each of so many canvases has something in color on it, which no grid or number is."""
    canvases = tab.page.locator(".nbcm canvas:visible").element_handles()
    assert len(canvases) == count
    for canvas in canvases:
        tab.page.wait_for_function(PAINTED, arg=canvas)


def file(name, text):
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode()}


def test_load_step_pause_and_play_to_the_end(tab):
    assert_shows(tab, run(0))
    assert_painted(tab, 8)
    tab.press("Step", "Step")
    assert_shows(tab, run(2))

    tab.control("Speed").fill("0")
    tab.button("Play").click()
    tab.page.wait_for_function("document.querySelector('.tick').innerText !== 'Tick 2'")
    tab.press("Pause")
    paused = tab.ticks()[0]
    tab.press("Step")
    assert_shows(tab, run(paused + 1))

    tab.control("Speed").fill("9")
    tab.finish("Play")
    model = run()
    assert_shows(tab, model)
    assert tab.texts(".ending") == ["converged" if model.converged else "ended, not converged"]


def test_a_slider_applies_at_once_and_outlasts_two_resets(tab):
    tab.press("Step")
    tab.control(f"{ZETA} slider").fill("0.45")
    tab.settle()
    model = run(1)
    model.zeta = 0.45
    tab.press("Step")
    model.step()
    assert_shows(tab, model)
    assert "does not repeat" in tab.command()[1][0]
    for _ in range(2):
        tab.press("Reset", "Step")
        assert_shows(tab, run(1, zeta=0.45))
    assert tab.control(ZETA).input_value() == "0.45"
    assert tab.command()[1] == []


def test_the_start_waits_for_a_reset_and_a_bad_value_changes_nothing(tab):
    tab.type("Seed", "12345678901234567891")
    tab.type("Agents", "30")
    tab.control("Model").select_option("nhk")
    assert tab.texts("small.pending") == ["changed: press Reset"]
    assert_shows(tab, run(0))
    tab.press("Reset", "Step")
    model = run(1, NeighborhoodHK, n_agents=30, rng=12345678901234567891)
    assert_shows(tab, model)

    tab.type(EPSILON, "7")
    assert "between 0 and 1" in tab.texts("[role=alert]")[0]
    assert tab.control(EPSILON).input_value() == "0.1"
    tab.type("Seed", "many")
    tab.press("Reset")
    assert "'many'" in tab.texts("[role=alert]")[0]
    assert_shows(tab, model)


def test_a_preset_beside_the_classic_rule(tab):
    tab.press("Preset d", "Compare with σ = 1")
    tab.finish()
    figure = {"n_agents": 100, "epsilon": 0.1, "zeta": 0.3}
    assert_shows(tab, run(sigma=0.1, **figure), run(sigma=1, **figure))
    assert_painted(tab, 10)
    tab.press("Compare with σ = 1")
    assert_shows(tab, run(sigma=0.1, **figure))


def test_follow_an_agent_of_an_upload_whose_labels_stay_text(tab):
    odd = "<img src=x onerror=alert(1)> {{ 1 + 1 }}"
    ties = file("ties.csv", f"source,target\nAnn,Bo\nBo,{odd}\n{odd},Di\nBo,Di\n")
    people = file("people.csv", f"id,view\nAnn,0.1\nBo,0.5\n{odd},0.2\nDi,0.3\n")
    assert "4 agents, 4 ties" in tab.upload(ties, people)
    tab.control("Starting opinions").select_option("column:view")
    tab.press("Reset", "Follow an agent")
    tab.type(EPSILON, "0.18")
    tab.type(ZETA, "0.19")
    tab.type("Agent to follow", "Bo")
    # The neighborhood opinions of Di, the odd one and Ann are 0.35, 0.4 and 0.5.
    cells = [[cell.strip() for cell in row.split("\t")] for row in tab.texts("tbody tr")]
    assert cells[0] == ["Di", "", "0.200", "0.150", "0.175", "listen"]
    assert sorted(cells[1:]) == [
        [odd, "", "0.300", "0.100", "0.200", "cut*"],
        ["Ann", "", "0.400", "0.000", "0.200", "cut"],
    ]
    assert tab.page.locator(".nbcm img").count() == 0


def test_labels_with_gaps_and_a_click_on_an_agent(tab):
    tab.upload(file("gaps.txt", "10 500\n500 7\n"))
    assert_painted(tab, 8)
    canvas = tab.page.locator("canvas.ties")
    # The middle of a path of three comes to rest in the middle of the picture.
    tab.page.wait_for_function(HAS_AGENT_IN_THE_MIDDLE, arg=canvas.element_handle())
    canvas.click()
    tab.settle()
    assert tab.control("Agent to follow").input_value() == "500"
    assert sorted(tab.texts("td:first-child")) == ["10", "7"]


def test_a_refusal_opens_the_box_that_settles_it(tab):
    ties = file("class.csv", "ego,alter\nAnn,Bo\nBo,Cy\nCy,-9\nDi,-9\n")
    people = file("people.csv", "id,view\nAnn,0.1\nBo,0.5\nCy,-9\nDi,0.3\n")
    assert "Give --missing -9" in tab.upload(ties, people)
    codes = tab.page.get_by_label("Missing codes")
    codes.fill("-9")
    tab.page.get_by_label("Drop missing").check()
    tab.press("Load and reset")
    tab.page.get_by_text("Loaded class.csv (edge list): 4 agents, 2 ties").wait_for()
    tab.control("Starting opinions").select_option("column:view")
    tab.press("Reset")
    assert "--missing -9 --drop-missing" in tab.command()[0]
    graph = nx.read_graphml(io.BytesIO(tab.download("Network now (GraphML)")))
    assert list(graph) == ["Ann", "Bo", "Di"]
    tab.upload(file("other.txt", "1 2\n"))
    assert codes.input_value() == ""


def test_a_bad_upload_leaves_the_run_intact(tab):
    tab.press("Step")
    assert "is JSON" in tab.upload(file("ties.json", '{"nodes": []}'))
    tab.press("Close")
    assert "over the limit of 8 MB" in tab.upload(file("huge.txt", "1 2\n" * 2_000_001))
    tab.press("Close", "Step")
    assert_shows(tab, run(2))


def test_the_downloads_and_the_command_tell_of_the_same_run(tab):
    tab.type(SIGMA, "0.25")
    tab.finish()
    model = run(sigma=0.25)
    measures = pd.read_csv(io.BytesIO(tab.download("Measures (CSV)")), index_col="step")
    recorded = model.datacollector.get_model_vars_dataframe()
    assert measures["discordant_edges"].tolist() == recorded["discordant_edges"].tolist()
    graph = nx.read_graphml(io.BytesIO(tab.download("Network now (GraphML)")), node_type=int)
    assert nx.utils.edges_equal(graph.edges, model.to_networkx().edges)
    assert tab.download("Picture (PNG)").startswith(b"\x89PNG")

    tab.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    tab.press("Download", "Copy the command")
    tab.page.get_by_text("Copied.").wait_for()
    words = shlex.split(tab.page.evaluate("navigator.clipboard.readText()"))
    outcome = json.loads(CliRunner().invoke(app, [*words[1:], "--json"]).stdout)
    assert (outcome["steps"], outcome["dispersion"]) == (model.steps, model.measure()["dispersion"])


def test_each_tab_has_its_own_model(server, open_tab):
    first, second = open_tab(server), open_tab(server)
    first.type(ZETA, "0.5")
    first.press("Step", "Step")
    second.press("Step")
    assert_shows(first, run(2, zeta=0.5))
    assert_shows(second, run(1))


def test_a_large_network_gets_a_cheaper_view(tab):
    tab.control("Network").select_option("er:degree=10")
    tab.type("Agents", "2001")
    tab.press("Reset", "Step")
    assert "too many to draw tie by tie" in tab.texts(".network")[0]
    assert "darker means more agents" in tab.texts(".opinions")[0]
    assert_painted(tab, 8)


def test_an_agent_with_no_ties(tab):
    tab.type("Agents", "1")
    tab.press("Reset", "Step")
    assert tab.texts(f'output[aria-label="{MEASURES["assortativity"]}"]') == ["undefined"]
    tab.press("Follow an agent")
    assert "Of 0 neighbors" in tab.texts(".followed")[0]
    assert_painted(tab, 2)


def test_nothing_scrolls_or_is_cut_off(tab):
    overflowing = """[...document.querySelectorAll("header, aside, main, section, figcaption > *")]
        .filter(e => e.scrollWidth > e.clientWidth + 1 || e.scrollHeight > e.clientHeight + 2)
        .map(e => e.outerHTML.slice(0, 80))"""
    for mode in ("Preset a", "Compare with σ = 1", "Follow an agent"):
        tab.press(mode)
        for width, height in ((1366, 768), (1920, 1080)):
            tab.page.set_viewport_size({"width": width, "height": height})
            assert tab.page.evaluate(overflowing) == []
