"""Extinction risk from many random runs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.drawn_values import UncertainSampler, uncertain_slots
from skerry.core.analysis.patch_courses import ChunkTally, PatchCourses, PatchTally
from skerry.core.analysis.simulate import output_times
from skerry.core.arrays import Array
from skerry.core.errors import InputError
from skerry.core.parallel import run_chunks
from skerry.core.system.sampler import Batch, Runs, Sampler
from skerry.core.system.system import System
from skerry.core.tables import shown

FAN_RUNS = 10_000
"""Quantiles against time come from this many runs at most, so that memory stays bounded."""
QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)


def wilson_interval(successes: Any, trials: float | Array) -> tuple[Any, Any]:
    """The 95% interval of a proportion, which stays honest at 0 and at 1."""
    z = 1.959963984540054
    centre, half = successes + z**2 / 2, z * np.sqrt(successes * (trials - successes) / trials + z**2 / 4)
    low, high = (centre - half) / (trials + z**2), (centre + half) / (trials + z**2)
    return np.where(successes == 0, 0.0, low), np.where(successes == trials, 1.0, high)


def horizon_of(system: System) -> float:
    """The project's horizon, in whole steps if the model has them."""
    return float(math.ceil(system.project.horizon)) if system.discrete else system.project.horizon


def level_of(system: System, otherwise: float = 0.0) -> float:
    """The project's own quasi-extinction level, if it sets one."""
    return otherwise if system.project.too_few is None else system.project.too_few


def floor_of(system: System, given: float | None) -> float:
    """The level for a study that always shows one: as given, or the project's, or a tenth of the start."""
    start = system.total(system.initial) + system.layout.pooled(system.initial).sum()  # as the runs count it
    return level_of(system, math.floor(0.1 * start)) if given is None else given


def loss_text(level: float | None) -> str:
    return f"falling to {shown(level)} or fewer" if level else "extinction"


@dataclass(frozen=True)
class _Chunk:
    sampler: Sampler
    times: Array
    floor: float
    seed: int
    tally: PatchTally | None
    refills_until: float

    def __call__(self, task: tuple[int, int, int]) -> tuple[Runs, ChunkTally | None]:
        number, first, count = task
        seed, keep = np.random.SeedSequence(self.seed, spawn_key=(number,)), count if self.tally else 0
        runs = self.sampler.run(Batch(seed, count, self.times, self.floor, keep, first, self.refills_until))
        if self.tally is None:
            return runs, None
        return replace(runs, paths=runs.paths[:0].copy()), self.tally.of(runs.paths, first)


