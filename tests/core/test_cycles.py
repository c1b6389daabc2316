"""Hopf points and cycles in continuous time, on a model that a user can enter, against its equations written out."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

from skerry.core import run
from skerry.core.analysis.long_run import long_run
from skerry.core.families import system_of
from skerry.core.io.gallery import example


def change(state, leaving):
    ground, roost = state
    out = 0.5 * ground * (1 - roost / 400)
    back = leaving * np.exp(-roost / 20) * roost * (1 - ground / 1000)
    return np.array([0.3 * ground * (1 - ground / 1000) - 0.2 * ground - out + back, out - back - 0.2 * roost])


def test_the_hopf_point_is_where_the_trace_vanishes():
    def slopes(state, leaving):  # by the complex step, which is exact to rounding
        return np.array([change(state + 1e-20j * step, leaving).imag / 1e-20 for step in np.eye(2)])

    *state, leaving = fsolve(lambda z: [*change(z[:2], z[2]), np.trace(slopes(z[:2], z[2]))], [70, 28, 7], xtol=1e-12)
    assert np.linalg.det(slopes(np.array(state), leaving)) > 0
    (hopf,) = run("sweep", example("roost"), vary=("leaving", 3, np.ceil(leaving) + 1))["special_points"]
    assert (hopf["kind"], hopf["value"]) == ("Hopf", pytest.approx(leaving, rel=1e-6))
    assert list(hopf["state"].values()) == pytest.approx(state, rel=1e-5)


def test_a_cycle_is_named_with_its_period_and_a_damped_one_is_not():
    orbit = solve_ivp(
        lambda t, x: change(x, 10), (0, 600), [100, 20], "LSODA", events=lambda t, x: x[1] - 30, rtol=1e-9, atol=1e-9
    )
    crossings = orbit.t_events[0]
    found = long_run(system_of(example("roost")))
    assert (found.kind, found.period) == ("cycle", pytest.approx(crossings[-1] - crossings[-3], rel=2e-3))
    assert long_run(system_of(example("roost").with_parameters({"leaving": 5}))).kind == "point"
