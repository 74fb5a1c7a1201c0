"""Each example reduces to a known case at its limit, and its mechanism changes the outcome."""

import re
import runpy
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from helpers import assert_same_state, finished, ties

from nbcm_mesa import NeighborhoodDW, NeighborhoodHK

EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"
SHORT = {"network": "er:degree=8", "max_steps": 60, "measures": "none", "rng": 1}
VARIANTS = {
    "open minds": ("open_minds", "MixedMinds", {"hub_power": 0}, "open_share", 0, 0.5),
    "hubs": ("open_minds", "MixedMinds", {"open_share": 0}, "hub_power", 0, 2),
    "reach": ("wider_neighborhoods", "WiderNeighborhoods", {}, "reach", 1, 2),
    "topics": ("two_topics", "TwoTopics", {}, "salience", 0, 0.5),
    "groups": ("group_meetings", "GroupMeetings", {}, "group_size", 2, 4),
    "fright": ("epidemic", "Epidemic", {}, "fright", 0, 0.02),
    "closure": ("friends_of_friends", "TriadicClosure", {}, "closure", 0, 1),
    "feed": ("feed", "Curated", {}, "bias", 0, 1),
}


def example(file, name):
    return runpy.run_path(str(EXAMPLES / f"{file}.py"))[name]


@pytest.mark.parametrize("variant", VARIANTS)
def test_stock_at_the_limit_and_not_beyond(variant):
    file, name, fixed, parameter, limit, beyond = VARIANTS[variant]
    cls, stock = example(file, name), finished(NeighborhoodDW(**SHORT))
    assert_same_state(finished(cls(**fixed, **{parameter: limit}, **SHORT)), stock)
    changed = finished(cls(**fixed, **{parameter: beyond}, **SHORT))
    assert abs(changed.opinions - stock.opinions).max() > 0.01
    assert ties(changed) != ties(stock)


def test_caution_curbs_the_epidemic():
    cls, start = example("epidemic", "Epidemic"), {**SHORT, "opinions": 1, "max_steps": 200}
    assert not finished(cls(protection=1, **start)).ill - set(range(10))
    assert len(finished(cls(protection=0, **start)).ill) > 25


def test_the_second_topic_moves_by_the_old_values_of_both():
    cls = example("two_topics", "TwoTopics")
    m = cls(salience=0.5, network=nx.path_graph(2), epsilon=1, rng=1)
    a, b = m.agents.get("second")
    m.step()
    assert m.agents.get("second") == pytest.approx([0.7 * a + 0.3 * b, 0.7 * b + 0.3 * a])


def test_friedkin_johnsen_has_its_closed_form_when_all_are_heard():
    start = {"network": "karate", "rewiring": "none", "max_steps": 250, "patience": 0, "rng": 1}
    start |= {"agent_class": example("friedkin_johnsen", "Anchored"), "measures": "none"}
    m = NeighborhoodHK(**start, epsilon=1)
    influence = nx.to_numpy_array(m.to_networkx(), weight=None)
    influence /= influence.sum(axis=1, keepdims=True)
    expected = np.linalg.solve(np.eye(34) - 0.9 * influence, 0.1 * m.opinions)
    assert finished(m).opinions == pytest.approx(expected, abs=1e-9)
    assert finished(NeighborhoodHK(**start, epsilon=0.1)).opinions.std() > 2 * expected.std()


def test_repulsion():
    rule = example("repulsion", "repelled_beyond")
    start = {"sigma": 1, "rewiring": "none", "rng": 1}
    classic = finished(NeighborhoodDW(**start, epsilon=0.2))
    never, often = (
        finished(NeighborhoodDW(**start, epsilon=1, compromise=rule(threshold)))
        for threshold in (1, 0.3)
    )
    assert never.compiled
    assert_same_state(never, classic)
    assert np.median(abs(often.opinions - 0.5)) > 0.45 > np.median(abs(classic.opinions - 0.5))


@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("*.py")), ids=lambda file: file.stem)
def test_examples_are_short_and_use_public_names(file):
    text = file.read_text(encoding="utf-8")
    assert len(text.splitlines()) <= 60
    assert not re.search(r"\._[a-z]|from nbcm_mesa\.", text)
