"""Prepares the exact simulation: whole counts, true bounds on the rates, and the lists of individuals."""

from collections.abc import Iterator, Sequence
from copy import copy

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError, NumericalError, quoted
from skerry.core.families.birth_death.channels import Channels, channels_of, joined_channels, no_channels
from skerry.core.families.birth_death.flat_rates import BIRTH, CAPACITY, DEATH, flatten, joined_rates
from skerry.core.families.birth_death.kernel import Lists, Work, joined_lists, simulate
from skerry.core.families.birth_death.rates import Rates
from skerry.core.formula.program import STACK_SIZE
from skerry.core.numerics.randomness import seed_words
from skerry.core.numerics.schedule import interiors
from skerry.core.random_runs.chains import ChainSampler, Leg, Spells
from skerry.core.solving.timing import schedule_of
from skerry.core.system.sampler import Runs

_COLUMNS = {"patches/birth": BIRTH, "patches/death": DEATH, "patches/capacity": CAPACITY}


class ExactSampler(ChainSampler):
    method = "Exact simulation of every birth, death and move, by thinning against true bounds on the rates"
    takes = frozenset(_COLUMNS)
    switches = True

    def __init__(self, rates: Rates, room: Array, start: Array, notes: list[str], present: Array) -> None:
        """`room` is the whole capacity of `rates`, or 0. Migrants to a patch that is not `present` are lost."""
        self.rates, self.room, self.start, self.notes, self.present = rates, room, start, notes, present
        self.names, self.flat = rates.values.project.patches.ids, flatten(rates, room, present)
        most = float(room.sum())
        jobs.require_memory(
            4 * most * jobs.current().workers, f"a list of {most:,.0f} individuals", "lower the capacities"
        )
        self.varying = rates.own_crowding or any(profile.groups for profile in rates.profiles)
        self.schedule = schedule_of(rates.profiles[:5], rates.period, rates.capacity)
        self._lists: dict[float, Lists] = {}
        self._channels: dict[float, Channels] = {}

    def without(self, absent: Array) -> "ExactSampler":
        return ExactSampler(self.rates, self.room, self.start, self.notes, ~absent)

    def switching_among(self, states: Sequence[ChainSampler], until: float) -> "ExactSampler":
        own, span = [each for each in states if isinstance(each, ExactSampler)], self.flat.period or until
        joined = copy(self)
        joined.flat, joined.room = joined_rates([each.flat for each in own]), np.max([each.room for each in own], 0)
        joined._lists = {span: joined_lists([each.lists(until) for each in own])}
        joined._channels = {span: joined_channels([each.channels(until) for each in own])}
        return joined

    def can_take(self, address: str, factors: Array) -> bool:
        """The lists and the bounds hold only up to the usual capacity."""
        return address in self.takes and (_COLUMNS[address] != CAPACITY or bool((factors <= 1).all()))

    def confined(self, x: Array) -> Array:
        return np.minimum(x, np.floor(self.room * self.factor("patches/capacity") + 0.5))

    def lists(self, until: float) -> Lists:
        span = self.flat.period or until
        if span not in self._lists:
            parts = 4 if len(self.names) < 200 else 1
            self._lists[span] = self._arrange(
                self.schedule.cells(span, parts) if self.schedule else np.array([0, span])
            )
        return self._lists[span]

    def channels(self, until: float) -> Channels:
        span = self.flat.period or until
        if span not in self._channels:
            usable = self.present.all() and self.room.all() and span > 0
            self._channels[span] = channels_of(self.rates, span) if usable else no_channels(len(self.names))
        return self._channels[span]

    def _batches(self, edges: Array) -> Iterator[Array]:
        """`_bounds` for a few cells at a time, to spare memory."""
        begins, ends = interiors(edges)
        batch = max(1, 20_000 // max(self.rates.size, 1))
        for first in range(0, len(begins), batch):
            yield self._bounds((begins[first : first + batch], ends[first : first + batch]))

    def _bounds(self, times: tuple[Array, Array]) -> Array:
        """The bound [cell, token]: per individual in each patch, then immigration to each patch."""
        rates = self.rates
        pieces = 64 if rates.size < 200 else 8
        dense = any("n" in profile.variables for profile in rates.profiles)
        counts = (1 + np.linspace(0, 1, pieces + 1 if dense else 2)[:, None] * (rates.capacity - 1))[:, None, :]
        with np.errstate(all="ignore"):
            birth, death, emigration, immigration, crowding = (
                np.maximum(profile.bounds((counts[:-1], counts[1:]), times)[1], 0) for profile in rates.profiles[:5]
            )
            each = birth * np.where(rates.plain_crowding, 1, crowding) + death + emigration
        bounds = np.hstack([each.max(axis=0), immigration.max(axis=0) * rates.capacity * self.present]) * (1 + 1e-12)
        unbounded = rows_where(~np.isfinite(bounds).all(axis=0))
        if unbounded:
            name = quoted(self.names[unbounded[0] % rates.size])
            raise InputError(f"patch {name}: a rate has no upper bound that we can find; wrap it in min(…, limit)")
        return bounds

    def _arrange(self, edges: Array) -> Lists:
        bounds, size = np.max([batch.max(axis=0) for batch in self._batches(edges)], axis=0), len(self.names)
        room = np.concatenate([self.rates.capacity, np.ones(size)])
        with np.errstate(divide="ignore", invalid="ignore"):
            octave = np.where(bounds > 0, np.floor(np.log2(bounds.max() / bounds)), 5000)
        listed = (bounds > 0) | (np.arange(2 * size) < size)
        list_of = np.full(bounds.shape, -1, np.int32)
        list_of[listed] = np.unique(octave[listed], return_inverse=True)[1]
        bound = np.zeros((len(edges) - 1, list_of.max() + 1))
        cells = (cell for batch in self._batches(edges) for cell in batch)
        for of_lists, of_tokens in zip(bound, cells, strict=True):
            np.maximum.at(of_lists, list_of[listed], of_tokens[listed])
        places = np.tile(np.bincount(list_of[listed], room[listed]).astype(np.int64) + 1, 2)
        first, shares = self.flat.first_link, self.flat.share
        before = np.cumsum(shares) - shares
        below = before - before[np.repeat(first[:-1], np.diff(first))]
        return Lists(list_of, bound, edges, np.cumsum(places) - places, int(places.sum()) // 2, below, self.varying)

    def _trials(self, until: float) -> float:
        """In a run through a landscape that is half full."""
        lists = self.lists(until)
        mean_bound = lists.bound.max(axis=1) @ np.diff(lists.edges) / (lists.edges[-1] or 1)
        return float(until * self.rates.capacity.sum() * mean_bound / 2)

    def chunk_size(self, until: float) -> int:
        return int(np.clip(3e6 / (1 + self._trials(until)), 1, 1000))

    def work(self, until: float) -> float:
        return 0.04 * self._trials(until) + len(self.names)

    def advance(self, leg: Leg, seed: np.random.SeedSequence) -> Runs:
        runs, lists, numbers = leg.blank(), self.lists(leg.horizon), self.flat.patch
        factors = np.ones((len(leg.states) if self.factors else 0, *numbers.shape))
        for address, factor in self.factors.items():
            factors[..., _COLUMNS[address]] = factor
        pool, fault = np.empty(lists.room * (2 if self.factors else 1), np.int32), np.full(2, -1.0)
        work = Work(
            pool, np.zeros_like(lists.begin), np.zeros(len(lists.begin)), lists.list_of.copy(), numbers.copy(),
            np.ones(numbers.shape), np.zeros(len(numbers)), np.zeros(STACK_SIZE), seed_words(seed), fault,
        )  # fmt: skip
        channels, spells = self.channels(leg.horizon), leg.spells or Spells.single(leg.begins)
        runs.events = simulate(
            jobs.current().stop, self.flat, lists, channels, work, factors, leg.states, spells, leg.times,
            leg.floor, runs.totals, runs.extinct_at, runs.low_at, runs.minimum, runs.occupied, runs.paths,
        )  # fmt: skip
        jobs.check()
        if fault[0] >= 0:
            name = quoted(self.names[int(fault[0]) % len(self.names)])
            raise NumericalError(f"at t = {fault[1]:.6g}, a rate of patch {name} is negative or undefined")
        return runs
