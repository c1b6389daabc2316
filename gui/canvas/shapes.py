"""The patches' outlines on screen."""

from dataclasses import replace

import numpy as np
from PySide6.QtGui import QBrush, QPainter, QPainterPath, QPen, QTransform

from skerry.core.arrays import Array
from skerry.core.figures.outlines import contains, rings_by_row
from skerry.core.project.geometry import map_points
from skerry.core.project.landscape import Patches
from skerry.core.project.project import Project
from skerry.gui.canvas.camera import Camera
from skerry.gui.plots.painter import polygon

SMALLEST = 5  # pixels across; a smaller outline is drawn as a dot


class Outlines:
    """Each about its patch's place. Those that have not changed since `earlier` are not worked out again."""

    def __init__(self, project: Project, earlier: "Outlines | None" = None) -> None:
        patches, points = project.patches, map_points(project)
        self.patches: Patches = patches
        self.rings: dict[int, list[Array]] = {}
        self._paths: dict[int, QPainterPath] = {}
        self.reach: Array = np.zeros(len(points))
        """How far each outline extends from its patch's place; 0 if there is none."""
        self.across: Array = np.zeros(len(points))
        fresh = patches.outlines
        if earlier and earlier.patches.ids == patches.ids and earlier.patches.outlines.keys() == fresh.keys():
            self.rings, self._paths = dict(earlier.rings), dict(earlier._paths)
            self.reach, self.across = earlier.reach.copy(), earlier.across.copy()
            fresh = {name: rings for name, rings in fresh.items() if rings is not earlier.patches.outlines[name]}
        for row, rings in rings_by_row(replace(project, patches=replace(patches, outlines=fresh))).items():
            self.rings[row] = [ring - points[row] for ring in rings]
            corners = np.vstack(self.rings[row])
            self.reach[row], self.across[row] = np.abs(corners).max(), np.ptp(corners, axis=0).max()
            self._paths.pop(row, None)

    def visible(self, camera: Camera, stretch: Array) -> Array:
        """Which are large enough to be drawn as themselves."""
        return self.across * stretch * camera.zoom >= SMALLEST

    def holding(self, offsets: Array, stretch: Array) -> int | None:
        """The smallest patch that holds a point, given from each patch's place."""
        near = np.flatnonzero(np.abs(offsets).max(axis=1, initial=0) < self.reach * stretch)
        rows = near[np.argsort(self.across[near])].tolist()
        return next((row for row in rows if contains(self.rings[row], offsets[row] / stretch[row])), None)

    def paint(self, painter: QPainter, row: int, pixel: Array, zoom: float, pen: QPen, brush: QBrush) -> None:
        if row not in self._paths:
            self._paths[row] = QPainterPath()  # it fills by the even-odd rule, which leaves the holes
            for ring in self.rings[row]:
                self._paths[row].addPolygon(polygon(*ring.T))
        painter.setPen(pen)
        painter.setBrush(brush)
        painter.drawPath(QTransform(zoom, 0, 0, -zoom, *pixel).map(self._paths[row]))
