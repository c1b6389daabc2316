"""Where the orbits of a map end: many at once, each row with its own start or parameters."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array

Step: TypeAlias = Callable[[Array], Array]
EXTINCT, IRREGULAR, FAILED = 0, -1, -2
LONGEST = 32  # the longest cycle that is looked for
TOLERANCE = 1e-7


def find_periods(step_for: Callable[[Array], Step], starts: Array, steps: int = 1000) -> tuple[Array, Array]:
    """Each orbit's period or one of the codes above, and its last state.

    `step_for(rows)` is the map for those rows. Orbits drop out as they settle, which is most of the speed.
    """
    periods, ends = np.full(len(starts), IRREGULAR), starts.copy()
    rows, x = np.arange(len(starts)), np.asfortranarray(starts)
    step, done = step_for(rows), 0
    floor = 1e-9 * min(1.0, float(starts.sum(axis=1).max(initial=0)))
    with np.errstate(all="ignore"):
        while done < steps and len(rows):
            jobs.check()
            # Early rounds look for short cycles only; most orbits have those.
            window = 4 if done < 48 else 8 if done < 192 else LONGEST
            free = min(max(12, done // 3), max(steps - done - window, 0))
            for _ in range(free):
                x = step(x)
            anchor, size = x, x.sum(axis=1)
            found, nearly = np.zeros(len(rows), int), np.zeros(len(rows), int)
            for lag in range(1, window + 1):
                x = step(x)
                gap = np.abs(x - anchor).sum(axis=1)
                nearly[(nearly == 0) & (gap <= 1e3 * TOLERANCE * size)] = lag
                found[(found == 0) & (gap <= TOLERANCE * size)] = lag
            done += free + window
            # An orbit that closes in on a point from alternate sides repeats first at lag 2.
            found = np.where((found > 0) | (done >= steps), nearly, 0)
            total = x.sum(axis=1)
            code = np.select(
                [~np.isfinite(total), (total <= floor) & (total <= size), found > 0],
                [FAILED, EXTINCT, found],
                IRREGULAR,
            )
            periods[rows], ends[rows] = code, x
            if (going := code == IRREGULAR).sum() < len(rows):
                rows, x = rows[going], np.asfortranarray(x[going])
                step = step_for(rows) if len(rows) else step
    return periods, ends


def lyapunov_exponents(step: Step, starts: Array, steps: int = 1000) -> Array:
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
