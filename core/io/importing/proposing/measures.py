"""The units of a file's lengths, areas and distances: as stated, as given, or else as the numbers suggest."""

from dataclasses import dataclass, replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.proposing.links import LinkPlan
from skerry.core.io.importing.proposing.patches import PatchPlan
from skerry.core.io.importing.proposing.places import DEGREE, Places
from skerry.core.io.importing.request import Question, Request
from skerry.core.io.importing.sense import MOST_OVERLAP, fitting_area_unit, overlap
from skerry.core.io.importing.units import AREAS, DEGREES, ratio, required_unit, spelled, unit_choices
from skerry.core.project.parts import METRES, SQUARE_METRES, Doubt
from skerry.core.tables import shown

MOST_KILOMETRES = 20_000  # half way round the Earth
WIDE = 1000
"""A landscape more than this many units across is likelier to be in metres than in kilometres."""


@dataclass(frozen=True)
class Measures:
    length: str
    area: str
    """The project's units."""
    length_is_known: bool = True
    """Well enough to convert a dispersal distance to it."""
    stretch: float = 1.0
    area_factor: float = 1.0
    distance_factor: float = 1.0
    """From the file's coordinates, areas and distances to the project's units."""


def propose_measures(
    patches: PatchPlan | None, links: LinkPlan | None, request: Request, findings: ImportFindings
) -> Measures:
    places, distances = patches and patches.places, links if links and links.kind == "distance" else None
    measures = _lengths(patches, distances, request, findings)
    if patches and patches.areas is not None:
        measures = _areas(patches, measures, request, findings)
    if distances:
        into = request.into.patches if request.into else None
        if places and not request.into:
            places = places if places.geographic else Places(places.x * measures.stretch, places.y * measures.stretch)
        else:
            places = Places(into.x, into.y, bool(into.origin)) if into and not patches else None
        unit = _distance_unit(distances, places, measures.length, request, findings)
        measures = replace(measures, distance_factor=ratio(METRES, unit, measures.length))
    return measures


def _lengths(
    patches: PatchPlan | None, distances: LinkPlan | None, request: Request, findings: ImportFindings
) -> Measures:
    given = required_unit(request.length_unit, "length").removeprefix(DEGREES)
    places, area = patches and patches.places, required_unit(request.area_unit, "area") or "ha"
    size = places.metres if places and not places.geographic else None
    stated = next((unit for unit, each in METRES.items() if each == size), "m" if size else "")
    if request.into:
        units = request.into.units
        if places and not (places.geographic or size or given):
            findings.warn(f"The unit of the merged coordinates is not stated; the project's {units.length} is assumed.")
        if not places or places.geographic or not (size or given):
            return Measures(units.length, units.area)
        stretch = (size or METRES[given]) * ratio(METRES, "m", units.length)
        return Measures(units.length, units.area, stretch=stretch)
    if size:
        stretch = size / METRES[given or stated]
        if stretch != 1:
            findings.notes.append(f"Coordinates were converted from the file's unit to {given or stated}.")
        return Measures(given or stated, area, stretch=stretch)
    if given or (places and places.geographic):
        return Measures(given or "km", area)
    table_unit = _stated_distance_unit(distances, request) if distances else ""
    if patches and places:
        unit, evidence, is_known = _likely_length(patches, places, distances, table_unit, request)
        text = "What unit are the coordinates in?"
    elif distances and not table_unit:
        usual = float(np.median(distances.values)) if len(distances.values) else 0.0
        unit, evidence, is_known = "m" if usual > WIDE / 2 else "km", f"the usual distance is {shown(usual, 3)}", False
        text = "What unit are the distances in?"
    else:
        return Measures(table_unit or "km", area, length_is_known=bool(table_unit))
    warning = f"The unit of length is not stated: {spelled(unit)} are assumed, because {evidence}."
    question = Question(text, "length_unit", unit_choices("m", "km", "ft", "mi"), unit, warning)
    findings.guess(question, Doubt(about="length-unit", text=warning, likely=unit))
    return Measures(unit, area, is_known)


def _likely_length(
    patches: PatchPlan, places: Places, distances: LinkPlan | None, table_unit: str, request: Request
) -> tuple[str, str, bool]:
    """The unit, the evidence for it, and whether that is strong."""
    points = np.column_stack([places.x, places.y])
    known = points[np.isfinite(points).all(axis=1)]
    largest, span = np.abs(known).max(initial=0), np.ptp(known, axis=0).max() if len(known) else 0.0
    if largest > MOST_KILOMETRES:
        return "m", f"coordinates reach {largest:,.0f}", True
    if distances and table_unit:
        size = METRES[table_unit] * _detour(distances, places)
        unit = min(("m", "km", table_unit), key=lambda each: abs(np.log(size / METRES[each])))
        return unit, f"the distances in {distances.name} then fit the coordinates best", True
    area_size = AREAS.get(patches.area_unit or required_unit(request.area_unit, "area"))
    if (
        span > WIDE
        and area_size
        and patches.areas is not None
        and overlap(points, patches.areas * area_size) > MOST_OVERLAP
    ):
        return "km", "in metres the patches would overlap", False
    return "m" if span > WIDE else "km", f"the landscape is {shown(span, 4)} across", False


