"""Uses the window's idle moments to have the kernels compiled, and then to load the open project's."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from PySide6.QtCore import QObject, QTimer

from skerry.core import precompiling
from skerry.gui import preferences
from skerry.gui.window import Window

INTERVAL = 500  # milliseconds between looks at whether the window is idle


class Warming(QObject):
    def __init__(self, window: Window) -> None:
        super().__init__(window)
        self.window, self.lane = window, window.workers.lane()
        self.compiled, self.loaded = False, set[str]()
        clock = QTimer(self, interval=INTERVAL)
        clock.timeout.connect(self._go_on)
        clock.start()

    def _go_on(self) -> None:
        window = self.window
        family = window.document.project.model
        if family in self.loaded or not (window.workers.idle and window.live.settled):
            return
        if self.compiled:
            self.loaded.add(family)
            self._start(partial(precompiling.load, family))
        else:
            self.compiled = True
            self._start(partial(precompiling.compile_missing, preferences.data_folder() / "kernels.json", family))

    def _start(self, work: Callable[[], None]) -> None:
        def quietly() -> None:
            # Whatever goes wrong here goes wrong again when the kernel is needed, and is reported then.
            with suppress(Exception):
                work()

        self.lane.submit(quietly, lambda _: None, lambda _: None)
