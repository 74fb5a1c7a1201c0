"""Where compiled code and Python could part ways, and when and how a model is compiled."""

import collections
import signal
import subprocess
import sys
import threading
import traceback

import cloudpickle
import numpy as np
import pytest
from helpers import finished
from jit.both_ways import SMALL, assert_same, both_ways

from nbcm_mesa import NeighborhoodDW, Notice, OpinionAgent, RuleError, sweep
from nbcm_mesa.compiler import cache
from nbcm_mesa.jit import lookup, policy

BOUND, LOG = 0.1, []


@pytest.fixture
def compilations(monkeypatch):
    count, compile_program = [], lookup.compile_program
    monkeypatch.setattr(
        lookup, "compile_program", lambda *x: count.append(1) or compile_program(*x)
    )
    return count


@pytest.fixture
def impatient(monkeypatch):
    """Any time in Python counts as real time."""
    monkeypatch.setattr(policy, "_SECONDS_TO_COMPILE", 0)


def test_outside_values_are_read_at_run_time(compilations):
    global BOUND
    slack = 0

    class Reading(OpinionAgent):
        factor = 1

        def accepts(self, other):
            return self.distance_to(other) < (BOUND + slack) * self.factor + self.model.extra

    class Model(NeighborhoodDW):
        extra = 0

    def run(model):
        global BOUND
        nonlocal slack
        for BOUND, slack, Reading.factor, Model.extra in [(0.1, 0, 1, 0), (0, 0.2, 1.5, 0.1)]:  # noqa: B007
            model.advance(8)
        return model

    both_ways(Model, run, agent_class=Reading)
    assert len(compilations) == 1


class Sharing(OpinionAgent):
    def __init__(self, model):
        super().__init__(model)
        self.board, self.notes = model.board, model.notes

    def adopt(self, opinion):
        self.board[0] += opinion
        self.notes.append(self.pos)
        LOG.append(opinion)
        super().adopt((opinion + self.model.board[0] % 1) / 2)


class Board(NeighborhoodDW):
    def __init__(self, **arguments):
        self.board, self.notes = np.zeros(2), []
        LOG.clear()
        super().__init__(**arguments)


def test_what_agents_share_stays_shared_and_outside_lists_are_filled():
    model = both_ways(Board, agent_class=Sharing)
    assert all(agent.board is model.board and agent.notes is model.notes for agent in model.agents)
    assert len(LOG) == len(model.notes) > 20
    assert model.board[0] == pytest.approx(sum(LOG))


class Growing(OpinionAgent):
    wealth = 1

    def step(self):
        self.wealth *= 100


def test_whole_numbers_do_not_wrap(impatient):
    model = NeighborhoodDW(**SMALL, agent_class=Growing)
    model.advance(9)
    assert model.compiled
    with pytest.warns(Notice, match="line .*whole number"):
        model.run_model()
    assert set(model.agents.get("wealth")) == {100**25}


class Rounding(OpinionAgent):
    def step(self):
        if self.model.steps == 3 and self.pos % 2:
            self.opinion = max(round(-0.001 * self.opinion, 2), 0)  # which is −0.0


@pytest.mark.parametrize(
    "own",
    [
        {"opinions": [-0.0, 0.0, 1.0] * 10},
        {"agent_class": Rounding, "compromise": lambda own, other, rho: other},
    ],
)
def test_a_zero_keeps_its_sign(own):
    signs = [
        np.signbit(finished(NeighborhoodDW(**SMALL, **own, compile=x)).history().to_numpy())
        for x in (False, True)
    ]
    assert signs[0][4].any()
    np.testing.assert_array_equal(*signs)


class Careless(OpinionAgent):
    def step(self):
        self.share = 1 / (12 - self.model.steps)


