"""The folders of released versions go on, with their runs if those can be trusted."""

import json
import shutil
import warnings

import pandas as pd
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal
from released import studies

from nbcm_mesa import EdgeActivation, InputError, NeighborhoodDW, Notice, OpinionAgent, fit, sweep
from nbcm_mesa.classics import Deffuant
from nbcm_mesa.measures.catalog import MEASURES
from nbcm_mesa.storage import atomic

pytestmark = pytest.mark.filterwarnings("ignore::nbcm_mesa.Notice")

IN_PYTHON = {"compile": False}


def swept(name, out, runs=2, changes=(), **options):
    """The table, and how many runs were taken from the folder."""
    model_class, parameters, own_options = studies.sweep_of(name)
    done = []
    options = {"progress": lambda count, total: done.append(count), **own_options, **options}
    table = sweep(model_class, parameters | dict(changes), runs, 1, out=out, workers=1, **options)
    return table, done and done[0]


def table_in(folder):
    series = folder / "series.csv"
    return pd.read_csv(series if series.exists() else folder / "runs.csv")


def parts_in(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.parquet")}


@pytest.mark.parametrize(
    ("release", "name"),
    [
        *(("388e195", name) for name in ("graphs", "our_classes", "published")),
        *(("31ed74c", name) for name in ("graphs", "own_class", "own_class_series")),
    ],
)
def test_a_sweep_keeps_its_runs_and_adds_the_missing_ones(copy_of, release, name):
    folder = copy_of(release, name)
    old, parts = table_in(folder), parts_in(folder / "parts")
    cells = len(pd.read_csv(folder / "runs.csv")) // 2
    for runs_found in (2, 3):
        table, found = swept(name, folder, 3, IN_PYTHON)
        assert found == runs_found * cells
        assert_frame_equal(table.query("run < 2").reset_index(drop=True)[list(old)], old)
    unstored, _ = swept(name, None, 3, IN_PYTHON)
    added = table.query("run == 2")
    assert_frame_equal(added, unstored.query("run == 2"), check_dtype=False, check_like=True)
    assert parts.items() <= parts_in(folder / "parts").items()


def test_a_fit_keeps_its_simulations_and_adds_the_missing_ones(copy_of):
    folder, done = copy_of("388e195", "fit"), []
    old = pq.read_table(folder / "simulations/parts").to_pandas().drop(columns="cell")
    estimate = pd.read_csv(folder / "estimates.csv")["estimate"].item()
    options = {"levels": 5, "seed": 1, "workers": 1, "progress": lambda n, _: done.append(n)}
    study = studies.fit_of_two_waves()
    result, told = notices_of(fit, *study, simulations=1010, out=folder, **options)
    assert "goes on by that version's method" in told
    assert "redone now" not in told
    assert "misreads" not in told
    assert "that version&#x27;s method" in (folder / "report.html").read_text("utf-8")
    assert (done[0], result.simulations) == (1000, 1010)
    kept = pd.read_csv(folder / "simulations/runs.csv")[:1000]
    assert_frame_equal(kept[list(old)], old.sort_values("run", ignore_index=True))
    assert result.estimates["low"].item() < estimate < result.estimates["high"].item()


@pytest.mark.slow
def test_an_old_fit_gives_its_own_tables_again(copy_of):
    folder, names = copy_of("388e195", "fit"), ("estimates", "summaries", "recovery", "predictions")
    then = [pd.read_csv(folder / f"{name}.csv") for name in names]
    then[-1]["tie_gap_se"] *= 2**0.5  # that release counted each tie twice
    options = {"levels": 5, "simulations": 1000, "seed": 1, "workers": 1, "out": folder}
    notices_of(fit, *studies.fit_of_two_waves(), **options)
    for name, table in zip(names, then, strict=True):
        assert_frame_equal(pd.read_csv(folder / f"{name}.csv"), table)


def test_an_old_fit_of_a_misread_panel_goes_on_and_says_so(copy_of, tmp_path, monkeypatch):
    def stop(done, total):
        raise KeyboardInterrupt(total)

    folder = copy_of("388e195", "coded_fit")
    monkeypatch.chdir(tmp_path)
    options = {"levels": 5, "simulations": 1000, "seed": 1, "workers": 1, "progress": stop}
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        pytest.raises(KeyboardInterrupt, match="1000"),  # and not refused as another study
    ):
        fit(*studies.fit_of_coded_files(), out=folder, **options)
    assert any("misreads these data" in str(x.message) for x in caught)


# Runs of users' classes that 388e195 may have miscompiled


