"""Paints the landscape, with less detail the more there is in view."""

import base64
import math
from dataclasses import dataclass, field

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath, QPen, QPixmap, QTransform

from skerry.core.arrays import Array
from skerry.core.figures.colors import GREY, color_of, shade, shares_on
from skerry.core.figures.figure import INK, ColorScale, joined
from skerry.core.figures.landscape import PatchValues, outline_rings
from skerry.core.tables import shown
from skerry.gui import theme
from skerry.gui.canvas.scene import ARROWS_UP_TO, Camera, Scene
from skerry.gui.document import Selection
from skerry.gui.plots.legend import paint_color_bar
from skerry.gui.plots.painter import polygon, segments

SHADES = 32
DISCS_UP_TO = 12_000  # patches in view; beyond that they are dots
NAMES_UP_TO = 80


@dataclass(frozen=True)
class Filling:
    """What the patches show."""

    fullness: Array
    state: Array | None = None
    labels: list[str] | None = None
    shading: PatchValues | None = None
    absent: dict[int, str] = field(default_factory=dict)
    """The patches that do not exist at the time shown, and why."""


class LandscapePainter:
    """Keeps what is slow to make: the outlines' path, the background picture and the small discs."""

    def __init__(self) -> None:
        self._outlines: tuple[object, QPainterPath] = (None, QPainterPath())
        self._picture: tuple[object, QImage] = (None, QImage())
        self._sprites: dict[tuple[int, int, float], QPixmap] = {}

    def paint(self, painter: QPainter, scene: Scene, camera: Camera, filling: Filling, selection: Selection) -> None:
        screen, radii = camera.to_screen(scene.points), scene.radii(camera)
        self._ground(painter, scene, camera)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if (scene.system.layout.patch_of < 0).any() and len(screen):
            _pool(painter, scene, camera, screen, filling)
        note = _links(painter, scene, camera, screen, selection)
        rows = np.flatnonzero(((screen > -40) & (screen < camera.size + 40)).all(axis=1))
        scale, gone = None, np.isin(rows, list(filling.absent))
        if scene.few and not filling.shading:
            _own_colors(painter, rows[~gone], screen, radii, filling.fullness)
        elif filling.shading and filling.shading.categories:
            colors = [QColor(color) for _, color in filling.shading.categories]
            self._colored(painter, rows, screen, radii, filling.shading.values, colors)
        else:
            values = filling.shading.values if filling.shading else filling.fullness
            quantity = scene.system.family.quantity
            scale = filling.shading.scale if filling.shading else ColorScale(f"{quantity}, share of full", 0, 1)
            levels = np.round(np.clip(np.nan_to_num(shares_on(scale, values)), 0, 1) * (SHADES - 1)).astype(int)
            colors = [QColor(*rgb) for rgb in shade(np.linspace(0, 1, SHADES)).tolist()]
            self._colored(painter, rows[~gone], screen, radii, levels, colors)
        _absent(painter, rows[gone][:DISCS_UP_TO], screen, radii, filling.absent)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(QPen(theme.color(INK) if scale else theme.accent(), 2.5 if len(selection.patches) < 300 else 1))
        for row in np.intersect1d(rows, selection.patches).astype(int)[:3000]:
            painter.drawEllipse(QPointF(*screen[row]), radii[row] + 4, radii[row] + 4)
        if len(rows) <= NAMES_UP_TO:
            _names(painter, scene, rows, screen, radii, filling)
        if filling.shading:
            _regions(painter, camera, filling.shading)
            _key(painter, camera, filling.shading)
        _furniture(painter, scene, camera, scale, note)

    def _ground(self, painter: QPainter, scene: Scene, camera: Camera) -> None:
        project = scene.project
        if background := project.background:
            if self._picture[0] is not background.image:
                self._picture = background.image, QImage.fromData(base64.b64decode(background.image))
            left, top = camera.to_screen(np.array([background.left, background.top]))
            painter.setOpacity(0.7)
            painter.drawImage(
                QRectF(left, top, background.width * camera.zoom, background.height * camera.zoom), self._picture[1]
            )
            painter.setOpacity(1)
        if outlines := project.patches.outlines:
            if self._outlines[0] is not outlines:
                self._outlines = outlines, pg.arrayToQPath(*joined(outline_rings(project)), connect="finite")
            painter.save()
            shift = camera.size / 2 - camera.centre * [camera.zoom, -camera.zoom]
            painter.setTransform(QTransform(camera.zoom, 0, 0, -camera.zoom, *shift), True)
            painter.setPen(QPen(theme.muted(), 0))
            painter.drawPath(self._outlines[1])
            painter.restore()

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
        for (x, y), width, level in zip(corners.tolist(), widths.tolist(), levels[rows].tolist(), strict=True):
            if (key := (width, colors[level].rgb(), ratio)) not in self._sprites:
                self._sprites[key] = _disc(width, colors[level], ratio)
            painter.drawPixmap(x, y, self._sprites[key])


