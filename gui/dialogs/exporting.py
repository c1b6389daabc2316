"""Export a figure, with a preview of just what the file will hold."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import QApplication, QDoubleSpinBox, QFormLayout, QLabel, QLineEdit, QWidget

from skerry.core.editing.slots import typed_number
from skerry.core.errors import InputError
from skerry.core.figures.figure import Figure
from skerry.core.figures.styling import Ends, Styling, series_of
from skerry.core.io.exporting.drawing import Page, render, save_figure
from skerry.core.io.exporting.numbers import figure_table, write_csv
from skerry.core.tables import shown
from skerry.gui.dialogs.asking import Dialog
from skerry.gui.dialogs.paths import choose_file
from skerry.gui.jobs import Lane
from skerry.gui.timeline.inputs import Picker
from skerry.gui.widgets import Choice, button, column, form, holder, label, row

PREVIEW = (620, 420)
_KINDS = {"pdf": "PDF (*.pdf)", "svg": "SVG (*.svg)", "png": "PNG (*.png)"}


class _Axis:
    """The label and the ends of one axis."""

    def __init__(self, name: str, text: str, rows: QFormLayout) -> None:
        self.name, self.label, self.low, self.high = name, QLineEdit(text), QLineEdit(), QLineEdit()
        self.lines = (self.label, self.low, self.high)
        for line, part in zip(self.lines, ("label", "from", "to"), strict=True):
            line.setAccessibleName(f"{name}, {part}")
        rows.addRow(name, self.label)
        rows.addRow("    from", row(self.low, label("to"), self.high))

    def ends(self) -> Ends:
        try:
            low, high = (typed_number(line.text()) if line.text().strip() else None for line in (self.low, self.high))
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        return low, high


class ExportDialog(Dialog):
    help_page = "exporting.md"

    def __init__(self, parent: QWidget, figure: Figure, lane: Lane) -> None:
        super().__init__(parent, f"Export: {figure.title}", self._choose, "Save…")
        self.figure, self.lane, self.status = figure, lane, label(muted=True, wrap=True)
        self.preview = QLabel("Drawing…", alignment=Qt.AlignmentFlag.AlignCenter)
        self.preview.setFixedSize(*PREVIEW)
        self._pause = QTimer(self, singleShot=True, interval=250)
        self._pause.timeout.connect(self._draw)
        rows = form()
        self._add_contents(rows)
        self._add_page(rows)
        self.cancel.setText("Close")
        numbers = button(
            "Save the numbers…", lambda: choose_file(self, "Save numbers", ["CSV (*.csv)"], self.save, figure.title)
        )
        self.finished.connect(self._pause.stop)
        self.finished.connect(lane.drop)
        side = holder(column(rows, row(button("Copy to clipboard", self.copy), numbers), self.status, None))
        side.setMinimumWidth(360)
        self.present(row(self.preview, side, grow=side))
        self.heading.setFocus()
        self.heading.selectAll()
        self._draw()

    def _add_contents(self, rows: QFormLayout) -> None:
        self.heading = QLineEdit(self.figure.heading or self.figure.title, placeholderText="none")
        rows.addRow("Title", self.heading)
        self.across = _Axis("Horizontal axis", self.figure.x_label, rows)
        self.up = _Axis("Vertical axis", self.figure.y_label, rows)
        for line in (self.heading, *self.across.lines, *self.up.lines):
            line.setCursorPosition(0)
            line.textChanged.connect(lambda: self._pause.start())
        self.names = series_of(self.figure)
        self.series: Picker | None = None
        if len(self.names) > 1:
            self.series = Picker(self.names, self.names)
            self.series.setAccessibleName("Series")
            self.series.list.setFixedHeight(min(len(self.names), 6) * self.series.list.sizeHintForRow(0) + 6)
            self.series.changed.connect(self._pause.start)
            rows.addRow("Series", self.series)

    def _add_page(self, rows: QFormLayout) -> None:
        self.kind = Choice({key: key.upper() for key in _KINDS})
        rows.addRow("Format", self.kind)
        self.numbers: list[QDoubleSpinBox] = []
        for caption, value, low, high in (
            ("Width (mm)", Page.width, 20, 2000),
            ("Height (mm)", Page.height, 20, 2000),
            ("Resolution (dpi)", Page.dpi, 30, 2400),
            ("Font size (pt)", Page.font_size, 3, 72),
        ):
            self.numbers.append(box := QDoubleSpinBox(minimum=low, maximum=high, decimals=int(high < 100)))
            box.setValue(value)
            box.valueChanged.connect(lambda: self._pause.start())
            rows.addRow(caption, box)

    @property
    def page(self) -> Page:
        width, height, dpi, size = (box.value() for box in self.numbers)
        return Page(width, height, int(dpi), size)

    def styled(self) -> Figure:
        """Raises InputError while an entry is wrong."""
        hidden = set(self.names) - set(self.series.value()) if self.series else set()
        words = (line.text().strip() for line in (self.heading, self.across.label, self.up.label))
        heading, x_label, y_label = words
        return Styling(heading, x_label, y_label, self.across.ends(), self.up.ends(), hidden).applied_to(self.figure)

    def _submit(self, work: Callable[[Figure], object], done: Callable[..., None]) -> None:
        self._pause.stop()  # or the next preview would take the place of this work
        self.problem.tell()
        try:
            figure = self.styled()
        except InputError as error:
            self.problem.tell(str(error))
            return
        for axis, limits in zip((self.across, self.up), figure.limits(), strict=True):
            axis.low.setPlaceholderText(shown(limits[0], 4))
            axis.high.setPlaceholderText(shown(limits[1], 4))
        self.lane.submit(partial(work, figure), done, self.problem.tell)

    def _draw(self) -> None:
        page, ratio = self.page, self.devicePixelRatioF()
        dpi = int(25.4 * ratio * min(PREVIEW[0] / page.width, PREVIEW[1] / page.height))
        self._submit(partial(render, form="png", page=replace(page, dpi=max(dpi, 10))), self._show)

    def _show(self, data: bytes) -> None:
        picture = QPixmap.fromImage(QImage.fromData(data))
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        self.preview.setPixmap(picture)

    def _report(self, text: str) -> None:
        self.status.setText(text)
        self._draw()

    def copy(self) -> None:
        def copied(data: bytes) -> None:
            QApplication.clipboard().setImage(QImage.fromData(data))
            self.settle()
            self._report("Copied.")

        self._submit(partial(render, form="png", page=self.page), copied)

    def _choose(self) -> bool:
        name = self.styled().heading or self.figure.title
        choose_file(self, "Save figure", [_KINDS[self.kind.value]], self.save, name)
        return False

    def save(self, path: Path) -> None:
        if path.suffix.lower() == ".csv":
            self._submit(lambda figure: write_csv(figure_table(figure), path), lambda _: self._report(f"Wrote {path}."))
        else:
            self._submit(partial(save_figure, path=path, page=self.page), lambda _: self.accept())
