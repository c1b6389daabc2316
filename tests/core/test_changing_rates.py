"""Exact birth-death runs with seasons, switching and formulas in n: both methods, against exact answers."""

import math
from itertools import accumulate

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from skerry.core import load
from skerry.core.analysis.master import _Chain
from skerry.core.errors import NumericalError
from skerry.core.families import system_of
from skerry.core.families.birth_death import sampler
from skerry.core.families.birth_death.channels import no_channels
from skerry.core.system.sampler import Batch
from tests.helpers import document

STILL = {"birth": 0, "death": 0, "emigration": 0}
SWITCHES = [("a", "c", 2.0), ("b", "a", 1.5), ("a", "b", 0.7), ("c", "b", 1.0), ("c", "a", 0.4)]


def model(patches, links=(), **more):
    return system_of(load({**document("birth-death", patches, links, **more), "format": 2}))


def weather(**states):
    switches = [{"from": source, "to": target, "rate": rate} for source, target, rate in SWITCHES]
    return {"states": states, "switches": switches}


def runs(system, times, count, keep=0):
    return system.sampler().run(Batch(np.random.SeedSequence(3), count, np.array(times, float), keep=keep))


@pytest.fixture(params=["channels", "lists"])
def method(request, monkeypatch):
    if request.param == "lists":
        monkeypatch.setattr(sampler, "channels_of", lambda rates, span: no_channels(rates.size))
    return request.param


@pytest.mark.parametrize("capacity", [1, 5])
@pytest.mark.parametrize("settings", [{"period": 1}, {}])
def test_a_lifetime_follows_a_season_to_its_edges(capacity, settings):
    """So slow a chain that the rough logarithm misses by many cells of time."""
    patch = {**STILL, "capacity": capacity, "initial": 1, "death": "if(t < 0.3, 0, 2 * t)"}
    deaths = runs(model([patch], settings=settings), [0, 30 if settings else 6], 40_000).extinct_at
    whole, phase = np.divmod(deaths, 1) if settings else (0, deaths)
    assert phase.min() >= 0.3
    assert stats.kstest(0.91 * whole + phase**2 - 0.09, "expon").pvalue > 1e-3


IN_N = {"crowding": "max(0, 1 - n / 4) * n / (n + k)", "emigration": "0.4 + k * n^2 / 4"}
IN_T = {"birth": "3 * k * (1 + sin(2 * pi * t))", "death": "if(t < 0.4, 0.2, 0.8)"}
CASES = {
    "formulas in n": IN_N,
    "seasons": {**IN_T, "emigration": "k * (1 + cos(2 * pi * t))"},
    "both": {**IN_N, **IN_T},
    "numbers": {"birth": "2 * k", "emigration": "k"},
}


def extinction(system, periods, steps=40):
    """After each step, by the master equation with the rates of the step's middle."""
    chain = _Chain(system)
    year = [expm(chain.generator((step + 0.5) / steps)[0].toarray() / steps) for step in range(steps)]
    return 1 - np.sum(list(accumulate(year * periods, lambda p, step: step @ p, initial=chain.start)), axis=1)


@pytest.mark.parametrize("switching", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_runs_match_the_master_equation(case, switching, method):
    plain = {"capacity": 3, "initial": 2, "birth": 1.5, "death": 0.6, "emigration": 0.5}
    system = model(
        [plain, {**plain, "capacity": 4, **CASES[case]}],
        [(0, 1, 0.9), (1, 0, 0.6)],
        parameters={"k": 1},
        settings={"period": 1, "blocked_migrants": "die" if switching else "stay"},
        environment=weather(a={}, b={"k": 0.1}, c={"k": 3}) if switching else None,
    )
    exact, count = extinction(system, 3), 20_000
    found = (runs(system, [0, 1.3, 3], count).extinct_at[:, None] <= np.linspace(0, 3, len(exact))).mean(axis=0)
    assert 0.1 < exact[-1] < 0.9
    assert np.abs(found - exact).max() < 1.95 / math.sqrt(count)  # Kolmogorov's bound at 1 in 1,000
    assert getattr(system, "base", system).sampler().channels(3).rates.any() == (method == "channels")


def test_seasonal_immigration_fills_a_patch_as_it_should(method):
    patch = {**STILL, "capacity": 300, "initial": 0, "immigration": "1 + sin(2 * pi * t)"}
    times = np.linspace(0, 1.5, 7)
    filled = 1 - np.exp(-times - (1 - np.cos(2 * np.pi * times)) / (2 * np.pi))
    totals = runs(model([patch], settings={"period": 1}), times, 1000).totals
    assert (np.abs(totals.mean(axis=0) - 300 * filled) <= 4 * np.sqrt(0.3 * filled * (1 - filled))).all()


def test_a_switch_removes_those_without_room(method):
    patch = {**STILL, "capacity": "room", "initial": 2, "immigration": 30}
    system = model([patch], parameters={"room": 9}, environment=weather(a={}, b={"room": 2}, c={"room": 5}))
    times = np.linspace(0, 40, 401)
    run = runs(system, times, 1, keep=1)
    begins, names = zip(*run.spells, strict=True)
    room = np.array([{"a": 9, "b": 2, "c": 5}[name] for name in names])[np.searchsorted(begins, times, "right") - 1]
    assert (run.totals[0] <= room).all() and (run.totals[0] == room).mean() > 0.8
    assert (run.paths[0, :, 0] == run.totals[0]).all() and run.minimum[0] == 2


def test_switches_drawn_ahead_are_those_drawn_one_by_one(monkeypatch):
    """A catastrophe, even one that never strikes, makes the runs stop at each switch."""
    monkeypatch.setattr("skerry.core.time.stepping.flow_simulation.MOST_FORESEEN", 6)
    release = {"name": "Release", "kind": "release", "at": 7.5, "amount": 1}
    shared = {"parameters": {"k": 1}, "environment": weather(a={}, b={"k": 2}, c={"k": 3}), "timeline": [release]}
    never = {"name": "Never", "rate": 0, "numbers": 0.5}
    ahead, single = (
        runs(model([{"birth": "k"}], catastrophes=each, **shared), [0, 10, 30], 3, keep=1).spells
        for each in ([], [never])
    )
    assert len(ahead) > 30 and [name for _, name in ahead] == [name for _, name in single]
    assert [time for time, _ in ahead] == pytest.approx([time for time, _ in single], rel=1e-12)


def test_a_rate_that_turns_negative_is_reported(method):
    patch = {**STILL, "id": "Pond", "initial": 100, "death": "0.01 * (1 + k * sin(t))"}
    system = model([patch], parameters={"k": 1.1}, environment=weather(a={}, b={"k": 1.2}, c={"k": 1.3}))
    with pytest.raises(NumericalError, match=r"at t = [45]\.\d+, a rate of patch 'Pond' is negative"):
        runs(system, [0, 6], 200)
