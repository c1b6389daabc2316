"""What every sampler in continuous time does: take runs on from any states and times."""

from abc import abstractmethod
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from skerry.core.arrays import Array
from skerry.core.random_runs.seasons import SeasonalRates
from skerry.core.system.sampler import Batch, Runs, Sampler


class Spells(NamedTuple):
    """The environment that each run is to meet."""

    begins: Array
    """[run, spell], and then infinity."""
    states: Array
    """[run, spell]"""

    @staticmethod
    def single(begins: Array) -> "Spells":
        return Spells(np.column_stack([begins, np.full(len(begins), np.inf)]), np.zeros((len(begins), 1), np.int64))


@dataclass(frozen=True)
class Leg:
    """A part of some runs in which nothing happens but the chain's own events."""

    states: Array
    """[run, variable]"""
    begins: Array
    times: Array
    """[run, time]: when each run is recorded. It ends at its last."""
    horizon: float
    """When the whole runs end."""
    floor: float
    keep: int
    spells: Spells | None = None
    """Only for a sampler from `switching_among`."""

    @staticmethod
    def of(batch: Batch, start: Array) -> "Leg":
        """Whole runs."""
        states, times = np.tile(start, (batch.count, 1)), np.tile(batch.times, (batch.count, 1)).astype(float)
        return Leg(states, np.zeros(batch.count), times, float(batch.times[-1]), float(batch.floor), batch.keep)

    def blank(self) -> Runs:
        count, steps = self.times.shape
        return Runs.blank(count, steps, self.keep, self.states.shape[1])


class ChainSampler(Sampler):
    start: Array
    """The counts at time 0. A fraction is the chance of one more."""
    follows: frozenset[str] = frozenset()
    """The addresses of the rates that it can follow in t, although its system holds them constant."""
    seasons: SeasonalRates | None = None
    absent: Array | None = None
    """The variables in patches that do not exist. Whoever would arrive there is lost."""
    switches = False
    """Whether it offers `switching_among`, so that runs need not stop at each switch of the environment."""

    @abstractmethod
    def advance(self, leg: Leg, seed: np.random.SeedSequence) -> Runs: ...

    def run(self, batch: Batch) -> Runs:
        return self.advance(Leg.of(batch, self.start), batch.seed)

    def begin(self, generator: np.random.Generator, count: int) -> Array:
        return np.floor(self.start) + (generator.random((count, len(self.start))) < self.start % 1)

    def switching_among(self, states: Sequence["ChainSampler"], until: float) -> "ChainSampler":
        """One that follows a leg's `spells`, from a sampler for each state. It holds for runs of this length."""
        raise NotImplementedError

    def without(self, absent: Array) -> "ChainSampler":
        sampler = copy(self)
        sampler.absent = absent
        return sampler

    def through(self, seasons: SeasonalRates) -> Self:
        """A copy in which these formulas replace the system's values."""
        sampler = copy(self)
        sampler.seasons = seasons
        return sampler
