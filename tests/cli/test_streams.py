import errno
import io
import sys

import pytest

from skerry.cli import main as entry
from skerry.cli.main import main
from tests.helpers import CASES

ORYX = str(CASES / "oryx-one.skerry")


def test_a_pipe_gets_utf8_whatever_the_code_page(monkeypatch):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    assert (main(["analyze", ORYX]), main(["analyze", "Łąka.skerry"])) == (0, 2)
    assert "ρ" in sys.stdout.buffer.getvalue().decode()
    assert "Łąka" in sys.stderr.buffer.getvalue().decode()


def test_commands_work_without_streams(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    assert (main(["analyze", ORYX]), main(["analyze", "nowhere.skerry"])) == (0, 2)
    with sys.stdout, sys.stderr:
        assert sys.stdout.writable()
        assert sys.stderr.writable()


@pytest.mark.parametrize(("number", "status"), [(errno.EPIPE, 0), (errno.EINVAL, 0), (errno.ENOSPC, 1)])
def test_a_closed_pipe_is_no_error_but_a_full_disk_is(number, status, tmp_path, capsys, monkeypatch):
    class Failing(io.FileIO):
        def write(self, text):
            raise OSError(number, "")

    with Failing(tmp_path / "out", "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        assert main(["analyze", ORYX]) == status
    assert ("the disk is full" in capsys.readouterr().err) == bool(status)


@pytest.mark.parametrize(
    ("words", "file"),
    [
        ([], None),
        (["a.skerry"], "a.skerry"),
        ([r"C:\Users\Zoë Ng\a b.SKERRY"], r"C:\Users\Zoë Ng\a b.SKERRY"),
        ([r"\\server\share\meadows"], r"\\server\share\meadows"),
        (["C:/data/meadows"], "C:/data/meadows"),
        (["-psn_0_1234"], None),
        (["-psn_0_1234", "/Users/zoë/a.skerry"], "/Users/zoë/a.skerry"),
    ],
)
def test_a_file_or_nothing_opens_the_window(words, file, monkeypatch):
    opened = []
    monkeypatch.setattr(entry, "_open_window", opened.append)
    main(words)
    assert opened == [file]
