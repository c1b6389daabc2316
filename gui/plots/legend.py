"""The legend and colour bar beside a plot."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QLinearGradient, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from skerry.core.figures.colors import VIRIDIS
from skerry.core.figures.figure import INK, Band, ColorScale, Figure, Layer, Line, Points
from skerry.core.tables import shown
from skerry.gui import theme
from skerry.gui.plots.painter import Frame, paint_layer

WIDEST = 200


def paint_color_bar(painter: QPainter, scale: ColorScale, box: QRectF) -> None:
    """The label, the bar and its ends, from the top of the box down."""
    bar = QRectF(box.left(), box.bottom() - 28, box.width(), 10)
    gradient = QLinearGradient(bar.topLeft(), bar.topRight())
    for share, stop in zip(np.linspace(0, 1, len(VIRIDIS)), VIRIDIS, strict=True):
        gradient.setColorAt(share, QColor(stop))
    painter.fillRect(bar, gradient)
    painter.setPen(theme.color(INK))
    painter.drawText(box.adjusted(0, 0, 0, -30), Qt.AlignmentFlag.AlignBottom | Qt.TextFlag.TextWordWrap, scale.label)
    for value, side in ((scale.low, Qt.AlignmentFlag.AlignLeft), (scale.high, Qt.AlignmentFlag.AlignRight)):
        painter.drawText(box, side | Qt.AlignmentFlag.AlignBottom, shown(value, 3))


class Legend(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.figure: Figure | None = None
        self.entries: list[Layer] = []
        self.setFixedWidth(8)

    def show_for(self, figure: Figure | None) -> None:
        self.figure, self.entries = figure, figure.legend() if figure else []
        widths = [self.fontMetrics().horizontalAdvance(entry.label) + 42 for entry in self.entries]
        self.setFixedWidth(min(WIDEST, max([*widths, 150 if figure and figure.scale else 8])))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.ground())
            if self.figure is None:
                return
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            top, step = 8.0, min(19.0, max(13.0, (self.height() - 12) / max(len(self.entries), 1)))
            if self.figure.scale:
                paint_color_bar(painter, self.figure.scale, QRectF(6, 4, self.width() - 16, 80))
                top += 86
            for entry in self.entries:
                paint_layer(painter, _sample(entry), Frame(QRectF(4, top, 24, step), (0, 1), (0, 1)), self.figure)
                painter.setPen(theme.color(INK))
                text = self.fontMetrics().elidedText(entry.label, Qt.TextElideMode.ElideMiddle, self.width() - 36)
                painter.drawText(QPointF(34, top + step / 2 + 4.5), text)
                top += step


def _sample(layer: Layer) -> Layer:
    if isinstance(layer, Band):
        return replace(layer, x=[0, 1], low=[0.2, 0.2], high=[0.8, 0.8])
    assert isinstance(layer, Line | Points)
    return replace(layer, x=[0, 1], y=[0.5, 0.5]) if isinstance(layer, Line) else replace(layer, x=[0.5], y=[0.5])