def _disc(width: int, color: QColor, ratio: float) -> QPixmap:
    sprite = QPixmap(math.ceil((width + 2) * ratio), math.ceil((width + 2) * ratio))
    sprite.setDevicePixelRatio(ratio)
    sprite.fill(Qt.GlobalColor.transparent)
    with QPainter(sprite) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setBrush(color)
        painter.setPen(QPen(QColor(GREY), 0.4 if width < 8 else 1))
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


def _links(painter: QPainter, scene: Scene, camera: Camera, screen: Array, selection: Selection) -> str:
    """Gives a note if some are left out."""
    first, second, values = scene.kernel_pairs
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
    else:
        rows, note = rows[::-1], ""
    chosen, faint = set(selection.links), 0.85 if len(rows) < 20 else 0.55
    for row, shaft, head in zip(rows.tolist(), *scene.shafts(camera, screen, rows), strict=True):
        strength, picked = float(scene.strength[row]), row in chosen
        color = theme.accent() if picked else theme.color(GREY, faint)
        width = (0.8 + 1.8 * strength * faint) * (1 if scene.few else 0.6) + picked
        painter.setPen(
            QPen(color, width, Qt.PenStyle.SolidLine if strength else Qt.PenStyle.DotLine, Qt.PenCapStyle.FlatCap)
        )
        painter.drawLine(QPointF(*shaft[0]), QPointF(*shaft[1]))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(color)
        painter.drawPolygon(polygon(*head.T))
    return note


def _pool(painter: QPainter, scene: Scene, camera: Camera, screen: Array, filling: Filling) -> None:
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
    lines = [f"{system.names[index]}  {shown(state[index], 3)}" for index in pooled[:4]]
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, "\n".join(["Pool", *lines]))


def _names(painter: QPainter, scene: Scene, rows: Array, screen: Array, radii: Array, filling: Filling) -> None:
    metrics, roomy = painter.fontMetrics(), len(rows) <= 12 and not filling.shading
    levels = None if filling.state is None else scene.system.layout.per_patch(filling.state)
    for row in rows.tolist():
        text = metrics.elidedText(scene.project.patches.ids[row], Qt.TextElideMode.ElideRight, 130)
        details = [shown(levels[row], 3) if levels is not None else "", filling.labels[row] if filling.labels else ""]
        if row in filling.absent:
            details = [filling.absent[row]]
        if roomy and any(details):
            text += ": " + ", ".join(filter(None, details))
        box = QRectF(0, 0, metrics.horizontalAdvance(text) + 6, metrics.height())
        box.moveCenter(QPointF(screen[row, 0], screen[row, 1] + radii[row] + 3 + box.height() / 2))
        painter.fillRect(box, theme.color("#ffffff", 0.7))
        painter.setPen(theme.color(INK))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)


def _regions(painter: QPainter, camera: Camera, shading: PatchValues) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.setPen(QPen(theme.muted(), 1))
    for region in shading.regions:
        painter.drawPolygon(polygon(*camera.to_screen(region.ring).T))
    painter.setPen(theme.color(INK))
    for region in reversed([region for region in shading.regions if region.name]):
        box = QRectF(0, 0, painter.fontMetrics().horizontalAdvance(region.name) + 6, painter.fontMetrics().height())
        box.moveCenter(QPointF(*camera.to_screen(region.middle)))
        painter.fillRect(box, theme.color("#ffffff", 0.85))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, region.name)


def _key(painter: QPainter, camera: Camera, shading: PatchValues) -> None:
    """The categories that occur, in a line along the bottom."""
    right, y = camera.size[0] - 10, camera.size[1] - 10
    for code, (name, color) in enumerate(shading.categories):
        if (shading.values == code).any():
            right -= painter.fontMetrics().horizontalAdvance(name) + 26
            painter.fillRect(QRectF(right, y - 10, 10, 10), QColor(color))
            painter.setPen(theme.color(INK))
            painter.drawText(QPointF(right + 14, y), name)


def _furniture(painter: QPainter, scene: Scene, camera: Camera, scale: ColorScale | None, note: str) -> None:
    width, height = camera.size
    power = 10 ** math.floor(math.log10(110 / camera.zoom))
    length = max(step * power for step in (1, 2, 5) if step == 1 or step * power * camera.zoom <= 110)
    left, right, y = 14, 14 + length * camera.zoom, height - 12
    painter.setPen(QPen(theme.color(INK), 1.2))
    segments(painter, np.array([[left, y, right, y], [left, y - 4, left, y], [right, y - 4, right, y]]))
    painter.drawText(QPointF(left + 4, y - 7), f"{shown(length)} {scene.project.units.length}")
    if scale:
        box = QRectF(width - 170, height - 72, 158, 66)
        painter.fillRect(box.adjusted(-6, 0, 6, 4), theme.color("#ffffff", 0.8))
        paint_color_bar(painter, scale, box)
    painter.setPen(theme.muted())
    painter.drawText(
        QPointF(8, 18),
        note or ("Distances come from a table, not from this map." if scene.project.distances is not None else ""),
    )
