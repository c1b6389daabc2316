"""Advice aims at what decides survival, and a range may end on a bound."""

from dataclasses import replace

import numpy as np
import pytest

from skerry.core import InputError, load, run
from skerry.core.analysis import siting
from skerry.core.analysis.loss_curves import loss_curves
from skerry.core.analysis.measures import Measure, default_measure
from skerry.core.analysis.paired_risk import sampling_error
from skerry.core.analysis.priorities import rank_patches
from skerry.core.analysis.replacement import replacement
from skerry.core.editing.patches import cut_off
from skerry.core.editing.slots import Slot
from skerry.core.families import FAMILIES, system_of
from skerry.core.project.parts import Action
from tests.helpers import case, project, random_document, system

MATES = "max(0, 1 - n / 100) * n / (n + 5)"


@pytest.mark.parametrize(
    ("patch", "kind"),
    [
        ({"birth": 1}, "threshold"),
        ({"birth": 0.1}, "threshold"),
        ({"birth": 0.1, "immigration": 0.01}, "total"),
        ({"birth": 1, "crowding": MATES}, "total"),
        ({"birth": 0.1, "crowding": MATES}, "replacement"),
    ],
)
def test_the_verdict_chooses_the_measure(patch, kind):
    assert default_measure(system("birth-death", [patch])).kind == kind


@pytest.mark.parametrize("birth", ["0.3", "0.3 * (1 + sin(2 * pi * t))"])
def test_the_replacement_of_one_patch_is_its_best_births_per_loss(birth):
    n = np.sqrt(525) - 5
    lone = system("birth-death", [{"birth": birth, "crowding": MATES}], settings={"period": 1})
    assert replacement(lone).value == pytest.approx((1 - n / 100) * n / (n + 5), rel=1e-4)


@pytest.mark.parametrize(
    ("births", "ranked", "planned"),
    [(1.5, "total", "total"), (0.4, "replacement", "total"), (0.1, "replacement", "replacement")],
)
def test_the_breeding_patch_comes_before_the_sink(births, ranked, planned):
    model = case("allee-rank-backwards", b=births)
    ranking, plan = run("rank", model), run("plan", model)
    assert (list(ranking["patches"]), ranking["measure"]) == (["Breeding", "Sink"], ranked)
    assert ranked in ranking["summary"]
    assert (plan["actions"], plan["measure"]) == (["Double births"], planned)
    assert plan["after"] > plan["before"]


def test_of_two_vital_patches_the_breeding_one_comes_first():
    patches = run("rank", case("allee-rank-backwards", b=0.6))["patches"]
    assert [(name, each["total_without"]) for name, each in patches.items()] == [("Breeding", 0), ("Sink", 0)]


def test_births_matter_most_under_an_allee_effect_and_the_threshold_is_warned_of():
    found = run("uncertainty", case("allee-rank-backwards"), samples=24)
    assert found["influence"]["b"] > 0.8
    assert "b matters most for the total" in found["summary"]
    assert any(
        "does not decide" in text for text in run("plan", case("allee-rank-backwards"), goal="threshold")["warnings"]
    )


@pytest.mark.parametrize("model", FAMILIES)
def test_removing_a_patch_means_the_same_in_every_column_and_curve(model):
    start = load(random_document(model, 5, 3))
    whole = system_of(start)
    ranking = rank_patches(whole, Measure("threshold"))
    rests = [system_of(cut_off(start, np.delete(np.arange(3), row))) for row in range(3)]
    assert ranking.without == pytest.approx([rest.threshold.value for rest in rests])
    assert ranking.total_without == pytest.approx([rest.total(rest.largest) for rest in rests])
    assert loss_curves(whole, ranking, 1)[1]["best first"][1] == pytest.approx(ranking.without[ranking.order[0]])


@pytest.mark.parametrize("blocked", ["stay", "die"])
def test_migrants_to_a_removed_patch_are_lost_and_not_blocked(blocked):
    pair = project("birth-death", [{}, {}], [(0, 1, 1), (1, 0, 1)], settings={"blocked_migrants": blocked})
    found = run("rank", pair)["patches"]["A"]
    assert (found["without"], found["total_without"]) == pytest.approx((0.5 - 0.2 - 0.1, 100 * 0.2 / 0.5))


def test_migrants_along_a_cut_link_are_lost_in_every_column():
    pair = case("rank-total-without")
    found = run("rank", pair, by="total")
    assert (found["patches"]["A"]["without"], found["patches"]["A"]["total_without"]) == pytest.approx((0.9, 0))
    assert (found["links"][0]["without"], found["links"][0]["loss"]) == pytest.approx(
        (0.9, Measure("total")(system_of(pair)))
    )


def lone_patches(*areas):
    """Too far apart to colonize each other. Each lasts a step with chance 1 − 0.2 / area."""
    return project("incidence", [{"x": 1e3 * row, "area": area} for row, area in enumerate(areas)], kernel={})


