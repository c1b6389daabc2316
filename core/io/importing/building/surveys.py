"""From the planned records to one column of the patches for each survey."""

from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.errors import counted
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.numbers import numbers_of
from skerry.core.io.importing.proposing.records import PRESENCE_WORDS
from skerry.core.io.importing.proposing.surveys import SurveyPlan
from skerry.core.io.importing.request import Request
from skerry.core.io.importing.sheet import Sheet
from skerry.core.project.columns import Column
from skerry.core.project.project import SURVEY, Project
from skerry.core.project.surveys import in_order_of_time

MISSING_CODES = (9, 99, 999, 9999)


def records_of(sheet: Sheet, at: int) -> Array:
    """Counts or presences, with gaps where a patch was not visited."""
    cells = [PRESENCE_WORDS.get(cell.lower(), cell) for cell in sheet.column(at)]
    values = sheet.checked(at, numbers_of(cells, sheet.mark), optional=True)
    for row in rows_where(values < 0):
        sheet.fault(row, f"the survey {sheet.header(at)} has {values[row]:g}; leave a gap or write NA for no visit")
    return values


def with_surveys(
    project: Project, plan: SurveyPlan, patch_rows: Array, request: Request, findings: ImportFindings
) -> Project:
    """`patch_rows` gives the project's row for each position in the patch table, or -1."""
    sheet, names = plan.sheet, list(dict.fromkeys(plan.times.surveys.values()))
    records = {at: records_of(sheet, at) for at in plan.visits}
    rows = sheet.sound_rows(request)
    patches = patch_rows[np.array(plan.rows, int)[rows]]
    rows, patches = rows[patches >= 0], patches[patches >= 0]
    number = {name: at for at, name in enumerate(names)}
    survey_of = {visit: number[name] for visit, name in plan.times.surveys.items()}
    table = np.full((len(names), len(project.patches)), np.nan)
    for at, visits in plan.visits.items():
        surveys = survey_of[visits] if isinstance(visits, str) else [survey_of[visits[row]] for row in rows.tolist()]
        np.fmax.at(table, (np.array(surveys, int), patches), records[at][rows])
    _check_records(sheet.name, table, findings)
    findings.notes.append(f"{counted(len(names), 'survey')}, with {counted(int(np.isfinite(table).sum()), 'record')}.")
    columns = dict(project.patches.columns)
    for name, values in zip(names, table, strict=True):
        columns[SURVEY + name] = project.patches.column(SURVEY + name).put(
            patches, Column.of(values[patches]).marked("imported")
        )
    project = replace(
        project, patches=replace(project.patches, columns=columns), survey_years=project.survey_years | plan.times.years
    )
    others = {key: column for key, column in columns.items() if not key.startswith(SURVEY)}
    in_order = {SURVEY + name: columns[SURVEY + name] for name in in_order_of_time(project)}
    return replace(project, patches=replace(project.patches, columns=others | in_order))


def _check_records(name: str, table: Array, findings: ImportFindings) -> None:
    values = set(np.unique(table[np.isfinite(table)]).tolist())
    if values and 0 not in values and np.isnan(table).any():
        findings.warn(
            f"{name} records no absence: a gap is read as no visit, so write 0 where the species was not found."
        )
    odd = values - {0, 1}
    if len(odd) == 1 and odd <= set(MISSING_CODES):
        findings.warn(f"{name}: {odd.pop():g} among 0 and 1 was read as a presence; if it means no visit, write NA.")
