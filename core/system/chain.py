"""A model as a Markov chain of single events. Spread and exact answers are computed from this."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from skerry.core.arrays import Array
from skerry.core.numerics.schedule import Schedule


@dataclass(frozen=True)
class EventChain:
    gains: Array
    """For each event, the variable that gains one, or -1."""
    losses: Array
    rates: Callable[[Array, float, int], Array]
    """The rate of each event for a stack of states, at a time, in a state of the environment."""
    limits: Array
    """The largest count of each variable."""
    start: Array
    """The counts at time 0. A fraction is the chance of one more."""
    notes: list[str] = field(default_factory=list)
    period: float | None = None
    """Set if the rates depend on time; infinite if they never repeat."""
    schedule: Schedule | None = None
    environment_start: Array = field(default_factory=lambda: np.ones(1))
    switch_rates: Callable[[Array], Array] | None = None
    """For a stack of totals, the matrices [to, from] of switching rates."""

    def jumps(self) -> Array:
        """The change that each event makes, one row per event."""
        size = len(self.limits)
        matrix = np.zeros((len(self.gains), size + 1))
        every = np.arange(len(self.gains))
        matrix[every, self.gains] += 1
        matrix[every, self.losses] -= 1
        return matrix[:, :size]
