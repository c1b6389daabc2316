"""The right-click menu of a plot."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, cast

from PySide6.QtCore import QPoint
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QDialog, QMenu

from skerry.core.editing.doubts import warnings_of
from skerry.core.figures.figure import Figure
from skerry.core.io.exporting.drawing import Page, render
from skerry.core.io.exporting.numbers import figure_table, table_text
from skerry.gui.jobs import Lane

if TYPE_CHECKING:
    from skerry.gui.plots.view import FigureView
    from skerry.gui.window import Window


class PlotMenu(QMenu):
    def __init__(self, view: "FigureView") -> None:
        super().__init__(view)
        self.view = view
        self._lane: Lane | None = None

    @property
    def _window(self) -> "Window":
        return cast("Window", self.view.window())

    def open_at(self, place: QPoint) -> None:
        figure = self.view.as_seen()
        if figure is None:
            return
        self.clear()
        if self.view.provisional():
            self.addAction("Still being worked out…").setEnabled(False)
        elif not isinstance(self.view.window(), QDialog):  # a preview is not yet a result
            export = self._window.exchange.export_view
            figure = replace(figure, warnings=figure.warnings or tuple(warnings_of(self._window.document.project)))
            self.addAction("&Export…", partial(export, figure))
            self.addAction("&Copy the picture", partial(self._copy_picture, figure))
            self.addAction("Copy the &numbers", partial(self._copy_numbers, figure))
            self.addAction("&Save the numbers…", partial(self._later, partial(figure_table, figure), export))
            self.addSeparator()
        self.addAction("&Reset zoom", self.view.reset).setEnabled(self.view.by_hand)
        self.popup(place)

    def _later(self, work: Callable[[], object], done: Callable[[Any], None]) -> None:
        self._lane = self._lane or self._window.workers.lane("Preparing")
        self._lane.submit(work, done, self._window.complain)

    def _copy_picture(self, figure: Figure) -> None:
        def done(data: bytes) -> None:
            QApplication.clipboard().setImage(QImage.fromData(data))
            self._window.inform("Copied the picture.")

        self._later(partial(render, figure, "png", Page()), done)

    def _copy_numbers(self, figure: Figure) -> None:
        def done(text: str) -> None:
            QApplication.clipboard().setText(text)
            self._window.inform("Copied the numbers.")

        self._later(lambda: table_text(figure_table(figure), "\t"), done)
