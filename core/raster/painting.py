"""The changes that were drawn on a raster."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import InputError
from skerry.core.project.geometry import from_map
from skerry.core.project.project import Project
from skerry.core.project.raster import Painted
from skerry.core.raster.grid import Grid, Raster

_HAIR = 1e-3  # cells; a line through a corner then touches all four cells there


def cells_of(change: Painted, grid: Grid, project: Project) -> Array:
    """Where it applies. The grid must be in the patches' coordinates."""
    import shapely
    from rasterio.features import rasterize

    def in_cells(points: Array) -> Array:
        return grid.in_cells(np.column_stack(from_map(project, points)))

    points, cells = np.array(change.points, float), np.zeros((grid.rows, grid.columns), np.uint8)
    if change.shape == "area":
        if len(points) < 3:
            raise InputError("a painted area needs three corners or more")
        body = shapely.make_valid(shapely.Polygon(points), method="structure", keep_collapsed=False)
    else:
        line = shapely.LineString(np.vstack([points, points[-1:]]))
        body = line.buffer(change.width / 2)
        rasterize([shapely.transform(line, in_cells).buffer(_HAIR)], out=cells, all_touched=True)
    if not body.is_empty:
        rasterize([shapely.transform(body, in_cells)], out=cells)
    return cells.view(bool)


def painted(raster: Raster, changes: Sequence[Painted], project: Project) -> tuple[Raster, Array | None]:
    """The raster after the changes, in which barriers are nodata; and where those are."""
    if not changes:
        return raster, None
    values, valid, barriers = raster.values.copy(), raster.valid.copy(), np.zeros(raster.valid.shape, bool)
    for change in changes:
        cells = cells_of(change, raster.grid, project)
        valid[cells], barriers[cells] = change.value is not None, change.value is None
        if change.value is not None:
            values = values if _holds(values, change.value) else values.astype(float)
            values[cells] = change.value
    return replace(raster, values=values, valid=valid), barriers


def _holds(values: Array, value: float) -> bool:
    if values.dtype.kind == "f":
        return abs(value) < 1e38
    limits = np.iinfo(values.dtype)
    return float(value).is_integer() and limits.min <= value <= limits.max
