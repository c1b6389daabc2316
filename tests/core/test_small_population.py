"""Growth when rare where no matrix stands for the step, against closed forms."""

import numpy as np
import pytest

from skerry.core import run
from skerry.core.analysis.verdict import judge
from skerry.core.families import system_of
from skerry.core.time.rare_growth.settling import settled_growth
from skerry.core.time.rare_growth.small_population import followed_exponent
from skerry.core.time.rare_growth.starts import starts_of
from tests.helpers import project

YEARLY = {"name": "Cull", "kind": "harvest", "at": 1, "every": 1, "by": "share"}
POOLED = YEARLY | {"by": "number", "amount": "0.2 * n", "count_patches": "all", "patches": ["A"]}
# Only the newborn disperse. With males in plenty the factor solves λ² = 0.5 λ + 0.84, so it is 1.2.
TWO_SEXES = [
    {"id": "young", "survival/adult": 0.6, "breeding": 0},
    {"id": "adult", "survival/adult": 0.5, "fecundity/young": 1.4, "fecundity/male": 2, "dispersal": 0},
    {"id": "male", "male": 1, "survival/male": 0.5, "dispersal": 0},
]


def with_two_sexes(size, links, timeline, **more):
    settings = {"mating": "monogamy", "density": "none"}
    return project(
        "stages", [{}] * size, links, stages=TWO_SEXES, settings=settings, timeline=timeline, format=3, **more
    )


def test_tiny_chances_of_occupancy_are_still_translocated():
    """A keeps 0.8 of its chance and gets 0.4 of B's. B keeps 0.8 and gets 0.1 of A's."""
    move = YEARLY | {"kind": "translocate", "amount": 0.4, "patches": ["B"], "to": "A"}
    settings, kernel = {"e": 0.2, "y": 1, "colonization_form": "exponential"}, {"shape": "range", "mean_distance": 1e-3}
    patches = [{"area": 1}] * 2
    system = system_of(
        project("incidence", patches, [(0, 1, 0.1)], settings=settings, kernel=kernel, timeline=[move], format=3)
    )
    truth = np.linalg.eigvals(np.array([[1, 0.4], [0, 1]]) @ [[0.8, 0], [0.1, 0.8]]).max()
    assert np.exp(followed_exponent(system.linear, system.switching, [], years=False).value) == pytest.approx(truth)
    assert system.threshold.value == pytest.approx(truth)


@pytest.mark.parametrize("size", [3, 300])
def test_newborn_that_drift_down_a_river_are_no_growth(size):
    """Half of the young leave each patch, and the last loses half to a cull: λ² = 0.5 λ + 0.42 in all of them."""
    river = [(row, row + 1, 0.5) for row in range(size - 1)]
    last = with_two_sexes(size, river, []).patches.ids[-1]
    cull = YEARLY | {"amount": 0.5, "classes": ["young"], "patches": [last], "before_dispersal": True}
    system = system_of(with_two_sexes(size, river, [cull]))
    assert system.threshold.value == pytest.approx((0.5 + np.sqrt(0.25 + 4 * 0.42)) / 2, abs=1e-6)


def test_the_averaged_rates_keep_the_births_of_two_sexes():
    cull = YEARLY | {"amount": 0.1, "classes": ["male"], "before_dispersal": True}
    assert system_of(with_two_sexes(1, [], [cull])).perron.value == pytest.approx(1.2)


def test_a_translocation_during_spells_alone_is_no_growth():
    """Nobody comes back from B, which grows by 1.2 whatever it receives."""
    move = YEARLY | {"kind": "translocate", "amount": "moved", "patches": ["A"], "to": "B"}
    alarm = {"name": "Alarm", "rate": 0.3, "lasts": 2, "value": "parameters/moved", "added": 0.5}
    start = with_two_sexes(2, [], [move], parameters={"moved": 0}, catastrophes=[alarm])
    assert system_of(start).threshold.value == pytest.approx(1.2, abs=1e-6)


