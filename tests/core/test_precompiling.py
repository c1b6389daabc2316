"""Filling the cache of kernels, and knowing when it is out of date."""

import importlib
import json
import multiprocessing
import re
import sys
from pathlib import Path

import pytest

from skerry.core import jobs, precompiling
from skerry.core.errors import CancelledError

KERNEL = """
from skerry.core.numerics.randomness import compiled
from trial_helper import SHIFT, twice

@compiled
def kernel(x):
    return twice(x) + SHIFT
"""
HELPER = "import numba\nfrom trial_constant import SHIFT\ntwice = numba.njit(lambda x: {} * x)"


def test_another_process_compiles_every_kernel_and_only_once(tmp_path, monkeypatch):
    record = tmp_path / "kernels.json"
    precompiling.compile_missing(record, "birth-death")
    kept, root = json.loads(record.read_text("utf-8")), Path(precompiling.__file__).parent
    with_kernels = {
        ".".join(["skerry.core", *path.relative_to(root).with_suffix("").parts])
        for path in root.rglob("*.py")
        if re.search(r"^@(compiled|lean)\b", path.read_text(encoding="utf-8"), re.MULTILINE)
    }
    called_by_kernels_only = {"skerry.core.families.birth_death.channels"}
    assert with_kernels - set(kept["files"]) <= called_by_kernels_only
    monkeypatch.setattr(multiprocessing, "get_context", None)
    precompiling.compile_missing(record, "levins")  # starts no process
    for damaged in ({**kept, "for": []}, {**kept, "files": {"": [str(tmp_path / "deleted.nbi")]}}, [], {}):
        record.write_text(json.dumps(damaged))
        assert not precompiling.is_complete(record)


def test_cancelling_ends_the_process(tmp_path):
    job, before = jobs.Job(), set(multiprocessing.active_children())
    job.cancel()
    with jobs.running(job), pytest.raises(CancelledError):
        precompiling.compile_missing(tmp_path / "kernels.json", "levins")
    assert set(multiprocessing.active_children()) <= before
    assert not (tmp_path / "kernels.json").exists()


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Runs the kernel as a new process would. Gives its result, and whether it came from the cache."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(factor=2, shift=0):
        sources = {"kernel": KERNEL, "helper": HELPER.format(factor), "constant": f"SHIFT = {shift}"}
        for name, source in sources.items():
            (tmp_path / f"trial_{name}.py").write_text(source)
            sys.modules.pop(f"trial_{name}", None)
        importlib.invalidate_caches()
        kernel = importlib.import_module("trial_kernel").kernel
        return kernel(10), bool(kernel.stats.cache_hits)

    return run


def test_a_change_in_a_helper_or_a_constant_is_noticed(fresh):
    assert [fresh(), fresh(), fresh(3), fresh(3, 1)] == [(20, False), (20, True), (30, False), (31, False)]


def test_two_frozen_programs_share_the_cache(fresh, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    found = []
    for name in ("skerry", "skerry-window"):
        (tmp_path / name).write_text(name)
        monkeypatch.setattr(sys, "executable", str(tmp_path / name))
        found.append(fresh())
    assert found == [(20, False), (20, True)]
