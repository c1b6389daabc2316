"""Square matrices that are dense while small, where that is faster, and CSR beyond."""

from typing import Any

import numpy as np
from scipy import sparse

from skerry.core.arrays import Array, Matrix
from skerry.core.errors import NumericalError

DENSE_LIMIT = 100


def assemble(size: int, rows: Array, columns: Array, values: Array, diagonal: Any = 0.0) -> Matrix:
    """Entries that fall on one place are summed."""
    every = np.arange(size)
    rows, columns = np.concatenate([rows, every]), np.concatenate([columns, every])
    values = np.concatenate([values, np.broadcast_to(diagonal, size)])
    if size <= DENSE_LIMIT:
        return np.bincount(rows * size + columns, values, size * size).astype(float).reshape(size, size)
    matrix = sparse.csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=(size, size))
    matrix.eliminate_zeros()
    return matrix


def dense(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def entries(matrix: Matrix) -> tuple[Array, Array, Array]:
    """The rows, columns and values of the entries that are not zero."""
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(matrix)
        return rows, columns, matrix[rows, columns]
    listed = matrix.tocoo()
    return listed.row, listed.col, listed.data


def scaled(matrix: Matrix, left: Any = 1.0, right: Any = 1.0, diagonal: Any = 0.0) -> Matrix:
    """diag(left) · matrix · diag(right) + diag(diagonal)."""
    size = matrix.shape[0]
    left, right, diagonal = (np.broadcast_to(np.asarray(part, float), size) for part in (left, right, diagonal))
    if isinstance(matrix, np.ndarray):
        return left[:, None] * matrix * right + np.diag(diagonal)
    values = np.repeat(left, np.diff(matrix.indptr)) * matrix.data * right[matrix.indices]
    product = sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)
    return (product + sparse.diags_array(diagonal)).tocsr()


def block(matrix: Matrix, rows: Array) -> Matrix:
    """The square part on these rows and the same columns. The rows are in ascending order."""
    if len(rows) == matrix.shape[0]:
        return matrix
    if isinstance(matrix, np.ndarray):
        return matrix[np.ix_(rows, rows)]
    part = matrix[rows][:, rows]
    return part.toarray() if len(rows) <= DENSE_LIMIT else part


def apply(matrix: Matrix, x: Array) -> Array:
    """The product with one vector, or with each row of a stack of them."""
    return matrix @ x if x.ndim == 1 else (matrix @ x.T).T


def solve(matrix: Matrix, right: Array) -> Array:
    try:
        if isinstance(matrix, np.ndarray):
            return np.linalg.solve(matrix, right)
        from scipy.sparse.linalg import splu

        return splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A").solve(right)
    except (np.linalg.LinAlgError, RuntimeError) as error:
        raise NumericalError("a linear system is singular") from error


class Tally:
    """Sums values of links by patch, for one state or a stack of them."""

    def __init__(self, patch_of_link: Array, size: int) -> None:
        self.rows, self.size = patch_of_link, size
        self._matrix: Matrix | None = None

    def __call__(self, values: Array) -> Array:
        if values.ndim == 1:
            return np.bincount(self.rows, values, self.size).astype(float, copy=False)
        if self._matrix is None:
            count = len(self.rows)
            matrix = sparse.csr_array((np.ones(count), (self.rows, np.arange(count))), shape=(self.size, count))
            self._matrix = matrix.toarray() if self.size * count <= 64 else matrix
        return apply(self._matrix, values)
