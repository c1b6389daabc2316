"""Prepares the exact simulation: whole counts, true bounds on the rates, and the lists of individuals."""

from collections.abc import Iterator

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError, NumericalError, quoted
from skerry.core.families.birth_death.channels import channels_of
from skerry.core.families.birth_death.environment import Switching
from skerry.core.families.birth_death.flat_rates import flatten
from skerry.core.families.birth_death.kernel import Lists, Work, simulate
from skerry.core.families.birth_death.rates import Rates
from skerry.core.formula.program import STACK_SIZE
from skerry.core.numerics.randomness import seed_words
from skerry.core.numerics.schedule import interiors
from skerry.core.solving.timing import schedule_of
from skerry.core.system.chain import EventChain
from skerry.core.system.sampler import Batch, Runs, Sampler

MOST_SPELLS = 2000  # recorded for shading a plot


class ExactSampler(Sampler):
    method = "Exact simulation of every birth, death and move, by thinning against true bounds on the rates"

    def __init__(self, names: tuple[str, ...], states: list[Rates], switching: Switching, events: EventChain) -> None:
        self.names, self.states, self.switching = names, states, switching
        self.start, self.shares, self.notes = events.start, events.environment_start, events.notes
        self.flat = flatten(states, switching)
        room = float(states[0].capacity.sum())
        jobs.require_memory(
            4 * room * jobs.current().workers, f"a list of {room:,.0f} individuals", "lower the capacities"
        )
        self.varying = any(rates.own_crowding or any(profile.groups for profile in rates.profiles) for rates in states)
        self.channels = channels_of(None if self.varying or len(states) > 1 else states[0])
        profiles = (profile for rates in states for profile in rates.profiles[:5])
        self.schedule = schedule_of(profiles, states[0].period, states[0].capacity)
        self._lists: dict[float, Lists] = {}

    def lists(self, until: float) -> Lists:
        span = self.flat.period or until
        if span not in self._lists:
            parts = 4 if len(self.names) < 200 else 1
            self._lists[span] = self._arrange(
                self.schedule.cells(span, parts) if self.schedule else np.array([0, span])
            )
        return self._lists[span]

    def _batches(self, rates: Rates, edges: Array) -> Iterator[Array]:
        """`_bounds` for a few cells at a time, to spare memory."""
        begins, ends = interiors(edges)
        batch = max(1, 20_000 // max(rates.size, 1))
        for first in range(0, len(begins), batch):
            yield self._bounds(rates, (begins[first : first + batch], ends[first : first + batch]))

    def _bounds(self, rates: Rates, times: tuple[Array, Array]) -> Array:
        """The bound [cell, token]: per individual in each patch, then immigration to each patch."""
        pieces = 64 if rates.size < 200 else 8
        dense = any("n" in profile.variables for profile in rates.profiles)
        counts = (1 + np.linspace(0, 1, pieces + 1 if dense else 2)[:, None] * (rates.capacity - 1))[:, None, :]
        with np.errstate(all="ignore"):
            birth, death, emigration, immigration, crowding = (
                np.maximum(profile.bounds((counts[:-1], counts[1:]), times)[1], 0) for profile in rates.profiles[:5]
            )
            each = birth * np.where(rates.plain_crowding, 1, crowding) + death + emigration
        bounds = np.hstack([each.max(axis=0), immigration.max(axis=0) * rates.capacity]) * (1 + 1e-12)
        for token in rows_where(~np.isfinite(bounds).all(axis=0)):
            name = quoted(self.names[token % rates.size])
            raise InputError(f"patch {name}: a rate has no upper bound that we can find; wrap it in min(…, limit)")
        return bounds

    def _arrange(self, edges: Array) -> Lists:
        highest = [[batch.max(axis=0) for batch in self._batches(rates, edges)] for rates in self.states]
        bounds = np.max(highest, axis=1)
        size = len(self.names)
        room = np.concatenate([self.states[0].capacity, np.ones(size)])
        with np.errstate(divide="ignore", invalid="ignore"):
            octave = np.where(bounds > 0, np.floor(np.log2(bounds.max(axis=1, keepdims=True) / bounds)), 5000)
        listed = (bounds > 0) | (np.arange(2 * size) < size)
        list_of = np.full(bounds.shape, -1, np.int32)
        for state in range(len(bounds)):
            list_of[state, listed[state]] = np.unique(octave[state, listed[state]], return_inverse=True)[1]
        used = list_of.max(axis=1).astype(np.int64) + 1
        bound, begin = (
            np.zeros((len(bounds), len(edges) - 1, used.max())),
            np.zeros((len(bounds), used.max()), np.int64),
        )
        for state, members in enumerate(listed):
            cells = (cell for batch in self._batches(self.states[state], edges) for cell in batch)
            for of_lists, of_tokens in zip(bound[state], cells, strict=True):
                np.maximum.at(of_lists, list_of[state, members], of_tokens[members])
            begin[state, 1:] = np.cumsum(np.bincount(list_of[state, members], room[members], used.max()) + 1)[:-1]
        first, shares = self.flat.first_link, self.flat.share
        before = np.cumsum(shares, axis=1) - shares
        below = before - before[:, np.repeat(first[:-1], np.diff(first))]
        places = int(room.sum() + used.max())
        return Lists(
            list_of, bound, edges, begin, used, places, self.switching.bounds, np.ascontiguousarray(below), self.varying
        )

    def chunk_size(self, until: float) -> int:
        lists = self.lists(until)
        mean_bound = lists.bound.max(axis=(0, 2)) @ np.diff(lists.edges) / (lists.edges[-1] or 1)
        trials = until * self.states[0].capacity.sum() * mean_bound / 2
        return int(np.clip(3e6 / (1 + trials), 1, 1000))

    def run(self, batch: Batch) -> Runs:
        runs = Runs.blank(batch.count, len(batch.times), batch.keep, len(self.names))
        spells, fault = np.full((MOST_SPELLS if batch.keep else 0, 2), -1.0), np.full(2, -1.0)
        lists = self.lists(float(batch.times[-1]))
        pool, length = np.empty(lists.room, np.int32), np.zeros(lists.bound.shape[-1], np.int64)
        work = Work(pool, length, np.zeros(len(self.names)), np.zeros(STACK_SIZE), seed_words(batch.seed), fault)
        runs.events = simulate(
            jobs.current().stop, self.flat, lists, self.channels, work, self.start, self.shares, batch.times,
            float(batch.floor), runs.totals, runs.extinct_at, runs.low_at, runs.minimum, runs.occupied, runs.paths,
            spells,
        )  # fmt: skip
        jobs.check()
        if fault[0] >= 0:
            raise NumericalError(
                f"at t = {fault[1]:.6g}, a rate of patch {quoted(self.names[int(fault[0])])} is negative or undefined"
            )
        if len(self.states) > 1:
            runs.spells = tuple(
                (time, self.switching.names[int(state)]) for time, state in spells.tolist() if state >= 0
            )
            if len(runs.spells) == MOST_SPELLS:
                runs.spells = ()  # too many to shade
        return runs
