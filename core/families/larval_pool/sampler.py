"""Random runs of the larval pool model, through seasons and under catastrophes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.caching import Recent
from skerry.core.families.larval_pool.fields import SPECIES
from skerry.core.random_runs.chains import Leg
from skerry.core.random_runs.gillespie import DirectSampler
from skerry.core.random_runs.seasons import SeasonalRates
from skerry.core.system.chain import EventChain
from skerry.core.system.sampler import Runs

if TYPE_CHECKING:
    from skerry.core.families.larval_pool.kernel import Life
    from skerry.core.families.larval_pool.system import LarvalPool

COMPILED_GAIN = 12  # how many times as fast the compiled method is


class LarvalSampler(DirectSampler):
    """Rates that follow the seasons take the general method, which is many times slower than the compiled one."""

    system: "LarvalPool"
    holds_gil = False

    def __init__(self, system: "LarvalPool") -> None:
        super().__init__(system)
        self.notes.append("Totals in random runs count larvae as well as adults.")
        chain = system.event_chain()
        self._gains, self._losses = chain.gains.astype(np.int64), chain.losses.astype(np.int64)
        self._usual_life = Recent[None, "Life"](1)
        self.of_adults = [
            [f"patches/{SPECIES.column(name, field)}" for name in system.species]
            for field in ("settlement", "death", "fertility")
        ]
        self.of_larvae = [f"classes/{name}/larval_death" for name in system.species]
        adult_rates = frozenset(address for addresses in self.of_adults for address in addresses)
        self.follows, self.takes = adult_rates.union(self.of_larvae), adult_rates | {"patches/space"}

    def through(self, seasons: SeasonalRates) -> Self:
        sampler = super().through(seasons)
        sampler.holds_gil = True
        return sampler

    def work(self, until: float) -> float:
        return super().work(until) / (1 if self.seasons else COMPILED_GAIN)

    def advance(self, leg: Leg, seed: np.random.SeedSequence) -> Runs:
        if self.seasons:
            return super().advance(leg, seed)
        from skerry.core.families.larval_pool.kernel import Record, simulate
        from skerry.core.numerics.randomness import seed_words

        runs, states = leg.blank(), np.array(leg.states, float)
        life = self._life(len(states)) if self.factors else self._usual_life.get(None, lambda: self._life(1))
        gains = self._gains if self.absent is None else np.where(self.absent[self._gains], -1, self._gains)
        record = Record(runs.totals, runs.paths, runs.extinct_at, runs.low_at, runs.minimum)
        begins, times = np.array(leg.begins, float), np.array(leg.times, float, order="C")
        runs.events = simulate(
            jobs.current().stop, seed_words(seed), life, gains, self._losses, states, begins, times, leg.floor, record,
            np.zeros(len(gains)),
        )  # fmt: skip
        jobs.check()
        runs.end_with(states)
        return runs

    def _life(self, count: int) -> "Life":
        """The rates of so many runs, as the compiled method takes them."""
        from skerry.core.families.larval_pool.kernel import Life

        system = self.system
        ones, usual_rates = np.ones((count, len(system.space))), (system.settlement, system.death, system.fertility)
        settlement, death, fertility = (
            usual * np.stack([ones * self.factor(address) for address in addresses], axis=1)
            for addresses, usual in zip(self.of_adults, usual_rates, strict=True)
        )
        space, body = system.space * ones * self.factor("patches/space"), np.array(system.body, float, order="C")
        return Life(space, settlement, death, fertility, np.array(system.larval_death, float).ravel(), body)

    def rates(self, chain: EventChain, x: Array, seasonal: Mapping[str, Array], runs: Array) -> Array:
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
        taken = np.einsum("sp,rsp->rp", system.body, adults)
        if (taken <= space).all():
            return np.floor(x + 1e-6)
        share = np.minimum(1, space / np.maximum(taken, 1e-300))
        return np.floor(x * system.layout.spread(share, pools=1.0) + 1e-6)
