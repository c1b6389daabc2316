"""The rule, the orbits and the random runs of a model that changes with time. `system` adds its long run."""

from collections.abc import Iterator

import numpy as np

from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.errors import NumericalError
from skerry.core.numerics.integrate import PRECISE
from skerry.core.numerics.matrices import scaled, stored
from skerry.core.project.dates import present
from skerry.core.project.project import Project
from skerry.core.solving.answers import Trajectory
from skerry.core.solving.dynamics import SEARCHING
from skerry.core.solving.span import round_up
from skerry.core.system.capabilities import Chained, Spelled, Varying
from skerry.core.system.chain import EventChain
from skerry.core.system.family import Family
from skerry.core.system.sampler import Sampler
from skerry.core.system.spelling import Speller
from skerry.core.system.system import System
from skerry.core.system.values import Moment
from skerry.core.time.disturbances.environment import EnvironmentSwitching
from skerry.core.time.disturbances.history import DrawnHistory, History, ReplayedHistory
from skerry.core.time.long_run.snapshots import ModelSnapshots, check_moments
from skerry.core.time.stepping.event_chain import chain_of
from skerry.core.time.stepping.orbit import Orbit
from skerry.core.time.timeline.checks import check_timeline
from skerry.core.time.values.cycle import last_change, longest_rhythm
from skerry.core.time.values.model_at_time import CALM, ModelAtTime, Regime, held
from skerry.core.time.values.seasons import timed_values


class ChangingDynamics(System, Varying, Chained, Spelled):
    """Wraps the plain system of any family. `path` follows one history of the environment and of catastrophes."""

    autonomous = False

    def __init__(self, project: Project, family: Family[System]) -> None:
        super().__init__(Moment.of(project, 0.0), family)
        self.project, self.model = project, ModelAtTime(project, family)
        self.base, self.period = self.model.base, self.model.period
        self.discrete = self.base.discrete
        self.initial = self.base.initial * self.layout.spread(present(project, 0.0, before=True), pools=True)
        self.switching = EnvironmentSwitching(self.values, float(self.total(self.base.upper)), self.discrete)
        check_timeline(project, self.base)
        check_moments(self.model)
        self.states = [self.at(0.0, Regime(state)) for state in range(len(self.switching.names))]
        """The plain system of each state of the environment at t = 0."""
        self.seasons = self.model.seasons(0.0)
        self.seasonal = bool(timed_values(project, family))
        self.random = len(self.states) > 1 or bool(project.catastrophes)
        self.switched = any(plain.switched for plain in self.states)
        self._snapshots = ModelSnapshots(self.model)
        if self.switching.feedback:  # its bounds must hold for the largest population of any moment
            self.switching = EnvironmentSwitching(self.values, float(self.total(self.upper)), self.discrete)
        self.shares = self.switching.stationary(float(self.total(self.initial)))

    # The rule at a time.

    def at(self, t: float, regime: Regime = CALM) -> System:
        """The plain system of this moment. Call its rule with t.

        It does not know which patches are absent, nor the project's start.
        """
        return self.model.at(t, regime)

    def present(self, t: float) -> Array:
        return self.model.present(t)

    def _weighted(self, t: float) -> Iterator[tuple[float, System]]:
        return ((share, self.model.seasons(t, Regime(state)).quick(t)) for state, share in enumerate(self.shares))

    def rule(self, x: Array, t: float = 0.0) -> Array:
        """The mean over the states of the environment, without catastrophes and events."""
        return sum(share * plain.rule(x, t) for share, plain in self._weighted(t)) * self.present(t)

    def jacobian(self, x: Array, t: float = 0.0) -> Matrix:
        mean, exists = sum(share * stored(plain.jacobian(x, t)) for share, plain in self._weighted(t)), self.present(t)
        return mean if exists.all() else scaled(mean, exists)

    def residual(self, x: Array) -> Array:
        """The change at the beginning of the long run. It guides the choice of starts."""
        return self.rule(x, self._snapshots.late) - self.discrete * x

    @cached_property
    def upper(self) -> Array:  # type: ignore[override]
        return self._snapshots.upper()

    @cached_property
    def extent(self) -> Array:
        return self._snapshots.extent()

    @property
    def accuracy(self) -> float:
        return self.base.accuracy

    def total(self, x: Array) -> Array:
        return self.base.total(x)

    def possible(self, x: Array) -> Array:
        if self.layout.one_per_patch:
            return super().possible(x)
        return held(self._snapshots.roomiest(), np.minimum(x, self.extent if self.layout.pool else self.upper))

    def fullness(self, x: Array) -> Array:
        return super().fullness(x) if self.layout.one_per_patch else self._snapshots.roomiest().fullness(x)

    @cached_property
    def usual_span(self) -> float:
        span = min(self.base.usual_span, 50.0) if self.seasonal else self.base.usual_span  # t = 0 may be a lull
        if self.seasonal and self.period:
            span = max(span, float(round(4 * self.period))) if self.discrete else float(f"{10 * self.period:.2g}")
        needed = 1.25 * last_change(self.project) + 3 * longest_rhythm(self.project)
        return round_up(needed) if needed > span else span

    # Orbits.

    def path(self, times: Array, start: Array, seed: int = 0, tolerance: float = PRECISE) -> Trajectory:
        """The orbit through one history of the environment and of catastrophes, drawn from the seed."""
        history = DrawnHistory(self.model, self.switching, self.shares, seed, float(times[0]))
        return self._through(history, times, start, tolerance)

    def beside(self, run: Trajectory) -> Trajectory:
        return self._through(ReplayedHistory(self.switching, run), run.times, self.initial, PRECISE)

    def _through(self, history: History, times: Array, start: Array, tolerance: float) -> Trajectory:
        if not self.size:
            return Trajectory(times, np.zeros((len(times), 0)))
        return Orbit(self, self.model, history, times, tolerance).follow(start)

    def paths(self, times: Array, starts: Array, tolerance: float) -> Array | None:
        if self.switching.feedback:  # each population makes its own history
            return None
        try:
            return self.path(times, starts, 0, tolerance).states
        except NumericalError:
            return None

    def advance(self, x: Array, times: Array, tolerance: float = SEARCHING) -> Iterator[Array]:
        """A stack of states at each of the times after the first, for a map too."""
        if not self.discrete:
            return super().advance(x, times, tolerance)
        together = self.paths(times, x, tolerance)
        if together is None:
            together = np.stack([self._path_or_nan(times, start, tolerance, len(x)) for start in x], axis=1)
        return iter(together[1:])

    def sampler(self) -> Sampler:
        from skerry.core.time.stepping.sampler import ChangingSampler

        return ChangingSampler(self.model, self.switching, self.shares)

    def offers(self, capability: type) -> bool:
        if capability not in (Chained, Spelled):
            return super().offers(capability)
        if self.project.timeline or self.project.catastrophes or not self.base.offers(capability):
            return False
        if capability is Spelled:
            return not (self.project.environment or self.seasons.frozen)
        return not self.seasons.moves_room or self.family.occupancy

    def event_chain(self) -> EventChain:
        Chained.required(self)
        return chain_of(self.model, self.switching, self.shares)

    def spell(self, out: Speller) -> list[str]:
        Spelled.required(self)
        return Spelled.required(self.base).spell(out)
