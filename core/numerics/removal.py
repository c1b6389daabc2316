"""The leading eigenvalue of a matrix with each row and column removed in turn."""

from collections.abc import Callable
from functools import partial

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.numerics import matrices
from skerry.core.numerics.lanczos import TOLERANCE, rightmost
from skerry.core.numerics.perron import Perron
from skerry.core.numerics.tiles import Tiled
from skerry.core.parallel import run_all, run_on_processes

NEGLIGIBLE = 1e-11  # a relative loss below this is not solved for
FULL_SPECTRUM_LIMIT = 8000
BRACKETED_FROM = 1000  # rows from which the full spectrum takes too long to be the first choice
LEADING = 10  # eigenvalues from which the brackets are made


def without_each(perron: Perron) -> Array:
    size = perron.matrix.shape[0]
    without = np.full(size, perron.value)
    if len(perron.dominant) != 1:  # another group keeps the value, whichever patch goes
        return without
    root = perron.dominant[0]
    runner_up = max((other.value for other in perron.roots if other is not root), default=-np.inf)
    group, share = matrices.block(perron.matrix, root.rows), perron.contributions[root.rows]
    if len(root.rows) == 1:
        without[root.rows] = runner_up if size > 1 else 0.0 if perron.value >= 0 else np.nan
        return without
    # For a symmetric matrix, the Rayleigh quotient of the leading vector without entry i shows that the
    # relative loss is at most share/(1 − share). Otherwise the share is the loss to first order.
    rows = np.flatnonzero(share > NEGLIGIBLE)
    if perron.symmetric and len(root.rows) > BRACKETED_FROM:
        low, high = bracketed(group, rows)
        closed = np.abs(high - low) <= TOLERANCE * abs(perron.value)
        without[root.rows[rows[closed]]] = np.maximum((low + high)[closed] / 2, runner_up)
        rows = rows[~closed]
    if perron.symmetric and len(root.rows) <= FULL_SPECTRUM_LIMIT and len(rows) > len(root.rows) ** 2 / 1e5:
        job = jobs.current()
        task = group, rows, job.workers
        # LAPACK cannot be interrupted, so a long decomposition goes to a process that Cancel can end.
        apart = job.processes and len(root.rows) > 1200
        (values,) = (
            run_on_processes(job.workers, _by_secular_equation, [task]) if apart else [_by_secular_equation(task)]
        )
    else:
        values = _one_by_one(group, rows, perron.symmetric, root.right)
    without[root.rows[rows]] = np.maximum(values, runner_up)
    return without


def _one_by_one(matrix: Matrix, rows: Array, symmetric: bool, vector: Array) -> Array:
    work = partial(_without_one, matrix, symmetric, vector)
    return np.array(run_all(work, rows.tolist(), holds_gil=len(vector) <= BRACKETED_FROM))


def _without_one(matrix: Matrix, symmetric: bool, vector: Array, row: int) -> float:
    kept = np.arange(len(vector)) != row
    if symmetric and isinstance(
        matrix, Tiled
    ):  # emptying a row copies nothing, and leaves the value, which is positive
        found = rightmost(matrices.scaled(matrix, kept, kept), True, vector * kept)
        if found:
            return found[0]
    return Perron(matrices.block(matrix, np.flatnonzero(kept)), symmetric=symmetric, guess=vector[kept]).value


def bracketed(matrix: Matrix, rows: Array) -> tuple[Array, Array]:
    """Bounds on the value without each row of a symmetric matrix, from its leading eigenvalues alone.

    In the secular equation the other eigenvalues enter as a sum, whose weight, mean and variance follow from the
    entries of row i. The two Gauss–Radau rules then bound it (Golub and Meurant 2010, chapter 6).
    """
    from scipy.sparse.linalg import ArpackError, eigsh

    size, diagonal = matrix.shape[0], matrix.diagonal()
    start = np.random.default_rng(0).random(size)
    try:
        values, vectors = eigsh(matrices.operator(matrix), LEADING, which="LA", v0=start, tol=1e-11, maxiter=30)
    except ArpackError:
        return np.full(len(rows), -np.inf), np.full(len(rows), np.inf)
    weights = vectors[rows] ** 2
    mass = np.maximum(1 - weights.sum(axis=1), 1e-12)
    lowest = -values[-1] + 2 * min(diagonal.min(), 0)
    margin = 1e-12 * (values[-1] - lowest)
    mean = np.clip((diagonal[rows] - weights @ values) / mass, lowest + margin, values[0] - margin)
    squares = matrices.round_trips(matrix, np.ones(size))[rows] - weights @ values**2
    variance = np.clip(squares / mass - mean**2, 0, (values[0] - mean) * (mean - lowest))

    def root_with_node_at(end: float) -> Array:
        corner = end + variance / (mean - end)

        def others(loss: Array) -> Array:
            value = values[-1] - loss
            return mass / (value - mean - variance / (value - corner))

        return _secular_roots(values, weights, others)

    return root_with_node_at(lowest), root_with_node_at(values[0])


def _by_secular_equation(task: tuple[Matrix, Array, int]) -> Array:
    """Without row i, the value is the root of Σ_k v_ik²/(λ_k − μ) between the two largest λ_k."""
    from threadpoolctl import threadpool_limits

    matrix, rows, cores = task
    jobs.require_memory(
        40.0 * matrix.shape[0] ** 2, "the exact effect of removing each patch", "rank a part of the landscape"
    )
    with threadpool_limits(cores):
        values, vectors = np.linalg.eigh(matrices.dense(matrix))
    found = np.empty(len(rows))
    for at in range(0, len(rows), 64):
        jobs.progress(at / len(rows))
        found[at : at + 64] = _secular_roots(values, vectors[rows[at : at + 64]] ** 2, np.zeros_like)
    return found


def _secular_roots(values: Array, weights: Array, others: Callable[[Array], Array]) -> Array:
    """By bisection on the loss. `others` gives the terms of the eigenvalues that are not among `values`."""
    gaps = values[-1] - values[:-1]
    low, high = np.zeros(len(weights)), np.full(len(weights), gaps[-1])
    for _ in range(48):
        loss = (low + high) / 2
        with np.errstate(all="ignore"):
            too_much = loss * ((weights[:, :-1] / (gaps - loss[:, None])).sum(axis=1) + others(loss)) > weights[:, -1]
        low, high = np.where(too_much, low, loss), np.where(too_much, loss, high)
    return values[-1] - (low + high) / 2
