"""What only some systems can do. A family mixes a capability in, and an analysis asks for it with `of`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar, Self, cast

from skerry.core.arrays import Array
from skerry.core.errors import InputError
from skerry.core.project.address import Address
from skerry.core.project.project import Project
from skerry.core.solving.answers import Theorem, Trajectory
from skerry.core.system.chain import EventChain
from skerry.core.system.spelling import Speller
from skerry.core.system.system import System


class Capability:
    lacking: ClassVar[str] = "cannot do this"
    """What the user is told about a model without it."""

    @classmethod
    def of(cls, system: System) -> Self | None:
        return cast(Self, system) if system.offers(cls) else None

    @classmethod
    def required(cls, system: System) -> Self:
        found = cls.of(system)
        if found is None:
            changing = "" if system.autonomous else ", as it changes with time,"
            raise InputError(f"this {system.family.name} model{changing} {cls.lacking}")
        return found


class Spelled(Capability, ABC):
    """For XPPAUT, certificates and compiled period maps."""

    lacking = "cannot be written out as formulas"

    @abstractmethod
    def spell(self, out: Speller) -> list[str]:
        """The rule as one formula for each variable."""


class Dispersing(Capability, ABC):
    """A map whose step is growth and then dispersal, so that events can come between the two."""

    lacking = "has no moment between growth and dispersal"

    @abstractmethod
    def grown(self, x: Array, t: float = 0.0) -> Array: ...

    @abstractmethod
    def dispersed(self, x: Array, t: float = 0.0) -> Array: ...


class Chained(Capability, ABC):
    """For the spread, exact risks and Gillespie's method."""

    lacking = "is not a chain of single events: simulate it instead"

    @abstractmethod
    def event_chain(self) -> EventChain: ...


class MatrixThreshold(Capability, ABC):
    """The threshold value is the leading eigenvalue of `perron`, and removing a patch removes its rows."""

    @abstractmethod
    def elasticities(self) -> Array:
        """For each variable, the relative change in the threshold value per relative change in its own rate."""


class Capped(Capability, ABC):
    """The rule has corners at ceilings, which continuation cannot follow."""

    @abstractmethod
    def full(self, x: Array) -> Array:
        """Which variables are held at their ceiling."""


class Variants(Capability, ABC):
    """A shortcut for orbit diagrams."""

    @abstractmethod
    def variants(self, parameters: Mapping[str, Array]) -> Callable[[Array], Array]:
        """The map for many values of the parameters at once, one row each."""


class NewPatch(Capability, ABC):
    """A shortcut for placing a patch."""

    @abstractmethod
    def threshold_with_patch(self, distances: Array, area: float) -> Array | None:
        """The threshold value with one more patch, for each row of distances to the others; None if it cannot tell."""


class Divisible(Capability, ABC):
    """A shortcut for taking patches from a large landscape in turn."""

    @abstractmethod
    def part(self, project: Project, kept: Array) -> System:
        """The model of `project`, which has only the `kept` patches. It starts from what this one has worked out."""


class Varying(Capability, ABC):
    """The rule changes with time."""

    @property
    @abstractmethod
    def scope(self) -> str:
        """Which state of the landscape the verdict describes; empty if there is only one."""

    @abstractmethod
    def mean_residual(self, x: Array) -> Array:
        """For a stack of states, averaged over the seasons and the states of the environment."""

    @abstractmethod
    def periodic_orbit(self) -> Array | None:
        """The states through one cycle of the seasons that a large population ends on, if there is such an orbit."""

    @abstractmethod
    def beside(self, run: Trajectory) -> Trajectory:
        """The deterministic orbit through the same environment as a random run."""


class Concave(Capability):
    """Growth per head never rises with numbers, so no population outgrows the linear model of a rare one."""


class Retunable(Capability, ABC):
    """A shortcut for the seasons of a flow, which would otherwise be built anew for each time that a solver asks."""

    retunes: ClassVar[tuple[str, ...]]
    """The names of the fields."""

    @abstractmethod
    def retuned(self, values: Mapping[Address, Array]) -> System:
        """A copy whose rule, Jacobian and events have these values."""


class ReadsTime(Capability, ABC):
    """The family evaluates its rates at t itself, and has its own theory of seasons and environments.

    `states` holds one system of the family for each state of the environment, and `shares` the time spent in each.
    """

    @abstractmethod
    def rare_entries(self, times: Array) -> tuple[Array, Array, Array]:
        """Of the Jacobian at zero, without immigration: the rows, the columns, and the values [time, entry]."""

    @abstractmethod
    def rare_change(self, x: Array, t: float) -> Array:
        """The product of that matrix with a stack of states."""

    @abstractmethod
    def changing_theorem(self, whole: System, states: list[System], shares: Array, feedback: bool) -> Theorem:
        """`feedback` says that switching depends on the population."""

    @abstractmethod
    def bound_notes(self, states: list[System], shares: Array, leaving: Array) -> list[str]:
        """On bounds of the Lyapunov exponent, given the rate of leaving each state."""
