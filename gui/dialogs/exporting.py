"""Export a figure, with a preview of just what the file will hold."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import QApplication, QDoubleSpinBox, QLabel, QWidget

from skerry.core.figures.figure import Figure
from skerry.core.io.exporting.drawing import Page, render, save_figure
from skerry.core.io.exporting.numbers import figure_table, write_csv
from skerry.gui.dialogs.asking import Dialog
from skerry.gui.dialogs.paths import choose_file
from skerry.gui.jobs import Lane
from skerry.gui.widgets import Choice, button, column, form, label, row

PREVIEW = (620, 420)
_KINDS = {"pdf": "PDF (*.pdf)", "svg": "SVG (*.svg)", "png": "PNG (*.png)"}


class ExportDialog(Dialog):
    help_page = "exporting.md"

    def __init__(self, parent: QWidget, figure: Figure, lane: Lane) -> None:
        super().__init__(parent, f"Export: {figure.title}", self._choose, "Save…")
        self.figure, self.lane, self.status = figure, lane, label(muted=True, wrap=True)
        self.preview = QLabel("Drawing…", alignment=Qt.AlignmentFlag.AlignCenter)
        self.preview.setFixedSize(*PREVIEW)
        self.kind, rows = Choice({key: key.upper() for key in _KINDS}), form()
        rows.addRow("Format", self.kind)
        self.numbers: list[QDoubleSpinBox] = []
        for caption, value, low, high in (
            ("Width (mm)", Page.width, 20, 2000),
            ("Height (mm)", Page.height, 20, 2000),
            ("Resolution (dpi)", Page.dpi, 30, 2400),
            ("Font size (pt)", Page.font_size, 3, 72),
        ):
            self.numbers.append(box := QDoubleSpinBox(minimum=low, maximum=high, decimals=int(high < 100)))
            box.setKeyboardTracking(False)
            box.setValue(value)
            box.valueChanged.connect(self._draw)
            rows.addRow(caption, box)
        self.cancel.setText("Close")
        numbers = button(
            "Save the numbers…", lambda: choose_file(self, "Save numbers", ["CSV (*.csv)"], self.save, figure.title)
        )
        self.finished.connect(lane.drop)
        self.present(
            row(self.preview, column(rows, button("Copy to clipboard", self.copy), numbers, self.status, None))
        )
        self._draw()

    @property
    def page(self) -> Page:
        width, height, dpi, size = (box.value() for box in self.numbers)
        return Page(width, height, int(dpi), size)

    def _submit(self, work: Callable[[], object], done: Callable[..., None]) -> None:
        self.problem.tell()
        self.lane.submit(work, done, self.problem.tell)

    def _draw(self) -> None:
        page, ratio = self.page, self.devicePixelRatioF()
        dpi = int(25.4 * ratio * min(PREVIEW[0] / page.width, PREVIEW[1] / page.height))
        self._submit(partial(render, self.figure, "png", replace(page, dpi=max(dpi, 10))), self._show)

    def _show(self, data: bytes) -> None:
        picture = QPixmap.fromImage(QImage.fromData(data))
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        self.preview.setPixmap(picture)

    def copy(self) -> None:
        def copied(data: bytes) -> None:
            QApplication.clipboard().setImage(QImage.fromData(data))
            self.status.setText("Copied.")

        self._submit(partial(render, self.figure, "png", self.page), copied)

    def _choose(self) -> bool:
        choose_file(self, "Save figure", [_KINDS[self.kind.value]], self.save, self.figure.title)
        return False

    def save(self, path: Path) -> None:
        figure = self.figure
        work = (
            (lambda: write_csv(figure_table(figure), path))
            if path.suffix.lower() == ".csv"
            else partial(save_figure, figure, path, self.page)
        )
        self._submit(work, lambda _: self.accept())
