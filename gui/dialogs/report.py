"""The report: choose its sections, see its pages, then save or print it."""

import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QImage, QPageSize, QPainter, QPalette, QPixmap
from PySide6.QtPrintSupport import QPrintDialog, QPrinter
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLabel, QWidget

from skerry.core.errors import InputError, counted, listed
from skerry.core.io.exporting.report import check_sections, report_blocks, sections_of, usual_sections, write_report
from skerry.core.io.exporting.report_facts import Facts
from skerry.core.io.exporting.report_pdf import page_pictures
from skerry.gui.dialogs.asking import Dialog
from skerry.gui.dialogs.paths import choose_file
from skerry.gui.jobs import Lane
from skerry.gui.widgets import Scroller, button, check, column, holder, label, row

PREVIEW_DPI, PRINT_DPI = 84, 200
PAGE_INCHES = 8.27  # across
NEEDS_A_PRINTER = sys.platform in ("win32", "darwin")  # without one, Qt opens no print dialog there and says nothing


def _pictures(facts: Facts, sections: list[str], dpi: float) -> list[bytes]:
    return page_pictures(report_blocks(facts, sections), dpi)


class ReportDialog(Dialog):
    help_page = "exporting.md#the-report"
    guards_input = False

    def __init__(
        self,
        parent: QWidget,
        facts: Facts,
        stale: Iterable[str],
        name: str,
        lane: Lane,
        inform: Callable[[str], object],
    ) -> None:
        """`stale` names the studies whose results are about an earlier state of the project."""
        super().__init__(parent, "Report", self._choose, "Save…")
        self.facts, self.name, self.lane, self.inform = facts, name, lane, inform
        usual = usual_sections(facts)
        self.boxes = {key: check(heading, self._draw, on=key in usual) for key, heading in sections_of(facts).items()}
        hint = "Each study that you run becomes a section."
        if stale_names := listed(stale, 20):
            hint = f"Left out, because the project has changed since they ran: {stale_names}."
        self.hint, self.status = label(hint, wrap=True, muted=True), label(wrap=True)
        self.choices = holder(column(label("Sections", bold=True), *self.boxes.values(), self.hint, None, self.status))
        self.choices.setFixedWidth(210)
        self.pages: list[QLabel] = []
        self._shown = 0  # pages of the present choice
        self.sheets, self.preview = column(None, margin=8), Scroller()
        self.preview.fill(self.sheets)
        self.preview.setBackgroundRole(QPalette.ColorRole.Dark)
        self.preview.setAccessibleName("Preview")
        self.print_button = button("&Print…", self._choose_printer)
        self.buttons.addButton(self.print_button, QDialogButtonBox.ButtonRole.ActionRole)
        self.cancel.setText("Close")
        self.finished.connect(lane.drop)
        body = row(self.choices, self.preview, grow=self.preview)
        self.resize(int(PAGE_INCHES * PREVIEW_DPI) + 285, min(1060, self.screen().availableGeometry().height() - 70))
        self.present(body, grow=body)
        self._draw()

    @property
    def sections(self) -> list[str]:
        return [key for key, box in self.boxes.items() if box.isChecked()]

    def _draw(self) -> None:
        self.problem.tell()
        self.status.setText("Preparing the pages…")
        self.preview.setEnabled(False)  # greys the pages of the last choice
        work = partial(_pictures, self.facts, self.sections, PREVIEW_DPI * self.devicePixelRatioF())
        self._shown = 0
        self.lane.submit(work, self._drawn, self._not_drawn, self._show)

    def _show(self, pictures: list[bytes]) -> None:
        while len(self.pages) < len(pictures):
            page = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
            self.sheets.insertWidget(len(self.pages), page)
            self.pages.append(page)
        for page, data in list(zip(self.pages, pictures, strict=False))[self._shown :]:
            picture = QPixmap.fromImage(QImage.fromData(data))
            picture.setDevicePixelRatio(self.devicePixelRatioF())
            page.setPixmap(picture)
        self._shown = len(pictures)
        for number, page in enumerate(self.pages):
            page.setVisible(number < len(pictures))
        self.preview.setEnabled(True)

    def _drawn(self, pictures: list[bytes]) -> None:
        self._show(pictures)
        self.status.setText(counted(len(pictures), "page"))

    def _not_drawn(self, message: str) -> None:
        self._drawn([])
        self.problem.tell(message)

    def _choose(self) -> bool:
        check_sections(self.facts, self.sections)
        choose_file(self, "Save report", ["PDF (*.pdf)", "Web page (*.html)"], self.save, self.name)
        return False

    def save(self, path: Path) -> None:
        work = partial(write_report, self.facts, path, self.sections)
        self._deliver("Saving…", work, lambda _: self._finish(f"Wrote {path}."))

    def _choose_printer(self) -> None:
        try:
            check_sections(self.facts, self.sections)
        except InputError as error:
            self.problem.tell(str(error))
            return
        self.printer = QPrinter(QPrinter.PrinterMode.HighResolution)  # its dialog does not keep it alive
        if NEEDS_A_PRINTER and self.printer.outputFormat() != QPrinter.OutputFormat.NativeFormat:
            self.problem.tell("no printer is set up on this computer: save a PDF, and print that elsewhere")
            return
        self.printer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
        self.printer.setDocName("Skerry report")  # it becomes a file's name, which a title may not suit
        dialog = QPrintDialog(self.printer, self)
        dialog.setOption(QPrintDialog.PrintDialogOption.PrintPageRange, False)
        dialog.accepted.connect(lambda: self.print_on(self.printer))
        dialog.finished.connect(dialog.deleteLater)
        QDialog.open(dialog)  # its own `open` demands a receiver and a slot

    def print_on(self, printer: QPrinter) -> None:
        work = partial(_pictures, self.facts, self.sections, PRINT_DPI)
        self._deliver("Printing…", work, partial(self._print, printer))

    def _print(self, printer: QPrinter, pictures: list[bytes]) -> None:
        """On the interface thread, since macOS prints from no other."""
        printer.setFullPage(True)  # the pages have their own margins
        painter = QPainter()
        if not painter.begin(printer):
            self._not_delivered("the printer could not be started: save a PDF, and print that")
            return
        for number, data in enumerate(pictures):
            if number:
                printer.newPage()
            picture, paper = QImage.fromData(data), painter.viewport()
            size = picture.size().scaled(paper.size(), Qt.AspectRatioMode.KeepAspectRatio)
            painter.drawImage(QRect(paper.topLeft(), size), picture)
        if painter.end():
            self._finish(f"Sent {counted(len(pictures), 'page')} to {printer.outputFileName() or 'the printer'}.")
        else:
            self._not_delivered("printing failed: save a PDF, and print that")

    def _deliver(self, status: str, work: Callable[[], object], done: Callable[[Any], None]) -> None:
        """Another choice of sections would take the lane, so none is allowed meanwhile."""
        self._allow(False)
        self.problem.tell()
        self.status.setText(status)
        self.lane.submit(work, done, self._not_delivered)

    def _allow(self, allowed: bool) -> None:
        for widget in (*self.boxes.values(), self.ok, self.print_button):
            widget.setEnabled(allowed)

    def _not_delivered(self, message: str) -> None:
        self._allow(True)
        self._draw()
        self.problem.tell(message)

    def _finish(self, message: str) -> None:
        self.inform(message)
        self.accept()
