"""Random runs of life stages, against exact chains, closed forms and the deterministic step."""

import math
import pickle
from collections import Counter
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy import stats

from skerry.core import InputError, NumericalError, run
from skerry.core.analysis.risk import Risk
from skerry.core.analysis.simulate import random_runs
from skerry.core.families import system_of
from skerry.core.families.stages.correlation import nearest_correlations
from skerry.core.families.stages.crowding import MultiplierTable, radius
from skerry.core.io.project_writer import to_document
from skerry.core.project.references import Rewrite
from skerry.core.studies import STUDIES
from skerry.core.system.sampler import Batch
from tests.helpers import load, project

LIFE = [
    {"id": "young", "survival/young": 0.3, "survival/adult": 0.4},
    {"id": "adult", "survival/adult": 0.6, "fecundity/young": 0.9},
]
STILL = [{"id": "all", "survival/all": 1}]
MEANS = {"demographic_noise": False}
FREE = {**MEANS, "density": "none"}


def model(patches, links=(), stages=LIFE, more=None, **settings):
    return project("stages", patches, links, format=2, stages=stages, settings=settings, **(more or {}))


def start(young, adult, **more):
    return {"by_stage": {"young": {"initial": young}, "adult": {"initial": adult}}, **more}


def runs_of(made, steps, count=1):
    return system_of(made).sampler().run(Batch(np.random.SeedSequence(1), count, np.arange(steps + 1.0), keep=count))


def paths(made, steps, count=1):
    return runs_of(made, steps, count).paths


def orbit(made, steps):
    system = system_of(made)
    return system.path(np.arange(steps + 1.0), system.initial).states


# An exact chain: two patches with room for two, and a link from the first to the second.


def binomial(count, chance):
    return [(k, math.comb(count, k) * chance**k * (1 - chance) ** (count - k)) for k in range(count + 1)]


def fates_of_young(count, rules):
    for stay, chance in binomial(count, 0.3):
        if rules == "standard":
            yield from ((stay, grow, chance * more) for grow, more in binomial(count - stay, 0.4 / 0.7))
            continue
        for grow, more in binomial(count, 0.4):
            total = max(stay + grow, count, 1)
            yield round(stay * count / total), round(grow * count / total), chance * more


@cache
def grown(young, adults, rules):
    found, births = Counter(), enumerate(stats.poisson.pmf(range(22), 0.9 * adults))
    for (stay, grow, p), (old, q), (born, r) in product(fates_of_young(young, rules), binomial(adults, 0.6), births):
        a, b = stay + born, grow + old
        if a + b <= 2:
            found[a, b] += p * q * r
        elif rules == "ramas":
            found[round(a * (2 / (a + b))), round(b * (2 / (a + b)))] += p * q * r
        else:
            whole, rest = divmod(2 * a, a + b)
            found[whole, 2 - whole] += p * q * r * (1 - rest / (a + b))
            found[whole + 1, 1 - whole] += p * q * r * rest / (a + b)
    return [(state, chance) for state, chance in found.items() if chance]


def exact_chain(steps, rules):
    chances = {(2, 1, 0, 0): 1.0}
    for _ in range(steps):
        after = Counter()
        for (young, young_b, adults, adults_b), p in chances.items():
            for ((a, b), q), ((c, d), r) in product(grown(young, adults, rules), grown(young_b, adults_b, rules)):
                for (i, s), (j, u) in product(binomial(a, 0.3), binomial(b, 0.15)):
                    after[a - i, c + i, b - j, d + j] += p * q * r * s * u
        chances = after
    return chances


@pytest.mark.parametrize(("rules", "other"), [("standard", "ramas"), ("ramas", "standard")])
def test_the_runs_have_the_distribution_of_the_exact_chain(rules, other):
    stages, count = [LIFE[0], {**LIFE[1], "dispersal": 0.5}], 40_000
    made = model([start(2, 0, capacity=2), start(1, 0, capacity=2)], [(0, 1, 0.3)], stages, rules=rules)
    seen = Counter(map(tuple, paths(made, 3, count)[:, -1].astype(int).tolist()))

    def fit(chances):
        common = [state for state, chance in chances.items() if chance * count > 20]
        observed, expected = [seen[state] for state in common], [chances[state] * count for state in common]
        return stats.chisquare([*observed, count - sum(observed)], [*expected, count - sum(expected)]).pvalue

    assert set(seen) <= set(exact_chain(3, rules))
    assert fit(exact_chain(3, rules)) > 1e-3
    assert fit(exact_chain(3, other)) < 1e-9


