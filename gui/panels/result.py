"""A result in as little as a quarter of the window: its headline, doubts, one figure or table, and folded notes."""

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QStackedWidget, QTabBar, QToolButton, QWidget

from skerry.core.errors import counted
from skerry.core.figures.figure import Figure
from skerry.core.studies.study import Result
from skerry.core.tables import Table
from skerry.gui.document import Document
from skerry.gui.panels.result_table import ResultTable
from skerry.gui.plots.view import FigureView
from skerry.gui.widgets import Choice, Problem, Scroller, column, label, row, set_tip

LOADS = "Click to load a point into the project. Drag a box to zoom in and recompute."


def fold_button(text: str, tip: str) -> QToolButton:
    widget = QToolButton(autoRaise=True)
    widget.setText(text)
    widget.setCheckable(True)
    widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    widget.setArrowType(Qt.ArrowType.RightArrow)
    widget.toggled.connect(lambda on: widget.setArrowType(Qt.ArrowType.DownArrow if on else Qt.ArrowType.RightArrow))
    set_tip(widget, tip)
    return widget


class _Picker(QWidget):
    """Tabs where they all fit, and else a menu."""

    def __init__(self) -> None:
        super().__init__()
        self.tabs = QTabBar(expanding=False, drawBase=False, usesScrollButtons=False)
        self.menu = Choice(act=lambda: self.tabs.setCurrentIndex(self.menu.currentIndex()))
        self.menu.setAccessibleName("Figure or table")
        self.tabs.currentChanged.connect(self.menu.setCurrentIndex)
        self.setLayout(row(self.tabs, self.menu))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setMinimumWidth(60)

    def offer(self, titles: list[str], wanted: str) -> None:
        self.tabs.blockSignals(True)
        if titles != list(map(self.tabs.tabData, range(self.tabs.count()))):
            while self.tabs.count():
                self.tabs.removeTab(0)
            for title in titles:
                self.tabs.setTabData(self.tabs.addTab(title.replace("&", "&&")), title)
            self.menu.offer({str(at): f"{title} ({at + 1} of {len(titles)})" for at, title in enumerate(titles)})
        self.tabs.setCurrentIndex(titles.index(wanted) if wanted in titles else 0)
        self.menu.setCurrentIndex(self.tabs.currentIndex())
        self.tabs.blockSignals(False)
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        fits, several = self.tabs.sizeHint().width() <= self.width(), self.tabs.count() > 1
        self.tabs.setVisible(several and fits)
        self.menu.setVisible(several and not fits)


class ResultView(QWidget):
    turned = Signal(str)
    """The user has turned to the figure or table with this title."""

    def __init__(self, document: Document, *tools: QWidget) -> None:
        super().__init__()
        self.result: Result | None = None
        self.headline, self.problem = label(bold=True, wrap=True), Problem()
        self.warnings, self.notes, self.empty = label(), label(wrap=True), label(wrap=True)
        self.warnings.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.warnings.setCursor(Qt.CursorShape.PointingHandCursor)
        self.warnings.installEventFilter(self)
        self.empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        for text in (self.headline, self.notes):
            text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.picker, self.remarks = _Picker(), Scroller()
        self.remarks.fill(column(self.notes, None))
        self.unfold = fold_button("Notes", "The warnings in full, and how the result was found.")
        self.view, self.table, self.stack = FigureView(), ResultTable(document), QStackedWidget()
        for widget in (self.empty, self.view, self.table):
            self.stack.addWidget(widget)
        # A plot asks for 600 by 480 pixels, which would leave none for the options and the notes.
        self.stack.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.stack.setMinimumSize(120, 50)
        self.remarks.setMinimumHeight(40)
        bar = row(self.picker, self.unfold, *tools, grow=self.picker)
        layout = column(self.headline, self.warnings, self.problem, self.stack, self.remarks, bar)
        layout.setStretchFactor(self.stack, 2)
        layout.setStretchFactor(self.remarks, 1)
        layout.setSpacing(3)
        self.setLayout(layout)
        self.picker.tabs.currentChanged.connect(self._turned)
        self.unfold.toggled.connect(self._show_notes)

    def show_result(self, result: Result | None, title: str = "") -> None:
        self.result = result
        self.picker.offer([view.title for view in result.views] if result else [], title)
        self.headline.setText(result.headline if result else "")
        for widget in (self.headline, self.unfold, self.picker):
            widget.setVisible(result is not None)
        self._show_warnings()
        self._show_view()

    def current(self) -> Figure | Table | None:
        views = self.result.views if self.result else []
        return views[self.picker.tabs.currentIndex()] if views else None

    def eventFilter(self, watched: object, event: QEvent) -> bool:
        if event.type() == QEvent.Type.MouseButtonRelease:
            self.unfold.toggle()
        elif event.type() == QEvent.Type.Resize:
            self._show_warnings()
        return False

    def _turned(self) -> None:
        self._show_view()
        self.turned.emit(self.picker.tabs.tabData(self.picker.tabs.currentIndex()))

    def _show_warnings(self) -> None:
        warnings = self.result.warnings if self.result else []
        count = f"{counted(len(warnings), 'warning')}: " if len(warnings) > 1 else ""
        text = f"⚠ {count}{' '.join(warnings)}" if warnings else ""
        self.warnings.setText(self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, self.warnings.width()))
        set_tip(self.warnings, " ".join(warnings))
        self.warnings.setVisible(bool(warnings))

    def _show_view(self) -> None:
        view = self.current()
        self.view.show_figure(view if isinstance(view, Figure) else None)
        self.view.drag = "box" if isinstance(view, Figure) and view.parameters else "pan"
        if isinstance(view, Table):
            self.table.show_table(view)
            self.stack.setCurrentWidget(self.table)
        else:
            self.stack.setCurrentWidget(self.view if view else self.empty)
        self._show_notes()

    def _show_notes(self) -> None:
        lines = [*(f"⚠ {text}" for text in self.result.warnings), *self.result.notes] if self.result else []
        self.notes.setText("\n".join([*lines, LOADS] if self.view.drag == "box" else lines))
        self.remarks.setVisible(self.result is not None and self.unfold.isChecked())
