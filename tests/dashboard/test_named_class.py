"""The page of a class that `--model` has named."""

import json
import shlex
import sys

import pytest
from dashboard import harness
from dashboard.visitor import Tab
from typer.testing import CliRunner

from nbcm_mesa.cli import app
from nbcm_mesa.dashboard.controls import own_controls
from nbcm_mesa.dashboard.recipe import Recipe
from nbcm_mesa.dashboard.session import Session
from nbcm_mesa.inputs.user_models import find_model

SOURCE = """\
from pathlib import Path
from typing import Literal

from nbcm_mesa import NeighborhoodDW, OpinionAgent

Path("ran").touch()


class Drifter(OpinionAgent):
    def step(self):
        self.opinion += (self.model.goal - self.opinion) / self.model.slowness


class Drift(NeighborhoodDW):
    def __init__(
        self,
        slowness=100,
        side: Literal["own", "other"] = "other",
        on=True,
        scale: float | None = 1.0,
        survey: Path | None = None,
        notes="drifting.py",
        **arguments,
    ):
        self.slowness, self.goal = slowness, (side == "own") * on * (scale or 0.5)
        super().__init__(agent_class=Drifter, **arguments)
"""


@pytest.fixture(autouse=True)
def _beside_the_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "drifting.py").write_text(SOURCE)
    yield
    sys.modules.pop("drifting", None)


def named_tab(**arguments):
    tab, cls = Tab(), find_model("drifting.py:Drift")
    tab.session = Session(Recipe(cls, arguments, 1, arguments, own_controls(cls, arguments)))
    return tab


def test_own_arguments_are_controls_unless_they_name_files():
    tab = named_tab()
    assert tab.ask()["setup"]["own_settings"] == ["slowness", "side", "on", "scale"]
    tab.ask("reset", form=tab.form(slowness="10", side="own", scale=""))
    assert (tab.model.slowness, tab.model.goal, tab.form()["scale"]) == (10, 0.5, "")
    assert "whole number" in tab.refusal("reset", form=tab.form(slowness="0.5"))
    assert "Unknown setting 'notes'" in tab.refusal("open_link", link="notes=other.txt")


def test_an_own_number_has_a_slider_and_its_box_takes_more():
    tab = named_tab()
    settings = tab.ask("reset", form=tab.form(slowness="5000"))["setup"]["settings"]
    assert settings["slowness"]["slider"] == {"min": 10, "max": 1000, "step": 10}
    assert settings["scale"]["slider"] == {"min": 0, "max": 10, "step": 0.1}
    assert (settings["on"]["slider"], tab.model.slowness) == (None, 5000)
    assert tab.ask("start_batch", form=tab.form(), swept="slowness")["batch"]["range"] == [10, 1000]


def test_a_link_and_the_printed_command_repeat_the_run():
    tab = named_tab(max_steps=20)
    tab.ask("reset", form=tab.form(side="own", scale=""))
    tab.go_to(5)
    tab.ask("set", name="epsilon", value=0.4)
    tab.go_to(20)
    reply = tab.ask()
    other = named_tab(slowness=3)
    other.catch_up("open_link", link=reply["frame"]["link"])
    assert other.state() == tab.state()
    repeating = reply["setup"]["repeating"]
    assert not repeating["caveats"]
    done = CliRunner().invoke(app, [*shlex.split(repeating["text"])[1:], "--json"])
    assert json.loads(done.stdout)["variance"] == tab.model.measure("variance")["variance"]


def test_an_error_names_the_line():
    error = named_tab(slowness=0).refusal("advance", ticks=1)
    assert error.startswith("drifting.py, line 11: ZeroDivisionError")


def test_no_visitor_names_code(tmp_path):
    tab = Tab()
    for text in ("drifting.py:Drift", "drifting:Drift"):
        assert "Unknown model" in tab.refusal("open_link", link=f"nbcm=1&model={text}")
        assert "Unknown model" in tab.refusal("reset", form=tab.form(model=text))
        assert "Unknown model" in tab.refusal("compare", form=tab.form(), name="model", value=text)
    assert not (tmp_path / "ran").exists()


@pytest.fixture
def named_server(browser, tmp_path):
    command = [*harness.NBCM_SERVE, "--model", "drifting.py:Drift", "--slowness", "50"]
    with harness.Server(command, tmp_path) as server:
        yield server


def test_in_a_browser(named_server, open_tab):
    page = open_tab(named_server).page
    assert page.get_by_label("slowness", exact=True).input_value() == "50"
    page.get_by_label("side", exact=True).select_option("own")
    page.get_by_label("slowness", exact=True).fill("0")
    page.get_by_role("button", name="Reset", exact=True).click()
    page.wait_for_url("**side=own**")
    page.get_by_role("button", name="Step", exact=True).click()
    page.get_by_text("drifting.py, line 11: ZeroDivisionError").wait_for()
    (logged,) = named_server.problems()
    assert "drifting.py, line 11" in logged
