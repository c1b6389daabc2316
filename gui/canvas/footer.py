"""The strip under the map. It holds the legend, the scale and a remark, so that none of them covers a patch."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QLinearGradient, QPainter, QPen
from PySide6.QtWidgets import QWidget

from skerry.core.figures.colors import VIRIDIS
from skerry.core.figures.figure import INK, ColorScale
from skerry.core.figures.landscape import PatchValues
from skerry.core.figures.stages import named_stages, stage_colors
from skerry.core.tables import brief, shown
from skerry.gui import theme
from skerry.gui.canvas.camera import Camera
from skerry.gui.plots.painter import segments

MARGIN = 8
RULER, BAR, FINDER = 70, 70, 104  # widths, in pixels


class Footer:
    def __init__(self, canvas: QWidget) -> None:
        self.canvas, self.height = canvas, 0
        self.scale: ColorScale | None = None
        self.keys: list[tuple[str, str, int, int]] = []
        """Each category's name and colour, and its left edge and line."""
        self._remark_line = 0

    @property
    def line(self) -> int:
        return self.canvas.fontMetrics().height() + 3

    @property
    def corner(self) -> QRect:
        """Where a patch's name is typed."""
        return QRect(self.canvas.width() - FINDER - 2, self.canvas.height() - self.line - 4, FINDER, self.line + 2)

    def _width(self, text: str) -> int:
        return self.canvas.fontMetrics().horizontalAdvance(text)

    def arrange(self, scale: ColorScale | None, shading: PatchValues | None, stages: tuple[str, ...] = ()) -> None:
        self.scale, self.keys, left, line = scale, [], MARGIN, 0
        colors = stage_colors(len(stages))
        keys = [(stages[at], colors[at]) for at in named_stages(len(stages))]
        if shading:
            keys += [key for code, key in enumerate(shading.categories) if (shading.values == code).any()]
        for name, color in keys:
            width = self._width(name) + 26
            if left > MARGIN and left + width > self.canvas.width():
                left, line = MARGIN, line + 1
            self.keys.append((name, color, left, line))
            left += width
        self._remark_line = line + 1 if scale or self.keys else 0
        lines = self._remark_line + (1 if self.canvas.width() >= 620 else 2)
        self.height = lines * self.line + 6

    def paint(self, painter: QPainter, camera: Camera, unit: str, remark: str) -> None:
        width, top = self.canvas.width(), self.canvas.height() - self.height
        painter.fillRect(QRect(0, top, width, self.height), self.canvas.palette().alternateBase())
        painter.setPen(theme.color(INK))
        for name, color, left, line in self.keys:
            baseline = top + (line + 1) * self.line - 3
            painter.fillRect(QRect(left, baseline - 10, 10, 10), QColor(color))
            painter.drawText(QPointF(left + 14, baseline), name)
        if self.scale:
            self._color_bar(painter, self.scale, top + self.line - 3)
        baseline, last = top + (self._remark_line + 1) * self.line - 3, top + self.height - 8
        self._ruler(painter, camera, unit, last)
        shares_line = last - baseline < self.line / 2
        left = MARGIN + RULER + 80 if shares_line else MARGIN
        room = width - left - (FINDER + MARGIN if shares_line else 0)
        painter.setPen(theme.muted())
        painter.drawText(QPointF(left, last if shares_line else baseline), self._elided(remark, room))

    def _elided(self, text: str, room: int) -> str:
        return self.canvas.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, room)

    def _ruler(self, painter: QPainter, camera: Camera, unit: str, baseline: int) -> None:
        power = 10 ** math.floor(math.log10(RULER / camera.zoom))
        length = max(step * power for step in (1, 2, 5) if step == 1 or step * power * camera.zoom <= RULER)
        left, right, y = MARGIN, MARGIN + length * camera.zoom, baseline - 2
        painter.setPen(QPen(theme.color(INK), 1.2))
        segments(painter, np.array([[left, y, right, y], [left, y - 5, left, y], [right, y - 5, right, y]]))
        painter.drawText(QPointF(right + 5, baseline), f"{shown(length)} {unit}")

    def _color_bar(self, painter: QPainter, scale: ColorScale, baseline: int) -> None:
        low, high = brief(scale.low), brief(scale.high)
        label = self._elided(scale.label, self.canvas.width() - self._width(f"  {low}  {high}") - BAR - 2 * MARGIN)
        start = f"{label}  {low} "
        bar = QRectF(MARGIN + self._width(start), baseline - 10, BAR, 10)
        gradient = QLinearGradient(bar.topLeft(), bar.topRight())
        gradient.setStops([(at / (len(VIRIDIS) - 1), QColor(stop)) for at, stop in enumerate(VIRIDIS)])
        painter.fillRect(bar, gradient)
        painter.drawText(QPointF(MARGIN, baseline), start)
        painter.drawText(QPointF(bar.right(), baseline), f" {high}")
