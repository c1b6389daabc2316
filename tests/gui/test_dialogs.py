"""Dialogs by keyboard: Enter confirms, and nothing entered is lost without a question."""

import importlib
import pkgutil

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QFileDialog,
    QLineEdit,
    QMenu,
    QMessageBox,
    QPlainTextEdit,
    QPushButton,
    QWidget,
)

import skerry.gui
from skerry.core.editing.actions import apply_actions, with_offers
from skerry.core.families import FAMILIES
from skerry.core.figures.figure import Figure, Line
from skerry.core.project.parts import Event
from skerry.gui.canvas.menu import Spot
from skerry.gui.dialogs import gallery
from skerry.gui.dialogs.action_forms import ChangeForm, NewPatchForm, new_patch
from skerry.gui.dialogs.actions import edit_actions
from skerry.gui.dialogs.asking import Dialog
from skerry.gui.dialogs.decisions import edit_uncertainty
from skerry.gui.dialogs.exporting import ExportDialog
from skerry.gui.dialogs.manual import Manual
from skerry.gui.document import Document, Selection
from skerry.gui.timeline.event_forms import event_form
from tests.gui.test_rasters import land_cover
from tests.helpers import load, random_document

Key = Qt.Key
TWO_LINES = Figure("Two", "t", "n", [Line([0, 1], [1, 2], "low"), Line([0, 1], [5, 9], "high")])


def press(user, key, keys=Qt.KeyboardModifier.NoModifier):
    user.qtbot.keyClick(user.dialog.focusWidget() or user.dialog, key, keys)
    QApplication.processEvents()


def write(user, text):
    for letter in text:  # the first letter in a cell moves the focus to its editor
        user.qtbot.keyClick(user.dialog.focusWidget(), letter)


def open_dialogs(user):
    return [dialog for dialog in user.window.findChildren(QDialog) if dialog.isVisible()]


def entries(menu):
    for entry in menu.actions():
        if entry.menu():
            yield from entries(entry.menu())
        elif entry.text().endswith("…") and entry.isEnabled():
            yield entry


def offers(user, point=(0.5, 0.25)):
    """The candidate actions in the map's right-click menu."""
    menu, selection = QMenu(user.window), user.document.selection
    for hook in user.canvas.menu_hooks:
        hook(menu, Spot(selection.patches, selection.links, np.array(point)))
    return {entry.text().replace("&", ""): entry for entry in entries(menu)}


def every_kind_of_dialog():
    for module in pkgutil.walk_packages(skerry.gui.__path__, "skerry.gui."):
        importlib.import_module(module.name)
    kinds, waiting = set(), [QDialog]
    while waiting:
        kind = waiting.pop()
        waiting += kind.__subclasses__()
        if kind.__module__.startswith("skerry.") and not kind.__subclasses__():
            kinds.add(kind)
    return kinds


def check_keys(user, dialog):
    confirmed = []
    dialog.confirm = lambda: confirmed.append(True) or False
    buttons = dialog.findChildren(QPushButton)
    for widget in dialog.findChildren(QWidget):
        if widget.isVisible() and widget.isEnabled() and widget.focusPolicy() & Qt.FocusPolicy.TabFocus:
            widget.setFocus()
            assert [each for each in buttons if each.isDefault()] == [dialog.ok]
            assert not dialog.cancel.autoDefault()
            before = len(confirmed)
            press(user, Key.Key_Return)
            assert open_dialogs(user) == [dialog]
            if isinstance(widget, QLineEdit) and dialog.ok.isEnabled():
                assert len(confirmed) > before, widget.accessibleName()
    assert confirmed or not dialog.ok.isEnabled()
    lines = [line for line in dialog.findChildren(QLineEdit) if line.isVisible() and line.isEnabled()]
    if lines:
        user.qtbot.keyClicks(lines[0], "7")
    press(user, Key.Key_Escape)
    if lines:
        assert dialog.isVisible()
        user.press("Discard")
    assert not open_dialogs(user)


def test_in_every_dialog_enter_confirms_and_escape_asks(user, monkeypatch, tmp_path):
    """A dialog that no menu leads to must be opened here, or this fails."""
    monkeypatch.setattr(gallery, "examples", dict)  # drawing them takes seconds
    window, seen = user.window, set()
    user.document.select(Selection((0, 1)))
    commands = [*entries(window.menuBar()), *offers(user).values()]
    openers = [command.trigger for command in commands]
    openers += [lambda: edit_uncertainty(window, user.document), lambda: window.exchange.export_view(TWO_LINES)]
    series = Event(name="K", kind="trend", value="patches/capacity", series={"K40": (40.0, 30.0)})
    openers.append(lambda: event_form(window, user.document, series, print))
    openers.append(lambda: (window.rasters.import_file(land_cover(tmp_path)), user.wait()))
    for opener in openers:
        opener()
        QApplication.processEvents()
        user.qtbot.waitUntil(lambda: bool(open_dialogs(user)) or not window.exchange.in_dialog.busy)
        for dialog in open_dialogs(user):
            seen.add(type(dialog))
            if isinstance(dialog, QFileDialog | QMessageBox | Manual):
                dialog.done(0)
                continue
            assert isinstance(dialog, Dialog), f"{dialog.windowTitle()} must be a Dialog"
            try:
                check_keys(user, dialog)
            except AssertionError as error:
                raise AssertionError(dialog.windowTitle()) from error
    assert every_kind_of_dialog() - seen <= {Manual}


