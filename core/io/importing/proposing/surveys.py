"""Which cells are surveys, of which patch and when. A table has a column for each survey, or a row for each visit."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta

from skerry.core.errors import InputError, quoted
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.headers import COUNT, PATCH_ROLES, PRESENCE, SPECIES, SURVEY_ROLES, VISIT, says
from skerry.core.io.importing.names import Names
from skerry.core.io.importing.numbers import MISSING, NUMERIC
from skerry.core.io.importing.proposing.ids import counts_rows, survey_id_column
from skerry.core.io.importing.proposing.records import (
    OWN_SURVEY,
    holds_counts,
    holds_presence,
    holds_years,
    stem_of,
    survey_like,
    year_in,
)
from skerry.core.io.importing.proposing.roles import BY_HEADER, SURVEY_LABELS, Roles, several_sets
from skerry.core.io.importing.proposing.times import Times, times_of
from skerry.core.io.importing.request import Request
from skerry.core.io.importing.sheet import Sheet

_DAY_ZERO = date(1899, 12, 30)  # of Excel and LibreOffice


@dataclass(frozen=True)
class SurveyPlan:
    sheet: Sheet
    rows: list[int]
    """The position in the patch table of each row's patch; -1 in a faulty row."""
    visits: dict[int, str | list[str]]
    """For each column of records, the visit that it holds, or the visit in each row."""
    times: Times


def propose_surveys(sheet: Sheet, names: Names, request: Request, findings: ImportFindings) -> SurveyPlan:
    roles = Roles(sheet, "surveys", SURVEY_LABELS, request, findings)
    key = survey_id_column(roles, names)
    time = time_column(roles, key)
    rows = _patch_rows(roles, key, names, repeats=time is not None)
    if time is not None:
        _check_one_species(roles, list(zip(rows, sheet.column(time), strict=True)))
    plan = _long(roles, rows, time) if time is not None else wide_surveys(roles, rows, alone=True)
    if plan is None:
        raise roles.undecided("survey", roles.free(), "no column holds presences or counts")
    sheet.settle_decimals(request, plan.visits)
    roles.note_unused()
    return plan


def _check_one_species(roles: Roles, occasions: list[tuple[int, str]]) -> None:
    """`occasions` has the patch and the time of each row."""
    sheet = roles.sheet
    for at in roles.suggested("species", SPECIES):
        kinds = sheet.column(at)
        if len(set(zip(occasions, kinds, strict=True))) > len(set(occasions)):
            raise several_sets(roles, at, "it has several records of one patch and time")
        if len(set(kinds)) > 1:
            roles.findings.warn(f"{sheet.name}: rows that differ in {sheet.header(at)} were read as one species.")


def _patch_rows(roles: Roles, key: int | None, names: Names, *, repeats: bool) -> list[int]:
    sheet = roles.sheet
    if key is None:
        if len(sheet.rows) != len(names.ids):
            cause = f"no column matches the patch ids, and it has {len(sheet.rows)} rows for {len(names.ids)} patches"
            raise roles.undecided("id", roles.free(), cause)
        if "id" not in roles.given:
            roles.findings.warn(f"{sheet.name} has no ids, so its rows were matched to the patches by position.")
        return list(range(len(sheet.rows)))
    cells = sheet.column(key)
    rows, first = names.rows(cells), dict[int, int]()
    for at, row in enumerate(rows):
        if row < 0:
            sheet.fault(at, f"{quoted(cells[at])} is not a patch" if cells[at] else "it has no id")
        elif not repeats and first.setdefault(row, at) != at:
            raise InputError(
                f"{sheet.name}, line {sheet.lines[at]}: {quoted(cells[at])} is already on line "
                f"{sheet.lines[first[row]]}, and no column gives the year (name one with --column year=HEADER)"
            )
    return rows


