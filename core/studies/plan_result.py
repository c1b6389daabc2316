"""A plan as a result: its headline, tables, figures and JSON, whatever it aimed at."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skerry.core.analysis.plan_search import Choice
from skerry.core.analysis.planning import Plan
from skerry.core.arrays import Array
from skerry.core.editing.action_words import action_title, action_words
from skerry.core.editing.doubts import source_of
from skerry.core.editing.slots import Slot
from skerry.core.errors import counted, listed
from skerry.core.families import family_named
from skerry.core.figures.colors import GREEN, GREY
from skerry.core.figures.figure import Figure, Layer, Points
from skerry.core.figures.plan import budget_figure, patches_of, plan_on_map
from skerry.core.project.parts import Action
from skerry.core.project.project import Project
from skerry.core.studies import survival as words
from skerry.core.studies.study import Result
from skerry.core.tables import Table


@dataclass(frozen=True)
class ToldPlan:
    """A plan with the words that depend on what it aimed at."""

    plan: Plan
    measure: str
    """As the JSON names it."""
    label: str
    outcome: str
    """What the plan does; or, if it is empty, that nothing helps."""
    notes: list[str]
    warnings: list[str]
    data: dict[str, Any] = field(default_factory=dict)
    among_the_best: Array | None = None


def plan_result(project: Project, budget: float, told: ToldPlan) -> Result:
    found, label = told.plan, told.label
    chosen, cost = [action_title(action, project) for action in found.chosen], _cost(project, found.choice)
    headline = f"{listed(chosen)}. {told.outcome}" if chosen else told.outcome
    if found.method == "greedy":
        headline += f". This is the best of the {len(found.tried):,} sets tried"
    steps = _steps(project, found, label)
    data = {
        "actions": chosen,
        "cost": cost,
        "before": found.before,
        "after": found.after,
        "method": "exhaustive" if found.method == "exhaustive" else "greedy",
        "estimated": found.method == "priced",
        "measure": told.measure,
        "aimed_at": told.measure,
        "curve": [
            {"cost": price, "value": value}
            for price, value in zip(steps.columns["Cost"], steps.columns[label], strict=True)
        ],
    }
    return Result(
        headline,
        data | told.data,
        [budget_figure(steps, label, budget, found.reach, (cost, found.after)), _sets(project, found, label)],
        [_actions(project, told), steps],
        [*_search_notes(project, told, budget), *told.notes],
        shading=plan_on_map(project, found.chosen) if chosen else None,
        project=found.project if chosen else None,
        tables_first=True,
        warnings=told.warnings + _corridor_warnings(project, found.chosen) + _area_warnings(project, found.chosen),
    )


def _corridor_warnings(project: Project, chosen: list[Action]) -> list[str]:
    family = family_named(project.model)
    adds_links = any(action.kind == "corridor" or (action.kind == "add-patch" and action.to) for action in chosen)
    if not adds_links or family.shares_setting is None or family.links_are_shares(project):
        return []
    return [
        "In this project links add arrivals and take nobody from their source, so a new link creates individuals. "
        "Set “Links” to move individuals, or the plan overstates what a corridor does."
    ]


def _area_warnings(project: Project, chosen: list[Action]) -> list[str]:
    """Surveys of patches that are all alike say nothing of what a larger one would do."""
    turnover = family_named(project.model).turnover
    if turnover is None or not any("area" in action.values for action in chosen):
        return []
    sources = {role: source_of(project, Slot("setting", name)) for role, name in turnover.names.items()}
    if sources["extinction"] != "fitted" or sources["extinction_exponent"] == "fitted":
        return []
    return ["The fit did not estimate how extinction falls with area, so the gain from more area is an assumption."]


def _cost(project: Project, choice: Choice) -> float:
    return sum((project.actions[index].cost for index in choice), 0.0)


def _actions(project: Project, told: ToldPlan) -> Table:
    """Those in the plan come first, and then the best."""
    found = told.plan
    alone = np.where(np.isfinite(found.alone), found.alone, np.nan)
    in_plan = np.isin(np.arange(len(alone)), list(found.choice))
    order = np.lexsort((alone if told.measure == "risk" else -alone, ~in_plan))
    actions = [project.actions[index] for index in order]
    columns: dict[str, Any] = {
        "Action": [action_title(action, project) for action in actions],
        "In the plan": ["yes" if in_plan[index] else "" for index in order],
        "Cost": [action.cost for action in actions],
    }
    if np.isfinite(alone).any():
        columns[f"{told.label} with it alone"] = alone[order]
    if told.among_the_best is not None:
        columns[words.AMONG_THE_BEST] = told.among_the_best[order]
    if any(action.name for action in actions):
        columns["What is done"] = [action_words(action, project) for action in actions]
    return Table("Actions", columns, places=[patches_of(action, project) for action in actions])


def _steps(project: Project, found: Plan, label: str) -> Table:
    plans = [[project.actions[index] for index in sorted(choice)] for choice in found.curve]
    columns = {
        "Cost": [_cost(project, choice) for choice in found.curve],
        label: list(found.curve.values()),
        "Plan": ["; ".join(action_title(action, project) for action in each) or "Do nothing" for each in plans],
    }
    places = [[name for action in each for name in patches_of(action, project)] for each in plans]
    return Table("By budget", columns, places=places)


def _sets(project: Project, found: Plan, label: str) -> Figure:
    valid = {choice: value for choice, value in found.tried.items() if np.isfinite(value)}
    costs = [_cost(project, choice) for choice in valid]
    layers: list[Layer] = [
        Points(costs, list(valid.values()), "Sets tried", GREY, size=6),
        Points([_cost(project, found.choice)], [found.after], "Best", GREEN, "d", 13),
    ]
    most = max(costs, default=0) or 1
    return Figure("Cost and gain", "Cost", label, layers, x_range=(-0.05 * most, 1.05 * most))


def _search_notes(project: Project, told: ToldPlan, budget: float) -> list[str]:
    found, within = told.plan, " in these runs" if told.measure in ("risk", "typical") else ""
    methods = {
        "exhaustive": f"Exhaustive search of {counted(len(found.tried), 'set')}: no affordable plan is better{within}.",
        "greedy": f"Greedy choice, {len(found.tried):,} sets tried: a better plan may exist.",
        "priced": "The actions are too many to try in sets, so they were bought by their estimated gain per cost. "
        "A better plan may exist.",
    }
    notes = [methods[found.method], f"Cost {_cost(project, found.choice):g} of {budget:g}."]
    if found.reach > budget:
        notes.append("Beyond the budget the curve only adds actions to this plan, so more money may buy more.")
    failed = sum(not np.isfinite(value) for value in found.tried.values())
    if failed:
        notes.append(f"{failed} sets made the model invalid or failed, and were left out.")
    return notes
