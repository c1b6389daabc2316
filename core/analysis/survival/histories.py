"""The mean field of a model, followed through several random histories of years at once.

A history has its own environment, catastrophes and good and bad years, but not the luck of single individuals.
Time moves in equal steps: those of a map, or short ones for a flow, at whose ends its events and strikes are gathered.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.errors import NumericalError
from skerry.core.families import family_named
from skerry.core.project.dates import present
from skerry.core.project.project import Project
from skerry.core.system.exchange import Exchange, Exchanging
from skerry.core.system.sampler import Batch
from skerry.core.system.system import System
from skerry.core.time.disturbances import random_streams
from skerry.core.time.disturbances.history import DrawnHistory
from skerry.core.time.stepping.step import Step
from skerry.core.time.system import ChangingSystem
from skerry.core.time.timeline.events import Events, Management
from skerry.core.time.values.model_at_time import ModelAtTime, Regime, held

FLOW_STEPS, STEPS_IN_A_PERIOD, MOST_FLOW_STEPS = 200, 24, 2400
NUDGE = 1e-6  # of a difference quotient, as a share of the value


def changing(project: Project) -> ChangingSystem:
    """The project's model with the machinery for change around it, even if nothing changes."""
    return ChangingSystem(project, family_named(project.model))


def step_times(world: ChangingSystem, until: float) -> Array:
    if world.discrete:
        return np.arange(round(until) + 1.0)
    steps = FLOW_STEPS
    if world.seasonal and world.period:
        steps = min(max(steps, math.ceil(STEPS_IN_A_PERIOD * until / world.period)), MOST_FLOW_STEPS)
    return np.linspace(0, until, steps + 1)


@dataclass(frozen=True)
class Conditions:
    """What chance has decided for one step of some histories that share a regime."""

    step: int
    rows: Array
    regime: Regime
    spared: Array | float
    """[history, variable]: the share that survives the strikes before the step."""
    at_its_end: dict[Regime, Array]
    """The regimes that the events at the end of the step meet, each with its places among the `rows`."""


class Histories:
    """Draws the conditions of each step as the states move on, since a switch may depend on the population."""

    def __init__(self, world: ChangingSystem, times: Array, count: int, seed: int) -> None:
        self.world, self.times = world, times
        seeds = np.random.SeedSequence(seed).generate_state(count).tolist()
        self._drawn = [DrawnHistory(world.model, world.switching, world.shares, each, 0.0) for each in seeds]
        self._spared: Array | float = 1.0
        """[history, variable]: the share that survives the strikes that have been drawn and not yet dealt."""

    def conditions(self, step: int, states: Array) -> list[Conditions]:
        """Ask for the steps in order, with the states at their beginning."""
        begin, end = self.times[step : step + 2].tolist()
        if self.world.random and self.world.discrete:
            for row in range(len(self._drawn)):
                self._strike(row, begin)
        spared, self._spared = self._spared, 1.0
        groups = _by_regime(history.regime for history in self._drawn)

        if self.world.random:
            for row, total in enumerate(self.world.total(states * spared).tolist()):
                self._move_on(row, begin, end, total)
        return [
            Conditions(
                step,
                rows,
                regime,
                spared if isinstance(spared, float) else spared[rows],
                _by_regime(self._drawn[row].regime for row in rows),
            )
            for regime, rows in groups.items()
        ]

    def _move_on(self, row: int, now: float, end: float, total: float) -> None:
        """Take one history to the end of a step. The strikes within a flow's step are dealt before the next."""
        history = self._drawn[row]
        if self.world.discrete:
            history.turn(end, total)
            return
        while now < end:
            now = min(history.next_change(now), end)
            history.turn(now, total)
            self._strike(row, now)

    def _strike(self, row: int, now: float) -> None:
        history, world = self._drawn[row], self.world
        regime = history.regime
        for strike in history.strike(now):
            if isinstance(self._spared, float):
                self._spared = np.ones((len(self._drawn), world.size))
            struck = world.layout.variables_in(strike.rows)
            self._spared[row, struck] *= world.model.hazards_in(now, regime)[strike.catastrophe].numbers[struck]
            if world.project.catastrophes[strike.catastrophe].restarts:
                history.restart(strike)


def _by_regime(regimes: Iterable[Regime]) -> dict[Regime, Array]:
    """Each different regime, with the places at which it comes."""
    places: dict[Regime, list[int]] = {}
    for place, regime in enumerate(regimes):
        places.setdefault(regime, []).append(place)
    return {regime: np.array(each) for regime, each in places.items()}


