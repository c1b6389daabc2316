"""Paints the names on the map."""

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter

from skerry.core.arrays import Array
from skerry.core.figures.figure import INK
from skerry.core.figures.labels import place_labels
from skerry.core.tables import brief
from skerry.gui import theme
from skerry.gui.canvas.camera import Camera
from skerry.gui.canvas.filling import Filling
from skerry.gui.canvas.scene import Scene

NAMES_UP_TO = 80
SELECTED_NAMES_UP_TO = 12
RING = 4  # pixels from a disc to the ring that marks it as selected
NOTE_RADIUS = 12
LABELLED_INSIDE = 35  # pixels that an outline must reach for its name to stand in it


def _details(scene: Scene, row: int, filling: Filling) -> str:
    """What follows a patch's name where there is room."""
    if row in filling.absent:
        return filling.absent[row]
    level = "" if filling.state is None else brief(scene.system.layout.per_patch(filling.state)[row])
    return ", ".join(filter(None, [level, filling.labels[row] if filling.labels else ""]))


def paint_labels(painter: QPainter, scene: Scene, camera: Camera, filling: Filling, chosen: Array) -> None:
    """Notes, regions, the selected patches and then the rest from the largest down, as far as they fit."""
    screen, radii, metrics = camera.to_screen(scene.points), scene.radii(camera), painter.fontMetrics()
    seen = np.flatnonzero(((screen > 0) & (screen < camera.size)).all(axis=1))
    wanted = [(note.text, camera.to_screen(note.middle), NOTE_RADIUS + 2.0) for note in filling.notes if note.text]
    for region in filling.shading.regions if filling.shading else ():
        if region.name:
            wanted.append((region.name, camera.to_screen(region.middle), min(region.clearance * camera.zoom, 40)))
    named = chosen.tolist() if len(chosen) <= SELECTED_NAMES_UP_TO else []
    if len(seen) <= NAMES_UP_TO:
        named += seen[np.argsort(-scene.typed[seen], kind="stable")].tolist()
    reach = scene.outlines.reach * scene.stretch * camera.zoom
    radii = np.where(reach < LABELLED_INSIDE, np.maximum(radii, reach - RING), radii)
    for row in dict.fromkeys(named):
        text = metrics.elidedText(scene.project.patches.ids[row], Qt.TextElideMode.ElideRight, 130)
        details = _details(scene, row, filling) if len(seen) <= 12 and not filling.shading else ""
        wanted.append((f"{text}: {details}" if details else text, screen[row], radii[row] + RING + 1))
    if not wanted:
        return
    texts, anchors, clearances = zip(*wanted, strict=True)
    sizes = np.array([[metrics.horizontalAdvance(text) + 6, metrics.height()] for text in texts], float)
    obstacles = np.column_stack([screen, radii])[seen[:2000]]
    centres = place_labels(np.array(anchors), np.array(clearances), sizes, obstacles, camera.size)
    painter.setPen(theme.color(INK))
    for text, corner, size in zip(texts, centres - sizes / 2, sizes, strict=True):
        if np.isfinite(corner).all():
            box = QRectF(*corner, *size)
            painter.fillRect(box, theme.color("#ffffff", 0.75))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
