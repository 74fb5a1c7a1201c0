"""`nbcm serve`, without a browser."""

import http.client
import signal
import socket
import sys

import ipyvue
import pytest
from dashboard import harness
from ipyvue.VueTemplateWidget import Events
from typer.testing import CliRunner

from nbcm_mesa import InputError
from nbcm_mesa.cli import app
from nbcm_mesa.dashboard.server import _take_only_events


def refusal(*flags):
    error = CliRunner().invoke(app, ["serve", *flags]).exception
    assert isinstance(error, InputError)
    return str(error)


def test_a_busy_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Cannot listen on localhost, port {port}" in refusal("--port", str(port))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--sigma", "2"], "between 0 and 1"),
        (["--model", "ndx"], "Did you mean 'ndw'"),
        (["--network", "missing.gml"], "There is no file"),
        (["--n-agents", "50000"], "the dashboard's limit is 500,000"),
        (["--host", ""], "--host is empty"),
    ],
)
def test_a_bad_flag_stops_it_before_it_starts(flags, words):
    assert words in refusal("--port", "0", *flags)


def test_a_browser_can_send_events_but_cannot_name_a_class(monkeypatch):
    class Page(ipyvue.VueTemplate):
        def vue_note(self, data):
            notes.append(data)

    monkeypatch.setattr(Events, "_handle_event", Events._handle_event)  # to be put back
    _take_only_events()
    page, notes = Page(template="<p></p>"), []
    page._handle_custom_msg({"event": "note", "data": 1}, [])
    page._handle_custom_msg({"create_widget": ["ipyvue", "Html"], "props": {}, "id": "x"}, [])
    assert (notes, page._component_instances) == ([1], [])


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process.")
def test_it_serves_only_its_own_pages_fetches_nothing_and_stops_quietly(tmp_path):
    def status(path, **headers):
        connection = http.client.HTTPConnection("localhost", server.port, timeout=harness.PATIENCE)
        connection.request("GET", path, headers=headers)
        with connection.getresponse() as response:
            return response.status

    with harness.Server(harness.NBCM_SERVE, tmp_path) as server:
        assert server.url.startswith("http://localhost:")
        assert status("/") == 200
        assert status("/_solara/cdn/not-installed@1/script.js") == 404
        upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
        upgrade |= {"Sec-WebSocket-Key": "A" * 22 + "==", "Origin": "http://elsewhere.invalid"}
        assert status("/jupyter/api/kernels/1/channels?session_id=1", **upgrade) == 403
        server.process.send_signal(signal.SIGINT)
        server.process.wait(harness.PATIENCE)
        assert server.problems() == []
