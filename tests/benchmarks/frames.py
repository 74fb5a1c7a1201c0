"""The dashboard's frames a second while it plays, and how soon a pause takes hold.

The targets are 5 frames a second at N = 100, 1 on polblogs.gml and 5 on CA-GrQc.txt, and a pause
within a second.
Run: python tests/benchmarks/frames.py
"""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from dashboard import harness
from timing import real_network

CASES = {
    "N = 100": (["--n-agents", "100"], 5),
    "polblogs.gml": (["--network", real_network("polblogs.gml")], 1),
    "CA-GrQc.txt": (["--network", real_network("CA-GrQc.txt")], 5),
    "N = 50,000, mean degree 10": (["--n-agents", "50000", "--network", "er:degree=10"], None),
}
# A frame counts if the network, the slowest view, is redrawn at a tick that it has not shown yet.
COUNT_FRAMES = """seconds => new Promise(done => {
    const ticks = new Set(), start = performance.now();
    const pen = document.querySelector("canvas.ties").getContext("2d");
    pen.clearRect = (...box) => {
        ticks.add(document.querySelector(".tick").textContent);
        CanvasRenderingContext2D.prototype.clearRect.apply(pen, box);
    };
    setTimeout(() => done((1000 * (ticks.size - 1)) / (performance.now() - start)), 1000 * seconds);
})"""
# From the mouse's press, however long the page keeps it waiting, until the last frame is painted.
TIME_PAUSE = """void (window.paused = new Promise(done => addEventListener("click", press => {
    const look = () => document.querySelector(".nbcm").ariaBusy === "true"
        ? requestAnimationFrame(look) : done((performance.now() - press.timeStamp) / 1000);
    requestAnimationFrame(look);
}, { once: true })))"""


def measure(tab):
    """The frames a second, and the slowest of five pauses."""
    rates, pauses = [], []
    for _ in range(5):
        tab.button("Play").click()
        rates.append(tab.page.evaluate(COUNT_FRAMES, 3))
        tab.page.evaluate(TIME_PAUSE)
        tab.button("Pause").click()
        pauses.append(tab.page.evaluate("window.paused"))
    return sum(rates) / len(rates), max(pauses)


def main() -> None:
    if not harness.find_chromium():
        print("Dashboard: not measured, since there is no Chromium on the PATH.")
        return
    with harness.chromium() as browser, tempfile.TemporaryDirectory() as folder:
        for case, (flags, target) in CASES.items():
            if None in flags:
                continue
            command = [*harness.NBCM_SERVE, *flags, "--seed", "1", "--patience", "0"]
            with harness.Server(command, Path(folder)) as server:
                context = browser.new_context(viewport={"width": 1366, "height": 768})
                rate, pause = measure(harness.Tab(context, server.url))
                context.close()
            goal = f" (target: at least {target})" if target else ""
            print(
                f"{case}: {rate:.1f} frames a second{goal}, "
                f"slowest pause {pause:.2f} s (target: at most 1)"
            )


if __name__ == "__main__":
    main()