def test_a_quota_that_takes_every_breeder_leaves_exactly_nobody():
    quota = YEARLY | {"by": "number", "amount": 3, "every": 3, "classes": ["adult", "male"]}
    assert system_of(with_two_sexes(1, [], [quota])).threshold.value == 0


def test_a_harvest_by_the_count_of_a_sink_makes_the_start_decide():
    """Alone, the source grows by 1.3 × 0.8. Beside a full sink it is emptied, and the sink's 0.9 is left."""
    patches = [{"growth": growth, "capacity": 100, "initial": 10} for growth in (1.3, 0.9)]
    start = project("ceiling", patches, timeline=[POOLED], format=3)
    verdict = judge(system_of(start))
    assert verdict.outcome == "depends-on-start"
    assert (verdict.threshold.value, verdict.threshold.from_worst_start) == pytest.approx((1.04, 0.9))
    assert "by the count of others" in verdict.reason
    assert any("best start tried" in note and "0.9" in note for note in run("analyze", start)["notes"])


def test_the_start_decides_in_a_flow_too():
    patches = [{"birth": birth, "death": 0.2, "emigration": 0} for birth in (0.5, 0.15)]
    growth = system_of(project("birth-death", patches, timeline=[POOLED], format=3)).threshold
    assert (growth.value, growth.from_worst_start) == pytest.approx((0.3 + np.log(0.8), -0.05), abs=1e-6)


def test_a_harvest_by_the_count_of_other_stages_makes_the_start_decide():
    stages = [{"id": "adult", "survival/adult": 0.5, "fecundity/adult": 0.8}, {"id": "old", "survival/old": 0.9}]
    cull = YEARLY | {"by": "number", "amount": "0.2 * n", "count_classes": "all", "classes": ["adult"]}
    growth = system_of(project("stages", [{}], stages=stages, timeline=[cull], format=3)).threshold
    assert (growth.value, growth.from_worst_start) == pytest.approx((1.04, 0.9))


def test_a_structure_that_never_repeats_still_gives_its_mean_growth():
    angles = iter(np.sqrt(2) * np.arange(2000))

    def next_cycle():
        angle = next(angles)
        return 2 + np.array([np.cos(angle), -np.cos(angle)]), np.array([0.1 + np.sin(angle)])

    growth, error = settled_growth(next_cycle, 2000, tolerance=1e-11)
    assert abs(growth[0] - 0.1) <= error[0] < 1e-8


@pytest.mark.parametrize("model", ["ceiling", "stages"])
def test_habitat_that_only_fires_renew_counts_in_the_growth(model):
    """The capacity is gone three steps after a fire, and a fire comes in every other step."""
    closing = {"name": "Scrub", "kind": "trend", "value": "patches/capacity", "series": {"A": [100, 80, 50, 0]}}
    fire = {"name": "Fire", "rate": 1, "recovery": [0, 1], "numbers": 0.81, "restarts": {"patches/capacity": {"A": 1}}}
    patch, more = {"capacity": 100, "growth": 1.3}, {}
    if model == "stages":
        stages = [{"id": "adult", "survival/adult": 0.5, "fecundity/adult": 0.8}]
        patch, more = {"capacity": 100}, {"stages": stages, "settings": {"density": "ceiling"}}
    verdict = judge(system_of(project(model, [patch], timeline=[closing], catastrophes=[fire], format=3, **more)))
    assert (verdict.outcome, verdict.threshold.value) == ("persists", pytest.approx(1.3 * 0.9))


@pytest.mark.parametrize(("drained", "growth"), [(["B"], 0.3 + np.log(0.8)), (["A", "B"], -np.inf)])
def test_a_start_in_a_patch_that_is_absent_just_then_is_no_failure(drained, growth):
    patches = [{"birth": birth, "death": 0.2, "emigration": 0} for birth in (0.5, 0.15)]
    dry = {"name": "Dry", "kind": "lose", "at": 0.75, "every": 1, "patches": drained}
    wet = dry | {"name": "Wet", "kind": "restore", "at": 1.25}
    timeline = [POOLED | {"at": 0.5}, dry, wet]
    system = system_of(project("birth-death", patches, timeline=timeline, format=3))
    assert judge(system).threshold.value == pytest.approx(growth, abs=1e-6)


