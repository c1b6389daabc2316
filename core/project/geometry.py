"""Distances between patches, and their places on a flat map. All lengths are in the project's unit."""

from dataclasses import replace
from typing import Any

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import InputError, quoted
from skerry.core.project.landscape import Links
from skerry.core.project.parts import METRES
from skerry.core.project.project import Project

EARTH_RADIUS = 6_371_008.8  # metres, the mean radius of WGS 84


def earth_radius(project: Project) -> float:
    if (unit := project.units.length) not in METRES:
        raise InputError(
            f"with longitude and latitude the length unit is one of {', '.join(METRES)}, not {quoted(unit)}"
        )
    return EARTH_RADIUS / METRES[unit]


def centre_of(longitude: Array, latitude: Array) -> tuple[float, float]:
    """The middle of some points, also when they lie across ±180°."""
    if not len(longitude):
        return 0.0, 0.0
    angle = np.radians(longitude)
    middle = np.degrees(np.arctan2(np.sin(angle).mean(), np.cos(angle).mean()))
    return round(float(middle), 3), round(float(np.clip(latitude.mean(), -85, 85)), 3)


class Space:
    """Places as points whose straight-line distances order like the true ones, as a KD-tree needs."""

    def __init__(self, project: Project) -> None:
        self.radius = earth_radius(project) if project.patches.origin else 0.0
        self.points = self.embed(project.patches.x, project.patches.y)

    def embed(self, x: Array, y: Array) -> Array:
        if not self.radius:
            return np.column_stack([x, y])
        lon, lat = np.radians(x), np.radians(y)
        return self.radius * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    def along_ground(self, chord: Any) -> Any:
        return 2 * self.radius * np.arcsin(np.minimum(chord / (2 * self.radius), 1)) if self.radius else chord

    def between(self, first: Any, second: Any) -> Array:
        """The distance between patch rows, which broadcast against each other."""
        return self.along_ground(np.linalg.norm(self.points[first] - self.points[second], axis=-1))


def distance_matrix(project: Project) -> Array:
    """All distances, [to, from], with infinity for a pair that the project's table leaves out."""
    rows = np.arange(len(project.patches))
    if project.distances is None:
        return Space(project).between(rows[:, None], rows)
    table = project.distances.both_ways()
    matrix = np.full((len(rows), len(rows)), np.inf)
    matrix[table.target, table.source] = table.column("distance").numbers
    matrix[rows, rows] = 0
    return matrix


def distances_for_weather(project: Project) -> Array:
    """Like `distance_matrix`, but never in cost units: weather crosses roads freely."""
    return distance_matrix(replace(project, distances=None) if project.cost_distances else project)


def to_map(project: Project, x: Array, y: Array) -> Array:
    """Points on the flat map. Longitude and latitude are drawn equirectangular about the origin."""
    if not (origin := project.patches.origin):
        return np.column_stack([x, y])
    east, north = _per_degree(project, origin[1])
    return np.column_stack([((x - origin[0] + 180) % 360 - 180) * east, (y - origin[1]) * north])


def from_map(project: Project, points: Array) -> tuple[Array, Array]:
    if not (origin := project.patches.origin):
        return points[:, 0].copy(), points[:, 1].copy()
    east, north = _per_degree(project, origin[1])
    return (points[:, 0] / east + origin[0] + 180) % 360 - 180, np.clip(points[:, 1] / north + origin[1], -90, 90)


def map_points(project: Project) -> Array:
    return to_map(project, project.patches.x, project.patches.y)


def ring(count: int, radius: float = 1.0) -> Array:
    angle = np.pi / 2 - 2 * np.pi * np.arange(count) / max(count, 1)
    return np.round(radius * np.column_stack([np.cos(angle), np.sin(angle)]), 6) + 0.0


def _per_degree(project: Project, latitude: float) -> tuple[float, float]:
    north = earth_radius(project) * np.pi / 180
    return north * float(np.cos(np.radians(latitude))), north


def spacing_of(points: Array) -> float:
    """The typical distance from a patch to its nearest neighbour, from a sample if they are many."""
    sample = points[:: max(1, len(points) ** 2 // 250_000)][:500]
    squares = (sample[:, None, 0] - points[:, 0]) ** 2 + (sample[:, None, 1] - points[:, 1]) ** 2
    nearest = np.where(squares > 0, squares, np.inf).min(axis=1, initial=np.inf)
    return float(np.sqrt(np.median(nearest))) if np.isfinite(nearest).any() else 1.0


def layout_from_distances(count: int, table: Links | None) -> Array:
    """Places for patches that have none: by classical scaling of the shortest paths if possible, else on a ring."""
    if table is None or not len(table) or not 2 < count <= 3000:
        return ring(count, max(1, count / 6))
    from scipy.linalg import eigh
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import shortest_path

    lengths = table.column("distance").numbers
    graph = csr_array((lengths + 0.05 * (np.median(lengths) or 1), (table.source, table.target)), shape=(count, count))
    paths = shortest_path(graph, directed=False)
    squares = np.minimum(paths, 1.3 * paths[np.isfinite(paths)].max()) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = eigh(-centred / 2, subset_by_index=(count - 2, count - 1))
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]
