"""Growth when rare, found by taking a very small population through the real steps of a map.

A matrix cannot stand for a step that is not linear, as with two sexes, nor for years that are drawn at random.
But twice the numbers still give twice the result, so there is a growth factor. The steps are those of the random runs,
with their events and catastrophes in the same order, and only the luck of individuals is left out.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.errors import NumericalError
from skerry.core.numerics import matrices
from skerry.core.numerics.graphs import routes, strong_groups
from skerry.core.random_runs.sampling import StepSampler
from skerry.core.system.life_history import Staged
from skerry.core.system.sampler import Batch, Sampler
from skerry.core.system.system import System
from skerry.core.time.disturbances.environment import EnvironmentSwitching
from skerry.core.time.rare_growth.linear_cycle import LinearCycle
from skerry.core.time.rare_growth.linear_events import FEW
from skerry.core.time.rare_growth.linear_model import LinearModel, rare_matrix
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
SETTLED = 1e-11
WIDEST_GAP, ALL_GAPS = 30, 800  # in powers of two, between the sizes of groups of patches


def followed_exponent(
    linear: LinearModel, switching: EnvironmentSwitching, catastrophes: list[int], *, years: bool, allee: bool = True
) -> tuple[float, float]:
    """The mean logarithm of a step's growth, and its error. Only these `catastrophes` strike.

    With `years` the vital rates vary as they do in runs. Without `allee` any Allee effect is left out.
    """
    if not linear.groups:
        return -math.inf, 0.0
    project = linear.management.own_project
    project = replace(project, catastrophes=tuple(project.catastrophes[index] for index in catastrophes))
    samplers = SamplerAtTime(
        ModelAtTime(project, linear.model.family), partial(_without_luck, years=years, allee=allee)
    )
    inputs = SimulationInputs(samplers, switching, linear.shares)
    if years or catastrophes or len(linear.shares) > 1:
        return best_of_groups(_through_random_histories(inputs, linear))
    return _without_chance(inputs, linear)


def best_of_groups(logs: Array) -> tuple[float, float]:
    """The growth of the best group and its standard error, from each one's mean log growth [history, group]."""
    best = logs[:, 0]
    if logs.shape[1] > 1:  # the best of many estimates is partly luck, so it is judged on other histories
        choosing, judging = np.array_split(logs, 2)
        best = judging[:, choosing.mean(axis=0).argmax()]
    if not np.isfinite(best).all():
        return -math.inf, 0.0
    return float(best.mean()), float(best.std(ddof=1) / np.sqrt(len(best)))


