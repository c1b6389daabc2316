"""The linear model of a rare population through one cycle of the long run."""

import math
from collections.abc import Iterator
from functools import reduce
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.caching import cached_property
from skerry.core.errors import NumericalError, TooLargeError
from skerry.core.numerics import matrices
from skerry.core.numerics.graphs import balancing, routes, strong_groups
from skerry.core.numerics.perron import Perron
from skerry.core.project.dates import ON_NUMBERS, dates
from skerry.core.system.capabilities import ReadsTime
from skerry.core.system.life_history import Staged
from skerry.core.system.system import System
from skerry.core.time.rare_growth.linear_events import FEW, LinearEvents
from skerry.core.time.values.cycle import Cycle, endless
from skerry.core.time.values.model_at_time import CALM, ModelAtTime, Regime, Stretch

DRIFT_CELLS = 16
MOST_SPELL_KINDS = 6
MOST_STEPS_SINCE_A_STRIKE = 400  # that are read to see whether a restart matters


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
    """The slopes of the rule in an empty landscape, without immigration."""
    own = ReadsTime.of(plain)
    with np.errstate(all="ignore"):
        if own is None:
            return plain.jacobian(np.zeros(plain.size), t)
        rows, columns, values = own.rare_entries(np.array([t]))
    return matrices.assemble(plain.size, rows, columns, values[0])


def rare_change(plain: System, x: Array, t: float) -> Array:
    """The product of `rare_matrix` with a stack, at the cost of the rule alone."""
    own = ReadsTime.of(plain)
    return own.rare_change(x, t) if own else plain.rule(FEW * x, t) / FEW


