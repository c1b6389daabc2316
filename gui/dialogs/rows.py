"""A small table of text to fill in, for lists such as actions, states and ranges."""

from collections.abc import Mapping, Sequence

from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from skerry.core.editing.slots import typed_value, written
from skerry.core.errors import InputError, quoted
from skerry.core.project.columns import Value
from skerry.gui.widgets import Choice, button, column, row


class Rows(QWidget):
    def __init__(
        self, columns: Mapping[str, str | Mapping[str, str]], rows: Sequence[Sequence[str]], wide: int = -1
    ) -> None:
        """Each column has the text of a new row, or its choices. Column `wide` takes the spare room."""
        super().__init__()
        self.columns, self.table = columns, QTableWidget(0, len(columns))
        self.table.setHorizontalHeaderLabels(list(columns))
        self.table.horizontalHeader().setDefaultSectionSize(125)
        self.table.horizontalHeader().setSectionResizeMode(wide % len(columns), QHeaderView.ResizeMode.Stretch)
        self.tools = row(button("Add row", self.add), button("Remove rows", self._remove), None)
        self.setLayout(column(self.table, self.tools))
        for texts in rows:
            self.add(texts)

    def add(self, texts: Sequence[str] = ()) -> None:
        self.table.insertRow(at := self.table.rowCount())
        for index, start in enumerate(self.columns.values()):
            if isinstance(start, str):
                self.table.setItem(at, index, QTableWidgetItem(texts[index] if texts else start))
            else:
                self.table.setCellWidget(at, index, choice := Choice(start))
                choice.value = texts[index] if texts else ""

    def _remove(self) -> None:
        for at in sorted({index.row() for index in self.table.selectedIndexes()}, reverse=True):
            self.table.removeRow(at)

    def read(self) -> list[list[str]]:
        self.table.setCurrentCell(-1, -1)  # ends any typing in a cell

        def text(at: int, index: int) -> str:
            widget, item = self.table.cellWidget(at, index), self.table.item(at, index)
            if isinstance(widget, Choice):
                return widget.value
            return item.text().strip() if item else ""

        return [[text(at, index) for index in range(len(self.columns))] for at in range(self.table.rowCount())]


def assignments_text(values: Mapping[str, Value]) -> str:
    return "; ".join(f"{name} = {written(value)}" for name, value in values.items())


def read_assignments(text: str) -> dict[str, Value]:
    """From "a = 1; b = 2 * a"."""
    values = {}
    for part in filter(str.strip, text.split(";")):
        name, _, formula = part.partition("=")
        if not name.strip() or (value := typed_value(formula)) is None:
            raise InputError(f"{quoted(part.strip())} should be like name = value")
        values[name.strip()] = value
    return values
