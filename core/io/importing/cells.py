"""The cells of a text file, a workbook or pasted text, before anything is made of them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from skerry.core import jobs
from skerry.core.errors import InputError, TooLargeError, listed, quoted, suggestion
from skerry.core.io.files import decode, read_bytes
from skerry.core.io.importing.request import Ambiguous, Request

MOST_PATCHES, MOST_LINKS = 1_000_000, 10_000_000


@dataclass
class Cells:
    """Trimmed text, without blank rows or spare cells at the end of a row."""

    name: str
    rows: list[tuple[str, ...]]
    lines: list[int]
    """The line of the file on which each row starts."""
    notes: list[str] = field(default_factory=list)
    commas_split: bool = False


def name_of(source: Path | str) -> str:
    return source.name if isinstance(source, Path) else "pasted text"


def read_cells(source: Path | str, request: Request, most_rows: int) -> Cells:
    cells = Cells(name_of(source), [], [])
    data = read_bytes(source) if isinstance(source, Path) else b""
    try:
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            rows = _workbook_rows(data, request.sheet)
        else:
            text, guess = decode(data, request.encoding) if isinstance(source, Path) else (source.lstrip("\ufeff"), "")
            if guess:
                cells.notes.append(
                    f"{cells.name} is not UTF-8 and was read as {guess}. If names look wrong, choose another encoding."
                )
            if (count := max(text.count("\n"), text.count("\r"))) > most_rows + 1000:
                raise TooLargeError(f"it has {count:,} lines, and the limit is {most_rows:,}")
            rows = _text_rows(text, cells)
        for line, row in rows:
            if not line % 20_000:
                jobs.check()
            trimmed = [cell.strip().replace("\xa0", " ") for cell in row]
            while trimmed and not trimmed[-1]:
                trimmed.pop()
            if trimmed:
                cells.rows.append(tuple(trimmed))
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


def _text_rows(text: str, cells: Cells) -> Iterator[tuple[int, list[str]]]:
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
    reader, line = _reader(stream, delimiter), 1
    try:
        for row in reader:
            if reader.line_num - line > 20:
                raise csv.Error("a quotation mark is not closed")
            yield first + line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {first + line}: {error}") from None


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
    return next((delimiter for delimiter in "\t;|, " if scores[delimiter] >= max(0.6 * max(scores.values()), 0.3)), ",")


def _workbook_rows(data: bytes, sheet: str) -> Iterator[tuple[int, list[str]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        filled = {name: page for name in book.sheet_names if (page := book.get_sheet_by_name(name)).height}
    except CalamineError as error:
        raise InputError(f"it is not a workbook that can be read ({quoted(error)})") from None
    if len(filled) > 1 and not sheet:
        raise Ambiguous(f"the workbook has several sheets: {listed(map(quoted, filled), 10)}", "sheet", "--sheet NAME")
    if len(filled) > 1 and sheet not in filled:
        raise InputError(f"there is no sheet {quoted(sheet)}{suggestion(sheet, filled)}")
    for page in [filled[sheet]] if sheet in filled else filled.values():
        for line, row in enumerate(page.to_python(skip_empty_area=False), 1):
            yield line, [text_of(cell) for cell in row]


def text_of(cell: Any) -> str:
    """A typed cell as text that can be read in only one way."""
    if isinstance(cell, float):
        return "" if cell != cell else repr(float(cell)).removesuffix(".0")
    return "" if cell is None else str(cell)
