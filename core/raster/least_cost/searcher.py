"""The memory of one search, used again for the next."""

from dataclasses import dataclass

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.raster.least_cost.surface import Surface

FIRST_QUEUE = 1 << 18  # entries; it grows when a search needs more


@dataclass(frozen=True)
class Front:
    """The cells just beyond a search's radius, each with the cost of getting there from inside."""

    cells: Array
    keys: Array


class Searcher:
    def __init__(self, surface: Surface) -> None:
        self.surface = surface
        self.totals = np.full(surface.costs.size, np.inf)
        self.nearest = np.full(surface.count + 1, np.inf)
        """By label."""
        self.box = np.zeros(4, np.int64)
        """The first and last row and column that have a total."""
        self._halves, self._used = surface.lengths / 2, 0
        self._make_queue(FIRST_QUEUE)

    def from_patch(self, patch: int, radius: float) -> None:
        seeds = self.surface.cells_of(patch)
        while not self._run(seeds, radius, self.surface.labels, np.zeros(0, np.int8)):
            self._make_queue(4 * len(self._keys))

    def from_all(self) -> tuple[Array, Array]:
        """For each cell, the label of the nearest patch, and the move into the cell (-1 in a patch)."""
        while True:
            zones, came_by = self.surface.labels.copy(), np.full(self.totals.size, -1, np.int8)
            if self._run(self.surface.cells, np.inf, zones, came_by):
                return zones, came_by
            self._make_queue(4 * len(self._keys))

    def front(self, radius: float, limit: float) -> Front:
        keys, cells = self._keys[: self._used], self._cells[: self._used]
        rows = np.flatnonzero((keys > radius) & (keys <= limit))
        rows = rows[keys[rows] == self.totals[cells[rows]]]
        rows = rows[np.argsort(cells[rows])]
        return Front(cells[rows], keys[rows])

    def _make_queue(self, size: int) -> None:
        self._keys, self._cells, self._after = np.empty(size), np.empty(size, np.int32), np.empty(size, np.int32)

    def _run(self, seeds: Array, radius: float, labels: Array, came_by: Array) -> bool:
        from skerry.core.raster.least_cost import kernel

        surface, (top, bottom, left, right) = self.surface, self.box
        self.totals.reshape(-1, surface.width)[top : bottom + 1, left : right + 1] = np.inf
        self.nearest[:] = np.inf
        rows, columns = np.divmod(seeds, surface.width)
        self.box[:] = rows.min(), rows.max(), columns.min(), columns.max()
        first, last = np.empty((2, kernel.BUCKETS + 1), np.int32)
        self._used = kernel.search(
            surface.costs, labels, self._halves, surface.offsets, surface.width, surface.bucket, surface.rounder,
            seeds, float(radius), self.totals, self.nearest, came_by,
            self._keys, self._cells, self._after, first, last, self.box, jobs.current().stop,
        )  # fmt: skip
        self.box += (-1, 1, -1, 1)
        jobs.check()
        return self._used != kernel.FULL
