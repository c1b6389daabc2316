"""A trial import for the dialog: the first rows, the roles of the columns, and the result or the question."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from skerry.core.errors import InputError
from skerry.core.io.importing.cells import MOST_LINKS, MOST_PATCHES, read_cells
from skerry.core.io.importing.importer import base_project, import_project, is_ramas
from skerry.core.io.importing.patches import open_patch_table
from skerry.core.io.importing.request import Imported, Request
from skerry.core.io.importing.sheet import LINK_ROLES, Sheet, assign_roles, sheet_of

ROWS, COLUMNS = 50, 60


@dataclass(frozen=True)
class Glimpse:
    headers: list[str]
    rows: list[tuple[str, ...]]
    lines: list[int]
    roles: dict[int, str]
    """By column."""

    @staticmethod
    def of(sheet: Sheet, roles: dict[str, list[int]]) -> "Glimpse":
        by_column = {at: role for role, columns in roles.items() for at in columns}
        return Glimpse(
            sheet.headers[:COLUMNS], [row[:COLUMNS] for row in sheet.rows[:ROWS]], sheet.lines[:ROWS], by_column
        )


@dataclass(frozen=True)
class Trial:
    glimpses: dict[str, Glimpse]
    """Of "patches", "links" and "surveys"."""
    outcome: Imported | InputError


def try_import(request: Request) -> Trial:
    glimpses, table = {}, None
    for part, source in (("links", request.links), ("surveys", request.surveys)):
        with suppress(InputError):  # the import itself will say what is wrong
            if source is not None and not (
                isinstance(source, Path) and source.is_file() and source.stat().st_size > 5e7
            ):
                sheet = sheet_of(
                    read_cells(source, request, MOST_LINKS if part == "links" else MOST_PATCHES), LINK_ROLES
                )
                glimpses[part] = Glimpse.of(
                    sheet, assign_roles(sheet, LINK_ROLES, request.columns) if part == "links" else {}
                )
    try:
        if request.patches is not None and not is_ramas(request.patches):
            table = open_patch_table(request.patches, request, base_project(request))
            glimpses["patches"] = Glimpse.of(table.sheet, table.roles)
        return Trial(glimpses, import_project(request, table))
    except InputError as error:
        return Trial(glimpses, error)