def test_an_exception_is_pythons_own_at_the_users_line():
    models = [NeighborhoodDW(**SMALL, agent_class=Careless, compile=x) for x in (True, False)]
    for model in models:
        with pytest.raises(ZeroDivisionError) as caught:
            model.run_model()
        assert "1 / (12" in traceback.extract_tb(caught.tb)[-1].line
        assert model.steps == 11
    np.testing.assert_array_equal(*(model.opinions for model in models))


class Careful(OpinionAgent):
    def step(self):
        try:
            self.share = self.random.random() / (self.model.steps % 6)
        except ZeroDivisionError:
            self.share = 0.0


def test_a_tick_that_python_has_to_do_leaves_no_seam():
    both_ways(agent_class=Careful, measures="none")


class Hoarding(OpinionAgent):
    def __init__(self, model):
        super().__init__(model)
        self.seen = []

    def step(self):
        self.seen.extend(sum([0.5] * 20_000) * other.opinion for other in self.neighbors)
        self.seen = self.seen + [self.opinion] * 40


@pytest.mark.slow
def test_lists_may_outgrow_their_memory():
    both_ways(agent_class=Hoarding, measures="none")


@pytest.mark.slow
def test_attributes_can_be_set_from_python_at_any_time():
    class Anchored(OpinionAgent):
        anchor = None

        def adopt(self, opinion):
            super().adopt(opinion if self.anchor is None else self.anchor)

    def run(model):
        for anchor in (None, 1, 0.25, np.float64(0.5)):
            model.agents[3].anchor = anchor
            model.advance(5)
        return model

    both_ways(run=run, agent_class=Anchored)


def near(agent, other):
    return abs(agent.opinion - other.opinion) < 0.3


class Helped(OpinionAgent):
    def accepts(self, other):
        return near(self, other)


@pytest.mark.slow
def test_an_edit_to_a_helper_or_a_base_class_is_never_missed(monkeypatch):
    def run(model):
        model.advance(5)
        with monkeypatch.context() as patch:
            patch.setitem(globals(), "near", lambda agent, other: True)
            model.advance(5)
            patch.setattr(OpinionAgent, "rejects", lambda agent, other: agent.opinion > 0.5)
            model.advance(5)
        return finished(model)

    both_ways(run=run, agent_class=Helped, measures="none")


@pytest.mark.slow
def test_a_class_without_a_source_file_compiles_once_for_all_processes(tmp_path):
    source = "class Own(Base):\n def rejects(self, other):\n  return self.opinion > 0.731"
    exec(source, scope := {"Base": OpinionAgent, "__name__": "__main__"})
    (tmp_path / "class").write_bytes(cloudpickle.dumps(scope["Own"]))
    script = (
        "import pickle, sys, nbcm_mesa\n"
        "cls = pickle.load(open(sys.argv[1], 'rb'))\n"
        "print([nbcm_mesa.NeighborhoodDW(agent_class=cls, compile=x, measures='none').compiled"
        " for x in ('auto', True)])"
    )
    command = [sys.executable, "-c", script, tmp_path / "class"]
    printed = [subprocess.check_output(command, text=True).strip() for _ in range(2)]
    assert printed == ["[False, True]", "[True, True]"]


@pytest.mark.slow
def test_a_damaged_cache_is_passed_over(tmp_path, monkeypatch):
    monkeypatch.setenv("NBCM_CACHE_DIR", str(tmp_path))
    for _ in range(2):
        monkeypatch.setattr(cache, "_PROGRAMS", {})
        assert NeighborhoodDW(measures="none").compiled
        (file, *_) = tmp_path.glob("*.program")
        file.write_bytes(file.read_bytes()[:-9])


def test_a_sweep_compiles_a_class_once(compilations):
    class Biased(OpinionAgent):
        def accepts(self, other):
            return self.distance_to(other) < self.epsilon + self.model.bias

    class Model(NeighborhoodDW):
        def __init__(self, *, bias, **arguments):
            self.bias = bias
            super().__init__(agent_class=Biased, **arguments)

    parameters = {"bias": [0, 0.1, 1], "sigma": [0, 1], "max_steps": 5, "compile": True}
    assert len(sweep(Model, parameters, runs=1, workers=1)) == 6
    assert len(compilations) == 1


