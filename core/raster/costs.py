"""The cost of crossing each cell, from its class or from a raster of resistance. Infinity is a barrier."""

from collections.abc import Iterable

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import InputError, counted, listed
from skerry.core.raster.grid import MOST_CLASSES, Grid, Raster


def class_costs(raster: Raster, costs: Iterable[tuple[float, float | None]], exempt: Array | None = None) -> Array:
    """`exempt` cells get their cost elsewhere."""
    table = dict(costs)
    for value, cost in table.items():
        if cost is not None and not cost > 0:
            raise InputError(f"the cost of class {value:g} is {cost:g}, and a cost must be above 0")
    valid = raster.valid if exempt is None else raster.valid & ~exempt
    present = raster.classes if exempt is None else Raster(raster.name, raster.grid, raster.values, valid).classes
    if not present and valid.any():
        raise InputError(f"{raster.name}: it has over {MOST_CLASSES} values, so it needs a resistance raster for costs")
    missing = [f"{value:g}" for value in present if value not in table]
    if missing:
        raise InputError(
            f"{raster.name}: there is no cost for {'class' if len(missing) == 1 else 'the classes'} "
            f"{listed(missing, 30)}; give each class a cost, or make it a barrier"
        )
    cells = np.full(raster.values.shape, np.inf, np.float32)
    for value in present:
        np.copyto(cells, table[value] or np.inf, where=valid & raster.holds(value))
    return cells


def resistance_costs(resistance: Raster, grid: Grid) -> Array:
    """On another grid in the same coordinates, each cell takes the resistance at its centre."""
    free = resistance.valid & (resistance.values <= 0)
    if free.any():
        raise InputError(
            f"{resistance.name}: a cost must be above 0, and it is 0 or less in {counted(int(free.sum()), 'cell')} "
            f"(down to {resistance.span[0]:g}); for a barrier use nodata"
        )
    cells = np.where(resistance.valid, resistance.values.astype(np.float32), np.float32(np.inf))
    if resistance.grid == grid:
        return cells
    x, y = grid.place(np.arange(grid.rows), np.arange(grid.columns))
    columns = resistance.grid.in_cells(np.column_stack([x, np.zeros_like(x)]))[:, 0]
    rows = resistance.grid.in_cells(np.column_stack([np.zeros_like(y), y]))[:, 1]
    rows, columns = (
        np.floor(each).clip(-1, size).astype(int) + 1 for each, size in zip((rows, columns), cells.shape, strict=True)
    )
    return np.pad(cells, 1, constant_values=np.inf)[np.ix_(rows, columns)]