# The deterministic limit.


def rich(scale, **settings):
    stages = [
        {"id": "young", "survival/young": 0.2, "survival/adult": 0.25, "survival/male": 0.2, "breeding": 0},
        {"id": "adult", "survival/adult": 0.7, "fecundity/young": 1.6, "dispersal": 0.4, "crowds": 2},
        {"id": "male", "survival/male": 0.5, "male": 1, "crowds": 0},
    ]
    patches = [
        {"capacity": scale, "initial": 0.3 * scale, "allee": 0.01 * scale, "dispersal_slope": 0.1 / scale},
        {"capacity": 0.5 * scale, "initial": scale, "survival_factor": 1.1, "target_capacity": scale, "stay": 0.8},
        {"capacity": 2 * scale, "initial": 0, "fecundity_factor": 0.9, "dispersal_factor": 2, "condition": 0.9},
    ]
    links = [(0, 1, 0.1), (0, 2, 0.05), (1, 0, 0.1), (2, 1, 0.2)]
    return model(patches, links, stages, mating="polygyny", mates=1.2, **settings)


@pytest.mark.parametrize("rules", ["standard", "ramas"])
@pytest.mark.parametrize("acts_on", ["fecundity", "survival", "all"])
@pytest.mark.parametrize("density", ["none", "ceiling", "contest", "scramble"])
def test_large_populations_follow_the_deterministic_step(rules, acts_on, density):
    settings = {"rules": rules, "density": density, "density_acts_on": acts_on}
    made = rich(1e13, **settings)
    assert paths(made, 8)[0] == pytest.approx(orbit(made, 8), rel=1e-4)
    made = rich(100, **settings, **MEANS)
    assert paths(made, 8)[0] == pytest.approx(orbit(made, 8), rel=1e-6)


@pytest.mark.parametrize("acts_on", ["fecundity", "survival"])
def test_the_tabulated_multiplier_gives_the_growth_factor(acts_on):
    system = system_of(model([{"max_growth": 1.3}], density="contest", density_acts_on=acts_on))
    crowd, capacity = np.linspace(0, 400, 97)[:, None], system.rates.capacity
    m = MultiplierTable(system.crowding)(crowd, capacity)[..., None]
    survival, fecundity = system.rates.survival, system.rates.fecundity
    matrices = survival + m * fecundity if acts_on == "fecundity" else m * survival + fecundity
    wanted = np.maximum(1.3 / (1 + 0.3 * crowd[:, 0] / 100), 0.6 * (acts_on == "fecundity"))
    assert radius(matrices) == pytest.approx(wanted, abs=1e-6)


# Good and bad years.


def growth_in_a_step(stage, patches=({},), more=None, **settings):
    patches = [{"initial": 1, **patch} for patch in patches]
    return paths(model(patches, stages=[{"id": "all", **stage}], more=more, **FREE, **settings), 1, 20_000)[:, 1]


@pytest.mark.parametrize(
    ("kind", "mean", "law", "skew"),
    [("fecundity", 0.8, "lognormal", 1), ("survival", 0.3, "lognormal", 1), ("survival", 0.8, "lognormal", -1),
     ("survival", 0.5, "normal", 0)],
)  # fmt: skip
def test_a_rate_has_its_mean_its_sd_and_its_shape(kind, mean, law, skew):
    drawn = growth_in_a_step({f"{kind}/all": mean, f"{kind}_sd/all": 0.08}, distribution=law)[:, 0]
    assert (drawn.mean(), drawn.std()) == pytest.approx((mean, 0.08), abs=0.002)
    assert np.clip(round(4 * stats.skew(drawn)), -1, 1) == skew


@pytest.mark.parametrize(("shared", "sd"), [("vital-rates", 0.1), ("none", math.sqrt(0.005))])
def test_fecundity_and_survival_share_a_deviate_if_asked(shared, sd):
    stage = {"survival/all": 0.5, "survival_sd/all": 0.05, "fecundity/all": 0.5, "fecundity_sd/all": 0.05}
    assert growth_in_a_step(stage, shared_noise=shared).std() == pytest.approx(sd, rel=0.02)


