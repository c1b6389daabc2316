"""Random runs of the larval pool model, through seasons and under catastrophes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from skerry.core.arrays import Array
from skerry.core.families.larval_pool.fields import SPECIES
from skerry.core.random_runs.gillespie import DirectSampler
from skerry.core.system.chain import EventChain

if TYPE_CHECKING:
    from skerry.core.families.larval_pool.system import LarvalPool


class LarvalSampler(DirectSampler):
    system: "LarvalPool"

    def __init__(self, system: "LarvalPool") -> None:
        super().__init__(system)
        self.notes.append("Totals in random runs count larvae as well as adults.")
        self.of_adults = [
            [f"patches/{SPECIES.column(name, field)}" for name in system.species]
            for field in ("settlement", "death", "fertility")
        ]
        self.of_larvae = [f"classes/{name}/larval_death" for name in system.species]
        adult_rates = frozenset(address for addresses in self.of_adults for address in addresses)
        self.follows, self.takes = adult_rates.union(self.of_larvae), adult_rates | {"patches/space"}

    def rates(self, chain: EventChain, x: Array, seasonal: Mapping[str, Array], runs: Array) -> Array:
        if not (seasonal or self.factors):
            return super().rates(chain, x, seasonal, runs)

        def value(address: str, usual: Array) -> Array:
            factor = self.factors[address][runs] if address in self.factors else np.ones((len(x), 1))
            return seasonal.get(address, usual) * factor

        def by_species(addresses: list[str], usual: Array) -> Array:
            return np.stack([value(*pair) for pair in zip(addresses, usual, strict=True)], axis=1)

        system = self.system
        settlement, death, fertility = map(
            by_species, self.of_adults, (system.settlement, system.death, system.fertility)
        )
        larval_death = by_species(self.of_larvae, system.larval_death)[..., 0]
        return system.event_rates(x, value("patches/space", system.space), settlement, death, fertility, larval_death)

    def confined(self, x: Array) -> Array:
        system = self.system
        adults, space = system.layout.grid(x), system.space * self.factor("patches/space")
        share = np.minimum(1, space / np.maximum((system.body * adults).sum(axis=1), 1e-300))
        return np.floor(x * system.layout.spread(share, pools=1.0) + 1e-6)
