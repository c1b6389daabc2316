"""Risks of variants of one landscape from common random numbers, and the sampling error of their difference."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skerry.core.analysis.risk import Risk, level_of
from skerry.core.arrays import Array
from skerry.core.random_runs.sampling import StepSampler
from skerry.core.system.sampler import Batch, Runs
from skerry.core.system.system import System


class _PatchDraws(np.random.Generator):
    """Draws uniform numbers for every patch of the whole landscape, and hands on those of the patches present."""

    columns: Array
    width: int

    def random(self, size: Any = None) -> Any:  # type: ignore[override]
        if np.shape(size) == (2,) and size[1] == len(self.columns):
            return super().random((size[0], self.width))[:, self.columns]
        return super().random(size)


class _Aligned(StepSampler):
    """A sampler in which a patch meets the same luck, whichever other patches are there."""

    def __init__(self, sampler: StepSampler, present: Sequence[str], landscape: Sequence[str]) -> None:
        column_of = {name: column for column, name in enumerate(landscape)}
        self.sampler, self.size, self.holds_gil = sampler, sampler.size, sampler.holds_gil
        self.columns, self.width = np.array([column_of[name] for name in present]), len(landscape)

    def _draws(self, generator: np.random.Generator) -> _PatchDraws:
        draws = _PatchDraws(generator.bit_generator)
        draws.columns, draws.width = self.columns, self.width
        return draws

    def begin(self, generator: np.random.Generator, count: int) -> Array:
        return self.sampler.begin(self._draws(generator), count)

    def step(self, x: Array, generator: np.random.Generator, time: int) -> Array:
        return self.sampler.step(x, self._draws(generator), time)

    def at_census(self, x: Array) -> Array:
        return self.sampler.at_census(x)

    def observe(self, runs: Runs, x: Array, time: float, batch: Batch) -> Array:
        """The model decides which classes count towards the total, and from when."""
        return self.sampler.observe(runs, x, time, batch)

    def chunk_size(self, until: float) -> int:
        return int(np.clip(20_000 // self.width, 4, 1000)) if self.width <= 1000 else 64


def extinctions(system: System, until: float, replicates: int, seed: int, landscape: Sequence[str] = ()) -> Array:
    """Whether each run died out, or fell to the project's level of too few.

    `landscape` names every patch of any variant that this one is compared with.
    """
    risk = Risk(system, until, replicates, seed, level_of(system))
    if landscape and isinstance(risk.sampler, StepSampler):
        risk.sampler = _Aligned(risk.sampler, system.project.patches.ids, landscape)
        risk.chunk = risk.sampler.chunk_size(until)
    return risk.complete().lost


def sampling_error(first: Array, second: Array) -> float:
    """Half the 95% interval of the difference between two risks, from runs paired by their random numbers.

    Half a run is added to each of the four outcomes of a pair, so that no difference seen is not taken as certain.
    """
    up, down, runs = (second & ~first).sum() + 0.5, (first & ~second).sum() + 0.5, len(first) + 2
    return float(1.96 * np.sqrt(up + down - (up - down) ** 2 / runs) / runs)
