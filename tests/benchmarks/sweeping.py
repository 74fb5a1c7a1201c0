"""Runs per second, the gain from a second worker, and a worker's memory over a long sweep.

Run it on a quiet machine with two cores or more: python tests/benchmarks/sweeping.py
"""

import os
import tempfile
import time

import loky
import mesa
import psutil

from nbcm_mesa import NeighborhoodDW, OpinionAgent, sweep

GRID = {"n_agents": 50, "sigma": [0, 0.5, 1], "epsilon": [0.1, 0.2, 0.3]}
CELLS = 9


def timed(action):
    start = time.perf_counter()
    result = action()
    return result, time.perf_counter() - start


def stored_sweep(runs, workers):
    with tempfile.TemporaryDirectory() as out:
        return sweep(NeighborhoodDW, GRID, runs, workers=workers, out=out, progress=False)


def one_core():
    stored_sweep(1, 1)
    table, seconds = timed(lambda: stored_sweep(100, 1))
    same = GRID | {"measures": "none", "rng": table["seed"].unique().tolist()}
    rows, theirs = timed(
        lambda: mesa.batch_run(NeighborhoodDW, same, max_steps=2000, display_progress=False)
    )
    assert len(rows) == len(table)
    rate = len(table) / seconds
    print(f"sweep, N = 50, one core: {rate:,.0f} runs a second (target: 200 or more)")
    print(
        f"batch_run with measures off: {len(rows) / theirs:,.0f} runs a second; "
        f"sweep is {theirs / seconds:.1f} times as fast (target: 2 or more)"
    )
    return rate


def two_workers(rate):
    runs = round(30 * rate / CELLS)
    alone, one = timed(lambda: stored_sweep(runs, 1))
    loky.get_reusable_executor().shutdown()  # so that starting the workers counts
    together, two = timed(lambda: stored_sweep(runs, 2))
    assert together.equals(alone)
    print(
        f"{len(alone):,} runs: one worker {one:.1f} s, two {two:.1f} s, "
        f"{one / two:.2f} times as fast (target: 1.7 or more)"
    )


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
