"""The table of a raster's classes: which are habitat, and what each costs to cross."""

from collections.abc import Iterable, Mapping

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QIcon, QPixmap
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from skerry.core.editing.slots import typed_number, written
from skerry.core.errors import InputError, listed, quoted

CLASS, SHARE, COST = range(3)
BARRIER = "barrier"
_TICKS = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}


def swatch(color: str) -> QIcon:
    square = QPixmap(14, 14)
    square.fill(QColor(color))
    icon = QIcon(square)
    icon.addPixmap(square, QIcon.Mode.Selected)  # or the selection would tint it
    return icon


def _is_barrier(text: str) -> bool:
    """Any beginning of the word will do."""
    return bool(text) and BARRIER.startswith(text.lower())


def typed_cost(text: str, place: str) -> float | None:
    """None for a barrier."""
    if _is_barrier(text.strip()):
        return None
    try:
        cost = typed_number(text)
    except InputError:
        raise InputError(f"{place}: the cost {quoted(text)} is neither a number nor “{BARRIER}”") from None
    if cost <= 0:
        raise InputError(f"{place}: a cost must be above 0, and this is {text.strip()}")
    return cost


class ClassTable(QTableWidget):
    """It remembers classes that a crop leaves out."""

    ticked = Signal()

    def __init__(self, habitat: Iterable[float], costs: Iterable[tuple[float, float | None]]) -> None:
        super().__init__(0, 3)
        self.values: list[float] = []
        self._habitat = set(habitat)
        self._typed = {value: BARRIER if cost is None else written(cost) for value, cost in costs}
        self.setAccessibleName("Classes")
        self.setHorizontalHeaderLabels(["Habitat class", "Share of the map", "Cost, or “barrier”"])
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.setTabKeyNavigation(False)
        self.itemChanged.connect(self._edited)

    def list_classes(self, counts: Mapping[float, int], colors: Mapping[float, str]) -> None:
        self.values, total = list(counts), sum(counts.values())
        self.blockSignals(True)
        self.setRowCount(len(counts))
        for row, (value, count) in enumerate(counts.items()):
            name = QTableWidgetItem(swatch(colors.get(value, "#888888")), written(value))
            share = QTableWidgetItem(f"{count / total:.1%}" if count >= total / 1000 else "under 0.1%")
            for item in (name, share):
                item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
            name.setCheckState(_TICKS[value in self._habitat])
            for column, item in enumerate((name, share, QTableWidgetItem(self._typed.get(value, "")))):
                self.setItem(row, column, item)
        self.blockSignals(False)
        self._show_costs()

    def _cell(self, row: int, column: int) -> QTableWidgetItem:
        item = self.item(row, column)
        assert item is not None
        return item

    def toggle(self, value: float) -> None:
        item = self._cell(self.values.index(value), CLASS)
        self.setCurrentItem(item)
        item.setCheckState(_TICKS[value not in self._habitat])

    def _edited(self, item: QTableWidgetItem) -> None:
        value = self.values[item.row()]
        if item.column() == COST:
            text = item.text().strip()
            self._typed[value] = BARRIER if _is_barrier(text) else text
        elif item.checkState() == Qt.CheckState.Checked:
            self._habitat.add(value)
        else:
            self._habitat.discard(value)
        self._show_costs()
        if item.column() == CLASS:
            self.ticked.emit()

    def _cost_text(self, value: float) -> str:
        """Habitat costs 1 until the user says otherwise."""
        return self._typed.get(value) or ("1" if value in self._habitat else "")

    def _show_costs(self) -> None:
        self.blockSignals(True)
        for row, value in enumerate(self.values):
            self._cell(row, COST).setText(self._cost_text(value))
        self.blockSignals(False)

    @property
    def habitat(self) -> tuple[float, ...]:
        return tuple(value for value in self.values if value in self._habitat)

    def costs(self, rest: str) -> tuple[tuple[float, float | None], ...]:
        """`rest` is the cost of the classes that were left empty."""
        texts = {value: self._cost_text(value) or rest.strip() for value in self.values}
        missing = [written(value) for value, text in texts.items() if not text]
        if missing:
            raise InputError(f"no cost is given for class {listed(missing)}: fill in the table, or “Empty costs”")
        texts |= {value: text for value, text in self._typed.items() if text}
        return tuple((value, typed_cost(texts[value], f"class {written(value)}")) for value in sorted(texts))
