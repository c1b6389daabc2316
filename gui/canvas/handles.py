"""The knob by which the selected patches are resized, or the selected links strengthened."""

from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from skerry.core.arrays import Array
from skerry.core.editing.dials import Dial
from skerry.core.editing.slots import Slot
from skerry.core.figures.figure import INK
from skerry.core.tables import brief
from skerry.gui import theme
from skerry.gui.canvas.camera import Camera
from skerry.gui.canvas.scene import Scene
from skerry.gui.document import Selection
from skerry.gui.editors.turning import paint_grip

RADIUS = 8.0


@dataclass(frozen=True)
class Handle:
    slot: Slot
    pixel: Array
    centre: Array | None = None
    """Of the patch, from which the knob is pulled outwards."""

    @property
    def dial(self) -> Dial:
        return Dial(self.slot)

    def holds(self, pixel: Array) -> bool:
        return bool(np.linalg.norm(pixel - self.pixel) <= RADIUS + 1)

    def hint(self, scene: Scene) -> str:
        return f"Drag ◂▸ to change {self.dial.label(scene.project)}."

    def _reading(self, scene: Scene) -> str:
        project = scene.project
        value = replace(self.slot, rows=self.slot.rows[:1]).read(project)[0]
        parameters, others = scene.system.values.parameters, len(self.slot.rows) - 1
        text = f"{value} = {brief(parameters[value])}" if value in parameters else brief(value)
        return f"{self.slot.field(project).caption(project)}: {text}" + (f", and {others:,} more" if others else "")

    def paint(self, painter: QPainter, scene: Scene, camera: Camera, *, with_value: bool) -> None:
        point = QPointF(*self.pixel)
        painter.setPen(QPen(theme.ground(), 1.5))
        painter.setBrush(theme.accent())
        painter.drawEllipse(point, RADIUS, RADIUS)
        paint_grip(painter, point, QColor("white"))
        if with_value:
            text, metrics = self._reading(scene), painter.fontMetrics()
            size = np.array([metrics.horizontalAdvance(text) + 10, metrics.height() + 4])
            corner = np.maximum(np.minimum(self.pixel + np.array([12, -32]), camera.size - size), 0)
            box = QRectF(*corner.tolist(), *size.tolist())
            painter.setPen(QPen(theme.accent(), 1))
            painter.setBrush(theme.ground())
            painter.drawRoundedRect(box, 4, 4)
            painter.setPen(theme.color(INK))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)


def handle_of(scene: Scene, camera: Camera, selection: Selection) -> Handle | None:
    """It sits on the first of the selection, and changes all of it in proportion."""
    family, links = scene.system.family, scene.project.links
    if selection.patches:
        row = selection.patches[0]
        if not scene.typed[row] > 0:
            return None
        centre = camera.to_screen(scene.points[row])
        pixel = centre + np.array([max(scene.radii(camera)[row], 6) + RADIUS + 4, 0])
        return Handle(Slot("patch", family.size_field, selection.patches), pixel, centre)
    if not selection.links or family.link_field is None:
        return None
    ends = [links.source[selection.links[0]], links.target[selection.links[0]]]
    if not scene.present[ends].all():
        return None
    return Handle(Slot("link", "rate", selection.links), camera.to_screen(scene.points[ends].mean(axis=0)))
