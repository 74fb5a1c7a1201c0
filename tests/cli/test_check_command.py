import pytest
import typer
from helpers import nbcm

from nbcm_mesa import InputError
from nbcm_mesa.cli import app

FILE = """
import numpy as np
from nbcm_mesa import NeighborhoodDW

PULL = np.random.random()  # one value in each process

class Drift(NeighborhoodDW):
    def __init__(self, *, chance: bool = False, rate=0.01, **arguments):
        self.chance, self.rate = chance, rate
        super().__init__(**arguments)

    def step(self):
        self.opinions = self.opinions * (1 - 0.01 / self.rate * 0.01 * (PULL if self.chance else 1))
        super().step()
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "status", "text"),
    [
        ("mine.py:Drift --seed 3", 0, "seed 3, the whole run of 10 ticks"),
        ("--chance mine.py:Drift", 1, "FAILED   Another process"),
        ("mine.py:Drift --rate 0", 2, "mine.py, line 13: ZeroDivisionError"),
        ("--seed 1", 2, "Name the model"),
    ],
)
def test_the_status_tells_the_outcome(words, status, text, tmp_path):
    (tmp_path / "mine.py").write_text(FILE)
    result = nbcm("check", *words.split(), "--max-steps", 10, cwd=tmp_path)
    assert (result.returncode, "Traceback" in result.stderr) == (status, False), result
    assert text in result.stdout + result.stderr


def test_the_model_may_follow_the_flags():
    command = typer.main.get_command(app).commands["check"]
    flags = ["--opinions", "column:x", "--seed", "1"]
    assert command.make_context("check", [*flags, "nhk"]).params["model_name"] == "nhk"
    with pytest.raises(InputError, match="There is no module absent"):
        command.make_context("check", [*flags, "absent:Own"])
