"""What macOS does differently, as far as that can be tried on any system."""

import subprocess
import sys

import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMessageBox

from skerry.core import save
from skerry.gui import app, keys
from tests.helpers import case

Modifier = Qt.KeyboardModifier
# Ctrl stands for Command. The system takes these, or else its keyboards lack them or type a character with them.
UNUSABLE = {"Ctrl+Space", "Ctrl+Tab", "Ctrl+H", "Ctrl+Alt+H", "Ctrl+M", "Ctrl+`", "Ctrl+Shift+Q", "Ins", "Alt+1"}
MOVED_BY_QT = ("about", "config", "preference", "options", "setting", "setup", "quit", "exit")


@pytest.fixture
def mac(monkeypatch, request):
    monkeypatch.setattr(keys, "MAC", True)
    return request.getfixturevalue("user")


def test_the_window_as_on_a_mac(mac, monkeypatch):
    """One test, since a window takes long to make."""
    for check in (check_keys, check_menu_roles, check_control_click, check_adding_by_key):
        check(mac)
    monkeypatch.setattr(QMessageBox, "windowTitle", lambda box: "")
    for _ in range(3):
        app.report_error(mac.window, ValueError, ValueError(), None)
    (box,) = mac.window.findChildren(QMessageBox)
    assert box.text().startswith("Something went wrong\n\nSkerry met")


def check_keys(user):
    actions = user.window.actions_
    used = [each.toString() for action in actions.values() for each in action.shortcuts()]
    assert not UNUSABLE & set(used)
    assert len([*filter(None, used)]) == len({*filter(None, used)}) > 40
    assert actions["delete"].shortcut().toString() == "Backspace"
    native = actions["play"].shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    assert actions["play"].toolTip().endswith(f"({native})")
    assert "Command a tenth" in user.window.parameters.rows["protected"].entry.toolTip()


def check_menu_roles(user):
    actions, roles = user.window.actions_, QAction.MenuRole
    moved = {name: each.menuRole() for name, each in actions.items() if each.iconText().lower().startswith(MOVED_BY_QT)}
    assert moved == {"about": roles.AboutRole, "preferences": roles.PreferencesRole, "quit": roles.QuitRole}


def check_control_click(user):
    """Qt passes it on as a right click with Meta."""
    user.click(user.at(0))
    user.qtbot.mouseClick(
        user.canvas, Qt.MouseButton.RightButton, Modifier.MetaModifier, QPointF(*user.at(1)).toPoint()
    )
    assert (user.canvas.menu.isVisible(), user.document.selection.patches) == (True, (1,))
    user.canvas.menu.close()


def check_adding_by_key(user):
    strip, patches = user.window.trajectory.strip, len(user.project.patches)
    for widget in (user.canvas, strip):
        user.window.activateWindow()
        widget.setFocus()
        user.qtbot.waitUntil(widget.hasFocus)
        user.qtbot.keyClick(widget, Qt.Key.Key_N, Modifier.ControlModifier | Modifier.ShiftModifier)
        assert (len(user.project.patches), strip.adding.isVisible()) == (patches + 1, widget is strip)
    strip.adding.close()


DOUBLE_CLICKED = """
import sys
from PySide6.QtCore import QTimer
from PySide6.QtGui import QFileOpenEvent
from skerry.gui import app, live

live.Live.refresh = app.Warming = lambda _: None
application = app.prepare_application()
application.sendEvent(application, QFileOpenEvent(sys.argv[1]))

def begin():
    window = application.window
    window.document.opened.connect(lambda: (print(window.document.path.name), window.leave()))
    box = app.tell(window, "In the way", "a dialog")
    QTimer.singleShot(5 * app.RETRY, lambda: (print(window.document.path, window.files.reading.busy), box.accept()))

QTimer.singleShot(0, begin)
sys.exit(app.run_app(None))
"""


def test_a_double_clicked_file_waits_for_the_window_and_for_a_dialog(tmp_path):
    save(case("meadows"), path := tmp_path / "a.skerry")
    done = subprocess.run([sys.executable, "-c", DOUBLE_CLICKED, path], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout) == (0, "None False\na.skerry\n"), done.stderr
