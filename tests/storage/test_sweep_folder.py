import errno
import json
import os
import shutil
import time
import warnings
from pathlib import Path

import networkx as nx
import pandas as pd
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

from nbcm_mesa import InputError, NeighborhoodDW, NeighborhoodHK, Notice, sweep
from nbcm_mesa.storage.first_fingerprint import first_fingerprint
from nbcm_mesa.sweeps import plan

STUDY = {"n_agents": 12, "max_steps": 30, "sigma": [0, 1]}


def stored(out, parameters=STUDY, model_class=NeighborhoodDW, runs=3, **options):
    """The table, and how many runs were found in the folder."""
    done = []
    options = {"progress": lambda count, total: done.append(count), "workers": 1} | options
    return sweep(model_class, parameters, runs, out=out, **options), done and done[0]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


@pytest.mark.parametrize("series", [False, True])
def test_the_same_call_reads_the_same_table(tmp_path, series):
    unstored, _ = stored(None, series=series)
    for expected in (0, 6):
        table, found = stored(tmp_path, series=series)
        assert found == expected
        assert_frame_equal(table, unstored, check_exact=True)
    written = pd.read_csv(tmp_path / ("series.csv" if series else "runs.csv"))
    assert_frame_equal(written, table)
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 6


@pytest.mark.parametrize(("sigma", "runs", "kept"), [([0.5, 1, 0], 5, 6), ([1], 2, 2)])
def test_runs_and_values_can_be_added_or_left_out(tmp_path, sigma, runs, kept):
    stored(tmp_path)
    table, found = stored(tmp_path, STUDY | {"sigma": sigma}, runs=runs)
    assert found == kept
    assert_frame_equal(table, stored(None, STUDY | {"sigma": sigma}, runs=runs)[0])
    assert stored(tmp_path)[1] == 6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "seed was 0"),
        ({"series": True}, "series was False"),
        ({"model_class": NeighborhoodHK}, "model was NeighborhoodDW"),
        ({"parameters": STUDY | {"n_agents": 13}}, "n_agents was 12"),
        ({"parameters": STUDY | {"rho": 0.5}}, "rho was not given"),
        ({"parameters": {"n_agents": 12, "sigma": [0, 1]}}, "max_steps was 30"),
    ],
)
def test_another_study_is_refused_and_changes_nothing(tmp_path, change, message):
    stored(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=message):
        stored(tmp_path, **change)
    assert contents(tmp_path) == before


@pytest.mark.filterwarnings("ignore:.*isolated agent")
@pytest.mark.parametrize("changed", ["ties.txt", "people.csv"])
def test_a_changed_input_file_is_refused(tmp_path, changed):
    (tmp_path / "ties.txt").write_text("a b\nb c\n")
    (tmp_path / "people.csv").write_text("id,view\na,0\nb,1\nc,1\n")
    files = {"network": ["karate", tmp_path / "ties.txt"]}
    if changed == "people.csv":
        files = {"network": tmp_path / "ties.txt", "nodes": tmp_path / "people.csv"}
    stored(tmp_path / "out", files)
    with (tmp_path / changed).open("a") as file:
        file.write("a c\n" if changed == "ties.txt" else "d,0\n")
    with pytest.raises(InputError, match=f"{changed}' has changed"):
        stored(tmp_path / "out", files)


def test_a_changed_graph_is_refused(tmp_path):
    graph = nx.path_graph(5)
    stored(tmp_path, {"network": graph})
    assert stored(tmp_path, {"network": graph})[1] == 3
    graph.add_edge(0, 4)
    with pytest.raises(InputError, match="network 'graph 1' has changed"):
        stored(tmp_path, {"network": graph})


def test_compile_is_no_part_of_the_study(tmp_path):
    stored(tmp_path, STUDY | {"compile": False})
    assert [stored(tmp_path, STUDY | x)[1] for x in ({}, {"compile": "auto"})] == [6, 6]


def test_a_subclasses_own_compile_is_part_of_the_study(tmp_path):
    class Own(NeighborhoodDW):
        def __init__(self, compile, **arguments):
            super().__init__(epsilon=compile, **arguments)

    table, _ = stored(tmp_path, STUDY | {"compile": 0.3}, Own)
    expected, _ = stored(None, STUDY | {"epsilon": 0.3})
    assert_frame_equal(table.rename(columns={"compile": "epsilon"}), expected)
    with pytest.raises(InputError, match=r"compile was 0\.3"):
        stored(tmp_path, STUDY | {"compile": 0.4}, Own)


class ReadsItsBound(NeighborhoodDW):
    """No reading of this code tells what the bound is. At σ = 0, it is not even used."""

    def __init__(self, **arguments):
        bound = float(os.environ["BOUND"]) if arguments["sigma"] else 0.1
        super().__init__(epsilon=bound, **arguments)


@pytest.mark.parametrize("series", [False, True])
def test_a_change_that_only_a_redone_run_shows_is_refused(tmp_path, monkeypatch, series):
    def with_bound(bound, **options):
        monkeypatch.setenv("BOUND", bound)
        return stored(tmp_path, model_class=ReadsItsBound, series=series, **options)

    with_bound("0.1")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="redone now"):
        with_bound("0.4", parameters=STUDY | {"sigma": [0, 0.5, 1]})
    assert contents(tmp_path) == before
    assert with_bound("0.1")[1] == 6


