"""Several groups in one fit: as a dictionary, in a study file, and by a group column."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from nbcm_mesa import InputError, NeighborhoodDW, Notice
from nbcm_mesa.fitting.panel import read_panel
from nbcm_mesa.fitting.periods import side_by_side
from nbcm_mesa.fitting.prediction import FITTED, UNCHANGED, score
from nbcm_mesa.fitting.procedure import Study
from nbcm_mesa.fitting.simulating import ForecastJob, observed_summaries
from nbcm_mesa.fitting.study_file import read_study

pytestmark = pytest.mark.filterwarnings("ignore::nbcm_mesa.Notice")

PARAMETERS = {"sigma": (0, 1), "ticks": 5}


def waves_of(size, count=2):
    rng = np.random.default_rng(size)
    return [
        (nx.circulant_graph(size, [1, step + 2]), rng.integers(1, 6, size)) for step in range(count)
    ]


GROUPS = {"5a": waves_of(8), "5b": waves_of(11)}


def long_tables(column="class", is_renumbered=False):
    """The waves of `GROUPS`, each with one table of ties and one of people."""
    waves = []
    for number in range(2):
        ties, people = [], []
        for place, (name, own) in enumerate(GROUPS.items()):
            (graph, answers), first = own[number], 100 * place * is_renumbered
            ties += [(name, first + i, first + j) for i, j in graph.edges]
            people += [(name, first + i, answer) for i, answer in enumerate(answers)]
        ties = pd.DataFrame(ties, columns=[column, "source", "target"])
        waves.append({
            "network": ties.drop(columns=column) if is_renumbered else ties,
            "nodes": pd.DataFrame(people, columns=[column, "id", "answer"]),
            "opinions": "column:answer",
        })  # fmt: skip
    return waves


def assert_is_the_groups(panel):
    assert panel.groups == ["5a", "5b"]
    expected = observed_summaries([read_panel(x, {}, 5).periods[0] for x in GROUPS.values()])
    assert observed_summaries(panel.periods) == pytest.approx(expected)


@pytest.mark.parametrize("is_renumbered", [False, True])
@pytest.mark.parametrize("column", ["class", "unit"])
def test_a_group_column_gives_the_same_as_a_dictionary(column, is_renumbered):
    assert_is_the_groups(read_panel(GROUPS, {}, 5))
    assert_is_the_groups(read_panel(long_tables(column, is_renumbered), {}, 5, column))


def test_both_forms_of_a_study_file(tmp_path):
    def study(top, waves):
        lines = [top, "levels = 5", "[model]", "ticks = 5", "[ranges]", "sigma = [0, 1]"]
        for number, (wave, group) in enumerate(waves):
            lines += ["[[wave]]", 'opinions = "column:answer"', f'group = "{group}"' * bool(group)]
            for key in "network", "nodes":
                table = wave[key][wave[key]["class"] == group] if group else wave[key]
                table.to_csv(tmp_path / f"{key}{number}.csv", index=False)
                lines.append(f'{key} = "{key}{number}.csv"')
        (tmp_path / "fit.toml").write_text("\n".join(lines))
        return read_study(tmp_path / "fit.toml")

    waves = long_tables()
    assert_is_the_groups(study('group_by = "class"', [(wave, "") for wave in waves]).panel)
    apart = study('nuisance = "none"', [(wave, name) for wave in waves for name in GROUPS])
    assert_is_the_groups(apart.panel)
    assert not apart.arguments.nuisance
    with pytest.raises(InputError, match="number 2 needs a group too"):
        study("", zip(waves, ["5a", ""], strict=True))


def test_ties_across_groups_are_left_out_with_a_notice():
    waves = long_tables(is_renumbered=True)
    waves[1]["network"].loc[99] = 0, 100
    with pytest.warns(Notice, match="Wave 2: 1 tie across groups left out"):
        assert_is_the_groups(read_panel(waves, {}, 5, "class"))


def test_within_alone_is_still_one_network():
    with pytest.warns(Notice, match="give that column as group_by"):
        [period] = read_panel(long_tables(), {"within": "class"}, 5).periods
    assert len(period.before) == 19


def test_no_simulated_tie_joins_two_groups():
    study = Study(NeighborhoodDW, GROUPS, PARAMETERS | {"zeta": 0}, 5)
    values = {"sigma": 1, "nuisance.turnover": 3}
    job = ForecastJob(study.arguments, study.simulations.job.starts, 0, [values])
    ties = job.whole.pairs(np.array(job.run([0]).rows["next ties"][0].as_py()))
    assert len(ties) == 2 * 8 + 2 * 11
    assert ((ties < 8).sum(axis=1) != 1).all()


def test_a_forecasts_errors_are_means_over_the_people_of_all_groups():
    def errors(period):
        table = score(period, {FITTED: ([period.after], [period.last_ties])})
        return table.loc[UNCHANGED, ["answer_error", "tie_error"]].to_numpy()

    first, second = periods = read_panel(GROUPS, {}, 5).periods
    expected = (8 * errors(first) + 11 * errors(second)) / 19
    assert errors(side_by_side(periods)) == pytest.approx(expected)


def test_each_group_with_three_waves_holds_out_its_last():
    panel = read_panel({1: waves_of(12, 4), 2: waves_of(9), 3: waves_of(10, 3)}, {}, 5)
    assert panel.is_fitted == [True, True, False, True, True, False]
    assert panel.is_predicted == [False, False, True, False, False, True]
    assert read_panel(GROUPS, {}, 5).is_predicted == [True, True]


def test_all_groups_are_on_one_scale():
    lowest = [(graph, [1] * 8) for graph, _ in GROUPS["5a"]]
    assert (read_panel(GROUPS | {"5a": lowest}, {}, 5).periods[0].before == 0).all()


def test_remarks_on_many_groups_make_one_notice():
    groups = {f"class {size}": [waves_of(size)[0]] * 2 for size in range(10, 20)}
    with warnings.catch_warnings(record=True, action="always") as caught:
        panel = read_panel(groups, {}, 5)
    [told] = [str(warning.message) for warning in caught]
    assert told.startswith("Waves 1 and 2 of 'class 10'")
    assert told.endswith("9 more such remarks.")
    assert sum("No tie changed" in note for note in panel.notes) == 10


def with_class(number, rows, value):
    waves = long_tables(is_renumbered=True)
    waves[number]["nodes"].loc[rows, "class"] = value
    return waves


@pytest.mark.parametrize(
    ("waves", "group_by", "message"),
    [
        ({}, None, "one or more groups"),
        ({1: GROUPS["5a"], "1": GROUPS["5b"]}, None, "a name of its own"),
        (GROUPS | {"5c": waves_of(8, 1)}, None, "Group '5c': A panel is a list of two or more"),
        (GROUPS | {"5c": [(nx.path_graph(3), [1])] * 2}, None, "Wave 1 of '5c': opinions must"),
        (GROUPS, "class", "in groups already"),
        (long_tables(), 3, "must name a column"),
        (long_tables(is_renumbered=True), "clas", "Wave 1: Unknown column 'clas'. Did you mean"),
        (long_tables(), None, "start again in each 'class'.*give their column as group_by"),
        (long_tables(), "clas", "Wave 1: .*group_by.*'clas'.*'class'"),
        (with_class(1, [2], None), "class", "Wave 2: 'class' is blank for '2'"),
        (with_class(1, range(8), "6a"), "class", "'5a' is only in wave 1"),
    ],
)
def test_groups_that_cannot_be_used(waves, group_by, message):
    with pytest.raises(InputError, match=message):
        read_panel(waves, {}, 5, group_by)
