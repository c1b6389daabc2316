"""A raster's cells: where they lie, how large they are, and what they hold."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from skerry.core.arrays import Array
from skerry.core.project.raster import Box

EQUATOR = 6_378_137.0  # metres, WGS 84
ECCENTRICITY = 0.0818191908426215
MOST_CLASSES = 256


@dataclass(frozen=True)
class Grid:
    """Row 0 is the northern one. Coordinates are degrees if `geographic`, and otherwise units of `metres`."""

    rows: int
    columns: int
    left: float
    top: float
    dx: float
    dy: float
    """Both above 0."""
    geographic: bool = False
    metres: float = 1.0
    crs: str = ""

    @property
    def box(self) -> Box:
        return self.left, self.top - self.rows * self.dy, self.left + self.columns * self.dx, self.top

    def scaled(self, factor: float) -> "Grid":
        """With every coordinate multiplied."""
        return replace(
            self,
            left=self.left * factor,
            top=self.top * factor,
            dx=self.dx * factor,
            dy=self.dy * factor,
            metres=self.metres / factor,
        )

    def place(self, row: Array, column: Array) -> tuple[Array, Array]:
        """The x and y of the centres of cells."""
        return self.left + (column + 0.5) * self.dx, self.top - (row + 0.5) * self.dy

    def in_cells(self, points: Array) -> Array:
        """Rows of (x, y) as (column, row), counted from the top left corner of the grid."""
        x, y = points.T
        if self.geographic:
            middle = self.left + self.columns * self.dx / 2
            x = x - 360 * np.round((x - middle) / 360)
        return np.column_stack([(x - self.left) / self.dx, (self.top - y) / self.dy])

    def cell_sizes(self) -> tuple[Array, Array]:
        """The width and the height of the cells of each row, in metres."""
        if not self.geographic:
            return np.full(self.rows, self.dx * self.metres), np.full(self.rows, self.dy * self.metres)
        latitude = np.radians(np.clip(self.top - (np.arange(self.rows) + 0.5) * self.dy, -90, 90))
        squashed = 1 - (ECCENTRICITY * np.sin(latitude)) ** 2
        across, along = EQUATOR / np.sqrt(squashed), EQUATOR * (1 - ECCENTRICITY**2) / squashed**1.5
        return across * np.cos(latitude) * np.radians(self.dx), along * np.radians(self.dy)

    def cell_areas(self) -> Array:
        """For each row, in square metres."""
        if not self.geographic:
            return np.full(self.rows, self.dx * self.dy * self.metres**2)
        sine = np.sin(np.radians(np.clip(self.top - np.arange(self.rows + 1) * self.dy, -90, 90)))
        # The area between the equator and each parallel, for one radian of longitude.
        zone = sine / (1 - (ECCENTRICITY * sine) ** 2) + np.arctanh(ECCENTRICITY * sine) / ECCENTRICITY
        return -np.diff(zone) * EQUATOR**2 * (1 - ECCENTRICITY**2) / 2 * np.radians(self.dx)


@dataclass(frozen=True, eq=False)
class Raster:
    name: str
    grid: Grid
    values: Array
    valid: Array
    """False at nodata."""
    colors: dict[float, str] = field(default_factory=dict)
    """The file's own, as #rrggbb."""

    def holds(self, value: float) -> Array:
        """Where the cells have this value. A plain number is compared in the raster's own precision."""
        return self.values == (int(value) if float(value).is_integer() and abs(value) < 2**53 else float(value))

    @cached_property
    def classes(self) -> dict[float, int]:
        """The number of cells of each value, in order. Empty if the values are too many to be classes."""
        counts: dict[float, int] = {}
        step = max(1, 1_000_000 // self.grid.columns)
        for start in range(0, self.grid.rows, step):
            cells = self.values[start : start + step][self.valid[start : start + step]]
            if cells.dtype == np.uint8:
                tally = np.bincount(cells)
                values, tally = np.flatnonzero(tally), tally[tally > 0]
            else:
                values, tally = np.unique(cells, return_counts=True)
            if len(counts.keys() | values[: MOST_CLASSES + 1].tolist()) > MOST_CLASSES:
                return {}
            for value, count in zip(values.tolist(), tally.tolist(), strict=True):
                counts[value] = counts.get(value, 0) + count
        # By way of text, so that a single-precision 0.1 is 0.1.
        return {float(str(self.values.dtype.type(value))): counts[value] for value in sorted(counts)}

    @cached_property
    def span(self) -> tuple[float, float]:
        """The least and the greatest value."""
        cells = self.values[self.valid]
        return (float(str(cells.min())), float(str(cells.max()))) if len(cells) else (0.0, 0.0)
