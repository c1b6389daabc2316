"""A figure on screen. pyqtgraph gives the axes, panning and zooming; one reused item paints the layers."""

from collections.abc import Callable
from dataclasses import replace
from html import escape
from typing import Any, Literal

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QPainter, QPalette
from PySide6.QtWidgets import QWidget

from skerry.core.figures.figure import INK, Figure, Image, Layer, Limits, Line, Points, log_label
from skerry.core.tables import shown
from skerry.gui import theme
from skerry.gui.plots.legend import Legend
from skerry.gui.plots.menu import PlotMenu
from skerry.gui.plots.painter import Frame, paint_layer, paint_layers
from skerry.gui.widgets import button, label, row, theme_changed


class _Layers(pg.GraphicsObject):
    def __init__(self, view: "FigureView") -> None:
        super().__init__()
        self.view = view

    def boundingRect(self) -> QRectF:
        return self.view.box.boundingRect()

    def paint(self, painter: QPainter, *_: Any) -> None:
        if figure := self.view.figure:
            frame = self.view.frame()
            painter.setClipRect(frame.box)
            paint_layers(painter, figure, frame)
            for layer in self.view.marks:
                paint_layer(painter, layer, frame, figure)


class _Axis(pg.AxisItem):
    def updateAutoSIPrefix(self) -> None:
        """Never scale the numbers. Merely switching prefixes off would freeze the last figure's factor."""
        self.picture = None  # pyqtgraph relies on this method to repaint after a change of range
        self.update()

    def logTickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        low, high = self.range
        return [log_label(10 ** min(value, 300), high - low) for value in values]


class _Box(pg.ViewBox):
    """A left drag pans, unless the view gives it another meaning."""

    def __init__(self, view: "FigureView") -> None:
        super().__init__(enableMenu=False)  # its Export menu crashes on this PySide6; ours uses matplotlib
        self.owner = view

    def mouseClickEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.owner.figure:
            event.accept()
            self.owner.clicked.emit(*self.owner.data_at(event.pos()))
        elif event.button() == Qt.MouseButton.RightButton:  # a click only: a right drag zooms
            event.accept()
            self.owner.menu.open_at(event.screenPos().toPoint())

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        view = self.owner
        if event.button() != Qt.MouseButton.LeftButton or view.drag == "pan" or axis is not None:
            super().mouseDragEvent(event, axis)
            return
        event.accept()
        if view.drag == "point":
            view.dragged.emit(*view.data_at(event.pos()), event.isStart())
        elif not event.isFinish():
            self.updateScaleBox(event.buttonDownPos(), event.pos())
        else:
            self.rbScaleBox.hide()
            (x0, y0), (x1, y1) = view.data_at(event.buttonDownPos()), view.data_at(event.pos())
            view.boxed.emit((min(x0, x1), max(x0, x1)), (min(y0, y1), max(y0, y1)))


