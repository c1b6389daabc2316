"""A large kernel matrix as dense tiles over patches that are sorted in space.

In a crowded landscape a patch has a thousand neighbours. Dense products then run several times faster than sparse
ones, and a kernel is symmetric, so each pair is held once. Scaling rows and columns copies nothing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from skerry.core.arrays import Array
from skerry.core.caching import cached_property

FAINT = 1e-4  # of the strongest pair of either patch


class Tile(NamedTuple):
    rows: Array
    columns: Array
    """Its own rows, and then the rows of later tiles that lie within reach."""
    values: Array
    """Among its own rows, only above the diagonal."""


class Pairs:
    """A symmetric matrix with nothing on its diagonal and no negative entry. Every row is in one tile."""

    def __init__(self, size: int, tiles: Sequence[Tile]) -> None:
        self.size, self.tiles = size, tiles
        self.rows = np.concatenate([tile.rows for tile in tiles])
        self.columns = np.concatenate([tile.columns for tile in tiles])
        self.tile_of = np.empty(size, int)
        self.tile_of[self.rows] = np.repeat(np.arange(len(tiles)), [len(tile.rows) for tile in tiles])
        self.held = sum(tile.values.size for tile in tiles)

    def __reduce__(self) -> tuple[type, tuple[int, Sequence[Tile]]]:
        return Pairs, (self.size, self.tiles)

    def __matmul__(self, x: Array) -> Array:
        precision = self.tiles[0].values.dtype
        top = np.abs(x).max(initial=0) or 1.0
        if precision == np.float32:  # keep clear of overflow, and of subnormal numbers, which are slow
            x = np.where(np.abs(x) > 1e-20 * top, x / top, 0).astype(precision)
        if x.ndim > 1:
            x, product = np.ascontiguousarray(x), np.zeros(x.shape, precision)
            for rows, columns, values in self.tiles:
                product[rows] += values @ x[columns]
                product[columns] += values.T @ x[rows]
            return product * np.float64(top) if precision == np.float32 else product
        gathered, spread, start = x[self.columns], np.empty(len(self.columns), precision), 0
        for _, _, values in self.tiles:  # the second product finds the tile in the processor's cache
            height, width = values.shape
            own = spread[start : start + width]
            np.dot(gathered[start : start + height], values, out=own)
            own[:height] += values @ gathered[start : start + width]
            start += width
        return np.bincount(self.columns, spread, self.size) * (top if precision == np.float32 else 1.0)

    @cached_property
    def single(self) -> "Pairs":
        """In single precision: twice as quick, and right to about seven digits."""
        return Pairs(self.size, [tile._replace(values=tile.values.astype(np.float32)) for tile in self.tiles])

    @cached_property
    def rough(self) -> "Pairs":
        """In single precision and without the faintest pairs: several times as quick, and good for estimates only."""
        strongest = np.zeros(self.size)
        for rows, columns, values in self.tiles:
            strongest[rows] = np.maximum(strongest[rows], values.max(axis=1))
            strongest[columns] = np.maximum(strongest[columns], values.max(axis=0))
        tiles = []
        for rows, columns, values in self.tiles:
            counts = values > FAINT * np.minimum(strongest[rows, None], strongest[columns])
            kept = counts.any(axis=0) | (np.arange(len(columns)) < len(rows))
            tiles.append(Tile(rows, columns[kept], values.compress(kept, axis=1).astype(np.float32)))
        return Pairs(self.size, tiles)

    def squares_times(self, x: Array) -> Array:
        """The product with the matrix of squared entries."""
        return Pairs(self.size, [tile._replace(values=tile.values**2) for tile in self.tiles]) @ x

    def block(self, kept: Array) -> "Pairs":
        number, tiles = np.full(self.size, -1), []
        number[kept] = np.arange(len(kept))
        for index in np.unique(self.tile_of[kept]):
            rows, columns, values = self.tiles[index]
            down, across = number[rows] >= 0, number[columns] >= 0
            if not across.all():
                values = values[down].compress(across, axis=1)
            tiles.append(Tile(number[rows[down]], number[columns[across]], values))
        return Pairs(len(kept), tiles)

    def taking_out(self, first: Array, second: Array) -> tuple["Pairs", sparse.csr_array]:
        """The matrix without these pairs, and what they held."""
        tiles, place = list(self.tiles), np.full(self.size, -1)
        order = np.argsort(self.rows)
        swapped = order[first] > order[second]
        first, second = np.unique([np.where(swapped, second, first), np.where(swapped, first, second)], axis=1)
        taken, homes = np.zeros(len(first)), self.tile_of[first]
        for index in np.unique(homes):
            rows, columns, values = tiles[index]
            place[columns] = np.arange(len(columns))
            found = np.flatnonzero((homes == index) & (place[second] >= 0))
            at, values = (place[first[found]], place[second[found]]), values.copy()
            taken[found], values[at] = values[at], 0
            tiles[index], place[columns] = Tile(rows, columns, values), -1
        half = sparse.csr_array((taken, (first, second)), shape=(self.size, self.size))
        return Pairs(self.size, tiles), (half + half.T).tocsr()

    @cached_property
    def stored(self) -> sparse.csr_array:
        counts, columns, values = [np.zeros(1, int)], [], []
        for tile in self.tiles:
            linked = tile.values > 0
            counts.append(linked.sum(axis=1))
            columns.append(np.broadcast_to(tile.columns.astype(np.int32), linked.shape)[linked])
            values.append(tile.values[linked])
        starts = np.concatenate(counts).cumsum().astype(np.int32 if self.held < 2**30 else np.int64)
        half = sparse.csr_array((np.concatenate(values), np.concatenate(columns), starts), shape=(self.size,) * 2)
        lower = half[np.argsort(self.rows)].T.tocsr()  # turning a matrix round sorts its entries, in linear time
        return (lower + lower.T.tocsr()).tocsr()

    @cached_property
    def skeleton(self) -> sparse.csr_array:
        """A matrix of few entries in which the same patches can reach each other."""
        hubs, spokes = [np.zeros(0, int)], [np.zeros(0, int)]
        for hub, reached in self._stars():
            hubs.append(np.full(len(reached), hub))
            spokes.append(reached)
        ends = np.concatenate(hubs + spokes), np.concatenate(spokes + hubs)
        return sparse.csr_array((np.ones(len(ends[0])), ends), shape=(self.size, self.size))

    def _stars(self) -> Iterator[tuple[int, Array]]:
        """A row, with all that it and its neighbours in the tile are linked to; until every row is in a star."""
        for rows, columns, values in self.tiles:
            waiting = np.ones(len(rows), bool)
            while waiting.any():
                hub = int(waiting.argmax())
                group = values[hub, : len(rows)] > 0
                group[hub] = True
                waiting &= ~group
                yield rows[hub], columns[group.astype(float) @ values > 0]


@dataclass(frozen=True, eq=False)
class Tiled:
    """diag(left) · pairs · diag(right) + rest. The sparse `rest` has entries only where `pairs` has none.

    It has the few methods of a sparse array that the solvers use; `numerics.matrices` does all else.
    """

    pairs: Pairs
    left: Array
    right: Array
    rest: sparse.csr_array

    @property
    def shape(self) -> tuple[int, int]:
        return self.pairs.size, self.pairs.size

    @property
    def T(self) -> "Tiled":
        return Tiled(self.pairs, self.right, self.left, self.rest.T.tocsr())

    def __matmul__(self, x: Array) -> Array:
        left, right = (self.left, self.right) if x.ndim == 1 else (self.left[:, None], self.right[:, None])
        return left * (self.pairs @ (right * x)) + self.rest @ x

    def __abs__(self) -> "Tiled":
        return Tiled(self.pairs, np.abs(self.left), np.abs(self.right), abs(self.rest))

    def diagonal(self) -> Array:
        return self.rest.diagonal()

    def lifting(self, first: Array, second: Array) -> "Tiled":
        """The same matrix, with these pairs held in `rest`, where they can be changed."""
        pairs, taken = self.pairs.taking_out(first, second)
        return replace(self, pairs=pairs, rest=self._with_rest(taken))

    def tocsr(self) -> sparse.csr_array:
        return self._with_rest(self.pairs.stored) if self.left.any() else self.rest

    def toarray(self) -> Array:
        half = np.zeros(self.shape)
        for rows, columns, values in self.pairs.tiles:
            half[np.ix_(rows, columns)] = values
        return (half + half.T) * np.outer(self.left, self.right) + self.rest.toarray()

    def _with_rest(self, own: sparse.csr_array) -> sparse.csr_array:
        values = own.data * np.repeat(self.left, np.diff(own.indptr)) * self.right[own.indices]
        return sparse.csr_array((values, own.indices, own.indptr), shape=self.shape) + self.rest  # the sum drops zeros
