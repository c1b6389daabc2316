"""Tells whether a dialog holds anything that closing it would lose."""

from PySide6.QtCore import QModelIndex, QObject, Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QLineEdit,
    QListView,
    QPlainTextEdit,
    QTableWidget,
    QTextEdit,
    QWidget,
)


class Entries(QObject):
    """Compares the dialog's fields with what they held when this was made."""

    def __init__(self, dialog: QWidget) -> None:
        super().__init__(dialog)
        self._dialog, self._ticked = dialog, False
        self._start = self._read()
        for widget in self._widgets():
            if isinstance(widget, QListView) and widget.model():  # a list of patches may be too long to read
                widget.model().dataChanged.connect(self._list_changed)

    @property
    def changed(self) -> bool:
        return self._ticked or self._read() != self._start

    def _list_changed(self, first: QModelIndex, last: QModelIndex, roles: list[int]) -> None:
        self._ticked |= not roles or Qt.ItemDataRole.CheckStateRole in roles

    def _widgets(self) -> list[QWidget]:
        return [widget for widget in self._dialog.findChildren(QWidget) if widget.window() is self._dialog]

    def _read(self) -> dict[QWidget, object]:
        held = {widget: _held_by(widget) for widget in self._widgets()}
        return {widget: value for widget, value in held.items() if value is not None}


def _held_by(widget: QWidget) -> object:
    match widget:
        case QLineEdit() if not widget.isReadOnly():
            return widget.text()
        case QPlainTextEdit() | QTextEdit() if not widget.isReadOnly():
            return widget.toPlainText()
        case QComboBox():
            return widget.currentText()
        case QCheckBox():
            return widget.isChecked()
        case QTableWidget() if widget.editTriggers():
            items = (widget.item(at, index) for at in range(widget.rowCount()) for index in range(widget.columnCount()))
            return [item.text() if item else "" for item in items]
    return None
