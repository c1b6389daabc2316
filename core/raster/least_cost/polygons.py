"""The user's own polygons, or points, as patches on a raster of costs."""

from typing import Any

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.errors import InputError, counted, listed, quoted
from skerry.core.project.landscape import Patches
from skerry.core.raster.grid import Grid


def shapes_of(patches: Patches) -> Array:
    """Shapely polygons where the patches have outlines, and otherwise points."""
    import shapely

    shapes = shapely.points(patches.x, patches.y)
    for name, rings in patches.outlines.items():
        shapes[patches.index[name]] = shapely.build_area(
            shapely.MultiLineString([np.vstack([ring, ring[:1]]) for ring in rings])
        )
    return shapes


def labels_of(patches: Patches, grid: Grid) -> Array:
    """A patch has the cells whose centres it covers, or if there is none, one cell that it touches.

    The grid is in the patches' coordinates. Of two that overlap, the smaller wins.
    """
    import shapely

    names, size = patches.ids, (grid.rows, grid.columns)
    in_cells = shapely.transform(shapes_of(patches), grid.in_cells)
    in_cells = shapely.intersection(shapely.make_valid(in_cells), shapely.box(0, 0, size[1], size[0]))
    outside = [quoted(names[row]) for row in np.flatnonzero(shapely.is_empty(in_cells))]
    if outside:
        raise InputError(
            f"the raster of costs does not cover {counted(len(outside), 'patch')} ({listed(outside)}): "
            "check its extent, and that both have the same coordinate system"
        )
    labels = np.zeros(size, np.int32)
    for row in np.argsort(shapely.area(in_cells), kind="stable").tolist():
        jobs.check()
        rival = _mark(labels, in_cells[row], row + 1)
        if rival:
            raise InputError(
                f"the patches {quoted(names[row])} and {quoted(names[rival - 1])} lie in the same cells: "
                "merge them, or use a raster with smaller cells"
            )
    return labels


def _mark(labels: Array, shape: Any, label: int) -> int:
    """Gives 0, or if no cell is left for this shape, the label of a patch in its way."""
    import shapely

    left, top, right, bottom = (int(each) for each in shape.bounds)
    top, left = min(top, labels.shape[0] - 1), min(left, labels.shape[1] - 1)
    window = labels[top : bottom + 1, left : right + 1]
    y, x = top + 0.5 + np.arange(window.shape[0])[:, None], left + 0.5 + np.arange(window.shape[1])
    shapely.prepare(shape)
    covered = shapely.intersects_xy(shape, x, y) & (window == 0)
    if covered.any():
        window[covered] = label
        return 0
    touched = shapely.intersects(shape, shapely.box(x - 0.5, y - 0.5, x + 0.5, y + 0.5))
    rows, columns = np.nonzero(touched & (window == 0))
    if not len(rows):
        return int(window[touched][0])
    middle = shape.point_on_surface()
    nearest = np.hypot(x[columns] - middle.x, y[rows, 0] - middle.y).argmin()
    window[rows[nearest], columns[nearest]] = label
    return 0
