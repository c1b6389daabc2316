"""The map: sizes of patches and shapes of arrows, shared by the canvas and by exported figures."""

import base64
from dataclasses import dataclass

import numpy as np

from skerry.core.arrays import Array
from skerry.core.figures.colors import GREY, color_of, scale_of, shade, shares_on
from skerry.core.figures.figure import INK, ColorScale, Figure, Layer, Line, Picture, Points, Shapes, Texts, joined
from skerry.core.figures.marks import absent_patches
from skerry.core.project.geometry import map_points, spacing_of, to_map
from skerry.core.project.project import Project
from skerry.core.system.system import System
from skerry.core.tables import Table

FEW = 60
"""Up to this many patches have names and colours of their own; more are shaded by value."""
MOST_LINKS = 3000


@dataclass(frozen=True)
class Region:
    """A line round some patches, in map coordinates."""

    ring: Array
    name: str

    @property
    def middle(self) -> Array:
        return (self.ring.min(axis=0) + self.ring.max(axis=0)) / 2


def region_around(project: Project, rows: Array, name: str) -> Region:
    import shapely

    points = to_map(project, project.patches.x[rows], project.patches.y[rows])
    corners = to_map(project, *np.array([[axis.min(), axis.max()] for axis in (project.patches.x, project.patches.y)]))
    margin = (np.ptp(corners, axis=0).max() or 1) / (8 if len(project.patches) <= FEW else 200)
    hull = shapely.concave_hull(shapely.multipoints(points), 0.4).buffer(margin, quad_segs=4)
    return Region(shapely.get_coordinates(shapely.get_parts(hull)[0].exterior), name)


@dataclass(frozen=True)
class PatchValues:
    """A result to shade the patches by."""

    label: str
    values: Array
    top: float = 0.0
    """The colours run from zero to the largest value, or to this if that is larger."""
    categories: tuple[tuple[str, str], ...] = ()
    """A label and a colour for each value from 0 up, if the values are kinds and not amounts."""
    regions: tuple[Region, ...] = ()

    @property
    def cells(self) -> Array:
        """The values for a table."""
        return (
            np.array([label for label, _ in self.categories], object)[self.values] if self.categories else self.values
        )

    @property
    def scale(self) -> ColorScale:
        return scale_of(self.label, np.append(self.values, [0, self.top]))


def relative_sizes(system: System) -> Array:
    """Radii up to 1, so that the disc's area follows the patch's area or capacity. None is too small to see."""
    sizes = np.nan_to_num(system.values.patch(system.family.size_field))
    top = np.quantile(sizes, 1 if len(sizes) <= FEW else 0.98) if len(sizes) else 0
    return np.clip(np.sqrt(sizes / top), 0.3, 1) if top > 0 else np.full(len(sizes), 0.8)


def link_strengths(system: System) -> Array:
    """From 0 to 1. A rate that depends on density or season is taken at the start."""
    links = system.project.links
    if system.family.link_field is None or not len(links):
        return np.zeros(len(links))
    with np.errstate(all="ignore"):
        densities = system.layout.per_patch(system.initial)[links.source]
        rates = np.nan_to_num(system.values.link_profile()(densities), posinf=0).clip(0)
    return rates / (rates.max() or 1)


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


def outline_rings(project: Project) -> list[Array]:
    rings = [ring for outline in project.patches.outlines.values() for ring in outline]
    if not rings:
        return []
    return np.split(to_map(project, *np.vstack(rings).T), np.cumsum([len(ring) for ring in rings])[:-1])


def axis_labels(project: Project) -> tuple[str, str]:
    unit = project.units.length
    if origin := project.patches.origin:
        return f"East of {origin[0]:g}° ({unit})", f"North of {origin[1]:g}° ({unit})"
    return f"x ({unit})", f"y ({unit})"


