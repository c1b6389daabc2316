import math
import os
import sys
from pathlib import Path

os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
if sys.platform == "win32":  # where Qt finds no font by itself when it is offscreen
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(os.environ["SYSTEMROOT"], "Fonts")))

import pytest
from hypothesis import HealthCheck, settings

from skerry.core import parallel
from skerry.core.analysis.orbit_check import contradiction
from skerry.core.studies import verdict as verdict_study

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

DATA = Path(folder).resolve() if (folder := os.environ.get("SKERRY_TEST_DATA")) else None


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("SKERRY_HOME", str(tmp_path / "home"))


@pytest.fixture(autouse=True)
def no_worker_processes(monkeypatch):
    """The tests fill the cores already, so more processes would only slow them. See test_parallel.py for those."""
    monkeypatch.setattr(parallel, "WORTH_PROCESSES", math.inf)
    monkeypatch.setattr(parallel, "_idle_pools", {})


@pytest.fixture
def data():
    """The folder of real landscapes, which are not ours to ship."""
    if DATA is None:
        pytest.skip("SKERRY_TEST_DATA is not set")
    return DATA


@pytest.fixture(autouse=True)
def no_contradicted_verdicts(monkeypatch):
    """A user would see a doubt. In a test it is a failure."""

    def strictly(system, verdict):
        doubt = contradiction(system, verdict)
        assert not doubt
        return doubt

    monkeypatch.setattr(verdict_study, "contradiction", strictly)
