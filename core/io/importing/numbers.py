"""Numbers as they are written in tables: decimal commas, grouped thousands, percentages and gaps."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import InputError, quoted
from skerry.core.io.importing.request import Ambiguous

MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?", "."))
UNCALCULATED = "#UNCALCULATED"
"""Stands for a formula whose result was not saved in the workbook."""
NUMERIC = re.compile(r"[-+−–]?(?=[.,]?[0-9])[0-9.,'’ \xa0\u202f\u2009]{1,40}([eE][-+]?[0-9]+)?\s?[%°]?")
_TIDY = str.maketrans({"−": "-", "–": "-", "°": "", "’": " ", "'": " ", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_FORMS = {
    "point": re.compile(r"[-+]?([1-9]\d{0,2}([, ]\d{3})+|\d*)(\.\d*)?([eE][-+]?\d+)?"),
    "comma": re.compile(r"[-+]?([1-9]\d{0,2}([. ]\d{3})+|\d*)(,\d*)?([eE][-+]?\d+)?"),
}


class Typed(str):
    """A cell that its file holds as a number. It has a decimal point, whatever the text around it has."""

    __slots__ = ()


def text_of(cell: Any) -> str:
    """A workbook's or a GIS file's cell as trimmed text that can be read in only one way."""
    if isinstance(cell, float | np.floating):
        return "" if cell != cell else Typed(str(cell).removesuffix(".0"))
    if isinstance(cell, Typed):
        return cell
    text = "" if cell is None else str(cell)
    return text.strip() if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ").strip()


def _tidy(cell: str) -> str:
    return cell.translate(_TIDY).removesuffix("%").strip()


def decimal_mark(name: str, columns: Iterable[Sequence[str]], lines: Sequence[int]) -> str:
    """Either "point" or "comma", from the cells that can be read in only one way."""
    marked = [column for column in columns if column]
    texts = map("\n".join, marked)
    if not any("," in text or re.search(r"\.\d{3}\.\d", text) for text in texts):
        return "point"
    evidence: dict[str, str] = {}
    for column in marked:
        for cell, line in zip(column, lines, strict=True):
            if ("," in cell or "." in cell) and not isinstance(cell, Typed) and NUMERIC.fullmatch(cell):
                fits = [mark for mark, form in _FORMS.items() if form.fullmatch(_tidy(cell))]
                if len(fits) == 1 or (fits and "," in cell):
                    evidence.setdefault(fits[0] if len(fits) == 1 else "either", f"{quoted(cell)} on line {line}")
    if "point" in evidence and "comma" in evidence:
        raise InputError(
            f"{name}: it mixes decimal points ({evidence['point']}) and decimal commas ({evidence['comma']})"
        )
    if list(evidence) == ["either"]:
        cause = f"{name}: in {evidence['either']} the comma could mark decimals or thousands"
        raise Ambiguous(
            cause,
            "decimal",
            "--decimal comma or --decimal point",
            ask="What does a comma in a number mark?",
            choices=[("comma", "Decimals: 1,250 is one and a quarter"), ("point", "Thousands: 1,250 is 1250")],
        )
    return "comma" if "comma" in evidence else "point"


def numbers_of(column: Sequence[str], mark: str) -> Array:
    """nan wherever a cell is empty or no finite number."""
    if mark == "point" and "_" not in "".join(column):
        with suppress(ValueError):
            plain = np.array([float(cell) for cell in column])
            return np.where(np.isfinite(plain), plain, np.nan)
    values = np.full(len(column), np.nan)
    for row, cell in enumerate(column):
        if isinstance(cell, Typed):
            values[row] = float(cell)
        elif NUMERIC.fullmatch(cell) and _FORMS[mark].fullmatch(_tidy(cell)):
            text = _tidy(cell).replace(" ", "").replace("," if mark == "point" else ".", "").replace(",", ".")
            values[row] = float(text) / (100 if cell.endswith("%") else 1)
    return np.where(np.isfinite(values), values, np.nan)
