"""A ranking on the map, and what losing its first patches does through time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skerry.core.analysis.survival.checks import LossCheck
from skerry.core.arrays import Array
from skerry.core.errors import counted
from skerry.core.figures.colors import BLUE, GREY, ORANGE, RED
from skerry.core.figures.figure import INK, Figure, Layer, Line, LineStyle, joined
from skerry.core.figures.landscape import Note, PatchValues
from skerry.core.figures.trajectory import time_label
from skerry.core.project.geometry import map_points
from skerry.core.project.project import Project
from skerry.core.system.system import System

MOST_RINGED = 30  # beyond this, the first patches show by their colour
MOST_LINKS = 10


def leaders_on_map(project: Project, importance: PatchValues, leaders: Sequence[int]) -> PatchValues:
    if len(leaders) > MOST_RINGED:
        is_leader = np.isin(np.arange(len(project.patches)), leaders).astype(int)
        categories = (("The others", GREY), (f"The {len(leaders):,} most important", ORANGE))
        return PatchValues("Most important", is_leader, categories=categories)
    points = map_points(project)
    rings = (Note((*points[row].tolist(),), _ordinal(place), RED) for place, row in enumerate(leaders, 1))
    return replace(importance, notes=tuple(rings))


def _ordinal(place: int) -> str:
    ending = {1: "st", 2: "nd", 3: "rd"}.get(place % 10, "th")
    return f"{place}{'th' if 10 < place % 100 < 14 else ending}"


def with_links_marked(figure: Figure, project: Project, ends: Array) -> Figure:
    """`ends` is [link, (source, target)], with the most important first."""
    if not len(ends):
        return figure
    top = map_points(project)[ends[:MOST_LINKS]]
    line = Line(*joined(top), f"Top {counted(len(top), 'link')}", RED, 2.5, opacity=0.7)
    return replace(figure, layers=[line, *figure.layers])


def losses_figure(system: System, check: LossCheck) -> Figure:
    count = len(check.leaders)
    leaders = system.project.patches.ids[check.leaders[0]] if count == 1 else f"the first {count:,}"
    cases: list[tuple[str, Array, str, LineStyle]] = [
        ("With every patch", check.now.totals, INK, "solid"),
        (f"Without {count:,} at random", check.without_others.totals, BLUE, "dashed"),
        (f"Without {leaders}", check.without_leaders.totals, RED, "solid"),
    ]
    times = check.now.times
    medians = [np.median(totals, axis=0).astype(float) for _, totals, _, _ in cases]
    layers: list[Layer] = [
        Line(times, median, label, color, 2, style)
        for (label, _, color, style), median in zip(cases, medians, strict=True)
    ]
    top = 1.06 * max(np.max(medians), 1)
    label = f"{system.family.total}, median of runs"
    return Figure("Losing patches", time_label(system), label, layers, (0, times[-1] or 1), (-0.02 * top, top))
