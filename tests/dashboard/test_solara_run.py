"""The page under `solara run`: the stock script, and the manual's, which has rules of its own."""

import re
from pathlib import Path

import pytest
from dashboard import harness

from nbcm_mesa.parameters import PARAMETERS

ROOT = Path(__file__).parents[2]
EPSILON = PARAMETERS["epsilon"].label


@pytest.fixture
def stock(browser, tmp_path):
    with harness.Server([*harness.SOLARA_RUN, ROOT / "server" / "app.py"], tmp_path) as server:
        yield server


@pytest.fixture
def own(browser, tmp_path):
    manual = (ROOT / "docs" / "dashboard.md").read_text("utf-8")
    script = tmp_path / "app.py"
    script.write_text(re.search(r"(?s)```python\n(.*?)```", manual)[1], "utf-8")
    with harness.Server([*harness.SOLARA_RUN, "--production", script], tmp_path) as server:
        yield server


def test_the_stock_script_works_offline_with_a_model_for_each_tab(stock, open_tab):
    first, second = open_tab(stock), open_tab(stock)
    first.press("Step")
    assert (first.ticks(), second.ticks()) == ([1], [0])


def test_own_rules_sliders_and_mesa_components(own, open_tab):
    tab = open_tab(own)
    # Mesa 3.3 earns a warning from Solara when the script imports it.
    assert not any("Error" in line or "internet" in line for line in own.problems())
    tab.finish()
    assert tab.control(EPSILON).get_attribute("placeholder") == "varies"
    assert tab.control(f"{EPSILON} slider").count() == 0
    assert "leaves out hurt, Grudges" in tab.command()[1][0]

    tab.control("Hurt").fill("0")
    tab.press("Reset", "Your views")
    plot = tab.page.locator(".components img")
    before = plot.get_attribute("src")
    tab.finish()
    tab.page.wait_for_function(
        "old => document.querySelector('.components img')?.src !== old", arg=before
    )
    assert tab.control(EPSILON).input_value() == "0.1"  # with no hurt, nobody's has changed
