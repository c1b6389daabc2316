"""The landscape canvas: what the mouse and the keys do on the map."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from html import escape
from typing import Literal, TypeAlias

import numpy as np
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import (
    QHelpEvent,
    QKeyEvent,
    QMouseEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QMenu, QToolTip

from skerry.core.arrays import Array
from skerry.core.editing.patches import add_patches, move_patches, rename_patches
from skerry.gui.canvas.brush import Brush, Stroke
from skerry.gui.canvas.display import Display
from skerry.gui.canvas.gestures import Adjust, BoxSelect, Connect, Move, Pan
from skerry.gui.canvas.menu import Spot, fill_menu
from skerry.gui.canvas.tips import describe_link, describe_patch
from skerry.gui.document import Document, Selection
from skerry.gui.editors.turning import KEYS, Turning, is_held
from skerry.gui.live import Live

Tool: TypeAlias = Literal["select", "draw", "link"]
_ARROWS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, 1), Qt.Key.Key_Down: (0, -1)}


class Canvas(Display):
    help_page = "window.md#landscape"

    def __init__(self, document: Document, live: Live) -> None:
        super().__init__(document, live)
        self.tool: Tool = "select"
        self.both_ways = True
        self.menu = QMenu(self)
        self.menu_hooks: list[Callable[[QMenu, Spot], object]] = []
        """Each adds entries to the right-click menu as it opens."""
        self._keyed: Turning | None = None
        self._picked: Callable[[Array, Array], None] | None = None
        self._renamed = 0
        self._renamer.editingFinished.connect(self._finish_renaming)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.setMouseTracking(True)
        document.opened.connect(lambda: self.take_brush(None))

    def set_tool(self, tool: Tool) -> None:
        self.tool = tool
        points = tool == "select" and not self.brush
        self.setCursor(Qt.CursorShape.ArrowCursor if points else Qt.CursorShape.CrossCursor)

    def take_brush(self, brush: Brush | None) -> None:
        """It lasts for one stroke."""
        self.brush = brush
        self.set_tool(self.tool)
        self.update()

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
        elif self.brush:
            self.gesture = Stroke(self, pixel, self.brush)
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
        if event.button() != Qt.MouseButton.LeftButton or self._picked or self.brush or aside:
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
            self.take_brush(None)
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
