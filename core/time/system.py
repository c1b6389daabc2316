"""Any family's model with seasons, a random environment, catastrophes and a timeline."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.errors import InputError, NumericalError
from skerry.core.numerics.integrate import PRECISE
from skerry.core.numerics.matrices import scaled, stored
from skerry.core.numerics.perron import Perron
from skerry.core.project.dates import present
from skerry.core.project.project import Project
from skerry.core.solving import search, steady
from skerry.core.solving.answers import Equilibria, Findings, Theorem, Threshold, Trajectory, Wipeout
from skerry.core.solving.dynamics import SEARCHING
from skerry.core.solving.span import round_up
from skerry.core.system.capabilities import Chained, Concave, ReadsTime, Spelled, Varying
from skerry.core.system.chain import EventChain
from skerry.core.system.family import Family
from skerry.core.system.life_history import NoisyGrowth, Staged
from skerry.core.system.sampler import Sampler
from skerry.core.system.spelling import Speller
from skerry.core.system.system import System
from skerry.core.system.values import Moment
from skerry.core.time.disturbances.environment import EnvironmentSwitching
from skerry.core.time.disturbances.history import DrawnHistory, History, ReplayedHistory
from skerry.core.time.long_run import findings, theorems
from skerry.core.time.long_run.features import covering
from skerry.core.time.long_run.final_model import FinalModel
from skerry.core.time.long_run.scope import scope_of
from skerry.core.time.long_run.search import LongRunSearch
from skerry.core.time.long_run.snapshots import ModelSnapshots, check_moments
from skerry.core.time.long_run.wipeouts import wipeout_of
from skerry.core.time.rare_growth.growth import long_run_growth, sorted_catastrophes
from skerry.core.time.rare_growth.linear_model import LinearModel
from skerry.core.time.stepping.event_chain import chain_of
from skerry.core.time.stepping.orbit import Orbit
from skerry.core.time.timeline.checks import check_timeline
from skerry.core.time.values.cycle import Cycle, cycle_of, endless, last_change, longest_rhythm
from skerry.core.time.values.model_at_time import CALM, ModelAtTime, Regime, held
from skerry.core.time.values.seasons import timed_values

SURELY = 6  # standard errors


def changes(project: Project, family: Family[System]) -> bool:
    return bool(project.environment or project.timeline or project.catastrophes or timed_values(project, family))


class ChangingSystem(System, Varying, Chained, Spelled):
    """`path` follows one history. The threshold value and all that follows from it describe the long run."""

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

    # Moments.

    def at(self, t: float, regime: Regime = CALM) -> System:
        """Call its rule with t. It does not know which patches are absent, nor the project's start."""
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
        """At the beginning of the long run. It guides the choice of starts."""
        return self.rule(x, self._snapshots.late) - self.discrete * x

    @cached_property
    def upper(self) -> Array:  # type: ignore[override]
        return self._snapshots.upper()

    @cached_property
    def extent(self) -> Array:
        return self._snapshots.extent()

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
        """Through one history of the environment and of catastrophes, drawn from the seed."""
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
        """At each of the times, for a map too."""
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

    # The long run.

    @property
    def scope(self) -> str:
        return scope_of(self.project, self.family.occupancy)

    @cached_property
    def cycle(self) -> Cycle:
        return cycle_of(self.project, self.period, seasonal=self.seasonal, discrete=self.discrete)

    @cached_property
    def linear(self) -> LinearModel:
        return LinearModel(self.model, self.cycle, self.switching.stationary(0.0))

    @cached_property
    def _final(self) -> FinalModel | None:
        """The plain system of the long run, if nothing goes on changing."""
        if self.project.patches and (self.random or self.cycle.repeats or not self._has_habitat()):
            return None
        return FinalModel(self.model, self._snapshots.late)

    @property
    def keeps_changing(self) -> bool:
        """If not, a constant model is left once the timeline is over."""
        return self._final is None

    def _has_habitat(self) -> bool:
        return any(present(self.project, t).any() for t in self._snapshots.late_times)

    @cached_property
    def monotone(self) -> bool:  # type: ignore[override]
        plain = all(each.monotone for each in self._snapshots.late_systems)
        return plain and all(map(theorems.keeps_order, endless(self.project)))

    @cached_property
    def immigration(self) -> bool:  # type: ignore[override]
        return self._snapshots.has_arrivals()

    @cached_property
    def perron(self) -> Perron:
        """Of the growth matrix, averaged over seasons and states."""
        if not self.size or (self.seasonal and not self.period):
            return self.base.perron
        return Perron(self.linear.mean)

    def connections(self) -> Matrix:
        return sum(abs(stored(plain.connections())) for plain in self.states) + abs(self.perron.matrix)

    def mean_residual(self, x: Array) -> Array:
        return self._snapshots.mean_rule(x, self.linear) - self.discrete * x

    def find_threshold(self) -> Threshold:
        if self._final:
            return self._final.system.threshold
        return self.growth_when_rare

    @cached_property
    def rough_threshold(self) -> Threshold:
        if not self.random or not self.linear.is_linear:
            return self.threshold
        rough = long_run_growth(self.linear, self.switching, rough=True)
        return rough if abs(rough.value - rough.critical) > SURELY * rough.error else self.threshold

    @cached_property
    def growth_when_rare(self) -> Threshold:
        """Per step or per unit of time, even where the family's own threshold value is something else."""
        return long_run_growth(self.linear, self.switching)

    @cached_property
    def noisy_growth(self) -> NoisyGrowth | None:
        """None unless vital rates vary between steps, for a population that lives on its own growth."""
        from skerry.core.time.rare_growth.noisy_growth import through_real_steps, under_even_catastrophes

        if not Staged.of(self.base) or self.immigration or not self._has_habitat():
            return None
        if self._final:
            return Staged.required(self._final.system).noisy_growth()
        life_cycles = [Staged.required(plain) for plain in self._snapshots.late_systems]
        if not any(each.has_random_years for each in life_cycles):
            return None
        (even, uneven), theorem = sorted_catastrophes(self.linear), self._by_comparison(side=-1)
        if uneven or self.cycle.repeats or len(self.states) > 1:
            has_allee = any(each.has_allee_effect for each in life_cycles)
            return through_real_steps(self.linear, self.switching, self.threshold, theorem, has_allee=has_allee)
        found = Staged.required(FinalModel(self.model, self._snapshots.late).system).noisy_growth()
        return found and under_even_catastrophes(found, even, theorem)

    @cached_property
    def wipeout(self) -> Wipeout:  # type: ignore[override]
        return wipeout_of(self, self.cycle)

    def _reading_time(self) -> tuple[ReadsTime, list[System]] | None:
        """The family's own theory, with a system for each state, if only its own rates change."""
        since = self.cycle.since
        states = [self.at(since, Regime(state)) for state in range(len(self.states))]
        own = ReadsTime.of(states[0])
        others = self.project.catastrophes or endless(self.project) or self.model.seasons(since).frozen
        same_room = all(np.array_equal(plain.upper, states[0].upper) for plain in states)
        return (own, states) if own and same_room and not others and self.present(since).all() else None

    def theorem(self) -> Theorem:
        if self._final:
            return self._final.system.theorem()
        if not self._has_habitat():
            return Theorem("No habitat, no population.")
        own = self._reading_time()
        if own:
            found = own[0].changing_theorem(self, own[1], self.linear.shares, self.switching.feedback)
            return covering(found, self.project, covered=())
        return self._by_comparison(self.rough_threshold.side)

    def _by_comparison(self, side: int) -> Theorem:
        concave = all(plain.offers(Concave) and plain.monotone for plain in self._snapshots.late_systems)
        never_helps = concave or (side < 0 and self._below_its_matrices())
        found = theorems.by_comparison(
            self.project, side, never_helps=never_helps, occupancy=self.family.occupancy, random=self.random
        )
        return theorems.without_feedback(found) if self.switching.feedback else found

    def _below_its_matrices(self) -> bool:
        """Whether stages stay below the very linear model whose growth is the threshold value."""
        life_cycles = map(Staged.of, self._snapshots.late_systems)
        return all(each is not None and each.crowding_never_helps() for each in life_cycles)

    def find_equilibria(self) -> Equilibria:
        if self._final:
            return self._final.equilibria()
        points = [] if self.immigration else [steady.classify(self, np.zeros(self.size))]
        return Equilibria(points, "The model changes with time, so only zero is listed as an equilibrium.")

    @cached_property
    def long_run_orbit(self) -> Trajectory | None:
        """The periodic orbit, or the late part of one long random history; None if none settled."""
        found = LongRunSearch(self, self.cycle)
        wiped_out = not self.immigration and self.rough_threshold.side > 0 and self.wipeout == "always"
        if wiped_out or search.surely_dies(self):
            return found.nobody()
        if not self.random:
            return found.periodic()
        linear, switches = self.linear, self.switching.when_rare.sum(axis=0)
        strikes = [
            sum(each.patch_rates.sum() if each.local else each.rate for each in known) for known in linear.hazards
        ]
        own_history = self.switching.feedback

        def follow(starts: Array, times: Array) -> Array:
            if own_history or not self.discrete:
                return np.array(list(self.advance(starts, times, 1e-6)))
            history = DrawnHistory(self.model, self.switching, self.shares, 0, float(times[0]))
            return Orbit(self, self.model, history, times, PRECISE).follow(starts, found.all_gone).states[1:]

        return found.in_random_history(float(linear.shares @ (switches + strikes)), own_history, follow)

    @cached_property
    def largest(self) -> Array:
        """The long-run mean of the largest population that lasts."""
        if self._final:
            return self._final.placed(self._final.system.largest)
        if self.long_run_orbit is None:
            raise NumericalError("no orbit settled, so the long-run level is unknown")
        return self.long_run_orbit.states[1:].mean(axis=0)

    def lasting_level(self) -> Array:
        return self.largest

    def survives_somehow(self) -> bool:
        return self._final.system.survives_somehow() if self._final else bool(self.largest.any())

    def periodic_orbit(self) -> Array | None:
        try:
            repeats = self.cycle.repeats and not self.random and self.size
        except InputError:  # it has no long run
            return None
        states = self.long_run_orbit.states if repeats and self.long_run_orbit else None
        return states if states is not None and states.any() and np.isfinite(states).all() else None

    def findings(self) -> Findings:
        notes = self._without_timeline()
        if self._final:
            left = self.path(np.array([0.0, last_change(self.project)]), self.initial).states[-1]
            found = self._final.findings(left)
        elif self.random:
            notes += findings.rhythm_notes(self, self.linear) + self._bound_notes()
            found = findings.of_chance(self, self.linear, self.switching)
        else:
            notes += findings.rhythm_notes(self, self.linear)
            found = findings.of_orbit(self, self.long_run_orbit, self.cycle.length)
        return replace(found, notes=notes + found.notes)

    def _bound_notes(self) -> list[str]:
        own = self._reading_time()
        return own[0].bound_notes(own[1], self.linear.shares, self.switching.when_rare.sum(axis=0)) if own else []

    def _without_timeline(self) -> list[str]:
        """The threshold value of the landscape as it is at the start, if that differs."""
        timeline = self.project.timeline
        if not (endless(self.project) or any(event.kind in ("lose", "create", "trend") for event in timeline)):
            return []
        absent = [event.model_copy(update={"kind": "lose", "at": 0.0}) for event in timeline if event.kind == "create"]
        today = ChangingSystem(replace(self.project, timeline=tuple(absent)), self.family)
        return [f"For today's landscape, with nothing on the timeline: {today.threshold}."]
