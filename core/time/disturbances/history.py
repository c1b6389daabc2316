"""One history of the environment and of catastrophes, for a deterministic orbit to follow."""

import math
from abc import ABC, abstractmethod
from collections import deque

import numpy as np

from skerry.core.arrays import Array
from skerry.core.project.project import Project
from skerry.core.solving.answers import Strike, Trajectory
from skerry.core.time.disturbances.environment import EnvironmentSwitching
from skerry.core.time.timeline.hazards import Hazard
from skerry.core.time.values.model_at_time import ModelAtTime, Regime

MOST_STEPS_REMEMBERED = 400


def first_remembered_step(project: Project, begin: float) -> float:
    """From when a history that begins late must be drawn, if the time since the last strike matters.

    Otherwise it would begin as if nothing had struck since time 0.
    """
    remembers = any(each.restarts or each.recovery or each.patch_recovery for each in project.catastrophes)
    return max(0.0, begin - MOST_STEPS_REMEMBERED) if remembers else begin


class History(ABC):
    """The switches and strikes that one orbit meets. At each of its times, call `turn` and then `strike`."""

    def __init__(self, switching: EnvironmentSwitching, state: int, begin: float) -> None:
        self.switching, self.regime = switching, Regime(state)
        self.spells, self.strikes = [(begin, switching.names[state])], list[Strike]()
        self._under_way: list[Strike] = []

    @abstractmethod
    def next_change(self, now: float) -> float:
        """In continuous time, when anything next happens."""

    @abstractmethod
    def _state_at(self, now: float, total: float) -> int: ...

    @abstractmethod
    def _strikes_at(self, now: float) -> list[Strike]: ...

    def turn(self, now: float, total: float) -> None:
        """Let the environment switch, and spells end."""
        state = self._state_at(now, total)
        if state != self.regime.state:
            self.spells.append((now, self.switching.names[state]))
            self.regime = self.regime._replace(state=state)
        if self._next_end() <= now:
            self._lie_under([strike for strike in self._under_way if strike.until > now])

    def strike(self, now: float) -> list[Strike]:
        strikes = self._strikes_at(now)
        if strikes:
            self.strikes += strikes
            self._lie_under([*self._under_way, *(strike for strike in strikes if strike.until > now)])
        return strikes

    def _next_end(self) -> float:
        return min((strike.until for strike in self._under_way), default=math.inf)

    def _lie_under(self, strikes: list[Strike]) -> None:
        rows: dict[int, set[int]] = {}
        for strike in strikes:
            rows.setdefault(strike.catastrophe, set()).update(strike.rows)
        self._under_way = strikes
        self.regime = self.regime._replace(spells=tuple((index, tuple(sorted(rows[index]))) for index in sorted(rows)))

    def restart(self, strike: Strike) -> None:
        """Let the trends count from this strike, in its patches."""
        kept = []
        for index, rows, time in self.regime.restarts:
            left = tuple(sorted(set(rows) - set(strike.rows))) if index == strike.catastrophe else rows
            if left:
                kept.append((index, left, time))
        self.regime = self.regime._replace(restarts=(*kept, (strike.catastrophe, strike.rows, strike.time)))


class ReplayedHistory(History):
    """The history that a random run met."""

    def __init__(self, switching: EnvironmentSwitching, run: Trajectory) -> None:
        self._switches = deque((time, switching.names.index(name)) for time, name in run.spells)
        self._coming = deque(sorted(run.strikes, key=lambda strike: strike.time))
        super().__init__(switching, self._switches.popleft()[1] if run.spells else 0, float(run.times[0]))

    def next_change(self, now: float) -> float:
        switch = self._switches[0][0] if self._switches else math.inf
        return min(switch, self._coming[0].time if self._coming else math.inf, self._next_end())

    def _state_at(self, now: float, total: float) -> int:
        state = self.regime.state
        while self._switches and self._switches[0][0] <= now:
            state = self._switches.popleft()[1]
        return state

    def _strikes_at(self, now: float) -> list[Strike]:
        strikes = []
        while self._coming and self._coming[0].time <= now:
            strikes.append(self._coming.popleft())
        return strikes


