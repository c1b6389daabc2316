"""A map on which areas, gaps and the dispersal distance share one scale, so that a wrong unit is plain to see."""

import math
from dataclasses import dataclass

import numpy as np

from skerry.core.editing.doubts import source_of
from skerry.core.editing.slots import Slot
from skerry.core.errors import counted
from skerry.core.figures.colors import BLUE, GREY, ORANGE, SKY
from skerry.core.figures.figure import Figure, Layer, Line, Points, Shapes, Texts, joined
from skerry.core.figures.landscape import outline_rings
from skerry.core.figures.map_layers import MOST_LINKS, discs
from skerry.core.project.geometry import map_points, spacing_of
from skerry.core.project.parts import METRES, SQUARE_METRES
from skerry.core.project.project import Project

MOST_NAMES, MOST_FILLED, MOST_DISCS = 25, 500, 5000


@dataclass(frozen=True)
class ScaledMap:
    figure: Figure
    caption: str
    """The sizes in words, for a reader who knows the landscape to judge."""


def map_to_scale(project: Project, *, placed: bool = True) -> ScaledMap:
    """Without `placed` the positions are only a layout, and nothing is measured on them."""
    points, unit, stretch = map_points(project), project.units.length, 1.0
    corner = points.min(axis=0)
    if unit == "m" and np.ptp(points, axis=0).max() > 3000:
        unit, stretch = "km", 1e-3
    points = (points - corner) * stretch
    layers: list[Layer] = []
    links = project.links
    if len(links):
        ends = np.stack([points[links.source], points[links.target]], axis=1)[:: math.ceil(len(links) / MOST_LINKS)]
        layers.append(Line(*joined(ends), color=GREY, width=0.6, opacity=0.6))
    layers.append(Points(points[:, 0], points[:, 1], color=BLUE, size=3 if placed else 8))
    if len(points) <= MOST_NAMES:
        layers.append(Texts(points[:, 0], points[:, 1], list(project.patches.ids)))
    if not placed:
        figure = Figure("Map", "", "", layers, equal_scales=True)
        return ScaledMap(figure, "There are no coordinates, so the patches are only laid out for display.")
    areas, sentences = project.patches.column("area").numbers, []
    if len(points) > 1:
        width, height = np.ptp(points, axis=0)
        gap = _length(spacing_of(points), unit)
        sentences.append(f"The patches span {_length(width, unit)} by {_length(height, unit)}, typically {gap} apart.")
    if np.isfinite(areas).any():
        area = f"{_rounded(float(np.nanmedian(areas)))} {project.units.area.replace('2', '²')}"
        sentences.append(f"The median area is {area}.")
    if rings := outline_rings(project):
        layers.append(Line(*joined([(ring - corner) * stretch for ring in rings]), color=BLUE, width=1))
    elif np.isfinite(areas).any() and unit in METRES and project.units.area in SQUARE_METRES:
        radii = np.sqrt(np.nan_to_num(areas) * SQUARE_METRES[project.units.area] / np.pi) / METRES[unit]
        rows = np.argsort(-radii)[:MOST_DISCS]
        if len(rows) <= MOST_FILLED:
            layers.insert(0, Shapes(discs(points[rows], radii[rows]), [SKY], [BLUE]))
        else:  # one broken line is drawn many times faster than as many polygons
            circles = discs(points[rows], radii[rows], 14)[:, [*range(14), 0]]
            layers.insert(0, Line(*joined(circles), color=SKY, width=1))
        sentences.append("Circles show the areas to scale.")
    distance, is_placeholder = _mean_dispersal(project)
    if project.cost_distances:  # a cost has no radius
        sentences.append("Distances are least-cost distances, so the dispersal distance is cost × length.")
    elif reach := distance * stretch:
        middle = points[[np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin()]]
        ring = discs(middle, np.array([reach]), 90)[:, [*range(90), 0]]
        layers.append(Line(*joined(ring), color=ORANGE, width=2))
        what = "a placeholder for the mean dispersal" if is_placeholder else "the mean dispersal"
        sentences.append(f"The orange ring's radius, {_length(reach, unit)}, is {what}.")
    return ScaledMap(Figure("Map", f"East ({unit})", f"North ({unit})", layers, equal_scales=True), " ".join(sentences))


def contents(project: Project) -> str:
    """Such as "79 patches, 3,081 distances, 21 surveys"."""
    counts = {"link": len(project.links), "distance": len(project.distances or ()), "survey": len(project.surveys)}
    return ", ".join([counted(len(project.patches), "patch"), *(counted(n, what) for what, n in counts.items() if n)])


def _mean_dispersal(project: Project) -> tuple[float, bool]:
    """Zero if there is none, or it is a formula; and whether it is a placeholder."""
    if project.kernel is None:
        return 0.0, False
    distance = project.kernel.mean_distance
    value = project.parameters.get(distance) if isinstance(distance, str) else distance
    if not isinstance(value, float | int):
        return 0.0, False
    return value, source_of(project, Slot("kernel", "mean_distance")) == "placeholder"


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _length(value: float, unit: str) -> str:
    return f"{_rounded(value * 1000)} m" if unit == "km" and value < 1 else f"{_rounded(value)} {unit}"
