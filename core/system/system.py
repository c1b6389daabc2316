"""The small interface that every analysis is written against."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix, rows_where
from skerry.core.caching import cached_property
from skerry.core.errors import InputError, NumericalError, quoted
from skerry.core.numerics import matrices
from skerry.core.numerics.integrate import FULL_JACOBIAN_LIMIT, PRECISE, integrate
from skerry.core.numerics.perron import Perron
from skerry.core.numerics.schedule import Schedule
from skerry.core.project.project import Project
from skerry.core.solving import search
from skerry.core.solving.answers import Assumption, Equilibria, Findings, Theorem, Threshold, Trajectory
from skerry.core.solving.fates import Fate
from skerry.core.solving.span import span_of
from skerry.core.solving.starts import Levels, levels_of
from skerry.core.system.chain import EventChain
from skerry.core.system.family import Family
from skerry.core.system.sampler import Sampler
from skerry.core.system.spelling import Speller
from skerry.core.system.values import Values

SEARCHING = 1e-6  # the solver's relative tolerance while it follows many starts
STACK_PATIENCE = 30_000  # evaluations, after which the starts are followed one by one


class System(ABC):
    """A project's model, ready to compute. It never changes, so threads may share it.

    The constructor only checks values. A state is the last axis of an array; `rule` also takes a stack of them.
    """

    discrete: bool = False
    autonomous: bool = True
    """False with seasons or a random environment."""
    monotone: bool = False
    """Whether a larger start always stays larger, so that the orbit from the top finds the largest equilibrium."""
    smooth: bool = True
    """False if the rule has corners, which continuation cannot follow."""
    switched: bool = False
    """Whether a flow has switches in n, as narrow ramps."""
    immigration: bool = False
    ranks_by_matrix: bool = True
    """Whether the threshold value is the leading eigenvalue of `perron`, one row per patch."""
    ranks_by_threshold: bool = True
    """False if the threshold value says little about the landscape, so that patches are ranked by the total."""
    fast_diagonal: Callable[[Array, float], Array] | None = None
    """The Jacobian's diagonal, from a family whose fast rates all lie there."""

    initial: Array
    upper: Array
    """What a state variable can never exceed; may be infinite."""

    def __init__(self, project: Project, family: Family) -> None:
        self.project, self.family = project, family
        self.values = Values(project, family)
        self.values.check_keys()
        self.names: tuple[str, ...] = project.patches.ids
        self.patch_of = np.arange(len(self.names))
        """The patch of each state variable, or -1 for one in a common pool."""

    # What every family supplies.

    @abstractmethod
    def rule(self, x: Array, t: float = 0.0) -> Array:
        """The next state of a map, or the derivative of a flow."""

    @abstractmethod
    def jacobian(self, x: Array, t: float = 0.0) -> Matrix: ...

    @abstractmethod
    def find_threshold(self) -> Threshold: ...

    @abstractmethod
    def theorem(self) -> Theorem:
        """The theorem that bears on this side of the threshold, with its assumptions checked."""

    @abstractmethod
    def sampler(self) -> Sampler:
        """The random version of the model."""

    @abstractmethod
    def spell(self, out: Speller) -> list[str]:
        """The rule as one formula for each state variable, for export."""

    # What a family replaces when it knows better.

    def find_equilibria(self) -> Equilibria:
        return search.find_equilibria(self)

    def findings(self) -> Findings:
        return Findings()

    def event_chain(self) -> EventChain:
        raise InputError(f"the {self.family.name} model is not a chain of single events: simulate it instead")

    def connections(self) -> Matrix:
        """A matrix whose entry [i, j] is not zero if anything can ever flow from j to i."""
        return self.perron.matrix

    def survives_somehow(self) -> bool:
        """Whether there is a start that lasts. Asked only below the threshold."""
        if "fates" not in self.__dict__:  # the first that is found will do
            if next(search.fates(self), None) is not None:
                return True
            self.fates = []
        return bool(self.fates) or search.has_stable_equilibrium(self)

    def switch_levels(self) -> Array:
        """[k, variable]: where a formula jumps, padded with NaN. Newton's method cannot find these from afar."""
        return np.zeros((0, self.size))

    def possible(self, x: Array) -> Array:
        """The states, cut down to what the landscape can hold."""
        return np.minimum(x, self.upper)

    def full(self, x: Array) -> Array:
        """Which patches are held at a ceiling."""
        return np.zeros(self.size, bool)

    def elasticities(self) -> Array:
        """The relative change in the threshold value per relative change in each patch's own rate."""
        return self.perron.contributions * self.perron.matrix.diagonal() / (abs(self.perron.value) or np.nan)

    def threshold_with_patch(self, distances: Array, area: float) -> Array | None:
        """The threshold value with one more patch, for each row of distances to the others, if there is a shortcut."""
        return None

    def variants(self, parameters: Mapping[str, Array]) -> Callable[[Array], Array] | None:
        """The map for many parameter values at once, one row each, if the family can do that."""
        return None

    @cached_property
    def perron(self) -> Perron:
        return Perron(self.jacobian(np.zeros(self.size)))

    @cached_property
    def extent(self) -> Array:
        """A finite box that holds every attractor: where to search and what to draw."""
        return self.upper

    @cached_property
    def usual_span(self) -> float:
        """A span of time in which the rates have their effect, known without following an orbit."""
        return 50.0

    def path(self, times: Array, start: Array, seed: int = 0, tolerance: float = PRECISE) -> Trajectory:
        """The orbit from `start`. For a map, `times` are whole steps."""
        if self.discrete:
            return self._iterate(times, start)
        return self.checked(times, self.flow(self.rule, self.jacobian, times, start, tolerance))

    def advance(self, x: Array, times: Array, tolerance: float = SEARCHING) -> Iterator[Array]:
        """A stack of states at each time after the first; for a map, at each step. A row that fails becomes NaN."""
        if self.discrete:
            for step in range(len(times) - 1):
                if not step % 64:
                    jobs.check()
                yield (x := self.rule(x))
            return
        # Each start that meets a switch would hold up all the others.
        stackable = len(x) > 1 and self.size <= FULL_JACOBIAN_LIMIT and not self.switched
        together = self.paths(times, x, tolerance) if stackable else None
        if together is None:
            together = np.stack([self._path_or_nan(times, start, tolerance, len(x)) for start in x], axis=1)
        yield from np.clip(together[1:], 0, self.upper)

    def paths(self, times: Array, starts: Array, tolerance: float) -> Array | None:
        """The orbits of a flow as [time, start, variable]; None if they cannot be followed together."""
        try:
            return self.flow(self.rule, self.jacobian, times, starts, tolerance)
        except NumericalError:
            return None

    def periodic_orbit(self) -> Array | None:
        """The states through one cycle of the seasons that a large population ends on, if there is such an orbit."""
        return None

    def beside(self, run: Trajectory) -> Trajectory:
        """The deterministic orbit to compare with a random run: through the same environment, if there is one."""
        return self.path(run.times, self.initial)

    def fullness(self, x: Array) -> Array:
        """How full each patch is, from 0 to 1."""
        return x / np.where(self.extent > 0, self.extent, 1)

    def per_patch(self, x: Array) -> Array:
        return x

    # The same for all.

    @property
    def size(self) -> int:
        return len(self.names)

    @cached_property
    def threshold(self) -> Threshold:
        return self.find_threshold()

    @cached_property
    def equilibria(self) -> Equilibria:
        return self.find_equilibria()

    @cached_property
    def horizon(self) -> float:
        """A span of time that suits a first plot."""
        return span_of(self)

    @cached_property
    def levels(self) -> Levels:
        return levels_of(self)

    @cached_property
    def fates(self) -> list[Fate]:
        """Every way to last that a search finds."""
        return list(search.fates(self)) if self.size and not search.surely_dies(self) else []

    @cached_property
    def largest(self) -> Array:
        """The equilibrium with the largest total. If there is none above zero, the level of what lasts regardless."""
        top = max((point.state for point in self.equilibria.points), key=self.total, default=np.zeros(self.size))
        return top if top.any() else self.lasting_level()

    def lasting_level(self) -> Array:
        """The largest long-run mean that a search finds: infinite where growth is unbounded."""
        return max((fate.level for fate in self.fates), key=self.total, default=np.zeros(self.size))

    def total(self, x: Array) -> Array:
        return self.per_patch(x).sum(axis=-1)

    def residual(self, x: Array) -> Array:
        """Zero at an equilibrium."""
        return self.rule(x) - x if self.discrete else self.rule(x)

    def residual_jacobian(self, x: Array) -> Matrix:
        return matrices.scaled(self.jacobian(x), diagonal=-1.0) if self.discrete else self.jacobian(x)

    def named(self, mask: Array) -> list[str]:
        return [self.project.patches.ids[row] for row in rows_where(mask)]

    def all_connected(self) -> Assumption:
        groups = self.perron.roots
        apart = np.ones(len(self.project.patches), bool)
        apart[max((root.rows for root in groups), key=len, default=np.zeros(0, int))] = False
        return Assumption.unless("Every patch can reach every other", self.named(apart))

    def flow(
        self,
        rate: Callable[[Array, float], Array],
        jacobian: Callable[[Array, float], Matrix],
        times: Array,
        start: Array,
        tolerance: float,
        schedule: Schedule | None = None,
    ) -> Array:
        """`start` may be a stack of states."""
        scale = np.clip(1e-3 * self.extent, 1e-12, 1.0)
        if start.ndim > 1:
            return _flow_of_stack(rate, start, times, scale, schedule, tolerance)
        return integrate(
            rate,
            start,
            times,
            scale=scale,
            jacobian=jacobian,
            diagonal=self.fast_diagonal,
            schedule=schedule,
            tolerance=tolerance,
            switched=self.switched,
        )

    def checked(self, times: Array, states: Array) -> Trajectory:
        """The orbit up to the first state that is impossible, with the reason."""
        slack = 1e-12 if self.discrete else 1e-5 * self.extent
        with np.errstate(invalid="ignore"):
            bad = ~((states >= -slack) & (states <= self.upper + slack) & np.isfinite(states))
        bad[0] = False
        if not bad.any():
            states[1:] = np.clip(states[1:], 0, self.upper)
            return Trajectory(times, states)
        step, row = np.argwhere(bad)[0]
        return Trajectory(times[:step], states[:step], self.blame(states[step - 1], states[step], row, times[step]))

    def blame(self, before: Array, after: Array, row: int, time: float) -> str:
        """Why variable `row` is impossible at this time."""
        what = f"is {after[row]:.6g}" if np.isfinite(after[row]) else "overflows or is undefined"
        span = f"leaves 0…{self.upper[row]:g}" if np.isfinite(self.upper[row]) else "is not a possible population"
        return f"at t = {time:g}, patch {quoted(self.names[row])} {what}, which {span}"

    def _path_or_nan(self, times: Array, start: Array, tolerance: float, count: int) -> Array:
        """A formula need not make sense at every start that we try; but with only one, a failure is the answer."""
        try:
            orbit = self.path(times, start, tolerance=tolerance)
            if orbit.failure:
                raise NumericalError(orbit.failure)
        except NumericalError:
            if count == 1 and self.monotone:
                raise
            return np.full((len(times), self.size), np.nan)
        return orbit.states

    def _iterate(self, times: Array, start: Array) -> Trajectory:
        states = np.full((len(times), self.size), np.nan)
        states[0] = x = start
        now, limit = int(times[0]), np.minimum(self.upper * (1 + 1e-7), 1e300)
        with np.errstate(all="ignore"):
            for index, time in enumerate(times[1:].tolist(), 1):
                jobs.check()
                while now < time:
                    before, x, now = x, self.rule(x), now + 1
                    if not (good := (x >= -1e-12) & (x <= limit)).all():
                        reason = self.blame(before, x, int(np.argmin(good)), now)
                        return Trajectory(times[:index], states[:index], reason)
                    if not now % 256:
                        jobs.check()
                states[index] = x
        return Trajectory(times, states)

    def end_of(self, start: Array, span: float) -> Array:
        """The state after `span`, or an error."""
        orbit = self.path(np.array([0.0, span]), start)
        if orbit.failure:
            raise NumericalError(orbit.failure)
        return orbit.states[-1]


def _flow_of_stack(
    rate: Callable[[Array, float], Array],
    starts: Array,
    times: Array,
    scale: Array,
    schedule: Schedule | None,
    tolerance: float,
) -> Array:
    periods = (times[-1] - times[0]) / schedule.period if schedule and schedule.period else 0
    allowed, used = STACK_PATIENCE * (1 + periods / 4), 0

    def flat_rate(flat: Array, t: float) -> Array:
        nonlocal used
        used += 1
        if used > allowed:
            raise NumericalError("the starts hold each other up")
        return rate(flat.reshape(starts.shape), t).ravel()

    states = integrate(
        flat_rate, starts.ravel(), times, scale=np.tile(scale, len(starts)), band=len(scale) - 1,
        schedule=schedule, tolerance=tolerance,
    )  # fmt: skip
    return states.reshape(len(times), *starts.shape)
