"""Random runs through seasons, environments, catastrophes and the timeline, against closed forms and small chains."""

import math
import pickle

import numpy as np
import pytest
from scipy.linalg import expm

from skerry.core import jobs, load
from skerry.core.analysis.master import exact_risk
from skerry.core.analysis.risk import Risk
from skerry.core.analysis.simulate import random_runs
from skerry.core.errors import InputError
from skerry.core.families import FAMILIES, system_of
from skerry.core.system.capabilities import Varying
from skerry.core.system.sampler import Batch, Sampler
from tests.helpers import document, exact_curve, random_document

STILL = {"birth": 0, "death": 0, "emigration": 0}
WEATHER = {
    "states": {"good": {}, "bad": {"d": 0.9}},
    "switches": [{"from": "good", "to": "bad", "rate": 0.3}, {"from": "bad", "to": "good", "rate": 0.6}],
}


def model(*arguments, **more):
    return system_of(load({**document(*arguments, **more), "format": 2}))


def event(kind, **keys):
    return {"name": f"{kind} {keys}", "kind": kind, **keys}


def paths(system, times, count, seed=1):
    return system.sampler().run(Batch(np.random.SeedSequence(seed), count, np.array(times, float), keep=count)).paths


def assert_mean(values, expected):
    """Within four standard errors."""
    error = values.std(axis=0) / math.sqrt(len(values))
    assert (np.abs(values.mean(axis=0) - expected) <= 4 * error + 1e-9).all(), (values.mean(axis=0), expected)


def assert_risk(system, until, expected, count=10_000):
    assert 0.05 < expected < 0.95
    assert_mean(np.isfinite(Risk(system, until, count, 1).complete().extinction_times), expected)


def assert_alike(first, second):
    error = np.sqrt(first.var(axis=0) / len(first) + second.var(axis=0) / len(second))
    assert (np.abs(first.mean(axis=0) - second.mean(axis=0)) <= 4.5 * error + 1e-9).all()


def test_a_spell_of_deaths_matches_its_markov_chain():
    """One individual in each of two patches. Local spells make them independent; a regional one does not."""
    patches, switching = [{**STILL, "death": 0.1, "capacity": 1, "initial": 1}] * 2, np.array([[-0.4, 0.4], [1, -1]])

    def all_alive(count):
        return expm(4 * (switching - count * np.diag([0.1, 2.0])))[0].sum()

    for reach, both in (("local", all_alive(1) ** 2), ("regional", all_alive(2))):
        drought = {"name": "Drought", "rate": 0.4, "lasts": 1, "rates": 0.05, "reach": reach}
        assert_risk(model("birth-death", patches, catastrophes=[drought]), 4, 1 - 2 * all_alive(1) + both)


@pytest.mark.parametrize("reach", ["local", "regional"])
def test_strikes_on_numbers_thin_binomially(reach):
    fire = {"name": "Fire", "rate": 0.3, "numbers": 0.5, "reach": reach}
    ends = paths(model("birth-death", [{**STILL, "initial": 20}] * 2, catastrophes=[fire]), [0, 5], 8000)[:, 1]
    assert_mean(ends, 20 * math.exp(-1.5 * 0.5))
    assert_mean(ends * (ends - 1), 20 * 19 * math.exp(-1.5 * 0.75))
    assert_mean(ends.prod(axis=1), 400 * math.exp(-1.5 * (1 if reach == "local" else 0.75)))


def test_each_step_has_one_chance_of_a_strike():
    fire = {"name": "Fire", "rate": 0.2, "numbers": 0}
    assert_risk(model("ceiling", [{"growth": 1, "survival": 1}], catastrophes=[fire]), 3, 1 - 0.8**3)


def test_a_spell_in_steps_lasts_a_geometric_time():
    drought = {"name": "Drought", "rate": 0.2, "lasts": 3, "rates": 0.5}
    system = model("ceiling", [{"growth": 1, "survival": 1, "initial": 50}], catastrophes=[drought])
    moves = np.array([[0.8, 0.2], [0.8 / 3, 1 - 0.8 / 3]]) @ np.diag([1, 0.5])
    assert_mean(paths(system, [0, 6], 8000)[:, 1, 0], 50 * np.linalg.matrix_power(moves, 6)[0].sum())


