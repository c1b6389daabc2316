"""Points and polygons from GIS files, with their coordinate system honoured."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError, TooLargeError, counted, quoted
from skerry.core.io.code_pages import encoding_doubt
from skerry.core.io.importing.cells import MOST_LINKS
from skerry.core.io.importing.gis_files import ARCHIVES, FORMATS, read_layer
from skerry.core.io.importing.memory import recalled
from skerry.core.io.importing.numbers import text_of
from skerry.core.io.importing.request import Ambiguous, Request
from skerry.core.io.importing.sheet import Sheet
from skerry.core.project.columns import Column
from skerry.core.project.geometry import centre_of
from skerry.core.project.landscape import Links, Outline

GIS_FILES = (*FORMATS, *ARCHIVES)
DISTORTION = 0.01  # a projection that stretches lengths by more is left for longitude and latitude


@dataclass(frozen=True)
class Features:
    shapes: Array
    """Shapely geometries: in degrees if `geographic`, and otherwise in the file's unit."""
    geographic: bool
    metres: float | None
    """The size of the file's unit, if it is known."""
    crs: str = ""

    def centres(self) -> tuple[Array, Array]:
        import shapely

        centres = shapely.centroid(self.shapes)
        x, y = shapely.get_x(centres), shapely.get_y(centres)
        return (np.where(np.abs(x) > 180, (x + 180) % 360 - 180, x) if self.geographic else x), y

    def areas(self) -> Array:
        """In square metres where the unit is known; nan for a point."""
        import shapely
        from pyproj import Geod

        polygons = shapely.get_dimensions(self.shapes) == 2
        if not self.geographic:
            return np.where(polygons, shapely.area(self.shapes) * (self.metres or 1) ** 2, np.nan)
        earth, areas = Geod(ellps="WGS84"), np.full(len(self.shapes), np.nan)
        areas[polygons] = [
            abs(earth.geometry_area_perimeter(shape)[0]) for shape in shapely.orient_polygons(self.shapes[polygons])
        ]
        return areas

    def outline(self, row: int) -> Outline:
        import shapely

        return tuple(shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(self.shapes[row])))

    def edge_distances(self, rows: Array, reach: float, metres: float) -> Links:
        """Between the nearest edges of the pairs within `reach`, in a unit of this many metres."""
        import shapely
        from pyproj import Transformer

        shapes, factor = self.shapes[rows], (self.metres or metres) / metres
        if self.geographic:
            lon, lat = centre_of(*(values[rows] for values in self.centres()))
            flat = Transformer.from_crs(
                "EPSG:4326", f"+proj=aeqd +lon_0={lon} +lat_0={lat} +ellps=WGS84", always_xy=True
            )
            shapes, factor = shapely.transform(shapes, flat.transform, interleaved=False), 1 / metres
        first, second = shapely.STRtree(shapes).query(
            shapely.buffer(shapely.envelope(shapes), reach / factor, quad_segs=4)
        )
        first, second = first[first < second], second[first < second]
        if len(first) > MOST_LINKS:
            raise TooLargeError(
                f"{len(first):,} pairs of patches are within reach, and the limit is {MOST_LINKS:,}: use centroids"
            )
        distances = np.empty(len(first))
        for at in range(0, len(first), 2000):
            jobs.progress(at / len(first))
            distances[at : at + 2000] = shapely.distance(shapes[first[at : at + 2000]], shapes[second[at : at + 2000]])
        return Links(
            first.astype(np.int64), second.astype(np.int64), {"distance": Column.of(np.round(distances * factor, 6))}
        )


def read_features(path: Path, request: Request) -> tuple[Sheet, Features]:
    try:
        layer = recalled(path, "layer", (request.encoding, request.sheet), lambda: read_layer(path, request))
    except Ambiguous:
        raise
    except InputError as error:
        raise type(error)(f"{path.name}: {error}" if str(path) not in str(error) else str(error)) from None
    if not len(layer.shapes):
        raise InputError(f"{path.name}: it holds no shapes")
    columns = [[text_of(cell) for cell in column] for column in layer.columns]
    rows = list(zip(*columns, strict=True)) or [()] * len(layer.shapes)
    sheet = Sheet(path.name, list(layer.headers), rows, list(range(1, len(rows) + 1)), unit_of_rows="feature")
    sheet.own_ids = len(columns) - 1 if layer.has_own_ids else None
    doubts = list(layer.warnings)
    if layer.guessed_encoding:
        doubts.append(encoding_doubt(layer.guessed_encoding, (cell for row in rows for cell in row)))
    if layer.why_no_crs and not (request.crs or request.length_unit):
        doubts.append(f"{layer.why_no_crs}, so its coordinate system is not known")
    sheet.notes += [f"{path.name}: {note}." for note in layer.notes]
    sheet.warnings += [f"{path.name}: {doubt}." for doubt in doubts]
    return sheet, _features(layer.shapes, request.crs or layer.crs, sheet)


