"""The published models and directed ties, in CPU time, each beside its baseline."""

import ctypes
import importlib.util
import itertools
import os
import tempfile
import time
from pathlib import Path

import networkx as nx
from timing import best, report

from nbcm_mesa import NeighborhoodDW, NeighborhoodHK
from nbcm_mesa.classics import MODELS

BARE = {"measures": "none", "patience": 0, "compile": True, "rng": 1}


def cpu_seconds(action):
    start = time.process_time()
    action()
    return time.process_time() - start


def timer(cls, ticks, **arguments):
    return lambda: cpu_seconds(cls(**BARE, max_steps=ticks, **arguments).run_model)


def published_size():
    for sigma in (1, 0.5):
        run = timer(MODELS["kan_feng_porter"], 600, sigma=sigma)
        run()  # which has the one-time checks against Python, unless the cache knows of them
        report(f"kan_feng_porter, 600 ticks, σ={sigma}: seconds", run(), most=10)


def ndlib_timer(n, ticks, epsilon, bias):
    from ndlib.models import ModelConfig, opinions

    def run():
        model = opinions.AlgorithmicBiasModel(nx.complete_graph(n), seed=1)
        settings = ModelConfig.Configuration()
        settings.add_model_parameter("epsilon", epsilon)
        settings.add_model_parameter("gamma", bias)
        model.set_initial_status(settings)
        model.iteration()  # the first only reports the start
        return cpu_seconds(lambda: model.iteration_bunch(ticks, progress_bar=False))

    return run


def against_ndlib():
    """NDlib's time per tick is steady. Ours is at its worst in algorithmic_bias's first ticks."""
    if importlib.util.find_spec("ndlib") is None:
        print("NDlib is not installed: pip install '.[benchmark]'")
        return
    for name, n, epsilon, bias, ticks, least in (
        ("deffuant", 1000, 0.2, 0, 2000, 300),
        ("algorithmic_bias", 500, 0.32, 1, 20, 10),
        ("algorithmic_bias", 500, 0.32, 1.6, 20, 10),
    ):
        own = {"n_agents": n, "epsilon": epsilon} | ({"bias": bias} if bias else {})
        ours, theirs = best(2, timer(MODELS[name], ticks, **own), ndlib_timer(n, 2, epsilon, bias))
        ours, theirs = ours / ticks / n * 1e6, theirs / 2 / n * 1e6
        what = f"{name}, γ={bias}: NDlib {theirs:.0f} µs per interaction / ours {ours:.3g}"
        report(what, theirs / ours, least=least)


def seldon_timer(n, ticks, on_lattice):
    """Seldon's C++ loop alone. One of its iterations is N meetings."""
    from bindings import seldoncore

    options = seldoncore.SimulationOptions()
    options.model, options.model_string = seldoncore.Model.DeffuantModel, "Deffuant"
    options.model_settings, options.rng_seed = seldoncore.DeffuantSettings(), 1
    rule, output = options.model_settings, options.output_settings
    rule.max_iterations, rule.homophily_threshold, rule.mu = ticks, 0.2, 0.5
    rule.use_network, output.output_initial, output.print_progress = on_lattice, False, False
    options.network_settings.number_of_agents = n

    def run():
        with tempfile.TemporaryDirectory() as folder, Path(os.devnull).open("w") as nowhere:
            screen = os.dup(1)
            os.dup2(nowhere.fileno(), 1)  # it prints from C++
            try:
                simulation = seldoncore.SimulationSimpleAgent(options, None, None)
                return cpu_seconds(lambda: simulation.run(folder))
            finally:
                ctypes.CDLL(None).fflush(None)
                os.dup2(screen, 1)
                os.close(screen)

    return run


def against_seldon():
    """Deffuant's model, mixed and on a square lattice whose edges wrap around."""
    if importlib.util.find_spec("pyseldonlib") is None:
        print("Seldon is not installed: pip install '.[benchmark]'")
        return
    lattice = {"network": nx.grid_2d_graph(32, 32, periodic=True), "meetings": "agents"}
    for what, n, ticks, start in (("mixed", 1000, 200, {}), ("lattice", 1024, 2000, lattice)):
        timers = timer(MODELS["deffuant"], ticks, **start), seldon_timer(n, ticks, bool(start))
        ours, theirs = (x / ticks / n * 1e9 for x in best(5, *timers))
        report(
            f"deffuant, {what}: Seldon {theirs:.0f} ns / ours {ours:.1f}", theirs / ours, least=1
        )


def directed():
    """The same neighbors on both sides: each undirected tie counts as two arcs."""
    start = {"network": "er:degree=10", "n_agents": 10**4}
    # With rewiring the work differs too: a follower alone decides, so far more ties are cut.
    for rewiring, sigma in itertools.product(("none", "homophilic"), (0, 0.5, 1)):
        timers = [
            timer(NeighborhoodDW, 300, **start, sigma=sigma, rewiring=rewiring, direction=direction)
            for direction in ("follows", "none")
        ]
        arcs, ties = best(5, *timers)
        report(
            f"Directed / undirected interaction, σ={sigma}, rewiring {rewiring}",
            arcs / ties,
            most=1,
        )


def mixed():
    for cls in (NeighborhoodDW, NeighborhoodHK):
        for n in (10**5, 10**6):
            (seconds,) = best(2, timer(cls, 5, network="mixed", n_agents=n))
            report(f"{cls.__name__}, mixed, N={n:,}: ms per tick", seconds / 5 * 1e3)


if __name__ == "__main__":
    for part in (published_size, against_ndlib, against_seldon, directed, mixed):
        part()