def test_good_and_bad_steps_follow_their_chain():
    patch = {"growth": "1.3 - d", "capacity": 1e9, "initial": 50}
    system = model("ceiling", [patch], parameters={"d": 0.1}, environment=WEATHER)
    step = np.diag([1.2, 0.4]) @ np.array([[0.7, 0.3], [0.6, 0.4]])
    assert_mean(paths(system, [0, 5], 8000)[:, 1, 0], 50 * ([2 / 3, 1 / 3] @ np.linalg.matrix_power(step, 5)).sum())


def test_levins_seasons_are_thinned_exactly():
    settings = {"period": 1, "extinction": "0.5 * (1 + sin(2 * pi * t))", "colonization": "if(t < 0.25, 4, 0)"}
    alone = model("levins", [{"area": 1, "initial": 1}], settings=settings)
    times = np.array([0, 0.3, 0.8, 1.4])
    hazard = 0.5 * (times + (1 - np.cos(2 * np.pi * times)) / (2 * np.pi))
    assert_mean(paths(alone, times, 20_000)[..., 0], np.exp(-hazard))
    assert not any("constant" in note for note in Risk(alone, 2, 1, 0).notes)
    patches = [{"area": 2, "initial": 1}, {"area": 1, "initial": 0}]
    pair = model("levins", patches, settings=settings, kernel={"mean_distance": 1})
    assert_risk(pair, 4, exact_curve(pair, 4)[-1])


def test_larval_seasons_are_thinned_exactly():
    adults = {"death": "if(t < 0.25, 2, 0.1)", "fertility": 0, "initial": 8}
    species = [{"id": "a", "larval_death": "1 + sin(2 * pi * t)", "initial": 20}]
    patches = [{"adults": {"a": {**adults, "settlement": 0}}}]
    system = model("larval-pool", patches, species=species, settings={"period": 1})
    expected = 8 * math.exp(-0.575 - 0.525), 20 * math.exp(-1.5 - 1 / math.pi)
    assert_mean(paths(system, [0, 1.5], 3000)[:, 1], expected)


def test_switching_that_depends_on_the_total_matches_the_master_equation():
    crowded = {**WEATHER, "switches": [{"from": "good", "to": "bad", "rate": "0.1 * n"}, WEATHER["switches"][1]]}
    patches = [{"capacity": 5, "birth": 0.9, "death": "d", "initial": 2}] * 2
    system = model("birth-death", patches, [(0, 1, 0.8)], parameters={"d": 0.1}, environment=crowded)
    assert_risk(system, 8, exact_risk(system, 8).extinction[-1])


def test_a_trend_is_held_over_short_pieces_and_says_so():
    rise = event("trend", value="patches/death", at=1, until=3, amount=0.9)
    system = model("birth-death", [{**STILL, "death": 0.1, "initial": 50}], timeline=[rise])
    assert_mean(paths(system, [0, 2, 4], 3000)[..., 0], 50 * np.exp([0, -0.4, -2.0]))
    assert any("held constant" in note for note in Risk(system, 4, 1, 0).notes)


LARGE = {
    "ceiling": {"growth": 1.05, "capacity": 4e5, "initial": 1e5},
    "dispersal-map": {"growth": "beverton_holt(n, 1.5, 200000, 1)", "initial": 1e5},
    "birth-death": {"capacity": 40_000, "birth": 0.4, "death": 0.1, "emigration": 0.3, "initial": 10_000},
}


@pytest.mark.parametrize("family", LARGE)
def test_a_large_population_follows_the_deterministic_path(family):
    size = LARGE[family]["initial"]
    timeline = [
        event("harvest", at=0, every=2, amount=0.3, by="share"),
        event("release", at=2, amount=size / 2, patches=["A"]),
        event("translocate", at=3, amount=size / 4, patches=["A"], to="B", survival=0.5),
        event("lose", at=4, patches=["C"]),
        event("restore", at=6, patches=["C"]),
    ]
    drought = {"name": "Drought", "rate": 0.3, "lasts": 2, "numbers": 0.7, "rates": 0.7, "reach": "local"}
    drought |= {} if family == "dispersal-map" else {"capacity": 0.3}
    links = [(0, 1, 0.2), (1, 2, 0.3), (2, 0, 0.1)]
    system = model(family, [LARGE[family]] * 3, links, timeline=timeline, catastrophes=[drought])
    (sample,), _ = random_runs(system, 8, 1, 3)
    assert len(sample.strikes) > 1
    np.testing.assert_allclose(sample.states, Varying.required(system).beside(sample).states, atol=0.04 * size)


