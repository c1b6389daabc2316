"""Growth when rare, found by taking a very small population through the real steps of a map.

A matrix cannot stand for a step that is not linear, as with two sexes, nor for years that are drawn at random.
But twice the numbers still give twice the result, so there is a growth factor. The steps are those of the random runs,
with their events and catastrophes in the same order, and only the luck of individuals is left out.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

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
from skerry.core.time.rare_growth.exponents import NOBODY_LEFT, Exponent, best_of_groups
from skerry.core.time.rare_growth.linear_cycle import LinearCycle
from skerry.core.time.rare_growth.linear_events import FEW
from skerry.core.time.rare_growth.linear_model import LinearModel, rare_matrix
from skerry.core.time.rare_growth.patch_groups import PatchGroups, groups_of_patches
from skerry.core.time.rare_growth.settling import settled_growth
from skerry.core.time.rare_growth.starts import Starts, starts_of
from skerry.core.time.stepping.map_simulation import MapSimulation
from skerry.core.time.stepping.sampler_at_time import SamplerAtTime
from skerry.core.time.stepping.simulation import SimulationInputs
from skerry.core.time.timeline.events import Management
from skerry.core.time.values.model_at_time import ModelAtTime

SEED = 1  # one for all, so that like models differ by their values and not by luck
SETTLING, COUNTED = 100, 300  # steps of a random history
FEWEST_HISTORIES, MOST_HISTORIES = 12, 160
MOST_NUMBERS = 12_000  # variables, over all the histories
MOST_STEPS = 4000  # in which the structure of a population without chance must settle
MOST_FLOW_CYCLES = 400
GAP = 2.0**-30  # the size of a group of patches, as a share of those that it sends to
LAYERS = 26  # of groups that are followed at once; more gaps would underflow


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
    length, since = int(linear.cycle.length), int(linear.cycle.since)
    starts, everywhere = starts_of(linear)
    settling, counted = (math.ceil(steps / length) * length for steps in (SETTLING, COUNTED))
    histories = int(np.clip(MOST_NUMBERS // starts.size, FEWEST_HISTORIES, MOST_HISTORIES))
    if inputs.samplers.builds_for_each_run:
        histories = FEWEST_HISTORIES
    parts = []
    for population in _populations(inputs, linear, np.tile(starts, (histories, 1)), settling + counted):
        population.grow(since, settling)
        parts.append(population.grow(since + settling, counted) / counted)

    logs = np.hstack(parts).reshape(histories, len(starts), -1)
    best = best_of_groups(logs.reshape(histories, -1))
    return best.beside(best_of_groups(logs[:, start]) for start in everywhere)


def _without_chance(inputs: SimulationInputs, linear: LinearModel) -> Exponent:
    length, starts = int(linear.cycle.length), starts_of(linear)
    cycles = max(MOST_STEPS // length, 20)
    parts = [
        settled_growth(population.next_cycle, cycles, tolerance=2e-11)
        for population in _populations(inputs, linear, starts.structures, length)
    ]
    growths, errors = (np.hstack(each) / length for each in zip(*parts, strict=True))
    return _of_best_start(growths, errors, starts)


def exponent_through_real_events(linear: LinearModel) -> Exponent:
    """The growth rate from the best start, for a flow without chance whose events are not linear."""
    starts = starts_of(linear)
    found = [
        settled_growth(_SmallFlow(linear, start).next_cycle, MOST_FLOW_CYCLES, tolerance=2e-9, noise=1e-11)
        for start in starts.structures
    ]
    growths, errors = (np.array(each) / linear.cycle.length for each in zip(*found, strict=True))
    return _of_best_start(growths, errors, starts)


def _of_best_start(growths: Array, errors: Array, starts: Starts) -> Exponent:
    """From the exponents [start, group] and their errors."""
    by_start = [
        Exponent(float(growth.max()), float(error[growth.argmax()]))
        for growth, error in zip(growths, errors, strict=True)
    ]
    best = max(by_start, key=lambda exponent: exponent.value)
    if best.value == -math.inf:
        return NOBODY_LEFT
    return best.beside(by_start[start] for start in starts.everywhere)


class _SmallFlow(LinearCycle):
    """The linear flow between the dates, with the real events at each."""

    def __init__(self, linear: LinearModel, start: Array) -> None:
        super().__init__(linear, apart=False)
        self.x = start[None] / (start.sum() or 1)  # its patch may be absent just then

    def after_events(self, x: Array, date: float, events: Management) -> Array:
        return events(self.model.at(date), FEW * np.maximum(x, 0)) / FEW

    def next_cycle(self) -> tuple[Array, Array]:
        after, scales = self.advance(self.x)
        if not after.any():
            return after, np.array([-np.inf])
        self.x = after / after.sum()
        return self.x, scales[:1] + np.log(after.sum())


def _populations(inputs: SimulationInputs, linear: LinearModel, starts: Array, steps: int) -> Iterator["_SmallMap"]:
    """Small populations that between them follow every group of patches. One will do, except along a long river."""
    groups = groups_of_patches(linear)
    for first_layer in range(0, int(groups.depths.max()) + 1, LAYERS):
        yield _SmallMap(inputs, linear, starts, steps, PatchGroups(groups.group_of, groups.depths - first_layer))


class _SmallMap(MapSimulation):
    """Each group of patches is put back to its first size after every step.

    A group is kept far smaller than those that it sends to, so each grows as if it were alone.
    Otherwise the luckiest of several groups would be taken for growth.
    Only the groups at depths from 0 up to `LAYERS` are followed, and the others are kept empty.
    """

    def __init__(
        self, inputs: SimulationInputs, linear: LinearModel, starts: Array, steps: int, groups: PatchGroups
    ) -> None:
        times = np.array([0.0, linear.cycle.since + steps])
        super().__init__(inputs, Batch(np.random.SeedSequence(SEED), len(starts), times, first=0))
        self.cycle, self.group_of = linear.cycle, groups.group_of
        self.sums = matrices.Tally(self.group_of, len(groups.depths))
        self.is_followed = (groups.depths >= 0) & (groups.depths < LAYERS)
        layers_below = np.where(self.is_followed, groups.depths[self.is_followed].max() - groups.depths, 0)
        self.group_sizes = FEW * GAP**layers_below
        self.x = starts
        self.rescale()

    def rescale(self) -> Array:
        """Gives the factors [history, followed group] by which the groups had grown."""
        sums = self.sums(self.x)
        if not np.isfinite(sums).all():
            raise NumericalError("the rates at low density are infinite or undefined, so there is no threshold value")
        shares = self.x / np.where(sums > 0, sums, 1)[:, self.group_of]
        self.x = shares * (self.group_sizes * self.is_followed)[self.group_of]
        return (sums / self.group_sizes)[:, self.is_followed]

    def grow(self, start: int, steps: int) -> Array:
        """Gives the logarithms [history, followed group] of the growth over these steps."""
        logs = np.zeros((len(self.x), self.is_followed.sum()))
        for now in range(start, start + steps):
            jobs.check()
            self.x = self.take(self.x, float(now), now + 1.0)
            factors = self.rescale()
            logs += np.log(factors, out=np.full(factors.shape, -np.inf), where=factors > 0)
        return logs

    def next_cycle(self) -> tuple[Array, Array]:
        growth = self.grow(int(self.cycle.since), int(self.cycle.length))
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
