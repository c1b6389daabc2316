"""What a terminal shows while a command works."""

import sys

import pytest

from skerry.cli.output import ProgressBar
from skerry.core.jobs import Job


@pytest.mark.parametrize(("is_terminal", "times_said"), [(True, 1), (False, 0)])
def test_a_provisional_answer_is_said_once_and_only_on_a_terminal(is_terminal, times_said, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    job = Job(provisional="Provisional: a small population grows.")
    with ProgressBar(job) as bar:
        bar.draw()
        assert not capsys.readouterr().err
        bar.due -= 60
        bar.draw()
        bar.draw()
    said = capsys.readouterr()
    assert (said.out, said.err.count(job.provisional)) == ("", times_said)
