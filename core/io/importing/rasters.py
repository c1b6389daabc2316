"""Rasters in an import: as the source of the patches, or of the costs between the user's own."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from skerry.core.arrays import Array
from skerry.core.editing.cost_units import conversion
from skerry.core.errors import InputError, counted, listed
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.gis import systems_differ
from skerry.core.io.importing.memory import recalled
from skerry.core.io.importing.raster_options import coarsening_of, costs_of, crop_of, dispersal_of, habitat_of
from skerry.core.io.importing.request import Ambiguous, Request
from skerry.core.io.importing.units import DEGREES, required_unit, unit_choices
from skerry.core.io.rasters.landscape import patches_from, with_measured
from skerry.core.io.rasters.placing import UnknownUnitError
from skerry.core.io.rasters.reading import RasterTooLargeError, fingerprint, is_raster, read_raster
from skerry.core.io.rasters.source import in_project, metres_of, source_of
from skerry.core.numerics.kernels import Decay
from skerry.core.project.geometry import centre_of
from skerry.core.project.landscape import Patches
from skerry.core.project.parts import METRES
from skerry.core.project.project import Project
from skerry.core.project.raster import Between, RasterFile, RasterSource
from skerry.core.raster.grid import Grid, Raster
from skerry.core.raster.least_cost.measure import reach_for
from skerry.core.raster.least_cost.polygons import labels_of
from skerry.core.raster.patches import find_patches
from skerry.core.raster.picture import background_of

_BETWEEN: dict[str, Between] = {"edges": "edges", "least-cost": "least-cost"}


def from_raster(
    path: Path, project: Project, request: Request, findings: ImportFindings
) -> tuple[Project, float | None]:
    """The landscape, and the mean dispersal distance in its unit."""
    if request.into:
        raise InputError("a raster makes a new project, and cannot be merged into one")
    file, raster = _read(path, request, findings)
    findings.raster, grid = raster, raster.grid
    habitat = habitat_of(request, raster)
    stated = next((unit for unit, size in METRES.items() if size == grid.metres), "m")
    length = required_unit(request.length_unit, "length").removeprefix(DEGREES) or ("km" if grid.geographic else stated)
    units = project.units.model_copy(
        update={"length": length, "area": required_unit(request.area_unit, "area") or "ha"}
    )
    distance = dispersal_of(request, length)
    project = replace(project, title=path.stem, units=units, crs=grid.crs, patches=Patches(origin=_origin(grid)))
    source = _source(file, grid, project, request, distance).model_copy(update={"habitat": habitat})
    source, resistance = _with_resistance(source, grid, project, request, findings)
    absent = [f"{value:g}" for value in habitat.classes if raster.classes and value not in raster.classes]
    raster = in_project(raster, source, project)
    found = find_patches(raster, habitat)
    if absent:
        findings.warn(f"{raster.name} has no cell of the habitat class {listed(absent)}.")
    left_out = f"; {found.too_small:,} smaller than the minimum were left out" if found.too_small else ""
    findings.notes.append(f"{counted(len(found), 'patch')} by {habitat.neighbours} neighbours{left_out}.")
    if habitat.quality:
        findings.notes.append("Each patch's area is weighted: it is the sum of its cells' areas times their values.")
    project = replace(project, patches=patches_from(found, raster.grid, project), raster=source)
    return _measured(project, found.labels, raster, resistance, findings), distance


def over_costs(project: Project, request: Request, distance: float | None, findings: ImportFindings) -> Project:
    """Least-cost distances between patches that came from a table or a GIS file."""
    path = request.land_cover or request.resistance
    if path is None:
        raise InputError(
            "least-cost distances between these patches need a raster: --resistance, or --land-cover with --costs"
        )
    file, raster = _read(path, request, findings)
    findings.raster = raster
    project = _on_grid(project, raster, request, findings)
    source = _source(file, raster.grid, project, request, distance)
    source, resistance = _with_resistance(source, raster.grid, project, request, findings)
    raster, project = in_project(raster, source, project), replace(project, raster=source)
    return _measured(project, labels_of(project.patches, raster.grid), raster, resistance, findings)


def _read(path: Path, request: Request, findings: ImportFindings) -> tuple[RasterFile, Raster]:
    crop, coarsen = crop_of(request.crop), coarsening_of(request.coarsen)
    # With the user's own patches, the coordinate system that was given is theirs.
    crs = request.crs if is_raster(request.patches) else ""
    file = RasterFile(path=str(path.resolve()), crs=crs, unit=required_unit(request.length_unit, "length"))
    try:
        reading, mark = recalled(
            path, "raster", (file, crop, coarsen), lambda: (read_raster(file, crop, coarsen), fingerprint(path))
        )
    except UnknownUnitError as error:
        choices = unit_choices(DEGREES, "m", "km", "ft")
        ask = "What unit are the raster's coordinates in?"
        raise Ambiguous(str(error), "length_unit", "--length-unit or --crs", ask=ask, choices=choices) from None
    except RasterTooLargeError as error:
        extent = ",".join(f"{edge:.10g}" for edge in error.box)
        raise Ambiguous(
            str(error),
            "coarsen",
            f"--coarsen {error.coarsen}, or a part of --crop={extent}",
            ask="The raster is too large for this computer's memory. Coarsen it, or crop it?",
            choices=[(str(times), f"Coarsen it {times} times") for times in (error.coarsen, 2 * error.coarsen)],
        ) from None
    findings.warn(*reading.doubts)
    return file.model_copy(update={"fingerprint": mark}), reading.raster


def _origin(grid: Grid) -> tuple[float, float] | None:
    left, bottom, right, top = grid.box
    return centre_of(np.array([(left + right) / 2]), np.array([(bottom + top) / 2])) if grid.geographic else None


def _source(file: RasterFile, grid: Grid, project: Project, request: Request, distance: float | None) -> RasterSource:
    between = _BETWEEN.get(request.between, "centroids")
    if between == "least-cost" and bool(request.costs) == bool(request.resistance):
        raise InputError("least-cost distances need either a cost for each class or a resistance raster")
    if between == "edges" and not distance:
        raise InputError("distances between edges need a dispersal distance")
    return RasterSource(
        file=file,
        crop=crop_of(request.crop),
        coarsen=coarsening_of(request.coarsen),
        scale=1.0 if grid.geographic else grid.metres / metres_of(project),
        between=between,
        costs=costs_of(request.costs, request) if request.costs and between == "least-cost" else (),
        reach=reach_for(Decay("exponential", distance)) if distance and between != "centroids" else None,
    )


def _with_resistance(
    source: RasterSource, grid: Grid, project: Project, request: Request, findings: ImportFindings
) -> tuple[RasterSource, Raster | None]:
    if request.resistance is None or source.between != "least-cost":
        return source, None
    if str(request.resistance.resolve()) == source.file.path:
        return source.model_copy(update={"resistance": source.file}), None
    file, resistance = _read(request.resistance, request, findings)
    other, name = resistance.grid, resistance.name
    if (other.geographic, other.metres) != (grid.geographic, grid.metres) or systems_differ(other.crs, grid.crs):
        raise InputError(f"{name} is in another coordinate system than the habitat: reproject it to the same")
    beyond = (np.array(grid.box) - other.box) * [-1, -1, 1, 1] / [grid.dx, grid.dy, grid.dx, grid.dy]
    if beyond.max() > 0.5:
        findings.warn(f"{name} does not cover the whole habitat raster, and nothing can cross the rest.")
    if min(other.dx / grid.dx, other.dy / grid.dy) < 0.999:
        findings.warn(f"{name} has finer cells than the habitat and was sampled, so narrow barriers may have gaps.")
    return source.model_copy(update={"resistance": file}), in_project(resistance, source, project)


def _on_grid(project: Project, raster: Raster, request: Request, findings: ImportFindings) -> Project:
    """With the patches in the raster's coordinate system."""
    from pyproj import CRS, Transformer

    patches, grid = project.patches, raster.grid
    theirs, ours = "EPSG:4326" if grid.geographic else grid.crs, "EPSG:4326" if patches.origin else project.crs
    if not systems_differ(theirs, ours):
        if not (theirs and ours):
            findings.notes.append(f"The patches are taken to be in the coordinate system of {raster.name}.")
        return project if patches.origin else replace(project, crs=ours or theirs)
    if request.into:
        raise InputError(f"{raster.name} is in another coordinate system than the project: reproject it to the same")
    transform, unit = Transformer.from_crs(ours, theirs, always_xy=True).transform, metres_of(project)
    before = 1.0 if patches.origin else unit / CRS(ours).axis_info[0].unit_conversion_factor
    after = 1.0 if grid.geographic else grid.metres / unit

    def moved(points: Array) -> Array:
        result = np.column_stack(transform(*(points * before).T.tolist())) * after
        if not np.isfinite(result).all():
            raise InputError(f"the patches lie outside the coordinate system of {raster.name}")
        return result

    x, y = moved(np.column_stack([patches.x, patches.y])).T
    outlines = {name: tuple(map(moved, rings)) for name, rings in patches.outlines.items()}
    findings.notes.append(f"The patches were brought into the coordinate system of {raster.name}.")
    return replace(project, crs=grid.crs, patches=replace(patches, x=x, y=y, origin=_origin(grid), outlines=outlines))


def _measured(
    project: Project, labels: Array, raster: Raster, resistance: Raster | None, findings: ImportFindings
) -> Project:
    project = with_measured(replace(project, background=background_of(raster, project)), labels, raster, resistance)
    source, unit, notes = source_of(project), project.units.length, findings.notes
    if source.between == "centroids":
        notes.append("Distances are between centroids, which overstates the gaps between large patches.")
    if project.least_cost:
        notes.append(f"Distances are cost × {unit}, and so is the dispersal distance. {conversion(project)}".strip())
    if project.distances is not None:
        count = len(project.patches)
        if len(project.distances) < count * (count - 1) // 2:
            notes.append(f"{counted(len(project.distances), 'pair')} are within reach; the others have no link.")
    return project
