"""Keeps a plot's axes about equally long, whatever the shape of its pane."""

from PySide6.QtCore import QSize
from PySide6.QtGui import QPalette, QResizeEvent
from PySide6.QtWidgets import QWidget

from skerry.core.figures.figure import Figure
from skerry.gui.plots.legend import WIDEST
from skerry.gui.plots.view import FigureView
from skerry.gui.widgets import check

AXES = QSize(86, 50)  # pixels that ticks, labels and margins take
LEAST_SIDE = 60  # pixels
LEAST_WITH_LEGEND = 0.8  # of the side that the plot would have without its legend


class Square(QWidget):
    """The legend gives way in a narrow pane, unless the user asks for it."""

    def __init__(self, view: FigureView) -> None:
        super().__init__()
        self.view = view
        self.key = check("Key", self._place, "Show the legend, at the cost of a smaller plot.")
        """For the owner to place. It shows only while there is a choice."""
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
        has_room = room.width() - WIDEST >= LEAST_WITH_LEGEND * side
        has_legend = has_room or self.key.isChecked()
        reserved = WIDEST if has_legend else 0
        legend = self.view.legend.minimumWidth() if has_legend else 0
        side = max(min(side, room.width() - reserved), LEAST_SIDE)
        self.view.legend.setVisible(has_legend)
        self.key.setVisible(not has_room)
        left = max((room.width() - side - reserved) // 2, 0)
        self.view.setGeometry(left, (room.height() - side) // 2, side + AXES.width() + legend, side + AXES.height())
