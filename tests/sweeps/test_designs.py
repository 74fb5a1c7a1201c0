import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from nbcm_mesa import InputError, NeighborhoodDW, sweep
from nbcm_mesa.sweeps import designs, latin_hypercube, sensitivity, sobol

UNIT = {"sigma": (0, 1), "rho": (0, 1), "zeta": (0, 1)}


def test_a_latin_hypercube_has_one_point_in_each_part_of_each_range():
    design = latin_hypercube({"sigma": (0.5, 1), "n_agents": (11, 20)}, 10)
    assert sorted((design["sigma"] - 0.5) // 0.05) == list(range(10))
    assert sorted(design["n_agents"]) == list(range(11, 21))


def test_more_sobol_samples_keep_the_earlier_points():
    assert_frame_equal(sobol(UNIT, 16).iloc[:40], sobol(UNIT, 8))
    assert not sobol(UNIT, 8, seed=1).equals(sobol(UNIT, 8))


def test_the_ishigami_function_has_its_known_indices():
    table = sobol(dict.fromkeys("xyz", (-np.pi, np.pi)), 1024).reset_index().assign(run=0)
    table["f"] = table.eval("sin(x) + 7 * sin(y) ** 2 + 0.1 * z ** 4 * sin(x)")
    found = sensitivity(table, "f")
    x, y, xz = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    for kind, variances in {"first": [x, y, 0], "total": [x + xz, y, xz]}.items():
        exact = np.array(variances) / (x + y + xz)
        assert found[kind].tolist() == pytest.approx(exact, abs=0.03)
        assert (found[f"{kind}_low"] < exact).all()
        assert (exact < found[f"{kind}_high"]).all()
        assert (found[f"{kind}_high"] - found[f"{kind}_low"] < 0.25).all()
    assert_frame_equal(sensitivity(table, "f"), found)


def independent_samples(size, rng):
    """Saltelli's design on plain random points, for x + 2y, whose indices are 0.2 and 0.8."""
    (xa, ya), (xb, yb) = rng.normal(size=(2, 2, size))
    points = {"A": xa + 2 * ya, "B": xb + 2 * yb, "x": xb + 2 * ya, "y": xa + 2 * yb}
    table = pd.DataFrame(points).rename_axis(index="sample", columns="point").stack()
    return table.index.to_frame(index=False).assign(run=0, f=table.to_numpy())


def test_the_intervals_cover_the_true_indices_95_times_in_100():
    rng = np.random.default_rng(0)
    found = pd.concat(sensitivity(independent_samples(128, rng), "f") for _ in range(150))
    exact = found["parameter"].map({"x": 0.2, "y": 0.8})
    for kind in ("first", "total"):
        low, high = found[f"{kind}_low"], found[f"{kind}_high"]
        assert exact.between(low, high).mean() == pytest.approx(0.95, abs=0.035)
        spread = found.groupby("parameter")[kind].std()
        widths = (high - low).groupby(found["parameter"]).mean()
        assert widths.tolist() == pytest.approx((2 * 1.96 * spread).tolist(), rel=0.15)


def test_the_intervals_do_not_depend_on_how_many_resamples_are_held_at_once(monkeypatch):
    table = independent_samples(8, np.random.default_rng(0))
    expected = sensitivity(table, "f")
    monkeypatch.setattr(designs, "_VALUES_AT_ONCE", 70)
    assert_frame_equal(sensitivity(table, "f"), expected)


def test_a_design_is_crossed_with_a_grid_and_resumes(tmp_path):
    def result(model):
        return model.sigma if model.rewiring == "none" else model.rho

    grid = {"rewiring": ["none", "random"], "max_steps": 0, "model_reporters": {"y": result}}
    options = {"design": sobol(UNIT, 32), "workers": 1, "out": tmp_path, "progress": False}
    table = sweep(NeighborhoodDW, grid, 1, **options)
    found = sensitivity(table, "y")
    assert found[["rewiring", "parameter"]].to_numpy().tolist() == [
        [rewiring, name] for rewiring in ("none", "random") for name in UNIT
    ]
    assert found["total"].tolist() == pytest.approx([1, 0, 0, 0, 1, 0], abs=0.15)
    assert_frame_equal(sweep(NeighborhoodDW, grid, 1, **options), table)
    with pytest.raises(InputError, match="missing at some points"):
        sensitivity(table[1:], "y")


def test_any_table_is_a_design():
    design = pd.DataFrame({"epsilon": [0.1, 0.2], "zeta": [0.2, 0.4]})
    table = sweep(NeighborhoodDW, {"max_steps": 1}, 1, design=design, workers=1, progress=False)
    assert_frame_equal(table[list(design)], design)


@pytest.mark.parametrize(
    ("ranges", "samples", "message"),
    [
        (UNIT, 100, "power of 2"),
        ({"sigma": (0, 1)}, 8, "2 or more"),
        (UNIT | {"rho": (1, 0)}, 8, "a low and a high"),
        (UNIT | {"rho": 0.5}, 8, "a low and a high"),
        (UNIT | {"rho": (0, 2)}, 8, "between 0 and 1"),
    ],
)
def test_bad_designs(ranges, samples, message):
    with pytest.raises(InputError, match=message):
        sobol(ranges, samples)
