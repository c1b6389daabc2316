"""What happens when: events, bad years and catastrophes as layers over time, and absent patches for the map."""

from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.figures.colors import GREEN, GREY, ORANGE, PALETTE, PINK, RED, SKY
from skerry.core.figures.figure import INK, Layer, Marks, Spans
from skerry.core.project.dates import dates, present, rounds_before, rows_of
from skerry.core.project.parts import Event, EventKind
from skerry.core.project.project import Project
from skerry.core.solving.answers import Trajectory

LOOKS: dict[EventKind, tuple[str, str]] = {
    "harvest": (RED, "t"),
    "release": (GREEN, "u"),
    "translocate": (SKY, "d"),
    "lose": (INK, "x"),
    "restore": (GREEN, "s"),
    "create": (GREEN, "o"),
    "trend": (PALETTE[9], "s"),
}
"""The colour and symbol of each kind."""
LANES = 3
MOST_MARKS = 400  # more would only run together
MOST_NAMED = 6  # events in a legend; more are named by their kind
_KINDS: dict[EventKind, str] = {
    "harvest": "Harvests",
    "release": "Releases",
    "translocate": "Translocations",
    "lose": "Patches lost",
    "restore": "Patches restored",
    "create": "Patches created",
    "trend": "Trends",
}


def marks_of(event: Event, until: float) -> Marks:
    """Its dates up to a time. A trend, and a series too dense to tell apart, are a bar."""
    color, symbol = LOOKS[event.kind]
    if rounds_before(event, until) > MOST_MARKS:
        end = until if event.until is None or event.kind == "trend" else min(event.until, until)
        return Marks(np.array([event.points[0][0] if event.points else event.at, end]), event.name, color, symbol, True)
    if event.kind != "trend":
        return Marks(dates([event], until), event.name, color, symbol)
    # A trend that is still under way keeps its bar to the edge.
    last = event.points[-1][0] if event.points else event.until or event.at
    return Marks(dates([event], max(until, last) + (event.every or 0)), event.name, color, symbol, True)


def strike_marks(project: Project, index: int, orbit: Trajectory) -> Marks:
    times = np.unique([strike.time for strike in orbit.strikes if strike.catastrophe == index])
    return Marks(times, project.catastrophes[index].name, (PALETTE[7], PALETTE[6], PINK, GREY)[index % 4], "x")


def spells_of(index: int, orbit: Trajectory) -> tuple[Array, Array]:
    """The starts and ends of the times during which a catastrophe lies on any patch."""
    merged: list[list[float]] = []
    for start, end in sorted((each.time, each.until) for each in orbit.strikes if each.catastrophe == index):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end)
        elif end > start:
            merged.append([start, end])
    starts, ends = np.minimum(np.reshape(merged, (-1, 2)), orbit.times[-1]).T
    return starts, ends


def _environment_spans(project: Project, orbit: Trajectory) -> list[Layer]:
    """Every state but the first is shaded."""
    if not orbit.spells or not project.environment:
        return []
    starts, states = np.array([time for time, _ in orbit.spells]), np.array([state for _, state in orbit.spells])
    ends = np.append(starts[1:], orbit.times[-1])
    return [
        Spans(starts[states == name], ends[states == name], name, (ORANGE, SKY, RED, PINK)[index % 4])
        for index, name in enumerate(list(project.environment.states)[1:])
    ]


def _event_marks(project: Project, until: float) -> list[Marks]:
    are_named = len(project.timeline) <= MOST_NAMED
    return [
        replace(marks_of(event, until), label=event.name if are_named else _KINDS[event.kind], name=event.name)
        for event in project.timeline
    ]


def _in_lanes(marks: list[Marks], until: float) -> list[Marks]:
    seen = [each for each in marks if len(each.x) and each.x[0] <= until]
    return [replace(each, lane=index % LANES) for index, each in enumerate(seen)]


def timeline_marks(project: Project, until: float) -> list[Marks]:
    """What every run meets."""
    return _in_lanes(_event_marks(project, until), until)


def history_layers(project: Project, orbit: Trajectory) -> list[Layer]:
    """The timeline, and the bad years and catastrophes that this run met."""
    layers, until = _environment_spans(project, orbit), float(orbit.times[-1])
    marks = _event_marks(project, until)
    for index, catastrophe in enumerate(project.catastrophes):
        strikes = strike_marks(project, index, orbit)
        marks.append(strikes)
        starts, ends = spells_of(index, orbit)
        if len(starts):
            where = " in some patch" if catastrophe.reach == "local" else ""
            layers.append(Spans(starts, ends, f"{catastrophe.name}: spell{where}", strikes.color))
    return [*layers, *_in_lanes(marks, until)]


def absent_patches(project: Project, t: float) -> dict[int, str]:
    """The rows of the patches that do not exist at a time, each with the reason."""
    absent = dict.fromkeys(np.flatnonzero(~present(project, t)).tolist(), "lost")
    for event in project.timeline:
        if event.kind == "create" and t < event.at:
            absent |= {row: "not yet created" for row in rows_of(project, event.patches).tolist() if row in absent}
    return absent
