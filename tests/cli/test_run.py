import json
import os
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from helpers import finished, nbcm
from typer.testing import CliRunner

from nbcm_mesa import InputError, NeighborhoodDW, NeighborhoodHK, analysis, load
from nbcm_mesa.cli import app
from nbcm_mesa.measures.catalog import MEASURES

TABLES = ("measures.csv", "agents.csv", "history.csv", "network.graphml")


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(app, ["run", *map(str, arguments)], catch_exceptions=False).stdout


def contents(folder):
    return {name: (folder / name).read_bytes() for name in TABLES}


def test_no_arguments_runs_the_karate_club():
    text = run()
    assert "karate: 34 agents, 78 ties" in text
    assert run("--seed", text.split("Seed")[1].split()[0]) == text


def nulled(values):
    return {name: None if value != value else value for name, value in values.items()}


def test_json():
    result = json.loads(run("--model", "nhk", "--include-self", "--seed", 2, "--json"))
    m = finished(NeighborhoodHK("karate", include_self=True, rng=2))
    ending = {"steps": m.steps, "converged": m.converged, "seed": 2, "n_agents": 34, "n_edges": 78}
    camps = analysis.camps(m)
    ending |= {"camp_places": camps.places.tolist(), "camp_sizes": camps.sizes.tolist()}
    assert result == m.measure() | ending
    assert json.loads(run("--network", "complete", "--json"))["assortativity"] is None


def test_help_loads_nothing_heavy():
    result = nbcm("run", "--help", env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"mesa", "numba", "numpy", "pandas", "solara"}
    assert "--epsilon" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sigma", "2"], "sigma must be a number between 0 and 1, not 2"),
        (["--plot", "run.txt"], ".png"),
        (["--resume", "nowhere"], "nowhere"),
    ],
)
def test_errors_have_no_traceback(arguments, message):
    result = nbcm("run", *arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_own_data_in_and_results_out(tmp_path):
    (tmp_path / "$x^$.csv").write_text(
        "source,target\n=1+1,$\\bad{$\n$\\bad{$,[red]<Zoë>\n", "utf-8"
    )
    people = "id,answer\n=1+1,1\n$\\bad{$,4\n[red]<Zoë>,7\nloner,4\n"
    (tmp_path / "people.csv").write_text(people, "utf-8")
    data = ["--network", "$x^$.csv", "--nodes", "people.csv", "--opinions", "column:answer"]
    run(*data, "--opinion-range", 1, 7, "--epsilon", 0.6, "--seed", 1, "--out", "out")
    out = tmp_path / "out"

    agents = pd.read_csv(out / "agents.csv", index_col="node")
    expected = {"'=1+1": 0, "$\\bad{$": 0.5, "[red]<Zoë>": 1, "loner": 0.5}
    assert agents["first_opinion"].to_dict() == expected
    saved = load(out / "state.nbcm")
    assert agents["last_opinion"].tolist() == pytest.approx(saved.opinions, rel=1e-12)
    history = pd.read_csv(out / "history.csv", index_col="node")
    assert pytest.approx(saved.history().to_numpy(), rel=1e-12) == history.to_numpy().T
    assert list(pd.read_csv(out / "measures.csv")) == ["step", *MEASURES]
    assert nx.utils.graphs_equal(nx.read_graphml(out / "network.graphml"), _as_read(saved))
    assert (out / "run.png").read_bytes().startswith(b"\x89PNG")

    run("--repeat", "out", "--out", "again")
    assert contents(tmp_path / "again") == contents(out)
    (tmp_path / "people.csv").write_text(people.replace("loner,4", "loner,5"), "utf-8")
    with pytest.raises(InputError, match=r"people\.csv has changed"):
        run("--repeat", "out")


@pytest.mark.filterwarnings("ignore::nbcm_mesa.Notice")
def test_ids_within_classes_are_recorded_and_repeated(tmp_path):
    (tmp_path / "ties.csv").write_text("class,from,to\nA,1,2\nB,1,2\n")
    run("--network", "ties.csv", "--within", "class", "--max-steps", 2, "--out", "out")
    graph = nx.read_graphml(tmp_path / "out" / "network.graphml")
    assert dict(graph.nodes(data="class")) == {"1@A": "A", "2@A": "A", "1@B": "B", "2@B": "B"}
    run("--repeat", "out", "--out", "again")
    assert contents(tmp_path / "again") == contents(tmp_path / "out")


def _as_read(model):
    graph = model.to_networkx()
    graph.graph.update(node_default={}, edge_default={})
    return graph


def test_results_are_replaced_only_by_force(tmp_path):
    run("--seed", 1, "--out", "out", "--plot", "run.pdf")
    before = contents(tmp_path / "out")
    for target in (["--out", "out"], ["--plot", "run.pdf"]):
        with pytest.raises(InputError, match="--force"):
            run("--seed", 2, *target)
    assert contents(tmp_path / "out") == before
    run("--seed", 2, "--out", "out", "--force")
    assert contents(tmp_path / "out") != before


def test_a_failed_write_leaves_the_old_results(tmp_path, monkeypatch):
    run("--seed", 1, "--out", "out")
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(NeighborhoodDW, "save", full_disk)
    with pytest.raises(InputError, match="No space left"):
        run("--seed", 2, "--out", "out", "--force")
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
@pytest.mark.slow
def test_ctrl_c_and_resume(tmp_path):
    flags = ["--n-agents", "300", "--activity", "20", "--patience", "0", "--seed", "1"]
    flags += ["--record-every", "100", "--history-mb", "0.1"]
    process = subprocess.Popen(
        [sys.executable, "-m", "nbcm_mesa", "run", *flags, "--out", "out"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not (tmp_path / "out").exists() and process.poll() is None:
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert "nbcm run --resume out" in process.communicate()[1]
    assert process.returncode == 130
    run("--resume", "out")
    run(*flags, "--out", "unbroken")
    assert contents(tmp_path / "out") == contents(tmp_path / "unbroken")


def test_the_recorded_command_with_more_ticks_continues_the_run():
    run("--max-steps", 3, "--out", "short")
    with pytest.raises(InputError, match=r"edit the command in its run\.json"):
        run("--resume", "short", "--max-steps", 6)
    command = json.loads(Path("short/run.json").read_text())["command"]
    longer = json.loads(run(*command.replace("steps 3", "steps 6").split()[2:], "--json"))
    model = load("short/state.nbcm")
    model.max_steps = 6
    assert (longer["steps"], longer["variance"]) == (6, finished(model).measure()["variance"])


def test_a_record_of_format_1_is_repeated():
    record = Path(__file__).parents[1] / "fixtures" / "record-format-1.json"
    with warnings.catch_warnings(action="ignore"):  # about other versions
        result = json.loads(run("--repeat", record, "--json"))
    m = finished(NeighborhoodHK("florentine", sigma=0.25, max_steps=30, rng=7))
    expected = {**m.measure(), "steps": 30, "seed": 7, "settled_at": None}
    assert {name: result[name] for name in expected} == pytest.approx(nulled(expected), abs=0)


def test_outcomes_that_mislead_come_with_advice():
    assert "No opinion moved" in run("--epsilon", 0)
    assert "Go by the camps" in run("--n-agents", 200, "--max-steps", 10, "--seed", 1)
    assert "Note" not in run("--seed", 1)


@pytest.mark.parametrize("ends", [["-3", "3"], ["-3,3"]])
def test_a_scale_is_two_words_or_one(ends):
    result = run("--scale", *ends, "--epsilon", 5, "--max-steps", 0, "--compile", "false", "--json")
    assert 1 < json.loads(result)["variance"] < 9
