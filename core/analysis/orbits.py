"""Where the orbits of a map end: many at once, each row with its own start or parameters."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array

MapRule: TypeAlias = Callable[[Array], Array]
EXTINCT, IRREGULAR, FAILED = 0, -1, -2
LONGEST = 32  # the longest cycle that is looked for
CHAOTIC = 0.01  # a Lyapunov exponent that is clearly above zero
TOLERANCE, NEARLY = 1e-7, 1e-4
Rounds: TypeAlias = Callable[[Array, Array, int, int], tuple[Array, Array, Array, Array]]
"""Given some rows and their states, takes some free steps and then a window of steps.

Gives the last states, the totals before the window, and the first lags in it at which each orbit
repeated closely and nearly (0 for none).
"""


def plain_rounds(step_for: Callable[[Array], MapRule]) -> Rounds:
    """`step_for(rows)` is the map for those rows."""

    def one_round(rows: Array, x: Array, free: int, window: int) -> tuple[Array, Array, Array, Array]:
        step, x = step_for(rows), np.asfortranarray(x)
        for _ in range(free):
            x = step(x)
        anchor, size = x, x.sum(axis=1)
        found, nearly = np.zeros(len(rows), int), np.zeros(len(rows), int)
        for lag in range(1, window + 1):
            x = step(x)
            gap = np.abs(x - anchor).sum(axis=1)
            nearly[(nearly == 0) & (gap <= NEARLY * size)] = lag
            found[(found == 0) & (gap <= TOLERANCE * size)] = lag
        return x, size, found, nearly

    return one_round


def find_periods(rounds: Rounds, starts: Array, steps: int = 1000) -> tuple[Array, Array]:
    """Each orbit's period or one of the codes above, and its last state. Orbits drop out as they settle."""
    periods, ends = np.full(len(starts), IRREGULAR), starts.copy()
    rows, x, done = np.arange(len(starts)), starts, 0
    floor = 1e-9 * min(1.0, float(starts.sum(axis=1).max(initial=0)))
    with np.errstate(all="ignore"):
        while done < steps and len(rows):
            jobs.check()
            window = 8 if done < 192 else LONGEST  # most cycles are short
            free = min(max(24, done // 2), max(steps - done - window, 0))
            x, size, found, nearly = rounds(rows, x, free, window)
            done += free + window
            # An orbit that closes in on a point from alternate sides repeats first at lag 2.
            found = np.where((found > 0) | (done >= steps), nearly, 0)
            total = x.sum(axis=1)
            fates = [~np.isfinite(total), (total <= floor) & (total <= size), found > 0]
            periods[rows] = code = np.select(fates, [FAILED, EXTINCT, found], IRREGULAR)
            ends[rows] = x
            rows, x = rows[code == IRREGULAR], x[code == IRREGULAR]
    return periods, ends


def lyapunov_exponents(step: MapRule, starts: Array, steps: int = 1000) -> Array:
    """The mean logarithm of the factor by which a tiny difference grows in a step (Benettin's method)."""
    x, total = starts, np.zeros(len(starts))
    direction = np.tile(np.random.default_rng(0).uniform(0.5, 1, starts.shape[1]), (len(starts), 1))
    with np.errstate(all="ignore"):
        for count in range(-20, steps):
            if not count % 64:
                jobs.check()
            size = 1e-7 * np.maximum(np.linalg.norm(x, axis=1, keepdims=True), 1e-100)
            length = np.linalg.norm(direction, axis=1, keepdims=True)
            shadow = np.abs(x + size * np.where(length > 0, direction / length, 1.0))
            gap, x = np.linalg.norm(shadow - x, axis=1), step(x)
            direction = step(shadow) - x
            total += np.log(np.maximum(np.linalg.norm(direction, axis=1) / gap, 1e-9)) * (count >= 0)
    return total / steps
