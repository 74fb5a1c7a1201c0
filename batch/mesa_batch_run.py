"""Opinion clusters against the confidence bound, with Mesa's own batch_run.

Run: python batch/mesa_batch_run.py
"""

import mesa
import pandas as pd

from nbcm_mesa import NeighborhoodDW, plots

PARAMETERS = {
    "sigma": [0, 0.5, 1],
    "epsilon": [0.1, 0.2, 0.3, 0.4],
    "rng": range(10),  # the repetitions; this form repeats on every version of Mesa
    "max_steps": 2000,
    "record_every": 2000,  # only the end is wanted
}

if __name__ == "__main__":  # Mesa's workers import this file
    rows = mesa.batch_run(NeighborhoodDW, PARAMETERS, number_processes=2, max_steps=2000)
    ax = plots.lines(pd.DataFrame(rows), "epsilon", "clusters", by="sigma")
    ax.figure.savefig("clusters.png", dpi=150)
    print("Written: clusters.png")
