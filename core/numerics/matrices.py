"""Square matrices: dense while small, where that is faster, and CSR beyond. A crowded kernel is `Tiled`."""

from typing import Any

import numpy as np
from scipy import sparse

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.errors import NumericalError
from skerry.core.numerics.tiles import Tiled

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


def diagonal_matrix(size: int, diagonal: Any) -> Matrix:
    nowhere = np.zeros(0, int)
    return assemble(size, nowhere, nowhere, np.zeros(0), diagonal)


def dense(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def stored(matrix: Matrix) -> Any:
    """As a dense or a CSR array, for arithmetic and for reading rows."""
    return matrix.tocsr() if isinstance(matrix, Tiled) else matrix


def is_finite(matrix: Matrix) -> bool:
    parts = [matrix.left, matrix.right, matrix.rest.data] if isinstance(matrix, Tiled) else [matrix]
    return all(np.isfinite(part.sum()) for part in parts)


def entries(matrix: Matrix) -> tuple[Array, Array, Array]:
    """The rows, columns and values of the entries that are not zero."""
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(matrix)
        return rows, columns, matrix[rows, columns]
    listed = stored(matrix).tocoo()
    return listed.row, listed.col, listed.data


def scaled(matrix: Matrix, left: Any = 1.0, right: Any = 1.0, diagonal: Any = 0.0) -> Matrix:
    """diag(left) · matrix · diag(right) + diag(diagonal)."""
    size = matrix.shape[0]
    left, right, diagonal = (np.broadcast_to(np.asarray(part, float), size) for part in (left, right, diagonal))
    if isinstance(matrix, np.ndarray):
        return left[:, None] * matrix * right + np.diag(diagonal)
    if isinstance(matrix, Tiled):
        return Tiled(matrix.pairs, left * matrix.left, right * matrix.right, scaled(matrix.rest, left, right, diagonal))
    values = np.repeat(left, np.diff(matrix.indptr)) * matrix.data * right[matrix.indices]
    product = sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)
    return (product + sparse.diags_array(diagonal)).tocsr()


def times(matrix: Matrix, factor: float) -> Matrix:
    return scaled(matrix, factor) if isinstance(matrix, Tiled) else factor * matrix


def added(first: Matrix, second: Matrix) -> Matrix:
    """The sum. It stays in tiles if it can: if only one is tiled, or if the two differ only in their rows' scales."""
    if isinstance(second, Tiled) and not isinstance(first, Tiled):
        first, second = second, first
    if not isinstance(first, Tiled):
        return first + second
    if isinstance(second, Tiled) and second.pairs is first.pairs and np.array_equal(first.right, second.right):
        return Tiled(first.pairs, first.left + second.left, first.right, first.rest + second.rest)
    if isinstance(second, Tiled):
        return stored(first) + stored(second)
    rows, columns, _ = entries(second)
    apart = rows != columns
    lifted = first.lifting(rows[apart], columns[apart]) if apart.any() else first
    return Tiled(lifted.pairs, lifted.left, lifted.right, lifted.rest + second)


def block(matrix: Matrix, rows: Array) -> Matrix:
    """The square part on these rows and the same columns. The rows are in ascending order."""
    if len(rows) == matrix.shape[0]:
        return matrix
    if isinstance(matrix, np.ndarray):
        return matrix[np.ix_(rows, rows)]
    if not len(rows):
        return np.zeros((0, 0))
    if isinstance(matrix, Tiled):
        part = Tiled(matrix.pairs.block(rows), matrix.left[rows], matrix.right[rows], matrix.rest[rows][:, rows])
    else:
        part = matrix[rows][:, rows]
    return part.toarray() if len(rows) <= DENSE_LIMIT else part


def replacing(matrix: Matrix, rows: Array, columns: Array, values: Array, diagonal: Any = 0.0) -> Matrix:
    """With these entries replaced, and `diagonal` added."""
    size = matrix.shape[0]
    covered, new = assemble(size, rows, columns, np.ones(len(rows))), assemble(size, rows, columns, values, diagonal)
    if not isinstance(matrix, Tiled):
        return matrix - matrix * covered + new
    lifted = matrix.lifting(rows, columns)
    return Tiled(lifted.pairs, lifted.left, lifted.right, lifted.rest - lifted.rest * covered + new)


def round_trips(matrix: Matrix, weights: Array) -> Array:
    """For each i, the sum over j of M_ij · M_ji · weights_j."""
    if not isinstance(matrix, Tiled):
        return np.ravel((matrix * matrix.T) @ weights)
    both = matrix.left * matrix.right
    return both * matrix.pairs.squares_times(both * weights) + round_trips(matrix.rest, weights)


def apply(matrix: Matrix, x: Array) -> Array:
    """The product with one vector, or with each row of a stack of them."""
    return matrix @ x if x.ndim == 1 else (matrix @ x.T).T


def operator(matrix: Matrix) -> Any:
    """For SciPy's iterative methods, which can then be cancelled."""
    from scipy.sparse.linalg import LinearOperator

    def product(x: Array) -> Array:
        jobs.check()
        return matrix @ x

    return LinearOperator(matrix.shape, product, dtype=float)


def solve(matrix: Matrix, right: Array) -> Array:
    if isinstance(matrix, Tiled) and (found := _iterated(matrix, right)) is not None:
        return found
    try:
        if isinstance(matrix, np.ndarray):
            return np.linalg.solve(matrix, right)
        from scipy.sparse.linalg import splu

        return splu(stored(matrix).tocsc(), permc_spec="MMD_AT_PLUS_A").solve(right)
    except (np.linalg.LinAlgError, RuntimeError) as error:
        raise NumericalError("a linear system is singular") from error


def _iterated(matrix: Tiled, right: Array) -> Array | None:
    """By GMRES on rows scaled to a unit diagonal, since the factors of a crowded kernel fill in. None if it stalls."""
    from scipy.sparse.linalg import gmres

    diagonal = matrix.diagonal()
    if not (diagonal.all() and is_finite(matrix) and np.isfinite(right).all()):
        return None
    found, failure = gmres(operator(scaled(matrix, 1 / diagonal)), right / diagonal, rtol=1e-11, restart=150, maxiter=4)
    return None if failure else found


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
