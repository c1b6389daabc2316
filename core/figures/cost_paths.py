"""Least-cost paths on the map."""

import numpy as np

from skerry.core.arrays import Array
from skerry.core.figures.figure import Layer, Line, joined
from skerry.core.project.costs import CostPath
from skerry.core.project.geometry import to_map
from skerry.core.project.project import Project

PATH_COLOR = "#b0006d"


def paths_of(project: Project) -> list[CostPath]:
    """Those between patches that the project still has."""
    if not (project.cost_distances and project.least_cost):
        return []
    index = project.patches.index
    return [path for path in project.least_cost.paths if path.source in index and path.target in index]


def path_lines(project: Project) -> list[Array]:
    """In map coordinates, in the order of `paths_of`."""
    paths = paths_of(project)
    if not paths:
        return []
    points = np.array([point for path in paths for point in path.points])
    return np.split(to_map(project, *points.T), np.cumsum([len(path.points) for path in paths])[:-1])


def path_layers(project: Project) -> list[Layer]:
    lines = path_lines(project)
    if not lines:
        return []
    (x, y), width = joined(lines), 1.0 if len(lines) <= 300 else 0.5
    # A white rim lets it show over any land cover.
    return [Line(x, y, color="#ffffff", width=2 * width), Line(x, y, "Least-cost paths", PATH_COLOR, width)]
