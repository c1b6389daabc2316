"""Uses the window as a person does: with mouse events, keys and its own buttons."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtWidgets import QAbstractButton, QApplication, QDialog, QLineEdit

from skerry.core.io.gallery import example
from skerry.gui.workspace.arrangement import USUAL

LEFT, NO_KEYS = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


class User:
    def __init__(self, window, qtbot):
        self.window, self.qtbot, self.document, self.canvas = window, qtbot, window.document, window.canvas

    @property
    def project(self):
        return self.document.project

    @property
    def verdict(self):
        self.wait()
        return self.window.answer.title.text().removeprefix("Without chance: ")[2:]

    def wait(self, ready=lambda: True):
        self.qtbot.waitUntil(
            lambda: bool(self.window.live.settled and self.window.workers.idle and ready()), timeout=120_000
        )

    def open(self, project):
        self.document.open(example(project) if isinstance(project, str) else project)
        self.window.workspace.arrange(USUAL)
        self.wait()

    def do(self, action):
        assert self.window.actions_[action].isEnabled()
        self.window.actions_[action].trigger()

    def show(self, view):
        """Give a view, by name or widget, the whole workspace."""
        workspace = self.window.workspace
        name = view if isinstance(view, str) else workspace.name_of(view)
        workspace.show_view(name)
        workspace.arrange(replace(workspace.arrangement, filling=name))
        QApplication.processEvents()
        return workspace.panes[name].view.widget

    def new(self):
        """Start a sketch."""
        self.do("new")
        self.dialog.submit()

    def at(self, patch):
        return tuple(self.canvas.camera.to_screen(self.canvas.scene.points[patch]))

    def click(self, point, widget=None, keys=NO_KEYS):
        self.qtbot.mouseClick(widget or self.canvas, LEFT, keys, QPointF(*point).toPoint())

    def drag(self, start, end, widget=None, keys=NO_KEYS, release=True):
        widget = widget or self.canvas
        self.qtbot.mousePress(widget, LEFT, keys, QPointF(*start).toPoint())
        for point in np.linspace(start, end, 4)[1:]:
            self.qtbot.wait(15)  # pyqtgraph drops moves that come too fast
            self.qtbot.mouseMove(widget, QPointF(*point).toPoint())
        if release:
            self.qtbot.mouseRelease(widget, LEFT, keys, QPointF(*end).toPoint())

    def type(self, line, text):
        line.setFocus()
        line.selectAll()
        self.qtbot.keyClicks(line, text)
        self.qtbot.keyClick(line, Qt.Key.Key_Return)

    def edit_cell(self, grid, row, column, text):
        index = grid.model().index(row, column)
        self.click(grid.visualRect(index).center().toTuple(), grid.viewport())
        self.qtbot.keyClick(grid, Qt.Key.Key_F2)
        self.type(next(line for line in grid.findChildren(QLineEdit) if line.isVisible()), text)
        QApplication.processEvents()

    def editor(self, key):
        return next(editor for slot, editor in self.window.inspector.editors.items() if slot.key == key)

    @property
    def dialog(self):
        return [dialog for dialog in self.window.findChildren(QDialog) if dialog.isVisible()][-1]

    def press(self, text, within=None):
        buttons = (within or self.dialog).findChildren(QAbstractButton)
        next(
            button for button in buttons if button.isVisible() and button.text().replace("&", "").startswith(text)
        ).click()

    def answer(self, *texts):
        """Fill in the text fields of the dialog in order, and confirm it."""
        dialog = self.dialog
        for line, text in zip(dialog.findChildren(QLineEdit), texts, strict=False):
            line.setText(text)
        dialog.submit()
        assert not dialog.isVisible(), dialog.problem.text()

    def study(self, topic, command, **values):
        panel = self.window.panel_of(command)
        self.window.show_view(panel)
        panel.choose(command)
        for name, value in values.items():
            widget = panel.forms[command].inputs[name]
            if isinstance(value, tuple):
                widget.choose(value[0], value[1:])
            elif isinstance(value, bool):
                widget.setChecked(value)
            elif isinstance(widget, QLineEdit):
                widget.setText(value)
            else:
                widget.value = value
        self.press("Run", panel)
        self.wait()
        assert not panel.problem.text()
        return panel

    def has_fresh(self, command):
        """Whether a study's last complete result is of the project as it is now."""
        return self.window.panel_of(command).results[command][1] is self.project

    def in_plot(self, view, x, y):
        """The pixel of a point of a figure, on the widget that takes its mouse events."""
        for _ in range(3):  # the axes find their widths as they are painted, which moves the plot
            view.plot.grab()
            QApplication.processEvents()
        point: QPoint = view.plot.mapFromScene(view.box.mapViewToScene(QPointF(x, y)))
        return point.toTuple()