def _areas(patches: PatchPlan, measures: Measures, request: Request, findings: ImportFindings) -> Measures:
    assert patches.areas is not None
    given, stated = required_unit(request.area_unit, "area"), patches.area_unit
    if request.into and not (stated or given):
        findings.warn(f"The unit of the merged areas is not stated; the project's {measures.area} is assumed.")
        return measures
    if stated or given:
        own = stated if stated in SQUARE_METRES else "km2"
        unit = measures.area if request.into or given else own
        if (stated or given) != unit and not patches.features:
            findings.notes.append(f"Areas were converted from {stated or given} to {unit}.")
        return replace(measures, area=unit, area_factor=ratio(AREAS, stated or given, unit))
    unit, evidence = "ha", ""
    if patches.places:
        points = _in_metres(patches.places, measures)
        if (times := overlap(points, patches.areas * SQUARE_METRES["ha"])) > MOST_OVERLAP:
            unit = fitting_area_unit(times, "ha") or "ha"
            evidence = ", because as hectares the patches would overlap many times over" * (unit != "ha")
    elif np.isfinite(patches.areas).any() and (usual := np.nanmedian(patches.areas)) > 1e5:
        unit, evidence = "m2", f", because the usual area is {usual:,.0f}"
    warning = f"The unit of area is not stated: {spelled(unit)} are assumed{evidence}."
    question = Question(
        "What unit are the areas in?", "area_unit", unit_choices("m2", "ha", "km2", "acre"), unit, warning
    )
    findings.guess(question, Doubt(about="area-unit", text=warning, likely=unit))
    return replace(measures, area=unit)


def _in_metres(places: Places, measures: Measures) -> Array:
    if places.geographic:
        return DEGREE * np.column_stack([places.x * np.cos(np.radians(np.median(np.nan_to_num(places.y)))), places.y])
    return np.column_stack([places.x, places.y]) * measures.stretch * METRES[measures.length]


def _stated_distance_unit(distances: LinkPlan, request: Request) -> str:
    given = required_unit(request.distance_unit, "length").removeprefix(DEGREES)
    return given or (distances.unit if distances.unit in METRES else "")


def _detour(distances: LinkPlan, places: Places) -> float:
    """How many times the straight line the table's distances usually are; 1 if that cannot be told."""
    every = max(1, len(distances.values) // 20_000)
    straight, values = places.between(distances.source[::every], distances.target[::every]), distances.values[::every]
    usable = (straight > 0) & (values > 0)
    return float(np.median(values[usable] / straight[usable])) if usable.any() else 1.0


def _distance_unit(
    distances: LinkPlan, places: Places | None, length: str, request: Request, findings: ImportFindings
) -> str:
    stated = _stated_distance_unit(distances, request)
    if length not in METRES or (places is None and (stated or not request.into)):
        return stated or length
    unit, evidence = length, "as in the project"
    if places:
        detour = _detour(distances, places) * (METRES[length] if places.geographic else 1)
        if stated:
            times = detour * METRES[stated] / METRES[length]
            if not 0.01 < times < 100 and not request.distance_unit:
                findings.warn(
                    f"{distances.name}: its distances are {times:.3g} times the straight lines, so a unit may be wrong."
                )
            return stated
        # Paths and costs may be many times the straight line, and gaps between edges a small part of it.
        if detour > 300 and length != "m":
            unit = "m"
        elif detour < 0.02 and length != "km":
            unit = "km"
        times = detour * METRES[unit] / METRES[length]
        evidence = f"which makes them {times:.2g} times the straight lines between the patches"
        if unit == length and 0.9 < times < 1.1:
            findings.notes.append(
                f"{distances.name}: the distances are in {spelled(unit)}, as the coordinates confirm."
            )
            return unit
    warning = f"{distances.name} does not state the unit of its distances: {spelled(unit)} are assumed, {evidence}."
    choices = unit_choices("m", "km", "ft", "mi", length)
    findings.guess(
        Question("What unit are the distances in?", "distance_unit", choices, unit, warning, "links"), warning
    )
    return unit
