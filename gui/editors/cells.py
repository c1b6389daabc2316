"""How a cell of any table is painted: numbers line up on their decimal points."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter
from PySide6.QtWidgets import QStyle, QStyleOptionViewItem

from skerry.core.figures.figure import INK
from skerry.gui import theme
from skerry.gui.editors.turning import GRIP, paint_grip

PADDING = 6
_WHOLE_PART = re.compile(r"-?[0-9∞]*")


@dataclass(frozen=True)
class Look:
    text: str
    is_number: bool = False
    ground: QColor | None = None
    implied: bool = False
    """Whether it is a default or comes from a kernel, and was not typed."""
    formula: str = ""
    """What the number was computed from."""
    tag: str = ""
    """A letter for its kind."""


def _tail(text: str) -> str:
    """From the decimal point on."""
    return _WHOLE_PART.sub("", text, count=1)


def tail_width(metrics: QFontMetrics, looks: Iterable[Look]) -> int:
    """The room that a column needs to the right of its decimal points."""
    return max((metrics.horizontalAdvance(_tail(look.text)) for look in looks if look.is_number), default=0)


def column_width(metrics: QFontMetrics, looks: list[Look]) -> int:
    tail, width = tail_width(metrics, looks), metrics.horizontalAdvance
    widths = (
        width(look.formula + look.text) + (tail - width(_tail(look.text)) if look.is_number else 0) for look in looks
    )
    return max(widths, default=0) + 2 * PADDING + 2


def selected_ground() -> QColor:
    """Dark enough for white text in either theme."""
    return theme.accent().darker(125)


def paint_cell(painter: QPainter, option: QStyleOptionViewItem, look: Look, tail: int, *, grip: bool = False) -> None:
    box, metrics = option.rect, option.fontMetrics
    ink, faint = theme.color(INK), theme.muted()
    if option.state & QStyle.StateFlag.State_Selected:
        painter.fillRect(box, selected_ground())
        ink, faint = QColor("white"), QColor("#e2eef6")
    elif look.ground is not None:
        painter.fillRect(box, look.ground)
        faint = theme.color(INK, 0.72)
    if not look.text:
        return
    left, baseline = box.left() + PADDING, box.center().y() + 5
    text = metrics.elidedText(look.text, Qt.TextElideMode.ElideRight, box.width() - PADDING - 2)
    x = left
    if look.is_number:
        spare = max(tail - metrics.horizontalAdvance(_tail(text)), 0)
        x = max(box.right() - PADDING - spare - metrics.horizontalAdvance(text), box.left() + 2)
    painter.setPen(faint if look.implied else ink)
    painter.drawText(QPointF(x, baseline), text)
    if look.tag:
        painter.setPen(ink)
        painter.drawText(QPointF(box.left() + GRIP, baseline), look.tag)
    if grip and x - box.left() >= GRIP - 3:
        paint_grip(painter, QPointF(box.left() + GRIP / 2, box.center().y() + 1), ink)
    elif look.formula:
        fits = metrics.horizontalAdvance(look.formula) < x - left - 4
        painter.setPen(faint)
        painter.drawText(QPointF(left - 2, baseline), look.formula if fits else "ƒ")
