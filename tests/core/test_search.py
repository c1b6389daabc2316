"""What lasts is found, what is listed is an equilibrium, and a search is not called a proof."""

import math

import numpy as np
import pytest

from skerry.core import run
from skerry.core.analysis.long_run import long_run
from skerry.core.analysis.verdict import judge, outcome_of
from skerry.core.families import system_of
from skerry.core.solving.search import settle
from skerry.core.solving.steady import is_equilibrium
from skerry.core.studies.verdict import analyze
from tests.helpers import project, system

MATES = "max(0, 1 - n / 100) * n / (n + 5)"
WEATHER = {
    "states": {"good": {}, "bad": {"d": 0.25}},
    "switches": [{"from": "good", "to": "bad", "rate": 1}, {"from": "bad", "to": "good", "rate": 1}],
}


def ring(size, growth, rate="sigmoid(n, 0.2, 0.1, 50)", initial=1):
    links = [(i, (i + step) % size, rate) for i in range(size) for step in (1, -1)]
    return system("dispersal-map", [{"growth": growth, "initial": initial}] * size, links)


@pytest.mark.parametrize("size", [3, 9, 40])
@pytest.mark.parametrize(("rate", "least"), [(0.2, 20), (0.5, 30), (2, 90)])
def test_an_allee_ring_lasts_at_its_capacity_though_its_start_is_too_small(size, rate, least):
    model = ring(size, f"allee(n, {rate}, 100, {least})")
    assert (outcome_of(model), judge(model).certainty) == ("depends-on-start", "shown")
    assert model.largest == pytest.approx(100)


@pytest.mark.parametrize(("factor", "start"), [(1.2, 400), (1.2, 1), (2, 10), (1.001, 1)])
def test_unbounded_growth_is_survival_and_no_equilibrium(factor, start):
    model = system("dispersal-map", [{"growth": f"{factor} * n * n / (n + 50)", "initial": start}])
    found, least = analyze(model), 50 / (factor - 1)
    assert found.data["verdict"] == "depends-on-start"
    assert [point.state[0] for point in model.equilibria.points] == pytest.approx([0, least])
    assert found.data["long_run"]["kind"] == ("unbounded" if start > least else "extinction")
    assert all(words in " ".join(found.notes) for words in ("is unstable", "without bound"))
    assert settle(model, np.array([2 * least])) is None


def test_growth_without_any_equilibrium_has_no_finite_total():
    endless = project("dispersal-map", [{"growth": "1.2 * n"}, {"growth": "0.5 * n"}], [(0, 1, 0.1)])
    assert np.isinf(system_of(endless).largest).all()
    assert list(run("rank", endless)["patches"]) == ["A", "B"]


@pytest.mark.parametrize("growth", ["n * n / (n + 50)", "0.9999 * n * n / (n + 5)", "allee(n, 3, 100, 20)"])
def test_a_search_that_finds_nothing_is_not_called_dying_out(growth):
    found = analyze(system("dispersal-map", [{"growth": growth, "initial": 77}]))
    assert found.data["verdict"] == "extinct"
    assert found.data["long_run"]["kind"] == "extinction"
    if found.data["certainty"] != "certified":
        assert found.data["certainty"] == "searched"
        assert found.headline.startswith("No way to survive was found")


def refuge(birth, death=0.2, emigration=0.05, **more):
    patches = [
        {"capacity": 100, "birth": birth, "death": death, "emigration": emigration, "crowding": MATES, "initial": 1},
        {"capacity": 1e7, "birth": 0.1, "death": 0.5, "emigration": 0.05},
    ]
    return system("birth-death", patches, [(0, 1, 1)], settings={"period": 1}, **more)


@pytest.mark.parametrize("birth", [1, "1 + 0.8 * sin(2 * pi * t)"])
@pytest.mark.parametrize("emigration", [0.05, "0.05 + n / 10000"])
def test_a_small_refuge_beside_a_huge_sink_counts(birth, emigration):
    model = refuge(birth, emigration=emigration)
    assert outcome_of(model) == "depends-on-start"
    year = model.path(np.append(0, np.linspace(80, 81, 201)), np.array([80.0, 0])).states[2:]
    assert model.largest == pytest.approx(year.mean(axis=0), rel=1e-4)


@pytest.mark.parametrize("emigration", [0.05, "0.05 + n / 10000"])
@pytest.mark.parametrize(("birth", "outcome"), [(1, "depends-on-start"), (0.3, "extinct")])
def test_a_refuge_counts_in_a_random_environment(birth, outcome, emigration):
    model = refuge(birth, "d", emigration, parameters={"d": 0.2}, environment=WEATHER)
    assert outcome_of(model) == outcome
    assert (model.largest[0] > 50) == (outcome != "extinct")


@pytest.mark.parametrize("birth", [0.5, "0.5 * (1 + 0.1 * sin(2 * pi * t))"])
@pytest.mark.parametrize(("factor", "outcome"), [(0.999, "depends-on-start"), (1.001, "extinct")])
def test_the_verdict_turns_at_the_fold(birth, factor, outcome):
    best = math.sqrt(525) - 5
    fold = 0.5 * (1 - best / 100) * best / (best + 5)
    patch = {"birth": birth, "death": factor * fold, "emigration": 0, "crowding": MATES}
    assert outcome_of(system("birth-death", [patch], settings={"period": 1})) == outcome


def test_patches_that_take_turns_last_without_an_equilibrium():
    settings = {"e": 1, "y": 0.4, "rescue": False}
    model = system("incidence", [{"initial": 1}, {"initial": 0}], [(0, 1, 1), (1, 0, 1)], kernel={}, settings=settings)
    assert len(model.equilibria.points) == 1
    assert outcome_of(model) == "depends-on-start"
    assert model.largest == pytest.approx([0.4, 0.4], rel=1e-3)  # p = p² / (p² + 0.16) at 0.8, every other step


def test_a_point_that_only_looks_still_is_no_equilibrium():
    model = system("dispersal-map", [{"growth": "2 * n * n / (n + 50)"}])
    assert [is_equilibrium(model, np.array([n])) for n in (50, 50.001, 1e12)] == [True, False, False]


@pytest.mark.parametrize("speed", [1e-3, 1, 1e7])
def test_the_time_span_and_the_settling_time_follow_the_orbit(speed):
    settings = {"colonization": speed, "extinction": 1e-4 * min(speed, 1), "self_colonization": True}
    model = system("levins", [{"area": 1, "initial": 0.5}], kernel={}, settings=settings)
    rate = speed - settings["extinction"]
    level = rate / speed
    settled = math.log((level / 0.5 - 1) * 99) / rate
    assert long_run(model).settling_time == pytest.approx(settled, rel=2e-3)
    assert settled < model.horizon < 4 * settled


def test_a_slow_map_is_plotted_until_it_has_fallen():
    model = system("ceiling", [{"growth": 0.99, "initial": 100}])
    assert 1e-4 < 0.99**model.horizon < 0.05
