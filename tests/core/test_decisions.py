"""Sweeps, thresholds, priorities and plans."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from skerry.core import InputError, load, run
from skerry.core.analysis import phase, planes, planning
from skerry.core.analysis.continuation import Follower
from skerry.core.analysis.measures import Measure, Span
from skerry.core.analysis.planning import best_plan
from skerry.core.analysis.siting import with_patch
from skerry.core.editing.actions import action_for_each, apply_actions
from skerry.core.editing.slots import Slot
from skerry.core.families import FAMILIES, system_of
from skerry.core.io.gallery import example
from skerry.core.project.parts import Action, Uncertain
from tests.helpers import case, case_document, project, random_document


def specials(model, *span):
    found = run("sweep", model, vary=span)
    assert not any(branch["cut_short"] for branch in found["branches"])
    return [(point["kind"], pytest.approx(point["value"], abs=1e-6)) for point in found["special_points"]]


def test_the_fold_and_the_transcritical_point_of_an_allee_effect():
    assert specials(case("allee-small-patch"), "b", 0.3, 0.5) == [("fold", 0.364863), ("transcritical", 0.428)]


def test_the_oryx_rise_from_extinction_to_two_full_patches():
    found = specials(case("oryx-two"), "protected", 0.98, 1.0)
    assert found == [("transcritical", 0.987185), ("K60 full", 0.987185), ("K80 full", 0.989849)]
    assert run("threshold", case("oryx-two"), vary=("protected", 0.9, 1.2), target="saturation")[
        "value"
    ] == pytest.approx(0.989849, abs=1e-6)


def test_a_lone_ricker_patch_doubles_its_period_at_e_squared():
    lone = project("dispersal-map", [{"growth": "ricker(n, a, 0.1)"}], parameters={"a": 3})
    assert specials(lone, "a", 0.5, 10) == [("transcritical", 1), ("period doubling", math.e**2)]


def test_a_neimark_sacker_point_is_where_a_complex_pair_leaves_the_circle():
    # Recruits return only after a delay, which turns crowding into slow oscillations.
    patches = [{"growth": "ricker(n, a, 0.1)", "stay": 0}, {"growth": "n", "stay": 0.3}, {"growth": "n", "stay": 0}]
    loop = project("dispersal-map", patches, [(0, 1, 1), (1, 2, 0.7), (2, 0, 1)], parameters={"a": 3})
    ((kind, value),) = specials(loop, "a", 2, 15)
    leading = system_of(loop.with_parameters({"a": value.expected})).equilibria.points[1].eigenvalues[0]
    assert kind == "Neimark-Sacker"
    assert (abs(leading), abs(leading.imag) > 0.1) == (pytest.approx(1), True)


def test_a_hopf_point_is_where_a_complex_pair_crosses():
    # The Brusselator, whose Hopf point is at b = 2, stands in for a family with cycles in continuous time.
    class Brusselator:
        discrete, size = False, 2

        def __init__(self, b):
            self.b = b

        def residual(self, x):
            return np.array([1 - (self.b + 1) * x[0] + x[0] ** 2 * x[1], self.b * x[0] - x[0] ** 2 * x[1]])

        def jacobian(self, x):
            return np.array([[2 * x[0] * x[1] - self.b - 1, x[0] ** 2], [self.b - 2 * x[0] * x[1], -(x[0] ** 2)]])

        residual_jacobian = jacobian

    follower = Follower(None, Span("b", 1, 3), np.ones(2, bool), np.full(2, 3.0))
    follower.system = lambda share: Brusselator(follower.value(share))
    start = follower.point(1.1, np.array([1, 1.1]))
    follower.follow(start, follower.tangent(start, np.array([0, 0, 1])))
    assert [(special.kind, special.value) for special in follower.specials] == [("Hopf", pytest.approx(2))]


@pytest.mark.parametrize("span", [("e", 0.1, 1), ("c", 0.05, 1)])
def test_both_branches_meet_at_a_transcritical_point_from_either_side(span):
    found = run("sweep", case("meadows"), vary=span)
    (crossing,) = found["special_points"]
    zero, positive = sorted(found["branches"], key=lambda branch: max(branch["levels"]))
    assert (min(zero["values"]), max(zero["values"]), set(zero["stable"])) == (
        pytest.approx(span[1]),
        pytest.approx(span[2]),
        {True, False},
    )
    lowest = np.argmin(positive["levels"])
    assert (positive["values"][lowest], positive["levels"][lowest]) == pytest.approx((crossing["value"], 0), abs=1e-4)


def test_a_branch_that_cannot_be_followed_is_marked():
    jump = project("dispersal-map", [{"growth": "ricker(n, if(a < 3, a, a + 2), 0.1)"}], parameters={"a": 2})
    found = run("sweep", jump, vary=("a", 2, 4))
    assert any(branch["cut_short"] for branch in found["branches"])
    assert "cut short at a = 3" in found["notes"][0]


@pytest.mark.parametrize("name", ["source-sink", "chaos", "oryx-two"])
def test_the_compiled_period_map_matches_the_plain_one(name, monkeypatch):
    model = Slot("link", "rate", (0,)).to_parameter(example(name))[0]
    spans = {"source-sink": (("a", 1, 60), ("rate_factor", 0.1, 1)), "chaos": (("a", 0.5, 40), ("moving", 0, 0.5))}
    across, up = spans.get(name, (("protected", 0.5, 1.3), ("unprotected", 0.5, 1.1)))
    pictures = []
    for limit in (planes.COMPILED_LIMIT, 0):
        monkeypatch.setattr(planes, "COMPILED_LIMIT", limit)
        plane = planes.ParameterMap(model, Span(*across), Span(*up), Measure("period"), 20)
        list(plane.fill())
        pictures.append(plane.picture())
    assert len(np.unique(pictures[0])) >= 2
    assert (pictures[0] == pictures[1]).mean() > 0.99  # chaos amplifies the last digit


def test_a_verdict_map_follows_the_closed_form_and_marks_impossible_points():
    found = run("grid", example("levins-classical"), vary=("c", -0.1, 1.03), against=("e", 0.1, 1), points=9)
    c, e = np.meshgrid(found["x"]["values"], found["y"]["values"])
    wanted = np.where(c > e, found["verdicts"].index("persists"), found["verdicts"].index("extinct"))
    assert np.array(found["results"], float) == pytest.approx(np.where(c < 0, np.nan, wanted), nan_ok=True)
    assert "9 of 81 points have no result" in found["notes"][0]


def test_an_orbit_diagram_has_the_exponent_of_its_fixed_point():
    lone = project("dispersal-map", [{"growth": "ricker(n, a, 0.1)"}], parameters={"a": 3})
    found = run("sweep", lone, vary=("a", 4, 7), show="orbits", points=4)
    assert found["lyapunov"] == pytest.approx(np.log(np.log(found["values"]) - 1), abs=1e-4)


def test_targets_and_a_range_without_a_crossing():
    classical = example("levins-classical")
    assert run("threshold", classical, vary=("e", 0.01, 1), target="total", level=3)["value"] == pytest.approx(0.25)
    assert run("threshold", case("oryx-all"), vary=("protected", 0.9, 1.2), target="all-full")[
        "value"
    ] == pytest.approx(1 - 0.00849252 * 400 / 140, abs=1e-9)
    assert run("threshold", case("allee-small-patch"), vary=("b", 0.3, 0.5), target="verdict")[
        "values"
    ] == pytest.approx([0.364863, 0.428], abs=1e-5)
    nothing = run("threshold", classical, vary=("e", 0.01, 0.3))
    assert (nothing["value"], nothing["summary"][:11]) == (None, "No crossing")


def test_safety_margins():
    margins = run("margins", example("levins-classical"))["margins"]
    assert margins["c"]["below"] == {"value": pytest.approx(0.2), "outcome": "extinct"}
    assert margins["e"]["above"] == {"value": pytest.approx(0.5), "outcome": "extinct"}
    assert margins["c"]["above"]["outcome"] is margins["e"]["below"]["outcome"] is None


def test_elasticities_and_link_removal_match_recomputing():
    def value(changed):
        return system_of(changed).threshold.value

    meadows, loop = case("meadows-scaled"), case("one-way-loop")
    grown = Slot("patch", "area", (0,)).write(meadows, 2.0 * (1 + 1e-6))
    assert run("rank", meadows)["patches"]["A"]["elasticity"] == pytest.approx(
        (value(grown) / value(meadows) - 1) / 1e-6, rel=1e-4
    )
    link = next(link for link in run("rank", loop)["links"] if (link["from"], link["to"]) == ("A", "B"))
    stronger = Slot("link", "rate", (0,)).write(loop, 0.15 * (1 + 1e-6))
    assert link["elasticity"] == pytest.approx((value(stronger) / value(loop) - 1) / 1e-6, rel=1e-4)
    assert link["without"] == pytest.approx(1.1)


@pytest.mark.parametrize("model", FAMILIES)
def test_every_family_can_be_ranked_and_swept(model):
    start = load(random_document(model, 3, 3))
    start, name = Slot("patch", FAMILIES[model].patch_fields[0].name, (0, 1, 2)).to_parameter(start)
    assert len(run("rank", start, until=5, replicates=20)["patches"]) == 3
    branches = run("sweep", start, vary=(name, 0.9, 1.1))["branches"]
    pieces = [
        sorted(pair) for branch in branches for pair in pairwise(zip(branch["values"], branch["levels"], strict=True))
    ]
    top = max(np.interp(1, *np.transpose(piece), 0, 0) for piece in pieces)
    assert top == pytest.approx(Measure("total")(system_of(start)), rel=1e-3)


def test_the_best_site_has_the_gain_of_really_adding_the_patch():
    meadows = case("meadows")
    best = run("site", meadows, area=1.5)["best"]
    added = with_patch(meadows, np.array([best["x"], best["y"]]), 1.5)
    assert best["gain"] == pytest.approx(system_of(added).threshold.value - system_of(meadows).threshold.value)


def test_the_planner_protects_the_largest_oryx_patch():
    document = case_document("oryx-all")
    for patch in document["patches"]:
        patch["growth"] = "unprotected"
    poached = load(document)
    found = run(
        "plan", replace(poached, actions=tuple(action_for_each(poached, range(6), "growth", "protected"))), goal="total"
    )
    assert (found["actions"], found["method"]) == (["K140: growth = protected"], "exhaustive")
    assert found["after"] == pytest.approx(140 + 5 * 9.512009)


def test_greedy_plans_come_close_to_exhaustive_ones(monkeypatch):
    shares, scores, score = [], {}, planning._Score.__call__

    def once(work, choice):  # both searches ask for mostly the same sets
        if choice not in scores:
            scores[choice] = score(work, choice)
        return scores[choice]

    monkeypatch.setattr(planning._Score, "__call__", once)
    for seed in range(15):
        scores.clear()
        start, costs = load(random_document("levins", seed, 8)), np.random.default_rng(seed).uniform(1, 3, 8)
        actions = tuple(action_for_each(start, [row], "area", "2 * now", cost)[0] for row, cost in enumerate(costs))
        best, greedy = (best_plan(start, actions, 6, Measure("threshold"), greedy=flag)[0] for flag in (False, True))
        assert (best.method, greedy.method) == ("exhaustive", "greedy")
        assert sum(action.cost for action in greedy.chosen) <= 6
        shares.append((greedy.after - best.before) / (best.after - best.before))
    assert 0.9 < min(shares) <= max(shares) <= 1 + 1e-9
    assert np.median(shares) == pytest.approx(1)


def test_new_patches_and_corridors():
    actions = [
        Action(name="way", kind="corridor", patch="A", to="N", values={"rate": 0.2}),
        Action(name="new", kind="add-patch", patch="N", values={"growth": 0.95}),
    ]
    assert system_of(apply_actions(project("ceiling", [{}]), actions)).threshold.value == pytest.approx(1.15)
    with pytest.raises(InputError, match="action 'way': there is no patch 'N'"):
        best_plan(project("ceiling", [{}]), tuple(actions[:1]), 1, Measure("total"))


def test_uncertainty_gives_the_share_that_persists_and_what_matters():
    ranges = {"e": Uncertain(low=0.1, high=0.9), "c": Uncertain(low=0.69, high=0.71)}
    found = run("uncertainty", replace(example("levins-classical"), uncertainty=ranges), samples=400)
    assert found["share_persisting"] == pytest.approx(0.75, abs=0.01)
    assert found["influence"]["e"] < -0.99
    assert 0 < found["influence"]["c"] < -found["influence"]["e"]


def test_scenarios_are_compared():
    oryx = case("oryx-one")
    found = run("compare", replace(oryx, scenarios={"lax": oryx.with_parameters({"protected": 0.9})}), replicates=50)[
        "scenarios"
    ]
    assert [(row["verdict"], row["risk"] > 0.5) for row in found.values()] == [("persists", False), ("extinct", True)]


def test_nullclines_include_the_axes():
    apart = system_of(project("birth-death", [{"emigration": 0}, {"emigration": 0}]))
    first, second = phase.nullclines(apart, phase.Plane((0, 1), np.zeros(2), (0, 100), (0, 100)))
    assert sorted(curve[:, 0].mean() for curve in first) == pytest.approx([0, 60], abs=0.01)
    assert sorted(curve[:, 1].mean() for curve in second) == pytest.approx([0, 60], abs=0.01)


def test_the_separatrix_passes_through_the_saddle():
    model = system_of(case("allee-two"))
    found = phase.basins(model, phase.Plane((0, 1), np.zeros(2), (0, 60), (0, 60)))
    assert set(np.unique(found.labels)) == {0, 1}
    (curve,) = found.boundaries
    curve = curve[np.argsort(curve[:, 1])]
    assert np.interp(25.242632, curve[:, 1], curve[:, 0]) == pytest.approx(12.194461, abs=0.05)