@pytest.mark.parametrize("family", [name for name in FAMILIES if name != "toy"])
def test_factors_act_as_the_systems_that_they_stand_for(family, monkeypatch):
    effects = {"rates": 0.4, "capacity": 0.3}
    effects.pop({"dispersal-map": "capacity", "levins": "rates", "incidence": "rates"}.get(family, ""), None)
    drought = {"name": "Drought", "rate": 0.5, "lasts": 1, "reach": "local", **effects}
    system = system_of(load({**random_document(family, 2, 2), "format": 2, "catastrophes": [drought]}))
    assert system.sampler().samplers.multiplied == [0]
    fast = paths(system, [0, 3], 2000)[:, 1]
    monkeypatch.setattr(type(system.sampler().samplers.first), "can_take", lambda *_: False)
    assert not system.sampler().samplers.multiplied
    assert_alike(fast, paths(system, [0, 3], 2000, seed=2)[:, 1])


def test_a_lost_patch_takes_nobody_in():
    lost = [event("lose", at=1, patches=["B"])]
    patches = [{**STILL, "emigration": 0.5, "initial": 40}, {**STILL, "immigration": 1, "capacity": 2}]
    flows = paths(model("birth-death", patches, [(0, 1, 1)], timeline=lost), [0, 1, 3], 2000)
    assert not flows[:, 1:, 1].any()
    assert_mean(flows[:, 2, 0] - flows[:, 1, 0] * math.exp(-1), 0)
    pair = model("levins", [{"area": 1, "initial": 1}] * 2, kernel={"mean_distance": 9}, timeline=lost)
    occupied = paths(pair, [0, 1, 3], 4000)
    assert not occupied[:, 1:, 1].any()
    assert_mean(occupied[:, 2, 0] - occupied[:, 1, 0] * math.exp(-0.4), 0)


EMPTY = {
    "birth-death": {**STILL, "death": -math.log(0.8), "initial": 0},
    "ceiling": {"growth": 0.8, "survival": 0.8, "initial": 0},
}


@pytest.mark.parametrize("family", EMPTY)
def test_a_reintroduction_is_not_extinct_before_its_last_release(family):
    system = model(family, [EMPTY[family]], timeline=[event("release", at=2, every=3, until=5, amount=1)])
    assert_risk(system, 9, (1 - 0.8**7) * (1 - 0.8**4), 4000)
    risk = Risk(system, 9, 4000, 1).complete()
    assert risk.extinction_times.min() > 5
    assert_mean(risk.minima, 0.8**3 * (1 - (1 - 0.8**4) ** 2))
    assert risk.restocked / 4000 == pytest.approx(1 - 0.8**3, abs=0.03)
    assert "Look further ahead" in Risk(system, 1, 1, 0).warnings[-1]
    assert "Look further ahead" in Risk(system, 6, 1, 0).warnings[-1]


@pytest.mark.parametrize("family", EMPTY)
def test_endless_releases_do_not_hide_an_extinction(family):
    system = model(family, [EMPTY[family]], timeline=[event("release", at=2, every=3, amount=1)])
    assert_risk(system, 5, 1 - 0.8**3, 4000)
    nobody = model(family, [EMPTY[family]], timeline=[event("release", at=2, amount=0)])
    assert (Risk(nobody, 5, 10, 1).complete().extinction_times == 2).all()


@pytest.mark.parametrize("family", ["levins", "incidence"])
def test_a_release_occupies_an_empty_landscape(family):
    system = model(family, [{"area": 1, "initial": 0}], timeline=[event("release", at=2, amount=1, survival=0.9)])
    assert_risk(system, 5, 1 - 0.9 * (math.exp(-0.6) if family == "levins" else 0.8**3), 4000)
    assert not any("extinct at once" in note for note in Risk(system, 5, 1, 0).notes)


@pytest.mark.parametrize("family", EMPTY)
def test_events_come_before_the_room_that_is_lost_at_their_date(family):
    patch = {**STILL, "initial": 80} if family == "birth-death" else {"growth": 1, "survival": 1, "initial": 80}
    timeline = [
        event("trend", value="patches/capacity", at=1, amount=30),
        event("harvest", at=1, amount=20),
        event("trend", value="patches/capacity", at=3, amount=0.5, by="share"),
        event("release", at=5, amount=50),
    ]
    system, times = model(family, [patch], timeline=timeline), np.arange(7.0)
    assert (paths(system, times, 3) == system.path(times, system.initial).states.round(6)).all()


