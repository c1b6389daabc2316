"""The time slider in the toolbar, and the progress of jobs in the status bar."""

import time

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QSlider, QWidget

from skerry.gui.jobs import Lane, Workers
from skerry.gui.live import Live
from skerry.gui.widgets import button, label, row

QUIET = 0.3  # seconds for which a job is not worth showing


class TimeSlider(QWidget):
    def __init__(self, live: Live) -> None:
        super().__init__()
        self.live, self.slider, self.time = live, QSlider(Qt.Orientation.Horizontal), label()
        self.slider.setAccessibleName("Time")
        self.slider.setMinimumWidth(90)
        self.slider.valueChanged.connect(live.seek)
        self.time.setFixedWidth(84)
        self.setLayout(row(self.slider, self.time, grow=self.slider))
        live.ticked.connect(self._refresh)

    def _refresh(self) -> None:
        live = self.live
        self.slider.blockSignals(True)
        self.slider.setMaximum(len(live.frames) - 1)
        self.slider.setValue(live.frame)
        self.slider.blockSignals(False)
        self.time.setText(live.frames.date(live.frame) if len(live.frames) > 1 or live.frames.past else "")


class Progress(QWidget):
    def __init__(self, workers: Workers) -> None:
        super().__init__()
        self.workers, self.what, self.bar = workers, label(), QProgressBar(textVisible=False)
        self.bar.setFixedSize(160, 14)
        stop = button("Cancel", self.cancel)
        stop.setFixedHeight(20)
        self.setLayout(row(self.what, self.bar, stop))
        self.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
        self.hide()
        clock = QTimer(self, interval=100)
        clock.timeout.connect(self._refresh)
        clock.start()

    def _slow_lanes(self) -> list[Lane]:
        return [
            lane
            for lane in self.workers.lanes
            if lane.label and lane.current and time.monotonic() - lane.current.began > QUIET
        ]

    def cancel(self) -> None:
        for lane in self._slow_lanes():
            lane.cancel()
        self.hide()

    def _refresh(self) -> None:
        lanes = self._slow_lanes()
        self.setVisible(bool(lanes))
        if lanes:
            reported = [lane.current.time_left.share for lane in lanes if lane.current]
            shares = [share for share in reported if share is not None]
            self.what.setText(", ".join(lane.with_time_left(lane.label) for lane in lanes))
            self.bar.setMaximum(1000 if shares else 0)
            self.bar.setValue(int(1000 * min(shares, default=0)))
