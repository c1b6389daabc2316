"""The structure of a plane through the state space: directions, nullclines, basins and their boundaries."""

from dataclasses import dataclass, field

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.numerics.integrate import integrate
from skerry.core.system.system import System

SLICE_LIMIT, BASIN_LIMIT = 60, 12  # state variables
BASIN_CELLS = 72


@dataclass(frozen=True)
class Plane:
    """Two variables range over a box, and the others are held at `base`."""

    axes: tuple[int, int]
    base: Array
    x_range: tuple[float, float]
    y_range: tuple[float, float]

    def states(self, points: Array) -> Array:
        states = np.tile(self.base, (len(points), 1))
        states[:, self.axes] = points
        return states

    def grid(self, cells: int, *, centred: bool = False) -> tuple[Array, Array, Array]:
        """The x values, the y values, and all their pairs with x running fastest."""
        shares = (np.arange(cells) + 0.5) / cells if centred else np.linspace(1e-9, 1, cells)
        x, y = (low + shares * (high - low) for low, high in (self.x_range, self.y_range))
        return x, y, np.column_stack([np.tile(x, cells), np.repeat(y, cells)])


@dataclass(frozen=True)
class Basins:
    labels: Array
    """[y, x]: an index into `attractors`, or their number for any other attractor, or -1 for no result."""
    attractors: list[Array]
    boundaries: list[Array] = field(default_factory=list)


def change_at(system: System, plane: Plane, points: Array) -> Array:
    with np.errstate(all="ignore"):
        return system.residual(plane.states(points))[:, plane.axes]


def nullclines(system: System, plane: Plane) -> tuple[list[Array], list[Array]]:
    """The curves on which each of the two variables does not change."""
    from contourpy import contour_generator

    cells = 161 if system.size <= 8 else 61
    x, y, points = plane.grid(cells)
    change = change_at(system, plane, points)
    found: tuple[list[Array], list[Array]] = ([], [])
    for which, curves in enumerate(found):
        curves += contour_generator(x, y, np.ma.masked_invalid(change[:, which].reshape(cells, cells))).lines(0.0)  # type: ignore[arg-type]
        # On an axis the change touches zero without crossing it, which no contour finds.
        for edge in (np.column_stack([0 * y, y]), np.column_stack([x, 0 * x])):
            if not change_at(system, plane, edge)[:, which].any():
                curves.append(edge[[0, -1]])
    return found


def basins(system: System, plane: Plane) -> Basins | None:
    """Where each start in the plane ends. None if all end at one attractor."""
    from contourpy import contour_generator

    stable = [point for point in system.equilibria.points if point.stability == "stable"]
    if len(stable) < 2 and (system.monotone or not system.discrete or not stable):
        return None
    attractors = [point.state for point in stable]
    x, y, points = plane.grid(BASIN_CELLS, centred=True)
    labels = _fates(system, plane.states(points), attractors).reshape(BASIN_CELLS, BASIN_CELLS)
    present = np.unique(labels[labels >= 0])
    if len(present) < 2 and len(stable) < 2:
        return None
    boundaries = []
    for label in present[:-1]:
        mask = np.ma.masked_where(labels < 0, 1.0 * (labels == label))
        curves: list[Array] = contour_generator(x, y, mask, corner_mask=False).lines(0.5)  # type: ignore[assignment]
        if curves:
            sharp = _sharpened(system, plane, np.vstack(curves), (x, y), attractors, label)
            boundaries += np.split(sharp, np.cumsum([len(curve) for curve in curves])[:-1])
    return Basins(labels, attractors, boundaries)


def _sharpened(
    system: System, plane: Plane, points: Array, grid: tuple[Array, Array], attractors: list[Array], label: int
) -> Array:
    """Each contour point lies midway between two cells with different fates: bisect between them."""
    cell = np.array([values[1] - values[0] for values in grid])
    offset = np.abs(((points - [grid[0][0], grid[1][0]]) / cell + 0.5) % 1 - 0.5)
    half = np.where(offset > 0.25, cell / 2, 0)
    first, second = points - half, points + half
    inside = _fates(system, plane.states(first), attractors) == label
    for _ in range(5):
        middle = (first + second) / 2
        same = ((_fates(system, plane.states(middle), attractors) == label) == inside)[:, None]
        first, second = np.where(same, middle, first), np.where(same, second, middle)
    return (first + second) / 2


def _fates(system: System, starts: Array, attractors: list[Array]) -> Array:
    targets, scale = np.array(attractors), np.maximum(np.max(attractors, axis=0), 1e-3 * system.extent)
    # A start is claimed once it is far nearer to an attractor than any other equilibrium is.
    others = np.array([point.state for point in system.equilibria.points])
    gaps = (np.abs(targets[:, None] - others) / scale).max(axis=2)
    near = np.minimum(0.02, 0.05 * np.where(gaps > 0, gaps, np.inf).min(axis=1))
    possible = (system.fullness(starts) <= 1 + 1e-9).all(axis=1) | system.discrete
    labels = np.where(possible, len(attractors), -1)
    rows, x, span = np.flatnonzero(possible), starts[possible], system.usual_span / 2
    for _ in range(6 if system.discrete else 9):
        jobs.check()
        x = _advance(system, x, span)
        close = (np.abs(x[:, None] - targets) / scale).max(axis=2) <= near
        broken = ~np.isfinite(x).all(axis=1)
        labels[rows] = np.select([broken, close.any(axis=1)], [-1, close.argmax(axis=1)], len(attractors))
        going = ~broken & ~close.any(axis=1)
        rows, x, span = rows[going], x[going], 2 * span
        if not len(rows):
            break
    return labels


def _advance(system: System, x: Array, span: float) -> Array:
    if system.discrete:
        with np.errstate(all="ignore"):
            for _ in range(int(span)):
                x = system.rule(x)
        return x
    if system.switched:  # Euler steps cross a switch to and fro, where a careful solver would halt for each start
        step = 0.003 / max(np.abs(system.rule(x) / system.extent).max(), 1 / span)
        for _ in range(min(int(span / step), 2000)):
            jobs.check()
            x = np.clip(x + step * system.rule(x), 0, system.upper)
        return x

    def rate(flat: Array, t: float) -> Array:
        return system.rule(flat.reshape(x.shape)).ravel()

    scale = np.tile(system.extent, len(x))
    path = integrate(rate, x.ravel(), np.array([0, span]), scale=scale, band=system.size - 1, tolerance=1e-5)
    return path[-1].reshape(x.shape)
