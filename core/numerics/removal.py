"""The leading eigenvalue of a matrix with each row and column removed in turn."""

from functools import partial

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.numerics import matrices
from skerry.core.numerics.lanczos import TOLERANCE
from skerry.core.numerics.perron import Perron
from skerry.core.numerics.secular import bracketed, secular_roots
from skerry.core.parallel import run_all, run_on_processes

NEGLIGIBLE = 1e-11  # a relative loss below this is not solved for
FULL_SPECTRUM_LIMIT = 8000
BRACKETED_FROM = 1000  # rows from which the full spectrum takes too long to be the first choice


def without_each(perron: Perron) -> Array:
    size = perron.matrix.shape[0]
    without = np.full(size, perron.value)
    if len(perron.dominant) != 1:  # another group keeps the value, whichever patch goes
        return without
    root = perron.dominant[0]
    runner_up = max((other.value for other in perron.roots if other is not root), default=-np.inf)
    group, share = matrices.block(perron.matrix, root.rows), perron.contributions[root.rows]
    if size == 1:
        return np.array([0.0 if perron.value >= 0 else np.nan])
    if len(root.rows) == 1:
        without[root.rows] = runner_up
        return without
    # For a symmetric matrix, the Rayleigh quotient of the leading vector without entry i shows that the
    # relative loss is at most share/(1 − share). Otherwise the share is the loss to first order.
    rows = np.flatnonzero(share > NEGLIGIBLE)
    if perron.symmetric and len(root.rows) > BRACKETED_FROM:
        width = TOLERANCE * abs(perron.value)
        low, high = bracketed(group, rows, width)
        closed = np.abs(high - low) <= width
        without[root.rows[rows[closed]]] = np.maximum((low[closed] + high[closed]) / 2, runner_up)
        rows = rows[~closed]
    if perron.symmetric and len(root.rows) <= FULL_SPECTRUM_LIMIT and len(rows) > len(root.rows) ** 2 / 1e5:
        values = _all_at_once(group, rows)
    else:
        values = _one_by_one(group, rows, perron.symmetric, root.right)
    without[root.rows[rows]] = np.maximum(values, runner_up)
    return without


def _all_at_once(matrix: Matrix, rows: Array) -> Array:
    """LAPACK cannot be interrupted, so a long decomposition goes to a process that Cancel can end."""
    job = jobs.current()
    task = matrix, rows, job.workers
    if not job.processes or matrix.shape[0] <= 1200:
        return _by_secular_equation(task)
    (values,) = run_on_processes(job.workers, _by_secular_equation, [task])
    return values


def _one_by_one(matrix: Matrix, rows: Array, symmetric: bool, vector: Array) -> Array:
    work = partial(_without_one, matrix, symmetric, vector)
    return np.array(run_all(work, rows.tolist(), holds_gil=len(vector) <= BRACKETED_FROM))


def _without_one(matrix: Matrix, symmetric: bool, vector: Array, row: int) -> float:
    kept = np.delete(np.arange(len(vector)), row)
    return Perron(matrices.block(matrix, kept), symmetric=symmetric, guess=vector[kept]).value


def _by_secular_equation(task: tuple[Matrix, Array, int]) -> Array:
    """From the full spectrum."""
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
        found[at : at + 64] = secular_roots(values, vectors[rows[at : at + 64]] ** 2, np.zeros_like)
    return found
