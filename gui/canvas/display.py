"""What the map shows, and from where it is seen."""

import time

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, QSizeF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QPainter,
    QPaintEvent,
    QPen,
    QPixmap,
    QResizeEvent,
)
from PySide6.QtWidgets import QLineEdit, QWidget

from skerry.core.arrays import Array
from skerry.core.figures.frames import Frames
from skerry.core.figures.landscape import Note, PatchValues, stage_values
from skerry.core.figures.marks import absent_patches
from skerry.core.figures.stages import stages_of
from skerry.core.project.geometry import map_points, spacing_of
from skerry.core.project.raster import Painted
from skerry.gui import theme
from skerry.gui.canvas.brush import Brush
from skerry.gui.canvas.camera import Camera
from skerry.gui.canvas.filling import Filling
from skerry.gui.canvas.finder import Finder
from skerry.gui.canvas.footer import Footer
from skerry.gui.canvas.gestures import Adjust, Gesture
from skerry.gui.canvas.handles import Handle, handle_of
from skerry.gui.canvas.painter import LandscapePainter
from skerry.gui.canvas.reveal import spotlight_of
from skerry.gui.canvas.routes import paint_change
from skerry.gui.canvas.scene import Scene
from skerry.gui.document import Document
from skerry.gui.live import Live
from skerry.gui.widgets import Choice, set_tip, theme_changed

SLOW_PAINT = 0.02  # seconds; a slower picture is stretched while the view moves, and repainted when it rests
SURROUNDINGS = 10  # spacings shown round whatever is zoomed to
EMPTY_HINT = (
    "Click to add a patch, then drag from one patch to another to link them.\nOr "
    "use Import, Examples or the Landscape menu."
)


