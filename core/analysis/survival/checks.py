"""Advice tried out on runs that played no part in choosing it, since the best of many is partly luck.

The risks of the project as it is, and as it would be after a plan, are those of their own forecasts.
So they are the very numbers that the answer shows.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.drawn_values import SLOW_TO_BUILD
from skerry.core.analysis.forecast import RunSetup
from skerry.core.analysis.risk import wilson_interval
from skerry.core.analysis.survival.outcomes import HARDLY_ANY, Outcomes, Yardstick
from skerry.core.analysis.survival.paired import InTurn, PairedRuns, Purpose
from skerry.core.analysis.survival.variants import Losing, Variant, unchanged
from skerry.core.errors import NumericalError
from skerry.core.families import system_of
from skerry.core.project.project import Project
from skerry.core.system.system import System

CHECKING_WORK = 0.5e6
FEWEST_RUNS = 48
FEWEST_RANDOM_SETS, MOST_RANDOM_SETS = 3, 8


class Chance(NamedTuple):
    """A risk with its 95% interval."""

    risk: float
    low: float
    high: float

    @staticmethod
    def of(outcomes: Outcomes) -> "Chance":
        low, high = wilson_interval(outcomes.lost.sum(), len(outcomes.lost))
        return Chance(float(outcomes.lost.mean()), float(low), float(high))


def _forecast(system: System, setup: RunSetup) -> tuple[Chance, Outcomes]:
    runs = setup.completed(system)
    return Chance(*runs.risk), Outcomes(runs.lost, runs.totals, runs.times)


def forecast_risk(system: System, setup: RunSetup) -> Chance:
    return _forecast(system, setup)[0]


def _beside_forecast(typical: Yardstick, forecast: Outcomes, now: Outcomes, case: Outcomes) -> float:
    """A case's typical total, scaled so that the project as it is has that of its forecast in every result."""
    wanted, found, own = (float(typical.scores(each).mean()) for each in (forecast, now, case))
    if case is now:
        return typical.value_of(wanted)
    # Where next to nobody is left now, a ratio would be all luck.
    return typical.value_of(own * wanted / found if min(wanted, found) > math.log1p(HARDLY_ANY) else own)


def _fresh_runs(
    paired: PairedRuns, variants: Sequence[Variant | InTurn], work: float, blocks: int = 1
) -> list[Outcomes]:
    """Of the project as it is, and then of each variant."""
    runs = paired.affordable_runs(len(variants) + 1, work, FEWEST_RUNS, paired.setup.replicates)
    found = paired.outcomes([unchanged, *variants], runs, Purpose.CHECKING, blocks)
    sound = [each for each in found if each is not None]
    if len(sound) < len(found):
        raise NumericalError("the random runs that check the advice failed")
    return sound


@dataclass(frozen=True)
class ChangeCheck:
    """Of one change, such as a plan or a new patch."""

    risk_before: Chance
    risk_after: Chance
    before: Outcomes
    after: Outcomes
    forecast: Outcomes

    def typical_totals(self, typical: Yardstick) -> tuple[float, float]:
        """Before and after."""
        before, after = (
            _beside_forecast(typical, self.forecast, self.before, each) for each in (self.before, self.after)
        )
        return before, after


def check_change(paired: PairedRuns, change: Variant, changed: Project) -> ChangeCheck:
    with jobs.part(0, 0.3):
        risk_before, forecast = _forecast(paired.system, paired.setup)
    with jobs.part(0.3, 0.6):
        risk_after = forecast_risk(system_of(changed), paired.setup)
    with jobs.part(0.6, 1):
        before, after = _fresh_runs(paired, [change], 8 * CHECKING_WORK)
    return ChangeCheck(risk_before, risk_after, before, after, forecast)


@dataclass(frozen=True)
class LossCheck:
    """Of losing the leading patches together, beside losing as many at random."""

    leaders: tuple[int, ...]
    risk_now: Chance
    now: Outcomes
    without_leaders: Outcomes
    without_others: Outcomes
    """Each run lacks one of a few random sets."""
    forecast: Outcomes

    def typical_total(self, typical: Yardstick, case: Outcomes) -> float:
        return _beside_forecast(typical, self.forecast, self.now, case)


def check_leaders(paired: PairedRuns, leaders: Sequence[int]) -> LossCheck:
    patches, count = len(paired.system.project.patches), len(leaders)
    shuffled = np.random.default_rng([paired.setup.seed, Purpose.CHECKING]).permutation(patches).tolist()
    affordable = int(CHECKING_WORK / 3 // paired.work(0, blocks=1))
    sets = max(min(patches // count, max(affordable, FEWEST_RANDOM_SETS), MOST_RANDOM_SETS), 1)
    if patches > SLOW_TO_BUILD:  # large sets are much alike, and small blocks of runs are slow
        sets = min(sets, 2)
    others: InTurn = [Losing(tuple(shuffled[number * count : (number + 1) * count])) for number in range(sets)]
    with jobs.part(0, 0.5):
        risk_now, forecast = _forecast(paired.system, paired.setup)
    with jobs.part(0.5, 1):
        now, without_leaders, without_others = _fresh_runs(
            paired, [Losing(tuple(leaders)), others], 2 * CHECKING_WORK, sets
        )
    return LossCheck(tuple(leaders), risk_now, now, without_leaders, without_others, forecast)
