"""A project's patches, distances and picture, from rasters whose grids are in the patches' coordinates."""

import math
from dataclasses import replace

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.errors import InputError
from skerry.core.io.rasters.source import source_of
from skerry.core.project.columns import Column
from skerry.core.project.geometry import Space
from skerry.core.project.landscape import Patches
from skerry.core.project.parts import SQUARE_METRES
from skerry.core.project.project import Project
from skerry.core.raster.costs import class_costs, resistance_costs
from skerry.core.raster.grid import Grid, Raster
from skerry.core.raster.least_cost.measure import with_cost_distances
from skerry.core.raster.outlines import edge_distances, outlines_of
from skerry.core.raster.painting import cells_of
from skerry.core.raster.patches import RasterPatches

FEW_PATCHES, LITTLE_WORK = 200, 5e7  # up to these patches, and cells times patches, every pair is measured


def patches_from(found: RasterPatches, grid: Grid, project: Project) -> Patches:
    if project.units.area not in SQUARE_METRES:
        raise InputError(f"with a raster, the unit of area must be one of {', '.join(SQUARE_METRES)}")
    ids = tuple(str(number) for number in range(1, len(found) + 1))
    areas = np.array([float(f"{area:.12g}") for area in (found.areas / SQUARE_METRES[project.units.area]).tolist()])
    digits = 4 - math.floor(math.log10(min(grid.dx, grid.dy)))
    with jobs.part(0.1, 0.2, guessed=True):
        outlines = dict(zip(ids, outlines_of(found.labels, len(found), grid), strict=True))
    columns = {"area": Column.of(areas).marked("imported")}
    return Patches(ids, found.x.round(digits), found.y.round(digits), columns, project.patches.origin, outlines)


def with_measured(project: Project, labels: Array, raster: Raster, resistance: Raster | None) -> Project:
    """With the distances that its source asks for. `raster` is painted, and label i + 1 marks patch i."""
    source, count = source_of(project), len(project.patches)
    if source.between == "centroids":
        return project
    is_small = count <= FEW_PATCHES and count * labels.size <= LITTLE_WORK
    reach = math.inf if is_small else source.reach
    if source.between == "edges":
        distances = edge_distances(labels, raster.grid, Space(project), reach or math.inf)
        return replace(project, distances=distances, cost_distances=False, least_cost=None)
    with jobs.part(0.2, 1, guessed=True):
        return with_cost_distances(project, labels, _costs(project, raster, resistance), raster.grid, reach)


def _costs(project: Project, raster: Raster, resistance: Raster | None) -> Array:
    source = source_of(project)

    def unpainted_costs(exempt: Array | None) -> Array:
        if source.resistance:
            return resistance_costs(resistance or raster, raster.grid)
        return class_costs(raster, source.costs, exempt)

    if not source.painted:
        return unpainted_costs(None)
    by_hand = np.full(raster.values.shape, np.nan, np.float32)
    for change in source.painted:
        usual = np.inf if change.value is None else np.nan
        by_hand[cells_of(change, raster.grid, project)] = change.cost or usual
    exempt = ~np.isnan(by_hand)
    costs = unpainted_costs(exempt)
    costs[exempt] = by_hand[exempt]
    return costs
