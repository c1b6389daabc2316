"""Ready-made landscapes."""

import math
from typing import Literal, TypeAlias, get_args

import numpy as np

from skerry.core.arrays import Array
from skerry.core.editing.links import add_links, link_nearest
from skerry.core.editing.patches import add_patches
from skerry.core.families import family_named
from skerry.core.project.geometry import map_points, ring
from skerry.core.project.project import Project

Shape: TypeAlias = Literal["ring", "chain", "grid", "star", "random"]
SHAPES: tuple[Shape, ...] = get_args(Shape)


def add_shape(
    project: Project, shape: Shape, count: int, spacing: float, *, linked: bool = True, seed: int = 0
) -> Project:
    """Add `count` patches about `spacing` apart, beside any that are there."""
    points, first, second = _arrangement(shape, count, seed)
    points, offset = points * spacing, len(project.patches)
    if offset:
        present = map_points(project)
        points += [present[:, 0].max() + spacing - points[:, 0].min(), present[:, 1].mean() - points[:, 1].mean()]
    project = add_patches(project, points)
    if not linked or family_named(project.model).link_field is None:
        return project
    if shape == "random":
        return link_nearest(project, offset + np.arange(count), 3)
    return add_links(project, offset + np.concatenate([first, second]), offset + np.concatenate([second, first]))


def _arrangement(shape: Shape, count: int, seed: int) -> tuple[Array, Array, Array]:
    """The points, and the two ends of each link."""
    every, width = np.arange(count), math.ceil(math.sqrt(count))
    match shape:
        case "ring":
            return ring(count, 0.5 / math.sin(math.pi / max(count, 2))), every, np.roll(every, -1)
        case "chain":
            return np.column_stack([every, 0 * every]).astype(float), every[:-1], every[1:]
        case "star":
            return np.vstack([[0, 0], ring(count - 1, max(1, count / 6))]), 0 * every[1:], every[1:]
        case "grid":
            across, down = every[:-1][(every[:-1] + 1) % width > 0], every[: max(count - width, 0)]
            points = np.column_stack([every % width, -(every // width)]).astype(float)
            return points, np.concatenate([across, down]), np.concatenate([across + 1, down + width])
    return np.round(np.random.default_rng(seed).random((count, 2)) * math.sqrt(count), 4), every[:0], every[:0]
