"""The parts of a job, and the time left, on a clock of our own."""

import numpy as np
import pytest

from skerry.core import jobs, run
from skerry.core.io.gallery import example
from skerry.core.time_left import TimeLeft, roughly


class Watched:
    def __init__(self):
        self.now, self.job = 0.0, jobs.Job()
        self.left = TimeLeft(self.job, lambda: self.now)

    def work(self, seconds, start, end, steps=50):
        """Gives what was said after each step."""
        said = []
        for share in np.linspace(start, end, steps + 1)[1:]:
            self.now += seconds / steps
            jobs.progress(share)
            said.append(self.left.words())
        return said


@pytest.fixture
def watched():
    watched = Watched()
    with jobs.running(watched.job):
        yield watched


def test_parts_nest_and_end_whole():
    shares = []
    with jobs.running(jobs.Job(shares.append)):
        with jobs.part(0.5, 1), jobs.part(0, 0.5):
            jobs.progress(0.5)
        jobs.progress(0.1)
    assert shares == [0.625, 0.75, 1.0, 0.1]


def test_nothing_without_evidence_and_then_the_true_time_whatever_the_start_took(watched):
    watched.now = 40.0
    assert set(watched.work(2.5, 0, 0.02)) == {""}
    assert watched.work(2.5, 0.02, 0.04)[-1] == "about 2 min left"
    assert watched.left.seconds() == pytest.approx(120)


def test_slow_chunks_that_end_in_pairs(watched):
    for pair in range(6):
        watched.now += 30
        watched.work(0.01, pair / 20, (pair + 1) / 20, steps=2)
    watched.now += 25
    assert watched.left.seconds() == pytest.approx(14 * 30 - 25, rel=0.15)


def test_a_stall_or_a_jump_silences_it_until_the_pace_is_steady(watched):
    assert watched.work(10, 0, 0.08)[-1] == "about 2 min left"
    watched.now += 5
    assert watched.left.words() == ""
    assert set(watched.work(4, 0.5, 0.51)) == {""}
    assert watched.work(36, 0.51, 0.6)[-1] == "about 3 min left"


def test_a_restart_or_a_guess_promises_only_the_step(watched):
    with jobs.part(0, 0.1, guessed=True):
        assert watched.work(20, 0, 0.5)[-1] == "about 20 s left in this step"
    assert watched.work(10, 0.1, 0.2)[-1] == "about 1 min left"
    said = watched.work(10, 0, 0.25)
    assert (said[0], said[-1]) == ("", "about 30 s left in this step")


def test_a_job_that_waits_says_for_what(watched):
    watched.work(10, 0, 0.1)
    watched.job.waiting_for = "workers"
    assert watched.left.words() == "waiting for workers"


def test_the_words_are_round():
    said = [roughly(seconds).removeprefix("about ") for seconds in (3, 8, 54, 56, 590, 1400, 5000, 6000, 3e5)]
    assert said == ["a few seconds", "10 s", "50 s", "1 min", "10 min", "25 min", "80 min", "2 h", "3 days"]


@pytest.mark.parametrize(
    ("command", "name", "options"),
    [
        ("connectivity", "meadows", {}),
        ("rank", "meadows", {}),
        ("rank", "meadows", {"by": "total"}),
        ("site", "meadows", {"points": 4}),
        ("threshold", "meadows", {"vary": ("e", 0.1, 2), "target": "verdict"}),
        ("threshold", "meadows", {"vary": ("e", 0.1, 2), "target": "risk", "replicates": 20, "until": 5}),
    ],
)
def test_the_progress_of_a_study_in_phases_never_goes_back(command, name, options):
    shares = []
    with jobs.running(jobs.Job(shares.append)):
        run(command, example(name), **options)
    assert len(set(shares)) > 3
    assert np.diff([0, *shares, 1]).min() > -1e-12
