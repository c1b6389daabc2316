"""Paints a figure's layers with QPainter, in screen coordinates. The plots, legends and thumbnails share this."""

from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QImage, QPainter, QPen, QPixmap, QPolygonF

from skerry.core.arrays import Array
from skerry.core.figures.colors import pixels
from skerry.core.figures.figure import (
    INK,
    Arrows,
    Band,
    Figure,
    Image,
    Layer,
    Limits,
    Line,
    Marks,
    Picture,
    Points,
    Shapes,
    Spans,
    Texts,
)
from skerry.gui import theme

FAR = 1e5  # pixels; Qt is slow and unsure beyond this
_DASHES = {"dashed": [4.0, 2.5], "dotted": [1.0, 2.0]}
_SYMBOLS = {
    "s": [(-0.45, -0.45), (0.45, -0.45), (0.45, 0.45), (-0.45, 0.45)],
    "d": [(0, -0.55), (0.55, 0), (0, 0.55), (-0.55, 0)],
    "t": [(-0.5, -0.45), (0.5, -0.45), (0, 0.55)],
    "u": [(-0.5, 0.45), (0.5, 0.45), (0, -0.55)],
}


@dataclass(frozen=True)
class Frame:
    """Maps data to a rectangle on screen. With `log`, `y_range` holds logarithms."""

    box: QRectF
    x_range: Limits
    y_range: Limits
    log: bool = False

    def x(self, values: object) -> Array:
        low, high = self.x_range
        return np.clip(
            self.box.left() + (np.asarray(values, float) - low) * (self.box.width() / (high - low)), -FAR, FAR
        )

    def y(self, values: object) -> Array:
        (low, high), heights = self.y_range, np.asarray(values, float)
        with np.errstate(all="ignore"):
            heights = np.log10(np.maximum(heights, 0)) if self.log else heights
            return np.clip(self.box.bottom() - (heights - low) * (self.box.height() / (high - low)), -FAR, FAR)


def polygon(x: Array, y: Array) -> QPolygonF:
    shape = pg.functions.create_qpolygonf(len(x))
    pg.functions.ndarray_from_qpolygonf(shape)[:] = np.column_stack([x, y])
    return shape


def _thinned(x: Array, y: Array) -> tuple[Array, Array]:
    """Without the points of a smooth curve that the eye would not miss. Stroking them is most of the cost."""
    if len(x) < 100 or not np.isfinite(x.sum() + y.sum()):
        return x, y
    bend = np.sqrt(np.hypot(np.diff(x, 2), np.diff(y, 2)))
    keep = np.concatenate([[True], np.diff(np.floor(np.cumsum(bend)), prepend=0) > 0, [True]])
    return x[keep], y[keep]


def paint_layers(painter: QPainter, figure: Figure, frame: Frame) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for layer in figure.layers:
        paint_layer(painter, layer, frame, figure)


def paint_layer(painter: QPainter, layer: Layer, frame: Frame, figure: Figure) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    match layer:
        case Line():
            _line(painter, layer, frame)
        case Points():
            _points(painter, layer, frame.x(layer.x), frame.y(layer.y))
        case Arrows():
            _arrows(painter, layer, frame)
        case Band():
            x, low, high = frame.x(layer.x), frame.y(layer.low), frame.y(layer.high)
            known = np.isfinite(low + high)
            painter.setBrush(theme.color(layer.color, layer.opacity))
            painter.drawPolygon(polygon(np.append(x[known], x[known][::-1]), np.append(low[known], high[known][::-1])))
        case Shapes():
            for index, (x, y) in enumerate(
                zip(frame.x(layer.corners[..., 0]), frame.y(layer.corners[..., 1]), strict=True)
            ):
                painter.setBrush(theme.color(layer.colors[index % len(layer.colors)]))
                if layer.outlines:
                    painter.setPen(QPen(theme.color(layer.outlines[index % len(layer.outlines)]), 1.3))
                painter.drawPolygon(polygon(x, y))
        case Image():
            colors = np.ascontiguousarray(pixels(layer, figure.scale)[::-1])
            picture = QImage(colors.data, colors.shape[1], colors.shape[0], QImage.Format.Format_RGBA8888)
            painter.drawImage(_rectangle(frame, layer.box), picture)
        case Picture():
            painter.setOpacity(0.7)
            painter.drawImage(_rectangle(frame, layer.box), QImage.fromData(layer.data))
            painter.setOpacity(1)
        case Spans():
            for start, end in zip(frame.x(layer.starts), frame.x(layer.ends), strict=True):
                painter.fillRect(
                    QRectF(start, frame.box.top(), end - start, frame.box.height()), theme.color(layer.color, 0.25)
                )
        case Marks():
            painter.setPen(QPen(theme.color(layer.color, 0.5), 1, Qt.PenStyle.DotLine))
            for x in frame.x(layer.ruled):
                painter.drawLine(QPointF(x, frame.box.top() + layer.drop), QPointF(x, frame.box.bottom()))
            paint_symbols(painter, layer, frame.x(layer.x), frame.box.top() + layer.drop, 8)
        case Texts():
            painter.setPen(theme.color(INK))
            for x, y, text in zip(frame.x(layer.x), frame.y(layer.y), layer.texts, strict=True):
                if layer.below:
                    painter.drawText(QRectF(x - 100, y, 200, 18), Qt.AlignmentFlag.AlignCenter, text)
                else:
                    painter.drawText(QPointF(x + 9, y - 6 if y > frame.box.top() + 24 else y + 18), text)


