"""The rasters that a project names, found and read again."""

from dataclasses import replace
from pathlib import Path

from skerry.core.errors import InputError
from skerry.core.io.rasters.reading import fingerprint, read_raster
from skerry.core.project.parts import METRES
from skerry.core.project.project import Project
from skerry.core.project.raster import Box, RasterFile, RasterSource
from skerry.core.raster.grid import Raster
from skerry.core.raster.painting import painted


class RasterMissingError(InputError):
    """The raster has moved or changed. `relocated` mends that."""


def source_of(project: Project) -> RasterSource:
    if project.raster is None:
        raise InputError("this project was not made from a raster")
    return project.raster


def metres_of(project: Project) -> float:
    if project.units.length not in METRES:
        raise InputError(f"with a raster, the unit of length must be one of {', '.join(METRES)}")
    return METRES[project.units.length]


def in_project(raster: Raster, source: RasterSource, project: Project) -> Raster:
    """With its grid in the patches' coordinates."""
    if raster.grid.geographic != bool(project.patches.origin):
        raise InputError(f"one of {raster.name} and the project has longitude and latitude, and the other has not")
    if raster.grid.geographic:
        return raster
    return replace(raster, grid=replace(raster.grid.scaled(source.scale), metres=metres_of(project)))


def _read(file: RasterFile, crop: Box | None, coarsen: int) -> Raster:
    path = Path(file.path)
    if not path.is_file():
        raise RasterMissingError(f"the raster {path.name} is no longer in {path.parent}")
    if file.fingerprint and fingerprint(path) != file.fingerprint:
        raise RasterMissingError(f"{path.name} has changed since the patches were made: find the old one, or import it")
    return read_raster(file, crop, coarsen).raster


def unpainted(project: Project, source: RasterSource) -> Raster:
    return in_project(_read(source.file, source.crop, source.coarsen), source, project)


def resistance_of(project: Project, source: RasterSource) -> Raster | None:
    """The resistance raster, if it is a second file."""
    if source.resistance is None or source.resistance == source.file:
        return None
    return in_project(_read(source.resistance, source.crop, source.coarsen), source, project)


def raster_of(project: Project) -> Raster:
    """As it is after painting."""
    source = source_of(project)
    return painted(unpainted(project, source), source.painted, project)[0]


def relocated(project: Project, path: Path) -> Project:
    """Look for one of the project's rasters here from now on."""
    source, mark = source_of(project), fingerprint(path)
    files = [file for file in (source.file, source.resistance) if file]
    moved = {file.path for file in files if file.fingerprint == mark}
    if not moved:
        raise InputError(f"{path.name} is not the raster from which this project was made")
    return project.with_raster_paths(lambda old: str(path.resolve()) if old in moved else old)
