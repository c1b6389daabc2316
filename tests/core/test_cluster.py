"""One real Dask cluster on loopback. Its scheduler has no Skerry."""

import json
import socket
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import pytest

from skerry.core import InputError, NumericalError, cluster, jobs, run
from skerry.core.installation import CODE, installation
from skerry.core.io.gallery import example
from skerry.core.parallel import run_chunks

distributed = pytest.importorskip("distributed")

WORK = [
    ("risk", "droughts", {"replicates": 3000, "until": 20}),
    ("grid", "meadows", {"vary": ("e", 0.1, 2), "against": ("c", 0.1, 1), "show": "total", "points": 5}),
    ("uncertainty", "oryx-life-history", {"samples": 30}),
]
# Without `site`, Python never learns of an editable installation.
WITHOUT_SKERRY = "import runpy, sys; sys.path.append({!r}); runpy.run_module({!r}, run_name='__main__')"


class Site:
    def __init__(self, folder):
        self.folder, self.file, self.processes, self.workers = folder, folder / "scheduler.json", [], []
        self.scheduler = self.start("dask_scheduler", "--port", "0", skerry=False)
        self.until(lambda: self.file.exists() and self.file.read_text("utf-8").endswith("}"))
        self.address = json.loads(self.file.read_text("utf-8"))["address"]
        self.client = distributed.Client(self.address, set_as_default=False, timeout=5)

    def start(self, program, *arguments, skerry):
        module = f"distributed.cli.{program}"
        python = (
            ["-m", module]
            if skerry
            else ["-E", "-S", "-c", WITHOUT_SKERRY.format(sysconfig.get_path("purelib"), module)]
        )
        place = ["--host", "127.0.0.1", "--scheduler-file", str(self.file)]
        quiet = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, *python, *place, *quiet, *arguments]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def add_worker(self, skerry=True):
        self.workers.append(self.start("dask_worker", "--no-nanny", "--nthreads", "1", skerry=skerry))

    def end_worker(self):
        worker = self.workers.pop()
        worker.kill()
        worker.wait()

    def with_workers(self, count):
        while len(self.workers) < count:
            self.add_worker()
        while len(self.workers) > count:
            self.end_worker()
        self.until(lambda: len(self.client.nthreads()) == count)
        return jobs.running(jobs.Job(scheduler=self.address))

    def until(self, holds):
        deadline = time.monotonic() + 60
        while not holds():
            assert time.monotonic() < deadline
            time.sleep(0.05)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("cluster"))
    yield site
    site.client.close()
    for process in site.processes:
        process.kill()
        process.wait()


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setenv("SKERRY_WORKER_WAIT", "0.2")
    monkeypatch.setattr(cluster, "LOOK_INTERVAL", 0.1)


def test_a_scheduler_without_workers_says_so(site):
    with site.with_workers(0), pytest.raises(InputError, match=r"has no workers, and none joined within 0\.2 s"):
        list(run_chunks(abs, [-1]))


def test_workers_that_are_still_starting_are_waited_for(site, monkeypatch):
    monkeypatch.setenv("SKERRY_WORKER_WAIT", "60")
    with site.with_workers(0) as job, cluster.connected(site.address, abs):
        assert job.waiting_for == "the cluster's workers"
    with site.with_workers(0) as job:
        site.add_worker()
        site.add_worker()
        assert list(run_chunks(abs, [-1, -2])) == [1, 2]
        assert not job.waiting_for


def test_a_cluster_gives_the_local_result_even_if_a_worker_dies(site):
    for command, name, options in WORK:
        local = run(command, example(name), **options)
        with site.with_workers(2):
            assert run(command, example(name), **options) == local
    otters, options = example("sea-otters-noise"), {"replicates": 30_000, "until": 10}
    local = run("risk", otters, **options)
    with site.with_workers(2) as job:
        job.on_progress = lambda share: len(site.workers) == 2 and site.end_worker()
        assert run("risk", otters, **options) == local
    assert len(site.workers) == 1


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Skerry", r"has Skerry \d.*, but this computer has Skerry 0\.0"),
        ("Python", r"has Python 3\.\d+, but this computer has Python 0\.0"),
        ("NumPy", r"has NumPy \d.*, but this computer has NumPy 0\.0"),
        (CODE, "has another build of Skerry"),
    ],
)
def test_another_installation_is_refused(site, monkeypatch, name, message):
    monkeypatch.setitem(installation(), name, "0.0")
    with site.with_workers(1), pytest.raises(InputError, match=rf"worker at tcp://127\.0\.0\.1:\d+ {message}"):
        list(run_chunks(abs, [-1]))


def test_a_worker_that_was_not_examined_in_time_refuses_its_task(site, monkeypatch):
    monkeypatch.setitem(installation(), "SciPy", "0.0")
    monkeypatch.setattr(cluster.Cluster, "_examine", lambda *_: None)
    with site.with_workers(1), pytest.raises(InputError, match=r"worker at tcp://127\.0\.0\.1:\d+ has SciPy"):
        list(run_chunks(abs, [-1]))


@pytest.mark.skipif(
    Path(sysconfig.get_path("purelib"), "skerry").exists(), reason="only an editable installation can be hidden"
)
def test_a_worker_without_skerry_is_named_even_if_it_joins_late(site):
    with site.with_workers(1):
        (fit,) = site.client.nthreads()
        results = run_chunks(time.sleep, [0.05] * 600)
        next(results)
        site.add_worker(skerry=False)
        with pytest.raises(InputError, match="does not have Skerry") as late:
            list(results)
        with pytest.raises(InputError) as early:
            list(run_chunks(abs, [-1]))
    (unfit,) = set(site.client.nthreads()) - {fit}
    assert str(early.value) == str(late.value)
    assert f"at {unfit} does not" in str(late.value)


def test_losing_every_worker_or_the_scheduler_ends_the_job(site, monkeypatch):
    with site.with_workers(1):
        results = run_chunks(time.sleep, [0.01] * 100)
        next(results)
        site.until(lambda: not any(site.client.processing().values()))  # so that finished results are lost too
        site.end_worker()
        with pytest.raises(NumericalError, match="lost all its workers"):
            list(results)
        monkeypatch.setattr(cluster, "CONNECT_TIMEOUT", 0.5)
        site.client.close()
        with pytest.raises(NumericalError, match="went away"), cluster.connected(site.address, abs) as lost:
            site.scheduler.kill()
            site.scheduler.wait()
            lost.look()


def test_an_unreachable_scheduler_gives_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT", 0.3)
    with socket.socket() as ours:  # bound but not listening, so nothing else can answer
        ours.bind(("127.0.0.1", 0))
        job = jobs.Job(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
        with jobs.running(job), pytest.raises(InputError, match=r"no Dask scheduler answers at tcp://127\.0\.0\.1"):
            list(run_chunks(abs, [-1]))
