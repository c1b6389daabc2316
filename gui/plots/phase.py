"""The Phase plane view."""

from functools import partial

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from skerry.core import jobs
from skerry.core.analysis.simulate import trajectory
from skerry.core.arrays import Array
from skerry.core.figures.colors import ORANGE
from skerry.core.figures.figure import Figure, Limits, Points
from skerry.core.figures.phase import Portrait, choose_plane, phase_figure, portrait, with_basins
from skerry.core.solving.answers import Trajectory
from skerry.gui.jobs import Workers
from skerry.gui.live import Live
from skerry.gui.live_work import Motion
from skerry.gui.plots.square import Square
from skerry.gui.plots.view import FigureView
from skerry.gui.widgets import Choice, Problem, button, check, column, label, row, set_tip

HINT = "Click or drag to launch an orbit; scroll to zoom."
MOST_ORBITS, MOST_AXES = 30, 300
ROOM_FOR_HINT = 420  # pixels of height


def _portrait(motion: Motion, axes: tuple[int, int], view: tuple[Limits, Limits] | None, basins: bool) -> Portrait:
    system, job = motion.system, jobs.current()
    plane, ellipses = choose_plane(system, motion.orbit, axes, view), motion.spread is not None
    plain = portrait(system, plane, ellipses=ellipses)
    if not basins:
        return plain
    if job.on_partial:
        job.on_partial(plain)
    return with_basins(system, plain)


def _orbits(motion: Motion, starts: list[Array], known: list[Trajectory]) -> list[Trajectory]:
    until = float(motion.orbit.times[-1]) if motion.system.discrete else 3 * float(motion.orbit.times[-1])
    return [*known, *(trajectory(motion.system, until, start) for start in starts[len(known) :])]


