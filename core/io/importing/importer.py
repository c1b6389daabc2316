"""Put the imported patches, pairs and surveys together into a project, new or open."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from skerry.core.arrays import rows_where
from skerry.core.editing.links import link_by_kernel, set_links
from skerry.core.editing.models import new_project
from skerry.core.editing.slots import Slot
from skerry.core.errors import InputError, counted, listed, quoted, suggestion
from skerry.core.families import family_named, system_of
from skerry.core.io.files import decode, read_bytes
from skerry.core.io.importing.cells import MOST_PATCHES, name_of, read_cells
from skerry.core.io.importing.findings import Findings
from skerry.core.io.importing.pairs import Context, Pairs, read_pairs
from skerry.core.io.importing.patches import (
    PatchTable,
    ReadPatches,
    is_prose,
    open_patch_table,
    read_patches,
    role_patterns,
    survey_column,
)
from skerry.core.io.importing.ramas import read_ramas
from skerry.core.io.importing.request import Ambiguous, Imported, Request
from skerry.core.io.importing.sheet import LINK_ROLES, PATCH_ROLES, assign_roles, sheet_of
from skerry.core.io.importing.units import mean_dispersal, required_unit
from skerry.core.numerics.kernels import Decay
from skerry.core.project.columns import Column
from skerry.core.project.geometry import layout_from_distances, map_points, spacing_of
from skerry.core.project.landscape import Links
from skerry.core.project.parts import METRES, SQUARE_METRES, Kernel
from skerry.core.project.project import SURVEY, Project

EDGE_REACH = 14  # mean distances, at which the exponential kernel is below 1e-6


def is_ramas(source: Path | str | None) -> bool:
    return isinstance(source, Path) and source.suffix.lower() == ".mp"


def usual_model(source: Path | str | None) -> str:
    """The family that a file suits unless the user chooses another."""
    return "ceiling" if is_ramas(source) else "levins"


def base_project(request: Request) -> Project:
    return request.into or new_project(request.model)


def import_project(request: Request, findings: "Findings | PatchTable | None" = None) -> Imported:
    """A caller that passes `findings` can see how far an import got that ends in an error."""
    table = findings if isinstance(findings, PatchTable) else None
    if isinstance(request.patches, Path) and is_ramas(request.patches):
        data = read_bytes(request.patches)
        try:
            imported = read_ramas(decode(data, request.encoding)[0], request.model)
            system_of(imported.project)
        except InputError as error:
            raise type(error)(f"{request.patches.name}: {error}") from None
        return Imported(replace(imported.project, title=imported.project.title or request.patches.stem), imported.notes)
    assembly = _Assembly(request)
    for role, _ in request.columns:
        if role not in (known := [*role_patterns(assembly.project), *LINK_ROLES, "ignore"]):
            raise InputError(f"there is no role {quoted(role)}{suggestion(role, known)}")
    if request.patches is not None:
        assembly.add_patches(table or open_patch_table(request.patches, request, assembly.project))
    elif request.into is None:
        raise InputError("choose a table of patches, or a project to merge into")
    if request.links is not None:
        assembly.add_pairs(read_pairs(request.links, request, assembly.context()))
    if request.surveys is not None:
        assembly.add_surveys(request.surveys)
    return assembly.finish()


class _Assembly:
    def __init__(self, request: Request) -> None:
        self.request, self.project, self.notes = request, base_project(request), list[str]()
        self.family, self.merging = family_named(self.project.model), request.into is not None
        self.in_order, self.skipped, self.layout = self.project.patches.ids, frozenset[str](), ""
        self.unit = self.project.units.length if self.merging else ""
        """Of length; empty while unknown."""
        self.placed, self.has_rates = self.merging, False

    def context(self) -> Context:
        return Context(self.project.patches, self.in_order, self.skipped, self.layout, self.family.uses_kernel)

    def add_patches(self, table: PatchTable) -> None:
        read = read_patches(table, self.request, self.project)
        self.notes += table.sheet.notes
        self.skipped, self.layout, self.placed = read.skipped, table.layout, self.placed or read.placed
        self.in_order = (
            tuple(table.sheet.column(table.roles["id"][0]))
            if "id" in table.roles
            else tuple(map(str, range(1, len(table.sheet.rows) + 1)))
        )
        if self.merging:
            self._merge(read, has_ids="id" in table.roles)
            self.in_order = self.project.patches.ids
        else:
            self.unit = read.length_unit
            units = self.project.units.model_copy(update={"length": self.unit or "km", "area": read.area_unit or "ha"})
            if "area" in read.patches.columns and not read.area_unit:
                self.notes.append("The unit of area is not stated; ha is assumed.")
            title = self.request.patches.stem if isinstance(self.request.patches, Path) else ""
            self.project = replace(self.project, title=title, patches=read.patches, units=units, crs=read.crs)
        if self.request.between == "edges":
            if not table.features or self.merging or not self.request.mean_dispersal:
                raise InputError(
                    "distances between edges need a new project, a file of polygons and a dispersal distance"
                )
            reach = EDGE_REACH * mean_dispersal(self.request.mean_dispersal, self.unit)
            self.project = replace(
                self.project, distances=table.features.edge_distances(read.rows, reach, METRES[self.unit])
            )
            self.notes.append(
                f"Distances are between edges, and were measured up to {reach:.4g} "
                f"{self.unit}; farther pairs have no link."
            )

    def _merge(self, read: ReadPatches, *, has_ids: bool) -> None:
        old, new, units = self.project.patches, read.patches, self.project.units
        if not has_ids:
            raise Ambiguous("values are merged by id, and the table has no id column", "columns", "--column id=HEADER")
        if "area" in new.columns and read.area_unit not in ("", units.area):
            new = new.with_column(
                "area", Column.of(new.columns["area"].numbers * _ratio(SQUARE_METRES, read.area_unit, units.area))
            )
            self.notes.append(f"Areas were converted from {read.area_unit} to the project's {units.area}.")
        if read.placed and len(old) and bool(old.origin) != bool(new.origin):
            raise InputError("one of the table and the project has longitude and latitude, and the other has x and y")
        if read.placed and not new.origin and read.length_unit not in ("", units.length):
            factor = _ratio(METRES, read.length_unit, units.length)
            outlines = {name: tuple(ring * factor for ring in rings) for name, rings in new.outlines.items()}
            new = replace(new, x=new.x * factor, y=new.y * factor, outlines=outlines)
        rows = np.array([old.index.get(name, -1) for name in new.ids], int)
        known = np.flatnonzero(rows >= 0)
        if len(known) < len(new) and not read.placed:
            strangers = listed(quoted(new.ids[row]) for row in rows_where(rows < 0))
            raise InputError(f"the project has no patch {strangers}, and the table has no coordinates to add one")
        for key, column in new.columns.items():
            old = old.with_column(key, old.column(key).put(rows[known], column.take(known)))
        x, y = old.x.copy(), old.y.copy()
        if read.placed:
            x[rows[known]], y[rows[known]] = new.x[known], new.y[known]
        old = replace(old, x=x, y=y, origin=old.origin or new.origin, outlines={**old.outlines, **new.outlines})
        self.project = replace(self.project, patches=old.join(new.take(np.flatnonzero(rows < 0))))
        self.notes.append(f"{counted(len(known), 'patch')} updated and {len(new) - len(known):,} added.")

    def add_pairs(self, pairs: Pairs) -> None:
        self.notes += pairs.notes
        project, own = self.project, pairs.source == pairs.target
        source, target, values = pairs.source[~own], pairs.target[~own], pairs.values[~own]
        if pairs.kind == "distance":
            stated = pairs.unit if pairs.unit in METRES else ""
            if not self.unit and stated:
                self.unit = stated
                project = replace(project, units=project.units.model_copy(update={"length": stated}))
            if (
                not stated
                and project.patches.origin
                and required_unit(self.request.length_unit, "length") not in METRES
            ):
                raise Ambiguous(
                    "the table of distances does not state its unit", "length_unit", "--length-unit m or km"
                )
            values = values * _ratio(METRES, stated or self.unit, self.unit)
            self.project = replace(project, distances=Links(source, target, {"distance": Column.of(values)}))
            return
        if self.family.link_field is None:
            raise InputError(f"the {project.model} model has no links")
        self.has_rates = True
        project = (
            set_links(project, source, target, Column.of(values).filled(self.family.link_field.default))
            if len(source)
            else project
        )
        if (key := self.family.diagonal_field) and (pairs.values[own] > 0).any():
            start = (
                project.patches.column(key)
                if self.merging or key in project.patches.columns
                else Column.full(len(project.patches), 0.0)
            )
            project = replace(
                project,
                patches=project.patches.with_column(key, start.put(pairs.source[own], Column.of(pairs.values[own]))),
            )
            self.notes.append(
                f"{counted(int(own.sum()), 'link')} from a patch to itself became its {key}; a patch without one has 0."
            )
        elif (pairs.values[own] > 0).any():
            self.notes.append(
                f"{counted(int(own.sum()), 'link')} from a patch to itself have "
                "no meaning in this model, and were dropped."
            )
        self.project = project

    def add_surveys(self, source: Path | str) -> None:
        patterns = {role: PATCH_ROLES[role] for role in ("id", "survey")}
        sheet, patches = sheet_of(read_cells(source, self.request, MOST_PATCHES), patterns), self.project.patches
        key = assign_roles(sheet, patterns, ()).get("id", [0] if set(sheet.column(0)) == set(self.in_order) else [])[:1]
        if not key and len(sheet.rows) != len(self.in_order):
            raise InputError(
                f"{name_of(source)}: it has no id column, and {len(sheet.rows)} rows for {len(self.in_order)} patches"
            )
        names = sheet.column(key[0]) if key else list(self.in_order)
        columns = [at for at in range(len(sheet.headers)) if at not in key]
        if remarks := [at for at in columns if is_prose(sheet.column(at))]:
            columns = [at for at in columns if at not in remarks]
            sheet.notes.append(
                f"{sheet.name}: columns of text not imported: {listed(quoted(sheet.headers[at]) for at in remarks)}."
            )
        sheet.settle_decimals(self.request, columns)
        surveys = {SURVEY + sheet.headers[at]: survey_column(sheet, at) for at in columns}
        rows, seen = (
            [row for row in sheet.sound_rows(self.request).tolist() if names[row] not in self.skipped],
            set[str](),
        )
        for row in rows:
            if names[row] not in patches.index or names[row] in seen:
                cause = "stands twice" if names[row] in seen else "is not a patch"
                raise InputError(f"{sheet.name}, line {sheet.lines[row]}: {quoted(names[row])} {cause}")
            seen.add(names[row])
        for name, column in surveys.items():
            patches = patches.with_column(
                name, Column.full(len(patches)).put([patches.index[names[row]] for row in rows], column.take(rows))
            )
        self.project = replace(self.project, patches=patches)
        self.notes += [
            *sheet.notes,
            f"{counted(len(surveys), 'survey')} matched to the patches by {'id' if key else 'position'}.",
        ]

    def finish(self) -> Imported:
        project, given = self.project, self.request.mean_dispersal
        distance = mean_dispersal(given, self.unit) if given else None
        if not self.placed:
            if distance and self.has_rates and project.distances is None:
                self.notes.append("The dispersal distance is not used: there are rates, but no places or distances.")
                distance = None
            if self.family.uses_kernel and project.distances is None and not self.has_rates:
                raise Ambiguous(
                    "no coordinates were found, and there is no table of distances",
                    "columns",
                    "--column x=HEADER --column y=HEADER, or --links",
                )
            x, y = layout_from_distances(len(project.patches), project.distances).T
            project = replace(project, patches=replace(project.patches, x=x, y=y))
            self.notes.append("There are no coordinates, so the patches are laid out for display only.")
        elif not self.unit:
            self.notes.append("The unit of length is not stated; km is assumed.")
        if not self.merging:
            absent = [
                field.name
                for field in self.family.patch_fields
                if field.name not in project.patches.columns and field.default is not None
            ]
            if absent:
                self.notes.append(f"Not in the file, so at their defaults: {listed(absent)}.")
        if self.family.uses_kernel:
            project = self._with_kernel(project, distance)
        elif distance and self.family.link_field and not self.has_rates:
            project = link_by_kernel(
                project, np.arange(len(project.patches)), Decay("exponential", distance), self.request.dispersal_rate
            )
            self.notes.append(
                f"Links have the rate {self.request.dispersal_rate:g}·exp(−d/{distance:g}), "
                "down to 1% of the strongest."
            )
        system_of(project)
        return Imported(project, self.notes)

    def _with_kernel(self, project: Project, distance: float | None) -> Project:
        slot = Slot("kernel", "mean_distance")
        if self.merging:
            return slot.assign(replace(project, kernel=project.kernel or Kernel()), distance) if distance else project
        project = replace(project, kernel=None if self.has_rates and not distance else Kernel())
        if project.kernel:
            if distance is None:
                distance = float(f"{spacing_of(map_points(project)):.2g}")
                self.notes.append(
                    f"No dispersal distance was given. {distance:g}, "
                    "the usual gap between patches, stands in: replace it."
                )
            project = slot.write(replace(project, parameters={"dispersal": distance}), "dispersal")
        free = [field for field in self.family.settings if field.positive and field.default is not None]
        for field in free:
            project = Slot("setting", field.name).to_parameter(project)[0]
        self.notes.append(
            f"The parameters {listed(field.name for field in free)} are placeholders: "
            "the verdict means nothing until you set them."
        )
        return project


def _ratio(sizes: dict[str, float], unit: str, wanted: str) -> float:
    if unit == wanted:
        return 1.0
    if math.isnan(ratio := sizes.get(unit, math.nan) / sizes.get(wanted, math.nan)):
        raise InputError(f"{unit} cannot be converted to the project's unit, {quoted(wanted)}")
    return ratio
