"""The landscape's kernel matrix for any dispersal distance, quickly enough to search over that distance."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.families.common.landscape_matrix import landscape_matrix
from skerry.core.project.geometry import Space, distance_matrix, map_points, spacing_of
from skerry.core.system.system import System

LARGE = 1000  # patches beyond which products are taken in single precision, and searches are shorter
DENSE = 6000  # patches up to which all pairs are held: on crowded landscapes that beats a sparse matrix
FAINT = 1e-18  # its square is about the least that single precision holds at full speed
BLOCK = 32  # rows that stay in the processor's cache


class Reach:
    def __init__(self, system: System) -> None:
        self.project, self.size = system.project, system.size
        self.decay, self.rates = system.values.decay(), system.values.link_profile().fixed
        self.large = self.size > LARGE
        self.dense = self.decay is not None and self.size <= DENSE
        self.smooth = self.decay is not None and self.decay.shape != "range"
        self.precision = np.float32 if self.dense and self.large else np.float64
        self.matrix = lru_cache(3)(self._matrix)

    @cached_property
    def _distances(self) -> Array:
        """[from, to]"""
        from scipy.spatial.distance import cdist

        jobs.require_memory(28.0 * self.size**2, "the fit", "use fewer patches")
        if self.project.distances is not None:
            return np.ascontiguousarray(distance_matrix(self.project).T, self.precision)
        space = Space(self.project)
        return space.along_ground(cdist(space.points, space.points)).astype(self.precision)

    @cached_property
    def spacing(self) -> float:
        """The typical distance to the nearest neighbour."""
        if self.project.distances is None:
            return spacing_of(map_points(self.project))
        table, nearest = self.project.distances.both_ways(), np.full(self.size, np.inf)
        lengths = table.column("distance").numbers
        np.minimum.at(nearest, table.target, np.where(lengths > 0, lengths, np.inf))
        nearest = nearest[np.isfinite(nearest)]
        return float(np.median(nearest)) if len(nearest) else 1.0

    def _matrix(self, distance: float) -> Matrix:
        """[from, to], so that the rows of some sources are cheap to take out."""
        decay = self.decay and replace(self.decay, scale=distance)
        if decay is None or not self.dense:
            ones, zeros = np.ones(self.size), np.zeros(self.size)
            matrix = landscape_matrix(self.project, decay, self.rates, ones, zeros).matrix.T
            return matrix if isinstance(matrix, np.ndarray) else matrix.tocsr()
        matrix = np.empty_like(self._distances)
        for start in range(0, self.size, BLOCK):
            block = decay(self._distances[start : start + BLOCK])
            matrix[start : start + BLOCK] = block * (block > FAINT) if self.large else block
        matrix[self.project.links.source, self.project.links.target] = self.rates
        np.fill_diagonal(matrix, 0)
        return matrix

    def product(self, sources: Array, rows: Matrix) -> Array:
        return sources.astype(self.precision, copy=False) @ rows
