"""The phase plane of two variables, or the cobweb or phase line of one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from skerry.core.analysis import phase
from skerry.core.analysis.simulate import stationary_covariance
from skerry.core.arrays import Array
from skerry.core.figures.colors import BLUE, GREEN, GREY, PINK, RED, SKY
from skerry.core.figures.figure import INK, Arrows, Figure, Image, Layer, Limits, Line, Points, joined
from skerry.core.figures.trajectory import variable_color
from skerry.core.solving.answers import Trajectory
from skerry.core.system.capabilities import Varying
from skerry.core.system.system import System
from skerry.core.tables import shown

MARKS = {"stable": ("o", True), "unstable": ("o", False), "neutral": ("d", False)}


@dataclass(frozen=True)
class Portrait:
    """The costly part of the picture. It does not depend on which orbits are drawn."""

    plane: phase.Plane
    under: list[Layer]
    over: list[Layer]
    caption: str = ""


def choose_plane(
    system: System, orbit: Trajectory, axes: tuple[int, int], view: tuple[Limits, Limits] | None, *, quick: bool = False
) -> phase.Plane:
    """A box round the orbit and the equilibria. The other variables are held where the orbit ends."""
    if view is None:
        points = [] if quick else [point.state for point in system.equilibria.points]
        top = np.vstack([orbit.states, *points]).max(axis=0)
        top = np.maximum(np.minimum(np.where(top > 0, 1.35 * top, system.extent), system.upper), top)
        view = (0.0, float(top[axes[0]]) or 1.0), (0.0, float(top[axes[1]]) or 1.0)
    x_range, y_range = ((max(low, 0.0), max(high, 1e-9)) for low, high in view)
    return phase.Plane(axes, orbit.states[-1], x_range, y_range)


def portrait(system: System, plane: phase.Plane, *, ellipses: bool = False) -> Portrait:
    if system.size == 1:
        return _one_variable(system, plane)
    under: list[Layer] = []
    caption = "Orbits and dots are projections." if system.size > 2 else ""
    if not system.autonomous:
        caption += " The rates change with time, so there is no fixed field."
        varying = Varying.of(system)
        cycle = varying.periodic_orbit() if varying else None
        if cycle is not None:
            under.append(Line(cycle[:, plane.axes[0]], cycle[:, plane.axes[1]], "Periodic orbit", GREEN, 5))
    elif system.size <= phase.SLICE_LIMIT:
        if system.size > 2:
            caption += " The field is a slice through the orbit's end."
        under.append(_direction_field(system, plane))
        for variable, curves in zip(plane.axes, phase.nullclines(system, plane), strict=True):
            if curves:
                under.append(
                    Line(*joined(curves), f"{system.names[variable]} steady", variable_color(system, variable), 2)
                )
    over = _equilibria(system, lambda states: states[:, plane.axes])
    if ellipses and system.autonomous:
        over += _ellipses(system, plane)
    return Portrait(plane, under, over, caption.strip())


def with_basins(system: System, drawn: Portrait) -> Portrait:
    """The same portrait over its basins of attraction, where there are any to show."""
    found = phase.basins(system, drawn.plane) if 1 < system.size <= phase.BASIN_LIMIT and system.autonomous else None
    return replace(drawn, under=[*_basin_layers(system, drawn.plane, found), *drawn.under]) if found else drawn


def _equilibria(system: System, place: Callable[[Array], Array]) -> list[Layer]:
    layers: list[Layer] = []
    for stability, (symbol, filled) in MARKS.items():
        if states := [point.state for point in system.equilibria.points if point.stability == stability]:
            x, y = place(np.array(states)).T
            layers.append(Points(x, y, stability.capitalize(), INK, symbol, 11, filled))
    return layers


def _basin_layers(system: System, plane: phase.Plane, found: phase.Basins) -> list[Layer]:
    x, y, _ = plane.grid(phase.BASIN_CELLS, centred=True)
    colors = iter((GREEN, SKY, PINK, BLUE) * len(found.attractors))
    categories = [
        (f"Ends at ({', '.join(shown(value, 3) for value in state[list(plane.axes)])})", next(colors))
        if state.any()
        else ("Dies out", RED)
        for state in found.attractors
    ]
    labels = np.where(found.labels < 0, np.nan, found.labels)
    layers: list[Layer] = [Image(x, y, labels, "basin", (*categories, ("Ends elsewhere", GREY)), 0.22)]
    return layers + ([Line(*joined(found.boundaries), "Separatrix", INK, 1.4, "dashed")] if found.boundaries else [])


def _direction_field(system: System, plane: phase.Plane) -> Arrows:
    points = plane.grid(13, centred=True)[2]
    change = phase.change_at(system, plane, points)
    return Arrows(points[:, 0], points[:, 1], change[:, 0], change[:, 1], GREY)


def _ellipses(system: System, plane: phase.Plane) -> list[Layer]:
    angle = np.linspace(0, 2 * np.pi, 91)
    curves = []
    for point in system.equilibria.points:
        if point.stability == "stable" and point.state.any():
            variances, axes = np.linalg.eigh(stationary_covariance(system, point.state)[np.ix_(plane.axes, plane.axes)])
            circle = np.column_stack([np.cos(angle), np.sin(angle)])
            curves.append(point.state[list(plane.axes)] + (2 * np.sqrt(variances.clip(0)) * circle) @ axes.T)
    return [Line(*joined(curves), "± 2 sd", PINK, 2)] if curves else []


def _one_variable(system: System, plane: phase.Plane) -> Portrait:
    x = np.linspace(*plane.x_range, 400)
    if not system.autonomous:
        return Portrait(plane, [], [], "The rates change with time, so the rule is no fixed curve.")
    with np.errstate(all="ignore"):
        rule = Line(x, system.rule(x[:, None])[:, 0], "Rule", BLUE, 2)
    rest = Line(x[[0, -1]], x[[0, -1]] * system.discrete, "No change", GREY, 1, "dashed")
    return Portrait(plane, [rest, rule], _equilibria(system, lambda states: states * [1, system.discrete]))


def phase_figure(
    system: System, drawn: Portrait, orbits: Sequence[Trajectory], runs: Sequence[Trajectory] = ()
) -> Figure:
    """The first orbit is the project's own."""
    plane, layers = drawn.plane, list(drawn.under)
    first, second = plane.axes
    if system.size == 1:
        return _one_variable_figure(system, drawn, orbits)
    for number, run in enumerate(runs, 1):
        layers.append(Line(run.states[:, first], run.states[:, second], "", GREY, 1, opacity=0.5, name=f"run {number}"))
    for number, orbit in enumerate(orbits):
        x, y = orbit.states[:, first], orbit.states[:, second]
        color, name = PINK if number else INK, f"orbit {number + 1}"
        layers.append(
            Points(x, y, "", color, size=4.5, name=name) if system.discrete else Line(x, y, "", color, name=name)
        )
        layers.append(Points(x[:1], y[:1], "" if number else "Start", color, "s", 7, name=f"start of {name}"))
    x_range, y_range = (
        (low - 0.025 * (high - low), high + 0.025 * (high - low)) for low, high in (plane.x_range, plane.y_range)
    )
    return Figure("Phase plane", system.names[first], system.names[second], layers + drawn.over, x_range, y_range)


