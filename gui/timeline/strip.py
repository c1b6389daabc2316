"""The strip: a row for each event and catastrophe, on the time axis of the plot above it."""

import math
from dataclasses import dataclass, replace
from functools import partial
from html import escape

import numpy as np
from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QHelpEvent, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QMenu, QScrollBar, QToolButton, QToolTip, QWidget

from skerry.core.editing.words import described
from skerry.core.figures.figure import Marks
from skerry.core.figures.marks import marks_of, spells_of, strike_marks
from skerry.core.project.dates import first_date, tidy
from skerry.core.project.parts import Event
from skerry.gui import theme
from skerry.gui.keys import named, pressed
from skerry.gui.live import Live
from skerry.gui.plots.painter import Frame
from skerry.gui.plots.view import FigureView
from skerry.gui.timeline import commands
from skerry.gui.timeline.commands import Part
from skerry.gui.timeline.painter import Row, paint_row
from skerry.gui.widgets import sentence

MOST_ROWS = 4  # in view; the rest scroll
INDENT = 74  # pixels, for the button
EMPTY_HINTS = (
    "Double-click here to add a harvest, a release, a lost patch, a trend or a catastrophe.",
    "Double-click to add an event or a catastrophe.",
    "Double-click to add an event.",
)
_Key = Qt.Key


@dataclass(frozen=True)
class _Drag:
    event: Event
    grabbed: float
    """In pixels."""
    time: float | None = None
    """Where the event would begin; None until the pointer has moved."""


