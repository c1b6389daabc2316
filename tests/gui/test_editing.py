import numpy as np
import pytest
from PySide6.QtCore import QItemSelection, QItemSelectionModel, QLocale, Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QMenu

from skerry.core.editing.slots import Slot
from skerry.core.families import FAMILIES
from skerry.core.io.project_writer import to_text
from skerry.gui.document import Selection
from skerry.gui.editors import grid
from tests.helpers import case, project

SHIFT = Qt.KeyboardModifier.ShiftModifier


def link_names(user):
    return {user.project.link_name(row) for row in range(len(user.project.links))}


def select_block(view, top, left, bottom, right):
    model = view.model()
    view.selectionModel().select(
        QItemSelection(model.index(top, left), model.index(bottom, right)),
        QItemSelectionModel.SelectionFlag.ClearAndSelect,
    )


def test_draw_edit_undo_save_and_reopen(user, tmp_path):
    window = user.window
    user.new()
    for point in ((150, 80), (400, 80), (280, 220)):
        user.click(point)
    assert user.verdict == "Dies out"
    user.drag(user.at(0), user.at(1))
    user.drag(user.at(1), user.at(2), keys=SHIFT)
    assert link_names(user) == {"A → B", "B → A", "B → C"}
    assert user.verdict == "Dies out"  # a drawn link creates nobody
    user.document.edit("Add arrivals", Slot("setting", "links").write(user.project, "add"))
    window.live.choose_picture("without-chance")
    assert user.verdict == "Persists"
    before = window.trajectory.view.figure.layers[-1].y

    window.show_view(window.matrix)
    assert window.matrix.model.headerData(1, Qt.Orientation.Vertical).startswith("from B")
    assert (window.matrix.model.text(1, 2), window.matrix.model.text(2, 1)) == ("0.1", "")
    user.edit_cell(window.matrix.grid, 0, 1, "0,001")
    assert user.verdict == "Dies out"
    assert window.trajectory.view.figure.layers[-1].y[-1] < before[-1] / 10

    user.do("undo")
    assert user.verdict == "Persists"
    assert (window.trajectory.view.figure.layers[-1].y == before).all()

    drawn = to_text(user.project)
    user.do("save")
    user.dialog.selectFile(str(path := tmp_path / "three.skerry"))
    user.dialog.accept()
    user.wait(lambda: not window.isWindowModified())
    user.open("meadows")
    window.menus.recent.aboutToShow.emit()
    window.menus.recent.actions()[0].trigger()
    user.wait(lambda: user.document.path == path)
    assert (to_text(user.project), user.verdict) == (drawn, "Persists")


def test_a_drag_is_one_undo_step_and_escape_abandons_it(user):
    start, (x, y) = user.project, user.at(0)
    user.drag((x, y), (x + 60, y + 30))
    assert user.at(0) == pytest.approx((x + 60, y + 30), abs=1.5)
    user.do("undo")
    assert user.project is start
    user.drag((x, y), (x + 60, y), release=False)
    user.qtbot.keyClick(user.canvas, Qt.Key.Key_Escape)
    user.qtbot.mouseRelease(user.canvas, Qt.MouseButton.LeftButton)
    assert user.project is start
    assert not user.document.done


def test_box_select_copy_paste_rename_and_delete(user):
    user.open(case("one-way-loop"))
    (x, top), (_, bottom) = user.at(1), user.at(2)
    user.drag((x - 45, top - 45), (x + 45, bottom + 45))
    assert user.document.selection.patches == (1, 2)
    user.canvas.setFocus()
    user.do("copy")
    user.wait()
    user.do("paste")
    user.wait()
    assert user.project.patches.ids[3:] == ("B 2", "C 2")
    assert "B 2 → C 2" in link_names(user)
    user.do("delete")
    user.click(user.at(0))
    user.do("rename")
    user.type(user.canvas.focusWidget(), "<b>x</b>")
    assert link_names(user) == {"<b>x</b> → B", "B → C", "C → <b>x</b>"}
    user.click(np.mean([user.at(1), user.at(2)], axis=0))
    user.do("delete")
    assert link_names(user) == {"<b>x</b> → B", "C → <b>x</b>"}


def test_a_bad_value_is_marked_where_it_was_typed_and_changes_nothing(user):
    start = user.project
    user.click(user.at(1))
    for text, reason in (("-5", "must be 0 or more"), ("2 *", "at the end"), ("nan", "no parameter 'nan'")):
        user.type(user.editor("capacity").input, text)
        assert reason in user.editor("capacity").problem.text()
        assert (user.editor("capacity").input.text(), user.project) == (text, start)
    user.type(user.editor("capacity").input, "45,5")
    assert user.project.patches.column("capacity")[1] == 45.5
    assert not user.editor("capacity").problem.isVisible()