def with_spread(figure: Figure, axes: tuple[int, int], means: Array, covariances: Array) -> Figure:
    """With ellipses of two standard deviations round the mean, at times that double up to the last."""
    angles, pair, ellipses = np.linspace(0, 2 * np.pi, 61), list(axes), []
    for step in np.unique((len(means) - 1) // 2 ** np.arange(5)).tolist():
        variances, directions = np.linalg.eigh(covariances[step][np.ix_(pair, pair)])
        offsets = (directions * 2 * np.sqrt(np.maximum(variances, 0))) @ [np.cos(angles), np.sin(angles)]
        ellipses.append(means[step, pair] + offsets.T)
    x, y = joined(np.array(ellipses))
    return replace(figure, layers=[*figure.layers, Line(x, y, "Two standard deviations", INK, 1, "dashed")])


def _one_variable_figure(system: System, drawn: Portrait, orbits: Sequence[Trajectory]) -> Figure:
    layers, name = list(drawn.under), system.names[0]
    for number, orbit in enumerate(orbits):
        values = orbit.states[:200, 0] if system.discrete else orbit.states[:, 0]
        line = Line(
            np.repeat(values, 2)[:-1],
            np.append(0, np.repeat(values[1:], 2)),
            "",
            PINK if number else INK,
            1,
            name=f"orbit {number + 1}",
        )
        if not system.discrete:
            rates = [system.rule(state, time)[0] for state, time in zip(orbit.states, orbit.times, strict=True)]
            line = replace(line, x=values, y=np.array(rates), width=2.5)
        layers.append(line)
    if system.discrete:
        return Figure("Cobweb", f"{name} now", f"{name} a step later", layers + drawn.over, drawn.plane.x_range)
    return Figure(
        "Phase line", name, f"Change per {system.project.units.time}", layers + drawn.over, drawn.plane.x_range
    )
