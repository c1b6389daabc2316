"""Growth when rare, found by taking a very small population through the real steps of a map.

A matrix cannot stand for a step that is not linear, as with two sexes, nor for years that are drawn at random.
But twice the numbers still give twice the result, so there is a growth factor. The steps are those of the random runs,
with their events and catastrophes in the same order, and only the luck of individuals is left out.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.errors import NumericalError
from skerry.core.numerics import matrices
from skerry.core.random_runs.sampling import StepSampler
from skerry.core.system.life_history import Staged
from skerry.core.system.sampler import Batch, Sampler
from skerry.core.system.system import System
from skerry.core.time.disturbances.environment import EnvironmentSwitching
from skerry.core.time.disturbances.history import first_remembered_step
from skerry.core.time.rare_growth.exponents import (
    MOST_HALVES,
    NOBODY_LEFT,
    Exponent,
    best_of_groups,
    of_best_start,
    once_steady,
)
from skerry.core.time.rare_growth.fatal_strikes import RESPITE, rare_fatal_strikes
from skerry.core.time.rare_growth.linear_events import FEW
from skerry.core.time.rare_growth.linear_model import LinearModel, rare_matrix
from skerry.core.time.rare_growth.patch_groups import groups_of_patches
from skerry.core.time.rare_growth.settling import settled_growth
from skerry.core.time.rare_growth.starts import starts_of
from skerry.core.time.stepping.map_simulation import MapSimulation
from skerry.core.time.stepping.sampler_at_time import SamplerAtTime
from skerry.core.time.stepping.simulation import SimulationInputs
from skerry.core.time.values.cycle import Cycle
from skerry.core.time.values.model_at_time import ModelAtTime

SEED = 1  # one for all, so that like models differ by their values and not by luck
SETTLING, COUNTED = 100, 300  # steps of a random history
FEWEST_HISTORIES, MOST_HISTORIES = 12, 160
MOST_NUMBERS = 12_000  # variables, over all the histories
MOST_STEPS = 4000  # in which the structure of a population without chance must settle
# The next three are powers of two.
GAP = 30  # between the size of a group of patches and the smallest number in those that it sends to
ALL_GAPS = 800  # more would underflow
UNIT_RANGE = 150  # between the units within a group, at most


def followed_exponent(
    linear: LinearModel, switching: EnvironmentSwitching, catastrophes: list[int], *, years: bool, allee: bool = True
) -> Exponent:
    """The growth of a map from its best start. Only these `catastrophes` strike.

    With `years` the vital rates vary as they do in runs. Without `allee` any Allee effect is left out.
    """
    if not linear.groups:
        return NOBODY_LEFT
    project = linear.management.own_project
    striking = [project.catastrophes[index] for index in catastrophes]
    if not linear.feels_restarts:  # or each history would need systems of its own
        striking = [each.model_copy(update={"restarts": {}}) for each in striking]
    project = replace(project, catastrophes=tuple(striking))
    samplers = SamplerAtTime(
        ModelAtTime(project, linear.model.family), partial(_without_luck, years=years, allee=allee)
    )
    inputs = SimulationInputs(samplers, switching, linear.shares)
    if years or catastrophes or len(linear.shares) > 1:
        return _through_random_histories(inputs, linear)
    return _without_chance(inputs, linear)


def _through_random_histories(inputs: SimulationInputs, linear: LinearModel) -> Exponent:
    """It counts whole cycles, or the last season would bias it."""
    starts, everywhere = starts_of(linear, uneven=4)
    fatal_strikes = rare_fatal_strikes(linear)
    respite, settling, half = (int(linear.cycle.rounded_up(steps)) for steps in (RESPITE, SETTLING, COUNTED / 2))
    steps = len(fatal_strikes) * respite + settling + MOST_HALVES * half
    histories = int(np.clip(MOST_NUMBERS // starts.size, FEWEST_HISTORIES, MOST_HISTORIES))
    if inputs.samplers.builds_for_each_run:
        histories = FEWEST_HISTORIES
    parts = []
    for population in _populations(inputs, linear, np.tile(starts, (histories, 1)), steps):
        population.draw_earlier_catastrophes()
        for spared in fatal_strikes:
            population.x *= spared
            population.grow(respite)
        population.grow(settling)
        parts.append(once_steady(partial(population.mean_growth, half, histories)).reshape(len(population.x), -1))

    logs = np.hstack(parts).reshape(histories, len(starts), -1)
    best = best_of_groups(logs.reshape(histories, -1))
    return best.beside(best_of_groups(logs[:, start]) for start in everywhere)


def _without_chance(inputs: SimulationInputs, linear: LinearModel) -> Exponent:
    length, starts = int(linear.cycle.length), starts_of(linear, uneven=32)
    cycles = max(MOST_STEPS // length, 20)
    parts = [
        settled_growth(population.next_cycle, cycles, tolerance=2e-11)
        for population in _populations(inputs, linear, starts.structures, length)
    ]
    growths, errors = (np.hstack(each) / length for each in zip(*parts, strict=True))
    return of_best_start(growths, errors, starts.everywhere)


def _populations(inputs: SimulationInputs, linear: LinearModel, starts: Array, steps: int) -> Iterator["_SmallMap"]:
    """Small populations that between them follow every group of patches. One will do, except along a long river.

    A group is kept far smaller than those that it sends to, so each grows as if it were alone.
    Otherwise the luckiest of several groups would be taken for growth.
    """
    group_of, depths = groups_of_patches(linear)
    largest = np.zeros(len(depths))
    np.maximum.at(largest, group_of, linear.units)
    units = np.maximum(linear.units / largest[group_of], 2.0**-UNIT_RANGE)
    gap = GAP - math.floor(math.log2(units.min()))
    layers = ALL_GAPS // gap
    for first in range(0, int(depths.max()) + 1, layers):
        is_followed = (depths >= first) & (depths < first + layers)
        layers_below = np.where(is_followed, depths[is_followed].max() - depths, 0)
        sizes = FEW * 2.0 ** (-gap * layers_below) * is_followed
        yield _SmallMap(inputs, linear.cycle, starts, steps, _Scales(group_of, sizes, units))


class _Scales(NamedTuple):
    group_of: Array
    sizes: Array
    """The total at which each group is kept; 0 for one that is not followed."""
    units: Array
    """What each variable is counted in for that total."""


class _SmallMap(MapSimulation):
    """Each group of patches is put back to its own size after every step."""

    def __init__(self, inputs: SimulationInputs, cycle: Cycle, starts: Array, steps: int, scales: _Scales) -> None:
        times = np.array([0.0, cycle.since + steps])
        super().__init__(inputs, Batch(np.random.SeedSequence(SEED), len(starts), times, first=0))
        self.cycle, self.scales = cycle, scales
        self.sums = matrices.Tally(scales.group_of, len(scales.sizes))
        self.is_followed = scales.sizes > 0
        self.x = starts
        self.now = int(cycle.since)
        self.rescale()

    def draw_earlier_catastrophes(self) -> None:
        """Give each history the spells and the last strikes that it might have when the long run begins.

        Spells are first drawn by the share of time that they last, since long ones would take long to come.
        """
        first = int(first_remembered_step(self.project, self.cycle.since))
        for rows, snapshot in self.groups(self.every, float(first)):
            onset, ending = snapshot.striking, snapshot.ending
            going_on = onset * (1 - ending)
            shares = np.divide(going_on, going_on + ending, out=np.zeros(len(onset)), where=ending > 0)
            self.disturbances.under[rows] = self.generator.random((len(rows), len(shares))) < shares
        for now in range(first, int(self.cycle.since)):
            self.take(np.zeros(self.x.shape), float(now), now + 1.0)

    def rescale(self) -> Array:
        """Gives the factors [history, followed group] by which the groups had grown."""
        group_of, sizes, units = self.scales
        sums = self.sums(self.x / units)
        if not np.isfinite(sums).all():
            raise NumericalError("the rates at low density are infinite or undefined, so there is no threshold value")
        self.x = self.x / np.where(sums > 0, sums, 1)[:, group_of] * sizes[group_of]
        return sums[:, self.is_followed] / sizes[self.is_followed]

    def grow(self, steps: int) -> Array:
        """Gives the logarithms [history, followed group] of the growth over the next steps."""
        logs = np.zeros((len(self.x), self.is_followed.sum()))
        for now in range(self.now, self.now + steps):
            jobs.check()
            self.x = self.take(self.x, float(now), now + 1.0)
            factors = self.rescale()
            logs += np.log(factors, out=np.full(factors.shape, -np.inf), where=factors > 0)
        self.now += steps
        return logs

    def mean_growth(self, steps: int, histories: int) -> Array:
        """The same for one step, as [history, start and group]."""
        return self.grow(steps).reshape(histories, -1) / steps

    def next_cycle(self) -> tuple[Array, Array]:
        self.now = int(self.cycle.since)  # without chance, every cycle is like the first
        growth = self.grow(int(self.cycle.length))
        return self.x.copy(), growth


def _without_luck(plain: System, *, years: bool, allee: bool) -> Sampler:
    staged = Staged.of(plain)
    return staged.sampler_of_means(years=years, allee=allee) if staged else _LinearSteps(plain)


class _LinearSteps(StepSampler):
    """The mean steps of a family whose own step is linear in a small population."""

    method, notes = "Mean numbers", []

    def __init__(self, plain: System) -> None:
        self.size = plain.size
        self._product: Callable[[Array], Array] = partial(matrices.apply, rare_matrix(plain, 0.0))

    def begin(self, generator: np.random.Generator, count: int) -> Array:
        return np.zeros((count, self.size))

    def step(self, x: Array, generator: np.random.Generator, time: int) -> Array:
        return self._product(x)

    def counting(self, generator: np.random.Generator) -> None:
        return None
