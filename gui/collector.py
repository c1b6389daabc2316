"""Collects garbage on the interface thread, since a collection on a worker could destroy Qt objects there."""

import gc
import threading

from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtGui import QGuiApplication

from skerry.gui.jobs import THREAD_NAME

INTERVAL = 200  # milliseconds
FEWEST = 700  # new objects that are worth a collection
MOST_OBJECTS, MOST_ROUNDS = 30_000, 30  # in the middle generation, which loading numba would swell to a visible stall
DUE, OVERDUE = 8, 80  # collections of the middle generation since the last full one


class Collector(QObject):
    """A full collection takes a fifth of a second, so it waits for a moment without a job or a drag."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._middle_objects = 0

    def start(self) -> None:
        gc.disable()
        clock = QTimer(self, interval=INTERVAL)
        clock.timeout.connect(self.collect)
        clock.start()

    def collect(self) -> None:
        young, middle, old = gc.get_count()
        if old >= OVERDUE or (old >= DUE and _is_quiet()):
            self._middle_objects = 0
            gc.collect()
        elif self._middle_objects + young > MOST_OBJECTS or middle > MOST_ROUNDS:
            self._middle_objects = 0
            gc.collect(1)
        elif young > FEWEST:
            self._middle_objects += young
            gc.collect(0)


def _is_quiet() -> bool:
    working = any(thread.name == THREAD_NAME for thread in threading.enumerate())
    return not working and QGuiApplication.mouseButtons() == Qt.MouseButton.NoButton