EQUAL_SEXES = [
    {"id": "female", "survival/female": 0.6, "fecundity/female": 0.6, "fecundity/male": 0.6},
    {"id": "male", "male": 1, "survival/male": 0.6},
]


@pytest.mark.parametrize(
    ("quota", "allee", "outcome"), [(0, 0, "persists"), (5, 0, "depends-on-start"), (0, 60, "depends-on-start")]
)
def test_released_males_do_not_save_too_few_females(quota, allee, outcome):
    by_number = YEARLY | {"by": "number"}
    release = by_number | {"name": "Stock", "kind": "release", "amount": 1, "classes": ["male"]}
    timeline = [release, by_number | {"amount": quota, "classes": ["female"]}]
    settings, patches = {"mating": "monogamy", "density": "ceiling"}, [{"capacity": 400, "allee": allee}]
    start = project("stages", patches, stages=EQUAL_SEXES, settings=settings, timeline=timeline, format=3)
    assert judge(system_of(start)).outcome == outcome


def test_a_patch_outside_the_stable_population_does_not_spoil_the_life_cycle():
    patches, settings = [{}, {"fecundity_factor": 3}], {"mating": "monogamy"}
    start = project("stages", patches, [(0, 1, 0.1)], stages=EQUAL_SEXES, settings=settings, format=3)
    history = system_of(start).life_history()
    assert history.growth == pytest.approx(2.4)
    np.testing.assert_allclose(history.stable, [[0, 0.5], [0, 0.5]], atol=1e-9)


def test_slow_growth_spread_over_many_variables_is_seen_to_have_no_bound():
    cull = YEARLY | {"amount": 0.16}
    system = system_of(with_two_sexes(4, [], [cull]))
    assert system.threshold.value == pytest.approx(1.008)
    assert np.isinf(system.largest).all()


GOOD_AND_BAD = {
    "states": {"good": {"q": 1.03}, "bad": {"q": 1 / 1.03}},
    "switches": [{"from": "good", "to": "bad", "rate": 0.5}, {"from": "bad", "to": "good", "rate": 0.5}],
}


def chain(size, down, up):
    return [(row, row + 1, down) for row in range(size - 1)] + [(row + 1, row, up) for row in range(size - 1)]


@pytest.mark.parametrize("chance", ["environment", "recovery", "years"])
def test_a_far_refuge_takes_the_lead_from_a_patch_that_is_best_only_at_mean_rates(chance):
    """The last patch keeps 0.99 of its growth of 1.06. The first is harvested, struck, or has wild years."""
    stages = [{"id": "all", "survival/all": 0.5, "fecundity/all": "q", "fecundity_sd/all": 9 * (chance == "years")}]
    patches = [{"fecundity_factor": factor, "fecundity_sd_factor": 0} for factor in [1.4, *[0.2] * 10, 0.56]]
    patches[0]["fecundity_sd_factor"] = 1
    more = {
        "environment": {"environment": GOOD_AND_BAD, "timeline": [YEARLY | {"amount": 0.5, "patches": ["A"]}]},
        "recovery": {
            "catastrophes": [{"name": "Fire", "rate": 0.5, "numbers": 0.2, "patches": ["A"], "recovery": [1]}]
        },
        "years": {},
    }[chance]
    start = project("stages", patches, chain(12, 0.01, 0.01), stages=stages, parameters={"q": 1}, format=3, **more)
    verdict = judge(system_of(start))
    assert verdict.outcome == "persists"
    assert verdict.threshold.value == pytest.approx(1.0496, abs=3 * verdict.threshold.error + 5e-4)


