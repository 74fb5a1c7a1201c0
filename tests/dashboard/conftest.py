import importlib.util
import os

import pytest
from dashboard import harness


def pytest_itemcollected(item):
    if "browser" in item.fixturenames:
        item.add_marker("slow")


@pytest.fixture(scope="module")
def browser():
    if not (harness.find_chromium() and importlib.util.find_spec("playwright")):
        reason = "These tests need Playwright, and Chromium on the PATH."
        (pytest.fail if os.environ.get("NBCM_REQUIRE_BROWSER") == "1" else pytest.skip)(reason)
    with harness.chromium() as started:
        yield started


@pytest.fixture
def open_tab(browser):
    """Opens tabs. An error in a console or in a server's log fails the test."""
    opened = []

    def open_tab(server, url=None, size=(1366, 768), **device):
        context = browser.new_context(viewport={"width": size[0], "height": size[1]}, **device)
        opened.append((server, harness.Tab(context, url or server.url)))
        return opened[-1][1]

    yield open_tab
    problems = [problem for server, tab in opened for problem in tab.problems + server.problems()]
    for _, tab in opened:
        tab.page.context.close()
    assert problems == []


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    command = [*harness.NBCM_SERVE, "--seed", "1"]
    with harness.Server(command, tmp_path_factory.mktemp("serve")) as started:
        yield started


@pytest.fixture
def tab(server, open_tab):
    return open_tab(server)
