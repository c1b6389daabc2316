"""The map as a figure, and the results that can be shown on it."""

import base64
from dataclasses import dataclass, replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.figures.colors import scale_of
from skerry.core.figures.cost_paths import path_layers
from skerry.core.figures.figure import ColorScale, Figure, Layer, Picture
from skerry.core.figures.map_layers import MOST_LINKS, Drawing
from skerry.core.figures.marks import absent_patches
from skerry.core.figures.sizes import FEW
from skerry.core.figures.stages import stages_of
from skerry.core.project.geometry import to_map
from skerry.core.project.project import Project
from skerry.core.system.system import System
from skerry.core.tables import Table


@dataclass(frozen=True)
class Region:
    """A line round some patches, in map coordinates."""

    ring: Array
    name: str

    @property
    def middle(self) -> Array:
        return (self.ring.min(axis=0) + self.ring.max(axis=0)) / 2

    @property
    def clearance(self) -> float:
        """How far from the middle its name stands, so as not to cover what it names."""
        return float(np.ptp(self.ring, axis=0).min()) / 2


@dataclass(frozen=True)
class Note:
    """A labelled ring at a point of the map, or with `start` a labelled line."""

    point: tuple[float, float]
    text: str
    color: str
    start: tuple[float, float] | None = None

    @property
    def middle(self) -> Array:
        return np.mean([self.point, self.start or self.point], axis=0)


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
    notes: tuple[Note, ...] = ()

    @property
    def cells(self) -> Array:
        """The values for a table."""
        return (
            np.array([label for label, _ in self.categories], object)[self.values] if self.categories else self.values
        )

    @property
    def scale(self) -> ColorScale:
        return scale_of(self.label, np.append(self.values, [0, self.top]))


def stage_values(system: System, stage: str, states: Array, frame: int) -> PatchValues:
    """One stage's numbers in one of the states, on a scale that holds for them all."""
    numbers = system.layout.grid(states)[:, system.layout.classes.index(stage)]
    return PatchValues(f"Number of {stage}", numbers[frame], float(numbers[np.isfinite(numbers)].max(initial=0)))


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


def map_figure(
    system: System, shading: PatchValues | None = None, state: Array | None = None, time: float = 0.0
) -> Figure:
    """Patches show `shading`, or else how full they are in `state`, which is that at `time` (the start by default).

    A shading without a state is a study's result, which is about every patch, whether it exists at the start or not.
    """
    project, layers = system.project, list[Layer]()
    drawing = Drawing(system, time, {} if shading and state is None else absent_patches(project, time))
    if picture := project.background:
        box = (picture.left, picture.left + picture.width, picture.top - picture.height, picture.top)
        layers.append(Picture(base64.b64decode(picture.image), box))
    state = system.initial if state is None else state
    fullness = np.clip(system.fullness(state), 0, 1) * drawing.present
    stages = () if shading else stages_of(system)
    own_colors = drawing.few and shading is None
    shading = shading or PatchValues("Share full", fullness, 1)
    if not own_colors:
        patches = drawing.shaded(shading)
    elif stages:
        patches = drawing.in_stages(fullness, state)
    else:
        patches = drawing.in_own_colors(fullness)
    links = drawing.links()
    layers += (
        [*drawing.edges(), *patches, *links] if drawing.shapes and drawing.few else [*links, *drawing.edges(), *patches]
    )
    layers += [*path_layers(project), *drawing.gone(), *drawing.marks(shading)]
    columns = {"patch": project.patches.ids, "x": project.patches.x, "y": project.patches.y}
    by_stage = {f"Number of {name}": each for name, each in zip(stages, system.layout.grid(state), strict=False)}
    numbers = Table("Map", {**columns, shading.label: shading.cells, **by_stage})
    title = "Map" if len(project.links) <= MOST_LINKS else f"Map, with the {MOST_LINKS:,} strongest links"
    scale = None if own_colors or shading.categories else shading.scale
    figure = Figure(title, *axis_labels(project), layers, equal_scales=True, scale=scale, numbers=numbers)
    return replace(figure, layers=[*layers, *drawing.labels(shading, figure)])