def test_a_spell_of_one_step_is_over_when_the_next_release_comes():
    flood = {"name": "Flood", "rate": 1, "capacity": 0.1, "reach": "local"}
    timeline = [event("release", at=1, amount=50)]
    system = model("ceiling", [{"growth": 1, "survival": 1, "initial": 80}], timeline=timeline, catastrophes=[flood])
    assert (paths(system, [0, 1, 2], 3)[..., 0] == [80, 60, 10]).all()


def test_a_season_of_room_is_held_over_pieces_and_says_so():
    patch = {"capacity": "if(t < 0.5, 50, 0.2)", **STILL, "immigration": 1, "initial": 0}
    system = model("birth-death", [patch], settings={"period": 1})
    assert_mean(paths(system, [0, 0.75, 1.4], 500)[..., 0], [0, 0, 50 * (1 - math.exp(-0.4))])
    assert any("patches/capacity" in note for note in Risk(system, 2, 1, 0).notes)


@pytest.mark.parametrize("family", ["ceiling", "birth-death"])
def test_variants_share_weather_and_catastrophes_however_they_are_chunked(family):
    patch = {"growth": "1.3 - d"} if family == "ceiling" else {"death": "d"}
    fire = {"name": "Fire", "rate": 0.2, "numbers": 0.5, "reach": "local"}
    shared = {"parameters": {"d": 0.1}, "environment": WEATHER, "catastrophes": [fire]}

    def history(timeline, chunk, count, first):
        batch = Batch(np.random.SeedSequence(5, spawn_key=(chunk,)), count, np.array([0, 20.0]), keep=1, first=first)
        runs = model(family, [patch] * 3, timeline=timeline, **shared).sampler().run(batch)
        strikes = [(each.time, each.rows) for each in runs.strikes]
        return [(round(time, 9), what) for time, what in (*runs.spells, *strikes)]

    unharvested = history([], 0, 3, 7)
    assert len(unharvested) > 10
    assert history([event("harvest", at=1, every=1, amount=2)], 4, 9, 7) == unharvested
    assert history([], 0, 3, 8) != unharvested


def test_variants_share_their_environmental_noise():
    def ends(amount):
        patch, harvest = {"growth": 1, "capacity": 1e12, "initial": 1e6}, event("harvest", every=1, amount=amount)
        return paths(model("ceiling", [patch], settings={"noise": 0.3}, timeline=[harvest]), [0, 10], 2000)[:, 1, 0]

    light, heavy = np.log(ends(1)), np.log(ends(100))
    assert np.corrcoef(light, heavy)[0, 1] > 0.99
    assert light.var() == pytest.approx(0.9, rel=0.15)


@pytest.mark.parametrize("family", ["ceiling", "birth-death"])
def test_a_seed_gives_one_result_on_any_number_of_workers(family):
    fire = {"name": "Fire", "rate": 0.2, "numbers": 0.2, "lasts": 1, "rates": 0.5, "reach": "local"}
    changes = {"catastrophes": [fire], "timeline": [event("harvest", every=1, amount=1)]}
    system, results = system_of(load({**random_document(family, 1), "format": 2, **changes})), []
    for workers in (1, 3):
        with jobs.running(jobs.Job(workers=workers)):
            results.append(Risk(system, 4, 2100, 1).complete())
    assert results[0].chunk < 2100
    np.testing.assert_array_equal(results[0].extinction_times, results[1].extinction_times)
    np.testing.assert_array_equal(results[0].final_totals, results[1].final_totals)
    assert isinstance(pickle.loads(pickle.dumps(results[0].sampler)), Sampler)


def test_runs_that_must_stop_at_every_record_keep_their_distribution(monkeypatch):
    monkeypatch.setattr("skerry.core.time.stepping.flow_simulation.MOST_RECORDED", 0)
    fire, times = {"name": "Fire", "rate": 0.3, "numbers": 0.5}, np.arange(6.0)
    system = model("birth-death", [{**STILL, "death": 0.1, "initial": 20}], catastrophes=[fire])
    assert_mean(paths(system, times, 4000)[..., 0], 20 * np.exp(-0.25 * times))


def test_the_exact_risk_refuses_what_it_cannot_honour():
    for changes in (
        {"timeline": [event("harvest", amount=1)]},
        {"catastrophes": [{"name": "Fire", "rate": 1, "numbers": 0.5}]},
    ):
        with pytest.raises(InputError, match="simulate it instead"):
            exact_risk(model("birth-death", [{"capacity": 4}], **changes), 1)
