"""Which patches of a changed map are the old ones, and what they inherit."""

from dataclasses import dataclass, replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.project.columns import Column
from skerry.core.project.landscape import pair_keys


@dataclass(frozen=True)
class Overlap:
    """For each new patch. Old patches are given by row, with -1 for none."""

    parent: Array
    """The old patch with which it shares the most cells."""
    heir_of: Array
    """The old patch whose name it keeps. Of the parts of a split patch, only the largest keeps it."""
    growth: Array
    """Its cells over its parent's."""
    unchanged: Array

    def take(self, rows: Array) -> "Overlap":
        return Overlap(self.parent[rows], self.heir_of[rows], self.growth[rows], self.unchanged[rows])


def overlap_of(old: Array, new: Array, count: int) -> Overlap:
    """From two arrays of labels, the second with `count` patches."""
    both = (old > 0) & (new > 0)
    keys, shared = np.unique(pair_keys(old[both] - 1, new[both] - 1), return_counts=True)
    old_sizes, new_sizes = np.bincount(old[old > 0] - 1), np.bincount(new[new > 0] - 1, minlength=count)
    parent, heir_of, named = np.full(count, -1), np.full(count, -1), set[int]()
    growth, unchanged = np.ones(count), np.zeros(count, bool)
    for at in np.argsort(-shared, kind="stable").tolist():
        before, after = divmod(int(keys[at]), 1 << 32)
        if parent[after] < 0:
            parent[after], growth[after] = before, new_sizes[after] / old_sizes[before]
            unchanged[after] = shared[at] == old_sizes[before] == new_sizes[after]
        if heir_of[after] < 0 and before not in named:
            heir_of[after] = before
            named.add(before)
    return Overlap(parent, heir_of, growth, unchanged)


def inherited(column: Column, rows: Array) -> Column:
    """Row -1 is not set."""
    return column.join(Column.full(1)).take(rows)


def scaled(column: Column, factors: Array) -> Column:
    values = [
        f"({value}) * {factor:.6g}" if isinstance(value, str) and factor != 1 else value
        for value, factor in zip(column.values(), factors.tolist(), strict=True)
    ]
    formulas = Column.of(values)
    return replace(formulas, numbers=formulas.numbers * factors, sources=column.sources)