class Strip(QWidget):
    help_page = "window.md#the-timeline"
    limit_wanted = Signal(object)
    """The user asks how far an event's amount may go."""

    def __init__(self, live: Live, view: FigureView) -> None:
        super().__init__()
        self.live, self.view, self.document = live, view, live.document
        self.parts: list[Part] = []
        self.selected: int | None = None
        self._drag: _Drag | None = None
        self._nudging, self._clicked_time = object(), 0.0
        self.row_height = self.fontMetrics().height() + 3
        self.menu, self.adding = QMenu(self), QMenu("Add", self)
        for text, act in commands.additions(self, self.document, lambda: self._clicked_time).items():
            self.adding.addAction(text, act)
        self.add_button = QToolButton(self)
        self.add_button.setText("Add…")
        self.add_button.setAccessibleName("Add to the timeline")
        self.add_button.setGeometry(2, 2, 58, self.row_height + 2)
        self.add_button.clicked.connect(self._add_by_button)
        self.bar = QScrollBar(Qt.Orientation.Vertical, self)
        self.bar.setPageStep(MOST_ROWS)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)
        self.setAccessibleName("Timeline")
        self.document.opened.connect(self._forget)
        self.document.changed.connect(self._refresh)
        for signal in (live.moved, view.box.sigRangeChanged, view.box.sigResized, self.bar.valueChanged):
            signal.connect(self._repaint)
        self._refresh()

    # What is shown.

    @property
    def part(self) -> Part | None:
        return None if self.selected is None else self.parts[self.selected]

    @property
    def hint(self) -> str:
        """The longest that fits."""
        width = self.fontMetrics().horizontalAdvance
        return next((hint for hint in EMPTY_HINTS if INDENT + width(hint) < self.width()), "")

    def _repaint(self, *_: object) -> None:
        self.update()

    def _forget(self) -> None:
        self.parts, self.selected = [*self.document.project.timeline, *self.document.project.catastrophes], None

    def _refresh(self) -> None:
        """The selection follows its part, or else goes to the one that is new."""
        project, before, part = self.document.project, self.parts, self.part
        self.parts, self._drag = [*project.timeline, *project.catastrophes], None
        self.setFixedHeight(self.row_height * min(max(len(self.parts), 1), MOST_ROWS) + 6)
        self.bar.setMaximum(max(len(self.parts) - MOST_ROWS, 0))
        self.bar.setVisible(len(self.parts) > MOST_ROWS)
        if self.parts != before:
            new = [index for index, each in enumerate(self.parts) if each not in before]
            kept = self.parts.index(part) if part in self.parts else self.selected
            self.select(new[0] if len(new) == 1 else kept)

    def select(self, index: int | None) -> None:
        self.selected = None if index is None or not self.parts else min(max(index, 0), len(self.parts) - 1)
        if self.selected is not None:
            self.bar.setValue(min(max(self.bar.value(), self.selected - MOST_ROWS + 1), self.selected))
        self.setAccessibleDescription(self._words(self.part) if self.part else "")
        self.update()

    def _words(self, part: Part) -> str:
        return sentence(described(part, self.document.project))

    def frame(self, index: int = 0) -> Frame:
        """Of a row. Without a plot, as when an event makes the run fail, the events can still be reached."""
        top = 3 + (index - self.bar.value()) * self.row_height
        if not self.view.figure or self.live.picture == "data":
            end = max([self.document.project.horizon, *(first_date(each) for each in self.document.project.timeline)])
            return Frame(QRectF(INDENT, top, max(self.width() - 220, 50), self.row_height), (0, end), (0, 1))
        plot, area = self.view.plot, self.view.box.sceneBoundingRect()
        left = self.mapFromGlobal(plot.mapToGlobal(plot.mapFromScene(area.topLeft()))).x()
        first, last = (edge - self.live.frames.year_zero for edge in self.view.visible_ranges()[0])
        return Frame(QRectF(left, top, max(area.width(), 1), self.row_height), (first, last), (0, 1))

    def _row(self, index: int) -> Row:
        part, project, motion = self.parts[index], self.document.project, self.live.motion
        if self._drag and self._drag.time is not None and index == self.selected:
            part = commands.shifted(self._drag.event, self._drag.time)
        if isinstance(part, Event):
            return Row(marks_of(part, max(self.frame().x_range[1], 0)), self._words(part))
        if not motion or self.live.picture == "data" or part not in motion.system.project.catastrophes:
            return Row(Marks(np.zeros(0), part.name), self._words(part))
        project = motion.system.project
        number = project.catastrophes.index(part)
        return Row(strike_marks(project, number, motion.played), self._words(part), spells_of(number, motion.played))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), theme.ground())
            painter.setPen(theme.accent() if self.hasFocus() else theme.color("#8a8f98", 0.4))
            painter.drawRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5))
            if not self.parts:
                painter.setPen(theme.muted())
                painter.drawText(self.rect().adjusted(INDENT, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, self.hint)
            for index in range(len(self.parts))[self.bar.value() :][:MOST_ROWS]:
                row = replace(self._row(index), selected=index == self.selected)
                paint_row(painter, row, self.frame(index), self.width(), focused=self.hasFocus())

    def resizeEvent(self, event: QEvent) -> None:
        self.bar.setGeometry(self.width() - 13, 1, 12, self.height() - 2)

    # Times and places.

    def _step(self) -> float:
        """The round amount of time by which an event moves: a few pixels, and never less than a model's step."""
        low, high = self.frame().x_range
        step = 10.0 ** math.floor(math.log10((high - low) / 15))
        return max(step, 1.0) if self.document.system.discrete else step

    def _snapped(self, time: float) -> float:
        return tidy(max(round(time / self._step()), 0) * self._step())

    def _time_at(self, x: float) -> float:
        frame = self.frame()
        low, high = frame.x_range
        return low + (x - frame.box.left()) / frame.box.width() * (high - low)

    def time_shown(self) -> float:
        """Where a new event starts if no place was clicked: the time on the map, unless that is the end."""
        if not self.live.at_end:
            return self._snapped(max(self.live.time, 0.0))
        return 0.0

    def _row_at(self, point: QPointF) -> int | None:
        index = self.bar.value() + min(max(int((point.y() - 3) // self.row_height), 0), MOST_ROWS - 1)
        return index if index < len(self.parts) and point.x() > self.frame().box.left() - 8 else None

    def _on_symbol(self, point: QPointF) -> bool:
        index = self._row_at(point)
        if index is None:
            return False
        marks = self._row(index).marks
        x = self.frame().x(marks.x)
        return bool(len(x) and (np.abs(x - point.x()).min() < 8 or (marks.joined and x[0] < point.x() < x[-1])))

    # Commands.

    def _add_at(self, time: float, place: QPoint) -> None:
        if not self.document.project.patches:
            self.document.refused.emit("add a patch first")
            return
        self._clicked_time = time
        self.adding.popup(self.mapToGlobal(place))
        self.adding.setActiveAction(self.adding.actions()[0])

    def _add_by_button(self) -> None:
        self.setFocus()
        self._add_at(self.time_shown(), self.add_button.geometry().bottomLeft())

    def edit(self) -> None:
        if self.part:
            commands.edit(self, self.document, self.part)

    def perform(self, command: str) -> None:
        """The Edit menu's commands, while the strip has the focus."""
        if command == "delete" and self.part:
            commands.delete(self.document, self.part)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        by_mouse = event.reason() == QContextMenuEvent.Reason.Mouse
        if by_mouse:
            self.select(self._row_at(QPointF(event.pos())))
        self._clicked_time = self._snapped(self._time_at(event.pos().x())) if by_mouse else self.time_shown()
        part, menu, document = self.part, self.menu, self.document
        menu.clear()
        if part:
            menu.addAction(f"&Edit…\t{named('Return')}", self.edit)
            menu.addAction(f"&Delete\t{named('Del; Backspace')}", partial(self.perform, "delete"))
        if isinstance(part, Event):
            menu.addAction(f"Move &up\t{named('Ctrl+Up')}", partial(commands.reorder, document, part, -1))
            menu.addAction(f"Move do&wn\t{named('Ctrl+Down')}", partial(commands.reorder, document, part, 1))
            menu.addAction("&Offer as a candidate action…", partial(commands.offer_as_action, self, document, part))
            if part in commands.limited_events(document.project):
                wanted = "largest harvest" if part.kind == "harvest" else "smallest release"
                menu.addAction(f"&Find the {wanted} under a risk…", partial(self.limit_wanted.emit, part))
        menu.addSeparator()
        menu.addMenu(self.adding).setEnabled(bool(document.project.patches))
        menu.popup(event.globalPos())

    # Mouse and keys.

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.select(self._row_at(event.position()))
            self._nudging = object()
            if isinstance(self.part, Event) and self._on_symbol(event.position()):
                self._drag = _Drag(self.part, event.position().x())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        drag, point = self._drag, event.position()
        if drag is None:
            index = self._row_at(point)
            movable = index is not None and isinstance(self.parts[index], Event) and self._on_symbol(point)
            self.setCursor(Qt.CursorShape.SizeHorCursor if movable else Qt.CursorShape.ArrowCursor)
        elif drag.time is not None or abs(point.x() - drag.grabbed) >= QApplication.startDragDistance() / 2:
            time = self._snapped(first_date(drag.event) + self._time_at(point.x()) - self._time_at(drag.grabbed))
            self._drag = replace(drag, time=time)
            QToolTip.showText(event.globalPosition().toPoint(), f"t = {time:g}", self)
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        drag, self._drag = self._drag, None
        if drag and drag.time is not None:
            QToolTip.hideText()
            commands.move(self.document, drag.event, drag.time)
            self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        point = event.position()
        if event.button() != Qt.MouseButton.LeftButton:
            return
        if self.part and (self._on_symbol(point) or point.x() > self.frame().box.right()):
            self.edit()
        else:
            self._add_at(self._snapped(self._time_at(point.x())), point.toPoint())

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.bar.setValue(self.bar.value() - int(np.sign(event.angleDelta().y())))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, part, keys = event.key(), self.part, event.modifiers()
        down = (key == _Key.Key_Down) - (key == _Key.Key_Up)
        later = (key == _Key.Key_Right) - (key == _Key.Key_Left)
        if not later:
            self._nudging = object()  # a run of nudges is one step to undo
        if key == _Key.Key_Escape and self._drag:
            self._drag = None
            self.update()
        elif key in (_Key.Key_Return, _Key.Key_Enter, _Key.Key_F2) and part:
            self.edit()
        elif key in (_Key.Key_Return, _Key.Key_Enter) or pressed(event, "Ins"):
            self._add_by_button()
        elif down and keys & Qt.KeyboardModifier.ControlModifier:
            if isinstance(part, Event):
                commands.reorder(self.document, part, down)
        elif down:
            self.select(0 if self.selected is None else self.selected + down)
        elif later and isinstance(part, Event):
            steps = later * (10 if keys & Qt.KeyboardModifier.ShiftModifier else 1)
            time = max(tidy(round(first_date(part) + steps * self._step(), 12)), 0.0)
            commands.move(self.document, part, time, self._nudging)
        else:
            super().keyPressEvent(event)

    def event(self, event: QEvent) -> bool:
        may_be_shortcut = event.type() == QEvent.Type.ShortcutOverride
        # Elsewhere in the window these two keys are the landscape's.
        if may_be_shortcut and isinstance(event, QKeyEvent) and (pressed(event, "Ins") or pressed(event, "F2")):
            event.accept()
            return True
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            index = self._row_at(QPointF(event.pos()))
            text = "" if index is None else f"<p>{escape(self._words(self.parts[index]))}</p>"
            QToolTip.showText(event.globalPos(), text, self)
            return True
        return super().event(event)