class Unseeded(NeighborhoodDW):
    def run_model(self):
        self.reset_rng(time.time_ns())
        super().run_model()


@pytest.mark.parametrize(
    ("parameters", "model_class", "note"),
    [
        ({"model_reporters": {"clock": lambda model: time.time_ns()}}, NeighborhoodDW, "'clock'"),
        ({"n_agents": 50}, Unseeded, "Runs of one seed differ"),
    ],
)
def test_runs_that_never_repeat_are_kept_with_a_note(tmp_path, parameters, model_class, note):
    expected, _ = stored(tmp_path, STUDY | parameters, model_class)
    with pytest.warns(Notice, match=note):
        assert_frame_equal(stored(tmp_path, STUDY | parameters, model_class)[0], expected)


def test_a_folder_with_the_first_releases_digests_goes_on_and_still_notices_changes(tmp_path):
    study = STUDY | {"model_reporters": {"one": lambda model: 1}}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "fingerprint", first_fingerprint)
        stored(tmp_path, study)
    with pytest.raises(InputError, match="has changed"):
        stored(tmp_path, STUDY | {"model_reporters": {"one": lambda model: 2}})
    assert [stored(tmp_path, study)[1] for _ in range(2)] == [6, 6]


def test_stored_runs_that_lack_a_newer_measure_go_on(tmp_path):
    stored(tmp_path)
    for part in tmp_path.glob("parts/*.parquet"):
        pq.write_table(pq.read_table(part).drop_columns("dispersion"), part)
    for found in (6, 8):
        with pytest.warns(Notice, match="lack 'dispersion'"):
            table, done = stored(tmp_path, runs=4)
        assert done == found
        assert table["dispersion"].isna().tolist() == (table["run"] < 3).tolist()


def test_a_summary_that_no_longer_fits_the_runs_is_pointed_out(tmp_path):
    stored(tmp_path)
    (tmp_path / "summary.csv").write_text("mine")
    with warnings.catch_warnings(action="error", category=Notice):
        stored(tmp_path)
    with pytest.warns(Notice, match="earlier runs"):
        stored(tmp_path, runs=4)
    assert (tmp_path / "summary.csv").read_text() == "mine"


def test_ctrl_c_keeps_the_finished_runs(tmp_path):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stored(tmp_path, progress=interrupt)
    table, found = stored(tmp_path)
    assert 0 < found < 6
    assert_frame_equal(table, stored(None)[0])


def test_a_full_disk_loses_only_what_could_not_be_written(tmp_path, monkeypatch):
    def no_space(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    stored(tmp_path, runs=1)
    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"parquet: No space"):
        stored(tmp_path, progress=lambda done, total: patch.setattr(os, "fsync", no_space))
    table, found = stored(tmp_path)
    assert found == 2
    assert_frame_equal(table, stored(None)[0])


@pytest.mark.parametrize("damage", [lambda x: x[:200], lambda x: x[:60] + b"\xff" * 8 + x[68:]])
def test_a_damaged_part_is_done_again(tmp_path, damage):
    expected, _ = stored(tmp_path)
    part = next(tmp_path.glob("parts/*.parquet"))
    part.write_bytes(damage(part.read_bytes()))
    with pytest.warns(Notice, match="damaged"):
        assert_frame_equal(stored(tmp_path)[0], expected)


def test_two_sweeps_cannot_share_a_folder(tmp_path):
    with pytest.raises(InputError, match="Another sweep"):
        stored(tmp_path, progress=lambda done, total: stored(tmp_path))


def test_results_of_unknown_origin_are_not_overwritten(tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(InputError, match=r"runs\.csv"):
        stored(tmp_path)
    assert (tmp_path / "runs.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ("{", "damaged"),
        ("[]", "damaged"),
        (json.dumps({"format": "nbcm-mesa sweep", "version": 2}), "Upgrade"),
    ],
)
def test_a_record_that_cannot_be_used(tmp_path, record, message):
    (tmp_path / "sweep.json").write_text(record)
    with pytest.raises(InputError, match=message):
        stored(tmp_path)


def test_a_folder_of_format_1_is_still_read(tmp_path):
    """The folder is never to be rewritten: users have others like it."""
    shutil.copytree(Path(__file__).with_name("format_1"), tmp_path, dirs_exist_ok=True)
    expected = pd.read_csv(tmp_path / "runs.csv")
    record = json.loads((tmp_path / "sweep.json").read_text())
    record["versions"]["numpy"] = "1.0"
    (tmp_path / "sweep.json").write_text(json.dumps(record))
    with pytest.warns(Notice, match=r"numpy 1\.0"):
        table, found = stored(tmp_path, runs=4)
    assert found == 6
    assert_frame_equal(table.query("run < 3").reset_index(drop=True)[list(expected)], expected)
    assert table["camps"].notna().tolist() == (table["run"] == 3).tolist()
    assert table.groupby("run")["seed"].nunique().tolist() == [1] * 4
