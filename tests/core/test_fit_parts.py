"""The pieces of the fit, each against a plain computation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import logsumexp

from benchmarks.coverage import FULL, HANSKI, Design, surveyed
from skerry.core.analysis.fitting import checks, reach
from skerry.core.analysis.fitting.fit import Wishes, solve
from skerry.core.analysis.fitting.model import Setup
from skerry.core.analysis.fitting.records import Records, records_of
from skerry.core.families import system_of
from skerry.core.numerics import matrices
from tests.helpers import system

PATCHES = [{"area": 0.5}, {"area": 2.0}, {"area": 1.3}]


def best(landscape, **wishes):
    return solve(Setup(system_of(landscape)), records_of(landscape, []), Wishes(**wishes))[0]


@pytest.mark.parametrize("form", ["squared", "exponential"])
def test_the_area_of_the_target_scales_connectivity(form):
    settings = {"colonization_form": form, "b": 0.5, "c": 0.7, "y": 0.8}
    model, state = system("incidence", PATCHES, kernel={}, settings=settings), np.array([0.2, 0.9, 0.5])
    s = (0.5 * 1.5) ** 0.7 * (0.9 * np.exp(-1) * (2 * 1.5) ** 0.5 + 0.5 * np.exp(-2) * (1.3 * 1.5) ** 0.5)
    expected = s**2 / (s**2 + 0.64) if form == "squared" else 1 - np.exp(-0.8 * s)
    assert model.chances(state, 1.5)[0][0] == pytest.approx(expected)
    slopes = [(model.rule(state + step) - model.rule(state - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    assert model.jacobian(state) == pytest.approx(np.transpose(slopes), abs=1e-7)


def test_levins_chances_follow_from_the_rates_that_it_simulates():
    settings = {"extinction_exponent": 0.6, "emigration_exponent": 0.4, "immigration_exponent": 0.3}
    model = system("levins", PATCHES, kernel={}, settings=settings)
    every = {field.name: model.values.setting(field.name) for field in model.family.settings}
    turnover = model.family.turnover(model.values.patch("area"), every)
    connectivity = np.exp([-1.0, -2.0]) @ turnover.emigrants[1:]
    arrival, loss = model.turnover(np.array([0.0, 1, 1]))[0][0], model.turnover(np.ones(3))[1][0]
    exact = expm(1.7 * np.array([[-arrival, arrival], [loss, -loss]]))
    assert [each[0] for each in turnover.chances(connectivity, span=1.7)] == pytest.approx([exact[0, 1], exact[1, 0]])


@pytest.mark.parametrize("limits", [{}, {"LARGE": 0}, {"DENSE": 0}])
def test_the_fit_uses_the_kernel_of_the_model(limits, monkeypatch):
    for name, limit in limits.items():
        monkeypatch.setattr(reach, name, limit)
    model = system("incidence", PATCHES, [(0, 2, 0.9)], kernel={"shape": "gaussian", "mean_distance": 1.5})
    assert matrices.dense(reach.Reach(model).matrix(1.5)) == pytest.approx(model.kernel.matrix.T, rel=1e-6)


def test_the_way_for_large_landscapes_gives_the_same_fit(monkeypatch):
    landscape = surveyed(Design(HANSKI, (0, 1, 2), missing=0.1), 0)
    plain = best(landscape, distance=True)
    monkeypatch.setattr(reach, "LARGE", 0)
    assert best(landscape, distance=True).deviance == pytest.approx(plain.deviance, abs=0.05)


def test_laplace_agrees_with_quadrature_over_the_years():
    found = best(surveyed(Design(FULL, (0, 1, 2, 3), missing=0), 0), noise=True)
    model, normal = found.model, np.linspace(-6, 6, 121)
    years = np.tile(found.noise * normal - found.noise**2 / 2, (3, 1)).T
    chances = model.predict(np.tile(found.point, (121, 1)), years).chances
    by_year = np.log(np.where(model.occupied, chances, 1 - chances) + 1e-300)[:, 1:].sum(axis=2)
    weights = np.exp(-(normal**2) / 2)[:, None]
    assert found.deviance == pytest.approx(-2 * logsumexp(by_year, 0, weights / weights.sum()).sum(), abs=0.2)


def test_forecast_scores_by_hand():
    presence = np.array([[1, 1, 1, 1, 0, 0, 0], [1, 1, 1, 0, 1, 0, np.nan], [1, 0, np.nan, 0, 1, 1, 1]])
    chances = np.tile([0.9, 0.4, 0.5, 0.2, 0.4, 0.3, 0.5], (3, 1))
    found = checks.forecast(chances, Records(list("abc"), np.arange(3.0), presence, True), 2)
    assert found.brier == pytest.approx((0.01 + 0.16 + 0.04 + 0.36 + 0.49) / 5)
    assert found.auc == pytest.approx(4.5 / 6)
    assert found.baseline == pytest.approx([0.75, 0.75, 0.5, 0.75, 0.5])


def test_the_baseline_steps_through_gaps():
    step = np.array([[0.9, 0.1], [0.2, 0.8]])
    three = np.linalg.matrix_power(step, 3)
    before = np.repeat([0.0, 1.0], 1000)
    after = np.concatenate([np.arange(1000) < round(1000 * chance) for chance in three[:, 1]])
    records = Records(list("abc"), np.array([0.0, 3, 6]), np.array([before, after, before]), True)
    found = checks.forecast(np.zeros((3, 2000)), replace(records, times=np.array([0.0, 3, 4])), 2)
    assert np.unique(found.baseline) == pytest.approx(step[:, 1], abs=1e-3)
