"""Timing, and the line that reports a figure against its target."""

import math
import os
import subprocess
import sys
import time
from pathlib import Path

NBCM = [sys.executable, "-m", "nbcm_mesa"]


def real_network(name):
    """The file of that name in the folder NBCM_NETWORKS, or None. Such rows are optional."""
    file = Path(os.environ.get("NBCM_NETWORKS", "."), name).resolve()
    return file if file.exists() else print(f"{name}: not measured, since NBCM_NETWORKS lacks it.")


def seconds(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def best(repeats, *timers):
    """Each timer's least time. They take turns, so a busy spell hits them alike."""
    rounds = [[timer() for timer in timers] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def process(command, **options):
    """The seconds that a command takes, and its peak memory in MB (as Linux counts it)."""
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, **options)
    errors = child.stderr.read()
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed:\n{errors.decode()}")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6


def report(what, value, most=None, least=None):
    limits = {"at least": least, "at most": most}
    target = " and ".join(f"{words} {limit}" for words, limit in limits.items() if limit)
    is_met = (least or -math.inf) <= value <= (most or math.inf)
    print(f"{what:<74}{value:>9.2f}  {target}{'' if is_met else '  MISSED'}", flush=True)
