"""Whether a product with a crowded matrix exceeds a level, for many states at once, from as few columns as settle it.

The columns that reach each tile of rows are sorted by strength and cut into rings. What the outer rings could add at
most is known, so they are used only for states in which the answer is still open. Nothing is left out; the sums are in
single precision.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.numerics.tiles import Tiled

BEYOND = (5e-2, 2e-3, 5e-5)  # the share of the strength that lies outside each ring but the last
TILES_JOINED = 2
FAINT = 1e-30  # subnormal numbers would slow the product


class Ring(NamedTuple):
    columns: Array
    values: Array
    """As shares of each row's sum."""
    beyond: Array
    """[row, 1]: the sum of the outer rings."""


class Rings:
    """Of a matrix without negative entries."""

    def __init__(self, matrix: Tiled) -> None:
        whole, tiles = matrix.tocsr(), matrix.pairs.tiles
        sums = matrix @ np.ones(matrix.shape[0])
        self.sums, self.tiles = np.where(sums > 0, sums, 1.0), list[tuple[Array, list[Ring]]]()
        for at in range(0, len(tiles), TILES_JOINED):
            jobs.check()
            rows = np.concatenate([tile.rows for tile in tiles[at : at + TILES_JOINED]])
            strip = whole[rows]
            columns = np.flatnonzero(np.bincount(strip.indices))
            shares = strip[:, columns].toarray() / self.sums[rows, None]
            self.tiles.append((rows, _cut(columns, np.where(shares > FAINT, shares, 0).astype(np.float32))))

    def exceeds(self, states: Array, levels: Array) -> Array:
        """Each of the three is [state, row]."""
        x, top = np.ascontiguousarray(states.T, np.float32), np.float32(states.max(initial=0))
        with np.errstate(over="ignore"):
            lacking = np.ascontiguousarray(np.divide(levels, self.sums, dtype=np.float32).T)
        for rows, rings in self.tiles:
            own = lacking[rows] - rings[0].values @ x[rings[0].columns]
            still, unsettled = own, np.arange(len(states))
            for inner, ring in pairwise(rings):
                open_ = ((still >= 0) & (still < top * inner.beyond)).any(axis=0)
                unsettled = unsettled[open_]
                if not len(unsettled):
                    break
                still = still.compress(open_, axis=1) - ring.values @ x[ring.columns].take(unsettled, axis=1)
                own[:, unsettled] = still
            lacking[rows] = own
        return (lacking < 0).T


def _cut(columns: Array, shares: Array) -> list[Ring]:
    strength = shares.mean(axis=0, dtype=float)
    order = np.argsort(-strength, kind="stable")
    outside = strength.sum() - np.cumsum(strength[order])
    rings, beyond = list[Ring](), np.zeros((len(shares), 1), np.float32)
    for part in reversed(np.split(order, [np.count_nonzero(outside > share) for share in BEYOND])):
        rings.append(Ring(columns[part], shares.take(part, axis=1), beyond))
        beyond = beyond + rings[-1].values.sum(axis=1, keepdims=True)
    return rings[::-1]
