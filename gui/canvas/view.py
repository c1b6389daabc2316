"""The landscape canvas."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from html import escape

import numpy as np
from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, QSizeF, Qt, QTimer, Signal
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
from PySide6.QtWidgets import QLineEdit, QMenu, QToolTip, QWidget

from skerry.core.arrays import Array
from skerry.core.editing.patches import add_patches, move_patches, rename_patches
from skerry.core.figures.landscape import Note, PatchValues
from skerry.core.figures.marks import absent_patches
from skerry.core.project.geometry import map_points, spacing_of
from skerry.gui import theme
from skerry.gui.canvas.camera import Camera
from skerry.gui.canvas.finder import Finder
from skerry.gui.canvas.footer import Footer
from skerry.gui.canvas.gestures import Adjust, BoxSelect, Connect, Gesture, Move, Pan
from skerry.gui.canvas.handles import Handle, handle_of
from skerry.gui.canvas.menu import Spot, fill_menu
from skerry.gui.canvas.painter import Filling, LandscapePainter
from skerry.gui.canvas.reveal import spotlight_of
from skerry.gui.canvas.scene import Scene
from skerry.gui.canvas.tips import describe_link, describe_patch
from skerry.gui.document import Document, Selection
from skerry.gui.editors.turning import KEYS, Turning, is_held
from skerry.gui.live import Live
from skerry.gui.widgets import theme_changed

SLOW_PAINT = 0.02  # seconds; a slower picture is stretched while the view moves, and repainted when it rests
SURROUNDINGS = 10  # spacings shown round whatever is zoomed to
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
        self.menu_hooks: list[Callable[[QMenu, Spot], object]] = []
        """Each adds entries to the right-click menu as it opens."""
        self.menu, self.footer, self.finder = QMenu(self), Footer(self), Finder(document, self)
        self.offers: tuple[Note, ...] = ()
        self._revealed: list[int] = []
        self._keyed: Turning | None = None
        self._note = ""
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
        self.setMinimumSize(240, 160)
        self.setMouseTracking(True)
        spotlight_of(document).wanted.connect(self.zoom_to)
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
        spacing = self.scene.spacing if same_count else spacing_of(map_points(project))
        self.scene = Scene(self.document.system, spacing, self.scene, hold=self._own_edit)
        self._revealed = []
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

    def offer(self, notes: tuple[Note, ...]) -> None:
        """Marks that stay through edits and shadings."""
        self.offers = notes
        self.repaint_all()

    def _filling(self) -> Filling:
        """Also brings the scene to the time shown. A result is shown on the landscape of the start."""
        system, motion, found = self.scene.system, self.live.motion, self.live.assessment
        fullness, state, labels, now = np.clip(system.fullness(system.initial), 0, 1), None, None, 0.0
        if motion and motion.system.names == system.names:
            frame = self.live.frame
            at_end = frame == len(motion.fullness) - 1 and not motion.runs
            labels = found.findings.labels if found and found.findings and at_end else None
            fullness, state, now = motion.fullness[frame], motion.played.states[frame], motion.played.times[frame]
        absent = {} if self.shading else absent_patches(system.project, float(now))
        self.scene.show_time(0.0 if self.shading else float(now), absent)
        notes = (self.shading.notes if self.shading else ()) + self.offers
        return Filling(fullness, state, labels, self.shading, absent, notes)

    @property
    def handle(self) -> Handle | None:
        return handle_of(self.scene, self.camera, self.document.selection)

    def repaint_all(self) -> None:
        self._outdated = True
        self.update()

    def look(self) -> None:
        """The camera has moved."""
        self._fitted, self._revealed = False, []
        self._renamer.hide()
        if self._cost > SLOW_PAINT:
            self._rest.start()
            self.update()
        else:
            self.repaint_all()

    def fit(self) -> None:
        self.scene = Scene(self.document.system, spacing_of(map_points(self.document.project)))
        self._fitted, self._revealed = True, []
        self._aim()

    def zoom_to(self, rows: list[int]) -> None:
        """Show these patches with their surroundings."""
        self._fitted, self._revealed = False, rows
        self._aim()

    def _aim(self) -> None:
        scene, camera, points = self.scene, self.camera, self.scene.points
        reach = scene.outlines.reach[:, None]
        corners = np.vstack([points - reach, points + reach])
        if box := scene.project.background:
            corners = np.vstack([corners, [box.left, box.top], [box.left + box.width, box.top - box.height]])
        margin = min(58, camera.size.min() / 6) if scene.few else 16
        camera.fit(corners, margin, 4 * scene.spacing)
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
        self.repaint_all()

    def _lay_out(self, filling: Filling) -> None:
        """The legend has a strip of its own, and the map gets the rest."""
        self.footer.arrange(filling.scale(self.scene), filling.shading)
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
            if self.gesture and self.gesture.dragging:
                self.gesture.paint(painter)
            handle = self.handle
            if handle:
                handle.paint(painter, self.scene, camera, with_value=isinstance(self.gesture, Adjust))
            self.footer.paint(painter, camera, self.scene.project.units.length, self._remark(handle))
        self.finder.setGeometry(self.footer.corner)

    def _remark(self, handle: Handle | None) -> str:
        if handle:
            return handle.hint(self.scene)
        if self._note:
            return self._note
        if self.scene.project.distances is not None:
            return "Distances come from a table, not this map."
        return "Click to select; right-click for more."

    # What the user does.

    def set_tool(self, tool: str) -> None:
        self.tool = tool
        self.setCursor(Qt.CursorShape.ArrowCursor if tool == "select" else Qt.CursorShape.CrossCursor)

    def pick_two_points(self, picked: Callable[[Array, Array], None] | None) -> None:
        self.picks, self._picked = [], picked
        self.update()

    @contextmanager
    def own_edit(self) -> Iterator[None]:
        """Any other edit ends the gesture."""
        self._own_edit = True
        try:
            yield
        finally:
            self._own_edit = False

    def patch_under(self, pixel: Array) -> int | None:
        """By its disc or its outline."""
        patch = self.scene.patch_at(self.camera, pixel)
        return self.scene.outline_at(self.camera, pixel) if patch is None else patch

    def _under(self, pixel: Array) -> tuple[int | None, int | None]:
        """The patch or else the link. Discs lie over links, and links over outlines."""
        patch = self.scene.patch_at(self.camera, pixel)
        link = self.scene.link_at(self.camera, pixel) if patch is None else None
        return (self.patch_under(pixel), None) if link is None else (None, link)

    def add_patch(self, pixel: Array) -> None:
        point, added = self.camera.snapped(self.camera.to_map(pixel)), Selection((len(self.scene.points),))
        self._fitted = False
        self.document.attempt("Add patch", lambda project: add_patches(project, point[None]), select=added)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.gesture or event.position().y() > self.camera.size[1]:
            return
        pixel, keys, handle = np.array(event.position().toTuple()), event.modifiers(), self.handle
        # With Select, only a disc moves its patch: a drag that starts in an outline draws a box.
        patch = self.scene.patch_at(self.camera, pixel) if self.tool == "select" else self.patch_under(pixel)
        extend = bool(keys & (Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier))
        choose = partial(self._choose, pixel, extend)
        if event.button() != Qt.MouseButton.LeftButton:
            wants_menu = event.button() == Qt.MouseButton.RightButton
            self.gesture = Pan(self, pixel, lambda: self.open_menu(pixel) if wants_menu else None)
        elif self._picked:
            self.gesture = Pan(self, pixel, lambda: self._pick(pixel))
        elif handle and handle.holds(pixel):
            self.gesture = Adjust(self, pixel, handle)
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
        pixel = np.array(event.position().toTuple())
        if self.gesture:
            self.gesture.move(pixel)
            return
        handle = self.handle
        if handle and handle.holds(pixel):
            self.setCursor(Qt.CursorShape.SizeHorCursor)
        else:
            self.set_tool(self.tool)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if gesture := self.gesture:
            gesture.move(np.array(event.position().toTuple()))
            self.gesture = None
            gesture.release()
            self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        pixel = np.array(event.position().toTuple())
        handle = self.handle
        aside = pixel[1] > self.camera.size[1] or (handle and handle.holds(pixel))
        if event.button() != Qt.MouseButton.LeftButton or self._picked or aside:
            self.mousePressEvent(event)
        elif (patch := self.patch_under(pixel)) is None:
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
        elif event.key() == Qt.Key.Key_Menu:
            self._show_menu(self.handle.pixel if self.handle else self.camera.size / 2, self.document.selection)
        elif event.key() in KEYS and event.modifiers() & Qt.KeyboardModifier.AltModifier:
            self._step(event)
        elif event.key() in _ARROWS:
            shift = self.camera.snapped(np.array(_ARROWS[Qt.Key(event.key())]) * 10 / self.camera.zoom)
            if rows:
                self.document.attempt("Move patches", lambda project: move_patches(project, rows, shift))
            else:
                self.camera.centre = self.camera.centre + 4 * shift
                self.look()
        else:
            super().keyPressEvent(event)

    def _step(self, event: QKeyEvent) -> None:
        handle = self.handle
        if not is_held(self._keyed, event):
            self._keyed = Turning(self.document, handle.dial, self.document.refused.emit) if handle else None
        if self._keyed:
            self._keyed.press(event)

    def _choose(self, pixel: Array, extend: bool) -> None:
        patch, link = self._under(pixel)
        before = self.document.selection if extend else Selection()
        patches, links = (
            {*old} ^ ({new} if new is not None else set())
            for old, new in ((before.patches, patch), (before.links, link))
        )
        self.document.select(Selection(tuple(sorted(patches)), tuple(sorted(links))))

    def open_menu(self, pixel: Array) -> None:
        """About what lies under the pointer, with the rest of the selection if that is part of it."""
        (patch, link), selection = self._under(pixel), self.document.selection
        if patch not in selection.patches and link not in selection.links:
            self._choose(pixel, False)
        self._show_menu(pixel, self.document.selection)

    def _show_menu(self, pixel: Array, selection: Selection) -> None:
        spot = Spot(selection.patches, selection.links, self.camera.snapped(self.camera.to_map(pixel)))
        self.menu.deleteLater()  # with the submenus that hooks gave it
        self.menu = QMenu(self)
        fill_menu(self.menu, self, spot)
        for hook in self.menu_hooks:
            self.menu.addSeparator()
            hook(self.menu, spot)
        self.menu.popup(self.mapToGlobal(QPointF(*pixel).toPoint()))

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
        filling, (patch, link) = self._filling(), self._under(pixel)
        if patch is not None:
            return describe_patch(self.scene, filling, patch)
        return [] if link is None else describe_link(self.scene, link)
