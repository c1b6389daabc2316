"""A result's table: sortable, and tied to the selection on the map."""

from dataclasses import replace
from html import escape
from numbers import Real
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QItemSelectionModel, Qt
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QApplication, QStyledItemDelegate, QStyleOptionViewItem, QTableView

from skerry.core.arrays import Array
from skerry.core.io.exporting.numbers import cell_text, table_text
from skerry.core.tables import Table, column_texts, sorted_rows
from skerry.gui.canvas.reveal import reveal
from skerry.gui.document import Document, Selection
from skerry.gui.editors.cells import Look, column_width, paint_cell, tail_width
from skerry.gui.editors.grid import NO_PARENT, Index

SAMPLE = 60  # rows that decide a column's width
WIDEST = 420
_Role = Qt.ItemDataRole


class _Model(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.table, self.headings, self.columns = Table("", {}), list[str](), list[Any]()
        self.order: Array = np.arange(0)

    def load(self, table: Table) -> None:
        self.beginResetModel()
        self.table, self.headings, self.columns = table, list(table.columns), list(table.columns.values())
        self.order = np.arange(len(table))
        self.endResetModel()

    def look(self, row: int, column: int) -> Look:
        at = int(self.order[row])
        text = column_texts(self.table, self.headings[column], [at])[0]
        return Look(text, isinstance(self.columns[column][at], Real))

    def sample(self, column: int) -> list[Look]:
        count = len(self.order)
        rows = {*range(min(count, SAMPLE // 2)), *range(count - 1, -1, -max(1, 2 * count // SAMPLE))}
        return [self.look(row, column) for row in rows]

    def rowCount(self, parent: Index = NO_PARENT) -> int:
        return len(self.order)

    def columnCount(self, parent: Index = NO_PARENT) -> int:
        return len(self.columns)

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        if role == _Role.ToolTipRole:
            cell = self.columns[index.column()][self.order[index.row()]]
            text = cell if isinstance(cell, str) else cell_text(cell)
            return f"<p>{escape(text)}</p>" if text else None
        return self.look(index.row(), index.column()).text if role == _Role.DisplayRole else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.headings):
            return None
        return self.headings[section] if role == _Role.DisplayRole else None

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        if 0 <= column < len(self.columns):
            rows = sorted_rows(self.columns[column], descending=order == Qt.SortOrder.DescendingOrder)
            self.beginResetModel()
            self.order = rows
            self.endResetModel()


class _Cells(QStyledItemDelegate):
    def __init__(self, view: "ResultTable") -> None:
        super().__init__(view)
        self.view = view

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        paint_cell(painter, option, self.view.source.look(index.row(), index.column()), self.view.tails[index.column()])


class ResultTable(QTableView):
    def __init__(self, document: Document) -> None:
        super().__init__(sortingEnabled=True)
        self.setAlternatingRowColors(True)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.document, self.source, self.tails = document, _Model(), list[int]()
        self.source.setParent(self)
        self.setModel(self.source)
        self.setItemDelegate(_Cells(self))
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(23)
        # Either of these makes Qt ask about every row of a selected column.
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setSelectionModel(QItemSelectionModel(self.source, self))
        self.selectionModel().selectionChanged.connect(self._picked)

    def show_table(self, table: Table) -> None:
        header, metrics = self.horizontalHeader(), self.fontMetrics()
        self.source.load(table)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        samples = [self.source.sample(at) for at in range(len(table.columns))]
        self.tails = [tail_width(metrics, looks) for looks in samples]
        for at, looks in enumerate(samples):
            self.setColumnWidth(at, max(header.sectionSizeHint(at), min(column_width(metrics, looks), WIDEST)))

    def chosen_rows(self) -> list[int]:
        """Rows of the table, in the order shown."""
        ranges, chosen = self.selectionModel().selection(), np.zeros(len(self.source.order), bool)
        for at in range(ranges.count()):
            chosen[ranges.at(at).top() : ranges.at(at).bottom() + 1] = True
        return self.source.order[chosen].tolist()

    def _picked(self) -> None:
        table, project, rows = self.source.table, self.document.project, self.chosen_rows()
        index, links = project.patches.index, list[int]()
        if len(table.links):
            pairs = [(index[a], index[b]) for a, b in (table.links[row] for row in rows) if a in index and b in index]
            ends = np.array(pairs, np.int64).reshape(-1, 2)
            found = project.links.find(ends[:, 0], ends[:, 1])
            # A pair that only the kernel joins has no link to select.
            links, patches = found[found >= 0].tolist(), set(ends[found < 0].ravel().tolist())
        elif len(table.places):
            patches = {index[name] for row in rows for name in table.places[row] if name in index}
        elif len(table.patches):
            patches = {index[table.patches[row]] for row in rows if table.patches[row] in index}
        else:
            return
        self.document.select(Selection(tuple(sorted(patches)), tuple(sorted(links))))
        reveal(self.document)

    def perform(self, command: str) -> None:
        if command == "copy":
            table, rows = self.source.table, self.chosen_rows() or self.source.order.tolist()
            columns = {heading: [cells[row] for row in rows] for heading, cells in table.columns.items()}
            QApplication.clipboard().setText(table_text(replace(table, columns=columns), "\t"))
        elif command == "select-all":
            self.selectAll()
