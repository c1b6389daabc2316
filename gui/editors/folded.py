"""Rows of a form under a heading that opens."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QToolButton, QWidget

from skerry.gui.widgets import column, form, holder


class Folded(QWidget):
    """Makes its rows when it is first opened. `opened` holds the keys of the open folds, and outlives them."""

    def __init__(self, title: str, fill: Callable[[QFormLayout], object], key: str, opened: set[str]) -> None:
        super().__init__()
        self.title, self._fill, self._key, self._opened = title, fill, key, opened
        self.heading, self._rows = QToolButton(autoRaise=True), form()
        self._body = holder(self._rows)
        self.heading.setText(title)
        self.heading.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.heading.clicked.connect(self._toggle)
        self.setLayout(column(self.heading, self._body))
        self._show()

    def count(self, changed: int) -> None:
        """A closed fold must not hide that it matters."""
        self.heading.setText(f"{self.title} ({changed} set)" if changed else self.title)

    def _toggle(self) -> None:
        self._opened ^= {self._key}
        self._show()

    def _show(self) -> None:
        is_open = self._key in self._opened
        if is_open and not self._rows.rowCount():
            self._fill(self._rows)
            self._keep_tab_order()
        self.heading.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        self._body.setVisible(is_open)

    def _keep_tab_order(self) -> None:
        """Widgets that are made late would come last in the window."""
        before: QWidget = self.heading
        for widget in self._body.findChildren(QWidget):
            if widget.focusPolicy() & Qt.FocusPolicy.TabFocus and widget.window() is self.window():
                self.setTabOrder(before, widget)
                before = widget
