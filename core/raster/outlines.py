"""From cells to outlines and back, and the gaps between outlines."""

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.project.columns import Column
from skerry.core.project.geometry import Space
from skerry.core.project.landscape import Links, Outline, Patches
from skerry.core.raster.grid import Grid


def outlines_of(labels: Array, count: int, grid: Grid) -> list[Outline]:
    """Along the cells' edges, holes included. Parts that touch only at a corner get a ring each."""
    from rasterio.features import shapes

    rings: list[list[Array]] = [[] for _ in range(count)]
    corner, size = np.array([grid.left, grid.top]), np.array([grid.dx, -grid.dy])
    digits = 6 - int(np.floor(np.log10(min(grid.dx, grid.dy))))
    for shape, label in shapes(labels, labels > 0, connectivity=4):
        jobs.check()
        rings[int(label) - 1] += [np.round(corner + size * np.array(ring), digits) for ring in shape["coordinates"]]
    return [tuple(each) for each in rings]


def outlined_cells(patches: Patches, grid: Grid) -> Array:
    """For each cell, 1 + the row of the patch whose outline holds its centre; 0 for none."""
    from rasterio.features import rasterize

    # GDAL fills all the rings of a polygon by the even-odd rule, which is how outlines are meant.
    shapes = [
        ({"type": "Polygon", "coordinates": [_closed(grid.in_cells(ring)) for ring in rings]}, patches.index[name] + 1)
        for name, rings in patches.outlines.items()
        if rings
    ]
    labels = np.zeros((grid.rows, grid.columns), np.int32)
    if shapes:
        rasterize(shapes, out=labels)
    return labels


def _closed(ring: Array) -> list[list[float]]:
    points: list[list[float]] = ring.tolist()
    return [*points, points[0]]


def edge_distances(labels: Array, grid: Grid, space: Space, reach: float) -> Links:
    """The gaps of up to `reach` between patches. Between cells, the shortest gap always joins two corners."""
    from scipy.spatial import cKDTree

    padded = np.pad(labels, 1)
    around = [padded[:-1, :-1], padded[:-1, 1:], padded[1:, :-1], padded[1:, 1:]]
    rows, columns = np.nonzero((around[0] != around[1]) | (around[0] != around[2]) | (around[0] != around[3]))
    keys = np.unique([each[rows, columns].astype(np.int64) * len(rows) + np.arange(len(rows)) for each in around])
    owners, corners = np.divmod(keys[keys >= len(rows)], max(1, len(rows)))
    points = space.embed(*grid.place(rows[corners] - 0.5, columns[corners] - 0.5))
    present, starts, sizes = np.unique(owners - 1, return_index=True, return_counts=True)
    rims = np.split(points, starts[1:])
    lows, highs = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
    order, ends, gaps = np.argsort(-sizes, kind="stable"), [np.zeros((2, 0), np.int64)], [np.zeros(0)]
    for done, patch in enumerate(order.tolist()):
        jobs.progress(done / len(order))
        others = order[done + 1 :]
        apart = np.maximum(0, np.maximum(lows[others] - highs[patch], lows[patch] - highs[others]))
        others = others[np.linalg.norm(apart, axis=1) <= reach]
        if len(others):
            chords, _ = cKDTree(rims[patch]).query(np.vstack([rims[other] for other in others]))
            gap = space.along_ground(np.minimum.reduceat(chords, np.cumsum(sizes[others]) - sizes[others]))
            near = present[others[gap <= reach]]
            ends.append(np.sort([np.full(len(near), present[patch]), near], axis=0))
            gaps.append(gap[gap <= reach])
    source, target = np.hstack(ends)
    links = Links(source, target, {"distance": Column.of(np.round(np.concatenate(gaps), 6))})
    return links.take(np.lexsort((target, source)))
