"""Cuts continuous time into pieces over which a random run can hold its values constant."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import TooLargeError
from skerry.core.numerics.schedule import Schedule
from skerry.core.project.dates import MOST_DATES, dates, tidy
from skerry.core.project.project import Project
from skerry.core.time.timeline.trends import level_at

MOST_DRIFT = 0.02  # within one piece, as a share of the larger end of a trend's straight stretch
PARTS_OF_A_STEP = 2  # a solver's step through the seasons is cut into so many pieces


class ConstantPieces:
    """The pieces of time for a project's trends and seasons."""

    def __init__(self, project: Project, parameters: Mapping[str, Any], held: Schedule | None) -> None:
        """`held` is the schedule of the seasonal values that the sampler cannot follow."""
        self.timeline, self.parameters, self.held = project.timeline, parameters, held
        self.trends = [event for event in project.timeline if event.kind == "trend"]

    def levels(self, t: float) -> tuple[tuple[float, float], ...]:
        return tuple(level_at(event, t, self.parameters) for event in self.trends)

    def edges(self, until: float) -> Array:
        """The edges of the pieces from 0 to `until`, with every date of the timeline among them."""
        inner = [*self.within_trends(until), *self._of_seasons(until).tolist(), *dates(self.timeline, until).tolist()]
        return np.unique([tidy(time) for time in (0.0, until, *inner) if time <= until or tidy(time) == tidy(until)])

    def within_trends(self, until: float) -> list[float]:
        """The edges that are needed because a value drifts; none if all trends move in steps."""
        edges: list[float] = []
        for begin, end in pairwise(np.unique([0, until, *dates(self.trends, until)]).tolist() if self.trends else []):
            first, middle = np.array(self.levels(begin)), np.array(self.levels((begin + end) / 2))
            last = 2 * middle - first
            drift = float((np.abs(last - first) / np.maximum(np.maximum(np.abs(first), np.abs(last)), 1e-300)).max())
            if drift > 1e-9:
                edges += np.linspace(begin, end, math.ceil(drift / MOST_DRIFT - 1e-6) + 1).tolist()
        return edges

    def _of_seasons(self, until: float) -> Array:
        if self.held is None:
            return np.zeros(0)
        cells, period = self.held.cells(until, PARTS_OF_A_STEP), self.held.period
        if not period:
            return cells
        if until / period * len(cells) > MOST_DATES:
            raise TooLargeError(f"random runs through {until / period:,.0f} periods are too long: shorten the time")
        return (period * np.arange(math.ceil(until / period))[:, None] + cells[:-1]).ravel()