class PhasePanel(QWidget):
    help_page = "window.md#phase-plane"

    def __init__(self, live: Live, workers: Workers) -> None:
        super().__init__()
        self.live, self.view, self.problem = live, FigureView("point", lambda: live.path_is_provisional), Problem()
        self.square, self.caption = Square(self.view), label(wrap=True, muted=True)
        self._about = ""
        self.across, self.up = Choice(act=self._turn), Choice(act=self._turn)
        self.basins = check("Basins", self._refresh, "Shade each start by where it ends.", on=True)
        self.starts: list[Array] = []
        self.orbits: list[Trajectory] = []
        self.drawn: Portrait | None = None
        self._names: tuple[str, ...] = ()
        self._structure, self._launches = workers.lane("Phase plane"), workers.lane()
        self._pause = QTimer(self, singleShot=True, interval=90)
        self._pause.timeout.connect(self._refresh)
        for choice, name in ((self.across, "Across"), (self.up, "Up")):
            choice.setMaximumWidth(200)
            choice.setAccessibleName(name)
        self.clear = button("Clear orbits", self._clear)
        self.clear.hide()
        self.header_tools = (self.basins,)
        tools = row(label("Across"), self.across, label("Up"), self.up, self.square.key, self.clear, None)
        for place in (1, 3):
            tools.setStretch(place, 20)
        self.setLayout(column(tools, self.problem, self.square, self.caption, margin=4, grow=self.square))
        live.moved.connect(self._moved)
        live.ticked.connect(self._mark_time)
        live.document.opened.connect(self._turn)
        live.document.selected.connect(self._follow_selection)
        self.view.clicked.connect(lambda x, y: self.launch(x, y, True))
        self.view.dragged.connect(self.launch)
        self.view.zoomed.connect(self._pause.start)

    @property
    def axes(self) -> tuple[int, int]:
        return int(self.across.value or 0), int(self.up.value or 0)

    def showEvent(self, event: QShowEvent) -> None:
        self._moved()

    def hideEvent(self, event: QHideEvent) -> None:
        self._pause.stop()
        self._structure.drop()
        self._launches.drop()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._write_caption()

    def current_view(self) -> Figure | None:
        return self.view.as_seen()

    def _write_caption(self) -> None:
        whole = f"{HINT} {self._about}".strip()
        self.caption.setText(whole if self.height() >= ROOM_FOR_HINT else self._about)
        set_tip(self.caption, whole)
        self.caption.setVisible(bool(self.caption.text()))

    def _turn(self) -> None:
        if self.axes[0] == self.axes[1] and self.up.count() > 1:
            self.up.setCurrentIndex((self.across.currentIndex() + 1) % self.up.count())
        self.view.by_hand, self.drawn = False, None
        self.starts, self._about = [], ""
        self._write_caption()
        self._moved()

    def _clear(self) -> None:
        self._launches.drop()
        self.starts, self.orbits = [], []
        self._draw()

    def _follow_selection(self) -> None:
        """Selecting two patches makes them the axes."""
        system, rows = self.live.document.system, self.live.document.selection.patches
        if len(rows) == 2 and system.names == self._names:
            variables = [int(np.argmax(system.layout.patch_of == patch)) for patch in rows]
            self._offer(variables)
            self._turn()

    def _offer(self, variables: list[int]) -> None:
        options = {str(index): self._names[index] for index in [*range(min(len(self._names), MOST_AXES)), *variables]}
        for choice, variable in zip((self.across, self.up), variables, strict=True):
            choice.offer(options)
            choice.value = str(variable)

    def _moved(self) -> None:
        """Show the new orbit at once. The old field would be wrong, so it goes until the new one is ready."""
        self._structure.drop()
        self._launches.drop()
        motion, self.orbits = self.live.motion, []
        if not (self.isVisible() and motion and motion.system.project.patches):
            self.drawn = None
            self.square.show_figure(None)
            return
        if motion.system.names != self._names:
            self._names, self.starts, self.drawn = motion.system.names, [], None
            self._offer([0, min(1, len(self._names) - 1)])
        before = (self.drawn.plane.x_range, self.drawn.plane.y_range) if self.drawn else None
        self.drawn = Portrait(choose_plane(motion.system, motion.orbit, self.axes, before, quick=True), [], [])
        self._draw()
        self._pause.start()

    def _refresh(self) -> None:
        if self.drawn and (motion := self.live.motion):
            view = self.view.visible_ranges() if self.view.by_hand else None
            self._structure.submit(
                partial(_portrait, motion, self.axes, view, self.basins.isChecked()),
                self._show,
                self.problem.tell,
                self._show,
            )
            self._follow_starts()

    def _show(self, drawn: Portrait) -> None:
        self.drawn, self._about = drawn, drawn.caption  # which stays through edits, or the plot would jump
        self._write_caption()
        self._draw()

    def launch(self, x: float, y: float, new: bool) -> None:
        """Start an orbit here, or move the last one."""
        if not (self.drawn and self.live.motion):
            return
        system, start = self.live.motion.system, self.drawn.plane.base.copy()
        start[self.axes[1]], start[self.axes[0]] = y, x
        start = np.clip(start, 0, system.upper)
        if not system.discrete and system.fullness(start).max() > 1 + 1e-9:
            self.problem.tell("that start does not fit in the space")
            return
        kept = min(len(self.starts) - (not new), MOST_ORBITS - 1)
        self.starts, self.orbits = [*self.starts[:kept], start], self.orbits[:kept]
        self._follow_starts()

    def _follow_starts(self) -> None:
        if self.live.motion and len(self.starts) > len(self.orbits):
            self._launches.submit(
                partial(_orbits, self.live.motion, self.starts, self.orbits), self._launched, self.problem.tell
            )

    def _launched(self, orbits: list[Trajectory]) -> None:
        self.orbits = orbits
        self._draw()

    def _draw(self) -> None:
        if self.drawn and (motion := self.live.motion):
            orbits = [motion.orbit, *self.orbits]
            self.problem.tell(next((f"an orbit stops: {orbit.failure}" for orbit in orbits if orbit.failure), ""))
            self.clear.setVisible(bool(self.starts))
            self.square.show_figure(phase_figure(motion.system, self.drawn, orbits, motion.runs))
            self._mark_time()

    def _mark_time(self) -> None:
        motion = self.live.motion
        if self.drawn and motion and motion.system.size > 1 and not self.live.at_end and self.live.time >= 0:
            x, y = motion.played.states[motion.frames.nearest(self.live.time), list(self.axes)]
            self.view.mark([Points([x], [y], color=ORANGE, size=12)])
        elif self.view.marks:
            self.view.mark([])