def time_column(roles: Roles, key: int | None) -> int | None:
    """The column that says when each row was recorded, if the table is in long form."""
    sheet = roles.sheet
    if "year" in roles.given or key is None:
        return roles.only("year", roles.given.get("year", []))
    repeated = len(set(sheet.column(key))) < len(sheet.rows)
    headers = [sheet.headers[at] for at in range(len(sheet.headers)) if sheet.has_header]
    if sum(bool(year_in(header)) and survey_like(header) for header in headers) > repeated:
        return None
    headed = roles.suggested("year", SURVEY_ROLES["year"])
    dated = [at for at in roles.free() if holds_years(sheet, at)]
    if repeated:
        counting = roles.suggested("year", rf"(survey|census|{VISIT})(no|nr|number|id)?")
        found = [at for at in dated if at in headed] or dated or headed or counting
    else:
        found = [at for at in dated if at in headed]
    found.sort(key=lambda at: len(set(sheet.sample(at))) if at in dated else 0)  # years before dates
    return roles.only("year", found[:1], "It says when each row was recorded.")


def _long(roles: Roles, rows: list[int], time: int) -> SurveyPlan:
    sheet = roles.sheet
    within = [*roles.suggested("visit", SURVEY_ROLES["visit"])]
    if "visit" not in roles.given:
        within += [at for at in roles.suggested("visit", SURVEY_ROLES["year"]) if holds_years(sheet, at)]
    roles.take("visit", within[:1], BY_HEADER)
    columns = _value_columns(roles, [at for at in roles.free() if at not in within and not counts_rows(sheet, at)])
    labels = [re.sub(r"^(\d+)[.,]0$", r"\1", cell) for cell in sheet.column(time)]
    dated = holds_years(sheet, time)
    if all(re.fullmatch(r"[1-6]\d{4}([.,]\d+)?", cell) for cell in sheet.sample(time)):
        labels, dated = (
            [str(_DAY_ZERO + timedelta(int(cell[:5]))) if cell[:5].isdigit() else cell for cell in labels],
            True,
        )
        roles.findings.warn(f"{sheet.name}: the numbers in {sheet.header(time)} were read as a spreadsheet's dates.")
    for row, label in enumerate(labels):
        if label.lower() in MISSING or (dated and not year_in(label)):
            sheet.fault(row, f"column {sheet.header(time)} has no year")
        elif re.fullmatch(r"\d\d?[-/.]\d\d?[-/.]\d\d", label):
            sheet.fault(row, f"the date {quoted(label)} needs a year of four digits")
    detail = sheet.column(within[0]) if within else [""] * len(rows)
    visits, years, seen = list[str](), dict[str, str](), Counter[tuple[int, str]]()
    sound = [row not in sheet.faults for row in range(len(rows))]
    repeated = len({*zip(rows, labels, strict=True)}) < len(rows)
    for row, label, extra, usable in zip(rows, labels, detail, sound, strict=True):
        visit = f"{label} {extra}".strip() if repeated else label
        seen[row, visit] += 1
        visits.append(visit if seen[row, visit] == 1 else f"{visit} ({seen[row, visit]})")
        if usable:
            years[visits[-1]] = label
    by_column: dict[int, str | list[str]] = {columns[0]: visits}
    if len(columns) > 1:
        by_column = {at: [f"{visit} {sheet.headers[at]}" for visit in visits] for at in columns}
        years = {f"{visit} {sheet.headers[at]}": label for visit, label in years.items() for at in columns}
    return SurveyPlan(sheet, rows, by_column, times_of(years, roles, in_rows=True))


def _value_columns(roles: Roles, free: list[int]) -> list[int]:
    """Of a long table: one column, or one for each repeat visit."""
    sheet = roles.sheet
    if roles.given.get("survey"):
        return roles.given["survey"]
    counts = [at for at in free if holds_counts(sheet, at) and not holds_years(sheet, at)]
    repeats = [at for at in counts if says(sheet.headers[at], rf"({PRESENCE}|{COUNT}|{VISIT}|[vy])\d+")]
    headed = [at for at in free if says(sheet.headers[at], PRESENCE)] or [
        at for at in free if says(sheet.headers[at], COUNT)
    ]
    binary = [at for at in counts if holds_presence(sheet, at)]
    if len(repeats) > 1 and not headed:
        roles.take("survey", repeats, "It is one of the repeat visits.")
        return repeats
    if len(headed) == 1:
        found, evidence = headed, BY_HEADER
    elif len(free) == 1:
        found, evidence = free, "It is the only column left."
    elif len(counts) == 1 or len(binary) == 1:
        found, evidence = binary or counts, "It holds presences or counts."
        others = [at for at in free if at not in found and any(map(NUMERIC.fullmatch, sheet.sample(at)))]
        if others:
            warning = f"the column {roles.named(found)} was taken for the survey, and not {roles.named(others)}."
            options = [[at] for at in found + others]
            roles.guess("survey", "Which column says whether the species was found?", options, warning)
    elif not free:
        raise InputError(f"{sheet.name}: it has no column of presences or counts, and a survey needs its absences too")
    else:
        raise roles.undecided("survey", counts or free, f"the survey could be in {roles.named(counts or free)}")
    roles.take("survey", found, evidence)
    return found


