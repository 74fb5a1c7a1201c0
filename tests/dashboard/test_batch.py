"""Batches of runs, and the examples: each must show what its sentence says."""

import io

import numpy as np
import pandas as pd
import pytest
from dashboard.visitor import Tab

from nbcm_mesa import NeighborhoodDW, analysis
from nbcm_mesa.dashboard import limits, presets
from nbcm_mesa.sweeps import contrast


def finished(tab, **details):
    batch = tab.ask("start_batch", **details)["batch"]
    while len(batch["seeds"]) < batch["size"] and not batch["is_spent"]:
        batch = tab.ask("work")["batch"]
    return batch


def test_a_hundred_seeds_take_the_settings_that_the_page_shows():
    tab = Tab(max_steps=30)
    tab.go_to(3)
    tab.ask("set", name="epsilon", value="0.3")
    batch = finished(tab, form=tab.form(seed="11", n_agents="20"))
    assert (batch["seeds"], batch["unsettled"]) == ([str(n) for n in range(11, 111)], [100])
    assert tab.model.steps == 3
    model = NeighborhoodDW(n_agents=20, epsilon=0.3, max_steps=30, rng=110)
    model.run_model()
    assert batch["measures"]["variance"][-1] == model.measure()["variance"]
    tab.catch_up("open_point", index=99)
    assert tab.model.history().equals(model.history())


def test_a_batch_is_told_from_a_run_with_other_settings():
    tab = Tab(max_steps=2, compile=False)
    reply = tab.ask("start_batch", form=tab.form(), swept="epsilon")
    assert reply["batch"]["about"].endswith("er:p=0.3, 50 agents")
    assert tab.ask("set", name="epsilon", value=0.3)["is_batch_of_run"]
    assert tab.ask("reset", form=tab.form(seed="9"))["is_batch_of_run"]
    assert not tab.ask("compare", form=tab.form())["is_batch_of_run"]
    assert tab.ask("compare")["is_batch_of_run"]
    assert not tab.ask("reset", form=tab.form(network="karate"))["is_batch_of_run"]


def test_a_compared_run_is_named_by_the_value_that_it_began_with():
    tab = Tab(sigma=0, compile=False)
    assert tab.ask("compare", form=tab.form())["frame"]["compared_until"] is None
    tab.go_to(3)
    until = tab.ask("set", name="sigma", value=1)["frame"]["compared_until"]
    assert until == {"tick": 3, "value": 0}


def test_skipping_the_tour_brings_back_the_runs_from_before():
    tab = Tab(network="karate", compile=False)
    tab.catch_up("open_link", link="network=karate&at.tick=4&second.sigma=1")
    before = tab.state(), tab.ask()["frame"]["link"]
    for number, name in enumerate(list(presets.TOUR)[:2]):
        tab.ask("tour", name=name, begins=not number)
    frame = tab.ask("skip_tour")["frame"]
    assert (tab.state(), frame["link"], frame["followed"]) == (*before, None)


def test_an_example_ends_a_comparison_and_a_panel_of_the_paper_keeps_it():
    tab = Tab(compile=False)
    names = "Friends matter", "a", "Consensus"
    assert [len(tab.ask("preset", name=name)["frame"]["runs"]) for name in names] == [2, 2, 1]


def test_a_sweep_spans_the_slider():
    tab = Tab(n_agents=10, sigma=1, zeta=1, network="complete", activity=2)
    batch = finished(tab, form=tab.form(), swept="epsilon")
    assert batch["values"].tolist() == [step / 20 for step in range(21)] * 10
    clusters = batch["measures"]["clusters"].reshape(10, 21)
    assert (set(clusters[:, 0]), set(clusters[:, -1])) == ({10}, {1})
    frame = tab.catch_up("open_point", index=21 * 2 + 3)
    assert (frame["rules"]["epsilon"], tab.model.seed) == (0.15, 3)


def table(tab, name):
    return pd.read_csv(io.BytesIO(tab.ask("download_table", name=name)["file"]["content"]))


