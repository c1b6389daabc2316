"""The risk that leads the answer, what it starts from, and the networks of a landscape."""

import numpy as np
import pytest
from scipy import stats

from skerry.core import InputError, run
from skerry.core.analysis.measures import Measure
from skerry.core.analysis.priorities import estimated_losses, rank_patches
from skerry.core.analysis.risk import Risk
from skerry.core.editing.origins import record
from skerry.core.editing.patches import cut_off
from skerry.core.editing.slots import Slot
from skerry.core.families import system_of
from skerry.core.studies.answer import disagreement, headline, outlooks, tone
from skerry.core.studies.verdict import assess
from skerry.core.system.sampler import Batch
from tests.helpers import project, system


def exact_risk(survival, recruits, capacity, start, steps):
    """From the transition matrix of one patch."""
    counts, rows = np.arange(capacity + 1), []
    for n in counts:
        below = np.convolve(stats.binom.pmf(counts, n, survival), stats.poisson.pmf(counts, recruits * n))[:capacity]
        rows.append([*below, 1 - below.sum()])
    return np.linalg.matrix_power(np.array(rows), steps)[start, 0]


@pytest.mark.parametrize("survival", [None, 0.0, 0.6, 0.95])
def test_the_risk_with_survivors_is_that_of_the_exact_chain(survival):
    patch = {"capacity": 12, "growth": 1.01, "initial": 5, "survival": survival}
    found = run("risk", project("ceiling", [patch]), until=30, replicates=20_000)
    exact = exact_risk(survival or 0, 1.01 - (survival or 0), 12, 5, 30)
    assert found["extinction_probability"] == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 20_000))
    assert any("Survival is not set" in warning for warning in found["warnings"]) == (survival is None)


def test_survivors_disperse_multinomially():
    patches = [{"growth": "1.2 * n", "survival": 0.9, "stay": 0.5, "initial": 100}] + [{"initial": 0}] * 2
    sampler = system("dispersal-map", patches, [(0, 1, 0.3), (0, 2, "min(0.2, 0.001 * n)")]).sampler()
    ends = sampler.run(Batch(np.random.SeedSequence(1), 40_000, np.array([0.0, 1]), keep=40_000)).paths[:, 1]
    shares = np.array([0.5, 0.3, 0.1])
    covariance = 100 * (np.diag(0.9 * shares) - np.outer(0.9 * shares, 0.9 * shares)) + np.diag(30 * shares)
    assert ends.mean(axis=0) == pytest.approx(120 * shares, rel=0.01)
    assert np.cov(ends.T) == pytest.approx(covariance, abs=1)


def test_noise_leaves_the_mean_growth_alone():
    noisy = project(
        "ceiling", [{"capacity": 1e6, "growth": 1.1, "survival": 0.9, "initial": 100}], settings={"noise": 0.5}
    )
    assert run("risk", noisy, until=1, replicates=40_000)["final_total"]["mean"] == pytest.approx(110, rel=0.01)


@pytest.mark.parametrize("model", ["levins", "incidence"])
def test_runs_start_from_the_last_survey(model):
    records = [{"2009": 3, "1989": 0}, {"2009": 0, "1989": 1}, {"2009": None, "1989": 1}]
    surveyed = system(model, [*({"surveys": seen} for seen in records), {"initial": 0.25}], kernel={})
    assert surveyed.initial.tolist() == [1, 0, 0.5, 0.25]
    assert "the last survey, '2009'" in surveyed.sampler().notes[0]


def test_without_a_survey_the_chance_of_an_empty_start_is_stated():
    found = run("risk", project("levins", [{}] * 3, kernel={}), replicates=10)
    assert any(note.startswith("12.5% of runs start with every patch empty") for note in found["notes"])


def answer(model):
    *_, found = assess(model)
    *_, outlook = outlooks(model)
    colour = tone(outlook, found.verdict.outcome, doubted=False)
    return headline(outlook, "year"), disagreement(model, found, outlook), colour


@pytest.mark.parametrize(
    ("patches", "risk", "why", "colour"),
    [
        ([{"capacity": 5, "growth": 1.2, "initial": 5}], "", "too few", "grave"),
        ([{"capacity": 500, "growth": 1.2, "initial": 2}], "", "a start of 2 individuals", "grave"),
        ([{"capacity": 500, "growth": 1.2, "initial": 500}], "Under 0.19%", "", "safe"),
        ([{"capacity": 9000, "growth": 0.99, "initial": 9000}], "Under", "mostly after the horizon", "worrying"),
        ([{"growth": 0.5}, {"growth": 2, "initial": 0}], "Over 99.8%", "cannot reach", "grave"),
        ([{"growth": 0.5}], "Over", "", "grave"),
    ],
)
def test_one_sentence_says_why_risk_and_verdict_differ(patches, risk, why, colour):
    title, sentence, shown = answer(system("ceiling", patches))
    assert title.startswith(risk)
    assert title.endswith("risk of extinction in 50 years")
    assert (why in sentence, bool(sentence), shown) == (True, bool(why), colour)


