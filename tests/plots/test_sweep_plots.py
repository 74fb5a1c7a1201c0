import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from nbcm_mesa import InputError
from nbcm_mesa.plots import heat_map, lines

TABLE = pd.DataFrame(
    [(1, 0.2, 0, 2), (1, 0.2, 1, 4), (1, 0.1, 0, 5), (1, 0.1, 1, 9), (0, 0.1, 0, 1)],
    columns=["sigma", "epsilon", "run", "clusters"],
)


def new_axes():
    return Figure().add_subplot()


def test_lines_are_means_with_bands_of_one_standard_error():
    ax = new_axes()
    assert lines(TABLE, "epsilon", "clusters", by="sigma", ax=ax) is ax
    assert [line.get_label() for line in ax.lines] == ["σ = 0", "σ = 1"]
    assert ax.lines[1].get_xydata().tolist() == [[0.1, 7], [0.2, 3]]
    band = {tuple(point) for point in ax.collections[1].get_paths()[0].vertices.tolist()}
    assert band == {(0.1, 5), (0.1, 9), (0.2, 2), (0.2, 4)}


def test_pooling_over_an_idle_parameter_leaves_the_band_as_it_was():
    table = pd.concat([TABLE.assign(zeta=zeta) for zeta in range(9)]).query("sigma == 1")
    ax = lines(table, "epsilon", "clusters", ax=new_axes())
    band = {tuple(point) for point in ax.collections[0].get_paths()[0].vertices.tolist()}
    assert band == {(0.1, 5), (0.1, 9), (0.2, 2), (0.2, 4)}


@pytest.mark.parametrize("is_cleared", [False, True])
def test_a_redrawn_heat_map_has_one_colorbar_which_shows_the_new_values(is_cleared):
    ax = heat_map(TABLE, "epsilon", "sigma", "clusters", new_axes())
    if is_cleared:
        ax.clear()
    heat_map(TABLE.assign(tens=10 * TABLE["clusters"]), "epsilon", "sigma", "tens", ax)
    _, bar = ax.figure.axes
    assert (bar.get_ylabel(), bar.get_ylim()) == ("tens", (10, 70))


def test_a_stopped_run_stays_in_the_mean_over_time():
    rows = [(0, 1, 0, 4), (0, 1, 1, 1), (1, 2, 0, 6), (1, 2, 1, 5), (1, 2, 2, 3)]
    table = pd.DataFrame(rows, columns=["run", "steps", "step", "clusters"]).assign(sigma=0)
    assert list(lines(table, "step", "clusters", ax=new_axes()).lines[0].get_ydata()) == [5, 3, 2]
    assert list(lines(table, "sigma", "clusters", ax=new_axes()).lines[0].get_ydata()) == [2]


def test_each_sigma_has_its_own_color_in_any_company():
    def colors(sigmas):
        table = pd.DataFrame({"sigma": sigmas, "epsilon": 0.1, "clusters": 1})
        ax = lines(table, "epsilon", "clusters", "sigma", new_axes())
        return [np.array(to_rgb(line.get_color())) for line in ax.lines]

    five = colors([0, 0.25, 0.5, 0.75, 1])
    np.testing.assert_equal(colors([0.5, 0.6, 1])[::2], five[2::2])
    np.testing.assert_equal(colors([1]), five[4:])
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(five, 2)) > 0.3


def test_text_is_drawn_as_it_stands():
    table = pd.DataFrame({"network": [r"$\bad$", "karate"], "rule": ["_mine", None], "y": [1, 2]})
    ax = lines(table, "network", "y", "rule", new_axes())
    ax.figure.draw_without_rendering()
    assert [label.get_text() for label in ax.get_xticklabels()] == [r"\$\bad\$", "karate"]
    assert [text.get_text().strip() for text in ax.get_legend().texts] == ["_mine", "none"]


def test_a_heat_map_has_each_cells_mean_in_its_place():
    ax = heat_map(TABLE, "epsilon", "sigma", "clusters", new_axes())
    assert ax.collections[0].get_array().tolist() == [[1, None], [7, 3]]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0.1", "0.2"]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["0", "1"]


@pytest.mark.parametrize(
    ("table", "y", "message"),
    [
        (TABLE, "cluster", "Did you mean 'clusters'"),
        (TABLE.assign(state="consensus"), "state", "numbers"),
        (TABLE[:0], "clusters", "no rows"),
    ],
)
def test_what_cannot_be_drawn(table, y, message):
    with pytest.raises(InputError, match=message):
        lines(table, "epsilon", y, ax=new_axes())
