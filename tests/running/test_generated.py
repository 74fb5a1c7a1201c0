"""Verbs that no one would think of, compiled and in Python."""

import math
import statistics
import warnings

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from running.both_ways import SMALL, assert_same

from nbcm_mesa import NeighborhoodDW, NeighborhoodHK, OpinionAgent

LEAVES = st.sampled_from(
    [
        *("self.opinion", "other.opinion", "self.epsilon", "len(other.neighbors)", "self.count"),
        *("other.note", "self.unique_id", "self.model.steps", "0", "2", "0.3", "True"),
        *("self.random.random()", "self.rng.normal()", "self.random.randint(-2, 2)"),
        *("other.neighborhood_opinion()", "self.is_tied_to(other)", "sum(self.memory)"),
    ]
)
FORMS = [
    *("({} + {})", "({} - {})", "({} * {})", "({} / (abs({}) + 1))", "({} % 3 + {} // 2)"),
    *("min({}, {})", "max({}, {})", "({} if {} > 0.5 else 1)", "({} or {})", "({} < {})"),
    *("(round({}, 2) + {} ** 2)", "math.tanh({} - {})", "sorted([{}, 0.5, {}])[1]"),
    "sum(x.opinion * {} for x in other.neighbors if x.opinion > {})",
    "statistics.fmean([{}, {}, *self.memory])",
    "max((x.note + {} for x in self.neighbors), default={})",
]
NUMBERS = st.recursive(
    LEAVES,
    lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner),
    max_leaves=5,
)
CLASS = """
class Generated(OpinionAgent):
    def __init__(self, model):
        super().__init__(model)
        self.count, self.note, self.memory = 0, 0, []

    def accepts(self, other):
        return {} > 0.4 or super().accepts(other)

    def compromise(self, others):
        other = others[-1]
        self.count += 1
        self.note = {} % 7
        self.memory = self.memory[-2:] + [other.opinion]
        return (super().compromise(others) + {} % 1) / 2

    def rejects(self, other):
        return {} < 0.5 and super().rejects(other)
"""


@pytest.mark.slow
@settings(max_examples=12, suppress_health_check=list(HealthCheck))
@given(st.sampled_from([NeighborhoodDW, NeighborhoodHK]), st.tuples(*[NUMBERS] * 4))
def test_a_generated_class_gives_pythons_run(cls, numbers):
    scope = {"__name__": "user", "OpinionAgent": OpinionAgent}
    exec(CLASS.format(*numbers), scope := scope | {"math": math, "statistics": statistics})
    outcomes = []
    for path in (False, True):
        with warnings.catch_warnings(action="ignore"):
            model = cls(**SMALL, agent_class=scope["Generated"], compile=path)
            try:
                model.run_model()
            except (TypeError, ValueError) as error:
                outcomes.append(repr(error))
            else:
                outcomes.append(model)
    if isinstance(outcomes[0], str):
        assert outcomes[0] == outcomes[1]
    else:
        assert_same(*outcomes)