class LinearModel:
    """The matrices of a rare population at each time of the cycle, in each regime.

    `shares` are those of the environment's states while the population is rare.
    """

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
        """The indices of the regional catastrophes that have spells. `local` has those of the local ones."""
        self.local = [index for index in with_spells if self.hazards[0][index].local]
        if len(self.regional) + 2 * len(self.local) > MOST_SPELL_KINDS:
            raise TooLargeError("too many catastrophes have spells for a verdict to cover them all: use the risk")
        self._passes: dict[Regime, CycleSummary] = {}

    @cached_property
    def management(self) -> LinearEvents:
        return LinearEvents(self.model, self.cycle, self.dates, self.regimes)

    def regime(self, state: int, regional: int, local: Array | int = 0) -> Regime:
        """Bit k of `regional`, and of `local` in each patch, says whether the spell of the k-th such one is on."""
        masks = {index: regional >> bit & 1 for bit, index in enumerate(self.regional)}
        masks |= {index: local >> bit & 1 for bit, index in enumerate(self.local)}  # type: ignore[misc]
        rows = {index: np.flatnonzero(self.hazards[state][index].exposed * masks[index]) for index in sorted(masks)}
        return Regime(state, tuple((index, tuple(each.tolist())) for index, each in rows.items() if len(each)))

    @cached_property
    def regimes(self) -> list[Regime]:
        """Every regime in which all patches fare alike."""
        choices = product(range(len(self.shares)), range(2 ** len(self.regional)), range(2 ** len(self.local)))
        return [self.regime(*choice) for choice in choices]

    def stretches(self, regime: Regime = CALM) -> Iterator[Stretch]:
        for begin, end in pairwise(sorted({self.cycle.since, *self.dates, self.cycle.end})):
            yield from self.model.stretches(begin, end, regime)

    @cached_property
    def edges(self) -> Array:
        """The edges of cells that cover the cycle, in which no value jumps or changes much. A map's are its steps."""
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
    def has_constant_rates(self) -> bool:
        """Whether each regime keeps one matrix through the whole cycle, although events may act on the numbers."""
        only_on_numbers = all(event.kind in ON_NUMBERS for event in endless(self.model.project))
        return only_on_numbers and not any(self.model.seasons(self.cycle.since, each).timed for each in self.regimes)

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        """Where to read the values within a cell that runs from −1 to 1, and their weights in its mean."""
        if self.discrete:
            return -np.ones(1), np.ones(1)
        places, weights = np.polynomial.legendre.leggauss(1 if self.has_constant_rates else 4)
        return places, weights / 2

    @cached_property
    def times(self) -> Array:
        """When the values are read, as [cell, node]."""
        return self.edges[:-1, None] + np.diff(self.edges)[:, None] * (1 + self.nodes[0]) / 2

    @cached_property
    def weights(self) -> Array:
        """The weights [cell, node] of the `times` in a mean over the cycle."""
        return np.diff(self.edges)[:, None] * self.nodes[1] / self.cycle.length

    def matrix(self, t: float, regime: Regime = CALM) -> Matrix:
        """A flow's rates at t, or a map's growth and dispersal from t. Nothing enters or leaves an absent patch."""
        plain, present = self.model.seasons(t, regime).quick(t), self.model.present(t)
        matrix = self.management.growth_around(plain, t)
        if matrix is None:
            matrix = rare_matrix(plain, t)
        return matrix if present.all() else matrices.scaled(matrix, present, present)

    def over_cycle(self, regime: Regime = CALM) -> CycleSummary:
        if regime not in self._passes:
            self._passes[regime] = self._passed_through(regime)
        return self._passes[regime]

    def _passed_through(self, regime: Regime) -> CycleSummary:
        seasons = self.model.seasons(self.cycle.since, regime)
        own = ReadsTime.of(seasons.first)
        reads_all_times = own and not (seasons.frozen or self.model.project.timeline)
        mean = used = matrices.diagonal_matrix(self.size, 0.0)
        pace, speeds, swings = np.zeros(self.size), list[Array](), list[Array]()
        with np.errstate(all="ignore"):
            for part in self._in_batches(own, seasons.first.cost) if own and reads_all_times else self._in_turn(regime):
                jobs.check()
                mean, used = matrices.added(mean, part.mean), matrices.added(used, part.used)
                pace += part.pace
                speeds.append(part.speeds)
                swings.append(part.swings)
        by_cell = (np.concatenate(each).reshape(self.times.shape).max(axis=1) for each in (speeds, swings))
        return CycleSummary(mean, used, pace, *by_cell)

    def _in_turn(self, regime: Regime) -> Iterator[CycleSummary]:
        """What each of the `times` adds to the summary."""
        everyone = np.ones(self.size)
        for t, weight in zip(self.times.ravel().tolist(), self.weights.ravel().tolist(), strict=True):
            matrix = self.matrix(t, regime)
            sizes = abs(matrix)
            rates, sums = sizes.T @ everyone, matrix.T @ everyone
            self._check(rates, (sums - rates) / 2 + 1e-13 * rates, t)
            speed, swing = rates.max(keepdims=True), np.abs(sums).max(keepdims=True)
            yield CycleSummary(matrices.times(matrix, weight), sizes, weight * rates, speed, swing)

    def _in_batches(self, own: ReadsTime, cost: float) -> Iterator[CycleSummary]:
        """The same for many times at once, from a family that reads t itself."""
        count = min(self.times.size, math.ceil(self.times.size * cost / 1e6))
        for some in np.array_split(np.arange(self.times.size), count):
            times, weights = self.times.flat[some], self.weights.flat[some]
            rows, columns, values = own.rare_entries(times)
            self._check(values, values, float(times[0]))
            column_sums = matrices.Tally(columns, self.size)
            rates = column_sums(np.abs(values))
            mean = matrices.assemble(self.size, rows, columns, weights @ values)
            used = matrices.assemble(self.size, rows, columns, np.abs(values).sum(axis=0))
            yield CycleSummary(mean, used, weights @ rates, rates.max(axis=1), np.abs(column_sums(values)).max(axis=1))

    def _check(self, rates: Array, lowest: Array, t: float) -> None:
        """Refuse rates that have no meaning. `lowest` is below zero if an entry of the matrix is."""
        if not np.isfinite(rates).all():
            raise NumericalError("the rates at low density are infinite or undefined, so there is no threshold value")
        if self.discrete and lowest.min(initial=0) < -1e-12:
            raise NumericalError(f"the step from t = {t:g} takes more from a small population than it holds")

    @cached_property
    def mean(self) -> Matrix:
        """The matrix averaged over the cycle and the states of the environment, without catastrophes and events."""
        parts = (matrices.times(self.over_cycle(Regime(state)).mean, share) for state, share in enumerate(self.shares))
        return reduce(matrices.added, parts)

    @cached_property
    def mean_perron(self) -> Perron:
        return Perron(self.mean)

    @cached_property
    def units(self) -> Array:
        """What random histories count each variable in, so that migrants go about equally both ways.

        Plain numbers would take very long to forget their start along a river.
        """
        patch_of = self.model.base.layout.patch_of
        if self.model.base.accuracy or (patch_of < 0).any():  # neither a crowded kernel nor a pool makes a river
            return np.ones(self.size)
        rows, columns, values = matrices.entries(self.mean)
        between = matrices.assemble(len(self.model.project.patches), patch_of[rows], patch_of[columns], np.abs(values))
        return balancing(between)[patch_of]

    @cached_property
    def start(self) -> Array:
        """A start for random histories, in `units`. Half of each group is as it settles at the averaged rates.

        The other half is spread evenly, since events and bad years may put any other patch in the lead.
        """
        start = np.ones(self.size)
        for root in self.mean_perron.roots:
            settled = np.maximum(root.right / root.right.max(), 0) / self.units[root.rows]
            start[root.rows] = settled / settled.sum() + 1 / len(settled)
        return start

    @cached_property
    def is_linear(self) -> bool:
        """Whether the matrices do what the real step does to any small population."""
        staged = Staged.of(self.model.at(self.cycle.since))
        if staged and staged.needs_mates:
            return False
        return not self.dates or self.management.match_the_real_events()

    @cached_property
    def feels_restarts(self) -> bool:
        """Whether it matters to a small population that strikes start trends again.

        A capacity mostly does not matter to it, but does if it falls to 0 or draws migrants.
        So the matrix is read at each time since a strike, until the trends are over.
        """
        project, now = self.model.project, self.cycle.end
        restarting = [index for index, each in enumerate(project.catastrophes) if each.restarts]
        if not restarting:
            return False
        addresses = {address for each in project.catastrophes for address in each.restarts}
        if addresses != {"patches/capacity"} or now > MOST_STEPS_SINCE_A_STRIKE:
            return True
        everywhere, calm = tuple(range(len(project.patches))), matrices.stored(self.matrix(now))
        for index, struck_at in product(restarting, np.arange(now, -1, -1).tolist()):
            jobs.check()
            restarted = self.matrix(now, Regime(restarts=((index, everywhere, struck_at),)))
            if abs(matrices.stored(restarted) - calm).max() > 1e-12:
                return True
        return False

    @cached_property
    def used(self) -> Matrix:
        """Not zero wherever anything ever flows."""
        moved = (abs(jump) for jumps in self.management.jumps for jump in jumps.values())
        return reduce(matrices.added, [*(self.over_cycle(regime).used for regime in self.regimes), *moved])

    @cached_property
    def groups(self) -> list[Array]:
        """The groups of variables that reach each other, without the patches that are absent throughout.

        The growth of the whole is that of its best group. Each is followed alone, so that none is lost in the
        rounding of another, and so that the largest of several random walks is not taken for growth.
        """
        ever = np.any([self.model.present(t) for t in (self.cycle.since, *self.dates)], axis=0)
        return [rows for rows in strong_groups(self.used) if ever[rows[0]]]

    @cached_property
    def group_of(self) -> Array:
        """The number of each variable's group; −1 in a patch that is absent throughout."""
        numbers = np.full(self.size, -1, np.int64)
        for number, rows in enumerate(self.groups):
            numbers[rows] = number
        return numbers

    @cached_property
    def groups_are_joined(self) -> bool:
        """Whether anything flows from one group into another."""
        targets, sources, values = matrices.entries(routes(self.used))
        return bool((self.group_of[sources] != self.group_of[targets])[values != 0].any())

    @cached_property
    def within(self) -> tuple[Array, Array]:
        """The rows and columns of the diagonal, and of the other entries that lie within a group."""
        rows, columns, _ = matrices.entries(matrices.scaled(self.used, diagonal=1.0))
        kept = (self.group_of[rows] == self.group_of[columns]) & (self.group_of[rows] >= 0)
        return rows[kept].astype(np.int64), columns[kept].astype(np.int64)
