"""What a drag on the canvas does. A gesture can be abandoned, and ends in at most one undo step."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QGuiApplication, QPainter, QPen

from skerry.core.arrays import Array
from skerry.core.editing.dials import Turn
from skerry.core.editing.links import add_links
from skerry.core.editing.patches import move_patches
from skerry.core.project.project import Project
from skerry.gui import theme
from skerry.gui.canvas.handles import Handle
from skerry.gui.document import Selection
from skerry.gui.editors.turning import SLACK, Turning

if TYPE_CHECKING:
    from skerry.gui.canvas.view import Canvas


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
        self._edit(move_patches(self.before, self.rows, shift))

    def abandon(self) -> None:
        self._edit(self.before)

    def _edit(self, project: Project) -> None:
        with self.canvas.own_edit():
            self.document.attempt("Move patches", lambda _: project, gesture=self.token)


class Adjust(Gesture):
    """Resizes patches or strengthens links."""

    def __init__(self, canvas: "Canvas", start: Array, handle: Handle) -> None:
        super().__init__(canvas, start)
        self.handle, self.turning = handle, Turning(self.document, handle.dial, self.document.refused.emit)

    def drag(self, step: Array) -> None:
        centre = self.handle.centre
        with self.canvas.own_edit():
            if centre is None:  # right or up is stronger
                self.turning.move(float(step[0] - step[1]), QGuiApplication.keyboardModifiers())
            else:
                reach = max(float(np.linalg.norm(self.now - centre)), 1.0) / np.linalg.norm(self.start - centre)
                self.turning.turn(Turn(float(reach**2)))

    def abandon(self) -> None:
        with self.canvas.own_edit():
            self.turning.abandon()


class Connect(Gesture):
    def __init__(self, canvas: "Canvas", start: Array, click: Callable[[], object], source: int, *, both: bool) -> None:
        super().__init__(canvas, start, click)
        self.source, self.both = source, both

    def finish(self) -> None:
        target = self.canvas.patch_under(self.now)
        if target is None or target == self.source:
            return
        ends = ([self.source, target], [target, self.source]) if self.both else ([self.source], [target])
        if self.document.attempt("Link patches", lambda project: add_links(project, *ends)):
            self.document.select(Selection(links=tuple(self.document.project.links.find(*ends).tolist())))

    def paint(self, painter: QPainter) -> None:
        scene, camera = self.canvas.scene, self.canvas.camera
        painter.setPen(QPen(theme.accent(), 2, Qt.PenStyle.DashLine))
        painter.drawLine(QPointF(*camera.to_screen(scene.points[self.source])), QPointF(*self.now))
        if (target := self.canvas.patch_under(self.now)) not in (None, self.source):
            radius = scene.radii(camera)[target] + 4
            painter.drawEllipse(QPointF(*camera.to_screen(scene.points[target])), radius, radius)
