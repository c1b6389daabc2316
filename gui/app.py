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

from PySide6.QtCore import QEvent, QTimer
from PySide6.QtGui import QFileOpenEvent, QIcon
from PySide6.QtWidgets import QApplication, QMessageBox

from skerry.core.io.gallery import FIRST, example, examples, resource
from skerry.gui import keys, preferences, theme
from skerry.gui.collector import Collector
from skerry.gui.dialogs.asking import tell
from skerry.gui.guard import guard_overrides
from skerry.gui.warming import Warming
from skerry.gui.window import Window

ERROR_TITLE = "Something went wrong"
RETRY = 100  # milliseconds between looks at whether a double-clicked file can be opened yet


class Application(QApplication):
    """macOS passes a double-clicked file as an event, which may come before the window or during a dialog."""

    def __init__(self) -> None:
        # It passes the command line that way too, and Qt leaves out only the arguments that it was told of.
        super().__init__(["skerry", *sys.argv] if keys.MAC else ["skerry"])
        self.window: Window | None = None
        self._arrived: list[Path] = []

    def event(self, event: QEvent) -> bool:
        if not isinstance(event, QFileOpenEvent):
            return super().event(event)
        if event.file():
            self._arrived.append(Path(event.file()))
            QTimer.singleShot(RETRY, self._hand_over)
        return True

    def _hand_over(self) -> None:
        """A dialog is about the open project, which must not be swapped under it."""
        if not self._arrived:
            return
        if self.window is None or self.activeModalWidget() or self.window.files.reading.busy:
            QTimer.singleShot(RETRY, self._hand_over)
        else:
            paths, self._arrived = self._arrived, []
            self.window.take_files(paths)


def prepare_application() -> QApplication:
    app = QApplication.instance() or Application()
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
        Collector(app).start()
    return app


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
    if not any(box.objectName() == ERROR_TITLE and box.isVisible() for box in window.findChildren(QMessageBox)):
        message = (
            "Skerry met an error that it did not expect. Your work is still open "
            f"and can be saved. The details are in {path}"
        )
        tell(window, ERROR_TITLE, message, {"&Save as…": window.files.save_as, "&Continue": None}, details)


def run_app(file: str | None) -> int:
    app = prepare_application()
    window = Window(example(FIRST))
    sys.excepthook = partial(report_error, window)
    if isinstance(app, Application):
        app.window = window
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
