"""Survey tables of other shapes, brought to one header and a row for each patch or visit."""

import re
from dataclasses import replace
from itertools import zip_longest

from skerry.core.io.importing.cells import SheetCells
from skerry.core.io.importing.headers import PATCH_ROLES, SURVEY_ROLES, VISIT, YEAR, says
from skerry.core.io.importing.names import Names
from skerry.core.io.importing.numbers import MISSING, NUMERIC
from skerry.core.io.importing.proposing.records import (
    stem_of,
    survey_like,
    year_in,
)
from skerry.core.io.importing.proposing.roles import chosen_rows
from skerry.core.io.importing.request import Request
from skerry.core.io.importing.sheet import Sheet, sheet_of


def survey_sheet(cells: SheetCells, request: Request) -> Sheet:
    sheet = sheet_of(_with_spans_filled(_with_one_header(cells)), SURVEY_ROLES)
    return chosen_rows(_with_histories_split(sheet), request.where)


def _with_one_header(cells: SheetCells) -> SheetCells:
    """Years that each span several columns, with the visits in a second row, become headers such as "2001 2"."""
    for at, (upper, lower) in enumerate(zip(cells.rows[:10], cells.rows[1:], strict=False)):
        if not _are_years_over_visits(upper, lower):
            continue
        header, year = ["patch"], ""
        for top, bottom in zip_longest(upper[1:], lower[1:], fillvalue=""):
            year = top if year_in(top) else year
            is_visit = year_in(top) or (year and not top and (not stem_of(bottom) or survey_like(bottom)))
            header.append(f"{year} {bottom}".strip() if is_visit else bottom or top)
        rows = [*cells.rows[:at], tuple(header), *cells.rows[at + 2 :]]
        return replace(cells, rows=rows, lines=cells.lines[: at + 1] + cells.lines[at + 2 :])
    return cells


def _are_years_over_visits(upper: tuple[str, ...], lower: tuple[str, ...]) -> bool:
    years = [cell for cell in upper[1:] if year_in(cell) and survey_like(cell)]
    spanned = "" in upper[1:] or len(lower) > len(upper) or len(set(years)) < len(years)
    visits = [below for above, below in zip_longest(upper[1:], lower[1:], fillvalue="") if above in ("", *years)]
    numbered = any(cell not in ("0", "1") and cell.lower() not in MISSING for cell in visits) and "0" not in visits
    corner = lower[0]
    is_header = (
        not corner or says(corner, f"{PATCH_ROLES['id']}|{VISIT}") or not (upper[0] or NUMERIC.fullmatch(corner))
    )
    return bool(years) and spanned and numbered and is_header and not year_in(upper[0])


def turned(cells: SheetCells, names: Names) -> SheetCells | None:
    """A table with a row for each year and a column for each patch, the usual way round."""
    head, body = cells.rows[0], cells.rows[1:]
    if not body or not all(year_in(row[0]) for row in body) or names.share(head[1:]) <= 0.5:
        return None
    if names.share(row[0] for row in body) > 0.5 or len({row[0] for row in body}) < len(body):
        return None
    rows = list(zip_longest(("patch", *head[1:]), *body, fillvalue=""))
    return replace(cells, rows=rows, lines=list(range(1, len(rows) + 1)))


def _with_spans_filled(cells: SheetCells) -> SheetCells:
    """A year in merged cells heads only the first of its columns."""
    head, *body = cells.rows
    if not body or not any(map(YEAR.fullmatch, head[1:])):
        return cells
    header = list(head) + [""] * (min(map(len, body)) - len(head))
    for at in range(2, len(header)):
        records = [row[at] for row in body[:200] if at < len(row) and row[at].lower() not in MISSING]
        if not header[at] and YEAR.fullmatch(header[at - 1]) and records and all(map(str.isdigit, records)):
            header[at] = header[at - 1]
    return replace(cells, rows=[tuple(header), *body])


def _with_histories_split(sheet: Sheet) -> Sheet:
    """A detection history such as 01.0, as MARK and PRESENCE take it, becomes a column for each survey."""
    for at, header in enumerate(sheet.headers):
        cells = sheet.sample(at)
        lengths = set(map(len, cells))
        if len(lengths) != 1 or not all(re.fullmatch(r"[01.-]{2,}", cell) for cell in cells):
            continue
        if not any(re.search(r"^0[01]|-", cell) for cell in cells) or says(header, PATCH_ROLES["id"]) or at == 0:
            continue
        length = lengths.pop()
        rows = [
            (*row[:at], *[""] * (at - len(row)), *(cell if len(cell) == length else [cell] * length), *row[at + 1 :])
            for row, cell in zip(sheet.rows, sheet.column(at), strict=True)
        ]
        headers = [*sheet.headers[:at], *(f"survey {number + 1}" for number in range(length)), *sheet.headers[at + 1 :]]
        sheet.notes.append(f"{sheet.name}: each digit in column {sheet.header(at)} was read as one survey.")
        return replace(sheet, headers=headers, rows=rows)
    return sheet
