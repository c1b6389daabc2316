"""The plain results that a system gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import listed
from skerry.core.tables import Table, apart

Stability: TypeAlias = Literal["stable", "neutral", "unstable"]
Wipeout: TypeAlias = Literal["never", "sometimes", "always"]
"""From how many starts events take everybody, although a small population grows."""


@dataclass(frozen=True)
class Threshold:
    """The number that says whether a small population grows, and the value it has to exceed."""

    value: float
    critical: float
    label: str
    unit: str = ""
    error: float = 0.0
    """The numerical error, or the standard error if `sampled`."""
    sampled: bool = False
    from_worst_start: float | None = None
    """Where the start matters, `value` is that of the best one tried. This is the worst that occupies every patch."""

    @property
    def needs_a_good_start(self) -> bool:
        """Whether a small population grows from some starts, and shrinks from others that occupy every patch."""
        return self.side > 0 and self.from_worst_start is not None and self.from_worst_start < self.critical

    @property
    def side(self) -> int:
        """1 above the critical value, -1 below it, and 0 when the two cannot be told apart."""
        if self.value == -np.inf:
            return -1
        doubt = max(self.error * (2 if self.sampled else 1), 1e-12 * max(abs(self.value), abs(self.critical)))
        if abs(self.value - self.critical) <= doubt:
            return 0
        return 1 if self.value > self.critical else -1

    def __str__(self) -> str:
        has_spread = self.sampled and self.error > 1e-9  # the chance may all lie in patches that do not decide it
        value = f"{self.value:.4g} ± {self.error:.2g}" if has_spread else apart(self.value, self.critical)
        value = value.replace("-inf", "−∞")
        if not self.side and not self.sampled:
            return f"{self.label} = {self.critical:.6g} {self.unit}".strip()
        return f"{self.label} = {value} {'<≈>'[self.side + 1]} {apart(self.critical, self.value)} {self.unit}".strip()


@dataclass(frozen=True)
class Assumption:
    text: str
    holds: bool | None
    """None if bounds could neither prove nor refute it."""
    broken_by: str = ""
    """Where it fails, or where it could not be settled."""

    @property
    def sentence(self) -> str:
        if self.holds is None:
            return f"{self.text}: unknown for {self.broken_by}" if self.broken_by else f"{self.text}: unknown"
        return f"{self.text}: fails for {self.broken_by}" if self.broken_by else self.text

    @staticmethod
    def unless(text: str, culprits: list[str], unsettled: Sequence[str] = ()) -> "Assumption":
        if unsettled and not culprits:
            return Assumption(text, None, listed(list(unsettled)))
        return Assumption(text, not culprits, listed(culprits))


@dataclass(frozen=True)
class Theorem:
    statement: str
    assumptions: tuple[Assumption, ...] = ()

    @property
    def applies(self) -> bool:
        return all(assumption.holds for assumption in self.assumptions)


@dataclass(frozen=True)
class Equilibrium:
    state: Array
    stability: Stability
    eigenvalues: Array = field(default_factory=lambda: np.zeros(0))
    """Leading first. Empty for a large system."""

    @property
    def lasts(self) -> bool:
        return bool(self.state.any()) and self.stability != "unstable"


@dataclass(frozen=True)
class Equilibria:
    points: list[Equilibrium]
    method: str
    partial: bool = False


@dataclass(frozen=True)
class Fate:
    """A way to last."""

    kind: Literal["equilibrium", "orbit", "unbounded"]
    """An orbit keeps moving, or rests on a switch in a formula."""
    level: Array
    """The equilibrium, or the mean over time; infinite where growth is unbounded."""


@dataclass(frozen=True)
class Levels:
    """For each variable when it is there alone. An Allee effect may leave only a narrow range in which it grows."""

    best: Array
    """Where growth per head is highest."""
    turning: Array
    """The highest level at which it turns between growing and shrinking; `best` if it never does."""


@dataclass(frozen=True)
class Findings:
    """What a family has to say beyond the verdict."""

    notes: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    """A word for each patch, such as "full" or "sink"."""


@dataclass(frozen=True)
class Strike:
    time: float
    catastrophe: int
    """Its index in the project."""
    rows: tuple[int, ...]
    """Of the patches that it hits."""
    until: float
    """When its spell ends; `time` if it has none."""


@dataclass(frozen=True)
class Trajectory:
    times: Array
    states: Array
    failure: str = ""
    """Why it ends early, if it does."""
    spells: tuple[tuple[float, str], ...] = ()
    """The environment's states, each with the time at which it began."""
    strikes: tuple[Strike, ...] = ()
