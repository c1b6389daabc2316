"""Starts the application, and stands between an unexpected error and the user's work."""

import gc
import logging
import os
import sys
import traceback
from contextlib import suppress
from functools import partial
from logging.handlers import RotatingFileHandler
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtGui import QFileOpenEvent, QIcon
from PySide6.QtWidgets import QApplication, QMessageBox

from skerry.core.io.gallery import FIRST, example, examples, resource
from skerry.gui import preferences, theme
from skerry.gui.dialogs.asking import tell
from skerry.gui.guard import guard_overrides
from skerry.gui.warming import Warming
from skerry.gui.window import Window

ERROR_TITLE = "Something went wrong"


def prepare_application() -> QApplication:
    app = QApplication.instance() or QApplication(["skerry"])
    assert isinstance(app, QApplication)
    guard_overrides()
    app.setApplicationName("Skerry")
    app.setDesktopFileName("skerry")
    app.setStyle("Fusion")
    app.setWindowIcon(QIcon(str(resource("icons", "skerry.svg"))))
    theme.apply_theme(str(preferences.recall("theme", "system")))
    # The interface thread waits this long for the GIL after each call into Qt, while a worker runs Python.
    sys.setswitchinterval(0.0002)
    if gc.isenabled():
        # A collection on a worker thread could destroy Qt objects there, so only this thread collects.
        gc.disable()
        collector = QTimer(app, interval=1000)
        collector.timeout.connect(_collect)
        collector.start()
    return app


def _collect() -> None:
    young, middle, old = gc.get_count()
    if young > 700:
        gc.collect(2 if old > 5 else 1 if middle > 5 else 0)


def report_error(window: Window, kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    """Log it, say so once, and carry on: projects are immutable, so the open one is still whole."""
    if issubclass(kind, KeyboardInterrupt):
        window.close()
        return
    details, path = "".join(traceback.format_exception(kind, error, trace)), preferences.data_folder() / "skerry.log"
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(path, maxBytes=1_000_000, backupCount=1, encoding="utf-8")
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
        handler.emit(logging.makeLogRecord({"msg": details}))
        handler.close()
    if not any(box.windowTitle() == ERROR_TITLE and box.isVisible() for box in window.findChildren(QMessageBox)):
        message = (
            "Skerry met an error that it did not expect. Your work is still open "
            f"and can be saved. The details are in {path}"
        )
        tell(window, ERROR_TITLE, message, {"&Save as…": window.files.save_as, "&Continue": None}, details)


class _Opener(QObject):
    """macOS passes a double-clicked file as an event, and not as an argument."""

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent) and isinstance(window := self.parent(), Window):
            window.take_files([Path(event.file())])
        return False


def run_app(file: str | None) -> int:
    app = prepare_application()
    window = Window(example(FIRST))
    sys.excepthook = partial(report_error, window)
    if sys.platform == "darwin":
        app.installEventFilter(_Opener(window))
    window.show()
    window.inform(f"Try this: {examples()[FIRST].to_try}")
    if file:
        window.take_files([Path(file)])
    QTimer.singleShot(0, window.files.offer_recovery)
    Warming(window)
    gc.freeze()
    status = app.exec()
    if not window.workers.close(0):
        os._exit(status)  # a thread is deep in a library call, and shutting Python down under it could crash
    return status
