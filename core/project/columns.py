"""Columns of model values. They are arrays, so that a million rows cost no million objects."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from skerry.core.arrays import Array, rows_where

Value: TypeAlias = float | str
"""A number or the text of a formula."""
Source: TypeAlias = Literal["typed", "placeholder", "imported", "fitted"]
"""Where a value came from."""
SOURCES: tuple[Source, ...] = get_args(Source)


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `formulas[codes[i]]`, or `numbers[i]` where the code is -1. A nan means "not set"."""

    numbers: Array
    codes: Array
    formulas: tuple[str, ...]
    sources: Array
    """Where each row's value came from, as a position in SOURCES."""

    def __post_init__(self) -> None:
        self.numbers.flags.writeable = self.codes.flags.writeable = self.sources.flags.writeable = False

    @staticmethod
    def of(values: Iterable[Value | None] | Array) -> "Column":
        if isinstance(values, np.ndarray):
            return Column(values.astype(float), np.full(len(values), -1, np.int32), (), np.zeros(len(values), np.uint8))
        items = list(values)
        known: dict[str, int] = {}
        codes = [known.setdefault(item, len(known)) if isinstance(item, str) else -1 for item in items]
        numbers = [math.nan if item is None or isinstance(item, str) else item for item in items]
        return Column(np.array(numbers, float), np.array(codes, np.int32), tuple(known), np.zeros(len(items), np.uint8))

    @staticmethod
    def full(size: int, value: Value | None = None) -> "Column":
        return Column.of([value]).take(np.zeros(size, int))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> Value | None:
        if (code := self.codes[row]) >= 0:
            return self.formulas[code]
        number = float(self.numbers[row])
        return None if math.isnan(number) else number

    def values(self) -> list[Value | None]:
        numbers = [None if math.isnan(number) else number for number in self.numbers.tolist()]
        pairs = zip(numbers, self.codes.tolist(), strict=True)
        return [self.formulas[code] if code >= 0 else number for number, code in pairs]

    @property
    def unset(self) -> Array:
        return (self.codes < 0) & np.isnan(self.numbers)

    def marked(self, source: Source, rows: Any = slice(None)) -> "Column":
        sources = self.sources.copy()
        sources[rows] = SOURCES.index(source)
        return replace(self, sources=sources)

    def came_from(self, source: Source) -> Array:
        return (self.sources == SOURCES.index(source)) & ~self.unset

    def used_formulas(self) -> list[str]:
        return [self.formulas[code] for code in rows_where(np.bincount(self.codes[self.codes >= 0]))]

    def take(self, rows: Any) -> "Column":
        return Column(self.numbers[rows], self.codes[rows], self.formulas, self.sources[rows])

    def put(self, rows: Any, values: "Column") -> "Column":
        """A copy with `rows` replaced. A column of one value fills them all."""
        formulas, new_codes = self._merged(values)
        numbers, codes, sources = self.numbers.copy(), self.codes.copy(), self.sources.copy()
        numbers[rows], codes[rows], sources[rows] = values.numbers, new_codes, values.sources
        return Column(numbers, codes, formulas, sources)

    def filled(self, default: Value | None) -> "Column":
        unset = self.unset
        return self.put(unset, Column.of([default])) if default is not None and unset.any() else self

    def join(self, other: "Column") -> "Column":
        formulas, codes = self._merged(other)
        numbers, sources = np.concatenate([self.numbers, other.numbers]), np.concatenate([self.sources, other.sources])
        return Column(numbers, np.concatenate([self.codes, codes]), formulas, sources)

    def rewrite(self, change: Callable[[str], str]) -> "Column":
        return replace(self, formulas=tuple(map(change, self.formulas)))

    def _merged(self, other: "Column") -> tuple[tuple[str, ...], Array]:
        """The formulas of both, and the other's codes among them."""
        known = {text: code for code, text in enumerate(self.formulas)}
        added: Sequence[str] = [text for text in dict.fromkeys(other.formulas) if text not in known]
        known.update((text, len(self.formulas) + offset) for offset, text in enumerate(added))
        recode = np.array([*(known[text] for text in other.formulas), -1], np.int32)
        return (*self.formulas, *added), recode[other.codes]


def join_columns(first: dict[str, Column], sizes: tuple[int, int], second: dict[str, Column]) -> dict[str, Column]:
    """The rows of one table followed by those of another; a column that one lacks is not set there."""
    return {
        key: first.get(key, Column.full(sizes[0])).join(second.get(key, Column.full(sizes[1])))
        for key in {**first, **second}
    }
