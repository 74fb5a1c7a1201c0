"""Runs per second, the gain from a second worker, and a worker's memory over a long sweep.

Run it on a quiet machine with two cores or more: python tests/benchmarks/sweeping.py
"""

import os
import tempfile
import time

import loky
import mesa
import psutil
from timing import best, report, seconds

from nbcm_mesa import NeighborhoodDW, OpinionAgent, sweep

GRID = {"n_agents": 50, "sigma": [0, 0.5, 1], "epsilon": [0.1, 0.2, 0.3]}
CELLS = 9


def stored_sweep(runs, workers):
    with tempfile.TemporaryDirectory() as out:
        return sweep(NeighborhoodDW, GRID, runs, workers=workers, out=out, progress=False)


def one_core():
    seeds = stored_sweep(100, 1)["seed"].unique().tolist()
    same = GRID | {"measures": "none", "rng": seeds}
    (ours,) = best(3, lambda: seconds(lambda: stored_sweep(100, 1)))
    theirs = seconds(
        lambda: mesa.batch_run(NeighborhoodDW, same, max_steps=2000, display_progress=False)
    )
    rate = 100 * CELLS / ours
    report("sweep, N = 50, one core: runs a second", rate, least=200)
    report(
        f"batch_run with measures off: {theirs:.1f} s / sweep {ours:.1f} s", theirs / ours, least=2
    )
    return rate


def two_workers(rate):
    runs = round(30 * rate / CELLS)

    def from_cold(workers):
        loky.get_reusable_executor().shutdown()  # so that starting the workers counts
        return seconds(lambda: stored_sweep(runs, workers))

    one, two = best(3, lambda: from_cold(1), lambda: from_cold(2))
    report(f"{runs * CELLS:,} runs: one worker {one:.1f} s / two {two:.1f} s", one / two, least=1.7)


class OwnAgent(OpinionAgent):
    """With a class of one's own, each run builds its agents, which Mesa could hold on to."""


def memory(what, parameters):
    reporters = {
        "pid": lambda model: os.getpid(),
        "clock": lambda model: time.time(),
        "mb": lambda model: psutil.Process().memory_info().rss / 1e6,
    }
    loky.get_reusable_executor().shutdown()
    parameters = parameters | {"model_reporters": reporters, "max_steps": 50}
    table = sweep(NeighborhoodDW, parameters, 42_000, workers=2, progress=False)
    sizes = table[table["pid"] == table["pid"].mode()[0]].sort_values("clock")["mb"].to_numpy()
    print(
        f"A worker's memory, {what}: {sizes[:2000].max():.0f} MB at most in its first 2,000 runs, "
        f"{sizes.max():.0f} MB in all {len(sizes):,} (target: flat over 20,000)"
    )


def main() -> None:
    two_workers(one_core())
    memory("stock model", {})
    memory("own agent class", {"agent_class": OwnAgent})


if __name__ == "__main__":
    main()
