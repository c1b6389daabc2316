"""The long-run growth of a small population as a logarithm, and how the best of several is chosen."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.solving.answers import Threshold

MOST_HALVES = 6
LEAST_DIFFERENCE = 1e-3  # between the exponents of two starts or two halves; less may be left of the start itself


class Exponent(NamedTuple):
    """The mean logarithm of the growth in a step or in a unit of time."""

    value: float
    error: float
    """The numerical error, or the standard error of random histories."""
    from_worst_start: float | None = None
    """That of the worst start which occupies every patch, where it is surely lower."""

    def shifted(self, by: float) -> "Exponent":
        """With the exponent of something that strikes everyone alike added."""
        from_worst_start = None if self.from_worst_start is None else self.from_worst_start + by
        return Exponent(self.value + by, self.error, from_worst_start)

    def beside(self, others: Iterable["Exponent"]) -> "Exponent":
        """With the worst of the `others`, among those that are lower by far more than their error."""
        lower = [
            other.value
            for other in others
            if other.value < self.value - LEAST_DIFFERENCE - 3 * math.hypot(self.error, other.error)
        ]
        return self._replace(from_worst_start=min(lower, default=None))

    def as_rate(self, label: str, unit: str, *, sampled: bool) -> Threshold:
        return Threshold(self.value, 0.0, label, unit, self.error, sampled, self.from_worst_start)

    def as_factor(self, label: str, unit: str, *, sampled: bool) -> Threshold:
        factor = math.exp(self.value)
        from_worst_start = None if self.from_worst_start is None else math.exp(self.from_worst_start)
        return Threshold(factor, 1.0, label, unit, factor * self.error, sampled, from_worst_start)

    def as_stochastic_factor(self) -> Threshold:
        """For the growth through years of varying vital rates."""
        return self.as_factor("Stochastic growth factor λs", "", sampled=True)


NOBODY_LEFT = Exponent(-math.inf, 0.0)


def once_steady(next_half: Callable[[], Array]) -> Array:
    """The mean log growth [history, group] over two halves of random histories that agree.

    While the best group's growth still differs between them, the start is not yet forgotten, and one more is followed.
    """
    earlier, later = next_half(), next_half()
    for _ in range(MOST_HALVES - 2):
        best = later.mean(axis=0).argmax()
        if not np.isfinite([earlier[:, best], later[:, best]]).all():
            break
        change = later[:, best] - earlier[:, best]
        if abs(change.mean()) <= LEAST_DIFFERENCE + 2.5 * change.std() / math.sqrt(len(change)):
            break
        earlier, later = later, next_half()
    return (earlier + later) / 2


def best_of_groups(logs: Array) -> Exponent:
    """The growth of the best group and its standard error, from each one's mean log growth [history, group]."""
    best = logs[:, 0]
    if logs.shape[1] > 1:  # the best of many estimates is partly luck, so it is judged on other histories
        choosing, judging = np.array_split(logs, 2)
        best = judging[:, choosing.mean(axis=0).argmax()]
    if not np.isfinite(best).all():
        return NOBODY_LEFT
    return Exponent(float(best.mean()), float(best.std(ddof=1) / np.sqrt(len(best))))


def of_best_start(growths: Array, errors: Array, everywhere: range) -> Exponent:
    """From exponents [start, group] without chance, and their errors. The starts `everywhere` occupy every patch."""
    by_start = [
        Exponent(float(growth.max()), float(error[growth.argmax()]))
        for growth, error in zip(growths, errors, strict=True)
    ]
    best = max(by_start, key=lambda exponent: exponent.value)
    if best.value == -math.inf:
        return NOBODY_LEFT
    return best.beside(by_start[start] for start in everywhere)
