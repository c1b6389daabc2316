"""Random runs of life stages, under the standard rules or those of RAMAS Metapop.

Only the cells are computed: the pairs of a run and a patch that hold anybody. Arrays of rates are [cell, entry].
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import NumericalError, counted, quoted
from skerry.core.families.stages import fates
from skerry.core.families.stages.crowding import MultiplierTable
from skerry.core.families.stages.moves import Moves
from skerry.core.families.stages.weather import Deviates, Years, varied_fecundity, varied_survival
from skerry.core.random_runs.sampling import DispersingSampler, whole_counts
from skerry.core.system.values import STRUCK

if TYPE_CHECKING:
    from skerry.core.families.stages.system import Stages

CAPACITY, CONDITION = "patches/capacity", "patches/condition"
MOST_INDIVIDUALS = 1e18  # NumPy draws 64-bit counts
CHUNK_COUNTS, CHUNK_DRAWS = 150_000, 500_000  # the states of a chunk, and its draws of movers in a step


class _Cells(NamedTuple):
    runs: Array
    patches: Array
    counts: Array
    """[cell, stage]"""

    def of(self, values: Array) -> Array:
        """From values by patch, or [run, patch]."""
        return values[self.patches] if values.ndim == 1 else values[self.runs, self.patches]


class StageSampler(DispersingSampler):
    takes, reads = frozenset({CAPACITY, CONDITION}), frozenset({CAPACITY})

    def __init__(self, system: "Stages") -> None:
        rates, crowding = system.rates, system.crowding
        values, self.layout, self.size = system.values, system.layout, system.size
        self.rates, self.crowding, self.notes = rates, crowding, []
        self.as_ramas, self.whole = rates.rules == "ramas", values.setting("demographic_noise")
        self.start = whole_counts(system.names, system.initial, "start", self.notes) if self.whole else system.initial
        self.years, self.moves = Years(system), Moves(rates, values.setting("dispersal_cv"), whole=self.whole)
        self.living, self.born = fates.Entries(rates.survivals), fates.Entries(rates.fecundities)
        self.survival, self.survival_sd = self.living.of(rates.survival), self.living.of(rates.survival_sd)
        self.fecundity, self.fecundity_sd = self.born.of(rates.fecundity), self.born.of(rates.fecundity_sd)
        self.struck = values.struck_pairs()
        self.multipliers = MultiplierTable(crowding)
        self.counted = rates.counted.ravel().astype(float)
        self.warnings = self.years.mixing.warnings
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
            self.notes.append("The vital rates have no good and bad years, so the risk is probably understated.")

    def chunk_size(self, until: float) -> int:
        return int(np.clip(min(CHUNK_COUNTS // max(self.size, 1), CHUNK_DRAWS // max(self.moves.draws, 1)), 1, 1000))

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
        occupied = grid.sum(axis=1) > 0
        inhabited = np.flatnonzero(occupied.any(axis=0))
        runs, places = np.nonzero(occupied[:, inhabited])
        cells = _Cells(runs, inhabited[places], grid[runs, :, inhabited[places]])
        deviates = self.years.deviates(generator, len(x), inhabited)
        capacity = self.value(CAPACITY, self.rates.capacity)
        if deviates.capacity is not None:
            capacity = np.maximum(capacity + self.rates.capacity_sd * deviates.capacity, 0)
        capacity = np.broadcast_to(capacity, occupied.shape)

        survival, fecundity = self._varied(*self._mean_rates(grid, cells, capacity), cells, places, deviates)
        if self.rates.mating != "none":
            fecundity = fecundity * self.rates.mated(cells.counts.T)[:, None]
        grown = self._capped(self._grown(cells, survival, fecundity, generator, time), cells, capacity, generator)

        after = np.zeros(x.shape)
        self.layout.grid(after)[cells.runs, :, cells.patches] = grown
        if events:
            after = np.ascontiguousarray(events(after))
        self.moves.disperse(self.layout.grid(after), capacity, generator)
        return after

    def _mean_rates(self, grid: Array, cells: _Cells, capacity: Array) -> tuple[Array, Array]:
        """Survival and fecundity, after density and then catastrophes."""
        survival, fecundity, crowding = self.survival[cells.patches], self.fecundity[cells.patches], self.crowding
        if crowding.acts:
            crowd = np.einsum("rsp,sp->rp", grid, self.rates.crowding_weights)
            multiplier, allee = (
                cells.of(each)[:, None] for each in (self.multipliers(crowd, capacity), crowding.allee(crowd))
            )
            if crowding.on_fecundity:
                fecundity = fecundity * multiplier * allee
            if crowding.on_survival:
                survival = self.living.consistent(survival * multiplier) * allee
        survival = self.living.consistent(survival)
        survival = self.living.consistent(self._under_spells(survival, self.living, cells))
        return survival, self._under_spells(fecundity, self.born, cells)

    def _under_spells(self, values: Array, entries: fates.Entries, cells: _Cells) -> Array:
        values = values * cells.of(self.value(CONDITION, self.rates.condition))[:, None]
        if self.struck is not None:
            values *= self.struck[entries.target, entries.source].T[cells.patches]
        stages = self.rates.stages
        for entry, (source, target) in enumerate(zip(entries.source, entries.target, strict=True)):
            factors = self.factors.get(f"{STRUCK}{stages[source]}/{stages[target]}")
            if factors is not None:
                values[:, entry] *= cells.of(factors)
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
            survival = survival * self.living.of(years.over_mean(rates.survivals))[year]
            fecundity = fecundity * self.born.of(years.over_mean(rates.fecundities))[year]
        else:
            law = rates.distribution
            survival = varied_survival(survival, self.survival_sd[cells.patches], of_survival[:, None], law)
            fecundity = varied_fecundity(fecundity, self.fecundity_sd[cells.patches], of_fecundity[:, None], law)
        return self.living.consistent(survival), fecundity

    def _grown(
        self, cells: _Cells, survival: Array, fecundity: Array, generator: np.random.Generator, time: int
    ) -> Array:
        """[cell, stage]"""
        counts, living, born = cells.counts, self.living, self.born
        births = (fecundity * counts[:, born.source]) @ born.by_target
        sound = births + counts < (MOST_INDIVIDUALS if self.whole else 1e290)
        if not sound.all():
            patch = quoted(self.layout.patches[cells.patches[np.argwhere(~sound)[0, 0]]])
            raise NumericalError(
                f"in a random run, patch {patch} grew beyond counting by step {time}: "
                "give it density dependence, or shorten the time"
            )
        if not self.whole:
            return births + (survival * counts[:, living.source]) @ living.by_target
        draw = fates.independent_fates if self.as_ramas else fates.multinomial_fates
        after, young = draw(generator, counts, survival, living) @ living.by_target, np.unique(born.target)
        after[:, young] += generator.poisson(births[:, young])
        return after

    def _capped(self, counts: Array, cells: _Cells, capacity: Array, generator: np.random.Generator) -> Array:
        """The ceiling cuts only the stages that count towards it."""
        rates, room = self.rates, cells.of(capacity)
        weights = rates.crowding_weights.T[cells.patches]
        crowd = np.einsum("cs,cs->c", counts, weights)
        over = np.flatnonzero(cells.of(rates.has("ceiling")) & (crowd > room))
        cut = counts[over] * np.where(weights[over] > 0, (room[over] / crowd[over])[:, None], 1.0)
        if self.whole:
            cut = np.rint(cut) if self.as_ramas else fates.rounded_together(generator, cut)
        counts[over] = cut
        counts[(room == 0) & cells.of(rates.has("contest") | rates.has("scramble"))] = 0
        return counts
