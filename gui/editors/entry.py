"""A line in which one value is typed or dragged. A bad value stays where it was typed, marked, with the reason."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QLineEdit

from skerry.core.editing.dials import Dial, word_at
from skerry.core.errors import SkerryError
from skerry.core.project.project import Project
from skerry.core.tables import brief
from skerry.gui import theme
from skerry.gui.document import Document
from skerry.gui.editors.turning import GRIP, KEYS, SLACK, Turning, how_to_turn, is_held, paint_grip
from skerry.gui.widgets import Problem, set_tip


class Entry(QLineEdit):
    """Calls `commit` with new text, which raises SkerryError to refuse it. Escape goes back."""

    def __init__(self, commit: Callable[[str], object], problem: Problem) -> None:
        super().__init__()
        self.commit, self.problem, self.held = commit, problem, ""
        self._document: Document | None = None
        self._dial_of: Callable[[Project], Dial | None] = lambda project: None
        self._drag: Turning | None = None
        self._keyed: Turning | None = None
        self._x, self._dragging = 0.0, False
        self.setMinimumWidth(50)
        self.editingFinished.connect(self.finish)

    def make_draggable(self, document: Document, dial_of: Callable[[Project], Dial | None], tip: str = "") -> None:
        self._document, self._dial_of = document, dial_of
        self.setTextMargins(0, 0, GRIP - 4, 0)
        set_tip(self, f"{tip} {how_to_turn()}".strip())

    def hold(self, text: str) -> None:
        """Show the project's value, unless the user is typing another."""
        if text != self.held or not (self.hasFocus() and self.isModified()):
            self.held = text
            if text != self.text():
                self.setText(text)
                self.setCursorPosition(0)
            self._mark("")
        self.update()  # the parameter that it names may have moved

    def finish(self) -> None:
        try:
            if self.text() != self.held:
                self.setModified(False)
                self.commit(self.text())
            self._mark("")
        except SkerryError as error:
            self._mark(str(error))

    def _mark(self, message: str) -> None:
        if message or self.styleSheet():
            self.setStyleSheet(f"QLineEdit {{ border: 2px solid {theme.alarm().name()} }}" if message else "")
            self.problem.tell(message)

    def _word_start(self, place: int) -> int | None:
        """Where the thing to turn begins, for a position in the text. None if there is nothing, or during typing."""
        if self._document is None or self.text() != self.held:
            return None
        if not self.held:
            return 0 if self.placeholderText() == "various" else None
        word = word_at(self._document.project, self.held, max(place, int(self.held.startswith("-"))))
        return word.start() if word else None

    def _start_under(self, event: QMouseEvent) -> int | None:
        if event.position().x() < self.width() - GRIP:
            return self._word_start(self.cursorPositionAt(event.position().toPoint()))
        return self._first_start()

    def _first_start(self) -> int | None:
        starts = (self._word_start(place) for place in range(min(len(self.held), 80) + 1))
        return next((start for start in starts if start is not None), None)

    def _turning(self, start: int | None) -> Turning | None:
        if self._document is None or start is None:
            return None
        dial = self._dial_of(self._document.project)
        return Turning(self._document, replace(dial, place=start), self.problem.tell) if dial else None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        if event.button() == Qt.MouseButton.LeftButton:
            self._drag, self._dragging = self._turning(self._start_under(event)), False
            self._x = event.globalPosition().x()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._drag:
            step = event.globalPosition().x() - self._x
            self._dragging |= abs(step) > SLACK
            if self._dragging and step:
                self._x += step
                self._drag.move(step, event.modifiers())
            return
        if not event.buttons():
            can_drag = self._start_under(event) is not None
            self.setCursor(Qt.CursorShape.SizeHorCursor if can_drag else Qt.CursorShape.IBeamCursor)
        super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._drag = None
        super().mouseReleaseEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            drag, self._drag = self._drag, None
            if drag:
                drag.abandon()
            self.setModified(False)
            self.hold(self.held)
        elif event.key() in KEYS and self._document:
            self._step(event)
        else:
            super().keyPressEvent(event)

    def _step(self, event: QKeyEvent) -> None:
        self.finish()
        if not is_held(self._keyed, event):
            start = self._word_start(self.cursorPosition())
            self._keyed = self._turning(self._first_start() if start is None else start)
        if self._keyed:
            self._keyed.press(event)
            self.setCursorPosition(self._keyed.dial.place or 0)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self._document is None or self._first_start() is None:
            return
        with QPainter(self) as painter:
            paint_grip(painter, QPointF(self.width() - GRIP / 2 - 1, self.height() / 2), theme.accent())
            value = self._document.system.values.parameters.get(self.held)
            aside = "" if value is None else f"= {brief(value)}"
            if aside and self.fontMetrics().horizontalAdvance(self.held + aside) < self.width() - GRIP - 10:
                painter.setPen(theme.muted())
                place = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
                painter.drawText(self.rect().adjusted(0, 0, -GRIP - 2, 0), place, aside)
