"""An import in three steps: read the cells, propose what they mean, and build the project."""

from dataclasses import replace
from pathlib import Path

from skerry.core.editing.models import new_project
from skerry.core.families import system_of
from skerry.core.io.importing.building.project import build, build_from_raster
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.proposing.plan import propose
from skerry.core.io.importing.ramas.project import import_ramas
from skerry.core.io.importing.reading import read_files
from skerry.core.io.importing.request import Imported, Request
from skerry.core.io.importing.stage_matrix import with_stage_matrix
from skerry.core.io.rasters.reading import is_raster
from skerry.core.project.project import Project


def is_ramas(source: Path | str | None) -> bool:
    return isinstance(source, Path) and source.suffix.lower() == ".mp"


def usual_model(source: Path | str | None) -> str:
    """The family that a file suits unless the user chooses another."""
    return "ceiling" if is_ramas(source) else "levins"


def base_project(request: Request) -> Project:
    return request.into or new_project(request.model)


def import_project(request: Request, findings: ImportFindings | None = None) -> Imported:
    """A caller that passes `findings` can see how far an import got that ends in an error."""
    findings, placed = findings or ImportFindings(), True
    if isinstance(request.patches, Path) and is_ramas(request.patches):
        project = import_ramas(request.patches, request, findings)
    elif isinstance(request.patches, Path) and is_raster(request.patches):
        project = build_from_raster(request.patches, base_project(request), request, findings)
        if request.links or request.surveys:
            rest = replace(request, patches=None, into=project, between="centroids", mean_dispersal="")
            project = build(propose(read_files(rest, findings), rest, project, findings), project, rest, findings)
        system_of(project)
    else:
        project = base_project(request)
        files = read_files(request, findings)
        plan = propose(files, request, project, findings)
        project = build(plan, project, request, findings)
        placed = bool(request.into or (plan.patches and plan.patches.places))
        system_of(project)
    if request.stage_matrix:
        project = with_stage_matrix(project, request.stage_matrix, request, findings)
    for table in findings.tables.values():
        findings.notes += table.sheet.notes
        findings.warn(*table.sheet.warnings)
    # What the result says of a unit replaces what was guessed of it.
    doubts = {doubt.about if doubt.about.endswith("-unit") else doubt.text: doubt for doubt in findings.doubts}.values()
    notes = list(dict.fromkeys(findings.notes))
    return Imported(project.doubting(*doubts), notes, [doubt.text for doubt in doubts], findings.questions, placed)
