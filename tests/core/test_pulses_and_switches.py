"""Every solver meets a narrow pulse, and a population slides along a switch."""

import math

import numpy as np
import pytest

from skerry.core.analysis.master import exact_risk
from skerry.core.analysis.simulate import random_runs, spread, trajectory
from skerry.core.numerics.integrate import FOR_THE_EYE
from tests.helpers import system

YEAR = {"settings": {"period": 1}}
HARVESTED = {"capacity": 1000, "birth": 0.1, "death": 0, "crowding": "1", "initial": 150}


def bell(width, at=0.37):
    """A pulse whose integral is 1."""
    return f"exp(-((t - {at}) / {width})^2) / ({width} * sqrt(pi))"


def box(width, at=0.37):
    return f"if((t >= {at}) * (t < {at} + {width}), 1 / {width}, 0)"


def tent(width, at=0.37):
    return f"max(0, 1 - abs(t - {at}) / {width}) / {width}"


@pytest.mark.parametrize("shape", [bell, box, tent])
@pytest.mark.parametrize("width", [1e-2, 1e-6])
@pytest.mark.parametrize("field", ["birth", "death", "emigration", "crowding"])
def test_floquet_exponent_of_a_pulse(shape, width, field):
    patch = {"birth": 1, "death": 0.5, "emigration": 0, field: shape(width)}
    if field == "crowding":
        patch[field] += " * (1 - n / 100)"
    expected = {"birth": 0.5, "death": 0, "emigration": -0.5, "crowding": 0.5}[field]
    assert system("birth-death", [patch], **YEAR).threshold.value == pytest.approx(expected, abs=1e-6)


def test_a_small_pulse_is_found_beside_a_large_one_and_many_patches_have_their_own():
    patches = [
        {"birth": f"{bell(1e-7, 0.2)} + 0.01 * {bell(1e-3, 0.3 + row / 20)}", "emigration": 0} for row in range(9)
    ]
    assert system("birth-death", patches, **YEAR).threshold.value == pytest.approx(0.81, abs=1e-6)


def test_a_pulse_in_a_link():
    patches = [{"birth": 0, "death": 0, "emigration": 1e-3, "capacity": 1e12, "initial": x} for x in (1e8, 0)]
    model = system("birth-death", patches, [(0, 1, "if(abs(t - 0.4) < 1e-4, 1, 0)")], **YEAR)
    assert trajectory(model, 1).states[-1, 1] == pytest.approx(1e8 * 1e-3 * 2e-4 * math.exp(-1e-3), rel=1e-6)


@pytest.mark.parametrize("shape", [bell, box])
@pytest.mark.parametrize(("more", "at", "until"), [(YEAR, 0.37, 1), ({}, 333.3, 400)])
def test_every_method_meets_a_pulse_of_deaths(shape, more, at, until):
    patch = {"capacity": 3, "initial": 3, "birth": 0, "death": shape(1e-6, at), "emigration": 0}
    model, alive = system("birth-death", [patch], **more), math.exp(-1)
    assert trajectory(model, until).states[-1, 0] == pytest.approx(3 * alive, rel=1e-5)
    assert spread(model, until).covariance[-1, 0, 0] == pytest.approx(3 * alive * (1 - alive), rel=1e-5)
    assert exact_risk(model, until).extinction[-1] == pytest.approx((1 - alive) ** 3, rel=1e-5)
    ends = [run.states[-1, 0] for run in random_runs(model, until, 2000, 0)[0]]
    assert np.mean(ends) == pytest.approx(3 * alive, abs=0.07)


def test_a_pulse_raises_the_bounds_of_simulation_only_while_it_lasts():
    lists = system("birth-death", [{"birth": bell(1e-7)}], **YEAR).base.sampler().lists(1.0)
    assert 1.3 <= lists.bound[:, 0] @ np.diff(lists.edges) < 1.5


@pytest.mark.parametrize("shape", [bell, box])
def test_lyapunov_exponent_of_a_pulse(shape):
    switches = [{"from": "a", "to": "b", "rate": 1}, {"from": "b", "to": "a", "rate": 2}]
    environment = {"states": {"a": {}, "b": {}}, "switches": switches}
    model = system("birth-death", [{"birth": shape(1e-5), "death": 0.4}], environment=environment, **YEAR)
    assert model.threshold.value == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("initial", [20, 100, 150])
@pytest.mark.parametrize(
    "harvest", ["if(n < 100, 0, 0.5)", "0.5 * (n > 100)", "if((n / 100 - 1 >= 0) * (n < 2000), 0.5, 0)"]
)
def test_a_threshold_harvest_holds_the_population_at_its_level(harvest, initial):
    model = system("birth-death", [{**HARVESTED, "emigration": harvest, "initial": initial}])
    run = trajectory(model, 50, tolerance=FOR_THE_EYE)
    free = initial * np.exp((0.1 if initial < 100 else -0.4) * run.times)
    expected = np.minimum(free, 100) if initial < 100 else np.maximum(free, 100)
    assert run.states[:, 0] == pytest.approx(expected, rel=3e-6)
    assert model.largest == pytest.approx([100], rel=2e-6)


def test_patches_slide_at_their_own_levels():
    levels = np.linspace(50, 400, 12)
    patches = [{**HARVESTED, "emigration": f"if(n < {level}, 0.01, if(n < 600, 0.5, 2))"} for level in levels]
    patches[0]["initial"] = 900
    model = system("birth-death", patches, [(row, (row + 1) % 12, 0.1) for row in range(12)])
    assert trajectory(model, 100).states[-1] == pytest.approx(levels, rel=2e-6)
    assert model.switch_levels()[0] == pytest.approx(levels, rel=1e-6)
    assert model.largest == pytest.approx(levels, rel=2e-6)


def test_seasons_take_a_population_onto_a_switch_and_off_it():
    patch = {**HARVESTED, "birth": "1 + sin(2 * pi * t)", "death": 0.8, "emigration": "if(n < 100, 0, 5)"}
    run = trajectory(system("birth-death", [{**patch, "initial": 100}], **YEAR), 10)
    # Held below a ceiling, the logarithm is its free course less the most by which that has passed the ceiling.
    fine = np.linspace(0, 10, 800_001)
    free = 0.2 * fine + (1 - np.cos(2 * np.pi * fine)) / (2 * np.pi)
    assert run.states[:, 0] == pytest.approx(100 * np.exp(free - np.maximum.accumulate(free))[::1000], rel=5e-6)
