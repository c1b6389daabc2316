"""The best set of actions that a budget can buy, for a goal that describes the long run without chance."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, TypeAlias

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.measures import Measure, default_measure, threshold_measure
from skerry.core.analysis.plan_prices import MeanFieldPrices, chosen_actions, places_of, threshold_prices
from skerry.core.analysis.plan_search import NOTHING, Choice, Search, buy_by_price, most_affordable
from skerry.core.analysis.risk import horizon_of
from skerry.core.analysis.survival.mean_field import has_mean_field
from skerry.core.arrays import Array
from skerry.core.editing.actions import apply_actions, check_actions
from skerry.core.errors import InputError, NumericalError
from skerry.core.families import system_of
from skerry.core.parallel import run_all
from skerry.core.project.parts import Action
from skerry.core.project.project import Project
from skerry.core.system.capabilities import MatrixThreshold
from skerry.core.system.system import System

LOOK_AHEAD = 2.0  # budgets, up to which the curve of benefit goes on
MOST_SOLVED = 100_000  # patches × sets, beyond which the actions are priced and not tried
PRICING_ROUNDS = 4
Method: TypeAlias = Literal["exhaustive", "greedy", "priced"]


@dataclass(frozen=True)
class Plan:
    chosen: list[Action]
    before: float
    after: float
    method: Method
    tried: dict[Choice, float]
    """The value of every set that was computed; infinite for one that makes the model invalid."""
    alone: list[float]
    project: Project
    choice: Choice
    curve: dict[Choice, float]
    """Each set that is better than all the cheaper ones computed, in order of cost."""
    reach: float
    """The budget up to which the curve was searched."""


@dataclass(frozen=True)
class _Score:
    project: Project
    actions: tuple[Action, ...]
    goal: Measure
    guide: Measure
    """Shows the way towards a viable landscape where the total is zero."""

    def __call__(self, choice: Choice) -> tuple[float, float]:
        try:
            system = system_of(apply_actions(self.project, chosen_actions(self.actions, choice)))
            value = self.goal(system)
            return value, self.guide(system) if self.goal.kind == "total" and not value else 0.0
        except (InputError, NumericalError):
            return -float("inf"), -float("inf")


def check_request(project: Project, actions: tuple[Action, ...], budget: float) -> None:
    if not actions or not budget >= 0:
        raise InputError("a plan needs candidate actions, and a budget of 0 or more")
    check_actions(project, actions)


def best_plan(
    project: Project, actions: tuple[Action, ...], budget: float, goal: Measure, *, greedy: bool = False
) -> tuple[Plan, Measure]:
    """The plan, and the measure of its values. `greedy` skips the exhaustive search even where it is possible.

    The replacement is a goal only until some affordable set makes the species last; then the total takes over.
    """
    check_request(project, actions, budget)
    system, costs = system_of(project), np.array([action.cost for action in actions])
    comparable = threshold_measure(system_of(replace(project, actions=actions)), with_actions=True)
    goal = comparable if goal.kind == "threshold" else goal
    aim, guide = goal, replace(comparable, kind="margin")
    not_lasting = goal.kind == "replacement" and not system.largest.any()
    if not_lasting or (goal.kind == "total" and default_measure(system).kind != "threshold"):
        aim, guide = Measure("total"), Measure("replacement")
    score = _Score(project, actions, aim, guide)
    search = Search(partial(run_all, score, holds_gil=True), costs.tolist(), budget)
    sets = len(actions) * max(most_affordable(costs, budget), 1)
    if (
        len(project.patches) > 100
        and len(project.patches) * sets > MOST_SOLVED
        and (price := _pricer(system, actions, aim))
    ):
        return _priced_plan(search, project, actions, price), aim

    everything = None if greedy else search.every_set()
    with jobs.part(0, 0.8, guessed=True):
        choice = search.best(everything) if everything else search.with_swaps()
    singles = [frozenset([index]) for index in range(len(actions))]
    with jobs.part(0.8, 0.85, guessed=True):
        search.score([NOTHING, *singles])
    tried = {each: score[0] for each, score in search.scores.items()}
    if not_lasting and not tried[choice]:
        aim = guide
        lasting = [each for each, total in tried.items() if total > 0]  # single actions beyond the budget
        tried = {each: score[1] for each, score in search.scores.items()}
        tried |= {each: _Score(project, actions, guide, guide)(each)[0] for each in lasting}
    chosen, alone = chosen_actions(actions, choice), [tried[one] for one in singles]
    reach, values = min(budget, costs.sum()), tried
    if aim.kind != "replacement":  # which ends where the total begins
        reach = min(LOOK_AHEAD * budget, costs.sum())
        with jobs.part(0.85, 1, guessed=True):
            values = search.look_ahead(choice, reach)
    curve, changed = search.curve(values, reach, choice), apply_actions(project, chosen)
    method: Method = "exhaustive" if everything else "greedy"
    return Plan(chosen, tried[NOTHING], tried[choice], method, tried, alone, changed, choice, curve, reach), aim


def _pricer(system: System, actions: tuple[Action, ...], goal: Measure) -> Callable[[Choice], Array] | None:
    """None if the gains in this goal cannot be estimated."""
    project = system.project
    if goal.kind == "threshold" and MatrixThreshold.of(system) and not any(action.events for action in actions):
        return partial(threshold_prices, project, actions)
    if goal.kind in ("threshold", "total") and has_mean_field(project):
        return MeanFieldPrices(project, actions, horizon_of(system), 1, None)
    return None


def _priced_plan(
    search: Search, project: Project, actions: tuple[Action, ...], price: Callable[[Choice], Array]
) -> Plan:
    """Only doing nothing, the plan and three steps towards it are solved exactly."""
    with jobs.part(0, 0.7, guessed=True):
        priced = buy_by_price(price, np.array(search.costs), places_of(actions), search.budget, PRICING_ROUNDS)
    steps = list(priced.gains())
    with jobs.part(0.7, 1):
        choice = search.best(steps[round(at)] for at in np.linspace(0, len(steps) - 1, 5))
    tried, chosen = {each: score[0] for each, score in search.scores.items()}, chosen_actions(actions, choice)
    reach = min(search.budget, sum(search.costs))
    curve, changed = search.curve(tried, reach, choice), apply_actions(project, chosen)
    alone = [np.nan] * len(actions)
    return Plan(chosen, tried[NOTHING], tried[choice], "priced", tried, alone, changed, choice, curve, reach)
