"""What a sampler is asked, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from types import MappingProxyType
from typing import Self, TypeAlias

import numpy as np

from skerry.core.arrays import Array
from skerry.core.solving.answers import Strike

Factors: TypeAlias = Mapping[str, Array]
"""What catastrophes multiply values by: [run, patch] for each address, such as "patches/capacity"."""


@dataclass(frozen=True)
class Batch:
    seed: np.random.SeedSequence
    count: int
    times: Array
    floor: float = 0.0
    """The total at or below which a run counts as quasi-extinct."""
    keep: int = 0
    """How many whole paths to return."""
    first: int | None = None
    """The number of its first run among all from the seed's entropy. A numbered run always meets the same weather."""


@dataclass
class Runs:
    """A summary of some runs, whose size does not grow with steps × patches."""

    totals: Array
    """[run, time]"""
    extinct_at: Array
    """When each run first had nobody left; infinite if never."""
    low_at: Array
    minimum: Array
    occupied: Array
    """For each state variable, the number of runs in which it ends above zero."""
    paths: Array
    """[kept run, time, variable]"""
    spells: tuple[tuple[float, str], ...] = ()
    """The environment during the first run."""
    strikes: tuple[Strike, ...] = ()
    """The catastrophes of the first run. A spell that outlasts it has no end."""
    events: int = 0
    restocked: int = 0
    """How many runs had died out when a planned release refilled them."""
    alive: Array | None = None
    """[run, variable]: which end above zero. Needed only where a patch has several variables."""

    @staticmethod
    def blank(count: int, steps: int, keep: int, size: int) -> "Runs":
        extinct_at, low_at, minimum = np.full((3, count), np.inf)
        paths = np.zeros((min(keep, count), steps, size))
        return Runs(np.zeros((count, steps)), extinct_at, low_at, minimum, np.zeros(size), paths)

    def end_with(self, x: Array) -> None:
        self.alive = x > 0
        self.occupied = self.alive.sum(axis=0)

    def observe(self, totals: Array, time: Array | float, floor: float) -> None:
        np.minimum(self.minimum, totals, out=self.minimum)
        np.minimum(self.extinct_at, np.where(totals <= 0, time, np.inf), out=self.extinct_at)
        np.minimum(self.low_at, np.where(totals <= floor, time, np.inf), out=self.low_at)


class Sampler(ABC):
    """Must be picklable, so that it can be sent to other machines."""

    notes: list[str]
    warnings: tuple[str, ...] = ()
    """Reasons to doubt these runs, beyond those that apply to the whole project."""
    method: str
    holds_gil = False
    factors: Factors = MappingProxyType({})
    takes: frozenset[str] = frozenset()
    """The addresses whose `factor` it honours. For others a system is built for each pattern of strikes: slowly."""

    @abstractmethod
    def chunk_size(self, until: float) -> int:
        """Runs per chunk. It may depend on the model but never on the workers, since chunks carry the seeds."""

    @abstractmethod
    def run(self, batch: Batch) -> Runs: ...

    def remarks(self, until: float) -> tuple[list[str], list[str]]:
        """All the notes and warnings for runs of this length."""
        return list(self.notes), list(self.warnings)

    def can_take(self, address: str, factors: Array) -> bool:
        return address in self.takes

    def under(self, factors: Factors) -> Self:
        """A copy for runs that lie under catastrophes."""
        sampler = copy(self)
        sampler.factors = factors
        return sampler

    def factor(self, address: str) -> Array | float:
        return self.factors.get(address, 1.0)

    def confined(self, x: Array) -> Array:
        """Whole counts, without those for whom there is no room."""
        return x
