"""The first step of an import: the cells of each file, with nothing made of them yet."""

from dataclasses import dataclass, replace
from pathlib import Path

from skerry.core.io.importing.cells import MOST_LINKS, MOST_PATCHES, SheetCells, read_cells
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.gis import GIS_FILES, Features, read_features
from skerry.core.io.importing.request import ImportPart, Request
from skerry.core.io.importing.sheet import Sheet

GRAPHAB_HEADERS = ["id", "area", "perim", "capacity"]


@dataclass(frozen=True)
class GisSheet:
    """The attributes and shapes of a GIS file."""

    sheet: Sheet
    features: Features


@dataclass(frozen=True)
class ImportFiles:
    patches: SheetCells | GisSheet | None = None
    links: SheetCells | None = None
    surveys: SheetCells | None = None
    shapes: GisSheet | None = None
    """Graphab keeps the places in a shapefile beside its table."""


def read_files(request: Request, findings: ImportFindings) -> ImportFiles:
    def cells(source: Path | str | None, most_rows: int, part: ImportPart) -> SheetCells | None:
        if source is None:
            return None
        found = read_cells(source, request, most_rows, part)
        findings.notes += found.notes
        findings.warn(*found.warnings)
        return found

    source, files = request.patches, ImportFiles()
    if isinstance(source, Path) and source.suffix.lower() in GIS_FILES:
        files = ImportFiles(GisSheet(*read_features(source, request)))
    elif table := cells(source, MOST_PATCHES, "patches"):
        files = ImportFiles(table)
        from_graphab = [header.lower() for header in table.rows[0][:4]] == GRAPHAB_HEADERS
        if from_graphab and isinstance(source, Path) and source.with_suffix(".shp").exists():
            files = ImportFiles(table, shapes=GisSheet(*read_features(source.with_suffix(".shp"), request)))
    return replace(
        files, links=cells(request.links, MOST_LINKS, "links"), surveys=cells(request.surveys, MOST_LINKS, "surveys")
    )
