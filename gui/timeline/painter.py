"""Paints one row of the strip."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter

from skerry.core.arrays import Array
from skerry.core.figures.figure import INK, Marks
from skerry.gui import theme
from skerry.gui.plots.painter import Frame, paint_symbols

_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
GAP = 10  # pixels between a symbol and words


@dataclass(frozen=True)
class Row:
    marks: Marks
    words: str
    spells: tuple[Array, Array] | None = None
    selected: bool = False


def paint_row(painter: QPainter, row: Row, frame: Frame, width: int, *, focused: bool) -> None:
    """The symbols within `frame.box`, the words wherever those leave room, and the name to the right."""
    box = frame.box
    if row.selected:
        shade = theme.accent()
        shade.setAlphaF(0.25 if focused else 0.1)
        painter.fillRect(QRectF(box.left() - 6, box.top(), width, box.height()), shade)
    painter.setPen(theme.color(INK))
    _write(painter, QRectF(box.right() + 16, box.top(), width - box.right() - 18, box.height()), row.marks.label, _LEFT)
    painter.save()
    painter.setClipRect(box.adjusted(-6, 0, 6, 0))
    if row.spells:
        for start, end in zip(frame.x(row.spells[0]), frame.x(row.spells[1]), strict=True):
            spell = QRectF(start, box.top() + 3, end - start, box.height() - 6)
            painter.fillRect(spell, theme.color(row.marks.color, 0.25))
    x = frame.x(row.marks.x)
    paint_symbols(painter, row.marks, x, box.center().y(), 11)
    painter.restore()
    painter.setPen(theme.muted())
    if not len(x) or x[0] > box.right() + 1:
        _write(painter, box, row.words, _RIGHT)
        return
    edges = np.clip([box.left() - GAP, *(x[[0, -1]] if row.marks.joined else x), box.right()], box.left(), box.right())
    gaps = np.diff(edges)
    if row.marks.joined:
        gaps[1] = 0
    widest = int(gaps.argmax())
    if gaps[widest] > 120:
        room = QRectF(edges[widest] + GAP, box.top(), gaps[widest] - 2 * GAP, box.height())
        _write(painter, room, row.words, _LEFT if widest else _RIGHT)


def _write(painter: QPainter, box: QRectF, text: str, side: Qt.AlignmentFlag) -> None:
    painter.drawText(box, side, painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(box.width())))
