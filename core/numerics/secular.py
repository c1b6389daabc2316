"""The leading eigenvalue of a symmetric matrix without row and column i: the root of Σ_k v_ik²/(λ_k − μ).

Only the leading eigenvalues need be known. The terms of the others are bounded from both sides by the two
Gauss–Radau rules, from a few Lanczos steps that start at row i (Golub and Meurant 2010, chapter 6).
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.numerics import matrices

LEADING = 10  # eigenvalues that are solved for
MOST_STEPS = 30
TOGETHER = 128  # rows


def secular_roots(values: Array, weights: Array, others: Callable[[Array], Array]) -> Array:
    """By bisection on the loss. `others` gives the terms of the eigenvalues that are not among `values`."""
    gaps = values[-1] - values[:-1]
    low, high = np.zeros(len(weights)), np.full(len(weights), gaps[-1])
    for _ in range(48):
        loss = (low + high) / 2
        with np.errstate(all="ignore"):
            too_much = loss * ((weights[:, :-1] / (gaps - loss[:, None])).sum(axis=1) + others(loss)) > weights[:, -1]
        low, high = np.where(too_much, low, loss), np.where(too_much, loss, high)
    return values[-1] - (low + high) / 2


def bracketed(matrix: Matrix, rows: Array, width: float) -> tuple[Array, Array]:
    """Bounds on the value without each row, narrowed to `width` where that is cheaper than the full spectrum."""
    from scipy.sparse.linalg import ArpackError, eigsh

    size, diagonal = matrix.shape[0], matrix.diagonal()
    start = np.random.default_rng(0).random(size)
    try:
        values, vectors = eigsh(matrices.operator(matrix), LEADING, which="LA", v0=start, tol=1e-11, maxiter=30)
    except ArpackError:
        return np.full(len(rows), -np.inf), np.full(len(rows), np.inf)
    margin = 1e-9 * np.abs(values).max()
    ends = -values[-1] + 2 * min(diagonal.min(), 0) - margin, values[0] + margin
    # The first step needs no product: its mean and variance follow from the entries of the row.
    weights = vectors[rows] ** 2
    mass = np.maximum(1 - weights.sum(axis=1), 1e-12)
    mean = np.clip((diagonal[rows] - weights @ values) / mass, ends[0] + margin, values[0])
    squares = matrices.round_trips(matrix, np.ones(size))[rows] - weights @ values**2
    variance = np.clip(squares / mass - mean**2, 0, (values[0] - mean) * (mean - ends[0]))
    bounds = _bounds(values, weights, ends, [(mean, variance)])
    wide = np.flatnonzero(np.ptp(bounds, axis=0) > width)
    if len(wide) > size / 4:
        return bounds[0], bounds[1]
    for at in range(0, len(wide), TOGETHER):
        some = wide[at : at + TOGETHER]
        bounds[:, some] = _narrowed(matrix, rows[some], values, vectors, ends, width)
    return bounds[0], bounds[1]


def _narrowed(
    matrix: Matrix, rows: Array, values: Array, vectors: Array, ends: tuple[float, float], width: float
) -> Array:
    step = np.zeros((len(vectors), len(rows)))
    step[rows, np.arange(len(rows))] = 1
    step -= vectors @ vectors[rows].T
    before, length, steps = np.zeros_like(step), np.linalg.norm(step, axis=0), list[tuple[Array, Array]]()
    for _ in range(MOST_STEPS):
        jobs.check()
        unit = step / np.maximum(length, 1e-300)
        step = matrix @ unit - length * before
        mean = (step * unit).sum(axis=0)
        step -= mean * unit
        step -= vectors @ (vectors.T @ step)
        before, length = unit, np.linalg.norm(step, axis=0)
        steps.append((mean, length**2))
        bounds = _bounds(values, vectors[rows] ** 2, ends, steps)
        if np.ptp(bounds, axis=0).max() <= width:
            break
    return bounds


def _bounds(values: Array, weights: Array, ends: tuple[float, float], steps: list[tuple[Array, Array]]) -> Array:
    """[lower or upper, row]. The other eigenvalues lie between the `ends`."""
    mass = np.maximum(1 - weights.sum(axis=1), 0)

    def others(corner: Array, loss: Array) -> Array:
        value = values[-1] - loss
        below = value - corner
        for mean, variance in reversed(steps):
            below = value - mean - variance / below
        return mass / below

    def corner_for(end: float) -> Array:
        """The last entry of the tridiagonal matrix that makes `end` one of its eigenvalues."""
        carried = np.zeros(len(mass))
        for mean, variance in steps:
            carried = variance / (mean - end - carried)
        return end + carried

    return np.array([secular_roots(values, weights, partial(others, corner_for(end))) for end in ends])
