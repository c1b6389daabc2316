"""A table with its header found and its faulty rows accounted for."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError, counted, listed, quoted, suggestion
from skerry.core.io.importing.cells import SheetCells
from skerry.core.io.importing.headers import LINK_ROLES, YEAR, candidates
from skerry.core.io.importing.numbers import MISSING, NUMERIC, decimal_mark, numbers_of
from skerry.core.io.importing.request import Ambiguous, Request
from skerry.core.io.importing.units import split_header, unit_named

_DBASE = re.compile(r",[CNFDL](,\d+){0,2}$")
"""The type and width that follow a header when a spreadsheet has opened a .dbf file."""


@dataclass
class Sheet:
    name: str
    headers: list[str]
    """Numbers from 1 if the table has no header."""
    rows: list[tuple[str, ...]]
    lines: list[int]
    has_header: bool = True
    notes: list[str] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)
    """The first thing wrong with each faulty row."""
    mark: str = "point"
    unit_of_rows: str = "line"
    warnings: list[str] = field(default_factory=list)
    own_ids: int | None = None
    """The column that holds a GIS file's own feature ids."""

    def column(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self.rows]

    def sample(self, index: int) -> list[str]:
        """Up to some thousand filled cells from all over a column, by which to judge what it holds."""
        rows = self.rows if len(self.rows) < 4000 else self.rows[:1000] + self.rows[:: len(self.rows) // 1000 | 1]
        return [row[index] for row in rows if index < len(row) and row[index].lower() not in MISSING]

    def header(self, index: int) -> str:
        """As it stands in a message."""
        return quoted(self.headers[index]) if self.has_header and self.headers[index] else str(index + 1)

    def keeping(self, rows: list[int]) -> "Sheet":
        faults = {new: self.faults[old] for new, old in enumerate(rows) if old in self.faults}
        return replace(
            self, rows=[self.rows[row] for row in rows], lines=[self.lines[row] for row in rows], faults=faults
        )

    def find(self, header: str) -> int:
        """A column by its header, in any case and with or without its unit, or by its number."""
        position = int(header.lstrip("#")) - 1 if re.fullmatch(r"#?[0-9]{1,6}", header) else -1
        if header.startswith("#") and 0 <= position < len(self.headers):
            return position
        for same in (str.strip, lambda text: text.strip().casefold(), lambda text: split_header(text)[0] or text):
            found = [at for at, known in enumerate(self.headers) if same(known) == same(header)]
            if len(found) == 1:
                return found[0]
        if 0 <= position < len(self.headers):
            return position
        cause = "several columns are called" if header in self.headers else "there is no column"
        raise InputError(
            f"{self.name}: {cause} {quoted(header)}{suggestion(header, self.headers) * (header not in self.headers)}"
        )

    def unit(self, index: int) -> str:
        return split_header(self.headers[index])[1]

    def settle_decimals(self, request: Request, columns: Iterable[int]) -> None:
        self.mark = request.decimal or decimal_mark(self.name, map(self.column, columns), self.lines)

    def numbers(self, index: int, *, optional: bool = False) -> Array:
        return self.checked(index, numbers_of(self.column(index), self.mark), optional=optional)

    def checked(self, index: int, values: Array, *, optional: bool = False) -> Array:
        """The values read from a column. A row whose cell gave none becomes faulty."""
        cells = self.column(index)
        for row in rows_where(np.isnan(values)):
            if cells[row].lower() not in MISSING:
                self.fault(row, f"{quoted(cells[row])} in column {quoted(self.headers[index])} is not a number")
            elif not optional:
                self.fault(row, f"column {quoted(self.headers[index])} has no value")
        return values

    def fault(self, row: int, cause: str) -> None:
        self.faults.setdefault(int(row), cause)

    def sound_rows(self, request: Request) -> Array:
        """The rows without faults. Others are an error, unless the user chose to skip them."""
        if self.faults:
            causes = [f"{self.unit_of_rows} {self.lines[row]}: {cause}" for row, cause in sorted(self.faults.items())]
            summary = f"{counted(len(causes), 'incomplete row')} ({'; '.join(causes[:8])}{'; …' * (len(causes) > 8)})"
            if len(causes) == len(self.rows):
                raise InputError(f"{self.name}: no row can be used: {summary}")
            if not request.skip_incomplete:
                raise incomplete(f"{self.name}: {summary}", "rows")
            lines = listed((self.lines[row] for row in sorted(self.faults)), 200)
            self.notes.append(
                f"{self.name}: skipped {summary}." + (f" All of them: {lines}." if len(causes) > 8 else "")
            )
        return np.delete(np.arange(len(self.rows)), list(self.faults))


def incomplete(cause: str, things: str) -> Ambiguous:
    return Ambiguous(
        cause,
        "skip_incomplete",
        "--skip-incomplete, or mend the file",
        ask=f"Should the {things} that cannot be used be left out?",
        choices=[("yes", "Leave them out")],
    )


def sheet_of(cells: SheetCells, patterns: Mapping[str, str]) -> Sheet:
    rows, lines, notes = cells.rows, cells.lines, list[str]()
    start, has_header = _first_row(rows, patterns)
    if start:
        notes.append(f"{cells.name}: the text above line {lines[start]} was taken as a title.")
    head, rows, lines = rows[start] if has_header else (), rows[start + has_header :], lines[start + has_header :]
    if not rows:
        raise InputError(f"{cells.name}: there are no rows under the header")
    usual = Counter(map(len, rows[:1000])).most_common(1)[0][0]
    headers = [_DBASE.sub("", header.lstrip("# ") if at == 0 else header) for at, header in enumerate(head)]
    if has_header and usual == len(head) + 1 and _has_row_names(rows, commas_split=cells.commas_split):
        headers.insert(0, "")
    if has_header and len(rows) > 1 and _holds_units(rows[0]):
        headers = [_with_unit(cells.name, header, unit) for header, unit in zip_longest(headers, rows[0], fillvalue="")]
        rows, lines = rows[1:], lines[1:]
    width = len(headers) if has_header else usual
    sheet = Sheet(cells.name, [*headers, *map(str, range(len(headers) + 1, width + 1))], rows, lines, has_header, notes)
    for row, values in enumerate(rows):
        # A stray delimiter shifts the cells after it, so a long row cannot be trusted.
        if len(values) > width and (has_header or patterns is LINK_ROLES):
            sheet.fault(row, f"it has {len(values)} cells, and the table has {width} columns")
    return sheet


def _has_row_names(rows: list[tuple[str, ...]], *, commas_split: bool) -> bool:
    """R writes them without a header. Between commas, a spare cell may as well be half of a decimal number."""
    names = [row[0] for row in rows]
    if len(set(names)) < len(names) or len(set(map(len, rows))) > 1:
        return False
    return not commas_split or any(re.fullmatch(r"-?\d+\.\d+", cell) for row in rows[:50] for cell in row)


def _holds_units(row: tuple[str, ...]) -> bool:
    units = sum(bool(unit_named(cell)) for cell in row)
    return units >= max(1, sum(cell not in MISSING for cell in row) - 1) and not any(map(NUMERIC.fullmatch, row))


def _with_unit(name: str, header: str, unit: str) -> str:
    stated, below = split_header(header)[1], unit_named(unit)
    if stated and below and stated != below:
        raise InputError(f"{name}: the header {quoted(header)} and the unit under it, {quoted(unit)}, disagree")
    return f"{header} ({unit})" if below and not stated else header


def _first_row(rows: list[tuple[str, ...]], patterns: Mapping[str, str]) -> tuple[int, bool]:
    """Where the table starts, and whether that row is a header."""
    filled = [sum(map(bool, row)) for row in rows[:200]]
    usual = Counter(filled[::-1]).most_common(1)[0][0]
    for at, row in enumerate(rows[:40]):
        numeric = [cell for cell in row if NUMERIC.fullmatch(cell) and not YEAR.fullmatch(cell)]
        if numeric and filled[at] >= max(usual, 2):
            break
        telling = {column for role, found in candidates(row, patterns).items() if role != "survey" for column in found}
        if not numeric and filled[at] >= usual - 1 and len(telling) >= 2:
            return at, True
    start = next(at for at, count in enumerate(filled) if count >= max(usual - 1, min(usual, 2)))
    first, later = rows[start], rows[start + 1 : start + 30]

    def counts(cell: str) -> bool:
        return bool(NUMERIC.fullmatch(cell))

    labelled = any(
        not counts(cell)
        and cell.lower() not in MISSING
        and 2 * sum(counts(row[at]) for row in later if at < len(row)) > len(later)
        for at, cell in enumerate(first)
    )
    years = (
        "survey" in patterns
        and all(YEAR.fullmatch(cell) or not counts(cell) for cell in first)
        and any(map(YEAR.fullmatch, first[1:] or first))
        and not any(YEAR.fullmatch(cell) for row in later for cell in row[1:] or row)
    )
    named = all(YEAR.fullmatch(cell) or not counts(cell) for cell in first)
    named = named and bool(candidates(first, patterns).keys() - {"survey"})
    return start, labelled or years or named
