"""The best set of actions that a budget can buy."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, islice
from typing import TypeAlias

from skerry.core import jobs
from skerry.core.analysis.measures import Measure
from skerry.core.editing.actions import apply_actions, check_actions
from skerry.core.errors import InputError, NumericalError
from skerry.core.families import system_of
from skerry.core.parallel import run_chunks
from skerry.core.project.parts import Action
from skerry.core.project.project import Project

EXHAUSTIVE_LIMIT = 2048  # affordable sets
Choice: TypeAlias = frozenset[int]


@dataclass(frozen=True)
class Plan:
    chosen: list[Action]
    before: float
    after: float
    exhaustive: bool
    tried: dict[Choice, float]
    """The value of every set that was computed; -inf for one that makes the model invalid."""
    alone: list[float]
    project: Project


@dataclass(frozen=True)
class _Score:
    project: Project
    actions: tuple[Action, ...]
    measures: tuple[Measure, Measure]

    def __call__(self, choice: Choice) -> tuple[float, float]:
        try:
            system = system_of(apply_actions(self.project, [self.actions[index] for index in sorted(choice)]))
            return self.measures[0](system), self.measures[1](system)
        except (InputError, NumericalError):
            return -float("inf"), -float("inf")


class _Search:
    def __init__(self, project: Project, actions: tuple[Action, ...], budget: float, goal: str) -> None:
        # Where every total is zero, the margin still shows the way towards a viable landscape.
        self.work = _Score(project, actions, (Measure(goal), Measure("margin")))
        self.costs, self.budget = [action.cost for action in actions], budget * (1 + 1e-12)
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
        for index, (score, choice) in enumerate(zip(run_chunks(self.work, fresh, holds_gil=True), fresh, strict=True)):
            self.scores[choice] = score
            jobs.progress(index / len(fresh))

    def merit(self, choice: Choice) -> tuple[float, float, float]:
        """Better value first; then, among viable plans, the cheaper one."""
        value, margin = (float(f"{part:.10g}") for part in self.scores[choice])
        return value, 0.0 if value else margin, -self.cost(choice)

    def best(self, choices: Iterable[Choice]) -> Choice:
        allowed = [choice for choice in choices if self.cost(choice) <= self.budget]
        self.score(allowed)
        return max(allowed, key=self.merit)

    def greedy(self, chosen: Choice) -> Choice:
        """Add whatever gains most per unit of cost, while anything gains."""
        while True:
            options = [
                chosen | {i}
                for i in range(len(self.costs))
                if i not in chosen and self.cost(chosen | {i}) <= self.budget
            ]
            self.score([chosen, *options])
            now, spent = self.merit(chosen), self.cost(chosen)
            if not (better := [option for option in options if self.merit(option)[:2] > now[:2]]):
                return chosen
            worth = {
                o: [(self.merit(o)[k] - now[k]) / max(self.cost(o) - spent, 1e-12) for k in (0, 1)] for o in better
            }
            chosen = max(better, key=worth.__getitem__)

    def with_swaps(self) -> Choice:
        every, nothing = range(len(self.costs)), frozenset[int]()
        chosen = self.best([self.greedy(nothing), self.greedy(self.best([nothing, *(frozenset([i]) for i in every)]))])
        while True:
            drops = [frozenset(drop) for size in (0, 1, 2) for drop in combinations(chosen, size)]
            adds = [nothing, *(frozenset([index]) for index in every if index not in chosen)]
            swapped = self.best([chosen, *(chosen - drop | add for drop in drops for add in adds)])
            better = self.best([chosen, swapped, self.greedy(swapped), *(self.greedy(chosen - {i}) for i in chosen)])
            if better == chosen:
                return chosen
            chosen = better


def best_plan(project: Project, actions: tuple[Action, ...], budget: float, goal: str, *, greedy: bool = False) -> Plan:
    """`goal` is "threshold" or "total". `greedy` skips the exhaustive search even where it is possible."""
    if not actions or not budget >= 0:
        raise InputError("a plan needs candidate actions, and a budget of 0 or more")
    check_actions(project, actions)
    search = _Search(project, actions, budget, goal)
    everything = list(islice(search.affordable(), EXHAUSTIVE_LIMIT + 1))
    exhaustive = not greedy and len(everything) <= EXHAUSTIVE_LIMIT
    choice = search.best(everything) if exhaustive else search.with_swaps()
    singles = [frozenset([index]) for index in range(len(actions))]
    search.score([frozenset(), *singles])
    tried, chosen = (
        {each: score[0] for each, score in search.scores.items()},
        [actions[index] for index in sorted(choice)],
    )
    return Plan(
        chosen,
        tried[frozenset()],
        tried[choice],
        exhaustive,
        tried,
        [tried[one] for one in singles],
        apply_actions(project, chosen),
    )
