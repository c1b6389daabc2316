"""A table of results, and how a number in one is written."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np

from skerry.core.arrays import Array

LARGEST_COUNT = 1e7  # a larger float is a measurement, even if it happens to be whole
ROUNDING = 1e-12  # numbers this close, relatively, are the same
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# On these scales zero is arbitrary, so the leading digits say nothing.
_POSITIONS = re.compile(r"(x|y|lon|lat|longitude|latitude|time|year|id|seed|aic|survey .*)( \(.*\))?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    title: str
    columns: Mapping[str, Any]
    """By heading; lists or arrays of one length. None and nan are empty cells."""
    patches: Sequence[str] = ()
    """The patch that each row is about, if any."""
    warnings: tuple[str, ...] = ()
    places: Sequence[Sequence[str]] = ()
    """The patches that each row is about, if they are several."""
    links: Sequence[tuple[str, str]] = ()
    """The ends of the link that each row is about, if any."""
    critical: Mapping[str, Any] = field(default_factory=dict)
    """By heading, a value (or one for each row) that rounding must not reach or cross."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def rows(self, limit: int | None = None) -> list[tuple[Any, ...]]:
        return list(zip(*(column[:limit] for column in self.columns.values()), strict=True))


def shown(value: Any, digits: int = 6) -> str:
    """A cell for people to read."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, complex):
        return shown(value.real, digits) + (f" {value.imag:+.{digits}g}i".replace("-", "−") if value.imag else "")
    if math.isnan(value):
        return ""
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e12 else f"{value + 0:.{digits}g}"


def brief(value: Any, critical: float = 1.0) -> str:
    """Three significant digits, or as many more as show on which side of `critical`, and of 1, the value lies.

    Whole numbers, such as counts and years, are not rounded. Trailing zeros mean that digits were left out.
    """
    if isinstance(value, Integral):
        return str(value)
    if not isinstance(value, Real):
        return shown(value, 3)
    number = float(value)
    if not math.isfinite(number):
        return shown(number).replace("inf", "∞")
    if number.is_integer() and abs(number) < LARGEST_COUNT:
        return str(int(number))
    for digits in range(3, 17):
        text = f"{number:.{digits - 1}e}"
        if all(_side(float(text), mark) == _side(number, mark) for mark in (critical, 1.0)):
            break
    mantissa, _, exponent = text.partition("e")
    power, tail = int(exponent), ""
    if -3 <= power < 6:
        mantissa = f"{float(text):.{max(digits - 1 - power, 0)}f}"
    else:
        tail = "×10" + str(power).translate(_RAISED)
    if "." in mantissa and _side(float(text), number) == 0:
        mantissa = mantissa.rstrip("0").rstrip(".")
    return mantissa + tail


def _side(value: float, mark: float) -> int:
    return 0 if math.isclose(value, mark, rel_tol=ROUNDING) else (value > mark) - (value < mark)


def cell_under(heading: str, value: Any, critical: float = 1.0) -> str:
    """A table's cell. Coordinates, dates and the like keep their digits."""
    if _POSITIONS.fullmatch(heading) and not isinstance(value, Integral):
        return shown(value, 8)
    return brief(value, critical)


def column_texts(table: Table, heading: str, rows: Iterable[int] | None = None) -> list[str]:
    cells, critical = table.columns[heading], table.critical.get(heading, 1.0)
    return [
        cell_under(heading, cells[row], float(critical if isinstance(critical, Real) else critical[row]))
        for row in (range(len(cells)) if rows is None else rows)
    ]


def sorted_rows(cells: Any, *, descending: bool = False) -> Array:
    """Numbers, then words, and in either direction empty cells last. Names that are all numbers sort as numbers."""
    try:
        keys = np.asarray(cells, float)
    except (TypeError, ValueError):
        if set(map(type, cells)) == {str} and all(cells):
            return _alphabetical(cells)[:: -1 if descending else 1]
        keys = _ranks(cells)
    return np.argsort(-keys if descending else keys, kind="stable")


def _alphabetical(names: Any) -> Array:
    """Letter by letter: NumPy sorts small integers by radix, several times faster than it sorts text."""
    letters = np.array(names, str).view(np.uint32).reshape(len(names), -1)
    return np.lexsort(letters.astype(np.min_scalar_type(letters.max())).T[::-1])


def _ranks(cells: Any) -> Array:
    items = np.array(cells, object)
    is_text = np.array([isinstance(cell, str) for cell in items.tolist()], bool)
    numbers = np.full(len(items), np.nan)
    numbers[~is_text] = items[~is_text].astype(complex).real
    known, worded = ~np.isnan(numbers), np.flatnonzero(is_text & (items != ""))
    ranks = np.full(len(items), np.nan)
    ranks[known] = np.unique(numbers[known], return_inverse=True)[1]
    if len(worded):
        ranks[worded[_alphabetical(items[worded].tolist())]] = len(items) + np.arange(len(worded))
    return ranks


def apart(value: float, other: float) -> str:
    """A value with enough digits to tell it from another."""
    return next((shown(value, d) for d in range(5, 13) if shown(value, d) != shown(other, d)), shown(value))


def percent(share: float) -> str:
    """Never rounds a risk that is not zero to 0%, nor one below certainty to 100%."""
    return f"{100 * share:.3g}%" if share < 0.999 or share == 1 else f"{100 * share:.10g}%"[:7].rstrip("%") + "%"
