"""Demographic and environmental noise for maps of abundance. This is our extension of the papers."""

from abc import abstractmethod

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import NumericalError, listed
from skerry.core.random_runs.sampling import StepSampler, Weather, whole_counts
from skerry.core.system.family import Field
from skerry.core.system.system import System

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
SURVIVAL = Field(
    "survival", "Survival", None,
    "For random runs: the share of individuals that live through a step. The rest of the growth is new recruits. "
    "0 suits a species that lives one step.", "s", high=1,
)  # fmt: skip


def weather_of(system: System) -> Weather:
    """Of a family that has the `NOISE_SETTINGS`."""
    return Weather(system.project, system.values.setting("noise"), system.values.setting("noise_distance"))


class OffspringSampler(StepSampler):
    """Binomial survivors and Poisson recruits, then dispersal, then the ceiling.

    A Poisson number split multinomially gives independent Poisson numbers, so drawing the
    recruits that arrive in each patch at once has exactly the same distribution.
    """

    method = "Binomial survivors, Poisson recruits and multinomial dispersal, with lognormal environmental noise"

    def __init__(self, system: System) -> None:
        self.system, self.size, self.notes = system, system.size, []
        self.limit = system.upper
        if np.isfinite(self.limit).all():
            self.limit = whole_counts(system.names, system.upper, "capacity", self.notes, np.floor(system.upper + 1e-9))
        self.start = whole_counts(system.names, system.initial, "start", self.notes, self.limit)
        self.weather = weather_of(system)
        self.random_years = bool(self.weather.spread)
        survival = system.values.patch("survival")
        self.survival = system.layout.spread(np.nan_to_num(survival))
        unset = np.isnan(survival)
        if unset.any():
            where = "" if unset.all() else f" in {listed(system.named(unset))}"
            self.warnings = (
                f"Survival is not set{where}, so random runs replace every individual in each step. "
                "For a species that lives longer, that overstates the risk, often many times over.",
            )

    @abstractmethod
    def recruits(self, x: Array, weather: Array | float, living: Array) -> Array:
        """The mean number of recruits that end the step in each patch. `living` is the mean number of survivors."""

    def living_share(self, x: Array, weather: Array | float) -> Array:
        """Each individual's chance to survive. A bad step lowers it in step with growth; a good one adds recruits."""
        return self.survival * np.minimum(weather, 1)

    def settled(self, survivors: Array, x: Array, generator: np.random.Generator) -> Array:
        """Where the survivors end the step."""
        return survivors

    def work(self, until: float) -> float:
        mixing = 0.0 if self.weather.mixing is None else 1e-4 * self.size**2
        return super().work(until) + (0.02 * len(self.system.project.links) + mixing) * until

    def begin(self, generator: np.random.Generator, count: int) -> Array:
        return np.tile(self.start, (count, 1))

    def step(self, x: Array, generator: np.random.Generator, time: int) -> Array:
        with np.errstate(all="ignore"):
            weather = self.system.layout.spread(self.weather.draw(generator, len(x)), pools=1.0)
            share = self.living_share(x, weather)
            mean = self.recruits(x, weather, share * x)
        good = (mean >= -1e-9) & (mean < 1e18)
        if not good.all():
            run, row = np.argwhere(~good)[0]
            raise NumericalError(f"in a random run, {self.system.blame(x[run], mean[run], row, time)}")
        after = generator.poisson(np.maximum(mean, 0))
        if self.survival.any() or share.any():
            after += self.settled(generator.binomial(x.astype(np.int64), share), x, generator)
        return self.confined(after)

    def confined(self, x: Array) -> Array:
        return np.minimum(x, self.limit)
