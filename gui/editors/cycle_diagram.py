"""The life cycle as a diagram: solid arrows for survival, and dashed ones for births."""

from collections import Counter
from html import escape

from PySide6.QtCore import QEvent, QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import QHelpEvent, QKeyEvent, QMouseEvent, QPainter, QPainterPathStroker, QPaintEvent, QPen
from PySide6.QtWidgets import QToolTip, QWidget

from skerry.core.figures.figure import INK
from skerry.core.figures.stages import stage_colors
from skerry.gui import theme
from skerry.gui.editors.cycle_model import KIND_COLORS, CycleModel, Rate
from skerry.gui.editors.cycle_shapes import LEAST_SPACING, Curve, Places, least_height
from skerry.gui.editors.turning import KEYS, SLACK, Turning, is_held, paint_grip

_CENTRE = Qt.AlignmentFlag.AlignCenter
_STEPS = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}
MOST_ARROWS = 300


class CycleDiagram(QWidget):
    picked = Signal(int, int)
    """The target and the source of an arrow, or a stage twice."""
    opened = Signal()
    """The picked arrow's number is to be typed."""
    rename_wanted = Signal(int)

    def __init__(self, model: CycleModel) -> None:
        super().__init__()
        self.model, self.cell = model, (-1, -1)
        self._chosen: Rate | None = None
        self._drag: Turning | None = None
        self._keyed: Turning | None = None
        self._x, self._dragging = 0.0, False
        self._from: int | None = None
        self._pointer = QPointF()
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Life-cycle diagram")

    def refresh(self) -> None:
        self.setMinimumSize(LEAST_SPACING * len(self.model.stages), least_height(*self._longest()))
        self.update()

    def follow(self, target: int, source: int) -> None:
        self.cell = target, source
        self.update()

    @property
    def chosen(self) -> Rate | None:
        """The current cell's arrow; of two, the one last picked here."""
        here = [rate for rate in self.model.rates if (rate.target, rate.source) == self.cell]
        same = [rate for rate in here if self._chosen and rate.kind == self._chosen.kind]
        return next(iter(same + here), None)

    def _longest(self) -> tuple[int, int]:
        """The most stages that a birth spans, and that a survival does."""
        spans = [(rate.is_birth, abs(rate.target - rate.source)) for rate in self.model.rates]
        births, moves = ([span for is_birth, span in spans if is_birth == wanted] for wanted in (True, False))
        return max(births, default=0), max(moves, default=0)

    @property
    def places(self) -> Places:
        return Places(len(self.model.stages), QSizeF(self.size()), *self._longest())

    def curves(self) -> list[tuple[Rate, Curve]]:
        """The middle of a long arch lies over other stages, so its number stands at an end that it has to itself."""
        places, rates, curves = self.places, self.model.rates[:MOST_ARROWS], list[tuple[Rate, Curve]]()
        ends = Counter(end for rate in rates if rate.is_birth for end in (rate.source, rate.target))
        for rate in rates:
            curve = places.curve(rate.source, rate.target, is_birth=rate.is_birth)
            is_long = rate.is_birth and abs(rate.target - rate.source) > 1
            if is_long and 1 in (ends[rate.source], ends[rate.target]):
                curve = curve.numbered_at(start=ends[rate.source] == 1)
            curves.append((rate, curve))
        return curves

    def _number_box(self, rate: Rate, curve: Curve) -> QRectF:
        box = QRectF(0, 0, self.fontMetrics().horizontalAdvance(rate.brief) + 6, self.fontMetrics().height() - 2)
        box.moveCenter(curve.middle)
        return box

    def _rate_at(self, point: QPointF) -> Rate | None:
        curves, stroker = self.curves(), QPainterPathStroker()
        stroker.setWidth(10)
        by_number = [rate for rate, curve in curves if self._number_box(rate, curve).contains(point)]
        by_line = (rate for rate, curve in curves if stroker.createStroke(curve.path).contains(point))
        return by_number[-1] if by_number else next(by_line, None)

    def _stage_at(self, point: QPointF) -> int | None:
        places = self.places
        return next((at for at in range(len(self.model.stages)) if places.node(at).contains(point)), None)

    def _pick(self, rate: Rate) -> None:
        self._chosen = rate
        self.picked.emit(rate.target, rate.source)
        self.update()

    def perform(self, command: str) -> None:
        if command == "delete" and self.chosen:
            self.model.clear(self.chosen)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point = self._pointer = event.position()
        if event.button() != Qt.MouseButton.LeftButton:
            return
        self._from = self._stage_at(point)
        rate = self._rate_at(point) if self._from is None else None
        if self._from is not None:
            self.picked.emit(self._from, self._from)
        elif rate:
            self._pick(rate)
            self._drag, self._x, self._dragging = self.model.turning_of(rate), point.x(), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = self._pointer = event.position()
        if self._drag:
            step = point.x() - self._x
            self._dragging |= abs(step) > SLACK
            if self._dragging and step:
                self._x += step
                self._drag.move(step, event.modifiers())
        elif self._from is not None:
            self.update()
        else:
            can_drag = self._stage_at(point) is None and self._rate_at(point) is not None
            self.setCursor(Qt.CursorShape.SizeHorCursor if can_drag else Qt.CursorShape.ArrowCursor)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        source, target = self._from, self._stage_at(event.position())
        self._drag = self._from = None
        self.update()
        if source is not None and target is not None and source != target:
            self.picked.emit(target, source)
            self.opened.emit()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        stage = self._stage_at(event.position())
        if stage is not None:
            self.rename_wanted.emit(stage)
        elif self._rate_at(event.position()):
            self.opened.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, rates, chosen = Qt.Key(event.key()), self.model.rates, self.chosen
        if key == Qt.Key.Key_Escape:
            if self._drag:
                self._drag.abandon()
            self._drag = self._from = None
            self.update()
        elif key in _STEPS and rates:
            self._pick(rates[(rates.index(chosen) + _STEPS[key]) % len(rates) if chosen else 0])
        elif key in KEYS and chosen:
            if not is_held(self._keyed, event):
                self._keyed = self.model.turning_of(chosen)
            if self._keyed:
                self._keyed.press(event)
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.opened.emit()
        else:
            super().keyPressEvent(event)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            stage, rate = self._stage_at(QPointF(event.pos())), self._rate_at(QPointF(event.pos()))
            text = self.model.describe(rate) if rate else ""
            if stage is not None:
                text = f"{self.model.stages[stage]}. Double-click to rename it, or drag to another stage for an arrow."
            QToolTip.showText(event.globalPos(), f"<p>{escape(text)}</p>" if text else "", self)
            return True
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.ground())
            if not self.model.stages:
                return
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            curves, chosen = self.curves(), self.chosen
            for rate, curve in curves:
                color = theme.color(KIND_COLORS[rate.kind])
                style = Qt.PenStyle.DashLine if rate.is_birth else Qt.PenStyle.SolidLine
                painter.strokePath(curve.path, QPen(color, 3 if rate == chosen else 1.6, style))
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(color)
                painter.drawPolygon(curve.head)
            self._paint_stages(painter)
            for rate, curve in sorted(curves, key=lambda pair: pair[0] == chosen):
                self._paint_number(painter, rate, curve, is_chosen=rate == chosen)
            if self._from is not None and self._stage_at(self._pointer) != self._from:
                painter.setPen(QPen(theme.accent(), 2, Qt.PenStyle.DotLine))
                painter.drawLine(self.places.node(self._from).center(), self._pointer)
            if len(self.model.rates) > MOST_ARROWS:
                painter.setPen(theme.muted())
                painter.drawText(QPointF(6, 14), f"The first {MOST_ARROWS} arrows. The matrix has them all.")

    def _paint_stages(self, painter: QPainter) -> None:
        places, names = self.places, self.model.stages
        for at, (name, color) in enumerate(zip(names, stage_colors(len(names)), strict=True)):
            box = places.node(at)
            painter.setPen(QPen(theme.color(color), 3 if at == self.cell[1] else 1.4))
            painter.setBrush(theme.color(color, 0.16))
            painter.drawRoundedRect(box, 10, 10)
            painter.setPen(theme.color(INK))
            text = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, int(box.width()) - 4)
            painter.drawText(box, _CENTRE, text)

    def _paint_number(self, painter: QPainter, rate: Rate, curve: Curve, *, is_chosen: bool) -> None:
        box = self._number_box(rate, curve)
        painter.setBrush(theme.ground())
        if is_chosen:
            painter.setPen(QPen(theme.accent(), 2 if self.hasFocus() else 1))
            painter.drawRoundedRect(box.adjusted(-1, -1, 15, 1), 3, 3)
            paint_grip(painter, QPointF(box.right() + 6, box.center().y()), theme.accent())
        else:
            painter.fillRect(box, theme.ground())
        painter.setPen(theme.color(INK))
        painter.drawText(box, _CENTRE, rate.brief)
