"""Links of the ceiling model that take their migrants from the source."""

from dataclasses import replace

import numpy as np
import pytest

from skerry.core import load, run
from skerry.core.analysis.risk import Risk
from skerry.core.editing.models import new_sketch, switch_model
from skerry.core.editing.patches import cut_off
from skerry.core.errors import InputError
from skerry.core.families import system_of
from skerry.core.io.gallery import example
from skerry.core.io.project_writer import to_document
from skerry.core.numerics.matrices import dense
from tests.helpers import project

RING = [(source, target, 0.1) for source in range(3) for target in range(3) if source != target]
UNEQUAL = [(0, 1, 0.3), (1, 0, 0.1), (1, 2, 0.2), (2, 0, 0.05)]
GROWTH = np.array([1.2, 0.7, 0.9])
SHARES = np.array([[0.7, 0.1, 0.05], [0.3, 0.7, 0], [0, 0.2, 0.95]])


def linked(growths, links, kind="move", **settings):
    patches = [{"growth": float(growth), "capacity": 1e6, "initial": 200, "survival": 0.5} for growth in growths]
    return project("ceiling", patches, links, format=3, settings={"links": kind, **settings})


@pytest.mark.parametrize(("kind", "growth_factor", "says"), [("move", 0.95, "Links move"), ("add", 1.15, "Links add")])
def test_shrinking_patches_grow_only_if_their_links_create_individuals(kind, growth_factor, says):
    found = run("analyze", linked([0.95] * 3, RING, kind))
    assert found["threshold"]["value"] == pytest.approx(growth_factor)
    assert any(note.startswith(says) for note in found["notes"])


def test_a_patch_grows_and_then_shares_out():
    np.testing.assert_allclose(dense(system_of(linked(GROWTH, UNEQUAL)).matrix), SHARES * GROWTH)


def test_the_mean_of_the_runs_follows_the_matrix():
    risk = Risk(system_of(linked(GROWTH, UNEQUAL)), 5, 2000, 1).complete()
    expected = (np.linalg.matrix_power(SHARES * GROWTH, 5) @ np.full(3, 200)).sum()
    assert abs(risk.mean[-1] - expected) < 4 * risk.final_totals.std() / np.sqrt(2000)


def test_no_run_gains_anybody_from_moving():
    patches = [{"growth": 1, "survival": 1, "capacity": 1000, "initial": 7}] * 3
    immortal = project("ceiling", patches, RING, format=3, settings={"links": "move"})
    assert (Risk(system_of(immortal), 20, 50, 1).complete().totals == 21).all()


def test_migrants_to_a_lost_patch_still_leave():
    rest = system_of(cut_off(linked(GROWTH, UNEQUAL), np.array([0, 2])))
    np.testing.assert_allclose(dense(rest.matrix), (SHARES * GROWTH)[np.ix_([0, 2], [0, 2])])


def test_shares_above_one_are_refused_by_name():
    with pytest.raises(InputError, match=r"patch 'A': its shares sum to 1\.2"):
        system_of(linked(GROWTH, [(0, 1, 0.6), (0, 2, 0.6)]))


def test_new_sketches_move_and_files_without_the_setting_add():
    assert new_sketch("ceiling").settings["links"] == "move"
    assert switch_model(example("meadows"), "ceiling").settings["links"] == "move"
    old = to_document(replace(linked([0.95] * 3, RING), settings={})) | {"format": 2}
    assert system_of(load(old)).threshold.value == pytest.approx(1.15)
    assert system_of(load(to_document(load(old)))).threshold.value == pytest.approx(1.15)
