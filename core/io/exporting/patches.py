"""The patches with their results: as a table, and as GeoJSON or GeoPackage for a GIS."""

import io
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from skerry.core.arrays import Array
from skerry.core.editing.doubts import warnings_of
from skerry.core.errors import InputError, NumericalError
from skerry.core.figures.landscape import PatchValues
from skerry.core.io.files import replacing
from skerry.core.project.parts import METRES
from skerry.core.project.project import SURVEY, Project
from skerry.core.raster.least_cost.polygons import shapes_of
from skerry.core.system.capabilities import MatrixThreshold
from skerry.core.system.system import System
from skerry.core.tables import Table

DRIVERS = {".geojson": "GeoJSON", ".gpkg": "GPKG"}


def patch_table(system: System, extra: PatchValues | None = None) -> Table:
    patches = system.project.patches
    x, y = ("lon", "lat") if patches.origin else ("x", "y")
    columns: dict[str, Any] = {"id": patches.ids, x: patches.x, y: patches.y}
    for key, field in system.values.fields.items():
        if not (column := patches.column(key).filled(field.default)).unset.all():
            profile = system.values.patch_profile(key)
            columns[key] = column.values() if profile.groups else profile.fixed
    columns |= {
        key.replace("/", " ", 1): column.numbers for key, column in patches.columns.items() if key.startswith(SURVEY)
    }
    units = system.project.units
    columns |= {"length unit": [units.length] * len(patches), "area unit": [units.area] * len(patches)}
    columns["equilibrium"] = system.layout.per_patch(system.largest)
    if system.layout.depth > 1:
        by_class = zip(system.layout.classes, system.layout.grid(system.largest), strict=True)
        columns |= {f"equilibrium {name}": levels for name, levels in by_class}
    with suppress(NumericalError):
        if MatrixThreshold.of(system):
            columns["contribution"] = system.layout.per_patch(system.perron.contributions)
    if extra:
        columns[extra.label.lower()] = extra.cells
    return Table("Patches", columns, patches.ids, tuple(warnings_of(system.project)))


def write_gis(system: System, path: Path, extra: PatchValues | None = None) -> list[str]:
    """Polygons where the patches have outlines, and otherwise points. Gives notes for the user."""
    patches = system.project.patches
    kind = "Point"
    if patches.outlines:
        kind = "MultiPolygon" if len(patches.outlines) == len(patches) else "Unknown"
    return write_layer(system.project, path, "patches", shapes_of(patches), kind, patch_table(system, extra))


def write_layer(project: Project, path: Path, name: str, shapes: Array, kind: str, table: Table) -> list[str]:
    """`shapes` are in the patches' coordinates, and `kind` is GDAL's name for their type."""
    import pyogrio
    import shapely
    from pyogrio.errors import DataLayerError, DataSourceError
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    patches, driver = project.patches, DRIVERS[path.suffix.lower()]
    if table.warnings:
        table = replace(table, columns={**table.columns, "warnings": [" ".join(table.warnings)] * len(table)})
    crs, notes = "EPSG:4326" if patches.origin else project.crs, []
    try:
        if crs and not patches.origin:
            factor = METRES.get(project.units.length, 1) / CRS.from_user_input(crs).axis_info[0].unit_conversion_factor
            shapes = shapely.transform(shapes, lambda points: points * factor)
            if driver == "GeoJSON":  # which is always in longitude and latitude
                to_degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
                shapes, crs = shapely.transform(shapes, to_degrees.transform, interleaved=False), "EPSG:4326"
    except ProjError:
        raise InputError(f"the project's coordinate system, {crs}, is not known") from None
    if not crs:
        notes.append(
            f"The coordinates are in {project.units.length} with no coordinate system: assign one in your GIS."
        )
    fields = [
        values
        if isinstance(values, np.ndarray)
        else np.array([None if item is None else str(item) for item in values], object)
        for values in table.columns.values()
    ]
    warnings.filterwarnings("ignore", "'crs' was not provided")
    data = io.BytesIO()  # pyogrio reads a ! in a path as part of an address, and would write elsewhere
    try:
        pyogrio.raw.write(
            data, shapely.to_wkb(shapes), fields, list(table.columns), layer=name, driver=driver,
            geometry_type=kind, crs=crs or None, promote_to_multi=kind == "MultiPolygon",
        )  # fmt: skip
    except (DataSourceError, DataLayerError) as error:
        raise InputError(f"cannot write {path}: {error}") from None
    with replacing(path) as scratch:
        scratch.write_bytes(data.getvalue())
    return notes