class DrawnHistory(History):
    """A history drawn from a seed.

    Each catastrophe has its own random numbers, so that a change to one leaves the others in place.
    """

    def __init__(
        self, model: ModelAtTime, switching: EnvironmentSwitching, shares: Array, seed: int, begin: float
    ) -> None:
        self._model, self._discrete, self._generator = model, model.base.discrete, np.random.default_rng(seed)
        first = first_remembered_step(model.project, begin)
        super().__init__(switching, int(self._generator.choice(len(shares), p=shares)), first)
        self._candidate = first + 1 if self._discrete else self._next_candidate(first, self.regime.state)
        known = model.hazards(first, self.regime.state)
        self._clocks = [_Clock(index, hazard, seed, first) for index, hazard in enumerate(known)]
        if first < begin:
            self._draw_the_past(first, begin)

    def _draw_the_past(self, first: float, begin: float) -> None:
        """Go through these steps for the sake of their last strikes, and keep no record of them."""
        for now in np.arange(first, begin).tolist():
            for strike in self.strike(now):
                if self._model.project.catastrophes[strike.catastrophe].restarts:
                    self.restart(strike)
            self.turn(now + 1, 0.0)
        self.strikes, self.spells = [], [(begin, self.switching.names[self.regime.state])]

    def next_change(self, now: float) -> float:
        known = self._model.hazards_in(now, self.regime)
        strikes = (clock.wind(hazard, now) for clock, hazard in zip(self._clocks, known, strict=True))
        return min(self._candidate, self._next_end(), *strikes)

    def _next_candidate(self, now: float, state: int) -> float:
        bound = self.switching.bounds[self.switching.source == state].sum()
        return now + self._generator.exponential() / bound if bound else math.inf

    def _state_at(self, now: float, total: float) -> int:
        switching, state = self.switching, self.regime.state
        if now < self._candidate or not len(switching.source):
            return state
        rates = switching.rate(np.full(len(switching.source), total)) * (switching.source == state)
        if self._discrete:
            switch = int(rates.cumsum().searchsorted(self._generator.random(), "right"))
            return int(switching.target[switch]) if switch < len(rates) else state
        bounds = switching.bounds * (switching.source == state)  # thinning, as a rate may depend on the population
        switch = self._generator.choice(len(bounds), p=bounds / bounds.sum())
        if self._generator.random() * bounds[switch] < rates[switch]:
            state = int(switching.target[switch])
        self._candidate = self._next_candidate(now, state)
        return state

    def _strikes_at(self, now: float) -> list[Strike]:
        strikes = []
        for clock, hazard in zip(self._clocks, self._model.hazards_in(now, self.regime), strict=True):
            strikes += clock.step(hazard, now) if self._discrete else clock.ring(hazard, now)
        return strikes


class _Clock:
    """When one catastrophe strikes: in each patch if it is local, and otherwise once for all."""

    def __init__(self, index: int, hazard: Hazard, seed: int, begin: float) -> None:
        self._index, self._generator = index, np.random.default_rng([seed, index + 1])
        count = len(hazard.exposed) if hazard.local else 1
        self._left = self._generator.exponential(size=count)  # of the rate's integral, until the next strike
        self._until, self._due = np.full(count, begin), np.full(count, np.inf)
        self._wound, self._rates, self._calm = begin, np.zeros(count), hazard.since.copy()

    def _rates_at(self, hazard: Hazard, now: float) -> Array:
        if hazard.chances is not None:
            return hazard.chance_after(self._calm, np.arange(len(self._calm))) * (self._until <= now)
        return (hazard.patch_rates if hazard.local else hazard.rate) * (self._until <= now)

    def wind(self, hazard: Hazard, now: float) -> float:
        """When it next strikes, if its rates stay as they are."""
        self._wound, self._rates = now, self._rates_at(hazard, now)
        self._due = now + np.divide(self._left, self._rates, np.full(len(self._left), np.inf), where=self._rates > 0)
        return float(self._due.min(initial=np.inf))

    def ring(self, hazard: Hazard, now: float) -> list[Strike]:
        self._left = np.maximum(self._left - self._rates * (now - self._wound), 0)
        hit, self._wound = np.flatnonzero(self._due <= now), now
        if not len(hit):
            return []
        self._left[hit], lengths = self._generator.exponential(size=(2, len(hit)))
        return self._struck(hazard, now, hit, hazard.lasts * lengths)

    def step(self, hazard: Hazard, now: float) -> list[Strike]:
        draws, length = self._generator.random((2, len(self._until)))
        hit = np.flatnonzero(draws < self._rates_at(hazard, now))
        self._calm += 1
        self._calm[hit] = 0
        if not len(hit):
            return []
        lengths = np.full(len(hit), hazard.lasts)
        if hazard.lasts > 1:  # geometric
            lengths = 1 + np.floor(np.log1p(-length[hit]) / math.log1p(-1 / hazard.lasts))
        return self._struck(hazard, now, hit, lengths)

    def _struck(self, hazard: Hazard, now: float, hit: Array, lengths: Array) -> list[Strike]:
        self._until[hit] = now + lengths
        strikes = []
        for length in np.unique(lengths).tolist():
            rows = hit[lengths == length] if hazard.local else np.flatnonzero(hazard.exposed)
            strikes.append(Strike(now, self._index, tuple(rows.tolist()), now + length))
        return strikes
