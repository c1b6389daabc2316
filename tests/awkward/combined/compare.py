"""Skerry's answers on one project, held against the judge's and against the same project in another order."""

import numpy as np

from skerry.core import load, run
from skerry.core.analysis.orbit_check import contradiction
from skerry.core.analysis.verdict import judge
from skerry.core.families import system_of
from tests.awkward.combined.judge import counts_elsewhere, growth_by_start, growth_when_rare, is_random, totals_from
from tests.awkward.combined.projects import FLOWS, generate, in_another_order, with_actions, without_patch
from tests.awkward.combined.runs import has_exact_mean, mean_totals

SLACK = 0.004  # of a growth factor: what is left of the start in a run of finite length
CLEARLY = 0.03  # above or below a growth factor of 1
LONGER = 8  # times its usual length, of a run of the judge that has to settle a disagreement
STARTS, STEPS = [2, 20, 60], 600
REORDERED = 3  # one project in so many that have chance in them is tried in two orders; all the others are
ADVISED = 12  # one project in so many has its ranking judged, and one its plan


def faults(seed):
    """The judge's short runs may be off where two groups nearly tie, so long ones have the last word."""
    return _faults(seed, longer=1) and _faults(seed, LONGER)


def _faults(seed, longer):
    project = generate(seed)
    is_slow = is_random(project, years=True)
    found = verdict_faults(project, both_orders=seed % REORDERED == 0 or not is_slow, longer=longer)
    if has_exact_mean(project):
        found += run_faults(project)
    if seed % ADVISED == 0:
        found += ranking_faults(project, longer)
    if seed % ADVISED == 1:
        found += plan_faults(project, seed, longer)
    return found


def _as_factor(project, value):
    return float(np.exp(value)) if project["model"] in FLOWS else value


def _differs(found, truth, error=0.0):
    growth, own_error = truth
    return not abs(found - growth) <= 5 * np.hypot(own_error, error) + SLACK * growth + 1e-9


def _is_whole(project):
    """Whether the judge has its whole trajectory."""
    return project["model"] not in FLOWS and not is_random(project, years=True)


def _rarity_may_harm(project):
    """Whether a large population can do better than a small one, so that the start may decide."""
    takes_numbers = any(event["kind"] == "harvest" and "by" not in event for event in project["timeline"])
    depends_on_where = any("above" in event or "count_patches" in event for event in project["timeline"])
    return takes_numbers or depends_on_where or "mating" in project["settings"] or project["model"] == "larval-pool"


def _possible_outcomes(project, by_start):
    """Those that nothing the judge has seen rules out."""
    growth = max(by_start)[0]
    if abs(growth - 1) < CLEARLY:
        return {"persists", "critical", "depends-on-start", "extinct"}
    purges = any("above" in event and "by" not in event for event in project["timeline"])
    if growth > 1:
        outcomes = {"persists", "depends-on-start", "extinct"} if purges or counts_elsewhere(project) else {"persists"}
        from_everywhere, error = by_start[0]
        if counts_elsewhere(project) and from_everywhere + 3 * error < 1 - CLEARLY:
            outcomes -= {"persists"}
    else:
        outcomes = {"depends-on-start", "extinct"} if _rarity_may_harm(project) else {"extinct"}
    if len(outcomes) > 1 and _is_whole(project):
        totals = totals_from(project, np.array(STARTS) / (100 if project["model"] == "incidence" else 1), STEPS)
        early, late = totals[STEPS // 3 : 2 * STEPS // 3].max(axis=0), totals[2 * STEPS // 3 :].max(axis=0)
        if ((late > 0.999 * early) & (late > 1e-3) & (totals[-1] > 0)).any():
            outcomes -= {"extinct"}
        if not totals[-1].any():
            outcomes -= {"persists"}
    return outcomes


def verdict_faults(project, *, both_orders, longer=1):
    by_start = growth_by_start(project, years=True, longer=longer)
    truth, found, outcomes = max(by_start), [], []
    possible = _possible_outcomes(project, by_start)
    start = {"stages": 20, "incidence": 0.5}.get(project["model"], 50)
    totals = totals_from(project, [start], 12)[:, 0] if _is_whole(project) else None
    orders = {"as listed": project} | ({"in another order": in_another_order(project)} if both_orders else {})
    for name, document in orders.items():
        system = system_of(load(document))
        verdict = judge(system)
        growth = _as_factor(project, verdict.threshold.value)
        outcomes.append(verdict.outcome)
        if _differs(growth, truth, verdict.threshold.error):
            found.append(f"{name}: the growth is {truth[0]:.5g} ± {truth[1]:.1g}, and Skerry has {growth:.5g}")
        elif verdict.outcome not in possible:
            kind = "a false proof" if verdict.proved else "a wrong verdict"
            found.append(f"{name}: {kind}, {verdict.outcome}, with a growth of {truth[0]:.5g}")
        found += filter(None, [contradiction(system, verdict)])
        if totals is not None:
            path = system.path(np.arange(13.0), system.initial).states.sum(axis=1)
            if not np.allclose(path, totals, rtol=1e-6, atol=1e-9):
                found.append(f"{name}: the trajectory ends at {path[-1]:.8g}, and not at {totals[-1]:.8g}")
    if outcomes[0] != outcomes[-1] and not is_random(project, years=True):
        found.append(f"the order of listing turns {outcomes[0]} into {outcomes[1]}")
    return found


def run_faults(project):
    ours, theirs, error = mean_totals(project)
    return [] if abs(ours - theirs) <= 5 * error + 1e-9 else [f"the runs have a mean of {ours:.5g}, for {theirs:.5g}"]


def ranking_faults(project, longer):
    """The growth without each patch must be right, and the patch that comes first must be one that matters most."""
    if len(project["patches"]) == 1:
        return []
    ranked, found = run("rank", load(project), by="threshold")["patches"], []
    truths = {name: growth_when_rare(without_patch(project, name), years=False, longer=longer) for name in ranked}
    error = 0.002 * is_random(project, years=False)
    for name, truth in truths.items():
        without = ranked[name]["without"]
        growth = 0.0 if without is None else _as_factor(project, without)
        if _differs(growth, truth, error):
            found.append(f"without {name} the growth is {truth[0]:.5g}, and the ranking has {growth:.5g}")
    first = next(iter(ranked))
    if _differs(min(growth for growth, _ in truths.values()), truths[first], error):
        found.append(f"the ranking puts {first} first, although another patch matters more")
    return found


def plan_faults(project, seed, longer):
    """The plan must take the best single action, or none, and say what that gives."""
    offered, changed = with_actions(project, seed)
    plan = run("plan", load(offered), goal="threshold", budget=1)
    truths = {
        name: growth_when_rare(each, years=False, longer=longer)
        for name, each in (changed | {"nothing": project}).items()
    }
    chosen, error = (plan["actions"] or ["nothing"])[0], 0.002 * is_random(project, years=False)
    if _differs(max(growth for growth, _ in truths.values()), truths[chosen], error):
        return [f"the plan takes {chosen}, of {truths}"]
    after = 0.0 if plan["after"] is None else _as_factor(project, plan["after"])
    return [f"the plan promises {after:.5g}, for {truths[chosen]}"] if _differs(after, truths[chosen], error) else []
