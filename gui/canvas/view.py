"""The landscape canvas."""

import time
from collections.abc import Callable
from functools import partial
from html import escape

import numpy as np
from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QHelpEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPixmap,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QLineEdit, QToolTip, QWidget

from skerry.core.arrays import Array
from skerry.core.editing.patches import add_patches, move_patches, rename_patches
from skerry.core.editing.slots import Slot, written
from skerry.core.figures.landscape import PatchValues
from skerry.core.figures.marks import absent_patches
from skerry.core.project.geometry import map_points, spacing_of
from skerry.core.project.project import Project
from skerry.core.tables import shown
from skerry.gui import theme
from skerry.gui.canvas.gestures import BoxSelect, Connect, Gesture, Move, Pan
from skerry.gui.canvas.painter import Filling, LandscapePainter
from skerry.gui.canvas.scene import Camera, Scene
from skerry.gui.document import Document, Selection
from skerry.gui.live import Live
from skerry.gui.widgets import theme_changed

SLOW_PAINT = 0.02  # seconds; a slower picture is stretched while the view moves, and repainted when it rests
EMPTY_HINT = (
    "Click to add a patch, then drag from one patch to another to link them.\nOr "
    "use Import, Examples or the Landscape menu."
)
_ARROWS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, 1), Qt.Key.Key_Down: (0, -1)}