def test_auto_begins_in_python_and_changes_over(monkeypatch):
    class Shy(OpinionAgent):
        def accepts(self, other):
            return self.opinion > 0.123 and super().accepts(other)

    model = NeighborhoodDW(**SMALL, agent_class=Shy)
    model.advance(10)
    assert not model.compiled
    monkeypatch.setattr(policy, "_SECONDS_TO_COMPILE", 0)
    model.run_model()
    assert model.compiled
    assert_same(model, finished(NeighborhoodDW(**SMALL, agent_class=Shy, compile=False)))


class Chatty(OpinionAgent):
    def on_cut_off(self, by):
        print("cut")


def test_what_cannot_be_compiled_runs_in_python_with_one_notice(impatient, capsys):
    line = Chatty.on_cut_off.__code__.co_firstlineno + 1
    with pytest.warns(Notice, match=rf"test_hazards.py, line {line}: it calls print. Keep") as told:
        model = finished(NeighborhoodDW(**SMALL, agent_class=Chatty))
    assert (len(told), model.compiled) == (1, False)
    assert "cut" in capsys.readouterr().out
    with pytest.raises(RuleError, match=f"line {line}: it calls print"):
        NeighborhoodDW(agent_class=Chatty, compile=True)


def test_a_verb_that_may_change_nothing_is_questioned():
    class Tallying(OpinionAgent):
        asked = 0

        def rejects(self, other):
            self.asked += 1
            return super().rejects(other)

    with pytest.warns(Notice, match=r"line \d+: rejects changes an agent"):
        model = finished(NeighborhoodDW(**SMALL, agent_class=Tallying, compile=True))
    assert_same(model, finished(NeighborhoodDW(**SMALL, agent_class=Tallying, compile=False)))


@pytest.mark.slow
def test_reading_a_defaultdict_there_gets_its_own_advice():
    class Trusting(OpinionAgent):
        def __init__(self, model):
            super().__init__(model)
            self.trust = collections.defaultdict(float)

        def accepts(self, other):
            return self.trust[other.pos] < 1

    with pytest.warns(Notice, match=r"accepts changes an agent.* read it with get"):
        NeighborhoodDW(**SMALL, agent_class=Trusting, compile=True)


@pytest.mark.filterwarnings("error::nbcm_mesa.Notice")
def test_looking_up_a_key_is_no_change():
    class Biased(OpinionAgent):
        def __init__(self, model):
            super().__init__(model)
            self.liked = dict.fromkeys(range(0, 40, 2), True)  # enough keys to be indexed

        def accepts(self, other):
            return self.liked.get(other.pos, False) or super().accepts(other)

    both_ways(agent_class=Biased)


def test_a_slice_of_the_schedulers_agents_is_a_tuple():
    class Watching(OpinionAgent):
        def step(self):
            self.has_tuple = isinstance(self.model.scheduler.agents[:2], tuple)

    assert all(both_ways(agent_class=Watching, max_steps=3).agents.get("has_tuple"))


def test_two_agent_sets_cannot_be_added_as_in_python():
    class Adding(OpinionAgent):
        def step(self):
            self.count = len(self.model.agents + self.model.agents)

    model = NeighborhoodDW(**SMALL, agent_class=Adding, compile=True)
    with pytest.raises(TypeError, match="unsupported operand"):
        model.step()
    assert model.compiled  # so no check has found a difference


@pytest.fixture
def interruptible():
    """A process that a script has started in the background ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_ends_a_loop_that_never_would(interruptible):
    class Stuck(OpinionAgent):
        def step(self):
            while self.model.steps == 3:
                pass

    model = NeighborhoodDW(**SMALL, agent_class=Stuck, compile=True, measures="none")
    for seconds in (0.5, 1):
        threading.Timer(seconds, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        model.run_model()
    assert model.steps < 3
