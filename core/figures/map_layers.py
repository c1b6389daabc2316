"""The layers of the map. The canvas shares the shapes of arrows."""

from typing import TYPE_CHECKING

import numpy as np

from skerry.core.arrays import Array
from skerry.core.figures.colors import GREY, channels, color_of, shade, shares_on
from skerry.core.figures.figure import INK, Figure, Layer, Line, Points, Shapes, Texts, joined
from skerry.core.figures.labels import place_labels
from skerry.core.figures.outlines import filled, rings_by_row
from skerry.core.figures.sizes import FEW, full_size, link_rates, relative_radii, sizes_at, stretches
from skerry.core.figures.stages import CORE, named_stages, ring_edges, ring_parts, stage_colors
from skerry.core.project.geometry import map_points, spacing_of
from skerry.core.system.system import System

if TYPE_CHECKING:
    from skerry.core.figures.landscape import PatchValues

MOST_LINKS = 3000
# For placing labels, in millimetres: the axes on the default page, and a letter of its font.
AXES, LETTER = np.array([110.0, 80.0]), np.array([2.0, 3.8])
SMALL_SHAPE = 1 / 150  # of the map's width; a smaller outline also gets a dot


def arrows(
    start: Array, end: Array, start_radius: Array, end_radius: Array, head: Array, aside: Array
) -> tuple[Array, Array]:
    """Shafts [link, 2, 2] and heads [link, 3, 2], from rim to rim, moved `aside` so that two ways do not overlap."""
    length = np.maximum(np.linalg.norm(end - start, axis=1), 1e-300)[:, None]
    along = (end - start) / length
    across, head, aside = along[:, ::-1] * [1, -1], head[:, None], aside[:, None]
    tail = start + np.minimum(start_radius[:, None], 0.45 * length) * along + aside * across
    tip = end - np.minimum(end_radius[:, None], 0.45 * length) * along + aside * across
    base = tip - head * along
    return np.stack([tail, base], axis=1), np.stack(
        [tip, base + 0.4 * head * across, base - 0.4 * head * across], axis=1
    )


def discs(centres: Array, radii: Array, corners: int = 40) -> Array:
    angle = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    return centres[:, None] + radii[:, None, None] * np.column_stack([np.cos(angle), np.sin(angle)])


