"""A result's table: sortable, and tied to the selection on the map."""

import math
from typing import Any

from PySide6.QtCore import QAbstractTableModel, Qt
from PySide6.QtWidgets import QApplication, QTableView

from skerry.core.io.exporting.numbers import table_text
from skerry.core.tables import Table, shown
from skerry.gui.document import Document, Selection
from skerry.gui.editors.grid import NO_PARENT, Index


class _Model(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.table, self.columns, self.order = Table("", {}), list[Any](), list[int]()

    def load(self, table: Table) -> None:
        self.beginResetModel()
        self.table, self.columns, self.order = table, list(table.columns.values()), list(range(len(table)))
        self.endResetModel()

    def rowCount(self, parent: Index = NO_PARENT) -> int:
        return len(self.order)

    def columnCount(self, parent: Index = NO_PARENT) -> int:
        return len(self.columns)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        return (
            shown(self.columns[index.column()][self.order[index.row()]])
            if role == Qt.ItemDataRole.DisplayRole
            else None
        )

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        return (
            list(self.table.columns)[section]
            if role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
            else None
        )

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        if 0 <= column < len(self.columns):
            cells = self.columns[column]
            empty = {
                row
                for row in self.order
                if cells[row] is None or (not isinstance(cells[row], str) and math.isnan(cells[row]))
            }
            filled = [row for row in self.order if row not in empty]
            filled.sort(
                key=lambda row: (isinstance(cells[row], str), cells[row]), reverse=order == Qt.SortOrder.DescendingOrder
            )
            self.beginResetModel()
            self.order = filled + sorted(empty)
            self.endResetModel()


class ResultTable(QTableView):
    def __init__(self, document: Document) -> None:
        super().__init__(sortingEnabled=True)
        self.setAlternatingRowColors(True)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.document, self.source = document, _Model()
        self.source.setParent(self)
        self.setModel(self.source)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(23)
        self.horizontalHeader().setResizeContentsPrecision(20)
        self.selectionModel().selectionChanged.connect(self._picked)

    def show_table(self, table: Table) -> None:
        self.source.load(table)
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.resizeColumnsToContents()

    def _picked(self) -> None:
        names, index = self.source.table.patches, self.document.project.patches.index
        if names:
            chosen = (names[self.source.order[each.row()]] for each in self.selectionModel().selectedRows())
            self.document.select(Selection(tuple(sorted({index[name] for name in chosen if name in index}))))

    def perform(self, command: str) -> None:
        if command == "copy":
            QApplication.clipboard().setText(table_text(self.source.table, "\t"))
        elif command == "select-all":
            self.selectAll()
