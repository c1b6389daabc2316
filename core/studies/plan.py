"""The best plan within a budget."""

from dataclasses import replace
from functools import partial
from typing import Any

from skerry.core.analysis.forecast import run_setup
from skerry.core.analysis.measures import Measure, default_measure, threshold_measure
from skerry.core.analysis.plan_prices import chosen_actions
from skerry.core.analysis.plan_search import NOTHING
from skerry.core.analysis.planning import Plan, best_plan, check_request
from skerry.core.analysis.priorities import measured
from skerry.core.analysis.verdict import judge
from skerry.core.editing.actions import apply_actions
from skerry.core.families import system_of
from skerry.core.parallel import run_all
from skerry.core.project.dates import ON_NUMBERS
from skerry.core.studies.measures import (
    BY_RUNS,
    GOALS,
    Aim,
    aims_at_survival,
    label_of,
    long_run_notes,
    measure_for,
    measure_notes,
    measure_warnings,
    phrase_of,
    risk_measure,
    run_options,
)
from skerry.core.studies.plan_result import ToldPlan, plan_result
from skerry.core.studies.study import Option, Question, Result, Study, is_small
from skerry.core.studies.survival_plan import survival_plan
from skerry.core.studies.verdict import title_of
from skerry.core.system.system import System
from skerry.core.tables import shown


def plan(
    system: System, budget: float, goal: Aim, until: float, replicates: int | None, seed: int, uncertain: bool | None
) -> Result:
    project = system.project
    on_numbers = any(event.kind in ON_NUMBERS for action in project.actions for event in action.events)
    if goal not in BY_RUNS or (goal == "auto" and not on_numbers and not aims_at_survival(system)):
        told = _for_the_long_run(system, budget, goal)
        if on_numbers:
            told.warnings.append(
                "This goal need not show what a harvest, release or move does: judge those by the risk."
            )
        return plan_result(project, budget, told)

    check_request(project, project.actions, budget)
    setup = run_setup(system, until, None, seed, uncertain)
    told = survival_plan(system, setup, budget, replicates, by_risk=goal == "risk")
    result = replace(plan_result(project, budget, told), from_random_runs=True)
    if goal != "auto":
        return result
    risk = risk_measure(system, until, None, seed, uncertain) if on_numbers else None
    return replace(result, more_data=partial(_with_usual_measure, result.data, system, told.plan, risk))


def _with_usual_measure(data: dict[str, Any], system: System, found: Plan, risk: Measure | None) -> dict[str, Any]:
    """Unless a goal is named, `before`, `after` and `curve` in the JSON are in a measure that the runs do not choose.

    So a program knows what to expect. It is the risk if actions change numbers, and else that of the long run.
    """
    if risk and data["measure"] == "risk":
        return data
    measure = risk or default_measure(system)
    if measure.kind == "threshold":
        measure = threshold_measure(system, with_actions=True)
    if measure.kind == "replacement" and measured(found.project, Measure("total")) > 0:
        measure = Measure("total")
    project, choices = system.project, list(dict.fromkeys([NOTHING, found.choice, *found.curve]))
    projects = [apply_actions(project, chosen_actions(project.actions, choice)) for choice in choices]
    found_values = run_all(partial(measured, measure=measure), projects, holds_gil=is_small(system))
    values = dict(zip(choices, found_values, strict=True))
    curve = [point | {"value": values[choice]} for point, choice in zip(data["curve"], found.curve, strict=True)]
    data = data | {"measure": measure.kind, "before": values[NOTHING], "after": values[found.choice], "curve": curve}
    data.pop("error", None)
    return data | data["check"]["risk"] | {"error": data["check"]["risk_error"]} if risk else data


def _for_the_long_run(system: System, budget: float, goal: Aim) -> ToldPlan:
    found, measure = best_plan(system.project, system.project.actions, budget, measure_for(system, goal))
    label, outcome = label_of(system, measure), f"No affordable action helps {phrase_of(system, measure)}"
    if found.chosen:
        outcome = f"{label} goes from {shown(found.before)} to {shown(found.after)}"
    notes = [f"Verdict with the plan: {title_of(judge(system_of(found.project))).lower()}."]
    if measure.kind == "total" and not found.after:
        notes.append("No affordable plan makes the species last. This one brings it nearest.")
    notes += [*long_run_notes(system, goal), *measure_notes(system, measure, goal)]
    return ToldPlan(found, measure.kind, label, outcome, notes, measure_warnings(system, measure, goal))


PLAN = Study(
    "plan",
    Question.ACT,
    "Best plan",
    "Find the best set of the project's candidate actions within a budget.",
    plan,
    (
        Option("budget", "Budget", "number", 1.0, "The most that the actions may cost together."),
        Option("goal", "Goal", "choice", "auto", "What to raise, or for the risk to lower.", GOALS),
        *run_options(("goal", BY_RUNS), "Random runs for each set of actions. Empty: a number that suits."),
    ),
    edits="actions",
    reads=("uncertainty",),
    adopt="Apply plan",
    cheap=lambda system: is_small(system) and len(system.project.actions) <= 30,
    needs=lambda system: "" if system.project.actions else "add the actions to choose from, here or on the map",
)
