"""The deterministic growth within each patch. Numbers are [..., stage, patch], and matrices [patch, to, from]."""

import numpy as np

from skerry.core.arrays import Array
from skerry.core.caching import cached_property
from skerry.core.families.stages.crowding import Crowding
from skerry.core.families.stages.rates import Rates, consistent


def projected(matrices: Array, numbers: Array) -> Array:
    """Each patch by its own matrix. A stack of states may have a stack of matrices, one set for each."""
    if not numbers.size:
        return numbers
    if matrices.ndim == 4:
        return np.einsum("hpij,hjp->hip", matrices, numbers)
    columns = numbers.reshape(-1, *numbers.shape[-2:]).transpose(2, 1, 0)
    return (matrices @ columns).transpose(2, 1, 0).reshape(numbers.shape)


class Projection:
    """`struck` multiplies single entries, as [to, from, patch]."""

    def __init__(self, rates: Rates, crowding: Crowding, struck: Array | None) -> None:
        self.rates, self.crowding = rates, crowding
        self.harm = rates.condition[:, None, None] * (1.0 if struck is None else struck.transpose(2, 0, 1))
        self.survival, self.fecundity = rates.survival * self.harm, rates.fecundity * self.harm
        self._usual_sums, self._sums = rates.survival.sum(axis=1).T, self.survival.sum(axis=1).T
        self.capped = rates.has("ceiling")
        self._has_ceiling = bool(self.capped.any())
        no_room = rates.capacity == 0
        cut = self.capped & (rates.crowding_weights > 0)
        self.kept = ~(no_room & (cut | rates.has("contest") | rates.has("scramble")))
        """[stage, patch]: false for those who never outlast growth, for want of any room."""

    def in_years(self, survival: Array, fecundity: Array) -> "Projection":
        """A copy for a stack of states that each have their own rates [history, patch, to, from]."""
        other = Projection(self.rates, self.crowding, None)
        other.survival, other.fecundity = survival * self.harm, fecundity * self.harm
        other._usual_sums, other._sums = (each.sum(axis=2).swapaxes(1, 2) for each in (survival, other.survival))
        return other

    def crowd(self, numbers: Array) -> Array:
        return (numbers * self.rates.crowding_weights).sum(axis=-2)

    def uncut(self, numbers: Array) -> Array:
        """After growth, and before the ceiling."""
        crowding, rates, surviving, breeders = self.crowding, self.rates, self._uncrowded_survival, numbers
        if rates.mating != "none":
            breeders = numbers * rates.mated(numbers)[..., None, :]
        if crowding.acts:
            crowd = self.crowd(numbers)
            by_density = crowding.multiplier(np.fmax(crowd, 0), rates.capacity)[..., None, :]
            by_allee = crowding.allee(crowd)[..., None, :] if crowding.has_allee else 1.0
            if crowding.on_fecundity:
                breeders = breeders * (by_density * by_allee)
            if crowding.on_survival:
                surviving = self._surviving(by_density, by_allee)
        return (projected(self.survival, numbers * surviving) + projected(self.fecundity, breeders)) * self.kept

    def _surviving(self, by_density: Array | float, by_allee: Array | float) -> Array:
        """What multiplies each stage's survivals, so that no more than all survive."""
        surviving = by_density / np.maximum(by_density * self._usual_sums, 1) * by_allee
        return surviving / np.maximum(surviving * self._sums, 1)

    @cached_property
    def _uncrowded_survival(self) -> Array:
        return self._surviving(1.0, 1.0)

    def __call__(self, numbers: Array) -> Array:
        grown = self.uncut(numbers)
        if not self._has_ceiling:
            return grown
        crowd, capacity = self.crowd(grown), self.rates.capacity
        share = np.divide(capacity, crowd, out=np.ones(crowd.shape), where=self.capped & (crowd > capacity))
        return grown * np.where(self.rates.crowding_weights > 0, share[..., None, :], 1)

    @cached_property
    def _rare_multiplier(self) -> Array:
        return self.crowding.multiplier(np.zeros(len(self.rates.capacity)), self.rates.capacity)[:, None, None]

    def at_low_density(self, survival: Array, fecundity: Array, *, allee: bool) -> tuple[Array, Array]:
        """These rates [..., patch, to, from] as they act in a rare population, before the search for mates."""
        crowding = self.crowding
        by_allee = (self.rates.allee == 0)[:, None, None] if allee else 1.0
        if crowding.on_survival:
            survival = consistent(survival * self._rare_multiplier) * by_allee
        if crowding.on_fecundity:
            fecundity = fecundity * self._rare_multiplier * by_allee
        return consistent(consistent(survival) * self.harm), fecundity * self.harm
