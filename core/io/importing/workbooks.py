"""The cells of a workbook. Numbers stay numbers, and a failed formula does not pass for an empty cell."""

import io
import re
from collections.abc import Iterator
from typing import TypeAlias

from skerry.core.errors import InputError, quoted
from skerry.core.io.importing.archives import ZIP, Archive, chosen_sheet, xml_of
from skerry.core.io.importing.numbers import UNCALCULATED, text_of
from skerry.core.io.importing.request import ImportPart

WORKBOOKS = (ZIP, b"\xd0\xcf\x11\xe0")
_Errors: TypeAlias = dict[tuple[int, int], str]
"""By row and column, from 0."""
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def workbook_rows(data: bytes, name: str, sheet: str, part: ImportPart) -> list[list[str]]:
    from python_calamine import CalamineError, CalamineWorkbook

    archive = Archive(data) if data.startswith(ZIP) else None
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        pages = {title: book.get_sheet_by_name(title) for title in book.sheet_names}
    except CalamineError as error:
        raise InputError(f"it is not a workbook that can be read ({quoted(error)})") from None
    filled = [title for title, page in pages.items() if page.height]
    if not filled:
        return []
    title = chosen_sheet(name, "sheet", filled, sheet, part)
    rows = [[text_of(cell) for cell in row] for row in pages[title].to_python(skip_empty_area=False)]
    # Calamine gives an error as an empty cell, which in a survey would mean "not visited".
    if archive is None:
        errors = _xls_errors(data, book.sheet_names.index(title))
    elif "content.xml" in archive.names:
        errors = dict(_ods_errors(archive, title))
    else:
        errors = dict(_xlsx_errors(archive, title))
    for (row, column), text in errors.items():
        if row < len(rows) and column < len(rows[row]) and not rows[row][column]:
            rows[row][column] = text
        elif row < len(rows) and len(rows[row]) <= column < 16_384:
            rows[row] += [*[""] * (column - len(rows[row])), text]
    return rows


def _xlsx_errors(archive: Archive, title: str) -> Iterator[tuple[tuple[int, int], str]]:
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.names):
        return

    def part(name: str) -> str:
        return archive.read(name).decode("utf-8-sig", "replace")

    targets = {link.get("Id"): link.get("Target", "") for link in xml_of(part("xl/_rels/workbook.xml.rels"))}
    sheets = {page.get("name"): page.get("id") for page in xml_of(part("xl/workbook.xml")).iter("sheet")}
    text = part("xl/" + targets.get(sheets.get(title), "").removeprefix("/xl/"))
    if not re.search(r"""t=["']e["']|<(\w+:)?f[ >]""", text):
        return
    for cell in xml_of(text).iter("c"):
        place = re.fullmatch(r"([A-Z]{1,3})(\d{1,7})", cell.get("r", ""))
        uncalculated = cell.find("f") is not None and not cell.findtext("v") and cell.get("t", "n") == "n"
        if place and (uncalculated or cell.get("t") == "e"):
            column = sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(place[1][::-1]))
            yield (int(place[2]) - 1, column - 1), cell.findtext("v") or UNCALCULATED


def _ods_errors(archive: Archive, title: str) -> Iterator[tuple[tuple[int, int], str]]:
    text = archive.read("content.xml").decode("utf-8-sig", "replace")
    if 'value-type="error"' not in text:
        return
    table = next(table for table in xml_of(text).iter("table") if table.get("name") == title)
    row = 0
    for line in table.iter("table-row"):
        column = 0
        for cell in line:
            if cell.get("value-type") == "error":
                yield (row, column), "".join(cell.itertext()).strip() or "#VALUE!"
            column += int(cell.get("number-columns-repeated", 1))
        row += int(line.get("number-rows-repeated", 1))


def _xls_errors(data: bytes, position: int) -> _Errors:
    """From the BOOLERR and FORMULA records of the sheet at this position (MS-XLS 2.4.24 and 2.4.127)."""
    starts = [found.end() for found in re.finditer(rb"\x09\x08\x10\x00\x00\x06[\x10\x20\x40]\x00", data)]
    if position >= len(starts):
        return {}
    errors, at = _Errors(), starts[position] + 12
    while at + 4 <= len(data) and data[at : at + 2] != b"\x0a\x00":  # the record that ends a sheet
        head = data[at : at + 4]
        body = data[at + 4 : at + 4 + int.from_bytes(head[2:], "little")]
        place = int.from_bytes(body[:2], "little"), int.from_bytes(body[2:4], "little")
        if head[:2] == b"\x05\x02" and body[7:8] == b"\x01":
            errors[place] = _XLS_ERRORS.get(body[6], "#VALUE!")
        elif head[:2] == b"\x06\x00" and body[6:7] == b"\x02" and body[12:14] == b"\xff\xff":
            errors[place] = _XLS_ERRORS.get(body[8], "#VALUE!")
        at += 4 + len(body)
    return errors