def discs(centres: Array, radii: Array, corners: int = 40) -> Array:
    angle = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    return centres[:, None] + radii[:, None, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def map_figure(
    system: System, shading: PatchValues | None = None, state: Array | None = None, time: float = 0.0
) -> Figure:
    """Patches show `shading`, or else how full they are in `state`, which is that at `time` (the start by default)."""
    project, links = system.project, system.project.links
    absent = {} if shading else absent_patches(project, time)
    points, few = map_points(project), len(project.patches) <= FEW
    width = np.ptp(points, axis=0).max() if len(points) > 1 else 0
    unit = max(
        min(0.3 * spacing_of(points), (width or np.inf) / 9) if few else 0.6 * spacing_of(points),
        width / (60 if few else 220),
    )
    radii, layers = unit * relative_sizes(system), list[Layer]()
    if picture := project.background:
        box = (picture.left, picture.left + picture.width, picture.top - picture.height, picture.top)
        layers.append(Picture(base64.b64decode(picture.image), box))
    if rings := outline_rings(project):
        layers.append(Line(*joined(rings), color=GREY, width=0.5))
    strength = link_strengths(system)
    rows = np.argsort(-strength, kind="stable")[:MOST_LINKS]
    source, target, strength = links.source[rows], links.target[rows], strength[rows]
    aside = 0.13 * unit * (links.find(target, source) >= 0)
    shafts, heads = arrows(
        points[source], points[target], radii[source], radii[target], unit * (0.25 + 0.15 * strength), aside
    )
    for grade in np.unique(grades := np.round(3 * strength)):
        layers.append(
            Line(*joined(shafts[grades == grade]), color=GREY, width=(0.6 + 0.3 * grade) * (1 if few else 0.3))
        )
    if len(rows) and few:
        layers.append(Shapes(heads, [GREY]))
    fullness = np.clip(system.fullness(system.initial if state is None else state), 0, 1)
    fullness[list(absent)] = 0
    if shading is None and not few:
        shading = PatchValues("Share full", fullness, 1)
    scale = shading.scale if shading and not shading.categories else None
    if shading and shading.categories:
        for code, (label, color) in enumerate(shading.categories):
            if (chosen := shading.values == code).any():
                layers.append(Shapes(discs(points[chosen], radii[chosen], 40 if few else 10), [color], label=label))
    elif shading and scale:
        order = np.argsort(shading.values, kind="stable")
        colors = [f"#{bytes(rgb).hex()}" for rgb in shade(shares_on(scale, shading.values[order]))]
        layers.append(Shapes(discs(points[order], radii[order], 40 if few else 10), colors, [INK] if few else []))
    elif len(points):
        colors = [color_of(row) for row in range(len(points))]
        layers += [
            Shapes(discs(points, radii), ["#ffffff"], colors),
            Shapes(discs(points, radii * np.sqrt(fullness)), colors),
        ]
    for reason, symbol in (("lost", "x"), ("not yet created", "o")):
        if gone := [row for row, each in absent.items() if each == reason]:
            layers.append(Shapes(discs(points[gone], radii[gone], 40 if few else 10), ["#ffffff"], [GREY]))
            label = f"{reason.capitalize()} at t = {time:g}"
            x, y = points[gone].T
            layers.append(Points(x, y, label, GREY, symbol, 10 if few else 4, filled=symbol == "x"))
    if few:
        layers.append(Texts(points[:, 0], points[:, 1] - radii, list(project.patches.ids), below=True))
    if shading and shading.regions:
        layers.append(Line(*joined([region.ring for region in shading.regions]), color=GREY, width=0.8))
        named = [region for region in shading.regions if region.name]
        middles = np.reshape([region.middle for region in named], (-1, 2))
        layers.append(Texts(middles[:, 0], middles[:, 1], [region.name for region in named], below=True))
    shown = shading or PatchValues("Share full", fullness)
    numbers = Table(
        "Map", {"patch": project.patches.ids, "x": project.patches.x, "y": project.patches.y, shown.label: shown.cells}
    )
    title = "Map" if len(links) <= MOST_LINKS else f"Map, with the {MOST_LINKS:,} strongest links"
    return Figure(title, *axis_labels(project), layers, equal_scales=True, scale=scale, numbers=numbers)
