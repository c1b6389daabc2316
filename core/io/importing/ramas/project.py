"""From the bytes of a RAMAS file to a project of the family asked for."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from skerry.core.editing.models import new_project
from skerry.core.errors import InputError, counted, listed
from skerry.core.families import family_named, system_of
from skerry.core.io.code_pages import encoding_doubt
from skerry.core.io.files import decode, read_bytes
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.ramas.as_stages import as_stages
from skerry.core.io.importing.ramas.as_totals import as_totals, links_of
from skerry.core.io.importing.ramas.cautions import cautions
from skerry.core.io.importing.ramas.contents import Landscape, RamasModel
from skerry.core.io.importing.ramas.landscape import read_landscape
from skerry.core.io.importing.ramas.lines import Lines
from skerry.core.io.importing.ramas.model import read_model
from skerry.core.io.importing.ramas.results import read_results
from skerry.core.io.importing.ramas.side_files import SideFiles
from skerry.core.io.importing.request import Question, Request
from skerry.core.io.importing.units import DEGREES, required_unit, unit_choices
from skerry.core.project.landscape import Patches
from skerry.core.project.parts import Doubt
from skerry.core.project.project import Project
from skerry.core.studies.stored import model_fingerprint

WHOLE = "stages"
"""The family that holds a RAMAS model whole."""


def import_ramas(path: Path, request: Request, findings: ImportFindings) -> Project:
    # Line 1 ends in the byte 0xFF, which says nothing about the encoding of the names.
    data = re.sub(rb"\A([^\r\n]{0,80}map=)[^\r\n]*", rb"\1", read_bytes(path))
    try:
        text, guess = decode(data, request.encoding)
        project = _project(Lines(text), path.parent, request.model, findings)
        system_of(project)
    except InputError as error:
        raise type(error)(f"{path.name}: {error}") from None
    extras = {"the links": request.links, "the surveys": request.surveys, "the mean dispersal": request.mean_dispersal}
    if unused := [name for name, given in extras.items() if given]:
        findings.warn(f"A RAMAS file is a whole model, so these were not used: {listed(unused)}.")
    names = [project.title, *project.patches.ids, *project.classes]
    if guess and all(map(str.isascii, names)):
        findings.notes.append(f"{path.name} is not UTF-8 and was read as {guess}, which changes no name.")
    elif guess:
        findings.warn(f"{path.name}: {encoding_doubt(guess, names)}.")
    project = replace(project, title=project.title or path.stem)
    if unit := required_unit(request.length_unit, "length").removeprefix(DEGREES):
        return replace(project, units=project.units.model_copy(update={"length": unit}))
    assumption = "The RAMAS file states no unit of length: kilometres are assumed"
    if family_named(project.model).uses_kernel:
        warning = f"{assumption}."
        question = Question("What unit are the coordinates in?", "length_unit", unit_choices("km", "m"), "km", warning)
        findings.guess(question, Doubt(about="length-unit", text=warning, likely="km"))
    else:
        findings.notes.append(f"{assumption}. Its links are rates, so the verdict and the risk do not depend on that.")
    return project


def _project(file: Lines, folder: Path, family: str, findings: ImportFindings) -> Project:
    landscape = read_landscape(file)
    x, y = np.array([(each.x, each.y) for each in landscape.populations]).T
    patches = Patches(tuple(each.name for each in landscape.populations), x, y)
    project = replace(
        new_project(family), title=landscape.title, description=landscape.comments, patches=patches, kernel=None
    )
    if landscape.renamed:
        findings.notes.append(f"Populations without a name of their own became {listed(landscape.renamed)}.")
    if family == WHOLE:
        project = _whole(project, file, read_model(file, landscape), SideFiles(folder), findings)
    else:
        project = _simplified(project, file, landscape, findings)
    starts = project.patches.column("initial").numbers
    if (starts == 0).all() and not any(event.kind == "release" for event in project.timeline):
        findings.notes.append("Every population starts at 0 in the file: give some a starting size before simulating.")
    return project


def _simplified(project: Project, file: Lines, landscape: Landscape, findings: ImportFindings) -> Project:
    try:
        model = read_model(file, landscape)
    except InputError as error:
        findings.warn(f"The stage matrix could not be read ({error}), so growth is Rmax, which may be far from it.")
        return as_totals(project, landscape, None, findings)
    return as_totals(_with_span(project, model), landscape, model, findings)


def _with_span(project: Project, model: RamasModel) -> Project:
    settings = model.settings
    unit = settings.time_unit.lower().removesuffix("s") or "step"
    units = project.units.model_copy(update={"time": unit if settings.step == 1 else f"{settings.step:g}-{unit} step"})
    return replace(project, units=units, horizon=float(settings.duration or project.horizon))


def _whole(project: Project, file: Lines, model: RamasModel, side: SideFiles, findings: ImportFindings) -> Project:
    notes, settings = findings.notes, model.settings
    project = replace(
        _with_span(project, model), links=links_of(model.landscape.dispersal), too_few=model.threshold, origins={}
    )
    project = as_stages(project, model, side, findings)
    findings.doubts += cautions(model, side)
    notes.append(
        f"{counted(len(model.stages), 'stage')} under RAMAS's rules, for {counted(settings.duration, 'step')}, "
        f"with a threshold of {model.threshold:g}."
    )
    if side.read:
        notes.append(f"Read {counted(len(side.read), 'side file')} into the project.")
    if not settings.replicates:
        notes.append("The file asks for a run without chance. That is the trajectory; the risk uses its variation.")
    try:
        stored = read_results(file, model, model_fingerprint(project))
    except InputError as error:
        notes.append(f"The stored results are left out, because they are damaged or unfinished ({error}).")
        return project
    if stored and side.missing:
        notes.append("The stored results are left out: without the side files they are those of another model.")
        return project
    if stored:
        notes.append(f"RAMAS's own results, from {counted(stored.runs, 'run')}, are laid over those of the risk study.")
    return replace(project, stored_results=stored)
