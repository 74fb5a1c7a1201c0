"""What a user's subclass costs: beside the stock rules, beside Python, and to compile."""

import gc
import os
import sys
import tempfile
import time
import warnings
from statistics import fmean, median
from unittest import mock

from timing import best, process, real_network, report, seconds

from nbcm_mesa import NeighborhoodDW, NeighborhoodHK, Notice, OpinionAgent
from nbcm_mesa.jit.runner import Runner

BARE = {"measures": "none", "patience": 0, "rng": 1}


class Loyal(OpinionAgent):
    def rejects(self, other):
        return len(self.neighbors) > 3 and super().rejects(other)


class Charitable(OpinionAgent):
    def distance_to(self, other):
        return 0.95 * super().distance_to(other) + 0.005


class Anchored(OpinionAgent):
    def __init__(self, model):
        super().__init__(model)
        self.prejudice = self.opinion

    def compromise(self, others):
        return 0.999 * super().compromise(others) + 0.001 * self.prejudice


class Timid(OpinionAgent):
    def accepts(self, other):
        return len(other.neighbors) < 25 and super().accepts(other)


class Wary(OpinionAgent):
    def accepts(self, other):
        farthest = max(abs(friend.opinion - self.opinion) for friend in other.neighbors)
        return farthest < 0.9 and super().accepts(other)


class Averaging(OpinionAgent):
    def neighborhood_opinion(self):
        return fmean([other.opinion for other in self.neighbors] or [self.opinion])


class Median(OpinionAgent):
    def neighborhood_opinion(self):
        return median([other.opinion for other in self.neighbors] or [self.opinion])


def timer(cls, n, ticks, **arguments):
    start = {"network": "er:degree=10", "n_agents": n, "max_steps": ticks, "compile": True}
    return lambda: seconds(cls(**BARE | start | arguments).run_model) / ticks


def light_verbs():
    sizes = (NeighborhoodDW, 10**4, 500), (NeighborhoodHK, 10**4, 100), (NeighborhoodDW, 10**6, 30)
    for cls, n, ticks in sizes:
        agents = OpinionAgent, Loyal, Charitable, Anchored
        timers = [timer(cls, n, ticks, agent_class=agent) for agent in agents]
        stock, *own = best(5 if n < 10**6 else 1, *timers)
        for agent, taken in zip(agents[1:], own, strict=True):
            report(f"{agent.__name__} / stock, {cls.__name__}, N={n:,}", taken / stock, most=1.5)
    if file := real_network("CA-GrQc.txt"):
        warnings.simplefilter("ignore", Notice)  # of what was merged in reading
        start = {"network": file, "rng": 1, "compile": True}
        stock, own = best(
            3,
            lambda: seconds(NeighborhoodDW(**start).run_model),
            lambda: seconds(NeighborhoodDW(**start, agent_class=Loyal).run_model),
        )
        report(f"Loyal {own:.2f} s / stock {stock:.2f} s on CA-GrQc", own / stock, most=1.5)


def looping_verbs():
    for agent in (Wary, Averaging, Median):
        start = NeighborhoodDW, 10**4, 20
        (compiled,) = best(5, timer(*start, agent_class=agent))
        python = timer(*start, agent_class=agent, compile=False)()
        what = f"{agent.__name__}: Python {python / 2e-3:.0f} µs / {compiled / 2e-6:.0f} ns"
        report(what, python / compiled, least=100)


def checking():
    """What the checks against Python take: of a long run of a cached class, and at first use."""
    spent, checked = [], Runner._checked

    def timed(*arguments):
        start = time.perf_counter()
        try:
            return checked(*arguments)
        finally:
            spent.append(time.perf_counter() - start)

    with mock.patch.object(Runner, "_checked", timed):
        for agent, cls, ticks in (
            (Loyal, NeighborhoodDW, 100_000),
            (Anchored, NeighborhoodHK, 20_000),
        ):
            run = timer(cls, 10**4, ticks, agent_class=agent)
            run()
            spent.clear()
            whole = run() * ticks
            what = f"{agent.__name__}, N=10,000: the share of {len(spent)} checks in {whole:.1f} s"
            report(what, sum(spent) / whole, most=0.1)
        for cls in NeighborhoodDW, NeighborhoodHK:
            spent.clear()
            timer(cls, 10**6, 3, agent_class=Timid)()
            report(f"A new class in {cls.__name__}, N=1,000,000: seconds in checks", sum(spent))


def compiling():
    script = (
        "import own_rules, sys; from nbcm_mesa import NeighborhoodDW as M;"
        "M(agent_class=getattr(own_rules, sys.argv[1]), compile=True, measures='none').run_model()"
    )
    with tempfile.TemporaryDirectory() as cache:
        options = {"env": os.environ | {"NBCM_CACHE_DIR": cache}, "cwd": sys.path[0]}
        _, stock, first, later = (
            process([sys.executable, "-c", script, name], **options)[0]
            for name in ("OpinionAgent", "OpinionAgent", "Loyal", "Loyal")
        )
    report("The first use of Loyal: seconds more than stock", first - stock, most=5)
    report("In a later process", later - stock, most=1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["NBCM_CACHE_DIR"]:
        for part in (compiling, light_verbs, looping_verbs, checking):
            gc.collect()  # or a million agents of the last part would be freed in a timed one
            part()
