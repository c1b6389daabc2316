"""Threads, processes, and a real Dask scheduler with two workers on loopback."""

import json
import socket
import subprocess
import sys
import threading
import time

import pytest

from skerry.core import InputError, NumericalError, jobs, parallel, run
from skerry.core.errors import CancelledError
from skerry.core.io.gallery import example

WORK = [
    ("risk", "droughts", {"replicates": 6000}),
    ("grid", "meadows", {"vary": ("e", 0.1, 2), "against": ("c", 0.1, 1), "show": "total", "points": 8}),
    ("uncertainty", "oryx-life-history", {"samples": 60}),
]


def result(job, command, name, options):
    with jobs.running(job):
        return run(command, example(name), **options)


def test_worker_processes_give_the_same_result(monkeypatch):
    monkeypatch.setattr(parallel, "WORTH_PROCESSES", 0)
    assert result(jobs.Job(workers=2, processes=True), *WORK[1]) == result(jobs.Job(workers=1), *WORK[1])
    assert 2 in parallel._idle_pools


def test_cancel_reaches_a_compiled_kernel_in_the_middle_of_a_run():
    job = jobs.Job()
    result(job, "risk", "sea-otters", {"replicates": 1})
    threading.Timer(0.3, job.cancel).start()
    immortal = example("sea-otters").with_parameters({"death": 0.01, "leave": 0.0})
    with jobs.running(job), pytest.raises(CancelledError):
        run("risk", immortal, until=1e12, replicates=2)


@pytest.fixture
def cluster(tmp_path):
    pytest.importorskip("distributed")
    from distributed import Client

    def start(module, *arguments):
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.{module}",
            "--host",
            "127.0.0.1",
            "--scheduler-file",
            str(file),
        ]
        quiet = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen([*command, *quiet, *arguments], cwd=tmp_path, stderr=subprocess.DEVNULL)

    file = tmp_path / "scheduler.json"
    processes = [
        start("dask_scheduler", "--port", "0"),
        *(start("dask_worker", "--no-nanny", "--nthreads", "1") for _ in range(2)),
    ]
    try:
        deadline = time.monotonic() + 60
        while not (file.exists() and file.read_text().endswith("}")) and time.monotonic() < deadline:
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_result_even_if_a_worker_dies(cluster):
    address, (scheduler, first, _) = cluster
    for work in WORK:
        assert result(jobs.Job(scheduler=address), *work) == result(jobs.Job(), *work)
    long_work = "risk", "sea-otters-noise", {"replicates": 60_000, "until": 100}
    job = jobs.Job(scheduler=address, on_progress=lambda share: share > 0.2 and first.kill())
    assert result(job, *long_work) == result(jobs.Job(), *long_work)
    assert first.wait(5) == -9
    job = jobs.Job(scheduler=address, on_progress=lambda share: share > 0.2 and scheduler.kill())
    with pytest.raises(NumericalError, match="went away"):
        result(job, *long_work)


def test_an_unreachable_scheduler_gives_a_clear_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "CONNECT_TIMEOUT", 0.5)
    with socket.socket() as ours:  # bound but not listening, so nothing else can answer
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=r"no Dask scheduler answers at tcp://127\.0\.0\.1"):
            result(jobs.Job(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}"), *WORK[0])
