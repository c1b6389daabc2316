"""A spreadsheet-like view: block copy and paste, fill, dragging of numbers, and errors marked where they were typed."""

import csv
import io
from collections.abc import Iterator
from html import escape
from typing import Any, TypeAlias

from PySide6.QtCore import (
    QAbstractTableModel,
    QEvent,
    QLocale,
    QModelIndex,
    QPersistentModelIndex,
    QPoint,
    QRectF,
    Qt,
    Signal,
)
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPen
from PySide6.QtWidgets import QApplication, QHeaderView, QStyle, QStyledItemDelegate, QStyleOptionViewItem, QTableView

from skerry.core.errors import SkerryError, TooLargeError
from skerry.core.io.exporting.numbers import cell_text
from skerry.core.project.project import Project
from skerry.gui import theme
from skerry.gui.document import Document
from skerry.gui.editors.cells import Look, paint_cell, tail_width
from skerry.gui.editors.turning import GRIP, KEYS, SLACK, Turning, is_held
from skerry.gui.keys import pressed

Index: TypeAlias = QModelIndex | QPersistentModelIndex
Cell: TypeAlias = tuple[int, int, str]
NO_PARENT = QModelIndex()
MOST_CELLS = 250_000  # in one copy, paste or fill


class GridModel(QAbstractTableModel):
    """Reads the document's project as it was at the last `refresh`."""

    complained = Signal(str)
    action = "Edit"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.document, self.system, self.shape = document, document.system, (0, 0)
        self.faulty: tuple[int, int] | None = None

    def load(self) -> tuple[int, int]:
        """Take what is needed from `self.system`, and give the numbers of rows and columns."""
        raise NotImplementedError

    def text(self, row: int, column: int) -> str:
        """The cell as it is typed."""
        raise NotImplementedError

    def look(self, row: int, column: int) -> Look:
        raise NotImplementedError

    def tip(self, row: int, column: int) -> str:
        """The cell in full."""
        raise NotImplementedError

    def turning(self, row: int, column: int) -> Turning | None:
        """A drag of the cell's number, if it has one."""
        raise NotImplementedError

    def written(self, cells: list[Cell]) -> Project:
        raise NotImplementedError

    def editable(self, row: int, column: int) -> bool:
        return True

    def refresh(self) -> None:
        self.system = self.document.system
        if (shape := self.load()) != self.shape:
            self.beginResetModel()
            self.shape = shape
            self.endResetModel()
        self.faulty = None
        self.complained.emit("")

    def rowCount(self, parent: Index = NO_PARENT) -> int:
        return self.shape[0]

    def columnCount(self, parent: Index = NO_PARENT) -> int:
        return self.shape[1]

    def flags(self, index: Index) -> Qt.ItemFlag:
        return _EDITABLE if self.editable(index.row(), index.column()) else _FIXED

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.ToolTipRole:
            tip = self.tip(index.row(), index.column())
            return f"<p>{escape(tip)}</p>" if tip else None
        return self.text(index.row(), index.column()) if role in _TEXT_ROLES else None

    def setData(self, index: Index, value: Any, role: int = Qt.ItemDataRole.EditRole) -> bool:
        return value == self.data(index) or self.write([(index.row(), index.column(), value)])

    def write(self, cells: list[Cell]) -> bool:
        """All the cells in one undo step, or none of them."""
        cells = [cell for cell in cells if self.editable(*cell[:2])]
        try:
            if cells:
                self.document.edit(self.action, self.written(cells))
        except SkerryError as error:
            self.faulty = cells[0][:2] if len(cells) == 1 else None
            self.complained.emit(f"not changed: {error}")
            return False
        return True


_FIXED = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE = _FIXED | Qt.ItemFlag.ItemIsEditable
_TEXT_ROLES = (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.EditRole, Qt.ItemDataRole.AccessibleTextRole)


class _Cells(QStyledItemDelegate):
    """Paints a cell in one call. Qt's own delegate asks the model seven times, which is too slow in Python."""

    def __init__(self, grid: "Grid") -> None:
        super().__init__(grid)
        self.grid = grid

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        model, place, box = self.grid.source, (index.row(), index.column()), option.rect
        pointed = place == self.grid.cursor_cell or bool(option.state & QStyle.StateFlag.State_MouseOver)
        grip = pointed and model.turning(*place) is not None
        paint_cell(painter, option, model.look(*place), self.grid.tail_of(place[1]), grip=grip)
        if place == model.faulty or place == self.grid.cursor_cell:
            painter.setPen(QPen(theme.alarm() if place == model.faulty else theme.accent(), 2))
            painter.drawRect(QRectF(box).adjusted(1, 1, -1, -1))