def wide_surveys(roles: Roles, rows: list[int], *, alone: bool) -> SurveyPlan | None:
    """A column for each survey. `alone` is for a table that is there for its surveys, and not for its patches."""
    sheet = roles.sheet
    columns = roles.given["survey"] if "survey" in roles.given else _survey_columns(roles, alone=alone)
    if not columns:
        return None
    visits: dict[int, str | list[str]] = {}
    labels: dict[str, str] = {}
    for at in columns:
        label = sheet.headers[at].removeprefix(OWN_SURVEY) or str(at + 1)
        visit = f"{label} ({at + 1})" if label in labels else label
        visits[at], labels[visit] = visit, label
    exported = all(sheet.headers[at].startswith(OWN_SURVEY) for at in columns)
    if exported:
        return SurveyPlan(sheet, rows, visits, Times({visit: visit for visit in labels}, {}))
    return SurveyPlan(sheet, rows, visits, times_of(labels, roles, in_rows=False))


def _survey_columns(roles: Roles, *, alone: bool) -> list[int]:
    sheet = roles.sheet
    free = [at for at in roles.free() if not counts_rows(sheet, at)]
    if not sheet.has_header:
        found = [at for at in free if alone and (holds_counts(sheet, at) or not sheet.sample(at))]
        roles.take("survey", found, "It holds presences or counts.")
        return found
    sure = [at for at in free if survey_like(sheet.headers[at]) and not holds_years(sheet, at)]
    dated = [at for at in sure if year_in(sheet.headers[at]) or sheet.headers[at].startswith(OWN_SURVEY)]
    undated = [at for at in sure if dated and at not in dated and holds_counts(sheet, at)]
    sure = dated or [at for at in sure if holds_counts(sheet, at) or not sheet.sample(at)]
    series: dict[str, list[int]] = {}
    for at in free:
        if at not in sure and re.search(r"\d", sheet.headers[at]) and holds_counts(sheet, at):
            series.setdefault(stem_of(sheet.headers[at]), []).append(at)

    def binary(columns: list[int]) -> bool:
        return all(holds_presence(sheet, at) for at in columns)

    def credible(columns: list[int]) -> bool:
        headers = [sheet.headers[at] for at in columns]
        if all(says(header, PATCH_ROLES["survey"]) for header in headers):
            return True
        return (alone or binary(columns)) and (len(columns) > 1 or bool(year_in(headers[0])))

    options = sorted(filter(credible, series.values()), key=lambda each: (not binary(each), -len(each)))
    loose = [at for at in free if alone and at not in sure and holds_counts(sheet, at) and not holds_years(sheet, at)]
    loose = [at for at in loose if not any(says(sheet.headers[at], PATCH_ROLES[role]) for role in ("x", "y", "area"))]
    is_guess = not sure and not alone
    if sure:
        options = [sure]
        unsure = [at for at in loose if holds_presence(sheet, at) or year_in(sheet.headers[at])]
        options.append(sorted({*sure, *unsure, *undated}))
    elif loose:
        options += [[at for at in loose if holds_presence(sheet, at)], loose]
    elif alone and not options:  # densities, say
        options = [[at for at in free if any(map(NUMERIC.fullmatch, sheet.sample(at)))]]
        is_guess = True
    options = [list(each) for each in dict.fromkeys(map(tuple, options)) if each]
    if not options or (not sure and not alone and roles.request.surveys is not None):
        return []
    roles.take("survey", options[0], BY_HEADER if sure else "It holds presences or counts.")
    if is_guess:
        options.append([])
    if len(options) > 1:
        left = [at for at in dict.fromkeys(at for each in options[1:] for at in each) if at not in options[0]]
        rest = f", and not {roles.named(left)}" if left else ""
        warning = f"the surveys were taken from {roles.named(options[0])}{rest}."
        roles.guess("survey", "Which columns are surveys of the species?", options, warning)
    return options[0]
