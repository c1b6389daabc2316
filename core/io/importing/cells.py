"""The cells of a text file, a workbook or pasted text, before anything is made of them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

from skerry.core import jobs
from skerry.core.errors import InputError, TooLargeError
from skerry.core.io.code_pages import encoding_doubt
from skerry.core.io.files import decode, read_bytes
from skerry.core.io.importing.memory import recalled
from skerry.core.io.importing.request import Ambiguous, ImportPart, Request
from skerry.core.io.importing.workbooks import WORKBOOKS, workbook_rows

MOST_PATCHES, MOST_LINKS = 1_000_000, 10_000_000
_END = "\ufeff"  # which is taken out of every text


@dataclass
class SheetCells:
    """Trimmed text, without blank rows or spare cells at the end of a row."""

    name: str
    rows: list[tuple[str, ...]]
    lines: list[int]
    """The line of the file on which each row starts."""
    notes: list[str] = field(default_factory=list)
    commas_split: bool = False
    warnings: list[str] = field(default_factory=list)


def name_of(source: Path | str) -> str:
    return source.name if isinstance(source, Path) else "pasted text"


def read_cells(source: Path | str, request: Request, most_rows: int, part: ImportPart = "patches") -> SheetCells:
    sheet = {"patches": request.sheet, "links": request.links_sheet, "surveys": request.surveys_sheet}[part]
    if source != request.patches:  # in the same workbook, the patches' sheet is not that of the other parts
        sheet = sheet or request.sheet
    options = request.encoding, sheet, most_rows, part
    cells = recalled(source, ("cells", part), options, lambda: _read(source, *options))
    return replace(
        cells, rows=list(cells.rows), lines=list(cells.lines), notes=list(cells.notes), warnings=list(cells.warnings)
    )


def _read(source: Path | str, encoding: str, sheet: str, most_rows: int, part: ImportPart) -> SheetCells:
    cells = SheetCells(name_of(source), [], [])
    data = read_bytes(source) if isinstance(source, Path) else b""
    rows: Iterable[tuple[int, list[str]]]
    try:
        if data.startswith(WORKBOOKS):
            rows = enumerate(workbook_rows(data, cells.name, sheet, part), 1)
        else:
            text, guess = decode(data, encoding) if isinstance(source, Path) else (source.lstrip("\ufeff"), "")
            if guess:
                cells.warnings.append(f"{cells.name}: {encoding_doubt(guess, text.splitlines())}.")
            if (count := max(text.count("\n"), text.count("\r"))) > most_rows + 1000:
                raise TooLargeError(f"it has {count:,} lines, and the limit is {most_rows:,}")
            rows = _text_rows(text, cells)
        for line, row in rows:
            if not line % 20_000:
                jobs.check()
            while row and not row[-1]:
                row.pop()
            if row:
                cells.rows.append(tuple(row))
                cells.lines.append(line)
    except Ambiguous:
        raise
    except InputError as error:
        raise type(error)(f"{cells.name}: {error}") from None
    if not cells.rows:
        raise InputError(f"{cells.name}: it is empty")
    if len(cells.rows) > most_rows + 1000:
        raise TooLargeError(f"{cells.name}: it has {len(cells.rows):,} rows, and the limit is {most_rows:,}")
    if margin := min(next(at for at, cell in enumerate(row) if cell) for row in cells.rows):
        cells.rows = [row[margin:] for row in cells.rows]
    return cells


def _text_rows(text: str, cells: SheetCells) -> Iterator[tuple[int, list[str]]]:
    text = text.rstrip("\x1a\0").replace("\r\r\n", "\n").replace("\u200b", "").replace("\ufeff", "")
    if "\0" in text:
        raise InputError("it is not a table: it holds binary data")
    stream, first = io.StringIO(text, newline=None), 0
    if declared := re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE):
        stream.readline()
        delimiter, first = declared[1], 1
    else:
        delimiter = _delimiter(list(islice(filter(str.strip, io.StringIO(text[:500_000], newline=None)), 200)))
    cells.commas_split = delimiter == ","
    # The reader closes a quotation at the end of the text without a word. One that is open swallows this last line.
    reader, line = _reader(chain(stream, [_END]), delimiter), 1
    try:
        for row in reader:
            if row == [_END]:
                return
            if reader.line_num > line:
                _check_long_row(row, delimiter, first + line, first + reader.line_num, cells)
            yield first + line, [cell.strip().replace("\xa0", " ") for cell in row]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {first + line}: {error}") from None


def _check_long_row(row: list[str], delimiter: str, first: int, last: int, cells: SheetCells) -> None:
    """A cell in quotation marks may run over several lines. So do the rows after a stray mark."""
    if last - first > 20 or row[-1].endswith(_END):
        raise csv.Error("a quotation mark is not closed")
    swallowed = [line for cell in row for line in cell.split("\n")[1:]]
    if any(line.count(delimiter) >= max(len(row) - 1, 2) for line in swallowed):
        cells.warnings.append(
            f"{cells.name}: lines {first} to {last} were read as one row, because they stand between quotation marks; "
            "if they are rows of their own, remove the marks."
        )


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _delimiter(lines: list[str]) -> str:
    """The first of the usual delimiters that splits most lines into the same number of cells."""

    def agreement(delimiter: str) -> float:
        try:
            widths = [len(row) for row in _reader(lines, delimiter)]
        except csv.Error:
            return 0.0
        split = Counter(width for width in widths if width > 1)
        return (sum(split.values()) + max(split.values(), default=0)) / (2 * len(lines) or 1)

    scores = {delimiter: agreement(delimiter) for delimiter in "\t;|, "}
    if scores[" "] >= scores[","] > 0 and all(re.fullmatch(r"\S+([ \t]+-?\d+(,\d+)?)+\s*", line) for line in lines[1:]):
        return " "  # the commas are decimal
    if scores[" "] > scores["\t"] > 0 and scores[" "] == 1:
        return " "  # tabs and spaces, mixed
    usual = next((each for each in "\t;|, " if scores[each] >= max(0.6 * max(scores.values()), 0.3)), ",")
    rivals = [each for each in ";|," if each != usual and scores[each] >= 0.5 and usual in ";|"]
    return next((rival for rival in rivals if _splits_better(lines, rival, usual)), usual)


def _splits_better(lines: list[str], rival: str, usual: str) -> bool:
    """Whether `usual` only stands inside cells, as in sedge;rush: `rival` splits a header and all its rows alike."""
    try:
        widths = [len(row) for row in _reader(lines, rival)]
        start = widths.index(widths[-1])
        header = lines[start]
        is_header = not re.search(r"\d,\d", header) or usual not in header
        return (
            is_header
            and len(set(widths[start:])) == 1
            and widths[-1] > max(len(row) for row in _reader(lines[: start + 1], usual))
        )
    except csv.Error:
        return False
