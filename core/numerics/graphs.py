"""Who can reach whom. Entry [i, j] of a matrix is the flow from j to i."""

import numpy as np
from scipy import sparse

from skerry.core.arrays import Array, Matrix
from skerry.core.numerics.matrices import entries, stored
from skerry.core.numerics.tiles import Tiled


def routes(matrix: Matrix) -> sparse.csr_array:
    """A sparse matrix in which the same patches can reach each other."""
    if not isinstance(matrix, Tiled):
        return sparse.csr_array(matrix)
    receives, sends = matrix.left != 0, matrix.right != 0
    if receives.all() and sends.all():
        return matrix.pairs.skeleton + abs(matrix.rest)
    if not (receives.any() and np.array_equal(receives, sends)):
        return matrix.tocsr()
    kept = np.flatnonzero(sends)  # the others are cut off both ways, as a lost patch is
    rows, columns, values = entries(matrix.pairs.block(kept).skeleton)
    return sparse.csr_array((values, (kept[rows], kept[columns])), shape=matrix.shape) + abs(matrix.rest)


def strong_groups(matrix: Matrix) -> list[Array]:
    """The strongly connected groups, in order of their first member."""
    size = matrix.shape[0]
    if size == 0:
        return []
    if isinstance(matrix, np.ndarray) and size <= 100:
        reach = (matrix != 0) | np.eye(size, dtype=bool)
        while not reach.all():
            wider = reach.astype(np.float32) @ reach > 0
            if (wider == reach).all():
                break
            reach = wider
        labels = (reach & reach.T).argmax(axis=1)
    else:
        from scipy.sparse.csgraph import connected_components

        labels = connected_components(routes(matrix), connection="strong")[1]
    order = np.argsort(labels, kind="stable")
    return sorted(np.split(order, np.flatnonzero(np.diff(labels[order])) + 1), key=lambda group: group[0])


def reachable(matrix: Matrix, start: Array) -> Array:
    """A mask of the patches that descendants of those in the mask `start` can reach."""
    if start.all() or not start.any():
        return start.copy()
    if isinstance(matrix, np.ndarray):
        found, linked = start, matrix != 0
        while True:
            wider = found | linked[:, found].any(axis=1)
            if (wider == found).all():
                return found
            found = wider
    from scipy.sparse.csgraph import dijkstra

    links = routes(matrix)
    pattern = sparse.csr_array((np.ones(links.nnz), links.indices, links.indptr), shape=links.shape)
    return np.isfinite(dijkstra(pattern.T, indices=np.flatnonzero(start), min_only=True))


def period_of(matrix: Matrix) -> int:
    """The greatest common divisor of the lengths of all loops in a strongly connected matrix."""
    if matrix.diagonal().any() or matrix.shape[0] < 2:
        return 1
    from scipy.sparse.csgraph import shortest_path

    depth = shortest_path(sparse.csr_array(stored(matrix)), unweighted=True, indices=0).astype(int)
    rows, columns, _ = entries(matrix)
    return int(np.gcd.reduce(depth[rows] + 1 - depth[columns]))


def closed_sets(matrix: Matrix, seeds: list[Array], limit: int) -> list[Array] | None:
    """Every distinct union of what the seed groups can reach, the empty one included; None if over `limit`."""
    size = matrix.shape[0]
    empty = np.zeros(size, bool)
    found = {empty.tobytes(): empty}
    for seed in seeds:
        reached = reachable(matrix, np.isin(np.arange(size), seed))
        for mask in list(found.values()):
            found.setdefault((mask | reached).tobytes(), mask | reached)
        if len(found) > limit:
            return None
    return list(found.values())


def balancing(matrix: Matrix) -> Array:
    """Units for the variables, up to 1, in which each two-way link is about as strong one way as the other.

    Along a river the leading vector can span a hundred orders of magnitude, and rounding then hides its eigenvalue.
    The logarithms of the units are a least-squares fit, which is exact where the links form no loops.
    """
    from scipy.sparse.csgraph import laplacian
    from scipy.sparse.linalg import spsolve

    size, links = matrix.shape[0], sparse.csr_array(stored(matrix))
    rows, columns, both_ways = entries(links * links.T)
    rows, columns = (each[(rows != columns) & (both_ways > 0)] for each in (rows, columns))
    if not len(rows):
        return np.ones(size)
    wanted = np.bincount(rows, np.log(links[rows, columns] / links[columns, rows]) / 2, size)
    pairs = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
    logs = spsolve(sparse.csc_array(laplacian(pairs) + 1e-10 * sparse.eye_array(size)), wanted)
    return np.exp(np.maximum(logs - logs.max(), -550))
