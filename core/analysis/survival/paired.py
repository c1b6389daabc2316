"""Random runs of several variants of a project, in which run k of each meets the same years and catastrophes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple, TypeAlias

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.drawn_values import SLOW_TO_BUILD, FittedValues
from skerry.core.analysis.forecast import RunSetup
from skerry.core.analysis.risk import level_of
from skerry.core.analysis.simulate import check_seed, output_times
from skerry.core.analysis.survival.histories import changing
from skerry.core.analysis.survival.outcomes import Outcomes
from skerry.core.analysis.survival.variants import Variant, fitted_draws, unchanged
from skerry.core.arrays import Array
from skerry.core.errors import InputError, NumericalError
from skerry.core.parallel import run_all
from skerry.core.project.project import Project
from skerry.core.system.sampler import Batch, Sampler, Shifts
from skerry.core.system.system import System
from skerry.core.time.stepping.sampler import spare_the_settings

DRAWS, SLOW_DRAWS = 10, 4  # of the fitted values, in a small model and in one that is slow to build
BATCH_WORK = 5000  # microseconds, to build a variant


InTurn: TypeAlias = list[Variant]
"""Stands for one variant, of which each block of runs takes the next in the list."""


class Purpose(IntEnum):
    """Each has random numbers of its own, which are not those of the forecast either."""

    CHOOSING = 1
    DECIDING = 2
    CHECKING = 3
    VARYING = 4
    SCOUTING = 5


class Block(NamedTuple):
    """Some runs that share a model."""

    project: Project
    shifts: Shifts | None = None
    """Each run's own draw of the fitted settings."""


@dataclass(frozen=True)
class _Task:
    block: Block
    variants: tuple[Variant, ...]
    first: int
    runs: int


@dataclass(frozen=True)
class _Runner:
    times: Array
    level: float
    entropy: tuple[int, int]
    chunk: int
    refills_until: float

    def __call__(self, task: _Task) -> list[Outcomes | None]:
        found, samplers = list[Outcomes | None](), list[Sampler]()
        for variant in task.variants:
            try:
                # The first sampler is kept, since its kernel is slow to build and the others can then share it.
                samplers[1:] = [changing(variant(task.block.project)).sampler()]
                found.append(self._outcomes(samplers[-1], task))
            except (InputError, NumericalError):
                if variant is unchanged:
                    raise
                found.append(None)
        return found

    def _outcomes(self, sampler: Sampler, task: _Task) -> Outcomes:
        parts, end = [], task.first + task.runs
        for first in range(task.first, end, self.chunk):
            seed = np.random.SeedSequence(self.entropy, spawn_key=(first,))
            count, shifts = min(self.chunk, end - first), task.block.shifts
            own = sampler.shifted(shifts.among(first - task.first + np.arange(count))) if shifts else sampler
            runs = own.run(Batch(seed, count, self.times, self.level, 0, first, self.refills_until))
            lost = np.isfinite(runs.low_at if self.level else runs.extinct_at)
            parts.append(Outcomes(lost, runs.totals.astype(np.float32), self.times))
        return Outcomes.joined(parts)


