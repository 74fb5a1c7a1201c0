import re
import sys
import types

import pytest

from nbcm_mesa.storage.fingerprint import fingerprint
from nbcm_mesa.storage.first_fingerprint import first_fingerprint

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


def test_docstrings_do_not_show():
    documented = re.sub(r"^( *)((def|class) .*:)$", r"\1\2\n\1    'Words.'", CODE, flags=re.M)
    assert documented.count("Words.") == 11
    assert fingerprint(defined(documented), set()) == fingerprint(defined(CODE), set())


@pytest.fixture
def helpers(monkeypatch):
    monkeypatch.setitem(sys.modules, "helpers", module := types.ModuleType("helpers"))
    return module


@pytest.mark.parametrize(
    "code",
    [
        "Model = lambda: helpers.helpers()",
        "Model = lambda: getattr(helpers, 'VALUE')",
        "Model = lambda: vars(helpers)['VALUE']",
        "Model = lambda module=helpers: module.VALUE",
        "class Model: settings = helpers",
        "def Model(): return Model.value\nModel.value = NUMBER",
        "Model = functools.wraps(abs)(functools.partial(abs, NUMBER))",
        "class Rule:\n  @functools.cache\n  def of(self): pass\n"
        "rule = Rule()\nrule.value = NUMBER\nModel = rule.of",
        "class Rule:\n  value = NUMBER\nModel = functools.update_wrapper(Rule(), abs)",
        "class Table(dict):\n  def __missing__(self, key): return NUMBER\nModel = Table()",
    ],
)
def test_indirect_routes_to_a_number(code, helpers):
    def digest(number):
        exec(f"VALUE = {number}\ndef helpers(): return {number}", vars(helpers))
        source = f"import functools, helpers\n{code}".replace("NUMBER", number)
        return fingerprint(defined(source), set())

    assert digest("1") == digest("1") != digest("2")


def test_the_unread_rest_of_a_module_does_not_show(helpers):
    rule, digests = defined("import helpers\nModel = lambda: helpers.pull.real"), set()
    for helpers.pull, helpers.real in ((1, 1), (1, 2)):
        digests.add(fingerprint(rule, set()))
    assert len(digests) == 1


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a digest covers Python's bytecode")
def test_the_first_releases_digest_is_still_known():
    assert first_fingerprint(defined(CODE), set()) == "c10b220bffbf5389a18742d0246a2dfb"


def test_a_model_that_a_function_reads_counts_with_all_its_state():
    code = "from nbcm_mesa import *\nbase = NeighborhoodDW(rng={})\nbase.grid\nModel = lambda: base"
    assert len({fingerprint(defined(code.format(seed)), set()) for seed in (1, 2)}) == 2


def test_a_users_module_is_followed(helpers):
    rule, digests, modules = defined("import helpers\nModel = lambda: helpers.pull()"), set(), set()
    for pull in (1, 2):
        exec(f"def pull(): return {pull}", vars(helpers))
        digests.add(fingerprint(rule, modules))
    assert (len(digests), modules) == (2, {helpers})
