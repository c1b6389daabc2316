"""What the canvas shows, as arrays, and the camera that looks at it."""

from dataclasses import dataclass

import numpy as np

from skerry.core.arrays import Array
from skerry.core.caching import cached_property
from skerry.core.figures.landscape import FEW, arrows, link_strengths, relative_sizes
from skerry.core.numerics.matrices import entries
from skerry.core.project.geometry import distance_matrix, map_points
from skerry.core.system.system import System

ARROWS_UP_TO = 400  # links in view; beyond that they are hairlines
LINES_UP_TO = 2500


@dataclass
class Camera:
    centre: Array
    zoom: float
    """Pixels per unit of length."""
    size: Array

    def to_screen(self, points: Array) -> Array:
        return np.clip((points - self.centre) * [self.zoom, -self.zoom] + self.size / 2, -1e6, 1e6)

    def to_map(self, pixels: Array) -> Array:
        return (pixels - self.size / 2) / [self.zoom, -self.zoom] + self.centre

    def zoom_at(self, pixel: Array, factor: float) -> None:
        anchor = self.to_map(pixel)
        self.zoom = float(np.clip(self.zoom * factor, 1e-13, 1e9))
        self.centre = self.centre + anchor - self.to_map(pixel)

    def fit(self, points: Array, margin: float, fallback: float) -> None:
        """`fallback` is the length to show when the points have no extent."""
        low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else (np.zeros(2), np.zeros(2))
        self.centre, room = (low + high) / 2, np.maximum(self.size - 2 * margin, 20)
        extent = high - low if (high > low).any() else np.full(2, fallback)
        with np.errstate(divide="ignore"):
            self.zoom = float(np.clip((room / extent).min(), 1e-13, 1e9))

    def snapped(self, points: Array) -> Array:
        """Rounded to about a pixel, so that drawn coordinates read well."""
        return np.round(points, int(np.ceil(np.log10(self.zoom)))) + 0.0


class Scene:
    def __init__(self, system: System, spacing: float) -> None:
        self.system, self.project, self.spacing = system, system.project, spacing
        self.points, self.sizes = map_points(self.project), relative_sizes(system)
        self.few = len(self.points) <= FEW

    def radii(self, camera: Camera) -> Array:
        room = self.spacing * camera.zoom
        if self.project.patches.outlines:  # the outline shows the size, and a disc would hide it
            return np.full(len(self.sizes), np.clip(0.1 * room, 1.8, 7))
        return self.sizes * (np.clip(0.32 * room, 9, 30) if self.few else np.clip(0.6 * room, 4.5, 22))

    @cached_property
    def strength(self) -> Array:
        return link_strengths(self.system)

    @cached_property
    def strongest_first(self) -> Array:
        return np.argsort(-self.strength.astype(np.float32), kind="stable")

    @cached_property
    def kernel_pairs(self) -> tuple[Array, Array, Array]:
        """The ends and the kernel's value for the pairs worth drawing. Only for a few patches."""
        decay, project = self.system.values.decay(), self.project
        if decay is None or not self.few:
            return entries(np.zeros((0, 0)))
        values = np.triu(decay(distance_matrix(project)), 1)
        return entries(values * (values > 0.05 * values.max(initial=0)))

    def links_in_view(self, camera: Camera, screen: Array) -> tuple[Array, int]:
        """The strongest of the links that may cross the view, and how many such there are."""
        code = (
            (screen[:, 0] < 0)
            + 2 * (screen[:, 0] > camera.size[0])
            + 4 * (screen[:, 1] < 0)
            + 8 * (screen[:, 1] > camera.size[1])
        )
        links, order = self.project.links, self.strongest_first[:200_000]
        code = code.astype(np.uint8)
        rows = order[(code[links.source[order]] & code[links.target[order]]) == 0]
        return rows[:LINES_UP_TO], len(rows)

    def shafts(self, camera: Camera, screen: Array, rows: Array) -> tuple[Array, Array]:
        links, radii, strength = self.project.links, self.radii(camera) + 2, self.strength[rows]
        source, target, size = links.source[rows], links.target[rows], 1.0 if self.few else 0.7
        aside = 4.0 * size * (links.find(target, source) >= 0)
        return arrows(screen[source], screen[target], radii[source], radii[target], size * (7 + 4 * strength), aside)

    def patch_at(self, camera: Camera, pixel: Array) -> int | None:
        gaps = np.linalg.norm(camera.to_screen(self.points) - pixel, axis=1)
        gaps[gaps > self.radii(camera) + 3] = np.inf
        return int(gaps.argmin()) if np.isfinite(gaps).any() else None

    def link_at(self, camera: Camera, pixel: Array) -> int | None:
        screen = camera.to_screen(self.points)
        if not 0 < len(rows := self.links_in_view(camera, screen)[0]) <= ARROWS_UP_TO:
            return None
        shafts, heads = self.shafts(camera, screen, rows)
        start, along = shafts[:, 0], heads[:, 0] - shafts[:, 0]
        share = np.clip(((pixel - start) * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-9), 0, 1)
        gaps = np.linalg.norm(start + share[:, None] * along - pixel, axis=1)
        return int(rows[gaps.argmin()]) if gaps.min() < 8 else None
