"""What the forms of events, catastrophes and seasons are made of."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from PySide6.QtCore import QAbstractListModel, QModelIndex, Qt, Signal
from PySide6.QtGui import QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QCheckBox, QLayout, QLineEdit, QListView, QWidget

from skerry.core.editing.slots import typed_number, typed_value, written
from skerry.core.errors import InputError, SkerryError, quoted
from skerry.core.project.columns import Value
from skerry.gui.dialogs.asking import Dialog
from skerry.gui.editors.grid import Index
from skerry.gui.widgets import Choice, Scroller, column, form, label, row, sentence


class Number(QLineEdit):
    """A number or a formula. With `share` it shows a percentage, and takes 20% as well as 0.2."""

    def __init__(self, value: Value | None, empty: str = "", *, share: bool = False) -> None:
        """`empty` says what leaving it empty means; without it, it must be filled."""
        super().__init__(f"{100 * value:.12g}%" if share and isinstance(value, float) else written(value))
        self.setPlaceholderText(empty)
        self.setMinimumWidth(70)
        self.share, self._start = share, (self.text(), value)

    def value(self) -> Value | None:
        text = self.text().strip()
        if not text and not self.placeholderText():
            raise self._error("it needs a value")
        if text == self._start[0]:
            return self._start[1]
        try:
            value = float(f"{typed_number(text[:-1]) / 100:.14g}") if text.endswith("%") else typed_value(text)
        except InputError as error:
            raise self._error(str(error)) from None
        if text.endswith("%") and not self.share:
            raise self._error("this is not a share, so it takes no %")
        if self.share and not text.endswith("%") and isinstance(value, float) and value > 1:
            raise self._error(f"write {text}% if that is meant, or else {100 * value:g}%")
        return value

    def number(self) -> float | None:
        value = self.value()
        if isinstance(value, str):
            raise self._error(f"{quoted(value)} is not a number")
        if value is not None and value < 0:
            raise self._error("it cannot be negative")
        return value

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self.accessibleName()}: {cause}")


class _Ticks(QAbstractListModel):
    """Not a QListWidget, which would make an object for each of a hundred thousand patches."""

    def __init__(self, names: Sequence[str], ticked: Iterable[str], parent: QWidget) -> None:
        super().__init__(parent)
        self.names, self.ticked = names, dict.fromkeys(ticked)

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.names)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        name = self.names[index.row()]
        if role == Qt.ItemDataRole.CheckStateRole:
            return Qt.CheckState.Checked if name in self.ticked else Qt.CheckState.Unchecked
        return name if role == Qt.ItemDataRole.DisplayRole else None

    def toggle(self, index: QModelIndex) -> None:
        name = self.names[index.row()]
        if name in self.ticked:
            del self.ticked[name]
        else:
            self.ticked[name] = None
        self.dataChanged.emit(index, index)


class _TickList(QListView):
    def __init__(self, names: Sequence[str], ticked: Sequence[str]) -> None:
        super().__init__(uniformItemSizes=True)
        self.ticks = _Ticks(names, ticked, self)
        self.setModel(self.ticks)
        self.setSelectionMode(QListView.SelectionMode.NoSelection)  # a highlight would pass for a tick
        self.setFixedHeight(min(len(names), 4) * max(self.sizeHintForRow(0), 16) + 6)
        self.setCurrentIndex(self.ticks.index(names.index(ticked[0]) if ticked else 0))
        self.clicked.connect(self.ticks.toggle)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space and self.currentIndex().isValid():
            self.ticks.toggle(self.currentIndex())
        else:
            super().keyPressEvent(event)


class Picker(QWidget):
    """Some of a list of names. If `every` is offered, it is read as none in particular."""

    changed = Signal()

    def __init__(self, names: Sequence[str], ticked: Sequence[str], every: str = "") -> None:
        super().__init__()
        self.every, self.list = QCheckBox(every), _TickList(names, ticked)
        self.setLayout(column(self.every, self.list))
        self.every.setChecked(bool(every) and not ticked)
        self.every.setVisible(bool(every))
        self.list.setHidden(self.every.isChecked())
        self.every.toggled.connect(self.list.setHidden)
        self.every.toggled.connect(self.changed)
        self.list.ticks.dataChanged.connect(self.changed)

    def value(self) -> tuple[str, ...]:
        if self.every.isChecked():
            return ()
        if not self.list.ticks.ticked:
            raise InputError(f"{self.accessibleName()}: tick at least one")
        return tuple(self.list.ticks.ticked)


def chosen(options: Mapping[str, str], value: str) -> Choice:
    choice = Choice(options)
    choice.value = value
    return choice


class Form(Dialog):
    """Labelled rows, and under them a sentence that says what they come to as they are filled in."""

    def __init__(self, parent: QWidget, title: str, verb: str = "OK") -> None:
        super().__init__(parent, title, self.keep, verb)
        self.rows, self.summary = form(), label(wrap=True, bold=True)
        self._conditions: list[tuple[QLayout, Callable[[], object]]] = []
        self._scroller = Scroller()
        self._scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def keep(self) -> None:
        raise NotImplementedError

    def describe(self) -> str:
        """Raises SkerryError while the form is incomplete."""
        raise NotImplementedError

    def add(self, caption: str, *parts: QWidget | str, when: Callable[[], object] | None = None) -> None:
        """A row, which shows only `when` that holds."""
        widgets = [label(part) if isinstance(part, str) else part for part in parts]
        for widget in (part for part in parts if isinstance(part, QWidget)):
            widget.setAccessibleName(widget.accessibleName() or caption)
            if isinstance(widget, QLineEdit):
                widget.textChanged.connect(self.refresh)
            elif isinstance(widget, Choice):
                widget.currentIndexChanged.connect(self.refresh)
            elif isinstance(widget, QCheckBox):
                widget.toggled.connect(self.refresh)
            elif isinstance(widget, Picker):
                widget.changed.connect(self.refresh)
        line = row(*widgets, grow=next((widget for widget in widgets if isinstance(widget, Choice)), None))
        self.rows.addRow(label(caption), line)
        if when:
            self._conditions.append((line, when))

    def refresh(self) -> None:
        for line, when in self._conditions:
            self.rows.setRowVisible(line, bool(when()))
        self.problem.tell()
        try:
            self.summary.setText(sentence(self.describe()))
        except SkerryError:
            self.summary.clear()  # the reason is given on OK, and not at every key
        self._make_room()

    def _make_room(self) -> None:
        self.rows.invalidate()
        most = self.screen().availableSize().height() - 220
        width = self.rows.minimumSize().width() + self._scroller.verticalScrollBar().sizeHint().width()
        self._scroller.setMinimumSize(max(width, 560), min(self.rows.sizeHint().height() + 4, most))

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Rows that appear must not push the buttons off the screen."""
        overhang = self.frameGeometry().bottom() - self.screen().availableGeometry().bottom()
        if self.isVisible() and overhang > 0:
            self.move(self.x(), max(self.y() - overhang, self.screen().availableGeometry().top()))
        super().resizeEvent(event)

    def start(self, first: QWidget, hint: str = "") -> None:
        self._scroller.fill(column(self.rows, None))
        self.summary.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.refresh()
        hints = [label(hint, wrap=True, muted=True)] if hint else []
        self.present(*hints, self._scroller, self.summary, grow=self._scroller)
        first.setFocus()
        if isinstance(first, QLineEdit):
            first.selectAll()
