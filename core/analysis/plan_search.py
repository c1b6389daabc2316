"""Searches for the best set of actions within a budget, whatever the sets are scored by."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations, islice
from typing import NamedTuple, TypeAlias

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, rows_where

EXHAUSTIVE_LIMIT = 2048  # affordable sets
SHORTLIST = 20  # actions that the curve may add beyond the budget
ROUNDING = 1 + 1e-12  # of a sum of costs
Choice: TypeAlias = frozenset[int]
"""The positions of some actions in the project's list."""
Scorer: TypeAlias = Callable[[list[Choice]], Sequence[tuple[float, float]]]
"""For each set its value, and a second one that breaks ties. More is better, and −∞ marks an invalid set."""
NOTHING: Choice = frozenset()


class Search:
    """Remembers the score of each set that it has tried."""

    def __init__(self, scorer: Scorer, costs: Sequence[float], budget: float) -> None:
        self.scorer, self.costs, self.budget = scorer, list(costs), budget * ROUNDING
        self.scores: dict[Choice, tuple[float, float]] = {}

    def cost(self, choice: Choice) -> float:
        return sum(self.costs[index] for index in choice)

    def every_set(self, most: int = EXHAUSTIVE_LIMIT) -> list[Choice] | None:
        """All that can be afforded, or None if they are more than `most`."""
        costs = np.array(self.costs)
        if (costs <= self.budget).sum() >= most or most_affordable(costs, self.budget) > math.log2(max(most, 1)):
            return None
        sets = list(islice(self._affordable(NOTHING, 0, costs), most + 1))
        return sets if len(sets) <= most else None

    def _affordable(self, chosen: Choice, first: int, costs: Array) -> Iterator[Choice]:
        yield chosen
        for index in rows_where(self.cost(chosen) + costs <= self.budget):
            if index >= first:
                yield from self._affordable(chosen | {index}, index + 1, costs)

    def score(self, choices: Iterable[Choice]) -> None:
        fresh = [choice for choice in dict.fromkeys(choices) if choice not in self.scores]
        if fresh:
            self.scores.update(zip(fresh, self.scorer(fresh), strict=True))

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
            alone, nothing = self.scores[frozenset([index])][0], self.scores[frozenset()][0]
            gain = 0.0 if alone == nothing else alone - nothing  # both may be −∞
            return gain / max(self.costs[index], 1e-12)

        left = sorted(set(range(len(self.costs))) - chosen, key=worth, reverse=True)
        ahead = Search(self.scorer, self.costs, budget)
        ahead.scores = dict(self.scores)
        ahead.greedy(chosen, left[:SHORTLIST])
        return {choice: score[0] for choice, score in ahead.scores.items()}

    def curve(self, values: dict[Choice, float], reach: float, chosen: Choice) -> dict[Choice, float]:
        """The sets that cost at most `reach` and whose value is above that of every cheaper set."""

        def rank(choice: Choice) -> tuple[float, float, bool]:
            return float(f"{self.cost(choice):.12g}"), -float(f"{values[choice]:.10g}"), choice != chosen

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


class PricedPlan(NamedTuple):
    bought: list[tuple[int, float]]
    """Each action in the order of its purchase, with its estimated gain at that point."""
    alone: Array
    """The estimated gain of each action by itself; nan for one that is invalid."""

    @property
    def choice(self) -> Choice:
        return frozenset(index for index, _ in self.bought)

    def gains(self) -> dict[Choice, float]:
        """Of doing nothing, and of the plan after each purchase."""
        found, chosen, total = {NOTHING: 0.0}, NOTHING, 0.0
        for index, gain in self.bought:
            chosen, total = chosen | {index}, total + gain
            found[chosen] = total
        return found


def buy_by_price(
    price: Callable[[Choice], Array], costs: Array, places: Sequence[str], budget: float, rounds: int
) -> PricedPlan:
    """For more actions than can be tried in sets. `price` estimates the gain of adding each action to a set.

    Each round prices the actions anew, and spends its share of the budget on the largest gains per cost.
    Two actions in one place are not bought in one round, since neither price knows of the other.
    """
    bought, left, alone = list[tuple[int, float]](), budget * ROUNDING, np.zeros(0)
    for number in range(rounds):
        chosen = frozenset(index for index, _ in bought)
        with jobs.part(number / rounds, (number + 1) / rounds):
            gains = price(chosen)
        alone = gains if number == 0 else alone
        kept_back, touched = left * (1 - 1 / (rounds - number)), set[str]()
        for index in best_buys(gains, costs):
            if touched and left <= kept_back * (1 + 1e-9):
                break
            if index not in chosen and costs[index] <= left and places[index] not in touched:
                bought.append((index, float(gains[index])))
                left -= costs[index]
                touched.add(places[index])
        if not touched or left < costs.min():
            break
    # One costly action may be worth more than all the small ones that crowded it out.
    singles = np.where(costs <= budget * ROUNDING, np.nan_to_num(alone), 0)
    if singles.max() > sum(gain for _, gain in bought):
        bought = [(int(singles.argmax()), float(singles.max()))]
    return PricedPlan(bought, alone)


def best_buys(gains: Array, costs: Array) -> list[int]:
    """The actions that gain anything, with the largest gain per cost first."""
    gains = np.nan_to_num(gains)
    order = np.argsort(-gains / np.maximum(costs, 1e-12), kind="stable")
    return order[gains[order] > 1e-9 * np.abs(gains).max(initial=0)].tolist()


def most_affordable(costs: Array, budget: float) -> int:
    """The largest number of actions that one plan can hold."""
    return int((np.sort(costs).cumsum() <= budget * ROUNDING).sum())
