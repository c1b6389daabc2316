"""What every family must do."""

import shutil
import subprocess

import numpy as np
import pytest

from skerry.core import run
from skerry.core.analysis.simulate import random_runs, trajectory
from skerry.core.analysis.verdict import judge
from skerry.core.editing.links import add_links
from skerry.core.editing.models import new_project, switch_model
from skerry.core.editing.patches import add_patches
from skerry.core.families import FAMILIES, system_of
from skerry.core.io.exporting.xppaut import ode_text
from skerry.core.io.gallery import example
from skerry.core.io.project_reader import from_text
from skerry.core.io.project_writer import to_document, to_text
from skerry.core.numerics.matrices import dense
from tests.helpers import sample

SPELLED = [name for name in FAMILIES if name != "stages"]
needs_xppaut = pytest.mark.skipif(not shutil.which("xppaut"), reason="xppaut is not installed")


@pytest.mark.parametrize("size", [1, 4, 110])
def test_jacobian_matches_finite_differences(model, size):
    system = sample(model, size=size)
    x = np.random.default_rng(1).uniform(0.1, 0.4, system.size) * np.minimum(system.extent, 50)
    steps = 1e-6 * np.eye(system.size)
    differences = (system.rule(x + steps) - system.rule(x - steps)).T / 2e-6
    np.testing.assert_allclose(dense(system.jacobian(x)), differences, atol=1e-6)


def test_a_large_system_finds_true_equilibria(model):
    system = sample(model, size=110)
    assert len(system.equilibria.points) >= 2
    for point in system.equilibria.points:
        assert np.abs(system.residual(point.state)).max() < 1e-7
    np.testing.assert_allclose(
        system.total(system.end_of(system.initial, 3000)),
        max(system.total(p.state) for p in system.equilibria.points if p.stability == "stable"),
        rtol=1e-4,
    )


@pytest.mark.parametrize("seed", range(3))
def test_states_stay_in_range(model, seed):
    system = sample(model, seed)
    for orbit in [trajectory(system, 40), *random_runs(system, 20, 3, seed)[0]]:
        assert not orbit.failure
        assert ((orbit.states >= 0) & (orbit.states <= system.upper)).all()


def test_relabelling_patches_changes_nothing(model):
    first = sample(model, 5)
    second = system_of(first.project.keeping([2, 0, 3, 1]))
    order = [second.names.index(name) for name in first.names]
    assert judge(second).outcome == judge(first).outcome
    assert second.threshold.value == pytest.approx(first.threshold.value)
    assert second.largest[order] == pytest.approx(first.largest)
    assert trajectory(second, 10).states[-1, order] == pytest.approx(trajectory(first, 10).states[-1], rel=1e-6)


def test_save_and_load_round_trip(model):
    project = sample(model).project
    again = from_text(to_text(project))
    assert to_text(again) == to_text(project)
    assert run("analyze", again) == run("analyze", project)


def test_an_empty_landscape_and_a_single_patch_work(model):
    empty = new_project(model)
    assert run("analyze", empty)["verdict"] == "extinct"
    assert set(run("simulate", empty, until=3)["final"]) == set(system_of(empty).names)
    single = add_patches(empty, np.zeros((1, 2)))
    assert run("analyze", single)["equilibria"][0]["state"] == dict.fromkeys(system_of(single).names, 0)
    assert list(run("rank", single)["patches"]) == ["A"]
    assert 0 <= run("risk", single, until=5, replicates=20)["extinction_probability"] <= 1


@pytest.mark.parametrize("other", FAMILIES)
def test_changing_family_and_back_restores_the_values(model, other):
    project = sample(model).project
    switched = from_text(to_text(switch_model(project, other)))
    assert switched.patches.ids == project.patches.ids
    before, after = to_document(project), to_document(switch_model(switched, model))
    for entry in [after, *after["patches"], *after.get("links", [])]:
        entry.pop("other_models", None)
    assert all(place.startswith(other) for place in after.pop("origins", ()))
    assert after == before


@pytest.mark.parametrize("seed", range(12))
def test_verdicts_and_stability_agree_with_simulation(model, seed):
    system = sample(model, seed, 3)
    verdict = judge(system)
    margin = abs(verdict.threshold.value - verdict.threshold.critical)
    span = round(min(40 / margin, 3000))
    if verdict.outcome == "persists":
        assert system.end_of(1e-5 * system.extent, span).sum() > 1e-3
    else:
        full = system.possible(np.minimum(system.extent, 100))
        assert (system.end_of(full, span).sum() < 1e-3) == (verdict.outcome == "extinct")
    for point in system.equilibria.points:
        if point.stability == "stable" and point.state.any():
            assert system.end_of(0.999 * point.state, 3000) == pytest.approx(point.state, rel=2e-4, abs=1e-6)


def test_links_drawn_under_another_family_never_block_the_way_back():
    elsewhere = add_patches(switch_model(example("fruit-fly"), "ceiling"), np.ones((1, 2)))
    back = switch_model(add_links(elsewhere, [0], [2]), "dispersal-map")
    assert system_of(back).project.links.column()[2] == 0


def in_xppaut(system, until, folder):
    (folder / "model.ode").write_text(ode_text(system, until))
    subprocess.run(["xppaut", "model.ode", "-silent"], cwd=folder, check=True, capture_output=True, timeout=60)
    return np.loadtxt(folder / "output.dat")[-1]


@needs_xppaut
@pytest.mark.parametrize("name", [*SPELLED, "oryx-life-history", "source-sink", "breeding-seasons", "meadows"])
def test_the_exported_ode_file_follows_our_trajectory(name, tmp_path):
    system = sample(name) if name in FAMILIES else system_of(example(name))
    assert in_xppaut(system, 12, tmp_path) == pytest.approx([12, *trajectory(system, 12).states[-1]], rel=1e-5)