class FigureView(QWidget):
    clicked = Signal(float, float)
    dragged = Signal(float, float, bool)
    boxed = Signal(object, object)
    zoomed = Signal()

    def __init__(
        self, drag: Literal["pan", "point", "box"] = "pan", provisional: Callable[[], bool] = lambda: False
    ) -> None:
        """`drag` is what a left drag does. While `provisional`, the figure is not to be exported."""
        super().__init__()
        self.figure: Figure | None = None
        self.marks: list[Layer] = []
        self.provisional = provisional
        self.drag, self.by_hand, self._dressed = drag, False, tuple[object, ...]()
        self.box, self.legend, self.menu = _Box(self), Legend(), PlotMenu(self)
        self.plot = pg.PlotWidget(viewBox=self.box, axisItems={side: _Axis(side) for side in ("left", "bottom")})
        self.plot.hideButtons()
        self.plot.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.plot.getPlotItem().layout.setContentsMargins(4, 8, 12, 2)
        self.box.disableAutoRange()
        self.item = _Layers(self)
        self.item.setParentItem(self.box)
        self.item.setZValue(-50)
        self.box.sigResized.connect(self._resized)
        self.box.sigRangeChanged.connect(lambda *_: self.item.update())
        self.box.sigRangeChangedManually.connect(self._moved_by_hand)
        self.plot.scene().sigMouseMoved.connect(self._point_at)
        self.readout, self.reset_button = label(), button("Reset view", self.reset)
        self.readout.setAutoFillBackground(True)
        self.readout.setBackgroundRole(QPalette.ColorRole.AlternateBase)
        self.readout.setMargin(3)
        self.readout.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        for floating in (self.readout, self.reset_button):
            floating.setParent(self.plot)
            floating.hide()
        layout = row(self.plot, self.legend, grow=self.plot)
        layout.setSpacing(0)
        self.setLayout(layout)
        self.setMinimumSize(240, 120)
        self._dress()

    def show_figure(self, figure: Figure | None) -> None:
        """The user's own zoom stays while the axes mean the same."""
        before, self.figure = self._dressed, figure
        self._dress()
        self.by_hand &= before == self._dressed
        self.reset_button.setVisible(self.by_hand)
        if not self.by_hand:
            self._fit()
        self.legend.show_for(figure)
        self.item.update()

    def mark(self, layers: list[Layer]) -> None:
        """Draw these on top, on screen only."""
        self.marks = layers
        self.item.update()

    def reset(self) -> None:
        self.by_hand = False
        self.show_figure(self.figure)
        self.zoomed.emit()

    def visible_ranges(self) -> tuple[Limits, Limits]:
        x, y = self.box.viewRange()
        return (x[0], x[1]), (y[0], y[1])

    def as_seen(self) -> Figure | None:
        """The figure with the user's zoom, for export."""
        if not (self.figure and self.by_hand):
            return self.figure
        x_range, (low, high) = self.visible_ranges()
        return replace(self.figure, x_range=x_range, y_range=(10**low, 10**high) if self.figure.log_y else (low, high))

    def frame(self) -> Frame:
        return Frame(self.box.rect(), *self.visible_ranges(), bool(self.figure and self.figure.log_y))

    def data_at(self, position: QPointF) -> tuple[float, float]:
        point = self.box.mapToView(position)
        return point.x(), 10 ** min(point.y(), 300) if self.figure and self.figure.log_y else point.y()

    def _fit(self) -> None:
        if self.figure:
            x_range, y_range = self.figure.limits()
            self.box.setRange(
                xRange=x_range, yRange=tuple(np.log10(y_range)) if self.figure.log_y else y_range, padding=0
            )

    def _resized(self) -> None:
        self.item.prepareGeometryChange()
        self.reset_button.adjustSize()
        self.reset_button.move(self.plot.width() - self.reset_button.width() - 14, 10)
        if not self.by_hand:
            self._fit()

    def _moved_by_hand(self) -> None:
        self.by_hand = True
        self.reset_button.show()
        self.zoomed.emit()

    def _dress(self) -> None:
        figure, ink = self.figure or Figure("", "", "", []), theme.color(INK)
        wanted = (
            figure.x_label,
            figure.y_label,
            figure.log_y,
            figure.equal_scales,
            figure.x_ticks,
            figure.y_ticks,
            ink.name(),
            not self.figure,
        )
        if wanted == self._dressed:
            return
        self._dressed = wanted
        self.plot.setBackground(theme.ground())
        self.box.setAspectLocked(figure.equal_scales)
        for side, text in (("bottom", figure.x_label), ("left", figure.y_label)):
            axis = self.plot.getAxis(side)
            axis.setPen(theme.muted())
            axis.setTextPen(ink)
            axis.setStyle(maxTickLevel=1, tickLength=4, maxTextLevel=1, hideOverlappingLabels=False)
            axis.setVisible(bool(self.figure))  # first, since a hidden axis measures itself as having no height
            axis.setLabel(escape(text), color=ink.name())
        self.plot.getAxis("bottom").setTicks([list(enumerate(figure.x_ticks))] if figure.x_ticks else None)
        left = self.plot.getAxis("left")
        self.box.setRange(yRange=(0, 1))  # the old range may overflow as a power of ten
        left.setLogMode(figure.log_y)
        left.setTicks([list(enumerate(figure.y_ticks))] if figure.y_ticks else None)
        left.setWidth(16 + max(map(self.fontMetrics().horizontalAdvance, figure.y_ticks)) if figure.y_ticks else 70)

    def _point_at(self, position: QPointF) -> None:
        inside = self.figure is not None and self.box.sceneBoundingRect().contains(position)
        self.readout.setVisible(inside)
        if inside:
            self.readout.setText(self.describe(self.box.mapFromScene(position)))
            self.readout.adjustSize()
            self.readout.move(int(self.box.scenePos().x()) + 6, 2)

    def describe(self, position: QPointF) -> str:
        """The nearest point of a series, or else whatever lies under the pointer."""
        assert self.figure
        frame, (x, y), name, nearest = self.frame(), self.data_at(position), "", 16.0
        for layer in self.figure.layers:
            if isinstance(layer, Image):
                at = np.abs(layer.y - y).argmin(), np.abs(layer.x - x).argmin()
                if np.isfinite(value := layer.values[at]):
                    name = layer.categories[int(value)][0] if layer.categories else shown(value, 4)
            elif isinstance(layer, Line | Points) and len(layer.x) and (layer.label or layer.name):
                gaps = np.nan_to_num(
                    np.hypot(frame.x(layer.x) - position.x(), frame.y(layer.y) - position.y()), nan=np.inf
                )
                if gaps[index := int(gaps.argmin())] < nearest:
                    nearest, name, x, y = gaps[index], layer.name or layer.label, layer.x[index], layer.y[index]
        return (
            f"{name}{':  ' if name else ''}{self.figure.x_label} {shown(float(x), 5)}, "
            f" {self.figure.y_label} {shown(float(y), 5)}"
        )

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        by_keyboard = event.reason() == QContextMenuEvent.Reason.Keyboard
        if by_keyboard or self.legend.geometry().contains(event.pos()):
            self.menu.open_at(event.globalPos())

    def leaveEvent(self, event: QEvent) -> None:
        self.readout.hide()

    def changeEvent(self, event: QEvent) -> None:
        if theme_changed(event) and hasattr(self, "readout"):
            self.show_figure(self.figure)
