"""What a model with life stages can say of its life cycle."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from skerry.core.arrays import Array
from skerry.core.solving.answers import Theorem, Threshold
from skerry.core.system.capabilities import Capability
from skerry.core.system.sampler import Sampler


@dataclass(frozen=True)
class VitalRates:
    """One kind of rate. Arrays are [patch, to, from]."""

    values: Array
    sensitivities: Array
    """The change in the growth factor per change in the rate."""
    elasticities: Array


@dataclass(frozen=True)
class LifeHistory:
    """Of a population at mean rates, with neither crowding nor an Allee effect."""

    growth: float
    stable: Array
    """[stage, patch], summing to 1."""
    reproductive: Array
    """[stage, patch]. The mean over the stable population is 1."""
    survival: VitalRates
    fecundity: VitalRates
    local_growth: Array
    """Of each patch's own matrix, with nobody moving and a mate for all."""
    notes: tuple[str, ...]

    @property
    def generation_time(self) -> float | None:
        """The mean age of the parents of a cohort: 1 / the elasticity to fecundity, after Bienvenu and Legendre."""
        share = float(self.fecundity.elasticities.sum())
        return 1 / share if share > 1e-8 else None


@dataclass(frozen=True)
class NoisyGrowth:
    """Growth factors per step in the long run, through good and bad years."""

    rare: Threshold
    uncrowded: Threshold
    """Without the Allee effect, if there is one."""
    uncrowded_mean: float
    """The same at mean rates."""
    theorem: Theorem
    """For a factor below 1."""

    @property
    def ends_it(self) -> bool:
        """Whether bad years end a species that could last at mean rates."""
        return self.uncrowded.side < 0 and self.uncrowded_mean >= 1 - 1e-12


class Staged(Capability, ABC):
    lacking = "has no life stages"

    @abstractmethod
    def crowding_never_helps(self) -> bool:
        """Whether no step ever gives more than the matrix of a rare population would."""

    @property
    @abstractmethod
    def needs_mates(self) -> bool:
        """If so, no matrix stands for the step, however small the population is."""

    @property
    @abstractmethod
    def has_allee_effect(self) -> bool: ...

    @property
    @abstractmethod
    def has_random_years(self) -> bool:
        """Whether the vital rates vary between steps."""

    @abstractmethod
    def births(self, x: Array) -> Array:
        """How many each state of a stack would breed in a step, at mean rates and without crowding."""

    @abstractmethod
    def grown_when_rare(self, x: Array) -> Array:
        """A stack after growth and before dispersal, as in a rare population with its usual share of mates."""

    @abstractmethod
    def sampler_of_means(self, *, years: bool, allee: bool) -> Sampler:
        """The steps of random runs without the luck of individuals, for finding the growth of a very small population.

        Without `years` the vital rates stay at their means, and without `allee` any Allee effect is left out.
        """

    @abstractmethod
    def life_history(self) -> LifeHistory: ...

    @abstractmethod
    def noisy_growth(self) -> NoisyGrowth | None:
        """None if the vital rates are the same in every step."""

    @abstractmethod
    def cautions(self) -> list[str]:
        """What may mislead someone who changes a vital rate."""
