"""Paints the landscape, with less detail the more there is in view."""

import base64
import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QImage, QPainter, QPen, QPixmap

from skerry.core.arrays import Array
from skerry.core.figures.colors import GREY, color_of, shade, shares_on
from skerry.core.figures.figure import INK
from skerry.core.figures.map_layers import strength_of_tint
from skerry.core.figures.stages import CORE, ring_edges, ring_parts, stage_colors
from skerry.core.tables import brief
from skerry.gui import theme
from skerry.gui.canvas.camera import Camera
from skerry.gui.canvas.filling import Filling
from skerry.gui.canvas.labels import NOTE_RADIUS, RING, paint_labels
from skerry.gui.canvas.links import paint_links
from skerry.gui.canvas.routes import Routes, paint_change
from skerry.gui.canvas.scene import Scene
from skerry.gui.document import Selection
from skerry.gui.plots.painter import polygon, segments, stamps

SHADES = 32
DISCS_UP_TO = 12_000  # patches in view; beyond that they are dots


class LandscapePainter:
    """Keeps what is slow to make: the background picture and the small discs."""

    def __init__(self) -> None:
        self._picture: tuple[object, QImage] = (None, QImage())
        self._routes, self.shows_paths = Routes(), True
        self._sprites: dict[tuple[int, int, float, bool], QPixmap] = {}

    def paint(self, painter: QPainter, scene: Scene, camera: Camera, filling: Filling, selection: Selection) -> str:
        """Gives a note if links are left out."""
        screen, radii = camera.to_screen(scene.points), scene.radii(camera)
        margin = 60 + (scene.outlines.reach * scene.stretch * camera.zoom)[:, None]
        rows = np.flatnonzero(((screen > -margin) & (screen < camera.size + margin)).all(axis=1))
        as_shape = scene.outlines.visible(camera, scene.stretch)
        present, shaped = rows[scene.present[rows]], rows[as_shape[rows]]
        palette = _palette(scene, filling)
        self._ground(painter, scene, camera)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        _shapes(painter, scene, camera, shaped, filling, palette)
        if self.shows_paths:
            self._routes.paint(painter, scene.project, camera)
        for change in scene.project.raster.painted if scene.project.raster else ():
            paint_change(painter, camera, change)
        if (scene.system.layout.patch_of < 0).any() and len(screen):
            _pool(painter, scene, screen[scene.present] if scene.present.any() else screen, filling)
        note = paint_links(painter, scene, camera, screen, selection)
        if palette:
            self._colored(painter, present[~as_shape[present]], screen, radii, *palette)
        elif filling.ringed(scene):
            _rings(painter, scene, present, screen, radii, filling)
        else:
            _own_colors(painter, present, screen, radii, filling.fullness)
        _absent(painter, rows[~scene.present[rows]][:DISCS_UP_TO], screen, radii, filling.absent)
        chosen = np.intersect1d(rows, selection.patches).astype(int)[:3000]
        _selected(painter, scene, camera, chosen, theme.color(INK) if palette else theme.accent())
        _marks(painter, camera, filling)
        paint_labels(painter, scene, camera, filling, chosen)
        return note

    def _ground(self, painter: QPainter, scene: Scene, camera: Camera) -> None:
        project = scene.project
        if background := project.background:
            if self._picture[0] is not background.image:
                self._picture = background.image, QImage.fromData(base64.b64decode(background.image))
            left, top = camera.to_screen(np.array([background.left, background.top]))
            painter.setOpacity(0.45 if project.raster else 0.7)  # land cover is as bright as the patches
            painter.drawImage(
                QRectF(left, top, background.width * camera.zoom, background.height * camera.zoom), self._picture[1]
            )
            painter.setOpacity(1)

    def _colored(
        self, painter: QPainter, rows: Array, screen: Array, radii: Array, levels: Array, colors: list[QColor]
    ) -> None:
        rows = rows[np.argsort(levels[rows], kind="stable")]
        if len(rows) > DISCS_UP_TO:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
            for level, color in enumerate(colors):
                painter.setPen(QPen(color, 1 if len(rows) > 50_000 else 2))
                painter.drawPoints(polygon(*screen[rows[levels[rows] == level]].T))
            return
        ratio, widths = painter.device().devicePixelRatioF(), np.round(2 * radii[rows]).astype(int)
        corners = np.round(screen[rows] - widths[:, None] / 2 - 1).astype(int)
        dark = theme.ground().lightness() < 128
        kinds = levels[rows] * 1024 + widths
        for kind in np.unique(kinds).tolist():
            level, width = divmod(kind, 1024)
            key = (width, colors[level].rgb(), ratio, dark)
            if key not in self._sprites:
                self._sprites[key] = _disc(width, colors[level], ratio, dark=dark)
            stamps(painter, self._sprites[key], corners[kinds == kind])


