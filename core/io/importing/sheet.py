"""A table with its header found, its columns given roles, and its faulty rows accounted for."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError, counted, listed, quoted, suggestion
from skerry.core.io.importing.cells import Cells
from skerry.core.io.importing.numbers import MISSING, NUMERIC, decimal_mark, numbers_of
from skerry.core.io.importing.request import Ambiguous, Request
from skerry.core.io.importing.units import split_header, unit_named
from skerry.core.project.parts import SQUARE_METRES

PATCH_ROLES = {
    "id": r"id|patch(id|name|no|number)?|name|site(name|code)?|.*id|node|pop(ulation)?|label|code",
    "x": r"x\d?|xcoo?rd?(inate)?\d?|coordx|utmx|xutm|east(ing)?|(point|centroid)x",
    "y": r"y\d?|ycoo?rd?(inate)?\d?|coordy|utmy|yutm|north(ing)?|(point|centroid)y",
    "lon": r"(decimal)?(lon|long|lng|longitude)",
    "lat": r"(decimal)?(lat|latitude)",
    "area": r".*area.*|(patch)?size",
    "survey": r"(occupancy|occupied|occ|presence|present|survey|census)\d*|[a-z]{0,4}(19|20)\d\d",
}
LINK_ROLES = {
    "from": r"(from|source|origin)(id|patch|node)?|(id|node|patch)1",
    "to": r"(to|sink|target|dest|destination)(id|patch|node)?|(id|node|patch)2",
    "rate": r"rate|prob(ability)?|p|share|weight|dispersal|migration|connectivity|flow",
    "distance": r"dist(ance)?",
    "value": r"value",
}
_YEAR = re.compile(r"(18|19|20|21)\d\d")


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

    def find(self, header: str) -> int:
        """A column by its header, in any case and with or without its unit, or by its number."""
        position = int(header.lstrip("#")) - 1 if re.fullmatch(r"#?[0-9]{1,6}", header) else -1
        if header.startswith("#") and 0 <= position < len(self.headers):
            return position
        for same in (str.strip, lambda text: text.strip().casefold(), lambda text: split_header(text)[0] or text):
            if len(found := [at for at, known in enumerate(self.headers) if same(known) == same(header)]) == 1:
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
        cells = self.column(index)
        values = numbers_of(cells, self.mark)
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
                raise Ambiguous(f"{self.name}: {summary}", "skip_incomplete", "--skip-incomplete, or mend the file")
            lines = listed((self.lines[row] for row in sorted(self.faults)), 200)
            self.notes.append(
                f"{self.name}: skipped {summary}." + (f" All of them: {lines}." if len(causes) > 8 else "")
            )
        return np.delete(np.arange(len(self.rows)), list(self.faults))


def candidates(headers: list[str] | tuple[str, ...], patterns: Mapping[str, str]) -> dict[str, list[int]]:
    """The columns whose header suggests each role."""
    split = [split_header(header) for header in headers]
    found = {
        role: [at for at, (words, _) in enumerate(split) if re.fullmatch(pattern, words)]
        for role, pattern in patterns.items()
    }
    if "area" in found:
        found["area"] = sorted({*found["area"], *(at for at, (_, unit) in enumerate(split) if unit in SQUARE_METRES)})
    return {role: columns for role, columns in found.items() if columns}


def sheet_of(cells: Cells, patterns: Mapping[str, str]) -> Sheet:
    rows, lines, notes = cells.rows, cells.lines, list(cells.notes)
    start, has_header = _first_row(rows, patterns)
    if start:
        notes.append(f"{cells.name}: the text above line {lines[start]} was taken as a title.")
    head, rows, lines = rows[start] if has_header else (), rows[start + has_header :], lines[start + has_header :]
    if not rows:
        raise InputError(f"{cells.name}: there are no rows under the header")
    usual = Counter(map(len, rows[:1000])).most_common(1)[0][0]
    headers = [header.lstrip("# ") if at == 0 else header for at, header in enumerate(head)]
    if (
        has_header
        and usual == len(head) + 1
        and [row[0] for row in rows[:50]] == [str(n + 1) for n in range(len(rows[:50]))]
        and not cells.commas_split
    ):
        headers.insert(0, "")  # R writes its row names without a header
    if (
        has_header
        and len(rows) > 1
        and sum(bool(unit_named(cell)) for cell in rows[0]) >= max(1, sum(map(bool, rows[0])) - 1)
        and not any(map(NUMERIC.fullmatch, rows[0]))
    ):
        units = [*rows[0], *[""] * len(headers)]
        headers = [
            f"{header} ({unit})" if unit_named(unit) else header for header, unit in zip(headers, units, strict=False)
        ]
        rows, lines = rows[1:], lines[1:]
    width = len(headers) if has_header else usual
    sheet = Sheet(cells.name, [*headers, *map(str, range(len(headers) + 1, width + 1))], rows, lines, has_header, notes)
    for row, values in enumerate(rows):
        # A stray delimiter shifts the cells after it, so a long row cannot be trusted.
        if len(values) > width and (has_header or patterns is LINK_ROLES):
            sheet.fault(row, f"it has {len(values)} cells, and the table has {width} columns")
    return sheet


def _first_row(rows: list[tuple[str, ...]], patterns: Mapping[str, str]) -> tuple[int, bool]:
    """Where the table starts, and whether that row is a header."""
    filled = [sum(map(bool, row)) for row in rows[:200]]
    usual = Counter(filled[::-1]).most_common(1)[0][0]
    for at, row in enumerate(rows[:40]):
        numeric = [cell for cell in row if NUMERIC.fullmatch(cell) and not _YEAR.fullmatch(cell)]
        if numeric and filled[at] >= max(usual, 2):
            break
        if not numeric and filled[at] >= usual - 1 and len(candidates(row, patterns).keys() - {"survey"}) >= 2:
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
        and all(map(_YEAR.fullmatch, first))
        and not any(_YEAR.fullmatch(c) for row in later for c in row)
    )
    named = all(_YEAR.fullmatch(cell) or not counts(cell) for cell in first)
    named = named and bool(candidates(first, patterns).keys() - {"survey"})
    return start, labelled or years or named


def assign_roles(sheet: Sheet, patterns: Mapping[str, str], given: Iterable[tuple[str, str]]) -> dict[str, list[int]]:
    """The user's choices, and for the other roles every column that the headers suggest."""
    chosen: dict[str, list[int]] = {}
    for role, header in given:
        if role in patterns or (role == "ignore" and patterns is not LINK_ROLES):
            chosen.setdefault(role, []).append(sheet.find(header))
    taken = {at for columns in chosen.values() for at in columns}
    guessed = candidates(sheet.headers, patterns) if sheet.has_header else {}
    free = {role: left for role, columns in guessed.items() if (left := [at for at in columns if at not in taken])}
    return {role: columns for role, columns in (free | chosen).items() if role != "ignore"}


def only_column(sheet: Sheet, roles: dict[str, list[int]], role: str) -> int | None:
    if len(columns := roles.get(role, [])) > 1:
        names = listed(quoted(sheet.headers[at]) for at in columns)
        raise Ambiguous(
            f"{sheet.name}: the columns {names} could each be the {role}", "columns", f"--column {role}=HEADER"
        )
    return columns[0] if columns else None
