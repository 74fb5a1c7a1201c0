"""From the waves as given to periods, and what is done about their gaps."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from nbcm_mesa import InputError, Notice
from nbcm_mesa.fitting.panel import read_panel

pytestmark = pytest.mark.filterwarnings("ignore:Wave:nbcm_mesa.Notice")

RING = nx.cycle_graph("abcde")
ANSWERS = dict(zip("abcde", [1, 2, 3, 4, 5], strict=True))
NAN = np.nan


def period_of(first, second, levels=5, **reading):
    return read_panel([first, second], reading, levels).periods[0]


def named(period, pairs):
    return {"".join(str(period.network.labels[end]) for end in pair) for pair in pairs}


def fates(period):
    change = period.observed()
    return [named(period, pairs) for pairs in (change.kept, change.cut, change.made)]


def test_people_are_matched_by_label_in_any_order():
    later = nx.Graph(["ed", "dc", "cb", "bd", "ae"])
    period = period_of((RING, ANSWERS), (later, [1, 1, 3, 5, 5]))
    assert period.after.tolist() == [1, 1, 0.5, 0, 0]
    assert fates(period) == [{"ae", "bc", "cd", "de"}, {"ab"}, {"bd"}]


@pytest.mark.parametrize(
    ("first", "second", "reading"),
    [
        ([1, 2, 3, 4, 5], [1] * 5, {}),
        ([0, 0.25, 0.5, 0.75, 1], [0] * 5, {}),
        ([-2, -1, 0, 1, 2], [-2] * 5, {"opinion_range": (-2, 2)}),
        (list("vwxyz"), ["v"] * 5, {"opinion_map": "v=1,w=2,x=3,y=4,z=5"}),
    ],
)
def test_all_waves_are_on_one_scale(first, second, reading):
    period = period_of((RING, first), (RING, second), **reading)
    assert period.before.tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert period.after.tolist() == [0] * 5


def test_a_start_fills_each_answers_interval_and_rounds_back_to_it():
    period, rng = period_of((RING, ANSWERS), (RING, ANSWERS)), np.random.default_rng(0)
    starts = np.array([period.start(rng) for _ in range(500)])
    assert starts.min(axis=0) == pytest.approx([0, 0.125, 0.375, 0.625, 0.875], abs=0.005)
    assert starts.max(axis=0) == pytest.approx([0.125, 0.375, 0.625, 0.875, 1], abs=0.005)
    assert (period.answers(starts) == period.before).all()


@pytest.mark.parametrize(
    "second",
    [
        (RING, [1, 2, 3, 4, None]),
        (RING, pd.Series(ANSWERS, dtype="Int64").mask(lambda x: x == 5)),
        (RING, {name: ANSWERS[name] for name in "abcd"}),
        (nx.path_graph("abcd"), [1, 2, 3, 4]),
    ],
)
def test_who_leaves_or_gives_no_answer_is_simulated_but_not_compared(second):
    with pytest.warns(Notice, match="simulated but not compared: 'e'"):
        period = period_of((RING, ANSWERS), second)
    assert len(period.network.edges) == 5
    assert fates(period) == [{"ab", "bc", "cd"}, set(), set()]
    end = period.simulated(np.full(5, 0.5), period.ties_before, np.random.default_rng(0))
    np.testing.assert_array_equal(end.after, [0.5, 0.5, 0.5, 0.5, NAN])


def test_a_missing_first_answer_is_someone_elses():
    period = period_of((RING, [0.1, 0.1, 0.9, 0.9, NAN]), (RING, [0.5] * 5), levels=None)
    rng = np.random.default_rng(0)
    assert {period.start(rng)[4] for _ in range(30)} == {0.1, 0.9}
    assert not period.answered[4]


def test_who_joins_counts_from_their_first_wave():
    larger = (nx.Graph([*RING.edges, "af"]), ANSWERS | {"f": 3})
    panel = read_panel([(RING, ANSWERS), larger, larger], {}, 5)
    assert [len(period.before) for period in panel.periods] == [5, 6]
    assert panel.fitted_periods == panel.periods[:1]
    assert "'f'" in panel.notes[3]


def test_who_was_absent_and_named_by_nobody_is_not_called_new():
    earlier = nx.union(RING, nx.empty_graph("f"))
    waves = [(earlier, ANSWERS), (nx.Graph([*RING.edges, "af"]), ANSWERS | {"f": 3})]
    told = read_panel(waves, {}, 5).notes[-1]
    assert "With no earlier answer or tie, so left out of this period: 'f'" in told


@pytest.mark.parametrize("later", [nx.path_graph("abc"), nx.complete_graph("abcde")])
def test_a_simulation_ends_with_as_many_ties_as_were_seen(later):
    later.add_nodes_from(RING)
    period = period_of((RING, ANSWERS), (later, ANSWERS))
    end = period.simulated(period.before, period.ties_before, np.random.default_rng(0))
    assert len(named(period, [*end.kept, *end.made])) == len(later.edges)
    assert not (len(end.cut) and len(end.made))


@pytest.mark.parametrize(
    ("direction", "expected"),
    [
        ("follows", [{"bc"}, {"ab"}, {"ba"}]),
        ("influences", [{"cb"}, {"ba"}, {"ab"}]),
        ("none", [{"ab", "bc"}, set(), set()]),
    ],
)
def test_a_turned_arrow_is_a_cut_and_a_new_tie(direction, expected):
    answers = {"a": 1, "b": 2, "c": 3}
    waves = (nx.DiGraph(["ab", "bc"]), answers), (nx.DiGraph(["ba", "bc"]), answers)
    assert fates(period_of(*waves, direction=direction)) == expected


@pytest.mark.parametrize("code", [9, -9])
@pytest.mark.parametrize("direction", ["follows", "none"])
def test_a_tie_with_a_code_for_no_answer_was_not_cut(tmp_path, code, direction):
    (tmp_path / "1.dat").write_text("0 1 0 0\n0 0 1 0\n0 0 0 1\n1 0 0 0\n")
    (tmp_path / "2.dat").write_text(f"0 1 0 0\n{code} 0 {code} {code}\n0 0 0 0\n1 0 0 0\n")
    waves = ((tmp_path / f"{wave}.dat", [1, 2, 3, 4]) for wave in (1, 2))
    period = period_of(*waves, missing=code, direction=direction)
    assert fates(period)[1] == {"34"}
    assert "12" in fates(period)[0]


CODED = np.array([[0, 1, 0, 0], [9, 0, 9, 9], [0, 0, 0, 1], [1, 0, 0, 0]])


def test_a_pair_that_is_unanswered_in_both_waves_counts_once():
    reading = {"missing_ties": 9, "direction": "follows"}
    assert "3 unanswered pairs" in read_panel([(CODED, [1, 2, 3, 5])] * 2, reading, 5).notes[-1]


def test_an_undeclared_code_in_the_ties_points_to_missing_ties(tmp_path):
    np.savetxt(file := tmp_path / "ties.dat", CODED, "%d")
    with pytest.raises(InputError, match=r"9 could mean no answer.*missing_ties"):
        read_panel([(file, [1, 2, 3, 5])] * 2, {}, 5)
    with pytest.warns(Notice, match=r"9 could mean no answer.*missing_ties"):
        read_panel([(CODED, [1, 2, 3, 5])] * 2, {}, 5)


@pytest.mark.parametrize("form", ["table", "list", "graph"])
def test_ties_and_answers_may_have_codes_of_their_own(tmp_path, form):
    """9 is an answer, but no tie. 1 is a tie, but no answer."""
    ties = ["0 1 0 0\n0 0 1 0\n0 0 0 1\n1 0 0 0\n", "0 1 0 0\n9 0 9 9\n0 0 0 0\n1 0 0 0\n"]
    answers, waves = [9, 5, 7, 1], []
    for number, text in enumerate(ties):
        (file := tmp_path / f"{number}.dat").write_text(text)
        wave = {"network": file, "opinions": answers if form == "list" else "column:x"}
        if form == "table":
            wave["nodes"] = pd.DataFrame({"id": [1, 2, 3, 4], "x": answers})
        elif form == "graph":
            wave["network"] = nx.from_numpy_array(np.loadtxt(file), create_using=nx.DiGraph)
            nx.set_node_attributes(wave["network"], dict(enumerate(answers)), "x")
        waves.append(wave)
    codes = {"missing_ties": 9, "missing_answers": "1,-9"}
    period = period_of(*waves, levels=3, opinion_range=(5, 9), direction="follows", **codes)
    np.testing.assert_array_equal(period.before, [1, 0, 0.5, NAN])
    assert [len(pairs) for pairs in fates(period)] == [1, 0, 0]


@pytest.mark.parametrize("code", [9, -9])
def test_a_code_in_another_column_of_the_ties_hides_no_pair(tmp_path, code):
    """Closeness is asked only about friends, so it has the code wherever there is no tie."""
    for wave, values in enumerate([(1, 0, 1, 1), (0, 1, 1, code)]):
        ties = pd.DataFrame({"from": list("aabc"), "to": list("bcca"), "tie": values})
        ties["closeness"] = np.where(ties["tie"] == 1, 2, code)
        ties.to_csv(tmp_path / f"{wave}.csv", index=False)
    waves = ((tmp_path / f"{wave}.csv", [1, 2, 3]) for wave in (0, 1))
    period = period_of(*waves, missing=code, direction="follows")
    assert fates(period) == [{"bc"}, {"ab"}, {"ac"}]


def test_a_code_0_for_answers_does_not_hide_the_pairs_with_no_tie(tmp_path):
    (tmp_path / "1.csv").write_text("from,to,tie\na,b,1\na,c,0\nb,c,1\nc,a,1\n")
    (tmp_path / "2.csv").write_text("from,to,tie\na,b,0\na,c,1\nb,c,1\nc,a,9\n")
    waves = ((tmp_path / f"{wave}.csv", [1, 2, 3]) for wave in (1, 2))
    period = period_of(*waves, missing="0,9", direction="follows")
    assert fates(period) == [{"bc"}, {"ab"}, {"ac"}]


@pytest.mark.parametrize(
    ("answers", "levels", "doubt"),
    [
        ([0, 0.25, 0.5, 0.75, 1], None, "taken as exact. If the survey had 5 points"),
        ([0, 0.25, 0.5, 0.75, 1], 9, "scale of 9. If the survey had 5 points"),
        ([0, 0.25, 0.5, 0.75, 1], 5, ""),
        ([0.113, 0.52, 0.687, 0.74, 0.98], None, ""),
    ],
)
@pytest.mark.filterwarnings("ignore:All answers:nbcm_mesa.Notice")
def test_answers_on_a_coarser_scale_are_pointed_out(answers, levels, doubt):
    notes = " ".join(read_panel([(RING, answers), (RING, answers[::-1])], {}, levels).notes)
    assert doubt in notes
    assert ("evenly spaced" in notes) == bool(doubt)


def test_a_wave_that_is_given_twice_is_pointed_out():
    with pytest.warns(Notice, match="No answer changed.*No tie changed"):
        period_of((RING, ANSWERS), (RING, ANSWERS))
    changed = [(RING, ANSWERS), (nx.cycle_graph("acebd"), ANSWERS | {"a": 2})]
    assert "changed" not in read_panel(changed, {}, 5).notes[-1]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ((nx.cycle_graph("avwxy"), [1] * 5), "first has 'b', 'c', 'd', 'e'.*second has 'v', 'w'"),
        ((nx.cycle_graph("abcdE"), [1] * 5), "only the first has 'e', and only the second has 'E'"),
        ((RING, ANSWERS | {"z": 1}), "Wave 2: opinions names 'z'"),
        ((RING, dict.fromkeys("vwxyz", 1)), "Fewer than two of the network's people .'a'"),
        ((RING, [1, 2]), "a value for each of the 5 people"),
        ((RING, [1, 2, 3, 4, 9]), "between 1 and 5, but 'e' has 9"),
        ((RING, [1, 2, 3, 4, 4.5]), "those of 'e' do not"),
        ((RING, [1, None, 3, None, None]), "nothing to learn from"),
        ((RING, "uniform"), "must be data"),
        (("er:p=0.3", [1] * 50), "Give the observed network"),
        ({"network": RING, "opinion": ANSWERS}, "Did you mean 'opinions'"),
        (RING, "must be a pair"),
    ],
)
def test_waves_that_cannot_be_used(second, message):
    with pytest.raises(InputError, match=message):
        period_of((RING, ANSWERS), second)
