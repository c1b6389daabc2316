"""A view under its header, whose buttons change, add, enlarge and close views."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QMouseEvent, QPalette
from PySide6.QtWidgets import QMenu, QSizePolicy, QToolButton, QWidget

from skerry.gui import theme
from skerry.gui.widgets import column, holder, row, set_tip, theme_changed


@dataclass(frozen=True)
class View:
    name: str
    label: str
    widget: QWidget
    tools: Sequence[QWidget] = ()
    """Small controls of its own, for the header."""
    export: Callable[[], object] | None = None
    is_question: bool = False
    """A question needs much room, so it pushes all but the map aside."""


def _tool(text: str) -> QToolButton:
    tool = QToolButton(autoRaise=True)
    tool.setIconSize(QSize(15, 15))
    tool.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    _name(tool, text)
    return tool


def _name(tool: QToolButton, text: str) -> None:
    tool.setText(text)
    tool.setAccessibleName(text)
    set_tip(tool, text)


def _with_menu(tool: QToolButton) -> QMenu:
    menu = QMenu(tool)
    tool.setMenu(menu)
    tool.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return menu


class Pane(QWidget):
    def __init__(self, view: View, parent: QWidget) -> None:
        super().__init__(parent)
        self.view, self._filling = view, False
        self.chooser, self.adder = _tool(f"{view.label} "), _tool("Add a view")
        self.filler, self.closer, self.exporter = _tool(""), _tool("Close this view"), _tool("Export…")
        set_tip(self.chooser, "Show another view here")
        font = self.chooser.font()
        font.setBold(True)
        self.chooser.setFont(font)
        self.choices, self.additions = _with_menu(self.chooser), _with_menu(self.adder)
        tools = row(self.chooser, *view.tools, None, self.exporter, self.adder, self.filler, self.closer, margin=1)
        tools.setSpacing(3)
        self.header = holder(tools)
        self.header.setAutoFillBackground(True)
        self.header.setBackgroundRole(QPalette.ColorRole.Button)
        self.header.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        layout = column(self.header, view.widget, grow=view.widget)
        layout.setSpacing(0)
        self.setLayout(layout)
        self.exporter.setVisible(view.export is not None)
        self.exporter.clicked.connect(self._export)
        self.hide()

    @property
    def help_page(self) -> str:
        return str(getattr(self.view.widget, "help_page", "window.md#views"))

    def show_state(self, *, filling: bool, alone: bool) -> None:
        self._filling = filling
        _name(self.filler, "Bring the other views back" if filling else "Fill the window")
        self.filler.setEnabled(not alone)
        self.closer.setEnabled(not alone)
        self._paint_icons()

    def _export(self) -> None:
        if self.view.export:
            self.view.export()

    def _paint_icons(self) -> None:
        self.filler.setIcon(theme.icon("shrink" if self._filling else "enlarge"))
        for tool, name in ((self.adder, "split"), (self.closer, "close"), (self.exporter, "export")):
            tool.setIcon(theme.icon(name))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.header.geometry().contains(event.position().toPoint()):
            self.filler.click()

    def changeEvent(self, event: QEvent) -> None:
        if theme_changed(event) and self.isVisible():
            self._paint_icons()
