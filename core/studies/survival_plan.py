"""The best plan for the outcome of the random model, checked on fresh runs and put into words."""

from typing import Any

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.forecast import RunSetup
from skerry.core.analysis.plan_prices import chosen_actions
from skerry.core.analysis.plan_search import Search
from skerry.core.analysis.planning import Plan
from skerry.core.analysis.survival.checks import ChangeCheck, check_change
from skerry.core.analysis.survival.paired import PairedRuns
from skerry.core.analysis.survival.plans import SurvivalPlan, carrying_out, plan_for_survival
from skerry.core.analysis.survival.ranking import NEARLY_CERTAIN
from skerry.core.analysis.survival.robustness import Robustness, robustness_of_plan
from skerry.core.editing.action_words import action_title
from skerry.core.errors import counted, listed
from skerry.core.families import system_of
from skerry.core.project.project import Project
from skerry.core.studies import survival as words
from skerry.core.studies.plan_result import ToldPlan
from skerry.core.system.system import System

MOST_SCALED = 2.0  # a check that differs from the search by more is too unsure to correct it


def survival_plan(system: System, setup: RunSetup, budget: float, runs: int | None, *, by_risk: bool) -> ToldPlan:
    project = system.project
    paired = PairedRuns(system, setup)
    with jobs.part(0, 0.55, guessed=True):
        found = plan_for_survival(paired, budget, runs, by_risk=by_risk)
    change = carrying_out(project.actions, found.choice)
    changed = change(project)
    with jobs.part(0.55, 0.8, guessed=True):
        check = check_change(paired, change, changed)
    with jobs.part(0.8, 1, guessed=True):
        robustness = robustness_of_plan(paired, found, budget) if found.choice else None

    yardstick = found.yardstick
    outcome = f"No affordable action clearly helps the {words.yardstick_name(paired, yardstick)}"
    if found.choice:
        outcome = words.change_sentence(paired, check, yardstick, found.typical)
    if found.rivals:
        rival = listed(action_title(action, project) for action in chosen_actions(project.actions, found.rivals[0]))
        outcome += f". The runs cannot tell this plan from {counted(len(found.rivals), 'other')}, such as {rival}"
    data: dict[str, Any] = {
        "check": words.change_data(check, found.typical),
        "until": paired.setup.until,
        "seed": setup.seed,
    }
    if yardstick.kind == "risk":
        data["error"] = data["check"]["risk_error"]
    if robustness:
        titles = (action_title(action, project) for action in project.actions)
        data["among_the_best"] = dict(zip(titles, robustness.shares.tolist(), strict=True))
    on_runs, warnings = words.run_remarks(PairedRuns(system_of(changed), paired.setup))
    notes = [*_survival_notes(paired, found, check, robustness), *on_runs]
    warnings = [*warnings, *_survival_warnings(project, found, check, by_risk=by_risk)]
    shown_plan = _in_users_terms(project, found, check, budget, changed)
    label = words.yardstick_label(paired, found.yardstick)
    shares = robustness.shares if robustness else None
    return ToldPlan(shown_plan, found.yardstick.kind, label, outcome, notes, warnings, data, shares)


def _in_users_terms(project: Project, found: SurvivalPlan, check: ChangeCheck, budget: float, changed: Project) -> Plan:
    """The gains of the search are added to the checked value of doing nothing, and scaled to meet that of the plan."""
    yardstick = found.yardstick
    before, after = check.typical_totals(found.typical)
    start, most = float(np.log1p(before)), np.inf
    if yardstick.kind == "risk":
        before, after, start, most = check.risk_before.risk, check.risk_after.risk, -check.risk_before.risk, 1.0

    checked = before - after if yardstick.kind == "risk" else float(np.log1p(after)) - start
    searched = found.gains.get(found.choice, 0.0)
    scale = checked / searched if 0 < checked < MOST_SCALED * searched else 1.0

    def value(gain: float) -> float:
        return (
            float(np.clip(yardstick.value_of(min(start + scale * gain, 700)), 0, most)) if np.isfinite(gain) else np.nan
        )

    tried = {choice: value(gain) for choice, gain in found.gains.items()}
    search = Search(lambda choices: [], [action.cost for action in project.actions], budget)
    reach = min(budget, sum(search.costs))
    curve = {choice: tried[choice] for choice in search.curve(found.gains, reach, found.choice)}
    chosen, alone = chosen_actions(project.actions, found.choice), [value(gain) for gain in found.alone.tolist()]
    return Plan(chosen, before, after, found.method, tried, alone, changed, found.choice, curve, reach)


def _survival_notes(
    paired: PairedRuns, found: SurvivalPlan, check: ChangeCheck, robustness: Robustness | None
) -> list[str]:
    notes = [words.yardstick_note(paired, found.yardstick, found.typical)]
    if found.histories:
        notes.append(words.mean_field_note(found.histories, "The gains are"))
    if found.runs:
        which = "The most promising actions were each tried" if found.histories else "Each set was tried"
        notes.append(f"{which} in {found.runs:,} runs, which met the same years as the others.")
    notes.append(f"{words.change_note(paired, check)} The curve and the table are from the search, and less sure.")
    if robustness:
        notes.append(words.robustness_note(paired, robustness, "the action is among the best buys within the budget"))
    return notes


def _survival_warnings(project: Project, found: SurvivalPlan, check: ChangeCheck, *, by_risk: bool) -> list[str]:
    warnings, risks = [], (check.risk_before.risk, check.risk_after.risk)
    if by_risk and risks in ((0, 0), (1, 1)):
        fate = "fell to too few" if project.too_few else "died out"
        warnings.append(
            f"{'Every' if risks[0] else 'No'} run {fate}, so the risk cannot guide a plan: change the time."
        )
    elif found.choice and not words.helps_clearly(check, found.typical):
        warnings.append("In fresh runs this plan gained no more than their luck could give. Its benefit is unproved.")
    elif found.choice and check.risk_after.risk >= NEARLY_CERTAIN:
        warnings.append("Even with this plan the species is nearly always lost. It only puts that off.")
    return warnings
