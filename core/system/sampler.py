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
class Shifts:
    """How each run's own settings depart from the system's. By the setting's name, each array is [run, 1]."""

    factors: Mapping[str, Array]
    offsets: Mapping[str, Array]

    def applied(self, name: str, own: float) -> Array | float:
        return own * self.factors.get(name, 1.0) + self.offsets.get(name, 0.0)

    def among(self, runs: Array) -> "Shifts":
        factors = {name: values[runs] for name, values in self.factors.items()}
        return Shifts(factors, {name: values[runs] for name, values in self.offsets.items()})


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
    refills_until: float = np.inf
    """A planned release after this time does not undo an extinction."""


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
        self.observe_extinction(totals, time)
        self.observe_lows(totals, time, floor)

    def observe_extinction(self, everyone: Array, time: Array | float) -> None:
        np.minimum(self.extinct_at, np.where(everyone <= 0, time, np.inf), out=self.extinct_at)

    def observe_lows(self, totals: Array, time: Array | float, floor: float) -> None:
        np.minimum(self.minimum, totals, out=self.minimum)
        np.minimum(self.low_at, np.where(totals <= floor, time, np.inf), out=self.low_at)


class Sampler(ABC):
    """Must be picklable, so that it can be sent to other machines."""

    notes: list[str]
    warnings: tuple[str, ...] = ()
    """Reasons to doubt these runs, beyond those that apply to the whole project."""
    method: str
    holds_gil = False
    random_years = False
    """Whether the runs meet good and bad years or catastrophes, beside the luck of individuals."""
    factors: Factors = MappingProxyType({})
    takes: frozenset[str] = frozenset()
    """The addresses whose `factor` it honours. For others a system is built for each pattern of strikes: slowly."""
    given: Factors = MappingProxyType({})
    reads: frozenset[str] = frozenset()
    """The addresses of patch fields whose `value` it honours, so that their trends need no system for each step."""
    shifts: Shifts | None = None
    varies: frozenset[str] = frozenset()
    """The settings whose `shifts` it honours, so that every run of a chunk can have its own draw of them."""
    lows_from = 0.0
    """The first time that counts for a run's minimum, and for its fall to the floor."""
    lows_before_events = True
    """Whether the numbers just before the events of a date count too."""

    @abstractmethod
    def chunk_size(self, until: float) -> int:
        """Runs per chunk. It may depend on the model but never on the workers, since chunks carry the seeds."""

    @abstractmethod
    def work(self, until: float) -> float:
        """Roughly the microseconds that one run takes on an ordinary core.

        It is worked out from the model and never timed, so that a project gets the same number of runs everywhere.
        """

    def overhead(self, until: float) -> float:
        """Roughly the microseconds that a chunk takes beside its runs' own `work`."""
        return 0.0

    @abstractmethod
    def run(self, batch: Batch) -> Runs: ...

    def remarks(self, until: float, refills_until: float = np.inf) -> tuple[list[str], list[str]]:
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

    def reading(self, given: Factors) -> Self:
        """A copy with these values, by patch or as [run, patch], in place of its system's."""
        sampler = copy(self)
        sampler.given = given
        return sampler

    def value(self, address: str, own: Array) -> Array:
        return self.given.get(address, own) * self.factor(address)

    def shifted(self, shifts: Shifts) -> Self:
        """A copy for so many runs, each with its own settings."""
        sampler = copy(self)
        sampler.shifts = shifts
        return sampler

    def total(self, x: Array) -> Array:
        """Those in each run who count."""
        return x.sum(axis=1)

    def observe(self, runs: Runs, x: Array, time: float, batch: Batch) -> Array:
        """Note extinctions and lows, and give the totals. A run is extinct only when the uncounted are gone too."""
        totals = self.total(x)
        everyone = totals if totals.all() else x.sum(axis=1)
        runs.observe_extinction(everyone, time)
        if time >= min(self.lows_from, batch.times[-1]):
            runs.observe_lows(totals, time, batch.floor)
        return totals

    def counting(self, generator: np.random.Generator) -> np.random.Generator | None:
        """What decides how many individuals an event or a strike takes. With None it is their mean."""
        return generator

    def at_census(self, x: Array) -> Array:
        """The states as a step leaves them, once its events are over."""
        return x

    def confined(self, x: Array) -> Array:
        """Whole counts, without those for whom there is no room."""
        return x
