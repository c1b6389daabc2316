"""What the endless events do to a small population, as matrices that are read from the real events."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.numerics import matrices
from skerry.core.project.dates import due
from skerry.core.system.capabilities import Dispersing
from skerry.core.system.life_history import Staged
from skerry.core.system.system import System
from skerry.core.time.timeline.events import Events
from skerry.core.time.timeline.management import stocks_any_remnant
from skerry.core.time.values.cycle import Cycle, endless
from skerry.core.time.values.model_at_time import ModelAtTime, Regime

FEW = 2.0**-100  # so few that any rule is linear; a power of two scales without rounding
PROBES_AT_ONCE = 256


class LinearEvents:
    """The events of one cycle of the long run, which come at `dates`."""

    def __init__(self, model: ModelAtTime, cycle: Cycle, dates: list[float], regimes: list[Regime]) -> None:
        self.model, self.dates, self.size = model, dates, model.base.size
        self.regimes, project = regimes, model.project
        releases = [event for event in endless(project) if event.kind == "release"]
        stocking = [
            event
            for date, regime in product(dates if releases else (), regimes)
            for event in due(releases, date)
            if stocks_any_remnant(event, model.at(date, regime), date)
        ]
        self.own_project = replace(project, timeline=tuple(each for each in project.timeline if each not in stocking))
        """Without the releases that are like immigrants, since those are no part of the population's own growth."""
        self.events = Events(self.own_project, cycle.end)

    @cached_property
    def jumps(self) -> list[dict[float, Matrix]]:
        """For each state of the environment and each date, what its events do. A fixed number takes all there is."""
        states = range(len(self.model.overrides))
        return [{date: self._jump(date, Regime(state)) for date in self.dates} for state in states]

    def _jump(self, date: float, regime: Regime) -> Matrix:
        if not due(self.own_project.timeline, date):
            return matrices.diagonal_matrix(self.size, 1.0)
        return self._matrix_of(self._after_step(date, regime))

    def _after_step(self, date: float, regime: Regime) -> Callable[[Array], Array]:
        return partial(self.events.after_step(date), self.model.at(date, regime))

    def growth_around(self, plain: System, now: float) -> Matrix | None:
        """The matrix of growth and dispersal from `now`, with the events between the two. None if there are none."""
        between = self.events.before_dispersal(now + 1)
        if between is None:
            return None
        halves, staged = Dispersing.required(plain), Staged.of(plain)

        def step(x: Array) -> Array:
            # A probe holds one stage alone, which would never find a mate.
            grown = staged.grown_when_rare(x) if staged else halves.grown(x, now)
            return halves.dispersed(between(plain, grown), now)

        return self._matrix_of(step)

    def _matrix_of(self, change: Callable[[Array], Array]) -> Matrix:
        """The matrix of a real change, from what that does to a very few in each variable in turn."""
        parts = []
        for first in range(0, self.size, PROBES_AT_ONCE):
            probes = np.eye(min(PROBES_AT_ONCE, self.size - first), self.size, first)
            sources, targets, values = matrices.entries(change(FEW * probes) / FEW)
            parts.append((targets, first + sources, values))
        return matrices.assemble(self.size, *map(np.concatenate, zip(*parts, strict=True)))

    def match_the_real_events(self) -> bool:
        """Whether the matrices do what the real events do, to a sample of small populations in each regime.

        They do not if an amount in one place depends on the numbers in another, and may exceed those present.
        Nor do they if a catastrophe's spell changes an amount.
        """
        samples = np.random.default_rng(0).lognormal(0, 3, (8, self.size))
        for regime, date in product(self.regimes, self.dates):
            if not due(self.own_project.timeline, date):
                continue
            changes = [(self._after_step(date, regime), self.jumps[regime.state][date])]
            if between := self.events.before_dispersal(date):
                early = partial(between, self.model.at(date - 1, regime))
                changes.append((early, self._matrix_of(early)))
            for change, matrix in changes:
                real, linear = change(FEW * samples) / FEW, matrices.apply(matrix, samples)
                if not np.allclose(real, linear, rtol=1e-9, atol=1e-9):
                    return False
        return True