def _through_random_histories(inputs: SimulationInputs, linear: LinearModel) -> Array:
    """The mean log growth [history, group]. It counts whole cycles, or the last season would bias it."""
    length = int(linear.cycle.length)
    settling, counted = (math.ceil(steps / length) * length for steps in (SETTLING, COUNTED))
    count = int(np.clip(MOST_NUMBERS // linear.size, FEWEST_HISTORIES, MOST_HISTORIES))
    walk, start = _SmallPopulation(inputs, linear, count, settling + counted), int(linear.cycle.since)
    walk.grow(start, settling)
    return walk.grow(start + settling, counted) / counted


def exponent_through_real_events(linear: LinearModel) -> tuple[float, float]:
    """The growth rate and its error, for a flow without chance whose events are not linear."""
    cycle = _CycleWithRealEvents(linear, apart=False)

    def after_a_cycle(x: Array) -> tuple[Array, float]:
        after, growths = cycle.advance(x)
        if not after.any():
            return after, -math.inf
        return after / after.sum(), float(growths[0] + np.log(after.sum() / x.sum()))

    start = np.full((1, linear.size), 1 / linear.size)
    growth, error = _until_settled(after_a_cycle, start, start, MOST_FLOW_CYCLES, settled=1e-9)
    return growth / linear.cycle.length, error / linear.cycle.length


class _CycleWithRealEvents(LinearCycle):
    """The linear flow between the dates, with the real events at each."""

    def after_events(self, x: Array, date: float, events: Management) -> Array:
        return events(self.model.at(date), FEW * np.maximum(x, 0)) / FEW


def _without_chance(inputs: SimulationInputs, linear: LinearModel) -> tuple[float, float]:
    length = int(linear.cycle.length)
    population = _SmallPopulation(inputs, linear, 1, length)

    def after_a_cycle(x: Array) -> tuple[Array, float]:
        population.x = x.copy()
        population.rescale()
        growth = float(population.grow(int(linear.cycle.since), length).max())
        return population.x, growth

    cycles = max(MOST_STEPS // length, 20)
    growth, error = _until_settled(after_a_cycle, population.x, population.sizes, cycles, settled=SETTLED)
    return growth / length, error / length


def _until_settled(
    after_a_cycle: Callable[[Array], tuple[Array, float]], x: Array, sizes: Array, cycles: int, settled: float
) -> tuple[float, float]:
    """The log growth in a cycle once the structure changes by less than `settled` of the `sizes`, and its error.

    Each cycle's result is averaged with its start, which ends any cycling of the stages.
    """
    growths = list[float]()
    for _ in range(cycles):
        after, growth = after_a_cycle(x)
        if growth == -math.inf:
            return growth, 0.0
        if (np.abs(after - x) / sizes).max() < 2 * settled:
            return growth, 100 * settled
        x = (x + after) / 2
        growths.append(growth)
    return growths[-1], max(abs(growths[-1] - growths[len(growths) // 2]), 100 * settled)


class _SmallPopulation(MapSimulation):
    """Each group of patches is put back to its first size after every step.

    A group is kept far smaller than those that it sends to, so each grows as if it were alone.
    Otherwise the luckiest of several groups would be taken for growth.
    """

    def __init__(self, inputs: SimulationInputs, linear: LinearModel, count: int, steps: int) -> None:
        times = np.array([0.0, linear.cycle.since + steps])
        super().__init__(inputs, Batch(np.random.SeedSequence(SEED), count, times, first=0))
        self.group_of, depths = _groups_of_patches(linear)
        self.sums = matrices.Tally(self.group_of, len(depths))
        gap = min(WIDEST_GAP, ALL_GAPS // max(int(depths.max()), 1))
        self.group_sizes = FEW * 2.0 ** (-gap * (depths.max() - depths))
        self.sizes = self.group_sizes[self.group_of]
        self.x = np.tile(
            self.sizes * np.maximum(linear.settled, 1e-30) * linear.model.present(linear.cycle.since), (count, 1)
        )
        self.rescale()

    def rescale(self) -> Array:
        """Gives the factors [history, group] by which the groups had grown."""
        factors = self.sums(self.x) / self.group_sizes
        if not np.isfinite(factors).all():
            raise NumericalError("the rates at low density are infinite or undefined, so there is no threshold value")
        self.x = self.x / np.where(factors > 0, factors, 1)[:, self.group_of]
        return factors

    def grow(self, start: int, steps: int) -> Array:
        """Gives the logarithms [history, group] of the growth over these steps."""
        logs = np.zeros((len(self.x), len(self.group_sizes)))
        for now in range(start, start + steps):
            jobs.check()
            self.x = self.take(self.x, float(now), now + 1.0)
            factors = self.rescale()
            logs += np.log(factors, out=np.full(factors.shape, -np.inf), where=factors > 0)
        return logs


def _groups_of_patches(linear: LinearModel) -> tuple[Array, Array]:
    """Each variable's group of patches that reach each other, and how many groups lie upstream of each in a row."""
    project, patch_of = linear.management.own_project, linear.model.base.layout.patch_of
    # Such events join patches that no migrant does, or leave a patch empty for a part of the cycle.
    joining = (event.count_patches == "all" or (event.every and event.kind == "lose") for event in project.timeline)
    if any(joining) or (patch_of < 0).any():
        return np.zeros(linear.size, int), np.zeros(1, int)
    rows, columns, _ = matrices.entries(routes(linear.used))
    targets, sources = np.unique([patch_of[rows], patch_of[columns]], axis=1)
    groups = strong_groups(matrices.assemble(len(project.patches), targets, sources, np.ones(len(targets))))
    numbers = np.zeros(len(project.patches), int)
    for number, patches in enumerate(groups):
        numbers[patches] = number
    between = numbers[targets] != numbers[sources]
    downstream, upstream, depths = numbers[targets[between]], numbers[sources[between]], np.zeros(len(groups), int)
    while (depths[downstream] <= depths[upstream]).any():
        np.maximum.at(depths, downstream, depths[upstream] + 1)
    return numbers[patch_of], depths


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
