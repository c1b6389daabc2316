"""How a project's patches and distances follow from a raster. The results are stored too, so the file may go."""

from collections.abc import Callable
from typing import Literal, TypeAlias

from pydantic import Field

from skerry.core.project.parts import Part

Between: TypeAlias = Literal["centroids", "edges", "least-cost"]
Neighbours: TypeAlias = Literal[4, 8]
Box: TypeAlias = tuple[float, float, float, float]
"""Left, bottom, right and top."""


class RasterFile(Part):
    path: str
    """Absolute in memory; in a saved project, relative to it where that can be."""
    fingerprint: str = ""
    crs: str = ""
    unit: str = ""
    """What the user said of its coordinates: their system, and a unit of length or "degrees"."""


class Habitat(Part):
    """Cells of these classes, or those of at least this suitability."""

    classes: tuple[float, ...] = ()
    threshold: float | None = None
    neighbours: Neighbours = 8
    min_area: float = Field(default=0.0, ge=0)
    """In square metres."""
    quality: bool = False
    """Whether each cell's area is multiplied by its value."""


class Painted(Part):
    """A change drawn on the raster, in map coordinates."""

    shape: Literal["line", "area"]
    points: tuple[tuple[float, float], ...] = Field(min_length=1)
    width: float = Field(default=0.0, ge=0)
    """Of a line. It always covers every cell that it touches, so that no path slips through."""
    value: float | None = None
    """The class, suitability or resistance that the cells get. None makes a barrier."""
    cost: float | None = Field(default=None, gt=0)
    """In place of the cost that the class or the resistance raster gives."""
    name: str = ""


class RasterSource(Part):
    file: RasterFile
    habitat: Habitat | None = None
    """None if the patches are the user's own, and the raster gives only costs."""
    crop: Box | None = None
    """In the file's coordinates."""
    coarsen: int = Field(default=1, ge=1)
    scale: float = Field(default=1.0, gt=0)
    """From the file's coordinates to the patches'."""
    between: Between = "centroids"
    costs: tuple[tuple[float, float | None], ...] = ()
    """Each class with its cost, or with None for a barrier."""
    resistance: RasterFile | None = None
    """A raster of costs, in place of `costs`. It may be `file` itself."""
    reach: float | None = Field(default=None, gt=0)
    """Distances are measured at least this far, and farther if the kernel needs it."""
    painted: tuple[Painted, ...] = ()

    def with_files(self, change: Callable[[RasterFile], RasterFile]) -> "RasterSource":
        resistance = self.resistance and change(self.resistance)
        return self.model_copy(update={"file": change(self.file), "resistance": resistance})