class PairedRuns:
    """For one project and set-up. Work is in the microseconds of `Sampler.work`.

    A run that a planned release refills is not extinct, so one animal set down at the horizon would end all risk.
    Advice therefore lets only the releases in the first half of the time undo an extinction.
    """

    def __init__(self, system: System, setup: RunSetup) -> None:
        check_seed(setup.seed)
        self.system, self.setup = system, replace(setup, refills_until=setup.until / 2)
        self.times = output_times(system, setup.until, 51)
        self.sampler = changing(system.project).sampler()
        self._run_work = self.sampler.work(setup.until)
        # A sampler in plain Python takes as long for one run as for a hundred.
        self._batch_work = BATCH_WORK + self.sampler.overhead(setup.until)
        self._batch_work += 100 * self._run_work * self.sampler.holds_gil
        self._draws = DRAWS if len(system.project.patches) <= SLOW_TO_BUILD else SLOW_DRAWS
        self._fitted = FittedValues(system) if setup.uncertain else None
        on_offer = [event.value for action in system.project.actions for event in action.events]
        self._run_by_run = bool(
            self._fitted and self._fitted.vary_run_by_run(self.sampler) and spare_the_settings(on_offer)
        )

    def work(self, runs: int, blocks: int | None = None) -> float:
        """For one variant. Unless the blocks are given, they are as many as a choice needs."""
        usual = self._draws if self._fitted and not self._run_by_run else 1
        return runs * self._run_work + (blocks or usual) * self._batch_work

    def affordable_runs(self, variants: int, work: float, fewest: int, most: int) -> int:
        """For each of so many variants."""
        left = work / variants - self.work(0)
        return int(np.clip(left / max(self._run_work, 1e-9) // 50 * 50, min(fewest, most), most))

    def outcomes(
        self, variants: Sequence[Variant | InTurn], runs: int, purpose: Purpose, blocks: int = 1
    ) -> list[Outcomes | None]:
        """None for a variant that is no valid model, or whose runs fail. The project itself must have runs.

        The runs come in `blocks`, or in more if the fitted values need a model for each of their draws.
        """
        if runs < 1:
            raise InputError("the number of runs must be 1 or more")
        draws = self._draws_for(purpose)
        each = math.ceil(runs / (draws or blocks))
        if self._fitted is None and blocks > 1:
            return self._split_only_in_turn(variants, each, purpose, blocks)
        found = self.in_each(self._blocks(draws, blocks, each, purpose), variants, each, purpose)
        return [_joined(parts, each if draws else 1) for parts in zip(*found, strict=True)]

    def _split_only_in_turn(
        self, variants: Sequence[Variant | InTurn], each: int, purpose: Purpose, blocks: int
    ) -> list[Outcomes | None]:
        """A variant that is the same in every block makes all its runs together, which is quicker."""
        block, found = Block(self.system.project), list[Outcomes | None]()
        same = [variant for variant in variants if not isinstance(variant, list)]
        with jobs.part(0, len(same) / len(variants)):
            together = iter(self.in_each([block], same, each * blocks, purpose)[0])
        done = len(same)
        for variant in variants:
            if not isinstance(variant, list):
                found.append(next(together))
                continue
            with jobs.part(done / len(variants), (done + 1) / len(variants)):
                parts = self.in_each([block] * blocks, [variant], each, purpose)
            found.append(_joined([part for (part,) in parts], 1))
            done += 1
        return found

    def states_at(self, times: Array, runs: int) -> Array:
        """[run, time, variable], in runs of the project with its values as they stand."""
        recorded, chunk, parts = np.union1d([0.0], times), self.sampler.chunk_size(self.setup.until), []
        for first in range(0, runs, chunk):
            seed = np.random.SeedSequence((self.setup.seed, int(Purpose.SCOUTING)), spawn_key=(first,))
            count = min(chunk, runs - first)
            parts.append(self.sampler.run(Batch(seed, count, recorded, keep=count, first=first)).paths)
        return np.concatenate(parts)[:, -len(times) :]

    def _draws_for(self, purpose: Purpose) -> int:
        """How many models are built from draws of the fitted values.

        A choice rests on differences, so where the settings vary run by run it keeps the distance at its estimate.
        A check reports levels, which need the whole uncertainty, and more draws.
        """
        if self._fitted is None:
            return 0
        is_check = purpose is Purpose.CHECKING
        if self._run_by_run:
            return self._draws if is_check and self._fitted.has_distance else 0
        return 4 * DRAWS if is_check and self._draws == DRAWS else self._draws

    def _blocks(self, draws: int, otherwise: int, runs: int, purpose: Purpose) -> list[Block]:
        """One for each draw; `otherwise` is their number if there are no draws."""
        from scipy.special import ndtri

        seed = self.setup.seed, purpose
        if self._fitted is None:
            return [Block(self.system.project)] * otherwise
        if not self._run_by_run:
            return [Block(each) for each in fitted_draws(self.system, draws, seed)]
        distances = np.zeros(otherwise)
        if draws:  # evenly spaced quantiles, stretched to the whole variance
            quantiles = ndtri((np.arange(draws) + 0.5) / draws)
            distances = quantiles / quantiles.std()
        generator = np.random.default_rng(seed)
        return [Block(*self._fitted.drawn_for_runs(generator, runs, distance)) for distance in distances.tolist()]

    def in_each(
        self, blocks: Sequence[Block], variants: Sequence[Variant | InTurn], runs: int, purpose: Purpose
    ) -> list[list[Outcomes | None]]:
        """[block][variant], with so many runs for each pair."""
        tasks = []
        for number, block in enumerate(blocks):
            own = tuple(each[number % len(each)] if isinstance(each, list) else each for each in variants)
            groups = [own] if len(blocks) > 1 else [(variant,) for variant in own]
            tasks += [_Task(block, group, number * runs, runs) for group in groups]
        chunk = self.sampler.chunk_size(self.setup.until)
        runner = _Runner(
            self.times, level_of(self.system), (self.setup.seed, int(purpose)), chunk, self.setup.refills_until
        )
        found = [each for part in run_all(runner, tasks, holds_gil=self.sampler.holds_gil) for each in part]
        return [found[at : at + len(variants)] for at in range(0, len(found), len(variants))]


def _joined(parts: Sequence[Outcomes | None], runs_per_draw: int) -> Outcomes | None:
    sound = [part for part in parts if part is not None]
    return Outcomes.joined(sound, runs_per_draw) if len(sound) == len(parts) else None
