"""Write the synthetic panel beside this file. Its people are simulated, and none is real."""

from pathlib import Path

import networkx as nx
import pandas as pd

from nbcm_mesa import NeighborhoodDW

TRUTH = {"sigma": 0.3, "epsilon": 0.25, "zeta": 0.35, "rho": 0.3}
TICKS = 12
FOLDER = Path(__file__).parent

model = NeighborhoodDW("er:degree=6", n_agents=150, patience=0, rng=1, **TRUTH)
people = pd.DataFrame(index=pd.Index([f"p{label}" for label in model.labels], name="name"))
for wave in (1, 2, 3):
    ties = "p" + nx.to_pandas_edgelist(model.to_networkx())[["source", "target"]].astype(str)
    ties.to_csv(FOLDER / f"synthetic_ties_{wave}.csv", index=False)
    people[f"answer_{wave}"] = pd.array(1 + (6 * model.opinions).round(), "Int64")
    model.advance(TICKS)
people.loc[["p3", "p40"], "answer_1"] = people.loc[["p7", "p88", "p120"], "answer_2"] = None
people.to_csv(FOLDER / "synthetic_people.csv")
