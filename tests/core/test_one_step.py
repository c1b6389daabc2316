"""Orbits, random runs, growth when rare and the mean field take one step, and the quick methods agree with it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from skerry.core import load, run
from skerry.core.analysis.survival.mean_field import MeanField
from skerry.core.analysis.verdict import judge
from skerry.core.families import FAMILIES, system_of
from skerry.core.numerics import matrices
from skerry.core.studies.provisional import provisional_answers
from skerry.core.system.family import Field
from skerry.core.time.rare_growth.growth import matrices_suffice
from skerry.core.time.rare_growth.small_population import followed_exponent
from tests.awkward.combined.projects import generate
from tests.helpers import case, project, sample

YEARLY = {"name": "Cull", "kind": "harvest", "at": 1, "every": 1, "by": "share"}
TAKING_TURNS = [{"from": "odd", "to": "even", "rate": 1}, {"from": "even", "to": "odd", "rate": 1}]


def test_the_events_of_a_date_meet_the_new_state_of_the_environment():
    """All swap patches in each step, so who is culled depends on which state the cull belongs to."""
    states = {"odd": {"g": 3, "h": 0.9}, "even": {"g": 1, "h": 0}}
    start = project(
        "ceiling",
        [{"growth": "g", "capacity": 1e30, "initial": 1}, {"growth": 1, "capacity": 1e30, "initial": 1}],
        [(0, 1, 1), (1, 0, 1)],
        format=3,
        parameters={"g": 1, "h": 0},
        settings={"links": "move"},
        environment={"states": states, "switches": TAKING_TURNS},
        timeline=[YEARLY | {"amount": "h", "patches": ["B"]}],
    )
    system = system_of(start)
    totals = system.path(np.array([0.0, 40, 60]), system.initial).states.sum(axis=1)
    assert matrices_suffice(system.linear)
    assert (totals[2] / totals[1]) ** (1 / 20) == pytest.approx(3**0.5)
    assert system.threshold.value == pytest.approx(3**0.5)
    mean_totals = MeanField(start, 60, 4, seed=1).totals
    np.testing.assert_allclose((mean_totals[60] / mean_totals[40]) ** (1 / 20), 3**0.5)


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_compiled_histories_agree_with_the_real_steps(seed):
    systems = (system_of(load(generate(100 * seed + number))) for number in range(100))
    system = next(each for each in systems if each.discrete and not each.autonomous and _is_compiled(each))
    everything = list(range(len(system.project.catastrophes)))
    exponent, error, _ = followed_exponent(system.linear, system.switching, everything, years=False)
    quick = system.threshold
    assert np.exp(exponent) == pytest.approx(quick.value, abs=4 * np.hypot(error, quick.error) + 1e-6)


def _is_compiled(system):
    return system.project.environment and system.linear.dates and matrices_suffice(system.linear)


def test_a_spell_that_changes_a_harvest_counts_in_the_growth():
    """The spell begins in half of the calm steps, and goes on past half of the dates: a third of the dates meet it."""
    ban = {"name": "Ban", "rate": 0.5, "lasts": 2, "value": "parameters/h", "factor": 0}
    more = {"parameters": {"h": 0.5}, "catastrophes": [ban], "timeline": [YEARLY | {"amount": "h"}], "format": 3}
    growth = system_of(project("ceiling", [{"growth": 1.5}], **more)).threshold
    assert growth.value == pytest.approx(1.5 * 0.5 ** (2 / 3), abs=4 * growth.error)


def test_a_catastrophe_that_recovers_strikes_at_its_own_times():
    """It strikes in every other step, and so always meets the same of two cohorts, or never."""
    stages = [{"id": "young", "survival/adult": 1}, {"id": "adult", "fecundity/young": 1.21}]
    frost = {"name": "Frost", "rate": 1, "recovery": [0, 1], "numbers": 1, "class_factors": {"young": 0.25}}
    start = project("stages", [{}], stages=stages, catastrophes=[frost], format=3)
    assert system_of(start).threshold.value == pytest.approx(1.1, abs=1e-3)


def test_a_flow_follows_a_harvest_that_counts_the_whole_landscape():
    """The first patch is emptied by each harvest, so the second decides."""
    patches = [{"birth": birth, "death": 0.1, "emigration": 0} for birth in (0.6, 0.3)]
    pooled = YEARLY | {"by": "number", "amount": "0.7 * n", "count_patches": "all", "patches": ["A"]}
    assert system_of(project("birth-death", patches, timeline=[pooled], format=3)).threshold.value == pytest.approx(0.2)


def test_the_mean_field_has_the_events_before_dispersal():
    start = sample("stages").project
    cull = load(generate(0) | {"timeline": [YEARLY | {"amount": 0.6, "before_dispersal": True}]}).timeline[0]
    start = replace(start, timeline=(cull.model_copy(update={"patches": ("A",)}),))
    system = system_of(start)
    orbit = system.path(np.arange(7.0), system.initial)
    np.testing.assert_allclose(MeanField(start, 6, 1, None).states[:, 0], orbit.states)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_setting_that_is_added_later_withdraws_the_proof(name):
    system = sample(name)
    assert not any("every feature" in each.text for each in system.theorem().assumptions)
    later = system_of(system.project)
    later.family = replace(later.family, settings=(*later.family.settings, Field("later", "Later", 0.0, "")))
    later.project = replace(later.project, settings={**later.project.settings, "later": 1.0})
    assert (later.theorem().applies, later.theorem().assumptions[-1].broken_by) == (False, "'later'")


@pytest.mark.parametrize(("released", "outcome"), [("male", "extinct"), ("female", "persists")])
def test_releases_sustain_a_population_only_if_it_breeds(released, outcome):
    stages = [
        {"id": "female", "survival/female": 0.5, "fecundity/female": 0.3, "fecundity/male": 0.3},
        {"id": "male", "male": 1, "survival/male": 0.8},
    ]
    release = {"name": "Stock", "kind": "release", "at": 1, "every": 1, "amount": 5, "classes": [released]}
    start = project("stages", [{}], stages=stages, settings={"mating": "monogamy"}, timeline=[release], format=3)
    assert judge(system_of(start)).outcome == outcome


@pytest.mark.parametrize("keys", [{"amount": 5, "above": 0}, {"amount": "sqrt(n)"}])
def test_a_release_that_tops_up_any_remnant_is_no_part_of_the_growth(keys):
    release = {"name": "Stock", "kind": "release", "at": 1, "every": 1, **keys}
    found = run("analyze", project("birth-death", [{"birth": 0.1, "death": 0.3}], timeline=[release], format=3))
    assert (found["verdict"], found["threshold"]["value"]) == ("persists", pytest.approx(-0.3))


@pytest.mark.parametrize("seed", [45, 825])
def test_neither_bad_years_nor_the_crash_of_a_huge_start_are_a_wipeout(seed):
    assert judge(system_of(load(generate(seed)))).outcome == "persists"


def test_a_release_that_cannot_refill_does_not_undo_a_wipeout():
    release = {"name": "Stock", "kind": "release", "at": 1, "every": 1, "amount": 1, "above": 0}
    purge = YEARLY | {"by": "number", "amount": 200, "above": 60}
    start = project("ceiling", [{"growth": 1.2, "capacity": 100}], timeline=[release, purge], format=3)
    assert judge(system_of(start)).outcome == "extinct"


def test_a_release_during_spells_alone_is_no_part_of_the_growth():
    release = {"name": "Stock", "kind": "release", "at": 1, "every": 1, "amount": "r"}
    alarm = {"name": "Alarm", "rate": 0.2, "lasts": 4, "value": "parameters/r", "added": 5}
    more = {"parameters": {"r": 0}, "timeline": [release], "catastrophes": [alarm], "format": 3}
    assert system_of(project("ceiling", [{"growth": 0.8}], **more)).threshold.value == pytest.approx(0.8)


def test_a_spell_changes_how_often_another_catastrophe_strikes():
    """A third of the steps begin within a drought, and each of those has a fire."""
    drought = {"name": "Drought", "rate": 0.5, "lasts": 2, "value": "parameters/fires", "added": 1}
    more = {"parameters": {"fires": 0}, "catastrophes": [drought, {"name": "Fire", "rate": "fires", "numbers": 0.5}]}
    system = system_of(project("ceiling", [{"growth": 1.2, "capacity": 1e300}], format=3, **more))
    assert system.threshold.value == pytest.approx(1.2 * 0.5 ** (1 / 3), abs=4 * system.threshold.error)
    fires = [strike for strike in system.path(np.array([0, 1500.0]), system.initial).strikes if strike.catastrophe]
    assert len(fires) == pytest.approx(500, rel=0.15)


def test_slow_growth_without_bound_is_a_way_to_last():
    patches = [{"growth": "if(t < 1, 2, 0.51) * n * (0.5 + 0.5 * n / (n + 1))"}]
    assert judge(system_of(project("dispersal-map", patches, settings={"period": 2}))).outcome == "depends-on-start"


@pytest.mark.parametrize(("model", "size"), [("birth-death", 45), ("ceiling", 250)])
def test_a_river_has_the_growth_of_its_closed_form(model, size):
    """The leading vector spans dozens of orders of magnitude, and an iteration settles on a wrong value."""
    down, up = 0.4, 0.01
    links = [(row, row + 1, down) for row in range(size - 1)] + [(row + 1, row, up) for row in range(size - 1)]
    patch = {"birth": 0.9, "death": 0.1, "emigration": 1} if model == "birth-death" else {"growth": 0.8}
    start = project(model, [patch] * size, links, timeline=[YEARLY | {"amount": 0.05}], format=3)
    mixing = 2 * np.sqrt(down * up) * np.cos(np.pi / (size + 1))
    truth = -0.2 + mixing + np.log(0.95) if model == "birth-death" else 0.95 * (0.8 + mixing)
    assert system_of(start).threshold.value == pytest.approx(truth, abs=1e-7)


def test_a_harvest_can_put_another_cluster_in_the_lead():
    places = np.random.default_rng(1).uniform(0, 1, (300, 2))
    patches = [{"x": x + 12 * far, "y": y, "area": 1 - far / 20} for far in (0, 1) for x, y in places.tolist()]
    settings = {"period": 1, "colonization": "0.0012 * (1 + 0.5 * sin(2 * pi * t))", "extinction": 0.2}
    whole = project("levins", patches, settings=settings, kernel={}, format=3)
    cull = load(generate(0) | {"timeline": [YEARLY | {"amount": 0.03}]}).timeline[0]
    whole = replace(whole, timeline=(cull.model_copy(update={"patches": whole.patches.ids[:300]}),))
    kernel = np.exp(-np.linalg.norm(places[:, None] - places, axis=2)) - np.eye(300)
    second = 0.0012 * 0.95 * np.linalg.eigvalsh(kernel)[-1] - 0.2 / 0.95
    assert system_of(whole).threshold.value == pytest.approx(second, abs=3e-4)


@pytest.mark.parametrize("colonization", [(0.01, 0.0), (0.2, 0.02)])
def test_seasons_on_a_crowded_kernel_have_the_growth_of_dense_exponentials(colonization):
    random = np.random.default_rng(3)
    places, areas = random.uniform(0, 6, (520, 2)), random.lognormal(-1.5, 1.3, 520).clip(0.003)
    patches = [{"x": x, "y": y, "area": area} for (x, y), area in zip(places.tolist(), areas.tolist(), strict=True)]
    settings = {"period": 1, "colonization": "if(t < 0.25, {}, {})".format(*colonization), "extinction": 0.2}
    cull = YEARLY | {"amount": 0.5, "patches": ["A", "B", "C"]}
    system = system_of(project("levins", patches, settings=settings, kernel={}, timeline=[cull], format=3))
    assert system.base.kernel.crowded

    kernel = np.exp(-np.linalg.norm(places[:, None] - places, axis=2)) - np.eye(520)
    first, second = (rate * kernel * areas - np.diag(0.2 / areas) for rate in colonization)
    cycle = np.where(np.arange(520) < 3, 0.5, 1)[:, None] * expm(0.75 * second) @ expm(0.25 * first)
    exponent = np.log(np.abs(np.linalg.eigvals(cycle)).max())
    assert system.threshold.value == pytest.approx(exponent, abs=system.threshold.error)
    assert system.threshold.error < 1e-3
    assert system.perron.value == pytest.approx(np.linalg.eigvals(matrices.dense(system.perron.matrix)).real.max())


def test_provisional_answers_say_what_is_still_left_out():
    averaged, *_, last = provisional_answers(system_of(case("ceiling-good-and-bad-years")))
    assert (averaged.title, last.title) == tuple(f"Provisional: a small population {w}" for w in ("grows", "shrinks"))
    assert "may yet reverse" in averaged.detail
    assert "may last" in next(provisional_answers(system_of(case("allee-two")))).detail
    assert not list(provisional_answers(system_of(case("meadows"))))
