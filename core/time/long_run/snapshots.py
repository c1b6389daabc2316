"""What a spread of moments shows of a changing model: that its values are sound, and how large it can get."""

import math

import numpy as np

from skerry.core.arrays import Array
from skerry.core.caching import cached_property
from skerry.core.errors import InputError, quoted
from skerry.core.project.dates import dates
from skerry.core.system.system import System
from skerry.core.system.values import NEXT_TO_NOTHING
from skerry.core.time.rare_growth.linear_model import LinearModel
from skerry.core.time.timeline.events import Events
from skerry.core.time.timeline.management import STOCKED
from skerry.core.time.values.cycle import endless, feeding, last_change, longest_rhythm
from skerry.core.time.values.model_at_time import ModelAtTime, Regime

MOST_DATES, MOST_PHASES = 24, 64


def _regimes(model: ModelAtTime, t: float) -> list[Regime]:
    """Each state of the environment: calm, and under each spell alone."""
    regimes = []
    for state in range(len(model.overrides)):
        regimes.append(Regime(state))
        for index, hazard in enumerate(model.hazards(t, state)):
            if hazard.lasts and hazard.exposed.any():
                regimes.append(Regime(state, ((index, tuple(np.flatnonzero(hazard.exposed).tolist())),)))
    return regimes


def check_moments(model: ModelAtTime) -> None:
    """Refuse values that are wrong at the start or at the end of the timeline. A run checks those in between."""
    project = model.project
    switches = project.environment.switches if project.environment else ()
    switching = {f"parameters/{name}" for name in feeding(project, [switch.rate for switch in switches])}
    trends = [event for event in project.timeline if event.kind == "trend"]
    moving = [event.name for event in trends if event.value in switching]
    if moving:
        raise InputError(f"event {quoted(moving[0])}: a trend cannot change how often the environment switches")
    striking = [each.name for each in project.catastrophes if each.value in switching]
    if striking:
        raise InputError(f"catastrophe {quoted(striking[0])}: it cannot change how often the environment switches")
    for t in [0.0, last_change(project)] if trends else [0.0]:
        for regime in _regimes(model, t):
            seasons = model.seasons(t, regime)
            try:
                seasons.check()
            except InputError as error:
                raise InputError(model.placed(error, t, regime)) from None


def _some(times: Array, most: int) -> list[float]:
    return times[np.unique(np.linspace(0, len(times) - 1, most).round().astype(int))].tolist() if len(times) else []


class ModelSnapshots:
    """The plain system at a sample of dates, seasons and regimes. It gives limits for searches and plot axes.

    An orbit does not use these limits: it obeys those of each moment that it passes.
    """

    def __init__(self, model: ModelAtTime) -> None:
        self.model, self.project = model, model.project
        self.late = last_change(self.project)
        self._dates = dates(self.project.timeline, self.late + longest_rhythm(self.project))
        self.late_times: list[float] = [self.late, *self._dates[self._dates > self.late].tolist()]

    def _systems(self, times: list[float]) -> list[System]:
        found: dict[int, System] = {}
        known: dict[int, object] = {}  # kept, so that no identity is used twice
        for t in times:
            for regime in _regimes(self.model, t):
                seasons = self.model.seasons(t, regime)
                if id(seasons) in known:
                    continue
                known[id(seasons)], phases = seasons, [t]
                if seasons.frozen and seasons.period:
                    steps = np.arange(math.ceil(seasons.period), dtype=float)
                    cells = seasons.schedule.cells() if seasons.schedule else None
                    phases = _some(steps if cells is None else (cells[1:] + cells[:-1]) / 2, MOST_PHASES)
                found |= {id(plain): plain for plain in map(seasons.at, phases)}
        return list(found.values())

    @cached_property
    def late_systems(self) -> list[System]:
        return self._systems(_some(np.array(self.late_times), MOST_DATES))

    @cached_property
    def _all_systems(self) -> list[System]:
        early = _some(self._dates[self._dates < self.late], MOST_DATES)
        return [self.model.base, *self._systems([0.0, *early]), *self.late_systems]

    def upper(self) -> Array:
        return np.max([plain.upper for plain in self._all_systems], axis=0).clip(NEXT_TO_NOTHING)

    def extent(self) -> Array:
        """A box that holds every attractor. A season without losses bounds nothing, and is left out."""
        extents = np.array([plain.extent for plain in self._all_systems])
        found = np.where(extents < 1e30, extents, 0).max(axis=0)
        return np.where(found > 0, found, 1.0)

    def roomiest(self) -> System:
        return max(self._all_systems, key=lambda plain: float(plain.total(plain.upper)))

    def has_arrivals(self) -> bool:
        """Whether an empty landscape is settled again and again, by immigrants or by releases."""
        exists = np.any([self.model.present(t) for t in self.late_times], axis=0)
        return self.restocks(0.0) or any((plain.immigrants() & exists).any() for plain in self.late_systems)

    def restocks(self, number: float) -> bool:
        """Whether endless releases top up a landscape with so few in each variable, if other events spare it."""
        if not any(event.kind == "release" for event in endless(self.project)):
            return False
        events = Events(self.project, self.late_times[-1])
        for regime in _regimes(self.model, self.late):
            x = np.full(self.model.base.size, number)
            for t in self.late_times[1:]:
                for acting in filter(None, (events.before_dispersal(t), events.after_step(t))):
                    x = acting(self.model.at(t, regime), x)
                if x.max(initial=0) > STOCKED:
                    return True
        return False

    def mean_rule(self, x: Array, linear: LinearModel) -> Array:
        """The rule for a stack of states, averaged over the cycle and the states of the environment."""
        mean, times, weights = np.zeros(x.shape), linear.times.ravel(), linear.weights.ravel()
        for state, share in enumerate(linear.shares):
            seasons = self.model.seasons(linear.cycle.since, Regime(state))
            if seasons.frozen or self.project.timeline:
                for t, weight in zip(linear.times.mean(axis=1).tolist(), linear.weights.sum(axis=1), strict=True):
                    plain = self.model.seasons(t, Regime(state)).quick(t)
                    mean += share * weight * plain.rule(x, t) * self.model.present(t)
                continue
            batch = max(1, 10**6 // x.size)  # the family reads t itself, so it takes many times at once
            for some in (slice(first, first + batch) for first in range(0, len(times), batch)):
                column = np.repeat(times[some], len(x))[:, None]
                changes = seasons.first.rule(np.tile(x, (len(times[some]), 1)), column)  # type: ignore[arg-type]
                mean += share * np.tensordot(weights[some], changes.reshape(-1, *x.shape), 1)
        return mean
