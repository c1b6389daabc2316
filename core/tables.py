"""A table of results, and how a number in one is written."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Table:
    title: str
    columns: Mapping[str, Any]
    """By heading; lists or arrays of one length. None and nan are empty cells."""
    patches: Sequence[str] = ()
    """The patch that each row is about, if any."""
    warnings: tuple[str, ...] = ()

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


def apart(value: float, other: float) -> str:
    """A value with enough digits to tell it from another."""
    return next((shown(value, d) for d in range(5, 13) if shown(value, d) != shown(other, d)), shown(value))


def percent(share: float) -> str:
    """Never rounds a risk that is not zero to 0%, nor one below certainty to 100%."""
    return f"{100 * share:.3g}%" if share < 0.999 or share == 1 else f"{100 * share:.10g}%"[:7].rstrip("%") + "%"
