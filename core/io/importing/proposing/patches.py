"""What the columns of a patch table hold: ids, places, areas and the model's values."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError, listed, quoted
from skerry.core.families import family_named
from skerry.core.io.importing.cells import SheetCells
from skerry.core.io.importing.coordinates import holds_wkt
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.gis import Features, features_of_wkt
from skerry.core.io.importing.headers import PATCH_ROLES, SURVEY_ROLES, candidates, hints_at_area
from skerry.core.io.importing.names import numbered, unguarded
from skerry.core.io.importing.numbers import NUMERIC, numbers_of
from skerry.core.io.importing.proposing.ids import Mentions, patch_id_column
from skerry.core.io.importing.proposing.places import Places, coordinate_columns, propose_places, step_of
from skerry.core.io.importing.proposing.records import holds_years
from skerry.core.io.importing.proposing.roles import BY_HEADER, Roles
from skerry.core.io.importing.reading import GRAPHAB_HEADERS, GisSheet
from skerry.core.io.importing.request import Ambiguous, Request
from skerry.core.io.importing.sheet import Sheet, sheet_of
from skerry.core.io.importing.units import AREAS, DEGREES, split_header, unit_named
from skerry.core.project.parts import METRES
from skerry.core.project.project import Project

BY_POSITION = {"conefor": ("id", "area", "exists"), "metalandsim": ("id", "x", "y", "area", "survey")}
_SYNONYMS = {"capacity": "|k|carryingcapacity", "initial": "|start|n0|initial(size|abundance)"}
_LABELS = {"id": "Name", "x": "x", "y": "y", "lon": "Longitude", "lat": "Latitude", "survey": "Survey"}
_RARE_LABELS = {
    "zone": "UTM zone",
    "hemisphere": "Hemisphere",
    "shape": "Shape (WKT)",
    "exists": "Exists",
    "unit": "Unit",
    "part": "Part of an angle",
}


@dataclass(frozen=True)
class PatchPlan:
    sheet: Sheet
    ids: list[str]
    """For each row, the faulty ones included."""
    has_ids: bool = True
    places: Places | None = None
    features: Features | None = None
    fields: dict[str, int] = field(default_factory=dict)
    """The column of each model value."""
    areas: Array | None = None
    area_unit: str = ""
    """Of `areas`, if the file shows it."""
    exists: int | None = None
    layout: str = ""
    """conefor, metalandsim, graphab or nothing."""


def patch_labels(project: Project) -> dict[str, str]:
    fields = family_named(project.model).fields_of_patches(project)
    return _LABELS | {key: each.label for key, each in fields.items()} | _RARE_LABELS


def _field_patterns(project: Project) -> dict[str, str]:
    keys = [key for key in family_named(project.model).fields_of_patches(project) if key != "area"]
    return {key: re.escape(split_header(key)[0]) + _SYNONYMS.get(key, "") for key in keys}


def patch_roles(source: SheetCells | GisSheet, request: Request, project: Project, findings: ImportFindings) -> Roles:
    sheet = source.sheet if isinstance(source, GisSheet) else sheet_of(source, _field_patterns(project) | PATCH_ROLES)
    return Roles(sheet, "patches", patch_labels(project), request, findings)


def propose_patches(roles: Roles, layer: GisSheet | None, others: list[Mentions], project: Project) -> PatchPlan:
    """`layer` has the shapes: those of the table itself, or of the file that Graphab writes beside it."""
    sheet, request, layout = roles.sheet, roles.request, _layout(roles)
    is_layer = layer is not None and layer.sheet is sheet
    features = _shapes(roles, layer)
    coordinates = coordinate_columns(roles)
    fields = {
        key: at
        for key, pattern in _field_patterns(project).items()
        if (at := roles.only(key, roles.suggested(key, pattern))) is not None
    }
    exists = roles.only("exists", roles.suggested("exists", "exists"))
    outlined = features is not None and layout != "graphab" and bool(np.isfinite(features.areas()).any())
    areas = _area_columns(roles) if not outlined or "area" in roles.given else []
    placing = [at for role, found in coordinates.items() for at in found if not features or role in roles.given]
    records = roles.suggested("survey", PATCH_ROLES["survey"])
    sheet.settle_decimals(request, [*fields.values(), *areas, *placing, *records])
    area, area_unit = _area(roles, areas)
    length_unit, area_unit = _unit_column(roles, "length|coordinate"), area_unit or _unit_column(roles, "area")
    reserved = {at for found in coordinates.values() for at in found} | set(areas)
    key = patch_id_column(roles, others, reserved, is_layer=is_layer)
    if not (roles.taken or reserved or features):
        cause = "no header says" if sheet.has_header else "it has no header to say"
        raise Ambiguous(
            f"{sheet.name}: {cause} what the columns hold",
            "columns",
            "--column ROLE=HEADER (or a number), or --layout",
            ask="What does each column hold?",
        )
    own_export = sheet.headers[:3] == ["id", "x", "y"] and "equilibrium" in sheet.headers
    lengths = own_export or bool(request.into and not request.into.patches.origin)
    metres = 1.0 if layout in ("metalandsim", "graphab") else METRES.get(length_unit)
    places = propose_places(roles, coordinates, features, metres=metres, lengths=lengths)
    values = None
    if area is not None:
        values, area_unit = sheet.numbers(area, optional=_area_is_optional(project)), area_unit or _area_unit(layout)
    elif features and outlined:
        values, area_unit = _areas_of_shapes(sheet, features, request)
    if key is None and others and "id" not in roles.given and not request.into:
        files = listed(other.file for other in others)
        roles.findings.warn(f"{sheet.name} has no column of ids, so the ids in {files} were read as its row numbers.")
    ids = _ids(sheet, key, roles.findings)
    return PatchPlan(sheet, ids, key is not None, places, features, fields, values, area_unit, exists, layout)


def _unit_column(roles: Roles, quantity: str) -> str:
    """The unit that a column such as "area unit" gives for every row."""
    for at in candidates(roles.sheet.headers, {"unit": f"({quantity})units?"}).get("unit", []):
        units = set(map(unit_named, roles.sheet.sample(at)))
        if len(units) > 1:
            raise InputError(f"{roles.sheet.name}: the column {roles.sheet.header(at)} has several units; use one")
        roles.take("unit", [at], BY_HEADER)
        return next(iter(units), "")
    return ""


def _area_is_optional(project: Project) -> bool:
    return family_named(project.model).fields_of_patches(project)["area"].default is None


def _area_unit(layout: str) -> str:
    return {"metalandsim": "ha", "graphab": "m2"}.get(layout, "")


def _layout(roles: Roles) -> str:
    """Another tool's layout. Those that go by position give their columns roles."""
    sheet, request, layout = roles.sheet, roles.request, roles.request.layout
    if [header.lower() for header in sheet.headers[:4]] == GRAPHAB_HEADERS:
        return "graphab"
    bare = not (layout or sheet.has_header or roles.given) and len(sheet.headers) <= 3
    if bare and request.links is not None and all(re.fullmatch(r"[^.,]+", name) for name in sheet.column(0)):
        layout = "conefor"
    if layout in BY_POSITION:
        for role, at in zip(BY_POSITION[layout], range(len(sheet.headers)), strict=False):
            if role not in roles.given:
                roles.give(role, [at], f"It stands there in the {layout} layout.")
        sheet.notes.append(f"{sheet.name} was read in the {layout} layout: {', '.join(BY_POSITION[layout])}.")
    return layout


