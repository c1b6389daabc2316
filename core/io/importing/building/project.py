"""The third step of an import: the project that a plan describes. Nothing is guessed here."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from skerry.core.arrays import Array
from skerry.core.editing.cost_units import doubt_about_length, without_cost_word
from skerry.core.editing.links import link_by_kernel
from skerry.core.editing.origins import record
from skerry.core.editing.slots import Slot
from skerry.core.errors import InputError, listed
from skerry.core.families import family_named
from skerry.core.io.importing.building.candidates import with_candidates
from skerry.core.io.importing.building.links import with_distances, with_rates, without_skipped
from skerry.core.io.importing.building.patches import merged, patches_of
from skerry.core.io.importing.building.surveys import records_of, with_surveys
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.gis import systems_differ
from skerry.core.io.importing.proposing.plan import ImportPlan
from skerry.core.io.importing.raster_options import dispersal_of
from skerry.core.io.importing.rasters import from_raster, over_costs
from skerry.core.io.importing.request import Ambiguous, Request
from skerry.core.io.importing.sense import doubts_about_dispersal, doubts_about_places
from skerry.core.numerics.kernels import Decay
from skerry.core.project.geometry import layout_from_distances, map_points, spacing_of
from skerry.core.project.origins import mark_parameter
from skerry.core.project.parts import METRES, Doubt, Kernel
from skerry.core.project.project import Project

EDGE_REACH = 14  # mean distances, at which the exponential kernel is below 1e-6


def build(plan: ImportPlan, project: Project, request: Request, findings: ImportFindings) -> Project:
    measures = plan.measures
    distance = dispersal_of(request, measures.length if measures.length_is_known else "")
    project, kept, planned = _with_patches(project, plan, request, findings)
    if request.between == "edges":
        project = _with_edge_distances(project, plan, kept, None if request.into else distance, findings)
    elif request.between == "least-cost":
        if not (request.into or (plan.patches and plan.patches.places)):
            raise InputError("least-cost distances need the places of the patches")
        project = over_costs(project, request, distance, findings)
    patch_rows = np.array([project.patches.index.get(name, -1) for name in plan.names.ids], int)
    if plan.patches and not request.into:  # a skipped row may share its id with a kept one
        patch_rows[np.setdiff1d(np.arange(len(patch_rows)), kept)] = -1
    for surveys in plan.surveys:
        project = with_surveys(project, surveys, patch_rows, request, findings)
    project, pairs = with_candidates(project, plan, planned, patch_rows, findings)
    links = pairs and without_skipped(pairs, patch_rows, findings)
    has_rates = links is not None and links.kind == "rate"
    if links and has_rates:
        project = with_rates(project, links, findings, merging=request.into is not None)
    elif links:
        project = with_distances(project, links, measures.distance_factor, findings)
    places = plan.patches and plan.patches.places
    if places and len(project.patches):
        findings.doubts += doubts_about_places(project, stated_length=places.geographic or bool(places.metres))
    elif not request.into:
        project = _laid_out(project, findings, has_rates=has_rates)
        if distance and project.distances is None:
            findings.notes.append("The dispersal distance is not used: there are no places or distances.")
            distance = None
    findings.doubts += _dispersal_doubts(project, distance, request)
    return _with_dispersal(project, distance, request, findings, has_rates=has_rates)


def build_from_raster(path: Path, project: Project, request: Request, findings: ImportFindings) -> Project:
    project, distance = from_raster(path, project, request, findings)
    findings.doubts += _dispersal_doubts(project, distance, request)
    return _with_dispersal(project, distance, request, findings, has_rates=False)


def _dispersal_doubts(project: Project, distance: float | None, request: Request) -> list[Doubt]:
    if not (distance and len(project.patches)):
        if request.between == "least-cost" and request.into and request.into.kernel and not request.into.cost_distances:
            return [Doubt(about="import", text="Distances are now cost × length: convert the dispersal distance too.")]
        return []
    if not project.cost_distances:
        return doubts_about_dispersal(project, distance, request.mean_dispersal)
    _, is_cost = without_cost_word(request.mean_dispersal)
    return [] if is_cost else [doubt_about_length(project, distance)]


def _with_patches(
    project: Project, plan: ImportPlan, request: Request, findings: ImportFindings
) -> tuple[Project, Array, Array]:
    """Also the rows of the table that became patches, and those that do not exist yet."""
    if plan.patches is None:
        return project, np.zeros(0, int), np.zeros(0, int)
    for surveys in plan.surveys:
        if surveys.sheet is plan.patches.sheet:  # a faulty record makes its whole row faulty
            for at in surveys.visits:
                records_of(surveys.sheet, at)
    patches, rows, planned = patches_of(plan.patches, plan.measures, project, request)
    places = plan.patches.places
    if request.into:
        if places and systems_differ(places.crs, project.crs):
            raise InputError(
                f"{plan.patches.sheet.name} is in the coordinate system {places.crs}, and the project is in "
                f"{project.crs}: reproject it to the same"
            )
        return replace(project, patches=merged(project.patches, patches, findings, placed=bool(places))), rows, planned
    source = request.patches or request.links
    units = project.units.model_copy(update={"length": plan.measures.length, "area": plan.measures.area})
    title = source.stem if isinstance(source, Path) else ""
    crs = places.crs if places else ""
    return replace(project, title=title, patches=patches, units=units, crs=crs), rows, planned


def _with_edge_distances(
    project: Project, plan: ImportPlan, rows: Array, distance: float | None, findings: ImportFindings
) -> Project:
    if not (plan.patches and plan.patches.features and distance):
        raise InputError("distances between edges need a new project, a file of polygons and a dispersal distance")
    reach, unit = EDGE_REACH * distance, project.units.length
    findings.notes.append(
        f"Distances are between edges, and were measured up to {reach:.4g} {unit}; farther pairs have no link."
    )
    return replace(project, distances=plan.patches.features.edge_distances(rows, reach, METRES[unit]))


def _laid_out(project: Project, findings: ImportFindings, *, has_rates: bool) -> Project:
    if family_named(project.model).uses_kernel and project.distances is None and not has_rates:
        raise Ambiguous(
            "no coordinates were found, and there is no table of distances",
            "columns",
            "--column x=HEADER --column y=HEADER, or --links",
            ask="Which columns hold the coordinates?",
        )
    x, y = layout_from_distances(len(project.patches), project.distances).T
    findings.notes.append("There are no coordinates, so the patches are laid out for display only.")
    return replace(project, patches=replace(project.patches, x=x, y=y))


def _with_dispersal(
    project: Project, distance: float | None, request: Request, findings: ImportFindings, *, has_rates: bool
) -> Project:
    family, slot = family_named(project.model), Slot("kernel", "mean_distance")
    absent = [
        each.name
        for each in family.patch_fields
        if each.name not in project.patches.columns and each.default is not None and not each.fold
    ]
    if family.fits_surveys and project.surveys:  # the last survey is then the start
        absent = [name for name in absent if name != "initial"]
    if absent and not request.into:
        findings.notes.append(f"Not in the file, so at their defaults: {listed(absent)}.")
    if not family.uses_kernel:
        if not (distance and family.link_field) or has_rates:
            return project
        findings.notes.append(
            f"Links have the rate {request.dispersal_rate:g}·exp(−d/{distance:g}), down to 1% of the strongest."
        )
        rows = np.arange(len(project.patches))
        return link_by_kernel(project, rows, Decay("exponential", distance), request.dispersal_rate)
    if request.into and distance:
        return record(replace(project, kernel=project.kernel or Kernel()), slot, distance, "typed")
    if request.into:
        return project
    project = replace(project, kernel=None if has_rates and not distance else Kernel())
    if project.kernel:
        scale = project.least_cost.scale if project.least_cost else None
        value = distance or float(f"{scale.gap if scale else spacing_of(map_points(project)):.2g}")
        project = slot.write(replace(project, parameters={"dispersal": value}), "dispersal")
        project = mark_parameter(project, "dispersal", "typed" if distance else "placeholder")
        if not distance:
            findings.notes.append(
                f"No dispersal distance was given. {value:g}, the usual gap between patches, stands in."
            )
    for each in family.settings:
        if each.positive and each.default is not None:
            project = Slot("setting", each.name).to_parameter(project)[0]
    return project
