"""Numbers as they are written in tables: decimal commas, grouped thousands, percentages and gaps."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import InputError, quoted
from skerry.core.io.importing.request import Ambiguous

MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?", "."))
NUMERIC = re.compile(r"[-+−–]?(?=[.,]?[0-9])[0-9.,'’ \xa0\u202f\u2009]{1,40}([eE][-+]?[0-9]+)?\s?[%°]?")
_TIDY = str.maketrans({"−": "-", "–": "-", "°": "", "’": " ", "'": " ", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_FORMS = {
    "point": re.compile(r"[-+]?([1-9]\d{0,2}([, ]\d{3})+|\d*)(\.\d*)?([eE][-+]?\d+)?"),
    "comma": re.compile(r"[-+]?([1-9]\d{0,2}([. ]\d{3})+|\d*)(,\d*)?([eE][-+]?\d+)?"),
}


def _tidy(cell: str) -> str:
    return cell.translate(_TIDY).removesuffix("%").strip()


def decimal_mark(name: str, columns: Iterable[Sequence[str]], lines: Sequence[int]) -> str:
    """ "point" or "comma", from the cells that can be read in only one way."""
    marked = [column for column in columns if column]
    if not any("," in (text := "\n".join(column)) or re.search(r"\.\d{3}\.\d", text) for column in marked):
        return "point"
    evidence: dict[str, str] = {}
    for column in marked:
        for cell, line in zip(column, lines, strict=True):
            if ("," in cell or "." in cell) and NUMERIC.fullmatch(cell):
                fits = [mark for mark, form in _FORMS.items() if form.fullmatch(_tidy(cell))]
                if len(fits) == 1 or (fits and "," in cell):
                    evidence.setdefault(fits[0] if len(fits) == 1 else "either", f"{quoted(cell)} on line {line}")
    if "point" in evidence and "comma" in evidence:
        raise InputError(
            f"{name}: it mixes decimal points ({evidence['point']}) and decimal commas ({evidence['comma']})"
        )
    if list(evidence) == ["either"]:
        cause = f"{name}: in {evidence['either']} the comma could mark decimals or thousands"
        raise Ambiguous(cause, "decimal", "--decimal comma or --decimal point")
    return "comma" if "comma" in evidence else "point"


def numbers_of(column: Sequence[str], mark: str) -> Array:
    """nan wherever a cell is empty or no finite number."""
    if mark == "point" and "_" not in "".join(column):
        with suppress(ValueError):
            plain = np.array([float(cell) for cell in column])
            return np.where(np.isfinite(plain), plain, np.nan)
    values = np.full(len(column), np.nan)
    for row, cell in enumerate(column):
        if NUMERIC.fullmatch(cell) and _FORMS[mark].fullmatch(text := _tidy(cell)):
            text = text.replace(" ", "").replace("," if mark == "point" else ".", "").replace(",", ".")
            values[row] = float(text) / (100 if cell.endswith("%") else 1)
    return np.where(np.isfinite(values), values, np.nan)