class Display(QWidget):
    shading_changed = Signal()

    def __init__(self, document: Document, live: Live) -> None:
        super().__init__()
        self.document, self.live = document, live
        self.camera = Camera(np.zeros(2), 100.0, np.array([600.0, 400.0]))
        self.scene = Scene(document.system, 1.0)
        self.shading: PatchValues | None = None
        self.offers: tuple[Note, ...] = ()
        self.gesture: Gesture | None = None
        self.picks: list[Array] = []
        self.brush: Brush | None = None
        self._wet: Painted | None = None
        self.footer, self.finder = Footer(self), Finder(document, self)
        self._revealed: list[int] = []
        self._steered = False
        """Whether the user has panned or zoomed since the map was last fitted."""
        self.stage = Choice(act=self._stage_chosen)
        self.stage.setMinimumContentsLength(9)
        self.stage.setAccessibleName("Stage on the map")
        set_tip(self.stage, "Colour the patches by the number in one stage.")
        self._painter, self._picture, self._seen, self._note = LandscapePainter(), QPixmap(), self.camera, ""
        self._outdated, self._cost, self._fitted, self._own_edit = True, 0.0, True, False
        self._rest = QTimer(self, singleShot=True, interval=120)
        self._rest.timeout.connect(self.repaint_all)
        self._renamer = QLineEdit(self)
        self._renamer.hide()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName("Landscape")
        self.setMinimumSize(240, 160)
        spotlight_of(document).wanted.connect(self.zoom_to)
        document.opened.connect(self.fit)
        document.changed.connect(self._rebuild)
        for signal in (document.selected, live.ticked):
            signal.connect(self.repaint_all)
        live.judged.connect(self._relabel)

    def _rebuild(self) -> None:
        before, project = self.scene.project, self.document.project
        if self.gesture and not self._own_edit:  # an undo in the middle of a drag
            self.gesture = None
        self._renamer.hide()
        same_count = len(project.patches) == len(before.patches)
        spacing = self.scene.spacing if same_count else spacing_of(map_points(project))
        self.scene = Scene(self.document.system, spacing, self.scene, hold=self._own_edit)
        self._revealed = []
        stages = stages_of(self.document.system)
        self.stage.offer({"": "All stages", **{name: name for name in stages}})
        self.stage.setVisible(bool(stages))
        if self.shading:
            self.shade(None)
        if self._own_edit or project.parameters is before.parameters or project.patches is not before.patches:
            # After a mere slider move, the new trajectory repaints it soon enough.
            self.repaint_all()

    def _relabel(self) -> None:
        if self.scene.few and self.live.assessment and self.live.assessment.findings:
            self.repaint_all()

    def shade(self, values: PatchValues | None) -> None:
        self.shading = values
        self.shading_changed.emit()
        self.repaint_all()

    def _stage_chosen(self) -> None:
        self.shade(None)

    @property
    def colored_by(self) -> PatchValues | None:
        """A study's result, or else the chosen stage, the survey or the forecast at the time shown."""
        system, frames = self.scene.system, self._frames
        step = frames.step(self.live.frame) if frames else None
        if self.shading:
            return self.shading
        if self.stage.value not in stages_of(system):
            return frames.shading(self.live.frame) if frames else None
        if frames and frames.future and step is not None:
            return stage_values(system, self.stage.value, frames.future.states, step)
        return stage_values(system, self.stage.value, system.initial[None], 0)

    @property
    def _frames(self) -> Frames | None:
        """None while they are still those of other patches."""
        frames = self.live.frames
        return frames if frames.system.names == self.scene.system.names and frames.system.size else None

    def offer(self, notes: tuple[Note, ...]) -> None:
        """Marks that stay through edits and shadings."""
        self.offers = notes
        self.repaint_all()

    def show_wet(self, change: Painted | None) -> None:
        """A stroke whose effect is still being worked out."""
        self._wet = change
        self.update()

    def show_paths(self, shown: bool) -> None:
        self._painter.shows_paths = shown
        self.repaint_all()

    def _filling(self) -> Filling:
        """Also brings the scene to the time shown. A result is shown on the landscape of the start."""
        system, frames, live = self.scene.system, self._frames, self.live
        fullness, state, labels, now = np.clip(system.fullness(system.initial), 0, 1), None, None, 0.0
        if frames:
            found, is_orbit = live.assessment, live.motion is not None and frames.future is live.motion.orbit
            labels = found.findings.labels if found and found.findings and live.at_end and is_orbit else None
            fullness, state, now = frames.fullness(live.frame), frames.state(live.frame), max(live.time, 0.0)
        absent = {} if self.shading else absent_patches(system.project, float(now))
        self.scene.show_time(0.0 if self.shading else float(now), absent)
        notes = (self.shading.notes if self.shading else ()) + self.offers
        return Filling(fullness, state, labels, self.colored_by, absent, notes, frames.quantity if frames else "")

    @property
    def handle(self) -> Handle | None:
        return handle_of(self.scene, self.camera, self.document.selection)

    def repaint_all(self) -> None:
        self._outdated = True
        self.update()

    def look(self) -> None:
        """The camera has moved."""
        self._fitted, self._revealed, self._steered = False, [], True
        self._renamer.hide()
        if self._cost > SLOW_PAINT:
            self._rest.start()
            self.update()
        else:
            self.repaint_all()

    def fit(self) -> None:
        self.scene = Scene(self.document.system, spacing_of(map_points(self.document.project)))
        self._fitted, self._revealed, self._steered = True, [], False
        self._aim()

    def zoom_to(self, rows: list[int]) -> None:
        """Show these patches with their surroundings."""
        screen = self.camera.to_screen(self.scene.points)
        is_small = bool(np.ptp(self.scene.points, axis=0).max() < SURROUNDINGS / 2 * self.scene.spacing)
        if is_small and ((screen > 0) & (screen < self.camera.size)).all():
            return  # nothing would be gained, and a sketch should hold still
        self._fitted, self._revealed, self._steered = False, rows, True
        self._aim()

    def _aim(self) -> None:
        scene, camera, points = self.scene, self.camera, self.scene.points
        reach = scene.outlines.reach[:, None]
        corners = np.vstack([points - reach, points + reach])
        if box := scene.project.background:
            corners = np.vstack([corners, [box.left, box.top], [box.left + box.width, box.top - box.height]])
        margin = min(58, camera.size.min() / 6) if scene.few else 16
        camera.fit(corners, margin, 4 * scene.spacing)
        if scene.few:  # in a small pane, a disc may be wider than the margin
            camera.fit(corners, max(margin, scene.radii(camera).max(initial=0) + 4), 4 * scene.spacing)
        if 1 < len(points) <= 3:  # leave room to draw more
            camera.zoom = min(camera.zoom, 260 / scene.spacing)
        if rows := self._revealed:
            around = np.maximum(1.5 * reach[rows], SURROUNDINGS / 2 * scene.spacing)
            near = Camera(camera.centre, camera.zoom, camera.size)
            near.fit(np.vstack([points[rows] - around, points[rows] + around]), margin, scene.spacing)
            if near.zoom > camera.zoom:
                camera.centre, camera.zoom = near.centre, near.zoom
        self.repaint_all()

    def find_patch(self) -> None:
        self.finder.setFocus()
        self.finder.selectAll()

    def zoom(self, factor: float, pixel: Array | None = None) -> None:
        self.camera.zoom_at(self.camera.size / 2 if pixel is None else pixel, factor)
        self.look()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lay_out(self._filling())
        if not (self._fitted or self._steered or self.gesture) and self._cuts_patches_off():
            self._aim()
        self.repaint_all()

    def _cuts_patches_off(self) -> bool:
        screen, radii = self.camera.to_screen(self.scene.points), self.scene.radii(self.camera)[:, None]
        return bool(((screen < radii) | (screen > self.camera.size - radii)).any())

    def _lay_out(self, filling: Filling) -> None:
        """The legend has a strip of its own, and the map gets the rest."""
        self.footer.arrange(filling.scale(self.scene), filling.shading, filling.ringed(self.scene))
        size = np.array([self.width(), max(self.height() - self.footer.height, 40)], float)
        if (size != self.camera.size).any():
            self.camera.size = size
            if self._fitted or self._revealed:
                self._aim()

    def changeEvent(self, event: QEvent) -> None:
        if theme_changed(event):
            self.repaint_all()

    def paintEvent(self, event: QPaintEvent) -> None:
        camera = self.camera
        if self._outdated:
            began, ratio, filling = time.perf_counter(), self.devicePixelRatioF(), self._filling()
            self._lay_out(filling)
            self._picture = QPixmap(QSizeF(*camera.size * ratio).toSize())
            self._picture.setDevicePixelRatio(ratio)
            self._picture.fill(theme.ground())
            with QPainter(self._picture) as painter:
                self._note = self._painter.paint(painter, self.scene, camera, filling, self.document.selection)
            self._outdated, self._cost, self._seen = (
                False,
                time.perf_counter() - began,
                Camera(camera.centre, camera.zoom, camera.size),
            )
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.ground())
            corners = camera.to_screen(self._seen.to_map(np.array([[0, 0], self._seen.size]))).round(3)
            painter.drawPixmap(
                QRectF(QPointF(*corners[0]), QPointF(*corners[1])), self._picture, QRectF(self._picture.rect())
            )
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(theme.muted())
            if not self.scene.project.patches and not self.scene.project.background:
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, EMPTY_HINT)
            painter.setPen(QPen(theme.alarm(), 3))
            for point in self.picks:
                painter.drawEllipse(QPointF(*camera.to_screen(point)), 5, 5)
            if self._wet:
                paint_change(painter, camera, self._wet)
            if self.gesture and self.gesture.dragging:
                self.gesture.paint(painter)
            handle = self.handle
            if handle:
                handle.paint(painter, self.scene, camera, with_value=isinstance(self.gesture, Adjust))
            self.footer.paint(painter, camera, self.scene.project.units.length, self._remark(handle))
        self.finder.setGeometry(self.footer.corner)

    def _remark(self, handle: Handle | None) -> str:
        if self.brush:
            return self.brush.hint
        if handle:
            return handle.hint(self.scene)
        meaning = self._frames.remark(self.live.frame) if self._frames and not self.colored_by else ""
        if meaning or self._note:
            return f"{meaning} {self._note}".strip()
        if self.scene.project.least_cost and self._painter.shows_paths:
            return "Pink lines: least-cost paths between neighbours."
        if self.scene.project.raster and self.scene.project.distances is not None:
            return "Distances were measured on the raster."
        if self.scene.project.distances is not None:
            return "Distances come from a table, not this map."
        return "Click to select; right-click for more."
