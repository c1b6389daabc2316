"""Every family takes seasons, events and catastrophes. The references are pieced together from plain systems."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from skerry.core import InputError, load, run
from skerry.core.analysis.simulate import random_runs
from skerry.core.editing.patches import cut_off
from skerry.core.editing.slots import Slot
from skerry.core.families import system_of
from skerry.core.io.project_writer import to_document
from tests.helpers import sample

TIMES = np.arange(5.0)


def changed(project, **parts):
    return system_of(load(to_document(project) | parts))


def states_of(system):
    orbit = system.path(TIMES, system.initial)
    assert not orbit.failure
    return orbit.states


def random_states(system):
    runs = random_runs(system, 4, 6, 1)[0]
    rows = np.searchsorted(runs[0].times, TIMES - 1e-9)
    states = np.array([each.states[rows] for each in runs])
    assert (states >= 0).all() and (states == states.round()).all()
    return states


def within(system, patch):
    return np.array([name.split("/")[-1] == patch for name in system.names])


def a_rate(plain):
    """The links' rates, or where there are no links a value of the first class."""
    project, family = plain.project, plain.family
    if family.link_field:
        return Slot("link", "rate", tuple(range(len(project.links))))
    return Slot("class", family.classes.fields[0].name, (), plain.layout.classes[0])


def test_seasons_follow_the_plain_system_of_each_moment(model):
    plain = sample(model, size=3)
    slot = a_rate(plain)
    usual = slot.read(plain.project)

    def rule(t, x):
        factor = 0.6 + 0.4 * math.cos(math.tau * t / 3)
        return system_of(slot.write(plain.project, *(factor * value for value in usual))).rule(x)

    if plain.discrete:
        expected = [plain.initial]
        for t in TIMES[:-1]:
            expected.append(rule(t, expected[-1]))
    else:
        expected = solve_ivp(rule, (0, 4), plain.initial, "DOP853", TIMES, rtol=1e-8, atol=1e-10).y.T
    project = slot.write(plain.project, *(f"{value} * (0.6 + 0.4 * cos(2 * pi * t / 3))" for value in usual))
    seasonal = changed(project, settings={**project.settings, "period": 3})
    np.testing.assert_allclose(states_of(seasonal), expected, rtol=1e-5, atol=1e-8)
    assert not np.allclose(states_of(plain), expected, rtol=1e-4)
    assert random_states(seasonal).shape == (6, 5, plain.size)


def test_seasons_that_change_nothing_leave_the_verdict(model):
    plain = sample(model, size=3)
    slot = a_rate(plain)
    project = slot.write(plain.project, *(f"{value} * (1 + 1e-9 * cos(pi * t))" for value in slot.read(plain.project)))
    seasonal = changed(project, settings={**project.settings, "period": 2})
    assert not seasonal.autonomous
    assert run("analyze", seasonal.project)["verdict"] == run("analyze", plain.project)["verdict"]


def test_a_harvest_takes_every_class_of_its_patch_and_the_orbit_goes_on(model):
    plain = sample(model, size=3)
    harvest = {"name": "cull", "kind": "harvest", "at": 2, "patches": ["B"], "by": "share", "amount": 0.5}
    after = plain.end_of(plain.initial, 2) * np.where(within(plain, "B"), 0.5, 1)
    states = states_of(changed(plain.project, timeline=[harvest]))
    np.testing.assert_allclose(states[[2, 4]], [after, plain.end_of(after, 2)], rtol=1e-6, atol=1e-9)
    emptied = random_states(changed(plain.project, timeline=[harvest | {"amount": 1}]))
    assert not emptied[:, 2, within(plain, "B")].any() and emptied[:, 1, within(plain, "B")].any()


def test_a_lost_patch_stays_empty_and_its_migrants_are_lost(model):
    plain = sample(model, size=3)
    lost = changed(plain.project, timeline=[{"name": "road", "kind": "lose", "at": 1, "patches": ["B"]}])
    gone, rest = within(plain, "B"), system_of(cut_off(plain.project, np.array([0, 2])))
    states = states_of(lost)
    assert not states[1:, gone].any() and not random_states(lost)[:, 1:, gone].any()
    expected = rest.end_of(plain.end_of(plain.initial, 1)[~gone], 3)
    np.testing.assert_allclose(states[4, ~gone], expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    "effect",
    [{"numbers": 0.1}, {"numbers": 0.1, "reach": "local"}, {"rates": 0.05, "lasts": 3}],
    ids=["numbers", "local numbers", "rates"],
)
def test_catastrophes_lower_the_numbers(model, effect):
    plain = sample(model, size=3)
    struck = changed(plain.project, catastrophes=[{"name": "storm", "rate": 0.9, **effect}])
    assert plain.total(random_states(struck)[:, -1]).mean() < plain.total(random_states(plain)[:, -1]).mean()


def test_a_local_spell_on_rates_acts_or_is_refused_where_patches_share_them(model):
    plain = sample(model, size=3)
    storm = {"name": "storm", "rate": 0.9, "reach": "local", "rates": 0.05, "lasts": 3}
    if model in ("levins", "incidence", "toy"):
        with pytest.raises(InputError, match="all patches share their rates"):
            changed(plain.project, catastrophes=[storm])
    else:
        struck = changed(plain.project, catastrophes=[storm])
        assert plain.total(random_states(struck)[:, -1]).mean() < plain.total(random_states(plain)[:, -1]).mean()
