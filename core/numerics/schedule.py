"""Where rates jump or change fast in time, in the form that solvers need."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Array

BLUR = 2.0**-47  # how closely a jump is placed, as a share of the time at the end of its window
FIRST_WINDOW = 128.0  # without a period; each later window is as long as all before it


@dataclass(frozen=True)
class Stretches:
    """No rate jumps between two edges, and no change hides within the step that goes with them."""

    edges: Array
    steps: Array

    def cells(self, parts: int = 1) -> Array:
        """Edges that cut every step into so many parts."""
        counts = np.ceil(parts * np.diff(self.edges) / self.steps - 1e-9).clip(1).astype(int)
        pieces = zip(self.edges[:-1], self.edges[1:], counts, strict=True)
        return np.concatenate([*(np.linspace(*piece, endpoint=False) for piece in pieces), self.edges[-1:]])


class ClockLeg(NamedTuple):
    """A part of a run, on a clock that started at `origin`. Rates are to be read from `first` to `last` only."""

    origin: float
    begin: float
    end: float
    step: float
    first: float = -math.inf
    last: float = math.inf


class Schedule:
    """`cut` gives the stretches between two times. It is asked when they are first needed."""

    def __init__(self, period: float | None, cut: Callable[[float, float], Stretches]) -> None:
        self.period, self._cut, self._known = period, cut, dict[float, Stretches]()

    def window(self, begin: float = 0.0) -> Stretches:
        """The period, or without one the window that starts at `begin`."""
        if begin not in self._known:
            self._known[begin] = self._cut(begin, self.period or max(2 * begin, FIRST_WINDOW))
        return self._known[begin]

    def _windows(self, begin: float, end: float) -> Iterator[tuple[float, Stretches]]:
        if self.period:
            for cycle in range(math.floor(begin / self.period), math.floor(end / self.period) + 1):
                yield cycle * self.period, self.window()
            return
        start = 0.0
        while start < end:
            window = self.window(start)
            yield 0.0, window
            start = float(window.edges[-1])

    def legs(self, begin: float, end: float) -> Iterator[ClockLeg]:
        """Each period has its own clock, so that a narrow pulse is as sharp in the last as in the first."""
        if self.period and len(self.window().steps) == 1:
            yield ClockLeg(0.0, begin, end, float(self.window().steps[0]))
            return
        for origin, window in self._windows(begin, end):
            edges, blur = window.edges.tolist(), BLUR * window.edges[-1]
            first = max(int(window.edges.searchsorted(begin - origin, "right")) - 1, 0)
            for at in range(first, min(int(window.edges.searchsorted(end - origin)), len(window.steps))):
                low, high = edges[at], edges[at + 1]
                span = max(low, begin - origin), min(high, end - origin)
                yield ClockLeg(origin, *span, float(window.steps[at]), low + blur, high - blur)

    def cells(self, until: float = 0.0, parts: int = 1) -> Array:
        """The edges of the steps of one period, or without a period up to `until`."""
        if self.period:
            return self.window().cells(parts)
        edges = np.concatenate([[0.0], *(window.cells(parts)[1:] for _, window in self._windows(0.0, until))])
        return np.append(edges[edges < until], until) if until else np.zeros(2)

    def quadrature(self) -> tuple[Array, Array]:
        """Times and weights that give a rate's mean over the period."""
        edges, (nodes, weights) = self.cells(), np.polynomial.legendre.leggauss(4)
        half = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel() / edges[-1]


def interiors(edges: Array) -> tuple[Array, Array]:
    """The cells between edges, as columns, without the blur of a jump at either end."""
    blur = np.minimum(BLUR * edges[-1], np.diff(edges) / 2)
    return (edges[:-1] + blur)[:, None], (edges[1:] - blur)[:, None]
