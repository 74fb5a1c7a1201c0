import math

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from nbcm_mesa import InputError, NeighborhoodHK
from nbcm_mesa.cli import app
from nbcm_mesa.paper import evidence, nhk_properties, schematic
from nbcm_mesa.paper.claims import _largest_rise, _paired


def reproduce(*arguments):
    return CliRunner().invoke(app, ["reproduce", *map(str, arguments)], catch_exceptions=False)


def test_the_schematics_numbers():
    table = schematic.meetings()
    assert table["distance"].tolist() == pytest.approx([0.3, 0.3, 0.15, 0.225, 0, 0.15])
    assert table["after"].tolist() == pytest.approx([0.3, 0.6, 0.6, 0.6, 0.6, 0.3])


@pytest.mark.parametrize(
    ("name", "after_one_tick"),
    [
        ("crossing", [0.3, 0.325, 0.35, 0.325]),
        ("jump", [0.5, 0.5]),
        ("approach", [0.5, 0.5]),
        ("reconnection", [0.5, 0.5]),
        ("one_sided", [0.1, 0.3, 0.35, 0.3]),
        ("consensus_though_cut", [0.3, 0.3, 0.325, 0.325]),
    ],
)
def test_each_witness_shows_its_property(name, after_one_tick):
    start = nhk_properties.WITNESSES[name]
    m = NeighborhoodHK(**start, sigma=0, rho=0.5, rewiring="none")
    m.step()
    assert m.opinions == pytest.approx(after_one_tick)
    assert nhk_properties.observe(**start)[name]


def test_a_run_at_rest_shows_no_property():
    assert not any(nhk_properties.observe(network="complete", n_agents=4, opinions=0.5).values())


@pytest.mark.parametrize(
    ("low", "high", "region", "verdict"),
    [
        (0.1, 0.2, evidence.above(0), "holds"),
        (0, 0.2, evidence.above(0), "unclear"),
        (-0.2, 0, evidence.above(0), "does not hold"),
        (0.2, 0.3, evidence.below(0.1), "does not hold"),
        (0.1, 0.2, evidence.between(0.1, 0.2), "holds"),
        (0, 0.3, evidence.between(0.1, 0.2), "unclear"),
        (0.3, 0.4, evidence.between(0.1, 0.2), "does not hold"),
        (math.nan, math.nan, evidence.above(0), "unclear"),
    ],
)
def test_verdicts(low, high, region, verdict):
    assert evidence.verdict(evidence.Estimate(low, low, high, 100), region) == verdict


def test_intervals():
    margin = 4.3027 / math.sqrt(3)
    assert evidence.mean([1, 2, math.nan, 3]) == pytest.approx((2, 2 - margin, 2 + margin, 3), 1e-3)
    assert evidence.share([0] * 100) == pytest.approx((0, 0, 3.8415 / 103.8415, 100), abs=1e-5)
    runs = np.random.default_rng(0).random(50)[:, None] + [0, 1]
    assert evidence.of_means(np.ptp, runs) == pytest.approx((1, 1, 1, 50))


def test_pairing_and_rises():
    table = pd.DataFrame({"sigma": [1, 0, 1, 0], "run": [0, 0, 1, 1], "x": [2, 1, 4, 3]})
    assert _paired(table, "x", "sigma").tolist() == [[1, 2], [3, 4]]
    assert _largest_rise(np.array([9, 5, 6, 8, 1, 2])) == (1, 3)


def test_one_figure_and_its_data(tmp_path):
    assert reproduce("fig3", "--runs", 2, "--out", tmp_path, "--workers", 1).exit_code == 0
    assert {path.name for path in tmp_path.glob("*.*")} == {"fig3.png", "fig3.pdf", "fig3.csv"}
    data = pd.read_csv(tmp_path / "fig3.csv")
    runs = pd.read_csv(tmp_path / "reproduce-runs" / "fig3" / "runs.csv")
    final = data[data["measure"] == "spectral_gap"].groupby("sigma")["mean"].last()
    assert final.tolist() == pytest.approx(runs.groupby("sigma")["spectral_gap"].mean().tolist())
    assert sorted(set(data["panel"])) == list("abcdef")


def test_someone_elses_figure_is_not_replaced(tmp_path):
    (tmp_path / "fig1.png").write_text("mine")
    with pytest.raises(InputError, match="another --out"):
        reproduce("fig1", "--out", tmp_path)
    with pytest.raises(InputError, match="Did you mean 'fig3'"):
        reproduce("figure3", "--out", tmp_path)
    assert (tmp_path / "fig1.png").read_text() == "mine"
