"""Good and bad years: the vital rates and the capacity of one step."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.families.stages.correlation import Mixing, mixing_of
from skerry.core.families.stages.crowding import radius
from skerry.core.families.stages.fields import Distribution
from skerry.core.families.stages.rates import consistent
from skerry.core.time.disturbances.random_streams import normals_in

if TYPE_CHECKING:
    from skerry.core.families.stages.system import Stages

FEW = 20  # patches: leaving out fewer than twice as many saves too little


class Deviates(NamedTuple):
    """Standard normal numbers [run, patch], or None where nothing varies."""

    fecundity: Array | None
    survival: Array | None
    capacity: Array | None


def _lognormal(mean: Array, deviation: Array, deviate: Array) -> Array:
    spread = np.log1p(np.square(deviation / np.maximum(mean, 1e-100)))
    return mean * np.exp(deviate * np.sqrt(spread) - spread / 2)


def varied_fecundity(mean: Array, deviation: Array, deviate: Array, distribution: Distribution) -> Array:
    """A mean of 0 stays 0."""
    if distribution == "normal":
        return np.maximum(mean + deviation * deviate, 0) * (mean > 0)
    return _lognormal(mean, deviation, deviate)


def varied_survival(mean: Array, deviation: Array, deviate: Array, distribution: Distribution) -> Array:
    """Above one half it is the mortality that is lognormal, so that few draws need cutting at 1."""
    if distribution == "normal":
        return np.clip(mean + deviation * deviate, 0, 1) * (mean > 0)
    mirrored = mean > 0.5
    if not mirrored.any():
        return np.minimum(_lognormal(mean, deviation, deviate), 1)
    drawn = _lognormal(
        np.where(mirrored, np.maximum(1 - mean, 0), mean), deviation, np.where(mirrored, -deviate, deviate)
    )
    return np.clip(np.where(mirrored, 1 - drawn, drawn), 0, 1)


class Years:
    def __init__(self, system: "Stages") -> None:
        self.rates = rates = system.rates
        self.capacity_varies = bool(rates.capacity_sd.any())
        self._apart = rates.shared_noise == "none" and rates.variation == "sd"
        self.mixing = mixing_of(system.values) if rates.noisy or self.capacity_varies else Mixing()
        if rates.variation == "years":
            # From the worst to the best, so that correlated patches have like years when not the same one.
            self._order = np.argsort(radius(rates.survivals + rates.fecundities), kind="stable")
            self._edges = np.cumsum(rates.year_chances[self._order])[:-1]

    def deviates(self, generator: np.random.Generator, count: int, patches: Array | None = None) -> Deviates:
        """Those of the vital rates are only for `patches`, if given."""
        rates, shape = self.rates, (count, len(self.rates.capacity))
        if not (rates.noisy or self.capacity_varies):
            return Deviates(None, None, None)
        if patches is not None and not self.capacity_varies and len(patches) <= min(shape[1] / 2 - FEW, count):
            return self._few_deviates(generator, count, patches)
        first = generator.standard_normal(shape)
        fecundity = survival = capacity = None
        if rates.noisy:
            fecundity = survival = self._correlated(first, patches)
            if self._apart:
                survival = self._correlated(generator.standard_normal(shape), patches)
        if self.capacity_varies:
            capacity = self._correlated(
                first if rates.shared_noise == "all" else generator.standard_normal(shape), None
            )
        return Deviates(fecundity, survival, capacity)

    def _few_deviates(self, generator: np.random.Generator, count: int, patches: Array) -> Deviates:
        """With the same distribution, from no more numbers than there are `patches`: the root of their own matrix."""
        root = np.eye(len(patches))
        if self.mixing.matrix is not None and len(patches):
            root = np.asarray(np.linalg.qr(self.mixing.matrix[:, patches], "r"))
            root *= np.where(np.diag(root) < 0, -1, 1)[:, None]
        fecundity = normals_in(generator, count, patches) @ root
        return Deviates(fecundity, normals_in(generator, count, patches) @ root if self._apart else fecundity, None)

    def _correlated(self, independent: Array, patches: Array | None) -> Array:
        wanted, mixing = slice(None) if patches is None else patches, self.mixing.matrix
        return independent[:, wanted] if mixing is None else independent @ mixing[:, wanted]

    def matrix_at(self, deviate: Array) -> Array:
        """Where the matrices are years, the one that each deviate draws."""
        from scipy.special import ndtr

        return self._order[self._edges.searchsorted(ndtr(deviate), "right")]

    def draw(
        self, generator: np.random.Generator, count: int, survival: Array | None = None, fecundity: Array | None = None
    ) -> tuple[Array, Array]:
        """One step's survivals and fecundities [run, patch, to, from], about means [patch, to, from].

        A yearly matrix is changed in the same proportions as those means differ from the patch's own.
        """
        rates = self.rates
        survival = rates.survival if survival is None else survival
        fecundity = rates.fecundity if fecundity is None else fecundity
        of_fecundity, of_survival, _ = self.deviates(generator, count)
        if of_fecundity is None or of_survival is None:
            survival, fecundity = (np.broadcast_to(each, (count, *each.shape)) for each in (survival, fecundity))
        elif rates.variation == "years":
            year = self.matrix_at(of_fecundity)
            survival = survival * self.over_mean(rates.survivals)[year]
            fecundity = fecundity * self.over_mean(rates.fecundities)[year]
        else:
            law = rates.distribution
            survival = varied_survival(survival, rates.survival_sd, of_survival[..., None, None], law)
            fecundity = varied_fecundity(fecundity, rates.fecundity_sd, of_fecundity[..., None, None], law)
        return consistent(survival), fecundity

    def over_mean(self, matrices: Array) -> Array:
        """Each year's rates as multiples of their mean over the years."""
        mean = np.tensordot(self.rates.year_chances, matrices, 1)
        return np.divide(matrices, mean, out=np.zeros(matrices.shape), where=mean > 0)
