"""From a table or a GIS file to patches: ids, places, areas, model values and surveys."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError, listed, quoted
from skerry.core.families import family_named
from skerry.core.io.importing.cells import MOST_PATCHES, read_cells
from skerry.core.io.importing.gis import GIS_FILES, Features, read_features
from skerry.core.io.importing.numbers import MISSING, NUMERIC, numbers_of
from skerry.core.io.importing.request import Ambiguous, Request
from skerry.core.io.importing.sheet import PATCH_ROLES, Sheet, assign_roles, only_column, sheet_of
from skerry.core.io.importing.units import DEGREES, required_unit, split_header
from skerry.core.models.family import Field
from skerry.core.project.columns import Column
from skerry.core.project.geometry import centre_of
from skerry.core.project.landscape import Patches
from skerry.core.project.parts import METRES, SQUARE_METRES
from skerry.core.project.project import SURVEY, Project

BY_POSITION = {"conefor": ("id", "area", "exists"), "metalandsim": ("id", "x", "y", "area", "survey")}
_SYNONYMS = {"capacity": "|k|carryingcapacity", "initial": "|start|n0|initial(size|abundance)"}
_PRESENCE = {"true": "1", "yes": "1", "present": "1", "y": "1", "false": "0", "no": "0", "absent": "0", "n": "0"}


@dataclass
class PatchTable:
    sheet: Sheet
    roles: dict[str, list[int]]
    features: Features | None
    layout: str
    """conefor, metalandsim, graphab or nothing."""


@dataclass(frozen=True)
class ReadPatches:
    patches: Patches
    rows: Array
    """The rows of the table that became patches."""
    skipped: frozenset[str]
    placed: bool
    length_unit: str
    area_unit: str
    """Either unit is empty if it is not known."""
    crs: str = ""


def role_patterns(project: Project) -> dict[str, str]:
    fields = family_named(project.model).fields_of_patches(project)
    own = {key: re.escape(split_header(key)[0]) + _SYNONYMS.get(key, "") for key in fields}
    return own | PATCH_ROLES | {"exists": "exists"}


def open_patch_table(source: Path | str, request: Request, project: Project) -> PatchTable:
    patterns, features, layout = role_patterns(project), None, request.layout
    if isinstance(source, Path) and source.suffix.lower() in GIS_FILES:
        sheet, features = read_features(source, request)
    else:
        sheet = sheet_of(read_cells(source, request, MOST_PATCHES), patterns)
    given = list(request.columns)
    if [header.lower() for header in sheet.headers[:4]] == ["id", "area", "perim", "capacity"]:
        layout, sheet.headers[1] = "graphab", "Area (m2)"
        if features is None and isinstance(source, Path) and (shapes := source.with_suffix(".shp")).exists():
            features = _matched(sheet, *read_features(shapes, request))
    elif not (layout or sheet.has_header or given) and request.links is not None and len(sheet.headers) <= 3:
        layout = "conefor" if all(re.fullmatch(r"[^.,]+", name) for name in sheet.column(0)) else ""
    if layout in BY_POSITION:
        placed = zip(BY_POSITION[layout], range(1, len(sheet.headers) + 1), strict=False)
        given += [(role, f"#{at}") for role, at in placed if role not in dict(given)]
        sheet.notes.append(f"{sheet.name} was read in the {layout} layout: {', '.join(BY_POSITION[layout])}.")
    roles = assign_roles(sheet, patterns, given)
    if features:  # places and areas come from the shapes, unless the user says otherwise
        outlined = layout != "graphab" and bool(np.isfinite(features.areas()).any())
        roles = {
            role: at
            for role, at in roles.items()
            if role in dict(given) or role not in ("x", "y", "lon", "lat", *(["area"] if outlined else []))
        }
    if "lon" in roles and "x" in roles:
        unwanted = ("x", "y") if "x" not in dict(given) else ("lon", "lat")
        roles = {role: at for role, at in roles.items() if role not in unwanted}
    if len(roles.get("id", [])) > 1 and "id" not in dict(given):
        roles["id"] = [_best_id(sheet, roles["id"])]
    elif (
        "id" not in roles
        and sheet.has_header
        and sheet.headers
        and not features
        and not any(0 in at for at in roles.values())
    ):
        first = sheet.column(0)
        if (
            "ignore" not in dict(given)
            and len(set(first)) == len(first)
            and (not sheet.headers[0] or not any(map(NUMERIC.fullmatch, first)))
        ):
            roles["id"] = [0]
    return PatchTable(sheet, roles, features, layout)


def _matched(table: Sheet, shapes: Sheet, features: Features) -> Features:
    """The features in the order of the table, by the first column of each."""
    row_of = {name: row for row, name in enumerate(shapes.column(0))}
    rows = np.array([row_of.get(name, -1) for name in table.column(0)])
    for row in rows_where(rows < 0):
        table.fault(row, f"{shapes.name} has no shape with this id")
    return replace(features, shapes=features.shapes[rows])


def _best_id(sheet: Sheet, columns: list[int]) -> int:
    def merit(at: int) -> tuple[bool, bool]:
        return len(set(sheet.column(at))) == len(sheet.rows), split_header(sheet.headers[at])[0] in ("id", "patchid")

    best = max(columns, key=merit)
    others = listed(quoted(sheet.headers[at]) for at in columns if at != best)
    sheet.notes.append(f"Ids come from column {quoted(sheet.headers[best])}, not from {others}.")
    return best


def read_patches(table: PatchTable, request: Request, project: Project) -> ReadPatches:
    sheet, roles, features = table.sheet, table.roles, table.features
    if not roles and not features:
        cause = (
            f"{sheet.name}: {'no header says' if sheet.has_header else 'it has no header to say'} what the columns hold"
        )
        raise Ambiguous(cause, "columns", "--column ROLE=HEADER (or a number), or --layout")
    fields = family_named(project.model).fields_of_patches(project)
    sheet.settle_decimals(request, [at for role, columns in roles.items() if role != "id" for at in columns])
    ids = _ids(sheet, only_column(sheet, roles, "id"))
    x, y, geographic, length_unit, stretch = _places(table, request)
    columns = {
        key: _values(sheet, at, field)
        for key, field in fields.items()
        if (at := only_column(sheet, roles, key)) is not None
    }
    area_unit = _convert_areas(table, request, columns, length_unit)
    columns |= {SURVEY + sheet.headers[at]: survey_column(sheet, at) for at in roles.get("survey", [])}
    rows = sheet.sound_rows(request)
    if "exists" in roles:
        planned = sheet.numbers(roles["exists"][0], optional=True)[rows] == 0
        if planned.any():
            sheet.notes.append(f"Left out, as not yet existing: {listed(ids[row] for row in rows[planned])}.")
        rows = rows[~planned]
    seen: dict[str, int] = {}
    for row in rows.tolist():
        if (first := seen.setdefault(ids[row], row)) != row:
            where = sheet.unit_of_rows
            raise InputError(
                f"{sheet.name}, {where} {sheet.lines[row]}: the id {quoted(ids[row])} "
                f"is already on {where} {sheet.lines[first]}"
            )
    used = {at for columns_ in roles.values() for at in columns_}
    if unused := [quoted(header) for at, header in enumerate(sheet.headers) if at not in used and header]:
        sheet.notes.append(f"Columns not imported: {listed(unused, 12)}.")
    placed = x is not None and y is not None
    everything = Patches(
        tuple(ids), x if x is not None else np.zeros(len(ids)), y if y is not None else np.zeros(len(ids)), columns
    )
    patches = everything.take(rows)
    outlines = (
        {ids[row]: tuple(ring * stretch for ring in rings) for row in rows.tolist() if (rings := features.outline(row))}
        if features
        else {}
    )
    patches = replace(patches, origin=centre_of(patches.x, patches.y) if geographic else None, outlines=outlines)
    return ReadPatches(
        patches, rows, frozenset(ids) - seen.keys(), placed, length_unit, area_unit, features.crs if features else ""
    )


def _ids(sheet: Sheet, column: int | None) -> list[str]:
    if column is None:
        sheet.notes.append("There is no id column, so the patches are numbered from 1.")
        return [str(row + 1) for row in range(len(sheet.rows))]
    ids = sheet.column(column)
    for row in (row for row, name in enumerate(ids) if not name):
        sheet.fault(row, "it has no id")
    if re.fullmatch(r"(grand )?totals?:?|sum|mean|average", ids[-1].lower()):
        sheet.fault(len(ids) - 1, f"{quoted(ids[-1])} looks like a summary, and not a patch")
    return ids


def _values(sheet: Sheet, at: int, field: Field) -> Column:
    cells = sheet.column(at)
    if field.variables and any("(" in cell or "*" in cell for cell in cells):
        numbers = numbers_of(cells, sheet.mark).tolist()
        return Column.of(
            number if number == number else cell or None for number, cell in zip(numbers, cells, strict=True)
        )
    values = sheet.numbers(at, optional=field.default is None)
    for row in rows_where(~field.allows(values) & ~np.isnan(values)):
        sheet.fault(row, f"{field.name} is {values[row]:g}, and must be {field.range_text}")
    return Column.of(values)


def is_prose(cells: list[str]) -> bool:
    """Whether a column holds words and no record of a survey."""
    words = {cell.lower() for cell in cells} - MISSING
    return bool(words) and not any(NUMERIC.fullmatch(word) or word in _PRESENCE for word in words)


def survey_column(sheet: Sheet, at: int) -> Column:
    """Counts or presences, with gaps where a patch was not visited."""
    words: list[tuple[str, ...]] = [(_PRESENCE.get(cell.lower(), cell),) for cell in sheet.column(at)]
    values = replace(sheet, headers=[sheet.headers[at]], rows=words).numbers(0, optional=True)
    for row in rows_where(values < 0):
        sheet.fault(
            row, f"the survey {quoted(sheet.headers[at])} has {values[row]:g}; leave a gap or write NA for no visit"
        )
    return Column.of(values)


def _places(table: PatchTable, request: Request) -> tuple[Array | None, Array | None, bool, str, float]:
    """x, y, whether they are degrees, the project's unit of length, and the factor from the file's unit to that."""
    sheet, roles, features = table.sheet, table.roles, table.features
    given, stated = (
        required_unit(request.length_unit, "length"),
        "m" if table.layout in ("metalandsim", "graphab") else "",
    )
    pair = ("lon", "lat") if "lon" in roles or "lat" in roles else ("x", "y")
    first, second = (only_column(sheet, roles, role) for role in pair)
    if first is not None and second is not None:
        x, y, stated = sheet.numbers(first), sheet.numbers(second), sheet.unit(first) or sheet.unit(second) or stated
        if sheet.unit(first) and sheet.unit(second) and sheet.unit(first) != sheet.unit(second):
            raise InputError(f"{sheet.name}: the two coordinates are in different units")
        geographic, metres = pair[0] == "lon" or DEGREES in (given, stated), METRES.get(stated)
    elif features:
        (x, y), geographic, metres = features.centres(), features.geographic or given == DEGREES, features.metres
        stated = next((unit for unit, size in METRES.items() if size == metres), "m" if metres else stated)
    elif first is None and second is None:
        return None, None, False, given.removeprefix(DEGREES) or stated, 1.0
    else:
        missing = pair[first is not None]
        raise Ambiguous(f"{sheet.name}: no column was found for {missing}", "columns", f"--column {missing}=HEADER")
    if geographic:
        for row in rows_where((np.abs(x) > 360) | (np.abs(y) > 90)):
            sheet.fault(row, f"longitude {x[row]:g} and latitude {y[row]:g} are not on the globe")
        return x, y, True, given.removeprefix(DEGREES) or "km", 1.0
    if not metres and not ((np.abs(x) > 360) | (np.abs(y) > 90)).any():
        if not given and not (request.into and not request.into.patches.origin):
            flag = "--length-unit degrees, or --length-unit m or km if they are lengths"
            raise Ambiguous(f"{sheet.name}: x and y could be longitude and latitude", "length_unit", flag)
        if len(known := y[np.isfinite(y)]) > 1 and np.abs(known).min() > 1.5 * np.ptp(known):
            sheet.notes.append(
                "x and y were read as lengths, though they look like degrees. If they are, choose the unit degrees."
            )
    for row in rows_where((np.abs(x) > 1e15) | (np.abs(y) > 1e15)):
        sheet.fault(row, "a coordinate is beyond 1e15")
    unit = given or stated
    if (stretch := metres / METRES[unit] if metres else 1.0) != 1:
        sheet.notes.append(f"Coordinates were converted from the file's unit to {unit}.")
    return x * stretch, y * stretch, False, unit, stretch


def _convert_areas(table: PatchTable, request: Request, columns: dict[str, Column], length_unit: str) -> str:
    """Put the areas into `columns` in the project's unit, and give that unit."""
    sheet, features, given = table.sheet, table.features, required_unit(request.area_unit, "area")
    if "area" in columns:
        stated = sheet.unit(table.roles["area"][0]) or ("ha" if table.layout == "metalandsim" else "")
        stated = stated if stated in SQUARE_METRES else ""
        if given and stated and given != stated:
            columns["area"] = Column.of(columns["area"].numbers * (SQUARE_METRES[stated] / SQUARE_METRES[given]))
            sheet.notes.append(f"Areas were converted from {stated}, which the file states, to {given}.")
        return given or stated
    if features and np.isfinite(areas := features.areas()).any():
        if not (features.geographic or features.metres):
            if request.length_unit == DEGREES or not length_unit:
                raise Ambiguous(
                    f"{sheet.name}: it has no coordinate system, so its areas are unknown", "crs", "--crs EPSG:CODE"
                )
            areas = areas * METRES[length_unit] ** 2
        for row in rows_where(~(areas > 0)):
            sheet.fault(row, "its shape has no area")
        columns["area"] = Column.of(areas / SQUARE_METRES[given or "ha"])
        return given or "ha"
    return given
