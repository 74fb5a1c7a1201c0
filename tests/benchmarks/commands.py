"""Whole commands, each in a process of its own: time and peak memory."""

import sys
import tempfile
from pathlib import Path

from timing import NBCM, best, process, real_network, report


def main():
    process([*NBCM, "run"])
    ours, mesa = best(
        7,
        lambda: process([*NBCM, "run", "--seed", "1"])[0],
        lambda: process([sys.executable, "-c", "import mesa"])[0],
    )
    report(f"A second nbcm run: {ours:.2f} s / import mesa {mesa:.2f} s", ours / mesa, most=2)

    for n in (10**4, 10**5, 10**6):
        flags = ["--network", "er:degree=10", "--n-agents", str(n), "--max-steps", "200"]
        time, memory = process([*NBCM, "run", *flags, "--seed", "1"])
        report(f"nbcm run, 200 ticks, N={n:,}: seconds", time, most=120 * (n == 10**6))
        report(f"nbcm run, 200 ticks, N={n:,}: MB", memory, most=2000 * (n == 10**6))

    lean = {"network": "er:degree=10", "max_steps": 10, "measures": "none", "seed": 1}
    for n in (2 * 10**6, 10**7):
        start = lean | {"n_agents": n}
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in start.items()]
        time, memory = process([*NBCM, "run", *flags])
        script = f"import nbcm_mesa; nbcm_mesa.NeighborhoodDW(**{start}).run_model()"
        work, _ = process([sys.executable, "-c", script])
        what = f"nbcm run --measures none, N={n:,}"
        report(f"{what}: {time:.1f} s / building and ticks {work:.1f} s", time / work, most=1.5)
        report(f"{what}: MB", memory, most=4000)

    with tempfile.TemporaryDirectory() as folder:
        for ties in (10**4, 10**5, 10**6):
            (file := Path(folder, "star.txt")).write_text(
                "".join(f"0 {k + 1}\n" for k in range(ties))
            )
            flags = ["--network", file, "--max-steps", "1", "--activity", "0.001", "--json"]
            report(f"A hub of {ties:,} ties: MB", process([*NBCM, "run", *flags])[1])
        if file := real_network("CA-GrQc.txt"):
            command = [*NBCM, "run", "--network", file, "--seed", "1", "--plot", "run.png"]
            report("CA-GrQc, with its picture: seconds", process(command, cwd=folder)[0])


if __name__ == "__main__":
    main()
