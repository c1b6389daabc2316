"""Where a raster lies and how large its cells are, from a coordinate system that may be missing or wrong."""

from dataclasses import replace

import numpy as np

from skerry.core.errors import InputError, quoted
from skerry.core.project.parts import METRES
from skerry.core.raster.grid import Grid

DEGREES = "degrees"
AREA_DISTORTION, LENGTH_DISTORTION = 0.02, 0.05  # beyond these a projection gets a warning
MARGIN = 10  # degrees by which a map may leave its system's area of use


class UnknownUnitError(InputError):
    """Nothing says whether the coordinates are degrees or lengths."""


def placed(grid: Grid, crs: str, unit: str) -> tuple[Grid, list[str]]:
    """The grid with its unit and system, and clauses of doubt. `unit` counts only where the system does not."""
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    try:
        system = CRS.from_user_input(crs) if crs else None
    except ProjError:
        raise InputError(f"the coordinate system {quoted(crs)} is not known") from None
    if system is None or not (system.is_geographic or system.is_projected):
        return _unstated(grid, unit, "it has no coordinate system")
    size = system.axis_info[0].unit_conversion_factor
    if system.is_geographic:
        in_degrees = replace(grid.scaled(round(float(np.degrees(size)), 12)), metres=1.0, geographic=True)
        if _fits_the_globe(in_degrees):
            return in_degrees, []
        lie = "it declares degrees, but its coordinates cannot be degrees"
        grid, doubts = _unstated(grid, unit, lie)
        return grid, doubts or [f"{lie}, so they are read as {unit}"]
    if _looks_like_degrees(grid):
        lie = f"it declares {system.name}, but its coordinates look like degrees"
        grid, doubts = _unstated(grid, unit, lie)
        return grid, doubts or [f"{lie}; they are read as {unit}"]
    code = system.to_authority(min_confidence=90)
    return _projected(replace(grid, metres=size, crs=":".join(code) if code else system.to_wkt()))


def _fits_the_globe(grid: Grid) -> bool:
    left, bottom, right, top = grid.box
    slack = min(grid.dy, 1.0)
    return max(-left, right) <= 360 + slack and right - left <= 360 + slack and max(-bottom, top) <= 90 + slack


def _looks_like_degrees(grid: Grid) -> bool:
    return _fits_the_globe(grid) and max(grid.dx, grid.dy) <= 0.1


def _unstated(grid: Grid, unit: str, cause: str) -> tuple[Grid, list[str]]:
    if unit == DEGREES:
        if not _fits_the_globe(grid):
            raise InputError("its coordinates cannot be degrees")
        return replace(grid, geographic=True), []
    if unit:
        doubts = [f"{cause}, and its cells of {grid.dx:g} were read as {unit} but may be degrees"]
        return replace(grid, metres=METRES[unit]), doubts if _looks_like_degrees(grid) else []
    if _fits_the_globe(grid) and max(grid.dx, grid.dy) <= 1:
        raise UnknownUnitError(f"{cause}, and its cells of {grid.dx:g} may be degrees or lengths")
    return grid, [f"{cause}; its cells are taken to be {grid.dx:g} metres wide"]


def _projected(grid: Grid) -> tuple[Grid, list[str]]:
    from pyproj import CRS, Geod, Transformer
    from pyproj.exceptions import ProjError

    system, (left, bottom, right, top) = CRS.from_user_input(grid.crs), grid.box
    middle = np.array([(left + right) / 2, (bottom + top) / 2])
    trusted = f"it lies far outside the area for which {system.name} is meant, so its grid is trusted as it stands"
    try:
        to_degrees = Transformer.from_crs(system, system.geodetic_crs or "EPSG:4326", always_xy=True).transform
        lon, lat = to_degrees(*(middle + np.array([[0, 0], [1, 0], [0, 1]]) * 100 / grid.metres).T)
    except ProjError:
        return replace(grid, crs=""), [trusted]
    use = system.area_of_use
    inside = bool(np.isfinite([lon, lat]).all())
    if inside and use:
        width = (use.east - use.west) % 360 or 360
        inside = (lon[0] - use.west + MARGIN) % 360 <= width + 2 * MARGIN
        inside = inside and use.south - MARGIN <= lat[0] <= use.north + MARGIN
    if not inside:
        return replace(grid, crs=""), [trusted]
    bearings, _, lengths = Geod(ellps="WGS84").inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])
    stretch = 100 / np.maximum(lengths, 1e-9)
    area = stretch.prod() / max(abs(np.sin(np.radians(bearings[0] - bearings[1]))), 1e-9)
    worst = stretch[np.abs(stretch - 1).argmax()]
    if abs(area - 1) <= AREA_DISTORTION and abs(worst - 1) <= LENGTH_DISTORTION:
        return grid, []
    return grid, [
        f"its projection makes areas here {area:.2f} times and lengths up to {worst:.2f} times their true size, "
        "and its grid is trusted as it stands: if the projection is right, reproject the raster to a local system"
    ]
