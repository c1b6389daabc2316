"""Default rankings and plans, judged by brute force: the risk of every variant, from runs of its own."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from skerry.core import load, run
from skerry.core.analysis.risk import Risk
from skerry.core.analysis.survival import paired, plans, ranking
from skerry.core.analysis.survival.outcomes import weighed
from skerry.core.editing.actions import action_for_each, apply_actions
from skerry.core.editing.patches import cut_off
from skerry.core.families import system_of
from skerry.core.project.parts import Action, Event, Uncertain
from skerry.core.studies import STUDIES
from tests.helpers import document, project

JUDGING_RUNS = 3000


def at_risk(model, seed, size=5):
    """Small patches with known rates, in which the risk is neither near 0 nor near 1."""
    generator = np.random.default_rng(seed)

    def value(low, high):
        return round(float(generator.uniform(low, high)), 2)

    own = {
        "ceiling": lambda: {"capacity": round(value(3, 12)), "growth": value(1.0, 1.25), "survival": 0.5, "initial": 4},
        "incidence": lambda: {"area": value(0.3, 2), "initial": 1},
        "levins": lambda: {"area": value(0.3, 2), "initial": 1},
    }[model]
    settings = {
        "ceiling": {"links": "move", "noise": 0.2},
        "incidence": {"e": 0.2, "y": 1, "regional_noise": 0.5},
        "levins": {"extinction": 0.25, "colonization": 0.15},
    }[model]
    patches = [{"x": value(0, 3), "y": value(0, 3), **own()} for _ in range(size)]
    pairs = [(i, j) for i in range(size) for j in range(size) if i != j and generator.random() < 0.4]
    more = {"links": [(*pair, 0.05) for pair in pairs]} if model == "ceiling" else {"kernel": {"mean_distance": 1}}
    found = load(document(model, patches, format=3, settings=settings, runs=500, **more))
    lifetimes = Risk(system_of(found), 60, 200, 98).complete().extinction_times
    return replace(found, horizon=float(np.ceil(min(np.sort(lifetimes)[80], 60))))


def risk_of(variant):
    return Risk(system_of(variant), variant.horizon, JUDGING_RUNS, 99).complete().probability


def rises_in_risk(start):
    rows, now = np.arange(len(start.patches)), risk_of(start)
    return {name: risk_of(cut_off(start, np.delete(rows, row))) - now for row, name in enumerate(start.patches.ids)}


def with_actions(start, seed):
    field = "capacity" if start.model == "ceiling" else "area"
    costs = np.random.default_rng(seed).integers(1, 4, len(start.patches)).tolist()
    actions = (action_for_each(start, [row], field, "2 * now", cost)[0] for row, cost in enumerate(costs))
    return replace(start, actions=tuple(actions))


def share_of_the_best_gain(start, found, budget):
    sets = [each for size in range(len(start.actions) + 1) for each in combinations(start.actions, size)]
    risks = [risk_of(apply_actions(start, each)) for each in sets if sum(action.cost for action in each) <= budget]
    assert risks[0] - min(risks) > 0.05
    return (risks[0] - risk_of(found.project)) / (risks[0] - min(risks))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("model", ["ceiling", "incidence", "levins"])
def test_the_first_patch_is_the_one_whose_loss_raises_the_risk_most(model, seed):
    start = at_risk(model, seed)
    found, rises = run("rank", start), rises_in_risk(start)
    importance = [patch["importance"] for patch in found["patches"].values()]
    assert importance == sorted(importance, reverse=True)
    assert rises[next(iter(found["patches"]))] >= 0.7 * max(rises.values()) > 0.02


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("model", ["ceiling", "incidence", "levins"])
def test_the_default_plan_lowers_the_risk_nearly_as_far_as_any_affordable_set(model, seed):
    start = with_actions(at_risk(model, seed), seed)
    found = STUDIES["plan"].run(start, budget=3)
    assert found.data["cost"] <= 3
    assert share_of_the_best_gain(start, found, 3) >= 0.7


@pytest.mark.parametrize("model", ["incidence", "levins"])
def test_estimates_alone_still_give_a_good_plan_and_ranking(model, monkeypatch):
    """As on a landscape that is too large to be run for each choice."""
    for module in (plans, ranking):
        monkeypatch.setattr(module, "MOST_WORK", 1)
        monkeypatch.setattr(module, "USUAL_WORK", 1)
    monkeypatch.setattr(ranking, "FEW_PATCHES", 0)
    start = with_actions(at_risk(model, 3), 3)
    plan, ranked, rises = STUDIES["plan"].run(start, budget=3), run("rank", start), rises_in_risk(start)
    assert (plan.data["estimated"], ranked["method"]) == (True, "mean field")
    assert share_of_the_best_gain(start, plan, 3) >= 0.7
    assert rises[next(iter(ranked["patches"]))] >= 0.7 * max(rises.values())


@pytest.mark.parametrize(
    "when", [{"at": 20}, {"at": 20, "every": 20, "until": 1000}, {"at": 1, "every": 1, "until": 20}]
)
def test_a_plan_does_not_win_by_one_animal_released_at_the_horizon(when):
    token = Event(name="One more", kind="release", amount=1, **when)
    actions = (
        Action(name="Token", kind="events", events=(token,)),
        Action(name="Habitat", patch="A", values={"growth": 1.15}),
    )
    patch = {"capacity": 30, "growth": 0.7, "survival": 0.5, "initial": 10}
    start = replace(project("ceiling", [patch], horizon=20, format=3), actions=actions)
    found = run("plan", start, budget=1)
    assert (found["actions"], found["until"], found["measure"]) == (["Habitat"], 20, "risk")
    assert 0 < found["after"] < found["before"] == run("risk", start)["extinction_probability"]


def test_a_release_at_the_horizon_does_not_make_its_patch_the_most_important():
    patches = [{"capacity": size, "growth": 1.05, "survival": 0.5, "initial": size} for size in (12, 2)]
    timeline = [{"name": "One", "kind": "release", "at": 20, "amount": 1, "patches": ["B"]}]
    found = run("rank", project("ceiling", patches, horizon=20, format=3, timeline=timeline))
    assert next(iter(found["patches"])) == "A"
    assert any("does not undo an extinction" in warning for warning in found["warnings"])


def test_a_small_refuge_leads_although_the_mean_field_overlooks_it():
    """Without the luck of individuals, the larger patches would stay full for ever."""
    patches = [{"capacity": 8, "growth": 1.0, "survival": 0.2, "initial": 8}] * 39
    patches.append({"capacity": 6, "growth": 2.5, "survival": 0.5, "initial": 6})
    found = run("rank", project("ceiling", patches, horizon=40, format=3, runs=200))
    assert found["method"] == "mean field"
    assert next(iter(found["patches"])) == "p39"


def test_a_patch_whose_loss_helps_is_named():
    patches = [{"capacity": 20, "growth": growth, "survival": 0.3, "initial": 20} for growth in (1.25, 0.3)]
    drain = [{"name": "Move", "kind": "translocate", "every": 1, "amount": 3, "patches": ["A"], "to": "B"}]
    found = run("rank", project("ceiling", patches, horizon=20, format=3, runs=200, timeline=drain))
    assert "would do better without B" in found["summary"]


def test_luck_that_all_effects_share_does_not_shrink_the_large_ones():
    truth = np.array([0.12, 0.08, 0.06, *[0.0] * 27])
    combined = weighed(5 * truth + 0.001, truth - 0.012, np.full(30, 0.03), same_units=False)
    np.testing.assert_allclose(combined, truth, atol=0.005)


def test_where_no_run_dies_out_the_typical_total_decides():
    patches = [{"capacity": size, "growth": 1.5, "survival": 0.8, "initial": size} for size in (60, 300, 100)]
    found = run("rank", project("ceiling", patches, horizon=10, format=3, runs=200))
    assert (found["ranked_by"], list(found["patches"])) == ("typical", ["B", "C", "A"])
    assert found["patches"]["B"]["importance"] == pytest.approx(300, rel=0.02)
    assert found["check"]["typical_total"]["without_leaders"] == pytest.approx(160, rel=0.02)


def test_equal_patches_are_said_to_be_tied():
    twins = [{"x": 50 * row, "area": area, "initial": 1} for row, area in enumerate((3, 3, 0.3))]
    start = project("incidence", twins, kernel={"mean_distance": 1}, settings={"e": 0.2, "y": 1}, horizon=15, format=3)
    found = run("rank", start)
    assert sorted(found["tied"]) == ["A", "B"]
    assert "cannot be told apart" in found["summary"]


def test_a_patch_whose_value_is_uncertain_is_not_always_first():
    patches = [{"x": 0, "area": "size", "initial": 1}, {"x": 50, "area": 2, "initial": 1}, {"x": 99, "area": 0.3}]
    settings, more = {"e": 0.2, "y": 1}, {"horizon": 15, "format": 3, "parameters": {"size": 3}, "runs": 200}
    start = project("incidence", patches, kernel={"mean_distance": 1}, settings=settings, **more)
    found = run("rank", replace(start, uncertainty={"size": Uncertain(low=1, high=5)}))["patches"]
    assert [found[name]["among_the_best"] for name in "ABC"] == pytest.approx([0.75, 0.25, 0], abs=0.15)


def test_the_keys_of_the_long_run_keep_their_values_beside_the_new_order():
    start = at_risk("ceiling", 0)
    default, long_run = run("rank", start), run("rank", start, by="threshold")
    assert (default["measure"], default["ranked_by"]) == ("threshold", "risk")
    for name, patch in long_run["patches"].items():
        assert {key: default["patches"][name][key] for key in patch} | {"importance": patch["importance"]} == patch


def test_placeholders_keep_the_long_run_as_the_measure():
    found = run("rank", project("ceiling", [{}, {}], [(0, 1, 0.1)]))
    assert found["ranked_by"] == "threshold"


def test_the_check_uses_runs_that_played_no_part_in_the_choice():
    start = system_of(at_risk("incidence", 0))
    runs = paired.PairedRuns(start, paired.RunSetup(10, 50))
    choosing, again, checking = (
        runs.outcomes([paired.unchanged], 50, purpose)[0].totals
        for purpose in (paired.Purpose.CHOOSING, paired.Purpose.CHOOSING, paired.Purpose.CHECKING)
    )
    assert (choosing == again).all()
    assert (choosing != checking).mean() > 0.3
