"""The second step of an import: what the cells mean. Every guess is recorded in the findings, with its evidence."""

from dataclasses import dataclass, replace

from skerry.core.errors import InputError, listed, quoted
from skerry.core.families import family_named
from skerry.core.io.importing.cells import SheetCells
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.headers import LINK_ROLES, PATCH_ROLES, candidates
from skerry.core.io.importing.names import Names, unguarded
from skerry.core.io.importing.proposing.ids import Mentions, naming_columns
from skerry.core.io.importing.proposing.links import Context, LinkPlan, end_columns, propose_list
from skerry.core.io.importing.proposing.matrix import Matrix, bare_matrix, labelled_matrix, propose_matrix
from skerry.core.io.importing.proposing.measures import Measures, propose_measures
from skerry.core.io.importing.proposing.patches import (
    PatchPlan,
    first_rows,
    patch_labels,
    patch_roles,
    propose_patches,
    repeats_by_year,
)
from skerry.core.io.importing.proposing.roles import LINK_LABELS, SURVEY_LABELS, Roles, chosen_rows, with_tables_named
from skerry.core.io.importing.proposing.survey_sheet import survey_sheet, turned
from skerry.core.io.importing.proposing.surveys import SurveyPlan, propose_surveys, wide_surveys
from skerry.core.io.importing.reading import GisSheet, ImportFiles
from skerry.core.io.importing.request import NO_COLUMN, Ambiguous, Request
from skerry.core.io.importing.sheet import Sheet, sheet_of
from skerry.core.project.project import Project


@dataclass(frozen=True)
class ImportPlan:
    names: Names
    """The patches by position, which links and surveys refer to. In a merge, those of the project come first."""
    patches: PatchPlan | None
    links: LinkPlan | None
    surveys: list[SurveyPlan]
    measures: Measures


def propose(files: ImportFiles, request: Request, project: Project, findings: ImportFindings) -> ImportPlan:
    if isinstance(files.patches, SheetCells) and files.links is None and _holds_links(files.patches, request):
        files = replace(files, patches=None, links=files.patches)
    request = with_tables_named(request, files, patch_labels(project))
    links = _link_table(files.links, request, findings) if files.links else None
    surveys = survey_sheet(files.surveys, request) if files.surveys else None
    if surveys:
        Roles(surveys, "surveys", SURVEY_LABELS, request, findings)  # shown even if the patches raise a question
    _check_where(request, findings)
    patches, plans = None, list[SurveyPlan]()
    if files.patches:
        others = _mentions(links, surveys, request)
        patches, names, plans = _from_patch_table(files, others, request, project, findings)
    elif request.into:
        names = Names(project.patches.ids)
    else:
        patches = _patches_of_links(links)
        names = Names(patches.ids)
    context = Context(names, patches.layout if patches else request.layout, family_named(project.model).uses_kernel)
    pairs = _propose_links(links, request, context, findings) if links else None
    if files.surveys and surveys:
        if other_way := turned(files.surveys, names):
            findings.notes.append(f"{surveys.name} has a column for each patch; its columns are counted as lines here.")
            surveys = survey_sheet(other_way, request)
        plans.append(propose_surveys(surveys, names, request, findings))
    if names.respelled:
        examples = listed((f"{quoted(theirs)} as {quoted(ours)}" for theirs, ours in names.respelled.items()), 3)
        findings.notes.append(f"Ids that are spelled differently in two files were matched: {examples}.")
    return ImportPlan(names, patches, pairs, plans, propose_measures(patches, pairs, request, findings))


def _from_patch_table(
    files: ImportFiles, others: list[Mentions], request: Request, project: Project, findings: ImportFindings
) -> tuple[PatchPlan, Names, list[SurveyPlan]]:
    """The patches, all the names that other tables may use, and the surveys that this table holds itself."""
    assert files.patches
    roles = patch_roles(files.patches, request, project, findings)
    layer = files.patches if isinstance(files.patches, GisSheet) else files.shapes
    patches, records = propose_patches(roles, layer, others, project), None
    if files.surveys is None and repeats_by_year(roles, patches):
        records = replace(patches.sheet, faults={}, notes=[])
        patches = first_rows(patches, [at for at, role in roles.taken.items() if role.name != "survey"])
    names, rows = Names(patches.ids), list(range(len(patches.ids)))
    if request.into:
        if not patches.has_ids:
            raise roles.undecided("id", roles.free(), "values are merged by id, and the table has no id column")
        names = Names(list(dict.fromkeys([*project.patches.ids, *patches.ids])))
        rows = names.rows(patches.ids)
    if records:
        return patches, names, [propose_surveys(records, names, _for_records(request, roles), findings)]
    surveys = wide_surveys(roles, rows, alone=False)
    roles.note_unused()
    return patches, names, [surveys] if surveys else []


@dataclass(frozen=True)
class _LinkTable:
    """Before the patches are known, a table of links can only be told from a matrix by its labels."""

    cells: SheetCells
    matrix: Matrix | None = None
    roles: Roles | None = None
    is_list: bool = False


def _holds_links(cells: SheetCells, request: Request) -> bool:
    """Whether the table that was given for the patches is a matrix or a list of links."""
    matrix = labelled_matrix(cells)
    header = matrix.across if matrix else cells.rows[0]
    if len(candidates(header, PATCH_ROLES).keys() & {"x", "y", "lon", "lat"}) > 1:
        return False
    words = {cell.lower() for cell in header}
    is_list = {"from", "to"} <= words or {"source", "target"} <= words
    return bool(matrix or is_list or (request.link_layout.startswith("from-") and bare_matrix(cells, None)))


