"""The leading eigenvalue of a big matrix, stopping as soon as it is known: by Lanczos's method, or Arnoldi's.

ARPACK tests for convergence only at restarts and cannot be cancelled between them, which costs
up to twice the matrix products. They are all the cost here.
"""

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix

TOLERANCE = 1e-9
BASIS, RESTARTS = 150, 12
UNSYMMETRIC_BASIS = 60  # each step solves a full eigenproblem of up to this size


def rightmost(matrix: Matrix, symmetric: bool, guess: Array | None = None) -> tuple[float, Array, float] | None:
    """The value, its unit vector and the residual; None if it stalls. With symmetry the residual bounds the error."""
    size = matrix.shape[0]
    vector = np.abs(matrix @ np.ones(size)) + 1e-300
    vector /= vector.max()
    if guess is not None and guess.any():  # a guess alone could hide a cluster that has taken the lead
        vector = guess / guess.max() + 1e-3 * vector
    basis = np.empty((min(BASIS if symmetric else UNSYMMETRIC_BASIS, size), size))
    for _ in range(RESTARTS):
        step, projected = vector / np.linalg.norm(vector), np.zeros((len(basis) + 1, len(basis)))
        for count in range(1, len(basis) + 1):
            jobs.check()
            basis[count - 1] = step
            step = matrix @ step
            for _ in range(2):  # twice is enough to keep the basis orthogonal (Kahan)
                shares = basis[:count] @ step
                projected[:count, count - 1] += shares
                step -= shares @ basis[:count]
            projected[count, count - 1] = length = float(np.linalg.norm(step))
            value, small = _leading_pair(projected[:count, :count], symmetric)
            residual = abs(length * small[-1])
            if residual <= TOLERANCE * abs(value):
                return value, small.real @ basis[:count], float(residual)
            step /= length
        vector = (small @ basis).real
    return None


def _leading_pair(projected: Array, symmetric: bool) -> tuple[float, Array]:
    if not symmetric:
        values, vectors = np.linalg.eig(projected)
        return float(values.real.max()), vectors[:, values.real.argmax()]
    from scipy.linalg import eigh_tridiagonal

    last = len(projected) - 1
    values, vectors = eigh_tridiagonal(
        projected.diagonal(), projected.diagonal(-1), select="i", select_range=(last, last)
    )
    return float(values[0]), vectors[:, 0]