@pytest.mark.parametrize("follows_real_steps", [False, True])
def test_a_river_forgets_its_start_in_good_and_bad_years(follows_real_steps):
    size, down, up = 40, 0.4, 0.01
    patches, links = [{"growth": "0.8 * q"}] * size, [(*ends, f"{rate} * q") for *ends, rate in chain(size, down, up)]
    system = system_of(project("ceiling", patches, links, parameters={"q": 1}, environment=GOOD_AND_BAD, format=3))
    growth = system.threshold.value
    if follows_real_steps:
        growth = np.exp(followed_exponent(system.linear, system.switching, [], years=False).value)
    assert growth == pytest.approx(0.8 + 2 * np.sqrt(down * up) * np.cos(np.pi / (size + 1)), abs=1e-3)


def test_fires_before_the_long_run_begins_are_remembered():
    """A fire is certain within ten steps of the last, so the habitat never lasts the 30 that would end it."""
    closing = {"name": "Scrub", "kind": "trend", "value": "patches/capacity", "series": {"A": [200] * 30 + [0]}}
    fire = {"name": "Fire", "rate": 0.1, "recovery": [1] * 9 + [10, 1], "since": 0}
    fire["restarts"] = {"patches/capacity": {"A": 1}}
    start = project("ceiling", [{"growth": 1.3, "capacity": 200}], timeline=[closing], catastrophes=[fire], format=3)
    found = run("analyze", start)
    assert (found["verdict"], found["threshold"]["value"]) == ("persists", pytest.approx(1.3))


def test_a_very_long_spell_has_its_share_of_the_time():
    drought = {"name": "Drought", "rate": 1e-4, "lasts": 1e4, "rates": 0.5}
    growth = system_of(with_two_sexes(1, [], [], catastrophes=[drought])).threshold
    assert growth.value == pytest.approx(1.2 * 0.5**0.5, abs=3 * growth.error)
    assert growth.side < 0


@pytest.mark.parametrize(
    ("harm", "growth"), [({"numbers": 0, "reach": "local"}, 0), ({"numbers": 1, "class_factors": {"male": 0}}, 0.5)]
)
def test_a_very_rare_strike_that_ends_all_births_comes_in_the_long_run(harm, growth):
    verdict = judge(system_of(with_two_sexes(2, [], [], catastrophes=[{"name": "Plague", "rate": 1e-6, **harm}])))
    assert (verdict.outcome, verdict.threshold.value) == ("extinct", pytest.approx(growth))


def test_stages_that_compete_for_mates_grow_as_their_swings_do():
    stages = [
        {"id": "f0", "breeding": 0, "survival/f1": 0.7},
        {"id": "f1", "survival/f2": 0.55, "fecundity/f0": 2.4, "fecundity/m0": 1.8},
        {"id": "f2", "survival/f2": 0.35, "fecundity/f0": 2.5, "fecundity/m0": 0.7},
        {"id": "m0", "male": 1, "breeding": 0, "survival/m1": 0.7},
        {"id": "m1", "male": 1},
    ]
    settings = {"mating": "monogamy", "density": "none"}
    system = system_of(project("stages", [{}], stages=stages, settings=settings, format=3))
    totals = system.path(np.array([0.0, 400, 600]), np.arange(1.0, 6)).states.sum(axis=1)
    assert system.threshold.value == pytest.approx((totals[2] / totals[1]) ** (1 / 200), abs=1e-4)
    assert "swings about them" in " ".join(system.life_history().notes)


def test_the_starts_that_are_tried_do_not_depend_on_the_order_of_the_stages():
    cull = YEARLY | {"by": "number", "amount": "0.2 * n", "count_classes": "all", "classes": ["female"]}
    tried = []
    for stages in (EQUAL_SEXES, EQUAL_SEXES[::-1]):
        system = system_of(project("stages", [{}], stages=stages, timeline=[cull], format=3))
        tried.append(starts_of(system.linear, uneven=4).structures)
    np.testing.assert_allclose(tried[0], tried[1][:, ::-1])
