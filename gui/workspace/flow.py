"""A row of controls that wraps in a narrow pane."""

from PySide6.QtCore import QPoint, QRect, QSize, Qt
from PySide6.QtWidgets import QLayout, QLayoutItem, QWidget

ACROSS, DOWN = 6, 3  # pixels between controls


class Flow(QLayout):
    def __init__(self) -> None:
        super().__init__()
        self._items: list[QLayoutItem] = []
        self.setContentsMargins(0, 0, 0, 0)

    def addItem(self, item: QLayoutItem) -> None:
        self._items.append(item)

    def count(self) -> int:
        return len(self._items)

    def itemAt(self, index: int) -> QLayoutItem | None:
        return self._items[index] if 0 <= index < len(self._items) else None

    def takeAt(self, index: int) -> QLayoutItem | None:
        return self._items.pop(index) if 0 <= index < len(self._items) else None

    def expandingDirections(self) -> Qt.Orientation:
        return Qt.Orientation(0)

    def hasHeightForWidth(self) -> bool:
        return True

    def heightForWidth(self, width: int) -> int:
        return max((place.bottom() + 1 for _, place in self._places(width)), default=0)

    def minimumSize(self) -> QSize:
        size = QSize(0, 0)
        for item in self._items:
            size = size.expandedTo(item.minimumSize())
        return size

    def sizeHint(self) -> QSize:
        return self.minimumSize()

    def setGeometry(self, box: QRect) -> None:
        super().setGeometry(box)
        for item, place in self._places(box.width()):
            item.setGeometry(place.translated(box.topLeft()))

    def _places(self, width: int) -> list[tuple[QLayoutItem, QRect]]:
        lines: list[list[tuple[QLayoutItem, int]]] = []
        left = 0
        for item in (item for item in self._items if not item.isEmpty()):
            if not lines or left + item.sizeHint().width() > width:
                lines.append([])
                left = 0
            lines[-1].append((item, left))
            left += item.sizeHint().width() + ACROSS
        places, top = [], 0
        for line in lines:
            height = max(item.sizeHint().height() for item, _ in line)
            for item, left in line:
                size = item.sizeHint()
                places.append((item, QRect(QPoint(left, top + (height - size.height()) // 2), size)))
            top += height + DOWN
        return places


def flow(*widgets: QWidget) -> QLayout:
    layout = Flow()
    for widget in widgets:
        layout.addWidget(widget)
    return layout
