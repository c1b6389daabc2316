"""Dragging a number: what the fields, the cells and the handles on the map share."""

from collections.abc import Callable

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QPainter

from skerry.core.editing.dials import Dial, Turn
from skerry.core.errors import SkerryError
from skerry.core.project.project import Project
from skerry.gui.document import Document
from skerry.gui.keys import control

SLACK = 4  # pixels that a click may wander
PER_PIXEL = 1.01
PIXELS_PER_KEY = 5
MOST_PIXELS = 5000.0  # keeps the factor finite
GRIP = 18  # pixels wide
KEYS = {Qt.Key.Key_Up: 1, Qt.Key.Key_Down: -1}


class Turning:
    """One drag, or one key held down. It edits as it goes, and leaves one undo step."""

    def __init__(
        self,
        document: Document,
        dial: Dial,
        tell: Callable[[str], object],
        prepare: Callable[[Project], Project] = lambda project: project,
    ) -> None:
        """`prepare` makes the value, if the project does not hold it yet."""
        self.document, self.dial, self.tell, self.prepare = document, dial, tell, prepare
        self.before = self.latest = document.project
        self.pixels, self.digits = 0.0, 3
        self.token = object()

    @property
    def current(self) -> bool:
        """False once something else, such as an undo, has changed the project."""
        return self.document.project is self.latest

    def move(self, pixels: float, keys: Qt.KeyboardModifier) -> None:
        if keys & Qt.KeyboardModifier.ControlModifier:
            pixels, self.digits = pixels / 10, 4
        elif keys & Qt.KeyboardModifier.ShiftModifier:
            pixels *= 10
        self.pixels = min(max(self.pixels + pixels, -MOST_PIXELS), MOST_PIXELS)
        self.turn(Turn(PER_PIXEL**self.pixels, self.digits))

    def press(self, event: QKeyEvent) -> None:
        self.move(PIXELS_PER_KEY * KEYS[Qt.Key(event.key())], event.modifiers())

    def turn(self, turn: Turn) -> None:
        """A value that the model refuses leaves the last good one, and the reason is told."""
        if not self.current:
            return
        try:
            project = self.before if turn.factor == 1 else self.dial.turned(self.prepare(self.before), turn)
            self.document.edit(f"Set {self.dial.label(project)}", project, gesture=self.token)
        except SkerryError as error:
            self.tell(str(error))
        self.latest = self.document.project

    def abandon(self) -> None:
        self.turn(Turn(1))


def how_to_turn() -> str:
    return f"Drag sideways to change it, or press Up or Down. Shift goes ten times as far, and {control()} a tenth."


def is_held(turning: Turning | None, event: QKeyEvent) -> bool:
    """Whether a key press carries on from the last."""
    return turning is not None and turning.current and event.isAutoRepeat()


def paint_grip(painter: QPainter, centre: QPointF, color: QColor) -> None:
    """The two arrowheads that mark whatever can be dragged sideways."""
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(color)
    for side in (-1, 1):
        corners = ((1.5, -3.5), (5.5, 0), (1.5, 3.5))
        painter.drawPolygon([centre + QPointF(side * x, y) for x, y in corners])
    painter.restore()