class Risk:
    """The runs so far. It fills in as `fill` is iterated."""

    def __init__(
        self,
        system: System,
        until: float,
        replicates: int,
        seed: int,
        floor: float = 0.0,
        *,
        uncertain: bool = False,
        by_patch: bool = False,
        refills_until: float = np.inf,
    ) -> None:
        """With `uncertain`, the runs draw the fitted values from their uncertainty.

        With `by_patch` it also follows each patch through time, which changes no run.
        A release after `refills_until` does not undo an extinction.
        """
        if replicates < 1 or seed < 0 or floor < 0 or not system.project.patches:
            raise InputError("a risk needs a patch and a replicate, and neither seed nor threshold may be negative")
        jobs.require_memory(60.0 * replicates, f"{replicates:,} replicates", "ask for fewer")
        self.system, self.replicates, self.seed, self.floor = system, replicates, seed, floor
        self.times, self.uncertain = output_times(system, until, 101), uncertain
        self.sampler = UncertainSampler(system) if uncertain else system.sampler()
        self.chunk = self.sampler.chunk_size(float(self.times[-1]))
        self.notes, self.warnings = self.sampler.remarks(float(self.times[-1]))
        self.refills_until = refills_until
        self.done = self.events = self.restocked = 0
        self._ends = np.empty((4, replicates))
        self._fan = np.empty((len(self.times), min(replicates, FAN_RUNS)))
        self._sum, self._occupied = np.zeros(len(self.times)), np.zeros(system.size)
        self._inhabited = np.zeros(len(system.project.patches))
        self.courses = PatchCourses(system, len(self.times)) if by_patch else None

    @property
    def proviso(self) -> str:
        """Ends a statement of the risk. The error of a fit can matter far more than the luck of the runs."""
        return ", if the fitted values are exact" if not self.uncertain and uncertain_slots(self.system.project) else ""

    def fill(self) -> Iterator[float]:
        """Run the replicates, yielding the share done after each chunk."""
        size, layout = self.chunk, self.system.layout
        tasks = [
            (number, at, min(size, self.replicates - at)) for number, at in enumerate(range(0, self.replicates, size))
        ]
        tally = self.courses.tally if self.courses else None
        work = _Chunk(self.sampler, self.times, self.floor, self.seed, tally, self.refills_until)
        for runs, tallied in run_chunks(work, tasks, holds_gil=self.sampler.holds_gil):
            if self.courses and tallied:
                self.courses.add(tallied)
            span = slice(self.done, self.done + len(runs.totals))
            self._ends[:, span] = runs.extinct_at, runs.low_at, runs.minimum, runs.totals[:, -1]
            self._fan[:, span] = runs.totals.T[:, : self._fan[:, span].shape[1]]
            self._sum += runs.totals.sum(axis=0)
            self._occupied += runs.occupied
            self._inhabited += runs.occupied if runs.alive is None else (layout.per_patch(runs.alive) > 0).sum(axis=0)
            self.restocked += runs.restocked
            self.done, self.events = span.stop, self.events + runs.events
            yield self.done / self.replicates

    def complete(self) -> "Risk":
        for _ in self.fill():
            pass
        return self

    @property
    def extinction_times(self) -> Array:
        """Infinite for a run that lasted."""
        return self._ends[0, : self.done]

    @property
    def lost(self) -> Array:
        """Whether each run fell to the floor; or, without one, died out."""
        return np.isfinite(self._ends[int(self.floor > 0), : self.done])

    @property
    def minima(self) -> Array:
        return self._ends[2, : self.done]

    @property
    def final_totals(self) -> Array:
        return self._ends[3, : self.done]

    @property
    def totals(self) -> Array:
        """[run, time], of the first `FAN_RUNS` runs."""
        return self._fan[:, : self.done].T

    def independent_runs(self, values: Array) -> float:
        """How many independent runs these are worth, as an estimate of the mean of `values`.

        Runs that share a draw of the parameters resemble each other (Kish's design effect).
        If `values` are all alike, as when no run died out, the lowest points show how much the runs of a draw do.
        """
        draws = self.done // self.chunk
        if not (isinstance(self.sampler, UncertainSampler) and self.sampler.chunks_share_a_draw):
            return self.done
        if not values.var():
            values = np.log1p(self.minima)
        if draws < 2 or not values.var():
            return max(draws, 1)
        means = values[: draws * self.chunk].reshape(draws, -1).mean(axis=1)
        return float(np.clip(draws * values.var() / max(means.var(ddof=1), 1e-300), draws, self.done))

    @property
    def probability(self) -> float:
        return float(np.isfinite(self.extinction_times).mean())

    def curve(self, *, quasi: bool = False) -> tuple[Array, Array, Array]:
        """The probability of having died out, or fallen to the floor, by each time; and its interval."""
        moments = self._ends[int(quasi), : self.done]
        shares = np.searchsorted(np.sort(moments), self.times, side="right") / self.done
        worth = self.independent_runs(np.isfinite(moments))
        return shares, *wilson_interval(shares * worth, worth)

    def fan(self) -> Array:
        ordered = np.sort(self._fan[:, : self.done], axis=1)
        return ordered[:, np.ceil(np.array(QUANTILES) * ordered.shape[1]).astype(int) - 1].T

    @property
    def mean(self) -> Array:
        return self._sum / self.done

    @property
    def occupancy(self) -> Array:
        """For each state variable, the share of runs in which it ends above zero."""
        return self._occupied / self.done

    @property
    def patch_occupancy(self) -> Array:
        """For each patch, the share of runs in which it ends with anybody in it."""
        return self._inhabited / self.done