def test_a_risk_can_carry_the_uncertainty_of_a_fit():
    """One patch dies with chance e, whose logarithm is normal: the risk in one step is the lognormal's mean."""
    covariance = {"places": ["settings/e"], "logged": [True], "matrix": [[0.64]]}
    lone = project("incidence", [{"area": 1}], kernel={}, covariance=covariance)
    fitted = system_of(record(lone, Slot("setting", "e"), 0.1, "fitted"))
    risk = Risk(fitted, 1, 10_000, 1, uncertain=True).complete()
    _, low, high = risk.curve()
    assert low[-1] < 0.1 * np.exp(0.32) < high[-1]
    assert low[-1] > 0.12
    assert risk.independent_runs(np.isfinite(risk.extinction_times)) == 10_000


def test_each_network_has_its_own_capacity_and_verdict():
    places = [(0, 3), (1, 3), (20, 0.5), (21, 0.5), (50, 9)]
    patches = [{"x": x, "area": area} for x, area in places]
    found = run("networks", project("levins", patches, kernel={"mean_distance": 1}))["networks"]
    assert [(each["patches"], each["verdict"]) for each in found] == [
        (["A", "B"], "persists"), (["C", "D"], "extinct"), (["E"], "extinct"),
    ]  # fmt: skip
    assert [each["threshold"]["value"] for each in found] == pytest.approx([9 / np.e, 0.25 / np.e, 0])


def test_emigrants_to_another_network_are_lost_to_this_one():
    patches = [{"growth": "ricker(n, 2, 0.01)"}] * 4
    links = [(0, 1, 0.5), (1, 0, 0.5), (2, 3, 0.5), (3, 2, 0.5), (2, 0, 0.01), (3, 0, 0.01)]
    found = run("networks", project("dispersal-map", patches, links))["networks"]
    assert [each["threshold"]["value"] for each in found] == pytest.approx([2, 1.98])


def test_ranking_by_the_total_sees_beyond_the_best_cluster():
    patches = [{"x": x, "area": area} for x, area in [(0, 30), (1, 30), (2, 30), (90, 2), (91, 2)]]
    landscape = project("levins", patches, kernel={"mean_distance": 1})
    assert next(iter(run("rank", landscape)["patches"])) == "B"
    by_total = run("rank", landscape, by="total")["patches"]
    assert list(by_total)[:2] == ["D", "E"]
    assert by_total["D"]["loss"] == pytest.approx(2 * (1 - 0.2 * np.e / 4))


def test_estimated_losses_are_close_to_exact_ones():
    generator = np.random.default_rng(3)
    patches = [{"x": 8 * x, "y": 8 * y, "area": 0.2 + a} for x, y, a in generator.random((60, 3)).tolist()]
    landscape = system("levins", patches, kernel={"mean_distance": 1})
    assert estimated_losses(landscape) == pytest.approx(rank_patches(landscape, Measure("total")).loss, rel=0.1)


def test_removal_is_refused_where_the_share_that_stays_would_have_to_follow_a_trend():
    trend = {"name": "Roads", "kind": "trend", "value": "links/rate", "until": 10, "amount": 0.4}
    with pytest.raises(InputError, match="'Roads' changes the links' shares"):
        cut_off(project("dispersal-map", [{}, {}], [(0, 1, 0.1)], timeline=[trend]), np.array([0]))


def test_every_study_counts_a_run_as_lost_at_the_level_that_the_answer_uses():
    falling = project(
        "ceiling", [{"capacity": 9000, "growth": "g", "initial": 9000}], parameters={"g": 0.97}, too_few=5000,
        scenarios={"steady": {"parameters": {"g": 1.1}, "too_few": None}},
    )  # fmt: skip
    assert answer(system_of(falling))[0].startswith("Over 99.8% risk of falling to 5000 or fewer")
    compared = run("compare", falling, replicates=20)["scenarios"]
    assert [each["risk"] for each in compared.values()] == [1, 0]
    assert run("sweep", falling, vary=("g", 0.97, 1.1), show="risk", points=2, replicates=20)["results"] == [1, 0]


def test_an_equilibrium_that_every_population_misses_is_no_long_run_total():
    """The peak overshoots so far that the next step falls below the Allee threshold."""
    crashing = project("dispersal-map", [{"growth": "allee(n, r, 100, 20)"}], parameters={"r": 4})
    assert run("analyze", crashing)["verdict"] == "extinct"
    totals = run("sweep", crashing, vary=("r", 0.3, 4), show="total", points=2)["results"]
    assert totals == pytest.approx([100, 0])
