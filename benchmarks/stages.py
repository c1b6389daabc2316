"""Random runs of the example file of the R package mptools: 263 populations, 4 stages and 100 steps."""

import contextlib
import io
import os
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.common import Row, agree, faster
from skerry.cli.main import main
from skerry.core import jobs, load
from skerry.core.analysis.risk import Risk
from skerry.core.arrays import Array
from skerry.core.families import system_of
from skerry.core.families.stages.correlation import correlations_of
from skerry.core.families.stages.fields import STAGES
from skerry.core.project.project import Project
from skerry.core.system.values import Values
from skerry.core.time.timeline.trends import project_at

RUNS, STEPS = 1000, 100


def ours(project: Project, runs: int = RUNS, steps: int = STEPS) -> Array:
    with jobs.running(jobs.Job(workers=1)):
        return Risk(system_of(project), steps, runs, 1).complete().final_totals


def plain_numpy(project: Project) -> Callable[[], Array]:
    """All runs at once, for only what this file uses. It draws no entry or link that is 0, and reading is not timed."""
    system = system_of(project)
    values, family, links = system.values, system.family, project.links
    survival, fecundity, survival_sd, fecundity_sd = (values.between_classes(each.name) for each in STAGES.pair_fields)
    capacities = [Values(project_at(project, family, t), family).patch("capacity") for t in range(STEPS)]
    crowds, counted, mobile = (values.of_classes(key) for key in ("crowds", "counted", "dispersal"))
    correlations, rates = correlations_of(values), values.link_profile().fixed
    assert correlations is not None
    felt = [(links.source[row], links.target[row], rates[row]) for row in np.flatnonzero(rates > 1e-6)]
    start = np.rint(system.layout.grid(system.initial)).astype(np.int64)

    def lognormal(mean: float, sd: float, z: Array) -> Array:
        spread = np.log1p((sd / mean) ** 2)
        return mean * np.exp(z * np.sqrt(spread) - spread / 2)

    def simulate() -> Array:
        generator, mixing = np.random.default_rng(1), np.linalg.cholesky(correlations).T
        n = np.repeat(start[:, None], RUNS, axis=1)
        for capacity in capacities:
            z, after = generator.standard_normal(n.shape[1:]) @ mixing, np.zeros_like(n)
            for i, j in np.argwhere(fecundity):
                after[i] += generator.poisson(lognormal(fecundity[i, j], fecundity_sd[i, j], z) * n[j])
            for i, j in np.argwhere(survival):  # each stage has one fate, and no survival is above one half
                after[i] += generator.binomial(n[j], np.minimum(lognormal(survival[i, j], survival_sd[i, j], z), 1))
            kept = np.minimum(1, capacity / np.maximum(after[crowds > 0].sum(axis=0), 1))
            after[crowds > 0] = np.rint(after[crowds > 0] * kept)
            n = after.copy()
            for source, target, rate in felt:
                movers = generator.binomial(after[:, :, source], rate * mobile[:, None] * min(1, capacity[target]))
                n[:, :, source] -= movers
                n[:, :, target] += movers
            np.maximum(n, 0, out=n)
        return n[counted > 0].sum(axis=(0, 2))

    return simulate


def _cpu_timed(work: Callable[[], Array]) -> tuple[float, Array]:
    began = time.process_time()
    result = work()
    return time.process_time() - began, result


def _peak_megabytes(project: Project, runs: int, steps: int) -> float:
    tracemalloc.start()
    ours(project, runs, steps)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def stage_runs() -> Iterator[Row]:
    source = Path(os.environ.get("SKERRY_TEST_DATA", ""), "ramas-mptools", "example.mp")
    if not source.exists():
        print("stage_runs is skipped: SKERRY_TEST_DATA has no ramas-mptools/example.mp", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        saved = Path(folder, "frog.skerry")
        main(["import", str(source), "-o", str(saved), "--model", "stages"])
        project = load(saved)
    ours(project, 1, 1)  # loads the libraries
    (mine, totals), (peer, others) = _cpu_timed(lambda: ours(project)), _cpu_timed(plain_numpy(project))
    error = np.sqrt((totals.var() + others.var()) / RUNS)
    agree("the mean total of the stage runs", abs(totals.mean() - others.mean()) < 4 * error)
    yield faster("1,000 runs of 263 patches with stages, CPU time", mine, "NumPy across the runs", peer, 2)
    small, large = _peak_megabytes(project, 250, 25), _peak_megabytes(project, RUNS, STEPS)
    work = "Their peak memory"
    yield Row(
        work,
        f"{large:.3g} MB",
        f"250 runs of 25 steps: {small:.3g} MB",
        f"{large / small:.3g}×",
        "within 2×",
        large < 2 * small,
    )
