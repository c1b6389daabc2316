"""The leading eigenvalue of a matrix with no negative entry off its diagonal, and its vectors.

The matrix is split into strongly connected groups first. Within a group the eigenvalue with the
largest real part is real and simple, and its vectors are positive (Perron and Frobenius).
"""

from dataclasses import dataclass

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.errors import NumericalError
from skerry.core.numerics import matrices
from skerry.core.numerics.graphs import strong_groups
from skerry.core.numerics.lanczos import rightmost
from skerry.core.numerics.tiles import Tiled

TIE = 1e-9
STIFF = 100  # the ratio of the fastest rate on a diagonal to the slowest


@dataclass(frozen=True)
class Root:
    """The leading eigenvalue of one strongly connected group."""

    rows: Array
    value: float
    right: Array
    error: float


class Perron:
    def __init__(self, matrix: Matrix, *, symmetric: bool = False, guess: Array | None = None) -> None:
        """`guess` is the right vector of a similar matrix, which saves time on a large one."""
        if not matrices.is_finite(matrix):
            raise NumericalError("the rates at low density are infinite or undefined, so there is no threshold value")
        self.matrix, self.symmetric = matrix, symmetric
        diagonal, one = matrix.diagonal(), np.ones(1)
        self.roots = [
            Root(rows, float(diagonal[rows[0]]), one, 0.0)
            if len(rows) == 1
            else Root(rows, *leading(matrices.block(matrix, rows), symmetric, None if guess is None else guess[rows]))
            for rows in strong_groups(matrix)
        ]
        self.value = max((root.value for root in self.roots), default=0.0)
        self.dominant = [root for root in self.roots if self.value - root.value <= TIE * abs(self.value)]
        self.error = max((root.error for root in self.dominant), default=0.0)

    @cached_property
    def vectors(self) -> tuple[Array, Array, Array]:
        """Left and right vectors within the dominant groups, with l·r = 1, and each patch's group or -1.

        Tied groups share equally, so that the result does not depend on rounding.
        """
        size = self.matrix.shape[0]
        left, right, group = np.zeros(size), np.zeros(size), np.full(size, -1)
        for number, root in enumerate(self.dominant):
            own = root.right
            if not self.symmetric and len(root.rows) > 1:
                own = leading(_transposed(matrices.block(self.matrix, root.rows)), False, own)[1]
            if not own @ root.right > 0:
                raise NumericalError("the flow is so one-sided that the patches' contributions cannot be computed")
            left[root.rows] = own / (own @ root.right) / len(self.dominant)
            right[root.rows], group[root.rows] = root.right, number
        return left, right, group

    def dominant_vector(self) -> Array:
        """The unit right vector of the first dominant group."""
        vector = np.zeros(self.matrix.shape[0])
        vector[self.dominant[0].rows] = self.dominant[0].right
        return vector

    @property
    def diagonal_elasticities(self) -> Array:
        """The relative change in the value per relative change in each entry of the diagonal."""
        return self.contributions * self.matrix.diagonal() / (abs(self.value) or np.nan)

    @property
    def contributions(self) -> Array:
        return self.vectors[0] * self.vectors[1]


def leading(matrix: Matrix, symmetric: bool, guess: Array | None = None) -> tuple[float, Array, float]:
    """The value, the right vector and an error estimate, for a strongly connected matrix."""
    jobs.check()
    if symmetric:
        if isinstance(matrix, np.ndarray):
            values, vectors = np.linalg.eigh(matrix)
            return float(values[-1]), np.abs(vectors[:, -1]), 0.0
        if found := rightmost(matrix, True, guess):
            return found[0], np.abs(found[1]), found[2]
        return _noda(matrices.stored(matrix), np.ones(matrix.shape[0]))
    if isinstance(matrix, Tiled) and (found := _under_a_stiff_diagonal(matrix) or _from_both_sides(matrix, guess)):
        return found
    matrix = matrices.stored(matrix)
    return _noda(matrix, _first_guess(matrix))


