"""A raster in its own colours, with its patches outlined. A click picks a cell, and Shift with a drag picks a box."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from skerry.core.arrays import Array
from skerry.core.raster.grid import Raster
from skerry.gui import theme
from skerry.gui.canvas.camera import Camera
from skerry.gui.editors.turning import SLACK

VEIL, EDGE = (255, 255, 255, 120), (0, 0, 0, 255)


def image_of(rgba: Array) -> QImage:
    height, width = rgba.shape[:2]
    return QImage(rgba.tobytes(), width, height, 4 * width, QImage.Format.Format_RGBA8888).copy()


class RasterView(QWidget):
    """The camera counts in cells' heights, from the top left corner."""

    picked = Signal(float)
    """The value of a cell that was clicked."""
    boxed = Signal(object)
    """A box in the raster's coordinates."""

    def __init__(self) -> None:
        super().__init__()
        self.raster: Raster | None = None
        self.labels: Array | None = None
        self.camera = Camera(np.zeros(2), 1.0, np.ones(2))
        self._picture, self._cell = QImage(), np.array([1.0, -1.0])
        self._start: Array | None = None
        self._now: Array = np.zeros(2)
        self._dragging = self._boxing = False
        self.setAccessibleName("Raster")
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setMinimumSize(300, 240)

    def show_raster(self, raster: Raster | None, rgba: Array | None = None) -> None:
        self.raster, self.labels = raster, None
        if raster is not None and rgba is not None:
            widths, heights = raster.grid.cell_sizes()
            self._picture, self._cell = image_of(rgba), np.array([widths.mean() / heights.mean(), -1.0])
        self.fit()

    def outline(self, labels: Array | None) -> None:
        self.labels = labels
        self.update()

    def fit(self) -> None:
        self.camera.size = np.array([self.width(), self.height()], float)
        self.camera.fit(self._corners * self._cell, 2, 1.0)
        self.update()

    @property
    def _corners(self) -> Array:
        grid = self.raster.grid if self.raster else None
        return np.array([[0, 0], [grid.columns, grid.rows] if grid else [1, 1]], float)

    def pixel_of(self, cells: Array) -> Array:
        """Of a column and a row."""
        return self.camera.to_screen(cells * self._cell)

    def _cells_at(self, pixels: Array) -> Array:
        return self.camera.to_map(pixels) / self._cell

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.fit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.camera.zoom_at(np.array(event.position().toTuple()), 1.0015 ** event.angleDelta().y())
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._start = self._now = np.array(event.position().toTuple())
        self._dragging, self._boxing = False, bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._start is None:
            return
        pixel, camera = np.array(event.position().toTuple()), self.camera
        self._dragging |= bool(np.abs(pixel - self._start).max() > SLACK)
        if self._dragging:
            if not self._boxing:
                camera.centre = camera.centre - (pixel - self._now) / [camera.zoom, -camera.zoom]
            self._now = pixel
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        start, self._start = self._start, None
        self.update()
        if start is None or self.raster is None:
            return
        if self._dragging and self._boxing:
            self._box(self.raster, np.array([start, self._now]))
        elif not self._dragging and event.button() == Qt.MouseButton.LeftButton:
            self._pick(self.raster, start)

    def _pick(self, raster: Raster, pixel: Array) -> None:
        column, row = np.floor(self._cells_at(pixel)).astype(int)
        if 0 <= row < raster.grid.rows and 0 <= column < raster.grid.columns and raster.valid[row, column]:
            self.picked.emit(float(str(raster.values[row, column])))  # by way of text, as the classes are

    def _box(self, raster: Raster, pixels: Array) -> None:
        cells = np.sort(np.clip(np.round(self._cells_at(pixels)), *self._corners), axis=0)
        if (cells[1] > cells[0]).all():
            (left, right), (top, bottom) = raster.grid.place(cells[:, 1] - 0.5, cells[:, 0] - 0.5)
            self.boxed.emit((float(left), float(bottom), float(right), float(top)))

    def _overlay(self, labels: Array) -> QImage:
        """Made for the pixels on screen, so that an outline is one pixel wide at any zoom."""
        steps = np.arange(max(self.width(), self.height()) + 1) + 0.5
        columns, rows = np.floor(self._cells_at(np.column_stack([steps, steps]))).astype(int).T
        columns, rows = columns[: self.width() + 1], rows[: self.height() + 1]
        inside = np.outer((rows >= 0) & (rows < labels.shape[0]), (columns >= 0) & (columns < labels.shape[1]))
        seen = labels[np.ix_(rows.clip(0, labels.shape[0] - 1), columns.clip(0, labels.shape[1] - 1))] * inside
        here = seen[:-1, :-1]
        rgba = np.zeros((*here.shape, 4), np.uint8)
        rgba[(here == 0) & inside[:-1, :-1]] = VEIL
        rgba[(here != seen[1:, :-1]) | (here != seen[:-1, 1:])] = EDGE
        return image_of(rgba)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.ground())
            if self.raster is None:
                return
            first, last = self.pixel_of(self._corners)
            painter.drawImage(QRectF(QPointF(*first), QPointF(*last)), self._picture)
            if self.labels is not None:
                painter.drawImage(0, 0, self._overlay(self.labels))
            if self._start is not None and self._dragging and self._boxing:
                painter.setPen(QPen(theme.accent(), 2))
                painter.drawRect(QRectF(QPointF(*self._start), QPointF(*self._now)).normalized())
