"""How often each patch stays among the most important, and each action among the best, as the uncertain values vary."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from skerry.core.analysis.drawn_values import SLOW_TO_BUILD
from skerry.core.analysis.forecast import RunSetup
from skerry.core.analysis.plan_prices import MeanFieldPrices
from skerry.core.analysis.plan_search import NOTHING, ROUNDING, best_buys
from skerry.core.analysis.survival.mean_field import FEWEST_HISTORIES, MeanField
from skerry.core.analysis.survival.outcomes import TIE_BREAK
from skerry.core.analysis.survival.paired import Block, PairedRuns, Purpose
from skerry.core.analysis.survival.plans import SurvivalPlan, carrying_out
from skerry.core.analysis.survival.ranking import SurvivalRanking, estimated_harms
from skerry.core.analysis.survival.variants import Losing, plausible_projects, unchanged
from skerry.core.arrays import Array
from skerry.core.parallel import run_all
from skerry.core.project.project import Project

USUAL_SETS, FEWEST_SETS = 20, 8  # of values
RUNS_FOR_EACH = 200
MOST_WORK = 6e6


@dataclass(frozen=True)
class Robustness:
    shares: Array
    """For each patch or action, the share of the sets of values in which it is among the best."""
    sets: int


def varied_projects(paired: PairedRuns, variants_run: int) -> list[Project]:
    """As many sets of values as can be afforded with runs of so many variants in each; 0 stands for the mean field."""
    count = USUAL_SETS if len(paired.system.project.patches) <= SLOW_TO_BUILD else FEWEST_SETS
    if variants_run:
        affordable = MOST_WORK // (paired.work(RUNS_FOR_EACH, blocks=1) * variants_run)
        count = int(np.clip(affordable, FEWEST_SETS, USUAL_SETS))
    return plausible_projects(paired.system, count, paired.setup.seed, fit=paired.setup.uncertain)


def robustness_of_ranking(paired: PairedRuns, ranking: SurvivalRanking, leaders: int) -> Robustness | None:
    """How often each patch is among the first so many. None if no value is uncertain."""
    patches = len(ranking.importance)
    projects = varied_projects(paired, 0 if ranking.histories else patches + 1)
    if not projects:
        return None
    harms = (_by_mean_field if ranking.histories else _by_runs)(paired, ranking, projects)
    places = np.argsort(np.argsort(-np.nan_to_num(harms, nan=-np.inf), axis=1, kind="stable"), axis=1)
    return Robustness((places < leaders).mean(axis=0), len(projects))


def _by_runs(paired: PairedRuns, ranking: SurvivalRanking, projects: list[Project]) -> Array:
    """[set of values, patch]"""
    variants = [Losing((row,)) for row in range(len(ranking.importance))]
    found = paired.in_each(list(map(Block, projects)), [unchanged, *variants], RUNS_FOR_EACH, Purpose.VARYING)
    harms, falls = (
        np.array([[yardstick.gain(each, base).value for each in without] for base, *without in found])
        for yardstick in (ranking.yardstick, ranking.typical)
    )
    return harms + TIE_BREAK * np.tanh(falls)


def _by_mean_field(paired: PairedRuns, ranking: SurvivalRanking, projects: list[Project]) -> Array:
    """Every set of values meets the same few histories, so that only the values make a difference."""
    histories = min(ranking.histories, FEWEST_HISTORIES)
    estimate = partial(_harms, setup=paired.setup, histories=histories, late=ranking.typical.late)
    usual, *varied = run_all(estimate, [paired.system.project, *projects])
    return _in_proportion(ranking.importance, usual, varied)


def _harms(project: Project, setup: RunSetup, histories: int, late: bool) -> Array:
    return estimated_harms(MeanField(project, setup.until, histories, setup.seed), setup.until / 2 if late else 0.0)


def robustness_of_plan(paired: PairedRuns, plan: SurvivalPlan, budget: float) -> Robustness | None:
    """How often each action is among those that the budget buys, taken by their gain per cost."""
    actions = paired.system.project.actions
    projects = varied_projects(paired, 0 if plan.histories else len(actions) + 1)
    if not projects:
        return None
    gains = (_prices_in_each if plan.histories else _gains_beside_plan)(paired, plan, projects)
    costs, bought = np.array([action.cost for action in actions]), np.zeros(gains.shape, bool)
    for own_gains, own_bought in zip(gains, bought, strict=True):
        left = budget * ROUNDING
        for index in best_buys(own_gains, costs):
            own_bought[index] = costs[index] <= left
            left -= costs[index] * own_bought[index]
    return Robustness(bought.mean(axis=0), len(projects))


def _gains_beside_plan(paired: PairedRuns, plan: SurvivalPlan, projects: list[Project]) -> Array:
    """[set of values, action]: what each action adds to the others of the plan, less the one that does least alone.

    So the actions in the plan and outside it are held against the same background, and one that helps only together
    with another still gets its credit.
    """
    actions = paired.system.project.actions
    weakest = min(plan.choice, key=lambda index: plan.alone[index], default=-1)
    background = plan.choice - {weakest}
    pairs = [
        (plan.choice - {index}, plan.choice) if index in plan.choice else (background, background | {index})
        for index in range(len(actions))
    ]
    sets = list(dict.fromkeys(choice for pair in pairs for choice in pair))
    found = paired.in_each(
        list(map(Block, projects)), [carrying_out(actions, each) for each in sets], RUNS_FOR_EACH, Purpose.VARYING
    )
    by_set = [dict(zip(sets, outcomes, strict=True)) for outcomes in found]
    gains, in_typical = (
        np.array([[yardstick.gain(each[without], each[held]).value for without, held in pairs] for each in by_set])
        for yardstick in (plan.yardstick, plan.typical)
    )
    return gains + TIE_BREAK * np.tanh(in_typical)


def _prices_in_each(paired: PairedRuns, plan: SurvivalPlan, projects: list[Project]) -> Array:
    price = partial(
        _prices, setup=paired.setup, histories=min(plan.histories, FEWEST_HISTORIES), late=plan.typical.late
    )
    usual, *varied = run_all(price, [paired.system.project, *projects])
    return _in_proportion(plan.alone, usual, varied)


def _prices(project: Project, setup: RunSetup, histories: int, late: bool) -> Array:
    prices = MeanFieldPrices(project, project.actions, setup.until, histories, setup.seed)
    prices.since = setup.until / 2 if late else 0.0
    return prices(NOTHING)


def _in_proportion(effects: Array, usual: Array, varied: list[Array]) -> Array:
    """[set of values, item]: each effect, times the factor by which the values change its estimate."""
    telling = np.abs(usual) > 1e-12 * np.nanmax(np.abs(usual), initial=0)
    return effects * np.divide(varied, usual, out=np.ones((len(varied), len(usual))), where=telling)