def _palette(scene: Scene, filling: Filling) -> tuple[Array, list[QColor]] | None:
    """Each patch's place in a list of colours, unless they have their own."""
    shading, scale = filling.shading, filling.scale(scene)
    if scale is None:
        return (shading.values, [QColor(color) for _, color in shading.categories]) if shading else None
    shares = np.nan_to_num(shares_on(scale, shading.values if shading else filling.fullness))
    levels = np.round(np.clip(shares, 0, 1) * (SHADES - 1)).astype(int)
    return levels, [QColor(*rgb) for rgb in shade(np.linspace(0, 1, SHADES)).tolist()]


def _shapes(
    painter: QPainter,
    scene: Scene,
    camera: Camera,
    rows: Array,
    filling: Filling,
    palette: tuple[Array, list[QColor]] | None,
) -> None:
    outlines, screen = scene.outlines, camera.to_screen(scene.points)
    edge, dashed = QPen(theme.muted(), 0), QPen(theme.muted(), 0, Qt.PenStyle.DashLine)
    for row in rows[np.argsort(-outlines.across[rows])].tolist():
        if not scene.present[row]:
            pen, brush = dashed, QBrush()
        elif palette:
            pen, brush = edge, QBrush(palette[1][palette[0][row]])
        else:
            color = GREY if filling.ringed(scene) else color_of(row)
            pen, brush = edge, QBrush(theme.color(color, strength_of_tint(filling.fullness[row])))
        outlines.paint(painter, row, screen[row], camera.zoom * scene.stretch[row], pen, brush)


def _selected(painter: QPainter, scene: Scene, camera: Camera, rows: Array, color: QColor) -> None:
    screen, radii = camera.to_screen(scene.points), scene.radii(camera) + RING
    pen, as_shape = QPen(color, 2.5 if len(rows) < 300 else 1), scene.outlines.visible(camera, scene.stretch / 3)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.setPen(pen)
    for row in rows.tolist():
        if as_shape[row]:
            scene.outlines.paint(painter, row, screen[row], camera.zoom * scene.stretch[row], pen, QBrush())
        else:
            painter.drawEllipse(QPointF(*screen[row]), radii[row], radii[row])


def _disc(width: int, color: QColor, ratio: float, *, dark: bool) -> QPixmap:
    """On a dark ground, only its rim shows a small disc of a low value."""
    sprite = QPixmap(math.ceil((width + 2) * ratio), math.ceil((width + 2) * ratio))
    sprite.setDevicePixelRatio(ratio)
    sprite.fill(Qt.GlobalColor.transparent)
    with QPainter(sprite) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setBrush(color)
        painter.setPen(QPen(QColor(GREY), 0.4 if width < 8 and not dark else 1))
        painter.drawEllipse(QRectF(1, 1, width, width))
    return sprite


