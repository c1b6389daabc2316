"""Keeps a plot's axes about equally long, whatever the shape of its pane."""

from PySide6.QtCore import QSize
from PySide6.QtGui import QPalette, QResizeEvent
from PySide6.QtWidgets import QWidget

from skerry.core.figures.figure import Figure
from skerry.gui.plots.legend import WIDEST
from skerry.gui.plots.view import FigureView

AXES = QSize(86, 50)  # pixels that ticks, labels and margins take
LEAST_WITH_LEGEND = 0.8  # of the side that the plot would have without its legend


class Square(QWidget):
    """The legend gives way in a narrow pane."""

    def __init__(self, view: FigureView) -> None:
        super().__init__()
        self.view = view
        view.setParent(self)
        view.setMinimumSize(1, 1)
        self.setMinimumSize(200, 140)
        self.setAutoFillBackground(True)
        self.setBackgroundRole(QPalette.ColorRole.Base)

    def show_figure(self, figure: Figure | None) -> None:
        self.view.show_figure(figure)
        self._place()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place()

    def _place(self) -> None:
        room = self.size() - AXES
        side = min(room.width(), room.height())
        # The legend's length changes as a picture is filled in, and must not shake the plot.
        has_legend = room.width() - WIDEST >= LEAST_WITH_LEGEND * side
        legend = self.view.legend.minimumWidth() if has_legend else 0
        side = min(side, room.width() - WIDEST * has_legend)
        self.view.legend.setVisible(has_legend)
        left = (room.width() - side - WIDEST * has_legend) // 2
        self.view.setGeometry(left, (room.height() - side) // 2, side + AXES.width() + legend, side + AXES.height())
