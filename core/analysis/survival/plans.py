"""The set of actions within a budget that does most for the outcome of the random model.

Few sets are all tried in paired runs, and more are built up one action at a time.
Beyond that the actions are priced by the mean field through random years.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.plan_prices import MeanFieldPrices, chosen_actions, passes_needed, places_of
from skerry.core.analysis.plan_search import EXHAUSTIVE_LIMIT, NOTHING, Choice, Search, buy_by_price, most_affordable
from skerry.core.analysis.planning import Method
from skerry.core.analysis.survival.mean_field import has_mean_field, usual_histories, work_of_a_pass
from skerry.core.analysis.survival.outcomes import (
    RISK,
    Outcomes,
    Yardstick,
    tells_apart,
    typical_yardstick,
    weighed,
)
from skerry.core.analysis.survival.paired import PairedRuns, Purpose
from skerry.core.analysis.survival.variants import Variant, unchanged
from skerry.core.arrays import Array
from skerry.core.editing.actions import apply_actions
from skerry.core.project.parts import Action

USUAL_WORK, MOST_WORK, PRICING_WORK = 2e6, 12e6, 16e6
FEWEST_RUNS, MOST_RUNS, DECIDING_RUNS = 200, 2000, 4000
FINALISTS = 3  # by each yardstick
MOST_RUN = 30  # of the priced actions


@dataclass(frozen=True)
class SurvivalPlan:
    choice: Choice
    yardstick: Yardstick
    typical: Yardstick
    """The typical total that goes with the yardstick."""
    method: Method
    gains: dict[Choice, float]
    """Of every set that was tried, in the yardstick's score; −∞ for an invalid one."""
    alone: Array
    runs: int = 0
    """For each set that was tried."""
    histories: int = 0
    """Of the mean field; 0 if it played no part."""
    rivals: tuple[Choice, ...] = ()
    """Other plans that the runs cannot tell from this one."""


def carrying_out(actions: Sequence[Action], choice: Choice) -> Variant:
    return partial(apply_actions, actions=chosen_actions(actions, choice)) if choice else unchanged


class _Trials:
    """The outcomes of sets of actions, each in the same runs."""

    def __init__(self, paired: PairedRuns, runs: int, purpose: Purpose) -> None:
        self.paired, self.runs, self.purpose = paired, runs, purpose
        self.outcomes: dict[Choice, Outcomes | None] = {}

    def run(self, choices: Sequence[Choice]) -> "_Trials":
        fresh = [choice for choice in dict.fromkeys([NOTHING, *choices]) if choice not in self.outcomes]
        variants = [carrying_out(self.paired.system.project.actions, choice) for choice in fresh]
        if fresh:
            self.outcomes.update(zip(fresh, self.paired.outcomes(variants, self.runs, self.purpose), strict=True))
        return self

    def yardsticks(self, *, by_risk: bool) -> tuple[Yardstick, Yardstick]:
        """The one to choose by, and the typical total."""
        base, tried = self.outcomes[NOTHING], list(self.outcomes.values())
        assert base is not None
        typical = typical_yardstick(tried)
        return RISK if by_risk or tells_apart(RISK, base, tried, sense=1) else typical, typical

    def score(self, yardstick: Yardstick, choice: Choice) -> float:
        outcomes = self.outcomes[choice]
        return -np.inf if outcomes is None else float(yardstick.scores(outcomes).mean())

    def scores(self, yardsticks: tuple[Yardstick, Yardstick], choices: list[Choice]) -> list[tuple[float, float]]:
        self.run(choices)
        return [(self.score(yardsticks[0], choice), self.score(yardsticks[1], choice)) for choice in choices]

    def near_the_best(self, yardstick: Yardstick, choices: Sequence[Choice], errors: float) -> list[Choice]:
        """Those that fall short of the best by no more than so many 95% margins."""
        best = self.outcomes[max(choices, key=partial(self.score, yardstick))]
        gaps = {choice: yardstick.gain(self.outcomes[choice], best) for choice in choices}
        return [choice for choice, gap in gaps.items() if gap.value <= errors * gap.error]


