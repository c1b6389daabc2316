"""A cursor over the lines of a RAMAS file. Every error names its line."""

import math
import re
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import InputError, counted, quoted

LARGEST = 1e15
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_FLAGS = {"true": True, "yes": True, "false": False, "no": False}
_Meaning = TypeVar("_Meaning")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text.strip()) is not None


def cells_of(text: str) -> list[str]:
    """The entries of a row, which RAMAS separates by spaces or by commas."""
    return text.replace(",", " ").split()


class Lines:
    def __init__(self, text: str) -> None:
        # Not splitlines(): a title may hold a character that Unicode counts as a line break.
        self._lines = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a \t\n").split("\n")
        self.at = 0
        """The number of the line that was read last."""

    def __len__(self) -> int:
        return len(self._lines)

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.at}: {cause}")

    def line(self, number: int) -> str:
        self.at = number
        if number > len(self):
            raise self.error("the file ends too early; it may have been cut short")
        return self._lines[number - 1].strip()

    def next(self) -> str:
        return self.line(self.at + 1)

    def find(self, start: str, after: int) -> int | None:
        """The next line that begins with these words, in any case."""
        found = (
            number
            for number in range(after + 1, len(self) + 1)
            if self._lines[number - 1].lstrip().lower().startswith(start.lower())
        )
        return next(found, None)

    def heading(self, words: str) -> str:
        text = self.next()
        if words.lower() not in text.lower():
            raise self.error(f"the heading {quoted(words)} is expected, not {quoted(text)}")
        return text

    def number(
        self, text: str, what: str, low: float = 0.0, high: float = LARGEST, *, empty: float | None = None
    ) -> float:
        if empty is not None and not text.strip():
            return empty
        if not is_number(text):
            raise self.error(f"{what} must be a number, not {quoted(text.strip())}")
        if not low <= (value := float(text)) <= high:
            limit = f"at least {low:g}" if value < low else f"at most {high:g}"
            raise self.error(f"{what} is {quoted(text.strip())}, and must be {limit}")
        return value

    def whole(self, text: str, what: str, low: float = 0, high: float = LARGEST, *, empty: int | None = None) -> int:
        value = self.number(text, what, low, high, empty=empty)
        if value != math.floor(value):
            raise self.error(f"{what} must be a whole number, not {value:g}")
        return int(value)

    def choice(self, text: str, what: str, meanings: Mapping[str, _Meaning]) -> _Meaning:
        """By how the text begins, in any case. An empty line takes the first meaning."""
        for start, meaning in meanings.items():
            if not text.strip() or text.strip().lower().startswith(start.lower()):
                return meaning
        raise self.error(f"{what} cannot be {quoted(text.strip())} (known: {', '.join(meanings)})")

    def flag(self, text: str, what: str, *, empty: bool | None = None) -> bool:
        found = _FLAGS.get(text.strip().lower()) if text.strip() else empty
        if found is None:
            raise self.error(f"{what} must be TRUE or FALSE, not {quoted(text.strip())}")
        return found

    def row(self, size: int, what: str, low: float = 0.0, high: float = LARGEST) -> Array:
        cells = cells_of(self.next())
        values = [self.number(cell, f"each value of {what}", low, high) for cell in cells]
        if len(values) != size:
            raise self.error(f"{what} needs {counted(size, 'value')} here, not {len(values)}")
        return np.array(values, float)

    def rows(self, count: int, size: int, what: str, low: float = 0.0, high: float = LARGEST) -> Array:
        return np.array([self.row(size, what, low, high) for _ in range(count)]).reshape(count, size)