NOISY = {"fecundity/all": 1, "fecundity_sd/all": 0.1}


@pytest.mark.parametrize("empty", [0, 50])
@pytest.mark.parametrize("more", [None, {"timeline": [{"name": "None", "kind": "harvest", "at": 1, "amount": 0}]}])
def test_correlation_falls_with_distance(empty, more):
    settings = {"distribution": "normal", "noise_distance": 2, "correlation": 0.9, "noise_power": 2}
    drawn = growth_in_a_step(NOISY, [{}, {}, {"initial": 0}, {}, *[{"initial": 0}] * empty], more, **settings)
    assert drawn[:, [0, 1, 3]].std(axis=0) == pytest.approx([0.1] * 3, rel=0.02)
    assert np.corrcoef(drawn[:, [0, 1, 3]].T)[0, 1:] == pytest.approx(0.9 * np.exp([-0.25, -2.25]), abs=0.02)


@pytest.mark.parametrize(("rules", "words", "left"), [("standard", "nearest", 0.5), ("ramas", "independently", 0)])
def test_impossible_correlations_are_mended_or_dropped_with_a_warning(rules, words, left):
    more = {"correlations": {"A": {"B": 0.9, "C": 0.9}, "B": {"C": -0.9}}}
    drawn = growth_in_a_step(NOISY, [{}] * 3, more, rules=rules, distribution="normal")
    assert np.corrcoef(drawn.T)[0, 1] == pytest.approx(left, abs=0.02)
    made = model([{}] * 3, stages=[{"id": "all", **NOISY}], more=more, rules=rules)
    assert any(words in warning for warning in run("risk", made, until=1, replicates=2)["warnings"])


