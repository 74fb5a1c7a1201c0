"""The figures for print that a sweep writes on request, and the layout that its sheets share."""

import re
import xml.etree.ElementTree as ET
from itertools import product
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from typer.testing import CliRunner

from nbcm_mesa import InputError, Notice
from nbcm_mesa.cli import app
from nbcm_mesa.plots.sheets import notes, print_figure, print_style, screen_figure
from nbcm_mesa.sweeps import contrast, report_files
from nbcm_mesa.sweeps.print_figures import print_files
from nbcm_mesa.sweeps.report_panels import contrast_panel, grid_panels
from nbcm_mesa.sweeps.study_file import figure_formats

SERIES = pd.DataFrame(
    [
        (sigma, epsilon, run, 1, step, sigma + epsilon * step + run)
        for sigma, epsilon, run, step in product([0, 0.5, 1], [0.1, 0.2, 0.3], range(3), range(2))
    ],
    columns=["sigma", "epsilon", "run", "steps", "step", "variance"],
)
RUNS = SERIES.query("step == 1 and epsilon == 0.1").drop(columns=["step", "steps"])


def texts(path):
    return [x.text for x in ET.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def names(folder):
    return sorted(path.name for path in Path(folder, "plots/print").iterdir())


def test_a_figure_fits_a_column_with_letters_and_with_legends_off_its_curves():
    panels = list(grid_panels(SERIES, ["epsilon", "sigma"], "variance").values())
    with print_style():
        (figure := print_figure(panels, notes(panels))).draw_without_rendering()
    grid = figure.axes[:3]
    assert figure.get_figwidth() * 25.4 == pytest.approx(85)
    assert [ax.get_title("left") for ax in grid] == ["(a)", "(b)", "(c)"]
    for ax in grid[::2]:
        box = ax.get_legend().get_window_extent()
        assert not box.count_overlaps([other.bbox for other in figure.axes])
        assert ax.bbox.x0 - 5 <= box.x0 < box.x1 <= figure.bbox.x1


def test_over_time_each_line_has_its_two_parameters_dashes_and_color():
    grid_panels(SERIES, ["epsilon", "sigma"], "variance")["series"].draw(ax := Figure().subplots())
    key = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    drawn = [line for line in ax.lines if len(line.get_ydata())]
    assert len({(line.get_color(), line.get_linestyle()) for line in drawn}) == 9
    for line in drawn:
        first, last = line.get_ydata()  # σ + 1, and ε more
        assert line.get_color() == key[f"σ = {first - 1:g}"].get_color()
        assert line.get_linestyle() == key[f"ε = {last - first:g}"].get_linestyle()


def colors(panel):
    """The color of each entry in the legend, by the value that it names."""
    panel.draw(ax := Figure().subplots())
    lines = [x[0] if isinstance(x, tuple) else x for x in ax.get_legend_handles_labels()[0]]
    values = [text.get_text().split()[-1] for text in ax.get_legend().texts]
    return dict(zip(values, (to_hex(x.get_color()) for x in lines), strict=True))


@pytest.mark.parametrize("count", [4, 9])
def test_a_color_means_one_value_in_all_panels_and_in_the_contrast(count):
    cells = product(["none", "random", "homophilic"], range(count), range(2), range(2))
    table = pd.DataFrame(cells, columns=["rewiring", "epsilon", "run", "step"])
    table = table.assign(steps=1, variance=table.index**2)
    grid = grid_panels(table, ["epsilon", "rewiring"], "variance")
    panels = [grid["lines"], grid["series"]]
    for rows in (table.query("step == 1").drop(columns="step"), table):
        panels.append(contrast_panel(contrast(rows, "variance", {"rewiring": "none"}), rows))
    for value, color in (("random", "#e69f00"), ("homophilic", "#009e73")):
        assert [colors(panel)[value] for panel in panels] == [color] * 4
    assert ("Of the 9 values of ε, 3 are" in notes(panels)) == (count == 9)
    assert "(c), (d) Mean differences of 2 pairs of runs" in notes(panels)


def test_a_sheet_has_one_legend_beside_its_panels():
    panel = grid_panels(SERIES, ["epsilon", "sigma"], "variance")["series"]
    (figure := screen_figure([panel] * 2, "")).draw_without_rendering()
    (legend,) = figure.legends
    assert (len(legend.texts), [ax.get_legend() for ax in figure.axes]) == (6, [None, None])
    assert legend.get_window_extent().x0 > figure.axes[1].bbox.x1


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (RUNS, "Means of 3 runs. Bands are ±1 standard error."),
        (RUNS.astype({"sigma": str}), "Means of 3 runs. Bars are ±1 standard error."),
        (RUNS.assign(variance=[None, *range(8)]), "Means of 2 to 3 runs. Bands are"),
        (RUNS.query("run == 0"), "Single runs."),
    ],
)
def test_the_caption_says_what_is_averaged(table, note):
    assert grid_panels(table, ["sigma"], "variance")["lines"].note.startswith(note)


