"""What random runs say of each patch through time: its chance of being occupied, and its typical number."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.system.layout import Layout
from skerry.core.system.system import System

MOST_KEPT = 10_000_000  # counts of single runs, from which the medians come
FEWEST_RUNS_KEPT = 25


class ChunkTally(NamedTuple):
    """What is left of the paths of some runs."""

    runs: int
    occupied: Array
    """[time, patch]: in how many runs."""
    sums: Array
    """[time, variable]"""
    counts: Array
    """[kept run, time, patch and then class]: each patch's total, and each class's."""


@dataclass(frozen=True)
class PatchTally:
    """Sums up the paths of a chunk where it ran, since whole paths are too large to send or to keep."""

    layout: Layout
    runs_kept: int

    def of(self, paths: Array, first: int) -> ChunkTally:
        by_patch, kept = self.layout.per_patch(paths), max(self.runs_kept - first, 0)
        by_class = self.layout.grid(paths[:kept]).sum(axis=-1)
        counts = np.concatenate([by_patch[:kept], by_class], axis=-1, dtype=np.float32)
        return ChunkTally(len(paths), np.count_nonzero(by_patch, axis=0), paths.sum(axis=0), counts)


class PatchCourses:
    """The runs so far, patch by patch."""

    def __init__(self, system: System, times: int) -> None:
        self.layout, patches = system.layout, len(system.layout.patches)
        self.occupancy = system.family.occupancy
        runs_kept = 0 if self.occupancy else max(MOST_KEPT // (times * (patches + self.layout.depth)), FEWEST_RUNS_KEPT)
        self.tally = PatchTally(self.layout, runs_kept)
        self._runs, self._counts = 0, list[Array]()
        self._occupied, self._sums = np.zeros((times, patches)), np.zeros((times, system.size))

    def add(self, chunk: ChunkTally) -> None:
        self._runs += chunk.runs
        self._occupied += chunk.occupied
        self._sums += chunk.sums
        self._counts.append(chunk.counts)

    @property
    def occupied(self) -> Array:
        """[time, patch]: the chance that anybody is there."""
        return self._occupied / self._runs

    def typical(self) -> tuple[Array, Array]:
        """The typical states [time, variable], and the median total of each class [time, class].

        In a typical state each patch holds its median number, shared among its classes as on average.
        In a model of occupancy it holds its chance of being occupied.
        """
        mean, layout = self._sums / self._runs, self.layout
        if self.occupancy:
            return mean, layout.total(mean)[:, None]
        medians = np.quantile(np.concatenate(self._counts), 0.5, axis=0, method="inverted_cdf").astype(float)
        by_patch, by_class = np.split(medians, [len(layout.patches)], axis=1)
        if layout.one_per_patch:
            return by_patch, by_class
        means = layout.per_patch(mean)
        return mean * layout.spread(by_patch / np.where(means > 0, means, 1), pools=1.0), by_class
