"""What a cell's value shows. test_docs.py runs the tutorial in a real kernel."""

import pickle

import networkx as nx
import pandas as pd
from helpers import assert_same_run, finished
from IPython.core.formatters import DisplayFormatter

from nbcm_mesa import NeighborhoodDW
from nbcm_mesa.sweeps import sensitivity, sobol


def shown(value):
    return DisplayFormatter().format(value)[0]["text/html"]


def test_a_model_shows_how_it_stands_and_runs_on_unchanged(tmp_path):
    nx.write_edgelist(nx.path_graph("abcd"), file := tmp_path / "Q&A.txt", data=False)
    arguments = {"opinions": [0.2, 0.2, 0.8, 0.8], "noise": 1e-4, "max_steps": 9, "rng": 7}
    model = NeighborhoodDW(file, **arguments)
    assert "not started" in shown(model)
    model.advance(4)
    for text in ("Q&amp;A.txt", "4 agents, 3 ties", "tick 4 of at most 9", ">7<", "<img"):
        assert text in shown(model)
    assert_same_run(finished(model), finished(NeighborhoodDW(file, **arguments)))


def test_indices_name_the_parameter_that_matters_and_stay_a_plain_table():
    table = sobol({"a": (0, 1), "b": (0, 1)}, 1024).reset_index()
    indices = sensitivity(table.assign(run=0, y=table["a"] + 2 * table["b"]), "y")
    assert "b explains the most, 80% of the variance alone, and 80% with" in shown(indices)
    assert "overlaps" not in shown(indices)
    assert type(indices) is pd.DataFrame
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(indices)), indices)
    del indices["total"]
    assert "first_low" in shown(indices)
