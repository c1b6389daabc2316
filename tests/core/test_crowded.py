"""The shortcuts for crowded landscapes, each against the plain dense method."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError
from scipy.spatial.distance import cdist

from skerry.core import run
from skerry.core.analysis.link_priorities import rank_links
from skerry.core.analysis.measures import Measure
from skerry.core.analysis.priorities import rank_patches
from skerry.core.analysis.risk import Risk
from skerry.core.editing.patches import cut_off
from skerry.core.families import system_of
from skerry.core.families.common import landscape_matrix
from skerry.core.families.levins import kernel as levins_kernel
from skerry.core.jobs import Job, running
from skerry.core.numerics import kernels, matrices, removal
from skerry.core.numerics.graphs import reachable, strong_groups
from skerry.core.numerics.integrate import PRECISE, SKETCH
from skerry.core.numerics.perron import Perron
from skerry.core.numerics.recall import Recall
from skerry.core.numerics.tiles import Tiled
from skerry.core.system.capabilities import Divisible
from skerry.core.system.sampler import Batch, Shifts
from tests.helpers import project

LINKS = [(0, 1, 0.0), (1, 0, 0.0), (2, 3, 0.7), (5, 200, 0.2)]


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    """So that a few hundred patches take the paths that thousands do."""
    monkeypatch.setattr(kernels, "NO_CUT_LIMIT", 100)
    monkeypatch.setattr(kernels, "CROWDED", 5)
    monkeypatch.setattr(kernels, "TILE_ROWS", 30)
    monkeypatch.setattr(removal, "BRACKETED_FROM", 100)


def clustered(model, size=320, links=(), spread=9, **more):
    random = np.random.default_rng(3)
    places = random.normal(0, spread, (9, 2))[random.integers(9, size=size)] + random.normal(0, 0.8, (size, 2))
    rows = zip(*places.T.tolist(), random.lognormal(-1.5, 1.4, size).tolist(), strict=True)
    patches = [{"x": x, "y": y, "area": area} for x, y, area in rows]
    return project(model, patches, links, **{"kernel": {"mean_distance": 1.0}, **more})


def plain_kernel(landscape, links=()):
    places = np.column_stack([landscape.patches.x, landscape.patches.y])
    kernel = np.exp(-cdist(places, places)) - np.eye(len(places))
    for source, target, rate in links:
        kernel[target, source] = rate
    return kernel, landscape.patches.column("area").numbers


@pytest.mark.parametrize("links", [(), LINKS])
def test_tiles_do_what_a_dense_matrix_does(links):
    landscape, random = clustered("levins", links=links), np.random.default_rng(0)
    kernel, area = plain_kernel(landscape, links)
    found = system_of(landscape).kernel
    assert isinstance(found.matrix, Tiled)
    assert np.linalg.norm(matrices.dense(found.matrix) - kernel * np.outer(area, area), 2) <= found.cut_error
    left, right, x = random.uniform(0.5, 2, (3, len(area)))
    tiled = pickle.loads(pickle.dumps(matrices.scaled(found.matrix, left, right, -100 * x)))
    dense = left[:, None] * matrices.dense(found.matrix) * right - np.diag(100 * x)
    stack, rows = random.random((3, len(area))), np.flatnonzero(random.random(len(area)) < 0.6)
    for ours, plain in (
        (tiled @ x, dense @ x),
        (tiled.T @ x, dense.T @ x),
        (abs(tiled) @ x, abs(dense) @ x),
        (matrices.apply(tiled, stack), stack @ dense.T),
        (matrices.stored(tiled).toarray(), dense),
        (matrices.dense(matrices.block(tiled, rows)), dense[np.ix_(rows, rows)]),
        (matrices.round_trips(tiled, x), (dense * dense.T) @ x),
        (dense @ matrices.solve(tiled, x), x),
    ):
        np.testing.assert_allclose(ours, plain, rtol=1e-8, atol=0)
    assert tiled.pairs.single @ x == pytest.approx(tiled.pairs @ x, rel=2e-6)


def test_tiles_know_who_reaches_whom():
    matrix = system_of(clustered("levins", links=LINKS, kernel={"shape": "range", "mean_distance": 1.0})).kernel.matrix
    assert isinstance(matrix, Tiled)
    count, labels = connected_components(matrix.toarray() > 0, connection="strong")
    assert count > 9
    assert {tuple(rows) for rows in strong_groups(matrix)} == {tuple(np.flatnonzero(labels == k)) for k in range(count)}
    start = np.arange(len(labels)) == 5
    assert (reachable(matrix, start) == reachable(matrix.toarray(), start)).all()


@pytest.mark.parametrize("links", [(), LINKS])
def test_the_ranking_by_capacity_is_that_of_one_dense_solve_for_each_removal(links):
    model = system_of(clustered("levins", 210, links))
    dense, without = matrices.dense(model.kernel.matrix), removal.without_each(model.perron)
    assert model.threshold.value == pytest.approx(np.linalg.eigvals(dense).real.max(), rel=1e-9)
    for row in np.argsort(without)[[0, 1, 5, 12, 20, 30, 60, 200]]:
        minor = np.delete(np.delete(dense, row, 0), row, 1)
        assert without[row] == pytest.approx(np.linalg.eigvals(minor).real.max(), rel=2e-9)


def test_the_value_without_the_leading_link_is_that_of_a_dense_solve():
    model = system_of(clustered("levins"))
    links, dense = rank_links(model), matrices.dense(model.kernel.matrix)
    vector = model.perron.dominant_vector()
    assert links["contribution"] == pytest.approx(np.sort((dense * np.outer(vector, vector)).ravel())[:-201:-1])
    dense[links["target"][0], links["source"][0]] = 0
    assert links["without"][0] == pytest.approx(np.linalg.eigvals(dense).real.max(), rel=1e-9)


@pytest.mark.parametrize("width", [np.inf, 1e-5, 1e-10])
def test_the_brackets_hold_the_value_without_each_patch(width):
    matrix = system_of(clustered("levins", spread=2)).kernel.matrix
    rows = np.argsort(-(matrix @ np.ones(320)))[:80]
    low, high = removal.bracketed(matrix, rows, width)
    exact = removal._by_secular_equation((matrix, rows, 1))
    assert (low <= exact * (1 + 1e-11)).all() and (exact <= high * (1 + 1e-11)).all()
    assert 0 < (high - low).max() <= width


def test_a_guess_does_not_hide_a_cluster_that_has_taken_the_lead():
    matrix = system_of(clustered("levins")).kernel.matrix
    values, vectors = np.linalg.eigh(matrix.toarray())
    assert Perron(matrix, symmetric=True, guess=np.abs(vectors[:, -2])).value == pytest.approx(values[-1], rel=1e-9)


def test_recall_keeps_its_tolerance_with_few_products():
    kernel, _ = plain_kernel(clustered("levins"))
    asked, rates = [], np.geomspace(0.1, 100, len(kernel))
    recall = Recall(lambda x: asked.append(x) or kernel @ x, len(kernel), 1e-7)
    for t in np.linspace(0, 5, 1000):
        state = 0.1 + np.exp(-rates * t)
        assert np.abs(recall(state) / (kernel @ state) - 1).max() <= 1.01e-7
    assert len(asked) < 50


@pytest.mark.parametrize(("tolerance", "slack"), [(PRECISE, 1e-7), (SKETCH, SKETCH)])
def test_the_orbit_is_that_of_a_plain_solver(tolerance, slack):
    landscape, times = clustered("levins"), np.linspace(0, 4, 9)
    model, area = system_of(landscape), landscape.patches.column("area").numbers
    dense = matrices.dense(model.kernel.matrix)
    plain = solve_ivp(
        lambda t, p: (dense @ p * (1 - p) - 0.2 * p) / area,
        (0, 4),
        model.initial,
        "DOP853",
        times,
        rtol=1e-11,
        atol=1e-12,
    )
    assert model.path(times, model.initial, tolerance=tolerance).states == pytest.approx(plain.y.T, abs=slack)


@pytest.mark.parametrize("form", ["squared", "exponential"])
@pytest.mark.parametrize("rescue", [True, False])
def test_an_incidence_step_has_the_plain_outcome_for_the_same_luck(form, rescue):
    settings = {"colonization_form": form, "rescue": rescue, "y": 1.7, "c": 0.3, "b": 0.8, "regional_noise": 0.4}
    model, random = system_of(clustered("incidence", links=LINKS, settings=settings)), np.random.default_rng(1)
    x = (random.random((300, model.size)) < np.geomspace(1e-3, 1, 300)[:, None]).astype(float)
    sampler = model.sampler()
    assert sampler.sources
    for quick in (sampler, sampler.under({"patches/area": random.choice([0, 0.5, 1, 3], x.shape)})):
        plain = quick.under(quick.factors)
        plain.sources = None
        ours, wanted = (each.step(x, np.random.default_rng(2), 1) for each in (quick, plain))
        assert 0.05 < wanted.mean() < 0.9
        assert (ours == wanted).all()


def test_the_incidence_ranking_has_the_true_leaders_exact_and_marks_the_rest():
    landscape = clustered("incidence", settings={"y": 2})
    model, (kernel, area) = system_of(landscape), plain_kernel(landscape)
    ranking, size = rank_patches(model, Measure("total")), len(area)
    p, kept = np.ones((size, size + 1)), 1 - np.eye(size, size + 1)
    for _ in range(150):
        squares = ((kernel * area) @ (p * kept)) ** 2
        p = squares / (squares + 4 * np.minimum(1, 0.2 / area)[:, None])
    totals = (p * kept).sum(axis=0)
    losses, exact = totals[-1] - totals[:-1], ~ranking.estimated
    assert list(ranking.order[:10]) == list(np.argsort(-losses)[:10])
    assert exact[ranking.order[:10]].all() and exact.sum() <= 30
    assert ranking.loss[exact] == pytest.approx(losses[exact], rel=1e-4)
    assert ranking.loss[~exact] == pytest.approx(losses[~exact], rel=0.5, abs=1e-3)


def islands(pairs, start):
    """Pairs of unequal patches, too far apart to meet: each is a chain of four states."""
    patches = [
        {"x": 100 * pair + side, "y": 0, "area": area, "initial": start if pair else 1}
        for pair in range(pairs)
        for side, area in enumerate((0.3, 2.0))
    ]
    return project("levins", patches, kernel={"shape": "range", "mean_distance": 2}, settings={"extinction": 1.5})


def test_offering_colonists_gives_the_exact_chain():
    landscape = islands(40, 1)
    assert len(landscape.patches) > levins_kernel.OFFER
    empty = run("risk", cut_off(landscape, np.arange(2)), until=2, exact=True)["extinction_probability"]
    risk = Risk(system_of(landscape), 2, 1500, 1).complete()
    # From both occupied; the states are (small, large) = 11, 10, 01.
    rates = np.array([[-5.75, 0.75, 5], [0.3, -5.3, 0], [2, 0, -2.75]])
    both, small, large = expm(2 * rates)[0]
    assert 1 - both - small - large == pytest.approx(empty)
    assert risk.occupancy.reshape(-1, 2).mean(axis=0) == pytest.approx([both + small, both + large], abs=0.007)


def test_offers_that_keep_failing_give_way_to_the_direct_method():
    """The empty pairs would be offered a trillion colonists."""
    landscape = islands(40, 0)
    huge = [1e7 if row > 1 else area for row, area in enumerate(landscape.patches.column("area").numbers)]
    patches = landscape.patches.with_column("area", landscape.patches.column("area").of(huge))
    empty = run("risk", cut_off(landscape, np.arange(2)), until=2, exact=True)["extinction_probability"]
    risk = Risk(system_of(replace(landscape, patches=patches)), 2, 6000, 1).complete()
    assert risk.probability == pytest.approx(empty, abs=0.02)


def test_offers_with_unequal_sources_agree_with_a_plain_chain():
    landscape = clustered("levins", 60, [(0, 1, 0.0), (2, 3, 0.7)], spread=2, settings={"extinction": 0.5})
    kernel, area = plain_kernel(landscape, [(0, 1, 0.0), (2, 3, 0.7)])
    random, runs = np.random.default_rng(5), 1500
    x, now = (random.random((runs, 60)) < 0.5).astype(float), np.zeros(runs)
    while (now < 1).any():
        rates = np.where(x > 0, 0.5 / area, x @ (kernel * area).T).cumsum(axis=1)
        now += random.exponential(1 / rates[:, -1])
        going = np.flatnonzero(now < 1)
        patch = (rates < random.random((runs, 1)) * rates[:, -1:]).sum(axis=1)[going]
        x[going, patch] = 1 - x[going, patch]
    ours = Risk(system_of(landscape), 1, 6000, 1).complete().occupancy
    scores = (ours - x.mean(axis=0)) / np.sqrt(ours * (1 - ours) * (1 / runs + 1 / 6000) + 1e-7)
    assert np.abs(scores).max() < 4 and (scores**2).mean() < 1.7


@pytest.mark.parametrize("model", ["levins", "incidence"])
def test_a_seed_gives_one_result_on_any_number_of_workers(model):
    system, ends = system_of(clustered(model)), []
    for workers in (1, 2):
        with running(Job(workers=workers)):
            ends.append(Risk(system, 3, 250, 7).complete().final_totals)
    assert (ends[0] == ends[1]).all()


SEASONS = {"settings": {"colonization": "1 + 0.5 * sin(2 * pi * t)"}}


@pytest.mark.parametrize(
    ("model", "more", "study", "options"),
    [
        ("levins", {"links": LINKS}, "analyze", {}),
        ("levins", {"settings": {"time": "discrete", "colonization": 1e-3, "extinction": 1e-4}}, "analyze", {}),
        ("levins", {}, "networks", {}),
        ("levins", {}, "site", {"points": 3}),
        ("levins", SEASONS, "simulate", {"until": 1}),
        ("incidence", {"settings": {"colonization_form": "exponential", "rescue": False}}, "analyze", {}),
        ("incidence", {"settings": {"y": 400}}, "analyze", {}),
    ],
)
def test_studies_give_the_same_with_tiles_as_without(monkeypatch, model, more, study, options):
    def numbers(data):
        if isinstance(data, dict | list):
            return [each for part in (data.values() if isinstance(data, dict) else data) for each in numbers(part)]
        return [data] if isinstance(data, float) else []

    tiled = run(study, clustered(model, 310, **more), **options)
    monkeypatch.setattr(kernels, "CROWDED", np.inf)
    monkeypatch.setattr(landscape_matrix, "_IN_USE", {})
    plain = run(study, clustered(model, 310, **more), **options)
    assert tiled.get("verdict") == plain.get("verdict")
    assert numbers(tiled) == pytest.approx(numbers(plain), rel=2e-3 if "verdict" in plain else 1e-5, abs=1e-6)


@pytest.mark.parametrize("y", [1, 3, 8, 30])
def test_a_core_is_claimed_only_where_an_equilibrium_exists(y):
    model = system_of(clustered("incidence", settings={"y": y}))
    assert model._has_a_core() <= model.largest.any()
    assert model.survives_somehow() == model.largest.any() == (y < 30)


@pytest.mark.parametrize(("tolerance", "slack"), [(PRECISE, 1e-11), (SKETCH, 4 * SKETCH)])
def test_a_dying_cluster_beside_a_thriving_one_never_falls_below_zero(tolerance, slack):
    model = system_of(clustered("incidence", spread=30, settings={"colonization_form": "exponential", "y": 0.01}))
    orbit, plain = model.path(np.arange(300.0), model.initial, tolerance=tolerance), [model.initial]
    for _ in range(299):
        plain.append(model.rule(plain[-1]))
    assert plain[-1].min() < 1e-17 and plain[-1].max() > 0.5
    assert not orbit.failure
    assert orbit.states.min() >= 0 and model.largest.min() >= 0
    assert np.abs(orbit.states - plain).max() <= slack


def test_removals_on_a_square_grid_whose_eigenvalues_come_in_pairs():
    grid = [{"x": row % 14, "y": row // 14} for row in range(196)]
    matrix, rows = (
        system_of(project("levins", grid, kernel={"mean_distance": 1.0})).kernel.matrix,
        np.arange(0, 196, 25),
    )
    plain = [np.linalg.eigvalsh(np.delete(np.delete(matrix.toarray(), row, 0), row, 1))[-1] for row in rows]
    assert np.array(removal.bracketed(matrix, rows, 1e-9)) == pytest.approx(np.array([plain, plain]), abs=1e-9)


def test_without_brackets_the_removals_come_from_the_full_spectrum(monkeypatch):
    def stalled(*arguments, **options):
        raise ArpackError(1)

    perron = system_of(clustered("levins", 210)).perron
    wanted = removal.without_each(perron)
    monkeypatch.setattr("scipy.sparse.linalg.eigsh", stalled)
    assert removal.without_each(perron) == pytest.approx(wanted, rel=2e-9)


def test_a_part_of_a_landscape_has_the_answers_of_one_built_afresh():
    whole = system_of(clustered("incidence", settings={"colonization_form": "exponential", "y": 0.5}))
    for row in (whole.perron.contributions.argmax(), whole.perron.contributions.argmin()):
        kept = np.delete(np.arange(whole.size), row)
        rest = cut_off(whole.project, kept)
        part, afresh = Divisible.required(whole).part(rest, kept), system_of(rest)
        assert part.threshold.value == pytest.approx(afresh.threshold.value, rel=1e-8)
        np.testing.assert_allclose(part.largest, afresh.largest, atol=1e-6)


def test_rough_pairs_are_fewer_and_give_nearly_the_same_sums():
    pairs = system_of(clustered("incidence")).kernel.matrix.pairs
    assert pairs.rough.held < pairs.held
    np.testing.assert_allclose(pairs.rough @ np.ones(pairs.size), pairs @ np.ones(pairs.size), rtol=2e-3)


def test_runs_with_their_own_exponents_follow_a_model_built_with_those():
    settings, batch = {"b": 0.5, "e": 0.1}, Batch(np.random.SeedSequence(1), 8, np.arange(4.0))
    shifts = Shifts({"e": np.full((8, 1), 2.0)}, {"b": np.full((8, 1), 0.4)})
    shifted = system_of(clustered("incidence", settings=settings)).sampler().shifted(shifts)
    built = system_of(clustered("incidence", settings={"b": 0.9, "e": 0.2})).sampler()
    assert shifted.sources
    np.testing.assert_array_equal(shifted.run(batch).totals, built.run(batch).totals)
