"""The roles of one table's columns: those that the user gave, and those proposed, each with its evidence."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from skerry.core.errors import InputError, listed, quoted, suggestion
from skerry.core.io.importing.cells import SheetCells
from skerry.core.io.importing.findings import ColumnRole, ImportFindings, Proposal
from skerry.core.io.importing.headers import OWN_RESULTS, PLAIN, says
from skerry.core.io.importing.reading import GisSheet, ImportFiles
from skerry.core.io.importing.request import NO_COLUMN, PARTS, Ambiguous, ImportPart, Question, Request
from skerry.core.io.importing.sheet import Sheet
from skerry.core.io.importing.units import split_header

BY_HEADER = "Its header says so."
LINK_LABELS = {"from": "From", "to": "To", "rate": "Rate", "distance": "Distance", "value": "Value"}
SURVEY_LABELS = {"id": "Patch", "year": "Year or date", "visit": "Visit", "survey": "Survey"}


class Roles:
    def __init__(
        self, sheet: Sheet, part: ImportPart, offered: dict[str, str], request: Request, findings: ImportFindings
    ) -> None:
        self.sheet, self.part, self.request, self.findings = sheet, part, request, findings
        self.taken: dict[int, ColumnRole] = {}
        self.given: dict[str, list[int]] = {}
        """A role that the user gave to no column has an empty list."""
        findings.tables[part] = Proposal(sheet, self.taken, offered)
        for key, header in request.columns:
            table, _, role = key.partition(".")
            if table == part:
                declined = header == NO_COLUMN and header not in sheet.headers
                self.give(role, [] if declined else [sheet.find(header)], "You chose it.")

    def give(self, role: str, columns: list[int], evidence: str) -> None:
        self.given[role] = list(dict.fromkeys([*self.given.get(role, []), *columns]))
        if role != "ignore":
            self.take(role, columns, evidence)

    def take(self, role: str, columns: Iterable[int], evidence: str) -> None:
        for at in columns:
            self.taken.setdefault(at, ColumnRole(role, evidence))

    def free(self) -> list[int]:
        ignored = self.given.get("ignore", [])
        return [
            at
            for at, header in enumerate(self.sheet.headers)
            if at not in self.taken and at not in ignored and header not in OWN_RESULTS
        ]

    def suggested(self, role: str, pattern: str) -> list[int]:
        """The user's choice, or else the free columns whose header fits."""
        if role in self.given:
            return self.given[role]
        return [at for at in self.free() if self.sheet.has_header and says(self.sheet.headers[at], pattern)]

    def narrowed(self, role: str, columns: list[int]) -> list[int]:
        """Of several columns, the one with the usual header, if there is just one."""
        plain = [at for at in columns if re.fullmatch(PLAIN[role], split_header(self.sheet.headers[at])[0])]
        if len(columns) < 2 or len(plain) != 1 or role in self.given:
            return columns
        others = [at for at in columns if at not in plain]
        warning = f"the column {self.named(plain)} was used, and not {self.named(others)}."
        self.guess(role, f"Which column holds the {role}?", [[at] for at in plain + others], warning)
        return plain

    def only(self, role: str, columns: Sequence[int], evidence: str = BY_HEADER) -> int | None:
        """Give the role to the one column that could have it."""
        if len(columns) > 1:
            raise self.undecided(role, columns, f"the columns {self.named(columns)} could each be the {role}")
        self.take(role, columns, evidence)
        return columns[0] if columns else None

    def undecided(self, role: str, columns: Sequence[int], cause: str) -> Ambiguous:
        label = self.findings.tables[self.part].offered.get(role, role).lower()
        prefix = "surveys." if (self.part, role) == ("surveys", "id") else ""
        return Ambiguous(
            f"{self.sheet.name}: {cause}",
            "columns",
            f"--column {prefix}{role}=HEADER",
            ask=f"Which column of {self.sheet.name} holds the {label}?",
            choices=[self.choice([at]) for at in columns],
            part=self.part,
            role=role,
        )

    def guess(self, role: str, text: str, options: Sequence[Sequence[int]], warning: str) -> None:
        """Go on with the first of these sets of columns. An empty set stands for no column."""
        choices = tuple(map(self.choice, options))
        question = Question(text, "columns", choices, choices[0][0], warning, self.part, role)
        self.findings.guess(question, f"{self.sheet.name}: {warning}")

    def choice(self, columns: Sequence[int]) -> tuple[str, str]:
        if not columns:
            return NO_COLUMN, "None"
        return "\t".join(f"#{at + 1}" for at in columns), listed(
            self.sheet.headers[at] or f"Column {at + 1}" for at in columns
        )

    def named(self, columns: Iterable[int], limit: int = 5) -> str:
        return listed(map(self.sheet.header, columns), limit)

    def note_unused(self) -> None:
        if unused := [at for at in self.free() if self.sheet.headers[at]]:
            self.findings.notes.append(f"{self.sheet.name}: columns not imported: {self.named(unused, 12)}.")