def paint_symbols(painter: QPainter, marks: Marks, x: Array, y: float, size: float) -> None:
    """At these pixels."""
    if marks.joined and len(x):
        painter.fillRect(QRectF(x[0], y - size / 6, x[-1] - x[0], size / 3), theme.color(marks.color, 0.6))
    painter.setPen(Qt.PenStyle.NoPen)
    x = np.unique(np.round(x))
    _points(painter, marks.sample(0.75 * size if marks.joined else size), x, np.full(len(x), y))


def _rectangle(frame: Frame, box: tuple[float, float, float, float]) -> QRectF:
    (left, right), (bottom, top) = frame.x(box[:2]), frame.y(box[2:])
    return QRectF(left, top, right - left, bottom - top)


def _line(painter: QPainter, layer: Line, frame: Frame) -> None:
    if len(layer.x) < 2:
        return
    x, y = _thinned(frame.x(layer.x), frame.y(layer.y))
    pen = QPen(theme.color(layer.color, layer.opacity), layer.width)
    pen.setCapStyle(Qt.PenCapStyle.FlatCap)
    if layer.style in _DASHES:
        pen.setDashPattern(_DASHES[layer.style])
    painter.setPen(pen)
    if layer.style in _DASHES or layer.width <= 1:
        painter.drawPath(pg.arrayToQPath(x, y, connect="finite"))
    else:  # Qt strokes a wide line many times faster piece by piece than whole
        segments(painter, np.column_stack([x[:-1], y[:-1], x[1:], y[1:]]))


def _arrows(painter: QPainter, layer: Arrows, frame: Frame) -> None:
    centre = np.column_stack([frame.x(layer.x), frame.y(layer.y)])
    stretch = frame.box.width() / np.ptp(frame.x_range), -frame.box.height() / np.ptp(frame.y_range)
    with np.errstate(all="ignore"):
        along = np.column_stack([layer.dx, layer.dy]) * stretch
        along *= 6 / np.linalg.norm(along, axis=1, keepdims=True)
    tip, across = centre + along, 0.35 * along[:, ::-1] * [1, -1]
    painter.setPen(QPen(theme.color(layer.color), 1))
    for tail in (-along, 0.3 * along + across, 0.3 * along - across):
        segments(painter, np.hstack([centre + tail, tip]))


def stamps(painter: QPainter, sprite: QPixmap, corners: Array) -> None:
    """Draw one small picture with its top left at each row of x, y."""
    scale, size = 1 / sprite.devicePixelRatio(), np.array([sprite.width(), sprite.height()])
    pieces = pg.Qt.internals.PrimitiveArray(QPainter.PixmapFragment, 10)
    pieces.resize(len(corners))
    pieces.ndarray()[:, :2] = corners + scale * size / 2
    pieces.ndarray()[:, 2:] = 0, 0, *size, scale, scale, 0, 1  # source box, scales, rotation and opacity
    pointer, count = pieces.drawargs()
    painter.drawPixmapFragments(pointer, count, sprite)


def segments(painter: QPainter, ends: Array) -> None:
    """Draw rows of x1, y1, x2, y2."""
    ends = ends[np.isfinite(ends).all(axis=1)]
    if len(ends):
        lines = pg.Qt.internals.PrimitiveArray(pg.QtCore.QLineF, 4)
        lines.resize(len(ends))
        lines.ndarray()[:] = ends
        painter.drawLines(*lines.drawargs())


def _points(painter: QPainter, layer: Points, x: Array, y: Array) -> None:
    known, color, size = np.isfinite(x + y), theme.color(layer.color), layer.size
    x, y = x[known], y[known]
    if len(x) > 2000:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(QPen(color, max(1, round(size - 1))))
        painter.drawPoints(polygon(x, y))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        return
    if layer.symbol == "x":
        painter.setPen(QPen(color, size / 4))
        half = 0.4 * size
        segments(
            painter,
            np.vstack([np.column_stack([x - half, y - sign * half, x + half, y + sign * half]) for sign in (1, -1)]),
        )
        return
    painter.setBrush(color if layer.filled else theme.ground())
    if not layer.filled:
        painter.setPen(QPen(color, min(1.5, size / 5)))
    for centre in zip(x.tolist(), y.tolist(), strict=True):
        if layer.symbol in _SYMBOLS:
            painter.drawPolygon(polygon(*(size * np.array(_SYMBOLS[layer.symbol]) + centre).T))
        else:
            painter.drawEllipse(QPointF(*centre), size / 2, size / 2)


def paint_thumbnail(painter: QPainter, figure: Figure, box: QRectF) -> None:
    """The figure without axes or words."""
    x_range, y_range = figure.limits()
    if figure.equal_scales:
        zoom = min(box.width() / np.ptp(x_range), box.height() / np.ptp(y_range))
        centre, box = box.center(), QRectF(0, 0, zoom * np.ptp(x_range), zoom * np.ptp(y_range))
        box.moveCenter(centre)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for layer in figure.layers:
        if not isinstance(layer, Texts | Marks):
            paint_layer(painter, layer, Frame(box, x_range, y_range), figure)
