"""The linear model of a rare population through one cycle of the long run."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.errors import NumericalError, TooLargeError
from skerry.core.numerics import matrices
from skerry.core.numerics.graphs import strong_groups
from skerry.core.project.dates import dates, due
from skerry.core.project.project import Project
from skerry.core.system.capabilities import ReadsTime
from skerry.core.system.life_history import Staged
from skerry.core.system.system import System
from skerry.core.time.timeline.events import (
    adds_to_nobody,
    apply_early_events,
    apply_events,
    early_events,
    step_with_events,
    without_early_events,
)
from skerry.core.time.values.cycle import Cycle, endless
from skerry.core.time.values.model_at_time import CALM, ModelAtTime, Regime, Stretch

FEW = 2.0**-100  # so few that any rule is linear; a power of two scales without rounding
DRIFT_CELLS = 16
MOST_SPELL_KINDS = 6


class CycleSummary(NamedTuple):
    """What one pass through the cycle shows of one regime. Arrays by cell hold the largest value in each."""

    mean: Matrix
    used: Matrix
    """Not zero wherever an entry is ever not zero."""
    pace: Array
    """For each variable, the mean of its fastest rate."""
    speeds: Array
    """By cell, the fastest rate."""
    swings: Array
    """By cell, how fast the total can change."""


def rare_matrix(plain: System, t: float) -> Matrix:
    """Without immigration."""
    own = ReadsTime.of(plain)
    with np.errstate(all="ignore"):
        if own is None:
            return matrices.stored(plain.jacobian(np.zeros(plain.size), t))
        rows, columns, values = own.rare_entries(np.array([t]))
    return matrices.assemble(plain.size, rows, columns, values[0])


def rare_change(plain: System, x: Array, t: float) -> Array:
    """The product of `rare_matrix` with a stack, at the cost of the rule alone."""
    own = ReadsTime.of(plain)
    return own.rare_change(x, t) if own else plain.rule(FEW * x, t) / FEW


class LinearModel:
    """`shares` are those of the environment's states while the population is rare."""

    def __init__(self, model: ModelAtTime, cycle: Cycle, shares: Array) -> None:
        self.model, self.cycle, self.shares = model, cycle, shares
        self.discrete, self.size = model.base.discrete, model.base.size
        every = dates(model.project.timeline, cycle.end)
        self.dates: list[float] = every[every > cycle.since].tolist()
        self.hazards = [model.hazards(cycle.since, state) for state in range(len(shares))]
        """[state][catastrophe]"""
        with_spells = [
            index for index, each in enumerate(zip(*self.hazards, strict=True)) if any(h.lasts for h in each)
        ]
        self.regional = [index for index in with_spells if not self.hazards[0][index].local]
        """The catastrophes that have spells, as are `local`."""
        self.local = [index for index in with_spells if self.hazards[0][index].local]
        if len(self.regional) + 2 * len(self.local) > MOST_SPELL_KINDS:
            raise TooLargeError("too many catastrophes have spells for a verdict to cover them all: use the risk")
        self._passes: dict[Regime, CycleSummary] = {}

    def regime(self, state: int, regional: int, local: Array | int = 0) -> Regime:
        """Bit k of `regional`, and of `local` in each patch, says whether the spell of the k-th such one is on."""
        masks = {index: regional >> bit & 1 for bit, index in enumerate(self.regional)}
        masks |= {index: local >> bit & 1 for bit, index in enumerate(self.local)}  # type: ignore[misc]
        rows = {index: np.flatnonzero(self.hazards[state][index].exposed * masks[index]) for index in sorted(masks)}
        return Regime(state, tuple((index, tuple(each.tolist())) for index, each in rows.items() if len(each)))

    @cached_property
    def regimes(self) -> list[Regime]:
        """Every one in which all patches fare alike."""
        choices = product(range(len(self.shares)), range(2 ** len(self.regional)), range(2 ** len(self.local)))
        return [self.regime(*choice) for choice in choices]

    def stretches(self, regime: Regime = CALM) -> Iterator[Stretch]:
        for begin, end in pairwise(sorted({self.cycle.since, *self.dates, self.cycle.end})):
            yield from self.model.stretches(begin, end, regime)

    @cached_property
    def edges(self) -> Array:
        """Of cells that cover the cycle, in none of which a value jumps or changes much. A map's are its steps."""
        if self.discrete:
            return np.arange(self.cycle.since, self.cycle.end + 1)
        found = [np.array([self.cycle.since, *self.dates, self.cycle.end])]
        for stretch in (stretch for regime in self.regimes for stretch in self.stretches(regime)):
            if stretch.drifts:
                found.append(np.linspace(stretch.begin, stretch.end, DRIFT_CELLS + 1)[1:-1])
            own = stretch.begin - stretch.origin, stretch.end - stretch.origin
            for leg in stretch.schedule.legs(*own) if stretch.schedule else ():
                count = max(1, math.ceil((leg.end - leg.begin) / leg.step - 1e-9))
                found.append(stretch.origin + leg.origin + np.linspace(leg.begin, leg.end, count + 1))
        edges = np.unique(np.concatenate(found).clip(self.cycle.since, self.cycle.end))
        return edges[np.diff(edges, prepend=-np.inf) > 4 * np.spacing(self.cycle.end)]

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        """Where to read the values within a cell that runs from −1 to 1, and their weights in its mean."""
        if self.discrete:
            return -np.ones(1), np.ones(1)
        places, weights = np.polynomial.legendre.leggauss(4 if self.cycle.repeats else 1)
        return places, weights / 2

    @cached_property
    def times(self) -> Array:
        """[cell, node]"""
        return self.edges[:-1, None] + np.diff(self.edges)[:, None] * (1 + self.nodes[0]) / 2

    @cached_property
    def weights(self) -> Array:
        """[cell, node], for a mean over the cycle."""
        return np.diff(self.edges)[:, None] * self.nodes[1] / self.cycle.length

    def matrix(self, t: float, regime: Regime = CALM) -> Matrix:
        """Nothing enters or leaves a patch that is absent."""
        plain, present = self.model.seasons(t, regime).quick(t), self.model.present(t)
        if due(early_events(self.own_project), t + 1):
            matrix = self._matrix_of(lambda x: step_with_events(self.own_project, plain, x, t))
        else:
            matrix = rare_matrix(plain, t)
        return matrix if present.all() else matrices.scaled(matrix, present, present)

    def over_cycle(self, regime: Regime = CALM) -> CycleSummary:
        if regime not in self._passes:
            self._passes[regime] = self._passed_through(regime)
        return self._passes[regime]

    def _entries(self, regime: Regime) -> Iterator[tuple[Array, Array, Array]]:
        """The rows, columns and values [time, entry] at all the `times` in order, as many at once as can be."""
        times, seasons = self.times.ravel(), self.model.seasons(self.cycle.since, regime)
        own = ReadsTime.of(seasons.first)
        if own and not (seasons.frozen or self.model.project.timeline):
            for some in np.array_split(times, min(len(times), math.ceil(len(times) * seasons.first.cost / 1e6))):
                yield own.rare_entries(some)
            return
        for t in times.tolist():
            rows, columns, values = matrices.entries(self.matrix(t, regime))
            yield rows, columns, values[None]

    def _passed_through(self, regime: Regime) -> CycleSummary:
        mean = used = matrices.diagonal_matrix(self.size, 0.0)
        pace, speeds, swings = np.zeros(self.size), list[float](), list[float]()
        with np.errstate(all="ignore"):
            for rows, columns, values in self._entries(regime):
                jobs.check()
                self._check(values, float(self.times.flat[len(speeds)]))
                weights = self.weights.ravel()[len(speeds) : len(speeds) + len(values)]
                column_sums = matrices.Tally(columns, self.size)
                rates = column_sums(np.abs(values))
                mean = mean + matrices.assemble(self.size, rows, columns, weights @ values)
                used = used + matrices.assemble(self.size, rows, columns, np.abs(values).sum(axis=0))
                pace += weights @ rates
                speeds += rates.max(axis=1).tolist()
                swings += np.abs(column_sums(values)).max(axis=1).tolist()
        return CycleSummary(
            mean, used, pace, *(np.reshape(each, self.times.shape).max(axis=1) for each in (speeds, swings))
        )

    def _check(self, values: Array, t: float) -> None:
        if not np.isfinite(values).all():
            raise NumericalError("the rates at low density are infinite or undefined, so there is no threshold value")
        if self.discrete and values.min(initial=0) < -1e-12:
            raise NumericalError(f"the step from t = {t:g} takes more from a small population than it holds")

    @cached_property
    def mean(self) -> Matrix:
        """Over the cycle and the states of the environment; catastrophes and events are left out."""
        return sum(share * self.over_cycle(Regime(state)).mean for state, share in enumerate(self.shares))

    @cached_property
    def own_project(self) -> Project:
        """Without the releases that are like immigrants, since those are no part of the population's own growth."""
        project, t = self.model.project, self.cycle.since
        states = [self.model.at(t, Regime(state)) for state in range(len(self.shares))]
        stocking = [event for event in endless(project) if any(adds_to_nobody(event, plain, t) for plain in states)]
        return replace(project, timeline=tuple(event for event in project.timeline if event not in stocking))

    @property
    def _few(self) -> float:
        return 2.0**-30 if self.model.family.occupancy else FEW  # chances are combined through 1 − p, which rounds

    def _matrix_of(self, change: Callable[[Array], Array]) -> Matrix:
        """From what a real change does to a very few in each variable in turn."""
        units = (np.eye(min(256, self.size - first), self.size, first) for first in range(0, self.size, 256))
        after = np.concatenate([change(self._few * each) for each in units])
        return matrices.assemble(self.size, *matrices.entries(after.T / self._few))

    def _events(self, date: float, state: int) -> Callable[[Array], Array]:
        late, plain = without_early_events(self.own_project), self.model.at(date, Regime(state))
        return lambda x: apply_events(late, plain, x, date)

    def jump(self, date: float, state: int = 0) -> Matrix:
        """What the events at a date do to a small population. A fixed number takes all there is."""
        if not due(self.own_project.timeline, date):
            return matrices.diagonal_matrix(self.size, 1.0)
        return self._matrix_of(self._events(date, state))

    @cached_property
    def is_linear(self) -> bool:
        """Whether the matrices do what the real step does to any small population.

        An event does not if its amount in one place depends on the numbers in another, and may exceed those present.
        """
        staged = Staged.of(self.model.at(self.cycle.since))
        if staged and staged.needs_mates:
            return False
        if self.model.family.occupancy:
            return True
        samples = np.random.default_rng(0).lognormal(0, 3, (8, self.size))
        for state, date in product(range(len(self.shares)), self.dates):
            changes = [(self._events(date, state), self.jumps[state][date])]
            if due(early_events(self.own_project), date):
                plain = self.model.at(date - 1, Regime(state))
                early = partial(apply_early_events, self.own_project, plain, t=date)
                changes.append((early, self._matrix_of(early)))
            for change, matrix in changes if due(self.own_project.timeline, date) else ():
                if not np.allclose(change(FEW * samples) / FEW, matrices.apply(matrix, samples), rtol=1e-9, atol=1e-9):
                    return False
        return True

    @cached_property
    def jumps(self) -> list[dict[float, Matrix]]:
        """For each state of the environment, by date."""
        return [{date: self.jump(date, state) for date in self.dates} for state in range(len(self.shares))]

    @cached_property
    def used(self) -> Matrix:
        """Not zero wherever anything ever flows."""
        moved = (abs(jump) for jumps in self.jumps for jump in jumps.values())
        return sum([*(self.over_cycle(regime).used for regime in self.regimes), *moved])

    @cached_property
    def groups(self) -> list[Array]:
        """Of variables that reach each other, without the patches that are absent throughout.

        The growth of the whole is that of its best group. Each is followed alone, so that none is lost in the
        rounding of another, and so that the largest of several random walks is not taken for growth.
        """
        ever = np.any([self.model.present(t) for t in (self.cycle.since, *self.dates)], axis=0)
        return [rows for rows in strong_groups(self.used) if ever[rows[0]]]

    @cached_property
    def group_of(self) -> Array:
        """For each variable; −1 in a patch that is absent throughout."""
        numbers = np.full(self.size, -1, np.int64)
        for number, rows in enumerate(self.groups):
            numbers[rows] = number
        return numbers

    @cached_property
    def within(self) -> tuple[Array, Array]:
        """The rows and columns of the diagonal, and of the other entries that lie within a group."""
        rows, columns, _ = matrices.entries(matrices.scaled(self.used, diagonal=1.0))
        kept = (self.group_of[rows] == self.group_of[columns]) & (self.group_of[rows] >= 0)
        return rows[kept].astype(np.int64), columns[kept].astype(np.int64)