class Drawing:
    """The patches as they are at one time, and the layers that show them."""

    def __init__(self, system: System, time: float, absent: dict[int, str]) -> None:
        self.system, self.project, self.time, self.absent = system, system.project, time, absent
        self.points = points = map_points(self.project)
        self.few = len(points) <= FEW
        self.present = ~np.isin(np.arange(len(points)), list(absent))
        width = np.ptp(points, axis=0).max() if len(points) > 1 else 0
        spacing = spacing_of(points)
        roomy = min(0.3 * spacing, (width or np.inf) / 9) if self.few else 0.6 * spacing
        self.unit = max(roomy, width / (60 if self.few else 220))
        typed, self.sizes = sizes_at(system), sizes_at(system, time)
        self.radii = self.unit * relative_radii(self.sizes, full_size(typed))
        stretch = stretches(self.sizes, typed)
        self.shapes = {
            row: [points[row] + stretch[row] * (ring - points[row]) for ring in rings]
            for row, rings in rings_by_row(self.project).items()
        }
        self.dotted = np.ones(len(points), bool)
        for row, rings in self.shapes.items():
            self.dotted[row] = np.ptp(np.vstack(rings), axis=0).max() < SMALL_SHAPE * width
            self.radii[row] = SMALL_SHAPE * width / 2 or 0.1 * self.unit

    def discs(self, rows: Array, shares: Array | float = 1.0) -> Array:
        return discs(self.points[rows], self.radii[rows] * np.sqrt(shares), 40 if self.few else 10)

    def edges(self) -> list[Layer]:
        """Under the fills, so that the edges of small shapes do not hide their colour."""
        rings = [ring for rings in self.shapes.values() for ring in rings]
        return [Line(*joined(rings), color=GREY, width=1.2 if self.few else 0.3)] if rings else []

    def links(self) -> list[Layer]:
        links, points, radii, rates = self.project.links, self.points, self.radii, link_rates(self.system)
        rows = np.argsort(-rates, kind="stable")
        rows = rows[self.present[links.source[rows]] & self.present[links.target[rows]]][:MOST_LINKS]
        source, target, strength = links.source[rows], links.target[rows], rates[rows] / (rates.max(initial=0) or 1)
        aside, head = 0.13 * self.unit * (links.find(target, source) >= 0), self.unit * (0.25 + 0.15 * strength)
        shafts, heads = arrows(points[source], points[target], radii[source], radii[target], head, aside)
        grades = np.round(3 * strength)
        layers: list[Layer] = [
            Line(*joined(shafts[grades == grade]), color=GREY, width=(0.6 + 0.3 * grade) * (1 if self.few else 0.3))
            for grade in np.unique(grades)
        ]
        return [*layers, Shapes(heads, [GREY])] if len(rows) and self.few else layers

    def colored(self, rows: Array, colors: list[str], label: str = "") -> list[Layer]:
        color_at = dict(zip(rows.tolist(), colors, strict=True))
        layers: list[Layer] = [
            *filled(self.shapes, {row: color for row, color in color_at.items() if row in self.shapes}, label)
        ]
        dots = rows[self.dotted[rows]]
        if len(dots):
            layers.append(Shapes(self.discs(dots), [color_at[row] for row in dots], [INK] if self.few else [], label))
        return layers

    def shaded(self, shading: "PatchValues") -> list[Layer]:
        if not shading.categories:
            order = np.argsort(shading.values, kind="stable")
            order = order[self.present[order]]
            return self.colored(order, [_hex(rgb) for rgb in shade(shares_on(shading.scale, shading.values[order]))])
        layers = list[Layer]()
        for code, (label, color) in enumerate(shading.categories):
            rows = np.flatnonzero(shading.values == code)
            layers += self.colored(rows, [color] * len(rows), label)
        return layers

    def in_own_colors(self, fullness: Array) -> list[Layer]:
        rows = np.flatnonzero(self.present)
        tints = {row: _tint(color_of(row), fullness[row]) for row in rows.tolist() if row in self.shapes}
        layers: list[Layer] = [*filled(self.shapes, tints)]
        dots = rows[self.dotted[rows]]
        if len(dots):
            colors = [color_of(row) for row in dots]
            layers += [Shapes(self.discs(dots), ["#ffffff"], colors), Shapes(self.discs(dots, fullness[dots]), colors)]
        return layers

    def in_stages(self, fullness: Array, state: Array) -> list[Layer]:
        """A ring of the stages' shares, round a disc that shows how full the patch is."""
        rows, names = np.flatnonzero(self.present), self.system.layout.classes
        if not len(rows):
            return []
        tints = {row: _tint(GREY, fullness[row]) for row in rows.tolist() if row in self.shapes}
        points, edges = self.points[rows], ring_edges(self.system, state)[:, rows]
        radii = np.where([row in self.shapes for row in rows.tolist()], 0.5 * self.unit, self.radii[rows])
        layers: list[Layer] = [*filled(self.shapes, tints), Shapes(discs(points, radii), ["#ffffff"], [GREY])]
        layers.append(Shapes(discs(points, CORE * radii * np.sqrt(fullness[rows])), [GREY], label="Share full"))
        for stage, color in enumerate(stage_colors(len(names))):
            label = names[stage] if stage in named_stages(len(names)) else ""
            layers.append(Shapes(ring_parts(points, radii, edges[stage], edges[stage + 1]), [color], label=label))
        return layers

    def gone(self) -> list[Layer]:
        layers = list[Layer]()
        for reason, symbol in (("lost", "x"), ("not yet created", "o")):
            rows = np.array([row for row, each in self.absent.items() if each == reason], int)
            if len(rows):
                label = f"{reason.capitalize()} at t = {self.time:g}"
                x, y = self.points[rows].T
                layers.append(Shapes(self.discs(rows), ["#ffffff"], [GREY]))
                layers.append(Points(x, y, label, GREY, symbol, 10 if self.few else 4, filled=symbol == "x"))
        return layers

    def marks(self, shading: "PatchValues") -> list[Layer]:
        rings = [region.ring for region in shading.regions]
        layers: list[Layer] = [Line(*joined(rings), color=GREY, width=0.8)] if rings else []
        for note in shading.notes:
            if note.start:
                layers.append(Line(*joined([np.array([note.start, note.point])]), color=note.color, width=3))
            else:
                ring = discs(np.array([note.point]), np.array([1.5 * self.unit]))[0, [*range(40), 0]]
                layers.append(Line(ring[:, 0], ring[:, 1], color=note.color, width=2))
        return layers

    def labels(self, shading: "PatchValues", under: Figure) -> list[Layer]:
        """Notes, regions and then the patches from the largest down, as far as they fit on the default page."""
        wanted = [(note.text, note.middle, 1.5 * self.unit) for note in shading.notes if note.text]
        wanted += [(region.name, region.middle, region.clearance) for region in shading.regions if region.name]
        if self.few:
            ids = self.project.patches.ids
            wanted += [(ids[row], self.points[row], self.radii[row]) for row in np.argsort(-self.sizes, kind="stable")]
        if not wanted:
            return []
        texts, anchors, radii = zip(*wanted, strict=True)
        millimetre = (np.ptp(under.limits(), axis=1) / AXES).max()
        sizes = millimetre * LETTER * [[len(text) + 0.5, 1] for text in texts]
        obstacles = np.column_stack([self.points * [1, -1], self.radii])
        x, y = place_labels(np.array(anchors) * [1, -1], np.array(radii), sizes, obstacles).T
        kept = np.flatnonzero(np.isfinite(x))
        tops = sizes[kept, 1] / 2 - y[kept] + 0.5 * millimetre  # a text hangs a little below its point
        return [Texts(x[kept], tops, [texts[at] for at in kept], below=True)]


def _hex(rgb: Array) -> str:
    return f"#{bytes(rgb.astype(np.uint8)).hex()}"


def strength_of_tint(fullness: float) -> float:
    """Even an empty patch has a little of its colour."""
    return 0.15 + 0.7 * fullness


def _tint(color: str, fullness: float) -> str:
    return _hex(255 - strength_of_tint(fullness) * (255 - np.array(channels(color))))
