"""A real server and a real Chromium, for the tests and for the benchmark."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
import time
from urllib.parse import urlsplit

PATIENCE = 180  # seconds; a busy machine may have to compile first
NBCM_SERVE = [sys.executable, "-m", "nbcm_mesa", "serve", "--port", "0"]
SOLARA_RUN = [sys.executable, "-m", "solara", "run", "--no-open", "--no-check-version"]
SOLARA_RUN += ["--host", "localhost", "--port", "0"]


def find_chromium():
    names = "chromium", "chromium-browser", "google-chrome"
    return next(filter(None, map(shutil.which, names)), None)


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    quiet = "gpu", "quic", "background-networking", "component-update", "sync"
    flags = ["--no-first-run", *(f"--disable-{name}" for name in quiet)]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=flags)


class Server:
    """A server process. Its way to the internet is a socket of ours, which answers nobody."""

    def __init__(self, command, folder):
        self._log, self._read = folder / "server.log", 0
        self._proxy = socket.create_server(("127.0.0.1", 0))
        self._proxy.setblocking(False)
        # Solara keeps quiet under pytest, and after its first use: it must see neither.
        hidden = ("PYTEST_CURRENT_TEST", "NO_PROXY")
        variables = {key: value for key, value in os.environ.items() if key.upper() not in hidden}
        variables |= {"SOLARA_HOME": str(folder / "solara"), "PYTHONUNBUFFERED": "1"}
        for name in ("http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY"):
            variables[name] = f"http://127.0.0.1:{self._proxy.getsockname()[1]}"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                command, cwd=folder, env=variables, stdout=log, stderr=log
            )

    def __enter__(self):
        deadline = time.monotonic() + PATIENCE
        while not self._is_up():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.__exit__()
                raise RuntimeError(f"The server did not start:\n{self._log.read_text()}")
            time.sleep(0.1)
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self._proxy.close()

    def _is_up(self):
        if not (found := re.search(r"(http://[\w.]+:(\d+))\s", self._log.read_text())):
            return False
        self.url, self.port = found[1], int(found[2])
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def problems(self):
        """Since the last call: what it logged besides its address, and its calls to the outside."""
        lines = self._log.read_text().splitlines()
        found = [line for line in lines[self._read :] if self.url not in line]
        self._read = len(lines)
        with contextlib.suppress(BlockingIOError), self._proxy.accept()[0]:
            found.append("The server tried to reach the internet.")
        return found


class Cable:
    """Carries a browser's connections to a server of ours, and can be unplugged."""

    def __init__(self, port):
        self.port, self._ends = port, []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://localhost:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def unplug(self):
        """Until `port` is set again."""
        self.port = None
        for end in self._ends:
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def close(self):
        self.unplug()
        for end in (self._listener, *self._ends):
            end.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while near := self._listener.accept()[0]:
                if (port := self.port) is None:
                    near.close()
                    continue
                self._ends += [near, far := socket.create_connection(("127.0.0.1", port))]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, target):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)


class Tab:
    """A page with every outside request blocked. Each action waits for the server's answer."""

    def __init__(self, context, url):
        self.page, self.problems = context.new_page(), []
        page = self.page
        page.set_default_timeout(PATIENCE * 1000)
        page.route(lambda wanted: urlsplit(wanted).netloc != urlsplit(url).netloc, self._block)
        page.on("pageerror", lambda error: self.problems.append(str(error)))
        page.on("console", lambda said: said.type == "error" and self.problems.append(said.text))
        page.goto(url)
        self.settle()

    def _block(self, route):
        self.problems.append(f"The page asked for {route.request.url}")
        route.abort()

    def settle(self):
        self.page.wait_for_selector('.nbcm[aria-busy="false"]')

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def control(self, label):
        return self.page.get_by_label(label, exact=True)

    def press(self, *names):
        for name in names:
            self.button(name).click()
            self.settle()

    def type(self, label, text):
        self.control(label).fill(text)
        self.control(label).blur()
        self.settle()

    def texts(self, selector):
        return [text.strip() for text in self.page.locator(f".nbcm {selector}").all_inner_texts()]

    def ticks(self):
        return [int(re.sub(r"\D", "", text)) for text in self.texts(".tick")]

    def finish(self, button="Run to the end"):
        self.button(button).click()
        self.page.wait_for_selector(".nbcm .play:disabled")
        self.settle()

    def upload(self, network, nodes=None):
        """Returns the message that the page shows."""
        self.press("Upload")
        self.control("Network file").set_input_files(network)
        self.control("Node table").set_input_files(nodes or [])
        self.button("Load and reset").click()
        message = self.page.locator(".nbcm .message span").inner_text()
        self.settle()
        return message

    def download(self, button):
        self.press("Download")
        with self.page.expect_download() as started:
            self.press(button)
        self.press("Close")
        return started.value.path().read_bytes()

    def command(self):
        """The command or script that repeats the run, and the caveats below it."""
        self.press("Download")
        found = self.texts("pre")[0], self.texts(".caveat")
        self.press("Close")
        return found
