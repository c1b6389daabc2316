"""Newton's method: from many starts at once on small systems, and from one start on any."""

from collections.abc import Callable

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.errors import NumericalError
from skerry.core.numerics.matrices import solve


def spread_starts(size: int, count: int) -> Array:
    """Points in the unit cube: even ones, ones crowded towards the faces at zero, and ones towards the origin."""
    generator = np.random.default_rng(0)
    even, tilted, shrunk = generator.random((3, count // 3, size))
    return np.vstack([even, 10 ** (-4 * tilted**2), shrunk * 10 ** (-6 * generator.random((count // 3, 1)))])


def newton_many(residual: Callable[[Array], Array], starts: Array, steps: int = 60) -> Array:
    """The roots reached from the starts, one per row. Coordinates stay nonnegative, and a zero may stay zero.

    `residual` takes a stack of points. The caller scales them to be of order 1 at most.
    """
    size = starts.shape[1]
    x, finished = starts, [np.zeros((0, size))]
    with np.errstate(all="ignore"):
        for _ in range(steps):
            jobs.check()
            width = np.maximum(x.max(axis=1), 1e-14)
            nudge = 1e-7 * np.maximum(x, 1e-2 * width[:, None])
            probes = x[:, None, :] + np.vstack([np.zeros(size), np.eye(size)]) * nudge[:, None, :]
            values = residual(probes.reshape(-1, size)).reshape(probes.shape)
            slopes = ((values[:, 1:] - values[:, :1]) / nudge[:, :, None]).transpose(0, 2, 1)
            usable = np.isfinite(slopes).all(axis=(1, 2))
            x, width, slopes, value = x[usable], width[usable], slopes[usable], values[usable, 0]
            try:
                step = np.linalg.solve(slopes, -value[..., None])[..., 0]
            except np.linalg.LinAlgError:
                step = (np.linalg.pinv(slopes) @ -value[..., None])[..., 0]
            length = np.abs(step).max(axis=1)
            step *= np.minimum(1, np.maximum(0.5, width) / length)[:, None]
            x = np.where(length[:, None] > 0, np.maximum(x + step, 0.05 * x), x)
            done = length <= 1e-9 * width
            finished.append(x[done])
            x = x[~done & (x.max(axis=1) > 1e-11) & (x.max(axis=1) < 1e6)]
            if not len(x):
                break
    return np.vstack([*finished, x])


def polish(residual: Callable[[Array], Array], jacobian: Callable[[Array], Matrix], start: Array) -> Array | None:
    """The nonnegative root near a start, to rounding; None if Newton's method finds none."""
    x, floor = start, 1e-13 * np.abs(start).max(initial=0)
    with np.errstate(all="ignore"):
        for _ in range(80):
            jobs.check()
            value, slopes = residual(x), jacobian(x)
            # What rounding alone would leave of the residual.
            if (np.abs(value) <= 1e-15 * (abs(slopes) @ np.abs(x))).all():
                break
            try:
                step = solve(slopes, -value)
            except NumericalError:
                return None
            if not np.isfinite(step).all():
                return None
            x = x + step
            if np.abs(step).max() <= 1e-11 * np.abs(x).max() + floor:
                break
        else:
            return None
    top = max(np.abs(x).max(initial=0), np.abs(start).max(initial=0))
    return np.where(x > 1e-15 * top, x, 0.0) if (x >= -1e-10 * top).all() else None


def distinct(points: list[Array] | Array, tolerance: float = 1e-6) -> list[Array]:
    """The points without those that repeat an earlier one."""
    rest, kept = np.array(points), []
    while len(rest):
        first = rest[0]
        kept.append(first)
        slack = tolerance * (np.abs(first) + 1e-3 * np.abs(first).max(initial=0))
        rest = rest[1:][(np.abs(rest[1:] - first) > slack).any(axis=1)]
    return kept
