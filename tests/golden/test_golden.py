"""Seeds give the runs that they gave in the first release."""

import json
from pathlib import Path

import pytest
from golden import runs

DIGESTS = json.loads(Path(__file__).with_name("digests.json").read_text())
CASES = {name: case for name, *case in runs.cases()}


def paths():
    for name in DIGESTS:
        is_stock = name.partition(" ")[2] in runs.SETTINGS  # others each take seconds to compile
        yield name, False
        yield pytest.param(name, True, marks=() if is_stock else pytest.mark.slow)


@pytest.mark.parametrize(("name", "is_compiled"), list(paths()))
def test_a_released_run(name, is_compiled):
    cls, arguments = CASES[name]
    model = runs.run(cls, arguments | {"compile": is_compiled})
    assert model.compiled == is_compiled
    assert runs.digest(model) == DIGESTS[name]
