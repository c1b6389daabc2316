"""Least-cost paths and painted changes, on screen. They lie on a picture of any colours, so each has a pale rim."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPen

from skerry.core.arrays import Array
from skerry.core.figures.cost_paths import PATH_COLOR, path_lines
from skerry.core.project.costs import LeastCost
from skerry.core.project.project import Project
from skerry.core.project.raster import Painted
from skerry.gui.canvas.camera import Camera
from skerry.gui.plots.painter import polygon, segments

CHANGE, RIM = "#101010", "#ffffff"
RIMMED_UP_TO = 8000  # segments in view


class Routes:
    """Keeps the paths' segments on the flat map."""

    def __init__(self) -> None:
        self._of: LeastCost | None = None
        self._ends: Array = np.zeros((0, 2, 2))

    def paint(self, painter: QPainter, project: Project, camera: Camera) -> None:
        if project.least_cost is not self._of:
            pieces = [np.stack([line[:-1], line[1:]], axis=1) for line in path_lines(project)]
            self._of, self._ends = project.least_cost, np.concatenate([np.zeros((0, 2, 2)), *pieces])
        if not len(self._ends):
            return
        ends = camera.to_screen(self._ends)
        ends = ends[((ends.max(axis=1) > 0) & (ends.min(axis=1) < camera.size)).all(axis=1)].reshape(-1, 4)
        pens = (
            [QPen(QColor(RIM), 3), QPen(QColor(PATH_COLOR), 1.5)]
            if len(ends) <= RIMMED_UP_TO
            else [QPen(QColor(PATH_COLOR), 0)]
        )
        for pen in pens:
            painter.setPen(pen)
            segments(painter, ends)


def paint_change(painter: QPainter, camera: Camera, change: Painted) -> None:
    points = polygon(*camera.to_screen(np.array(change.points)).T)
    width = float(np.clip(change.width * camera.zoom, 2, 1e4))
    style = Qt.PenStyle.DashLine if change.shape == "area" else Qt.PenStyle.SolidLine
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for pen in (QPen(QColor(RIM), width + 2), QPen(QColor(CHANGE), width, style)):
        pen.setCapStyle(Qt.PenCapStyle.RoundCap)
        pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
        painter.setPen(pen)
        if change.shape == "area":
            painter.drawPolygon(points)
        else:
            painter.drawPolyline(points)
