"""Work on other threads. In each lane the newest request wins, and older results are never shown."""

import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from skerry.core import jobs
from skerry.core.errors import CancelledError, SkerryError
from skerry.core.time_left import TimeLeft
from skerry.gui import preferences

CANCELLED = "Cancelled."
THREAD_NAME = "skerry-job"
MOST_THREADS = 2  # in a lane: the newest, and one that has not yet noticed that it was cancelled


@dataclass
class _Request:
    work: Callable[[], Any]
    done: Callable[[Any], None]
    failed: Callable[[str], object]
    job: jobs.Job
    began: float
    time_left: TimeLeft


class Workers(QObject):
    """All the lanes of a window."""

    _deliver = Signal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.lanes: list[Lane] = []
        self.closed = False
        self._deliver.connect(self._call, Qt.ConnectionType.QueuedConnection)

    def lane(self, label: str = "") -> "Lane":
        """A lane with a label shows in the status bar, where it can be cancelled."""
        self.lanes.append(lane := Lane(self, label))
        return lane

    def post(self, call: Callable[[], None]) -> None:
        """From any thread, have the interface thread make this call."""
        if not self.closed:
            self._deliver.emit(call)

    def _call(self, call: Callable[[], None]) -> None:
        if not self.closed:
            call()

    @property
    def idle(self) -> bool:
        return not any(lane.busy or lane.threads for lane in self.lanes)

    def close(self, patience: float = 3.0) -> bool:
        """Cancel everything. False if some thread is still inside a call that cannot be interrupted."""
        self.closed, deadline = True, time.monotonic() + patience
        for lane in self.lanes:
            lane.drop()
        threads = [thread for lane in self.lanes for thread in lane.threads]
        for thread in threads:
            thread.join(max(0, deadline - time.monotonic()))
        return not any(thread.is_alive() for thread in threads)


class Lane:
    def __init__(self, workers: Workers, label: str) -> None:
        self.workers, self.label = workers, label
        self.current: _Request | None = None
        self.threads: list[threading.Thread] = []
        self._waiting: _Request | None = None

    @property
    def busy(self) -> bool:
        return self.current is not None

    def with_time_left(self, text: str) -> str:
        words = self.current.time_left.words() if self.current else ""
        return f"{text} ({words})" if words else text

    def submit(
        self,
        work: Callable[[], Any],
        done: Callable[[Any], None],
        failed: Callable[[str], object],
        partly: Callable[[Any], None] | None = None,
        *,
        remote: bool = False,
    ) -> None:
        """`work` runs on another thread and must not touch Qt. `remote` lets it use the user's cluster."""
        self.drop()
        job = jobs.Job(
            workers=preferences.workers(), scheduler=preferences.scheduler() if remote else "", processes=True
        )
        request = self.current = self._waiting = _Request(work, done, failed, job, time.monotonic(), TimeLeft(job))
        if partly:
            job.on_partial = lambda result: self.workers.post(
                lambda: partly(result) if self.current is request else None
            )
        self._start()

    def drop(self) -> None:
        """Stop the request, and tell nobody."""
        if self.current:
            self.current.job.cancel()
        self.current = self._waiting = None

    def cancel(self) -> None:
        """Stop the request at the user's wish."""
        if request := self.current:
            self.drop()
            request.failed(CANCELLED)

    def _start(self) -> None:
        if self._waiting and len(self.threads) < MOST_THREADS and not self.workers.closed:
            thread = threading.Thread(target=self._run, args=(self._waiting,), name=THREAD_NAME, daemon=True)
            self._waiting = None
            self.threads.append(thread)
            thread.start()

    def _run(self, request: _Request) -> None:
        finish: Callable[[], object]
        try:
            with jobs.running(request.job):
                finish = partial(request.done, request.work())
        except CancelledError:
            finish = partial(request.failed, CANCELLED)
        except (SkerryError, MemoryError) as error:
            finish = partial(request.failed, str(error) or "the computer ran out of memory")
        except Exception as error:
            finish = partial(_report, request, error)
        self.workers.post(partial(self._finished, threading.current_thread(), request, finish))

    def _finished(self, thread: threading.Thread, request: _Request, finish: Callable[[], object]) -> None:
        self.threads.remove(thread)
        request.job.on_progress = request.job.on_partial = None  # they refer back to the request
        self._start()
        if self.current is request:
            self.current = None
            finish()


def _report(request: _Request, error: Exception) -> None:
    request.failed(f"an unexpected error ({type(error).__name__})")
    sys.excepthook(type(error), error, error.__traceback__)
