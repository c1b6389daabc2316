"""What the canvas shows, as arrays."""

import numpy as np

from skerry.core.arrays import Array
from skerry.core.caching import cached_property
from skerry.core.figures.map_layers import arrows
from skerry.core.figures.sizes import FEW, full_size, link_rates, relative_radii, sizes_at, stretches
from skerry.core.figures.stages import stages_of
from skerry.core.numerics.matrices import entries
from skerry.core.project.geometry import distance_matrix, map_points
from skerry.core.system.system import System
from skerry.gui.canvas.camera import Camera
from skerry.gui.canvas.shapes import Outlines

ARROWS_UP_TO = 400  # links in view; beyond that they are hairlines
LINES_UP_TO = 2500
SLACK_OF_SCALES = 4.0  # how far the largest patch or link may leave its scale before that is renewed


def _held(scale: float, largest: float) -> float:
    return scale if scale / SLACK_OF_SCALES <= largest <= scale * SLACK_OF_SCALES else largest


class Scene:
    """Sizes and strengths keep the scales of the `earlier` scene, so that the largest, too, is seen to grow."""

    def __init__(self, system: System, spacing: float, earlier: "Scene | None" = None, *, hold: bool = False) -> None:
        self.system, self.project, self.spacing = system, system.project, spacing
        self.points, self.typed = map_points(self.project), sizes_at(system)
        self.few = len(self.points) <= FEW
        self.full_size: float = full_size(self.typed)
        self._full_rate: float = 0.0
        self._hold = hold
        self._outlines: Outlines | None = earlier._outlines if earlier else None
        if earlier and earlier.project.model == self.project.model:
            self.full_size = earlier.full_size if hold else _held(earlier.full_size, self.full_size)
            self._full_rate = earlier._full_rate
        self.sizes, self.stretch, self.present = self.typed, np.ones(len(self.points)), np.ones(len(self.points), bool)
        self._time: float | None = None

    def show_time(self, time: float, absent: dict[int, str]) -> None:
        self.present = np.ones(len(self.points), bool)
        self.present[list(absent)] = False
        if time != self._time:
            self._time, self.sizes = time, sizes_at(self.system, time)
            self.stretch = stretches(self.sizes, self.typed)

    @property
    def outlines(self) -> Outlines:
        if self._outlines is None or self._outlines.patches is not self.project.patches:
            self._outlines = Outlines(self.project, self._outlines)
        return self._outlines

    def radii(self, camera: Camera) -> Array:
        room = self.spacing * camera.zoom
        least = 20 if len(self.points) <= 6 and stages_of(self.system) else 9  # a ring of stages needs more
        largest = np.clip(0.32 * room, least, 30) if self.few else np.clip(0.6 * room, 4.5, 22)
        radii = largest * relative_radii(self.sizes, self.full_size)
        if self.project.patches.outlines:  # the outline shows the size, and a disc would hide it
            return np.where(self.outlines.across > 0, 5.0 if self.few else 1.8, radii)
        return radii

    @cached_property
    def strength(self) -> Array:
        rates = link_rates(self.system)
        if not (self._hold and self._full_rate):
            self._full_rate = _held(self._full_rate, float(rates.max(initial=0)))
        return np.minimum(rates / (self._full_rate or 1), SLACK_OF_SCALES)

    @cached_property
    def strongest_first(self) -> Array:
        return np.argsort(-self.strength.astype(np.float32), kind="stable")

    @cached_property
    def kernel_pairs(self) -> tuple[Array, Array, Array]:
        """The ends and the kernel's value for the pairs worth drawing. Only for a few patches."""
        decay, project = self.system.values.decay(), self.project
        if decay is None or not self.few or project.least_cost:  # a straight line would belie the path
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
        if not self.present.all():
            rows = rows[self.present[links.source[rows]] & self.present[links.target[rows]]]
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

    def outline_at(self, camera: Camera, pixel: Array) -> int | None:
        return self.outlines.holding(camera.to_map(pixel) - self.points, self.stretch)

    def link_at(self, camera: Camera, pixel: Array) -> int | None:
        screen = camera.to_screen(self.points)
        if not 0 < len(rows := self.links_in_view(camera, screen)[0]) <= ARROWS_UP_TO:
            return None
        shafts, heads = self.shafts(camera, screen, rows)
        start, along = shafts[:, 0], heads[:, 0] - shafts[:, 0]
        share = np.clip(((pixel - start) * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-9), 0, 1)
        gaps = np.linalg.norm(start + share[:, None] * along - pixel, axis=1)
        return int(rows[gaps.argmin()]) if gaps.min() < 8 else None