def with_tables_named(request: Request, files: ImportFiles, patch_roles: Iterable[str]) -> Request:
    """The request with each role tied to the tables that it is meant for: "id" becomes "patches.id"."""
    offered = {"patches": [*patch_roles], "links": [*LINK_LABELS], "surveys": [*SURVEY_LABELS]}
    sources = {"patches": files.patches, "links": files.links, "surveys": files.surveys}
    columns = []
    for key, header in request.columns:
        table, _, role = key.partition(".")
        if table not in PARTS:
            table, role = "", key
        parts = [part for part in PARTS if table in ("", part) and role in (*offered[part], "ignore")]
        if not parts:
            known = dict.fromkeys(role for part in PARTS if table in ("", part) for role in offered[part])
            raise InputError(f"there is no role {quoted(role)}{suggestion(role, [*known, 'ignore'])}")
        present = [part for part in parts if sources[part]] or parts
        by_number = bool(re.fullmatch(r"#?\d{1,3}", header))
        having = [part for part in present if not by_number and _has_header(sources[part], header)]
        likeliest = present[-1] if role == "survey" and not by_number else present[0]
        columns += [(f"{part}.{role}", header) for part in having or [likeliest]]
    return replace(request, columns=tuple(columns))


def _has_header(source: SheetCells | GisSheet | None, header: str) -> bool:
    if source is None:
        return False
    rows = [source.sheet.headers] if isinstance(source, GisSheet) else source.rows[:10]
    return any(cell.casefold() == header.strip().casefold() for row in rows for cell in row)


def chosen_rows(sheet: Sheet, where: str) -> Sheet:
    """The rows that HEADER=VALUE picks, if the table has that column."""
    header, _, value = (text.strip() for text in where.partition("="))
    if not where or header.casefold() not in map(str.casefold, sheet.headers):
        return sheet
    cells = sheet.column(sheet.find(header))
    rows = [row for row, cell in enumerate(cells) if cell == value]
    if not rows:
        raise InputError(f"{sheet.name}: no row has the {header} {quoted(value)}{suggestion(value, set(cells))}")
    sheet.notes.append(f"{sheet.name}: only the {len(rows):,} rows with the {header} {quoted(value)} were used.")
    return sheet.keeping(rows)


def several_sets(roles: Roles, at: int, cause: str) -> Ambiguous:
    """For a table that holds one data set for each value of a column."""
    sheet, header = roles.sheet, roles.sheet.headers[at]
    values = list(dict.fromkeys(sheet.column(at)))
    return Ambiguous(
        f"{sheet.name}: {cause}, and the column {sheet.header(at)} has {listed(map(quoted, values))}",
        "where",
        f"--where {quoted(f'{header}={values[0]}')}",
        ask=f"Which {header} should be imported?",
        choices=[(f"{header}={value}", value) for value in values[:200]],
        part=roles.part,
    )
