"""The long-run growth of a population without chance, from following it until its structure repeats."""

from collections import deque
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from skerry.core.arrays import Array

LONGEST_PERIOD = 12  # cycles after which a structure that returns is recognised

NextCycle: TypeAlias = Callable[[], tuple[Array, Array]]
"""Takes the population through one more cycle. Gives its rescaled state, and the logarithms of its parts' growth."""


def settled_growth(next_cycle: NextCycle, cycles: int, tolerance: float, noise: float = 0.0) -> tuple[Array, Array]:
    """The mean log growth of each part in a cycle, and its error, from at most so many `cycles`.

    The orbit is followed as it is. Averaging its states would settle it sooner, but where the step is not linear
    it may then settle on a structure that no population keeps.
    The structure has returned once no variable has gained more than `tolerance` of itself, plus the solver's `noise`.
    So a variable that is tiny but gaining is waited for.
    """
    earlier = deque[Array](maxlen=LONGEST_PERIOD)
    growths = list[Array]()
    for _ in range(cycles):
        state, growth = next_cycle()
        growths.append(growth)
        for period, before in enumerate(reversed(earlier), start=1):
            if (state <= before * (1 + tolerance) + noise).all():
                return np.mean(growths[-period:], axis=0), np.full(growth.shape, 50 * tolerance)
        earlier.append(state)

    earlier_mean = _tapered_mean(growths[cycles // 4 : cycles // 2])
    later_mean = _tapered_mean(growths[cycles // 2 :])
    is_finite = np.isfinite(earlier_mean) & np.isfinite(later_mean)
    drift = np.subtract(later_mean, earlier_mean, out=np.zeros(later_mean.shape), where=is_finite)
    return later_mean, np.maximum(np.abs(drift), 50 * tolerance)


def _tapered_mean(values: list[Array]) -> Array:
    """A mean whose weights fade smoothly at both ends, so that an unfinished oscillation hardly counts.

    This is the weighted Birkhoff average of Das, Sander, Saiki and Yorke.
    """
    places = (np.arange(len(values)) + 0.5) / len(values)
    weights = np.exp(-1 / (places * (1 - places))) + np.finfo(float).tiny  # 0 times −∞ would be undefined
    return np.asarray(np.tensordot(weights / weights.sum(), values, axes=1))
