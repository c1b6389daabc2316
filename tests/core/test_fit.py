from dataclasses import replace

import numpy as np
import pytest

from skerry.core import InputError, run
from skerry.core.analysis.fit import fit_incidence
from skerry.core.analysis.simulate import random_runs
from skerry.core.families import system_of
from skerry.core.project.columns import Column
from tests.helpers import imported, project

TRUTH = {"e": 0.35, "x": 0.8, "y": 2.0}


def surveyed(steps, **settings):
    generator = np.random.default_rng(0)
    rows = zip(*generator.random((2, 400)) * 28, generator.lognormal(0.2, 0.7, 400), strict=True)
    landscape = project(
        "incidence", [{"x": x, "y": y, "area": a} for x, y, a in rows], kernel={}, settings=TRUTH | settings
    )
    states, patches = random_runs(system_of(landscape), 60, 1, 1)[0][0].states, landscape.patches
    for step in steps:
        patches = patches.with_column(f"surveys/{2000 + step}", Column.of(states[step]))
    wrong = {"e": 0.9, "x": 0.1, "y": 0.5}
    return replace(
        landscape,
        patches=patches,
        settings=settings | wrong,
        kernel=landscape.kernel.model_copy(update={"mean_distance": 2.0}),
    )


@pytest.mark.parametrize("settings", [{}, {"colonization_form": "exponential", "rescue": False, "y": 0.3}])
def test_parameters_are_recovered_from_simulated_surveys(settings):
    found = fit_incidence(surveyed(range(45, 61), **settings), [], fit_distance=True, smallest_area=None)
    for name, value in (TRUTH | {"mean_distance": 1.0, "y": settings.get("y", 2.0)}).items():
        assert found.estimates[name].low < value < found.estimates[name].high
        assert found.estimates[name].value == pytest.approx(value, rel=0.25)
    assert found.project.settings["e"] == pytest.approx(found.estimates["e"].value, rel=1e-5)


def test_one_survey_cannot_split_e_from_y_without_an_assumption():
    landscape = surveyed([60])
    found = fit_incidence(landscape, [], fit_distance=False, smallest_area=None)
    assert found.project is None
    assert "identifies only" in found.notes[0]
    split = fit_incidence(landscape, [], fit_distance=False, smallest_area=0.3).estimates
    assert split["e"].value / 0.3 ** split["x"].value == pytest.approx(1)
    assert split["e"].value * split["y"].value ** 2 == pytest.approx(found.estimates["e·y²"].value)


def test_equal_areas_cannot_identify_the_area_exponent():
    landscape = surveyed([59, 60])
    equal = replace(landscape, patches=landscape.patches.with_column("area", Column.full(400, 1.0)))
    found = run("fit", equal)
    assert not found["estimates"]["x"]["identified"]
    assert any("cannot identify x" in note for note in found["notes"])


def test_a_survey_without_absences_is_refused():
    with pytest.raises(InputError, match="both occupied and empty"):
        run("fit", project("incidence", [{"surveys": {"a": 1}}] * 3, kernel={}))


def test_dianthus(data):
    columns = (("id", "patch"), ("area", "Ha"), ("survey", "Dc.09"))
    landscape = imported(
        data / "dianthus/Patch_XY_Dianthus.csv", "incidence", columns=columns, length_unit="m", mean_dispersal="460m"
    )
    found = run("fit", landscape.project)
    assert found["estimates"]["x"]["value"] == pytest.approx(0.68425, abs=1e-5)
    assert found["estimates"]["e·y²"]["value"] == pytest.approx(0.079818, abs=1e-6)
    assert found["deviance"] == pytest.approx(205.815, abs=1e-3)
