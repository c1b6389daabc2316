"""Points and polygons from GIS files, with their coordinate system honoured."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError, TooLargeError, listed, quoted
from skerry.core.io.files import decode, read_bytes
from skerry.core.io.importing.cells import MOST_LINKS, MOST_PATCHES, text_of
from skerry.core.io.importing.request import Ambiguous, Request
from skerry.core.io.importing.sheet import Sheet
from skerry.core.project.columns import Column
from skerry.core.project.geometry import centre_of
from skerry.core.project.landscape import Links, Outline

GIS_FILES = (".geojson", ".json", ".shp", ".gpkg")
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
    import shapely

    meta, geometry, fields, notes = _read(path, request)
    shapes = shapely.force_2d(shapely.from_wkb(geometry, on_invalid="fix"))
    rows = [tuple(text_of(field[row]).strip() for field in fields) for row in range(len(shapes))]
    sheet = Sheet(
        path.name, list(meta["fields"]), rows, list(range(1, len(rows) + 1)), notes=notes, unit_of_rows="feature"
    )
    features = _located(shapes, request.crs or meta["crs"], sheet)
    if (broken := ~shapely.is_valid(features.shapes) & ~shapely.is_missing(shapes)).any():
        features.shapes[broken] = shapely.make_valid(features.shapes[broken], method="structure", keep_collapsed=False)
        notes.append(f"{broken.sum():,} polygons crossed themselves and were repaired.")
    usable = np.isin(shapely.get_type_id(features.shapes), (0, 3, 4, 6)) & ~shapely.is_empty(features.shapes)
    for row in rows_where(~usable):
        sheet.fault(row, "it is neither a point nor a polygon")
    features.shapes[~usable] = None
    return sheet, features


def _read(path: Path, request: Request) -> tuple[Any, Any, Any, list[str]]:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    data, notes = read_bytes(path), []
    source: Any = str(path.resolve())
    # GDAL goes by content, and some formats that it knows point at other files and servers.
    if path.suffix.lower() in (".geojson", ".json"):
        try:
            text, guess = decode(data, request.encoding)
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
        if guess:
            notes.append(f"{path.name} is not UTF-8 and was read as {guess}.")
        source, recognised = (
            text.encode(errors="replace"),
            text.lstrip().startswith("{") and "gdal_streamed_alg" not in text,
        )
    else:
        recognised = data.startswith((b"SQLite format 3", b"\0\0\x27\x0a"))
    if not recognised:
        raise InputError(f"{path.name}: it is not GeoJSON, a shapefile or a GeoPackage")
    warnings.filterwarnings("ignore", module="pyogrio")
    try:
        layers = [name for name, kind in pyogrio.list_layers(source) if kind]
        if len(layers) > 1 and request.sheet not in layers:
            raise Ambiguous(
                f"{path.name}: it has several layers: {listed(map(quoted, layers), 10)}", "sheet", "--sheet NAME"
            )
        layer = request.sheet if len(layers) > 1 else layers[0] if layers and isinstance(source, str) else None
        encoding = request.encoding if request.encoding and path.suffix.lower() == ".shp" else None
        meta, _, geometry, fields = pyogrio.raw.read(
            source, layer=layer, encoding=encoding, max_features=MOST_PATCHES + 1
        )
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        raise InputError(f"{path.name}: it cannot be read as a GIS file ({quoted(error, 160)})") from None
    if geometry is None or not len(geometry):
        raise InputError(f"{path.name}: it holds no shapes")
    if len(geometry) > MOST_PATCHES:
        raise TooLargeError(f"{path.name}: it has more than {MOST_PATCHES:,} features")
    if isinstance(source, bytes) and (count := _features_listed(source)) > len(geometry):
        raise InputError(f'{path.name}: only {len(geometry):,} of its {count:,} features have "type": "Feature"')
    return meta, geometry, fields, notes


def _features_listed(geojson: bytes) -> int:
    """GDAL passes over a malformed feature without a word."""
    try:
        return len(json.loads(geojson)["features"])
    except (ValueError, KeyError, TypeError, RecursionError):
        return 0


def _located(shapes: Array, crs: str | None, sheet: Sheet) -> Features:
    import shapely
    from pyproj import CRS, Geod, Transformer
    from pyproj.exceptions import ProjError

    try:
        system = CRS.from_user_input(crs) if crs else None
        if system is None or not (system.is_geographic or system.is_projected) or system.name.startswith("Undefined"):
            return Features(shapes, False, None)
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
            f"{sheet.name}: the coordinates do not fit its coordinate system, {system.name}", "crs", "--crs EPSG:CODE"
        )
    west, _, east, _ = shapely.bounds(degrees).T
    across = east - west > 180  # a shape over the date line
    degrees[across] = shapely.transform(degrees[across], lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    return Features(degrees, True, None)
