"""Patches, the links between them, and tables of distances."""

from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from skerry.core.arrays import Array
from skerry.core.caching import cached_property
from skerry.core.errors import InputError, quoted, suggestion
from skerry.core.project.columns import Column, join_columns

Outline: TypeAlias = tuple[Array, ...]
"""The rings of a patch's polygons, each an array of (x, y) in the patches' coordinates."""


def _no_numbers() -> Array:
    return np.zeros(0)


def _no_rows() -> Array:
    return np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Patches:
    ids: tuple[str, ...] = ()
    x: Array = field(default_factory=_no_numbers)
    y: Array = field(default_factory=_no_numbers)
    columns: dict[str, Column] = field(default_factory=dict)
    """By field name. A nested field has a path, such as "adults/s1/death" or "surveys/2009"."""
    origin: tuple[float, float] | None = None
    """Set when x and y are longitude and latitude: the point at which the map is drawn true to scale."""
    outlines: dict[str, Outline] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.ids)}

    def row(self, name: str) -> int:
        if name not in self.index:
            raise InputError(f"there is no patch {quoted(name)}{suggestion(name, self.ids)}")
        return self.index[name]

    def column(self, key: str) -> Column:
        return self.columns[key] if key in self.columns else Column.full(len(self))

    def with_column(self, key: str, column: Column) -> "Patches":
        changed = replace(self, columns={**self.columns, key: column})
        if "index" in self.__dict__:  # the names are the same, and thousands of edits may follow
            changed.__dict__["index"] = self.index
        return changed

    def take(self, rows: Array) -> "Patches":
        ids = tuple(self.ids[row] for row in rows.tolist())
        columns = {key: column.take(rows) for key, column in self.columns.items()}
        outlines = {name: self.outlines[name] for name in ids if name in self.outlines}
        return Patches(ids, self.x[rows], self.y[rows], columns, self.origin, outlines)

    def join(self, other: "Patches") -> "Patches":
        columns = join_columns(self.columns, (len(self), len(other)), other.columns)
        x, y = np.concatenate([self.x, other.x]), np.concatenate([self.y, other.y])
        return Patches(self.ids + other.ids, x, y, columns, self.origin, {**self.outlines, **other.outlines})


@dataclass(frozen=True, eq=False)
class Links:
    """Directed pairs of patch rows, with their values. A table of distances has this form too."""

    source: Array = field(default_factory=_no_rows)
    target: Array = field(default_factory=_no_rows)
    columns: dict[str, Column] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.source)

    def column(self, key: str = "rate") -> Column:
        return self.columns[key] if key in self.columns else Column.full(len(self))

    def with_column(self, key: str, column: Column) -> "Links":
        return replace(self, columns={**self.columns, key: column})

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        keys = pair_keys(self.source, self.target)
        order = np.argsort(keys, kind="stable")
        return np.append(keys[order], np.iinfo(np.int64).max), np.append(order, -1)

    def find(self, source: Any, target: Any) -> Array:
        """The row of each link source→target, or -1 where there is none."""
        keys, rows = self._sorted
        wanted = pair_keys(source, target)
        at = np.searchsorted(keys, wanted)
        return np.where(keys[at] == wanted, rows[at], -1)

    def first_repeat(self) -> tuple[int, int] | None:
        """The two rows of some pair that stands twice."""
        keys, rows = self._sorted
        same = np.flatnonzero(keys[1:] == keys[:-1])
        return (int(rows[same[0]]), int(rows[same[0] + 1])) if len(same) else None

    def take(self, rows: Any) -> "Links":
        return Links(self.source[rows], self.target[rows], {key: c.take(rows) for key, c in self.columns.items()})

    def join(self, other: "Links") -> "Links":
        columns = join_columns(self.columns, (len(self), len(other)), other.columns)
        return Links(np.concatenate([self.source, other.source]), np.concatenate([self.target, other.target]), columns)

    def renumbered(self, new_row: Array) -> "Links":
        """The links after patch i has moved to `new_row[i]`; those of a patch at -1 go."""
        source, target = new_row[self.source], new_row[self.target]
        return Links(source, target, self.columns).take((source >= 0) & (target >= 0))

    def both_ways(self) -> "Links":
        """With the reverse of every pair that is given one way only."""
        lone = self.take(self.find(self.target, self.source) < 0)
        return self.join(Links(lone.target, lone.source, lone.columns))


def pair_keys(source: Any, target: Any) -> Array:
    return (np.asarray(source, np.int64) << 32) + np.asarray(target, np.int64)
