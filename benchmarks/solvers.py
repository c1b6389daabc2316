"""Eigenvalues, equilibria and maps, beside the plain way of computing each."""

import json
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse.linalg import eigsh
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from benchmarks.common import Row, agree, faster, meadows, scattered, seconds, timed, with_neighbours
from skerry.core.analysis.measures import Measure, Span
from skerry.core.analysis.planes import ParameterMap
from skerry.core.families import system_of
from skerry.core.io.gallery import example
from skerry.core.numerics.removal import without_each
from skerry.core.project.columns import Column
from skerry.core.project.project import Project


def dense_landscape(project: Project) -> np.ndarray:
    points, area = np.column_stack([project.patches.x, project.patches.y]), project.patches.column("area").numbers
    matrix = np.outer(area, area) * np.exp(-cdist(points, points))
    np.fill_diagonal(matrix, 0)
    return matrix


def capacity() -> Iterator[Row]:
    project = meadows(4000)
    span, value = timed(lambda: system_of(project).threshold.value, 5)
    with threadpool_limits(2):
        plain, wanted = timed(lambda: np.linalg.eigvalsh(dense_landscape(project))[-1])
    agree("the capacity", abs(value / wanted - 1) < 1e-6)
    yield faster("Capacity of 4,000 patches", span, "dense `eigvalsh`", plain, 10)


def removal() -> Iterator[Row]:
    project = meadows(4000)
    span, without = timed(lambda: without_each(system_of(project).perron), 1)
    matrix, costs = system_of(project).perron.matrix.tocsr(), []
    for row in np.argsort(without)[[0, 3, 30, 300, 1000, 3000]]:
        rest = np.delete(np.arange(4000), row)
        minor = matrix[rest][:, rest]
        cost, (value,) = timed(
            lambda minor=minor: eigsh(minor, k=1, which="LA", tol=1e-9, return_eigenvectors=False), 1
        )
        agree("the capacity without a patch", abs(without[row] / value - 1) < 1e-8)
        costs.append(cost)
    yield faster(
        "Removal ranking of 4,000 patches",
        span,
        "4,000 sparse Lanczos solves, from 6",
        4000 * float(np.mean(costs)),
        50,
    )


def ceiling() -> Iterator[Row]:
    generator = np.random.default_rng(4)
    growth = generator.uniform(0.88, 0.9, 1000)
    project = with_neighbours(
        scattered("ceiling", 1000, growth=growth, capacity=generator.uniform(50, 150, 1000)), 10, 0.1
    )
    growth = growth + 1.0005 - system_of(project).threshold.value
    project = replace(project, patches=project.patches.with_column("growth", Column.of(growth)))
    system = system_of(project)
    span, state = timed(lambda: system_of(project).largest, 5)

    def iterate(matrix: np.ndarray) -> np.ndarray:
        x = system.upper
        while np.abs((after := np.minimum(matrix @ x, system.upper)) - x).max() > 1e-9:
            x = after
        return after

    for name, matrix, target in (
        ("NumPy iteration", system.perron.matrix.toarray(), 20),
        ("the same with SciPy's sparse product", system.perron.matrix, None),
    ):
        with threadpool_limits(2):
            plain, wanted = timed(lambda matrix=matrix: iterate(matrix), 1)
        agree("the ceiling equilibrium", np.abs(state - wanted).max() < 1e-4)
        yield faster("Ceiling equilibrium of 1,000 patches at ρ = 1.0005", span, name, plain, target)


def period_map() -> Iterator[Row]:
    def ours() -> np.ndarray:
        plane = ParameterMap(example("chaos"), Span("a", 2, 40), Span("moving", 0, 0.5), Measure("period"), 200)
        list(plane.fill())
        return plane.picture()

    def plain() -> np.ndarray:
        a, moving = np.meshgrid(np.linspace(2, 40, 200), np.linspace(0, 0.5, 200))
        x, y, periods = np.full(a.shape, 10.0), np.full(a.shape, 5.0), np.full(a.shape, -1)
        for step in range(-967, 33):
            first, second = a * x * np.exp(-0.05 * x), 4 * y * np.exp(-0.05 * y)
            x, y = (1 - moving) * first + moving * second, moving * first + (1 - moving) * second
            if step == 0:
                anchor = x, y
            elif step > 0:
                periods[(periods < 0) & (abs(x - anchor[0]) + abs(y - anchor[1]) <= 1e-4 * (x + y))] = step
        return periods

    (span, periods), (theirs, wanted) = timed(ours, 5), timed(plain)
    agree("the periods", (periods == wanted).mean() > 0.99)
    yield faster("Period map, 200 × 200", span, "NumPy across the grid", theirs, 3)


_LARGE = """
import json, re, sys, time
from benchmarks.common import meadows
from skerry.core.families import system_of
project, began = meadows(int(sys.argv[1])), time.perf_counter()
system = system_of(project)
residual = abs(system.rule(system.largest)).max()
span = time.perf_counter() - began
peak = re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]  # getrusage would count the parent's
print(json.dumps([span, 1024 * int(peak), residual]))
"""


def large_landscape() -> Iterator[Row]:
    small, large = (
        json.loads(subprocess.check_output([sys.executable, "-c", _LARGE, str(count)])) for count in (10_000, 100_000)
    )
    agree("the equilibrium of 100,000 patches", large[2] < 1e-7)
    slower, bigger = large[0] / small[0], large[1] / small[1]
    ours, peer = (f"{seconds(each[0])}, {each[1] / 1e9:.2f} GB" for each in (large, small))
    met = max(slower, bigger) <= 15 and large[0] <= 30 and large[1] <= 2e9
    yield Row(
        "Capacity and equilibrium of 100,000 patches",
        ours,
        f"10,000: {peer}",
        f"{slower:.1f}×, {bigger:.1f}×",
        "15×; 30 s, 2 GB",
        met,
    )