def _own_colors(painter: QPainter, rows: Array, screen: Array, radii: Array, fullness: Array) -> None:
    for row in rows.tolist():
        centre, color, inner = QPointF(*screen[row]), theme.color(color_of(row)), radii[row] * math.sqrt(fullness[row])
        painter.setPen(QPen(color, 2))
        painter.setBrush(theme.ground())
        painter.drawEllipse(centre, radii[row], radii[row])
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(color)
        painter.drawEllipse(centre, inner, inner)


def _rings(painter: QPainter, scene: Scene, rows: Array, screen: Array, radii: Array, filling: Filling) -> None:
    """The stages' shares, round a disc that shows how full the patch is."""
    edges = ring_edges(scene.system, scene.system.initial if filling.state is None else filling.state)
    colors = [theme.color(color) for color in stage_colors(len(edges) - 1)]
    for row in rows.tolist():
        centre, radius = QPointF(*screen[row]), max(radii[row], 9.0)
        painter.setPen(QPen(theme.muted(), 1))
        painter.setBrush(theme.ground())
        painter.drawEllipse(centre, radius, radius)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(GREY))
        inner = CORE * radius * math.sqrt(filling.fullness[row])
        painter.drawEllipse(centre, inner, inner)
        parts = ring_parts(np.zeros((1, 2)), np.array([radius]), edges[:-1, row], edges[1:, row])
        for corners, color in zip(parts * [1, -1] + screen[row], colors, strict=True):
            painter.setBrush(color)
            painter.drawPolygon(polygon(*corners.T))


def _absent(painter: QPainter, rows: Array, screen: Array, radii: Array, reasons: dict[int, str]) -> None:
    """A dashed outline, which is crossed out if the patch was lost."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.setPen(QPen(theme.muted(), 1.2, Qt.PenStyle.DashLine))
    for row in rows.tolist():
        painter.drawEllipse(QPointF(*screen[row]), radii[row], radii[row])
    lost = [row for row in rows.tolist() if reasons[row] == "lost"]
    painter.setPen(QPen(theme.muted(), 1.2))
    for corner in ([0.7, 0.7], [0.7, -0.7]):
        arms = radii[lost, None] * corner
        segments(painter, np.hstack([screen[lost] - arms, screen[lost] + arms]))


def _pool(painter: QPainter, scene: Scene, screen: Array, filling: Filling) -> None:
    """State variables that belong to no patch, drawn as one pool above them all."""
    system = scene.system
    state, pooled = (
        system.initial if filling.state is None else filling.state,
        np.flatnonzero(system.layout.patch_of < 0),
    )
    box = QRectF(0, 0, 170, 26 + 16 * min(len(pooled), 4))
    box.moveCenter(QPointF(screen[:, 0].mean(), max(screen[:, 1].min() - 100, box.height() / 2 + 4)))
    painter.setPen(QPen(theme.color(GREY, 0.7), 1.5 if scene.few else 0, Qt.PenStyle.DashLine))
    segments(painter, np.hstack([screen[:200], np.tile(box.center().toTuple(), (len(screen[:200]), 1))]))
    painter.setPen(QPen(QColor(GREY), 1.5))
    painter.setBrush(theme.ground())
    painter.drawRoundedRect(box, 18, 18)
    painter.setPen(theme.color(INK))
    lines = [f"{system.names[index]}  {brief(state[index])}" for index in pooled[:4]]
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, "\n".join(["Pool", *lines]))


def _marks(painter: QPainter, camera: Camera, filling: Filling) -> None:
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.setPen(QPen(theme.muted(), 1))
    for region in filling.shading.regions if filling.shading else ():
        painter.drawPolygon(polygon(*camera.to_screen(region.ring).T))
    for note in filling.notes:
        point = QPointF(*camera.to_screen(np.array(note.point)))
        painter.setPen(QPen(theme.color(note.color), 4 if note.start else 2.5))
        if note.start:
            painter.drawLine(QPointF(*camera.to_screen(np.array(note.start))), point)
        else:
            painter.drawEllipse(point, NOTE_RADIUS, NOTE_RADIUS)