def notices_of(action, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = action(*arguments, **options)
    return result, "\n".join(str(x.message) for x in caught if x.category is Notice)


def as_of_version_0_1(folder):
    """Take from a new folder the mark that tells it from one of 388e195."""
    for part in folder.glob("parts/*.parquet"):
        pq.write_table(pq.read_table(part).replace_schema_metadata(), part)


def falsify(folder, column):
    for part in folder.glob("parts/*.parquet"):
        rows = pq.read_table(part)
        wrong = [[(x or 0) + 1 for x in rows[column].to_pylist()]]
        pq.write_table(rows.set_column(rows.column_names.index(column), column, wrong), part)


def right_counts(name):
    """The first release ran the same study in Python."""
    return table_in(studies.FIXTURES / "31ed74c" / name)["logged"].tolist()


@pytest.mark.parametrize("name", ["own_class", "own_class_series"])
def test_wrong_runs_are_redone_once_and_their_files_kept(copy_of, name):
    folder = copy_of("388e195", name)
    assert table_in(folder)["logged"].tolist() != right_counts(name)
    old = parts_in(folder / "parts") | {x.name: x.read_bytes() for x in folder.glob("*.csv")}

    (table, found), told = notices_of(swept, name, folder, changes=IN_PYTHON)
    assert found == 0
    assert table["logged"].tolist() == table_in(folder)["logged"].tolist() == right_counts(name)
    assert "0.1.0 could give wrong results" in told
    assert "Of 4 runs done again" in told
    assert "'logged' in 2" in told  # at ε = 0 nobody moves

    (again, found), told = notices_of(swept, name, folder, 3, IN_PYTHON)
    assert (found, told) == (4, "")
    assert_frame_equal(again.query("run < 2").reset_index(drop=True), table)
    assert {x.name: x.read_bytes() for x in (folder / "superseded").iterdir()} == old


def test_runs_that_are_left_out_at_first_are_redone_when_they_are_asked_for(copy_of):
    folder = copy_of("388e195", "own_class")
    swept("own_class", folder, 1, IN_PYTHON | {"epsilon": [0]})
    (table, found), told = notices_of(swept, "own_class", folder, changes=IN_PYTHON)
    assert (found, table["logged"].tolist()) == (1, right_counts("own_class"))
    assert "'logged' in 2" in told


def test_redoing_goes_on_after_ctrl_c(copy_of):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    folder = copy_of("388e195", "own_class")
    with pytest.raises(KeyboardInterrupt):
        swept("own_class", folder, changes=IN_PYTHON, progress=interrupt)
    assert not (folder / "runs.csv").exists()
    (table, found), told = notices_of(swept, "own_class", folder, changes=IN_PYTHON)
    assert 0 < found < 4
    assert table["logged"].tolist() == right_counts("own_class")
    assert "Of 4 runs done again" in told


@pytest.mark.parametrize("stuck", ["runs.csv", "series.csv", "*.parquet"])
def test_redoing_goes_on_after_a_file_could_not_be_moved(copy_of, monkeypatch, stuck):
    def move(source, destination, really_move=atomic._move):
        if source.match(stuck):
            raise OSError(5, "Input/output error")
        really_move(source, destination)

    folder = copy_of("388e195", name := "own_class_series")
    old = table_in(folder)
    with monkeypatch.context() as patch:
        patch.setattr(atomic, "_move", move)
        with pytest.raises(InputError, match="Input/output error"):
            swept(name, folder, changes=IN_PYTHON)
    assert swept(name, folder, changes=IN_PYTHON)[0]["logged"].tolist() == right_counts(name)
    assert_frame_equal(table_in(folder / "superseded"), old)


def test_old_parts_that_come_back_are_set_aside_again_and_replace_nothing(copy_of):
    folder = copy_of("388e195", "own_class")
    swept("own_class", folder, changes=IN_PYTHON)
    before = {path: path.read_bytes() for path in (folder / "superseded").iterdir()}
    shutil.copytree(
        studies.FIXTURES / "388e195/own_class/parts", folder / "parts", dirs_exist_ok=True
    )
    table, found = swept("own_class", folder, changes=IN_PYTHON)
    assert (found, table["logged"].tolist()) == (4, right_counts("own_class"))
    assert {path: path.read_bytes() for path in before} == before


def test_another_study_sets_nothing_aside(copy_of):
    folder = copy_of("388e195", "own_class")
    with pytest.raises(InputError, match="n_agents was 30"):
        swept("own_class", folder, changes=IN_PYTHON | {"n_agents": 31})
    assert not (folder / "superseded").exists()


def test_of_a_folder_that_both_releases_wrote_only_the_later_runs_are_redone(copy_of):
    folder, first = copy_of("388e195", "own_class"), copy_of("31ed74c", "own_class")
    for part in folder.glob("parts/*"):
        pq.write_table(pq.read_table(part, filters=[("run", "=", 1)]), part)
    early = pq.read_table(first / "parts", filters=[("run", "=", 0)])
    pq.write_table(early, folder / "parts/early.parquet")
    table, found = swept("own_class", folder, changes=IN_PYTHON)
    assert (found, table["logged"].tolist()) == (2, right_counts("own_class"))


class Agent(OpinionAgent):
    pass


class Scheduler(EdgeActivation):
    pass


class ByDefault(NeighborhoodDW, defaults={"agent_class": Agent}):
    pass


class Published(Deffuant):
    pass


class FewMeasures(NeighborhoodDW):
    def measure(self, measures="clusters"):
        return super().measure(measures)


FIRST_MEASURES = ",".join(list(MEASURES)[:12])


@pytest.mark.parametrize(
    ("model_class", "parameters", "options"),
    [
        (NeighborhoodDW, {"agent_class": [OpinionAgent, Agent]}, {}),
        (NeighborhoodDW, {"scheduler_class": Scheduler}, {}),
        (NeighborhoodDW, {}, {"design": pd.DataFrame({"agent_class": [Agent]})}),
        (ByDefault, {}, {}),
        (Published, {}, {}),
        (Deffuant, {"agent_class": Agent}, {}),
        # These rows lack newer measures, and yet are not from the first release.
        (FewMeasures, {}, {}),
        (ByDefault, {"measures": FIRST_MEASURES}, {"series": True}),
    ],
)
def test_every_way_to_give_a_class_counts(tmp_path, model_class, parameters, options):
    parameters = {"n_agents": 12, "max_steps": 5} | IN_PYTHON | parameters
    options = {"runs": 2, "out": tmp_path, "workers": 1} | options
    expected = sweep(model_class, parameters, **options)
    as_of_version_0_1(tmp_path)
    table, told = notices_of(sweep, model_class, parameters, **options)
    assert_frame_equal(table, expected)
    assert "none came out otherwise" in told


def test_a_series_that_ended_at_another_step_counts_as_different(tmp_path):
    study = {"n_agents": 12, "max_steps": 5} | IN_PYTHON
    options = {"runs": 3, "series": True, "out": tmp_path, "workers": 1}
    sweep(ByDefault, study, **options)
    as_of_version_0_1(tmp_path)
    for part in tmp_path.glob("parts/*"):
        pq.write_table(pq.read_table(part, filters=[[("run", ">", 0)], [("step", "<", 4)]]), part)
    with pytest.warns(Notice, match="Of 3 runs done again .*, 1 came out otherwise"):
        sweep(ByDefault, study, **options)


@pytest.mark.slow
def test_a_fit_of_a_users_class_is_redone_and_its_report_kept(tmp_path):
    _, waves, parameters = studies.fit_of_two_waves()
    options = {"levels": 5, "simulations": 1000, "workers": 1, "out": tmp_path, "nuisance": "none"}
    expected = fit(ByDefault, waves, parameters, **options)
    falsify(store := tmp_path / "simulations", "Share of ties cut")
    with pytest.raises(InputError, match="another study: a stored run, redone now"):
        fit(ByDefault, waves, parameters, **options)

    as_of_version_0_1(store)
    (tmp_path / "report.html").write_text("as published")
    result, told = notices_of(fit, ByDefault, waves, parameters, **options)
    assert_frame_equal(result.estimates, expected.estimates)
    assert "1,000 came out otherwise ('Share of ties cut' in 1,000)" in told
    assert (store / "superseded/report.html").read_text() == "as published"


# Runs that differ since a measure has been corrected


def test_an_old_stock_folder_goes_on_where_a_run_differs(copy_of):
    falsify(folder := copy_of("388e195", "graphs"), "rewired")
    record = json.loads((folder / "sweep.json").read_text())
    del record["versions"]  # 0.1.0 took them from what was installed, which may have been anything
    (folder / "sweep.json").write_text(json.dumps(record))
    for runs_found in (8, 12):
        (_, found), told = notices_of(swept, "graphs", folder, 3)
        assert found == runs_found
        assert "other versions (nbcm-mesa 0.1.0)" in told
        assert "redone now, gives other 'rewired'" in told


def test_an_old_stock_fit_goes_on_where_a_simulation_differs(copy_of):
    def stop(done, total):
        raise KeyboardInterrupt(done)

    folder = copy_of("388e195", "fit")
    falsify(folder / "simulations", "Share of ties cut")
    options = {"levels": 5, "simulations": 1000, "seed": 1, "workers": 1, "progress": stop}
    with (
        pytest.warns(Notice, match="redone now, gives other .*The stored runs are kept"),
        pytest.raises(KeyboardInterrupt, match="1000"),
    ):
        fit(*studies.fit_of_two_waves(), out=folder, **options)


def test_a_redone_folder_is_refused_where_a_run_differs(copy_of):
    folder = copy_of("388e195", "own_class")
    swept("own_class", folder, changes=IN_PYTHON)
    falsify(folder, "rewired")
    with pytest.raises(InputError, match="another study: a stored run, redone now"):
        swept("own_class", folder, changes=IN_PYTHON)
