"""The deterministic side of the stages model, against published values, closed forms and a plain implementation."""

import math

import numpy as np
import pytest

from skerry.core import InputError, load, run
from skerry.core.analysis.life_cycle import noisy_growth
from skerry.core.analysis.verdict import judge
from skerry.core.editing.addresses import with_values
from skerry.core.editing.variables import main_variables
from skerry.core.families import system_of
from skerry.core.io.gallery import example
from skerry.core.numerics.matrices import dense
from skerry.core.solving import search
from tests.helpers import CASES, document, imported, sample

YOUNG = {"id": "young", "survival/young": 0.1, "survival/adult": 0.5}
ADULT = {"id": "adult", "survival/adult": 0.6, "fecundity/young": 1.5}
SEXES = [
    {"id": "f", "survival/f": 0.6, "fecundity/f": 0.5, "fecundity/m": 0.25},
    {"id": "m", "male": 1, "survival/m": 0.6},
]


def staged(stages=(YOUNG, ADULT), patches=({},), links=(), more=None, **settings):
    rows = [{"capacity": 100, "initial": 50, **patch} for patch in patches]
    return system_of(
        load(document("stages", rows, links, format=2, stages=list(stages), settings=settings, **more or {}))
    )


def annual(mean, deviation, **others):
    return staged([{"id": "all", "fecundity/all": mean, "fecundity_sd/all": deviation}], **others)


@pytest.mark.parametrize(
    ("name", "verdict", "growth", "stable"),
    [
        ("loggerhead", "extinct", 0.951582, [0.238535, 0.64772, 0.103343, 0.007284, 0.003118]),
        ("teasel", "persists", 2.32188, [0.636902, 0.264978, 0.012175, 0.069282, 0.012076, 0.004587]),
        ("killer-whale", "persists", 1.025441, [0.036972, 0.316071, 0.32291, 0.324047]),
    ],
)
def test_published_matrices(name, verdict, growth, stable):
    project = imported(CASES / "one-site.csv", "stages", stage_matrix=CASES / f"{name}.csv").project
    found = run("life-cycle", project)
    assert judge(system_of(project)).outcome == verdict
    assert found["growth"] == pytest.approx(growth, abs=1e-6)
    assert list(found["stable_stages"].values()) == pytest.approx(stable, abs=1e-6)


def test_the_peregrine_has_its_published_elasticities():
    found = run("life-cycle", example("peregrine"))
    assert found["growth"] == pytest.approx(0.9433222, abs=1e-7)
    by_rate = {(rate["kind"], rate["from"]): list(rate["elasticity_by_patch"].values()) for rate in found["rates"]}
    assert by_rate == {
        ("fecundity", "adult"): pytest.approx([0.10622, 0.04899], abs=1e-5),
        ("survival", "juvenile"): pytest.approx([0.10622, 0.04899], abs=1e-5),
        ("survival", "adult"): pytest.approx([0.47191, 0.21765], abs=1e-5),
    }


def test_large_juveniles_save_the_loggerhead_and_eggs_do_not():
    turtle = example("loggerhead")
    assert [judge(system_of(each)).outcome for each in turtle.scenarios.values()] == ["extinct", "persists"]
    assert run("plan", turtle, budget=1)["actions"] == ["Halve the deaths of large juveniles"]
    found = run("analyze", turtle)
    assert (found["proved"], found["stable_stages"]["egg"]) == (True, pytest.approx(0.238535, abs=1e-6))


def test_reproductive_values_and_generation_time_of_a_leslie_matrix():
    ages = [{"id": "one", "fecundity/one": 0.5, "survival/two": 0.5}, {"id": "two", "fecundity/one": 3}]
    found = run("life-cycle", staged(ages).project)
    assert found["growth"] == pytest.approx(1.5)
    assert found["reproductive_values"] == pytest.approx({"one": 1, "two": 2})
    assert found["generation_time"] == pytest.approx(1 * 0.5 / 1.5 + 2 * 1.5 / 1.5**2)


@pytest.mark.parametrize("two_sexes", [False, True])
def test_sensitivities_are_the_slopes_of_the_growth_factor(two_sexes):
    stages = SEXES if two_sexes else [YOUNG, ADULT | {"dispersal": 0.3}]
    links = [(0, 1, 0.2), (1, 0, 0.1)]
    system = staged(stages, [{}, {"stay": 0.7}], links, mating="monogamy" if two_sexes else "none")
    rates = run("life-cycle", system.project)["rates"]
    assert sum(rate["elasticity"] for rate in rates) == pytest.approx(1)
    for rate in rates:
        key = f"{rate['kind']}/{rate['to']}"
        raised = {f"classes/{rate['from']}/{key}": system.project.classes[rate["from"]][key] + 1e-6}
        slope = (system_of(with_values(system.project, raised)).threshold.value - system.threshold.value) / 1e-6
        assert rate["sensitivity"] == pytest.approx(slope, abs=1e-4)


