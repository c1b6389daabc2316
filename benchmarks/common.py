"""Timing, rows of the table, and the invented landscapes that the benchmarks run on."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skerry.core.editing.links import set_links
from skerry.core.editing.models import new_project
from skerry.core.project.columns import Column
from skerry.core.project.landscape import Patches
from skerry.core.project.project import Project


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    peer: str
    result: str
    target: str
    met: bool | None


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The median time, and the last result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return float(np.median(times)), result


def seconds(span: float) -> str:
    return (
        f"{span * 1e9:.3g} ns"
        if span < 1e-6
        else f"{span * 1e6:.3g} µs"
        if span < 1e-3
        else f"{span * 1e3:.3g} ms"
        if span < 1
        else f"{span:.3g} s"
    )


def faster(work: str, ours: float, peer_name: str, peer: float, target: float | None) -> Row:
    met = None if target is None else peer / ours >= target
    return Row(
        work,
        seconds(ours),
        f"{peer_name}: {seconds(peer)}",
        f"{peer / ours:.3g}×",
        f"{target:g}×" if target else "",
        met,
    )


def within(work: str, ours: float, limit: float) -> Row:
    return Row(work, seconds(ours), "", "", seconds(limit), ours <= limit)


def agree(what: str, holds: Any) -> None:
    if not holds:
        raise SystemExit(f"The answers differ: {what}")


def scattered(model: str, count: int, **columns: Any) -> Project:
    """Patches at random, one per square unit. A column is one value for all, or an array."""
    x, y = np.random.default_rng(1).random((2, count)) * np.sqrt(count)
    filled = {
        key: Column.of(value) if isinstance(value, np.ndarray) else Column.full(count, value)
        for key, value in columns.items()
    }
    return replace(new_project(model), patches=Patches(tuple(f"p{row}" for row in range(count)), x, y, filled))


def meadows(count: int) -> Project:
    return scattered("levins", count, area=np.random.default_rng(2).lognormal(0, 0.5, count))


def with_neighbours(project: Project, neighbours: int, total: float) -> Project:
    """Each patch sends `total`, in equal parts, to its nearest others."""
    from scipy.spatial import cKDTree

    points = np.column_stack([project.patches.x, project.patches.y])
    neighbours = min(neighbours, len(points) - 1)
    nearest = cKDTree(points).query(points, k=neighbours + 1)[1][:, 1:]
    return set_links(
        project, np.repeat(np.arange(len(points)), neighbours), nearest.ravel(), Column.of([total / neighbours])
    )
