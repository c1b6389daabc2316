"""Seasons, random environments, catastrophes and the timeline on the deterministic side, against closed forms."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from skerry.core import InputError, load, run
from skerry.core.analysis.measures import Measure
from skerry.core.analysis.simulate import spread, trajectory
from skerry.core.analysis.verdict import judge
from skerry.core.editing.patches import cut_off
from skerry.core.families import system_of
from skerry.core.numerics.matrices import dense
from tests.helpers import case, document, system

STEP = "if(t < 1, {}, {})"


def model(name, patches, links=(), **more):
    return system_of(load(document(name, patches, links, **more) | {"format": 2}))


def years(name, good, bad, worsens=0.5, recovers=0.5):
    switches = [{"from": "good", "to": "bad", "rate": worsens}, {"from": "bad", "to": "good", "rate": recovers}]
    return {
        "parameters": {name: good},
        "environment": {"states": {"good": {}, "bad": {name: bad}}, "switches": switches},
    }


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def habitat(**values):
    adults = {"death": 0.5, "settlement": 0.1, "fertility": 3, "initial": 1}
    return {"space": values.pop("space", 10), "adults": {"s": adults | values}}


POOL = {"species": [{"id": "s", "larval_death": 1}]}
ON_V = {"name": "Drought", "rate": 0.1, "value": "parameters/v", "factor": 0.5}
PAIR = [(0, 1, 0.3), (1, 0, 0.2)]


def build(name, value, settings=(), **more):
    """Two patches of each family, in which one value is given."""
    settings = dict(settings)
    if name in ("levins", "levins-steps"):
        settings |= {"extinction": value, "colonization": 0.6, "time": "continuous" if name == "levins" else "discrete"}
        return model("levins", [{"area": 1}, {"area": 1.3}], PAIR, settings=settings, **more)
    if name == "incidence":
        settings |= {"e": value, "colonization_form": "exponential", "rescue": False}
        return model(name, [{"area": 1}, {"area": 2}], PAIR, settings=settings, **more)
    if name == "larval-pool":
        return model(name, [habitat(death=value), habitat(space=4)], settings=settings, **POOL, **more)
    patches = {
        "ceiling": [{"growth": f"3 * ({value})"}, {"growth": 0.7}],
        "dispersal-map": [{"growth": f"beverton_holt(n, 5 * ({value}), 50, 1)"}, {"growth": "ricker(n, 0.9, 0.01)"}],
        "birth-death": [{"death": value}, {"birth": 0.1, "emigration": 0.4}],
    }
    return model(name, patches[name], PAIR, settings=settings, **more)


EVERY = ["ceiling", "levins", "levins-steps", "dispersal-map", "larval-pool", "birth-death", "incidence"]


def passage(plain, length=1):
    """What a plain system does to a rare population in this time."""
    matrix = dense(plain.jacobian(np.zeros(plain.size)))
    return np.linalg.matrix_power(matrix, length) if plain.discrete else expm(length * matrix)


def exponent(changing):
    return math.log(changing.threshold.value) if changing.discrete else changing.threshold.value


def exponent_error(changing):
    return changing.threshold.error / (changing.threshold.value if changing.discrete else 1)


def test_the_reference_cases():
    alternating = system_of(case("ceiling-alternating"))
    assert (judge(alternating).outcome, judge(alternating).theorem.applies) == ("extinct", True)
    assert (alternating.threshold.value, alternating.threshold.critical) == pytest.approx((0.9928203230275509, 1))
    assert alternating.end_of(alternating.initial, 7) == pytest.approx([15.742539, 6.808536])
    random = judge(system_of(case("ceiling-good-and-bad-years")))
    assert (random.outcome, random.proved) == ("extinct", False)
    assert random.threshold.value == pytest.approx(math.sqrt(1.7 * 0.4), abs=3 * random.threshold.error)
    flight = system_of(case("levins-flight-season"))
    assert flight.end_of(flight.initial, 6) == pytest.approx([0.5475561503992031, 0.5164963260673222], rel=1e-6)


@pytest.mark.parametrize("name", EVERY)
def test_two_seasons_are_the_product_of_two_plain_systems(name):
    first, second = build(name, 0.05), build(name, 0.3)
    seasonal = build(name, STEP.format(0.05, 0.3), {"period": 3})
    growth = math.log(radius(passage(second, 2) @ passage(first))) / 3
    assert exponent(seasonal) == pytest.approx(growth, abs=1e-8)
    x = seasonal.initial
    for _ in range(2):
        x = second.end_of(first.end_of(x, 1), 2)
    assert seasonal.end_of(seasonal.initial, 6) == pytest.approx(x, rel=1e-6)


@pytest.mark.parametrize("name", EVERY)
def test_the_periodic_orbit_is_where_the_trajectory_ends(name):
    low, high = (0.3, 0.6) if name in ("ceiling", "dispersal-map") else (0.03, 0.1)
    seasonal = build(name, STEP.format(low, high), {"period": 2})
    orbit = seasonal.periodic_orbit()
    assert orbit[0] == pytest.approx(seasonal.end_of(seasonal.initial, 160), rel=1e-4)
    assert orbit[-1] == pytest.approx(orbit[0], rel=1e-5)
    assert seasonal.largest == pytest.approx(orbit[1:].mean(axis=0))


@pytest.mark.parametrize("name", EVERY)
def test_a_random_environment_agrees_with_a_long_product_of_matrices(name):
    random = build(name, "v", **years("v", 0.05, 0.4, 0.3, 0.6))
    plain = [build(name, 0.05), build(name, 0.4)]
    generator, x, logs, lengths = np.random.default_rng(5), np.ones(random.size), [], []
    modes = [np.linalg.eig(dense(each.jacobian(np.zeros(each.size)))) for each in plain]
    for turn in range(6000):
        (values, vectors), rate = modes[turn % 2], (0.3, 0.6)[turn % 2]
        lengths.append(generator.geometric(rate) if random.discrete else generator.exponential(1 / rate))
        growth = values ** lengths[-1] if random.discrete else np.exp(values * lengths[-1])
        x = (vectors @ (growth * np.linalg.solve(vectors, x))).real
        logs.append(math.log(x.sum()))
        x /= x.sum()
    batches = np.reshape(logs, (20, -1)).sum(axis=1) / np.reshape(lengths, (20, -1)).sum(axis=1)
    error = math.hypot(batches.std(ddof=1) / math.sqrt(20), exponent_error(random))
    assert exponent(random) == pytest.approx(batches.mean(), abs=3.5 * error)
    assert random.threshold.sampled
    assert exponent_error(random) < 0.002


@pytest.mark.parametrize("name", [name for name in EVERY if name != "larval-pool"])
def test_a_regional_catastrophe_adds_its_rate_times_the_logarithm_of_its_survival(name):
    struck = build(name, 0.2, catastrophes=[{"name": "Fire", "rate": 0.1, "numbers": 0.25}])
    assert exponent(struck) == pytest.approx(math.log(radius(passage(build(name, 0.2)))) + 0.1 * math.log(0.25))
    assert not struck.threshold.sampled


def test_a_catastrophe_spares_the_pool():
    struck = build("larval-pool", 0.2, catastrophes=[{"name": "Storm", "rate": 0.5, "numbers": 0.1}])
    calm = math.log(radius(passage(build("larval-pool", 0.2))))
    assert calm + 0.5 * math.log(0.1) + 0.05 < exponent(struck) < calm - 0.05


def test_a_catastrophe_that_leaves_nobody_ends_every_population():
    doomed = model("levins", [{}, {}], PAIR, catastrophes=[{"name": "Flood", "rate": 1e-4, "numbers": 0}])
    assert (judge(doomed).outcome, doomed.threshold.value) == ("extinct", -math.inf)
    assert "−∞" in str(doomed.threshold)


def test_local_catastrophes_in_separate_patches_are_not_taken_for_growth():
    fires = [{"name": "Fire", "rate": 0.2, "reach": "local", "numbers": 0.3}]
    apart = model("ceiling", [{"growth": 1.2}] * 6, catastrophes=fires)
    assert exponent(apart) == pytest.approx(math.log(1.2) + 0.2 * math.log(0.3), abs=4 * exponent_error(apart))


@pytest.mark.parametrize("reach", ["regional", "local"])
def test_a_spell_counts_for_its_share_of_time(reach):
    spell = {"name": "Drought", "rate": 0.25, "lasts": 2, "reach": reach, "rates": 0.5}
    flow = model("birth-death", [{"emigration": 0}], catastrophes=[spell])
    assert exponent(flow) == pytest.approx(0.3 - (0.25 + 0.2) / 3, abs=3 * flow.threshold.error)
    steps = model("ceiling", [{"growth": 1.5}], catastrophes=[spell])
    share = 2 / (2 + 0.75 / 0.25)  # a new strike can come in the step after a spell
    assert exponent(steps) == pytest.approx(math.log(1.5 * 0.5**share), abs=3 * exponent_error(steps))


@pytest.mark.parametrize("name", ["levins", "larval-pool"])
def test_local_spells_are_an_environment_with_a_state_for_each_pattern(name):
    def landscape(first, second, **more):
        if name == "levins":
            return model(name, [{"area": first}, {"area": second}], PAIR, **more)
        return model(name, [habitat(space=first), habitat(space=second)], **POOL, **more)

    spell = {"name": "Drought", "rate": 0.5, "lasts": 1, "reach": "local", "capacity": 0.25}
    states = {f"{a}{b}": {"a": 4 * 0.25**a, "b": 2 * 0.25**b} for a in (0, 1) for b in (0, 1)}
    switches = [
        {"from": old, "to": new, "rate": 0.5 if new > old else 1}
        for old in states
        for new in states
        if (old[0] == new[0]) != (old[1] == new[1])
    ]
    listed = landscape("a", "b", parameters={"a": 1, "b": 1}, environment={"states": states, "switches": switches})
    local = landscape(4, 2, catastrophes=[spell])
    assert exponent(local) == pytest.approx(exponent(listed), abs=3 * math.hypot(*map(exponent_error, (local, listed))))


def test_a_group_that_booms_and_crashes_hides_no_other():
    patches = [{"birth": STEP.format(60, 0), "death": STEP.format(0, 61), "emigration": 0.1}, {"emigration": 0}]
    assert exponent(system("birth-death", patches, [(0, 1, 1)], settings={"period": 2})) == pytest.approx(0.3)


def test_a_long_chain_and_a_long_ring_of_like_patches():
    patches, chain = [{"growth": STEP.format(2, 0.4)}] * 250, [(row, row + 1, 0.1) for row in range(249)]
    for links, product in ((chain, 0.8), ([*chain, (249, 0, 0.1)], 2.1 * 0.5)):
        assert system("ceiling", patches, links, settings={"period": 2}).threshold.value == pytest.approx(product**0.5)


def test_smooth_seasons_and_a_trend_against_a_plain_solver():
    trend = {"name": "Loss", "kind": "trend", "value": "patches/area", "at": 0.5, "until": 2.5, "amount": 1}
    settings = {"period": 1, "colonization": "1 + sin(2 * pi * t)", "extinction": 0.5}
    changing = model("levins", [{"area": 2}] * 2, [(0, 1, 1), (1, 0, 1)], settings=settings, timeline=[trend])

    def rate(t, p):
        area = np.interp(t, [0.5, 2.5], [2, 1])
        return (1 + math.sin(math.tau * t)) * area * p * (1 - p) - 0.5 / area * p

    expected = solve_ivp(rate, (0, 4), [0.5], rtol=1e-10, atol=1e-12, max_step=0.05).y[0, -1]
    assert changing.end_of(changing.initial, 4) == pytest.approx([expected] * 2, rel=1e-6)
    assert exponent(changing) == pytest.approx(0.5)


def test_a_narrow_pulse_is_met_in_a_family_that_does_not_read_t():
    settings = {"period": 1, "colonization": "1000 * exp(-((t - 0.37) / 0.001)^2)", "extinction": 0.5}
    pulsed = system("levins", [{}] * 2, [(0, 1, 1), (1, 0, 1)], settings=settings)
    assert exponent(pulsed) == pytest.approx(math.sqrt(math.pi) - 0.5)
    assert pulsed.end_of(np.full(2, 1e-9), 2)[0] == pytest.approx(1e-9 * math.exp(2 * exponent(pulsed)), rel=1e-4)


def test_the_exact_risk_and_the_spread_follow_the_seasons_of_a_lone_patch():
    lone = system("levins", [{"initial": 1}], settings={"period": 2, "extinction": STEP.format(0, 0.8)})
    alive = math.exp(-0.8 * 1.5)
    assert run("risk", lone.project, until=3.5, exact=True)["extinction_probability"] == pytest.approx(1 - alive)
    assert spread(lone, 3.5).deviation[-1, 0] == pytest.approx(math.sqrt(alive * (1 - alive)), rel=1e-5)


def test_a_patch_that_dries_out_every_year_and_a_trend_that_repeats():
    dry = {"name": "Dry", "kind": "lose", "at": 1, "every": 4, "patches": ["A"]}
    wet = {"name": "Wet", "kind": "restore", "at": 2, "every": 4, "patches": ["A"]}
    pond = model("ceiling", [{"growth": 2}, {"growth": 0.7}], PAIR, timeline=[dry, wet])
    step, kept = np.array([[2, 0.2], [0.3, 0.7]]), np.diag([0, 1])
    assert pond.threshold.value == pytest.approx(radius(kept @ step @ step @ step @ kept @ step @ kept) ** 0.25)
    ramp = {"name": "Ramp", "kind": "trend", "value": "patches/birth", "until": 2, "every": 4, "amount": 0.1}
    assert exponent(model("birth-death", [{"emigration": 0}], timeline=[ramp])) == pytest.approx(0, abs=1e-8)


def test_nobody_stays_above_a_seasonal_capacity():
    patch = {"capacity": STEP.format(100, 20), "birth": 0, "death": 0.1, "emigration": 0, "initial": 80}
    shrinking = system("birth-death", [patch], settings={"period": 2})
    assert shrinking.end_of(shrinking.initial, 2.5) == pytest.approx(20 * math.exp(-0.15), rel=1e-5)


@pytest.mark.parametrize("name", EVERY)
def test_the_verdict_describes_the_landscape_that_the_timeline_leaves(name):
    changing = build(name, 0.45, timeline=[{"name": "Road", "kind": "lose", "at": 7, "patches": ["B"]}])
    rest = system_of(cut_off(replace(changing.project, timeline=()), np.array([0])))
    assert (changing.threshold, judge(changing).outcome) == (rest.threshold, judge(rest).outcome)
    kept = changing.present(7)
    assert changing.largest[kept] == pytest.approx(rest.largest)
    before = changing.end_of(changing.initial, 7)
    assert changing.end_of(changing.initial, 12)[kept] == pytest.approx(rest.end_of(before[kept], 5), rel=1e-6)
    assert not changing.end_of(changing.initial, 12)[~kept].any()
    result = run("analyze", changing.project)
    assert "from t = 7 on, after 'Road'" in result["scope"]
    assert any("today's landscape" in note for note in result["notes"])


@pytest.mark.parametrize("name", EVERY)
def test_an_endless_harvest_of_a_share_counts_in_the_threshold_value(name):
    cull = {"name": "Cull", "kind": "harvest", "at": 3, "every": 2, "by": "share", "amount": 0.4, "patches": ["A"]}
    culled, plain = build(name, 0.2, timeline=[cull]), build(name, 0.2)
    left = np.diag(np.where(plain.layout.patch_of == 0, 0.6, 1))
    assert exponent(culled) == pytest.approx(math.log(radius(left @ passage(plain, 2))) / 2, abs=1e-7)
    assert "for ever" in judge(culled).scope


def test_seasons_events_and_like_states_together():
    cull = {"name": "Cull", "kind": "harvest", "at": 0.25, "every": 1.5, "by": "share", "amount": 0.2}
    patch = {"birth": "b * (1 + sin(2 * pi * t))", "emigration": 0}
    both = model("birth-death", [patch], settings={"period": 1}, timeline=[cull], **years("b", 0.5, 0.5))
    assert exponent(both) == pytest.approx(0.3 + math.log(0.8) / 1.5, abs=1e-4)


def harvested(amount, **more):
    quota = {"name": "Quota", "kind": "harvest", "at": 1, "every": 1, "amount": amount, **more}
    return model("ceiling", [{"growth": 1.2, "initial": 30}], timeline=[quota])


def test_an_endless_quota_makes_the_outcome_depend_on_the_start():
    # The population can give 0.2·x, and x is 100 − quota after the harvest.
    assert (judge(harvested(16)).outcome, harvested(16).largest[0]) == ("depends-on-start", pytest.approx(84))
    assert judge(harvested(17)).outcome == "extinct"
    assert "fixed number" in judge(harvested(16)).scope
    assert "nobody is left" in run("analyze", harvested(16).project)["long_run"]["text"]
    spared = harvested(17, leave=20)
    assert (judge(spared).outcome, spared.threshold.value) == ("persists", pytest.approx(1.2))


def test_a_start_that_fades_under_a_quota_is_not_blamed_on_bad_luck():
    quota = {"name": "Quota", "kind": "harvest", "at": 1, "every": 1, "amount": 12, "patches": ["A"]}
    fading = model("ceiling", [{"growth": 1.2}, {"growth": 0.8}], PAIR, timeline=[quota])
    result = run("analyze", fading.project)
    assert (result["verdict"], result["long_run"]["kind"]) == ("depends-on-start", "extinction")
    assert fading.end_of(fading.initial, 50).any()


def test_endless_releases_keep_up_a_sink_and_a_single_one_does_not():
    release = {"name": "Stock", "kind": "release", "at": 2, "amount": 5}
    stocked = model("ceiling", [{"growth": 0.5, "initial": 0}], timeline=[release | {"every": 1}])
    assert (judge(stocked).outcome, stocked.largest[0]) == ("persists", pytest.approx(10))
    once = model("ceiling", [{"growth": 0.5, "initial": 0}], timeline=[release])
    assert judge(once).outcome == "extinct"
    assert trajectory(once, 3).states[:, 0].tolist() == [0, 0, 5, 2.5]


def test_the_search_finds_an_allee_effect_unbounded_growth_and_chaos_under_seasons():
    def seasonal(growth):
        return system("dispersal-map", [{"growth": growth}], settings={"period": 2})

    allee = seasonal(f"allee(n, 0.3, {STEP.format(100, 90)}, 40)")
    assert (judge(allee).outcome, allee.largest[0]) == ("depends-on-start", pytest.approx(95, abs=2))
    assert judge(seasonal(f"allee(n, 0.3, 100, 40) * {STEP.format(1, 0.5)}")).outcome == "extinct"
    assert seasonal(f"n * {STEP.format(2, 0.6)}").largest[0] == math.inf
    # The mean of a Ricker orbit is log(a) / b, however it moves.
    assert seasonal(f"ricker(n, {STEP.format(20, 25)}, 0.01)").largest[0] == pytest.approx(50 * math.log(500), rel=0.02)


@pytest.mark.parametrize("name", ["ceiling", "birth-death"])
def test_a_history_is_kept_by_its_seed_and_can_be_replayed(name):
    fires = [{"name": "Fire", "rate": 0.2, "lasts": 2, "reach": "local", "numbers": 0.5, "capacity": 0.5}]
    changing = build(name, "v", catastrophes=fires, **years("v", 0.5, 0.3))
    orbit = trajectory(changing, 30, seed=4)
    assert min(len(orbit.strikes), len(orbit.spells)) > 3
    assert changing.beside(orbit).states == pytest.approx(orbit.states)
    longer = trajectory(pickle.loads(pickle.dumps(changing)), 60, seed=4)
    assert [each.time for each in longer.strikes[: len(orbit.strikes)]] == pytest.approx(
        [s.time for s in orbit.strikes]
    )


@pytest.mark.parametrize("name", ["ceiling", "birth-death"])
def test_spells_in_a_history_take_their_share_of_time(name):
    spell = {"name": "Drought", "rate": 0.25, "lasts": 2, "capacity": 0.9}
    changing = build(name, 0.3, catastrophes=[spell])
    strikes = changing.path(np.array([0.0, 1500]), changing.initial, tolerance=1e-3).strikes
    share = sum(strike.until - strike.time for strike in strikes) / 1500
    assert share == pytest.approx(0.4 if changing.discrete else 1 / 3, abs=0.05)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: build("levins", "sin(2 * pi * t)", {"period": 1}), r"settings, extinction: it is -.* at t = "),
        (lambda: build("ceiling", "1 - t", {"period": 3}), r"patch 'A', growth: it is -3 at t = 2"),
        (lambda: model("ceiling", [{"initial": "t"}]), "initial: this value cannot depend on t"),
        (lambda: build("ceiling", "v", **years("v", 1, 0.5, worsens=2)), "chance in a step"),
        (lambda: build("ceiling", "v", **years("v", 1, -1)), "in the environment state 'bad'"),
        (lambda: build("ceiling", "1 + 0.1 * t").threshold, "period"),
        (lambda: build("ceiling", "1 + sin(t)", {"period": math.tau}).threshold, "fall into step"),
        (lambda: build("ceiling", "v", catastrophes=[ON_V], **years("v", 1, 0.5, "v / 2")), "how often"),
        (lambda: harvested("t").threshold, "give it an end"),
        (lambda: Measure("period")(harvested(1)), "need a constant model"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(InputError, match=message):
        make()
