"""Run independent chunks of a job on threads, on local processes or on a Dask cluster.

Results come back in the order of the tasks, and a task carries its own seed, so the answer
never depends on where or by how many workers it was computed.
"""

import multiprocessing
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from skerry.core import jobs
from skerry.core.errors import InputError, NumericalError

Task = TypeVar("Task")
Result = TypeVar("Result")

CONNECT_TIMEOUT = 5.0  # seconds
WORTH_PROCESSES = 1.5  # seconds of remaining work that repay starting processes
_idle_pools: dict[int, ProcessPoolExecutor] = {}


def run_chunks(work: Callable[[Task], Result], tasks: Sequence[Task], *, holds_gil: bool = False) -> Iterator[Result]:
    """Yield `work(task)` for each task in turn. `work` and the tasks must be picklable.

    `holds_gil` marks work that is mostly Python, which threads cannot speed up.
    """
    job = jobs.current()
    if job.scheduler:
        with _cluster(job.scheduler) as client:
            shared = _Shared(work, client)
            width = 4 * max(2, sum(client.nthreads().values()))
            yield from _in_order(shared.submit, tasks, width)
    elif job.workers > 1 and len(tasks) > 1 and not holds_gil:
        inner = job.inner()
        threads = ThreadPoolExecutor(job.workers, thread_name_prefix="skerry-chunk")
        try:
            yield from _in_order(lambda task: threads.submit(_within, inner, work, task), tasks, 3 * job.workers)
        finally:
            threads.shutdown(cancel_futures=True)
    else:
        yield from _here_then_processes(job, work, tasks)


def _here_then_processes(job: jobs.Job, work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    spent = 0.0
    for done, task in enumerate(tasks):
        jobs.check()
        left = len(tasks) - done
        worth = 0.1 if job.workers in _idle_pools else WORTH_PROCESSES
        if job.processes and job.workers > 1 and done and left > 1 and spent / done * left > worth:
            yield from run_on_processes(job.workers, work, tasks[done:])
            return
        began = time.monotonic()
        result = _within(job.inner(), work, task)
        spent += time.monotonic() - began
        yield result


def run_on_processes(workers: int, work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    context = multiprocessing.get_context("spawn")  # forking a process with Qt and threads is unsafe
    pool = _idle_pools.pop(workers, None) or ProcessPoolExecutor(workers, context, initializer=_start_worker)
    try:
        yield from _in_order(lambda task: pool.submit(_alone, work, task), tasks, 3 * workers)
    except BaseException as error:
        # A chunk in another process cannot see the job's flag. Python 3.14 names this `kill_workers`.
        for process in list((pool._processes or {}).values()):
            process.kill()
        pool.shutdown(wait=False)
        if isinstance(error, BrokenExecutor):
            raise NumericalError("a worker process died, perhaps for lack of memory: try fewer workers") from error
        raise
    if _idle_pools.setdefault(workers, pool) is not pool:
        pool.shutdown(wait=False)


def _start_worker() -> None:
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    threading.Thread(target=leave_with_parent, daemon=True).start()


def _within(job: jobs.Job, work: Callable[[Task], Result], task: Task) -> Result:
    with jobs.running(job):
        return work(task)


def _alone(work: Callable[[Task], Result], task: Task) -> Result:
    return _within(jobs.Job(workers=1), work, task)


def _in_order(submit: Callable[[Task], Any], tasks: Sequence[Task], width: int) -> Iterator[Any]:
    """Keep `width` tasks under way, so that finished results never pile up in memory."""
    waiting: deque[Any] = deque()
    sent = 0
    while waiting or sent < len(tasks):
        while sent < len(tasks) and len(waiting) < width:
            waiting.append(submit(tasks[sent]))
            sent += 1
        finished = threading.Event()
        future = waiting.popleft()
        future.add_done_callback(lambda _, finished=finished: finished.set())
        while not finished.wait(0.03):
            jobs.check()
        jobs.check()
        yield future.result()


class _Shared:
    """Sends the work to the cluster once, as a task, so that the scheduler can restore it if a worker dies."""

    def __init__(self, work: Callable[[Any], Any], client: Any) -> None:
        import pickle

        self.client = client
        self.work = client.submit(pickle.loads, pickle.dumps(work), pure=False)

    def submit(self, task: Any) -> Any:
        return self.client.submit(_alone, self.work, task, pure=False)


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: install Skerry with the extra 'cluster'") from None
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: check the address and that it runs") from error
    try:
        yield client
    except (OSError, CancelledError) as error:
        raise NumericalError(f"the Dask scheduler at {address} went away before the job was done") from error
    finally:
        client.close()
