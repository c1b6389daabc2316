"""The strip and its forms."""

import pytest
from PySide6.QtCore import QPoint, Qt

from skerry.core.editing.models import switch_model
from skerry.core.families import FAMILIES
from skerry.core.figures.figure import Marks, Spans
from skerry.core.io.gallery import example
from skerry.gui.dialogs.actions import edit_actions
from skerry.gui.live import Live
from skerry.gui.live_work import Options
from skerry.gui.timeline.commands import offer_as_action

Key = Qt.Key


@pytest.fixture(autouse=True)
def no_answer(monkeypatch):
    """The verdict and the risk would take most of the time, and are not looked at here."""
    monkeypatch.setattr(Live, "_judge", lambda live: setattr(live, "_unjudged", False))
    monkeypatch.setattr(Live, "_risk", lambda live: None)


def confirm(user):
    dialog = user.dialog
    user.qtbot.waitUntil(dialog.isActiveWindow)
    user.qtbot.keyClick(dialog.focusWidget(), Key.Key_Return)
    assert not dialog.isVisible(), dialog.problem.text()
    assert dialog.result() == dialog.DialogCode.Accepted


def write(user, line, text):
    user.qtbot.waitUntil(user.dialog.isActiveWindow)  # until then, letters are the main window's shortcuts
    user.qtbot.keyClicks(line, text)


def place(strip, time, row=0):
    return float(strip.frame(row).x(time)), strip.frame(row).box.center().y()


def test_enter_confirms_a_dialog_wherever_the_focus_is(user):
    for name, on_cancel in (("first", False), ("second", True)):
        user.press("Add parameter", user.window.parameters)
        write(user, user.dialog.focusWidget(), name)
        if on_cancel:
            user.dialog.cancel.setFocus()
        confirm(user)
        assert name in user.project.parameters


def test_an_event_is_added_moved_edited_and_deleted(user):
    user.open("sea-otters")
    strip, keys = user.window.trajectory.strip, user.qtbot.keyClick
    user.type(user.window.trajectory.until, "50")
    user.wait()
    user.qtbot.mouseDClick(strip, Qt.MouseButton.LeftButton, pos=QPoint(*map(round, place(strip, 10))))
    keys(strip.adding, Key.Key_Return)
    write(user, user.dialog.amount, "20%")
    user.dialog.every.setText("5")
    user.dialog.until.setText("20")
    confirm(user)
    user.wait()
    (event,) = user.project.timeline
    assert (event.kind, event.at, event.amount, event.by) == ("harvest", 10, 0.2, "share")
    user.drag(place(strip, 15), place(strip, 27), strip)
    user.wait()
    (marks,) = [layer for layer in user.window.trajectory.view.figure.layers if isinstance(layer, Marks)]
    assert marks.x.tolist() == [22, 27, 32]
    keys(strip, Key.Key_Left)
    keys(strip, Key.Key_Left)
    assert (user.project.timeline[0].at, user.project.timeline[0].until) == (20, 30)
    keys(strip, Key.Key_Return)
    write(user, user.dialog.amount, "7")
    confirm(user)
    assert (user.project.timeline[0].amount, user.project.timeline[0].by) == (7, "number")
    strip.perform("delete")
    assert not user.project.timeline
    for _ in range(4):
        user.do("undo")
    assert user.project.timeline == (event,)
    user.do("risk-limit")
    asked = user.window.panel_of("threshold").forms["threshold"].read()
    assert (asked["vary"].name, asked["target"], asked["level"]) == ("timeline/Harvest/amount", "risk", 0.05)
    offer_as_action(strip, user.document, event)
    confirm(user)
    edit_actions(user.window, user.document).submit()
    assert (user.project.timeline, user.project.actions[-1].events) == ((), (event,))


def test_a_trend_is_read_from_a_table_and_a_lost_patch_looks_lost(user, tmp_path):
    user.open("sea-otters")
    (table := tmp_path / "trend.csv").write_text("year;share\n2030;1,0\n2040;0,5\n")
    user.do("timeline-trend")
    dialog = user.dialog
    user.qtbot.keyClick(dialog.given, Key.Key_Down)
    dialog.load(table)
    dialog.submit()
    assert "shares of the usual value" in dialog.problem.text()
    dialog.by.value = "share"
    confirm(user)
    assert user.project.timeline[0].points == ((0, 1), (10, 0.5))
    user.click(user.at(1))
    user.do("timeline-patch lost")
    user.dialog.at.setText("5")
    confirm(user)
    user.wait()
    assert user.canvas._filling().absent == {1: "lost"}
    user.window.live.seek(0)
    assert not user.canvas._filling().absent


def test_a_form_that_is_only_opened_changes_nothing(user):
    for name in ("reintroduction", "losing-habitat"):
        user.document.open(example(name))
        strip = user.window.trajectory.strip
        assert strip.parts
        for index in range(len(strip.parts)):
            strip.select(index)
            strip.edit()
            confirm(user)
        assert not user.document.modified


def test_every_family_has_catastrophes_bad_years_and_seasons(user):
    for model in FAMILIES:
        user.document.open(switch_model(example("sea-otters"), model))
        user.window.live.set_options(Options(until=10))
        user.do("timeline-catastrophe")
        user.dialog.often.setText("2")
        confirm(user)
        assert user.project.catastrophes[0].rate == 0.5
        user.do("timeline-good and bad years")
        dialog = user.dialog
        dialog.values.table.cellWidget(0, 0).value = next(iter(dialog.slots))
        dialog.values.table.item(0, 1).setText("50%")
        dialog.bad.setText("40%")
        confirm(user)
        user.do("timeline-seasons")
        user.dialog.swing.setText("5%")
        confirm(user)
        assert "period" in user.project.settings
        user.qtbot.waitUntil(lambda: bool(user.window.live.current_motion), timeout=30_000)
        layers = user.window.trajectory.view.figure.layers
        marked = {layer.label for layer in layers if isinstance(layer, Marks | Spans)}
        assert marked == {"Catastrophe", "bad years"}, model