def test_a_step_matches_a_plain_implementation():
    patches = [
        {"capacity": 30, "survival_factor": 1.8, "dispersal_slope": 0.002, "stay": 0.7},
        {"capacity": 80, "allee": 10, "target_capacity": 160, "dispersal_factor": 2},
    ]
    system = staged([YOUNG | {"crowds": 0}, ADULT | {"dispersal": 0.5}], patches, [(0, 1, 0.2), (1, 0, 0.1)])
    first = np.array([[0.1 / 0.6, 1.5], [0.5 / 0.6, 1]]) @ [20, 40]
    first[1] = 30
    second = np.array([[0.1, 1.5 * 10 / 20], [0.5, 0.6]]) @ [5, 10]
    scale = (0.3 + 0.002 * (first.sum() - 30)) / 0.3 * np.array([1, 0.5])
    going, lost, coming = first * scale * 0.1, first * scale * 0.1, second * 0.2 * np.array([1, 0.5])
    expected = np.column_stack([first - going - lost + coming, second + going - coming])
    x = np.array([20.0, 5, 40, 10])
    assert system.rule(x) == pytest.approx(expected.ravel())
    steps = 1e-6 * np.eye(4)
    np.testing.assert_allclose(
        system.jacobian(x), (system.rule(x + steps) - system.rule(x - steps)).T / 2e-6, atol=1e-6
    )


@pytest.mark.parametrize("acts_on", ["fecundity", "survival", "all"])
@pytest.mark.parametrize(("density", "at_half"), [("contest", 1.2 / 1.1), ("scramble", 1.2**0.5)])
def test_crowding_gives_the_growth_of_its_formula(density, at_half, acts_on):
    system = staged(patches=[{"max_growth": 1.2}], density=density, density_acts_on=acts_on)
    assert system.threshold.value == pytest.approx(1.2)
    matrix = system.rule(50 * np.eye(2)).T / 50
    assert np.abs(np.linalg.eigvals(matrix)).max() == pytest.approx(at_half)
    end = system.end_of(system.initial, 150)
    assert end.sum() == pytest.approx(100, rel=1e-6)
    assert "makes up for" in run("life-cycle", system.project)["warnings"][0]


def test_a_large_model_keeps_its_matrix_sparse():
    system = sample("stages", size=60)
    assert not isinstance(system.perron.matrix, np.ndarray)
    assert system.threshold.value == pytest.approx(np.abs(np.linalg.eigvals(dense(system.perron.matrix))).max())
    few = np.random.default_rng(0).uniform(0, 1e-3, system.size)
    assert system.perron.matrix @ few == pytest.approx(system.rule(few))


def test_too_few_males_end_a_species_whose_matrix_grows():
    """With monogamy the births follow the scarce males: λ = 0.6 + 0.25. With three mates each, it is 0.6 + 0.5."""
    single, several = (judge(staged(SEXES, mating=mating, mates=3)) for mating in ("monogamy", "polygyny"))
    assert (single.threshold.value, single.outcome, single.proved) == (pytest.approx(0.85), "extinct", False)
    assert (several.threshold.value, several.outcome, several.proved) == (pytest.approx(1.1), "persists", False)


@pytest.mark.parametrize(("half", "outcome"), [(10, "depends-on-start"), (500, "extinct")])
def test_an_allee_effect_is_never_proved_either_way(half, outcome):
    verdict = judge(staged(patches=[{"allee": half}]))
    assert (verdict.threshold.value, verdict.outcome, verdict.proved) == (pytest.approx(0.6), outcome, False)


def test_scramble_is_not_proved_to_persist_and_its_equilibrium_may_be_unstable():
    assert judge(staged()).proved
    system = annual(10, 0, density="scramble")
    assert (judge(system).outcome, judge(system).proved) == ("persists", False)
    top = system.equilibria.points[-1]
    assert (top.state[0], top.stability) == (pytest.approx(100), "unstable")
    assert top.eigenvalues[0] == pytest.approx(1 - math.log(10))