def _link_table(cells: SheetCells, request: Request, findings: ImportFindings) -> _LinkTable:
    as_list = request.link_layout == "list" or any(role in ("links.from", "links.to") for role, _ in request.columns)
    matrix = None if as_list else labelled_matrix(cells)
    if matrix and matrix.left:
        return _LinkTable(cells, matrix)
    headers = (candidates(row, LINK_ROLES) for row in cells.rows[:20] if len(row) < 100)
    is_list = as_list or any(
        len({*found.get("from", []), *found.get("to", [])}) > 1 and "to" in found for found in headers
    )
    if not is_list and len(cells.rows[-1]) > 4 and (matrix or max(map(len, cells.rows)) >= len(cells.rows) - 20 > 0):
        return _LinkTable(cells, matrix)
    try:
        sheet = chosen_rows(sheet_of(cells, LINK_ROLES), request.where)
    except InputError:
        if is_list or request.where:
            raise
        return _LinkTable(cells, matrix)
    return _LinkTable(cells, matrix, Roles(sheet, "links", LINK_LABELS, request, findings), is_list)


def _check_where(request: Request, findings: ImportFindings) -> None:
    header = request.where.partition("=")[0].strip().casefold()
    if header and not any(header in map(str.casefold, table.sheet.headers) for table in findings.tables.values()):
        raise InputError(
            f"rows are chosen by HEADER=VALUE, and neither links nor surveys have the column {quoted(header)}"
        )


def _ends(links: _LinkTable) -> list[str] | None:
    """The patches that a list or a labelled matrix names, in the order of their first mention."""
    if links.matrix:
        return links.matrix.labels
    if links.roles is None or (not links.is_list and bare_matrix(links.cells, None) and len(links.cells.rows) != 3):
        return None
    first, second, _ = end_columns(links.roles, None)
    pairs = zip(links.roles.sheet.column(first), links.roles.sheet.column(second), strict=True)
    return [name for name in dict.fromkeys(name for pair in pairs for name in pair) if name]


def _mentions(links: _LinkTable | None, surveys: Sheet | None, request: Request) -> list[Mentions]:
    found = []
    if request.into:
        found.append(Mentions("the project", [set(request.into.patches.ids)]))
    if links and (ends := _ends(links)):
        found.append(Mentions(links.cells.name, [set(ends)]))
    if surveys:
        given = [
            surveys.find(header) for role, header in request.columns if role == "surveys.id" and header != NO_COLUMN
        ]
        columns = given or naming_columns(surveys, list(range(len(surveys.headers))))
        named = [at for at in columns if surveys.headers[at]] or columns
        if named:
            headers = [surveys.headers[at] for at in named if surveys.has_header]
            found.append(Mentions(surveys.name, [set(surveys.column(at)) for at in named], headers))
    return found


def _patches_of_links(links: _LinkTable | None) -> PatchPlan:
    if links is None:
        raise InputError("choose a table of patches, a matrix of links, or a project to merge into")
    matrix = links.matrix or (None if links.is_list else bare_matrix(links.cells, None))
    ids = [unguarded(str(name)) for name in (matrix.labels if matrix else _ends(links) or [])]
    if not ids:
        raise InputError(f"{links.cells.name}: it names no patches, so choose a table of patches too")
    return PatchPlan(Sheet(links.cells.name, ["id"], [(name,) for name in ids], list(range(1, len(ids) + 1))), ids)


def _for_records(request: Request, roles: Roles) -> Request:
    """For the surveys in a long patch table: the patches' own columns are not among them."""
    renamed = {"id": "surveys.id", "survey": "surveys.survey"}
    taken = [(renamed.get(role.name, "surveys.ignore"), f"#{at + 1}") for at, role in roles.taken.items()]
    ignored = [("surveys.ignore", f"#{at + 1}") for at in roles.given.get("ignore", [])]
    return replace(request, columns=(*request.columns, *taken, *ignored))


def _propose_links(links: _LinkTable, request: Request, context: Context, findings: ImportFindings) -> LinkPlan:
    cells, names = links.cells, context.names
    matrix = None
    if not links.is_list:
        matrix = labelled_matrix(cells, names) or bare_matrix(cells, names)
        like_list = max(map(len, cells.rows)) <= 3 and all(
            name in names.index for row in cells.rows for name in row[:2]
        )
        if like_list and (request.link_layout == "pairs" or (context.layout == "conefor" and not request.link_layout)):
            matrix = None
        if matrix and like_list and not request.link_layout:
            raise Ambiguous(
                f"{cells.name}: it could be a list of links or a matrix",
                "link_layout",
                "--link-layout",
                ask=f"Is {cells.name} a list of links or a matrix?",
                choices=[
                    ("list", "A list"),
                    ("from-rows", "A matrix, from row to column"),
                    ("from-columns", "A matrix, from column to row"),
                ],
                part="links",
            )
    if matrix:
        return propose_matrix(matrix, request, context, findings)
    has_ends = links.roles and (links.roles.sheet.has_header or len(cells.rows[-1]) <= 4)
    if (
        links.roles is None
        or request.link_layout.startswith("from-")
        or not (links.is_list or has_ends or request.link_layout)
    ):
        raise InputError(
            f"{cells.name}: it has {len(cells.rows)} rows of {len(cells.rows[-1])} cells, which is neither a list "
            f"from, to, value nor a matrix of the {len(names.ids)} patches"
        )
    return propose_list(links.roles, context)
