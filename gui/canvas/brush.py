"""Painting on the map with the mouse."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QPainter

from skerry.core.arrays import Array
from skerry.core.project.raster import Painted
from skerry.gui.canvas.gestures import Gesture
from skerry.gui.canvas.routes import paint_change

if TYPE_CHECKING:
    from skerry.gui.canvas.view import Canvas

STRIDE = 3  # pixels between the points of a stroke


@dataclass(frozen=True)
class Brush:
    """What the next drag paints."""

    change: Painted
    """All but its points."""
    done: Callable[[Painted], object]

    @property
    def hint(self) -> str:
        if self.change.shape == "line":
            return "Drag along the road. Shift: straight. Escape: stop."
        return "Drag round the area. Shift: a box. Escape: stop."


class Stroke(Gesture):
    """Freehand. With Shift a line is straight, and an area is a rectangle."""

    def __init__(self, canvas: "Canvas", start: Array, brush: Brush) -> None:
        super().__init__(canvas, start)
        self.brush, self.points = brush, [canvas.camera.to_map(start)]

    def drag(self, step: Array) -> None:
        camera = self.canvas.camera
        first, point = self.points[0], camera.to_map(self.now)
        if QGuiApplication.keyboardModifiers() & Qt.KeyboardModifier.ShiftModifier:
            corners = [np.array([point[0], first[1]]), point, np.array([first[0], point[1]])]
            self.points = [first, *(corners if self.brush.change.shape == "area" else [point])]
        elif np.linalg.norm(point - self.points[-1]) * camera.zoom >= STRIDE:
            self.points.append(point)

    @property
    def change(self) -> Painted:
        points = self.canvas.camera.snapped(10 * np.array(self.points)) / 10
        return self.brush.change.model_copy(update={"points": tuple((x, y) for x, y in points.tolist())})

    def finish(self) -> None:
        spread = np.array(self.points) - self.points[0]
        is_flat = np.linalg.matrix_rank(spread, 1 / self.canvas.camera.zoom) < 2
        if self.brush.change.shape == "area" and is_flat:
            self.document.refused.emit("that line encloses nothing: draw round the area")
            return
        self.canvas.take_brush(None)
        self.brush.done(self.change)

    def paint(self, painter: QPainter) -> None:
        paint_change(painter, self.canvas.camera, self.change)
