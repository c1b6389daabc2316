"""The best set of actions that a budget can buy."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, islice
from typing import TypeAlias

from skerry.core import jobs
from skerry.core.analysis.measures import Measure, default_measure
from skerry.core.analysis.paired_risk import sampling_error
from skerry.core.editing.actions import apply_actions, check_actions
from skerry.core.errors import InputError, NumericalError
from skerry.core.families import system_of
from skerry.core.parallel import run_all
from skerry.core.project.parts import Action
from skerry.core.project.project import Project

EXHAUSTIVE_LIMIT = 2048  # affordable sets
LOOK_AHEAD = 2.0  # budgets, up to which the curve of benefit goes on
SHORTLIST = 20  # actions that the curve may add beyond the budget
Choice: TypeAlias = frozenset[int]


@dataclass(frozen=True)
class Plan:
    chosen: list[Action]
    measure: Measure
    """What all the values are values of."""
    before: float
    after: float
    exhaustive: bool
    tried: dict[Choice, float]
    """The value of every set that was computed; infinite for one that makes the model invalid."""
    alone: list[float]
    project: Project
    choice: Choice
    curve: dict[Choice, float]
    """Each set that is better than all the cheaper ones computed, in order of cost."""
    reach: float
    """The budget up to which the curve was searched."""
    error: float | None = None
    """For the risk: half the 95% interval of the change from `before` to `after`."""


@dataclass(frozen=True)
class _Score:
    project: Project
    actions: tuple[Action, ...]
    goal: Measure
    guide: Measure
    """Shows the way towards a viable landscape where the total is zero."""

    def __call__(self, choice: Choice) -> tuple[float, float]:
        try:
            system = system_of(apply_actions(self.project, [self.actions[index] for index in sorted(choice)]))
            value = self.goal.sense * self.goal(system)
            return value, self.guide(system) if self.goal.kind == "total" and not value else 0.0
        except (InputError, NumericalError):
            return -float("inf"), -float("inf")


class _Search:
    def __init__(self, work: _Score, budget: float) -> None:
        self.work, self.costs, self.budget = work, [action.cost for action in work.actions], budget * (1 + 1e-12)
        self.scores: dict[Choice, tuple[float, float]] = {}

    def cost(self, choice: Choice) -> float:
        return sum(self.costs[index] for index in choice)

    def affordable(self, chosen: Choice = frozenset(), first: int = 0) -> Iterator[Choice]:
        yield chosen
        for index in range(first, len(self.costs)):
            if len(chosen) < 20 and self.cost(chosen | {index}) <= self.budget:
                yield from self.affordable(chosen | {index}, index + 1)

    def score(self, choices: Iterable[Choice]) -> None:
        fresh = [choice for choice in dict.fromkeys(choices) if choice not in self.scores]
        self.scores.update(zip(fresh, run_all(self.work, fresh, holds_gil=True), strict=True))

    def merit(self, choice: Choice) -> tuple[float, float, float]:
        """Better value first; then, among viable plans, the cheaper one."""
        value, guide = (float(f"{part:.10g}") for part in self.scores[choice])
        return value, guide, -self.cost(choice)

    def best(self, choices: Iterable[Choice]) -> Choice:
        allowed = [choice for choice in choices if self.cost(choice) <= self.budget]
        self.score(allowed)
        return max(allowed, key=self.merit)

    def greedy(self, chosen: Choice, among: Sequence[int] | None = None) -> Choice:
        """Add whatever gains most per unit of cost, while anything gains."""
        while True:
            options = [
                chosen | {i}
                for i in (range(len(self.costs)) if among is None else among)
                if i not in chosen and self.cost(chosen | {i}) <= self.budget
            ]
            self.score([chosen, *options])
            now, spent = self.merit(chosen), self.cost(chosen)
            better = [option for option in options if self.merit(option)[:2] > now[:2]]
            if not better:
                return chosen
            worth = {
                o: [(self.merit(o)[k] - now[k]) / max(self.cost(o) - spent, 1e-12) for k in (0, 1)] for o in better
            }
            chosen = max(better, key=worth.__getitem__)

    def look_ahead(self, chosen: Choice, budget: float) -> dict[Choice, float]:
        """The scores of sets that add to a plan, for a larger budget, the actions that do most alone."""

        def worth(index: int) -> float:
            gain = self.scores[frozenset([index])][0] - self.scores[frozenset()][0]
            return gain / max(self.costs[index], 1e-12)

        left = sorted(set(range(len(self.costs))) - chosen, key=worth, reverse=True)
        ahead = _Search(self.work, budget)
        ahead.scores = dict(self.scores)
        ahead.greedy(chosen, left[:SHORTLIST])
        return {choice: score[0] for choice, score in ahead.scores.items()}

    def curve(self, values: dict[Choice, float], sense: int, reach: float, chosen: Choice) -> dict[Choice, float]:
        def rank(choice: Choice) -> tuple[float, float, bool]:
            return float(f"{self.cost(choice):.12g}"), -float(f"{sense * values[choice]:.10g}"), choice != chosen

        steps, least = {}, math.inf
        for choice in sorted(values, key=rank):
            cost, loss, _ = rank(choice)
            if loss < least and cost <= reach * (1 + 1e-9):
                steps[choice], least = values[choice], loss
        return steps

    def _needs(self, chosen: Choice, drop: Choice, add: Choice) -> bool:
        """Two actions give way to one only if dropping either alone would not pay for it."""
        return len(drop) < 2 or not add or all(self.cost(chosen - {index} | add) > self.budget for index in drop)

    def with_swaps(self) -> Choice:
        every, nothing = range(len(self.costs)), frozenset[int]()
        chosen = self.best([self.greedy(nothing), self.greedy(self.best([nothing, *(frozenset([i]) for i in every)]))])
        while True:
            drops = [frozenset(drop) for size in (0, 1, 2) for drop in combinations(chosen, size)]
            adds = [nothing, *(frozenset([index]) for index in every if index not in chosen)]
            swaps = (chosen - drop | add for drop in drops for add in adds if self._needs(chosen, drop, add))
            swapped = self.best([chosen, *swaps])
            better = self.best([chosen, swapped, self.greedy(swapped), *(self.greedy(chosen - {i}) for i in chosen)])
            if better == chosen:
                return chosen
            chosen = better


def best_plan(
    project: Project, actions: tuple[Action, ...], budget: float, goal: Measure, *, greedy: bool = False
) -> Plan:
    """`greedy` skips the exhaustive search even where it is possible.

    The replacement is a goal only until some affordable set makes the species last; then the total takes over.
    """
    if not actions or not budget >= 0:
        raise InputError("a plan needs candidate actions, and a budget of 0 or more")
    check_actions(project, actions)
    if goal.kind == "risk":
        system_of(project).sampler()  # a model without random runs is an error, and not a reason to skip each set
    aim, guide = goal, Measure("margin")
    system = system_of(project)
    not_lasting = goal.kind == "replacement" and not system.largest.any()
    if not_lasting or (goal.kind == "total" and default_measure(system).kind != "threshold"):
        aim, guide = Measure("total"), Measure("replacement")
    search = _Search(_Score(project, actions, aim, guide), budget)
    everything = list(islice(search.affordable(), EXHAUSTIVE_LIMIT + 1))
    exhaustive = not greedy and len(everything) <= EXHAUSTIVE_LIMIT
    with jobs.part(0, 0.8, guessed=True):
        choice = search.best(everything) if exhaustive else search.with_swaps()
    singles = [frozenset([index]) for index in range(len(actions))]
    with jobs.part(0.8, 0.85, guessed=True):
        search.score([frozenset(), *singles])
    tried = {each: aim.sense * score[0] for each, score in search.scores.items()}
    if not_lasting and not tried[choice]:
        aim = guide
        lasting = [each for each, total in tried.items() if total > 0]  # single actions beyond the budget
        tried = {each: score[1] for each, score in search.scores.items()}
        tried |= {each: _Score(project, actions, guide, guide)(each)[0] for each in lasting}
    chosen, alone = [actions[index] for index in sorted(choice)], [tried[one] for one in singles]
    before, after, changed = tried[frozenset()], tried[choice], apply_actions(project, chosen)
    whole = sum(search.costs)
    reach, values = min(budget, whole), tried
    if aim.kind not in ("risk", "replacement"):  # risks are too slow, and the replacement ends where the total begins
        reach = min(LOOK_AHEAD * budget, whole)
        with jobs.part(0.85, 1, guessed=True):
            values = search.look_ahead(choice, reach)
    curve = search.curve(values, aim.sense, reach, choice)
    plan = Plan(chosen, aim, before, after, exhaustive, tried, alone, changed, choice, curve, reach)
    return _with_fresh_runs(project, plan) if goal.kind == "risk" else plan


def _with_fresh_runs(project: Project, plan: Plan) -> Plan:
    """The best of many sampled risks is partly luck, so the chosen plan is judged on other random numbers."""
    fresh = replace(plan.measure, seed=plan.measure.seed + 1)
    before, after = (fresh.extinctions(system_of(each)) for each in (project, plan.project))
    return replace(plan, before=float(before.mean()), after=float(after.mean()), error=sampling_error(before, after))
