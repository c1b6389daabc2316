"""Demographic and environmental noise for maps of abundance. This is our extension of the papers."""

from collections.abc import Callable

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import NumericalError
from skerry.core.models.family import Field
from skerry.core.models.sampling import StepSampler, Weather, whole_counts
from skerry.core.models.system import System

NOISE_SETTINGS = (
    Field(
        "noise", "Environmental noise", 0.0,
        "For random runs: the standard deviation of the logarithm of each step's growth.", "σ", high=5,
    ),
    Field(
        "noise_distance", "Correlation distance", 0.0,
        "Good and bad steps are shared between patches, with correlation exp(−distance / this).", unit="{length}",
    ),
)  # fmt: skip


class OffspringSampler(StepSampler):
    """Poisson offspring, then multinomial dispersal, then the ceiling.

    A Poisson number split multinomially gives independent Poisson numbers, so drawing each
    patch's arrivals at once has exactly the same distribution.
    """

    method = "Poisson offspring and multinomial dispersal, with lognormal environmental noise"

    def __init__(self, system: System, arrivals: Callable[[Array, Array | float], Array]) -> None:
        self.system, self.arrivals, self.size, self.notes = system, arrivals, system.size, []
        self.limit = system.upper
        if np.isfinite(self.limit).all():
            self.limit = whole_counts(system.names, system.upper, "capacity", self.notes, np.floor(system.upper + 1e-9))
        self.start = whole_counts(system.names, system.initial, "start", self.notes, self.limit)
        self.weather = Weather(system.project, system.values.setting("noise"), system.values.setting("noise_distance"))

    def begin(self, generator: np.random.Generator, count: int) -> Array:
        return np.tile(self.start, (count, 1))

    def step(self, x: Array, generator: np.random.Generator, time: int) -> Array:
        with np.errstate(all="ignore"):
            mean = self.arrivals(x, self.weather.draw(generator, len(x)))
        if not (good := (mean >= 0) & (mean < 1e18)).all():
            run, row = np.argwhere(~good)[0]
            raise NumericalError(f"in a random run, {self.system.blame(x[run], mean[run], row, time)}")
        return np.minimum(generator.poisson(mean), self.limit)
