"""Closed forms, published values and the pitfalls of each family."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skerry.core import InputError, load, run
from skerry.core.analysis.long_run import long_run
from skerry.core.analysis.simulate import trajectory
from skerry.core.analysis.verdict import judge
from skerry.core.families import system_of
from skerry.core.io.gallery import example
from tests.helpers import case, case_document, ceiling, project, system


def stabilities(model):
    return [point.stability for point in model.equilibria.points]


@given(st.integers(0, 10**6), st.integers(2, 7), st.sampled_from([0.25, 1.0]))
def test_ceiling_equilibrium_is_the_limit_of_plain_iteration(seed, size, density):
    generator = np.random.default_rng(seed)
    matrix = generator.uniform(0, 0.25, (size, size)) * (generator.random((size, size)) < density)
    np.fill_diagonal(matrix, generator.uniform(0.3, 1.15, size))
    model = ceiling(matrix, capacity := generator.uniform(10, 200, size))
    assert model.threshold.value == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max())
    x = capacity
    while np.abs((after := np.minimum(matrix @ x, capacity)) - x).max() > 1e-12:
        x = after
    assert model.largest == pytest.approx(x, abs=1e-6)


def test_ceiling_at_the_critical_value_has_a_line_of_equilibria():
    model = ceiling([[0.5, 0.25], [1, 0.5]], [100, 50])
    assert judge(model).outcome == "critical"
    assert stabilities(model) == ["neutral", "neutral"]
    assert model.largest == pytest.approx([25, 50])


def test_a_reducible_network_has_an_equilibrium_for_each_set_of_groups():
    model = ceiling([[1.2, 0, 0], [0.1, 0.5, 0], [0, 0, 1.1]], initial=[0, 5, 0])
    assert np.array([point.state for point in model.equilibria.points]) == pytest.approx(
        np.array([[0, 0, 0], [0, 0, 100], [100, 20, 0], [100, 20, 100]])
    )
    assert stabilities(model) == ["unstable"] * 3 + ["stable"]
    assert "cannot reach" in model.findings().notes[0]


def test_a_periodic_network_cycles_for_ever():
    model = ceiling([[0, 2], [2, 0]], initial=[1, 0])
    assert (long_run(model).kind, long_run(model).period) == ("cycle", 2)
    assert "attracts" not in judge(model).theorem.statement


@pytest.mark.parametrize(("name", "level"), [("oryx-one", 0.997115), ("oryx-two", 0.989849), ("oryx-all", 0.975736)])
def test_oryx_protection_past_which_nothing_improves(name, level):
    assert f"past {level} " in " ".join(system_of(case(name)).findings().notes)


def test_oryx_stability_radius_and_life_history():
    assert system_of(case("oryx-one")).break_even(0) == pytest.approx(0.997115, abs=1e-6)
    # The paper's 0.28865 uses its printed migration rate, which differs a little from its own formula.
    printed = example("oryx-life-history").with_parameters({"arriving": 0.00849252 / (1.41875 * 0.012)})
    assert run("threshold", printed, vary=("death_safe", 0, 0.5))["value"] == pytest.approx(0.28865, abs=1e-5)


def test_the_classical_levins_model_is_logistic():
    orbit = trajectory(system_of(example("levins-classical")), 20)
    assert orbit.states[:, 0] == pytest.approx(0.6 / (1 + 11 * np.exp(-0.3 * orbit.times)), rel=1e-6)


@pytest.mark.parametrize(
    ("settings", "capacity"),
    [({}, 0.208219), ({"extinction_exponent": 0.5, "self_colonization": True}, 1.876679)],
)
def test_capacity_in_our_convention_and_in_metacapa(settings, capacity):
    distances = {"A": {"B": 2, "C": 4}, "B": {"C": 3}}
    model = system(
        "levins", [{"area": 1}, {"area": 1.5}, {"area": 0.5}], kernel={}, distances=distances, settings=settings
    )
    assert model.threshold.value == pytest.approx(capacity, abs=1e-6)


@pytest.mark.parametrize(
    ("shape", "value"),
    [("exponential", math.exp(-2)), ("gaussian", math.exp(-4 / math.pi)), ("fat-tailed", 1 / 9), ("range", 0)],
)
def test_kernels(shape, value):
    assert system("levins", [{}, {}], kernel={"shape": shape, "mean_distance": 0.5}).threshold.value == pytest.approx(
        value
    )


def test_a_link_overrides_the_kernel_one_way():
    assert system("levins", [{}, {}], [(0, 1, 0.04)], kernel={}).threshold.value == pytest.approx(
        math.sqrt(0.04 / math.e)
    )


def test_zero_distance_is_a_full_link_and_a_missing_pair_is_none():
    assert system("levins", [{}, {"x": 0}], kernel={}).threshold.value == 1
    model = system("levins", [{}, {}, {}], kernel={}, distances={"A": {"B": 0}})
    assert model.largest == pytest.approx([0.8, 0.8, 0])


def test_levins_below_its_capacity_has_only_zero():
    (only,) = system_of(case("meadows", e=5.0)).equilibria.points
    assert not only.state.any()


def test_discrete_levins_says_when_it_leaves_the_unit_interval():
    model = system("levins", [{}, {}], [(0, 1, 1), (1, 0, 1)], settings={"time": "discrete", "colonization": 5})
    orbit = trajectory(model, 10)
    assert "t = 1, patch 'A'" in orbit.failure
    assert len(orbit.states) == 1
    assert not judge(model).proved


@pytest.mark.parametrize(
    ("a", "kind", "period"),
    [(0.5, "extinction", None), (5, "point", 1), (9, "cycle", 2), (13.5, "cycle", 4), (20, "irregular", None)],
)
def test_long_run_of_a_ricker_patch(a, kind, period):
    found = long_run(system("dispersal-map", [{"growth": f"ricker(n, {a}, 0.1)"}]))
    assert (found.kind, found.period) == (kind, period)


def test_the_full_logistic_map_has_exponent_log_two():
    found = long_run(system("dispersal-map", [{"growth": "logistic(n, 4, 1)", "initial": 0.123}]))
    assert found.exponent == pytest.approx(math.log(2), abs=0.01)


@pytest.mark.parametrize("size", [1, 3, 30])
@pytest.mark.parametrize("rate", [0.2, 0.6])  # at 0.6 the upper equilibrium is unstable, and a cycle lasts
def test_an_allee_effect_is_found_on_any_number_of_patches(size, rate):
    ring = [(i, (i + 1) % size, 0.05) for i in range(size) if size > 1]
    verdict = judge(system("dispersal-map", [{"growth": f"allee(n, {rate}, 100, 20)"}] * size, ring))
    assert (verdict.outcome, verdict.proved) == ("depends-on-start", False)
    assert verdict.theorem.assumptions[0].broken_by.startswith("A")


def test_a_large_birth_death_system_finds_its_allee_effect_and_says_the_search_was_partial():
    pair = case_document("allee-two")
    pair["patches"] += [{"id": f"p{row}", "x": row, "y": 5, "birth": 0.1} for row in range(20)]
    found = run("analyze", load(pair))
    assert (found["verdict"], found["partial_search"]) == ("depends-on-start", True)
    assert found["equilibria"][1]["state"]["A"] == pytest.approx(109.672628)


@pytest.mark.parametrize(
    ("model", "patch", "rate"),
    [
        ("dispersal-map", {"stay": 0.8}, 0.3),
        ("dispersal-map", {"stay": 0.8}, "sigmoid(n, 0.3, 1, 50)"),
        ("birth-death", {}, 0.6),
    ],
)
def test_shares_above_one_are_refused_with_the_patch(model, patch, rate):
    with pytest.raises(InputError, match="patch 'B': its shares sum to"):
        project(model, [{}, patch, {}], [(1, 0, rate), (1, 2, rate)])


def test_a_negative_formula_is_reported_even_when_arrivals_would_hide_it():
    patches = [{"growth": "n * (3 - n)", "initial": 3.1}, {"initial": 100}]
    assert (
        "t = 1, patch 'A', growth: the formula is negative"
        in trajectory(system("dispersal-map", patches, [(1, 0, 0.5)]), 5).failure
    )


def test_a_barren_patch_alone_has_a_cobweb():
    assert system("dispersal-map", [{"growth": 0}]).rule(np.ones((5, 1))).tolist() == [[0]] * 5


def test_sources_sinks_and_rescue():
    findings = system_of(case("source-sink")).findings()
    assert findings.labels == ["source", "sink"]
    assert f"{math.log(5) / 0.05:.5g} without" in findings.notes[0]
    assert "Rescue effect: B" in findings.notes[1]


def test_invasion_numbers_decide_stability():
    for name, invades in (("barnacles-exclusion", [False, True]), ("barnacles-coexistence", [True, True])):
        table = system_of(case(name)).findings().tables[0]
        assert (
            sorted(np.nansum([table.columns["s1 invades"][1:], table.columns["s2 invades"][1:]], axis=0) > 1) == invades
        )
    assert judge(system_of(case("barnacles-larval-sink"))).theorem.assumptions[0].broken_by == "H2 for s1"


@given(st.integers(0, 10**6))
def test_with_balance_the_growth_rate_decides(seed):
    generator = np.random.default_rng(seed)
    capacity, flux = generator.uniform(50, 100, 3), generator.uniform(1, 20, 3)
    patches = [{"capacity": room, "birth": generator.uniform(0, 1), "death": 0.3, "emigration": 1} for room in capacity]
    links = [(a, b, flux[i] / capacity[a]) for i in range(3) for a, b in ((i, (i + 1) % 3), ((i + 1) % 3, i))]
    model = system("birth-death", [{**patch, "birth": patch["birth"] * 2.2} for patch in patches], links)
    assert judge(model).proved
    assert len(model.equilibria.points) == 1 + (model.threshold.value > 0)
    span = 60 / min(abs(model.threshold.value), 0.3)
    for start in (model.upper, 1e-3 * model.upper):
        assert model.end_of(start, span) == pytest.approx(model.largest, abs=1e-4)


def test_immigration_persists_and_has_no_zero_equilibrium():
    model = system("birth-death", [{"birth": 0, "death": 0.3, "emigration": 0, "immigration": 0.1}])
    assert judge(model).outcome == "persists"
    assert [point.state[0] for point in model.equilibria.points] == pytest.approx([25])


@pytest.mark.parametrize("size", [2, 400])
def test_stiff_rates_integrate(size):
    patches = [{"birth": 0.5, "death": 0.2, "emigration": 1e6, "initial": 20 * (row % 2)} for row in range(size)]
    model = system("birth-death", patches, [(row, row ^ 1, 1) for row in range(size)])
    assert model.end_of(model.initial, 10) == pytest.approx(60 / (1 + 5 * math.exp(-3)), rel=1e-5)


def test_birth_death_options_have_the_right_jacobian():
    patches = [
        {"crowding": "max(0, 1 - n / 100) * n / (n + 5)", "emigration": "0.1 + n / 500", "immigration": 0.01},
        {"birth": "1 + sin(t)"},
    ]
    for fate in ("stay", "die"):
        model = system(
            "birth-death",
            patches,
            [(0, 1, "0.3 + 0.2 * cos(t)"), (1, 0, 0.4)],
            settings={"blocked_migrants": fate, "period": 7},
        )
        x, steps = np.array([30.0, 60]), 1e-5 * np.eye(2)
        assert model.jacobian(x, 1.0) == pytest.approx(
            (model.rule(x + steps, 1.0) - model.rule(x - steps, 1.0)).T / 2e-5
        )


@pytest.mark.parametrize("gap", [1e-3, 1e-7, -1e-3, -1e-5])
def test_the_largest_incidence_equilibrium_on_either_side_of_its_fold(gap):
    """Two patches of area 1 that are fully linked rest where p·(1 − p) = e·y²."""
    model = system("incidence", [{}, {}], [(0, 1, 1), (1, 0, 1)], settings={"y": 1, "e": 0.25 - gap})
    assert model.largest == pytest.approx(0.5 + math.sqrt(gap) if gap > 0 else 0, abs=1e-9)
