"""Seeds give the runs that they gave in the first release."""

import json
from pathlib import Path

import pytest
from golden import runs

DIGESTS = json.loads(Path(__file__).with_name("digests.json").read_text())
CASES = {name: case for name, *case in runs.cases()}


@pytest.mark.parametrize("name", DIGESTS)
def test_a_released_run(name):
    assert runs.digest(runs.run(*CASES[name])) == DIGESTS[name]
