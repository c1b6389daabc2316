"""From the planned columns to patches, in a new project or merged into an open one."""

from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError, counted, listed, quoted
from skerry.core.families import family_named
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.gis import Features
from skerry.core.io.importing.names import unguarded
from skerry.core.io.importing.numbers import NUMERIC, numbers_of
from skerry.core.io.importing.proposing.measures import Measures
from skerry.core.io.importing.proposing.patches import PatchPlan
from skerry.core.io.importing.proposing.places import Places
from skerry.core.io.importing.request import Request
from skerry.core.io.importing.sheet import Sheet
from skerry.core.project.columns import Column
from skerry.core.project.geometry import centre_of
from skerry.core.project.landscape import Patches
from skerry.core.project.project import Project
from skerry.core.system.family import Field


def patches_of(plan: PatchPlan, measures: Measures, project: Project, request: Request) -> tuple[Patches, Array, Array]:
    """The patches, the rows of the table that they come from, and the rows of those that do not exist yet."""
    sheet, ids, places, features = plan.sheet, plan.ids, plan.places, plan.features
    fields = family_named(project.model).fields_of_patches(project)
    columns = {key: _values(sheet, at, fields[key]) for key, at in plan.fields.items()}
    if plan.areas is not None:
        columns["area"] = Column.of(_allowed(sheet, plan.areas, fields["area"]) * measures.area_factor)
    columns = {key: columns[key].marked("imported") for key in fields if key in columns}
    rows = sheet.sound_rows(request)
    planned = rows[:0] if plan.exists is None else rows[sheet.numbers(plan.exists, optional=True)[rows] == 0]
    rows = np.setdiff1d(rows, planned)
    _check_unique(sheet, ids, rows)
    _check_unique(sheet, ids, planned)
    x, y = (places.x * measures.stretch, places.y * measures.stretch) if places else np.zeros((2, len(ids)))
    patches = Patches(tuple(ids), x, y, columns).take(rows)
    outlines = {}
    if features and places and _share_coordinates(features, places):
        shapes = {ids[row]: features.outline(row) for row in rows.tolist()}
        outlines = {name: tuple(ring * measures.stretch for ring in rings) for name, rings in shapes.items() if rings}
    origin = centre_of(patches.x, patches.y) if places and places.geographic else None
    return replace(patches, origin=origin, outlines=outlines), rows, planned


def _share_coordinates(features: Features, places: Places) -> bool:
    """The user may take the places from columns, and these need not be in the shapes' system."""
    has_system = features.geographic or features.metres is not None
    return features.geographic == places.geographic or not has_system


def _check_unique(sheet: Sheet, ids: list[str], rows: Array) -> None:
    seen, where = dict[str, int](), sheet.unit_of_rows
    for row in rows.tolist():
        first = seen.setdefault(ids[row], row)
        if first != row:
            raise InputError(
                f"{sheet.name}, {where} {sheet.lines[row]}: the id {quoted(ids[row])} "
                f"is already on {where} {sheet.lines[first]}"
            )


def _values(sheet: Sheet, at: int, field: Field) -> Column:
    cells = sheet.column(at)
    if field.variables and any(set(cell) & set("(*/^") and not NUMERIC.fullmatch(cell) for cell in cells):
        numbers = numbers_of(cells, sheet.mark).tolist()
        return Column.of(
            number if number == number else unguarded(cell) or None for number, cell in zip(numbers, cells, strict=True)
        )
    return Column.of(_allowed(sheet, sheet.numbers(at, optional=field.default is None), field))


def _allowed(sheet: Sheet, values: Array, field: Field) -> Array:
    for row in rows_where(~field.allows(values) & ~np.isnan(values)):
        sheet.fault(row, f"{field.name} is {values[row]:g}, and must be {field.range_text}")
    return values


def merged(old: Patches, new: Patches, findings: ImportFindings, *, placed: bool) -> Patches:
    if placed and len(old) and bool(old.origin) != bool(new.origin):
        raise InputError("one of the table and the project has longitude and latitude, and the other has x and y")
    rows = np.array([old.index.get(name, -1) for name in new.ids], int)
    known = np.flatnonzero(rows >= 0)
    if len(known) < len(new) and not placed:
        strangers = listed(quoted(new.ids[row]) for row in rows_where(rows < 0))
        raise InputError(f"the project has no patch {strangers}, and the table has no coordinates to add one")
    for key, column in new.columns.items():
        old = old.with_column(key, old.column(key).put(rows[known], column.take(known)))
    x, y = old.x.copy(), old.y.copy()
    if placed:
        x[rows[known]], y[rows[known]] = new.x[known], new.y[known]
    old = replace(old, x=x, y=y, origin=old.origin or new.origin, outlines={**old.outlines, **new.outlines})
    findings.notes.append(f"{counted(len(known), 'patch')} updated and {len(new) - len(known):,} added.")
    return old.join(new.take(np.flatnonzero(rows < 0)))
