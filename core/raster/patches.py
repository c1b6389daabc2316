"""Patches as connected groups of habitat cells, numbered as Graphab numbers them."""

from dataclasses import dataclass

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.errors import InputError, TooLargeError, listed
from skerry.core.project.raster import Habitat
from skerry.core.raster.grid import Raster

MOST_PATCHES = 100_000
SLACK = 1e-9  # a patch of exactly the minimum area is kept, whatever the rounding


@dataclass(frozen=True, eq=False)
class RasterPatches:
    labels: Array
    """For each cell its patch, from 1 in reading order of the patches' first cells; 0 for none."""
    x: Array
    y: Array
    """The centroids, in the grid's coordinates."""
    areas: Array
    """In square metres, weighted by the cells' values if the habitat says so."""
    too_small: int
    """How many were left out."""

    def __len__(self) -> int:
        return len(self.areas)


def habitat_cells(raster: Raster, habitat: Habitat) -> Array:
    # A plain float is compared in the raster's own precision, so that a cell of 0.7 reaches the threshold 0.7.
    chosen = np.zeros(raster.values.shape, bool)
    with np.errstate(over="ignore"):
        if habitat.threshold is not None:
            chosen = raster.values >= float(habitat.threshold)
        for value in habitat.classes:
            chosen |= raster.holds(value)
    return chosen & raster.valid


def find_patches(raster: Raster, habitat: Habitat) -> RasterPatches:
    from scipy import ndimage

    grid = raster.grid
    structure = ndimage.generate_binary_structure(2, 1 if habitat.neighbours == 4 else 2)
    labels, count = ndimage.label(habitat_cells(raster, habitat), structure, np.int32)
    if not count:
        raise InputError(f"{raster.name}: there is no habitat, because {_why_none(raster, habitat)}")
    sums, cell_areas = np.zeros((4, count + 1)), grid.cell_areas()
    step = max(1, 2_000_000 // grid.columns)
    for start in range(0, grid.rows, step):
        jobs.check()
        strip = labels[start : start + step]
        rows, columns = np.nonzero(strip)
        owners, areas = strip[rows, columns], cell_areas[rows + start]
        quality = raster.values[rows + start, columns] if habitat.quality else 1.0
        if np.any(quality <= 0):
            raise InputError(f"{raster.name}: some habitat has a quality of 0 or less, which cannot be summed")
        for total, weights in zip(sums, (areas, areas * (rows + start), areas * columns, areas * quality), strict=True):
            total += np.bincount(owners, weights, count + 1)
    area, row_sum, column_sum, weighted = sums
    kept = (area > 0) & (area >= habitat.min_area * (1 - SLACK))
    if not kept.any():
        raise InputError(
            f"{raster.name}: no patch reaches the minimum area of {habitat.min_area / 1e4:g} ha; "
            f"the largest has {area.max() / 1e4:.4g} ha"
        )
    if kept.sum() > MOST_PATCHES:
        raise TooLargeError(
            f"{raster.name}: that makes {kept.sum():,} patches, and the limit is {MOST_PATCHES:,}: set a minimum area"
        )
    too_small = count - int(kept.sum())
    if too_small:
        labels = (np.cumsum(kept) * kept).astype(np.int32)[labels]
    x, y = grid.place(row_sum[kept] / area[kept], column_sum[kept] / area[kept])
    return RasterPatches(labels, x, y, weighted[kept], too_small)


def _why_none(raster: Raster, habitat: Habitat) -> str:
    low, high = raster.span
    if habitat.threshold is not None:
        return f"no cell reaches {habitat.threshold:g} (the highest value is {high:g})"
    present = listed((f"{value:g}" for value in raster.classes), 20) or f"values from {low:g} to {high:g}"
    return f"no cell has the class {' or '.join(f'{value:g}' for value in habitat.classes)} (it has {present})"
