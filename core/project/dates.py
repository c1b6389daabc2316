"""When a timeline's events happen, and which patches exist at a time."""

import math
from collections.abc import Iterable

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import TooLargeError, quoted
from skerry.core.project.parts import Event, EventKind
from skerry.core.project.project import Project

ON_NUMBERS: tuple[EventKind, ...] = ("harvest", "release", "translocate")
ON_PATCHES: tuple[EventKind, ...] = ("lose", "restore", "create")
MOST_DATES = 1_000_000


def tidy(time: float) -> float:
    """Without the rounding error of a sum, so that the third of a series 0.1 apart falls on 0.3."""
    return float(f"{time:.12g}")


def rows_of(project: Project, patches: tuple[str, ...]) -> Array:
    """The rows of the named patches; all if none is named."""
    if not patches:
        return np.arange(len(project.patches))
    return np.array([project.patches.row(name) for name in patches], int)


def _marks(event: Event) -> list[float]:
    """The times of its first round."""
    if event.points:
        return [time for time, _ in event.points]
    if event.series:
        return [event.at + step for step in range(max(1, *map(len, event.series.values())))]
    if event.kind == "trend" and event.until is not None:
        return [event.at, event.until]
    return [event.at]


def first_date(event: Event) -> float:
    return event.points[0][0] if event.points else event.at


def rounds_before(event: Event, t: float) -> int:
    """How often it has begun again by time t; -1 before it first begins."""
    first, t = first_date(event), tidy(t)
    if t < tidy(first):
        return -1
    if event.every is None:
        return 0
    if event.until is not None and event.kind != "trend":
        t = min(t, tidy(event.until))
    rounds = round((t - first) / event.every)
    return rounds if tidy(first + rounds * event.every) <= t else rounds - 1


def latest_date(event: Event, t: float) -> float | None:
    """When it last began, at time t or before."""
    rounds = rounds_before(event, t)
    return None if rounds < 0 else tidy(first_date(event) + rounds * (event.every or 0))


def last_date(event: Event) -> float:
    """Infinite if it repeats for ever."""
    if event.every is None:
        return _marks(event)[-1]
    if event.until is None or event.kind == "trend":
        return math.inf
    return latest_date(event, event.until) or 0.0


def dates(events: Iterable[Event], until: float) -> Array:
    """Every time from 0 to `until` at which one of these events acts, or a trend bends or jumps; in order."""
    found: set[float] = set()
    for event in events:
        rounds, marks = rounds_before(event, until) + 1, _marks(event)
        if rounds * len(marks) > MOST_DATES:
            raise TooLargeError(f"event {quoted(event.name)}: it would happen over {MOST_DATES:,} times by {until:g}")
        found.update(tidy(mark + each * (event.every or 0)) for each in range(rounds) for mark in marks)
    return np.array(sorted(time for time in found if 0 <= time <= tidy(until)), float)


def due(events: Iterable[Event], t: float) -> list[Event]:
    """Those that act at exactly this time, in the listed order. Trends are not among them."""
    return [event for event in events if event.kind != "trend" and latest_date(event, t) == tidy(t)]


def present(project: Project, t: float, *, before: bool = False) -> Array:
    """Which patches exist after the events of time t, or just before them."""
    exists = np.ones(len(project.patches), bool)
    happened = []
    for order, event in enumerate(project.timeline):
        if event.kind not in ON_PATCHES:
            continue
        if event.kind == "create":
            exists[rows_of(project, event.patches)] = False
        date = latest_date(event, t)
        if before and date == tidy(t):
            date = latest_date(event, t - event.every) if event.every else None
        if date is not None:
            happened.append((date, order))
    for _, order in sorted(happened):
        event = project.timeline[order]
        exists[rows_of(project, event.patches)] = event.kind != "lose"
    return exists
