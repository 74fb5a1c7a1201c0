"""A connection that is lost, a server that starts anew, and a tab that is closed."""

import contextlib
import time

import pytest
from dashboard import harness

from nbcm_mesa import NeighborhoodDW
from nbcm_mesa.results import summary

# Each model has a file for as long as it is in memory.
COUNTED = """
import pathlib, uuid, weakref
from nbcm_mesa import NeighborhoodDW
from nbcm_mesa.dashboard import dashboard

class Counted(NeighborhoodDW):
    def __init__(self, **arguments):
        (file := pathlib.Path(f"{uuid.uuid4()}.alive")).touch()
        weakref.finalize(self, file.unlink)
        super().__init__(**arguments)

Page = dashboard(Counted, patience=0, max_steps=10**9)
"""


@pytest.mark.parametrize("is_restarted", [False, True])
def test_play_goes_on_after_a_lost_connection(server, open_tab, tmp_path, is_restarted):
    with contextlib.ExitStack() as stack:
        cable, after = stack.enter_context(contextlib.closing(harness.Cable(server.port))), server
        if is_restarted:
            after = stack.enter_context(harness.Server(harness.NBCM_SERVE, tmp_path))
        tab = open_tab(server, cable.url)
        tab.control("Speed").fill("6")
        tab.button("Play").click()
        tab.page.wait_for_selector(".nbcm .ending")
        cable.unplug()
        tab.page.get_by_text("The connection is lost").wait_for()
        cable.port = after.port
        tab.page.wait_for_selector(".nbcm .play:disabled")
        model = NeighborhoodDW(rng=1)
        model.run_model()
        assert (tab.ticks(), tab.texts(".message")) == ([model.steps], [])
        assert tab.texts(".state b") == [summary.describe_camps(model)]
        tab.page.close()
        tab.problems.clear()  # the browser reports each failed try
        assert not any("Traceback" in line for line in server.problems())


def test_nothing_is_sent_once_the_page_is_being_left(tab):
    tab.page.evaluate("dispatchEvent(new Event('beforeunload'))")  # as a slow next page begins
    tab.button("Step").click()
    tab.page.wait_for_selector('.nbcm[aria-busy="true"]')
    assert tab.problems == []


@pytest.fixture
def counting(browser, tmp_path):
    (script := tmp_path / "app.py").write_text(COUNTED)
    with harness.Server([*harness.SOLARA_RUN, "--production", script], tmp_path) as started:
        yield started


def test_a_closed_tab_frees_its_models_and_stops_their_work(counting, open_tab, tmp_path):
    tab = open_tab(counting)
    tab.press("Compare", "Follow an agent", "Many runs")
    for button in ("Run 100 seeds", "Play"):
        tab.button(button).click()
    tab.page.wait_for_selector(".nbcm .ending")
    assert len(list(tmp_path.glob("*.alive"))) >= 3
    tab.page.close()
    deadline = time.monotonic() + 30
    while any(tmp_path.glob("*.alive")) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert list(tmp_path.glob("*.alive")) == []
