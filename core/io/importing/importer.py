"""An import in three steps: read the cells, propose what they mean, and build the project."""

from dataclasses import replace
from pathlib import Path

from skerry.core.editing.models import new_project
from skerry.core.errors import InputError
from skerry.core.families import system_of
from skerry.core.io.code_pages import encoding_doubt
from skerry.core.io.files import decode, read_bytes
from skerry.core.io.importing.building.project import build
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.proposing.plan import propose
from skerry.core.io.importing.ramas import read_ramas
from skerry.core.io.importing.reading import read_files
from skerry.core.io.importing.request import Imported, Request
from skerry.core.io.importing.units import DEGREES, required_unit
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
        project = _from_ramas(request.patches, request, findings)
    else:
        project = base_project(request)
        files = read_files(request, findings)
        plan = propose(files, request, project, findings)
        project = build(plan, project, request, findings)
        placed = bool(request.into or (plan.patches and plan.patches.places))
        system_of(project)
    for table in findings.tables.values():
        findings.notes += table.sheet.notes
        findings.warn(*table.sheet.warnings)
    # What the result says of a unit replaces what was guessed of it.
    doubts = {doubt.text if doubt.about == "import" else doubt.about: doubt for doubt in findings.doubts}.values()
    notes = list(dict.fromkeys(findings.notes))
    return Imported(project.doubting(*doubts), notes, [doubt.text for doubt in doubts], findings.questions, placed)


def _from_ramas(path: Path, request: Request, findings: ImportFindings) -> Project:
    data = read_bytes(path)
    try:
        text, guess = decode(data, request.encoding)
        imported = read_ramas(text, request.model)
        system_of(imported.project)
    except InputError as error:
        raise type(error)(f"{path.name}: {error}") from None
    findings.notes += imported.notes
    names = [imported.project.title, *imported.project.patches.ids]
    if guess and all(map(str.isascii, names)):
        findings.notes.append(f"{path.name} is not UTF-8 and was read as {guess}, which changes no name.")
    elif guess:
        findings.warn(f"{path.name}: {encoding_doubt(guess, names)}.")
    project = replace(imported.project, title=imported.project.title or path.stem)
    if unit := required_unit(request.length_unit, "length").removeprefix(DEGREES):
        return replace(project, units=project.units.model_copy(update={"length": unit}))
    findings.notes.append("The file states no unit of length; km is assumed.")
    return project
