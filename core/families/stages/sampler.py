"""Random runs of life stages, under the standard rules or those of RAMAS Metapop.

Only the cells are computed: the pairs of a run and a patch that hold anybody. Arrays of rates are [entry, cell].
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import NumericalError, counted, quoted
from skerry.core.families.stages import fates
from skerry.core.families.stages.crowding import MultiplierTable
from skerry.core.families.stages.moves import Moves
from skerry.core.families.stages.weather import Deviates, varied_fecundity, varied_survival
from skerry.core.random_runs.sampling import DispersingSampler, whole_counts
from skerry.core.system.values import STRUCK

if TYPE_CHECKING:
    from skerry.core.families.stages.system import Stages

CAPACITY, CONDITION = "patches/capacity", "patches/condition"
MOST_INDIVIDUALS = 1e18  # NumPy draws 64-bit counts
CHUNK_COUNTS, CHUNK_DRAWS = 300_000, 500_000  # the states of a chunk, and its draws of movers in a step


class _Cells(NamedTuple):
    runs: Array
    patches: Array
    counts: Array
    """[stage, cell]"""

    def of(self, values: Array) -> Array:
        """From values by patch, or [run, patch]."""
        return values[self.patches] if values.ndim == 1 else values[self.runs, self.patches]

    def each(self, rows: Array) -> Array:
        """From [row, patch]."""
        return rows.take(self.patches, axis=1)


class StageSampler(DispersingSampler):
    takes, reads = frozenset({CAPACITY, CONDITION}), frozenset({CAPACITY})

    feels_allee_effect = True

    def __init__(self, system: "Stages") -> None:
        rates, crowding = system.rates, system.crowding
        values, self.layout, self.size = system.values, system.layout, system.size
        self.rates, self.crowding, self.notes = rates, crowding, []
        self.as_ramas, self.whole = rates.rules == "ramas", values.setting("demographic_noise")
        self.start = whole_counts(system.names, system.initial, "start", self.notes) if self.whole else system.initial
        self.years, self.moves = system.years, Moves(rates, values.setting("dispersal_cv"), whole=self.whole)
        self.living, self.born = fates.Entries(rates.survivals), fates.Entries(rates.fecundities)
        self.survival, self.survival_sd = self.living.of(rates.survival), self.living.of(rates.survival_sd)
        self.fecundity, self.fecundity_sd = self.born.of(rates.fecundity), self.born.of(rates.fecundity_sd)
        self.struck = values.struck_pairs()
        self.multipliers = MultiplierTable(crowding)
        self.counted = rates.counted.ravel().astype(float)
        self.warnings = self.years.mixing.warnings
        self.random_years = rates.noisy or self.years.capacity_varies
        if self.as_ramas:
            self.lows_from, self.lows_before_events = 1.0 + values.setting("risk_from"), False
        self._describe()

    def _describe(self) -> None:
        rates = self.rates
        fate = "independent binomial fates" if self.as_ramas else "multinomial fates"
        chance = f"Poisson births and {fate}" if self.whole else "no demographic noise"
        years = f"{rates.distribution} rates" if rates.variation == "sd" else "a matrix drawn for each step"
        rules = "RAMAS's rules" if self.as_ramas else "Standard rules"
        self.method = f"{rules}: {chance}, with {years if rates.noisy else 'the same rates in every step'}"
        if self.as_ramas and self.whole and len(self.living.rounds) > 1:
            self.notes.append(
                "RAMAS's rules lose individuals from a small stage that has several fates, which raises the risk. "
                "The study “Standard and RAMAS rules” shows by how much."
            )
        if self.as_ramas:
            self.notes.append(f"The lowest point and the fall to the threshold count from step {self.lows_from:g} on.")
        if self.moves.unfelt:
            self.notes.append(f"As in RAMAS, nobody takes the {counted(self.moves.unfelt, 'link')} of 1e-6 or less.")
        if not self.counted.all():
            self.notes.append(
                "Totals omit the stages and patches that are not counted. Extinction needs those gone too."
            )
        if not rates.noisy:
            self.notes.append(
                "No vital rate has an SD. A model without good and bad years usually understates the risk."
            )

    def chunk_size(self, until: float) -> int:
        return int(np.clip(min(CHUNK_COUNTS // max(self.size, 1), CHUNK_DRAWS // max(self.moves.draws, 1)), 1, 1000))

    def work(self, until: float) -> float:
        rates = len(self.living.source) + len(self.born.source)
        return (0.1 * rates * len(self.layout.patches) + 0.05 * self.size + 0.03 * self.moves.draws) * until

    def can_take(self, address: str, factors: Array) -> bool:
        return address in self.takes or address.startswith(STRUCK)

    def total(self, x: Array) -> Array:
        return x @ self.counted

    def counting(self, generator: np.random.Generator) -> np.random.Generator | None:
        if not self.whole:
            return None
        return fates.Rounding(generator.bit_generator) if self.as_ramas else generator

    def at_census(self, x: Array) -> Array:
        if not self.rates.local_threshold.any():
            return x
        return x * self.layout.spread(self.layout.per_patch(x) >= self.rates.local_threshold)

    def begin(self, generator: np.random.Generator, count: int) -> Array:
        return np.tile(self.start, (count, 1))

    def step_around(
        self, x: Array, generator: np.random.Generator, time: int, events: Callable[[Array], Array] | None
    ) -> Array:
        grid = self.layout.grid(x)
        inhabited = np.flatnonzero(self.layout.per_patch(np.ones(len(x)) @ x))
        runs, places = np.nonzero(grid.take(inhabited, axis=2).sum(axis=1))
        patches = inhabited[places]
        variables = runs * self.size + patches + grid.shape[2] * np.arange(grid.shape[1])[:, None]
        cells = _Cells(runs, patches, x.take(variables))
        deviates = self._deviates(generator, len(x), inhabited)
        capacity = self.value(CAPACITY, self.rates.capacity)
        if deviates.capacity is not None:
            capacity = np.maximum(capacity + self.rates.capacity_sd * deviates.capacity, 0)

        survival, fecundity = self._varied(*self._mean_rates(grid, cells, capacity), cells, places, deviates)
        if self.rates.mating != "none":
            fecundity = fecundity * self.rates.mated(cells.counts)
        grown = self._capped(self._grown(cells, survival, fecundity, generator, time), cells, capacity, generator)

        after = np.zeros(x.shape)
        after.put(variables, grown)
        if events:
            after = np.ascontiguousarray(events(after))
        return self._dispersed(after, capacity, generator)

    def _dispersed(self, x: Array, capacity: Array, generator: np.random.Generator) -> Array:
        grid = self.layout.grid(x)
        self.moves.disperse(grid, np.broadcast_to(capacity, (len(x), grid.shape[2])), generator)
        return x

    def _by_density(self, grid: Array, capacity: Array) -> tuple[Array, Array]:
        """The crowd, and the multiplier of contest and scramble. Each is by patch, or [run, patch]."""
        crowd = np.einsum("rsp,sp->rp", grid, self.rates.crowding_weights)
        return crowd, self.multipliers(crowd, capacity)

    def _deviates(self, generator: np.random.Generator, count: int, patches: Array) -> Deviates:
        return self.years.deviates(generator, count, patches)

    def _mean_rates(self, grid: Array, cells: _Cells, capacity: Array) -> tuple[Array, Array]:
        """Survival and fecundity, after density and then catastrophes."""
        survival, fecundity, crowding = cells.each(self.survival), cells.each(self.fecundity), self.crowding
        allee: Array | float = 1.0
        if crowding.acts:
            crowd, multiplier = self._by_density(grid, capacity)
            multiplier = cells.of(multiplier)
            by_allee = cells.of(crowding.allee(crowd)) if self.feels_allee_effect and crowding.has_allee else 1.0
            if crowding.on_fecundity:
                fecundity *= multiplier * by_allee
            if crowding.on_survival:
                survival, allee = survival * multiplier, by_allee
        survival = self.living.consistent(survival) * allee
        if self.factors or self.struck is not None or (self.rates.condition != 1).any():
            survival = self.living.consistent(self._under_spells(survival, self.living, cells))
            fecundity = self._under_spells(fecundity, self.born, cells)
        return survival, fecundity

    def _under_spells(self, values: Array, entries: fates.Entries, cells: _Cells) -> Array:
        values = values * cells.of(self.value(CONDITION, self.rates.condition))
        if self.struck is not None:
            values *= cells.each(self.struck[entries.target, entries.source])
        stages = self.rates.stages
        for entry, (source, target) in enumerate(zip(entries.source, entries.target, strict=True)):
            factors = self.factors.get(f"{STRUCK}{stages[source]}/{stages[target]}")
            if factors is not None:
                values[entry] *= cells.of(factors)
        return values

    def _varied(
        self, survival: Array, fecundity: Array, cells: _Cells, places: Array, deviates: Deviates
    ) -> tuple[Array, Array]:
        """The SDs stay as they were entered, wherever density or a catastrophe has moved the means."""
        if deviates.survival is None or deviates.fecundity is None:
            return survival, fecundity
        rates, years = self.rates, self.years
        of_survival, of_fecundity = deviates.survival[cells.runs, places], deviates.fecundity[cells.runs, places]
        if rates.variation == "years":
            year = years.matrix_at(of_fecundity)
            survival = survival * self.living.of(years.over_mean(rates.survivals)).take(year, axis=1)
            fecundity = fecundity * self.born.of(years.over_mean(rates.fecundities)).take(year, axis=1)
        else:
            survival = varied_survival(survival, cells.each(self.survival_sd), of_survival, rates.distribution)
            fecundity = varied_fecundity(fecundity, cells.each(self.fecundity_sd), of_fecundity, rates.distribution)
        return self.living.consistent(survival), fecundity

    def _grown(
        self, cells: _Cells, survival: Array, fecundity: Array, generator: np.random.Generator, time: int
    ) -> Array:
        """[stage, cell]"""
        counts, living, born = cells.counts, self.living, self.born
        births = born.by_target @ (fecundity * counts[born.source])
        sound = births + counts < (MOST_INDIVIDUALS if self.whole else 1e290)
        if not sound.all():
            patch = quoted(self.layout.patches[cells.patches[np.argwhere(~sound)[0, 1]]])
            raise NumericalError(
                f"in a random run, patch {patch} grew beyond counting by step {time}: "
                "give it density dependence, or shorten the time"
            )
        if not self.whole:
            return births + living.by_target @ (survival * counts[living.source])
        draw = fates.independent_fates if self.as_ramas else fates.multinomial_fates
        after = living.by_target @ draw(generator, counts, survival, living)
        after[born.entered] += generator.poisson(births[born.entered])
        return after

    def _capped(self, counts: Array, cells: _Cells, capacity: Array, generator: np.random.Generator) -> Array:
        """The ceiling cuts only the stages that count towards it."""
        rates, room = self.rates, cells.of(capacity)
        if len(self.crowding.rows):
            counts[:, (room == 0) & cells.of(rates.has("contest") | rates.has("scramble"))] = 0
        weights = cells.each(rates.crowding_weights)
        crowd = (counts * weights).sum(axis=0)
        over = cells.of(rates.has("ceiling")) & (crowd > room)
        if not over.any():
            return counts
        counts = np.where(weights > 0, counts * np.divide(room, crowd, out=np.ones(len(room)), where=over), counts)
        if not self.whole:
            return counts
        return np.rint(counts) if self.as_ramas else fates.rounded_together(generator, counts)


class MeanSampler(StageSampler):
    """The same step for the mean numbers of a very small population. Only the vital rates may stay random."""

    def __init__(self, system: "Stages", *, years: bool, allee: bool) -> None:
        super().__init__(system)
        self.whole, self.moves = False, Moves(self.rates, 0.0, whole=False)
        self.draws_years, self.feels_allee_effect = years, allee
        feels_capacity = system.dispersal.by_density.any() or self.rates.target_capacity.any()
        self._linear_dispersal = None if feels_capacity or self.moves.unfelt else system.dispersed
        self._nobody = np.zeros(len(self.rates.capacity))
        self._uncrowded = self.multipliers(self._nobody, self.rates.capacity)

    def _dispersed(self, x: Array, capacity: Array, generator: np.random.Generator) -> Array:
        return self._linear_dispersal(x) if self._linear_dispersal else super()._dispersed(x, capacity, generator)

    def _by_density(self, grid: Array, capacity: Array) -> tuple[Array, Array]:
        if self.crowding.has_allee or CAPACITY in self.factors or self.given:
            return super()._by_density(grid, capacity)
        return self._nobody, self._uncrowded

    def _deviates(self, generator: np.random.Generator, count: int, patches: Array) -> Deviates:
        if not self.draws_years:
            return Deviates(None, None, None)
        return super()._deviates(generator, count, patches)._replace(capacity=None)

    def at_census(self, x: Array) -> Array:
        return x
