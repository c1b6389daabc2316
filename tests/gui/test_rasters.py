"""From a raster to patches, costs and painted changes, by mouse and keys."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox

from skerry.core.editing.models import new_project
from skerry.core.editing.patches import add_patches
from skerry.core.io.rasters import reading
from skerry.core.project.geometry import distance_matrix
from skerry.core.project.parts import Units
from skerry.gui.raster.dialog import RasterDialog
from skerry.gui.widgets import Choice

FOREST, FIELD, WATER = 1, 2, 3


def land_cover(folder):
    """Cells of 100 m: two woods of 16 ha with six cells of field between, a tree at one's corner, and a pond."""
    cells = np.full((12, 18), FIELD)
    cells[4:8, 2:6] = cells[4:8, 12:16] = cells[3, 1] = FOREST
    cells[11, 17] = WATER
    path = folder / "cover.asc"
    np.savetxt(path, cells, "%d", header="ncols 18\nnrows 12\nxllcorner 0\nyllcorner 0\ncellsize 100", comments="")
    path.with_suffix(".prj").write_text(
        'PROJCS["local",GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
        'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],'
        'PARAMETER["latitude_of_origin",0],PARAMETER["central_meridian",0],PARAMETER["scale_factor",1],'
        'PARAMETER["false_easting",0],PARAMETER["false_northing",0],UNIT["metre",1]]'
    )
    return path


def finish(user, ready=lambda: True):
    """Wait for the raster's work alone, which is much quicker than the answer's."""
    lanes = (user.window.rasters.looking, user.window.rasters.measuring)
    user.qtbot.waitUntil(lambda: not any(lane.busy for lane in lanes) and bool(ready()), timeout=120_000)


def choose(choice, value):
    choice.value = value
    choice.activated.emit(choice.currentIndex())


def click_cell(user, column, row):
    view = user.dialog.view
    user.click(view.pixel_of(np.array([column, row]) + 0.5), view)


def says(user, start):
    dialog = user.dialog
    finish(user, lambda: dialog.summary.text().startswith(start))


def imported(user, path):
    user.window.take_files([path])
    finish(user)
    dialog = user.dialog
    click_cell(user, 3, 5)
    choose(dialog.form.distances, "classes")
    dialog.form.rest.setText("10")
    dialog.form.dispersal.setText("5 cost km")
    dialog.submit()
    finish(user)
    assert user.project.least_cost


def stroke(user, *points):
    user.drag(*user.canvas.camera.to_screen(np.array(points, float)), keys=Qt.KeyboardModifier.ShiftModifier)
    finish(user)


def test_patches_follow_the_choices_and_a_length_is_converted_before_it_is_used(user, tmp_path):
    user.window.exchange.open_import((land_cover(tmp_path),))
    finish(user, lambda: isinstance(user.dialog, RasterDialog))
    dialog, form = user.dialog, user.dialog.form
    dialog.submit()
    assert "No habitat" in dialog.problem.text()
    click_cell(user, 3, 5)
    says(user, "2 patches: 33 ha")
    choose(form.neighbours, "4")
    says(user, "3 patches: 33 ha")
    form.min_area.setText("2")
    says(user, "2 patches: 32 ha")
    choose(form.distances, "classes")
    for rest, cause in (("", "class 2, 3"), ("0", "above 0")):
        form.rest.setText(rest)
        dialog.submit()
        assert cause in dialog.problem.text().replace(" and", ",")
    form.rest.setText("10")
    form.dispersal.setText("700 m")
    dialog.submit()
    finish(user)
    # Seven steps: half a cell of forest at each end, and six cells of field.
    assert float(form.dispersal.text().removesuffix(" cost m")) == pytest.approx(6100, rel=1e-3)
    dialog.submit()
    finish(user)
    assert distance_matrix(user.project)[0, 1] == pytest.approx(6100)
    assert user.document.system.values.decay().scale == pytest.approx(6100, rel=1e-3)


def test_a_stroke_is_one_edit_or_a_scenario_and_a_moved_raster_is_asked_for(user, tmp_path):
    path = land_cover(tmp_path)
    imported(user, path)
    before = user.project
    user.do("paint-road")
    finish(user)
    user.dialog.submit()
    stroke(user, (950, 1300), (950, -100))
    assert distance_matrix(user.project)[0, 1] == np.inf
    user.do("undo")
    assert user.project is before

    moved = path.rename(tmp_path / "moved.asc")
    path.with_suffix(".prj").rename(moved.with_suffix(".prj"))
    user.do("paint-restored")
    finish(user)
    assert isinstance(user.dialog, QMessageBox)
    user.press("Find it")
    user.dialog.selectFile(str(moved))
    QFileDialog.accept(user.dialog)
    finish(user)
    user.dialog.findChildren(Choice)[-1].value = "scenario"
    user.dialog.submit()
    stroke(user, (600, 700), (1200, 500))
    assert len(user.project.patches) == 2
    assert user.project.scenarios["Restored area"].patches.column("area").numbers == pytest.approx([45])

    user.do("raster")
    finish(user)
    user.dialog.form.table.item(1, 2).setText("20")
    user.dialog.submit()
    finish(user)
    assert distance_matrix(user.project)[0, 1] == pytest.approx(12_100)


def test_a_raster_too_large_is_coarsened_or_cropped_and_then_takes_a_threshold(user, tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "MOST_CELLS", 100)
    dialog = user.window.rasters.import_file(land_cover(tmp_path))
    says(user, "One more answer")
    assert not dialog.ok.isEnabled()
    choose(dialog.questions.findChildren(Choice)[0], "2")
    says(user, "Click")
    user.drag(*dialog.view.pixel_of(np.array([[1, 1], [5, 5]])), dialog.view, Qt.KeyboardModifier.ShiftModifier)
    user.type(dialog.coarsen, "1")
    finish(user)
    assert dialog.view.raster.grid.box == (200, 200, 1000, 1000)
    choose(dialog.form.rule, "threshold")
    dialog.form.threshold.setText("1.5")
    says(user, "1 patch: 48 ha")
    dialog.form.dispersal.setText("1 km")
    dialog.submit()
    finish(user)
    assert user.project.patches.column("area").numbers == pytest.approx([48])


def test_the_users_own_patches_take_their_costs_from_a_raster(user, tmp_path):
    project = replace(new_project("levins"), units=Units(length="m"))
    user.document.open(add_patches(project, np.array([[550.0, 650.0], [1250.0, 650.0]])))
    dialog = user.window.rasters.take_costs(land_cover(tmp_path))
    finish(user)
    choose(dialog.form.distances, "resistance")
    dialog.form.dispersal.setText("2 cost km")
    dialog.submit()
    finish(user)
    assert distance_matrix(user.project)[0, 1] == pytest.approx(100 * (FOREST + 6 * FIELD))
    assert user.document.system.values.decay().scale == 2000
    user.do("undo")
    assert user.project.distances is None


def test_a_refusal_outlasts_an_outline_that_was_still_waiting(user, tmp_path):
    user.window.take_files([land_cover(tmp_path)])
    finish(user)
    dialog = user.dialog
    click_cell(user, 3, 5)
    dialog.form.dispersal.setText("5 cost km")
    dialog.form.habitat_changed.emit()
    dialog.submit()
    user.qtbot.wait(200)  # longer than the pause before an outline
    finish(user)
    assert "straight distances need" in dialog.problem.text().lower()
    dialog.reject()
