"""The deterministic orbit through one history of the environment and of catastrophes, and through the timeline.

A map takes the steps of `step.Step`. A flow is solved from one stop to the next, and keeps the same order at each:
the environment changes, the events act, the state is recorded, and then catastrophes strike.
"""

from collections.abc import Callable

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.numerics import matrices
from skerry.core.project.dates import dates, tidy
from skerry.core.solving.answers import Trajectory
from skerry.core.system.system import System
from skerry.core.time.disturbances.history import History
from skerry.core.time.stepping.step import Step
from skerry.core.time.timeline.events import Events, Management, grown_and_dispersed
from skerry.core.time.values.model_at_time import ModelAtTime, Stretch, held

CROWDED_OUT = 1e7  # how fast those above a falling capacity go, per period or per length of the stretch
RATE_UPDATES = 200  # in a run, of a catastrophe's rate while a trend may be moving it


class _Impossible(Exception):
    """A map has left the possible states. The message says where and when."""


class Orbit(Step):
    """The orbit of one start, or of a stack of them. The events of the first time act only if that is 0."""

    def __init__(self, system: System, model: ModelAtTime, history: History, times: Array, tolerance: float) -> None:
        self.system, self.model, self.history, self.tolerance = system, model, history, tolerance
        self.timeline = model.project.timeline
        self.times = np.array([*map(tidy, times.tolist())]) if self.timeline else times
        self.events = Events(model.project, float(times[-1]))

    def follow(self, start: Array, is_over: Callable[[Array], bool] | None = None) -> Trajectory:
        """The states at all the times. The orbit is taken to stay where it is once `is_over` says so."""
        now = float(self.times[0])
        if now == 0 and self.timeline:
            start = self.after_events(start, now, self.events.after_step(now))
        start = start * self.model.present(now)
        states = np.repeat(start[None], len(self.times), axis=0)
        with np.errstate(all="ignore"):
            count, failure = self._iterate(states, is_over) if self.system.discrete else self._flow(states, is_over)
        spells = tuple(self.history.spells) if len(self.history.switching.names) > 1 else ()
        return Trajectory(self.times[:count], states[:count], failure, spells, tuple(self.history.strikes))

    def after_strikes(self, x: Array, now: float) -> Array:
        regime = self.history.regime
        for strike in self.history.strike(now):
            hazard = self.model.hazards_in(now, regime)[strike.catastrophe]
            if (hazard.numbers != 1).any():
                hit = np.zeros(len(hazard.exposed), bool)
                hit[list(strike.rows)] = True
                adds = hazard.numbers.max() > 1  # only then does the room of this moment matter
                x = hazard.strike(self.model.at(now, regime) if adds else self.model.base, x, hit)
            if self.model.project.catastrophes[strike.catastrophe].restarts:
                self.history.restart(strike)
        return x

    def after_growth(self, x: Array, now: float, before_dispersal: Management | None) -> Array:
        """A row of a stack that leaves the possible states becomes NaN."""
        plain = self.model.at(now, self.history.regime)
        after = grown_and_dispersed(plain, x, now, before_dispersal)
        good = (after >= -1e-12) & (after <= np.minimum(plain.upper * (1 + 1e-7), 1e300))
        if good.all():
            return after
        absent = ~self.model.present(now)
        after, good = np.where(absent, 0.0, after), good | absent
        if x.ndim == 1 and not good.all():
            raise _Impossible(plain.blame(x, after, int(np.argmin(good)), now + 1))
        return np.where(good.all(axis=-1, keepdims=True), after, np.nan)

    def change_environment(self, x: Array, time: float) -> None:
        # A stack is followed together only if the switching does not depend on the population.
        self.history.turn(time, float(self.system.total(x)) if self.history.switching.feedback else 0.0)

    def after_events(self, x: Array, date: float, events: Management) -> Array:
        return events(self.model.at(date, self.history.regime), x)

    def _iterate(self, states: Array, is_over: Callable[[Array], bool] | None) -> tuple[int, str]:
        """Fill in the states of a map. Gives how many are sound, and why no more are."""
        x, now = states[0], int(self.times[0])
        for index, time in enumerate(self.times[1:].tolist(), 1):
            while now < time:
                jobs.check()
                try:
                    x = self.take(x, now, now + 1)
                except _Impossible as failure:
                    return index, str(failure)
                now += 1
            states[index] = x
            if is_over and is_over(x):
                states[index:] = x
                break
        return len(states), ""

    def _flow(self, states: Array, is_over: Callable[[Array], bool] | None) -> tuple[int, str]:
        """Fill in the states of a flow. Gives how many are sound, and why no more are."""
        times, x = self.times, states[0]
        now, last = float(times[0]), float(times[-1])
        coming = [date for date in dates(self.timeline, last).tolist()[::-1] if date > now]
        while now < last:
            date = min(coming[-1], last) if coming else last
            end = min(date, self.history.next_change(now))
            if self.model.project.catastrophes and self.model.drifts(now, date):
                end = min(end, now + (last - times[0]) / RATE_UPDATES)
            for stretch in self.model.stretches(now, end, self.history.regime):
                first, past = times.searchsorted([stretch.begin, stretch.end], "right")
                clock = np.unique([stretch.begin, *times[first:past], stretch.end])
                piece = self._solved(stretch, clock - stretch.origin, x)
                slack = 1e-5 * self.system.extent
                wrong = np.argwhere(piece < -slack)
                if len(wrong) and x.ndim == 1:
                    step, row = wrong[0]
                    return int(first), self.system.blame(piece[step - 1], piece[step], row, clock[step])
                piece = np.maximum(piece, 0)
                if not stretch.moves_room:
                    piece = np.minimum(piece, stretch.plain(stretch.begin - stretch.origin).upper)
                states[first:past], x = piece[1 : 1 + past - first], piece[-1]
            now = end
            self.change_environment(x, now)
            if coming and now == coming[-1]:
                x = self.after_events(x, now, self.events.after_step(coming.pop()))
                states[times == now] = x = held(self.model.at(now, self.history.regime), x)
            x = self.after_strikes(x, now)
            if is_over and is_over(x):
                states[times > now] = x
                break
        return len(states), ""

    def _solved(self, stretch: Stretch, clock: Array, x: Array) -> Array:
        plain, present = stretch.plain(float(clock[0])), self.model.present(stretch.begin)
        tolerance = max(self.tolerance, plain.accuracy)
        rates = _Rates(stretch, present, self.model.period, tolerance)
        diagonal = rates.fast_diagonal if plain.fast_diagonal else None
        start = held(plain, x)
        return self.system.flow(rates.rule, rates.jacobian, clock, start, tolerance, stretch.schedule, diagonal)