def test_the_nearest_correlations_are_those_of_highams_example():
    found = nearest_correlations(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    assert found[0] == pytest.approx([1, 0.7607, 0.1573], abs=1e-4)


def test_yearly_matrices_are_drawn_whole_by_their_weights():
    stage = {"survival/all": 0.5, "fecundity/all": 1, "dry/survival/all": 0.25}
    more = {"matrices": [{"name": "dry", "weight": 3}]}
    drawn = growth_in_a_step(stage, [{}, {"x": 0}], more, variation="years", noise_distance=1).round(9)
    assert set(drawn.ravel()) == {1.5, 0.25}
    assert (drawn[:, 0] == 0.25).mean() == pytest.approx(0.75, abs=0.01)
    assert (drawn[:, 0] == drawn[:, 1]).all()


def test_the_capacity_varies_by_its_sd():
    made = model([{"initial": 500, "capacity": 100, "capacity_sd": 10}], stages=STILL, **MEANS)
    drawn = paths(made, 1, 5000)[:, 1]
    assert (drawn.mean(), drawn.std()) == pytest.approx((100, 10), abs=0.5)


# Dispersal and the census.


@pytest.mark.parametrize("rules", ["standard", "ramas"])
def test_dispersal_neither_makes_nor_loses_anybody(rules):
    links = [(i, j, 0.33) for i in range(4) for j in range(4) if i != j]
    made = model([{"initial": 3}] * 4, links, STILL, rules=rules, density="none", dispersal_cv=0.5)
    states = paths(made, 5, 500)
    assert (states.sum(axis=-1) == 12).all() and states.min() == 0 and not (states % 1).any()


@pytest.mark.parametrize(("rules", "moved"), [("standard", 1e6), ("ramas", 0)])
def test_tiny_links_move_nobody_under_ramas_rules(rules, moved):
    made = model([{"initial": 1e12}, {"initial": 0}], [(0, 1, 1e-6)], STILL, rules=rules, density="none")
    assert paths(made, 1)[0, 1, 1] == pytest.approx(moved, rel=0.01)


@pytest.mark.parametrize("timeline", [[], [{"name": "None", "kind": "harvest", "at": 1, "amount": 0}]])
@pytest.mark.parametrize(("rules", "left_out", "lowest"), [("standard", 2, 1), ("ramas", 0, 2), ("ramas", 2, 8)])
def test_the_minimum_counts_the_steps_that_the_rules_say(rules, left_out, lowest, timeline):
    stages, patches = [{"id": "all", "fecundity/all": 2}], [{"initial": 1}, {"initial": 7, "counted": 0}]
    runs = runs_of(model(patches, (), stages, {"timeline": timeline}, rules=rules, risk_from=left_out, **FREE), 4)
    assert (runs.minimum[0], runs.totals[0].tolist()) == (lowest, [1, 2, 4, 8, 16])


def test_a_run_with_only_uncounted_stages_is_low_but_not_extinct():
    runs = runs_of(model([start(5, 0)], stages=[{**LIFE[0], "counted": 0}, LIFE[1]], **FREE), 2)
    assert (runs.low_at[0], runs.extinct_at[0]) == (0, np.inf)


def test_a_patch_below_its_threshold_is_emptied():
    made = model([{"initial": 16, "local_threshold": 4}], stages=[{"id": "all", "survival/all": 0.5}], **FREE)
    assert paths(made, 3).ravel().tolist() == [16, 8, 4, 0]


def test_growth_beyond_counting_is_a_failure():
    with pytest.raises(NumericalError, match="beyond counting"):
        paths(model([{}], stages=[{"id": "all", "fecundity/all": 1000}], density="none"), 9)


# The timeline and catastrophes.


@pytest.mark.parametrize(("early", "after"), [(True, [25, 25]), (False, [25, 50])])
def test_an_event_may_come_before_dispersal(early, after):
    cull = {"name": "Cull", "kind": "harvest", "at": 1, "amount": 0.5, "by": "share", "patches": ["A"]}
    more = {"timeline": [{**cull, "before_dispersal": early}]}
    made = model([{"initial": 100}, {"initial": 0}], [(0, 1, 0.5)], STILL, more, **FREE)
    assert paths(made, 1)[0, 1].tolist() == orbit(made, 1)[1].tolist() == after


def test_ramas_rules_round_what_a_strike_leaves():
    more = {"catastrophes": [{"name": "Cold", "rate": 1, "numbers": 0.37}]}
    assert set(paths(model([{"initial": 10}], (), STILL, more, rules="ramas"), 1, 50)[:, 1, 0]) == {4}
    assert len(set(paths(model([{"initial": 10}], (), STILL, more), 1, 50)[:, 1, 0])) > 3


FULL = [{"id": "all", "fecundity/all": 100}]
SERIES = {"name": "K", "kind": "trend", "value": "patches/capacity", "series": {"A": [10, 20, 30, 40], "B": [7, 8]}}
EVERY_THIRD = {"name": "Fire", "rate": 1, "reach": "local", "recovery": [0, 0, 1], "since": 0}


def test_a_series_restarts_where_a_catastrophe_strikes():
    fire = {**EVERY_THIRD, "patch_since": {"A": 1}, "restarts": {"patches/capacity": {"A": 1, "C": 0.5}}}
    made = model([{}] * 3, (), FULL, {"timeline": [SERIES], "catastrophes": [fire]}, **MEANS)
    wanted = np.transpose([[10, 10, 20, 30, 10, 20], [7, 8, 8, 8, 8, 8], [100, 100, 50, 50, 50, 50]])
    assert paths(made, 6)[0, 1:] == pytest.approx(wanted)
    assert orbit(made, 6)[1:] == pytest.approx(wanted)
    assert to_document(load(to_document(made))) == to_document(made)


def test_each_run_follows_the_orbit_through_its_own_strikes():
    fecundity = {**SERIES, "name": "F", "value": "patches/fecundity_factor", "by": "share", "series": {"A": [1, 2, 3]}}
    fire = {
        "name": "Fire", "rate": 0.4, "reach": "local", "recovery": [0.5, 1], "rates": 0.9, "patch_factors": {"B": 0.8},
        "pair_factors": {"young/adult": 0.5},
        "restarts": {"patches/capacity": {"A": 1, "B": 0.99}, "patches/fecundity_factor": {"A": 1}},
    }  # fmt: skip
    more = {"timeline": [SERIES, fecundity], "catastrophes": [fire]}
    system = system_of(model([{}, {}], [(0, 1, 0.1)], more=more, density="contest", **MEANS))
    first = random_runs(system, 12, 3, 1)[0][0]
    assert len(first.strikes) > 3
    assert first.states == pytest.approx(system.beside(first).states, rel=1e-6)


def test_a_catastrophe_multiplies_single_entries_after_density():
    flood = {"name": "Flood", "rate": 1, "rates": 1, "pair_factors": {"adult/young": 0}}
    made = model([start(10, 10)], more={"catastrophes": [flood]}, density="contest", **MEANS)
    assert paths(made, 1)[0, 1] == pytest.approx([3, 10])


def test_strikes_come_as_often_as_their_recovery_allows():
    fire = {"name": "Fire", "rate": 0.5, "recovery": [0, 0.5, 1], "numbers": 0.5}
    system = system_of(model([{"initial": 1}], (), STILL, {"catastrophes": [fire]}, **FREE))
    often = 1 / (1 + 1 + 0.75 / 0.5)
    assert system.threshold.value == pytest.approx(0.5**often)
    assert -np.log2(Risk(system, 200, 300, 1).complete().final_totals).mean() / 200 == pytest.approx(often, abs=0.005)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"timeline": [{**SERIES, "series": {"A": [1, -2]}}]}, "series, A: value 2 is -2"),
        ({"timeline": [{**SERIES, "series": {"A": []}}]}, "series, A: it is empty"),
        ({"timeline": [{**SERIES, "series": {"Z": [1]}}]}, "series: .*Z"),
        ({"timeline": [{"name": "C", "kind": "harvest", "amount": 1, "before_dispersal": True}]}, "ends at 1"),
        ({"catastrophes": [{**EVERY_THIRD, "numbers": 0.5, "recovery": [2]}]}, "cannot exceed 1"),
        ({"catastrophes": [{**EVERY_THIRD, "restarts": {"settings/mates": {"A": 1}}}]}, "not a value of patches"),
        ({"catastrophes": [{**EVERY_THIRD, "rates": 1, "pair_factors": {"adult/egg": 0}}]}, "pair_factors: .*egg"),
    ],
)
def test_wrong_series_and_catastrophes_are_refused_with_their_place(more, words):
    with pytest.raises(InputError, match=words):
        system_of(model([{}], more=more))


