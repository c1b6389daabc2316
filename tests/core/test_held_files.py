import errno
import sys
from pathlib import Path

import pytest

from skerry.core.errors import InputError
from skerry.core.io import files


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_PAUSES", (0, 0))
    path = tmp_path / "prés Łąka.csv"
    path.write_text("old")
    return path


def refuse(monkeypatch, times):
    refusals, replace = iter(range(times)), Path.replace

    def refusing(source, target):
        if next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied", str(source), None, str(target))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows locks a file that is open")
def test_an_open_file_is_not_called_read_only(table):
    with table.open(), pytest.raises(InputError, match="another program has it open"):
        files.write_text(table, "new")
    assert [path.read_text() for path in table.parent.iterdir()] == ["old"]


@pytest.mark.parametrize(("held", "cause"), [(True, "another program has it open"), (False, "permission is denied")])
def test_a_refusal_gives_its_cause_and_loses_nothing(held, cause, table, monkeypatch):
    refuse(monkeypatch, 100)
    monkeypatch.setattr(files, "_is_held_open", lambda path: held and Path(path).name == table.name)
    with pytest.raises(InputError, match=cause):
        files.write_text(table, "new")
    assert [path.read_text() for path in table.parent.iterdir()] == ["old"]


def test_a_file_that_is_held_for_a_moment_is_written(table, monkeypatch):
    refuse(monkeypatch, 2)
    files.write_text(table, "new")
    assert table.read_text() == "new"
