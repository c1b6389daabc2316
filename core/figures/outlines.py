"""The patches' own shapes, ready to be filled."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from skerry.core.arrays import Array
from skerry.core.figures.figure import Shapes
from skerry.core.project.geometry import to_map
from skerry.core.project.project import Project


def rings_by_row(project: Project) -> dict[int, list[Array]]:
    """Closed rings, in map coordinates."""
    index = project.patches.index
    return {
        index[name]: [to_map(project, *np.vstack([ring, ring[:1]]).T) for ring in rings]
        for name, rings in project.patches.outlines.items()
        if rings
    }


def contains(rings: list[Array], point: Array) -> bool:
    """By the even-odd rule, so not in a hole."""
    crossings = 0
    for ring in rings:
        start, end = ring[:-1] - point, ring[1:] - point
        spans = (start[:, 1] > 0) != (end[:, 1] > 0)
        to_the_right = (start[:, 0] * end[:, 1] > start[:, 1] * end[:, 0]) == (end[:, 1] > start[:, 1])
        crossings += int((spans & to_the_right).sum())
    return crossings % 2 == 1


def _anticlockwise(ring: Array) -> bool:
    x, y = (ring - ring[0]).T
    return bool(x[:-1] @ y[1:] > x[1:] @ y[:-1])


def one_polygon(rings: list[Array]) -> Array:
    """The rings joined by cuts of no width. Holes run the other way, so that either rule of filling leaves them out."""
    if len(rings) == 1:
        return rings[0]
    lows, highs = np.array([ring.min(axis=0) for ring in rings]), np.array([ring.max(axis=0) for ring in rings])
    parts = list[Array]()
    for at, ring in enumerate(rings):
        probe = (ring[0] + ring[1]) / 2  # rings may touch at a corner, but not along an edge
        near = np.flatnonzero(((lows <= probe) & (probe <= highs)).all(axis=1))
        is_hole = contains([rings[other] for other in near if other != at], probe)
        parts += [ring[::-1] if _anticlockwise(ring) == is_hole else ring, rings[0][:1]]
    return np.vstack(parts)


def filled(shapes: Mapping[int, list[Array]], colors: Mapping[int, str], label: str = "") -> list[Shapes]:
    """The rows that have a colour. A layer's shapes have equally many corners, so the last corner is repeated."""
    groups = defaultdict[int, dict[int, Array]](dict)
    for row in colors:
        corners = one_polygon(shapes[row])
        count = 1 << (len(corners) - 1).bit_length()
        groups[count][row] = corners[np.minimum(np.arange(count), len(corners) - 1)]
    return [
        Shapes(np.array(list(group.values())), [colors[row] for row in group], label=label) for group in groups.values()
    ]