class Canvas(QWidget):
    help_page = "window.md#landscape"
    menu_wanted = Signal(QPoint)
    shading_changed = Signal()

    def __init__(self, document: Document, live: Live) -> None:
        super().__init__()
        self.document, self.live = document, live
        self.tool, self.both_ways = "select", True
        self.camera = Camera(np.zeros(2), 100.0, np.array([600.0, 400.0]))
        self.scene = Scene(document.system, 1.0)
        self.shading: PatchValues | None = None
        self.gesture: Gesture | None = None
        self.picks: list[Array] = []
        self._picked: Callable[[Array, Array], None] | None = None
        self._painter, self._picture, self._seen = LandscapePainter(), QPixmap(), self.camera
        self._outdated, self._cost, self._fitted, self._own_edit = True, 0.0, True, False
        self._rest = QTimer(self, singleShot=True, interval=120)
        self._rest.timeout.connect(self.repaint_all)
        self._renamer, self._renamed = QLineEdit(self), 0
        self._renamer.hide()
        self._renamer.editingFinished.connect(self._finish_renaming)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName("Landscape")
        self.setMinimumSize(240, 140)
        document.opened.connect(self.fit)
        document.changed.connect(self._rebuild)
        for signal in (document.selected, live.ticked):
            signal.connect(self.repaint_all)
        live.judged.connect(self._relabel)

    # What is shown.

    def _rebuild(self) -> None:
        before, project = self.scene.project, self.document.project
        if self.gesture and not self._own_edit:  # an undo in the middle of a drag
            self.gesture = None
        self._renamer.hide()
        same_count = len(project.patches) == len(before.patches)
        self.scene = Scene(self.document.system, self.scene.spacing if same_count else spacing_of(map_points(project)))
        if self.shading:
            self.shade(None)
        if project.parameters is before.parameters or project.patches is not before.patches:
            # After a mere slider move, the new trajectory repaints it soon enough.
            self.repaint_all()

    def _relabel(self) -> None:
        if self.scene.few and self.live.assessment and self.live.assessment.findings:
            self.repaint_all()

    def shade(self, values: PatchValues | None) -> None:
        self.shading = values
        self.shading_changed.emit()
        self.repaint_all()

    def _filling(self) -> Filling:
        system, motion, found = self.scene.system, self.live.motion, self.live.assessment
        if not motion or motion.system.names != system.names:
            absent = {} if self.shading else absent_patches(system.project, 0.0)
            return Filling(np.clip(system.fullness(system.initial), 0, 1), shading=self.shading, absent=absent)
        at_end = self.live.frame == len(motion.fullness) - 1 and not motion.runs
        labels = found.findings.labels if found and found.findings and at_end else None
        frame = self.live.frame
        absent = {} if self.shading else absent_patches(motion.system.project, float(motion.played.times[frame]))
        return Filling(motion.fullness[frame], motion.played.states[frame], labels, self.shading, absent)

    def repaint_all(self) -> None:
        self._outdated = True
        self.update()

    def look(self) -> None:
        """The camera has moved."""
        self._fitted = False
        self._renamer.hide()
        if self._cost > SLOW_PAINT:
            self._rest.start()
            self.update()
        else:
            self.repaint_all()

    def fit(self) -> None:
        project = self.document.project
        points = map_points(project)
        self.scene = Scene(self.document.system, spacing_of(points))
        if box := project.background:
            points = np.vstack([points, [box.left, box.top], [box.left + box.width, box.top - box.height]])
        self.camera.fit(points, 58 if self.scene.few else 24, 4 * self.scene.spacing)
        if 1 < len(points) <= 3:  # leave room to draw more
            self.camera.zoom = min(self.camera.zoom, 260 / self.scene.spacing)
        self._fitted = True
        self.repaint_all()

    def zoom(self, factor: float, pixel: Array | None = None) -> None:
        self.camera.zoom_at(self.camera.size / 2 if pixel is None else pixel, factor)
        self.look()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.camera.size = np.array([self.width(), self.height()], float)
        if self._fitted:
            self.fit()
        self.repaint_all()

    def changeEvent(self, event: QEvent) -> None:
        if theme_changed(event):
            self.repaint_all()

    def paintEvent(self, event: QPaintEvent) -> None:
        camera = self.camera
        if self._outdated:
            began, ratio = time.perf_counter(), self.devicePixelRatioF()
            self._picture = QPixmap(self.size() * ratio)
            self._picture.setDevicePixelRatio(ratio)
            self._picture.fill(theme.ground())
            with QPainter(self._picture) as painter:
                self._painter.paint(painter, self.scene, camera, self._filling(), self.document.selection)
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
            if self.gesture and self.gesture.dragging:
                self.gesture.paint(painter)

    # What the user does.

    def set_tool(self, tool: str) -> None:
        self.tool = tool
        self.setCursor(Qt.CursorShape.ArrowCursor if tool == "select" else Qt.CursorShape.CrossCursor)

    def pick_two_points(self, picked: Callable[[Array, Array], None] | None) -> None:
        self.picks, self._picked = [], picked
        self.update()

    def edit_in_gesture(self, text: str, project: Project, token: object) -> None:
        self._own_edit = True
        self.document.attempt(text, lambda _: project, gesture=token)
        self._own_edit = False

    def add_patch(self, pixel: Array) -> None:
        point, added = self.camera.snapped(self.camera.to_map(pixel)), Selection((len(self.scene.points),))
        self._fitted = False
        self.document.attempt("Add patch", lambda project: add_patches(project, point[None]), select=added)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.gesture:
            return
        pixel, keys = np.array(event.position().toTuple()), event.modifiers()
        patch = self.scene.patch_at(self.camera, pixel)
        extend = bool(keys & (Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier))
        choose = partial(self._choose, patch, pixel, extend)
        if event.button() != Qt.MouseButton.LeftButton:
            wants_menu = event.button() == Qt.MouseButton.RightButton
            self.gesture = Pan(self, pixel, lambda: self._ask_for_menu(patch, pixel) if wants_menu else None)
        elif self._picked:
            self.gesture = Pan(self, pixel, lambda: self._pick(pixel))
        elif patch is None and self.tool == "draw":
            self.gesture = Pan(self, pixel, lambda: self.add_patch(pixel))
        elif patch is None:
            self.gesture = BoxSelect(self, pixel, choose, extend=extend)
        elif self.tool != "select":
            self.gesture = Connect(self, pixel, choose, patch, both=self.both_ways != extend)
        elif patch in self.document.selection.patches:
            self.gesture = Move(self, pixel, choose)
        else:
            choose()
            self.gesture = Move(self, pixel, lambda: None)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.gesture:
            self.gesture.move(np.array(event.position().toTuple()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if gesture := self.gesture:
            gesture.move(np.array(event.position().toTuple()))
            self.gesture = None
            gesture.release()
            self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        pixel = np.array(event.position().toTuple())
        if event.button() != Qt.MouseButton.LeftButton or self._picked:
            self.mousePressEvent(event)
        elif (patch := self.scene.patch_at(self.camera, pixel)) is None:
            self.add_patch(pixel)
        else:
            self.rename(patch)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom(1.0015 ** event.angleDelta().y(), np.array(event.position().toTuple()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        rows = list(self.document.selection.patches)
        if event.key() == Qt.Key.Key_Escape:
            gesture, self.gesture = self.gesture, None
            if gesture:
                gesture.abandon()
            else:
                self.document.select(Selection())
            self.pick_two_points(None)
        elif event.key() in _ARROWS:
            shift = self.camera.snapped(np.array(_ARROWS[Qt.Key(event.key())]) * 10 / self.camera.zoom)
            if rows:
                self.document.attempt("Move patches", lambda project: move_patches(project, rows, shift))
            else:
                self.camera.centre = self.camera.centre + 4 * shift
                self.look()
        else:
            super().keyPressEvent(event)

    def _choose(self, patch: int | None, pixel: Array, extend: bool) -> None:
        link = self.scene.link_at(self.camera, pixel) if patch is None else None
        before = self.document.selection if extend else Selection()
        patches, links = (
            {*old} ^ ({new} if new is not None else set())
            for old, new in ((before.patches, patch), (before.links, link))
        )
        self.document.select(Selection(tuple(sorted(patches)), tuple(sorted(links))))

    def _ask_for_menu(self, patch: int | None, pixel: Array) -> None:
        if patch not in self.document.selection.patches and (
            patch is not None or self.scene.link_at(self.camera, pixel) is not None
        ):
            self._choose(patch, pixel, False)
        self.menu_wanted.emit(self.mapToGlobal(QPointF(*pixel).toPoint()))

    def _pick(self, pixel: Array) -> None:
        self.picks.append(self.camera.to_map(pixel))
        if len(self.picks) == 2 and (picked := self._picked):
            first, second = self.picks
            self.pick_two_points(None)
            picked(first, second)

    def rename(self, patch: int) -> None:
        x, y = self.camera.to_screen(self.scene.points[patch])
        self._renamed = patch
        self._renamer.setText(self.scene.project.patches.ids[patch])
        self._renamer.setGeometry(
            int(np.clip(x - 60, 0, self.width() - 120)), int(np.clip(y - 12, 0, self.height() - 24)), 120, 24
        )
        self._renamer.show()
        self._renamer.selectAll()
        self._renamer.setFocus()

    def _finish_renaming(self) -> None:
        if self._renamer.isVisible():
            self._renamer.hide()
            self.setFocus()
            if (name := self._renamer.text()) != self.scene.project.patches.ids[self._renamed]:
                self.document.attempt("Rename patch", lambda project: rename_patches(project, {self._renamed: name}))

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            lines = self._describe(np.array(event.pos().toTuple(), float))
            QToolTip.showText(
                event.globalPos(),
                f"<p style='white-space: pre'>{escape(chr(10).join(lines))}</p>" if lines else "",
                self,
            )
            return True
        return super().event(event)

    def _describe(self, pixel: Array) -> list[str]:
        system, project, filling = self.scene.system, self.scene.project, self._filling()
        if (patch := self.scene.patch_at(self.camera, pixel)) is None:
            link = self.scene.link_at(self.camera, pixel)
            return (
                []
                if link is None
                else [f"{project.link_name(link)}: {written(Slot('link', 'rate', (link,)).read(project)[0])}"]
            )
        values = {
            field.caption(project): written(Slot("patch", key, (patch,)).read(project)[0])
            for key, field in system.values.fields.items()
        }
        if patch in filling.absent:
            values["At this time"] = filling.absent[patch]
        elif filling.state is not None:
            values[f"{system.family.quantity} at this time"] = shown(system.layout.per_patch(filling.state)[patch])
        if self.shading:
            values[self.shading.label] = shown(self.shading.cells[patch])
        return [project.patches.ids[patch], *(f"{name}: {value}" for name, value in values.items() if value)]