@pytest.mark.parametrize("patch", [{}, {"allee": 1}], ids=["plain", "allee"])
def test_a_species_that_bad_years_end_does_not_look_safe(patch):
    system = annual(1.07, 0.6, patches=[patch])
    growth = noisy_growth(system).uncrowded
    assert growth.value == pytest.approx(1.07 / math.hypot(1, 0.6 / 1.07), abs=3 * growth.error)
    assert 0 < growth.error < 0.005
    found = run("analyze", system.project)
    assert (found["verdict"], found["proved"]) == ("extinct", False)
    assert found["stochastic_growth"]["value"] < 1


def test_the_quick_search_finds_the_equilibria_of_the_general_one():
    system = staged(patches=[{}, {"capacity": 40}], links=[(0, 1, 0.1)])
    quick, general = system.equilibria, search.find_equilibria(system)
    assert quick.method != general.method and len(quick.points) == 3
    for ours, theirs in zip(quick.points, general.points, strict=True):
        assert (ours.state, ours.stability) == (pytest.approx(theirs.state), theirs.stability)


def test_studies_at_mean_rates_say_so():
    found = run("networks", annual(1.07, 0.6).project)
    assert found["networks"][0]["threshold"]["value"] == pytest.approx(1.07)
    assert any("too hopeful" in warning for warning in found["warnings"])


def test_yearly_matrices_give_the_geometric_mean_also_with_catastrophes():
    stages = [{"id": "all", "fecundity/all": 2, "bad/fecundity/all": 0.8}]
    more = {"matrices": [{"name": "bad", "weight": 2}]}
    calm = staged(stages, more=more, variation="years")
    growth = noisy_growth(calm).rare
    assert (calm.threshold.value, judge(calm).outcome) == (pytest.approx(1.2), "persists")
    assert growth.value == pytest.approx((2 * 0.8**2) ** (1 / 3), abs=3 * growth.error)
    fire = {"name": "fire", "rate": 0.2, "numbers": 0.5}
    struck = staged(stages, more=more | {"catastrophes": [fire]}, variation="years")
    assert struck.threshold.value > 1
    assert noisy_growth(struck).rare.value == pytest.approx(growth.value * 0.5**0.2)
    assert judge(struck).outcome == "extinct"


def test_many_separate_patches_do_not_make_luck_look_like_growth():
    growth = noisy_growth(annual(1.07, 0.6, patches=[{}] * 100)).rare
    assert growth.value == pytest.approx(1.07 / math.hypot(1, 0.6 / 1.07), abs=3 * growth.error)


def test_vital_rates_are_offered_for_study_and_empty_entries_are_not():
    names = [name for name in main_variables(staged().project) if name.count("/") == 3]
    assert sorted(names) == [
        "classes/adult/fecundity/young",
        "classes/adult/survival/adult",
        "classes/young/survival/adult",
        "classes/young/survival/young",
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stages": [YOUNG | {"survival/young": 0.6}, ADULT]}, "stage 'young': its survivals sum to 1.1"),
        ({"stages": [YOUNG | {"male": 0.5}, ADULT]}, "must be 0 or 1"),
        ({"stages": [YOUNG | {"wet/survival/adult": 0.5}, ADULT]}, "unknown key"),
        ({"mating": "monogamy"}, "needs a stage of males"),
        ({"patches": [{"stay": 0.9}, {}], "links": [(0, 1, 0.2)]}, "its shares sum to 1.1"),
        ({"more": {"matrices": [{"name": "wet", "patches": ["Z"]}]}}, "there is no patch 'Z'"),
    ],
)
def test_impossible_values_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        staged(**changes)


@pytest.mark.parametrize(
    ("patch", "fire", "applies"),
    [({}, {}, True), ({"allee": 0.01}, {}, False), ({}, {"recovery": [0.5, 1]}, False)],
)
def test_catastrophes_that_outweigh_growth_need_no_search_unless_the_matrix_misses_something(patch, fire, applies):
    fires = [{"name": "Fire", "rate": 0.5, "numbers": 0.2, **fire}]
    system = staged(patches=[patch], more={"catastrophes": fires})
    assert system.threshold.side < 0
    assert system.theorem().applies == applies
    if applies:
        assert system.threshold.value == pytest.approx(staged().threshold.value * 0.2**0.5)
        assert judge(system).outcome == "extinct" and "lasting" not in vars(system)


def test_a_search_through_a_random_history_ends_when_every_start_is_gone(monkeypatch):
    system = staged(patches=[{"allee": 0.01}], more={"catastrophes": [{"name": "Fire", "rate": 0.5, "numbers": 0.2}]})
    assert system.threshold.side < 0
    steps, rule = [], type(system.base).rule
    monkeypatch.setattr(type(system.base), "rule", lambda *arguments: steps.append(1) or rule(*arguments))
    assert not system.long_run_orbit.states.any() and len(steps) < 200