def test_renaming_and_removing_reach_series_and_restarts():
    fire = {**EVERY_THIRD, "rates": 1, "pair_factors": {"young/adult": 0}, "restarts": {"patches/capacity": {"B": 1}}}
    made = model([{}, {}], more={"timeline": [SERIES], "catastrophes": [fire]})
    parts = Rewrite(patch={"A": "North"}.get, class_name=str.upper).parts_of(made)
    assert list(parts["timeline"][0].series) == ["North"]
    assert (parts["catastrophes"][0].pair_factors, parts["catastrophes"][0].restarts) == ({"YOUNG/ADULT": 0}, {})


def test_a_sampler_can_be_sent_to_another_process():
    sampler = system_of(model([{}, {}], more={"timeline": [SERIES]}, density="scramble")).sampler()
    batch = Batch(np.random.SeedSequence(1), 5, np.arange(5.0))
    assert (sampler.run(batch).totals == pickle.loads(pickle.dumps(sampler)).run(batch).totals).all()


def test_the_comparison_gives_the_risk_under_each_set_of_rules():
    options = {"until": 20, "replicates": 1500, "quasi": 0}
    result = STUDIES["rules"].run(model([start(4, 4, capacity=15)]), **options)
    for rules in ("standard", "ramas"):
        alone = run("risk", model([start(4, 4, capacity=15)], rules=rules), **options)
        assert result.data[rules]["extinction_probability"] == alone["extinction_probability"]
    assert result.data["difference"]["interval"][0] > 0 and "sampling error" not in result.headline
    assert result.project.settings["rules"] == "ramas"
    with pytest.raises(InputError, match="life stages"):
        run("rules", project("ceiling", [{}]))


def test_switching_sees_only_the_counted_stages_in_random_runs_as_in_the_orbit():
    stages = [{"id": "young", "survival/young": 1, "counted": 0}, {"id": "adult", "survival/adult": "s"}]
    switches = [{"from": "good", "to": "bad", "rate": "if(n > 50, 1, 0)"}, {"from": "bad", "to": "good", "rate": 0.1}]
    more = {"parameters": {"s": 1}, "environment": {"states": {"good": {}, "bad": {"s": 0.5}}, "switches": switches}}
    made = model([start(80, 10)], stages=stages, more=more, **FREE)
    assert system_of(made).end_of(np.array([80.0, 10.0]), 5) == pytest.approx([80, 10])
    assert runs_of(made, 5, 3).totals == pytest.approx(10)
