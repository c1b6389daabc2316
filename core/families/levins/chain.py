"""The Levins model patch by patch, as a Markov chain. This is our extension of the papers."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.errors import InputError
from skerry.core.families.common.occupancy import Start
from skerry.core.numerics.randomness import compiled, seed_words, uniform
from skerry.core.random_runs.sampling import StepSampler
from skerry.core.system.sampler import Batch, Runs, Sampler


class PatchChain(Sampler):
    method = "Exact simulation of colonizations and extinctions, patch by patch"

    def __init__(self, start: Start, colonizes: Matrix, extinction: Array) -> None:
        self.start, self.extinction, self.notes = start.chances, extinction, start.notes
        by_source = sparse.csc_array(colonizes)
        self.links = by_source.indptr.astype(np.int64), by_source.indices.astype(np.int32), by_source.data

    def chunk_size(self, until: float) -> int:
        return int(np.clip(2e7 / (1 + self.extinction.sum() * until * len(self.start)), 1, 500))

    def run(self, batch: Batch) -> Runs:
        runs = Runs.blank(batch, len(self.start))
        runs.events = _simulate(
            seed_words(batch.seed),
            jobs.current().stop,
            batch.times,
            float(batch.floor),
            self.start,
            self.extinction,
            *self.links,
            runs.totals,
            runs.extinct_at,
            runs.low_at,
            runs.minimum,
            runs.occupied,
            runs.paths,
        )
        jobs.check()
        return runs


@compiled
def _simulate(
    seed: Array, stop: Array, times: Array, floor: float, start: Array, extinction: Array, first: Array, target: Array,
    strength: Array, totals: Array, extinct_at: Array, low_at: Array, minimum: Array, occupied: Array, paths: Array,
) -> int:  # fmt: skip
    a, b, c, d = seed[0], seed[1], seed[2], seed[3]
    size, events = len(start), 0
    state, pressure, cumulative = np.zeros(size), np.zeros(size), np.zeros(size)
    for run in range(len(totals)):
        pressure[:] = 0
        for patch in range(size):
            u, a, b, c, d = uniform(a, b, c, d)
            state[patch] = u < start[patch]
            for link in range(first[patch], first[patch + 1]):
                pressure[target[link]] += state[patch] * strength[link]
        total, now, written = state.sum(), 0.0, 0
        while not stop[0]:
            minimum[run] = min(minimum[run], total)
            if total <= floor:
                low_at[run] = min(low_at[run], now)
            rate = 0.0
            if total == 0:
                extinct_at[run] = now
            else:
                for patch in range(size):
                    rate += extinction[patch] if state[patch] else max(pressure[patch], 0.0)
                    cumulative[patch] = rate
            u, a, b, c, d = uniform(a, b, c, d)
            now = now - math.log(1 - u) / rate if rate > 0 else math.inf
            while written < len(times) and times[written] < now:
                totals[run, written] = total
                if run < len(paths):
                    for patch in range(size):
                        paths[run, written, patch] = state[patch]
                written += 1
            if written == len(times):
                break
            u, a, b, c, d = uniform(a, b, c, d)
            patch = 0
            while patch < size - 1 and cumulative[patch] <= u * rate:
                patch += 1
            change = 1 - 2 * state[patch]
            state[patch] += change
            total += change
            events += 1
            for link in range(first[patch], first[patch + 1]):
                pressure[target[link]] += change * strength[link]
        for patch in range(size):
            occupied[patch] += state[patch]
    return events


class PatchSteps(StepSampler):
    method = "Colonizations and extinctions drawn in each step, with the rates as their chances"

    def __init__(self, start: Start, turnover: Callable[[Array], tuple[Array, Array]]) -> None:
        self.start, self.turnover, self.size, self.notes = start.chances, turnover, len(start.chances), start.notes

    def begin(self, generator: np.random.Generator, count: int) -> Array:
        return (generator.random((count, self.size)) < self.start).astype(float)

    def step(self, x: Array, generator: np.random.Generator, time: int) -> Array:
        change = np.add(*self.turnover(x))
        if (change > 1).any():
            raise InputError(f"at t = {time} a rate is {change.max():.4g}, which is no chance: use continuous time")
        return np.where(generator.random(x.shape) < change, 1 - x, x)
