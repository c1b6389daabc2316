"""Interval arithmetic on arrays, rounded outwards, in which a zero that is exact stays exact.

Exact zeros are what shows that an absent species stays absent.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from skerry.core.arrays import Array

ULP = 2.0**-52
SLACK = 8 * ULP  # relative error allowed to a product or a library function; NumPy's own tests allow up to 4 ULP
TINY, HUGE = 1e-100, 1e100  # ends are moved out to these or to zero, so that no product underflows


def _up(ends: Array, slack: float | Array = SLACK) -> "Interval":
    ends = np.maximum(ends, -HUGE)
    size = np.abs(ends)
    return Interval(np.where(size < TINY, TINY * (ends > 0), np.fmin(ends + slack * size, np.inf)))


@dataclass(frozen=True, slots=True)
class Interval:
    ends: Array
    """Minus the lower end, then the upper end, so that both are rounded upwards. The other axes broadcast."""

    @staticmethod
    def of(low: Any, high: Any, slack: float | Array = 0.0) -> "Interval":
        return _up(np.array([-low, high], float), slack)

    @staticmethod
    def number(value: float) -> "Interval":
        return Interval.of(np.full((1, 1), value), np.full((1, 1), value))

    @property
    def low(self) -> Array:
        return -self.ends[0]

    @property
    def high(self) -> Array:
        return self.ends[1]

    @property
    def holds_zero(self) -> Array:
        return (self.ends[0] >= 0) & (self.ends[1] >= 0)

    @property
    def empty(self) -> Array:
        return self.low > self.high

    @property
    def magnitude(self) -> Array:
        return np.maximum(self.ends[0], self.ends[1])

    def centred(self) -> tuple[Array, Array]:
        """A midpoint, and a radius that reaches both ends."""
        middle = (self.high + self.low) / 2
        return middle, np.maximum(self.high - middle, middle - self.low) * (1 + SLACK)

    def __neg__(self) -> "Interval":
        return Interval(self.ends[::-1])

    def __add__(self, other: "Interval") -> "Interval":
        total = self.ends + other.ends
        return Interval(np.where(self.ends * other.ends == 0, total, total + ULP * np.abs(total)))

    def __sub__(self, other: "Interval") -> "Interval":
        return self + -other

    def __mul__(self, other: "Interval") -> "Interval":
        same, crossed = self.ends * other.ends, self.ends * other.ends[::-1]
        lows, highs = np.fmax(crossed, -same), np.fmax(same, -crossed)
        ends = np.array([np.fmax(*lows), np.fmax(*highs)])
        ends[np.isnan(ends)] = 0  # exactly zero, times anything
        return _up(ends)

    def __and__(self, other: "Interval") -> "Interval":
        return Interval(np.fmin(self.ends, other.ends))

    def __or__(self, other: "Interval") -> "Interval":
        return Interval(np.maximum(self.ends, other.ends))

    def scaled(self, factor: float) -> "Interval":
        """The factor may itself carry one rounding error, as 1/K does."""
        if factor < 0:
            return -self.scaled(-factor)
        if factor == 1:
            return self
        if TINY < factor < HUGE:
            return _up(self.ends * factor)
        return self * Interval.of(np.full((1, 1), factor), np.full((1, 1), factor), SLACK)

    def where(self, mask: Array, otherwise: "Interval") -> "Interval":
        return Interval(np.where(mask, self.ends, otherwise.ends))

    def reciprocal(self) -> "Interval":
        low, high = self.low, self.high
        positive, negative = (low >= 0) & (high > 0), (high <= 0) & (low < 0)
        least = np.where(positive | (high < 0), 1 / high, -np.inf)
        return Interval.of(least, np.where(negative | (low > 0), 1 / low, np.inf), SLACK)

    def power(self, exponent: float) -> "Interval":
        """For an exponent of 0 or more. A fractional power counts only the part of the base where it is defined."""
        low, high = self.low, self.high
        if exponent % 1:
            low, high = np.maximum(low, 0), np.maximum(high, 0)
        elif exponent % 2 == 0:
            low, high = np.maximum(np.maximum(low, -high), 0), self.magnitude
        least, most = low**exponent, high**exponent
        # A power that underflows is still not zero.
        least, most = np.where(low < 0, np.minimum(least, -TINY), least), np.where(high > 0, most + TINY, most)
        return Interval.of(least, most, SLACK)

    def exp(self) -> "Interval":
        return Interval.of(np.exp(self.low), np.exp(self.high) + TINY, np.where(self.ends == 0, 0, SLACK))

    def log(self) -> "Interval":
        return Interval.of(np.log(np.maximum(self.low, 0)), np.log(np.maximum(self.high, 0)), SLACK)

    def sin(self) -> "Interval":
        return self._wave(np.sin, 0.25)

    def cos(self) -> "Interval":
        return self._wave(np.cos, 0.0)

    def _wave(self, function: Callable[[Array], Array], crest: float) -> "Interval":
        """`crest` is where the function is 1, in turns."""
        margin = SLACK * (1 + self.magnitude)
        first, last = self.low / (2 * np.pi) - crest - margin, self.high / (2 * np.pi) - crest + margin
        at_ends = function(self.low), function(self.high)
        least = np.where(np.floor(last - 0.5) >= first - 0.5, -1, np.minimum(*at_ends))
        return Interval.of(least, np.where(np.floor(last) >= first, 1, np.maximum(*at_ends)), SLACK)


ZERO, ONE = Interval(np.zeros((2, 1, 1))), Interval(np.array([[[-1.0]], [[1.0]]]))
ANYTHING = Interval(np.full((2, 1, 1), np.inf))