@pytest.mark.parametrize("swept", [None, "epsilon"])
def test_a_comparison_runs_both_and_gives_the_paired_difference(swept, monkeypatch):
    for name in ("SEEDS", "SWEPT_SEEDS", "SWEPT_VALUES"):
        monkeypatch.setattr(limits, name, 4)
    start = {"n_agents": 10, "epsilon": 0.3, "max_steps": 8, "compile": False}
    tab = Tab(**start, sigma=0)
    tab.ask("compare", form=tab.form())
    batch = finished(tab, form=tab.form(), swept=swept)
    assert batch["names"] == ["σ = 0", "σ = 1"]
    for sigma, side in enumerate(("measures", "second")):
        model = NeighborhoodDW(**start | ({swept: 1} if swept else {}), sigma=sigma, rng=4)
        model.run_model()
        assert batch[side]["variance"][-1] == model.measure()["variance"]

    runs = table(tab, "runs.csv").rename(columns={"seed": "run"})
    expected = contrast(runs, "variance", {"setting": "σ = 1"})
    found = table(tab, "differences.csv").query("measure == 'variance'")
    for part in ("runs", "difference", "low", "high"):
        assert found[part].tolist() == pytest.approx(expected[part].tolist())
        assert batch["estimates"][part]["variance"] == pytest.approx(expected[part].tolist())

    tab.ask("compare")
    tab.catch_up("open_point", index=len(batch["seeds"]) - 1)
    assert tab.state()[1][1] == model.opinions.tolist()


def test_a_sweep_of_the_compared_setting_has_no_pairs():
    tab = Tab(n_agents=5, compile=False)
    tab.ask("compare", form=tab.form())
    assert tab.ask("start_batch", form=tab.form(), swept="sigma")["batch"]["second"] is None
    assert "No pair" in tab.refusal("download_table", name="differences.csv")


def test_a_batch_stops_at_its_budget(monkeypatch):
    monkeypatch.setattr(limits, "BATCH_SECONDS", 0.2)
    tab = Tab(patience=0, max_steps=10**12)
    batch = finished(tab, form=tab.form())
    assert (batch["is_spent"], batch["seeds"]) == (True, [])


@pytest.fixture
def example():
    def run(name):
        tab = Tab()
        assert tab.ask("preset", name=name)["setup"]["lesson"]
        tab.go_to(2000)
        return tab.model

    return run


def test_friends_matter():
    tab = Tab()
    tab.ask("preset", name="Friends matter")
    while any(run.model.running for run in tab.session.runs):
        tab.ask("advance", ticks=1000)
    assert all(run.model.converged for run in tab.session.runs)
    by_friends, classic = (analysis.camps(run.model).places for run in tab.session.runs)
    assert (len(by_friends), np.ptp(by_friends) > 0.6, len(classic)) == (2, True, 5)


def test_the_tour_shows_what_it_says():
    tab, (two_people, friends, *_) = Tab(compile=False), presets.TOUR
    tab.ask("compare", form=tab.form())
    tab.ask("preset", name=two_people)
    assert (len(tab.session.runs), tab.model.opinions.round(2).tolist()) == (1, [0.67, 0.4])
    tab.go_to(200)
    assert np.ptp(tab.model.opinions) < 0.001

    def neighbor(reply):
        return next(row for row in reply["frame"]["followed"]["neighbors"] if row["name"] == "6")

    far = neighbor(tab.ask("preset", name=friends))
    assert (far["distance"], far["listens"]) == (far["direct"], False)
    assert "zeta" not in tab.ask()["setup"]["settings"]  # so the page says "ignore", and not "cut"
    near = neighbor(tab.ask("set", name="sigma", value="0"))
    assert (near["distance"], near["listens"]) == (far["neighborhood"], True)


def test_consensus(example):
    assert example("Consensus").opinions == pytest.approx(0.5, abs=0.05)


def test_two_camps(example):
    model = example("Two camps")
    camps = analysis.camps(model).members
    across = [i for i, j in model.to_networkx().edges if {camps[i], camps[j]} == {0, 1}]
    assert (camps.max(), len(across) < 15) == (1, True)  # of some 1,500 ties


def test_an_opinion_jump(example):
    path = example("An opinion jump").history()[1]
    assert abs(path[90] - path[89]) == pytest.approx(0.3, abs=0.01)


def test_temporary_consensus(example):
    found = analysis.temporary_consensus(example("Temporary consensus").history())
    assert (77, 135, 9) in zip(found["start"], found["end"], found["nodes"].map(len), strict=True)


def test_a_few_stubborn_agents(example):
    model = example("A few stubborn agents")
    assert sum(agent.stubborn for agent in model.agents) == 5
    assert np.mean(abs(model.opinions - 0.85) < 0.02) > 0.95
