import math
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from nbcm_mesa import InputError, NeighborhoodDW, NeighborhoodHK, cli, sweep
from nbcm_mesa.cli import console
from nbcm_mesa.sweeps import report_files
from nbcm_mesa.sweeps.study_file import read_study

EXAMPLES = sorted(Path(__file__).parents[2].glob("batch/*.toml"))


@pytest.fixture
def nbcm_sweep(tmp_path, monkeypatch, capsys):
    """Run a study that lies in another folder. Gives the exit status and the messages."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)
    monkeypatch.setattr(report_files, "_DRAWN", ("clusters",))  # each panel takes long to draw
    monkeypatch.setattr(console, "_QUIET_SECONDS", math.inf)  # a busy machine would log progress
    Path("studies").mkdir()

    def command(study, *flags):
        Path("studies/study.toml").write_text(study)
        words = "nbcm", "sweep", "studies/study.toml", "--out", "out", "--workers", "1"
        monkeypatch.setattr(sys, "argv", [*words, *flags])
        with pytest.raises(SystemExit) as ending:
            cli.main()
        return ending.value.code, capsys.readouterr().err

    return command


def pictures():
    return sorted(path.stem for path in Path("out/plots").glob("*.png"))


def test_a_baseline_can_be_added_to_a_finished_study(nbcm_sweep):
    study = """
        runs = 3
        series = true
        [model]
        max_steps = 4
        measures = "variance"
        [vary]
        sigma = [0, 1]
    """
    assert nbcm_sweep(study)[0] == nbcm_sweep("baseline = {sigma = 1}" + study)[0] == 0
    runs = pd.read_csv("out/runs.csv").pivot(index="run", columns="sigma", values="variance")
    at_end, over_time = (pd.read_csv(f"out/{x}.csv") for x in ("contrast", "series_contrast"))
    assert over_time[["measure", "step"]].to_numpy().tolist() == [["variance", x] for x in range(5)]
    for table in (at_end[at_end["measure"] == "variance"], over_time):
        assert table["difference"].iloc[-1] == pytest.approx((runs[0] - runs[1]).mean())
    assert "series_contrast" in pictures()
    assert nbcm_sweep(study)[0] == 0
    assert not list(Path("out").rglob("*contrast*"))


def test_a_bad_baseline_is_refused_before_any_run(nbcm_sweep):
    status, message = nbcm_sweep("baseline = {sigma = 0.5}\n[vary]\nsigma = [0, 1]")
    assert (status, Path("out").exists()) == (2, False)
    assert "No cell has sigma = 0.5" in message


def test_a_study_gives_the_table_of_sweep_with_a_summary_and_plots(nbcm_sweep):
    Path("studies/ties.txt").write_text("a b\nb c\nc d\n")
    study = """
        runs = 3
        seed = 1
        model_class = "nhk"
        [model]
        network = "ties.txt"
        epsilon = [0.1, 0.2, 0.3, 0.4]
        [vary]
        sigma = [0, 1]
        rho = [0.1, 0.5]
    """
    assert nbcm_sweep(study) == (0, "")
    parameters = {"network": "studies/ties.txt", "epsilon": [[0.1, 0.2, 0.3, 0.4]]}
    parameters |= {"sigma": [0, 1], "rho": [0.1, 0.5]}
    expected = sweep(NeighborhoodHK, parameters, 3, 1, workers=1, progress=False)
    assert_frame_equal(pd.read_csv("out/runs.csv"), expected.assign(network="ties.txt"))
    means = expected.groupby(["sigma", "rho"])["steps"].mean().tolist()
    assert pd.read_csv("out/summary.csv")["steps_mean"].tolist() == pytest.approx(means)
    assert pictures() == ["heat_map", "lines"]

    Path("studies/ties.txt").write_text("a b\nb c\nb d\n")
    status, message = nbcm_sweep(study)
    assert (status, "'ties.txt' has changed" in message) == (2, True)


def test_series_of_three_parameters_are_drawn_for_each_value_of_the_third(nbcm_sweep):
    model = '[model]\nmax_steps = 4\nmeasures = ["clusters"]\n'
    vary = '[vary]\nsigma = [0, 0.5, 1]\nrho = [0.1, 0.2, 0.3]\nnetwork = ["karate", "complete"]'
    assert nbcm_sweep(f"runs = 2\nseries = true\n{model}{vary}") == (0, "")
    sizes = [len(pd.read_csv(f"out/{name}.csv")) for name in ("runs", "series", "series_summary")]
    assert sizes == [36, 36 * 5, 18 * 5]
    assert pictures() == [f"{name}-{n}" for name in ("heat_map", "lines", "series") for n in (1, 2)]


def test_a_users_columns_are_not_taken_for_a_designs_or_for_measures(tmp_path, monkeypatch):
    monkeypatch.setattr(report_files, "_DRAWN", ("camps", "clusters"))
    own = {"sample": [1, 2], "camps": [3, 4], "run": 0, "point": [0.1, 0.2], "clusters": [1, 2]}
    drawn = {}
    monkeypatch.setattr(report_files, "save_figure", lambda x, path: drawn.update({path.stem: x}))
    report_files.write_report(pd.DataFrame(own), tmp_path, None)
    assert set(drawn) == {"lines", "heat_map"}
    [ax] = [ax for ax in drawn["lines"].axes if ax.lines]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("sample", "Opinion clusters")


def test_a_sobol_study_gives_indices(nbcm_sweep):
    ranges = "[ranges]\nepsilon = [0.01, 0.1]\nrho = [0, 1]"
    study = f'runs = 1\ndesign = "sobol"\nsamples = 16\n[model]\nmax_steps = 0\n{ranges}'
    assert nbcm_sweep(study) == (0, "")
    indices = pd.read_csv("out/sensitivity.csv").set_index(["measure", "parameter"])["total"]
    assert indices["clusters", "rho"] == 0 < indices["clusters", "epsilon"]
    assert pictures() == ["scatter", "sensitivity"]


@pytest.mark.parametrize(("error", "status"), [(ValueError, 1), (KeyboardInterrupt, 130)])
def test_the_exit_status_tells_of_trouble(nbcm_sweep, monkeypatch, error, status):
    def run_model(model, run=NeighborhoodDW.run_model):
        if model.sigma == 1:
            raise error("no luck")
        run(model)

    study = "runs = 1\n[vary]\nsigma = [0, 1]"
    with monkeypatch.context() as patch:
        patch.setattr(NeighborhoodDW, "run_model", run_model)
        code, message = nbcm_sweep(study)
    assert code == status
    assert ("sigma=1.0, run=0" if status == 1 else "the same command goes on") in message
    assert len(pd.read_parquet("out/parts")) == 1
    assert nbcm_sweep(study) == (0, "")
    assert pd.read_parquet("out/parts")["cell"].value_counts().tolist() == [1, 1]


@pytest.mark.slow
def test_a_study_has_a_time_limit_which_the_flag_overrides(nbcm_sweep):
    model = "[model]\npatience = 0\n[vary]\nmax_steps = [1, 1_000_000_000]"
    status, message = nbcm_sweep(f"runs = 1\ntime_limit = 900\n{model}", "--time-limit", "3")
    assert (status, "time limit of 3 s" in message) == (1, True)
    assert pd.read_csv("out/runs.csv")["max_steps"].tolist() == [1]
    assert pd.read_csv("out/failures.csv")["max_steps"].tolist() == [10**9]
    assert read_study(Path("studies/study.toml"), workers=1).time_limit == 900


def test_an_earlier_studys_summaries_and_plots_go_and_the_users_own_stay(nbcm_sweep, monkeypatch):
    study = "runs = 1\n[model]\nmax_steps = 2\n[vary]\nsigma = [0, 1]\nrho = {}"
    nbcm_sweep(study.format([0.1, 0.2]))
    Path("out/plots/mine.png").touch()
    assert nbcm_sweep(study.format([0.1])) == (0, "")
    assert pictures() == ["lines", "mine"]

    def run_model(model, run=NeighborhoodDW.run_model):
        assert model.rho != 0.4
        run(model)

    monkeypatch.setattr(NeighborhoodDW, "run_model", run_model)
    assert nbcm_sweep(study.format([0.1, 0.4]))[0] == 1
    assert pictures() == ["mine"]
    assert {path.name for path in Path("out").glob("*.csv")} == {"runs.csv", "failures.csv"}


@pytest.mark.parametrize(
    ("lines", "name", "values"),
    [
        ('[model]\nmeasures = "clusters,dispersion"', "measures", [["clusters", "dispersion"]]),
        ('[vary]\nmeasures = ["clusters", "none"]', "measures", [["clusters"], ["none"]]),
        ("[model]\nopinions = 0.5", "opinions", [0.5]),
        ("[vary]\nopinions = [0.2, 0.5]", "opinions", [0.2, 0.5]),
        ("[model]\nn_agents = 2\nopinions = [0.2, 0.5]", "opinions", [[0.2, 0.5]]),
        ("[model]\nstubborn = 0.1\nstubborn_opinions = [0, 1]", "stubborn_opinions", [[0, 1]]),
        ("[vary]\nstubborn = [0.1]\nstubborn_opinions = [0, 1]", "stubborn_opinions", [[0], [1]]),
    ],
)
def test_model_has_one_value_and_vary_has_one_per_item(tmp_path, lines, name, values):
    (tmp_path / "study.toml").write_text(lines)
    assert [cell[name] for cell in read_study(tmp_path / "study.toml").job.cells] == values


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ("run = 5", "Did you mean 'runs'"),
        ("[varry]\nsigma = [0]", "Did you mean 'vary'"),
        ("[vary]\nepsilom = [0.1]", "Did you mean 'epsilon'"),
        ("[vary]\nsigma = 0.5", "must be a list"),
        ("[vary]\nsigma = [0, 1.5]", "not 1.5"),
        ("[vary]\nsigma = [0]\n[model]\nsigma = 1", "both"),
        ("[model]\nruns = 5", "above the first heading"),
        ("[model]\nnetwork = karate", "line 2"),
        ('[model]\nnetwork = "absent.csv"', "absent.csv"),
        ('[model]\nnetwork = "C:\\Users\\ann.csv"', "single quotes"),
        ('[model]\nnetwork = "my\\data.csv"', "single quotes"),
        ('[model]\nnetwork = "data\\net.csv"', "single quotes"),
        ('[vary]\nnodes = ["data\\table.csv"]', "single quotes"),
        ("[model]\nnodes = 5", "nodes takes a file"),
        ("[model]\ninclude_self = true", "NHK"),
        ("sigma = 0.5", "under [model] or [vary]"),
        ('model = "nhk"', 'model_class = "nhk"'),
        ('model_class = "nkh"', "nhk"),
        ('series = "no"', "true or false"),
        ("time_limit = -1", "time_limit must be"),
        ("runs = 2.5", "whole number"),
        ("[ranges]\nsigma = [0, 1]", "A design needs"),
        ('design = "sobel"\nsamples = 8\n[ranges]\nsigma = [0, 1]', "Did you mean 'sobol'"),
    ],
)
def test_the_whole_study_is_checked_before_the_first_run(nbcm_sweep, study, message):
    status, told = nbcm_sweep(study)
    assert status == 2
    assert "study.toml" in told
    assert message in told
    assert not Path("out").exists()


def test_a_study_in_another_encoding_is_explained(tmp_path):
    (tmp_path / "study.toml").write_text("runs = 1", "utf-16")
    with pytest.raises(InputError, match="Save it again"):
        read_study(tmp_path / "study.toml")


def test_the_example_studies_are_valid():
    totals = {path.stem: read_study(path).total for path in EXAMPLES}
    assert totals == {"first": 180, "over_time": 120, "phase_diagram": 5400, "sensitivity": 6144}
