"""What a sampler is asked, and what it gives back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from skerry.core.arrays import Array


@dataclass(frozen=True)
class Batch:
    seed: np.random.SeedSequence
    count: int
    times: Array
    floor: float = 0.0
    """The total at or below which a run counts as quasi-extinct."""
    keep: int = 0
    """How many whole paths to return."""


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
    events: int = 0

    @staticmethod
    def blank(batch: Batch, size: int) -> "Runs":
        count, steps = batch.count, len(batch.times)
        extinct_at, low_at, minimum = np.full((3, count), np.inf)
        paths = np.zeros((min(batch.keep, count), steps, size))
        return Runs(np.zeros((count, steps)), extinct_at, low_at, minimum, np.zeros(size), paths)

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

    @abstractmethod
    def chunk_size(self, until: float) -> int:
        """Runs per chunk. It may depend on the model but never on the workers, since chunks carry the seeds."""

    @abstractmethod
    def run(self, batch: Batch) -> Runs: ...
