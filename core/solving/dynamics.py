"""A rule of change and its orbits: all that the solvers know of a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Self

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.errors import NumericalError, quoted
from skerry.core.numerics import matrices
from skerry.core.numerics.integrate import FULL_JACOBIAN_LIMIT, PRECISE, SKETCH, integrate
from skerry.core.numerics.perron import Perron
from skerry.core.numerics.schedule import Schedule
from skerry.core.solving.answers import Equilibria, Fate, Levels, Theorem, Threshold, Trajectory

SEARCHING = 1e-6  # the solver's relative tolerance while it follows many starts
ROUNDING_ONLY = 1e-14
STACK_PATIENCE = 30_000  # evaluations, after which the starts are followed one by one


class Dynamics(ABC):
    """A state is the last axis of an array; `rule` also takes a stack of them."""

    discrete: bool = False
    autonomous: bool = True
    """False with seasons, a random environment, catastrophes or a timeline."""
    monotone: bool = False
    """Whether a larger start always stays larger, so that the orbit from the top finds the largest equilibrium."""
    switched: bool = False
    """Whether a flow has switches in n, as narrow ramps."""
    immigration: bool = False
    fast_diagonal: Callable[[Array, float], Array] | None = None
    """The Jacobian's diagonal, from a family whose fast rates all lie there."""

    names: tuple[str, ...]
    initial: Array
    upper: Array
    """What a state variable can never exceed; may be infinite."""

    @abstractmethod
    def rule(self, x: Array, t: float = 0.0) -> Array:
        """The next state of a map, or the derivative of a flow."""

    @abstractmethod
    def jacobian(self, x: Array, t: float = 0.0) -> Matrix: ...

    @abstractmethod
    def theorem(self) -> Theorem:
        """The theorem that bears on this side of the threshold, with its assumptions checked."""

    @abstractmethod
    def total(self, x: Array) -> Array: ...

    # What one solver finds and the others use. `System` keeps each once it is found.

    @property
    @abstractmethod
    def threshold(self) -> Threshold: ...

    @property
    def rough_threshold(self) -> Threshold:
        """It lies on the same side of the critical value, and may be far quicker to find."""
        return self.threshold

    @property
    @abstractmethod
    def equilibria(self) -> Equilibria: ...

    @property
    @abstractmethod
    def levels(self) -> Levels: ...

    @property
    @abstractmethod
    def fates(self) -> list[Fate]: ...

    # Hints for the solvers. The defaults suit most models.

    @property
    def cost(self) -> float:
        """The work of `rule` for one state, in variables and links."""
        return self.size

    @property
    def accuracy(self) -> float:
        """The relative error in the rule itself, below which a solver's tolerance gains nothing."""
        return 0.0

    def connections(self) -> Matrix:
        """A matrix whose entry [i, j] is not zero if anything can ever flow from j to i."""
        return self.perron.matrix

    def immigrants(self) -> Array:
        """Which variables ever gain from outside."""
        return np.full(self.size, self.immigration)

    def switch_levels(self) -> Array:
        """[k, variable]: where a formula jumps, padded with NaN. Newton's method cannot find these from afar."""
        return np.zeros((0, self.size))

    def named_levels(self) -> Array:
        """[k, variable]: the numbers in each variable's formulas in n, padded with NaN. A narrow peak lies at one."""
        return np.zeros((0, self.size))

    def for_one_path(self, tolerance: float, before: Self | None = None) -> Self:
        """A copy for one thread, whose rule may err by this share if that makes it quick on states along a path.

        `before` is that copy for the moment before, if the values change with time.
        """
        return self

    def possible(self, x: Array) -> Array:
        """The states, cut down to what the landscape can hold."""
        return np.minimum(x, self.upper)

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

    def blame(self, before: Array, after: Array, row: int, time: float) -> str:
        """Why variable `row` is impossible at this time."""
        what = f"is {after[row]:.6g}" if np.isfinite(after[row]) else "overflows or is undefined"
        span = f"leaves 0…{self.upper[row]:g}" if np.isfinite(self.upper[row]) else "is not a possible population"
        return f"at t = {time:g}, patch {quoted(self.names[row])} {what}, which {span}"

    # Orbits.

    @property
    def size(self) -> int:
        return len(self.names)

    def residual(self, x: Array) -> Array:
        """Zero at an equilibrium."""
        return self.rule(x) - x if self.discrete else self.rule(x)

    def residual_jacobian(self, x: Array) -> Matrix:
        return matrices.scaled(self.jacobian(x), diagonal=-1.0) if self.discrete else self.jacobian(x)

    def path(self, times: Array, start: Array, seed: int = 0, tolerance: float = PRECISE) -> Trajectory:
        """The orbit from `start`. For a map, `times` are whole steps."""
        if self.discrete:
            return self.for_one_path(tolerance if tolerance >= SKETCH else ROUNDING_ONLY)._iterate(times, start)
        tolerance = max(tolerance, self.accuracy)
        quick = self.for_one_path(tolerance)
        return self.checked(times, quick.flow(quick.rule, quick.jacobian, times, start, tolerance), tolerance)

    def end_of(self, start: Array, span: float) -> Array:
        """The state after `span`, or an error."""
        orbit = self.path(np.array([0.0, span]), start)
        if orbit.failure:
            raise NumericalError(orbit.failure)
        return orbit.states[-1]

    def advance(self, x: Array, times: Array, tolerance: float = SEARCHING) -> Iterator[Array]:
        """A stack of states at each time after the first; for a map, at each step. A row that fails becomes NaN."""
        if self.discrete:
            for step in range(len(times) - 1):
                if not step % 64:
                    jobs.check()
                x = self.rule(x)
                yield x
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

    def flow(
        self,
        rate: Callable[[Array, float], Array],
        jacobian: Callable[[Array, float], Matrix],
        times: Array,
        start: Array,
        tolerance: float,
        schedule: Schedule | None = None,
        diagonal: Callable[[Array, float], Array] | None = None,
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
            diagonal=diagonal or self.fast_diagonal,
            schedule=schedule,
            tolerance=tolerance,
            switched=self.switched,
        )

    def checked(self, times: Array, states: Array, tolerance: float = PRECISE) -> Trajectory:
        """The orbit up to the first state that is impossible, with the reason."""
        slack = 1e-12 if self.discrete else max(1e-5, 10 * tolerance) * self.extent
        with np.errstate(invalid="ignore"):
            bad = ~((states >= -slack) & (states <= self.upper + slack) & np.isfinite(states))
        bad[0] = False
        if not bad.any():
            states[1:] = np.clip(states[1:], 0, self.upper)
            return Trajectory(times, states)
        step, row = np.argwhere(bad)[0]
        return Trajectory(times[:step], states[:step], self.blame(states[step - 1], states[step], row, times[step]))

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
                    good = (x >= -1e-12) & (x <= limit)
                    if not good.all():
                        reason = self.blame(before, x, int(np.argmin(good)), now)
                        return Trajectory(times[:index], states[:index], reason)
                    if not now % 256:
                        jobs.check()
                states[index] = x
        return Trajectory(times, states)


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
