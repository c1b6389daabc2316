"""The Levins model patch by patch, as a Markov chain. This is our extension of the papers."""

from collections.abc import Callable

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.caching import Recent
from skerry.core.errors import InputError
from skerry.core.families.common.occupancy import Start
from skerry.core.families.levins.kernel import OFFER, Pace, Sources, room_for, simulate
from skerry.core.formula.program import Assembler
from skerry.core.numerics.randomness import seed_words
from skerry.core.random_runs.chains import ChainSampler, Leg
from skerry.core.random_runs.sampling import LEAST_AREA, StepSampler
from skerry.core.system.sampler import Runs, Shifts

RATES = ("settings/colonization", "settings/extinction")
"""In the order of the state that they act on: an empty patch, and an occupied one."""
EXPONENTS = ("extinction_exponent", "emigration_exponent", "immigration_exponent")


class PatchChain(ChainSampler):
    method = "Exact simulation of colonizations and extinctions, patch by patch"
    follows = frozenset(RATES)
    takes = frozenset({"patches/area", *RATES})
    varies = frozenset({"colonization", "extinction", *EXPONENTS})

    def __init__(
        self, start: Start, sources: Sources, openness: Array, fragility: Array, rates: tuple[float, float],
        exponents: list[float], area: Array,
    ) -> None:  # fmt: skip
        """At `rates` of 1 a patch is colonized at `openness` times its pressure, and dies out at its `fragility`.

        The area's exponents are ex, em and im.
        """
        self.start, self.notes, self.sources = start.chances, start.notes, sources
        self.openness, self.fragility, self.rates, self.exponents = openness, fragility, rates, exponents
        self.area = area
        self._for_all_runs = Recent[tuple[object, bytes | None], tuple[Pace, Array, Array]](2)

    def chunk_size(self, until: float) -> int:
        extinction = self._pace().bounds[:, 1].mean() * self.fragility
        return int(np.clip(2e7 / (1 + extinction.sum() * until * min(len(self.start), OFFER)), 1, 500))

    def work(self, until: float) -> float:
        """Each patch is taken to turn over as fast as it would with half of the others occupied."""
        colonization, extinction = self._pace().bounds.mean(axis=0)
        gains, losses = colonization * self.openness * self.sources.into.sums / 2, extinction * self.fragility
        events = (2 * gains * losses / np.maximum(gains + losses, 1e-300)).sum() * until
        return float(0.2 * events + len(self.start))

    def _pace(self) -> Pace:
        seasons, assembler, entries = self.seasons, Assembler(), np.full(2, -1, np.int64)
        rates = np.array(self.rates, float)
        if seasons is None:
            return Pace(np.zeros(2), 0.0, rates[None].copy(), rates, entries, assembler.program())
        bounds = np.tile(rates, (len(seasons.cells.edges) - 1, 1))
        for address, profile in seasons.profiles.items():
            column = RATES.index(address)
            bounds[:, column], entries[column] = seasons.cells.bounds[address][:, 0], assembler.add(profile)[0]
        return Pace(seasons.cells.edges, seasons.period, bounds, bounds.max(axis=0), entries, assembler.program())

    def _weights(self, count: int) -> Array:
        """As `simulate` takes them."""
        factor, shifts = np.maximum(self.factor("patches/area"), LEAST_AREA), self.shifts or Shifts({}, {})

        def power_of_area(index: int) -> Array:
            """With a run's own areas and exponent, as a multiple of the system's."""
            usual = self.exponents[index]
            own = shifts.applied(EXPONENTS[index], usual)
            return factor**own * self.area ** (own - usual)

        weights = np.empty((count if self.factors or self.shifts else 1, 3, len(self.start)))
        sends, receives, dies = weights.transpose(1, 0, 2)
        sends[:] = power_of_area(1)
        most_sent = sends.max(axis=1, keepdims=True)
        sends /= most_sent
        receives[:] = most_sent * self.openness * power_of_area(2) * self.factor(RATES[0])
        dies[:] = self.fragility / power_of_area(0) * self.factor(RATES[1])
        if self.shifts:
            receives *= shifts.applied("colonization", self.rates[0]) / (self.rates[0] or 1)
            dies *= shifts.applied("extinction", self.rates[1]) / (self.rates[1] or 1)
        if self.absent is not None:
            receives[:, self.absent] = 0
        return weights

    def _prepared(self, count: int) -> tuple[Pace, Array, Array]:
        """The pace, the weights and the waits, as `simulate` takes them."""
        pace, weights = self._pace(), self._weights(count)
        with np.errstate(divide="ignore", over="ignore"):
            waits = 1 / (np.stack([weights[:, 1] * self.sources.into.sums, weights[:, 2]], axis=-1) * pace.peaks)
        return pace, weights, waits

    def advance(self, leg: Leg, seed: np.random.SeedSequence) -> Runs:
        runs, count = leg.blank(), len(leg.states)
        if self.factors or self.shifts:
            pace, weights, waits = self._prepared(count)
        else:  # a changing model asks for thousands of short legs
            key = (self.seasons, None if self.absent is None else self.absent.tobytes())
            pace, weights, waits = self._for_all_runs.get(key, lambda: self._prepared(1))
        lows, counts = np.full((count, 3), np.inf), np.zeros((count, 3), np.int64)
        simulate(
            jobs.current().stop, leg.states, leg.begins, leg.times, leg.floor, pace, weights, waits, self.sources,
            room_for(len(self.start), seed_words(seed)), runs.totals, lows, counts, runs.occupied, runs.paths,
        )  # fmt: skip
        jobs.check()
        runs.minimum, runs.low_at, runs.extinct_at = lows.T.copy()
        runs.events = int(counts[:, 2].sum())
        return runs


class PatchSteps(StepSampler):
    method = "Colonizations and extinctions drawn in each step, with the rates as their chances"
    takes = frozenset({"patches/area"})

    def __init__(self, start: Start, turnover: Callable[[Array, Array | float], tuple[Array, Array]]) -> None:
        self.start, self.turnover, self.size, self.notes = start.chances, turnover, len(start.chances), start.notes

    def begin(self, generator: np.random.Generator, count: int) -> Array:
        return (generator.random((count, self.size)) < self.start).astype(float)

    def step(self, x: Array, generator: np.random.Generator, time: int) -> Array:
        change = np.add(*self.turnover(x, np.maximum(self.factor("patches/area"), LEAST_AREA)))
        if (change > 1).any():
            raise InputError(f"at t = {time} a rate is {change.max():.4g}, which is no chance: use continuous time")
        return np.where(generator.random(x.shape) < change, 1 - x, x)