def test_actions_are_chosen_on_the_map_and_no_way_out_loses_a_typed_cost(user):
    first, second = user.project.patches.ids[:2]
    user.document.select(Selection((0, 1)))
    offers(user)["Enlarge or improve the 2 selected patches…"].trigger()
    write(user, "25")
    press(user, Key.Key_Return)
    for text in ("A corridor…", "A new patch here…"):
        offers(user)[text].trigger()
        press(user, Key.Key_Return)
    assert [action.kind for action in user.project.actions] == ["change", "change", "corridor", "add-patch"]
    assert (user.project.actions[3].x, user.project.actions[3].y) == (0.5, 0.25)
    dialog = edit_actions(user.window, user.document)
    assert dialog.table.item(0, 0).text() == f"Enlarge {first} by 25%"
    assert dialog.table.item(2, 0).text().startswith(f"Join {first} and {second} by a corridor")
    dialog.activateWindow()
    user.qtbot.waitUntil(dialog.isActiveWindow)
    dialog.table.setFocus()
    dialog.table.setCurrentCell(0, 1)
    write(user, "2.5")
    press(user, Key.Key_Return)  # ends the cell, and not yet the dialog
    for leave in (lambda: press(user, Key.Key_Escape), dialog.cancel.click, dialog.close):
        leave()
        assert isinstance(user.dialog, QMessageBox)
        press(user, Key.Key_Escape)
        assert open_dialogs(user) == [dialog]
    press(user, Key.Key_Return)
    assert ([action.cost for action in user.project.actions], open_dialogs(user)) == ([2.5, 1, 1, 1], [])


def test_a_model_that_ignores_area_is_offered_its_growth_instead(qtbot):
    parent, document, made = QWidget(), Document(load(random_document("dispersal-map", 1, 3))), []
    qtbot.addWidget(parent)
    start, point = document.project, np.array([0.5, 0.25])
    ChangeForm(parent, document, made.extend).submit()
    NewPatchForm(parent, document, made.extend, new_patch(document, point, []), point).submit()
    assert [("area" in action.values, action.kind) for action in with_offers(start, [], made)] == [
        *[(False, "change")] * 3,
        (False, "add-patch"),
    ]


@pytest.mark.parametrize("model", sorted(set(FAMILIES) - {"dispersal-map"}))
def test_a_model_can_enlarge_at_a_cost_by_size_and_add_an_empty_patch(qtbot, model):
    parent, document, made = QWidget(), Document(load(random_document(model, 1, 3))), []
    qtbot.addWidget(parent)
    key, start, point = document.system.family.size_field, document.project, np.array([0.5, 0.25])
    form = ChangeForm(parent, document, made.extend)
    form.per.value = "unit"
    qtbot.keyClick(form.amount, Key.Key_Return)
    sizes = document.system.values.patch(key)
    assert [action.cost for action in made] == pytest.approx(sizes / 2)
    form = NewPatchForm(parent, document, made.extend, new_patch(document, point, []), point)
    qtbot.keyClick(form.extent, Key.Key_Return)
    document.edit("Apply", apply_actions(start, with_offers(start, [], made[1:])))
    assert document.system.values.patch(key)[:3] == pytest.approx(sizes * [1, 1.5, 1.5])
    assert document.system.layout.per_patch(document.system.initial)[3] == 0


def test_a_field_of_several_lines_takes_enter_and_control_enter_confirms(qtbot):
    parent, field, kept = QWidget(), QPlainTextEdit(), []
    qtbot.addWidget(parent)
    dialog = Dialog(parent, "Notes", lambda: kept.append(field.toPlainText()))
    dialog.present(field)
    qtbot.keyClicks(field, "a")
    qtbot.keyClick(field, Key.Key_Return)
    qtbot.keyClicks(field, "b")
    assert (kept, dialog.unsaved) == ([], True)
    qtbot.keyClick(field, Key.Key_Return, Qt.KeyboardModifier.ControlModifier)
    assert kept == ["a\nb"]


def test_a_figure_is_edited_before_it_is_saved(user, tmp_path):
    dialog = ExportDialog(user.window, TWO_LINES, user.window.exchange.in_dialog)
    write(user, "Adults by year")
    user.qtbot.keyClicks(dialog.up.high, "-3")
    press(user, Key.Key_Return)
    assert "must rise" in dialog.problem.text()
    dialog.up.high.clear()
    user.qtbot.keyClick(dialog.series.list, Key.Key_Space)
    assert dialog.styled().y_range == pytest.approx((4.76, 9.24))
    dialog.save(tmp_path / "figure.svg")
    user.wait()
    drawing = (tmp_path / "figure.svg").read_text("utf-8")
    assert [text in drawing for text in (">Adults by year<", ">high<", ">low<")] == [True, True, False]
