"""Dispersal kernels, and the matrix of a kernel over a landscape."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.caching import Recent, cached_property
from skerry.core.errors import InputError
from skerry.core.numerics.matrices import DENSE_LIMIT, apply, assemble
from skerry.core.numerics.perron import Perron
from skerry.core.numerics.recall import Recall
from skerry.core.numerics.tiles import Pairs, Tile, Tiled
from skerry.core.project.geometry import Space, distance_matrix
from skerry.core.project.parts import KernelShape
from skerry.core.project.project import Project

NO_CUT_LIMIT = 500  # patches up to which every pair is kept
CUT = 1e-8  # a pair is dropped when it is this much weaker than the strongest pair
CROWDED = 200  # neighbours to a patch from which tiles beat a sparse matrix
SINGLE_FROM = 5e-6  # the tolerance from which single precision will do
TILE_ROWS = 80  # at most, so that a tile stays in the processor's cache


@dataclass(frozen=True)
class Decay:
    """A kernel with numbers for its values. Every shape is 1 at distance 0."""

    shape: KernelShape
    scale: float
    power: float = 3.0

    def __call__(self, distance: Any) -> Array:
        ratio = np.asarray(distance / self.scale)
        with np.errstate(over="ignore"):
            match self.shape:
                case "exponential":
                    return np.exp(-ratio)
                case "gaussian":  # scaled so that its mean along a line is `scale`, as the exponential's is
                    return np.exp(-(ratio**2) / np.pi)
                case "fat-tailed":
                    return 1 / (1 + ratio**self.power)
        return (ratio <= 1 + 1e-12).astype(float)

    def reach(self, level: float) -> float:
        """The distance beyond which the kernel is below `level`."""
        depth = -math.log(min(max(level, 1e-300), 1.0))
        match self.shape:
            case "exponential":
                return self.scale * depth
            case "gaussian":
                return self.scale * math.sqrt(math.pi * depth)
            case "fat-tailed":
                return self.scale * math.exp(min(depth / self.power, 600))
        return self.scale * (1 + 1e-12)


def mean_distance_from(probability: float, distance: float) -> float:
    """The mean distance of the exponential kernel that has this value at this distance."""
    if not (0 < probability < 1 and distance > 0):
        raise InputError("the probability must lie between 0 and 1, and the distance must be above 0")
    return -distance / math.log(probability)


@dataclass(frozen=True)
class KernelMatrix:
    matrix: Matrix
    """weight_i · k(d_ij) · weight_j, with nothing on the diagonal."""
    symmetric: bool = True
    cut_at: float = math.inf
    cut_error: float = 0.0
    """A bound on how much the pairs beyond `cut_at` would add to the leading eigenvalue."""

    @property
    def crowded(self) -> bool:
        return isinstance(self.matrix, Tiled)

    @cached_property
    def perron(self) -> Perron:
        return Perron(self.matrix, symmetric=self.symmetric)

    @cached_property
    def derived(self) -> Recent[Any, Any]:
        """What models work out from the matrix alone, and can use again after an edit that leaves it as it is."""
        return Recent(2)

    def product(self, weight: Array, tolerance: float = 0.0) -> Callable[[Array], Array]:
        """x → matrix · (weight · x). With a tolerance it is for one path, and one thread: see `Recall`."""
        if not (tolerance and isinstance(self.matrix, Tiled)):
            return partial(_weighted_product, self.matrix, weight)
        matrix = replace(self.matrix, pairs=self.matrix.pairs.single) if tolerance >= SINGLE_FROM else self.matrix
        return Recall(partial(_weighted_product, matrix, weight), len(weight), tolerance)


def _weighted_product(matrix: Matrix, weight: Array, x: Array) -> Array:
    return apply(matrix, weight * x)


def kernel_matrix(project: Project, decay: Decay, weight: Array, cut: float = CUT) -> KernelMatrix:
    size = len(weight)
    if project.distances is not None:
        table = project.distances.both_ways()
        distance = table.column("distance").numbers
        values = weight[table.target] * weight[table.source] * decay(distance)
        symmetric = np.array_equal(distance, distance[table.find(table.target, table.source)])
        matrix = assemble(size, table.target, table.source, values)
        limit = project.least_cost.limit if project.least_cost else None
        if limit is None:
            return KernelMatrix(matrix, symmetric)
        return KernelMatrix(matrix, symmetric, limit, float(decay(limit * (1 + 1e-9)) * (weight @ weight)))
    if size <= NO_CUT_LIMIT:
        full = np.outer(weight, weight) * decay(distance_matrix(project))
        np.fill_diagonal(full, 0)
        return KernelMatrix(full if size <= DENSE_LIMIT else sparse.csr_array(full))
    return _within_reach(Space(project), decay, weight, cut)


def _within_reach(space: Space, decay: Decay, weight: Array, cut: float) -> KernelMatrix:
    from scipy.spatial import cKDTree

    size, tree = len(weight), cKDTree(space.points)
    gap, neighbour = (part[:, 1] for part in tree.query(space.points, k=2))
    strongest = (weight * weight[neighbour] * decay(space.along_ground(gap))).max()
    reach = decay.reach(cut * strongest / weight.max() ** 2)
    sample = space.points[:: max(1, size // 200)]
    pairs = size * tree.query_ball_point(sample, reach, return_length=True).mean()
    advice = "shorten the dispersal distance, choose a kernel with a thinner tail, or use fewer patches"
    jobs.require_memory(14 * pairs, f"the kernel over about {pairs:,.0f} pairs of patches", advice)

    tiles, linked = list[Tile](), 0
    for rows, columns, chord in _blocks(tree, reach):
        inside = chord <= reach
        inside[:, : len(rows)] &= ~np.tri(len(rows), dtype=bool)
        tiles.append(Tile(rows, columns, decay(space.along_ground(np.minimum(chord, reach))) * inside))
        linked += int(np.count_nonzero(inside))
    tiled = Tiled(Pairs(size, tiles), weight, weight, sparse.csr_array((size, size)))
    matrix = tiled if 2 * linked >= CROWDED * size else tiled.tocsr()
    if 2 * linked == size * (size - 1) or decay.shape == "range":
        return KernelMatrix(matrix)
    # The dropped part is at most k(reach)·w·wᵀ entry by entry, whose norm is k(reach)·|w|².
    return KernelMatrix(matrix, True, reach, float(decay(reach) * (weight @ weight)))


def _blocks(tree: Any, reach: float) -> Iterator[tuple[Array, Array, Array]]:
    """Small clusters of points; each with the points of later clusters within reach, and the distances to those."""
    from scipy.spatial.distance import cdist

    nodes, waiting = [tree.tree], np.ones(tree.n, bool)
    while nodes:
        node = nodes.pop()
        if node.children > TILE_ROWS and node.lesser is not None:
            nodes += [node.lesser, node.greater]
            continue
        for rows in np.array_split(node.indices, -(-node.children // TILE_ROWS)):
            jobs.check()
            points, waiting[rows] = tree.data[rows], False
            centre = points.mean(axis=0)
            spread = np.linalg.norm(points - centre, axis=1).max()
            near = np.array(tree.query_ball_point(centre, (reach + spread) * (1 + 1e-9)))
            columns = np.concatenate([rows, near[waiting[near]]])
            chord = cdist(points, tree.data[columns])
            reached = chord.min(axis=0) <= reach
            yield rows, columns[reached], chord.compress(reached, axis=1)
