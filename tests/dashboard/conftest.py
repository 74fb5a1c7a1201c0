import importlib.util
import os

import pytest
from dashboard import harness


@pytest.fixture(scope="module")
def browser():
    if not (harness.find_chromium() and importlib.util.find_spec("playwright")):
        reason = "These tests need Playwright, and Chromium on the PATH."
        (pytest.fail if os.environ.get("NBCM_REQUIRE_BROWSER") == "1" else pytest.skip)(reason)
    with harness.chromium() as started:
        yield started


@pytest.fixture
def open_tab(browser):
    """Opens tabs of one window. An error in a console or in a server's log fails the test."""
    context, opened = browser.new_context(viewport={"width": 1366, "height": 768}), []

    def open_tab(server):
        opened.append((server, harness.Tab(context, server.url)))
        return opened[-1][1]

    yield open_tab
    problems = [problem for server, tab in opened for problem in tab.problems + server.problems()]
    context.close()
    assert problems == []