def test_the_rise_in_risk_matches_the_closed_form_and_shares_its_random_numbers():
    gone = 1 - (1 - 0.2 / np.array([0.2, 1, 4])) ** 10
    found = run("rank", lone_patches(0.2, 1, 4), by="risk", until=10, replicates=2000)
    assert list(found["patches"]) == ["C", "B", "A"]
    for name, chance in zip("ABC", gone, strict=True):
        assert (
            abs(found["patches"][name]["loss"] - gone.prod() * (1 / chance - 1)) < 1.5 * found["patches"][name]["error"]
        )
    assert found["patches"]["A"]["loss"] == 0  # it dies at once, and the other patches meet the same luck without it
    assert found["summary"].startswith("Most important for the risk of extinction in 10 years: C and B. ")


def test_a_plan_lowers_the_risk_and_states_its_error():
    actions = tuple(Action(name=name, patch=name, values={"area": "2 * now"}) for name in "AB")
    found = run("plan", replace(lone_patches(0.5, 4), actions=actions), goal="risk", until=10, replicates=2000)
    assert found["actions"] == ["B"]
    assert abs(found["after"] - found["before"] - (1 - 0.6**10) * (0.95**10 - 0.975**10)) < 1.5 * found["error"] < 0.04


def test_the_sampling_error_covers_the_true_difference():
    luck = np.random.default_rng(1).random((1000, 400))
    covered = [abs(((row < 0.4) & (row >= 0.3)).mean() - 0.1) <= sampling_error(row < 0.3, row < 0.4) for row in luck]
    assert 0.93 < np.mean(covered) < 0.97


def test_the_best_site_is_found_at_a_patch_and_in_a_narrow_gap():
    far = [{"x": 100, "y": 70, "area": 0.1}, {"x": -60, "y": -90, "area": 0.1}]
    peak = run("site", project("levins", [{"area": 7}, *far], kernel={"mean_distance": 0.1}), area=5)
    assert (peak["best"]["gain"], "next to A" in peak["summary"]) == (pytest.approx(35), True)
    gap = project(
        "levins", [{"x": 0, "area": 3}, {"x": 0.19, "area": 4}, *far], kernel={"shape": "range", "mean_distance": 0.1}
    )
    assert run("site", gap, area=2)["best"]["gain"] == pytest.approx(2 * np.hypot(3, 4))


def test_a_site_is_found_where_nothing_lasts_yet(monkeypatch):
    monkeypatch.setattr(siting, "SOLVING_SMALL", replace(siting.SOLVING_SMALL, climbs=2, close_up_cells=3))
    patches = [{"x": 0, "area": 1}, {"x": 0.5, "area": 1}, {"x": 40, "area": 0.5}]
    found = run("site", project("incidence", patches, kernel={}, settings={"y": 6}), area=1, points=3)
    assert (found["measure"], found["best"]["gain"] > 0.01) == ("replacement", True)
    assert -0.01 < found["best"]["x"] < 0.51


def test_a_range_may_start_at_an_excluded_bound_but_not_beyond():
    levins = case("levins-from-zero")
    found = run("sweep", levins, vary=("c", 0, 1))
    assert [(each["kind"], each["value"]) for each in found["special_points"]] == [
        ("transcritical", pytest.approx(0.2))
    ]
    assert "taken as 1e-09" in found["notes"][-1]
    assert run("threshold", levins, vary=("c", 0, 1), target="verdict")["values"] == pytest.approx([0.2], rel=1e-6)
    with pytest.raises(InputError, match="with c = -1"):
        run("sweep", levins, vary=("c", -1, 1))


@pytest.mark.parametrize("model", FAMILIES)
def test_every_family_takes_a_patch_value_from_zero(model):
    field = FAMILIES[model].patch_fields[0].name
    document = random_document(model, 3, 2)
    document["patches"][0].pop("initial", None)
    for adults in document["patches"][0].get("adults", {}).values():
        adults["initial"] = 0
    start, name = Slot("patch", field, (0,)).to_parameter(load(document))
    assert np.isfinite(run("sweep", start, vary=(name, 0, 1), show="total", points=3)["results"]).all()


def test_a_list_that_is_no_range_is_refused_by_name():
    with pytest.raises(InputError, match="option 'values'"):
        run("margins", project("ceiling", [{}]), values=["growth"])


def test_three_studies_find_the_fold_of_an_incidence_model():
    # Two patches of area 1 at one point: p = C / (C + e·(1 − C)) gives p·(1 − p) = e·y², so the fold is at e·y² = 1/4.
    pair = project("incidence", [{"x": 0}, {"x": 0}], kernel={}, parameters={"e": 0.2}, settings={"e": "e", "y": 1.05})
    (fold,) = run("sweep", pair, vary=("e", 0.1, 0.6))["special_points"]
    assert (fold["kind"], fold["value"]) == ("fold", pytest.approx(0.25 / 1.05**2))
    assert run("threshold", pair, vary=("e", 0.1, 0.6), target="verdict")["values"] == pytest.approx([0.25 / 1.05**2])
    assert run("margins", pair, values="e")["margins"]["e"]["above"] == {
        "value": pytest.approx(0.25 / 1.05**2),
        "outcome": "extinct",
    }
