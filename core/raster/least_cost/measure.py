"""From patches and costs on a raster to a project with least-cost distances."""

import math
from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.numerics.kernels import Decay
from skerry.core.project.columns import Column
from skerry.core.project.costs import CostPath, LeastCost
from skerry.core.project.geometry import EARTH_RADIUS, earth_radius
from skerry.core.project.landscape import Links
from skerry.core.project.project import Project
from skerry.core.raster.grid import Grid
from skerry.core.raster.least_cost.pairs import cost_distances
from skerry.core.raster.least_cost.routes import Routes, routes_of
from skerry.core.raster.least_cost.surface import Surface

FAINT = 1e-4  # the kernel's value at which searches stop; 0.1% of an exponential kernel in the plane lies beyond


def reach_for(decay: Decay) -> float:
    """How far to search for this kernel, whose scale is in cost units."""
    return decay.reach(FAINT)


def with_cost_distances(project: Project, labels: Array, costs: Array, grid: Grid, reach: float | None) -> Project:
    """Label i + 1 marks patch i, and the grid is in the patches' coordinates. A cost of nan or infinity is impassable.

    Pairs are measured up to `reach`, which may be infinite. With None, the usual gap stands in for the mean dispersal.
    """
    surface = _surface(project, labels, costs, grid)
    routes = routes_of(surface)
    scale = routes.scale()
    if scale is None:
        table = Links(columns={"distance": Column.full(0)})
        return replace(project, distances=table, cost_distances=True, least_cost=LeastCost())
    limit = reach or reach_for(Decay("exponential", scale.gap))
    table = cost_distances(surface, limit)
    is_whole = len(table) == routes.joined_pairs(surface.count)
    paths = _paths(routes, table, grid, project.patches.ids)
    found = LeastCost(limit=None if is_whole else limit, scale=scale, paths=paths)
    return replace(project, distances=table, cost_distances=True, least_cost=found)


def _surface(project: Project, labels: Array, costs: Array, grid: Grid) -> Surface:
    metres = EARTH_RADIUS / earth_radius(project) if grid.geographic else 1.0
    return Surface(labels, costs, grid, project.patches.ids, metres)


def _paths(routes: Routes, table: Links, grid: Grid, ids: tuple[str, ...]) -> tuple[CostPath, ...]:
    """The routes that are within reach, and that no way through a third zone beats."""
    import shapely

    least = np.append(table.column("distance").numbers, np.nan)[table.find(routes.source, routes.target)]
    digits = 2 - math.floor(math.log10(min(grid.dx, grid.dy)))
    paths = []
    for row in np.flatnonzero(routes.cost <= least * (1 + 1e-7)):
        columns, rows = shapely.get_coordinates(routes.lines[row]).T
        points = np.column_stack(grid.place(rows, columns)).round(digits)
        paths.append(
            CostPath(
                source=ids[routes.source[row]],
                target=ids[routes.target[row]],
                cost=float(least[row]),
                length=float(f"{routes.length[row]:.9g}"),
                points=points.tolist(),
            )
        )
    return tuple(paths)