class Grid(QTableView):
    def __init__(self, model: GridModel, width: int) -> None:
        super().__init__()
        self.source, self.cursor_cell = model, (-1, -1)
        self._tails: dict[int, int] = {}
        self._drag: Turning | None = None
        self._keyed: Turning | None = None
        self._pointer, self._dragging = QPoint(), False
        self.setMouseTracking(True)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setModel(model)
        self.setItemDelegate(_Cells(self))
        self.setTabKeyNavigation(False)
        self.horizontalHeader().setDefaultSectionSize(width)
        self.verticalHeader().setDefaultSectionSize(24)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setHighlightSections(False)
            header.setResizeContentsPrecision(0)
        model.complained.connect(self.redraw)

    def tail_of(self, column: int) -> int:
        """The room to the right of a column's decimal points. It holds still during a drag."""
        if column not in self._tails:
            first = max(self.rowAt(0), 0)
            rows = range(first, min(first + 12, self.source.shape[0]))
            self._tails[column] = tail_width(self.fontMetrics(), (self.source.look(row, column) for row in rows))
        return self._tails[column]

    def redraw(self) -> None:
        if not self._drag:
            self._tails.clear()
        for part in (self, self.horizontalHeader(), self.verticalHeader()):
            part.viewport().update()

    def currentChanged(self, current: Index, previous: Index) -> None:
        self.cursor_cell = current.row(), current.column()
        super().currentChanged(current, previous)

    def blocks(self) -> list[tuple[range, range]]:
        """The selection, without making an index for each cell."""
        ranges = self.selectionModel().selection()
        return [
            (range(part.top(), part.bottom() + 1), range(part.left(), part.right() + 1))
            for part in (ranges.at(i) for i in range(ranges.count()))
        ]

    def cells(self) -> Iterator[tuple[int, int]]:
        _limit(sum(len(rows) * len(columns) for rows, columns in self.blocks()))
        return ((row, column) for rows, columns in self.blocks() for row in rows for column in columns)

    def fill(self, text: str) -> None:
        self.source.write([(row, column, text) for row, column in self.cells()])

    def copy(self) -> None:
        cells = set(self.cells())
        rows, columns = (sorted({cell[axis] for cell in cells}) for axis in (0, 1))
        _limit(len(rows) * len(columns))
        lines = ([_for_clipboard(self.source.text(r, c)) if (r, c) in cells else "" for c in columns] for r in rows)
        csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n").writerows(lines)
        QApplication.clipboard().setText(text.getvalue().replace('\n""\n', "\n\n"))

    def paste(self) -> None:
        text = QApplication.clipboard().text()
        _limit(text.count("\t") + text.count("\n"))
        try:
            block = [row or [""] for row in csv.reader(io.StringIO(text, newline=None), delimiter="\t")]
        except csv.Error as error:
            raise SkerryError(f"the clipboard does not hold a table ({error})") from None
        if not block or not self.blocks():
            return
        if len(block) == len(block[0]) == 1:
            self.fill(block[0][0].removeprefix("'"))
            return
        top, left = (min(part[axis][0] for part in self.blocks()) for axis in (0, 1))
        height, width = len(block), max(map(len, block))
        if top + height > self.source.shape[0] or left + width > self.source.shape[1]:
            raise SkerryError(
                f"a block of {height} by {width} cells does not fit here. Paste without headers, or use File ▸ Import"
            )
        self.source.write(
            [(top + r, left + c, cell.removeprefix("'")) for r, row in enumerate(block) for c, cell in enumerate(row)]
        )

    def perform(self, command: str) -> None:
        """copy, cut, paste, delete, select-all or fill."""
        try:
            if command in ("copy", "cut"):
                self.copy()
            if command in ("cut", "delete"):
                self.fill("")
            elif command == "paste":
                self.paste()
            elif command == "select-all":
                self.selectAll()
            elif command == "fill" and self.currentIndex().isValid():
                self.fill(self.source.text(*self.cursor_cell))
        except SkerryError as error:
            self.source.complained.emit(str(error))

    def event(self, event: QEvent) -> bool:
        # Plain letters start typing in a cell, and must not set off the tools' shortcuts.
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            typing = (
                event.text().isprintable()
                and event.text()
                and not event.modifiers() & ~Qt.KeyboardModifier.ShiftModifier
            )
            if typing or event.key() == Qt.Key.Key_F2:
                event.accept()
        return super().event(event)

    def _turning_at(self, point: QPoint) -> Turning | None:
        """The current cell is dragged anywhere, and any other by its grip, so that blocks can still be selected."""
        index = self.indexAt(point)
        place = index.row(), index.column()
        if index.isValid() and (place == self.cursor_cell or point.x() < self.visualRect(index).left() + GRIP):
            return self.source.turning(*place)
        return None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pointer, self._dragging = event.position().toPoint(), False
        plain = event.button() == Qt.MouseButton.LeftButton and not event.modifiers()
        self._drag = self._turning_at(self._pointer) if plain else None
        super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = event.position().toPoint()
        step = point - self._pointer
        if self._drag and not self._dragging:
            self._dragging = abs(step.x()) > max(SLACK, abs(step.y()))
            if abs(step.y()) > SLACK and not self._dragging:  # up or down selects
                self._drag = None
        if self._drag is None:
            can_drag = not event.buttons() and self._turning_at(point) is not None
            self.viewport().setCursor(Qt.CursorShape.SizeHorCursor if can_drag else Qt.CursorShape.ArrowCursor)
            super().mouseMoveEvent(event)
        elif self._dragging and step.x():
            self._pointer = point
            self._drag.move(step.x(), event.modifiers())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._drag = None
        super().mouseReleaseEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self._drag:
            self._drag.abandon()
            self._drag = None
        elif event.key() in KEYS and event.modifiers() & Qt.KeyboardModifier.AltModifier:
            if not is_held(self._keyed, event):
                self._keyed = self.source.turning(*self.cursor_cell) if self.currentIndex().isValid() else None
            if self._keyed:
                self._keyed.press(event)
        elif pressed(event, "Ctrl+D"):
            self.perform("fill")
        else:
            super().keyPressEvent(event)


def _limit(count: int) -> None:
    if count > MOST_CELLS:
        raise TooLargeError(
            f"that is {count:,} cells, and the limit is {MOST_CELLS:,}: use Import or Export for whole tables"
        )


def _for_clipboard(text: str) -> str:
    """Numbers go with the system's decimal mark, as its spreadsheets expect."""
    try:
        float(text)
    except ValueError:
        return cell_text(text)
    mark = QLocale.system().decimalPoint()
    # A fourth decimal keeps 1,234 from being taken for thousands when it is pasted back.
    return text.replace(".", mark) + ("0" if mark == "," and len(text.partition(".")[2]) == 3 else "")