def test_a_slider_drag_is_one_step_and_the_newest_value_wins(user):
    start, slider = user.project, user.window.parameters.rows["protected"].slider
    for position in range(900, 100, -20):
        slider.setValue(position)
    assert user.verdict == "Dies out"
    assert user.window.live.motion.system.project is user.project
    user.do("undo")
    assert (user.project, user.verdict) == (start, "Persists")


@pytest.mark.parametrize("language", [QLocale.Language.English, QLocale.Language.German])
def test_matrix_blocks_go_through_the_clipboard_in_any_locale(user, language, monkeypatch):
    monkeypatch.setattr(grid.QLocale, "system", lambda: QLocale(language))
    user.open(project("ceiling", [{}, {}, {}]))
    editor = user.window.matrix
    user.window.show_view(editor)
    QApplication.clipboard().setText("1.125\t0,2\r\n\t0.9\r\n")
    select_block(editor.grid, 0, 0, 0, 0)
    editor.grid.perform("paste")
    select_block(editor.grid, 0, 0, 1, 1)
    editor.grid.perform("copy")
    assert QApplication.clipboard().text() == (
        "1,1250\t0,2\n\t0,9\n" if language == QLocale.Language.German else "1.125\t0.2\n\t0.9\n"
    )
    select_block(editor.grid, 1, 1, 1, 1)
    editor.grid.perform("paste")
    user.press("Make symmetric", editor)
    assert user.document.system.matrix.tolist() == [[1.125, 0.2, 0], [0.2, 1.125, 0.2], [0, 0.2, 0.9]]
    select_block(editor.grid, 0, 1, 0, 2)
    user.type(editor.value, "0.05")
    assert editor.model.headerData(0, Qt.Orientation.Vertical).endswith("Σ 0.1")
    select_block(editor.grid, 2, 2, 2, 2)
    editor.grid.perform("paste")
    assert "does not fit" in editor.problem.text()


@pytest.mark.parametrize("model", FAMILIES)
def test_every_family_is_editable_in_the_table_and_the_inspector(user, model):
    window = user.window
    window.model.value = model
    window.model.activated.emit(0)
    assert (user.project.model, len(user.project.patches)) == (model, 6)
    window.show_view(window.table)
    key = next(key for key in window.table.model.keys if key.endswith("initial"))
    window.table.grid.scrollTo(window.table.model.index(2, column := window.table.model.keys.index(key)))
    user.edit_cell(window.table.grid, 2, column, "0.25")
    assert user.document.selection.patches == (2,)
    assert user.editor(key).input.text() == "0.25"
    user.wait()
    start = window.live.motion.orbit.states[0]  # stages share out a patch's start
    assert 0.25 in start or user.document.system.layout.per_patch(start)[2] == pytest.approx(0.25)
    assert window.live.assessment.ending


def choose_from_menu(editor, text):
    menu = editor.findChild(QMenu)
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if action.text().startswith(text)).trigger()


def test_presets_and_their_seasons(user):
    user.open("source-sink")
    user.click(user.at(1))
    choose_from_menu(user.editor("growth"), "Allee")
    assert user.editor("growth").curve.isVisible()
    user.open("sea-otters")
    user.click(user.at(0))
    choose_from_menu(user.editor("birth"), "Breeding window")
    choose_from_menu(user.editor("birth"), "Sine wave")
    assert user.editor("birth").input.text() == "0.44 * (1 + 0.8 * sin(2 * pi * t))"
    user.wait()
    assert "Floquet" in user.window.answer.threshold.text()
    choose_from_menu(user.editor("capacity"), "Turn into a parameter")
    assert "capacity_Attu" in user.window.parameters.rows


def test_shapes_and_linking_rules(user):
    user.new()
    user.do("add-shape")
    user.answer("5", "2")
    user.wait()
    assert (len(user.project.patches), len(user.project.links)) == (5, 10)
    for action, answers, count in (
        ("link-kernel", ["1", "0.3"], 20),
        ("link-nearest", ["3"], None),
        ("link-all", ["0.01"], 20),
    ):
        user.do(action)
        user.answer(*answers)
        user.wait()
        assert len(user.project.links) == count if count else 10 < len(user.project.links) <= 20
        if action == "link-kernel":
            assert user.project.links.column()[0] == pytest.approx(0.3 * np.exp(-2), rel=1e-4)
        user.do("undo")


def test_a_picture_is_scaled_by_two_points(user, tmp_path):
    picture = QImage(200, 100, QImage.Format.Format_RGB32)
    picture.save(str(path := tmp_path / "map.png"))
    user.window.take_files([path])
    pixels = user.project.background.width * user.canvas.camera.zoom
    user.click((100, 100))
    user.click((200, 100))
    user.answer("5")
    assert user.project.background.width == pytest.approx(5 * pixels / 100)


def test_selection_is_shared_and_survives_undo(user):
    user.document.select(Selection((1, 3)))
    user.do("delete")
    assert user.document.selection == Selection()
    user.do("undo")
    user.window.show_view(user.window.table)
    assert [rows[0] for rows, _ in user.window.table.grid.blocks()] == [1, 3]
