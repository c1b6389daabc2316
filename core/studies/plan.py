"""The best plan within a budget."""

from dataclasses import replace

import numpy as np

from skerry.core.analysis.planning import Choice, Plan, best_plan
from skerry.core.analysis.verdict import judge
from skerry.core.editing.action_words import action_title, action_words
from skerry.core.errors import counted, listed
from skerry.core.families import system_of
from skerry.core.figures.colors import GREEN, GREY
from skerry.core.figures.figure import Figure, Layer, Points
from skerry.core.figures.plan import budget_figure, patches_of, plan_on_map
from skerry.core.project.dates import ON_NUMBERS
from skerry.core.project.project import Project
from skerry.core.studies.measures import (
    GOALS,
    Aim,
    label_of,
    measure_for,
    measure_notes,
    measure_warnings,
    phrase_of,
    risk_options,
)
from skerry.core.studies.study import SEED, Option, Question, Result, Study, is_small
from skerry.core.studies.verdict import title_of
from skerry.core.system.system import System
from skerry.core.tables import Table, shown


def plan(system: System, budget: float, goal: Aim, until: float, replicates: int, seed: int) -> Result:
    project = system.project
    on_numbers = any(event.kind in ON_NUMBERS for action in project.actions for event in action.events)
    remarks, doubts = [], []
    if on_numbers and goal == "auto":
        goal = "risk"
        remarks.append("The goal is the risk, since the long run need not show what a harvest, release or move does.")
    elif on_numbers and goal != "risk":
        doubts.append("This goal need not show what a harvest, release or move does: judge those by the risk.")
    found = best_plan(project, project.actions, budget, measure_for(system, goal, until, replicates, seed))
    label, cost = label_of(system, found.measure), sum(action.cost for action in found.chosen)
    chosen = [action_title(action, project) for action in found.chosen]
    headline = f"No affordable action helps {phrase_of(system, found.measure)}"
    if chosen:
        headline = f"{listed(chosen)}. {label} goes from {shown(found.before)} to {shown(found.after)}"
    if chosen and found.error is not None:
        headline += f", a change of {found.after - found.before:+.3g} ± {found.error:.2g} (95%)"
    if not found.exhaustive:
        headline += f". This is the best of the {len(found.tried):,} sets tried"
    method = "exhaustive" if found.exhaustive else "greedy"
    data: dict[str, object] = {
        "actions": chosen,
        "cost": cost,
        "before": found.before,
        "after": found.after,
        "method": method,
    }
    data |= {"measure": found.measure.kind} | ({} if found.error is None else {"error": found.error, "seed": seed})
    steps = _steps(project, found, label)
    data["curve"] = [
        {"cost": price, "value": value}
        for price, value in zip(steps.columns["Cost"], steps.columns[label], strict=True)
    ]
    return Result(
        headline,
        data,
        [budget_figure(steps, label, budget, found.reach, (cost, found.after)), _sets(project, found, label)],
        [_actions(project, found, label), steps],
        [*_notes(found, budget, seed), *measure_notes(system, found.measure, goal), *remarks],
        shading=plan_on_map(project, found.chosen) if chosen else None,
        project=found.project if chosen else None,
        tables_first=True,
        warnings=measure_warnings(system, found.measure, goal) + _risk_warnings(found) + doubts,
    )


def _cost(project: Project, choice: Choice) -> float:
    return sum((project.actions[index].cost for index in choice), 0.0)


def _actions(project: Project, found: Plan, label: str) -> Table:
    """Those in the plan come first, and then the best."""
    alone = np.where(np.isfinite(found.alone), found.alone, np.nan)
    in_plan = np.isin(np.arange(len(alone)), list(found.choice))
    order = np.lexsort((-found.measure.sense * alone, ~in_plan))
    actions = [project.actions[index] for index in order]
    columns = {
        "Action": [action_title(action, project) for action in actions],
        "In the plan": ["yes" if in_plan[index] else "" for index in order],
        "Cost": [action.cost for action in actions],
        f"{label} with it alone": alone[order],
    }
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


def _notes(found: Plan, budget: float, seed: int) -> list[str]:
    within = " in these runs" if found.measure.kind == "risk" else ""
    cost, verdict = sum(action.cost for action in found.chosen), title_of(judge(system_of(found.project))).lower()
    notes = [
        f"Exhaustive search of {counted(len(found.tried), 'set')}: no affordable plan is better{within}."
        if found.exhaustive
        else f"Greedy choice with swaps, {len(found.tried):,} sets tried: a better plan may exist.",
        f"Cost {cost:g} of {budget:g}. Verdict with the plan: {verdict}.",
    ]
    if found.reach > budget:
        notes.append("Beyond the budget the curve only adds actions to this plan, so more money may buy more.")
    if found.measure.kind == "total" and not found.after:
        notes.append("No affordable plan makes the species last. This one brings it nearest.")
    if found.measure.kind == "risk":
        notes.append(
            f"The best of many is partly luck, so the headline's risks are from fresh runs, seed {seed + 1}. "
            "The curve is from the search's own runs, and may flatter."
        )
    failed = sum(not np.isfinite(value) for value in found.tried.values())
    if failed:
        notes.append(f"{failed} sets made the model invalid or failed, and were left out.")
    return notes


def _risk_warnings(found: Plan) -> list[str]:
    if found.error is None or found.before - found.after > found.error:
        return []
    if found.before == found.after and found.before in (0, 1):
        fate = "fell to too few" if found.project.too_few else "died out"
        return [f"{'Every' if found.before else 'No'} run {fate}, so the risk cannot guide a plan: change the time."]
    return ["No plan lowers the risk by more than its sampling error: use more runs."]


_RISKY = ("goal", ("risk",))
PLAN = Study(
    "plan",
    Question.ACT,
    "Best plan",
    "Find the best set of the project's candidate actions within a budget.",
    plan,
    (
        Option("budget", "Budget", "number", 1.0, "The most that the actions may cost together."),
        Option("goal", "Goal", "choice", "auto", "What to raise, or for the risk to lower.", GOALS),
        *risk_options(_RISKY, "Random runs for each set of actions."),
        replace(SEED, when=_RISKY),
    ),
    edits="actions",
    adopt="Apply plan",
    cheap=lambda system: is_small(system) and len(system.project.actions) <= 30,
    needs=lambda system: "" if system.project.actions else "add the actions to choose from, here or on the map",
)