def features_of_wkt(sheet: Sheet, at: int, crs: str) -> Features:
    """From a column of well-known text, which PostGIS starts with the coordinate system: SRID=4326;POINT (24 60)."""
    import shapely

    parts = [cell.rpartition(";") for cell in sheet.column(at)]
    systems = {re.sub(r"(?i)SRID=", "EPSG:", prefix) for prefix, _, _ in parts if prefix}
    if len(systems) > 1:
        raise InputError(f"{sheet.name}: the shapes in {quoted(sheet.headers[at])} have different coordinate systems")
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkt(np.array([text.strip() or None for _, _, text in parts], object), on_invalid="fix")
    for row in rows_where(shapely.is_missing(shapes)):
        sheet.fault(row, f"{quoted(parts[row][2], 30)} in column {quoted(sheet.headers[at])} is not a shape")
    return _features(shapes, crs or next(iter(systems), ""), sheet)


def unit_of_system(crs: str, name: str) -> float:
    """In metres; 1 if it is not a projection. `name` is the file's."""
    system = _system(crs, name)
    return float(system.axis_info[0].unit_conversion_factor) if system.is_projected else 1.0


def systems_differ(first: str, second: str) -> bool:
    """False if either is not stated."""
    from pyproj import CRS

    return bool(first and second) and not CRS(first).equals(CRS(second), ignore_axis_order=True)


def _system(crs: str, name: str) -> Any:
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    try:
        return CRS.from_user_input(crs)
    except ProjError:
        raise InputError(f"{name}: the coordinate system {quoted(crs)} is not known") from None


def _features(shapes: Array, crs: str | None, sheet: Sheet) -> Features:
    """Rows whose shape cannot be a patch are faulted."""
    import shapely

    shapes = shapely.force_2d(shapes)
    points, owners = shapely.get_coordinates(shapes, return_index=True)
    shapes[owners[~np.isfinite(points).all(axis=1)]] = None
    features = _located(shapes, crs, sheet)
    if (broken := ~shapely.is_valid(features.shapes) & ~shapely.is_missing(shapes)).any():
        features.shapes[broken] = shapely.make_valid(features.shapes[broken], method="structure", keep_collapsed=False)
        sheet.notes.append(f"Repaired {counted(int(broken.sum()), 'outline')} with crossing edges.")
    usable = np.isin(shapely.get_type_id(features.shapes), (0, 3, 4, 6)) & ~shapely.is_empty(features.shapes)
    for row in rows_where(~usable):
        sheet.fault(row, "it is neither a point nor a polygon")
    features.shapes[~usable] = None
    return features


def _located(shapes: Array, crs: str | None, sheet: Sheet) -> Features:
    import shapely
    from pyproj import Geod, Transformer
    from pyproj.exceptions import ProjError

    system = _system(crs, sheet.name) if crs else None
    if system is None or not (system.is_geographic or system.is_projected) or system.name.startswith("Undefined"):
        return Features(shapes, False, None)
    try:
        to_degrees = Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform
    except ProjError:
        raise InputError(f"{sheet.name}: the coordinate system {quoted(crs)} is not known") from None
    points = shapely.get_coordinates(shapes)
    if system.is_projected:
        metres, sample = system.axis_info[0].unit_conversion_factor, points[:: max(1, len(points) // 50)]
        start = to_degrees(*sample.T)
        steps = [Geod(ellps="WGS84").inv(*start, *to_degrees(*(sample + step).T))[2] for step in np.eye(2)]
        if (stretch := np.abs(metres / np.array(steps) - 1).max(initial=0)) <= DISTORTION:
            return Features(shapes, False, metres, system.to_string())
        sheet.notes.append(
            f"{system.name} distorts lengths here by {stretch:.0%}, so they are measured on the globe instead."
        )
    degrees = shapely.transform(shapes, to_degrees, interleaved=False)
    if not (np.abs(shapely.get_coordinates(degrees)) <= [360, 90]).all():
        raise Ambiguous(
            f"{sheet.name}: the coordinates do not fit its coordinate system, {system.name}",
            "crs",
            "--crs EPSG:CODE",
            ask="Which coordinate system are the places in, such as EPSG:3067?",
        )
    west, _, east, _ = shapely.bounds(degrees).T
    across = east - west > 180  # a shape over the date line
    degrees[across] = shapely.transform(degrees[across], lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    return Features(degrees, True, None)
