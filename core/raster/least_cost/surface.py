"""A raster of costs with its patches, checked and laid out for searching."""

import math
from collections.abc import Sequence

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.errors import InputError, TooLargeError, counted, listed, quoted
from skerry.core.raster.grid import Grid

MOVES = np.array([(0, -1), (-1, 0), (1, 0), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1)])
"""Rows down and columns right: W, N, S, E, NW, SW, NE and SE."""
BYTES_PER_CELL = 28  # the surface, and the search from all patches at once


class Surface:
    """Flat arrays with an impassable border of one cell, so that a search needs no test for the map's rim."""

    def __init__(self, labels: Array, costs: Array, grid: Grid, names: Sequence[str], metres: float = 1.0) -> None:
        """Label i + 1 marks the patch `names[i]`, and 0 none. A cost of nan or infinity is impassable.

        Lengths are in the grid's unit, or if that is degrees, in units of `metres`.
        """
        if not labels.shape == costs.shape == (grid.rows, grid.columns):
            raise InputError("the costs and the patches are not on the same grid of cells")
        self.grid, self.metres, self.count = grid, metres, len(names)
        self.height, self.width = labels.shape[0] + 2, labels.shape[1] + 2
        size, advice = self.height * self.width, "crop or coarsen the raster"
        if size >= 2**31:
            raise TooLargeError(f"{labels.size:,} cells are too many for least-cost distances: {advice}")
        jobs.require_memory(BYTES_PER_CELL * size, f"a least-cost search of {labels.size:,} cells", advice)
        self.labels = np.pad(labels.astype(np.int32, copy=False), 1).ravel()
        self.costs = self._checked(costs)
        self.offsets = MOVES[:, 0] * self.width + MOVES[:, 1]
        self.lengths = self._step_lengths()
        self.cells, self.starts = self._cells_by_patch(names)
        self.bucket, self.rounder = self._scales()

    def places(self, cells: Array) -> tuple[Array, Array]:
        """Rows and columns of the raster itself."""
        rows, columns = np.divmod(cells, self.width)
        return rows - 1, columns - 1

    def between(self, start: tuple[Array, Array], end: tuple[Array, Array]) -> Array:
        """The straight distance between cells, each given as rows and columns. On the ellipsoid for degrees."""
        if not self.grid.geographic:
            return np.hypot((end[0] - start[0]) * self.grid.dy, (end[1] - start[1]) * self.grid.dx)
        from pyproj import Geod

        (x0, y0), (x1, y1) = self.grid.place(*start), self.grid.place(*end)
        return np.asarray(Geod(ellps="WGS84").inv(x0, y0.clip(-90, 90), x1, y1.clip(-90, 90))[2]) / self.metres

    def cells_of(self, patch: int) -> Array:
        return self.cells[self.starts[patch] : self.starts[patch + 1]]

    def _checked(self, costs: Array) -> Array:
        with np.errstate(over="ignore"):
            padded = np.pad(costs.astype(np.float32, copy=False), 1, constant_values=np.inf).ravel()
        padded[np.isnan(padded)] = np.inf
        free = padded <= 0
        if free.any():
            row, column = divmod(int(free.argmax()), self.width)
            raise InputError(
                f"every cost must be above 0, but it is 0 or less in {counted(int(free.sum()), 'cell')}: "
                f"{costs[row - 1, column - 1]:g} in row {row}, column {column}"
            )
        return padded

    def _step_lengths(self) -> Array:
        """[row, move]. A step has the very same length in both directions."""
        rows, zeros = np.arange(-1, self.height - 1), np.zeros(self.height)
        east, south, slant = (
            self.between((rows, zeros), (rows + down, zeros + right)) for down, right in ((0, 1), (1, 0), (1, 1))
        )
        north, slant_up = np.roll(south, 1), np.roll(slant, 1)
        lengths = np.column_stack([east, north, south, east, slant_up, slant, slant_up, slant])
        return np.maximum(lengths, 1e-9 * lengths.max())  # at a pole a step has no length

    def _cells_by_patch(self, names: Sequence[str]) -> tuple[Array, Array]:
        cells = np.flatnonzero(self.labels).astype(np.int32)
        cells = cells[np.isfinite(self.costs[cells])]
        owners = self.labels[cells]
        if owners.min(initial=1) < 1 or owners.max(initial=0) > self.count:
            raise InputError("the raster marks patches that the project does not have")
        sizes = np.bincount(owners, minlength=self.count + 1)
        shut = [quoted(names[row]) for row in np.flatnonzero(sizes[1:] == 0).tolist()]
        if shut:
            raise InputError(
                f"nothing can enter or leave {counted(len(shut), 'patch')} ({listed(shut)}): "
                "every cell there is a barrier or has no data"
            )
        return cells[np.argsort(owners, kind="stable")], np.cumsum(sizes)

    def _scales(self) -> tuple[float, float]:
        """The width of the queue's buckets, which affects only speed, and the `rounder` of `kernel.search`."""
        sample = self.costs[:: self.costs.size // 100_000 | 1]
        sample = sample[np.isfinite(sample)]
        if not len(sample):
            sample = np.append(self.costs[self.cells], 1.0)
        cheap, dear = np.quantile(sample, [0.05, 0.75])
        step = float(np.median(self.lengths.min(axis=1)))
        least = float(min(self.costs.min(), cheap)) * step
        return float(max(cheap, dear / 1000)) * step, 2.0 ** (math.ceil(math.log2(least)) + 20)
