from pathlib import Path

import pytest

from nbcm_mesa import InputError
from nbcm_mesa.storage.atomic import atomic, together

OLD = {"a": "old", "b": "old", "outdated": "old", "mine": "old"}


@pytest.fixture
def folder(tmp_path):
    for name, text in OLD.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


def replace(folder, then=lambda: None):
    with together([folder / "outdated", folder / "absent", folder / "a"]):
        for name in "abc":
            with atomic(folder / name) as draft:
                draft.write_text("new")
        then()


def test_a_set_takes_its_place_and_outdated_files_go(folder):
    replace(folder)
    assert contents(folder) == {"a": "new", "b": "new", "c": "new", "mine": "old"}


@pytest.mark.parametrize("locked", ["a", "b", "c", "outdated"])
@pytest.mark.slow
def test_one_locked_file_leaves_all_as_they_were(folder, monkeypatch, locked):
    def move(source, destination, move=Path.replace):
        if locked in (source.name, destination.name):
            raise PermissionError(13, "Permission denied")
        return move(source, destination)

    monkeypatch.setattr(Path, "replace", move)
    with pytest.raises(InputError, match=f"{locked}: Permission denied"):
        replace(folder)
    assert contents(folder) == OLD


def test_an_error_in_the_block_leaves_all_as_they_were(folder):
    with pytest.raises(ZeroDivisionError):
        replace(folder, then=lambda: 1 / 0)
    assert contents(folder) == OLD


def test_a_folder_in_a_files_place_is_left_alone(folder):
    (folder / "c").mkdir()
    with pytest.raises(InputError, match="is a folder"):
        replace(folder)
    assert (folder / "c").is_dir()
    assert contents(folder) == OLD