def _under_a_stiff_diagonal(matrix: Tiled) -> tuple[float, Array, float] | None:
    """For a kernel with a diagonal d of fast rates, which would stall Lanczos's method. None for any other matrix.

    The kernel is similar to a symmetric B, and the value r is where B, scaled on both sides by (r − d)^−½, has the
    leading eigenvalue 1. Each leading vector of that gives a better r (Dinkelbach's iteration).
    """
    diagonal, scales = matrix.diagonal(), matrix.left * matrix.right
    is_plain = matrix.rest.count_nonzero() == np.count_nonzero(diagonal) and (scales > 0).all()
    if not is_plain or -diagonal.min() < STIFF * np.abs(diagonal).min() or diagonal.max() > 0:
        return None
    balanced, nothing = np.sqrt(scales), 0 * matrix.rest
    kernel = Tiled(matrix.pairs, balanced, balanced, nothing)
    excess, value, vector = float((kernel @ np.ones(len(scales))).max()), -np.inf, None
    for _ in range(40):
        damping = (excess + diagonal.max() - diagonal) ** -0.5
        found = rightmost(matrices.scaled(kernel, damping, damping), True, None if vector is None else vector / damping)
        if found is None:
            return None
        vector = damping * np.abs(found[1])
        before, value = value, float(vector @ (kernel @ vector + diagonal * vector) / (vector @ vector))
        if abs(value - before) <= 1e-9 * excess and abs(found[0] - 1) < 1e-6:
            right = vector * np.sqrt(matrix.left / matrix.right)
            return value, right / np.linalg.norm(right), abs(value - before) + found[2] * excess
        excess = max(value - diagonal.max(), excess / 30)
    return None


def _from_both_sides(matrix: Tiled, guess: Array | None) -> tuple[float, Array, float] | None:
    """A small residual means a small error only if the left and right vectors overlap. None if they hardly do."""
    right = rightmost(matrix, False, guess)
    left = right and rightmost(matrix.T, False, np.abs(right[1]))
    if not (right and left):
        return None
    overlap = float(left[1] @ right[1])
    if abs(overlap) < 0.01:
        return None
    value = float(left[1] @ (matrix @ right[1])) / overlap
    return value, np.abs(right[1]), right[2] / abs(overlap) + abs(left[0] - right[0])


def _transposed(matrix: Matrix) -> Matrix:
    return matrix.T if isinstance(matrix, np.ndarray | Tiled) else matrix.T.tocsr()


def _first_guess(matrix: Matrix) -> Array:
    if isinstance(matrix, np.ndarray):
        values, vectors = np.linalg.eig(matrix)
        return np.abs(vectors[:, np.argmax(values.real)])
    from scipy.sparse.linalg import ArpackError, eigs

    ones = np.ones(matrix.shape[0])
    try:
        return np.abs(eigs(matrices.operator(matrix), k=1, which="LR", v0=ones, maxiter=60, tol=1e-13)[1][:, 0])
    except ArpackError:  # long rings, whose eigenvalues crowd on a circle
        return ones


def _noda(matrix: Matrix, guess: Array) -> tuple[float, Array, float]:
    """Noda's inverse iteration, until the Collatz–Wielandt quotients close on the value.

    The largest quotient of any positive vector is an upper bound. Where the true vector underflows
    the smallest quotient lags, and the upper bound can stall too: `_by_pivots` then takes over.
    """
    x = np.maximum(guess / guess.max(), 1e-30)
    size = np.abs(matrix.diagonal()).max()
    previous = np.inf
    for _ in range(500):
        jobs.check()
        quotients = matrix @ x / x
        high, low = float(quotients.max()), float(quotients.min())
        scale = max(abs(high), size)
        if high - low <= 1e-11 * scale:
            return float(quotients @ x / x.sum()), x / np.linalg.norm(x), high - low
        if previous - high <= 1e-14 * scale:
            return _by_pivots(matrix, x, low, high, 1e-11 * scale)
        previous = high
        x = np.abs(matrices.solve(matrices.scaled(matrix, -1.0, diagonal=high + 1e-13 * scale), x))
        x = np.maximum(x / x.max(), 1e-280)
    raise NumericalError(f"the leading eigenvalue did not converge: it lies between {low:.6g} and {high:.6g}")


def _by_pivots(matrix: Matrix, x: Array, low: float, high: float, precision: float) -> tuple[float, Array, float]:
    """Bisection: μ is above the value exactly when elimination on μ·I − matrix, without swaps, has positive pivots.

    That holds to rounding however unequal the vector's entries are (Berman and Plemmons, on M-matrices).
    """
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    shift, factors = high - precision, None  # the upper bound is usually right, which one trial shows
    while high - low > precision * 1.01:
        jobs.check()
        try:
            trial = splu(
                csc_array(matrices.scaled(matrix, -1.0, diagonal=shift)),
                permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True},
            )  # fmt: skip
            above = (trial.perm_r == trial.perm_c).all() and (trial.U.diagonal() > 0).all()
        except RuntimeError:  # a pivot of exactly zero
            above = False
        if above:
            high, factors = shift, trial
        else:
            low = shift
        shift = (low + high) / 2
    if factors:
        for _ in range(3):
            x = factors.solve(x)
            x = np.maximum(x / x.max(), 1e-280)
    return high, x / np.linalg.norm(x), high - low
