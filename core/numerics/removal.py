"""The leading eigenvalue of a matrix with each row and column removed in turn."""

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.numerics import matrices
from skerry.core.numerics.perron import Perron
from skerry.core.parallel import run_on_processes

NEGLIGIBLE = 1e-11  # a relative loss below this is not solved for
FULL_SPECTRUM_LIMIT = 8000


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
    if perron.symmetric and len(root.rows) <= FULL_SPECTRUM_LIMIT and len(rows) > len(root.rows) ** 2 / 4e5:
        job = jobs.current()
        task = group, rows, job.workers
        # LAPACK cannot be interrupted, so a long decomposition goes to a process that Cancel can end.
        apart = job.processes and len(root.rows) > 1200
        (values,) = (
            run_on_processes(job.workers, _by_secular_equation, [task]) if apart else [_by_secular_equation(task)]
        )
    else:
        values = _one_by_one(group, rows, perron.symmetric)
    without[root.rows[rows]] = np.maximum(values, runner_up)
    return without


def _one_by_one(matrix: Matrix, rows: Array, symmetric: bool) -> Array:
    values, every = np.empty(len(rows)), np.arange(matrix.shape[0])
    for index, row in enumerate(rows):
        jobs.progress(index / len(rows))
        values[index] = Perron(matrices.block(matrix, np.delete(every, row)), symmetric=symmetric).value
    return values


def _by_secular_equation(task: tuple[Matrix, Array, int]) -> Array:
    """Without row i, the value is the root of Σ_k v_ik²/(λ_k − μ) between the two largest λ_k."""
    from threadpoolctl import threadpool_limits

    matrix, rows, cores = task
    jobs.require_memory(
        40.0 * matrix.shape[0] ** 2, "the exact effect of removing each patch", "rank a part of the landscape"
    )
    with threadpool_limits(cores):
        values, vectors = np.linalg.eigh(matrices.dense(matrix))
    gaps, found = values[-1] - values[:-1], np.empty(len(rows))
    for at in range(0, len(rows), 64):
        jobs.progress(at / len(rows))
        weights = vectors[rows[at : at + 64]] ** 2
        low, high = np.zeros(len(weights)), np.full(len(weights), gaps[-1])
        for _ in range(48):
            loss = (low + high) / 2
            with np.errstate(all="ignore"):
                too_much = loss * (weights[:, :-1] / (gaps - loss[:, None])).sum(axis=1) > weights[:, -1]
            low, high = np.where(too_much, low, loss), np.where(too_much, loss, high)
        found[at : at + 64] = values[-1] - (low + high) / 2
    return found
