"""The Levins model patch by patch, as a Markov chain. This is our extension of the papers."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.errors import InputError
from skerry.core.families.common.occupancy import Start
from skerry.core.formula.program import STACK_SIZE, Assembler, execute
from skerry.core.numerics.cells import cell_at
from skerry.core.numerics.randomness import compiled, seed_words, uniform
from skerry.core.random_runs.chains import ChainSampler, Leg
from skerry.core.random_runs.sampling import LEAST_AREA, StepSampler
from skerry.core.system.sampler import Runs

RATES = ("settings/colonization", "settings/extinction")
"""In the order of the state that they act on: an empty patch, and an occupied one."""


class _Pace(NamedTuple):
    """The two rates through time."""

    edges: Array
    period: float
    bounds: Array
    """[cell, rate]"""
    entries: Array
    """Where each rate starts in `program`; -1 if it is constant, and so equals its bound."""
    program: Array


class PatchChain(ChainSampler):
    method = "Exact simulation of colonizations and extinctions, patch by patch"
    follows = frozenset(RATES)
    takes = frozenset({"patches/area", *RATES})

    def __init__(
        self, start: Start, colonizes: Matrix, fragility: Array, rates: tuple[float, float], exponents: list[float]
    ) -> None:
        """`colonizes` and `fragility` hold at `rates` of 1. The area's exponents are ex, em and im."""
        self.start, self.notes, self.fragility = start.chances, start.notes, fragility
        self.rates, self.exponents = rates, exponents
        by_source = sparse.csc_array(colonizes)
        self.links = by_source.indptr.astype(np.int64), by_source.indices.astype(np.int32), by_source.data

    def chunk_size(self, until: float) -> int:
        extinction = self._pace().bounds[:, 1].mean() * self.fragility
        return int(np.clip(2e7 / (1 + extinction.sum() * until * len(self.start)), 1, 500))

    def _pace(self) -> _Pace:
        seasons, assembler, entries = self.seasons, Assembler(), np.full(2, -1, np.int64)
        if seasons is None:
            return _Pace(np.zeros(2), 0.0, np.array([self.rates], float), entries, assembler.program())
        bounds = np.tile(np.array(self.rates, float), (len(seasons.cells.edges) - 1, 1))
        for address, profile in seasons.profiles.items():
            column = RATES.index(address)
            bounds[:, column], entries[column] = seasons.cells.bounds[address][:, 0], assembler.add(profile)[0]
        return _Pace(seasons.cells.edges, seasons.period, bounds, entries, assembler.program())

    def _weights(self, count: int) -> Array:
        """[run, (sends, receives, dies out), patch]"""
        (ex, em, im), area = self.exponents, np.maximum(self.factor("patches/area"), LEAST_AREA)
        weights = np.empty((count if self.factors else 1, 3, len(self.start)))
        weights[:, 0], weights[:, 1] = area**em, area**im * self.factor(RATES[0])
        weights[:, 2] = self.fragility * area**-ex * self.factor(RATES[1])
        if self.absent is not None:
            weights[:, 1, self.absent] = 0
        return weights

    def advance(self, leg: Leg, seed: np.random.SeedSequence) -> Runs:
        runs = leg.blank()
        runs.events = _simulate(
            seed_words(seed), jobs.current().stop, leg.states, leg.begins, leg.times, leg.floor, self._pace(),
            self._weights(len(leg.states)), *self.links, runs.totals, runs.extinct_at, runs.low_at, runs.minimum,
            runs.occupied, runs.paths,
        )  # fmt: skip
        jobs.check()
        return runs


@compiled
def _simulate(
    seed: Array, stop: Array, starts: Array, begins: Array, times: Array, floor: float, pace: _Pace, weights: Array,
    first: Array, target: Array, strength: Array, totals: Array, extinct_at: Array, low_at: Array, minimum: Array,
    occupied: Array, paths: Array,
) -> int:  # fmt: skip
    a, b, c, d = seed[0], seed[1], seed[2], seed[3]
    size, steps, events, stack = starts.shape[1], times.shape[1], 0, np.zeros(STACK_SIZE)
    state, pressure, cumulative = np.zeros(size), np.zeros(size), np.zeros(size)
    for run in range(len(totals)):
        own = weights[run % len(weights)]
        sends, receives, dies = own[0], own[1], own[2]
        pressure[:] = 0
        for patch in range(size):
            u, a, b, c, d = uniform(a, b, c, d)
            state[patch] = u < starts[run, patch]
            if state[patch]:
                for link in range(first[patch], first[patch + 1]):
                    pressure[target[link]] += sends[patch] * strength[link]
        total, now, written = state.sum(), begins[run], 0
        while not stop[0]:
            minimum[run] = min(minimum[run], total)
            if total <= floor:
                low_at[run] = min(low_at[run], now)
            cell, cell_end = cell_at(pace.edges, pace.period, now)
            rate, colonization, extinction = 0.0, pace.bounds[cell, 0], pace.bounds[cell, 1]
            if total == 0:
                extinct_at[run], cell_end = now, math.inf
            else:
                for patch in range(size):
                    if state[patch]:
                        rate += extinction * dies[patch]
                    else:
                        rate += colonization * receives[patch] * max(pressure[patch], 0.0)
                    cumulative[patch] = rate
            u, a, b, c, d = uniform(a, b, c, d)
            now = min(now - math.log(1 - u) / rate if rate > 0 else math.inf, cell_end)
            while written < steps and times[run, written] < now:
                totals[run, written] = total
                if run < len(paths):
                    for patch in range(size):
                        paths[run, written, patch] = state[patch]
                written += 1
            if written == steps:
                break
            if now == cell_end:
                continue
            u, a, b, c, d = uniform(a, b, c, d)
            patch = 0
            while patch < size - 1 and cumulative[patch] <= u * rate:
                patch += 1
            kind = int(state[patch])
            if pace.entries[kind] >= 0:  # thinning
                phase = now % pace.period if pace.period else now
                u, a, b, c, d = uniform(a, b, c, d)
                if u * pace.bounds[cell, kind] >= execute(pace.program, pace.entries[kind], stack, 0.0, phase):
                    continue
            change = 1 - 2 * state[patch]
            state[patch] += change
            total += change
            events += 1
            sent = change * sends[patch]
            for link in range(first[patch], first[patch + 1]):
                pressure[target[link]] += sent * strength[link]
        for patch in range(size):
            occupied[patch] += state[patch]
    return events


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
