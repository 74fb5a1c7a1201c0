"""The code in the manual runs, its links lead somewhere, and it leaves no argument out."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import nbcm

from nbcm_mesa.parameters import MEASURES, PARAMETERS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles}


def test_every_argument_and_measure_is_in_the_manual():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert not [name for name in MEASURES if f"`{name}`" not in text]
    assert not [p.name for p in PARAMETERS.values() if p.name not in text and p.flag not in text]


@pytest.mark.manual
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_runs(page, tmp_path, monkeypatch):
    """A page's Python blocks form one script."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "friends.csv").write_text("source,target\nAnn,Bob\nBob,Cy\n")
    script = "\n".join(blocks(page, "python"))
    (tmp_path / "page.py").write_text(script, "utf-8")
    assert_runs(python(tmp_path / "page.py"))
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("nbcm run"):
            assert_runs(nbcm(*shlex.split(line, comments=True)[1:]))


@pytest.mark.manual
@pytest.mark.parametrize("file", sorted(ROOT.glob("docs/examples/*.py")), ids=lambda f: f.stem)
def test_examples_draw_their_answers(file, tmp_path):
    assert_runs(python(file, cwd=tmp_path))
    assert (tmp_path / f"{file.stem}.png").stat().st_size > 10_000


def python(file, **options):
    command = [sys.executable, str(file)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def assert_runs(result):
    assert result.returncode == 0, result.stderr
