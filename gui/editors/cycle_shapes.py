"""Where the stages and arrows of a life-cycle diagram stand, in pixels."""

from dataclasses import dataclass, replace

from PySide6.QtCore import QPointF, QRectF, QSizeF
from PySide6.QtGui import QPainterPath, QPolygonF

LEAST_SPACING, MOST_SPACING = 84, 170  # between the middles of stages
NODE_HEIGHT, GAP = 30, 24
LOOP = 16  # how far a loop reaches
PAST_LOOPS = LOOP + 18  # and its number
LEAST_RISE, MOST_RISE = 8, 20  # of an arch, for each stage that it spans
RIM = 10  # beyond the outermost arch
HEAD, FROM_END = 8, 15


@dataclass(frozen=True)
class Curve:
    path: QPainterPath
    head: QPolygonF
    middle: QPointF
    """Where its number stands."""

    def numbered_at(self, *, start: bool) -> "Curve":
        """With its number beside one end."""
        share = self.path.percentAtLength(FROM_END if start else self.path.length() - FROM_END - HEAD)
        return replace(self, middle=self.path.pointAtPercent(share))


def _least_rise(longest: int) -> float:
    return min(LEAST_RISE, 5 * LEAST_RISE / max(longest, 1))


def _above(span: int, rise: float) -> float:
    return LOOP + max(rise * span, 8)


def _below(span: int, rise: float) -> float:
    """Long arrows pass beyond the numbers of the loops."""
    return PAST_LOOPS + rise * (span - 1) if span > 1 else LOOP + 8


def least_height(longest_birth: int, longest_move: int) -> int:
    above = _above(longest_birth, _least_rise(longest_birth))
    return round(above + NODE_HEIGHT + _below(longest_move, _least_rise(longest_move)) + 2 * RIM)


class Places:
    """Stages stand in a row. Births arch over it, and survivors pass along and under it."""

    def __init__(self, count: int, size: QSizeF, longest_birth: int, longest_move: int) -> None:
        """The longest arrows are measured in stages."""
        self.spacing = min(max(size.width() / count, LEAST_SPACING), MOST_SPACING)
        self.left = (size.width() - self.spacing * (count - 1)) / 2
        spare = max(size.height() - least_height(longest_birth, longest_move), 0)
        long_arrows = longest_birth + (longest_move - 1 if longest_move > 1 else 0)
        more = min(spare / max(long_arrows, 1), MOST_RISE - LEAST_RISE)
        self._birth_rise, self._move_rise = _least_rise(longest_birth) + more, _least_rise(longest_move) + more
        above, below = _above(longest_birth, self._birth_rise), _below(longest_move, self._move_rise)
        self.y = (size.height() + above - below) / 2

    def node(self, stage: int) -> QRectF:
        box = QRectF(0, 0, self.spacing - GAP, NODE_HEIGHT)
        box.moveCenter(QPointF(self.left + stage * self.spacing, self.y))
        return box

    def curve(self, source: int, target: int, *, is_birth: bool) -> Curve:
        start, end = self.node(source), self.node(target)
        side, span = -1 if is_birth else 1, target - source
        edge = self.y + side * NODE_HEIGHT / 2
        if span == 1 and not is_birth:
            first, last = QPointF(start.right(), self.y), QPointF(end.left(), self.y)
            label = QPointF((first.x() + last.x()) / 2, edge + 10)
            return _curve(first, first, first, last, label)
        if span == 0:
            x, reach = start.center().x(), side * LOOP * 4 / 3
            first, last = QPointF(x - 7, edge), QPointF(x + 7, edge)
            label = QPointF(x, edge + side * (LOOP + 8))
            return _curve(first, first + QPointF(-14, reach), last + QPointF(14, reach), last, label)
        way = 1 if span > 0 else -1
        # Longer arrows land nearer the middle, so that they enclose the shorter ones.
        aside = way * (11 + (start.width() / 2 - 14) / (1 + abs(span)))
        first, last = QPointF(start.center().x() + aside, edge), QPointF(end.center().x() - aside, edge)
        height = -_above(abs(span), self._birth_rise) if is_birth else _below(abs(span), self._move_rise) + 2
        lift = QPointF(0, height * 4 / 3)
        return _curve(first, first + lift, last + lift, last, QPointF((first.x() + last.x()) / 2, edge + height))


def _curve(first: QPointF, second: QPointF, third: QPointF, last: QPointF, middle: QPointF) -> Curve:
    path = QPainterPath(first)
    path.cubicTo(second, third, last)
    back = path.pointAtPercent(path.percentAtLength(max(path.length() - HEAD, 0))) - last
    across = QPointF(-back.y(), back.x()) * 0.45
    return Curve(path, QPolygonF([last, last + back + across, last + back - across]), middle)
