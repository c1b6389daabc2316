import threading
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtPrintSupport import QPrintDialog, QPrinter
from PySide6.QtWidgets import QFileDialog

from skerry.gui.dialogs import report


class NoPrinter(QPrinter):
    """What Qt makes on a computer that has none."""

    def __init__(self, mode):
        super().__init__(mode)
        self.setOutputFormat(QPrinter.OutputFormat.PdfFormat)


def keep_only(user, dialog, key):
    for other, box in dialog.boxes.items():
        if box.isChecked() != (other == key):
            user.qtbot.keyClick(box, Qt.Key.Key_Space)
    user.wait()


def test_a_report_is_previewed_saved_by_enter_and_printed(user, tmp_path, monkeypatch):
    user.open("oryx-two")
    user.study("", "rank")
    user.window.show_view("map")
    user.document.edit("Set horizon", replace(user.project, horizon=20.0))
    user.do("report")
    dialog = user.dialog
    assert "rank" not in dialog.boxes
    assert "has changed" in dialog.hint.text()
    keep_only(user, dialog, None)
    assert dialog.problem.text() == "Choose at least one section."
    keep_only(user, dialog, "methods")
    assert [page.isVisible() for page in dialog.pages].count(True) == 1
    user.qtbot.keyClick(dialog.boxes["methods"], Qt.Key.Key_Return)
    assert isinstance(user.dialog, QFileDialog)
    user.dialog.selectFile(str(tmp_path / "a.html"))
    user.dialog.accept()
    user.wait()
    assert "We modelled 6 patches" in (tmp_path / "a.html").read_text("utf-8")

    user.do("report")
    keep_only(user, user.dialog, "methods")
    dialog = user.dialog
    if not report.NEEDS_A_PRINTER:  # elsewhere the dialog is the system's own, and would wait for a person
        user.press("Print")
        assert isinstance(user.dialog, QPrintDialog)
        user.dialog.reject()
    monkeypatch.setattr(report, "NEEDS_A_PRINTER", True)
    monkeypatch.setattr(report, "QPrinter", NoPrinter)
    user.press("Print")
    assert "printer is set up" in dialog.problem.text()
    dialog.printer.setOutputFileName(str(tmp_path / "printed.pdf"))
    dialog.print_on(dialog.printer)
    user.wait()
    assert b"/Subtype /Image" in (tmp_path / "printed.pdf").read_bytes()


def test_a_second_export_does_not_silently_cancel_the_first(user, tmp_path):
    finish, lane = threading.Event(), user.window.exchange.writing
    lane.submit(lambda: finish.wait(60), lambda _: None, print)
    first = lane.current
    user.do("export-links")
    user.dialog.selectFile(str(tmp_path / "links.csv"))
    user.dialog.accept()
    assert (lane.current is first, "still being written" in user.dialog.text()) == (True, True)
    finish.set()
