"""Births, deaths and the ceiling in whole individuals. A cell is one occupied patch in one run."""

from typing import Any

import numpy as np

from skerry.core.arrays import Array


class Entries:
    """The entries of a stage matrix that are ever above 0, in order of their source."""

    def __init__(self, matrices: Array) -> None:
        used, stages = matrices.any(axis=0), np.eye(matrices.shape[-1])
        self.source, self.target = np.nonzero(used.T)
        self.by_source, self.by_target = stages[:, self.source], stages[:, self.target]
        """These times values [entry, cell] are their sums [stage, cell]."""
        self.entered = np.unique(self.target)
        place = np.arange(len(self.source)) - np.searchsorted(self.source, self.source)
        self.rounds = [np.flatnonzero(place == number) for number in range(place.max(initial=-1) + 1)]
        """Entries of which no two have the same source."""

    def of(self, matrices: Array) -> Array:
        """[entry, matrix]"""
        return np.ascontiguousarray(matrices[:, self.target, self.source].T)

    def consistent(self, survival: Array) -> Array:
        """Scaled down wherever more than all of a stage would survive."""
        if len(self.rounds) < 2:
            return np.minimum(survival, 1)
        return survival / np.maximum(self.by_source @ survival, 1)[self.source]


def multinomial_fates(generator: np.random.Generator, counts: Array, survival: Array, entries: Entries) -> Array:
    """[entry, cell]: each individual meets one fate."""
    left, chance_left, drawn = counts.astype(np.int64), np.ones(counts.shape), np.zeros(survival.shape)
    for some in entries.rounds:
        stages = entries.source[some]
        chance = np.clip(survival[some] / np.maximum(chance_left[stages], 1e-300), 0, 1)
        drawn[some] = taken = generator.binomial(left[stages], chance)
        left[stages] -= taken
        chance_left[stages] -= survival[some]
    return drawn


def independent_fates(generator: np.random.Generator, counts: Array, survival: Array, entries: Entries) -> Array:
    """As RAMAS does: a draw for each fate. An excess is cut, and a shortfall is never made up."""
    drawn = generator.binomial(counts.astype(np.int64)[entries.source], survival).astype(float)
    if len(entries.rounds) < 2:
        return drawn
    return cut_to(drawn, counts[entries.source], (entries.by_source @ drawn)[entries.source])


def cut_to(drawn: Array, there: Array, wanted: Array) -> Array:
    """Where more are wanted than are there, each part is scaled down and rounded, halves to even."""
    return np.where(wanted > there, np.rint(drawn * there / np.maximum(wanted, 1)), drawn)


def rounded_together(generator: np.random.Generator, numbers: Array) -> Array:
    """Each of `numbers[stage, cell]` up or down, so that it keeps its mean and a whole sum stays as it is."""
    below = np.floor(numbers + 1e-9)
    edges = np.cumsum(np.maximum(numbers - below, 0), axis=0).round(9) + generator.random(numbers.shape[1])
    return below + np.diff(np.floor(edges), axis=0, prepend=0)


class Rounding(np.random.Generator):
    """Stands in for chance where RAMAS takes the nearest whole number: in harvests and in catastrophes."""

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        return np.rint(n * p)

    def random(self, size: Any = None) -> Any:  # type: ignore[override]
        return np.full(size, 0.5)
