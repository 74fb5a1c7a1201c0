"""What Windows, Macs and clusters do otherwise, simulated. test_workers.py has the orphans."""

import _thread
import errno
import os
import signal
import sys
from pathlib import Path

import pytest
from helpers import assert_same_state, finished

from nbcm_mesa import InputError, NeighborhoodDW, OpinionAgent, sweep
from nbcm_mesa.errors import shell_word
from nbcm_mesa.storage import atomic
from nbcm_mesa.storage.run_record import command_line


@pytest.mark.parametrize(
    ("word", "on_windows", "elsewhere"),
    [
        ("er:p=0.3", "er:p=0.3", "er:p=0.3"),
        (r"C:\data\ties.csv", r"C:\data\ties.csv", r"'C:\data\ties.csv'"),
        ("my ties.csv", '"my ties.csv"', "'my ties.csv'"),
        ("9,99", '"9,99"', "9,99"),  # a list to PowerShell
        ("Q&A", '"Q&A"', "'Q&A'"),
        ("my data\\", '"my data\\\\"', "'my data\\'"),
        ("Ann's $5", "'Ann''s $5'", """'Ann'"'"'s $5'"""),
        ("", '""', "''"),
    ],
)
def test_words_are_quoted_for_the_systems_shell(word, on_windows, elsewhere, monkeypatch):
    for platform, expected in (("win32", on_windows), ("darwin", elsewhere)):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", platform)
            found = shell_word(word), command_line("ndw", 1, {"network": word})
        assert found == (expected, f"nbcm run --model ndw --seed 1 --network {expected}")


@pytest.fixture
def held(tmp_path, monkeypatch):
    """Has another program hold old.txt open for so many attempts to move or replace it."""
    replace, attempts = Path.replace, []

    def refusing(source, destination):
        if "old.txt" in (source.name, destination.name) and attempts:
            raise PermissionError(errno.EACCES, attempts.pop())
        return replace(source, destination)

    (tmp_path / "old.txt").write_text("old")
    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(atomic.time, "sleep", lambda seconds: None)
    return lambda count: attempts.extend(["Access is denied"] * count)


def write_one(folder):
    with atomic.atomic(folder / "old.txt") as draft:
        draft.write_text("new")


@pytest.mark.parametrize("write", [write_one, lambda folder: atomic.together()(write_one)(folder)])
def test_an_open_file_is_waited_for_and_else_left_as_it_was(write, held, tmp_path):
    held(8)
    with pytest.raises(InputError, match=r"old\.txt: Access is denied.*close any program"):
        write(tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    write(tmp_path)  # two refusals are left
    assert [file.read_text() for file in tmp_path.iterdir()] == ["new"]


def test_an_interrupt_that_is_no_signal_also_waits_for_the_ticks_end():
    """That is how Jupyter's stop button works on Windows."""

    class Stopped(OpinionAgent):
        def adopt(self, opinion):
            if self.model.steps == 5 and not pressed:
                pressed.append(_thread.interrupt_main())
            super().adopt(opinion)

    pressed, arguments = [], {"epsilon": 1, "max_steps": 10, "rng": 1}
    model = NeighborhoodDW("karate", agent_class=Stopped, compile=False, **arguments)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        model.run_model()
    signal.signal(signal.SIGINT, previous)
    assert model.steps == 5
    assert_same_state(finished(model), finished(NeighborhoodDW("karate", **arguments)))


@pytest.mark.filterwarnings("ignore:flock not supported")
def test_a_file_system_without_flock_still_keeps_two_sweeps_apart(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    def study(progress):
        return sweep(NeighborhoodDW, {"max_steps": 3}, 2, out=tmp_path, progress=progress)

    def second(done, total):
        with pytest.raises(InputError, match="Another sweep"):
            study(False)

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    assert len(study(second)) == len(study(False)) == 2
