import sys
import types

import pytest

from nbcm_mesa.storage.fingerprint import fingerprint

CODE = """
import functools, threading
import numba, numpy as np
from nbcm_mesa import NeighborhoodDW, OpinionAgent

PULL, TABLE, level, LOCK = 0.11, np.array([0.12]), 0.99, threading.Lock()

@numba.njit
def helper(x):
    return helper(x - 1) if x > 1 else x * 0.13

def make_rule(scale):
    def rule(own, other, rho, floor=0.14):
        return [helper(own) * PULL * scale * TABLE[0] for _ in "a"][0]
    return rule

class Settings:
    def __init__(self):
        self.level = 0.15

settings = Settings()

class Base(OpinionAgent):
    @property
    def mood(self):
        return 0.16 in {"x", "y", "z"}

class Agent(Base):
    share = 0.17

    @staticmethod
    def bias():
        return settings.level, LOCK

class Model(NeighborhoodDW):
    rule = functools.partial(make_rule(0.18), floor=0.19)

    def __init__(self, **arguments):
        super().__init__(agent_class=Agent, rho=0.21, **arguments)
"""


def defined(code):
    scope = {"__name__": "__main__"}
    exec(code, scope)
    return scope["Model"]


@pytest.mark.parametrize("number", [f"0.{digits}" for digits in (*range(11, 20), 21)])
def test_a_change_to_anything_that_the_code_reads_shows(number):
    changed = CODE.replace(number, "0.5")
    assert fingerprint(defined(changed), set()) != fingerprint(defined(CODE), set())


def test_comments_unread_variables_and_use_do_not_show():
    used = defined("# a comment\n\n" + CODE.replace("0.99", "0.5"))
    used(max_steps=2).run_model()
    assert fingerprint(used, set()) == fingerprint(defined(CODE), set())


def test_a_model_that_a_function_reads_counts_with_all_its_state():
    code = "from nbcm_mesa import *\nbase = NeighborhoodDW(rng={})\nbase.grid\nModel = lambda: base"
    assert len({fingerprint(defined(code.format(seed)), set()) for seed in (1, 2)}) == 2


def test_a_users_module_is_followed(monkeypatch):
    monkeypatch.setitem(sys.modules, "helpers", helpers := types.ModuleType("helpers"))
    rule, digests, modules = defined("import helpers\nModel = lambda: helpers.pull()"), set(), set()
    for pull in (1, 2):
        exec(f"def pull(): return {pull}", vars(helpers))
        digests.add(fingerprint(rule, modules))
    assert (len(digests), modules) == (2, {helpers})