class _Rates:
    """A stretch's equations. Absent patches stay empty, and nobody stays above a capacity that falls."""

    def __init__(self, stretch: Stretch, present: Array, period: float | None, tolerance: float) -> None:
        self.stretch, self.present, self.tolerance = stretch, None if present.all() else present, tolerance
        self._last: System | None = None
        limited = stretch.moves_room and not stretch.plain(stretch.begin - stretch.origin).family.occupancy
        self.crowding = CROWDED_OUT / (period or max(stretch.end - stretch.begin, 1e-3)) if limited else 0.0

    def plain(self, t: float) -> System:
        self._last = self.stretch.plain(t).for_one_path(self.tolerance, self._last)
        return self._last

    def fast_diagonal(self, x: Array, t: float) -> Array:
        diagonal = self.plain(t).fast_diagonal
        assert diagonal
        return diagonal(x, t)

    def rule(self, x: Array, t: float) -> Array:
        plain = self.plain(t)
        if self.crowding:
            kept = held(plain, x)
            change = plain.rule(kept, t) - self.crowding * (x - kept)
        else:
            change = plain.rule(x, t)
        return change if self.present is None else change * self.present

    def jacobian(self, x: Array, t: float) -> Matrix:
        plain = self.plain(t)
        if self.crowding:
            kept = held(plain, x)
            over = x > kept * (1 + 1e-14)
            slopes = matrices.scaled(plain.jacobian(kept, t), right=~over, diagonal=-self.crowding * over)
        else:
            slopes = plain.jacobian(x, t)
        return slopes if self.present is None else matrices.scaled(slopes, self.present)
