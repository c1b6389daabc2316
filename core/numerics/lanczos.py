"""The largest eigenvalue of a big symmetric matrix, stopping as soon as it is known.

ARPACK tests for convergence only at restarts and cannot be cancelled between them, which costs
up to twice the matrix products. They are all the cost here.
"""

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix

TOLERANCE = 1e-9
BASIS, RESTARTS = 150, 12


def largest_symmetric(matrix: Matrix) -> tuple[float, Array, float] | None:
    """The value, its unit vector and the residual, which bounds the value's error; None if it stalls."""
    from scipy.linalg import eigh_tridiagonal

    size = matrix.shape[0]
    vector = np.abs(matrix @ np.ones(size)) + 1e-300
    vector /= vector.max()
    basis = np.empty((min(BASIS, size), size))
    for _ in range(RESTARTS):
        step = vector / np.linalg.norm(vector)
        diagonal: list[float] = []
        beside: list[float] = []
        for count in range(1, len(basis) + 1):
            jobs.check()
            basis[count - 1] = step
            step = matrix @ step
            diagonal.append(float(step @ basis[count - 1]))
            for _ in range(2):  # twice is enough to keep the basis orthogonal (Kahan)
                step -= (basis[:count] @ step) @ basis[:count]
            length = float(np.linalg.norm(step))
            values, small = eigh_tridiagonal(diagonal, beside, select="i", select_range=(count - 1, count - 1))
            residual = abs(length * small[-1, 0])
            if residual <= TOLERANCE * abs(values[0]):
                return float(values[0]), small[:, 0] @ basis[:count], float(residual)
            beside.append(length)
            step /= length
        vector = small[:, 0] @ basis
    return None
