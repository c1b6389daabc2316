"""Random runs against the master equation and closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

from skerry.core import InputError, jobs, load, run
from skerry.core.analysis.master import exact_risk
from skerry.core.analysis.risk import Risk, wilson_interval
from skerry.core.analysis.simulate import random_runs, spread, stationary_covariance, trajectory
from skerry.core.errors import TooLargeError
from skerry.core.families import system_of
from skerry.core.families.birth_death.theory import upper_bounds
from skerry.core.io.gallery import example
from skerry.core.random_runs.gillespie import DirectSampler
from skerry.core.random_runs.sampling import Weather
from skerry.core.system.sampler import Batch
from tests.helpers import case, case_document, ceiling, exact_curve, project, system


def pair(name="small-pair", first=(), rate=0.7, **more):
    document = case_document(name) | more
    document["patches"][0] |= dict(first)
    document["links"][0]["rate"] = rate
    return load(document)


CROWD_SWITCH = {
    "states": {"wet": {}, "dry": {"d": 1.5}},
    "switches": [{"from": "wet", "to": "dry", "rate": "0.03 * n"}, {"from": "dry", "to": "wet", "rate": 0.6}],
}
CHAINS = {
    "constant": pair,
    "sparse, so that the lists take over": lambda: pair(first={"capacity": 150, "birth": 0.35, "initial": 3}),
    "blocked migrants die": lambda: pair(first={"emigration": 0.6}, settings={"blocked_migrants": "die"}),
    "unequal rates": lambda: pair(first={"birth": 30, "death": "14 + 0 * t", "emigration": 1}, settings={"period": 1}),
    "immigration": lambda: pair(first={"immigration": 0.02}),
    "seasonal immigration": lambda: pair(first={"immigration": "0.03 * (t < 1)"}, settings={"period": 3}),
    "density": lambda: pair(first={"crowding": "(1 - n / 12) * n / (n + 1)", "emigration": "0.05 * n"}),
    "seasons": lambda: pair("small-pair-seasons", rate="0.5 + 0.5 * cos(t)"),
    "a short breeding window": lambda: pair(first={"birth": "if(t < 0.05, 15, 0)"}, settings={"period": 1}),
    "switching": lambda: pair("small-pair-weather"),
    "switching by population": lambda: pair("small-pair-weather", environment=CROWD_SWITCH),
    "seasons and switching": lambda: pair(
        "small-pair-weather", {"birth": "0.6 * (1 + sin(2 * t))"}, settings={"period": "pi"}
    ),
    "levins": lambda: case("meadows-scaled", e=0.35),
}


@pytest.mark.parametrize("name", CHAINS)
def test_simulation_matches_the_master_equation(name):
    model = system_of(CHAINS[name]())
    exact, simulated = exact_curve(model, 10), Risk(model, 10, 40_000, 1).complete().curve()[0]
    assert 0.05 < exact[-1] < 0.95
    assert np.abs(simulated - exact).max() < 1.95 / math.sqrt(40_000)  # Kolmogorov's bound at the 0.1% level


def test_the_compiled_kernel_matches_the_direct_method():
    model, batch = system_of(pair()), Batch(np.random.SeedSequence(1), 20_000, np.array([0.0, 5.0]), 2.0)
    fast, plain = model.sampler().run(batch), DirectSampler(model).run(batch)
    for part in ("totals", "minimum", "low_at"):
        assert (
            stats.ks_2samp(
                *(np.minimum(getattr(runs, part), 99).reshape(20_000, -1)[:, -1] for runs in (fast, plain))
            ).pvalue
            > 0.001
        )


def test_pure_death_ends_and_has_its_closed_form():
    model = system("birth-death", [{"capacity": 10, "birth": 0, "death": 0.5, "emigration": 0, "initial": 5}])
    exact = exact_risk(model, 4)
    assert exact.extinction == pytest.approx((1 - np.exp(-0.5 * exact.times)) ** 5, abs=1e-12)
    assert exact.mean_time == pytest.approx(2 * sum(1 / k for k in range(1, 6)))
    risk = Risk(model, 1000, 20_000, 1).complete()
    assert (risk.extinction_times > 0).all()
    assert risk.extinction_times.mean() == pytest.approx(exact.mean_time, rel=0.015)
    assert all((np.diff(run.states[:, 0]) <= 0).all() for run in random_runs(model, 20, 5, 1)[0])


@pytest.mark.parametrize("capacity", [10, 400])
def test_fellers_mean_time_to_extinction_however_long(capacity):
    model = system("birth-death", [{"capacity": capacity, "birth": 1, "death": 0.3, "emigration": 0, "initial": 1}])
    n = np.arange(1, capacity + 1)
    weights = np.cumprod(np.append(1, (n * (1 - n / capacity))[:-1]) / (0.3 * n))
    assert exact_risk(model, 1).mean_time == pytest.approx(weights.sum(), rel=1e-8)


def test_the_quasi_stationary_distribution_is_what_survivors_look_like():
    model = system_of(pair())
    ends = (
        model.sampler().run(Batch(np.random.SeedSequence(1), 30_000, np.array([0.0, 25.0]), keep=30_000)).paths[:, -1]
    )
    counts = np.histogram2d(*ends[ends.any(axis=1)].T, [np.arange(14), np.arange(8)])[0]
    assert np.abs(counts / counts.sum() - exact_risk(model, 1).quasi_stationary).max() < 0.008


def test_constant_rates_written_as_seasons_give_the_same_exact_answers():
    seasonal = exact_risk(system_of(pair(first={"death": "0.3 + 0 * t"}, settings={"period": 3})), 20)
    assert (seasonal.extinction[-1], seasonal.mean_time) == pytest.approx((0.5120150425769, 26.609168138911), rel=1e-6)


def test_too_many_states_are_refused_with_a_pointer_to_simulation():
    with pytest.raises(TooLargeError, match=r"249,401 states.*simulate"):
        exact_risk(system_of(case("allee-two")), 10)


@pytest.mark.parametrize("name", ["oryx-one", "meadows", "chaos", "droughts", "incidence", "barnacles-exclusion"])
def test_a_seed_gives_the_same_result_on_any_number_of_workers(name):
    results = []
    for workers, seed in ((1, 7), (4, 7), (4, 8)):
        with jobs.running(jobs.Job(workers=workers)):
            results.append(Risk(system_of(example(name)), 3, 2500, seed).complete())
    assert results[0].sampler.chunk_size(3) < 2500
    assert (results[0].minima == results[1].minima).all()
    assert (results[0].mean == results[1].mean).all()
    assert (results[0].mean != results[2].mean).any()
    assert np.ptp(results[0].fan()[:, -1]) > 0


def test_counts_are_rounded_visibly_or_refused():
    assert "A from 0.3 to 0" in run("risk", project("birth-death", [{"initial": 0.3}]), replicates=5)["notes"][0]
    assert "A from 120 to 100" in run("risk", project("ceiling", [{"initial": 120}]), replicates=5)["notes"][0]
    with pytest.raises(InputError, match="patch 'A', initial"):
        project("birth-death", [{"initial": 101}])


def test_poisson_offspring_are_a_branching_process():
    risk, chance = Risk(ceiling([[1.2]], 1e6, 2), 15, 40_000, 1).complete(), 0.0
    for _ in range(15):
        chance = math.exp(1.2 * (chance - 1))
    assert risk.probability == pytest.approx(chance**2, abs=0.008)


def test_one_noisy_step_has_the_deterministic_mean():
    document = case_document("source-sink") | {"settings": {"noise": 0.3, "noise_distance": 2}}
    model = system_of(load(document))
    ends = model.sampler().run(Batch(np.random.SeedSequence(1), 40_000, np.array([0.0, 1.0]), keep=40_000)).paths[:, 1]
    assert ends.mean(axis=0) == pytest.approx(model.rule(model.initial), rel=0.012)


def test_environmental_correlation_falls_with_distance():
    factors = Weather(project("ceiling", [{}, {"x": 0}, {"x": 2}]), 0.5, 2.0).draw(np.random.default_rng(0), 50_000)
    assert np.corrcoef(np.log(factors).T)[0] == pytest.approx([1, 1, math.exp(-1)], abs=0.015)
    assert factors.mean() == pytest.approx(1, abs=0.01)


def test_spread_matches_random_runs_and_its_own_limit():
    model = system_of(case("breeding-season-a"))
    ends = model.sampler().run(Batch(np.random.SeedSequence(1), 4000, np.array([0.0, 3.0]), keep=4000)).paths[:, 1]
    assert spread(model, 3).deviation[-1] == pytest.approx(ends.std(axis=0), rel=0.05)
    otters = system_of(case("sea-otters"))
    assert spread(otters, 300).covariance[-1] == pytest.approx(stationary_covariance(otters, otters.largest), rel=1e-5)
    assert "fails" in spread(otters, 40).warning


def test_wilson_interval():
    assert wilson_interval(81, 263) == pytest.approx((0.2553, 0.3662), abs=1e-4)  # Newcombe (1998)
    assert wilson_interval(0, 20) == pytest.approx((0, 0.1611), abs=1e-4)


@pytest.mark.parametrize("size", [1, 35])
@pytest.mark.parametrize(
    ("birth", "period", "mean"),
    [("if(t > 0.5, if(t < 0.51, 60, 0), 0)", 1, 0.6), ("3 + 3 * sin(2 * pi * t / 365)", 365, 3)],
)
def test_the_floquet_exponent_of_like_patches_is_the_mean_rate(size, birth, period, mean):
    ring = [(i, (i + 1) % size, 1) for i in range(size) if size > 1]
    model = system(
        "birth-death", [{"birth": birth, "emigration": 0.1 * (size > 1)}] * size, ring, settings={"period": period}
    )
    assert model.threshold.value == pytest.approx(mean - 0.2, abs=1e-6)


def test_rates_in_t_without_a_period_run_but_have_no_long_run():
    trend = system("birth-death", [{"birth": 0, "death": "0.1 * t", "emigration": 0}])
    assert trend.end_of(trend.initial, 4) == pytest.approx(50 * math.exp(-0.8))
    with pytest.raises(InputError, match="period"):
        assert trend.largest


def test_the_periodic_orbit_is_where_the_trajectory_ends():
    model = system_of(case("two-sinks-seasons"))
    assert model.periodic_orbit()[0] == pytest.approx(model.end_of(model.initial, 60 * math.tau), rel=1e-5)


def with_bad_spells(patch, every, lasts, extra):
    switches = [{"from": "normal", "to": "bad", "rate": 1 / every}, {"from": "bad", "to": "normal", "rate": 1 / lasts}]
    environment = {"states": {"normal": {}, "bad": {"extra": extra}}, "switches": switches}
    return project("birth-death", [{"emigration": 0, **patch}], parameters={"extra": 0}, environment=environment)


def test_the_lyapunov_exponent_of_one_patch_is_the_mean_rate():
    lone = with_bad_spells({"death": "0.2 + extra"}, every=10, lasts=0.5, extra=3)
    threshold = system_of(lone).threshold
    assert threshold.value == pytest.approx(0.3 - 3 * 0.5 / 10.5, abs=3 * threshold.error)
    assert threshold.error < 0.003


def test_the_lyapunov_exponent_lies_under_its_bounds():
    model = system_of(case("two-sinks-weather"))
    assert model.threshold.error <= 0.003
    bounds = upper_bounds([each.rates for each in model.states], model.shares, model.switching.bounds)
    assert bounds == pytest.approx([math.sqrt(1.25) - 0.6] * 2)
    assert model.threshold.value < math.sqrt(1.25) - 0.6


def test_two_like_states_give_the_floquet_exponent():
    switches = [{"from": "a", "to": "b", "rate": 1}, {"from": "b", "to": "a", "rate": 2}]
    document = case_document("two-sinks-seasons") | {
        "environment": {"states": {"a": {}, "b": {}}, "switches": switches}
    }
    threshold = system_of(load(document)).threshold
    assert threshold.value == pytest.approx(0.122587, abs=3 * threshold.error)


def test_the_piecewise_deterministic_limit_follows_its_spells():
    lone = with_bad_spells({"birth": 0, "death": "0.01 + extra"}, every=2, lasts=1, extra=0.1)
    orbit = trajectory(system_of(lone), 30, seed=3)
    lengths = np.diff([*(time for time, _ in orbit.spells), 30])
    bad = sum(length for length, (_, state) in zip(lengths, orbit.spells, strict=True) if state == "bad")
    assert bad > 0
    assert orbit.states[-1, 0] == pytest.approx(50 * math.exp(-0.3 - 0.1 * bad))
    assert system_of(lone).beside(orbit).states == pytest.approx(orbit.states)
