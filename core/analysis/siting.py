"""Where a new patch would help most.

The gain changes over the dispersal distance, which may be far below the spacing of a grid over the landscape. It
has a sharp peak at each existing patch and may have another between neighbours. So those places are tried as well,
and the best few of all are climbed with ever shorter steps.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.measures import Measure
from skerry.core.arrays import Array
from skerry.core.editing.actions import emptied
from skerry.core.editing.patches import add_patches
from skerry.core.editing.slots import Slot
from skerry.core.errors import InputError, NumericalError
from skerry.core.families import system_of
from skerry.core.parallel import run_all
from skerry.core.project.geometry import Space, from_map, map_points, spacing_of
from skerry.core.project.project import Project
from skerry.core.system.capabilities import MatrixThreshold, NewPatch
from skerry.core.system.system import System

FINEST = 1 / 100  # the last step of a climb, in dispersal distances
CLOSE_UP = 3  # dispersal distances on each side of the best place


@dataclass(frozen=True)
class Effort:
    cells: int
    """Along a side of the whole map."""
    patches: int
    """At how many existing patches, and at how many points between neighbours, the gain is tried."""
    climbs: int
    close_up_cells: int


WITH_SHORTCUT, SOLVING_SMALL, SOLVING_LARGE = Effort(60, 2000, 16, 41), Effort(20, 300, 4, 11), Effort(10, 50, 2, 0)


@dataclass(frozen=True)
class GainMap:
    x: Array
    y: Array
    gains: Array
    """[y, x]"""


@dataclass(frozen=True)
class Siting:
    best: Array
    """On the map."""
    gain: float
    """At the best place."""
    beside: str
    """The existing patch that the best place touches, if any."""
    whole: GainMap
    """Each cell has the best gain found within it."""
    close_up: GainMap | None
    notes: list[str]


def with_patch(project: Project, point: Array, area: float) -> Project:
    return with_patches(project, point[None], area)


def with_patches(project: Project, points: Array, area: float) -> Project:
    """With a new and empty patch at each of these points on the map."""
    rows = tuple(range(len(project.patches), len(project.patches) + len(points)))
    return emptied(Slot("patch", "area", rows).write(add_patches(project, points), area), *rows)


@dataclass(frozen=True)
class _WithPatch:
    project: Project
    area: float
    measure: Measure

    def __call__(self, point: Array) -> float:
        try:
            return self.measure(system_of(with_patch(self.project, point, self.area)))
        except NumericalError:
            return np.nan


class Trials(ABC):
    """Computes gains, and keeps every place tried."""

    shortcut = False
    """Whether many places at once cost hardly more than one."""

    def __init__(self, system: System, area: float) -> None:
        self.system, self.area, self.space = system, area, Space(system.project)
        self.points, self.gains = np.zeros((0, 2)), np.zeros(0)

    @abstractmethod
    def gains_at(self, points: Array) -> Array: ...

    def weights(self) -> Array:
        """For each existing patch, how promising a place beside it is."""
        return self.system.values.patch("area")

    def distances(self, points: Array) -> Array:
        from scipy.spatial.distance import cdist

        embedded = self.space.embed(*from_map(self.system.project, points))
        return self.space.along_ground(cdist(embedded, self.space.points))

    def at(self, points: Array) -> Array:
        gains = self.gains_at(points)
        self.points, self.gains = np.vstack([self.points, points]), np.append(self.gains, gains)
        return gains

    def touched_at(self, point: Array) -> str:
        """The existing patch on which a place all but lies; empty if there is none."""
        decay, distances = self.system.values.decay(), self.distances(point[None])[0]
        assert decay
        scale = min(decay.scale, float(np.ptp(self.points, axis=0).sum()))
        return self.system.project.patches.ids[distances.argmin()] if distances.min() < 0.05 * scale else ""

    def over(self, low: Array, high: Array, cells: int) -> GainMap:
        x, y = np.linspace(low, high, cells).T
        points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        return GainMap(x, y, self.at(points).reshape(cells, cells))

    def leaders(self, count: int, apart: float) -> list[int]:
        """The best trials, no two of them close together."""
        gains, rows = np.nan_to_num(self.gains, nan=-np.inf), list[int]()
        while len(rows) < count and np.isfinite(gains).any():
            rows.append(int(gains.argmax()))
            gains[np.linalg.norm(self.points - self.points[rows[-1]], axis=1) < apart] = -np.inf
        return rows

    def climb(self, row: int, step: float, finest: float) -> None:
        side = np.linspace(-1, 1, 7 if self.shortcut else 3)
        around = np.array([(east, north) for east in side for north in side if east or north])
        point, gain = self.points[row], self.gains[row]
        for _ in range(60):
            if step < finest:
                return
            points = point + step * around
            gains = np.nan_to_num(self.at(points), nan=-np.inf)
            if gains.max() > gain + 1e-9 * abs(gain):
                point, gain = points[gains.argmax()], gains.max()
            else:
                step /= 3


class _LongRunTrials(Trials):
    """Solves the model with the patch at each place, or asks the family for a shortcut to its threshold value."""

    def __init__(self, system: System, area: float, measure: Measure) -> None:
        super().__init__(system, area)
        self.measure, self.before = measure, measure(system)
        self.shortcut = measure.kind == "threshold" and self._by_shortcut(np.zeros((1, 2))) is not None

    def _by_shortcut(self, points: Array) -> Array | None:
        jobs.check()
        shortcut = NewPatch.of(self.system)
        return shortcut.threshold_with_patch(self.distances(points), self.area) if shortcut else None

    def gains_at(self, points: Array) -> Array:
        values: list[float] = []
        if self.shortcut:
            for batch in np.array_split(points, 1 + len(points) * self.system.size // 1_000_000):
                values.extend(np.asarray(self._by_shortcut(batch)))
                jobs.progress(len(values) / len(points))
        else:
            values = run_all(_WithPatch(self.system.project, self.area, self.measure), list(points), holds_gil=True)
        gains = np.array(values) - self.before
        gains[np.abs(gains) < 1e-12 * abs(self.before)] = 0  # rounding
        return gains

    def weights(self) -> Array:
        system = self.system
        if self.measure.kind == "threshold" and MatrixThreshold.of(system):
            return super().weights() * np.sqrt(system.layout.per_patch(system.perron.contributions))
        return super().weights()


def _promising(weight: Array, places: Array, reach: float, most: int) -> Array:
    """The existing patches that count most, and the points half way to their nearest neighbours."""
    from scipy.spatial import KDTree

    rows = np.argsort(-weight, kind="stable")[:most]
    gaps, neighbours = KDTree(places).query(places[rows], k=[2, 3, 4], distance_upper_bound=2 * reach)
    near = np.argwhere(np.isfinite(gaps))
    pairs = dict.fromkeys(tuple(sorted((rows[row], neighbours[row, column]))) for row, column in near)
    between = places[np.array(list(pairs), int).reshape(-1, 2)[:most]].mean(axis=1)
    return np.vstack([places[rows], between])


def check_siting(system: System, area: float, cells: int | None) -> None:
    project = system.project
    if project.kernel is None or project.distances is not None or not project.patches:
        raise InputError("the place of a new patch matters only where a kernel links patches by their coordinates")
    if not area > 0 or not (cells is None or 2 <= cells <= 400):
        raise InputError("the area must be above 0, and the points a side from 2 to 400")


def siting(system: System, area: float, measure: Measure, cells: int | None = None) -> Siting:
    """For a measure of the long run."""
    check_siting(system, area, cells)
    trials, patches = _LongRunTrials(system, area, measure), len(system.project.patches)
    effort = SOLVING_SMALL if patches <= SOLVING_SMALL.patches else SOLVING_LARGE
    found = search_places(trials, WITH_SHORTCUT if trials.shortcut else effort, cells)
    notes = list(found.notes)
    if trials.shortcut and patches > 1500:
        notes.append("Above 1,500 patches the gains on the map are lower bounds. That of the best place is exact.")
    gain = measure(system_of(with_patch(system.project, found.best, area))) - trials.before
    return replace(found, gain=gain, notes=notes)


def search_places(trials: Trials, effort: Effort, cells: int | None) -> Siting:
    project, decay = trials.system.project, trials.system.values.decay()
    assert decay
    places = map_points(project)
    margin = max(spacing_of(places), 0.08 * np.ptp(places, axis=0).max())
    with jobs.part(0, 0.5, guessed=True):
        whole = trials.over(places.min(axis=0) - margin, places.max(axis=0) + margin, cells or effort.cells)
    cell = np.array([whole.x[1] - whole.x[0], whole.y[1] - whole.y[0]])
    with jobs.part(0.5, 0.65, guessed=True):
        trials.at(_promising(trials.weights(), places, decay.reach(0.05), effort.patches))
    if np.isnan(trials.gains).all():
        raise NumericalError("the model could not be solved with the new patch at any place")
    scale = min(decay.scale, float(np.ptp(whole.x) + np.ptp(whole.y)))
    for done, row in enumerate(trials.leaders(effort.climbs, min(scale, cell.max()))):
        share = 0.65 + 0.2 * done / effort.climbs
        with jobs.part(share, share, guessed=True):  # a climb takes an unknown number of steps
            trials.climb(row, scale / 2, FINEST * scale)
    close_up = None
    if effort.close_up_cells and 2 * CLOSE_UP * scale < max(np.ptp(whole.x), np.ptp(whole.y)) / 2:
        centre = trials.points[np.nanargmax(trials.gains)]
        with jobs.part(0.85, 1, guessed=True):
            close_up = trials.over(centre - CLOSE_UP * scale, centre + CLOSE_UP * scale, effort.close_up_cells)
    best = trials.points[np.nanargmax(trials.gains)]
    column, row_of = np.round((trials.points - [whole.x[0], whole.y[0]]) / cell).clip(0, len(whole.x) - 1).astype(int).T
    np.fmax.at(whole.gains, (row_of, column), trials.gains)
    then = f", then steps down to {FINEST * scale:.2g} {project.units.length} around the best" if effort.climbs else ""
    notes = [
        f"{len(trials.gains):,} places were tried: a grid, the existing patches and the gaps between neighbours{then}. "
        "Each cell shows its best gain."
    ]
    if len(places) > effort.patches:
        notes.append(f"Only the {effort.patches:,} weightiest patches were tried, so a better place may exist.")
    if np.isnan(trials.gains).any():
        notes.append(f"At {np.isnan(trials.gains).sum():,} places the model could not be solved.")
    return Siting(best, float(np.nanmax(trials.gains)), trials.touched_at(best), whole, close_up, notes)