def plan_for_survival(paired: PairedRuns, budget: float, runs: int | None, *, by_risk: bool = False) -> SurvivalPlan:
    """Among the project's actions. `runs` is for each set. With `by_risk` the risk is the yardstick regardless."""
    project = paired.system.project
    costs = np.array([action.cost for action in project.actions])
    affordable_sets = int(MOST_WORK // paired.work(runs or FEWEST_RUNS))
    step_by_step = len(costs) * max(most_affordable(costs, budget), 1)
    search = Search(lambda choices: [], costs.tolist(), budget)
    must_run = by_risk or not has_mean_field(project)  # the mean field knows nothing of the risk
    everything = search.every_set() if must_run else search.every_set(min(affordable_sets, EXHAUSTIVE_LIMIT))
    if everything is None and step_by_step > affordable_sets and not must_run:
        return _priced(paired, costs, budget, runs)

    sets = len(everything) if everything else step_by_step
    runs = runs or paired.affordable_runs(sets, USUAL_WORK, FEWEST_RUNS, MOST_RUNS)
    singles = [frozenset([index]) for index in range(len(costs))]
    with jobs.part(0, 0.7, guessed=everything is None):
        trials = _Trials(paired, runs, Purpose.CHOOSING).run([*singles, *(everything or ())])
        search.scorer = partial(trials.scores, trials.yardsticks(by_risk=by_risk))
        if everything is None:
            _build_up(search, singles, with_swaps=must_run or 3 * step_by_step <= affordable_sets)
    with jobs.part(0.7, 1):
        final = _final_round(trials, search)
    yardstick, typical = final.yardsticks(by_risk=by_risk)
    choice, rivals = _decided(final, search, yardstick, typical)
    gains = {each: trials.score(yardstick, each) - trials.score(yardstick, NOTHING) for each in trials.outcomes}
    gains |= {each: final.score(yardstick, each) - final.score(yardstick, NOTHING) for each in final.outcomes}
    method: Method = "exhaustive" if everything else "greedy"
    alone = np.array([gains[single] for single in singles])
    return SurvivalPlan(choice, yardstick, typical, method, gains, alone, runs, rivals=rivals)


def _build_up(search: Search, singles: list[Choice], *, with_swaps: bool) -> None:
    """Leaves the sets that it tries in the trials."""
    if with_swaps:
        search.with_swaps()
    else:
        search.greedy(NOTHING)
        search.greedy(search.best([NOTHING, *singles]))


def _final_round(trials: _Trials, search: Search) -> _Trials:
    """The best few sets by either yardstick, and the best without each of its actions, in more runs and new ones."""
    affordable = [each for each, found in trials.outcomes.items() if found and search.cost(each) <= search.budget]
    typical, finalists = trials.yardsticks(by_risk=False)[1], list[Choice]()
    for yardstick in (RISK, typical):
        ordered = sorted(affordable, key=lambda each: (trials.score(yardstick, each), trials.score(typical, each)))
        finalists += ordered[: -FINALISTS - 1 : -1]
    best = max(finalists, key=partial(trials.score, trials.yardsticks(by_risk=False)[0]))
    finalists = list(dict.fromkeys([*finalists, *(best - {index} for index in sorted(best)[: 2 * FINALISTS])]))
    runs = trials.paired.affordable_runs(len(finalists) + 1, USUAL_WORK, trials.runs, max(DECIDING_RUNS, trials.runs))
    if runs < 2 * trials.runs and all(each in trials.outcomes for each in finalists):  # new runs would add little
        kept = _Trials(trials.paired, trials.runs, trials.purpose)
        kept.outcomes = {each: trials.outcomes[each] for each in [NOTHING, *affordable]}
        return kept
    return _Trials(trials.paired, runs, Purpose.DECIDING).run(finalists)


def _decided(
    final: _Trials, search: Search, yardstick: Yardstick, typical: Yardstick
) -> tuple[Choice, tuple[Choice, ...]]:
    """The plan and its rivals. Within a standard error of the best, the typical total decides, and then the cost."""
    choices = [each for each, found in final.outcomes.items() if found is not None]
    contenders = final.near_the_best(typical, final.near_the_best(yardstick, choices, 0.5), 0.5)
    choice = min(contenders, key=lambda each: (round(search.cost(each), 9), -final.score(typical, each)))
    gains = [each.gain(final.outcomes[NOTHING], final.outcomes[choice]) for each in (yardstick, typical)]
    if not any(gain.value > gain.error for gain in gains):
        return NOTHING, ()
    alike = final.near_the_best(yardstick, choices, 1)
    rivals = [each for each in alike if each and not each >= choice]
    return choice, tuple(sorted(rivals, key=partial(final.score, yardstick), reverse=True))


def _priced(paired: PairedRuns, costs: Array, budget: float, runs: int | None) -> SurvivalPlan:
    project, setup = paired.system.project, paired.setup
    histories = usual_histories(project, setup.until)
    prices = MeanFieldPrices(project, project.actions, setup.until, histories, setup.seed)
    round_work = passes_needed(project, project.actions) * work_of_a_pass(project, setup.until, histories)
    rounds = int(np.clip(PRICING_WORK // round_work, 1, min(max(most_affordable(costs, budget), 1), 10)))
    with jobs.part(0, 0.2, guessed=True):
        estimates = prices(NOTHING)
    typical = Yardstick("typical", late=bool(prices.since))
    with jobs.part(0.2, 0.5, guessed=True):
        alone, runs = _with_runs(paired, estimates, np.where(costs <= budget, costs, np.inf), typical, runs)
    telling = np.abs(estimates) > 1e-9 * np.nanmax(np.abs(estimates), initial=0)
    correction = np.divide(alone, estimates, out=np.ones(len(costs)), where=telling & (alone * estimates > 0))

    def price(chosen: Choice) -> Array:
        """The runs say by how much the mean field errs for each action, and it says what the chosen ones change."""
        if not chosen:
            return alone
        later = prices(chosen)
        return np.where(telling & (alone * estimates > 0), later * correction, alone + later - estimates)

    with jobs.part(0.5, 1, guessed=True):
        plan = buy_by_price(price, costs, places_of(project.actions), budget, rounds)
    return SurvivalPlan(plan.choice, typical, typical, "priced", plan.gains(), alone, runs, histories)


def _with_runs(
    paired: PairedRuns, estimates: Array, costs: Array, typical: Yardstick, runs: int | None
) -> tuple[Array, int]:
    """The estimates, weighed against runs of the most promising actions if those can be afforded; and how many runs."""
    count = min(int(MOST_WORK / 2 // paired.work(runs or 2 * FEWEST_RUNS)), MOST_RUN, len(costs))
    if count < min(5, len(costs)):
        return estimates, 0
    promising = np.argsort(-np.nan_to_num(estimates, nan=-np.inf) / np.maximum(costs, 1e-12), kind="stable")[:count]
    singles = [frozenset([index]) for index in promising.tolist()]
    runs = runs or paired.affordable_runs(count + 1, MOST_WORK / 2, 2 * FEWEST_RUNS, MOST_RUNS)
    found = _Trials(paired, runs, Purpose.CHOOSING).run(singles).outcomes
    measured = np.full((len(costs), 2), np.nan)
    measured[promising] = [typical.gain(found[NOTHING], found[single]) for single in singles]
    measured[np.isnan(estimates)] = np.nan
    return weighed(estimates, measured[:, 0], measured[:, 1], same_units=True), runs
