"""Threads and processes."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from skerry.core import jobs, parallel, run
from skerry.core.errors import CancelledError
from skerry.core.io.gallery import example

GRID = "grid", "meadows", {"vary": ("e", 0.1, 2), "against": ("c", 0.1, 1), "show": "total", "points": 8}


def result(job, command, name, options):
    with jobs.running(job):
        return run(command, example(name), **options)


def test_worker_processes_give_the_same_result(monkeypatch):
    monkeypatch.setattr(parallel, "WORTH_PROCESSES", 0)
    monkeypatch.setattr(jobs, "usable_cores", lambda: 2)
    assert result(jobs.Job(workers=2, processes=True), *GRID) == result(jobs.Job(workers=1), *GRID)
    assert 2 in parallel._idle_pools


def test_cancel_reaches_a_compiled_kernel_in_the_middle_of_a_run():
    job = jobs.Job()
    result(job, "risk", "sea-otters", {"replicates": 1})
    threading.Timer(0.3, job.cancel).start()
    immortal = example("sea-otters").with_parameters({"death": 0.01, "leave": 0.0})
    with jobs.running(job), pytest.raises(CancelledError):
        run("risk", immortal, until=1e12, replicates=2)


def test_no_more_threads_than_usable_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {3, 5, 8}, raising=False)

    def name(_):
        time.sleep(0.002)
        return threading.current_thread().name

    with jobs.running(jobs.Job(workers=500)):
        assert 1 < len(set(parallel.run_chunks(name, range(40)))) <= 3
    assert jobs.Job().workers == 3


@pytest.mark.parametrize(("system", "cores", "size"), [("linux", 4, 4), ("linux", 128, 100), ("win32", 128, 61)])
def test_a_pool_fits_the_cores_and_the_system(monkeypatch, system, cores, size):
    sizes = []
    monkeypatch.setattr(jobs, "usable_cores", lambda: cores)
    monkeypatch.setattr(parallel, "sys", SimpleNamespace(platform=system))
    monkeypatch.setattr(parallel, "_idle_pools", {})
    with ThreadPoolExecutor(1) as stand_in:
        monkeypatch.setattr(parallel, "ProcessPoolExecutor", lambda count, *_, **__: sizes.append(count) or stand_in)
        assert list(parallel.run_on_processes(100, abs, [-1, -2])) == [1, 2]
    assert sizes == [size]
