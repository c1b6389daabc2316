"""Progress, partial results and cancellation: one mechanism for every long computation.

The running job is ambient, so that a solver deep in a call can check for cancellation without
every function above it passing a handle along.
"""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import CancelledError, TooLargeError

PARTIAL_INTERVAL = 0.15  # seconds between partial results


def usable_cores() -> int:
    """Those that this process may run on, which under SLURM or `taskset` are fewer than the machine has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    if sys.platform == "win32":
        import psutil

        return len(psutil.Process().cpu_affinity()) or os.cpu_count() or 1
    return os.cpu_count() or 1


@dataclass
class Job:
    on_progress: Callable[[float], None] | None = None
    on_partial: Callable[[Any], None] | None = None
    workers: int = field(default_factory=usable_cores)
    """Never more than the usable cores, whatever is asked for."""
    scheduler: str = ""
    processes: bool = False
    """Whether worker processes may be started. Off for scripts, which would need a `__main__` guard."""
    stop: Array = field(default_factory=lambda: np.zeros(1, np.uint8))
    """An array, so that compiled kernels can watch it without the GIL."""
    next_partial: float = 0.0
    span: tuple[float, float] = (0.0, 1.0)
    """The share of the whole job at which the running part starts and ends."""
    foreseen: float = 1.0
    """The share up to which progress is known to keep its present pace."""
    waiting_for: str = ""
    """What holds the job up, for the user to read."""
    provisional: str = ""
    """A first answer, for the user to read while waiting."""

    def __post_init__(self) -> None:
        if self.workers > 1:
            self.workers = min(self.workers, usable_cores())

    def cancel(self) -> None:
        self.stop[0] = 1

    @property
    def cancelled(self) -> bool:
        return bool(self.stop[0])

    def of_whole(self, fraction: float) -> float:
        """The share of the job that is done when `fraction` of its running part is."""
        start, end = self.span
        return min(start + fraction * (end - start), end)

    def inner(self) -> "Job":
        """A job for one piece of this one: cancelled with it, silent, and on one thread."""
        return replace(self, on_progress=None, on_partial=None, workers=1, scheduler="", processes=False)


_IDLE = Job()
_current: ContextVar[Job] = ContextVar("job")


def current() -> Job:
    return _current.get(_IDLE)


@contextmanager
def running(job: Job) -> Iterator[Job]:
    token = _current.set(job)
    try:
        yield job
    finally:
        _current.reset(token)


def check() -> None:
    """Raise if the job has been cancelled."""
    if current().stop[0]:
        raise CancelledError("cancelled")


def progress(fraction: float, partial: Callable[[], Any] | None = None) -> None:
    """Report the share done. `partial` builds the result so far, and is called only now and then."""
    check()
    job = current()
    if job.on_progress:
        job.on_progress(job.of_whole(fraction))
    began = time.monotonic()
    if partial and job.on_partial and began >= job.next_partial:
        job.on_partial(partial())
        now = time.monotonic()
        job.next_partial = now + max(PARTIAL_INTERVAL, 5 * (now - began))


@contextmanager
def part(start: float, end: float, *, guessed: bool = False) -> Iterator[None]:
    """Let progress from 0 to 1 inside the block count as `start` to `end` outside it. Parts nest.

    Choose the shares by the time that the phases take, since the time left is estimated from them. If that cannot be
    known, say `guessed`: the time left is then given for this part alone.
    """
    job = current()
    if not job.on_progress:  # such a job may be shared by threads
        yield
        return
    outer = job.span, job.foreseen
    job.span = (job.of_whole(start), job.of_whole(end))
    if guessed:
        job.foreseen = job.span[1]
    try:
        yield
    finally:
        job.span, job.foreseen = outer
    job.on_progress(job.of_whole(end))


def require_memory(size: float, what: str, advice: str) -> None:
    """Refuse work that needs `size` bytes when the machine has not got them."""
    if size < 2e8:
        return
    import psutil

    free = psutil.virtual_memory().available
    if size > 0.8 * free:
        raise TooLargeError(f"{what} needs about {size / 1e9:,.1f} GB, and {free / 1e9:.1f} GB is free: {advice}")
