"""Run independent chunks of a job on threads, on local processes or on a Dask cluster.

Results come back in the order of the tasks, and a task carries its own seed, so the answer
never depends on where or by how many workers it was computed.
"""

import multiprocessing
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from skerry.core import jobs
from skerry.core.errors import NumericalError

Task = TypeVar("Task")
Result = TypeVar("Result")

MOST_ON_WINDOWS = 61  # processes: Windows cannot wait for more at once, and Python refuses a larger pool
WORTH_PROCESSES = 1.5  # seconds of remaining work that repay starting processes
_idle_pools: dict[int, ProcessPoolExecutor] = {}


class _OneBlasThread:
    """Chunks on threads fill the cores already, and BLAS's own threads would only get in their way.

    The limit holds for the whole process, so it is lifted only when the last job that needs it has ended.
    """

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._controller: Any = None
        self._limit: Any = None

    def __enter__(self) -> None:
        from threadpoolctl import ThreadpoolController

        with self._lock:
            self._controller = self._controller or ThreadpoolController()
            if not self._users:
                self._limit = self._controller.limit(limits=1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


_ONE_BLAS_THREAD = _OneBlasThread()


def run_chunks(work: Callable[[Task], Result], tasks: Sequence[Task], *, holds_gil: bool = False) -> Iterator[Result]:
    """Yield `work(task)` for each task in turn. `work` and the tasks must be picklable.

    `holds_gil` marks work that is mostly Python, which threads cannot speed up.
    """
    job = jobs.current()
    if job.scheduler:
        from skerry.core.cluster import connected

        with connected(job.scheduler, partial(_alone, work)) as cluster:
            yield from _in_order(cluster.submit, tasks, cluster.watch)
    elif job.workers > 1 and len(tasks) > 1 and not holds_gil:
        inner, width = job.inner(), 3 * job.workers
        threads = ThreadPoolExecutor(job.workers, thread_name_prefix="skerry-chunk")
        try:
            with _ONE_BLAS_THREAD:
                yield from _in_order(lambda task: threads.submit(_within, inner, work, task), tasks, lambda: width)
        finally:
            threads.shutdown(cancel_futures=True)
    else:
        yield from _here_then_processes(job, work, tasks)


def run_all(work: Callable[[Task], Result], tasks: Sequence[Task], *, holds_gil: bool = False) -> list[Result]:
    """`run_chunks` to the end, with the share of the tasks done as the progress."""
    results = list[Result]()
    for result in run_chunks(work, tasks, holds_gil=holds_gil):
        results.append(result)
        jobs.progress(len(results) / len(tasks))
    return results


def _here_then_processes(job: jobs.Job, work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    spent = 0.0
    for done, task in enumerate(tasks):
        jobs.check()
        left = len(tasks) - done
        worth = 0.1 if _pool_size(job.workers) in _idle_pools else WORTH_PROCESSES
        if job.processes and job.workers > 1 and done and left > 1 and spent / done * left > worth:
            yield from run_on_processes(job.workers, work, tasks[done:])
            return
        began = time.monotonic()
        result = _within(job.inner(), work, task)
        spent += time.monotonic() - began
        yield result


def _pool_size(wanted: int) -> int:
    size = min(wanted, jobs.usable_cores())
    return min(size, MOST_ON_WINDOWS) if sys.platform == "win32" else size


def run_on_processes(workers: int, work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    workers = _pool_size(workers)
    context = multiprocessing.get_context("spawn")  # forking a process with Qt and threads is unsafe
    pool = _idle_pools.pop(workers, None) or ProcessPoolExecutor(workers, context, initializer=start_worker)
    try:
        yield from _in_order(lambda task: pool.submit(_alone, work, task), tasks, lambda: 3 * workers)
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


def start_worker() -> None:
    """Keep a child process to one core, and end it with its parent."""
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


def _in_order(submit: Callable[[Task], Any], tasks: Sequence[Task], watch: Callable[[], int]) -> Iterator[Any]:
    """Keep only so many tasks under way as `watch` says, so that finished results never pile up in memory.

    `watch` is called while waiting too, and may raise.
    """
    waiting: deque[Any] = deque()
    sent = 0
    while waiting or sent < len(tasks):
        width = watch()
        while sent < len(tasks) and len(waiting) < width:
            waiting.append(submit(tasks[sent]))
            sent += 1
        finished = threading.Event()
        future = waiting.popleft()
        future.add_done_callback(lambda _, finished=finished: finished.set())
        while not finished.wait(0.03):
            jobs.check()
            watch()
        jobs.check()
        yield future.result()