def _shapes(roles: Roles, layer: GisSheet | None) -> Features | None:
    sheet, request = roles.sheet, roles.request
    if layer and layer.sheet is sheet:
        return layer.features
    if layer:
        row_of = {name: row for row, name in enumerate(layer.sheet.column(0))}
        rows = np.array([row_of.get(name, -1) for name in sheet.column(0)])
        for row in rows_where(rows < 0):
            sheet.fault(row, f"{layer.sheet.name} has no shape with this id")
        return replace(layer.features, shapes=layer.features.shapes[rows])
    placed = any(coordinate_columns(roles).values())
    written = [at for at in roles.free() if not placed and holds_wkt(sheet.sample(at))]
    at = roles.only("shape", roles.given.get("shape", written), "It holds shapes as well-known text.")
    crs = request.crs or ("EPSG:4326" if request.length_unit == DEGREES else "")
    return None if at is None else features_of_wkt(sheet, at, crs)


def _area_columns(roles: Roles) -> list[int]:
    sheet = roles.sheet
    if "area" in roles.given or not sheet.has_header:
        return roles.given.get("area", [])
    free = roles.free()
    numeric = [at for at in free if any(NUMERIC.match(cell) for cell in sheet.sample(at))]
    plain = [at for at in candidates(sheet.headers, {"area": PATCH_ROLES["area"]}).get("area", []) if at in free]
    hinted = [at for at in numeric if hints_at_area(sheet.headers[at])]
    passed_over = [at for at in numeric if re.search("area|size", split_header(sheet.headers[at])[0])]
    text, found = "Which column holds the area of each patch?", [at for at in plain if at in numeric]
    if len(found) == 1 and (rivals := [at for at in hinted if at not in found]):
        warning = f"areas come from the column {roles.named(found)}, and not from {roles.named(rivals)}."
        roles.guess("area", text, [[at] for at in found + rivals], warning)
    if found:
        return found
    if len(hinted) == 1:
        roles.guess("area", text, [hinted, []], f"the column {roles.named(hinted)} was taken for the patch's area.")
    elif passed_over and not hinted:
        warning = f"there are no areas: {roles.named(passed_over)} did not look like the area of a patch."
        roles.guess("area", text, [[], *([at] for at in passed_over)], warning)
    elif plain and not hinted:
        roles.guess("area", text, [[], *([at] for at in plain)], f"there are no numbers in {roles.named(plain)}.")
    return hinted


