"""How long a job has yet to run, in words, or nothing if its progress does not tell."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skerry.core.jobs import Job

LEAST_TIME, LEAST_MARKS = 3.0, 5  # seconds and reports of progress, before anything is said
SPACING = 0.2  # seconds within which reports count as one, as when several workers finish together
RECENT = 10.0, 120.0  # seconds: the least and most of the past from which the pace is taken
UNSTEADY = 2.0  # the ratio between the paces of its two halves, beyond which nothing is said
STALLED = 3.0  # seconds, and also times the longest recent silence


class _Mark(NamedTuple):
    time: float
    share: float


class TimeLeft:
    """Takes over the job's progress. One thread may report while another asks."""

    def __init__(self, job: Job, clock: Callable[[], float] = time.monotonic) -> None:
        self.job, self.clock = job, clock
        self.share: float | None = None
        self._marks: list[_Mark] = []
        """Since the first report of this step: reading and compiling before it say nothing of the pace."""
        self._foreseen, self._restarted, self._next_mark = 1.0, False, 0.0
        job.on_progress = self._report

    def _report(self, share: float) -> None:
        now, marks = self.clock(), self._marks
        went_back = self.share is not None and share < self.share - 1e-9
        self.share = share
        if went_back or self.job.foreseen != self._foreseen or not marks:
            self._marks, self._foreseen = [_Mark(now, share)], self.job.foreseen
            self._restarted |= went_back
            self._next_mark = now + SPACING
        elif share > marks[-1].share and now < self._next_mark:
            marks[-1] = _Mark(now, share)
        elif share > marks[-1].share:
            marks.append(_Mark(now, share))
            self._next_mark = now + max(SPACING, (now - marks[0].time) / 200)

    def seconds(self) -> float | None:
        """Until the end of the job, or of the step if no more is foreseen."""
        marks = list(self._marks)
        if len(marks) < LEAST_MARKS or marks[-1].time - marks[0].time < LEAST_TIME:
            return None
        times, shares = np.array(marks).T
        since = times[-1] - np.clip((times[-1] - times[0]) / 3, *RECENT)
        first = min(int(np.searchsorted(times, since)), len(times) - LEAST_MARKS)
        times, shares = times[first:], shares[first:]
        halves = np.diff(np.interp(np.linspace(times[0], times[-1], 3), times, shares))
        silence = self.clock() - times[-1]
        stalled = silence > STALLED * max(1.0, np.diff(times).max())
        jumped = np.diff(shares).max() > halves.sum() / 2
        if stalled or jumped or halves.max() > UNSTEADY * halves.min():
            return None
        left = (self._foreseen - shares[-1]) * (times[-1] - times[0]) / halves.sum() - silence
        return float(left) if left > 0 else None

    def words(self) -> str:
        if self.job.waiting_for:
            return f"waiting for {self.job.waiting_for}"
        left = self.seconds()
        if left is None:
            return ""
        more_may_follow = self._restarted or self._foreseen < 1 - 1e-9
        return f"{roughly(left)} left" + (" in this step" if more_may_follow else "")


def roughly(seconds: float) -> str:
    """No more exact than an estimate can be."""
    minutes, hours = seconds / 60, seconds / 3600
    if seconds < 7:
        return "a few seconds"
    if seconds < 55:
        return f"about {10 * round(seconds / 10)} s"
    if minutes < 10:
        return f"about {round(minutes)} min"
    if minutes < 95:
        step = 5 if minutes < 30 else 10
        return f"about {step * round(minutes / step)} min"
    if hours < 48:
        return f"about {round(hours)} h"
    return f"about {round(hours / 24):,} days"
