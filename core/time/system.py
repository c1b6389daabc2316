"""Any family's model with seasons, a random environment, catastrophes and a timeline."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.errors import InputError, NumericalError
from skerry.core.numerics.integrate import FULL_JACOBIAN_LIMIT
from skerry.core.numerics.matrices import stored
from skerry.core.numerics.perron import Perron
from skerry.core.project.dates import present
from skerry.core.project.project import Project
from skerry.core.solving import search, steady
from skerry.core.solving.answers import Equilibria, Findings, Theorem, Threshold, Trajectory, Wipeout
from skerry.core.system.capabilities import Concave, ReadsTime
from skerry.core.system.family import Family
from skerry.core.system.features import covering
from skerry.core.system.life_history import NoisyGrowth, Staged
from skerry.core.system.system import System
from skerry.core.time.disturbances.history import DrawnHistory
from skerry.core.time.dynamics import ChangingDynamics
from skerry.core.time.long_run import findings, theorems
from skerry.core.time.long_run.final_model import FinalModel
from skerry.core.time.long_run.scope import scope_of
from skerry.core.time.long_run.search import LongRunSearch
from skerry.core.time.long_run.wipeouts import can_wipe_out, wipeout_of
from skerry.core.time.rare_growth.fatal_strikes import RESPITE, rare_fatal_strikes
from skerry.core.time.rare_growth.growth import long_run_growth, matrices_suffice, sorted_catastrophes
from skerry.core.time.rare_growth.linear_model import LinearModel
from skerry.core.time.rare_growth.starts import starts_of
from skerry.core.time.stepping.orbit import Orbit
from skerry.core.time.timeline.management import REMNANT
from skerry.core.time.values.cycle import Cycle, cycle_of, endless, last_change
from skerry.core.time.values.model_at_time import Regime
from skerry.core.time.values.seasons import timed_values

ONE_HISTORY = 3e-5  # the solver's tolerance, where the luck of one random history matters far more
SURELY = 6  # standard errors


def changes(project: Project, family: Family[System]) -> bool:
    return bool(project.environment or project.timeline or project.catastrophes or timed_values(project, family))


class ChangingSystem(ChangingDynamics):
    """A model that changes with time. Its threshold value, and all that follows from that, describe the long run."""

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
        """Releases that top up any remnant count, although they cannot refill an empty landscape."""
        return self._snapshots.has_arrivals() or self._snapshots.restocks(REMNANT)

    @cached_property
    def perron(self) -> Perron:
        """The leading eigenvalue of the growth matrix, averaged over seasons and states."""
        if not self.size or (self.seasonal and not self.period):
            return self.base.perron
        return self.linear.mean_perron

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
        if not (self.random and matrices_suffice(self.linear)):
            return self.threshold
        rough = long_run_growth(self.linear, self.switching, rough=True)
        is_clear = not rough.sampled or abs(rough.value - rough.critical) > SURELY * rough.error
        return rough if is_clear else self.threshold

    @cached_property
    def growth_when_rare(self) -> Threshold:
        """The growth per step or unit of time, even where the family's own threshold value is something else."""
        return long_run_growth(self.linear, self.switching)

    @cached_property
    def noisy_growth(self) -> NoisyGrowth | None:
        """The growth through years of varying vital rates. None without those, and with immigrants."""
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
        if not self._events_may_end_it():
            return "never"
        return wipeout_of(self, self.cycle, starts_of(self.linear, uneven=4).structures, is_random=self.random)

    def _events_may_end_it(self) -> bool:
        """Where releases only top up a remnant, any harvest may leave them nothing to top up."""
        if not self.immigration:
            return can_wipe_out(self.project)
        is_harvested = any(event.kind in ("harvest", "translocate") for event in endless(self.project))
        return is_harvested and not self._snapshots.has_arrivals()

    def _reading_time(self) -> tuple[ReadsTime, list[System]] | None:
        """The family's own theory, with a system for each state, if only its own rates change."""
        since = self.cycle.since
        states = [self.at(since, Regime(state)) for state in range(len(self.states))]
        own = ReadsTime.of(states[0])
        others = self.project.catastrophes or endless(self.project) or self.model.seasons(since).frozen
        same_room = all(np.array_equal(plain.upper, states[0].upper) for plain in states)
        return (own, states) if own and same_room and not others and self.present(since).all() else None

    def find_theorem(self) -> Theorem:
        if self._final:
            return self._final.system.theorem()
        if not self._has_habitat():
            return Theorem("No habitat, no population.")
        own = self._reading_time()
        if own:
            found = own[0].changing_theorem(self, own[1], self.linear.shares, self.switching.feedback)
            return covering(found, theorems.endless_features(self.project), covered=())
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
        wiped_out = (self.immigration or self.rough_threshold.side > 0) and self.wipeout == "always"
        if wiped_out or self._strikes_end_any_population() or search.surely_dies(self):
            return found.nobody()
        if not self.random:
            return found.periodic(self._level_at_averaged_rates())
        linear, switches = self.linear, self.switching.when_rare.sum(axis=0)
        strikes = [
            sum(each.patch_rates.sum() if each.local else each.rate for each in known) for known in linear.hazards
        ]
        rate, follow = float(linear.shares @ (switches + strikes)), partial(self._through_one_history, found.all_gone)
        return found.in_random_history(rate, self.switching.feedback, follow)

    def _strikes_end_any_population(self) -> bool:
        """Whether strikes leave nobody of a small population of stages, for a reason that holds at any size."""
        if not (self.project.catastrophes and Staged.of(self.base)) or self.immigration or endless(self.project):
            return False
        has_allee = any(Staged.required(plain).has_allee_effect for plain in self._snapshots.late_systems)
        return not has_allee and self.rough_threshold.value == 0

    def _through_one_history(self, is_over: Callable[[Array], bool], starts: Array, times: Array) -> Array:
        """The states [time, start, variable] at the times after the first."""
        if self.rough_threshold.side <= 0 and not self.immigration:
            starts = self._after_rare_fatal_strikes(starts)
        is_small_flow = len(starts) > 1 and self.size <= FULL_JACOBIAN_LIMIT and not self.switched
        if not self.switching.feedback and (self.discrete or is_small_flow):
            history = DrawnHistory(self.model, self.switching, self.shares, 0, float(times[0]))
            with suppress(NumericalError):  # the starts are then followed one by one
                return Orbit(self, self.model, history, times, ONE_HISTORY).follow(starts, is_over).states[1:]
        return np.array(list(self.advance(starts, times, ONE_HISTORY)))

    def _after_rare_fatal_strikes(self, starts: Array) -> Array:
        respite = self.cycle.rounded_up(RESPITE)
        for spared in rare_fatal_strikes(self.linear):
            *_, starts = self.advance(starts * spared, self.cycle.since + np.array([0, respite]), ONE_HISTORY)
        return np.nan_to_num(starts, nan=0.0)

    def _level_at_averaged_rates(self) -> Array | None:
        """A guess of the periodic orbit, for a concave model in which each cycle is costly."""
        is_plain = all(theorems.is_linear(event, self.family.occupancy) for event in endless(self.project))
        if not (self.accuracy and self.monotone and self.base.offers(Concave) and is_plain):
            return None
        averaged = self.model.seasons(self.cycle.since).averaged()
        return averaged.largest if averaged and averaged.largest.any() else None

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