def test_the_caption_says_which_runs_are_left_out_and_what_is_of_one_tick():
    table = SERIES.assign(converged=SERIES["run"] > 0, jumps=0)
    table["settled_at"] = table["variance"].where(table["converged"])
    table["modularity"] = table["variance"].where(table["step"] > 0)
    settled = grid_panels(table, ["epsilon", "sigma"], "settled_at")
    assert list(settled) == ["lines", "heat_map"]
    assert "27 runs, 9 ended without settling. Runs that did not" in settled["lines"].note
    assert "last tick alone" in grid_panels(table, ["sigma"], "jumps")["lines"].note
    assert "of up to 9 runs" in grid_panels(table, ["sigma"], "modularity")["series"].note


def test_text_stays_text_and_any_result_gets_a_file_of_its_own(tmp_path):
    table = RUNS.rename(columns={"variance": "../$ up$"}).assign(**{"..?$ UP$": 1, "none": None})
    report_files.write_report(table, tmp_path, None, ["svg", "pdf"])
    stems = ["_____UP__", "_____up_"]
    assert names(tmp_path) == [*(x + y for x in stems for y in (".pdf", ".svg")), "captions.txt"]
    assert "../$ up$" in texts(tmp_path / "plots/print/_____up_.svg")
    pdf = (tmp_path / "plots/print/_____up_.pdf").read_bytes()
    assert set(re.findall(rb"/Subtype /(\w*Type\d)", pdf)) == {b"Type0", b"CIDFontType2"}
    assert sorted(path.name for path in print_files(tmp_path)) == names(tmp_path)


def test_a_request_with_nothing_to_draw_is_told_so(tmp_path):
    with pytest.warns(Notice, match="no figures"):
        report_files.write_report(RUNS.query("sigma == 0"), tmp_path, None, ["pdf"])


def test_formats():
    assert figure_formats("PDF, .svg,pdf") == figure_formats(["pdf", "svg"]) == ("pdf", "svg")
    assert figure_formats("none") == ()
    for wrong in ("eps", True, ["pdf", "none"]):
        with pytest.raises(InputError, match="figures must be pdf, svg, png"):
            figure_formats(wrong)


@pytest.mark.slow
def test_the_flag_overrides_the_study_and_only_our_own_figures_go(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.toml").write_text(
        'runs = 2\nfigures = "pdf"\nbaseline = {sigma = 1}\n[vary]\nsigma = [0, 1]\n'
        '[model]\nmax_steps = 2\ntopics = 2\nmeasures = "alignment"'
    )

    def sweep(*flags):
        words = ["sweep", "study.toml", "--out", "out", "--workers", "1", *flags]
        CliRunner().invoke(app, words, catch_exceptions=False)

    with pytest.raises(InputError, match="not 'eps'"):
        sweep("--figures", "eps")
    assert not Path("out").exists()
    sweep()
    assert {"alignment.pdf", "alignment-contrast.pdf", "captions.txt"} <= set(names("out"))
    Path("out/plots/print/alignment-mine.pdf").touch()
    sweep("--figures", "svg")
    assert [x for x in names("out") if x.endswith(".pdf")] == ["alignment-mine.pdf"]
    assert any(
        x.startswith("Means of 2 runs. Bands") for x in texts("out/plots/print/alignment.svg")
    )
    sweep("--figures", "none")
    assert names("out") == ["alignment-mine.pdf"]
