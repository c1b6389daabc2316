"""Paints the links: as arrows, or as hairlines where there are many."""

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter, QPen

from skerry.core.arrays import Array
from skerry.core.figures.colors import GREY
from skerry.gui import theme
from skerry.gui.canvas.camera import Camera
from skerry.gui.canvas.scene import ARROWS_UP_TO, Scene
from skerry.gui.document import Selection
from skerry.gui.plots.painter import segments

STRENGTHS = 16  # widths of arrow


def paint_links(painter: QPainter, scene: Scene, camera: Camera, screen: Array, selection: Selection) -> str:
    """Gives a note if some are left out."""
    first, second, values = scene.kernel_pairs
    both = scene.present[first] & scene.present[second]
    first, second, values = first[both], second[both], values[both]
    for grade in np.unique(grades := np.ceil(4 * values / values.max(initial=1e-300))):
        painter.setPen(QPen(theme.color(GREY, 0.1 + 0.12 * grade), 0.5 * grade + 0.3))
        segments(painter, np.hstack([screen[first[grades == grade]], screen[second[grades == grade]]]))
    links, (rows, count) = scene.project.links, scene.links_in_view(camera, screen)
    if len(rows) > ARROWS_UP_TO:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(QPen(theme.color(GREY, 0.4), 0))
        segments(painter, np.hstack([screen[links.source[rows]], screen[links.target[rows]]]))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        note = f"The {len(rows):,} strongest of {count:,} links in view. " if count > len(rows) else ""
        rows, note = np.array(selection.links[:ARROWS_UP_TO], int), note + "Zoom in for arrows."
        rows = rows[scene.present[links.source[rows]] & scene.present[links.target[rows]]]
    else:
        rows, note = rows[::-1], ""
    _arrows(painter, scene, rows, *scene.shafts(camera, screen, rows), np.isin(rows, selection.links))
    return note


def _arrows(painter: QPainter, scene: Scene, rows: Array, shafts: Array, heads: Array, picked: Array) -> None:
    """Links of about one strength are drawn together, since each call into Qt costs as much as the drawing."""
    faint = 0.85 if len(rows) < 20 else 0.55
    kinds = np.ceil(STRENGTHS * scene.strength[rows]).astype(int) + picked * (STRENGTHS + 1)
    for kind in np.unique(kinds).tolist():
        is_picked, grade = divmod(kind, STRENGTHS + 1)
        color = theme.accent() if is_picked else theme.color(GREY, faint)
        width = (0.8 + 1.8 * grade / STRENGTHS * faint) * (1 if scene.few else 0.6) + is_picked
        painter.setPen(
            QPen(color, width, Qt.PenStyle.SolidLine if grade else Qt.PenStyle.DotLine, Qt.PenCapStyle.FlatCap)
        )
        segments(painter, shafts[kinds == kind].reshape(-1, 4))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(color)
        for head in heads[kinds == kind].tolist():
            painter.drawConvexPolygon([QPointF(*corner) for corner in head])