def _area(roles: Roles, columns: list[int]) -> tuple[int | None, str]:
    """The column and its stated unit. Of several that give one area in different units, the most exact."""
    sheet = roles.sheet
    stated = [at for at in columns if sheet.unit(at) in AREAS]
    if len(columns) > 1 and stated and "area" not in roles.given:
        values = {at: numbers_of(sheet.column(at), sheet.mark) for at in columns}
        base = values[stated[0]] * AREAS[sheet.unit(stated[0])]
        slack = step_of(values[stated[0]]) * AREAS[sheet.unit(stated[0])]

        def agrees(at: int, size: float) -> bool:
            apart = np.abs(values[at] * size - base)
            rounding = 0.51 * (step_of(values[at]) * size + slack) + 1e-3 * base
            return bool(np.mean(apart <= rounding) >= 0.95 and np.nanmedian(values[at]) > 0)

        sizes = {
            at: [AREAS[sheet.unit(at)]] if at in stated else [AREAS[unit] for unit in ("m2", "ha", "km2")]
            for at in columns
        }
        if len(sheet.rows) > 1 and all(any(agrees(at, size) for size in sizes[at]) for at in columns):
            best = min(stated, key=lambda at: step_of(values[at]) * AREAS[sheet.unit(at)])
            same = f"{roles.named(columns)} give the same areas"
            roles.findings.notes.append(f"Areas come from column {sheet.header(best)}: {same}.")
            return roles.only("area", [best], f"{same}."), sheet.unit(best)
    at = roles.only("area", roles.narrowed("area", columns))
    return at, sheet.unit(at) if at is not None and at in stated else ""


def _areas_of_shapes(sheet: Sheet, features: Features, request: Request) -> tuple[Array, str]:
    areas = features.areas()
    if not (features.geographic or features.metres):
        size = AREAS.get(f"{request.length_unit}2")
        if size is None:
            raise Ambiguous(
                f"{sheet.name}: it has no coordinate system, so its areas are unknown",
                "crs",
                "--crs EPSG:CODE",
                ask="Which coordinate system is the file in (such as EPSG:3067)?",
            )
        areas = areas * size
    for row in rows_where(~(areas > 0)):
        sheet.fault(row, "its shape has no area")
    return areas / AREAS["ha"], "ha"


def _ids(sheet: Sheet, column: int | None, findings: ImportFindings) -> list[str]:
    if column is None:
        findings.notes.append("There is no id column, so the patches are numbered from 1.")
        return numbered(len(sheet.rows))
    ids = [unguarded(str(cell)) for cell in sheet.column(column)]
    for row in (row for row, name in enumerate(ids) if not name):
        sheet.fault(row, "it has no id")
    if re.fullmatch(r"(grand )?totals?:?|sum|summe|gesamt|mean|average", ids[-1].lower()):
        sheet.fault(len(ids) - 1, f"{quoted(ids[-1])} looks like a summary, and not a patch")
    return ids


def repeats_by_year(roles: Roles, plan: PatchPlan) -> bool:
    """Whether the table has a row for each patch and year, with the patch's values copied into each."""
    dated = any(holds_years(plan.sheet, at) for at in roles.suggested("year", SURVEY_ROLES["year"]))
    return dated and len(set(plan.ids)) < len(plan.ids)


def first_rows(plan: PatchPlan, columns: list[int]) -> PatchPlan:
    """One row for each patch. The rows that go must agree with it in these columns."""
    sheet, first = plan.sheet, dict[str, int]()
    for at in columns:
        cells = sheet.column(at)
        for row, name in enumerate(plan.ids):
            earlier = first.setdefault(name, row)
            if cells[row] and cells[row] != cells[earlier]:
                raise InputError(
                    f"{sheet.name}, line {sheet.lines[row]}: the patch {quoted(name)} has another "
                    f"{sheet.header(at)} on line {sheet.lines[earlier]}"
                )
    rows = list(first.values())
    places, features = plan.places, plan.features
    return replace(
        plan,
        sheet=sheet.keeping(rows),
        ids=list(first),
        places=places and replace(places, x=places.x[rows], y=places.y[rows]),
        features=features and replace(features, shapes=features.shapes[rows]),
        areas=None if plan.areas is None else plan.areas[rows],
    )
