"""What a drag on the canvas does. A gesture can be abandoned, and ends in at most one undo step."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPen

from skerry.core.arrays import Array
from skerry.core.editing.links import add_links
from skerry.core.editing.patches import move_patches
from skerry.gui import theme
from skerry.gui.document import Selection

if TYPE_CHECKING:
    from skerry.gui.canvas.view import Canvas

SLACK = 4  # pixels that a click may wander


class Gesture:
    def __init__(self, canvas: "Canvas", start: Array, click: Callable[[], object] = lambda: None) -> None:
        self.canvas, self.document, self.click = canvas, canvas.document, click
        self.start = self.now = start
        self.dragging = False

    def move(self, pixel: Array) -> None:
        self.dragging |= bool(np.abs(pixel - self.start).max() > SLACK)
        if self.dragging:
            step, self.now = pixel - self.now, pixel
            self.drag(step)
            self.canvas.update()

    def release(self) -> None:
        if self.dragging:
            self.finish()
        else:
            self.click()

    def drag(self, step: Array) -> None:
        pass

    def finish(self) -> None:
        pass

    def abandon(self) -> None:
        pass

    def paint(self, painter: QPainter) -> None:
        pass


class Pan(Gesture):
    def drag(self, step: Array) -> None:
        camera = self.canvas.camera
        camera.centre = camera.centre - step / [camera.zoom, -camera.zoom]
        self.canvas.look()


class BoxSelect(Gesture):
    def __init__(self, canvas: "Canvas", start: Array, click: Callable[[], object], *, extend: bool) -> None:
        super().__init__(canvas, start, click)
        self.kept = self.document.selection.patches if extend else ()

    def finish(self) -> None:
        screen = self.canvas.camera.to_screen(self.canvas.scene.points)
        inside = ((screen >= np.minimum(self.start, self.now)) & (screen <= np.maximum(self.start, self.now))).all(
            axis=1
        )
        self.document.select(Selection(tuple(sorted({*self.kept, *np.flatnonzero(inside).tolist()}))))

    def paint(self, painter: QPainter) -> None:
        painter.setPen(QPen(theme.accent(), 1))
        painter.setBrush(theme.color(theme.accent().name(), 0.12))
        painter.drawRect(QRectF(QPointF(*self.start), QPointF(*self.now)).normalized())


class Move(Gesture):
    """Edits as it goes, so that the results follow the pointer."""

    def __init__(self, canvas: "Canvas", start: Array, click: Callable[[], object]) -> None:
        super().__init__(canvas, start, click)
        self.before, self.rows, self.token = self.document.project, list(self.document.selection.patches), object()

    def drag(self, step: Array) -> None:
        camera = self.canvas.camera
        shift = camera.snapped(camera.to_map(self.now) - camera.to_map(self.start))
        self.canvas.edit_in_gesture("Move patches", move_patches(self.before, self.rows, shift), self.token)

    def abandon(self) -> None:
        self.canvas.edit_in_gesture("Move patches", self.before, self.token)


class Connect(Gesture):
    def __init__(self, canvas: "Canvas", start: Array, click: Callable[[], object], source: int, *, both: bool) -> None:
        super().__init__(canvas, start, click)
        self.source, self.both = source, both

    def finish(self) -> None:
        target = self.canvas.scene.patch_at(self.canvas.camera, self.now)
        if target is None or target == self.source:
            return
        ends = ([self.source, target], [target, self.source]) if self.both else ([self.source], [target])
        if self.document.attempt("Link patches", lambda project: add_links(project, *ends)):
            self.document.select(Selection(links=tuple(self.document.project.links.find(*ends).tolist())))

    def paint(self, painter: QPainter) -> None:
        scene, camera = self.canvas.scene, self.canvas.camera
        painter.setPen(QPen(theme.accent(), 2, Qt.PenStyle.DashLine))
        painter.drawLine(QPointF(*camera.to_screen(scene.points[self.source])), QPointF(*self.now))
        if (target := scene.patch_at(camera, self.now)) not in (None, self.source):
            radius = scene.radii(camera)[target] + 4
            painter.drawEllipse(QPointF(*camera.to_screen(scene.points[target])), radius, radius)
