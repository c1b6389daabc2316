"""Routes between neighbouring patches, from one search that starts in all patches at once.

That search gives each cell to the patch that is cheapest to reach. Two patches are neighbours if their zones touch, and
their route is the cheapest that stays in the two zones. It is their least-cost path unless a third zone offers a
cheaper one. The cheapest network that joins all patches consists of such paths.
"""

from dataclasses import dataclass

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.project.costs import CostScale
from skerry.core.project.landscape import pair_keys
from skerry.core.raster.least_cost.searcher import Searcher
from skerry.core.raster.least_cost.surface import Surface

FORWARD = (2, 3, 5, 7)  # the moves S, E, SW and SE, which meet each two adjacent cells once
BLOCK = 1 << 20  # cells
TOLERANCE = 0.6  # cells by which a simplified line may stray


@dataclass(frozen=True)
class Routes:
    source: Array
    target: Array
    """Patch rows; the source is the lower."""
    cost: Array
    length: Array
    straight: Array
    """Between the route's two ends."""
    lines: Array
    """Simplified shapely lines, from source to target, in columns and rows."""

    def scale(self) -> CostScale | None:
        apart = self.straight > 0
        if not apart.any():
            return None
        ratios = self.cost[apart] / self.straight[apart]
        order = np.argsort(ratios)
        weights = np.cumsum(self.straight[apart][order])
        low, usual, high = ratios[order[np.searchsorted(weights, weights[-1] * np.array([0.25, 0.5, 0.75]))]]
        gaps = np.full(self.target.max() + 1, np.inf)
        np.minimum.at(gaps, np.concatenate([self.source, self.target]), np.tile(self.cost, 2))
        numbers = {"low": low, "usual": usual, "high": high, "gap": np.median(gaps[np.isfinite(gaps)])}
        return CostScale(**{name: float(f"{value:.4g}") for name, value in numbers.items()})

    def joined_pairs(self, count: int) -> int:
        """How many pairs of patches any route joins, however long."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        graph = coo_array((np.ones(len(self.source)), (self.source, self.target)), shape=(count, count))
        sizes = np.bincount(connected_components(graph, directed=False)[1])
        return int((sizes * (sizes - 1) // 2).sum())


def routes_of(surface: Surface) -> Routes:
    import shapely

    no_rows, no_numbers = np.zeros(0, np.int64), np.zeros(0)
    none = Routes(no_rows, no_rows, no_numbers, no_numbers, no_numbers, np.zeros(0, object))
    if surface.count < 2:
        return none
    searcher = Searcher(surface)
    zones, came_by = searcher.from_all()
    near, far, cost = _crossings(surface, zones, searcher.totals)
    if not len(cost):
        return none
    route, cells = _traced(surface, came_by, near, far)
    rows, columns = surface.places(cells)
    steps = surface.between((rows[:-1], columns[:-1]), (rows[1:], columns[1:]))
    length = np.bincount(route[1:], steps * (route[1:] == route[:-1]))
    starts = np.searchsorted(route, np.arange(len(cost)))
    ends = np.append(starts[1:], len(route)) - 1
    straight = surface.between((rows[starts], columns[starts]), (rows[ends], columns[ends]))
    lines = shapely.simplify(shapely.linestrings(columns, rows, indices=route), TOLERANCE, preserve_topology=False)
    return Routes(zones[near].astype(np.int64) - 1, zones[far].astype(np.int64) - 1, cost, length, straight, lines)


def _crossings(surface: Surface, zones: Array, totals: Array) -> tuple[Array, Array, Array]:
    """For each two zones that touch: the cells on either side of the cheapest crossing, and its route's cost."""

    def cheapest(near: Array, far: Array, cost: Array) -> tuple[Array, Array, Array]:
        keys = pair_keys(zones[near], zones[far])
        order = np.lexsort((cost, keys))
        rows = order[np.unique(keys[order], return_index=True)[1]]
        return near[rows], far[rows], cost[rows]

    parts, end = [], len(zones) - surface.width - 1
    for start in range(0, end, BLOCK):
        jobs.check()
        stop = min(start + BLOCK, end)
        for move in FORWARD:
            offset = surface.offsets[move]
            here, there = zones[start:stop], zones[start + offset : stop + offset]
            one = start + np.flatnonzero((here != there) & (here > 0) & (there > 0))
            other = one + offset
            mean = (surface.costs[one].astype(float) + surface.costs[other]) / 2
            cost = totals[one] + totals[other] + surface.lengths[one // surface.width, move] * mean
            ordered, passable = zones[one] < zones[other], np.isfinite(cost)
            near, far = np.where(ordered, one, other), np.where(ordered, other, one)
            parts.append(cheapest(near[passable], far[passable], cost[passable]))
    return cheapest(*(np.concatenate(each) for each in zip(*parts, strict=True)))


def _traced(surface: Surface, came_by: Array, near: Array, far: Array) -> tuple[Array, Array]:
    """The cells of all routes in order, and before that the route of each."""
    parts = []
    for cells, direction in ((near, -1), (far, 1)):
        route, position = np.arange(len(cells)), direction
        while len(cells):
            jobs.check()
            parts.append((route, np.full(len(cells), position), cells))
            outside = came_by[cells] >= 0
            route, cells = route[outside], cells[outside]
            cells, position = cells - surface.offsets[came_by[cells]], position + direction
    routes, positions, every = (np.concatenate(each) for each in zip(*parts, strict=True))
    order = np.lexsort((positions, routes))
    return routes[order], every[order]