@dataclass
class StepOfPatches(Step):
    """One step of some histories, in which each patch depends only on its own variables and its arrivals."""

    model: ModelAtTime
    events: Events
    plain: System
    exchange: Exchange
    conditions: Conditions
    begin: float
    end: float
    _arrivals: Array | None = None
    _damping: Array | float = 1.0

    def sent(self, x: Array) -> Array:
        exchange = self._exchange_around(self.events.before_dispersal(self.end))
        return exchange.sent(self.after_strikes(x, self.begin)) * self.model.present(self.begin)

    def after(self, x: Array, arrivals: Array, damping: Array | float) -> Array:
        """The states at its end."""
        return replace(self, _arrivals=arrivals, _damping=damping).take(x, self.begin, self.end)

    def _exchange_around(self, events: Management | None) -> Exchange:
        if events is None or self.exchange.around is None:
            return self.exchange
        return self.exchange.around(partial(events, self.plain))

    def after_strikes(self, x: Array, now: float) -> Array:
        return x * self.conditions.spared

    def after_growth(self, x: Array, now: float, before_dispersal: Management | None) -> Array:
        assert self._arrivals is not None
        change = self._exchange_around(before_dispersal).rule(x, self._arrivals)
        return np.maximum(change if self.plain.discrete else x + self._damping * change, 0)

    def after_events(self, x: Array, date: float, events: Management) -> Array:
        after = np.empty(x.shape)
        for regime, places in self.conditions.at_its_end.items():
            after[places] = events(self.model.at(date, regime), x[places])
        return after

    def damping(self, x: Array, arrivals: Array) -> Array | float:
        """What multiplies a flow's rate of change, in place of the step's length.

        This is the exponential Euler method on each variable's own slope, so a fast decay cannot overshoot.
        """
        if self.plain.discrete:
            return 1.0
        x = x * self.conditions.spared
        change, slopes = self.exchange.rule(x, arrivals), np.zeros(x.shape)
        for nudge in nudges(self.plain, x):
            np.divide(self.exchange.rule(x + nudge, arrivals) - change, nudge, out=slopes, where=nudge > 0)
        length = self.end - self.begin
        decay = np.maximum(-slopes * length, 1e-12)
        return length * -np.expm1(-decay) / decay

    def confined(self, x: Array) -> Array:
        """A flow's step may overshoot the room in a patch, and the rates of a map of occupancy may pass 1."""
        return x if self.plain.discrete and not self.plain.family.occupancy else held(self.plain, x)


def nudges(system: System, values: Array) -> Iterator[Array]:
    """For each class in turn, a small rise in its variables in every patch at once."""
    sizes = np.abs(values)
    nudge = NUDGE * (sizes + 1e-3 * (sizes.mean(axis=1, keepdims=True) + 1e-100))
    for number in range(system.layout.depth):
        yield nudge * (system.layout.class_of == number)


class Stepper:
    """Makes the steps of one project, under conditions that may have been drawn for a variant of it."""

    def __init__(self, world: ChangingSystem, times: Array, count: int, seed: int | None) -> None:
        """Without a seed every year is an average one."""
        self.world, self.times, self.count = world, times, count
        self.model: ModelAtTime = world.model
        self._events = Events(world.project, float(times[-1]))
        self._labels = random_streams.labels_of(world.project.patches.ids)
        self._keys = None
        if seed is not None:
            self._keys = random_streams.keys_of(Batch(np.random.SeedSequence(seed), count, times, first=0))

    def start(self) -> Array:
        project, layout = self.world.project, self.world.layout
        start = self._events.after_step(0.0)(self.model.at(0.0), self.world.initial)
        return np.tile(start * layout.spread(present(project, 0.0), pools=True), (self.count, 1))

    def step(self, conditions: Conditions, states: Array) -> StepOfPatches:
        """`states` are those of the histories under these conditions, which each patch takes as its surroundings."""
        jobs.check()
        begin, end = self.times[conditions.step : conditions.step + 2].tolist()
        t = begin if self.world.discrete else (begin + end) / 2
        plain, years = self.model.at(t, conditions.regime), None
        if self._keys is not None:
            years = random_streams.StepDraws(
                np.random.default_rng(0), self._keys[conditions.rows], conditions.step, self._labels
            )
        exchange = Exchanging.required(plain).exchange(states * conditions.spared, t, years)
        return StepOfPatches(self.model, self._events, plain, exchange, conditions, begin, end)


def without_moves(project: Project) -> Project:
    """With each translocation only taking from its source, so that no event joins two patches."""
    occupancy, timeline = family_named(project.model).occupancy, []
    for event in project.timeline:
        if event.kind != "translocate":
            timeline.append(event)
        elif not occupancy:  # giving up some settlers does not empty a patch
            timeline.append(event.model_copy(update={"kind": "harvest", "to": ""}))
    return replace(project, timeline=tuple(timeline))


def require_finite(states: Array) -> None:
    if not np.isfinite(states).all():
        raise NumericalError("the mean of the random model overflows or is undefined before the horizon")
