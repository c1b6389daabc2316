"""Random runs of the incidence model."""

from copy import copy
from typing import TYPE_CHECKING, Self

import numpy as np

from skerry.core.arrays import Array
from skerry.core.families.incidence.turnover import IncidenceTurnover
from skerry.core.numerics import matrices
from skerry.core.numerics.tiles import Tiled
from skerry.core.random_runs.sampling import LEAST_AREA, StepSampler
from skerry.core.system.sampler import Shifts

if TYPE_CHECKING:
    from skerry.core.families.incidence.system import Incidence


class IncidenceSampler(StepSampler):
    method = "Colonizations and extinctions drawn in each step"
    takes = frozenset({"patches/area"})
    varies = frozenset(IncidenceTurnover.names.values())

    def __init__(self, system: "Incidence") -> None:
        self.system, self.size = system, system.size
        self.years, self.turnover = system.years, system.turnover
        self.more_emigrants: Array | None = None
        """[run, patch]: the factor by which a run's own exponent changes them."""
        self.random_years = bool(self.years.spread)
        self.notes, self.sources = system.start.notes, None
        matrix, weight = system.kernel.matrix, system.emigrants
        if isinstance(matrix, Tiled):
            from skerry.core.families.common.strongest_first import StrongestFirst, by_target

            self.sources = system.kernel.derived.get(
                ("incidence", weight.tobytes()), lambda: StrongestFirst.of(by_target(matrix), weight, matrix.pairs.rows)
            )

    def chunk_size(self, until: float) -> int:
        return 64 if self.sources else super().chunk_size(until)

    def work(self, until: float) -> float:
        if self.sources:
            return 0.1 * self.size * until
        matrix = self.system.kernel.matrix
        pairs = 0 if isinstance(matrix, np.ndarray) else matrices.stored(matrix).nnz
        return (0.05 * self.size + 0.0005 * pairs) * until

    def shifted(self, shifts: Shifts) -> Self:
        sampler, system = super().shifted(shifts), self.system
        settings = system.settings | {name: shifts.applied(name, system.settings[name]) for name in self.varies}
        with np.errstate(over="ignore", divide="ignore"):
            sampler.turnover = IncidenceTurnover(system.values.patch("area"), settings)
        sampler.more_emigrants = sampler.turnover.emigrants / system.emigrants
        sampler.years = copy(self.years)
        sampler.years.spread = settings["regional_noise"]
        return sampler

    def begin(self, generator: np.random.Generator, count: int) -> Array:
        return (generator.random((count, self.size)) < self.system.initial).astype(float)

    def step(self, x: Array, generator: np.random.Generator, time: int) -> Array:
        turnover, quality = self.turnover, self.years.draw(generator, len(x), shared=True)
        luck, senders, sending = np.asarray(generator.random(x.shape)), x, None
        if self.factors:
            # `chances` scales the emigrants by the quality of the patch that they reach, and not of their own.
            area = np.maximum(self.factor("patches/area"), LEAST_AREA)
            sending = area**turnover.b
            quality, senders = quality * area, x * sending
        if self.more_emigrants is not None:
            senders = senders * self.more_emigrants
        if self.sources:
            needed = turnover.needed(luck, x > 0, quality)
            return self.sources.exceeds(senders, needed if sending is None else needed * sending).astype(float)
        connectivity = self.system.connectivity(senders)
        colonized, extinct = turnover.chances(connectivity if sending is None else connectivity / sending, quality)
        return (luck < np.where(x > 0, 1 - extinct, colonized)).astype(float)
